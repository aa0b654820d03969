//! A module whose one output is set when the compiled design and the direct translation differ.
//!
//! Its one input, `stimulus`, holds the design's inputs in order from bit 0 up, and then one bit
//! that says whether they are valid.

use cranelift_entity::EntityRef;
use itertools::Itertools;

use super::{Subject, fields};
use crate::compile::Rtl;
use crate::ir::Direction;

impl Subject<'_> {
    /// The inputs that a proof leaves free. The clocks of a design with state are among them.
    pub(super) fn free_inputs(&self) -> Vec<usize> {
        let clocks = self.protocol.clocks.iter().filter(|_| self.protocol.is_sequential);
        clocks.chain(&self.protocol.inputs).copied().collect()
    }

    pub(super) fn miter(&self, name: &str, direct: &Rtl) -> String {
        let (protocol, ports) = (&self.protocol, &self.rtl.design.top_module().ports);
        let mut signals = vec![String::new(); ports.len()];
        protocol.clocks.iter().for_each(|&place| signals[place] = "clock".to_owned());
        let mut connect = |bus: &str, places: &[usize]| {
            let mut top = 0;
            for (&place, field) in
                places.iter().zip(fields(places.iter().map(|&place| ports[place].width)))
            {
                (signals[place], top) =
                    (format!("{bus}[{}:{}]", field.end - 1, field.start), field.end);
            }
            top
        };
        let (inputs, outputs) =
            (connect("stimulus", &self.free_inputs()), connect("found", &protocol.outputs));
        let inactive = protocol
            .reset
            .map(|(place, active_low)| (place, if active_low { "1'b1" } else { "1'b0" }));
        let control = [
            (protocol.input_valid, "offered"),
            (protocol.input_ready, "ready"),
            (protocol.output_valid, "valid"),
            (protocol.output_ready, "1'b1"),
        ];
        for (place, signal) in
            control.into_iter().filter_map(|(place, signal)| Some((place?, signal))).chain(inactive)
        {
            signals[place] = signal.to_owned();
        }

        // The direct translation has the data ports in the same order, and of the rest only clocks.
        let (mut data_in, mut data_out) = (protocol.inputs.iter(), protocol.outputs.iter());
        let clock_named =
            |name: &str| protocol.clocks.iter().find(|&&clock| ports[clock].name == name);
        let is_clock = |name: &str| self.reference.clocks().any(|clock| clock.name == name);
        let direct_signals = direct.design.top_module().ports.iter().map(|port| {
            let place = match port.direction {
                _ if port.width == 0 => None,
                Direction::Input if is_clock(&port.name) => clock_named(&port.name),
                Direction::Input => data_in.next(),
                Direction::Output => data_out.next(),
            };
            place.map(|&place| signals[place].replace("found", "wanted")).unwrap_or_default()
        });
        let direct = instance(direct, "direct", direct_signals.collect());
        let compiled = instance(self.rtl, "compiled", signals);

        let tie =
            |place: Option<usize>, line: &'static str| if place.is_none() { line } else { "" };
        let ties = [
            tie(protocol.input_ready, "assign ready = 1'b1;"),
            tie(protocol.output_valid, "assign valid = was_offered;"),
            if outputs == 0 { "assign found = 1'b0, wanted = 1'b0;" } else { "" },
        ];
        let offered = if protocol.input_valid.is_some() {
            format!("stimulus[{inputs}]")
        } else {
            "1'b1".to_owned()
        };
        let (top, latency) = (outputs.max(1) - 1, protocol.latency);
        // A pipeline starts in any state at all, so what holds for its first row holds for each.
        let timing = match latency {
            0 => "wire is_due = 1'b1; always @* {was_offered, was_wanted} = {offered, wanted};"
                .to_owned(),
            _ => format!(
                "reg [{latency}:0] cycle = 1; wire is_due = cycle[{latency}];
  always @(posedge clock) cycle <= cycle << 1;
  always @(posedge clock) if (cycle[0]) {{was_offered, was_wanted}} <= {{offered, wanted}};"
            ),
        };
        format!(
            "module {name} (input clock, input [{inputs}:0] stimulus, output differs);
  wire [{top}:0] found, wanted;
  wire offered = {offered}, ready, valid;
  reg was_offered;
  reg [{top}:0] was_wanted;
  {direct}
  {compiled}
  {}
  {timing}
  assign differs = is_due && (!ready || valid != was_offered || valid && found != was_wanted);
endmodule
",
            ties.join(" ")
        )
    }
}

fn instance(rtl: &Rtl, name: &str, signals: Vec<String>) -> String {
    let interface = &rtl.interfaces[rtl.design.top.index()];
    let connected = interface.ports.iter().zip(signals).filter(|(_, signal)| !signal.is_empty());
    format!(
        "{} {name} ({});",
        interface.name,
        connected.map(|(port, signal)| format!(".{port}({signal})")).join(", ")
    )
}
