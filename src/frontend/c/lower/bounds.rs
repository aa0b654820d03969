//! What a short look at a node shows of its value: its range, so that `i < n` ends for a narrow
//! or a masked `n`, and its distance from another.

use rustc_hash::FxHashMap;

use crate::ir::{Module, Node, Op};

/// How many nodes one question may look at.
const EFFORT: u32 = 200;

/// A value that may be any of more than this many counts as wide.
const NARROW_VALUES: i128 = 1 << 16;
/// The bounds of a wider node might overflow an `i128`.
const MAX_BOUNDED_WIDTH: u32 = 120;

/// The least and the greatest value that a node may have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Bounds {
    pub min: i128,
    pub max: i128,
}

impl Bounds {
    fn new(min: i128, max: i128) -> Bounds {
        Bounds { min, max }
    }

    fn up_to(max: i128) -> Bounds {
        Bounds { min: 0, max }
    }
}

/// Whether a flag is clear for every input, as far as a short search can show.
pub(super) fn is_never_set(module: &Module, flag: Node) -> bool {
    Search::new(module).bounds(flag, Reading::Unsigned).is_some_and(|bounds| bounds.max == 0)
}

/// The bounds of an index, which is signed.
pub(super) fn range_of(module: &Module, index: Node) -> Bounds {
    Search::new(module).bounds(index, Reading::Signed).unwrap_or(Bounds::new(i128::MIN, i128::MAX))
}

/// Whether a flag tests a value that may be any of more than [`NARROW_VALUES`].
pub(super) fn compares_wide_values(module: &Module, mut flag: Node) -> bool {
    while module.op(flag) == Op::Not {
        flag = module.operands(flag)[0];
    }
    module.operands(flag).iter().any(|&operand| {
        [Reading::Unsigned, Reading::Signed].into_iter().all(|reading| {
            let bounds = Search::new(module).bounds(operand, reading);
            bounds.is_none_or(|Bounds { min, max }| max - min > NARROW_VALUES)
        })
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

/// Whether the top bit of a node is taken as a sign.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Unsigned,
    Signed,
}

struct Search<'a> {
    module: &'a Module,
    /// How many more nodes it may look at.
    effort: u32,
}

impl Search<'_> {
    fn new(module: &Module) -> Search<'_> {
        Search { module, effort: EFFORT }
    }

    /// What the node's op shows, or else all that its width allows. `None` if it is too wide.
    fn bounds(&mut self, node: Node, reading: Reading) -> Option<Bounds> {
        let width = self.module.width(node);
        let size = (width <= MAX_BOUNDED_WIDTH).then(|| 1i128 << width)?;
        let least = if reading == Reading::Signed { -size / 2 } else { 0 };
        let full = Bounds::new(least, least + size - 1);
        if self.effort == 0 {
            return Some(full);
        }
        self.effort -= 1;
        let found = self.bounds_from_op(node, reading);
        Some(found.filter(|found| found.min >= full.min && found.max <= full.max).unwrap_or(full))
    }

    /// Bounds on the node's result before it wraps to its width.
    fn bounds_from_op(&mut self, node: Node, reading: Reading) -> Option<Bounds> {
        use Reading::{Signed, Unsigned};
        let module = self.module;
        let (op, operands) = (module.op(node), module.operands(node));
        if let Some(value) = module.constant(node) {
            let value =
                if reading == Signed { value.to_i64()?.into() } else { value.to_u64()?.into() };
            return Some(Bounds::new(value, value));
        }
        let mut pair =
            |reading| self.bounds(operands[0], reading).zip(self.bounds(operands[1], reading));
        Some(match op {
            Op::Ult | Op::Ule | Op::Slt | Op::Sle => {
                let (a, b) = pair(if matches!(op, Op::Slt | Op::Sle) { Signed } else { Unsigned })?;
                let margin = i128::from(matches!(op, Op::Ult | Op::Slt));
                let (always_holds, may_hold) = (a.max + margin <= b.min, a.min + margin <= b.max);
                Bounds::new(always_holds.into(), may_hold.into())
            }
            Op::Ne => {
                pair(Unsigned).map(|(a, b)| Bounds::up_to((a != b || a.min != a.max).into()))?
            }
            Op::And => pair(Unsigned).map(|(a, b)| Bounds::up_to(a.max.min(b.max)))?,
            Op::Add => pair(reading).map(|(a, b)| Bounds::new(a.min + b.min, a.max + b.max))?,
            Op::Sub => pair(reading).map(|(a, b)| Bounds::new(a.min - b.max, a.max - b.min))?,
            Op::Mul if module.width(node) <= 64 => {
                let (a, b) = pair(Unsigned)?;
                Bounds::new(a.min.checked_mul(b.min)?, a.max.checked_mul(b.max)?)
            }
            Op::Or => pair(Unsigned).map(|(a, b)| Bounds::new(a.min.max(b.min), a.max + b.max))?,
            Op::Xor => pair(Unsigned).map(|(a, b)| Bounds::up_to(a.max + b.max))?,
            Op::Shr => Bounds::up_to(self.bounds(operands[0], Unsigned)?.max),
            Op::URem => pair(Unsigned).map(|(_, b)| Bounds::up_to((b.max - 1).max(0)))?,
            Op::UDiv | Op::SDiv => {
                let (a, b) = pair(if op == Op::SDiv { Signed } else { Unsigned })
                    .filter(|(_, b)| b.min > 0)?;
                Bounds::new(a.min.min(0) / b.min, a.max.max(0) / b.min)
            }
            Op::ReduceOr => Bounds::up_to(self.bounds(operands[0], Unsigned)?.max.min(1)),
            Op::Not if reading == Unsigned && module.width(node) == 1 => {
                let flag = self.bounds(operands[0], Unsigned)?;
                Bounds::new(1 - flag.max, 1 - flag.min)
            }
            Op::SignExtend => self.bounds(operands[0], Signed)?,
            Op::Slice(low) => {
                let whole = self.bounds(operands[0], reading)?;
                Bounds::new(whole.min >> low, whole.max >> low)
            }
            Op::Mux => {
                let set = self.bounds(operands[1], reading)?;
                let clear = self.bounds(operands[2], reading)?;
                Bounds::new(set.min.min(clear.min), set.max.max(clear.max))
            }
            Op::Concat => operands.iter().try_fold(Bounds::up_to(0), |high, &part| {
                let (low, width) = (self.bounds(part, Unsigned)?, module.width(part));
                Some(Bounds::new((high.min << width) + low.min, (high.max << width) + low.max))
            })?,
            _ => return None,
        })
    }
}
