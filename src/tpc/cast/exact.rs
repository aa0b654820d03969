//! Decides whether passing through a mediator type can change the result of a cast.
//!
//! Every conversion is monotonic. So a mediator need hold only those values that the target tells
//! apart: one beyond them may be rounded or saturated, since it stays beyond them.

use std::fmt;

use super::request::Request;
use crate::num::float::{ElementType, FloatFormat, Rounding};

/// A closed interval. Limits beyond `i64` are clamped, which no comparison here can notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Interval {
    low: i64,
    high: i64,
}

impl Interval {
    fn of(element: ElementType) -> Interval {
        match element.integer_range() {
            Some((low, high)) => Interval { low, high },
            None => Interval::around(element.float_format().map_or(0.0, |f| f.max_finite())),
        }
    }

    fn around(limit: f64) -> Interval {
        let high = limit.ceil() as i64;
        Interval { low: -high, high }
    }

    fn intersect(self, other: Interval) -> Interval {
        Interval { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    fn contains(self, other: Interval) -> bool {
        self.intersect(other) == other
    }
}

/// Why a path is not exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fault {
    /// The mediator cannot hold a value that the target tells apart.
    LosesRange(ElementType),
    /// The mediator would round a value that the last step rounds again, or need not round.
    Rounds(ElementType),
    /// A value would become infinite in the mediator, and what CONVERT then does is not known.
    Overflows(ElementType),
    /// The recipe for this pair does not define the rounding mode.
    Mode(ElementType, ElementType),
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::LosesRange(via) => write!(out, "loses range: {via} is too narrow a mediator"),
            Fault::Rounds(via) => write!(out, "rounds twice: {via} is too coarse a mediator"),
            Fault::Overflows(via) => write!(out, "loses range: large values overflow {via}"),
            Fault::Mode(from, to) => {
                write!(out, "the {from} to {to} recipe lacks the rounding mode")
            }
        }
    }
}

/// What is known about the values part of the way along a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Held {
    /// The values of a float source, unchanged.
    Fractions(FloatFormat),
    Whole(Interval),
    /// The path has already gone wrong.
    Wrong(Fault),
}

impl Held {
    pub(super) fn source(element: ElementType) -> Held {
        element.float_format().map_or(Held::Whole(Interval::of(element)), Held::Fractions)
    }

    /// Whether every value is a whole number that this integer type holds.
    pub(super) fn fits(self, integer: ElementType) -> bool {
        matches!(self, Held::Whole(range) if Interval::of(integer).contains(range))
    }

    pub(super) fn is_non_negative(self) -> bool {
        matches!(self, Held::Whole(range) if range.low >= 0)
    }

    pub(super) fn fault(self) -> Option<Fault> {
        match self {
            Held::Wrong(fault) => Some(fault),
            _ => None,
        }
    }

    /// What is held after a conversion to `next`.
    pub(super) fn after_conversion(self, next: ElementType, request: &Request) -> Held {
        let room = Interval::of(next);
        let needed = Interval::of(request.from).intersect(distinguished_range(request));
        let is_mediator = next != request.to;
        match (self, next.float_format()) {
            (Held::Wrong(_), _) => self,
            (Held::Whole(range), None) if !is_mediator => Held::Whole(range.intersect(room)),
            _ if !is_mediator => Held::source(next),
            _ if !room.contains(needed) => Held::Wrong(Fault::LosesRange(next)),
            (Held::Whole(range), None) => Held::Whole(range.intersect(room)),
            (Held::Fractions(_), None) if request.to.is_float() => Held::Wrong(Fault::Rounds(next)),
            (Held::Fractions(_), None) => Held::Whole(Interval::of(request.from).intersect(room)),
            (Held::Fractions(source), Some(via)) if via.fraction_bits < source.fraction_bits => {
                Held::Wrong(Fault::Rounds(next))
            }
            (Held::Fractions(source), Some(via)) if via.exponent_bits < source.exponent_bits => {
                Held::Wrong(Fault::LosesRange(next))
            }
            (Held::Fractions(_), Some(_)) => self,
            (Held::Whole(range), Some(via)) => {
                let exact = Interval::around(f64::from(1u32 << via.precision()));
                if !exact.contains(needed) {
                    Held::Wrong(Fault::Rounds(next))
                } else if !room.contains(range) {
                    Held::Wrong(Fault::Overflows(next))
                } else if exact.contains(range) {
                    self
                } else {
                    // Rounding can carry a limit outwards, but never across zero.
                    let low = if range.low < 0 { room.low } else { 0 };
                    Held::Whole(Interval { low, high: room.high })
                }
            }
        }
    }
}

/// The values beyond which the result of the cast no longer changes.
fn distinguished_range(request: &Request) -> Interval {
    let Some(format) = request.to.float_format() else {
        return Interval::of(request.to);
    };
    let overflow = 2f64.powi(format.bias() + 1);
    Interval::around(match request.rounding {
        Rounding::Stochastic | Rounding::Csr => overflow,
        _ => format.max_finite().midpoint(overflow),
    })
}
