//! Finds the loops that count, and makes the others of jumps.
//!
//! A loop counts if its only way out is a comparison at its start, of a bound that does not change
//! with an integer or a coordinate that gains the same in each turn:
//!
//! ```text
//! repeat { while at[0] < width; …; at[0] += 64 }   =>   loop at[0], width, 64, < { … }
//! ```

use rustc_hash::FxHashMap;

use crate::num::float::ElementType;
use crate::tpc::ir::linear::{Emitter, Facts, Sum, Turns};
use crate::tpc::ir::{Arg, Class, Code, Kind, Label, Op, Operation, Predicate, Value, flow, tidy};
use crate::tpc::isa::Compare;

/// The terms of a counted loop, in values from before it.
struct Count {
    start: Sum,
    bound: Sum,
    step: Sum,
    compare: Compare,
    /// The carried value that the hardware's counter can stand for.
    head: Option<Value>,
}

/// Afterwards no `Repeat` is left.
pub(super) fn count_loops(code: &mut Code) {
    tidy::drop_unused(code);
    tidy::hoist_invariants(code);
    let facts = Facts::gather(code);
    let mut counts: FxHashMap<Label, Count> = FxHashMap::default();
    for brackets in flow::find_loops(&code.ops) {
        if let Kind::Repeat(label) = code.ops[brackets.first].kind {
            counts.extend(find_count(code, &facts, brackets).map(|count| (label, count)));
        }
    }
    let (mut counters, mut exits) = (FxHashMap::default(), FxHashMap::default());
    for mut op in code.take_ops() {
        code.span = op.span;
        match op.kind {
            Kind::Repeat(end) => match counts.get(&end) {
                Some(count) => {
                    let counter = open_loop(code, end, count);
                    counters.extend(count.head.map(|head| (head, counter)));
                }
                None => code.push(Op::control(Kind::Label(end))),
            },
            Kind::While(end) if counts.contains_key(&end) => {}
            Kind::While(end) => {
                op.kind = Kind::Jump(*exits.entry(end).or_insert(code.new_label()));
                op.predicate = op.predicate.map(Predicate::negate);
                code.push(op);
            }
            Kind::EndRepeat(end) if counts.contains_key(&end) => {
                code.push(Op::control(Kind::EndLoop(end)));
            }
            Kind::EndRepeat(end) => {
                code.push(Op::control(Kind::Jump(end)));
                if let Some(&exit) = exits.get(&end) {
                    code.push(Op::control(Kind::Label(exit)));
                }
            }
            _ => match op.as_copy().and_then(|(head, _)| counters.get_key_value(&head)) {
                Some((&head, &counter)) => code.copy(head, counter),
                None => code.push(op),
            },
        }
    }
}

fn find_count(code: &Code, facts: &Facts, brackets: flow::Brackets) -> Option<Count> {
    let body = &code.ops[brackets.first + 1..brackets.last];
    let (before, [exit, ..]) = body.split_at(body.iter().position(|op| !op.is_pure())?) else {
        return None;
    };
    let (Kind::While(_), Some(Predicate { value: goes_on, is_negated: false })) =
        (exit.kind, exit.predicate)
    else {
        return None;
    };
    let test = before.iter().find(|op| op.writes().any(|value| value == goes_on))?;
    let (&Operation::Compare(compare, element), [_, left, right], None) =
        (&test.operation, test.args.as_slice(), test.predicate)
    else {
        return None;
    };
    let turns = Turns::analyse(code, facts, brackets);
    let (left, right) = (turns.sums.operand(left, 0)?, turns.sums.operand(right, 0)?);
    let (left_step, right_step) = (turns.step(&left)?, turns.step(&right)?);
    let (moving, bound, step, compare) = match (left_step.as_constant(), right_step.as_constant()) {
        (Some(0), Some(0)) => return None,
        (_, Some(0)) => (left, right, left_step, compare),
        (Some(0), _) => (right, left, right_step, compare.mirrored()),
        _ => return None,
    };
    // The hardware compares signed numbers. Adding 2^31 to both sides gives the unsigned order.
    let bias = match element {
        _ if compare == Compare::Eq => return None,
        ElementType::I32 => Sum::default(),
        ElementType::U32 => Sum::of_constant(i32::MIN),
        _ => return None,
    };
    let head = moving.as_atom().map(|atom| atom.value);
    Some(Count {
        start: turns.start(&moving)?.add_multiple(1, &bias),
        bound: turns.start(&bound)?.add_multiple(1, &bias),
        step,
        compare,
        head: head.filter(|&head| code.class(head) == Class::Scalar && element.is_signed()),
    })
}

/// Appends the op that opens a counted loop, and gives its counter.
fn open_loop(code: &mut Code, end: Label, count: &Count) -> Value {
    let counter = code.new_value(Class::Scalar);
    let mut emitter = Emitter { code, ops: Vec::new() };
    let terms: [Arg; 3] =
        [&count.start, &count.bound, &count.step].map(|sum| emitter.emit_scalar(sum));
    let opening = Op::control(Kind::Loop { end, counter, compare: count.compare });
    for op in emitter.ops.into_iter().chain([terms.into_iter().fold(opening, Op::arg)]) {
        code.push(op);
    }
    counter
}
