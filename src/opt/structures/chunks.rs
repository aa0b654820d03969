//! Adders and comparators as shorter ones.

use super::Namer;
use crate::ir::{Builder, Node, Op};

/// An `Add` or a `Sub`, to be built in chunks.
pub(crate) struct Chunks {
    pub(crate) op: Op,
    pub(crate) operands: [Node; 2],
    /// One more bit to add, or to subtract.
    pub(crate) carry: Option<Node>,
    /// How many chunks there are, each of at least one bit.
    pub(crate) count: u32,
}

/// Whether some chunks make a carry, and whether they pass one on.
#[derive(Clone, Copy)]
struct Carry {
    makes: Node,
    passes: Node,
}

impl Chunks {
    /// The sum of one chunk, with `carry` into it, and the carry out unless it is the last.
    fn add_chunk(
        &self,
        builder: &mut Builder,
        namer: &Namer,
        chunk: u32,
        carry: Option<Node>,
    ) -> (Node, Node) {
        let width = u64::from(builder.width(self.operands[0]));
        let bound = |chunk: u32| (width * u64::from(chunk) / u64::from(self.count)) as u32;
        let (low, bits) = (bound(chunk), bound(chunk + 1) - bound(chunk));
        let wide = bits + u32::from(chunk + 1 < self.count);
        let [left, right] = self.operands.map(|operand| {
            let part = builder.slice(operand, low, bits);
            builder.zero_extend(part, wide)
        });
        let mut sum = builder.binary(self.op, left, right);
        if let Some(carry) = carry {
            let carry = builder.zero_extend(carry, wide);
            sum = builder.binary(self.op, sum, carry);
        }
        namer.name(builder, sum, format_args!("chunk{chunk}"));
        builder.cut(sum, bits)
    }

    /// No chunk waits for a carry: when that is known, it picks between the chunk's sum s and s ± 1.
    pub(crate) fn side_by_side(&self, builder: &mut Builder, namer: &Namer) -> Node {
        let (mut sums, mut carries) = (Vec::new(), Vec::new());
        for chunk in 0..self.count {
            let carry = self.carry.filter(|_| chunk == 0);
            let (sum, makes) = self.add_chunk(builder, namer, chunk, carry);
            sums.push(sum);
            if chunk + 1 < self.count {
                let passes = match self.op {
                    Op::Add => builder.unary(Op::ReduceAnd, sum),
                    _ => builder.equals(sum, 0),
                };
                carries.push(Carry { makes, passes });
            }
        }
        accumulate_carries(builder, &mut carries);
        for ((chunk, sum), carry) in (1..).zip(&mut sums[1..]).zip(&carries) {
            namer.name(builder, carry.makes, format_args!("carry{chunk}"));
            let one = builder.literal(builder.width(*sum), 1);
            let stepped = builder.binary(self.op, *sum, one);
            *sum = builder.mux(carry.makes, stepped, *sum);
        }
        sums.reverse();
        builder.concat(&sums)
    }

    /// Each chunk takes the carry of the one below, which costs no more logic than the whole.
    pub(crate) fn one_after_another(&self, builder: &mut Builder, namer: &Namer) -> Node {
        // a - b - c = a + ~b + ~c, and only an addition has a carry in.
        let mut added = Chunks { op: Op::Add, ..*self };
        if self.op == Op::Sub {
            let borrow = self.carry.unwrap_or_else(|| builder.zeros(1));
            added.operands[1] = builder.not(self.operands[1]);
            added.carry = Some(builder.not(borrow));
        }
        let (mut sums, mut carry) = (Vec::new(), added.carry);
        for chunk in 0..self.count {
            let (sum, out) = added.add_chunk(builder, namer, chunk, carry);
            sums.push(sum);
            carry = Some(out);
        }
        sums.reverse();
        builder.concat(&sums)
    }
}

/// Makes each carry stand for all the chunks up to its own, in logarithmic depth.
fn accumulate_carries(builder: &mut Builder, carries: &mut [Carry]) {
    if carries.len() < 2 {
        return;
    }
    let (low, high) = carries.split_at_mut(carries.len() / 2);
    accumulate_carries(builder, low);
    accumulate_carries(builder, high);
    let below = low[low.len() - 1];
    for carry in high {
        let through = builder.and(carry.passes, below.makes);
        carry.makes = builder.or(carry.makes, through);
        carry.passes = builder.and(carry.passes, below.passes);
    }
}

/// A comparison of at least two bits. The low halves decide only if the high ones are equal.
pub(crate) fn compare_in_halves(builder: &mut Builder, op: Op, operands: [Node; 2]) -> Node {
    let bits = builder.width(operands[0]) / 2;
    let [(left_low, left_high), (right_low, right_high)] =
        operands.map(|operand| builder.cut(operand, bits));
    let (high_op, low_op) = match op {
        Op::Slt => (Op::Slt, Op::Ult),
        Op::Sle => (Op::Slt, Op::Ule),
        Op::Ule => (Op::Ult, Op::Ule),
        _ => (op, op),
    };
    let high = builder.binary(high_op, left_high, right_high);
    let low = builder.binary(low_op, left_low, right_low);
    match op {
        Op::Eq => builder.and(high, low),
        Op::Ne => builder.or(high, low),
        _ => {
            let is_tied = builder.eq(left_high, right_high);
            builder.mux(is_tied, low, high)
        }
    }
}
