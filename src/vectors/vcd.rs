//! Waveforms, as Value Change Dumps.

use std::io;

use rustc_hash::FxHashSet;
use vcd::{IdCode, TimescaleUnit, Value, VarType};

use super::row::Row;
use crate::ir::{Design, Direction, Module, Port, Shape, Simulator};
use crate::num::Bits;
use crate::source::{Error, Result, Span};

/// The nanoseconds of one cycle.
const CYCLE: u64 = 10;

/// A signal of a waveform, by its place among those declared.
#[derive(Clone, Copy)]
pub(crate) struct SignalId(usize);

struct Signal {
    /// A signal of no bits has none, and is left out of the dump.
    code: Option<IdCode>,
    last_value: Option<Bits>,
}

/// A dump in memory. Its signals are declared first, and then changed in the order of time.
pub(crate) struct Waveform {
    writer: vcd::Writer<Vec<u8>>,
    signals: Vec<Signal>,
    names_in_scope: FxHashSet<String>,
}

fn write_fault(cause: io::Error) -> Error {
    Error::new(format!("cannot write the waveform: {cause}"))
}

/// A name that a viewer reads as one word.
fn sanitise_name(name: &str) -> String {
    name.replace(|letter: char| !letter.is_ascii_graphic() || "$[]".contains(letter), "_")
}

impl Waveform {
    /// Starts the declarations, in the scope of the whole design.
    pub(crate) fn new(name: &str) -> Result<Waveform> {
        let mut waveform = Waveform {
            writer: vcd::Writer::new(Vec::new()),
            signals: Vec::new(),
            names_in_scope: FxHashSet::default(),
        };
        waveform.writer.timescale(1, TimescaleUnit::NS).map_err(write_fault)?;
        waveform.open_scope(name).map(|()| waveform)
    }

    pub(crate) fn open_scope(&mut self, name: &str) -> Result<()> {
        self.names_in_scope.clear();
        self.writer.add_module(&sanitise_name(name)).map_err(write_fault)
    }

    pub(crate) fn close_scope(&mut self) -> Result<()> {
        self.writer.upscope().map_err(write_fault)
    }

    /// Declares a signal. A name that the scope has already gets a number.
    pub(crate) fn declare(&mut self, name: &str, width: u32) -> Result<SignalId> {
        let mut name = sanitise_name(name);
        if !self.names_in_scope.insert(name.clone()) {
            name = format!("{name}_{}", self.signals.len());
        }
        let code = (width > 0).then(|| self.writer.add_var(VarType::Wire, width, &name, None));
        self.signals
            .push(Signal { code: code.transpose().map_err(write_fault)?, last_value: None });
        Ok(SignalId(self.signals.len() - 1))
    }

    pub(crate) fn end_declarations(&mut self) -> Result<()> {
        self.writer.upscope().and_then(|()| self.writer.enddefinitions()).map_err(write_fault)
    }

    pub(crate) fn advance_to(&mut self, time: u64) -> Result<()> {
        self.writer.timestamp(time).map_err(write_fault)
    }

    pub(crate) fn set(&mut self, SignalId(at): SignalId, value: &Bits) -> Result<()> {
        let Signal { code: Some(code), last_value } = &mut self.signals[at] else { return Ok(()) };
        if last_value.replace(value.clone()).as_ref() == Some(value) {
            return Ok(());
        }
        let written = match value.width() {
            1 => self.writer.change_scalar(*code, value.bit(0)),
            width => self
                .writer
                .change_vector(*code, (0..width).rev().map(|bit| Value::from(value.bit(bit)))),
        };
        written.map_err(write_fault)
    }

    pub(crate) fn into_bytes(mut self) -> Vec<u8> {
        std::mem::take(self.writer.writer())
    }
}

/// Makes an output of each node that the source names, so that the simulator gives its value.
fn add_probes(module: &mut Module) {
    let is_port: FxHashSet<(_, &str)> =
        module.ports.iter().map(|port| (port.node, port.name.as_str())).collect();
    let named = module
        .nodes()
        .filter(|&node| module.label(node).is_given())
        .map(|node| (node, module.text(module.label(node))));
    let probes: Vec<Port> = named
        .filter(|named| !is_port.contains(named))
        .map(|(node, name)| {
            let (width, direction) = (module.width(node), Direction::Output);
            Port {
                name: name.to_owned(),
                direction,
                shape: Shape::Bits(width),
                width,
                node,
                is_clock: false,
                span: Span::NONE,
            }
        })
        .collect();
    module.ports.extend(probes);
}

/// The waveform of a design's ports and named values, with a cycle for each row.
pub(crate) fn trace_rows(design: Design, rows: &[Row]) -> Result<Vec<u8>> {
    let mut design = design.flatten()?;
    add_probes(&mut design.modules[design.top]);

    let mut waveform = Waveform::new(design.name())?;
    let mut simulator = Simulator::new(design)?;
    let mut declare = |port: &Port| waveform.declare(&port.name, port.width);
    let clocks: Vec<SignalId> = simulator.clocks().map(&mut declare).collect::<Result<_>>()?;
    let signals: Vec<SignalId> =
        simulator.inputs().chain(simulator.outputs()).map(declare).collect::<Result<_>>()?;
    waveform.end_declarations()?;
    // A row's values start with a rising edge, and the next edge takes them.
    for (cycle, row) in (0..).zip(rows) {
        let outputs = simulator.step(&row.inputs)?.outputs;
        waveform.advance_to(cycle * CYCLE)?;
        clocks.iter().try_for_each(|&clock| waveform.set(clock, &Bits::ones(1)))?;
        for (&signal, value) in signals.iter().zip(row.inputs.iter().chain(&outputs)) {
            waveform.set(signal, value)?;
        }
        waveform.advance_to(cycle * CYCLE + CYCLE / 2)?;
        clocks.iter().try_for_each(|&clock| waveform.set(clock, &Bits::zero(1)))?;
    }
    waveform.advance_to(rows.len() as u64 * CYCLE)?;
    Ok(waveform.into_bytes())
}
