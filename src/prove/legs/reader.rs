//! Reads the two modules of a leg into one graph, the second in terms of the first.
//!
//! A word that simulates like an earlier one, and is then proved equal to it, takes that word's
//! gates. So each sum is proved over the very same operands, and the two machines end up alike.

use itertools::izip;

use super::Leg;
use super::equations::Equations;
use super::intervals::Intervals;
use super::operation::Operation;
use super::trials::Trials;
use super::twins::{Made, Twins};
use crate::ir::{Module, Node, Op};
use crate::prove::graph::{Gate, Graph, Lit};
use crate::prove::netlist::{Blaster, Ports};
use crate::prove::window::Effort;
use crate::source::Result;

pub(super) struct Reader {
    trials: Trials,
    pub(super) equations: Equations,
    twins: Twins,
}

/// Reads two modules that have no memories. `effort` is that for each question to SAT.
pub(in crate::prove) fn read_leg(
    modules: [&Module; 2],
    ports: &Ports,
    effort: Effort,
) -> Result<Leg> {
    let mut reader = Reader::new(effort);
    let [mut first, mut second] = modules.map(Blaster::new);
    let mut intervals = Intervals::new(first.module);
    for node in first.module.nodes() {
        let made = reader.read_node(&mut first, &mut intervals, node)?;
        reader.twins.add(made, &reader.trials);
    }
    let first_machine = first.build_machine(ports)?;
    second.graph = std::mem::replace(&mut first.graph, Graph::new());
    let mut intervals = Intervals::new(second.module);
    for node in second.module.nodes() {
        // What is proved holds for any values of the leaves, so any may be shared.
        if let Some(leaves) = find_same_leaves(&first, second.module, node) {
            intervals.bound(node, leaves);
            second.words.insert(node, leaves.to_vec());
        } else {
            reader.read_node(&mut second, &mut intervals, node)?;
        }
    }
    Ok(Leg { machines: [first_machine, second.build_machine(ports)?], tally: reader.trials.tally })
}

impl Reader {
    pub(super) fn new(effort: Effort) -> Reader {
        Reader {
            trials: Trials::new(effort),
            equations: Equations::default(),
            twins: Twins::default(),
        }
    }

    /// Makes the gates of a node, but for those that its interval settles or an earlier word has.
    pub(super) fn read_node(
        &mut self,
        blaster: &mut Blaster,
        intervals: &mut Intervals,
        node: Node,
    ) -> Result<Made> {
        let module = blaster.module;
        self.ripple_carries(blaster, node);
        let operation = Operation::of(blaster, intervals, node);
        if let Some(inputs) = as_full_adders(module, node) {
            let [x, y, z] = inputs.map(|input| &blaster.words[&input]);
            let carry = |(&x, &y, &z)| blaster.graph.intern(Gate::majority(x, y, z));
            let carries = izip!(x, y, z).map(carry).collect();
            blaster.words.insert(node, carries);
        } else if let Some(switched) = operation.as_ref().filter(|_| module.op(node) == Op::Mux) {
            let word = switched.build_adder(&mut blaster.graph);
            blaster.words.insert(node, word);
        } else {
            blaster.blast(node)?;
        }
        self.trials.catch_up(&blaster.graph);
        let untrimmed = blaster.words[&node].clone();
        let interval = intervals.bound(node, &untrimmed);
        let word = interval.map_or_else(|| untrimmed.clone(), |interval| interval.trim(&untrimmed));
        let mut made = Made { op: module.op(node), word, untrimmed };
        if module.operands(node).is_empty() || self.trials.effort.is_late() {
            return Ok(Made { word: made.untrimmed.clone(), ..made });
        }
        blaster.words.insert(node, made.word.clone());
        if let Some(operation) = operation {
            self.equations.add(operation.equate_with(&made.word));
        }
        if let Some(twin) =
            self.twins.find(&made, &blaster.graph, &self.equations, &mut self.trials)
        {
            twin.iter().zip(0..).for_each(|(&bit, place)| replace_bit(blaster, node, place, bit));
            made.word = twin;
        }
        Ok(made)
    }

    /// Before `(left ^ right) ^ carries`, turns each carry of a prefix tree into that of a full adder.
    fn ripple_carries(&mut self, blaster: &mut Blaster, node: Node) {
        let module = blaster.module;
        for [half, carries] in both_orders(module, node, &[Op::Xor]) {
            let Some([left, right]) = both_orders(module, half, &[Op::Xor]).next() else {
                continue;
            };
            for place in 1..module.width(node) as usize {
                let [a, b, c] = [left, right, carries].map(|word| blaster.words[&word][place - 1]);
                let (gate, own) = (Gate::majority(a, b, c), blaster.words[&carries][place]);
                if !self.trials.is_like(gate, own) {
                    break;
                }
                let rippled = blaster.graph.intern(gate);
                self.trials.catch_up(&blaster.graph);
                if self.trials.prove_by_sat(&blaster.graph, [own, rippled]) {
                    blaster.words.entry(carries).and_modify(|word| word[place] = rippled);
                }
            }
        }
    }
}

/// The two operands of a node both ways round, if it has one of these ops.
fn both_orders(module: &Module, node: Node, ops: &[Op]) -> impl Iterator<Item = [Node; 2]> + use<> {
    let operands = <[Node; 2]>::try_from(module.operands(node)).ok();
    let operands = operands.filter(|_| ops.contains(&module.op(node)));
    operands.into_iter().flat_map(|[a, b]| [[a, b], [b, a]])
}

/// The inputs, if a node is `x & y | (x ^ y) & z`, or that with `x | y`.
fn as_full_adders(module: &Module, node: Node) -> Option<[Node; 3]> {
    both_orders(module, node, &[Op::Or]).find_map(|[made, passed]| {
        let [x, y] = both_orders(module, made, &[Op::And]).next()?;
        let passes_them = |&[passes, _]: &[Node; 2]| {
            both_orders(module, passes, &[Op::Xor, Op::Or]).any(|operands| operands == [x, y])
        };
        both_orders(module, passed, &[Op::And]).find(passes_them).map(|[_, z]| [x, y, z])
    })
}

/// The first module's bits for the same input or register.
fn find_same_leaves<'a>(first: &'a Blaster, module: &Module, node: Node) -> Option<&'a [Lit]> {
    let same = match module.op(node) {
        Op::Input(place) => first.module.ports.get(place as usize)?.node,
        Op::Register(id) => first.module.registers.get(id)?.output,
        _ => return None,
    };
    let is_same = first.module.op(same) == module.op(node);
    first.words[&same].get(..module.width(node) as usize).filter(|_| is_same)
}

/// Replaces one bit of a node, and of those that it is wired from, which later nodes may read.
fn replace_bit(blaster: &mut Blaster, mut node: Node, mut place: u32, mut bit: Lit) {
    let module = blaster.module;
    while !module.operands(node).is_empty() {
        blaster.words.entry(node).and_modify(|word| word[place as usize] = bit);
        match (module.op(node), module.operands(node)) {
            (Op::Slice(low), &[value]) => (node, place) = (value, place + low),
            (Op::Not, &[value]) => (node, bit) = (value, !bit),
            (Op::Concat, parts) => {
                for &part in parts.iter().rev() {
                    node = part;
                    let Some(above) = place.checked_sub(module.width(part)) else { break };
                    place = above;
                }
            }
            _ => return,
        }
    }
}
