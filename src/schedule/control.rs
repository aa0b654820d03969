//! The ports that a pipeline adds.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::PipelineOptions;
use crate::ir::fifo::Clocking;
use crate::ir::procs::Boundary;
use crate::ir::{Builder, Direction, Module, Port};
use crate::source::{Error, Result, Span};

/// The ports that are not data, each by its place among the module's ports.
#[derive(Clone, Debug, Default)]
pub(crate) struct Control {
    pub(crate) clock: Option<usize>,
    pub(crate) reset: Option<ResetPort>,
    pub(crate) input_valid: Option<usize>,
    pub(crate) output_valid: Option<usize>,
    /// An output.
    pub(crate) input_ready: Option<usize>,
    /// An input.
    pub(crate) output_ready: Option<usize>,
    /// For a network of procs, the ports of its channels.
    pub(crate) boundary: Option<Arc<Boundary>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ResetPort {
    pub(crate) place: usize,
    pub(crate) active_low: bool,
    pub(crate) asynchronous: bool,
}

impl Control {
    /// What the port at this place is for, unless it is data.
    pub(super) fn role(&self, place: usize) -> Option<&'static str> {
        let roles = [
            (self.clock, "clock"),
            (self.reset.map(|reset| reset.place), "reset"),
            (self.input_valid, "input_valid"),
            (self.output_valid, "output_valid"),
            (self.input_ready, "input_ready"),
            (self.output_ready, "output_ready"),
        ];
        roles.into_iter().find_map(|(port, role)| (port == Some(place)).then_some(role))
    }
}

/// The place of the source's port that is the pipeline's clock too, where no state says which.
pub(super) fn find_named_clock(module: &Module, options: &PipelineOptions) -> Option<usize> {
    let is_clock = |port: &Port| port.is_clock && port.direction == Direction::Input;
    module.ports.iter().position(|port| is_clock(port) && port.name == options.clock_port())
}

/// Gives a new name to the output of a module that has only one.
pub(crate) fn rename_output(module: &mut Module, name: &str) -> Result<()> {
    let count = module.outputs().count();
    if count != 1 {
        let message = format!("--output-name needs one output, and `{}` has {count}", module.name);
        return Err(Error::at(module.span, message));
    }
    if name.is_empty() {
        return Err(Error::new("--output-name needs a name that is not empty"));
    }
    if let Some(port) = module.inputs().find(|port| port.name == name) {
        return Err(name_clash(name, "--output-name", port.span));
    }
    let outputs = module.ports.iter_mut().filter(|port| port.direction == Direction::Output);
    outputs.for_each(|port| port.name = name.to_owned());
    Ok(())
}

fn name_clash(name: &str, flag: &str, span: Span) -> Error {
    Error::at(span, format!("the pipeline would have two ports named `{name}`"))
        .with_note(format!("choose another name with {flag}"))
}

/// Renames the output and the source's `clock` if asked to, and
/// checks that no two ports will have one name.
pub(super) fn settle_names(
    module: &mut Module,
    clock: Option<usize>,
    options: &PipelineOptions,
) -> Result<()> {
    if let Some(name) = &options.output_name {
        rename_output(module, name)?;
    }
    let mut names = Vec::new();
    if clock.is_none() || options.clock_name.is_some() {
        names.push((options.clock_port(), "--clock-name"));
    }
    if let Some((place, name)) = clock.zip(options.clock_name.as_ref()) {
        module.ports[place].name.clone_from(name);
    }
    let renamed = clock.filter(|_| options.clock_name.is_some());
    let others = module.ports.iter().enumerate().filter(|&(place, _)| Some(place) != renamed);
    let optional = [
        (&options.reset, "--reset"),
        (&options.input_valid, "--input-valid"),
        (&options.output_valid, "--output-valid"),
        (&options.input_ready, "--input-ready"),
        (&options.output_ready, "--output-ready"),
    ];
    names.extend(optional.into_iter().filter_map(|(name, flag)| Some((name.as_deref()?, flag))));
    let mut taken: FxHashMap<&str, Span> =
        others.map(|(_, port)| (port.name.as_str(), port.span)).collect();
    for (name, flag) in names {
        if name.is_empty() {
            return Err(Error::new(format!("{flag} needs a name that is not empty")));
        }
        if let Some(span) = taken.insert(name, module.span) {
            return Err(name_clash(name, flag, span));
        }
    }
    Ok(())
}

/// Adds a port of one bit and returns its place. An output is still to be connected.
pub(crate) fn add_control_port(builder: &mut Builder, name: &str, direction: Direction) -> usize {
    let nothing = builder.zeros(1);
    match direction {
        Direction::Input => _ = builder.input(name, 1),
        Direction::Output => builder.output(name, nothing),
    }
    builder.module.ports.len() - 1
}

impl Control {
    /// Declares the reset if there is to be one, after the clock if it `needs_clock`.
    pub(crate) fn declare(
        builder: &mut Builder,
        options: &PipelineOptions,
        needs_clock: bool,
    ) -> Control {
        let clock =
            needs_clock.then(|| add_control_port(builder, options.clock_port(), Direction::Input));
        clock.into_iter().for_each(|place| builder.module.ports[place].is_clock = true);
        let reset = options.reset.as_ref().map(|name| ResetPort {
            place: add_control_port(builder, name, Direction::Input),
            active_low: options.reset_active_low,
            asynchronous: options.reset_asynchronous,
        });
        Control { clock, reset, ..Control::default() }
    }

    /// The nodes of its clock and its reset. With no clock, nothing may be clocked.
    pub(crate) fn clocking(&self, builder: &mut Builder, options: &PipelineOptions) -> Clocking {
        let never = builder.zeros(1);
        let node = |place: usize| builder.module.ports[place].node;
        let reset = self.reset.map(|reset| node(reset.place));
        Clocking { clock: self.clock.map_or(never, node), reset, style: options.reset_style() }
    }
}
