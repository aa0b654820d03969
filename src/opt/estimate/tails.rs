//! The longest path after each bit, and with it the delay and the area of a whole module.

use super::{BitTimes, Flow, clamp, delay_beyond_ripple, flow, is_inside_adder};
use super::{repeat_delay, visit_wires};
use crate::ir::{Module, Node, Op};
use crate::technology::Technology;

/// The tail of a bit that nothing reads. Any other is one more than the time after the bit.
const UNREAD: u32 = 0;

/// The cost of a module.
pub(crate) struct Estimate<'a> {
    pub(crate) times: BitTimes<'a>,
    tails: Vec<u32>,
    pub(crate) area: f64,
    pub(crate) delay: u32,
}

impl<'a> Estimate<'a> {
    pub(crate) fn of(module: &Module, technology: &'a Technology) -> Estimate<'a> {
        let times = BitTimes::of(module, technology);
        let tails = vec![UNREAD; times.place_count()];
        let mut estimate = Estimate { times, tails, area: 0.0, delay: 1 };
        let uses = module.use_counts();
        let registers = module.registers.values().filter(|register| uses[register.output] > 0);
        for end in module.roots().chain(registers.flat_map(|register| register.reads())) {
            estimate.delay = estimate.delay.max(estimate.times.latest(end));
            estimate.raise_all(end, 1);
        }
        for node in module.nodes().rev().filter(|&node| uses[node] > 0) {
            if estimate.longest_tail(node) != UNREAD {
                estimate.area += estimate.area_of(module, node);
                estimate.pass_back(module, node);
            }
        }
        estimate
    }

    /// Less is better. A percent of delay and `area_weight` percent of it in area count alike.
    pub(super) fn score(&self) -> f64 {
        let technology = self.times.technology;
        let period = f64::from(self.delay) + technology.delays.register() as f64;
        period.ln() + technology.area_weight * (self.area + 1.0).ln()
    }

    /// When a bit must be ready if the module is to get no slower; `None` if nothing reads it.
    pub(crate) fn deadline(&self, node: Node, bit: u32) -> Option<u32> {
        let tail = self.tails[self.times.place(node, bit)];
        (tail != UNREAD).then(|| self.delay.saturating_sub(tail - 1))
    }

    /// How much later a whole node could be ready.
    pub(crate) fn slack(&self, module: &Module, node: Node) -> u32 {
        let slack = |bit| Some(self.deadline(node, bit)?.saturating_sub(self.times.at(node, bit)));
        let bits = module.width(node).min(self.times.places(node).len() as u32);
        (0..bits).filter_map(slack).min().unwrap_or(u32::MAX)
    }

    fn longest_tail(&self, node: Node) -> u32 {
        self.tails[self.times.places(node)].iter().copied().max().unwrap_or(UNREAD)
    }

    fn raise(&mut self, node: Node, bit: u32, tail: u32) {
        let own = &mut self.tails[self.times.place(node, bit)];
        *own = tail.max(*own);
    }

    fn raise_all(&mut self, node: Node, tail: u32) {
        self.tails[self.times.places(node)].iter_mut().for_each(|own| *own = tail.max(*own));
    }

    /// The tail of a bit with a delay before it.
    fn tail_before(&self, node: Node, bit: u32, delay: u32) -> u32 {
        let tail = self.tails[self.times.place(node, bit)];
        let is_needed = tail != UNREAD && self.times.fixed_value(node, bit).is_none();
        if is_needed { tail.saturating_add(delay) } else { UNREAD }
    }

    fn has_each_bit(&self, module: &Module, node: Node) -> bool {
        self.times.places(node).len() == module.width(node) as usize
    }

    fn area_of(&self, module: &Module, node: Node) -> f64 {
        let (op, width, technology) = (module.op(node), module.width(node), self.times.technology);
        if is_inside_adder(module, technology, node) {
            return 0.0;
        }
        let whole = technology.area_of(module, op, width, module.operands(node));
        if !matches!(op, Op::And | Op::Or | Op::Xor | Op::Mux) || !self.has_each_bit(module, node) {
            return whole;
        }
        let needed = (0..width).filter(|&bit| self.tail_before(node, bit, 0) != UNREAD);
        let share = |bit| match (op, self.times.varying_inputs(module, node, bit)) {
            (Op::Xor, 2) => self.hurry_factor(node, bit),
            (_, 2) => 1.0,
            // A multiplexer with a constant is a plain gate, about half as large.
            (Op::Mux, 1) => 0.5,
            _ => 0.0,
        };
        whole * needed.map(share).sum::<f64>() / f64::from(width)
    }

    /// How much larger an XOR is for lack of slack. The excess halves with each gate or two of it.
    fn hurry_factor(&self, node: Node, bit: u32) -> f64 {
        let Technology { hurried_xor_area, delays, .. } = self.times.technology;
        if *hurried_xor_area == 1.0 {
            return 1.0;
        }
        let slack = self.deadline(node, bit).unwrap_or(0).saturating_sub(self.times.at(node, bit));
        let halvings = f64::from(slack) / (1.4 * delays.of_row(&delays.ops.xor, 1).max(1) as f64);
        1.0 + (hurried_xor_area - 1.0) * (-halvings).exp2()
    }

    /// Gives the operands of a node their tails through it.
    fn pass_back(&mut self, module: &Module, node: Node) {
        let (width, operands) = (module.width(node), module.operands(node));
        let technology = self.times.technology;
        let flow = if self.has_each_bit(module, node) {
            flow(module, technology, node)
        } else {
            Flow::Whole(clamp(technology.delays.of_op(module, module.op(node), width, operands)))
        };
        match flow {
            Flow::Wiring => visit_wires(module, node, |bit, operand, from| {
                let delay = repeat_delay(module, technology, node, bit);
                self.raise(operand, from, self.tail_before(node, bit, delay));
            }),
            Flow::Bitwise(delay) => {
                for bit in 0..width {
                    let is_gate = self.times.varying_inputs(module, node, bit) == 2;
                    let delay = if is_gate { delay } else { 0 };
                    let tail = self.tail_before(node, bit, delay);
                    operands.iter().for_each(|&operand| self.raise(operand, bit, tail));
                }
            }
            Flow::Choice(choice) => {
                for bit in 0..width {
                    let [index, data] = choice.delays(self.times.varying_inputs(module, node, bit));
                    self.raise(operands[0], 0, self.tail_before(node, bit, index));
                    let tail = self.tail_before(node, bit, data);
                    operands[1..].iter().for_each(|&operand| self.raise(operand, bit, tail));
                }
            }
            Flow::Carried(row) => {
                let (step, mut tail) = (clamp(technology.delays.per_bit(row)), UNREAD);
                for bit in (0..width).rev() {
                    let rippled = if tail == UNREAD { UNREAD } else { tail.saturating_add(step) };
                    let delay = delay_beyond_ripple(technology, row, bit);
                    tail = rippled.max(self.tail_before(node, bit, delay));
                    operands.iter().for_each(|&operand| self.raise(operand, bit, tail));
                }
            }
            Flow::CarryIn(row) => {
                for bit in 0..width {
                    self.raise(operands[0], bit, self.tail_before(node, bit, 0));
                    let delay = clamp(technology.delays.of_row(row, bit + 1));
                    self.raise(operands[1], 0, self.tail_before(node, bit, delay));
                }
            }
            Flow::Whole(delay) => {
                let tail = self.longest_tail(node).saturating_add(delay);
                operands.iter().for_each(|&operand| self.raise_all(operand, tail));
            }
        }
    }
}
