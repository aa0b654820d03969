//! Binary floating-point formats laid out as in IEEE 754.

use super::Direction;

/// A sign, a biased exponent and a fraction, with subnormals, infinities and NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FloatFormat {
    pub(crate) exponent_bits: u32,
    pub(crate) fraction_bits: u32,
}

impl FloatFormat {
    pub(crate) const F64: Self = Self { exponent_bits: 11, fraction_bits: 52 };
    pub(crate) const F32: Self = Self { exponent_bits: 8, fraction_bits: 23 };
    pub(crate) const BF16: Self = Self { exponent_bits: 8, fraction_bits: 7 };
    pub(crate) const F16: Self = Self { exponent_bits: 5, fraction_bits: 10 };
    pub(crate) const F8_143: Self = Self { exponent_bits: 4, fraction_bits: 3 };
    pub(crate) const F8_152: Self = Self { exponent_bits: 5, fraction_bits: 2 };

    /// Significant bits, the hidden one included.
    pub(crate) const fn precision(self) -> u32 {
        self.fraction_bits + 1
    }

    pub(crate) const fn bias(self) -> i32 {
        (1 << (self.exponent_bits - 1)) - 1
    }

    pub(crate) const fn sign_mask(self) -> u64 {
        1 << (self.exponent_bits + self.fraction_bits)
    }

    /// Also the bits of positive infinity.
    pub(crate) const fn exponent_mask(self) -> u64 {
        ((1 << self.exponent_bits) - 1) << self.fraction_bits
    }

    pub(crate) const fn fraction_mask(self) -> u64 {
        (1 << self.fraction_bits) - 1
    }

    pub(crate) fn max_finite(self) -> f64 {
        self.decode(self.exponent_mask() - 1)
    }

    /// The exact value. Bits above the sign are ignored.
    pub(crate) fn decode(self, bits: u64) -> f64 {
        match self {
            Self::F64 => return f64::from_bits(bits),
            Self::F32 => return f64::from(f32::from_bits(bits as u32)),
            _ => {}
        }
        let fraction = bits & self.fraction_mask();
        let magnitude = match bits & self.exponent_mask() {
            top if top == self.exponent_mask() && fraction == 0 => f64::INFINITY,
            top if top == self.exponent_mask() => f64::NAN,
            0 => fraction as f64 * self.last_place(1),
            exponent => {
                (fraction + (1 << self.fraction_bits)) as f64
                    * self.last_place(exponent >> self.fraction_bits)
            }
        };
        if bits & self.sign_mask() == 0 { magnitude } else { -magnitude }
    }

    /// The weight of the last fraction bit under a biased exponent, for a format narrower than `f64`.
    fn last_place(self, exponent: u64) -> f64 {
        f64::from_bits((exponent + 1023 - self.bias() as u64 - u64::from(self.fraction_bits)) << 52)
    }

    /// Rounds once. Every NaN becomes the positive quiet one, so that no result depends on the host.
    pub(crate) fn encode(self, value: f64, direction: Direction) -> u64 {
        let infinity = self.exponent_mask();
        if value.is_nan() {
            return infinity | 1 << (self.fraction_bits - 1);
        }
        let bits = value.to_bits();
        let negative = bits >> 63 == 1;
        let sign = if negative { self.sign_mask() } else { 0 };
        let fraction = bits & ((1 << 52) - 1);
        let (exponent, significand) = match (bits >> 52 & 0x7ff) as i32 {
            0x7ff => return sign | infinity,
            0 => (1, fraction),
            exponent => (exponent, fraction | 1 << 52),
        };
        let exponent = exponent - 1023 + self.bias();
        let (exponent, subnormal_shift) =
            if exponent < 1 { (1, 1 - exponent) } else { (exponent, 0) };
        let shift = 52 - self.fraction_bits + subnormal_shift as u32;
        let (kept, dropped) = match shift {
            0 => (significand, 0),
            1..64 => (significand >> shift, significand << (64 - shift)),
            64..128 => (0, significand >> (shift - 64) | u64::from(significand != 0)),
            _ => (0, u64::from(significand != 0)),
        };
        // The hidden bit, and a carry out of the fraction, each add one to the exponent.
        let increment = direction.increments(negative, kept & 1 == 1, dropped);
        let magnitude = ((exponent as u64 - 1) << self.fraction_bits) + kept + u64::from(increment);
        if magnitude < infinity {
            return sign | magnitude;
        }
        let stays_finite = match direction {
            Direction::TowardZero => true,
            Direction::Up => negative,
            Direction::Down => !negative,
            _ => false,
        };
        sign | (infinity - u64::from(stays_finite))
    }
}

/// `a + b`, with the last bit set if it is inexact, so that rounding the result to `f32` or anything
/// narrower in `direction` equals rounding the exact sum once.
pub(crate) fn add_to_odd(a: f64, b: f64, direction: Direction) -> f64 {
    let sum = a + b;
    if sum == 0.0 && direction == Direction::Down {
        return -(-a - b);
    }
    // Knuth's two-sum gives what the addition lost.
    let b_part = sum - a;
    let lost = (a - (sum - b_part)) + (b - b_part);
    if !sum.is_finite() || lost == 0.0 || sum.to_bits() & 1 == 1 {
        sum
    } else if lost > 0.0 {
        sum.next_up()
    } else {
        sum.next_down()
    }
}
