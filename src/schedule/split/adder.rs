//! An adder as short ones that work side by side.

use crate::ir::{Builder, Node, Op};

/// Below this, a chunk with its carry is no narrower than the whole.
pub(super) const NARROWEST: u32 = 4;

/// Whether some chunks make a carry, and whether they pass one on.
type Carry = (Node, Node);

/// `Add` or `Sub`, in the fewest chunks of which `fits` takes the width, and at least two. No chunk
/// waits for a carry: when that is known, it picks between the chunk's sum s and s ± 1.
pub(super) fn in_chunks(
    builder: &mut Builder,
    op: Op,
    operands: [Node; 2],
    fits: impl Fn(u32) -> bool,
) -> Node {
    let width = builder.width(operands[0]);
    let count = (2..width / 2).find(|&count| fits(width.div_ceil(count))).unwrap_or(width / 2);
    let bound = |chunk: u32| (u64::from(width) * u64::from(chunk) / u64::from(count)) as u32;
    let (mut sums, mut carries) = (Vec::new(), Vec::new());
    for chunk in 0..count {
        let (low, bits) = (bound(chunk), bound(chunk + 1) - bound(chunk));
        let is_last = chunk + 1 == count;
        let [left, right] = operands.map(|operand| {
            let part = builder.slice(operand, low, bits);
            builder.zero_extend(part, bits + u32::from(!is_last))
        });
        let wide = builder.binary(op, left, right);
        let sum = builder.slice(wide, 0, bits);
        sums.push(sum);
        if !is_last {
            let passes = match op {
                Op::Add => builder.unary(Op::ReduceAnd, sum),
                _ => builder.equals(sum, 0),
            };
            carries.push((builder.bit(wide, bits), passes));
        }
    }
    accumulate(builder, &mut carries);
    for (sum, &(carry, _)) in sums[1..].iter_mut().zip(&carries) {
        let one = builder.literal(builder.width(*sum), 1);
        let stepped = builder.binary(op, *sum, one);
        *sum = builder.mux(carry, stepped, *sum);
    }
    sums.reverse();
    builder.concat(&sums)
}

/// Makes each carry stand for all the chunks up to its own, in logarithmic depth.
fn accumulate(builder: &mut Builder, carries: &mut [Carry]) {
    if carries.len() < 2 {
        return;
    }
    let (low, high) = carries.split_at_mut(carries.len() / 2);
    accumulate(builder, low);
    accumulate(builder, high);
    let (made_below, passed_below) = low[low.len() - 1];
    for (makes, passes) in high {
        let through = builder.and(*passes, made_below);
        (*makes, *passes) = (builder.or(*makes, through), builder.and(*passes, passed_below));
    }
}
