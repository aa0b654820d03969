//! Floating-point arithmetic, and the functions of `<math.h>`.

use super::context::Lowering;
use super::operators::predicate_of;
use crate::arith::hwarith::Predicate;
use crate::arith::{float, ieee};
use crate::c::fold;
use crate::c::intrinsic::MathFunction;
use crate::c::tree::{BinaryOp, Constant};
use crate::c::types::Type;
use crate::ir::{Node, Op};
use crate::source::{Error, Result, Span};

impl Lowering<'_> {
    fn known_float(&self, node: Node) -> Option<f64> {
        let bits = self.builder.as_constant(node)?;
        Some(if bits.width() == 32 {
            f32::from_bits(bits.word(0) as u32).into()
        } else {
            f64::from_bits(bits.word(0))
        })
    }

    /// A NaN is the same on every host.
    pub(super) fn float_constant(&mut self, value: f64, width: u32) -> Node {
        let value = if value.is_nan() { f64::NAN } else { value };
        self.builder.literal(
            width,
            if width == 32 { (value as f32).to_bits().into() } else { value.to_bits() },
        )
    }

    /// Converts a constant to or from a float without building the logic, which tables made in
    /// loops would spend their time on.
    pub(super) fn fold_float_conversion(
        &mut self,
        value: Node,
        from: &Type,
        to: &Type,
    ) -> Option<Node> {
        let constant = match (from, to) {
            (Type::Float(_), _) => {
                Constant::Float(self.known_float(value).filter(|float| !float.is_nan())?)
            }
            (_, Type::Float(_)) => Constant::Int(
                from.format()?.wrap(self.builder.as_constant(value)?.to_biguint().into()),
            ),
            _ => return None,
        };
        fold::convert(&constant, from, to).ok().map(|converted| self.build_constant(&converted, to))
    }

    pub(super) fn build_float_binary(&mut self, op: BinaryOp, left: Node, right: Node) -> Node {
        if let Some(predicate) = predicate_of(op) {
            return float::compare(&mut self.builder, predicate, left, right);
        }
        // A `double` result rounds to the `float` that a direct operation would give.
        if let Some((a, b)) = self.known_float(left).zip(self.known_float(right)) {
            let exact = match op {
                BinaryOp::Add => a + b,
                BinaryOp::Sub => a - b,
                BinaryOp::Mul => a * b,
                _ => a / b,
            };
            return self.float_constant(exact, self.builder.width(left));
        }
        match op {
            BinaryOp::Add => ieee::add(&mut self.builder, left, right),
            BinaryOp::Sub => ieee::subtract(&mut self.builder, left, right),
            BinaryOp::Mul => ieee::multiply(&mut self.builder, left, right),
            _ => ieee::divide(&mut self.builder, left, right),
        }
    }

    pub(super) fn build_math_function(
        &mut self,
        function: &MathFunction,
        arguments: &[Node],
        span: Span,
    ) -> Result<Node> {
        let width = self.builder.width(arguments[0]);
        if let Some(known) =
            arguments.iter().map(|&argument| self.known_float(argument)).collect::<Option<Vec<_>>>()
        {
            return Ok(self.float_constant(function.evaluate(&known, width == 32), width));
        }
        Ok(match (function.name, arguments) {
            ("fabs", &[value]) => {
                let positive = self.builder.zeros(1);
                self.builder.replace_bits(value, width - 1, positive)
            }
            ("copysign", &[value, signed]) => {
                let sign = self.builder.sign_bit(signed);
                self.builder.replace_bits(value, width - 1, sign)
            }
            (name @ ("fmin" | "fmax"), &[left, right]) => {
                let predicate = if name == "fmin" { Predicate::Lt } else { Predicate::Gt };
                let (wins, is_nan) = (
                    float::compare(&mut self.builder, predicate, left, right),
                    float::is_nan(&mut self.builder, right),
                );
                let takes_left = self.builder.or(wins, is_nan);
                self.builder.mux(takes_left, left, right)
            }
            (name @ ("floor" | "ceil" | "trunc" | "round" | "rint" | "nearbyint"), &[value]) => {
                self.round_to_integer(name, value)
            }
            ("sqrt", &[value]) => ieee::sqrt(&mut self.builder, value),
            ("fma", &[a, b, c]) => ieee::fma(&mut self.builder, a, b, c),
            (name, _) => {
                return Err(Error::at(span, format!("`{name}` is supported only on constants"))
                    .with_note(
                        "fill a table from it in a loop with constant bounds, and index that",
                    ));
            }
        })
    }

    /// Adds to the magnitude what carries it to the next integer, and clears the fraction.
    fn round_to_integer(&mut self, name: &str, value: Node) -> Node {
        let width = self.builder.width(value);
        let layout = float::Layout::of_width(width);
        let (fraction_width, bias) = (layout.fraction, layout.bias() as u64);
        let builder = &mut self.builder;
        let (sign, magnitude) = (builder.sign_bit(value), builder.slice(value, 0, width - 1));
        let [zero, unit, half, one, all_fraction] =
            [0, 1, (bias - 1) << fraction_width, bias << fraction_width, (1 << fraction_width) - 1]
                .map(|bits| builder.literal(width - 1, bits));
        let field = builder.slice(magnitude, fraction_width, width - 1 - fraction_width);
        let bias = builder.literal(builder.width(field), bias);
        let exponent = builder.sub(field, bias);
        let fraction = builder.shr(all_fraction, exponent);
        let last_place = builder.add(fraction, unit);
        let (addend, small_becomes_one) = match name {
            "trunc" => (zero, builder.zeros(1)),
            "round" => {
                (builder.shift_by(Op::Shr, last_place, 1), builder.binary(Op::Ule, half, magnitude))
            }
            "floor" | "ceil" => {
                let (grows, is_nonzero) = (
                    if name == "floor" { sign } else { builder.not(sign) },
                    builder.any(magnitude),
                );
                (builder.mux(grows, fraction, zero), builder.and(grows, is_nonzero))
            }
            _ => {
                let last_bit = builder.and(magnitude, last_place);
                let (is_odd, has_fraction) = (builder.any(last_bit), builder.bit(fraction, 0));
                let (tie_goes_up, below_half) =
                    (builder.and(is_odd, has_fraction), builder.shift_by(Op::Shr, fraction, 1));
                let tie_goes_up = builder.zero_extend(tie_goes_up, width - 1);
                (builder.add(below_half, tie_goes_up), builder.ult(half, magnitude))
            }
        };
        let (sum, integer_part) = (builder.add(magnitude, addend), builder.not(fraction));
        let (large, small) =
            (builder.and(sum, integer_part), builder.mux(small_becomes_one, one, zero));
        let is_small = builder.ult(magnitude, one);
        let rounded = builder.mux(is_small, small, large);
        builder.concat(&[sign, rounded])
    }
}
