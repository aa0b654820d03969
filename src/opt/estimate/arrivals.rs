//! When each bit is ready.

use std::ops::Range;

use cranelift_entity::EntityRef;

use super::{Flow, clamp, delay_beyond_ripple, flow, repeat_delay, visit_wires};
use crate::ir::{Module, Node, Op};
use crate::technology::Technology;

/// The times of the bits that never change. Any other is at least `START`.
const ZERO: u32 = 0;
const ONE: u32 = 1;
const START: u32 = 2;
/// A wider node has one time for all its bits.
const WIDEST: u32 = 512;
/// So has every node after this many bits, which bounds the memory.
const MOST_BITS: usize = 1 << 23;

/// The time of each bit of a module, which may still be growing.
pub(crate) struct BitTimes<'a> {
    pub(crate) technology: &'a Technology,
    /// Where the times of each node start, and where those of the last end.
    starts: Vec<u32>,
    times: Vec<u32>,
}

impl<'a> BitTimes<'a> {
    pub(crate) fn new(technology: &'a Technology) -> BitTimes<'a> {
        BitTimes { technology, starts: vec![0], times: Vec::new() }
    }

    pub(crate) fn of(module: &Module, technology: &'a Technology) -> BitTimes<'a> {
        let mut times = BitTimes::new(technology);
        times.update(module);
        times
    }

    /// Times the nodes that have been added since the last call.
    pub(crate) fn update(&mut self, module: &Module) {
        let mut own = Vec::new();
        for node in (self.starts.len() - 1..module.node_count()).map(Node::new) {
            let width = module.width(node);
            own.clear();
            if width > WIDEST || width == 0 || self.times.len() > MOST_BITS {
                let (op, operands) = (module.op(node), module.operands(node));
                let delay = clamp(self.technology.delays.of_op(module, op, width, operands));
                own.push(self.latest_operand(module, node).saturating_add(delay));
            } else {
                own.resize(width as usize, START);
                self.time_bits(module, node, &mut own);
            }
            self.times.extend_from_slice(&own);
            self.starts.push(self.times.len() as u32);
        }
    }

    /// The places of a node's bits in a table that is laid out as the times are.
    pub(super) fn places(&self, node: Node) -> Range<usize> {
        self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize
    }

    pub(super) fn place(&self, node: Node, bit: u32) -> usize {
        let places = self.places(node);
        (places.start + bit as usize).min(places.end - 1)
    }

    pub(super) fn place_count(&self) -> usize {
        self.times.len()
    }

    pub(crate) fn at(&self, node: Node, bit: u32) -> u32 {
        self.times[self.place(node, bit)]
    }

    /// The time of a node's last bit.
    pub(crate) fn latest(&self, node: Node) -> u32 {
        self.times[self.places(node)].iter().fold(START, |latest, &time| latest.max(time))
    }

    /// The value of a bit, if constants alone decide it.
    pub(crate) fn fixed_value(&self, node: Node, bit: u32) -> Option<bool> {
        let time = self.at(node, bit);
        (time < START).then_some(time == ONE)
    }

    /// How many of the two data inputs of one bit of a bitwise op or a multiplexer are not constant.
    pub(super) fn varying_inputs(&self, module: &Module, node: Node, bit: u32) -> usize {
        let inputs = &module.operands(node)[module.operands(node).len() - 2..];
        inputs.iter().filter(|&&input| self.fixed_value(input, bit).is_none()).count()
    }

    fn latest_operand(&self, module: &Module, node: Node) -> u32 {
        module.operands(node).iter().map(|&operand| self.latest(operand)).max().unwrap_or(START)
    }

    fn time_bits(&self, module: &Module, node: Node, own: &mut [u32]) {
        let (op, operands, technology) = (module.op(node), module.operands(node), self.technology);
        let bits = (0..).zip(own.iter_mut());
        if let Some(value) = module.constant(node) {
            return bits.for_each(|(bit, time)| *time = if value.bit(bit) { ONE } else { ZERO });
        }
        match flow(module, technology, node) {
            Flow::Wiring => visit_wires(module, node, |bit, operand, from| {
                own[bit as usize] = match self.at(operand, from) {
                    time @ (ZERO | ONE) => time ^ u32::from(op == Op::Not),
                    time => time.saturating_add(repeat_delay(module, technology, node, bit)),
                }
            }),
            Flow::Bitwise(delay) => bits.for_each(|(bit, time)| {
                *time = gate_time(op, [0, 1].map(|side| self.at(operands[side], bit)), delay);
            }),
            Flow::Choice(choice) => {
                for (bit, time) in bits {
                    let [index, data] = choice.delays(self.varying_inputs(module, node, bit));
                    let chosen = self.at(operands[0], 0).max(START).saturating_add(index);
                    let [set, clear] = [1, 2].map(|side| self.at(operands[side], bit));
                    let is_fixed = set < START && set == clear;
                    *time = if is_fixed {
                        set
                    } else {
                        chosen.max(set.max(clear).saturating_add(data))
                    };
                }
            }
            Flow::Carried(row) => {
                let (step, mut carry) = (clamp(technology.delays.per_bit(row)), None::<u32>);
                for (bit, time) in bits {
                    let rippled = carry.map_or(START, |carry| carry.saturating_add(step));
                    let ready = operands.iter().map(|&operand| self.at(operand, bit));
                    let ready = *carry.insert(ready.fold(rippled, u32::max));
                    *time = ready.saturating_add(delay_beyond_ripple(technology, row, bit));
                }
            }
            Flow::CarryIn(row) => bits.for_each(|(bit, time)| {
                let carried = clamp(technology.delays.of_row(row, bit + 1));
                let carried = self.latest(operands[1]).saturating_add(carried);
                *time = self.at(operands[0], bit).max(carried);
            }),
            Flow::Whole(delay) => own.fill(self.latest_operand(module, node).saturating_add(delay)),
        }
    }
}

/// The time of one `And`, `Or` or `Xor` gate, which is no gate if an input is constant.
fn gate_time(op: Op, inputs: [u32; 2], delay: u32) -> u32 {
    let (early, late) = (inputs[0].min(inputs[1]), inputs[0].max(inputs[1]));
    match (op, early) {
        (Op::And, ZERO) | (Op::Or, ONE) => early,
        (Op::Xor, _) if late < START => early ^ late,
        (_, ZERO | ONE) => late,
        _ => late.saturating_add(delay),
    }
}
