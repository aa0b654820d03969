//! Writes a scheduled loop out: the test that it has enough turns, the start, the steady state, the
//! end, and the loop as it was for the turns that are left.
//!
//! The TPC has no rotating registers. So the steady state holds several turns, and a web that lives
//! longer than one interval has several sets of registers, which its turns take in rotation.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, Touch, Web};
use super::modulo::Schedule;
use crate::num::float::ElementType;
use crate::tpc::ir::linear::Emitter;
use crate::tpc::ir::{
    Arg, Arithmetic, Class, Code, Kind, Label, Op, Operation, Placement, Value, Values,
};
use crate::tpc::isa::{Compare, Slot};

impl Web {
    /// The cycles of its turn in which its registers are taken.
    pub(super) fn life(&self, schedule: &Schedule) -> std::ops::Range<i32> {
        let cycles = self
            .touches
            .iter()
            .map(|touch| (touch, schedule.cycles[touch.op] + touch.turn * schedule.interval));
        let start = cycles.clone().filter(|(touch, _)| touch.writes).map(|(_, cycle)| cycle).min();
        start.unwrap_or(0)..cycles.map(|(touch, cycle)| cycle + touch.rest).max().unwrap_or(0)
    }

    /// How many sets of registers it needs. A power of two divides the turns of the steady state.
    pub(super) fn copies(&self, schedule: &Schedule) -> i32 {
        self.life(schedule).len().div_ceil(schedule.interval as usize).next_power_of_two() as i32
    }
}

/// A loop, and how it is to run.
pub(super) struct Plan<'a> {
    pub opening: &'a Op,
    pub body: &'a [Op],
    pub graph: Graph,
    pub live_out: FxHashSet<Value>,
    pub schedule: Schedule,
    /// The turns in one pass of the steady state: a power of two.
    pub unroll: i32,
}

/// Which registers each turn has.
struct Names {
    /// For each web, its sets of registers.
    sets: Vec<Vec<Values>>,
    webs: FxHashMap<Mention, Membership>,
}

/// A register as one op of the body reads or writes it.
#[derive(PartialEq, Eq, Hash)]
struct Mention {
    op: usize,
    value: Value,
    writes: bool,
}

/// The web that a mention belongs to.
#[derive(Clone, Copy)]
struct Membership {
    web: usize,
    /// How many turns earlier the web started.
    age: i32,
}

/// Whether ops are part of the steady state, whose bundles are fixed, or of the start or the end,
/// which are scheduled again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Steady,
    Ramp,
}

impl Names {
    fn new(code: &mut Code, plan: &Plan) -> Names {
        let mut names = Names { sets: Vec::new(), webs: FxHashMap::default() };
        for (number, web) in plan.graph.webs.iter().enumerate() {
            let data = code.data[web.leader];
            names.sets.push(
                (0..web.copies(&plan.schedule))
                    .map(|_| code.new_group(data.class, data.width))
                    .collect(),
            );
            for &Touch { op, value, writes, turn, .. } in &web.touches {
                names
                    .webs
                    .insert(Mention { op, value, writes }, Membership { web: number, age: turn });
            }
        }
        names
    }

    fn in_web(&self, code: &Code, web: usize, turn: i32, value: Value) -> Value {
        let sets = &self.sets[web];
        sets[turn.rem_euclid(sets.len() as i32) as usize][usize::from(code.data[value].offset)]
    }

    /// An op of the body as it is in one turn.
    fn instantiate(&self, code: &Code, plan: &Plan, position: usize, turn: i32) -> Op {
        let rename = |value: &mut Value, writes: bool| {
            let mention = Mention { op: position, value: *value, writes };
            if let Some(&Membership { web, age }) = self.webs.get(&mention) {
                *value = self.in_web(code, web, turn - age, *value);
            }
        };
        let mut op = plan.body[position].clone();
        for arg in &mut op.args {
            match arg {
                Arg::Read(values) => values.iter_mut().for_each(|value| rename(value, false)),
                Arg::Write(values) => values.iter_mut().for_each(|value| rename(value, true)),
                Arg::Update { new, old } => {
                    new.iter_mut().chain(old).for_each(|value| rename(value, true))
                }
                Arg::Imm(_) | Arg::Word(_) => {}
            }
        }
        op.predicate.iter_mut().for_each(|predicate| rename(&mut predicate.value, false));
        op
    }
}

/// What a run of a loop works out from its start and its bound.
struct Counts {
    /// Whether there are enough turns to fill the pipeline.
    has_enough_turns: Value,
    /// How often the steady state runs.
    passes: Value,
    start: Value,
    /// Where the turns that are left start, if there were enough.
    rest: Value,
}

impl Plan<'_> {
    /// Appends all but the body and the closing of the loop for the turns that are left. Gives the
    /// label of the steady state. `setup` gains the values that depend only on the loop's bounds.
    pub(super) fn expand(&self, code: &mut Code, setup: &mut FxHashSet<Value>) -> Label {
        let Kind::Loop { counter, compare, .. } = self.opening.kind else {
            unreachable!("only a counted loop is planned")
        };
        code.span = self.opening.span;
        let mut emitter = Emitter { code, ops: Vec::new() };
        let counts = self.count_turns(&mut emitter, compare);
        for op in emitter.ops {
            setup.extend(op.writes());
            code.push(op);
        }
        let (skip, end, names) = (code.new_label(), code.new_label(), Names::new(code, self));
        let resume = code.new_value(Class::Scalar);
        code.copy(resume, counts.start);
        code.push(Op::control(Kind::Jump(skip)).unless(counts.has_enough_turns));

        let filled = self.schedule.stages() - 1;
        let turns = filled + self.unroll;
        for (web, value) in self.find_in_last_webs(code, &self.graph.live_in) {
            code.copy(names.in_web(code, web, -1, value), value);
        }
        code.copy(resume, counts.rest);
        self.append_stages(code, &names, 0..filled, turns, Phase::Ramp);
        let opening = Op::control(Kind::Loop { end, counter, compare: Compare::Lt });
        code.push(opening.imm(0).read(counts.passes).imm(1));
        self.append_stages(code, &names, filled..turns, turns, Phase::Steady);
        let length =
            Placement { cycle: (self.unroll * self.schedule.interval) as u32, slot: Slot::Scalar };
        code.push(Op { placement: Some(length), ..Op::control(Kind::EndLoop(end)) });
        self.append_stages(code, &names, turns..turns + filled, turns, Phase::Ramp);
        for (web, value) in self.find_in_last_webs(code, &self.live_out) {
            code.copy(value, names.in_web(code, web, turns - 1, value));
        }

        code.push(Op::control(Kind::Label(skip)));
        let mut opening = self.opening.clone();
        opening.args[0] = Arg::of(resume);
        code.push(opening);
        end
    }

    /// Those of `values` that are in the last web of their group, each with that web.
    fn find_in_last_webs(&self, code: &Code, values: &FxHashSet<Value>) -> Vec<(usize, Value)> {
        let last = self.graph.webs.iter().enumerate().filter(|(_, web)| web.is_last);
        let members = last
            .flat_map(|(number, web)| code.members(web.leader).map(move |value| (number, value)));
        members.filter(|(_, value)| values.contains(value)).collect()
    }

    /// Appends what issues in some `intervals` of a run of `turns`. Within a cycle the ops are
    /// in the order of the plain loop, so that a read comes before the write that follows it.
    fn append_stages(
        &self,
        code: &mut Code,
        names: &Names,
        intervals: std::ops::Range<i32>,
        turns: i32,
        phase: Phase,
    ) {
        let Schedule { interval, cycles, slots } = &self.schedule;
        let mut issues = Vec::new();
        for (number, (position, cycle)) in
            itertools::iproduct!(intervals.clone(), cycles.iter().enumerate())
        {
            let turn = number - cycle / interval;
            if (0..turns).contains(&turn) {
                issues.push((
                    (number - intervals.start) * interval + cycle % interval,
                    turn,
                    position,
                ));
            }
        }
        issues.sort_unstable();
        for (cycle, turn, position) in issues {
            let placement = (phase == Phase::Steady)
                .then_some(Placement { cycle: cycle as u32, slot: slots[position] });
            code.push(Op { placement, ..names.instantiate(code, self, position, turn) });
        }
    }

    fn count_turns(&self, emitter: &mut Emitter, compare: Compare) -> Counts {
        let [start, bound, Arg::Imm(step)] = self.opening.args.as_slice() else {
            unreachable!("a loop with an obstacle is not planned")
        };
        let (start, bound, step) =
            (emitter.emit_register(start), emitter.emit_register(bound), *step as i32);
        let (low, high) = if step > 0 { (start, bound) } else { (bound, start) };
        let is_inclusive = matches!(compare, Compare::Le | Compare::Ge);
        let filled = self.schedule.stages() - 1;
        let imm = |number: i32| Arg::Imm(number.into());
        let test = |compare| Operation::Compare(compare, ElementType::I32);

        let mut span = emitter.int_arithmetic(Arithmetic::Sub, high, Arg::of(low));
        if !is_inclusive {
            span = emitter.int_arithmetic(Arithmetic::Sub, span, imm(1));
        }
        // The turns after the first. Too few would do no harm, since the plain loop runs the rest.
        let later = match step.unsigned_abs() {
            1 => span,
            size if size.is_power_of_two() => {
                emitter.int_arithmetic(Arithmetic::ShiftRight, span, imm(size.ilog2() as i32))
            }
            size => {
                let reciprocal = Arg::Imm((u32::MAX / size).into());
                emitter.compute(Class::Scalar, Operation::UpperProduct, [Arg::of(span), reciprocal])
            }
        };
        let enters = if is_inclusive { Compare::Le } else { Compare::Lt };
        let enters =
            emitter.compute(Class::ScalarPredicate, test(enters), [Arg::of(low), Arg::of(high)]);
        let fills = emitter.compute(
            Class::ScalarPredicate,
            test(Compare::Ge),
            [Arg::of(later), imm(filled - 1)],
        );
        let both = [Arg::of(enters), Arg::of(fills)];
        let has_enough_turns =
            emitter.compute(Class::ScalarPredicate, Operation::Logic(Arithmetic::And), both);

        let spare = emitter.int_arithmetic(Arithmetic::Sub, later, imm(filled - 1));
        let passes =
            emitter.int_arithmetic(Arithmetic::ShiftRight, spare, imm(self.unroll.ilog2() as i32));
        let steady =
            emitter.int_arithmetic(Arithmetic::Mul, passes, imm(self.unroll.wrapping_mul(step)));
        let done = emitter.int_arithmetic(Arithmetic::Add, steady, imm(filled.wrapping_mul(step)));
        let rest = emitter.int_arithmetic(Arithmetic::Add, start, Arg::of(done));
        Counts { has_enough_turns, passes, start, rest }
    }
}
