//! A design as gates and bits of state: the form in which source, netlist and Verilog are compared.

use rustc_hash::FxHashMap;

use super::graph::{FALSE, Graph, Image, Lit};
use super::words::Word;
use crate::ir::{MemoryId, RegisterId};
use crate::source::{Error, Result};

/// The most gates of one design. A proof holds several such graphs at once.
pub(super) const MOST_GATES: usize = 2_000_000;
/// About the gates that a bit of memory takes, with one port of each kind.
const GATES_PER_MEMORY_BIT: u64 = 16;

/// A flip-flop, a latch or a bit of a memory.
#[derive(Clone, Copy)]
pub(super) struct StateBit {
    /// The leaf that stands for what it holds.
    pub(super) value: Lit,
    /// What it holds after a rising edge of `clock`.
    pub(super) next: Lit,
    pub(super) clock: Lit,
    /// While this is true it is set, with no edge.
    pub(super) sets: Lit,
    /// While this is true it is cleared, with no edge.
    pub(super) clears: Lit,
    pub(super) initial: Option<bool>,
    pub(super) home: Home,
}

/// What a bit of state is a part of in the netlist.
#[derive(Clone, Copy)]
pub(super) enum Home {
    None,
    Register(RegisterId),
    Memory(MemoryId),
}

/// Any leaf that is neither an input nor state is unknown, and may be anything in each cycle.
#[derive(Clone)]
pub(super) struct Machine {
    pub(super) graph: Graph,
    pub(super) inputs: Vec<Word>,
    pub(super) outputs: Vec<Word>,
    pub(super) state: Vec<StateBit>,
}

/// The words of a memory, as they are and as they will be.
pub(super) struct Memory {
    pub(super) words: Vec<Word>,
    next: Vec<Word>,
    clock: Option<Lit>,
}

impl StateBit {
    /// A bit that keeps its value.
    pub(super) fn new(value: Lit) -> StateBit {
        let (clock, sets, clears) = (FALSE, FALSE, FALSE);
        StateBit { value, next: value, clock, sets, clears, initial: None, home: Home::None }
    }

    /// Makes it follow `level` while `condition` holds, as an asynchronous reset or a latch does.
    pub(super) fn force(&mut self, graph: &mut Graph, condition: Lit, level: Lit) {
        let level = graph.assume(condition, level);
        (self.sets, self.clears) = (graph.and(condition, level), graph.and(condition, !level));
    }

    /// The evaluator starts at zero where the design says nothing.
    pub(super) fn start(&self) -> bool {
        self.initial.unwrap_or(false)
    }

    /// All that decides its value, as if it were stored so that it starts at zero: the next value,
    /// what sets it, what clears it, and the clock.
    pub(super) fn controls(&self) -> [Lit; 4] {
        if self.start() {
            [!self.next, self.clears, self.sets, self.clock]
        } else {
            [self.next, self.sets, self.clears, self.clock]
        }
    }
}

impl Machine {
    /// Drops the state that no output depends on.
    pub(super) fn remove_dead_state(&mut self) {
        let bits: FxHashMap<_, _> = self.state.iter().map(|bit| (bit.value.node(), bit)).collect();
        let (mut is_live, mut pending) = (vec![false; self.graph.len()], self.outputs.concat());
        while let Some(lit) = pending.pop() {
            if !std::mem::replace(&mut is_live[lit.node()], true) {
                pending.extend_from_slice(&self.graph.gate(lit.node()).inputs);
                if let Some(bit) = bits.get(&lit.node()) {
                    pending.extend_from_slice(&bit.controls());
                }
            }
        }
        self.state.retain(|bit| is_live[bit.value.node()]);
    }

    /// An image in which the inputs and the state have these values.
    pub(super) fn bind(&self, inputs: &[Word], state: &[Lit]) -> Image {
        let mut image = Image::new(&self.graph);
        let inputs = self.inputs.iter().flatten().zip(inputs.iter().flatten());
        inputs.for_each(|(&old, &new)| image.set(old, new));
        self.state.iter().zip(state).for_each(|(bit, &new)| image.set(bit.value, new));
        image
    }

    /// Copies the outputs into another graph.
    pub(super) fn import_outputs(&self, graph: &mut Graph, image: &mut Image) -> Vec<Word> {
        graph.import(&self.graph, &self.outputs.concat(), image);
        self.outputs.iter().map(|word| word.iter().map(|&bit| image.get(bit)).collect()).collect()
    }

    /// The machine as it is seen once a cycle: an asynchronous reset is logic after its register
    /// and before it. `None` if such a reset depends on a register that has one.
    pub(super) fn sample_resets(&self) -> Option<Machine> {
        let (mut graph, mut held) = (Graph::new(), Image::new(&self.graph));
        let inputs = self.inputs.iter().map(|word| graph.import(&self.graph, word, &mut held));
        let inputs: Vec<Word> = inputs.collect();
        let signals = self.state.iter().flat_map(|bit| [bit.value, bit.sets, bit.clears]);
        let signals = graph.import(&self.graph, &signals.collect::<Word>(), &mut held);
        let force = |graph: &mut Graph, value: Lit, signals: &[Lit]| {
            let set = graph.or(signals[1], value);
            graph.and(!signals[2], set)
        };
        let seen: Word = signals.chunks(3).map(|own| force(&mut graph, own[0], own)).collect();
        let mut image = self.bind(&inputs, &seen);
        let nexts: Word =
            self.state.iter().map(|bit| bit.next).chain(self.outputs.concat()).collect();
        graph.import(&self.graph, &nexts, &mut image);
        let sample = |(bit, own): (&StateBit, &[Lit])| {
            let again = graph.import(&self.graph, &[bit.clock, bit.sets, bit.clears], &mut image);
            let (next, clock) = (force(&mut graph, image.get(bit.next), own), again[0]);
            let sampled = StateBit { next, clock, initial: bit.initial, ..StateBit::new(own[0]) };
            (again[1..] == own[1..]).then_some(sampled)
        };
        let state = self.state.iter().zip(signals.chunks(3)).map(sample).collect::<Option<_>>()?;
        let outputs = self.import_outputs(&mut graph, &mut image);
        Some(Machine { graph, inputs, outputs, state })
    }

    /// Puts so many registers before each output.
    pub(super) fn delay_outputs(&mut self, clock: Lit, cycles: usize) {
        for output in self.outputs.iter_mut().flatten() {
            for _ in 0..cycles {
                let value = self.graph.leaf();
                let next = std::mem::replace(output, value);
                self.state.push(StateBit { next, clock, ..StateBit::new(value) });
            }
        }
    }

    /// Whether some state changes on the falling edge of an input.
    pub(super) fn has_falling_edge(&self) -> bool {
        let inverted: Vec<Lit> = self.inputs.iter().flatten().map(|&bit| !bit).collect();
        self.state.iter().any(|bit| bit.clock.is_inverted() && inverted.contains(&bit.clock))
    }

    /// Whether some state can change without a clock edge.
    pub(super) fn has_asynchronous_state(&self) -> bool {
        self.state.iter().any(|bit| bit.sets != FALSE || bit.clears != FALSE)
    }
}

impl Memory {
    pub(super) fn new(graph: &mut Graph, width: usize, depth: u64) -> Result<Memory> {
        check_room(graph, depth.saturating_mul(width.max(1) as u64 * GATES_PER_MEMORY_BIT))?;
        let words: Vec<Word> = (0..depth).map(|_| graph.leaves(width)).collect();
        Ok(Memory { next: words.clone(), words, clock: None })
    }

    /// Adds a write port, which wins over the earlier ones. Each bit has an enable of its own.
    pub(super) fn write(
        &mut self,
        graph: &mut Graph,
        clock: Lit,
        address: &[Lit],
        data: &[Lit],
        enables: &[Lit],
    ) -> Result<()> {
        if *self.clock.get_or_insert(clock) != clock {
            return Err(Error::new("undecided: a memory is written on two clocks"));
        }
        check_room(graph, (self.words.len() * data.len()) as u64)?;
        for (place, word) in self.next.iter_mut().enumerate() {
            let is_chosen = graph.equals(address, place);
            for ((bit, &new), &enable) in word.iter_mut().zip(data).zip(enables) {
                let writes = graph.and(is_chosen, enable);
                *bit = graph.mux(writes, new, *bit);
            }
        }
        Ok(())
    }

    /// Its bits, each with the initial value for its address and place.
    pub(super) fn into_state(
        self,
        initial: impl Fn(usize, usize) -> Option<bool>,
    ) -> Vec<StateBit> {
        let clock = self.clock.unwrap_or(FALSE);
        let mut state = Vec::new();
        for (address, (word, next)) in self.words.iter().zip(&self.next).enumerate() {
            state.extend(word.iter().zip(next).enumerate().map(|(place, (&value, &next))| {
                StateBit { next, clock, initial: initial(address, place), ..StateBit::new(value) }
            }));
        }
        state
    }
}

/// Refuses to add so many gates if the graph would then be too large.
pub(super) fn check_room(graph: &Graph, gates: u64) -> Result<()> {
    if gates.saturating_add(graph.len() as u64) > MOST_GATES as u64 {
        let message = format!("undecided: the design has more than {MOST_GATES} gates");
        return Err(Error::at(graph.span, message));
    }
    Ok(())
}
