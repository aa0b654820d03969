//! What the text must be, whatever it computes: readable, with the source's ports, and with one
//! driver for each bit.

use cranelift_entity::EntityRef;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::engine::{Reading, Simulation};
use super::text::{ModuleText, Name, PortText, Target, read_modules};
use crate::compile::Rtl;
use crate::ir::{Direction, Module};
use crate::rtl::Interface;
use crate::rtl::unescape;
use crate::source::{Error, Result, SourceFile, Sources};

/// Checks the text as synthesis and as a simulator read it. Returns whether those two differ.
pub(super) fn check_contract(rtl: &Rtl, simulation: &Simulation) -> Result<bool> {
    let hardware = simulation.preprocess(Reading::Synthesis)?;
    let simulated = simulation.preprocess(Reading::Simulation)?;
    let differs = !hardware.split_whitespace().eq(simulated.split_whitespace());
    check_reading(rtl, simulation, Reading::Synthesis, hardware)?;
    if differs {
        check_reading(rtl, simulation, Reading::Simulation, simulated)?;
    }
    simulation.check_syntax_of_properties()?;
    Ok(differs)
}

fn check_reading(rtl: &Rtl, simulation: &Simulation, reading: Reading, text: String) -> Result<()> {
    let file = Sources::default().add("<the Verilog>", text)?;
    let modules = read_modules(&file.text);
    let structure = check_ports(rtl, &modules, &file).and_then(|()| check_drivers(&modules, &file));
    // For bad syntax, the simulator's message is clearer than what our reader makes of the text.
    match simulation.elaborate(&write_probe(rtl, simulation.top()), reading) {
        Err(fault) if structure.is_ok() || fault.is_syntax => Err(fault.error),
        _ => structure,
    }
}

/// A module that connects each port of the top to a wire of the right width.
fn write_probe(rtl: &Rtl, name: &str) -> String {
    let interface = &rtl.interfaces[rtl.design.top.index()];
    let ports = rtl.design.top_module().ports.iter().zip(&interface.ports).enumerate();
    let ports = ports.filter(|(_, (port, _))| port.width > 0);
    let mut wires = ports
        .clone()
        .map(|(place, (port, _))| format!("  wire [{}:0] w{place};\n", port.width - 1));
    let mut connections = ports.map(|(place, (_, name))| format!("\n    .{name}(w{place})"));
    let (wires, connections) = (wires.join(""), connections.join(","));
    format!("module {name};\n{wires}  {} dut ({connections});\nendmodule\n", interface.name)
}

fn mismatch_error(file: &SourceFile, name: &Name, cause: String) -> Error {
    file.error(name.place.clone(), format!("mismatch: {cause}"))
}

fn check_ports(rtl: &Rtl, modules: &[ModuleText], file: &SourceFile) -> Result<()> {
    let by_name: FxHashMap<&str, &ModuleText> =
        modules.iter().map(|module| (module.name.text, module)).collect();
    for (module, interface) in rtl.design.modules.values().zip(&rtl.interfaces) {
        let name = unescape(&interface.name);
        match by_name.get(name) {
            _ if module.is_external => {}
            Some(text) => compare_ports(module, interface, text, file)?,
            None => {
                return Err(Error::new(format!("mismatch: the Verilog has no module `{name}`")));
            }
        }
    }
    Ok(())
}

fn compare_ports(
    module: &Module,
    interface: &Interface,
    text: &ModuleText,
    file: &SourceFile,
) -> Result<()> {
    let mut found: FxHashMap<&str, &PortText> =
        text.ports.iter().map(|port| (port.name.text, port)).collect();
    for (port, name) in module.ports.iter().zip(&interface.ports).filter(|(port, _)| port.width > 0)
    {
        let name = unescape(name);
        let Some(found) = found.remove(name) else {
            return Err(mismatch_error(
                file,
                &text.name,
                format!("this module has no port `{name}`"),
            ));
        };
        let wanted = if port.direction == Direction::Input { "input" } else { "output" };
        if found.direction != wanted {
            let cause = format!("`{name}` must be an {wanted}, and is an {}", found.direction);
            return Err(mismatch_error(file, &found.name, cause));
        }
    }
    match found.values().min_by_key(|port| port.name.place.start) {
        Some(PortText { name, .. }) => {
            Err(mismatch_error(file, name, format!("the source has no port `{}`", name.text)))
        }
        None => Ok(()),
    }
}

fn check_drivers(modules: &[ModuleText], file: &SourceFile) -> Result<()> {
    let mut by_name = FxHashMap::default();
    let mut by_position = FxHashMap::default();
    for module in modules {
        for (position, port) in module.ports.iter().enumerate() {
            by_name.insert((module.name.text, port.name.text), port.direction);
            by_position.insert((module.name.text, position), port.direction);
        }
    }
    for module in modules {
        let inputs = module.ports.iter().filter(|port| port.direction == "input");
        let inputs: Vec<Target> = inputs.map(|port| Target::whole(port.name.clone())).collect();
        let instance_outputs = module.connections.iter().filter(|connection| {
            let direction = match connection.port {
                Some(port) => by_name.get(&(connection.module, port)),
                None => by_position.get(&(connection.module, connection.position)),
            };
            direction == Some(&"output")
        });
        let drivers = module.drivers.iter().chain([&inputs]);
        let drivers = drivers.chain(instance_outputs.map(|connection| &connection.targets));
        if let Some([first, second]) = find_overlap(drivers) {
            let message = format!("mismatch: `{}` has two drivers", second.text);
            let error = Error::at(file.span(second.place.clone()), message);
            return Err(
                file.locate(error.with_note_at(file.span(first.place.clone()), "the other"))
            );
        }
    }
    Ok(())
}

/// Two places, in the order of the text, where different drivers write the same bit.
fn find_overlap<'t, 'a: 't>(
    drivers: impl Iterator<Item = &'t Vec<Target<'a>>>,
) -> Option<[&'t Name<'a>; 2]> {
    let writes = drivers
        .enumerate()
        .flat_map(|(driver, targets)| targets.iter().map(move |target| (driver, target)))
        .sorted_by_key(|(_, target)| (target.net.text, *target.bits.start()));
    // Of the writes so far to one net, the one that reaches the highest bit.
    let mut highest: Option<(usize, &Target)> = None;
    for (driver, target) in writes {
        match highest.filter(|(_, other)| other.net.text == target.net.text) {
            Some((owner, other)) if owner != driver && target.bits.start() <= other.bits.end() => {
                let mut places = [&other.net, &target.net];
                places.sort_by_key(|name| name.place.start);
                return Some(places);
            }
            Some((_, other)) if target.bits.end() <= other.bits.end() => {}
            _ => highest = Some((driver, target)),
        }
    }
    None
}
