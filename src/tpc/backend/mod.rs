//! From instructions over virtual registers to bundles.
//!
//! The passes run in this order: [`workarounds`], [`tidy`], [`loops`], [`coalesce`], [`pipeline`],
//! [`schedule`] for an order, [`allocate`] with [`spill`], and [`layout`], which schedules again.
//! The simulator is their checker: it shares only the tables of latencies and rules with them.

mod allocate;
mod coalesce;
mod layout;
mod loops;
mod machine;
mod pipeline;
mod remarks;
mod schedule;
pub(crate) mod select;
mod spill;
mod workarounds;

pub(crate) use machine::Machine;

use allocate::Outcome;
use layout::{Ending, Layout};
use machine::{Encoder, FIRST_COUNTER};
use pipeline::{Budget, Note, Notes};
use rustc_hash::FxHashSet;

use crate::source::{Error, Result, Sources};
use crate::tpc::ir::{Arg, Class, Code, Kind, Label, Op, Operation, Value, tidy};
use crate::tpc::isa::{Program, Reg};

/// How far the scheduler may look ahead. Each smaller window is tried if the one before needs
/// more registers than there are; with the last, values are spilled.
const WINDOWS: [usize; 6] = [256, 128, 64, 32, 8, 1];

/// Bundles with no start or end, and the registers through which they take and give values.
pub(crate) struct Sequence {
    pub program: Program,
    pub inputs: Vec<Reg>,
    pub outputs: Vec<Reg>,
}

impl Machine<'_> {
    /// A whole program, with no pipelined loops and no quoted lines.
    pub(crate) fn compile_plain(&self, code: Code) -> Result<Program> {
        self.compile(code, false, None)
    }

    /// A whole program, which starts and ends as the vendor's do. With `sources`, it quotes the
    /// lines that its ops came from.
    pub(crate) fn compile(
        &self,
        mut code: Code,
        pipelines_loops: bool,
        sources: Option<&Sources>,
    ) -> Result<Program> {
        workarounds::replace_faulty_ops(self, &mut code);
        workarounds::add_fence(self, &mut code);
        workarounds::add_start(self, &mut code);
        code.ops.push(Op::control(Kind::Exit));
        let mut encoder = Encoder::new(self);
        // A loop that is too long for LOOP shows only in the layout. It is then made of jumps.
        let mut too_long = FxHashSet::default();
        loop {
            let coalesced = self.prepare(code.clone(), &too_long);
            let (allocated, notes) = if pipelines_loops {
                self.pipeline_and_allocate(&mut encoder, coalesced)?
            } else {
                (self.assign_registers(&mut encoder, coalesced)?, Notes::default())
            };
            let layout = Layout::new(&mut encoder, &allocated, WINDOWS[0], Ending::Halt)?;
            let known = too_long.len();
            too_long.extend(layout.find_long_loops());
            if too_long.len() == known {
                return Ok(layout.into_program(sources, &notes));
            }
        }
    }

    /// Compiles code that takes `inputs` and gives `outputs` in registers, with no start or halt.
    pub(crate) fn compile_sequence(
        &self,
        mut code: Code,
        inputs: &[Value],
        outputs: &[Value],
    ) -> Result<Sequence> {
        code.ops
            .insert(0, inputs.iter().fold(Op::control(Kind::Entry), |op, &value| op.write(value)));
        code.ops.push(outputs.iter().fold(Op::control(Kind::Exit), |op, &value| op.read(value)));
        let mut encoder = Encoder::new(self);
        let code =
            self.assign_registers(&mut encoder, self.prepare(code, &FxHashSet::default()))?;
        let registers = |kind: Kind| {
            let operands = code
                .ops()
                .filter(|op| op.kind == kind)
                .flat_map(|op| op.reads().chain(op.writes()));
            operands.filter_map(|value| code.register(value)).collect()
        };
        let program = Layout::new(&mut encoder, &code, WINDOWS[0], Ending::FallThrough)?
            .into_program(None, &Notes::default());
        Ok(Sequence { program, inputs: registers(Kind::Entry), outputs: registers(Kind::Exit) })
    }

    /// The passes up to coalescing.
    fn prepare(&self, mut code: Code, too_long: &FxHashSet<Label>) -> Code {
        tidy::tidy(&mut code);
        tidy::copy_store_coordinates(&mut code);
        loops::assign_counters(&mut code, too_long);
        self.add_base_register(&mut code);
        coalesce::coalesce(&mut code);
        code
    }

    /// Pipelines the loops as far as the allocator then finds room for.
    fn pipeline_and_allocate(&self, encoder: &mut Encoder, code: Code) -> Result<(Code, Notes)> {
        let mut notes = Notes::default();
        for budget in [Budget::Tight, Budget::Safe, Budget::Wide] {
            let mut pipelined = code.clone();
            notes = pipeline::pipeline_loops(encoder, &mut pipelined, budget)?;
            if !notes.values().any(|note| matches!(note, Note::Remainder)) {
                break;
            }
            if let Ok(allocated) = self.assign_registers(encoder, pipelined) {
                return Ok((allocated, notes));
            }
        }
        for note in notes.values_mut().filter(|note| matches!(note, Note::Remainder)) {
            *note = Note::NotPipelined("there are too few registers");
        }
        Ok((self.assign_registers(encoder, code)?, notes))
    }

    fn assign_registers(&self, encoder: &mut Encoder, mut code: Code) -> Result<Code> {
        let first_temporary = code.data.next_key();
        let original = code.take_ops();
        for window in WINDOWS {
            code.ops = reorder(encoder, &code, &original, window)?;
            if let Ok(Outcome::Assigned(assigned)) =
                allocate::allocate(self, &code, first_temporary)
            {
                allocate::apply(&mut code, &assigned);
                return Ok(code);
            }
        }
        let mut spiller = spill::Spiller::new(self);
        loop {
            match allocate::allocate(self, &code, first_temporary)? {
                Outcome::Spill(leaders) => {
                    let spilled: FxHashSet<Value> = leaders.iter().copied().collect();
                    let is_spilled = |value| spilled.contains(&code.leader(value));
                    let is_hit = |op: &Op| {
                        op.placement.is_some() && op.reads().chain(op.writes()).any(is_spilled)
                    };
                    if code.ops().any(is_hit) {
                        return Err(Error::new("a pipelined loop has no room for a spill"));
                    }
                    spiller.spill(&mut code, &leaders)?;
                }
                Outcome::Assigned(assigned) => {
                    allocate::apply(&mut code, &assigned);
                    self.add_base_register(&mut code);
                    return Ok(code);
                }
            }
        }
    }

    /// On a device whose vector addresses are a base plus an offset, adds a base that holds zero.
    fn add_base_register(&self, code: &mut Code) {
        let mut base = None;
        for index in 0..code.ops.len() {
            if let Some(position) = self.find_missing_base(&code.ops[index]) {
                let base = *base.insert(code.fixed(Class::Scalar, FIRST_COUNTER - 1));
                code.ops[index].args.insert(position, Arg::of(base));
            }
        }
        if let Some(base) =
            base.filter(|&base| !code.ops().flat_map(Op::writes).any(|value| value == base))
        {
            let position = usize::from(code.ops[0].kind == Kind::Entry);
            code.ops.insert(position, Op::of(Operation::MOVE_INT).write(base).imm(0));
        }
    }
}

/// The ops in the order in which the scheduler would issue them.
fn reorder(encoder: &mut Encoder, code: &Code, ops: &[Op], window: usize) -> Result<Vec<Op>> {
    let mut ordered = Vec::with_capacity(ops.len());
    for run in ops.split_inclusive(Op::is_control) {
        let Some((last, ops)) = run.split_last() else { continue };
        let bundles = schedule::schedule(encoder, code, ops, last, window)?;
        ordered.extend(bundles.iter().flatten().map(|placed| ops[placed.op].clone()));
        ordered.push(last.clone());
    }
    Ok(ordered)
}
