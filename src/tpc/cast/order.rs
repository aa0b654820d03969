//! The order of the elements in the registers of a vector value.

use crate::num::float::ElementType;

/// An element order, named by the element size at which it is linear.
///
/// A widening CONVERT deals the elements of a register out to several, and a narrowing one
/// interleaves several registers in one. Each undoes the other, so the order after any chain of
/// them depends only on the size now and the size at which the value was last in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Order {
    pub(super) home: usize,
}

impl Order {
    /// The order of a value of this type whose elements are in sequence. CONVERT keeps the tag.
    pub(crate) fn linear(element: ElementType) -> Order {
        Order { home: element.bytes() }
    }

    /// Says in words where the elements of a value of this type are.
    pub(super) fn describe(self, element: ElementType, elements: usize) -> String {
        let size = element.bytes();
        if size > self.home {
            let ways = size / self.home;
            format!("swizzled: element i of register j is element {ways} * i + j")
        } else if size < self.home {
            let ways = self.home / size;
            let run = elements / ways;
            format!("swizzled: position {ways} * i + j holds element {run} * j + i")
        } else {
            "linear".to_owned()
        }
    }
}
