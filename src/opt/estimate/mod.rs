//! What a module costs on a technology: when each bit is ready, how long the paths after it are,
//! and the area of the logic that is needed.

mod arrivals;
mod best;
mod tails;

pub(crate) use arrivals::BitTimes;
pub(super) use best::Best;
pub(super) use tails::Estimate;

use crate::ir::{Module, Node, Op};
use crate::technology::{Adders, Row, Technology};

/// How the bits of a node wait for those of its operands.
#[derive(Clone, Copy)]
enum Flow<'a> {
    /// Each bit is one bit of an operand, or its inverse.
    Wiring,
    /// Each bit waits this long for the same bit of each operand.
    Bitwise(u32),
    /// Each bit waits for the same bit of each case, and for the whole index.
    Choice(Choice),
    /// Each bit waits for all those below it, for as long as the row says.
    Carried(&'a Row),
    /// The first operand is an adder, and the second is the carry into it.
    CarryIn(&'a Row),
    /// Each bit waits this long for every bit.
    Whole(u32),
}

/// The delays of a multiplexer.
#[derive(Clone, Copy)]
struct Choice {
    data: u32,
    index: u32,
    /// What the index takes to reach every bit.
    loads: u32,
    /// That of the plain gate which is left where one input is constant.
    gate: u32,
}

impl Choice {
    /// From the index and from the data, for a bit with so many inputs that are not constant.
    fn delays(self, varying_inputs: usize) -> [u32; 2] {
        let (index, data) = match varying_inputs {
            0 => (0, 0),
            1 => (self.gate, self.gate.min(self.data)),
            _ => (self.index, self.data),
        };
        [index.saturating_add(self.loads), data]
    }
}

fn clamp(delay: u64) -> u32 {
    u32::try_from(delay).unwrap_or(u32::MAX)
}

fn flow<'a>(module: &Module, technology: &'a Technology, node: Node) -> Flow<'a> {
    let (op, width, operands) = (module.op(node), module.width(node), module.operands(node));
    let delays = &technology.delays;
    let whole = || clamp(delays.of_op(module, op, width, operands));
    match op {
        Op::Concat | Op::Slice(_) | Op::SignExtend | Op::Not => Flow::Wiring,
        Op::And | Op::Or | Op::Xor => Flow::Bitwise(whole()),
        Op::Mux => {
            let data = if is_inside_adder(module, technology, node) { 0 } else { whole() };
            let (loads, gate) = (delays.of_loads(width), delays.of_row(&delays.ops.and, width));
            Flow::Choice(Choice { data, index: whole(), loads: clamp(loads), gate: clamp(gate) })
        }
        Op::Add if is_inside_adder(module, technology, node) => Flow::CarryIn(&delays.ops.add),
        Op::Add | Op::Sub | Op::Neg => Flow::Carried(delays.ops.adder_row(module, op, operands)),
        _ => Flow::Whole(whole()),
    }
}

/// Whether synthesis makes a node a part of the adder that it reads: as the carry in, or as the
/// spare input of a carry chain's look-up tables, in c ? x + y : x.
pub(crate) fn is_inside_adder(module: &Module, technology: &Technology, node: Node) -> bool {
    match (module.op(node), module.operands(node)) {
        (Op::Add, &[sum, carry]) => {
            module.op(sum) == Op::Add
                && !module.label(sum).is_kept()
                && module.width(carry) > 1
                && module.extended_from(carry, false) == 1
        }
        (Op::Mux, &[_, sum, passed]) => {
            technology.adders == Adders::CarryChain
                && technology.lut_inputs >= Some(4)
                && matches!(module.op(sum), Op::Add | Op::Sub)
                && module.operands(sum)[0] == passed
        }
        _ => false,
    }
}

/// Visits each bit of a wiring node, with the operand and the bit of it that it is.
fn visit_wires(module: &Module, node: Node, mut visit: impl FnMut(u32, Node, u32)) {
    let (width, operands) = (module.width(node), module.operands(node));
    let mut bit = 0;
    match module.op(node) {
        Op::Concat => {
            for &part in operands.iter().rev() {
                (0..module.width(part)).for_each(|from| visit(bit + from, part, from));
                bit += module.width(part);
            }
        }
        op => {
            let low = if let Op::Slice(low) = op { low } else { 0 };
            let top = module.width(operands[0]) - 1;
            (0..width).for_each(|bit| visit(bit, operands[0], (low + bit).min(top)));
        }
    }
}

/// The node and the bit that some bit of a concatenation or a slice is.
pub(super) fn trace_bit(module: &Module, mut node: Node, mut bit: u32) -> (Node, u32) {
    loop {
        match module.op(node) {
            Op::Slice(low) => (node, bit) = (module.operands(node)[0], bit + low),
            Op::Concat => {
                for &part in module.operands(node).iter().rev() {
                    node = part;
                    let Some(above) = bit.checked_sub(module.width(part)) else { break };
                    bit = above;
                }
            }
            _ => return (node, bit),
        }
    }
}

/// What the copies of a sign add to the time of each of them.
fn repeat_delay(module: &Module, technology: &Technology, node: Node, bit: u32) -> u32 {
    if module.op(node) != Op::SignExtend {
        return 0;
    }
    let top = module.width(module.operands(node)[0]) - 1;
    if bit < top { 0 } else { clamp(technology.delays.of_loads(module.width(node) - top)) }
}

/// The delay of an adder to one of its bits, besides that of the carry's ripple.
fn delay_beyond_ripple(technology: &Technology, row: &Row, bit: u32) -> u32 {
    let delays = &technology.delays;
    clamp(delays.of_row(row, bit + 1).saturating_sub(delays.per_bit(row) * u64::from(bit)))
}
