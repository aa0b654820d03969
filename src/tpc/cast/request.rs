//! What a cast is asked to do: its types, its rounding mode, and the shape of its value.

use super::order::Order;
use crate::num::float::{ElementType, Rounding};
use crate::tpc::ir::VECTOR_BYTES;

pub(super) const REGISTER_BYTES: usize = VECTOR_BYTES as usize;

/// Whether a cast is of one value or of a vector of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    /// Only the low bits of the register mean anything, before and after.
    Scalar,
    /// 64, 128 or 256 elements. Those too narrow to fill a register are in lane 0 of wider ones.
    Vector { elements: usize, input: Order, output: Order },
}

impl Shape {
    /// One register of the narrower type, with the elements in order before and after.
    pub(crate) fn linear(from: ElementType, to: ElementType) -> Shape {
        Shape::ending_in(from, to, Order::linear(to))
    }

    /// One register of the narrower type, with the elements in order before, and left where
    /// CONVERT puts them.
    pub(crate) fn swizzled(from: ElementType, to: ElementType) -> Shape {
        Shape::ending_in(from, to, Order::linear(from))
    }

    fn ending_in(from: ElementType, to: ElementType, output: Order) -> Shape {
        let elements = REGISTER_BYTES / from.bytes().min(to.bytes());
        Shape::Vector { elements, input: Order::linear(from), output }
    }
}

/// A cast to select. With equal types, it only reorders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Request {
    pub(crate) from: ElementType,
    pub(crate) to: ElementType,
    pub(crate) rounding: Rounding,
    pub(crate) shape: Shape,
}

impl Request {
    /// How many registers hold the value when an element starts every `pitch` bytes.
    pub(super) fn registers(&self, pitch: usize) -> usize {
        match self.shape {
            Shape::Scalar => 1,
            Shape::Vector { elements, .. } => elements * pitch / REGISTER_BYTES,
        }
    }

    /// The least pitch for elements of a type: no register is ever partly used.
    pub(super) fn pitch(&self, element: ElementType) -> usize {
        match self.shape {
            Shape::Scalar => 4,
            Shape::Vector { elements, .. } => element.bytes().max(REGISTER_BYTES / elements),
        }
    }

    pub(super) fn is_vector(&self) -> bool {
        self.shape != Shape::Scalar
    }

    pub(super) fn involves_float(&self) -> bool {
        self.from.is_float() || self.to.is_float()
    }
}
