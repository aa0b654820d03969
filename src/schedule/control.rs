//! The ports that a pipeline adds, and the logic that says when each bank of registers loads.

use rustc_hash::FxHashMap;

use super::PipelineOptions;
use crate::ir::{Builder, Direction, Module, Node, Port, RegisterId, Reset, Stages};
use crate::num::Bits;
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

fn clock_name(options: &PipelineOptions) -> &str {
    options.clock_name.as_deref().unwrap_or("clk")
}

/// Whether a port of the source is the pipeline's clock already.
fn is_the_clock(port: &Port, options: &PipelineOptions) -> bool {
    port.is_clock && port.direction == Direction::Input && port.name == clock_name(options)
}

/// Renames the output if asked to, and checks that no two ports will have one name.
pub(super) fn settle_names(module: &mut Module, options: &PipelineOptions) -> Result<()> {
    let mut names = Vec::new();
    let mut renamed = None;
    if let Some(name) = &options.output_name {
        let count = module.outputs().count();
        if count != 1 {
            let message =
                format!("--output-name needs one output, and `{}` has {count}", module.name);
            return Err(Error::at(module.span, message));
        }
        renamed = module.ports.iter().position(|port| port.direction == Direction::Output);
        renamed.iter().for_each(|&place| module.ports[place].name.clone_from(name));
        names.push((name.as_str(), "--output-name"));
    }
    if !module.ports.iter().any(|port| is_the_clock(port, options)) {
        names.push((clock_name(options), "--clock-name"));
    }
    let optional = [
        (&options.reset, "--reset"),
        (&options.input_valid, "--input-valid"),
        (&options.output_valid, "--output-valid"),
        (&options.input_ready, "--input-ready"),
        (&options.output_ready, "--output-ready"),
    ];
    names.extend(optional.into_iter().filter_map(|(name, flag)| Some((name.as_deref()?, flag))));
    let others = module.ports.iter().enumerate().filter(|&(place, _)| Some(place) != renamed);
    let mut taken: FxHashMap<&str, Span> =
        others.map(|(_, port)| (port.name.as_str(), port.span)).collect();
    for (name, flag) in names {
        if name.is_empty() {
            return Err(Error::new(format!("{flag} needs a name that is not empty")));
        }
        if let Some(span) = taken.insert(name, module.span) {
            return Err(Error::at(
                span,
                format!("the pipeline would have two ports named `{name}`"),
            )
            .with_note(format!("choose another name with {flag}")));
        }
    }
    Ok(())
}

/// Declares the ports of a pipeline: clock, reset, the source's, and then the handshake. Returns
/// the place of each of the source's too. The outputs are still to be connected.
pub(super) fn declare_ports(
    builder: &mut Builder,
    source: &[Port],
    options: &PipelineOptions,
) -> (Control, Vec<usize>) {
    let add = |builder: &mut Builder, name: &str, direction| {
        let nothing = builder.zeros(1);
        match direction {
            Direction::Input => _ = builder.input(name, 1),
            Direction::Output => builder.output(name, nothing),
        }
        builder.module.ports.len() - 1
    };
    let mut control = Control::default();
    if !source.iter().any(|port| is_the_clock(port, options)) {
        let place = add(builder, clock_name(options), Direction::Input);
        builder.module.ports[place].is_clock = true;
        control.clock = Some(place);
    }
    control.reset = options.reset.as_ref().map(|name| ResetPort {
        place: add(builder, name, Direction::Input),
        active_low: options.reset_active_low,
        asynchronous: options.reset_asynchronous,
    });
    let mut places = Vec::new();
    for port in source {
        let place = builder.module.ports.len();
        builder.at_span(port.span);
        match port.direction {
            Direction::Input => _ = builder.shaped_input(&port.name, port.shape.clone()),
            Direction::Output => builder.shaped_output(&port.name, port.shape.clone(), port.node),
        }
        if is_the_clock(port, options) {
            builder.module.ports[place].is_clock = true;
            control.clock = Some(place);
        }
        places.push(place);
    }
    builder.at_span(Span::NONE);
    let mut optional =
        |name: &Option<String>, direction| Some(add(builder, name.as_ref()?, direction));
    control.input_valid = optional(&options.input_valid, Direction::Input);
    control.input_ready = optional(&options.input_ready, Direction::Output);
    control.output_valid = optional(&options.output_valid, Direction::Output);
    control.output_ready = optional(&options.output_ready, Direction::Input);
    (control, places)
}

/// The clock, reset and flow of items. Bank `k` is the registers at the end of section `k`.
pub(super) struct Flow {
    clock: Node,
    /// Its value is still to be set.
    reset: Option<Reset>,
    resets_data: bool,
    has_valid: bool,
    /// Whether each section holds an item.
    valid: Vec<Node>,
    /// Whether what each section holds moves on at the next edge.
    ready: Vec<Node>,
}

impl Flow {
    /// Builds the valid and ready chains, and connects the handshake's outputs.
    pub(super) fn new(
        builder: &mut Builder,
        control: &Control,
        options: &PipelineOptions,
        layout: &mut Stages,
    ) -> Flow {
        let banks = layout.headings.len() - 1;
        let always = builder.ones(1);
        let ports = &builder.module.ports;
        let input = |place: Option<usize>| place.map_or(always, |place| ports[place].node);
        let reset = control.reset.map(|ResetPort { place, active_low, asynchronous }| Reset {
            signal: ports[place].node,
            value: always,
            asynchronous,
            active_low,
        });
        let mut flow = Flow {
            clock: input(control.clock),
            reset,
            resets_data: options.reset_data_path,
            has_valid: control.input_valid.is_some(),
            valid: vec![input(control.input_valid)],
            ready: vec![input(control.output_ready); banks + 1],
        };
        // Without a valid signal the same chain keeps checks quiet until the pipeline has filled.
        // Nothing else reads it then, so it makes no hardware.
        let suffix = if flow.has_valid { "valid" } else { "filled" };
        let registers: Vec<_> = (0..banks).map(|_| builder.register(1)).collect();
        for (bank, &(_, output)) in registers.iter().enumerate() {
            builder.name(output, &format!("{}{suffix}", layout.register_prefixes[bank]));
            layout.section[output] = bank as u32;
            flow.valid.push(output);
        }
        for (bank, &(id, output)) in registers.iter().enumerate().rev() {
            if control.output_ready.is_some() {
                // A bank takes an item if it is empty or is passing its own on, so bubbles close.
                let is_empty = builder.not(output);
                flow.ready[bank] = builder.or(is_empty, flow.ready[bank + 1]);
                builder.name(flow.ready[bank], &format!("{}ready", layout.register_prefixes[bank]));
            }
            flow.connect(builder, id, flow.valid[bank], flow.ready[bank], true);
            builder.module.registers[id].initial = (!flow.has_valid).then(|| Bits::zero(1));
        }
        let outputs =
            [(control.output_valid, flow.valid[banks]), (control.input_ready, flow.ready[0])];
        for (place, node) in outputs {
            place.into_iter().for_each(|place| builder.module.ports[place].node = node);
        }
        flow
    }

    fn connect(
        &self,
        builder: &mut Builder,
        id: RegisterId,
        next: Node,
        enable: Node,
        resets: bool,
    ) {
        let reset = self.reset.filter(|_| resets);
        let reset = reset.map(|reset| Reset { value: builder.zeros(builder.width(next)), ..reset });
        let enable = Some(enable).filter(|&enable| builder.as_constant(enable).is_none());
        let register = &mut builder.module.registers[id];
        (register.next, register.clock, register.enable) = (next, self.clock, enable);
        register.reset = reset;
    }

    /// Whether a bank's data registers load at the next edge.
    pub(super) fn loads(&self, builder: &mut Builder, bank: usize) -> Node {
        match self.has_valid {
            true => builder.and(self.valid[bank], self.ready[bank]),
            false => builder.ones(1),
        }
    }

    /// A data register that loads `next` when `loads` is set.
    pub(super) fn delay(&self, builder: &mut Builder, next: Node, loads: Node) -> Node {
        let (id, output) = builder.register(builder.width(next));
        self.connect(builder, id, next, loads, self.resets_data);
        output
    }

    /// Whether an item leaves a section at the next edge: its checks fire then, and so only once.
    pub(super) fn passes(&self, builder: &mut Builder, section: usize) -> Node {
        let passes = builder.and(self.valid[section], self.ready[section]);
        let Some(reset) = self.reset else { return passes };
        let is_running = if reset.active_low { reset.signal } else { builder.not(reset.signal) };
        builder.and(passes, is_running)
    }
}
