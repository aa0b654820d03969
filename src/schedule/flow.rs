//! The flow of items through the pipeline of a function: valid bits, back-pressure and stalls.

use super::PipelineOptions;
use super::control::{Control, add_control_port};
use super::controller::{Controller, Motion, build_in_section};
use crate::ir::fifo::{Clocking, Load};
use crate::ir::{Builder, Direction, Node, Op, Port, Stages};
use crate::num::Bits;
use crate::source::Span;

/// Room for one item beside a path, so that the ready before it comes from a register.
struct Skid {
    is_full: Node,
    words: Vec<SkidWord>,
}

/// A register of a skid, and the data that it catches.
struct SkidWord {
    register: Node,
    data: Node,
}

impl Skid {
    fn new(builder: &mut Builder, name: &str) -> Skid {
        Skid { is_full: Clocking::declare(builder, name, 1), words: Vec::new() }
    }

    /// The data after the skid: the item that it holds if it is full, and otherwise `data`.
    fn pass(&mut self, builder: &mut Builder, port_name: &str, data: Node) -> Node {
        if builder.as_constant(data).is_some() {
            return data;
        }
        let word = Clocking::declare(builder, &format!("{port_name}_skid"), builder.width(data));
        self.words.push(SkidWord { register: word, data });
        builder.mux(self.is_full, word, data)
    }

    /// Catches an item that is `offered` after the skid, and not taken.
    fn connect(&self, builder: &mut Builder, clocking: Clocking, offered: Node, is_taken: Node) {
        let (is_refused, is_empty) = (builder.not(is_taken), builder.not(self.is_full));
        let waits = builder.and(offered, is_refused);
        clocking.connect_control(builder, self.is_full, Load::always(waits));
        for &SkidWord { register, data } in &self.words {
            clocking.connect_data(builder, register, Load::when(is_empty, data));
        }
    }
}

/// Bank `k` is the registers at the end of section `k`.
pub(super) struct Flow<'a> {
    options: &'a PipelineOptions,
    /// The place of the source's port that is the clock.
    source_clock: Option<usize>,
    /// For each section, the last one that must be empty before an item may leave it.
    reach: Vec<u32>,
    pub(super) control: Control,
    /// The place of each port of the source.
    places: Vec<usize>,
    /// Whether each section holds an item that may go, and whether the next would take it.
    valid: Vec<Node>,
    ready: Vec<Node>,
    /// Whether an item at the inputs is taken, as seen after the skid.
    input_is_taken: Option<Node>,
    offered_input: Option<Node>,
    input_skid: Option<Skid>,
    output_skid: Option<Skid>,
}

/// Whether the sections after `section` are empty as far as `reach`.
pub(crate) fn is_clear_ahead(
    builder: &mut Builder,
    holds_item: &[Node],
    section: usize,
    reach: u32,
) -> Node {
    let ahead = holds_item.get(section + 1..=reach as usize).unwrap_or_default();
    let is_busy = builder.tree(Op::Or, ahead).unwrap_or_else(|| builder.zeros(1));
    builder.not(is_busy)
}

impl<'a> Flow<'a> {
    pub(super) fn new(
        options: &'a PipelineOptions,
        source_clock: Option<usize>,
        reach: Vec<u32>,
    ) -> Flow<'a> {
        Flow {
            options,
            source_clock,
            reach,
            control: Control::default(),
            places: Vec::new(),
            valid: Vec::new(),
            ready: Vec::new(),
            input_is_taken: None,
            offered_input: None,
            input_skid: None,
            output_skid: None,
        }
    }

    /// The flip-flops of the skids.
    pub(super) fn skid_registers(&self) -> impl Iterator<Item = Node> {
        let skids = self.input_skid.iter().chain(&self.output_skid);
        skids.flat_map(|skid| skid.words.iter().map(|word| word.register).chain([skid.is_full]))
    }

    /// Clock, reset, the source's ports, and then the handshake.
    fn declare_ports(&mut self, builder: &mut Builder, source: &[Port]) {
        let options = self.options;
        let mut control = Control::declare(builder, options, self.source_clock.is_none());
        for (source_place, port) in source.iter().enumerate() {
            let place = builder.module.ports.len();
            builder.at_span(port.span);
            match port.direction {
                Direction::Input => _ = builder.shaped_input(&port.name, port.shape.clone()),
                Direction::Output => {
                    builder.shaped_output(&port.name, port.shape.clone(), port.node)
                }
            }
            if self.source_clock == Some(source_place) {
                builder.module.ports[place].is_clock = true;
                control.clock = Some(place);
            }
            self.places.push(place);
        }
        builder.at_span(Span::NONE);
        let mut optional = |name: &Option<String>, direction| {
            Some(add_control_port(builder, name.as_ref()?, direction))
        };
        control.input_valid = optional(&options.input_valid, Direction::Input);
        control.input_ready = optional(&options.input_ready, Direction::Output);
        control.output_valid = optional(&options.output_valid, Direction::Output);
        control.output_ready = optional(&options.output_ready, Direction::Input);
        self.control = control;
    }

    /// An input of the handshake, which is high if there is no such port.
    fn handshake_input(builder: &mut Builder, place: Option<usize>) -> Node {
        let always = builder.ones(1);
        place.map_or(always, |place| builder.module.ports[place].node)
    }

    /// Builds the valid and the ready chain.
    fn build_chains(&mut self, builder: &mut Builder, clocking: Clocking, layout: &mut Stages) {
        let (banks, has_valid) = (layout.headings.len() - 1, self.control.input_valid.is_some());
        let mut offered = Flow::handshake_input(builder, self.control.input_valid);
        let mut is_taken = Flow::handshake_input(builder, self.control.output_ready);
        if self.options.input_register().registers_ready() {
            let skid = self.input_skid.insert(Skid::new(builder, "input_waits"));
            offered = builder.or(skid.is_full, offered);
        }
        if self.options.output_register().registers_ready() {
            let skid = self.output_skid.insert(Skid::new(builder, "output_waits"));
            layout.section[skid.is_full] = banks as u32;
            is_taken = builder.not(skid.is_full);
        }
        // Without a valid signal the same chain keeps state and checks still until the pipeline has
        // filled. If there are none, nothing reads it and it makes no hardware.
        let suffix = if has_valid { "valid" } else { "filled" };
        let mut holds_item = vec![offered];
        for (bank, prefix) in layout.register_prefixes[..banks].iter().enumerate() {
            let register = Clocking::declare(builder, &format!("{prefix}{suffix}"), 1);
            layout.section[register] = bank as u32;
            holds_item.push(register);
        }
        (self.valid, self.ready) = (holds_item.clone(), holds_item.clone());
        for section in (0..=banks).rev() {
            let is_clear = is_clear_ahead(builder, &holds_item, section, self.reach[section]);
            (self.valid[section], self.ready[section]) =
                (builder.and(holds_item[section], is_clear), is_taken);
            if let Some(&register) = holds_item.get(section + 1) {
                clocking.connect_control(
                    builder,
                    register,
                    Load::when(is_taken, self.valid[section]),
                );
                if !has_valid && let Op::Register(id) = builder.module.op(register) {
                    builder.module.registers[id].initial = Some(Bits::zero(1));
                }
            }
            is_taken = builder.and(is_taken, is_clear);
            if section > 0 && self.control.output_ready.is_some() {
                // A bank takes an item if it is empty or is passing its own on, so bubbles close.
                let is_empty = builder.not(holds_item[section]);
                is_taken = builder.or(is_empty, is_taken);
                builder.name(is_taken, &format!("{}ready", layout.register_prefixes[section - 1]));
            }
        }
        (self.offered_input, self.input_is_taken) = (Some(offered), Some(is_taken));
    }

    fn connect_handshake(&mut self, builder: &mut Builder, layout: &mut Stages) {
        let (clocking, last) = (self.control.clocking(builder, self.options), self.valid.len() - 1);
        let (mut input_ready, mut output_valid) = (self.input_is_taken, self.valid[last]);
        if let (Some(skid), Some(offered), Some(is_taken)) =
            (&self.input_skid, self.offered_input, self.input_is_taken)
        {
            skid.connect(builder, clocking, offered, is_taken);
            input_ready = Some(builder.not(skid.is_full));
        }
        if let Some(skid) = &self.output_skid {
            build_in_section(builder, layout, last as u32, |builder| {
                output_valid = builder.or(skid.is_full, output_valid);
                let is_taken = Flow::handshake_input(builder, self.control.output_ready);
                skid.connect(builder, clocking, output_valid, is_taken);
            });
        }
        let outputs = [
            self.control.output_valid.zip(Some(output_valid)),
            self.control.input_ready.zip(input_ready),
        ];
        for (place, node) in outputs.into_iter().flatten() {
            builder.module.ports[place].node = node;
        }
    }
}

impl Controller for Flow<'_> {
    fn declare(&mut self, builder: &mut Builder, source: &[Port], layout: &mut Stages) -> Clocking {
        self.declare_ports(builder, source);
        let clocking = self.control.clocking(builder, self.options);
        self.build_chains(builder, clocking, layout);
        clocking
    }

    fn input(&mut self, builder: &mut Builder, place: usize) -> Node {
        let Port { name, node, .. } = builder.module.ports[self.places[place]].clone();
        match &mut self.input_skid {
            Some(skid) if self.source_clock != Some(place) => skid.pass(builder, &name, node),
            _ => node,
        }
    }

    fn finish(
        &mut self,
        builder: &mut Builder,
        outputs: &[Option<Node>],
        layout: &mut Stages,
    ) -> Vec<Motion> {
        let last = self.valid.len() - 1;
        build_in_section(builder, layout, last as u32, |builder| {
            for (&place, node) in self.places.iter().zip(outputs) {
                let Some(mut node) = *node else { continue };
                if let Some(skid) = &mut self.output_skid {
                    node = skid.pass(builder, &builder.module.ports[place].name.clone(), node);
                }
                builder.module.ports[place].node = node;
            }
        });
        self.connect_handshake(builder, layout);
        let motion = |section: usize| {
            let passes = build_in_section(builder, layout, section as u32, |builder| {
                builder.and(self.valid[section], self.ready[section])
            });
            let loads = if self.control.input_valid.is_some() { passes } else { builder.ones(1) };
            if section < last {
                builder.name(loads, &format!("{}load", layout.register_prefixes[section]));
            }
            Motion { passes, loads, register_section: section as u32 }
        };
        (0..=last).map(motion).collect()
    }

    fn keeps_initial_values(&self) -> bool {
        true
    }
}
