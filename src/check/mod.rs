//! Checks emitted Verilog against its source, with tools that share no code with the compiler.

mod formal;
mod miter;
pub(crate) mod network;
mod simulation;
mod stimulus;
mod tool;

use std::ops::Range;

use itertools::Itertools;

pub(crate) use formal::prove;
pub(crate) use simulation::{Engine, simulate};
pub(crate) use stimulus::Stimulus;

use crate::compile::Rtl;
use crate::ir::{Design, Direction, Simulator};
use crate::num::Bits;
use crate::rtl::{self, Example, Protocol, Style};
use crate::source::Result;

/// A compiled design, beside the source that it must agree with.
pub(crate) struct Subject<'a> {
    source: &'a Design,
    rtl: &'a Rtl,
    /// The evaluator of the unoptimised source, in its initial state.
    reference: Simulator,
    protocol: Protocol,
}

impl<'a> Subject<'a> {
    pub(crate) fn new(source: &'a Design, rtl: &'a Rtl) -> Result<Subject<'a>> {
        let reference = Simulator::new(source.clone())?;
        let protocol = protocol(&reference, rtl);
        Ok(Subject { source, rtl, reference, protocol })
    }

    pub(crate) fn reference(&self) -> &Simulator {
        &self.reference
    }

    /// A test bench that expects these results, and the name of its module.
    pub(crate) fn testbench(&self, examples: &[Example], style: Style) -> Result<(String, String)> {
        rtl::testbench(&self.rtl.design, &self.rtl.interfaces, &self.protocol, examples, style)
    }

    /// `a = bits[8]:0x1; b = bits[8]:0x2`, for some ports of the compiled module.
    fn describe(&self, places: &[usize], values: &[Bits]) -> String {
        let ports = places.iter().map(|&place| &self.rtl.design.top_module().ports[place]);
        ports
            .zip(values)
            .map(|(port, value)| format!("{} = {}", port.name, port.shape.format(value)))
            .join("; ")
    }
}

/// Sorts the ports of the compiled module. Pipelining adds control ports and may rename an
/// output, but it keeps the order of the rest.
fn protocol(reference: &Simulator, rtl: &Rtl) -> Protocol {
    let ports = &rtl.design.top_module().ports;
    let place = |name: &str| ports.iter().position(|port| port.name == name);
    let mut protocol = Protocol {
        clocks: reference
            .clocks()
            .filter(|clock| clock.width > 0)
            .filter_map(|clock| place(&clock.name))
            .collect(),
        is_sequential: reference.design().top_module().has_state(),
        ..Protocol::default()
    };
    if let Some(report) = &rtl.report {
        let control = &report.control;
        protocol = Protocol {
            clocks: protocol.clocks.into_iter().chain(control.clock).unique().collect(),
            reset: control.reset.map(|reset| (reset.place, reset.active_low)),
            input_valid: control.input_valid,
            input_ready: control.input_ready,
            output_valid: control.output_valid,
            output_ready: control.output_ready,
            latency: report.latency(),
            ..protocol
        };
    }
    let Protocol { input_valid, input_ready, output_valid, output_ready, .. } = protocol;
    let control = [
        input_valid,
        input_ready,
        output_valid,
        output_ready,
        protocol.reset.map(|(place, _)| place),
    ];
    let is_data = |&place: &usize| {
        ports[place].width > 0
            && !control.contains(&Some(place))
            && !protocol.clocks.contains(&place)
    };
    (protocol.inputs, protocol.outputs) = (0..ports.len())
        .filter(is_data)
        .partition(|&place| ports[place].direction == Direction::Input);
    protocol
}

/// The bits that each of some values has when they are packed, the first lowest.
fn fields(widths: impl Iterator<Item = u32>) -> impl Iterator<Item = Range<u32>> {
    widths.scan(0, |low, width| Some(std::mem::replace(low, *low + width)..*low))
}
