//! Shows that a pipeline moves its items in step, and gives the machine that each item meets.
//!
//! Three things are checked, for any state and any stalls:
//!
//! 1. The valid bits and the handshake are those of a chain in which a bank takes an item when it
//!    is empty or passing its own on.
//! 2. A register of a bank loads when an item enters and holds while that waits, and the source's
//!    own state changes just when an item leaves the stage that has it.
//! 3. A stage reads only the bank before it and its own state.
//!
//! So each item sees the stages with wires in place of the banks, and that machine is the result.

use std::time::Instant;

use rustc_hash::FxHashMap;

use super::graph::{FALSE, Graph, Image, Kind, Lit, NodeId, TRUE};
use super::machine::{Machine, StateBit};
use super::miter::efforts;
use super::sweep::Sweeper;
use super::words::Word;
use crate::source::{Error, Result};

/// A pipeline's machine, with its control ports. An absent one is a constant.
pub(super) struct Pipeline<'a> {
    pub(super) machine: &'a Machine,
    /// How many of the first inputs and outputs are the source's, clocks included.
    pub(super) data_inputs: usize,
    pub(super) data_outputs: usize,
    pub(super) latency: usize,
    pub(super) clock: Lit,
    /// Active high.
    pub(super) reset: Lit,
    pub(super) is_reset_asynchronous: bool,
    pub(super) input_valid: Lit,
    pub(super) output_ready: Lit,
    pub(super) output_valid: Option<Lit>,
    pub(super) input_ready: Option<Lit>,
    /// What the scheduler says of each bit of state. These are hints, and none is trusted.
    pub(super) places: Vec<Place>,
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    /// The stage at whose end it is written, from 0.
    pub(super) stage: usize,
    /// Whether it is named as the valid bit of its bank.
    pub(super) is_named_valid: bool,
    /// Whether, being state, it starts again at the pipeline's reset. A memory does not.
    pub(super) is_reset: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Valid,
    Bank,
    State,
}

/// The signals of the chain that a pipeline should have, for each stage.
struct Chain {
    reset: Lit,
    /// Whether the stage holds an item.
    valid: Word,
    /// Whether that moves on at the next edge.
    ready: Word,
}

fn undecided(reason: &str) -> Error {
    Error::new(format!("undecided: {reason}"))
}

impl Pipeline<'_> {
    pub(super) fn collapse(&self, deadline: Instant) -> Result<Machine> {
        let mut roles = self.find_valid_bits();
        let flowing = self.let_flow(&roles);
        self.find_state(&flowing, &mut roles);
        let mut bits = self.machine.state.iter().zip(&self.places).zip(&roles);
        if !bits.all(|((bit, place), &role)| {
            bit.clock == self.clock && place.stage < self.latency + usize::from(role == Role::State)
        }) {
            return Err(undecided(
                "a register is in no stage of the pipeline, or not on its clock",
            ));
        }
        if !self.has_standard_control(&roles, deadline) {
            return Err(undecided(
                "the pipeline's control is not a plain chain of valid and ready",
            ));
        }
        self.join_stages(&flowing, &roles)
    }

    /// Sets the control ports for a run without reset or stall.
    fn set_steady(&self, image: &mut Image, input_valid: Lit) {
        let levels =
            [(self.reset, FALSE), (self.output_ready, TRUE), (self.input_valid, input_valid)];
        for (port, level) in levels.into_iter().filter(|(port, _)| !port.is_constant()) {
            image.set(port, level);
        }
    }

    /// Sets the control as an item finds it that flows freely.
    fn set_flowing(&self, image: &mut Image, roles: &[Role]) {
        self.set_steady(image, TRUE);
        for (bit, _) in self.machine.state.iter().zip(roles).filter(|pair| *pair.1 == Role::Valid) {
            image.set(bit.value, TRUE);
        }
    }

    /// A valid bit is one that, in a steady run, only delays the one before it.
    fn find_valid_bits(&self) -> Vec<Role> {
        let Machine { graph: own, state, .. } = self.machine;
        let (mut graph, mut image) = (Graph::new(), Image::new(own));
        let offered = if self.input_valid == TRUE { TRUE } else { graph.leaf() };
        self.set_steady(&mut image, offered);
        let signals: Word = state.iter().flat_map(|bit| [bit.value, bit.next]).collect();
        graph.import(own, &signals, &mut image);
        let mut order: Vec<usize> = (0..state.len()).collect();
        order.sort_by_key(|&bit| self.places[bit].stage);
        let mut valid_stages = FxHashMap::from_iter([(offered, 0)]);
        let mut roles = vec![Role::Bank; state.len()];
        for bit in order {
            let Place { stage, is_named_valid, .. } = self.places[bit];
            let is_cleared = self.input_valid != TRUE || state[bit].initial == Some(false);
            let follows = valid_stages.get(&image.get(state[bit].next)) == Some(&stage);
            if is_named_valid && is_cleared && follows {
                roles[bit] = Role::Valid;
                valid_stages.insert(image.get(state[bit].value), stage + 1);
            }
        }
        roles
    }

    /// State of the source is read in the stage that writes it, and a bank in the next.
    fn find_state(&self, flowing: &Machine, roles: &mut [Role]) {
        let values = flowing.state.iter().map(|bit| bit.value.node());
        let bits: FxHashMap<NodeId, usize> = values.zip(0..).collect();
        let mut is_seen = vec![false; flowing.graph.len()];
        is_seen[0] = true;
        let outputs = flowing.outputs.iter().flatten();
        let mut pending: Vec<(Lit, usize)> = outputs.map(|&bit| (bit, self.latency)).collect();
        while let Some((lit, reader)) = pending.pop() {
            if std::mem::replace(&mut is_seen[lit.node()], true) {
                continue;
            }
            pending.extend(flowing.graph.gate(lit.node()).inputs.map(|input| (input, reader)));
            if let Some(&bit) = bits.get(&lit.node()) {
                let writer = self.places[bit].stage;
                roles[bit] = if writer == reader { Role::State } else { Role::Bank };
                pending.push((flowing.state[bit].next, writer));
            }
        }
    }

    fn build_chain(&self, graph: &mut Graph, image: &mut Image, roles: &[Role]) -> Chain {
        let ports = [self.reset, self.input_valid, self.output_ready];
        let ports = graph.import(&self.machine.graph, &ports, image);
        let valid = [vec![ports[1]], graph.leaves(self.latency)].concat();
        let mut ready = vec![ports[2]; self.latency + 1];
        for stage in (0..self.latency).rev() {
            ready[stage] = graph.or(!valid[stage + 1], ready[stage + 1]);
        }
        for ((bit, place), &role) in self.machine.state.iter().zip(&self.places).zip(roles) {
            if role == Role::Valid {
                image.set(bit.value, valid[place.stage + 1]);
            }
        }
        Chain { reset: ports[0], valid, ready }
    }

    /// The first two points. The logic that does not depend on the control is cut off as free.
    fn has_standard_control(&self, roles: &[Role], deadline: Instant) -> bool {
        let Machine { graph: own, state, outputs, .. } = self.machine;
        let (mut graph, mut real, mut flowing) = (Graph::new(), Image::new(own), Image::new(own));
        let Chain { reset, valid, ready } = self.build_chain(&mut graph, &mut real, roles);
        self.set_flowing(&mut flowing, roles);
        let mut is_control = vec![false; own.len()];
        for node in 1..own.len() {
            let reads_control = own.gate(node).inputs.iter().any(|input| is_control[input.node()]);
            is_control[node] = reads_control || flowing.has(node);
            if !is_control[node] {
                let free = graph.leaf();
                real.set(Lit::of(node), free);
                flowing.set(Lit::of(node), free);
            }
        }

        // Each claim is a condition, and two bits that are equal under it.
        let mut claims = Vec::new();
        let handshake = [(self.output_valid, valid[self.latency]), (self.input_ready, ready[0])];
        for (port, wanted) in
            handshake.into_iter().filter_map(|(port, wanted)| Some((port?, wanted)))
        {
            claims.push([TRUE, graph.import(own, &[port], &mut real)[0], wanted]);
        }
        for &output in outputs[..self.data_outputs].iter().flatten() {
            let [found, wanted] =
                [&mut real, &mut flowing].map(|image| graph.import(own, &[output], image)[0]);
            claims.push([valid[self.latency], found, wanted]);
        }
        for ((bit, &Place { stage, is_reset, .. }), &role) in
            state.iter().zip(&self.places).zip(roles)
        {
            let [held, next, sets, clears] = [bit.value, bit.next, bit.sets, bit.clears]
                .map(|lit| graph.import(own, &[lit], &mut real)[0]);
            let computed = graph.import(own, &[bit.next], &mut flowing)[0];
            let passes = graph.and(valid[stage], ready[stage]);
            if role == Role::Bank {
                let waits = graph.and(valid[stage + 1], !ready[stage]);
                let [passes, waits] = [passes, waits].map(|when| graph.and(when, !reset));
                let is_forced = graph.or(sets, clears);
                claims.extend([
                    [passes, next, computed],
                    [waits, next, held],
                    [!reset, is_forced, FALSE],
                ]);
                continue;
            }
            let (wanted, start) = if role == Role::Valid {
                (graph.mux(ready[stage], valid[stage], held), FALSE)
            } else {
                (graph.mux(passes, computed, held), FALSE ^ bit.start())
            };
            let restarts = if is_reset { reset } else { FALSE };
            let (at_once, at_edge) =
                if self.is_reset_asynchronous { (restarts, FALSE) } else { (FALSE, restarts) };
            let [should_set, should_clear] = [start, !start].map(|level| graph.and(at_once, level));
            claims.extend([[!reset, next, wanted], [at_edge, next, start]]);
            claims.extend([[TRUE, sets, should_set], [TRUE, clears, should_clear]]);
            claims.push([TRUE, FALSE ^ bit.start(), start]);
        }
        let as_goal = |[condition, found, wanted]: [Lit; 3]| {
            let differs = graph.xor(found, wanted);
            [FALSE, graph.and(condition, differs)]
        };
        let goals = claims.into_iter().map(as_goal).collect();
        let mut sweeper = Sweeper::new(graph, 0, goals);
        efforts(deadline).try_for_each(|effort| sweeper.sweep(&[], effort)).is_ok()
            && sweeper.open_goal().is_none()
    }

    /// The pipeline as an item finds it that flows freely. Its valid bits are constants.
    fn let_flow(&self, roles: &[Role]) -> Machine {
        let Machine { graph: own, inputs, outputs, state } = self.machine;
        let (mut graph, mut image) = (Graph::new(), Image::new(own));
        self.set_flowing(&mut image, roles);
        let (inputs, outputs) = (&inputs[..self.data_inputs], &outputs[..self.data_outputs]);
        let signals = state.iter().flat_map(|bit| [bit.value, bit.next, bit.clock]);
        let signals: Word = signals.chain(inputs.concat()).chain(outputs.concat()).collect();
        graph.import(own, &signals, &mut image);
        let copy = |words: &[Word]| {
            words.iter().map(|word| word.iter().map(|&bit| image.get(bit)).collect()).collect()
        };
        let copy_bit = |bit: &StateBit| {
            let [value, next, clock] = [bit.value, bit.next, bit.clock].map(|lit| image.get(lit));
            StateBit { next, clock, initial: Some(bit.start()), ..StateBit::new(value) }
        };
        let state = state.iter().map(copy_bit).collect();
        Machine { graph, inputs: copy(inputs), outputs: copy(outputs), state }
    }

    /// The third point, and the machine with wires for banks.
    fn join_stages(&self, flowing: &Machine, roles: &[Role]) -> Result<Machine> {
        let mut results = vec![Vec::new(); self.latency + 1];
        results[self.latency] = flowing.outputs.concat();
        let mut banks = vec![Vec::new(); self.latency + 1];
        let mut stages: FxHashMap<NodeId, usize> =
            flowing.inputs.iter().flatten().map(|input| (input.node(), 0)).collect();
        for ((bit, place), &role) in flowing.state.iter().zip(&self.places).zip(roles) {
            if role != Role::Valid {
                results[place.stage].push(bit.next);
                stages.insert(bit.value.node(), place.stage + usize::from(role == Role::Bank));
            }
            if role == Role::Bank {
                banks[place.stage].push(bit);
            }
        }
        check_reads(&flowing.graph, &results, stages)?;

        let (mut graph, mut image) = (Graph::new(), Image::new(&flowing.graph));
        let inputs =
            flowing.inputs.iter().map(|word| graph.import(&flowing.graph, word, &mut image));
        let inputs = inputs.collect();
        for (results, bank) in results.iter().zip(banks) {
            graph.import(&flowing.graph, results, &mut image);
            bank.iter().for_each(|bit| image.set(bit.value, image.get(bit.next)));
        }
        let outputs = flowing.import_outputs(&mut graph, &mut image);
        let kept = flowing.state.iter().zip(roles).filter(|(_, role)| **role == Role::State);
        let copy = |(bit, _): (&StateBit, &Role)| {
            let [value, next, clock] = [bit.value, bit.next, bit.clock]
                .map(|lit| graph.import(&flowing.graph, &[lit], &mut image)[0]);
            StateBit { value, next, clock, ..*bit }
        };
        let state = kept.map(copy).collect();
        Ok(Machine { graph, inputs, outputs, state })
    }
}

/// Checks that the results of each stage depend only on the leaves that `stages` gives to it.
fn check_reads(
    graph: &Graph,
    results: &[Word],
    mut stages: FxHashMap<NodeId, usize>,
) -> Result<()> {
    for (stage, results) in results.iter().enumerate() {
        let mut pending = results.clone();
        while let Some(lit) = pending.pop() {
            let gate = graph.gate(lit.node());
            match stages.insert(lit.node(), stage) {
                _ if lit.is_constant() => {}
                Some(known) if known == stage => {}
                None if gate.kind != Kind::Leaf => pending.extend_from_slice(&gate.inputs),
                _ => {
                    let error = undecided("a stage of the pipeline reads a value of another item");
                    return Err(error.or_at(graph.nodes[lit.node()].span));
                }
            }
        }
    }
    Ok(())
}
