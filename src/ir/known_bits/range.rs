//! Intervals of integers.

/// Values wider than this have a range only if they are extensions of narrower ones.
const BOUNDED_BITS: u32 = 126;

/// The integers from `low` to `high`, both included. Each is less than 2^126 in magnitude, so a
/// sum or a difference of two bounds cannot overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Range {
    pub(crate) low: i128,
    pub(crate) high: i128,
}

impl Range {
    /// `None` if a bound is too large to keep.
    pub(crate) fn new(low: i128, high: i128) -> Option<Range> {
        (low > -(1 << BOUNDED_BITS) && high < 1 << BOUNDED_BITS).then_some(Range { low, high })
    }

    pub(crate) fn point(value: i128) -> Option<Range> {
        Range::new(value, value)
    }

    /// Every value of a type.
    pub(crate) fn full(width: u32, signed: bool) -> Option<Range> {
        let size = (width <= BOUNDED_BITS).then(|| 1i128 << width)?;
        let low = if signed { -(size >> 1) } else { 0 };
        Some(Range { low, high: low + size - 1 })
    }

    pub(crate) fn span(self) -> i128 {
        self.high - self.low
    }

    pub(crate) fn plus(self, other: Range) -> Option<Range> {
        Range::new(self.low + other.low, self.high + other.high)
    }

    pub(crate) fn negated(self) -> Range {
        Range { low: -self.high, high: -self.low }
    }

    pub(crate) fn times(self, other: Range) -> Option<Range> {
        let (mut low, mut high) = (i128::MAX, i128::MIN);
        for left in [self.low, self.high] {
            for right in [other.low, other.high] {
                let product = left.checked_mul(right)?;
                (low, high) = (low.min(product), high.max(product));
            }
        }
        Range::new(low, high)
    }

    pub(crate) fn shl(self, amount: u32) -> Option<Range> {
        if self.low == 0 && self.high == 0 {
            return Some(self);
        }
        let fits = amount <= BOUNDED_BITS - self.signed_width().min(BOUNDED_BITS);
        fits.then(|| Range { low: self.low << amount, high: self.high << amount })
    }

    /// Rounds down.
    pub(crate) fn shr(self, amount: u32) -> Range {
        Range { low: self.low >> amount.min(127), high: self.high >> amount.min(127) }
    }

    pub(crate) fn union(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// `None` if they have no value in common.
    pub(crate) fn intersection(self, other: Range) -> Option<Range> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Range { low, high })
    }

    /// The bits that the highest value needs. No value may be negative.
    pub(crate) fn unsigned_width(self) -> u32 {
        128 - self.high.leading_zeros()
    }

    /// The bits that every value needs in two's complement.
    pub(crate) fn signed_width(self) -> u32 {
        129 - ((self.low ^ self.low >> 127) | (self.high ^ self.high >> 127)).leading_zeros()
    }

    /// The bits that every value needs, with a sign only if some value is negative.
    pub(crate) fn width(self) -> u32 {
        if self.low < 0 { self.signed_width() } else { self.unsigned_width() }
    }

    /// The range moved by a multiple of 2^`width` to lie within a type, if one move does that.
    pub(crate) fn wrapped_into(self, width: u32, signed: bool) -> Option<Range> {
        let Some(full) = Range::full(width, signed) else {
            return (signed || self.low >= 0).then_some(self);
        };
        let low = full.low + ((self.low - full.low) & full.span());
        (self.span() <= full.high - low).then(|| Range { low, high: low + self.span() })
    }

    /// The range moved by a multiple of 2^`width` to start near zero. `None` if it covers every
    /// value of that width.
    pub(super) fn reduced(self, width: u32) -> Option<Range> {
        let Some(full) = Range::full(width, true) else { return Some(self) };
        let low = full.low + ((self.low - full.low) & full.span());
        if self.span() < full.span() { Range::new(low, low + self.span()) } else { None }
    }
}
