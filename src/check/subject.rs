//! A compiled design beside its source, and what each of its ports is for.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::engine::Reading;
use crate::compile::Rtl;
use crate::ir::{Design, Direction, Module, Node, Op, Simulator};
use crate::num::Bits;
use crate::rtl::{self, Bench, Example, Protocol, Style};
use crate::source::{Error, Result};

/// A compiled design, beside the source that it must agree with.
pub(crate) struct Subject<'a> {
    pub(super) source: &'a Design,
    pub(super) rtl: &'a Rtl,
    /// The evaluator of the unoptimised source, in its initial state.
    pub(super) reference: Simulator,
    pub(super) protocol: Protocol,
}

impl<'a> Subject<'a> {
    pub(super) fn new(source: &'a Design, rtl: &'a Rtl) -> Result<Subject<'a>> {
        let reference = Simulator::new(source.clone())?;
        let mut protocol = clock_protocol(&reference, rtl);
        if let Some(report) = &rtl.report {
            let control = &report.control;
            protocol = Protocol {
                clocks: protocol.clocks.into_iter().chain(control.clock).unique().collect(),
                reset: control.reset.map(|reset| (reset.place, reset.active_low)),
                is_reset_asynchronous: control.reset.is_some_and(|reset| reset.asynchronous),
                input_valid: control.input_valid,
                input_ready: control.input_ready,
                output_valid: control.output_valid,
                output_ready: control.output_ready,
                latency: report.latency(),
                ..protocol
            };
        }
        Ok(Subject { source, rtl, reference, protocol: with_data_ports(protocol, rtl) })
    }

    /// The Verilog beside the netlist that it was emitted from, with no port but the clock set apart.
    pub(super) fn of_netlist(rtl: &'a Rtl) -> Result<Subject<'a>> {
        let reference = Simulator::new(rtl.design.clone())?;
        let protocol = with_data_ports(clock_protocol(&reference, rtl), rtl);
        Ok(Subject { source: &rtl.design, rtl, reference, protocol })
    }

    /// An evaluator of the source, in its initial state.
    pub(super) fn new_evaluator(&self) -> Result<Simulator> {
        Simulator::new(self.source.clone())
    }

    /// A test bench that expects these results.
    pub(super) fn write_bench(
        &self,
        examples: &[Example],
        style: Style,
        reading: Reading,
    ) -> Result<Bench> {
        let design = &self.rtl.design;
        // Outside a pipeline a check may watch the inputs between the edges.
        let is_watched = reading == Reading::Simulation
            && self.rtl.report.is_none()
            && design.modules.values().any(|module| !module.checks.is_empty());
        let disturbed = if is_watched { Vec::new() } else { self.sampled_inputs() };
        let protocol = Protocol { disturbed, ..self.protocol.clone() };
        rtl::testbench(design, &self.rtl.interfaces, &protocol, examples, style)
    }

    /// The inputs that can matter to the state only at the rising edge of a clock port.
    fn sampled_inputs(&self) -> Vec<usize> {
        let protocol = &self.protocol;
        if protocol.latency == 0 && !protocol.is_sequential {
            return Vec::new();
        }
        let module = self.reference.design().top_module();
        let is_always_read = nodes_read_between_edges(module);
        let data = protocol.inputs.iter().zip(self.reference.inputs());
        let data = data.filter(|(_, port)| !is_always_read[port.node]).map(|(&place, _)| place);
        let reset = protocol.reset.filter(|_| !protocol.is_reset_asynchronous);
        let control = [protocol.input_valid, protocol.output_ready, reset.map(|(place, _)| place)];
        data.chain(control.into_iter().flatten()).collect()
    }

    /// Adds the values of an example to an error.
    pub(super) fn with_example(&self, mut error: Error, example: &Example) -> Error {
        let inputs = self.describe_values(&self.protocol.inputs, &example.inputs);
        if !inputs.is_empty() {
            error = error.with_note(format!("the inputs are {inputs}"));
        }
        let outputs = self.describe_values(&self.protocol.outputs, &example.outputs);
        error.with_note(format!("the source gives {outputs}"))
    }

    /// `a = bits[8]:0x1; b = bits[8]:0x2`, for some ports of the compiled module.
    pub(super) fn describe_values(&self, places: &[usize], values: &[Bits]) -> String {
        let ports = places.iter().map(|&place| &self.rtl.design.top_module().ports[place]);
        ports
            .zip(values)
            .map(|(port, value)| format!("{} = {}", port.name, port.shape.format(value)))
            .join("; ")
    }
}

/// A protocol that has only the source's clocks.
fn clock_protocol(reference: &Simulator, rtl: &Rtl) -> Protocol {
    let ports = rtl.design.top_module().ports.iter();
    let places: FxHashMap<&str, usize> = ports.map(|port| port.name.as_str()).zip(0..).collect();
    let clocks = reference.clocks().filter(|clock| clock.width > 0);
    Protocol {
        clocks: clocks.filter_map(|clock| places.get(clock.name.as_str()).copied()).collect(),
        is_sequential: reference.design().top_module().has_state(),
        ..Protocol::default()
    }
}

/// Every port that has no other use is data. Pipelining adds control ports and may rename an
/// output, but it keeps the order of the rest.
fn with_data_ports(mut protocol: Protocol, rtl: &Rtl) -> Protocol {
    let ports = &rtl.design.top_module().ports;
    let Protocol { input_valid, input_ready, output_valid, output_ready, reset, .. } = protocol;
    let control =
        [input_valid, input_ready, output_valid, output_ready, reset.map(|reset| reset.0)];
    let taken: FxHashSet<&usize> = control.iter().flatten().chain(&protocol.clocks).collect();
    (protocol.inputs, protocol.outputs) = (0..ports.len())
        .filter(|place| ports[*place].width > 0 && !taken.contains(place))
        .partition(|&place| ports[place].direction == Direction::Input);
    protocol
}

/// The nodes that clocks, asynchronous resets, and state on a derived clock depend on.
fn nodes_read_between_edges(module: &Module) -> SecondaryMap<Node, bool> {
    let mut is_read = SecondaryMap::new();
    let is_derived = |clock: Node| !matches!(module.op(clock), Op::Input(_));
    for register in module.registers.values() {
        let reset = register.reset.filter(|reset| reset.asynchronous);
        let reset = reset.into_iter().flat_map(|reset| [reset.signal, reset.value]);
        let all = register.reads().filter(|_| is_derived(register.clock));
        reset.chain(all).for_each(|node| is_read[node] = true);
    }
    let writes = module.memories.values().flat_map(|memory| &memory.writes);
    for write in writes.filter(|write| is_derived(write.clock)) {
        write.reads().into_iter().for_each(|node| is_read[node] = true);
    }
    for node in module.nodes().rev() {
        if is_read[node] {
            module.operands(node).iter().for_each(|&operand| is_read[operand] = true);
        }
    }
    is_read
}

/// The bits that each of some values has when they are packed, the first lowest.
pub(super) fn packed_ranges(widths: impl Iterator<Item = u32>) -> impl Iterator<Item = Range<u32>> {
    widths.scan(0, |low, width| Some(std::mem::replace(low, *low + width)..*low))
}
