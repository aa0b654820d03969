//! The rows that a test bench applies: the user's, corner cases, and random ones.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::Subject;
use crate::ir::{Module, Node, Op, Shape};
use crate::limits::with_stack;
use crate::num::Bits;
use crate::rtl::Example;
use crate::source::{Error, Result, Severity};

/// The kinds of value in `corner`.
const CORNERS: usize = 6;
/// How often a row that repeats another, or fails an assertion, is drawn again.
const REDRAWS: usize = 16;

/// Which rows to apply.
#[derive(Clone, Debug)]
pub(crate) struct Stimulus {
    /// These come first, as they are.
    pub(crate) given: Vec<Vec<Bits>>,
    /// How many more to make. A small combinational design gets every input instead.
    pub(crate) count: usize,
    pub(crate) seed: u64,
    /// Whether to leave out generated rows that fail an assertion of the source.
    pub(crate) respects_assertions: bool,
}

impl Subject<'_> {
    /// The rows, each with the outputs that the source gives. There is at least one.
    pub(crate) fn examples(&self, stimulus: &Stimulus) -> Result<Vec<Example>> {
        let mut simulator = crate::Simulator::new(self.source.clone())?;
        let mut examples = Vec::new();
        for inputs in &stimulus.given {
            examples
                .push(Example { inputs: inputs.clone(), outputs: simulator.step(inputs)?.outputs });
        }
        let mut generator = Generator::new(self, stimulus.seed);
        let bits: u64 = self.reference.inputs().map(|port| u64::from(port.width)).sum();
        let every = (bits < 32 && !self.protocol.is_sequential)
            .then(|| 1usize << bits)
            .filter(|&all| all <= stimulus.count);
        let mut seen = FxHashSet::default();
        for row in 0..every.unwrap_or(stimulus.count) {
            for attempt in 0..if every.is_some() { 1 } else { REDRAWS } {
                let inputs = if every.is_some() {
                    generator.counted(row)
                } else {
                    generator.drawn(row, attempt)
                };
                if !self.protocol.is_sequential && !seen.insert(inputs.clone()) {
                    continue;
                }
                let step = simulator.step(&inputs)?;
                let fails =
                    step.diagnostics.iter().any(|found| found.severity() == Severity::Error);
                if !(fails && stimulus.respects_assertions) || self.protocol.is_sequential {
                    examples.push(Example { inputs, outputs: step.outputs });
                    break;
                }
            }
        }
        if examples.is_empty() {
            return Err(Error::new(
                "there is no row to apply that passes the design's assertions: give some with --vectors",
            ));
        }
        Ok(examples)
    }
}

struct Generator {
    random: ChaCha8Rng,
    /// The shape of each input, and if it is a reset, the level that resets.
    inputs: Vec<(Shape, Option<bool>)>,
    /// The constants of the design, since a random value would hardly ever equal one.
    constants: Vec<Bits>,
    /// The last leaf drawn, so that operands are sometimes equal or close.
    previous: Bits,
}

impl Generator {
    fn new(subject: &Subject, seed: u64) -> Generator {
        let module = subject.reference.design().top_module();
        let inputs = subject
            .reference
            .inputs()
            .map(|port| (port.shape.clone(), reset_level(module, port.node)));
        Generator {
            random: ChaCha8Rng::seed_from_u64(seed),
            inputs: inputs.collect(),
            constants: module.nodes().filter_map(|node| module.constant(node).cloned()).collect(),
            previous: Bits::zero(0),
        }
    }

    /// The inputs whose bits together are the number `row`.
    fn counted(&self, row: usize) -> Vec<Bits> {
        let fields = super::fields(self.inputs.iter().map(|(shape, _)| shape.width()));
        fields.map(|field| Bits::from_u64(field.len() as u32, row as u64 >> field.start)).collect()
    }

    /// The first rows pair each corner of one leaf with each of its neighbour; the rest are random.
    fn drawn(&mut self, row: usize, attempt: usize) -> Vec<Bits> {
        let mut corners =
            (row < CORNERS * CORNERS && attempt == 0).then_some([row / CORNERS, row % CORNERS]);
        let inputs = self.inputs.clone();
        let draw = |(shape, reset): (Shape, Option<bool>)| match reset {
            // Reset once at the start, and then seldom, so that the state gets somewhere.
            Some(level) => {
                Bits::from_bool(level == (row == 1 || row > 1 && self.random.random_ratio(1, 40)))
            }
            None => Bits::concat(&self.leaves(&shape, &mut corners)),
        };
        inputs.into_iter().map(draw).collect()
    }

    fn leaves(&mut self, shape: &Shape, corners: &mut Option<[usize; 2]>) -> Vec<Bits> {
        with_stack(|| match (shape, corners.as_mut()) {
            (Shape::Tuple(members), _) => {
                members.iter().flat_map(|member| self.leaves(member, corners)).collect()
            }
            (Shape::Array(element, count), _) => {
                (0..*count).flat_map(|_| self.leaves(element, corners)).collect()
            }
            _ if shape.width() == 0 => Vec::new(),
            (_, Some(pair)) => {
                pair.reverse();
                vec![corner(shape.width(), pair[0])]
            }
            (_, None) => {
                self.previous = self.leaf(shape.width());
                vec![self.previous.clone()]
            }
        })
    }

    fn leaf(&mut self, width: u32) -> Bits {
        let uniform = Bits::from_words(width, || self.random.random());
        let (place, nudge) = (
            self.random.random_range(0..width),
            Bits::from_i64(width, self.random.random_range(-1..=1)),
        );
        match self.random.random_range(0..12) {
            0 => corner(width, self.random.random_range(0..CORNERS)),
            1 | 2 => uniform.sra(place),
            3 => Bits::from_u64(width, 1).shl(place).add(&nudge),
            4 => self.previous.resize(width, false).add(&nudge),
            5 if !self.constants.is_empty() => self.constants
                [self.random.random_range(0..self.constants.len())]
            .resize(width, false)
            .add(&nudge),
            _ => uniform,
        }
    }
}

fn corner(width: u32, kind: usize) -> Bits {
    match kind {
        0 => Bits::zero(width),
        1 => Bits::ones(width),
        2 => Bits::from_u64(width, 1),
        3 => Bits::signed_min(width),
        4 => Bits::signed_max(width),
        _ => Bits::from_words(width, || 0xaaaa_aaaa_aaaa_aaaa),
    }
}

/// The level at which an input resets a register, if it does so directly or through inverters.
fn reset_level(module: &Module, input: Node) -> Option<bool> {
    module.registers.values().filter_map(|register| register.reset).find_map(|reset| {
        let (mut signal, mut level) = (reset.signal, !reset.active_low);
        while module.op(signal) == Op::Not {
            (signal, level) = (module.operands(signal)[0], !level);
        }
        (signal == input).then_some(level)
    })
}
