//! Operations that the language provides as functions and methods.

use super::tree::BinaryOp;

/// Unless said otherwise an intrinsic takes one integer, and reads it as bits.
#[derive(Clone, Copy)]
pub(crate) enum Intrinsic {
    CountOnes,
    /// The width, for zero; so too `TrailingZeros`.
    LeadingZeros,
    TrailingZeros,
    /// The copies of the sign bit that follow it.
    RedundantSignBits,
    /// One more than the position of the lowest set bit, or zero.
    FirstSet,
    Parity,
    AllOnes,
    /// The number of bits in a range or a concatenation.
    Length,
    ReverseBits,
    ReverseBytes,
    /// `(value, amount)`, with the amount taken modulo the width.
    RotateLeft,
    RotateRight,
    /// `(left, right, pointer)`: stores the wrapped result, and says whether it is not exact.
    Overflows(BinaryOp),
    /// Whether the operand is a constant once loops are unrolled and calls inlined.
    IsConstant,
    /// `memmove` with a constant length.
    CopyBytes,
    /// `(condition, text)`.
    Assert,
    Math(&'static MathFunction),
}

/// A function of `<math.h>`. Its arguments and its result have one floating type.
pub(crate) struct MathFunction {
    pub name: &'static str,
    pub arity: usize,
    compute: fn(&[f64]) -> f64,
}

macro_rules! math_functions {
    ($($name:literal $arity:literal $compute:expr;)*) => {
        &[$(MathFunction { name: $name, arity: $arity, compute: $compute }),*]
    };
}

pub(super) static MATH_FUNCTIONS: &[MathFunction] = math_functions! {
    "fabs" 1 |x| x[0].abs();
    "floor" 1 |x| x[0].floor();
    "ceil" 1 |x| x[0].ceil();
    "trunc" 1 |x| x[0].trunc();
    "round" 1 |x| x[0].round();
    "rint" 1 |x| x[0].round_ties_even();
    "nearbyint" 1 |x| x[0].round_ties_even();
    "sqrt" 1 |x| x[0].sqrt();
    "copysign" 2 |x| x[0].copysign(x[1]);
    "fmin" 2 |x| x[0].min(x[1]);
    "fmax" 2 |x| x[0].max(x[1]);
    "fma" 3 |x| x[0].mul_add(x[1], x[2]);
    "fmod" 2 |x| x[0] % x[1];
    "cbrt" 1 |x| x[0].cbrt();
    "hypot" 2 |x| x[0].hypot(x[1]);
    "pow" 2 |x| x[0].powf(x[1]);
    "exp" 1 |x| x[0].exp();
    "exp2" 1 |x| x[0].exp2();
    "expm1" 1 |x| x[0].exp_m1();
    "log" 1 |x| x[0].ln();
    "log2" 1 |x| x[0].log2();
    "log10" 1 |x| x[0].log10();
    "log1p" 1 |x| x[0].ln_1p();
    "sin" 1 |x| x[0].sin();
    "cos" 1 |x| x[0].cos();
    "tan" 1 |x| x[0].tan();
    "asin" 1 |x| x[0].asin();
    "acos" 1 |x| x[0].acos();
    "atan" 1 |x| x[0].atan();
    "atan2" 2 |x| x[0].atan2(x[1]);
    "sinh" 1 |x| x[0].sinh();
    "cosh" 1 |x| x[0].cosh();
    "tanh" 1 |x| x[0].tanh();
    "asinh" 1 |x| x[0].asinh();
    "acosh" 1 |x| x[0].acosh();
    "atanh" 1 |x| x[0].atanh();
};

impl MathFunction {
    /// The value on constants, as a `double` or, with `single`, as a `float`.
    pub fn evaluate(&self, arguments: &[f64], single: bool) -> f64 {
        match *arguments {
            // Rounding the `double` result again would not always give the nearest `float`.
            [a, b, c] if single => (a as f32).mul_add(b as f32, c as f32).into(),
            _ if single => ((self.compute)(arguments) as f32).into(),
            _ => (self.compute)(arguments),
        }
    }
}
