//! Puts back the low bits that an earlier tool took past an adder, so that the sum can merge with
//! others: {a[n:k] + b, a[k-1:0]} = a + (b << k). XLS leaves this form after a shift.

use cranelift_entity::SecondaryMap;

use crate::ir::{Module, Node, Op, Rewriter, known_bits};

/// A sum whose low bits are those of `whole`.
struct Bypass {
    op: Op,
    whole: Node,
    addend: Node,
    low_bits: u32,
}

fn find_bypass(module: &Module, uses: &SecondaryMap<Node, u32>, node: Node) -> Option<Bypass> {
    let (Op::Concat, &[sum, low]) = (module.op(node), module.operands(node)) else { return None };
    let (op @ (Op::Add | Op::Sub), &[left, right]) = (module.op(sum), module.operands(sum)) else {
        return None;
    };
    let (Op::Slice(0), &[whole]) = (module.op(low), module.operands(low)) else { return None };
    let low_bits = module.width(low);
    let is_rest = |part| module.op(part) == Op::Slice(low_bits) && module.operands(part) == [whole];
    let is_swapped = op == Op::Add && !is_rest(left) && is_rest(right);
    let addend = if is_swapped { left } else { right };
    (uses[sum] == 1 && (is_swapped || is_rest(left))).then_some(Bypass {
        op,
        whole,
        addend,
        low_bits,
    })
}

pub(crate) fn rejoin_low_bits(module: &Module, uses: &SecondaryMap<Node, u32>) -> Option<Module> {
    module
        .nodes()
        .filter(|&node| uses[node] > 0)
        .find_map(|node| find_bypass(module, uses, node))?;
    let known = known_bits(module);
    Some(Rewriter::run(module, uses, &SecondaryMap::new(), |rewriter, node| {
        let Some(Bypass { op, whole, addend, low_bits }) = find_bypass(module, uses, node) else {
            return rewriter.copy(node);
        };
        let (width, has_low_zeros) = (module.width(node), |source: Node| {
            known.constant(source, low_bits).is_some_and(|low| low.is_zero())
        });
        let shifted = match (module.op(addend), module.operands(addend)) {
            (Op::Slice(low), &[source]) if low == low_bits && has_low_zeros(source) => {
                rewriter.builder.slice(rewriter.get(source), 0, width)
            }
            _ => {
                let zeros = rewriter.builder.zeros(low_bits);
                rewriter.builder.concat(&[rewriter.get(addend), zeros])
            }
        };
        let whole = rewriter.builder.slice(rewriter.get(whole), 0, width);
        rewriter.builder.binary(op, whole, shifted)
    }))
}
