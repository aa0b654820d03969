//! Puts a constant or a scalar straight into an operand, where the device can encode it there.

use cranelift_entity::SecondaryMap;

use crate::tpc::backend::{Arg, Class, Code, Kind, Machine, Op, Value};
use crate::tpc::isa::DataType;

/// A register filled with one constant or scalar, of this many bits.
#[derive(Clone)]
struct Fill {
    source: Arg,
    bits: u32,
}

/// Each op keeps its position. The ops that made the constants are left for the back end to drop.
pub(super) fn fold_operands(code: &mut Code, machine: &Machine) {
    let mut fills = SecondaryMap::<Value, Option<Fill>>::new();
    for mut op in code.take_ops() {
        if matches!(op.kind, Kind::Plain | Kind::Loop { .. }) && op.mnemonic() != super::CAST {
            op = folded(code, machine, &fills, op);
        }
        if let Some((dest, fill)) = fill_of(code, &op) {
            fills[dest] = Some(fill);
        }
        code.push(op);
    }
}

fn element_bits(op: &Op) -> Option<u32> {
    let (_, name) = op.head().split(' ').next()?.split_once('.')?;
    DataType::parse(name).map(|ty| ty.bits())
}

fn fill_of(code: &Code, op: &Op) -> Option<(Value, Fill)> {
    let (dest, source, bits) = match (op.mnemonic(), op.args.as_slice()) {
        ("mov", [Arg::Write(dest), source]) => (dest[0], source, element_bits(op)?),
        ("set_indx", [Arg::Write(dest), _, source]) => (dest[0], source, 32),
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

fn folded(
    code: &Code,
    machine: &Machine,
    fills: &SecondaryMap<Value, Option<Fill>>,
    mut op: Op,
) -> Op {
    for position in 0..op.args.len() {
        let Arg::Read(values) = &op.args[position] else { continue };
        let ([value], Some(fill)) = (values.as_slice(), &fills[values[0]]) else { continue };
        // An operand is spread over the lanes at the width of the op. A shift uses its low byte.
        let is_shift = op.mnemonic() == "ash" && position == 2;
        let is_zero = fill.source == Arg::Imm(0) && element_bits(&op).is_some();
        if code.class(*value) != Class::Scalar
            && element_bits(&op) != Some(fill.bits)
            && !is_shift
            && !is_zero
        {
            continue;
        }
        let mut candidate = op.clone();
        candidate.args[position] = fill.source.clone();
        let mirrored = mirror(&candidate);
        if let Some(accepted) =
            [Some(candidate), mirrored].into_iter().flatten().find(|op| machine.accepts(code, op))
        {
            op = accepted;
        }
    }
    op
}

/// The same op with its first two sources exchanged.
fn mirror(op: &Op) -> Option<Op> {
    let mnemonic = op.mnemonic();
    let head = match mnemonic.split_once('_') {
        None if matches!(mnemonic, "add" | "mul" | "mac" | "and" | "or" | "xor") => {
            op.head().to_owned()
        }
        Some(("cmp" | "sel", relation)) => {
            let pairs = [
                ("less", "grt"),
                ("grt", "less"),
                ("leq", "geq"),
                ("geq", "leq"),
                ("eq", "eq"),
                ("neq", "neq"),
            ];
            op.head().replacen(relation, pairs.iter().find(|pair| pair.0 == relation)?.1, 1)
        }
        _ => return None,
    };
    let mut mirrored = op.clone();
    mirrored.set_head(&head);
    mirrored.args.get_mut(1..3)?.swap(0, 1);
    Some(mirrored)
}
