//! Software pipelining: starts a turn of a counted loop before those before it have ended.
//!
//! It runs after coalescing, so it sees every copy that the loop needs. [`graph`] finds the
//! dependences, [`modulo`] a schedule for the shortest interval between turns that it can, and
//! [`expand`] writes the loop out. An interval that needs too many registers gives way to the next.

mod expand;
mod graph;
mod modulo;

use rustc_hash::{FxHashMap, FxHashSet};

use self::expand::Plan;
use self::graph::{Graph, registers_of};
use self::modulo::Schedule;
use super::machine::{Encoder, Machine};
use super::schedule;
use crate::source::Result;
use crate::tpc::ir::flow::{self, Brackets};
use crate::tpc::ir::{Class, Code, Kind, Label, Op, Value, tidy};
use crate::tpc::isa::Slot;

/// The most turns in one pass of the steady state.
const MOST_UNROLL: i32 = 16;
/// The most ops that a pipelined loop may become, and the most bundles of its steady state.
const MOST_OPS: usize = 3000;
const MOST_BUNDLES: i32 = 1024;

/// How the registers that a schedule needs are counted. If the allocator finds no room, the next
/// way is tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Budget {
    /// As if webs shared registers perfectly.
    Tight,
    /// As if no web with several sets shared any.
    Safe,
    /// The same, within two thirds of the registers.
    Wide,
}

/// What became of a loop, for its comment.
pub(super) enum Note {
    Pipelined {
        turns: u32,
        in_flight: u32,
        limit: String,
    },
    /// It runs the turns that the steady state leaves.
    Remainder,
    NotPipelined(&'static str),
}

/// By the label of a loop's end, or of its head if it is made of jumps.
pub(super) type Notes = FxHashMap<Label, Note>;

pub(super) fn pipeline_loops(
    encoder: &mut Encoder,
    code: &mut Code,
    budget: Budget,
) -> Result<Notes> {
    let loops = flow::find_loops(&code.ops);
    let obstacles: Vec<_> = loops
        .iter()
        .map(|&Brackets { first, last }| flow::find_obstacle(&code.ops[first..last]))
        .collect();
    let ends = loops.iter().zip(&obstacles).filter(|(_, obstacle)| obstacle.is_none());
    let mut live_outs = find_live_values(code, ends.map(|(brackets, _)| brackets.last).collect());
    let (mut notes, mut setup) = (Notes::default(), FxHashSet::default());
    let (mut next, mut done) = (code.without_ops(), 0);
    for (&Brackets { first, last }, obstacle) in loops.iter().zip(obstacles) {
        let (Kind::Loop { end, .. } | Kind::Label(end)) = code.ops[first].kind else { continue };
        let verdict = match obstacle {
            Some(obstacle) => Verdict::Keep(obstacle),
            None => plan_loop(
                encoder,
                code,
                &code.ops[first..=last],
                live_outs.remove(&last).unwrap_or_default(),
                budget,
            )?,
        };
        match verdict {
            Verdict::Pipeline { plan, limit } => {
                next.ops.extend_from_slice(&code.ops[done..first]);
                let steady = plan.expand(&mut next, &mut setup);
                let in_flight = plan.schedule.stages() as u32;
                notes.insert(
                    steady,
                    Note::Pipelined { turns: plan.unroll as u32, in_flight, limit },
                );
                notes.insert(end, Note::Remainder);
                done = first + 1;
            }
            Verdict::Keep(obstacle) => _ = notes.insert(end, Note::NotPipelined(obstacle)),
        }
    }
    next.ops.extend_from_slice(&code.ops[done..]);
    tidy::hoist_chosen(&mut next, |op| op.writes().all(|value| setup.contains(&value)));
    *code = next;
    Ok(notes)
}

/// The values that are live at each of these ops.
fn find_live_values(code: &Code, mut ops: Vec<usize>) -> FxHashMap<usize, FxHashSet<Value>> {
    let mut found: FxHashMap<usize, FxHashSet<Value>> = FxHashMap::default();
    if ops.is_empty() {
        return found;
    }
    ops.sort_unstable();
    for (value, ranges) in flow::live_ranges(&code.ops).iter() {
        for range in ranges.iter() {
            let first = ops.partition_point(|&op| flow::position_before(op) < range.start);
            for &op in ops[first..].iter().take_while(|&&op| flow::position_before(op) < range.end)
            {
                found.entry(op).or_default().insert(value);
            }
        }
    }
    found
}

/// What planning makes of a loop.
enum Verdict<'a> {
    /// `limit` says what keeps the interval from being shorter.
    Pipeline { plan: Box<Plan<'a>>, limit: String },
    /// The loop stays as it is, for this reason.
    Keep(&'static str),
}

/// Tries ever longer intervals until one has a schedule that fits. `ops` has both brackets.
fn plan_loop<'a>(
    encoder: &mut Encoder,
    code: &Code,
    ops: &'a [Op],
    live_out: FxHashSet<Value>,
    budget: Budget,
) -> Result<Verdict<'a>> {
    let [opening @ Op { kind: Kind::Loop { counter, .. }, .. }, body @ .., closing] = ops else {
        return Ok(Verdict::Keep("it is not counted"));
    };
    if body.iter().flat_map(Op::reads).any(|value| value == *counter) {
        return Ok(Verdict::Keep("it reads the hardware's counter"));
    }
    let machine = encoder.machine;
    let plain = schedule::schedule(encoder, code, body, closing, body.len().max(1))?.len() as i32;
    let graph = Graph::build(encoder, code, body, &live_out)?;
    let (mut interval, mut limit) = find_least_interval(machine, &graph);
    // The code grows severalfold, so it must save at least a tenth of the time.
    let mut obstacle = "that would gain too little";
    while interval * 10 <= plain.max(machine.shortest_loop() as i32) * 9 {
        let heights = modulo::measure_heights(&graph, interval);
        let found = heights
            .as_ref()
            .and_then(|heights| modulo::schedule(machine, &graph, interval, heights));
        limit = match found {
            None if heights.is_none() => "what each turn needs from the one before".to_owned(),
            None => "the fields and rules that the slots share".to_owned(),
            Some(mut schedule) => {
                modulo::sink_ops(&graph, &mut schedule, |op| {
                    starts_more_lives(code, &graph, &body[op])
                });
                if schedule.stages() == 1 {
                    break;
                }
                let unroll = choose_unroll(machine, &graph, &schedule);
                let is_small = unroll <= MOST_UNROLL
                    && unroll * interval <= MOST_BUNDLES
                    && (schedule.stages() + unroll) as usize * body.len() <= MOST_OPS;
                let has_room = |&class: &Class| {
                    let all = machine.allocatable(class).len();
                    let allowed = if budget == Budget::Wide { all * 2 / 3 } else { all - 1 };
                    count_registers(code, &graph, &schedule, &live_out, class, budget) <= allowed
                };
                if !is_small {
                    obstacle = "its code would be too long";
                    "the length of the code".to_owned()
                } else if let Some(class) = Class::ALL.iter().find(|class| !has_room(class)) {
                    obstacle = "there are too few registers";
                    format!("the {:?} registers", class.file())
                } else {
                    let plan = Box::new(Plan { opening, body, graph, live_out, schedule, unroll });
                    return Ok(Verdict::Pipeline { plan, limit });
                }
            }
        };
        interval += 1 + interval / 16;
    }
    Ok(Verdict::Keep(obstacle))
}

/// The shortest interval that the slots and the spacing rules allow, and which of them sets it.
fn find_least_interval(machine: &Machine, graph: &Graph) -> (i32, String) {
    let (chosen, counts) = modulo::balance_slots(graph);
    let busiest =
        Slot::ALL.into_iter().rev().max_by_key(|&slot| counts[slot as usize]).unwrap_or(Slot::Load);
    let interval = counts[busiest as usize].max(1);
    let choices = graph.choices.iter().zip(chosen);
    let roles: Vec<_> = choices.map(|(choices, choice)| choices[choice].form().roles).collect();
    match machine.spacing_bound(&roles) {
        Some((cycles, rule)) if cycles as i32 > interval => {
            (cycles as i32, format!("the spacing rule `{rule}`"))
        }
        _ => (interval, format!("the {} slot", busiest.name())),
    }
}

/// The turns in one pass of the steady state: enough for each web to rotate through its registers,
/// and for the shortest body that a hardware loop may have.
fn choose_unroll(machine: &Machine, graph: &Graph, schedule: &Schedule) -> i32 {
    let shortest = machine.shortest_loop().div_ceil(schedule.interval as u32).next_power_of_two();
    graph.webs.iter().map(|web| web.copies(schedule)).fold(shortest as i32, i32::max)
}

/// Whether an op's result takes a kind of register of which it frees none, as a load does.
fn starts_more_lives(code: &Code, graph: &Graph, op: &Op) -> bool {
    let Some(dest) = op.writes().next() else { return false };
    !registers_of(op).any(|(value, _)| {
        let leader = code.leader(value);
        code.class(value) == code.class(dest)
            && leader != code.leader(dest)
            && graph.webs.iter().any(|web| web.leader == leader)
    })
}

/// About how many registers of a class the steady state needs.
fn count_registers(
    code: &Code,
    graph: &Graph,
    schedule: &Schedule,
    live_out: &FxHashSet<Value>,
    class: Class,
    budget: Budget,
) -> usize {
    let mut rows = vec![0; schedule.interval as usize];
    let mut rotating = FxHashSet::default();
    let mut whole = 0;
    for web in graph.webs.iter().filter(|web| code.class(web.leader) == class) {
        let (width, copies) =
            (usize::from(code.data[web.leader].width), web.copies(schedule) as usize);
        rotating.insert(web.leader);
        if copies > 1 && budget != Budget::Tight {
            whole += width * copies;
        } else {
            web.life(schedule)
                .for_each(|cycle| rows[(cycle % schedule.interval) as usize] += width);
        }
    }
    let is_steady =
        |value: &&Value| code.class(**value) == class && !rotating.contains(&code.leader(**value));
    whole + rows.into_iter().max().unwrap_or(0) + live_out.iter().filter(is_steady).count()
}
