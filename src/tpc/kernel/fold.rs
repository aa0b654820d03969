//! Puts a constant or a scalar straight into an operand, where the device can encode it there.

use cranelift_entity::SecondaryMap;

use crate::tpc::backend::{Machine, select};
use crate::tpc::ir::{ALL_DIMENSIONS, Arg, Arithmetic, Class, Code, Kind, Op, Operation, Value};

/// What a register holds if one constant or scalar fills it, in lanes of `bits` bits.
#[derive(Clone)]
struct Fill {
    source: Arg,
    bits: u32,
}

/// Each op keeps its position. The ops that made the constants are left for the back end to drop.
pub(super) fn fold_operands(code: &mut Code, machine: &Machine) {
    let mut fills = SecondaryMap::<Value, Option<Fill>>::new();
    for mut op in code.take_ops() {
        if matches!(op.kind, Kind::Plain | Kind::Loop { .. })
            && !matches!(op.operation, Operation::Cast(_))
        {
            op = fold_into(code, machine, &fills, op);
        }
        if let Some((dest, fill)) = fill_of(code, &op) {
            fills[dest] = Some(fill);
        }
        code.push(op);
    }
}

fn fill_of(code: &Code, op: &Op) -> Option<(Value, Fill)> {
    let [Arg::Write(dest), source] = op.args.as_slice() else { return None };
    let (dest, bits) = match op.operation {
        Operation::Move(element) => (dest[0], element?.bits()),
        Operation::SetDimensions(ALL_DIMENSIONS) => (dest[0], 32),
        _ => return None,
    };
    let is_uniform = match source {
        Arg::Imm(_) => true,
        Arg::Read(values) => {
            code.class(values[0]) == Class::Scalar && code.class(dest) != Class::Scalar
        }
        _ => false,
    };
    let is_plain = op.kind == Kind::Plain && op.predicate.is_none() && !code.is_fixed(dest);
    (is_uniform && is_plain).then(|| (dest, Fill { source: source.clone(), bits }))
}

fn fold_into(
    code: &Code,
    machine: &Machine,
    fills: &SecondaryMap<Value, Option<Fill>>,
    mut op: Op,
) -> Op {
    for position in 0..op.args.len() {
        let Arg::Read(values) = &op.args[position] else { continue };
        let ([value], Some(fill)) = (values.as_slice(), &fills[values[0]]) else { continue };
        // An operand is spread over the lanes at the width of the op. A shift uses its low byte.
        let is_shift =
            matches!(op.operation, Operation::Arithmetic(Arithmetic::Scale, _)) && position == 2;
        let is_zero = fill.source == Arg::Imm(0) && select::element_bits(&op).is_some();
        if code.class(*value) != Class::Scalar
            && select::element_bits(&op) != Some(fill.bits)
            && !is_shift
            && !is_zero
        {
            continue;
        }
        let mut candidate = op.clone();
        candidate.args[position] = fill.source.clone();
        let mirrored = select::mirror(&candidate);
        if let Some(accepted) =
            [Some(candidate), mirrored].into_iter().flatten().find(|op| machine.accepts(code, op))
        {
            op = accepted;
        }
    }
    op
}
