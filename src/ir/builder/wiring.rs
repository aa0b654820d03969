//! Slices, concatenations and extensions, simplified so that a field that was packed and is
//! unpacked again is the node that it was.

use smallvec::SmallVec;

use super::Builder;
use crate::ir::{Node, Op};
use crate::num::Bits;

/// A concatenation of more parts than this is kept whole rather than copied into its users,
/// which bounds the growth of chains of them.
const FEW_PARTS: usize = 8;
/// How many levels of wiring one slice looks through, so that deep wiring stays linear.
const LOOK_THROUGH: u32 = 32;

type Parts = SmallVec<[Node; FEW_PARTS]>;

impl Builder {
    /// `width` bits from bit `low` up. They must all exist.
    #[inline]
    pub(crate) fn slice(&mut self, value: Node, low: u32, width: u32) -> Node {
        debug_assert!(low + width <= self.width(value), "a slice past the end");
        if width == self.width(value) {
            self.charge(1);
            return value;
        }
        self.slice_within(value, low, width, LOOK_THROUGH)
    }

    pub(crate) fn bit(&mut self, value: Node, index: u32) -> Node {
        self.slice(value, index, 1)
    }

    /// The low `bits` of a value, and the rest.
    pub(crate) fn cut(&mut self, value: Node, bits: u32) -> (Node, Node) {
        (self.slice(value, 0, bits), self.slice(value, bits, self.width(value) - bits))
    }

    /// The top bit of a value that has one.
    pub(crate) fn sign_bit(&mut self, value: Node) -> Node {
        self.bit(value, self.width(value) - 1)
    }

    fn slice_within(&mut self, value: Node, low: u32, width: u32, depth: u32) -> Node {
        self.charge(1);
        if width == self.width(value) {
            return value;
        }
        if width == 0 {
            return self.zeros(0);
        }
        if let Some(constant) = self.as_constant(value) {
            return self.constant(constant.slice(low, width));
        }
        let simpler = match self.module.op(value) {
            _ if depth == 0 => None,
            Op::Slice(base) => Some(self.slice_within(
                self.module.operands(value)[0],
                base + low,
                width,
                depth - 1,
            )),
            Op::Concat => self.slice_of_concat(value, low, width, depth),
            Op::SignExtend => {
                let inner = self.module.operands(value)[0];
                let low = low.min(self.width(inner) - 1);
                let kept =
                    self.slice_within(inner, low, width.min(self.width(inner) - low), depth - 1);
                Some(self.sign_extend(kept, width))
            }
            _ => None,
        };
        simpler.unwrap_or_else(|| self.raw(Op::Slice(low), width, &[value]))
    }

    fn slice_of_concat(&mut self, whole: Node, low: u32, width: u32, depth: u32) -> Option<Node> {
        let high = low + width;
        let (first, mut part_high) = self.first_part_below(whole, high);
        let mut covered = SmallVec::<[(Node, u32, u32); FEW_PARTS]>::new();
        for &part in &self.module.operands(whole)[first..] {
            if part_high <= low {
                break;
            }
            if covered.len() == FEW_PARTS {
                return None;
            }
            let part_low = part_high - self.width(part);
            let from = low.max(part_low);
            covered.push((part, from - part_low, high.min(part_high) - from));
            part_high = part_low;
        }
        // Splitting halves the depth, or a slice across two parts could double at each level.
        let depth = if covered.len() == 1 { depth - 1 } else { depth / 2 };
        let mut parts = Parts::new();
        for &(part, low, width) in &covered {
            parts.push(self.slice_within(part, low, width, depth));
        }
        Some(self.concat(&parts))
    }

    /// The place of the highest part that has a bit below `high`, and the bit just above that part.
    fn first_part_below(&mut self, whole: Node, high: u32) -> (usize, u32) {
        let module = &self.module;
        let parts = module.operands(whole);
        let lows = parts.iter().scan(module.width(whole), |low, &part| {
            *low -= module.width(part);
            Some(*low)
        });
        let (place, low) = if parts.len() <= FEW_PARTS {
            lows.enumerate().find(|&(_, low)| low < high).unwrap_or_default()
        } else {
            let lows = self.part_offsets.entry(whole).or_insert_with(|| lows.collect());
            let place = lows.partition_point(|&low| low >= high);
            (place, lows[place])
        };
        (place, low + module.width(parts[place]))
    }

    /// Joins values, the first in the high bits.
    pub(crate) fn concat(&mut self, values: &[Node]) -> Node {
        self.charge(1 + values.len() as u64 / 4);
        let is_whole = |&value: &Node| self.width(value) > 0 && self.module.op(value) != Op::Concat;
        let is_simplest = values.len() > 1
            && values.iter().all(is_whole)
            && !values.windows(2).any(|pair| self.joins(pair[0], pair[1]))
            && !self.repeats_sign(values[0], values[1]);
        if is_simplest { self.raw_concat(values) } else { self.simplify_concat(values) }
    }

    fn raw_concat(&mut self, parts: &[Node]) -> Node {
        self.raw(Op::Concat, parts.iter().map(|&part| self.width(part)).sum(), parts)
    }

    fn simplify_concat(&mut self, values: &[Node]) -> Node {
        let mut parts = Parts::new();
        for &value in values {
            let inner = self.module.operands(value);
            let is_loose = self.module.op(value) == Op::Concat && inner.len() <= FEW_PARTS;
            if is_loose && values.len() > 1 && !self.module.label(value).is_given() {
                inner.iter().for_each(|&part| parts.push(part));
            } else if self.width(value) > 0 {
                parts.push(value);
            }
        }
        let mut merged = Parts::new();
        let mut rest = parts.as_slice();
        while !rest.is_empty() {
            let length =
                1 + rest.windows(2).take_while(|pair| self.joins(pair[0], pair[1])).count();
            merged.push(self.join(&rest[..length]));
            rest = &rest[length..];
        }
        // {x[top], …, x[top], x} is x extended with its sign.
        while merged.len() > 1
            && merged.len() <= FEW_PARTS
            && self.repeats_sign(merged[0], merged[1])
        {
            let width = self.width(merged.remove(0)) + self.width(merged[0]);
            merged[0] = self.sign_extend(merged[0], width);
        }
        match *merged {
            [] => self.zeros(0),
            [only] => only,
            _ => self.raw_concat(&merged),
        }
    }

    /// Whether each bit of `high` is the top bit of `low`.
    fn repeats_sign(&self, high: Node, low: Node) -> bool {
        let module = &self.module;
        let unextended =
            |node| if module.op(node) == Op::SignExtend { module.operands(node)[0] } else { node };
        let top_bit = |node| match module.op(node) {
            Op::Slice(low) => (module.operands(node)[0], low + module.width(node)),
            _ => (node, module.width(node)),
        };
        let (high, low) = (unextended(high), unextended(low));
        module.width(high) == 1 && top_bit(high) == top_bit(low)
    }

    /// Whether two neighbours are both constants, or are adjacent slices of one value.
    fn joins(&self, high: Node, low: Node) -> bool {
        let module = &self.module;
        match (module.op(high), module.op(low)) {
            (Op::Const(_), Op::Const(_)) => true,
            (Op::Slice(upper), Op::Slice(lower)) => {
                upper == lower + module.width(low) && module.operands(high) == module.operands(low)
            }
            _ => false,
        }
    }

    /// One node for a run of neighbours that join.
    fn join(&mut self, run: &[Node]) -> Node {
        let last = run[run.len() - 1];
        match self.module.op(last) {
            _ if run.len() == 1 => last,
            Op::Slice(low) => {
                let width = run.iter().map(|&part| self.width(part)).sum();
                self.slice_within(self.module.operands(last)[0], low, width, 0)
            }
            _ => self
                .constant(Bits::concat(run.iter().filter_map(|&part| self.module.constant(part)))),
        }
    }

    /// `whole`, with `part` in place of its bits from `low` up.
    pub(crate) fn replace_bits(&mut self, whole: Node, low: u32, part: Node) -> Node {
        let high = low + self.width(part);
        let parts =
            [self.slice(whole, high, self.width(whole) - high), part, self.slice(whole, 0, low)];
        self.concat(&parts)
    }

    /// Widens with zeros; `width` is at least the value's.
    pub(crate) fn zero_extend(&mut self, value: Node, width: u32) -> Node {
        match width - self.width(value) {
            0 => value,
            added => {
                let zeros = self.zeros(added);
                self.concat(&[zeros, value])
            }
        }
    }

    /// Widens with the top bit; `width` is at least the value's.
    pub(crate) fn sign_extend(&mut self, value: Node, width: u32) -> Node {
        debug_assert!(width >= self.width(value), "an extension that narrows");
        if width == self.width(value) {
            return value;
        }
        if let Some(folded) = self.fold(Op::SignExtend, width, &[value]) {
            return folded;
        }
        let top = self.module.operands(value).first().copied();
        match (self.module.op(value), top) {
            (Op::SignExtend, Some(inner)) => self.raw(Op::SignExtend, width, &[inner]),
            (Op::Concat, Some(top)) if self.as_constant(top).is_some_and(|top| !top.sign()) => {
                self.zero_extend(value, width)
            }
            _ => self.raw(Op::SignExtend, width, &[value]),
        }
    }

    /// Truncates, or extends with zeros or with the sign.
    #[inline]
    pub(crate) fn resize(&mut self, value: Node, width: u32, signed: bool) -> Node {
        if width <= self.width(value) {
            self.slice(value, 0, width)
        } else if signed {
            self.sign_extend(value, width)
        } else {
            self.zero_extend(value, width)
        }
    }

    /// `Shl`, `Shr` or `Sra` by a constant, as wiring.
    pub(crate) fn shift_by(&mut self, op: Op, value: Node, amount: u32) -> Node {
        let width = self.width(value);
        let amount = amount.min(if op == Op::Sra { width.saturating_sub(1) } else { width });
        if op == Op::Shl {
            let parts = [self.slice(value, 0, width - amount), self.zeros(amount)];
            return self.concat(&parts);
        }
        let kept = self.slice(value, amount, width - amount);
        self.resize(kept, width, op == Op::Sra)
    }
}
