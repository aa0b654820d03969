//! The two steps of a proof, and what the user is told of each.

use std::time::{Duration, Instant};

use cranelift_entity::EntityRef;
use itertools::Itertools;

use super::graph::{FALSE, TRUE};
use super::induction::{Outcome, compare};
use super::legs::{Leg, compare_by_legs, read_leg};
use super::machine::{Home, Machine, StateBit};
use super::miter::Trace;
use super::netlist::{Ports, read_module};
use super::pipeline::{Pipeline, Place};
use super::sweep::Tally;
use super::unroll::{Scenario, search};
use super::verilog::{Port, read_verilog};
use super::window::Effort;
use super::words::Word;
use crate::compile::Rtl;
use crate::ir::{Design, Direction, Module, Simulator};
use crate::num::Bits;
use crate::rtl::{Protocol, unescape};
use crate::source::{Error, Result};

/// The most cycles of a counterexample that an error shows.
const SHOWN_CYCLES: usize = 100;

/// A larger netlist is compared with its source directly, as all the legs are held at once.
const MOST_GATES_FOR_LEGS: usize = 300_000;

/// A compiled netlist, ready to be compared with its source and with its Verilog.
pub(crate) struct Proof<'a> {
    rtl: &'a Rtl,
    protocol: &'a Protocol,
    flat: Design,
    /// The machine's inputs are the clocks, the data, and then the control. Its outputs are the
    /// data, and then the control.
    ports: Ports,
    machine: Machine,
    limit: Duration,
    deadline: Instant,
}

/// What is compared with what.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    NetlistWithSource,
    VerilogWithNetlist,
}

/// The clocks of the source and then its data inputs, and its outputs.
fn source_ports(reference: &Simulator) -> Ports {
    let ports = &reference.design().top_module().ports;
    let is_clock = |place: usize| reference.clocks().any(|clock| clock.node == ports[place].node);
    let places = (0..ports.len()).filter(|&place| ports[place].width > 0);
    let (mut inputs, outputs): (Vec<usize>, Vec<usize>) =
        places.partition(|&place| ports[place].direction == Direction::Input);
    inputs.sort_by_key(|&place| !is_clock(place));
    Ports { inputs, outputs }
}

impl<'a> Proof<'a> {
    /// The time limit starts now, and is for both steps together.
    pub(crate) fn new(rtl: &'a Rtl, protocol: &'a Protocol, limit: Duration) -> Result<Proof<'a>> {
        let now = Instant::now();
        let deadline = now.checked_add(limit).unwrap_or(now + Duration::from_secs(u32::MAX.into()));
        let flat = rtl.design.clone().flatten()?;
        let module = flat.top_module();
        let is_bound =
            |id| module.annotations.instances.get(&id).is_some_and(|notes| notes.is_bound);
        if let Some((_, instance)) = module.instances.iter().find(|&(id, _)| !is_bound(id)) {
            let message = "undecided: a proof cannot see into an external module";
            return Err(Error::at(instance.span, message));
        }
        let Protocol { reset, input_valid, output_ready, output_valid, input_ready, .. } =
            *protocol;
        let control =
            [reset.map(|(place, _)| place), input_valid, output_ready].into_iter().flatten();
        let inputs: Vec<usize> =
            protocol.clocks.iter().chain(&protocol.inputs).copied().chain(control).collect();
        let control = [output_valid, input_ready].into_iter().flatten();
        let outputs: Vec<usize> = protocol.outputs.iter().copied().chain(control).collect();
        let ports = Ports { inputs, outputs };
        let machine = read_module(module, &ports)?;
        Ok(Proof { rtl, protocol, flat, ports, machine, limit, deadline })
    }

    fn module(&self) -> &Module {
        self.flat.top_module()
    }

    /// Proves the Verilog equal to the netlist, at every port and in every cycle. `rtlil` is what
    /// Yosys has made of it.
    pub(crate) fn check_verilog(&self, rtlil: &str) -> Result<Tally> {
        let interface = &self.rtl.interfaces[self.rtl.design.top.index()];
        let port = |&place: &usize| Port {
            name: unescape(&interface.ports[place]).to_owned(),
            width: self.module().ports[place].width as usize,
        };
        let [inputs, outputs] = [&self.ports.inputs, &self.ports.outputs]
            .map(|places| places.iter().map(port).collect_vec());
        let verilog = read_verilog(rtlil, unescape(&interface.name), &inputs, &outputs)?;
        let scenario = self.steady_scenario();
        let outcome = compare([&self.machine, &verilog], &scenario, self.deadline);
        self.explain(outcome, Step::VerilogWithNetlist, &scenario).map_err(|error| {
            let is_asynchronous = verilog.has_asynchronous_state();
            if verilog.has_falling_edge() && !self.machine.has_falling_edge() {
                error.with_note("the Verilog has state that is not clocked by the rising edge")
            } else if is_asynchronous == self.machine.has_asynchronous_state() {
                error
            } else if is_asynchronous {
                error.with_note("the Verilog has a latch or an asynchronous reset, and should not")
            } else {
                error.with_note("the Verilog lacks an asynchronous reset")
            }
        })
    }

    /// Proves that the netlist gives for each item what the source gives. `find_waypoints` gives flat
    /// modules with the source's ports, which are likely to equal both. It runs only if they can help.
    pub(crate) fn check_netlist(
        &self,
        reference: &Simulator,
        find_waypoints: impl FnOnce() -> Vec<Module>,
    ) -> Result<Tally> {
        let module = reference.design().top_module();
        let source = self.adapt(read_module(module, &source_ports(reference))?, reference)?;
        let widths = |words: &[Word]| words.iter().map(Vec::len).collect_vec();
        let data_inputs = self.protocol.clocks.len() + self.protocol.inputs.len();
        if widths(&source.inputs) != widths(&self.machine.inputs[..data_inputs])
            || widths(&source.outputs)
                != widths(&self.machine.outputs[..self.protocol.outputs.len()])
        {
            return Err(Error::new(
                "undecided: the ports of the netlist are not those of the source",
            ));
        }
        let joined =
            self.rtl.report.as_ref().map(|_| self.describe_pipeline().collapse(self.deadline));
        let joined = match joined.transpose() {
            Ok(joined) => joined,
            Err(doubt) => return Err(self.refute_pipeline(source).unwrap_or(doubt)),
        };
        let scenario = Scenario { clocks: self.protocol.clocks.len(), ..Scenario::default() };
        let netlist = joined.as_ref().unwrap_or(&self.machine);
        let takes_legs = module.memories.is_empty() && netlist.graph.len() <= MOST_GATES_FOR_LEGS;
        let waypoints = if takes_legs { find_waypoints() } else { Vec::new() };
        let legs = self.read_legs(reference, &waypoints, netlist).unwrap_or_default();
        let outcome = compare_by_legs([&source, netlist], &legs, &scenario, self.deadline);
        self.explain(outcome, Step::NetlistWithSource, &scenario)
    }

    /// The way from the source over the waypoints to the netlist.
    fn read_legs(
        &self,
        reference: &Simulator,
        waypoints: &[Module],
        netlist: &Machine,
    ) -> Result<Vec<Leg>> {
        let (source, ports) = (reference.design().top_module(), source_ports(reference));
        let shape = |module: &Module| {
            module.ports.iter().map(|port| (port.direction, port.width)).collect_vec()
        };
        let fits = |module: &Module| module.memories.is_empty() && shape(module) == shape(source);
        let stops = || std::iter::once(source).chain(waypoints);
        let Some(last) = waypoints.last().filter(|_| stops().all(fits)) else {
            return Ok(Vec::new());
        };
        let effort =
            Effort { gates: 1_000, deadline: Some(self.deadline), ..Effort::unbounded(1_000) };
        let mut legs = Vec::new();
        for (guide, module) in stops().tuple_windows() {
            let Leg { machines: [first, second], tally } =
                read_leg([guide, module], &ports, effort)?;
            legs.push(Leg {
                machines: [self.adapt(first, reference)?, self.adapt(second, reference)?],
                tally,
            });
        }
        let last = self.adapt(read_module(last, &ports)?, reference)?;
        legs.push(Leg { machines: [last, netlist.clone()], tally: Tally::default() });
        Ok(legs)
    }

    /// A counterexample, if even a steady run of the pipeline does not give the source's results.
    fn refute_pipeline(&self, mut source: Machine) -> Option<Error> {
        let scenario = self.steady_scenario();
        let clock = self.rtl.report.as_ref()?.control.clock;
        let clock =
            source.inputs[self.ports.inputs.iter().position(|&place| Some(place) == clock)?][0];
        source.delay_outputs(clock, scenario.latency);
        scenario.steady.iter().for_each(|_| source.inputs.push(source.graph.leaves(1)));
        let scenario = Scenario { is_only_steady: true, ..scenario };
        let trace = search([&source, &self.machine], &scenario, 1, self.deadline)?;
        self.explain(Outcome::Different(trace), Step::NetlistWithSource, &scenario).err()
    }

    fn steady_scenario(&self) -> Scenario {
        let Protocol { reset, input_valid, output_ready, latency, .. } = *self.protocol;
        let levels = [
            reset.map(|(_, is_low)| is_low),
            input_valid.map(|_| true),
            output_ready.map(|_| true),
        ];
        Scenario {
            clocks: self.protocol.clocks.len(),
            steady: levels.into_iter().flatten().collect(),
            is_only_steady: false,
            latency: latency as usize,
        }
    }

    /// Gives a machine with the source's ports the netlist's clocks, and its kind of reset.
    fn adapt(&self, mut machine: Machine, reference: &Simulator) -> Result<Machine> {
        let source = reference.design().top_module();
        let counted = reference.clocks().filter(|clock| clock.width > 0).count();
        // A pipeline's own clock comes after those of the source.
        for _ in counted..self.protocol.clocks.len() {
            let clock = machine.graph.leaves(1);
            machine.inputs.insert(counted, clock);
        }
        if self.rtl.report.is_none() || !machine.has_asynchronous_state() {
            return Ok(machine);
        }
        machine.sample_resets().ok_or_else(|| {
            Error::at(source.span, "undecided: one asynchronous reset depends on another")
        })
    }

    fn describe_pipeline(&self) -> Pipeline<'_> {
        let (machine, protocol, module) = (&self.machine, self.protocol, self.module());
        let find = |places: &[usize], place: Option<usize>| {
            places.iter().position(|&own| Some(own) == place)
        };
        let input = |place| find(&self.ports.inputs, place).map(|index| machine.inputs[index][0]);
        let output =
            |place| find(&self.ports.outputs, place).map(|index| machine.outputs[index][0]);
        let control = self.rtl.report.as_ref().map(|report| &report.control);
        let place = |bit: &StateBit| match bit.home {
            Home::Register(id) => {
                let output = module.registers[id].output;
                let name = module.text(module.label(output));
                let is_named_valid = name.ends_with("_valid") || name.ends_with("_filled");
                Place { stage: module.section(output), is_named_valid, is_reset: true }
            }
            Home::Memory(id) => {
                let nodes = module.memories[id].writes.iter().map(|write| write.enable);
                let stage = nodes.map(|node| module.section(node)).max().unwrap_or(0);
                Place { stage, is_named_valid: false, is_reset: false }
            }
            Home::None => unreachable!("the machine was read from the netlist"),
        };
        let reset = protocol.reset.and_then(|(place, is_low)| Some(input(Some(place))? ^ is_low));
        Pipeline {
            machine,
            data_inputs: protocol.clocks.len() + protocol.inputs.len(),
            data_outputs: protocol.outputs.len(),
            latency: protocol.latency as usize,
            clock: input(control.and_then(|control| control.clock)).unwrap_or(FALSE),
            reset: reset.unwrap_or(FALSE),
            is_reset_asynchronous: protocol.is_reset_asynchronous,
            input_valid: input(protocol.input_valid).unwrap_or(TRUE),
            output_ready: input(protocol.output_ready).unwrap_or(TRUE),
            output_valid: output(protocol.output_valid),
            input_ready: output(protocol.input_ready),
            places: machine.state.iter().map(place).collect(),
        }
    }

    /// What "proved" rests on, given the tallies of the netlist and of the Verilog.
    pub(crate) fn verdict(&self, netlist: Tally, verilog: Tally) -> String {
        let methods = |tally: Tally| {
            let counts = [
                (tally.by_algebra, "polynomials"),
                (tally.by_sat, "SAT"),
                (tally.by_all_inputs, "trying all inputs"),
            ];
            let used = counts.into_iter().filter(|&(count, _)| count > 0);
            let used = used.map(|(count, method)| format!("{count} by {method}")).join(", ");
            if used.is_empty() {
                "gate for gate".to_owned()
            } else {
                format!("bits matched: {used}")
            }
        };
        let mut lines = vec![
            "proved: the Verilog equals the direct translation of the source".to_owned(),
            format!("- The netlist equals the source ({}).", methods(netlist)),
        ];
        if self.rtl.report.is_some() {
            let stalls =
                if self.protocol.output_ready.is_some() { ", under any stalls" } else { "" };
            let latency = self.protocol.latency;
            lines.push(format!(
                "- Its pipeline keeps each item in step, with latency {latency}{stalls}."
            ));
        }
        lines.push(format!(
            "- The Verilog equals the netlist at every port ({}).",
            methods(verilog)
        ));
        if self.machine.state.iter().any(|bit| bit.initial.is_none()) {
            lines.push("- State with no initial value starts at zero, as in `eval`.".to_owned());
        }
        lines.push(
            "It rests on the front end, Yosys's reading of the Verilog, and the prover.".to_owned(),
        );
        lines.join("\n")
    }

    fn explain(&self, outcome: Outcome, step: Step, scenario: &Scenario) -> Result<Tally> {
        let (subject, standard) = match step {
            Step::NetlistWithSource => ("the netlist", "the source"),
            Step::VerilogWithNetlist => ("the Verilog", "its netlist"),
        };
        let port = |output: usize| &self.module().ports[self.ports.outputs[output]];
        let undecided = |output: usize| {
            let name = &port(output).name;
            Error::new(format!(
                "undecided: `{name}` of {subject} was not shown equal to {standard}"
            ))
        };
        let place_of = |output: usize, error: Error| {
            error.or_at(self.module().span(port(output).node)).or_at(port(output).span)
        };
        Err(match outcome {
            Outcome::Equal(tally) => return Ok(tally),
            Outcome::Different(trace) => {
                let port = port(trace.output);
                let [found, wanted] =
                    [&trace.found, &trace.wanted].map(|bits| port.shape.format(bits));
                let message = format!(
                    "counterexample: `{}` is {found} in {subject}, and {wanted} in {standard}",
                    port.name
                );
                self.add_inputs(Error::new(message), &trace, scenario)
            }
            Outcome::OutOfTime { output, span } => place_of(output, undecided(output).or_at(span))
                .with_note(format!(
                    "the proof did not end in {} s (--time-limit)",
                    self.limit.as_secs()
                )),
            Outcome::Unmatched { output } => place_of(output, undecided(output)).with_note(
                "their registers do not match, though no inputs were found that show it",
            ),
            Outcome::Uninitialised => Error::new(format!(
                "mismatch: {subject} has state with no initial value, which {standard} does not"
            )),
        })
    }

    /// Adds the inputs of a counterexample, in a form that `eval` takes if it can replay them.
    fn add_inputs(&self, error: Error, trace: &Trace, scenario: &Scenario) -> Error {
        let ports = |count: usize| {
            self.ports.inputs[scenario.clocks..count]
                .iter()
                .map(|&place| &self.module().ports[place])
        };
        let data = scenario.clocks + self.protocol.inputs.len();
        let is_steady = |row: &Vec<Bits>| {
            row[data..].iter().zip(&scenario.steady).all(|(bits, &level)| bits.bit(0) == level)
        };
        let items = trace.rows.len().saturating_sub(scenario.latency);
        let replays = items > 0
            && trace.output < self.protocol.outputs.len()
            && !trace.is_clock_high
            && trace.rows.iter().all(is_steady);
        let mut error = error;
        if replays && !self.protocol.is_sequential {
            let values = || ports(data).zip(&trace.rows[items - 1][scenario.clocks..]);
            let mut named =
                values().map(|(port, bits)| format!("{} = {}", port.name, port.shape.format(bits)));
            let mut plain = values().map(|(port, bits)| port.shape.format(bits));
            error = error
                .with_note(format!("the inputs are {}", named.join("; ")))
                .with_note(format!("to replay them: eval --input '{}'", plain.join("; ")));
            if trace.rows.len() == 1 {
                return error;
            }
        }
        let shown = if replays { data } else { self.ports.inputs.len() };
        let first = trace.rows.len().saturating_sub(SHOWN_CYCLES);
        let hex = |bits: &Bits| format!("{:x}", bits.to_biguint());
        let mut rows = trace.rows[first..]
            .iter()
            .map(|row| row[scenario.clocks..shown].iter().map(hex).join(" "));
        let moment = if trace.is_clock_high { "while the clock is high in" } else { "in" };
        let purpose = if replays {
            format!(", as the result of row {items} under `eval --vectors`")
        } else {
            String::new()
        };
        let start = if first == 0 { "power-up".to_owned() } else { format!("cycle {}", first + 1) };
        error.with_note(format!(
            "it is so {moment} the last of these cycles from {start}{purpose}:\n# {}\n{}",
            ports(shown).map(|port| &port.name).join(" "),
            rows.join("\n")
        ))
    }
}
