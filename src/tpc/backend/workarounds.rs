//! Rewrites the ops that `rules.toml` forbids, and adds what it asks of a whole program.

use super::machine::Machine;
use super::select;
use crate::num::float::ElementType;
use crate::tpc::ir::{Access, Arg, Arithmetic, Class, Code, Op, Operation, Space};
use crate::tpc::isa::DataType;

pub(super) fn replace_faulty_ops(machine: &Machine, code: &mut Code) {
    for op in code.take_ops() {
        let Operation::Instruction(head) = op.operation.clone() else {
            code.ops.push(op);
            continue;
        };
        let name = head.split(' ').next().unwrap_or_default();
        let (mnemonic, element) = name.split_once('.').unwrap_or_default();
        let op = match (mnemonic, element.parse::<ElementType>()) {
            ("abs", Ok(element)) if element.is_float() && !machine.rules.has_float_abs => {
                clear_sign(code, op, element)
            }
            ("convert", Ok(from)) => match find_faulty_target(machine, code, &op, &head, from) {
                Some(to) => convert_through_int(code, op, &head, from, to),
                None => op,
            },
            _ => op,
        };
        code.ops.push(op);
    }
}

/// `abs d, x` becomes `form_fp_num force_sign0 d, x, x, x`, or for a scalar `and d, x, mask`.
fn clear_sign(code: &Code, mut op: Op, element: ElementType) -> Op {
    let Some(source) = op.args.get(1).cloned() else { return op };
    if op.writes().any(|dest| code.class(dest).is_vector()) {
        op.operation = Operation::Instruction(format!("form_fp_num.{element} force_sign0").into());
        op.arg(source.clone()).arg(source)
    } else {
        op.operation = Operation::Arithmetic(Arithmetic::And, element);
        op.imm((element.mask() >> 1).into())
    }
}

/// The target type of a CONVERT, if the device gets that conversion wrong.
fn find_faulty_target(
    machine: &Machine,
    code: &Code,
    op: &Op,
    head: &str,
    from: ElementType,
) -> Option<ElementType> {
    let target = head.split(' ').find_map(|word| word.strip_prefix("target_type="))?;
    let to = DataType::parse(target)?.element()?;
    let is_masked = op.predicate.is_some_and(|predicate| code.class(predicate.value).is_vector());
    (!is_masked && machine.rules.faulty_conversions.contains(&(from, to))).then_some(to)
}

/// Appends a CONVERT to `i32`, and gives the CONVERT_INT32 that narrows its result.
fn convert_through_int(
    code: &mut Code,
    mut op: Op,
    head: &str,
    from: ElementType,
    to: ElementType,
) -> Op {
    let Some(dest) = op.writes().next().filter(|_| op.args.len() == 2) else { return op };
    let switches = head.split(' ').skip(1).filter(|word| !word.starts_with("target_type="));
    let (lane, mode): (Vec<&str>, Vec<&str>) =
        switches.partition(|word| word.starts_with("lane_sel="));
    let whole = code.new_value(code.class(dest));
    let first = Op::instruction(format!("convert.{from} target_type=int32 {}", mode.join(" ")));
    code.push(
        first.write(whole).arg(std::mem::replace(&mut op.args[1], Arg::of(whole))).at(op.span),
    );
    let second = format!("convert_int32 {} rhne to_{}", lane.join(" "), to.bits());
    Op { operation: Operation::Instruction(second.into()), access: None, ..op.imm(0) }
}

/// On a device with a fence, a program that touches the memory-mapped registers reads the fence's
/// address first, and stores 1 there last.
pub(super) fn add_fence(machine: &Machine, code: &mut Code) {
    let Some(pointer) = machine.rules.fence_pointer.filter(|_| code.ops().any(select::is_mmio))
    else {
        return;
    };
    let [address, one] = [(); 2].map(|()| code.new_value(Class::Scalar));
    let read = Op::instruction("ld_l mmio").write(address).imm(pointer.into());
    code.ops.insert(0, read.accessing(Access::read(Space::Configuration)));
    code.ops.push(Op::of(Operation::MOVE_INT).write(one).imm(1));
    code.ops
        .push(Op::instruction("st_l mmio").read(address).read(one).accessing(Access::barrier()));
}

/// Puts the device's first instructions before the program. One with a look-up keeps the cache
/// that holds the tables.
pub(super) fn add_start(machine: &Machine, code: &mut Code) {
    let has_lookup = code.ops().any(select::is_lookup);
    let start =
        machine.start.iter().filter(|text| !has_lookup || !text.starts_with("cache_invalidate"));
    let start =
        start.map(|text| Op::instruction(text.as_str()).accessing(Access::write(Space::Caches)));
    code.ops.splice(..0, start);
}
