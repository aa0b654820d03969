//! What a short look at a node shows of its value: its range, so that `i < n` ends for a narrow
//! or a masked `n`, and its distance from another.

use rustc_hash::FxHashMap;

use crate::ir::{Module, Node, Op};

/// How many nodes one question may look at.
const EFFORT: u32 = 200;

/// Whether a flag is clear for every input, as far as a short search can show.
pub(super) fn is_never_set(module: &Module, flag: Node) -> bool {
    Search { module, effort: EFFORT }.bounds(flag, false).is_some_and(|(_, most)| most == 0)
}

/// The least and the greatest value of an index.
pub(super) fn range_of(module: &Module, index: Node) -> Bounds {
    Search { module, effort: EFFORT }.bounds(index, true).unwrap_or((i128::MIN, i128::MAX))
}

/// Whether a flag tests a value that may be any of more than 2^16.
pub(super) fn compares_wide_values(module: &Module, mut flag: Node) -> bool {
    while module.op(flag) == Op::Not {
        flag = module.operands(flag)[0];
    }
    module.operands(flag).iter().any(|&operand| {
        let range = |signed| Search { module, effort: EFFORT }.bounds(operand, signed);
        [false, true]
            .into_iter()
            .all(|signed| range(signed).is_none_or(|(low, high)| high - low > 1 << 16))
    })
}

/// `left - right` in `bits` bits with a sign, if that is a constant, as for `8 * i + 7` and `8 * i`.
pub(super) fn constant_difference(
    module: &Module,
    left: Node,
    right: Node,
    bits: u32,
) -> Option<i64> {
    // Each term is a node that counts `factor` times, of which only the low `needed` bits matter.
    let mut pending = vec![(left, 1u64), (right, u64::MAX)];
    let (mut constant, mut unknowns) = (0u64, FxHashMap::<Node, u64>::default());
    let mask = u64::MAX >> (64 - bits);
    for _ in 0..EFFORT {
        let Some((node, factor)) = pending.pop() else {
            let difference = ((constant << (64 - bits)) as i64) >> (64 - bits);
            return unknowns.values().all(|factor| factor & mask == 0).then_some(difference);
        };
        let needed = bits.saturating_sub(factor.trailing_zeros());
        let (operands, is_wide) = (module.operands(node), module.width(node) >= needed);
        let scaled = |by: u64| factor.wrapping_mul(by);
        let word = |node: Node| module.constant(node).map(|value| value.word(0));
        match (module.op(node), operands) {
            _ if needed == 0 => {}
            (Op::Const(_), _) => constant = constant.wrapping_add(scaled(word(node)?)),
            (Op::Add, &[a, b]) if is_wide => pending.extend([(a, factor), (b, factor)]),
            (Op::Sub, &[a, b]) if is_wide => {
                pending.extend([(a, factor), (b, factor.wrapping_neg())])
            }
            (Op::Mul, &[a, b]) if is_wide && word(b).is_some() => {
                pending.push((a, scaled(word(b)?)))
            }
            (Op::Slice(0) | Op::SignExtend, &[inner])
                if is_wide && module.width(inner) >= needed =>
            {
                pending.push((inner, factor))
            }
            (Op::Concat, _) => {
                let mut low = 0;
                for &part in operands.iter().rev() {
                    pending.push((part, factor.checked_shl(low).unwrap_or(0)));
                    low += module.width(part);
                }
            }
            _ => {
                let sum = unknowns.entry(node).or_default();
                *sum = sum.wrapping_add(factor);
            }
        }
    }
    None
}

struct Search<'a> {
    module: &'a Module,
    effort: u32,
}

type Bounds = (i128, i128);

impl Search<'_> {
    /// The least and the greatest value of a node, read with or without a sign.
    fn bounds(&mut self, node: Node, signed: bool) -> Option<Bounds> {
        let width = self.module.width(node);
        let size = (width <= 120).then(|| 1i128 << width)?;
        let least = if signed { -size / 2 } else { 0 };
        let found = self.effort.checked_sub(1).and_then(|left| {
            self.effort = left;
            self.sharper(node, signed)
        });
        Some(
            found
                .filter(|&(low, high)| low >= least && high < least + size)
                .unwrap_or((least, least + size - 1)),
        )
    }

    /// Bounds on an integer that equals the node, modulo its size.
    fn sharper(&mut self, node: Node, signed: bool) -> Option<Bounds> {
        let module = self.module;
        let (op, operands) = (module.op(node), module.operands(node));
        if let Some(value) = module.constant(node) {
            let value = if signed { value.to_i64()?.into() } else { value.to_u64()?.into() };
            return Some((value, value));
        }
        let mut pair =
            |signed| self.bounds(operands[0], signed).zip(self.bounds(operands[1], signed));
        Some(match op {
            Op::Ult | Op::Ule | Op::Slt | Op::Sle => {
                let (left, right) = pair(matches!(op, Op::Slt | Op::Sle))?;
                let margin = i128::from(matches!(op, Op::Ult | Op::Slt));
                ((left.1 + margin <= right.0).into(), (left.0 + margin <= right.1).into())
            }
            Op::Ne => {
                pair(false).map(|(left, right)| (0, (left != right || left.0 != left.1).into()))?
            }
            Op::And => pair(false).map(|(left, right)| (0, left.1.min(right.1)))?,
            Op::Add => pair(signed).map(|(left, right)| (left.0 + right.0, left.1 + right.1))?,
            Op::Sub => pair(signed).map(|(left, right)| (left.0 - right.1, left.1 - right.0))?,
            Op::Mul if module.width(node) <= 64 => {
                let (left, right) = pair(false)?;
                (left.0.checked_mul(right.0)?, left.1.checked_mul(right.1)?)
            }
            Op::Or => pair(false).map(|(left, right)| (left.0.max(right.0), left.1 + right.1))?,
            Op::Xor => pair(false).map(|(left, right)| (0, left.1 + right.1))?,
            Op::Shr => (0, self.bounds(operands[0], false)?.1),
            Op::URem => pair(false).map(|(_, divisor)| (0, (divisor.1 - 1).max(0)))?,
            Op::UDiv | Op::SDiv => {
                let (left, right) = pair(op == Op::SDiv).filter(|(_, right)| right.0 > 0)?;
                (left.0.min(0) / right.0, left.1.max(0) / right.0)
            }
            Op::ReduceOr => (0, self.bounds(operands[0], false)?.1.min(1)),
            Op::Not if !signed && module.width(node) == 1 => {
                self.bounds(operands[0], false).map(|(low, high)| (1 - high, 1 - low))?
            }
            Op::SignExtend => self.bounds(operands[0], true)?,
            Op::Slice(low) => {
                self.bounds(operands[0], signed).map(|all| (all.0 >> low, all.1 >> low))?
            }
            Op::Mux => {
                let (set, clear) =
                    (self.bounds(operands[1], signed)?, self.bounds(operands[2], signed)?);
                (set.0.min(clear.0), set.1.max(clear.1))
            }
            Op::Concat => operands.iter().try_fold((0, 0), |high, &part| {
                let (low, width) = (self.bounds(part, false)?, module.width(part));
                Some(((high.0 << width) + low.0, (high.1 << width) + low.1))
            })?,
            _ => return None,
        })
    }
}
