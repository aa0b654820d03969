//! The cycle loop: predicates, jumps, hardware loops and the trace.

use std::fmt::Write as _;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::hazards::Hazards;
use super::issue::{Issue, Outcome, unmodelled};
use super::memory::{FENCE, Memory};
use super::model::Model;
use super::ops::Action;
use super::program::{Operation, Program};
use super::registers::{DIMENSIONS, Registers, Value, Write};
use super::step::Step;
use super::strays::Strays;
use crate::source::{Diagnostic, Error, Result, Span};
use crate::tpc::isa::{Compare, Operand, Reg, RegFile};
use crate::tpc::timing::Timing;

/// Hardware loops nest this deep, and count in the last scalar registers.
pub(super) const LOOP_COUNTERS: u8 = 4;

/// Takes one line, with its newline, for each bundle that runs.
pub(crate) type Trace<'a> = &'a mut dyn FnMut(&str) -> Result<()>;

/// What stays the same through a run.
pub(super) struct Setup<'a> {
    pub(super) program: &'a Program,
    pub(super) model: &'a Model,
    pub(super) timing: &'a Timing,
    pub(super) first_counter: u8,
    pub(super) seed: u64,
    pub(super) cycle_limit: u64,
    pub(super) checks_rules: bool,
}

/// What a run that halted has to tell.
pub(super) struct Finished {
    pub(super) cycles: u64,
    /// How often each bundle ran.
    pub(super) counts: Vec<u64>,
    pub(super) warning: Option<Diagnostic>,
}

/// A hardware loop in progress.
struct Loop {
    counter: Reg,
    bound: i32,
    step: i32,
    compare: Compare,
    /// The first and last bundle of the body.
    first: usize,
    last: usize,
}

impl Loop {
    fn continues_at(&self, count: i32) -> bool {
        match self.compare {
            Compare::Eq => count == self.bound,
            Compare::Ne => count != self.bound,
            Compare::Lt => count < self.bound,
            Compare::Le => count <= self.bound,
            Compare::Gt => count > self.bound,
            Compare::Ge => count >= self.bound,
        }
    }
}

/// What a bundle asks to happen next.
enum Flow {
    Next,
    Jump(usize),
    /// After the delay bundle, enter the body with this count, or skip it.
    Loop(Loop, Option<i32>),
    Halt,
}

pub(super) struct Run<'a> {
    program: &'a Program,
    model: &'a Model,
    memory: &'a mut Memory,
    registers: Registers,
    hazards: Hazards<'a>,
    random: ChaCha8Rng,
    first_counter: u8,
    cycle_limit: u64,
    checks_rules: bool,
    /// Whether there has been an `mmio` access since the last store to the fence.
    awaits_fence: bool,
    strays: Strays,
    warning: Option<Diagnostic>,
    /// Outermost first.
    loops: Vec<Loop>,
    /// The results of the current bundle, and the instruction that gave each.
    writes: Vec<Write>,
    writers: Vec<Issue>,
    settings_used: Vec<Issue>,
}

impl<'a> Run<'a> {
    pub(super) fn new(setup: Setup<'a>, memory: &'a mut Memory, registers: Registers) -> Self {
        let Setup { program, model, timing, first_counter, seed, cycle_limit, checks_rules } =
            setup;
        Run {
            program,
            model,
            memory,
            registers,
            hazards: Hazards::new(timing, program),
            random: ChaCha8Rng::seed_from_u64(seed),
            first_counter,
            cycle_limit,
            checks_rules,
            awaits_fence: false,
            strays: Strays::default(),
            warning: None,
            loops: Vec::new(),
            writes: Vec::new(),
            writers: Vec::new(),
            settings_used: Vec::new(),
        }
    }

    pub(super) fn run_to_halt(mut self, mut trace: Option<Trace<'_>>) -> Result<Finished> {
        let mut counts = vec![0; self.program.bundles.len()];
        let mut bundle = 0;
        let mut delayed = None;
        for cycle in 0..self.cycle_limit {
            if bundle >= self.program.bundles.len() {
                return Err(Error::new(format!(
                    "the program ends after {cycle} cycles without a `halt`"
                )));
            }
            counts[bundle] += 1;
            let flow = self.execute(cycle, bundle)?;
            if let Some(trace) = &mut trace {
                trace(&self.trace_line(cycle, bundle))?;
            }
            bundle = match (flow, delayed.take()) {
                (Flow::Halt, _) if self.awaits_fence && self.checks_rules => {
                    return Err(self.report_breach(bundle, &self.model.rules.describe_fence()));
                }
                (Flow::Halt, _) => {
                    return Ok(Finished { cycles: cycle + 1, counts, warning: self.warning });
                }
                (Flow::Next, None) => self.fall_through(bundle),
                (Flow::Jump(target), None) => target,
                (Flow::Loop(next, count), None) => {
                    delayed = Some((next, count));
                    bundle + 1
                }
                (Flow::Next, Some((skipped, None))) => self.fall_through(skipped.last),
                (Flow::Next, Some((entered, Some(count)))) => {
                    self.registers.set(entered.counter, Value::of_words(&[count as u32]));
                    self.loops.push(entered);
                    bundle + 1
                }
                (_, Some(_)) => {
                    return Err(self.fault(bundle, "the bundle after a `loop` cannot jump or loop"));
                }
            };
        }
        let error = Error::new(format!(
            "no `halt` within the limit of {} cycles, at bundle {bundle}",
            self.cycle_limit
        ));
        Err(error.with_note("`--max-cycles` raises the limit"))
    }

    fn fault(&self, bundle: usize, cause: &str) -> Error {
        self.program.note_bundle(Error::new(format!("bundle {bundle}: {cause}")), bundle)
    }

    fn report_breach(&self, bundle: usize, rule: &str) -> Error {
        self.fault(bundle, rule).with_note("`--ignore-rules` runs it all the same")
    }

    /// The bundle that follows `bundle`, which may end some loops.
    fn fall_through(&mut self, bundle: usize) -> usize {
        while let Some(inner) = self.loops.last().filter(|inner| inner.last == bundle) {
            let count = (self.registers.get(inner.counter).0[0] as i32).wrapping_add(inner.step);
            self.registers.set(inner.counter, Value::of_words(&[count as u32]));
            if inner.continues_at(count) {
                return inner.first;
            }
            self.loops.pop();
        }
        bundle + 1
    }

    fn execute(&mut self, cycle: u64, bundle: usize) -> Result<Flow> {
        let Some(operations) = &self.program.bundles[bundle].operations else {
            let address = self.program.address(bundle);
            return Err(Error::new(format!(
                "bundle {bundle}: the bytes at {address:#x} are no instruction"
            )));
        };
        if let Some(rule) =
            self.program.bundles[bundle].breach.as_ref().filter(|_| self.checks_rules)
        {
            return Err(self.report_breach(bundle, rule));
        }
        self.writes.clear();
        self.writers.clear();
        let mut flow = Flow::Next;
        for (index, operation) in operations.iter().enumerate() {
            if let Some(change) =
                self.issue(Issue { cycle, bundle, operation: index }, operation)?
            {
                flow = change;
            }
        }
        for (index, (write, writer)) in self.writes.iter().zip(&self.writers).enumerate() {
            if self.writes[..index].iter().any(|earlier| earlier.collides_with(write)) {
                return Err(self.fault(bundle, &format!("two instructions write {}", write.place)));
            }
            self.registers.commit(write);
            self.hazards.record(*writer, write);
        }
        self.strays.finish_bundle();
        Ok(flow)
    }

    fn issue(&mut self, issue: Issue, operation: &Operation) -> Result<Option<Flow>> {
        let action = *operation.action.as_ref().map_err(|cause| self.fault(issue.bundle, cause))?;
        let mut enabled = true;
        if let Some(predicate) = operation.instruction.predicate {
            self.hazards.check_read(issue, &Operand::Reg(predicate.reg))?;
            let holds = self.registers.get(predicate.reg).0[0] != 0;
            enabled = predicate.reg.file == RegFile::Vp || holds != predicate.negated;
        }
        if enabled {
            operation.reads.iter().try_for_each(|place| self.hazards.check_read(issue, place))?;
        }
        let mut step = Step {
            instruction: &operation.instruction,
            issue,
            model: self.model,
            registers: &self.registers,
            memory: self.memory,
            random: &mut self.random,
            writes: &mut self.writes,
            settings_used: &mut self.settings_used,
            stray_read: None,
        };
        let outcome = match action {
            Action::Loop => {
                start_loop(&step, self.program, &self.loops, self.first_counter, enabled).map(Some)
            }
            _ if !enabled => Ok(None),
            Action::Compute(compute) => compute(&mut step).map(|()| None),
            Action::Jump => jump(&step, self.program, &self.loops).map(Some),
            Action::Halt => Ok(Some(Flow::Halt)),
        };
        let stray_read = step.stray_read;
        if enabled {
            self.follow_strays(issue, operation, stray_read);
            if self.model.rules.fence_pointer.is_some() && operation.instruction.flag("mmio") {
                let fence = self.memory.setting(self.model, FENCE).map_err(Error::new)?;
                let is_stored_now = fence.stored_by.is_some_and(|store| store.cycle == issue.cycle);
                self.awaits_fence = !(is_stored_now && fence.value == 1);
            }
        }
        self.settings_used
            .drain(..)
            .try_for_each(|writer| self.hazards.check_setting(writer, issue))?;
        self.writers.resize(self.writes.len(), issue);
        outcome.map_err(|cause| self.fault(issue.bundle, &cause))
    }

    /// Passes the taint of a stray read to an instruction's results, and warns if it is stored or
    /// steers the program.
    fn follow_strays(&mut self, issue: Issue, operation: &Operation, stray_read: Option<String>) {
        let predicate =
            operation.instruction.predicate.map(|predicate| Operand::Reg(predicate.reg));
        let origin = (stray_read
            .map(|cause| format!("in bundle {}, {cause}", issue.bundle).into()))
        .or_else(|| self.strays.find(operation.reads.iter().chain(&predicate)));
        self.strays.record(&self.writes[self.writers.len()..], origin.as_ref());
        let mnemonic = &*operation.instruction.mnemonic;
        if let (Some(origin), None) = (origin, &self.warning)
            && ["st_tnsr", "st_g", "jmp", "loop"].iter().any(|start| mnemonic.starts_with(start))
        {
            let message = format!(
                "bundle {} uses a value that `ld_g` read outside a tensor, and that is 0 here: {origin}",
                issue.bundle
            );
            let warning = Diagnostic::warning(Span::NONE, message);
            self.warning = Some(self.program.note_bundle(warning, issue.bundle));
        }
    }

    /// The cycle, the bundle, its text, and the start of each register that it wrote.
    fn trace_line(&self, cycle: u64, bundle: usize) -> String {
        let mut line = format!("{cycle:>6} {bundle:>5}  {}", self.program.text(bundle));
        for (index, write) in self.writes.iter().enumerate() {
            let Operand::Reg(reg) = write.place else { continue };
            let value = self.registers.get(reg);
            let words = |count| {
                itertools::join(value.0.iter().take(count).map(|word| format!("{word:08x}")), " ")
            };
            let shown = match reg.file {
                RegFile::Sp => (value.0[0] & 1).to_string(),
                RegFile::Vp => (0..16)
                    .map(|byte| if value.byte(byte) == 0 { "0" } else { "1" })
                    .chain([".."])
                    .collect(),
                RegFile::I => {
                    itertools::join(value.0[..DIMENSIONS].iter().map(|&word| word as i32), " ")
                }
                RegFile::V => words(4) + " ..",
                RegFile::Ad => {
                    format!("{:#x}", u64::from(value.0[1]) << 32 | u64::from(value.0[0]))
                }
                _ => words(1),
            };
            let _ = write!(line, "{} {reg} = {shown}", if index == 0 { "  //" } else { "," });
        }
        line + "\n"
    }
}

fn jump(step: &Step<'_>, program: &Program, loops: &[Loop]) -> Outcome<Flow> {
    let address = match program.bundles[step.issue.bundle].target {
        Some(address) => address,
        None if &*step.instruction.mnemonic == "jmpa" => step.scalar("target")? as usize,
        None => program
            .address(step.issue.bundle)
            .wrapping_add_signed(step.scalar("target")? as i32 as isize),
    };
    let target = program.bundle_at(address)?;
    if loops.last().is_some_and(|inner| !(inner.first..=inner.last).contains(&target)) {
        return unmodelled("a jump out of a hardware loop");
    }
    Ok(Flow::Jump(target))
}

/// A loop whose predicate is false is skipped, like one of no iterations.
fn start_loop(
    step: &Step<'_>,
    program: &Program,
    loops: &[Loop],
    first_counter: u8,
    enabled: bool,
) -> Outcome<Flow> {
    let here = step.issue.bundle;
    let (Some(end), &Operand::Compare(compare)) =
        (program.bundles[here].target, step.operand("compare")?)
    else {
        return Err("the loop ends outside the program".to_owned());
    };
    let (first, last) = (here + 2, program.bundle_at(end)? - 1);
    if last < first || loops.last().is_some_and(|outer| last > outer.last) {
        return Err(
            "a loop must end after its delay bundle, and inside any loop around it".to_owned()
        );
    }
    if loops.len() >= usize::from(LOOP_COUNTERS) {
        return Err(format!("hardware loops nest at most {LOOP_COUNTERS} deep"));
    }
    let [start, bound, stride] =
        ["start", "bound", "step"].map(|role| step.scalar(role).map(|bits| bits as i32));
    let next = Loop {
        counter: Reg::s(first_counter + loops.len() as u8),
        bound: bound?,
        step: stride?,
        compare,
        first,
        last,
    };
    let count = Some(start?).filter(|&count| enabled && next.continues_at(count));
    Ok(Flow::Loop(next, count))
}
