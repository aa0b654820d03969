//! Gives the innermost counted loops to the hardware, and makes the others of jumps.

use rustc_hash::{FxHashMap, FxHashSet};

use super::machine::{COUNTERS, FIRST_COUNTER};
use crate::num::float::ElementType;
use crate::tpc::ir::{Arithmetic, Class, Code, Kind, Label, Op, Operation};

/// The loops that end at the labels `too_long` are made of jumps in any case.
pub(super) fn assign_counters(code: &mut Code, too_long: &FxHashSet<Label>) {
    // The height of a loop is the deepest nest that it starts.
    let mut heights: FxHashMap<Label, u32> = FxHashMap::default();
    let mut open = vec![0];
    for op in code.ops() {
        match op.kind {
            Kind::Loop { .. } => open.push(0),
            Kind::EndLoop(end) => {
                let height = open.pop().unwrap_or(0) + 1;
                heights.insert(end, height);
                if let Some(outer) = open.last_mut() {
                    *outer = height.max(*outer);
                }
            }
            _ => {}
        }
    }
    let mut depth = 0;
    let mut latches: FxHashMap<Label, Vec<Op>> = FxHashMap::default();
    for op in code.take_ops() {
        match op.kind {
            Kind::Loop { end, .. }
                if heights[&end] > COUNTERS.into() || too_long.contains(&end) =>
            {
                let latch = begin_software_loop(code, &op);
                latches.insert(end, latch);
                continue;
            }
            Kind::Loop { counter, .. } => {
                code.data[counter].pin = Some(FIRST_COUNTER + depth);
                depth += 1;
            }
            Kind::EndLoop(end) => match latches.remove(&end) {
                Some(latch) => {
                    code.ops.extend(latch);
                    continue;
                }
                None => depth -= 1,
            },
            _ => {}
        }
        code.ops.push(op);
    }
}

/// Emits the test before the first turn, and returns the ops that end each turn.
fn begin_software_loop(code: &mut Code, header: &Op) -> Vec<Op> {
    let (Kind::Loop { end, counter, compare }, [start, bound, step]) =
        (header.kind, header.args.as_slice())
    else {
        unreachable!("a loop has a start, a bound and a step");
    };
    let (enters, repeats) =
        (code.new_value(Class::ScalarPredicate), code.new_value(Class::ScalarPredicate));
    let test = |result| {
        Op::of(Operation::Compare(compare, ElementType::I32))
            .write(result)
            .read(counter)
            .arg(bound.clone())
    };
    let body = code.new_label();
    let entry = [
        Op::of(Operation::MOVE_INT).write(counter).arg(start.clone()),
        test(enters),
        Op::control(Kind::Jump(end)).unless(enters),
        Op::control(Kind::Label(body)),
    ];
    code.ops.extend(entry.map(|op| op.at(header.span)));
    let latch = [
        Op::of(Operation::on_ints(Arithmetic::Add)).write(counter).read(counter).arg(step.clone()),
        test(repeats),
        Op::control(Kind::Jump(body)).when(repeats),
        Op::control(Kind::Label(end)),
    ];
    latch.map(|op| op.at(header.span)).into()
}
