//! Pointers. None reaches the hardware: each is known to lie in a certain object, or in one of a
//! few, and only its array indices may depend on the inputs.

use cranelift_entity::entity_impl;
use smallvec::SmallVec;

use super::Lowering;
use super::memory::ObjectId;
use crate::ir::Node;
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

pub(super) const INDEX_WIDTH: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PointerId(u32);
entity_impl!(PointerId, "pointer");

#[derive(Clone)]
pub(super) enum Pointer {
    Null,
    To(Target),
    /// The first if the condition holds.
    Either(Node, PointerId, PointerId),
}

/// The cell at `offset` plus each step's index times its stride.
#[derive(Clone)]
pub(super) struct Target {
    pub(super) object: ObjectId,
    pub(super) offset: u32,
    /// The last is the pointer's place in its own array, which for a lone object has one element.
    pub(super) steps: SmallVec<[Step; 1]>,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) index: Node,
    pub(super) count: u32,
    pub(super) stride: u32,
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
    pub(super) fn pointer(&mut self, pointer: Pointer) -> PointerId {
        self.builder.charge(1);
        self.pointers.push(pointer)
    }

    pub(super) fn either(
        &mut self,
        condition: Node,
        set: PointerId,
        clear: PointerId,
    ) -> PointerId {
        let merged = match (&self.pointers[set], &self.pointers[clear]) {
            _ if set == clear => return set,
            (Pointer::To(set), Pointer::To(clear)) if set.is_like(clear) => {
                let steps = set.steps.iter().zip(&clear.steps);
                let steps = steps.map(|(set, clear)| Step {
                    index: self.builder.mux(condition, set.index, clear.index),
                    ..*set
                });
                Pointer::To(Target { steps: steps.collect(), ..*set })
            }
            _ => Pointer::Either(condition, set, clear),
        };
        self.pointer(merged)
    }

    /// Visits each thing that a pointer may be, with `None` for null, and combines the results.
    pub(super) fn each_target<T>(
        &mut self,
        pointer: PointerId,
        span: Span,
        visit: &mut dyn FnMut(&mut Self, Option<Target>) -> Result<T>,
        combine: &dyn Fn(&mut Self, Node, T, T) -> T,
    ) -> Result<T> {
        match self.pointers[pointer].clone() {
            Pointer::Null => visit(self, None),
            Pointer::To(target) => visit(self, Some(target)),
            Pointer::Either(condition, set, clear) => {
                self.builder.charge(8);
                self.check_size(span)?;
                let arms = self.fork(condition, |this, is_set| {
                    with_stack(|| {
                        this.each_target(if is_set { set } else { clear }, span, visit, combine)
                    })
                })?;
                Ok(match arms {
                    [Some(set), Some(clear)] => combine(self, condition, set, clear),
                    [Some(only), None] | [None, Some(only)] => only,
                    [None, None] => unreachable!("one arm of a fork runs"),
                })
            }
        }
    }

    fn moved(
        &mut self,
        pointer: PointerId,
        span: Span,
        change: impl Fn(&mut Self, &mut Target),
    ) -> Result<PointerId> {
        let mut visit = |this: &mut Self, target: Option<Target>| {
            let moved = target.map_or(Pointer::Null, |mut target| {
                change(this, &mut target);
                Pointer::To(target)
            });
            Ok(this.pointer(moved))
        };
        self.each_target(pointer, span, &mut visit, &Self::either)
    }

    /// The first of `count` elements of `stride` cells, which start `offset` cells into the target.
    pub(super) fn inside(
        &mut self,
        pointer: PointerId,
        offset: u32,
        (count, stride): (u32, u32),
        span: Span,
    ) -> Result<PointerId> {
        self.moved(pointer, span, |this, target| {
            target.offset += offset;
            if let Some(&Step { index, count, stride }) = target.steps.last()
                && let Some(index) =
                    this.builder.as_constant(index).map(|index| index.clamped(count))
                && index < count
            {
                target.offset += index * stride;
                target.steps.pop();
            }
            target.steps.push(Step { index: this.builder.zeros(INDEX_WIDTH), count, stride });
        })
    }

    /// The pointer moved by a signed number of elements.
    pub(super) fn offset(
        &mut self,
        pointer: PointerId,
        elements: Node,
        span: Span,
    ) -> Result<PointerId> {
        self.moved(pointer, span, |this, target| {
            if let Some(step) = target.steps.last_mut() {
                step.index = this.builder.add(step.index, elements);
            }
        })
    }

    /// The elements from `right` to `left`. Pointers into different objects are only unequal, so
    /// they are an error unless `is_equality`.
    pub(super) fn distance(
        &mut self,
        left: PointerId,
        right: PointerId,
        is_equality: bool,
        span: Span,
    ) -> Result<Node> {
        let mux = |this: &mut Self, condition, set, clear| this.builder.mux(condition, set, clear);
        let between =
            |this: &mut Self, left: &Option<Target>, right: Option<Target>| match (left, &right) {
                (None, None) => Ok(this.builder.zeros(INDEX_WIDTH)),
                (Some(left), Some(right)) if left.object == right.object => {
                    let stride = left.steps.last().map_or(1, |step| step.stride);
                    let is_one_array = left.is_like(right) && left.steps.len() == 1;
                    let [left, right] = [left, right].map(|target| match is_one_array {
                        true => target.steps[0].index,
                        false => this.cell_number(target),
                    });
                    let cells = this.builder.sub(left, right);
                    let stride = this.builder.literal(INDEX_WIDTH, stride.into());
                    let is_whole = is_one_array || is_equality;
                    Ok(if is_whole {
                        cells
                    } else {
                        this.builder.binary(crate::ir::Op::SDiv, cells, stride)
                    })
                }
                _ if is_equality => Ok(this.builder.ones(INDEX_WIDTH)),
                _ => Err(Error::at(span, "these pointers are not into the same array")),
            };
        let mut visit = |this: &mut Self, left: Option<Target>| {
            this.each_target(right, span, &mut |this, right| between(this, &left, right), &mux)
        };
        self.each_target(left, span, &mut visit, &mux)
    }

    fn cell_number(&mut self, target: &Target) -> Node {
        let builder = &mut self.builder;
        let start = builder.literal(INDEX_WIDTH, target.offset.into());
        target.steps.iter().fold(start, |sum, step| {
            let stride = builder.literal(INDEX_WIDTH, step.stride.into());
            let cells = builder.mul(step.index, stride);
            builder.add(sum, cells)
        })
    }
}
