//! The rows that a test bench applies: the user's, corner cases, and random ones.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::subject::{Subject, packed_ranges};
use crate::ir::{Module, Node, Op, Reset, Shape};
use crate::limits::with_stack;
use crate::num::Bits;
use crate::rtl::Example;
use crate::source::{Error, Result, Severity};
use crate::vectors::Row;

/// The kinds of value in `corner_value`.
const CORNERS: usize = 6;
/// How often a row that repeats another, or fails an assertion, is drawn again.
const REDRAWS: usize = 16;
/// What a word of a row weighs against `--max-nodes`: it is kept as a value and as text.
const NODES_PER_WORD: u64 = 4;

/// What becomes of a generated row that fails an assertion of the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FailingRows {
    Keep,
    Drop,
}

/// Which rows to apply.
#[derive(Clone, Debug)]
pub(super) struct Stimulus {
    /// These come first, as they are.
    pub(super) given: Vec<Row>,
    /// How many more to make. A small combinational design gets every input instead.
    pub(super) count: usize,
    pub(super) seed: u64,
    pub(super) failing_rows: FailingRows,
    /// The mean number of rows between two resets.
    pub(super) reset_period: usize,
}

impl Default for Stimulus {
    fn default() -> Stimulus {
        Stimulus {
            given: vec![],
            count: 0,
            seed: 1,
            failing_rows: FailingRows::Keep,
            reset_period: 40,
        }
    }
}

impl Subject<'_> {
    /// The rows, each with the outputs that the source gives. There is at least one.
    pub(super) fn make_examples(&self, stimulus: &Stimulus) -> Result<Vec<Example>> {
        let is_sequential = self.protocol.is_sequential;
        let bits: u64 = self.reference.inputs().map(|port| u64::from(port.width)).sum();
        let every = (bits < 32 && !is_sequential).then(|| 1usize << bits);
        let every = every.filter(|&all| all <= stimulus.count);
        self.check_size(stimulus.given.len() + every.unwrap_or(stimulus.count))?;

        let mut evaluator = self.new_evaluator()?;
        let mut examples = Vec::new();
        for row in &stimulus.given {
            let outputs = evaluator.step(&row.inputs)?.outputs;
            if let Some((_, mismatch)) = row.mismatches(&outputs, &evaluator).next() {
                return Err(mismatch.into_error());
            }
            examples.push(Example { inputs: row.inputs.clone(), outputs });
        }
        let mut generator = Generator::new(self, stimulus);
        let mut seen = FxHashSet::default();
        for row in 0..every.unwrap_or(stimulus.count) {
            for attempt in 0..if every.is_some() { 1 } else { REDRAWS } {
                let inputs = match every {
                    Some(_) => generator.enumerate_row(row),
                    None => generator.draw_row(row, attempt),
                };
                if !is_sequential && !seen.insert(inputs.clone()) {
                    continue;
                }
                let step = evaluator.step(&inputs)?;
                let fails =
                    step.diagnostics.iter().any(|found| found.severity() == Severity::Error);
                if !fails || stimulus.failing_rows == FailingRows::Keep || is_sequential {
                    examples.push(Example { inputs, outputs: step.outputs });
                    break;
                }
            }
        }
        if !examples.is_empty() {
            return Ok(examples);
        }
        Err(Error::new(if stimulus.count == 0 {
            "there is no row to apply: raise --vector-count, or give some with --vectors"
        } else {
            "there is no row to apply that passes the design's assertions: give some with --vectors"
        }))
    }

    fn check_size(&self, rows: usize) -> Result<()> {
        let ports = self.reference.inputs().chain(self.reference.outputs());
        let words: u64 = ports.map(|port| u64::from(port.width.div_ceil(64))).sum();
        let most = self.source.limits.nodes / (NODES_PER_WORD * words.max(1));
        if rows as u64 <= most.max(1) {
            return Ok(());
        }
        let message = format!(
            "{rows} vectors of {words} words are over the limit of {} (--max-nodes)",
            self.source.limits.nodes
        );
        Err(Error::new(message).with_note(format!("--vector-count {most} is within it")))
    }
}

/// An input that needs a value in each row.
#[derive(Clone)]
struct Input {
    shape: Shape,
    /// If it is a reset, the level that resets.
    reset_level: Option<bool>,
}

struct Generator {
    random: ChaCha8Rng,
    inputs: Vec<Input>,
    /// The constants of the design, since a random value would hardly ever equal one.
    constants: Vec<Bits>,
    /// The last leaf drawn, so that operands are sometimes equal or close.
    previous: Bits,
    reset_period: usize,
}

impl Generator {
    fn new(subject: &Subject, stimulus: &Stimulus) -> Generator {
        let module = subject.reference.design().top_module();
        let resets = reset_levels(module);
        let inputs = subject.reference.inputs();
        let inputs = inputs.map(|port| Input {
            shape: port.shape.clone(),
            reset_level: resets.get(&port.node).copied(),
        });
        Generator {
            random: ChaCha8Rng::seed_from_u64(stimulus.seed),
            inputs: inputs.collect(),
            constants: module.nodes().filter_map(|node| module.constant(node).cloned()).collect(),
            previous: Bits::zero(0),
            reset_period: stimulus.reset_period,
        }
    }

    /// The inputs whose bits together are the number `row`.
    fn enumerate_row(&self, row: usize) -> Vec<Bits> {
        let fields = packed_ranges(self.inputs.iter().map(|input| input.shape.width()));
        fields.map(|field| Bits::from_u64(field.len() as u32, row as u64 >> field.start)).collect()
    }

    /// The first rows pair each corner of one leaf with each of its neighbour; the rest are random.
    fn draw_row(&mut self, row: usize, attempt: usize) -> Vec<Bits> {
        let mut corners =
            (row < CORNERS * CORNERS && attempt == 0).then_some([row / CORNERS, row % CORNERS]);
        let inputs = self.inputs.clone();
        let draw = |Input { shape, reset_level }| match reset_level {
            // Reset once at the start, and then seldom, so that the state gets somewhere.
            Some(level) => {
                let is_due = row > 1 && self.random.random_range(0..self.reset_period) == 0;
                Bits::from_bool(level == (row == 1 || is_due))
            }
            None => Bits::concat(&self.draw_leaves(&shape, &mut corners)),
        };
        inputs.into_iter().map(draw).collect()
    }

    fn draw_leaves(&mut self, shape: &Shape, corners: &mut Option<[usize; 2]>) -> Vec<Bits> {
        with_stack(|| match (shape, corners.as_mut()) {
            (Shape::Tuple(members), _) => {
                members.iter().flat_map(|member| self.draw_leaves(member, corners)).collect()
            }
            (Shape::Array(element, count), _) => {
                (0..*count).flat_map(|_| self.draw_leaves(element, corners)).collect()
            }
            _ if shape.width() == 0 => Vec::new(),
            (_, Some(pair)) => {
                pair.reverse();
                vec![corner_value(shape.width(), pair[0])]
            }
            (_, None) => {
                self.previous = self.draw_leaf(shape.width());
                vec![self.previous.clone()]
            }
        })
    }

    fn draw_leaf(&mut self, width: u32) -> Bits {
        let uniform = Bits::from_words(width, || self.random.random());
        let (place, nudge) = (
            self.random.random_range(0..width),
            Bits::from_i64(width, self.random.random_range(-1..=1)),
        );
        match self.random.random_range(0..12) {
            0 => corner_value(width, self.random.random_range(0..CORNERS)),
            1 | 2 => uniform.sra(place),
            3 => Bits::from_u64(width, 1).shl(place).add(&nudge),
            4 => self.previous.resize(width, false).add(&nudge),
            5 if !self.constants.is_empty() => {
                let chosen = self.random.random_range(0..self.constants.len());
                self.constants[chosen].resize(width, false).add(&nudge)
            }
            _ => uniform,
        }
    }
}

fn corner_value(width: u32, kind: usize) -> Bits {
    match kind {
        0 => Bits::zero(width),
        1 => Bits::ones(width),
        2 => Bits::from_u64(width, 1),
        3 => Bits::signed_min(width),
        4 => Bits::signed_max(width),
        _ => Bits::from_words(width, || 0xaaaa_aaaa_aaaa_aaaa),
    }
}

/// The level at which a signal resets a register, if it does so directly or through inverters.
fn reset_levels(module: &Module) -> FxHashMap<Node, bool> {
    let resets = module.registers.values().rev().filter_map(|register| register.reset);
    let origin = |reset: Reset| {
        let (mut signal, mut level) = (reset.signal, !reset.active_low);
        while module.op(signal) == Op::Not {
            (signal, level) = (module.operands(signal)[0], !level);
        }
        (signal, level)
    };
    resets.map(origin).collect()
}
