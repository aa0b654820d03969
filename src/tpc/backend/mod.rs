//! From instructions over virtual registers to bundles.
//!
//! The passes run in this order: [`tidy`], [`loops`], [`coalesce`], [`schedule`] for an order,
//! [`allocate`] with [`spill`], and [`layout`], which schedules again. The simulator is their
//! checker: it shares only the latency tables with them.

mod allocate;
mod coalesce;
mod layout;
mod loops;
mod machine;
mod schedule;
pub(crate) mod select;
mod spill;
mod workarounds;

pub(crate) use machine::Machine;

use allocate::Outcome;
use layout::Layout;
use machine::{Encoder, FIRST_COUNTER};

use crate::source::{Result, Sources};
use crate::tpc::ir::{Arg, Class, Code, Kind, Op, Operation, Value, tidy};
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
    /// A whole program, which starts and ends as the vendor's do.
    pub(crate) fn program(&self, code: Code) -> Result<Program> {
        self.annotated_program(code, None)
    }

    /// A whole program. With `sources`, it quotes the lines that its ops came from.
    pub(crate) fn annotated_program(
        &self,
        mut code: Code,
        sources: Option<&Sources>,
    ) -> Result<Program> {
        workarounds::replace_faulty_ops(self, &mut code);
        workarounds::add_fence(self, &mut code);
        workarounds::add_start(self, &mut code);
        code.ops.push(Op::control(Kind::Exit));
        let mut encoder = Encoder::new(self);
        let code = self.assign_registers(&mut encoder, code)?;
        Ok(Layout::new(&mut encoder, &code, WINDOWS[0], true)?.into_program(sources))
    }

    pub(crate) fn sequence(
        &self,
        mut code: Code,
        inputs: &[Value],
        outputs: &[Value],
    ) -> Result<Sequence> {
        code.ops
            .insert(0, inputs.iter().fold(Op::control(Kind::Entry), |op, &value| op.write(value)));
        code.ops.push(outputs.iter().fold(Op::control(Kind::Exit), |op, &value| op.read(value)));
        let mut encoder = Encoder::new(self);
        let code = self.assign_registers(&mut encoder, code)?;
        let registers = |kind: Kind| {
            let operands = code
                .ops()
                .filter(|op| op.kind == kind)
                .flat_map(|op| op.reads().chain(op.writes()));
            operands.filter_map(|value| code.register(value)).collect()
        };
        let program = Layout::new(&mut encoder, &code, WINDOWS[0], false)?.into_program(None);
        Ok(Sequence { program, inputs: registers(Kind::Entry), outputs: registers(Kind::Exit) })
    }

    fn assign_registers(&self, encoder: &mut Encoder, mut code: Code) -> Result<Code> {
        tidy::tidy(&mut code);
        tidy::copy_store_coordinates(&mut code);
        loops::assign_counters(&mut code);
        self.add_base_register(&mut code);
        coalesce::coalesce(&mut code);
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
                Outcome::Spill(leaders) => spiller.spill(&mut code, &leaders)?,
                Outcome::Assigned(assigned) => {
                    allocate::apply(&mut code, &assigned);
                    self.add_base_register(&mut code);
                    return Ok(code);
                }
            }
        }
    }

    /// Where a vector's address is a sum of two operands, the last scalar register holds zero.
    fn add_base_register(&self, code: &mut Code) {
        let mut base = None;
        for index in 0..code.ops.len() {
            if let Some(position) = self.missing_base(&code.ops[index]) {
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
        ordered.extend(bundles.iter().flatten().map(|&(index, _)| ops[index].clone()));
        ordered.push(last.clone());
    }
    Ok(ordered)
}
