//! FIFOs as netlist modules, with XLS's ports and its behaviour in every cycle.

use super::{Builder, Memory, MemoryWrite, Module, Node, Op, Parameter, RegisterId, Reset};
use crate::num::Bits;
use crate::source::Span;

/// Up to this depth the words are in a row of registers, which the output reads with no selector.
const SHIFTING_DEPTH: u32 = 2;

/// The size and the timing of a FIFO.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fifo {
    /// Zero is a wire.
    pub(crate) depth: u32,
    /// Whether a word may leave in the cycle in which it enters.
    pub(crate) bypass: bool,
    /// Whether a full FIFO is not ready even while it is popped.
    pub(crate) registers_push: bool,
    /// Whether `pop_valid` comes from a register.
    pub(crate) registers_pop: bool,
}

/// A module of a design that is a FIFO.
#[derive(Clone, Debug)]
pub(crate) struct FifoModule {
    pub(crate) name: String,
    pub(crate) fifo: Fifo,
    pub(crate) width: u32,
}

/// How a module is reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ResetStyle {
    pub(crate) asynchronous: bool,
    pub(crate) active_low: bool,
    /// Whether registers that only hold data are cleared too.
    pub(crate) clears_data: bool,
}

/// The clock and the reset of a module that is being built.
#[derive(Clone, Copy)]
pub(crate) struct Clocking {
    pub(crate) clock: Node,
    pub(crate) reset: Option<Node>,
    pub(crate) style: ResetStyle,
}

impl Clocking {
    /// Adds a named register, whose inputs are still to be connected.
    pub(crate) fn declare(builder: &mut Builder, name: &str, width: u32) -> Node {
        let (_, output) = builder.register(width);
        builder.name(output, name);
        output
    }

    /// `condition`, but never during a reset.
    pub(crate) fn outside_reset(&self, builder: &mut Builder, condition: Node) -> Node {
        let Some(reset) = self.reset else { return condition };
        let is_running = if self.style.active_low { reset } else { builder.not(reset) };
        builder.and(condition, is_running)
    }

    /// Connects a register that a reset sets to `value`.
    pub(crate) fn connect(
        &self,
        builder: &mut Builder,
        register: Node,
        load: Load,
        value: Option<Bits>,
    ) {
        let ResetStyle { asynchronous, active_low, .. } = self.style;
        let reset = self.reset.zip(value).map(|(signal, value)| Reset {
            signal,
            value: builder.constant(value),
            asynchronous,
            active_low,
        });
        let is_always = |enable: &Node| builder.as_constant(*enable).is_some_and(Bits::is_one);
        let enable = load.enable.filter(|enable| !is_always(enable));
        let id = register_id(builder, register);
        let register = &mut builder.module.registers[id];
        (register.next, register.clock) = (load.next, self.clock);
        (register.enable, register.reset) = (enable, reset);
    }

    /// Connects a register that a reset clears.
    pub(crate) fn connect_control(&self, builder: &mut Builder, register: Node, load: Load) {
        let zero = Bits::zero(builder.width(register));
        self.connect(builder, register, load, Some(zero));
    }

    /// Connects a register that a reset clears only if it clears the data.
    pub(crate) fn connect_data(&self, builder: &mut Builder, register: Node, load: Load) {
        let zero = self.style.clears_data.then(|| Bits::zero(builder.width(register)));
        self.connect(builder, register, load, zero);
    }
}

fn register_id(builder: &Builder, node: Node) -> RegisterId {
    match builder.module.op(node) {
        Op::Register(id) => id,
        _ => unreachable!("only a register is connected"),
    }
}

/// What a register takes at a clock edge, and when.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub(crate) next: Node,
    pub(crate) enable: Option<Node>,
}

impl Load {
    pub(crate) fn always(next: Node) -> Load {
        Load { next, enable: None }
    }

    pub(crate) fn when(enable: Node, next: Node) -> Load {
        Load { next, enable: Some(enable) }
    }
}

/// What the storage of a FIFO is told in each cycle.
struct Traffic {
    /// The words that it holds.
    count: Node,
    stores: Node,
    frees: Node,
    data: Node,
}

impl Fifo {
    /// The inputs and the outputs of its module, in order. The clock comes before them all.
    pub(crate) const INPUTS: [&str; 4] = ["rst", "push_data", "push_valid", "pop_ready"];
    pub(crate) const OUTPUTS: [&str; 3] = ["push_ready", "pop_data", "pop_valid"];

    /// Whether `pop_valid` and `pop_data` follow `push_valid` and `push_data` within a cycle.
    pub(crate) fn passes_valid(self) -> bool {
        self.depth == 0 || (self.bypass && !self.registers_pop)
    }

    /// Whether `push_ready` follows `pop_ready` within a cycle.
    pub(crate) fn passes_ready(self) -> bool {
        self.depth == 0 || !self.registers_push
    }

    /// A name for its module that says what it is, such as `fifo_8x4_bypass`.
    pub(crate) fn describe(self, width: u32) -> String {
        let marks = [
            (self.bypass, "_bypass"),
            (self.registers_push, "_rpush"),
            (self.registers_pop, "_rpop"),
        ];
        let marks: String = marks.iter().filter(|mark| mark.0).map(|mark| mark.1).collect();
        format!("fifo_{width}x{}{marks}", self.depth)
    }

    /// The parameters that XLS gives a user's module for it.
    pub(crate) fn parameters(self, width: u32) -> Vec<(String, Parameter)> {
        let number = |value: u32| Parameter::Integer {
            value: Bits::from_u64(32, value.into()),
            signed: true,
        };
        let flag =
            |value: bool| Parameter::Integer { value: Bits::from_bool(value), signed: false };
        let parameters = (width > 0).then(|| ("Width", number(width))).into_iter().chain([
            ("Depth", number(self.depth)),
            ("EnableBypass", flag(self.bypass)),
            ("RegisterPushOutputs", flag(self.registers_push)),
            ("RegisterPopOutputs", flag(self.registers_pop)),
        ]);
        parameters.map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// Its module, which holds `initial` after a reset. The depth is enough for those words.
    pub(crate) fn build(
        self,
        name: &str,
        width: u32,
        initial: &[Bits],
        style: ResetStyle,
    ) -> Module {
        let mut builder = Builder::new(name);
        let clock = builder.input("clk", 1);
        builder.module.ports[0].is_clock = true;
        let [reset, data, push_valid, pop_ready] = Fifo::INPUTS
            .map(|name| builder.input(name, if name == "push_data" { width } else { 1 }));
        let clocking = Clocking { clock, reset: Some(reset), style };
        let outputs = if self.depth == 0 {
            [pop_ready, data, push_valid]
        } else {
            self.build_queue(&mut builder, clocking, [data, push_valid, pop_ready], initial)
        };
        for (name, node) in Fifo::OUTPUTS.into_iter().zip(outputs) {
            builder.output(name, node);
        }
        builder.into_module()
    }

    fn build_queue(
        self,
        builder: &mut Builder,
        clocking: Clocking,
        [data, push_valid, pop_ready]: [Node; 3],
        initial: &[Bits],
    ) -> [Node; 3] {
        let count_width = self.depth.ilog2() + 1;
        let count = Clocking::declare(builder, "count", count_width);
        let has_word = builder.any(count);
        let is_full = builder.equals(count, self.depth.into());
        let has_room = builder.not(is_full);
        let offered = self.registers_pop.then(|| Clocking::declare(builder, "offered", 1));
        let holds_offer = offered.map_or(has_word, |offered| builder.and(offered, has_word));
        let frees = builder.and(holds_offer, pop_ready);
        let push_ready = if self.registers_push { has_room } else { builder.or(has_room, frees) };
        let pushes = builder.and(push_valid, push_ready);
        let (pop_valid, stores) = if self.passes_valid() {
            let cannot_leave = builder.not(pop_ready);
            let must_wait = builder.or(has_word, cannot_leave);
            (builder.or(has_word, push_valid), builder.and(pushes, must_wait))
        } else {
            (holds_offer, pushes)
        };
        builder.name(stores, "stores");
        builder.name(frees, "frees");

        let [added, removed] = [stores, frees].map(|bit| builder.zero_extend(bit, count_width));
        let kept = builder.sub(count, removed);
        let next = builder.add(kept, added);
        let at_reset = Bits::from_u64(count_width, initial.len() as u64);
        clocking.connect(builder, count, Load::always(next), Some(at_reset));
        if let Some(offered) = offered {
            let keeps_word = builder.any(kept);
            let next = if self.bypass { builder.or(keeps_word, pushes) } else { keeps_word };
            clocking.connect_control(builder, offered, Load::always(next));
        }

        let traffic = Traffic { count, stores, frees, data };
        let head = if builder.width(data) == 0 {
            data
        } else if self.depth <= SHIFTING_DEPTH {
            self.shift_words(builder, clocking, &traffic, initial)
        } else {
            self.address_words(builder, clocking, &traffic, initial)
        };
        let pop_data = if self.passes_valid() { builder.mux(has_word, head, data) } else { head };
        [push_ready, pop_data, pop_valid]
    }

    /// Stores the words in registers, oldest first, and returns the oldest.
    fn shift_words(
        self,
        builder: &mut Builder,
        clocking: Clocking,
        traffic: &Traffic,
        initial: &[Bits],
    ) -> Node {
        let width = builder.width(traffic.data);
        let words: Vec<Node> = (0..self.depth)
            .map(|at| Clocking::declare(builder, &format!("word{at}"), width))
            .collect();
        for (at, &word) in words.iter().enumerate() {
            // A register takes a word when it is free, or is about to be.
            let is_free = builder.is_below(traffic.count, at as u64 + 1);
            let opens = builder.or(is_free, traffic.frees);
            let mut load = Load::when(builder.and(opens, traffic.stores), traffic.data);
            if let Some(&behind) = words.get(at + 1) {
                let is_last = builder.is_below(traffic.count, at as u64 + 2);
                let fills = builder.and(is_free, traffic.stores);
                load = Load::when(
                    builder.or(fills, traffic.frees),
                    builder.mux(is_last, traffic.data, behind),
                );
            }
            match initial.get(at) {
                Some(value) => clocking.connect(builder, word, load, Some(value.clone())),
                None => clocking.connect_data(builder, word, load),
            }
        }
        words[0]
    }

    /// Stores the words in a ring, and returns the oldest.
    fn address_words(
        self,
        builder: &mut Builder,
        clocking: Clocking,
        traffic: &Traffic,
        initial: &[Bits],
    ) -> Node {
        let (width, index_width) = (builder.width(traffic.data), (self.depth - 1).ilog2() + 1);
        let mut add_index = |name: &str, moves: Node, start: usize| {
            let index = Clocking::declare(builder, name, index_width);
            let (zero, one) = (builder.zeros(index_width), builder.literal(index_width, 1));
            let mut next = builder.add(index, one);
            if !self.depth.is_power_of_two() {
                let is_last = builder.equals(index, u64::from(self.depth) - 1);
                next = builder.mux(is_last, zero, next);
            }
            let start = Bits::from_u64(index_width, start as u64 % u64::from(self.depth));
            clocking.connect(builder, index, Load::when(moves, next), Some(start));
            index
        };
        let head = add_index("head", traffic.frees, 0);
        let tail = add_index("tail", traffic.stores, initial.len());
        let Traffic { stores, data, .. } = *traffic;
        let write =
            MemoryWrite { clock: clocking.clock, enable: stores, address: tail, data, low: 0 };
        let (name, depth) = ("words".to_owned(), self.depth.into());
        let memory = Memory { name, width, depth, writes: vec![write], span: Span::NONE };
        let memory = builder.module.memories.push(memory);
        let stored = builder.read_memory(memory, head);
        if initial.is_empty() {
            return stored;
        }
        // A reset cannot fill a memory, so the first words come from a table.
        let is_fresh = Clocking::declare(builder, "is_fresh", 1);
        let at_last = builder.equals(head, initial.len() as u64 - 1);
        let load = Load::when(builder.and(at_last, traffic.frees), builder.zeros(1));
        clocking.connect(builder, is_fresh, load, Some(Bits::ones(1)));
        let constants: Vec<Node> =
            initial.iter().map(|word| builder.constant(word.clone())).collect();
        let first = builder.select(head, &constants);
        builder.mux(is_fresh, first, stored)
    }
}
