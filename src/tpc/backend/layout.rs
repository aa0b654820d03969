//! Joins scheduled runs into a program, and adds the empty bundles that latencies and spacing
//! rules need along every path through jumps and loops.

use std::ops::RangeInclusive;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::machine::{Encoder, Form, Machine, Roles, label_name};
use super::pipeline::Notes;
use super::remarks::{Usage, describe_loop};
use super::schedule::{Member, schedule};
use crate::source::{Result, Sources, Span};
use crate::tpc::ir::{Access, Code, Kind, Label, Op};
use crate::tpc::isa::{BUNDLE_BYTES, Bundle, Line, Program, Slot};

/// A longer source line is cut short where a listing quotes it.
const QUOTED_CHARACTERS: usize = 160;

/// An instruction of a bundle.
struct Entry {
    form: Rc<Form>,
    access: Option<Access>,
    span: Span,
}

/// A bundle, or a mark between bundles.
#[derive(Default)]
struct Row {
    entries: Vec<Entry>,
    mark: Option<Roles>,
    label: Option<Label>,
    /// Empty bundles before this row.
    padding: u32,
    /// The rows that jump here. The row before may fall into it too.
    sources: Vec<usize>,
    /// It holds a LOOP instruction.
    is_loop: bool,
}

impl Row {
    fn size(&self) -> u32 {
        self.mark.is_none().into()
    }

    fn roles(&self) -> impl Iterator<Item = (Roles, Option<&Form>)> {
        let entries = self.entries.iter().map(|entry| (entry.form.roles, Some(&*entry.form)));
        entries.chain(self.mark.map(|roles| (roles, None)))
    }
}

pub(super) struct Layout<'m> {
    machine: &'m Machine<'m>,
    rows: Vec<Row>,
    loops: Vec<Body>,
}

/// The rows of a loop, from the mark at its start to its last.
struct Body {
    label: Label,
    rows: RangeInclusive<usize>,
    is_counted: bool,
}

/// What happens at the exit of the code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Halt,
    FallThrough,
}

/// Empty bundles that are still needed before a row.
struct Shortage {
    row: usize,
    bundles: u32,
}

impl<'m> Layout<'m> {
    /// Schedules allocated code, which ends in an exit.
    pub(super) fn new(
        encoder: &mut Encoder<'m>,
        code: &Code,
        window: usize,
        ending: Ending,
    ) -> Result<Self> {
        let machine = encoder.machine;
        let mut this = Layout { machine, rows: Vec::new(), loops: Vec::new() };
        let mut jumps = Vec::new();
        let mut targets: FxHashMap<Label, usize> = FxHashMap::default();
        for run in code.ops.split_inclusive(Op::is_control) {
            let Some((last, ops)) = run.split_last() else { continue };
            let entry = |op: &Op, form| Entry { form, access: op.access, span: op.span };
            for bundle in schedule(encoder, code, ops, last, window)? {
                this.push(
                    bundle.into_iter().map(|Member { op, form }| entry(&ops[op], form)).collect(),
                );
            }
            match last.kind {
                Kind::Label(label) => {
                    targets.insert(label, this.push_mark("jump target", Some(label)));
                }
                Kind::Jump(label) => {
                    let row = this.push(vec![entry(last, encoder.forms(code, last)?[0].clone())]);
                    jumps.push((row, label));
                }
                Kind::Loop { end, .. } => {
                    let row = this.push(vec![entry(last, encoder.forms(code, last)?[0].clone())]);
                    this.rows[row].is_loop = true;
                    // The bundle after a loop instruction runs once, even if the body never does.
                    this.push(Vec::new());
                    targets.insert(end, this.push_mark("loop start", None));
                }
                Kind::EndLoop(end) => {
                    let (start, row) = (targets[&end], this.push_mark("loop end", Some(end)));
                    this.rows[start].sources.push(row);
                    this.loops.push(Body { label: end, rows: start..=row, is_counted: true });
                    // A loop of no turns comes here from the bundle after its instruction.
                    let after = this.push_mark("", None);
                    this.rows[after].sources.push(start - 1);
                }
                Kind::Exit if ending == Ending::Halt => {
                    let halts = [Slot::Scalar, Slot::Vector]
                        .map(|slot| Ok(entry(last, machine.form(slot, "halt")?)));
                    this.push(halts.into_iter().collect::<Result<_>>()?);
                    for _ in 0..machine.bundles_after_halt {
                        this.push(Vec::new());
                    }
                }
                _ => {}
            }
        }
        for (row, label) in jumps {
            let target = targets[&label];
            this.rows[target].sources.push(row);
            this.loops.extend((target < row).then_some(Body {
                label,
                rows: target..=row,
                is_counted: false,
            }));
        }
        this.loops.sort_by_key(|body| *body.rows.start());
        while this.pad() {}
        Ok(this)
    }

    fn push(&mut self, entries: Vec<Entry>) -> usize {
        self.rows.push(Row { entries, ..Row::default() });
        self.rows.len() - 1
    }

    fn push_mark(&mut self, name: &str, label: Option<Label>) -> usize {
        self.rows.push(Row { mark: Some(self.machine.mark(name)), label, ..Row::default() });
        self.rows.len() - 1
    }

    /// Adds the empty bundles that one pass finds missing, and says whether there were any.
    fn pad(&mut self) -> bool {
        let horizon = self.machine.timing.longest().max(self.machine.widest_spacing());
        let mut changed = false;
        for row in 0..self.rows.len() {
            while let Some(shortage) = self.find_shortage(row, horizon) {
                self.rows[shortage.row].padding += shortage.bundles;
                changed = true;
            }
        }
        changed
    }

    /// Looks back along every path from a row for one that is too close. If the path only enters a
    /// loop, the padding goes before that loop, where it runs once.
    fn find_shortage(&self, row: usize, horizon: u32) -> Option<Shortage> {
        let second = &self.rows[row];
        second.roles().next()?;
        let mut seen = FxHashSet::default();
        let mut pending = vec![(row, 0, row)];
        while let Some((here, distance, site)) = pending.pop() {
            let from = &self.rows[here];
            let site = if from.is_loop && second.mark.is_none() { here } else { site };
            for before in here.checked_sub(1).into_iter().chain(from.sources.iter().copied()) {
                let first = &self.rows[before];
                let distance = distance + from.padding + first.size();
                if distance > horizon || !seen.insert((before, distance)) {
                    continue;
                }
                match self.shortfall(first, second, distance) {
                    0 => pending.push((before, distance, site)),
                    bundles => return Some(Shortage { row: site, bundles }),
                }
            }
        }
        None
    }

    fn shortfall(&self, first: &Row, second: &Row, distance: u32) -> u32 {
        let timing = &self.machine.timing;
        let mut most = 0;
        for (one, one_form) in first.roles() {
            for (other, other_form) in second.roles() {
                let is_shared = one_form
                    .zip(other_form)
                    .is_some_and(|(one, other)| one.shares_destination(other));
                most = most.max(self.machine.shortfall(one, other, distance, is_shared));
            }
        }
        for (one, other) in first.entries.iter().cartesian_product(&second.entries) {
            let (producer, consumer) = (&one.form.instruction, &other.form.instruction);
            let shared =
                one.form.writes.iter().filter(|reg| {
                    other.form.reads.contains(reg) || other.form.writes.contains(reg)
                });
            let mut latency =
                shared.map(|&reg| timing.latency(producer, consumer, reg)).max().unwrap_or(0);
            if one.access.zip(other.access).is_some_and(|(store, load)| may_see(store, load)) {
                latency = latency.max(timing.memory_latency(producer, consumer));
            }
            most = most.max(latency.saturating_sub(distance));
        }
        most
    }

    /// The hardware loops whose end is further off than the LOOP instruction reaches.
    pub(super) fn find_long_loops(&self) -> impl Iterator<Item = Label> {
        let is_long = |body: &&Body| {
            // The distance includes the bundle after the instruction.
            let rows = &self.rows[body.rows.start() - 1..=*body.rows.end()];
            let bundles: usize = rows.iter().map(|row| (row.padding + row.size()) as usize).sum();
            bundles * BUNDLE_BYTES > self.machine.rules.longest_loop_bytes as usize
        };
        self.loops.iter().filter(|body| body.is_counted).filter(is_long).map(|body| body.label)
    }

    /// The comment for each loop, by the row that it stands before.
    fn describe_loops(&self, notes: &Notes) -> FxHashMap<usize, String> {
        let mut owners: Vec<Option<usize>> = vec![None; self.rows.len()];
        let mut usages = vec![Usage::default(); self.loops.len()];
        for (number, body) in self.loops.iter().enumerate() {
            if let Some(outer) = owners[*body.rows.start()] {
                usages[outer].has_inner_loop = true;
            }
            // The padding before the first mark runs once.
            owners[body.rows.start() + 1..=*body.rows.end()].fill(Some(number));
        }
        for (number, (row, owner)) in self.rows.iter().zip(owners).enumerate() {
            let Some(owner) = owner else { continue };
            let usage = &mut usages[owner];
            usage.bundles += row.padding + row.size();
            usage.has_branch |=
                row.label.is_some() && row.sources.iter().any(|&source| source < number);
            row.entries
                .iter()
                .for_each(|entry| usage.instructions[entry.form.instruction.slot as usize] += 1);
        }
        let describe = |(body, usage): (&Body, &Usage)| {
            let row = body.rows.start() - if body.is_counted { 2 } else { 0 };
            (row, describe_loop(usage, notes.get(&body.label)))
        };
        self.loops.iter().zip(&usages).map(describe).collect()
    }

    /// With `sources`, a source line is quoted where it first appears in a block, and each bundle
    /// lists the lines that it serves.
    pub(super) fn into_program(self, sources: Option<&Sources>, notes: &Notes) -> Program {
        let mut remarks = self.describe_loops(notes);
        let mut program = Program::default();
        let mut quoted = FxHashSet::default();
        for (number, row) in self.rows.into_iter().enumerate() {
            (0..row.padding).for_each(|_| {
                program.lines.push(Line::Bundle { bundle: Bundle::default(), comment: None })
            });
            program.lines.extend(remarks.remove(&number).map(Line::Comment));
            if row.mark.is_some() {
                program.lines.extend(row.label.map(|label| Line::Label(label_name(label).into())));
                quoted.clear();
                continue;
            }
            let mut numbers = Vec::new();
            for place in row.entries.iter().filter_map(|entry| sources?.location(entry.span)) {
                let file = place.file.rsplit(['/', '\\']).next().unwrap_or_default();
                let quote = format!("{file}:{}: {}", place.line, place.text.trim());
                let quote: String = quote
                    .chars()
                    .map(|c| if c.is_control() { ' ' } else { c })
                    .take(QUOTED_CHARACTERS)
                    .collect();
                if quoted.insert(quote.clone()) {
                    program.lines.push(Line::Comment(quote));
                }
                numbers.push(place.line);
            }
            let comment = (!numbers.is_empty()).then(|| numbers.iter().sorted().dedup().join(", "));
            let bundle = Bundle::of(row.entries.iter().map(|entry| entry.form.instruction.clone()));
            program.lines.push(Line::Bundle { bundle, comment });
        }
        program
    }
}

/// Whether `load` may depend on what `store` wrote.
fn may_see(store: Access, load: Access) -> bool {
    store.is_barrier() || store.writes && store.may_overlap(load)
}
