//! Choosing, moving and comparing pointers.

use num_integer::Integer;

use super::bounds::range_of;
use super::cell::PointerId;
use super::context::{INDEX_WIDTH, Kind, Lowering, Pointer, Referent, Step, Target};
use crate::ir::{Node, Op};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// An array, or a member as an array of one, inside what a pointer points to. The offset and the
/// stride are in bits.
#[derive(Clone, Copy)]
pub(super) struct Inside {
    pub offset: u64,
    pub count: u32,
    pub stride: u64,
    pub is_open: bool,
}

impl Target {
    /// Whether the two differ in nothing but indices.
    fn is_like(&self, other: &Target) -> bool {
        let sizes = |step: &Step| (step.count, step.stride);
        (self.object, self.offset) == (other.object, other.offset)
            && self.steps.iter().map(sizes).eq(other.steps.iter().map(sizes))
    }
}

impl Lowering<'_> {
    pub(super) fn pointer_to(&mut self, referent: Referent) -> PointerId {
        self.builder.charge(1);
        self.pointers.push(Pointer::To(referent))
    }

    /// `set` if the condition holds, or else `clear`.
    pub(super) fn choose_pointer(
        &mut self,
        condition: Node,
        set: PointerId,
        clear: PointerId,
    ) -> PointerId {
        match (&self.pointers[set], &self.pointers[clear]) {
            _ if set == clear => set,
            (Pointer::To(Referent::Object(set)), Pointer::To(Referent::Object(clear)))
                if set.is_like(clear) =>
            {
                let steps = set.steps.iter().zip(&clear.steps);
                let steps = steps.map(|(set, clear)| Step {
                    index: self.builder.mux(condition, set.index, clear.index),
                    ..*set
                });
                let merged = Target { steps: steps.collect(), ..*set };
                self.pointer_to(Referent::Object(merged))
            }
            _ => {
                self.builder.charge(1);
                self.pointers.push(Pointer::Either(condition, set, clear))
            }
        }
    }

    /// Visits each thing that a pointer may point to, and combines the results.
    pub(super) fn visit_referents<T>(
        &mut self,
        pointer: PointerId,
        span: Span,
        visit: &mut dyn FnMut(&mut Self, Referent) -> Result<T>,
        combine: &dyn Fn(&mut Self, Node, T, T) -> T,
    ) -> Result<T> {
        match self.pointers[pointer].clone() {
            Pointer::To(referent) => visit(self, referent),
            Pointer::Either(condition, set, clear) => {
                self.builder.charge(8);
                self.check_size(span)?;
                let arm = |this: &mut Self, is_set| {
                    with_stack(|| {
                        this.visit_referents(if is_set { set } else { clear }, span, visit, combine)
                    })
                };
                self.fork_and_combine(condition, arm, combine)
            }
        }
    }

    fn change_target(
        &mut self,
        pointer: PointerId,
        span: Span,
        change: impl Fn(&mut Self, &mut Target),
    ) -> Result<PointerId> {
        let mut visit = |this: &mut Self, mut referent: Referent| {
            if let Referent::Object(target) = &mut referent {
                change(this, target);
            }
            Ok(this.pointer_to(referent))
        };
        self.visit_referents(pointer, span, &mut visit, &Self::choose_pointer)
    }

    /// The first element of an array inside the target.
    pub(super) fn enter_array(
        &mut self,
        pointer: PointerId,
        inside: Inside,
        span: Span,
    ) -> Result<PointerId> {
        let Inside { offset, count, stride, is_open } = inside;
        self.change_target(pointer, span, |this, target| {
            target.offset += offset;
            if let Some(&Step { index, count, stride, .. }) = target.steps.last()
                && let Some(index) =
                    this.known_index(index).filter(|index| (0..count.into()).contains(index))
            {
                target.offset += index as u64 * stride;
                target.steps.pop();
            }
            // An array that was declared before its length was known reaches to the object's end.
            let room = this.objects[target.object].size_in_bits.saturating_sub(target.offset)
                / stride.max(1);
            let count = if count == 0 { room.clamp(1, u32::MAX.into()) as u32 } else { count };
            target.steps.push(Step {
                index: this.builder.zeros(INDEX_WIDTH),
                count,
                stride,
                is_open,
            });
        })
    }

    /// The element of an array, from a pointer to its first.
    pub(super) fn element_address(
        &mut self,
        first: PointerId,
        index: Node,
        span: Span,
    ) -> Result<PointerId> {
        self.change_target(first, span, |_, target| {
            if let Some(step) = target.steps.last_mut() {
                step.index = index;
            }
        })
    }

    /// The pointer moved by a signed number of elements of `stride` bits.
    pub(super) fn advance(
        &mut self,
        pointer: PointerId,
        elements: Node,
        stride: u64,
        span: Span,
    ) -> Result<PointerId> {
        self.change_target(pointer, span, |this, target| {
            let object = &this.objects[target.object];
            let (size, is_matrix) = (object.size_in_bits, object.is_matrix);
            if let Some(step) = target.steps.last_mut().filter(|step| step.stride == stride) {
                let index = this.builder.add(step.index, elements);
                let is_whole = step.is_open || u64::from(step.count) * stride >= size;
                // Programs walk from one row or member into the next.
                let leaves_its_array =
                    !is_whole && (is_matrix || this.known_index(index).is_some()) && {
                        let range = range_of(&this.builder.module, index);
                        range.min < 0 || range.max >= step.count.into()
                    };
                if !leaves_its_array {
                    step.index = index;
                    return;
                }
            }
            this.advance_over_object(target, elements, stride.max(1));
        })
    }

    /// Moves a target that sees its whole object as one array, as after a cast.
    fn advance_over_object(&mut self, target: &mut Target, elements: Node, stride: u64) {
        let (mut fixed, mut moving) = (target.offset as i64, vec![(elements, stride)]);
        for step in &target.steps {
            match self.known_index(step.index) {
                Some(index) => fixed = fixed.wrapping_add(index.wrapping_mul(step.stride as i64)),
                None => moving.push((step.index, step.stride)),
            }
        }
        let unit = moving.iter().fold(0, |unit: u64, (_, stride)| unit.gcd(stride));
        let (units, offset) = fixed.div_mod_floor(&(unit as i64));
        let start = self.builder.literal(INDEX_WIDTH, units as u64);
        let index = moving
            .into_iter()
            .fold(start, |sum, (index, stride)| self.add_multiple(sum, index, stride / unit));
        let object = &self.objects[target.object];
        let count = object
            .size_in_bits
            .saturating_sub(offset as u64)
            .div_ceil(unit)
            .clamp(1, u32::MAX.into()) as u32;
        let is_open = matches!(object.kind, Kind::Port { element_bits: 1.., .. });
        (target.offset, target.steps) =
            (offset as u64, smallvec::smallvec![Step { index, count, stride: unit, is_open }]);
    }

    fn add_multiple(&mut self, sum: Node, index: Node, factor: u64) -> Node {
        let factor = self.builder.literal(INDEX_WIDTH, factor);
        let product = self.builder.mul(index, factor);
        self.builder.add(sum, product)
    }

    /// How many bits into its object a target is.
    pub(super) fn bit_address(&mut self, target: &Target) -> Node {
        let start = self.builder.literal(INDEX_WIDTH, target.offset);
        target.steps.iter().fold(start, |sum, step| self.add_multiple(sum, step.index, step.stride))
    }

    /// The elements of `stride` bits from `right` to `left`. With no stride only equality is
    /// asked, and pointers into different objects are no error.
    pub(super) fn pointer_difference(
        &mut self,
        left: PointerId,
        right: PointerId,
        stride: Option<u64>,
        span: Span,
    ) -> Result<Node> {
        let mux = |this: &mut Self, condition, set, clear| this.builder.mux(condition, set, clear);
        let between = |this: &mut Self, left: &Referent, right: Referent| match (left, &right) {
            (Referent::Null, Referent::Null) => Ok(this.builder.zeros(INDEX_WIDTH)),
            (Referent::Function(left), Referent::Function(right)) if left == right => {
                Ok(this.builder.zeros(INDEX_WIDTH))
            }
            (Referent::Object(left), Referent::Object(right)) if left.object == right.object => {
                if let ([a], [b]) = (&left.steps[..], &right.steps[..])
                    && left.is_like(right)
                    && stride.is_none_or(|stride| stride == a.stride)
                {
                    return Ok(this.builder.sub(a.index, b.index));
                }
                let [left, right] = [left, right].map(|target| this.bit_address(target));
                let (bits, stride) = (
                    this.builder.sub(left, right),
                    this.builder.literal(INDEX_WIDTH, stride.unwrap_or(1)),
                );
                Ok(this.builder.binary(Op::SDiv, bits, stride))
            }
            _ if stride.is_none() => Ok(this.builder.ones(INDEX_WIDTH)),
            _ => Err(Error::at(span, "these pointers are not into the same array")),
        };
        let mut visit = |this: &mut Self, left: Referent| {
            this.visit_referents(right, span, &mut |this, right| between(this, &left, right), &mux)
        };
        self.visit_referents(left, span, &mut visit, &mux)
    }
}
