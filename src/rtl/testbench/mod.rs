//! A self-checking test bench, as its template sees it.

mod clearing;

use cranelift_entity::EntityRef;
use serde_json::{Value, json};

use super::expression::constant;
use super::interface::Interface;
use super::layout::Lines;
use super::names::Names;
use super::{Style, Templates, view};
use crate::ir::Design;
use crate::num::Bits;
use crate::source::Result;
use clearing::clearing;

/// What each port of a top module is for, by its place among the ports.
#[derive(Clone, Debug, Default)]
pub(crate) struct Protocol {
    pub(crate) inputs: Vec<usize>,
    pub(crate) outputs: Vec<usize>,
    pub(crate) clocks: Vec<usize>,
    /// The reset of a pipeline, and whether it is active low.
    pub(crate) reset: Option<(usize, bool)>,
    pub(crate) is_reset_asynchronous: bool,
    pub(crate) input_valid: Option<usize>,
    pub(crate) input_ready: Option<usize>,
    pub(crate) output_valid: Option<usize>,
    pub(crate) output_ready: Option<usize>,
    /// The cycles from a row's inputs to its outputs, when nothing stalls.
    pub(crate) latency: u32,
    /// Whether the source has state, so that a row's outputs depend on the rows before it.
    pub(crate) is_sequential: bool,
    /// The inputs to invert between two rising edges, which must change nothing.
    pub(crate) disturbed: Vec<usize>,
}

/// The inputs of one row, and the outputs that they must give.
#[derive(Clone, Debug)]
pub(crate) struct Example {
    pub(crate) inputs: Vec<Bits>,
    pub(crate) outputs: Vec<Bits>,
}

/// A test bench.
pub(crate) struct Bench {
    pub(crate) text: String,
    /// The name of its module.
    pub(crate) module: String,
}

/// A bench that applies each example and compares the outputs.
pub(crate) fn testbench(
    design: &Design,
    interfaces: &[Interface],
    protocol: &Protocol,
    examples: &[Example],
    style: Style,
) -> Result<Bench> {
    let (module, interface) = (design.top_module(), &interfaces[design.top.index()]);
    let name = unused_module_name(interfaces, &format!("{}_tb", super::unescape(&interface.name)));
    let mut names = Names::default();
    // The bench's own names have neither prefix, so they cannot clash with these.
    let mut signal = |place: usize| names.fresh(&format!("dut_{:.60}", module.ports[place].name));
    let mut signals: Vec<String> = (0..module.ports.len()).map(&mut signal).collect();
    protocol.clocks.iter().for_each(|&place| signals[place] = "clock".to_owned());

    let data = |places: &[usize]| {
        Value::from_iter(places.iter().map(|&place| {
            let (signal, width) = (&signals[place], module.ports[place].width);
            json!({ "signal": signal, "rows": format!("rows_{}", &signal[4..]), "width": width, "range": view::range(width) })
        }))
    };
    let mut rows = Lines::default();
    for (row, example) in (0u64..).zip(examples) {
        let places = protocol.inputs.iter().chain(&protocol.outputs);
        rows.begin(2).open(2);
        for (count, (&place, value)) in
            places.zip(example.inputs.iter().chain(&example.outputs)).enumerate()
        {
            rows.open(0);
            if count > 0 {
                rows.space();
            }
            constant(
                rows.push("rows_").push(&signals[place][4..]).push("[").number(row).push("] = "),
                value,
            );
            rows.push(";").close();
        }
        rows.close().end();
    }
    let connected = module
        .ports
        .iter()
        .zip(&interface.ports)
        .zip(&signals)
        .filter(|((port, _), _)| port.width > 0);
    let control = |place: Option<usize>| place.map(|place| &signals[place]);

    let mut variables = view::header(design, interfaces, style);
    variables["bench"] = json!({
        "name": name,
        "count": examples.len(),
        "latency": protocol.latency,
        "inputs": data(&protocol.inputs),
        "outputs": data(&protocol.outputs),
        "connections": Value::from_iter(connected.map(|((_, port), signal)| json!({ "port": port, "value": signal }))),
        "reset": protocol.reset.map(|(place, active_low)| json!({ "name": signals[place], "active_low": active_low, "asynchronous": protocol.is_reset_asynchronous })),
        "has_state": protocol.is_sequential,
        "disturbed": protocol.disturbed.iter().map(|&place| &signals[place]).collect::<Vec<_>>(),
        "input_valid": control(protocol.input_valid),
        "input_ready": control(protocol.input_ready),
        "output_valid": control(protocol.output_valid),
        "output_ready": control(protocol.output_ready),
        "clearing": if protocol.is_sequential { clearing(design, interfaces) } else { String::new() },
    });
    variables["bench"]["rows"] = rows.into_text().into();
    let templates = Templates::load(style.templates, &["header.tera", "testbench.tera"])?;
    Ok(Bench { text: templates.render("testbench.tera", variables)?, module: name })
}

/// A plain identifier like `wanted` that no module of the design has.
pub(crate) fn unused_module_name(interfaces: &[Interface], wanted: &str) -> String {
    let mut names = Names::default();
    loop {
        let name = names.fresh(wanted);
        if interfaces.iter().all(|interface| interface.name != name) {
            return name;
        }
    }
}
