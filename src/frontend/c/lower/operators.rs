//! Operators and conversions on scalars, with a check for each undefined case.

use super::context::Lowering;
use super::layout::bits_of;
use crate::arith::fixed::{self, Exact, FixedFormat};
use crate::arith::float::{self, Layout};
use crate::arith::hwarith::{self, Operator, Predicate};
use crate::c::tree::{BinaryOp, Constant, UnaryOp};
use crate::c::types::Type;
use crate::ir::{Node, Notation, Op, Piece, Shape};
use crate::num::Bits;
use crate::source::Span;

/// A scalar, and its C type.
#[derive(Clone, Copy)]
pub(super) struct Operand<'t> {
    pub node: Node,
    pub ty: &'t Type,
}

impl Operand<'_> {
    pub(super) fn new(node: Node, ty: &Type) -> Operand<'_> {
        Operand { node, ty }
    }
}

fn format_of(ty: &Type) -> FixedFormat {
    ty.format().unwrap_or(FixedFormat::integer(1, false))
}

pub(super) fn shape_of(ty: &Type) -> Shape {
    match (ty, bits_of(ty)) {
        (Type::Float(_), 32) => Shape::Float32,
        (Type::Float(_), _) => Shape::Float64,
        // Where the point lies outside the bits, values are written as the scaled integer.
        (Type::Hls(number), width) => {
            let scale = u32::try_from(number.format.fraction).ok().filter(|&scale| scale <= width);
            Shape::Number { width, signed: number.format.signed, scale: scale.unwrap_or(0) }
        }
        _ => fixed::shape(format_of(ty)),
    }
}

fn show_operand(Operand { node, ty }: Operand) -> Piece {
    Piece::Value(node, Notation::Typed(shape_of(ty)))
}

/// `signed overflow: 100 + 100 in `char``.
fn describe_operation(
    cause: &str,
    op: BinaryOp,
    [left, right]: [Operand; 2],
    ty: &Type,
) -> Vec<Piece> {
    let texts = [format!("{cause}: "), format!(" {} ", op.symbol()), format!(" in `{ty}`")];
    let [before, between, after] = texts.map(Piece::Text);
    vec![before, show_operand(left), between, show_operand(right), after]
}

fn overflow_name(ty: &Type) -> &'static str {
    if ty.is_integer() { "signed overflow" } else { "fixed-point overflow" }
}

pub(super) fn operator_of(op: BinaryOp) -> Option<Operator> {
    Some(match op {
        BinaryOp::Add => Operator::Add,
        BinaryOp::Sub => Operator::Sub,
        BinaryOp::Mul => Operator::Mul,
        BinaryOp::Div => Operator::Div,
        BinaryOp::Rem => Operator::Rem,
        _ => return None,
    })
}

pub(super) fn predicate_of(op: BinaryOp) -> Option<Predicate> {
    Some(match op {
        BinaryOp::Eq => Predicate::Eq,
        BinaryOp::Ne => Predicate::Ne,
        BinaryOp::Lt => Predicate::Lt,
        BinaryOp::Le => Predicate::Le,
        BinaryOp::Gt => Predicate::Gt,
        BinaryOp::Ge => Predicate::Ge,
        _ => return None,
    })
}

impl Lowering<'_> {
    pub(super) fn build_constant(&mut self, constant: &Constant, ty: &Type) -> Node {
        match constant {
            Constant::Int(value) => self.builder.constant(Bits::from_bigint(bits_of(ty), value)),
            Constant::Float(value) => self.float_constant(*value, bits_of(ty)),
        }
    }

    fn as_fixed(&self, Operand { node, ty }: Operand) -> fixed::Value {
        fixed::Value::new(&self.builder, node, format_of(ty))
    }

    /// Clamps for a `_Sat` type. For another, what does not fit is undefined.
    fn fit_to_type(
        &mut self,
        exact: Exact,
        ty: &Type,
        span: Span,
        message: impl FnOnce() -> Vec<Piece>,
    ) -> Node {
        if matches!(ty, Type::Fixed(fixed) if fixed.saturating) {
            return exact.clamp(&mut self.builder).node();
        }
        let overflows = exact.overflows(&mut self.builder);
        self.warn_if(overflows, span, message);
        exact.wrap(&mut self.builder).node()
    }

    pub(super) fn convert(&mut self, value: Node, from: &Type, to: &Type, span: Span) -> Node {
        self.builder.at_span(span);
        if let Some(folded) = self.fold_float_conversion(value, from, to) {
            return folded;
        }
        let (format, width) = (format_of(to), bits_of(to));
        let message = || {
            vec![
                show_operand(Operand::new(value, from)),
                Piece::Text(format!(" does not fit `{to}`")),
            ]
        };
        let exact = match (from, to) {
            (Type::Float(_), Type::Bool) => return float::is_nonzero(&mut self.builder, value),
            (_, Type::Bool) => return self.builder.any(value),
            (Type::Hls(_), _) | (_, Type::Hls(_)) => return self.convert_hls(value, from, to),
            (Type::Float(_), Type::Float(_)) => {
                return float::resize(&mut self.builder, value, Layout::of_width(width));
            }
            (Type::Float(_), _) => {
                if !matches!(to, Type::Fixed(fixed) if fixed.saturating) {
                    let is_nan = float::is_nan(&mut self.builder, value);
                    self.warn_if(is_nan, span, message);
                }
                Exact::from_float(&mut self.builder, value, format)
            }
            _ if from.is_integer() && to.is_integer() => {
                return self.builder.resize(value, width, format_of(from).is_signed());
            }
            _ => {
                let (number, builder) =
                    (self.as_fixed(Operand::new(value, from)), &mut self.builder);
                match to {
                    Type::Float(_) => {
                        return fixed::to_float(builder, number, Layout::of_width(width));
                    }
                    Type::Fixed(_) => Exact::convert(builder, number, format),
                    _ => Exact::truncate(builder, number, format),
                }
            }
        };
        self.fit_to_type(exact, to, span, message)
    }

    pub(super) fn build_unary(&mut self, op: UnaryOp, value: Node, ty: &Type, span: Span) -> Node {
        self.builder.at_span(span);
        match (op, ty) {
            (UnaryOp::Negate, Type::Float(_)) => float::negate(&mut self.builder, value),
            (UnaryOp::Negate, Type::Hls(_)) => self.builder.neg(value),
            (UnaryOp::Negate, _) => {
                let zero = self.builder.zeros(bits_of(ty));
                let message = || {
                    let (before, after) =
                        (format!("{}: -(", overflow_name(ty)), format!(") in `{ty}`"));
                    vec![
                        Piece::Text(before),
                        show_operand(Operand::new(value, ty)),
                        Piece::Text(after),
                    ]
                };
                let operands = [zero, value].map(|node| Operand::new(node, ty));
                self.build_arithmetic(Operator::Sub, operands, ty, span, message)
            }
            _ => self.builder.not(value),
        }
    }

    /// The comparison of a signed value with zero, if `op` is one.
    pub(super) fn compare_with_zero(&mut self, op: BinaryOp, value: Node) -> Option<Node> {
        let (predicate, builder) = (predicate_of(op)?, &mut self.builder);
        let [value, zero] =
            [value, builder.zeros(1)].map(|node| hwarith::Value::signed(builder, node));
        Some(hwarith::icmp(builder, predicate, value, zero).node())
    }

    pub(super) fn build_binary(
        &mut self,
        op: BinaryOp,
        operands: [Operand; 2],
        ty: &Type,
        span: Span,
    ) -> Node {
        self.builder.at_span(span);
        let [left, right] = operands.map(|operand| operand.node);
        if let Type::Float(_) = operands[0].ty {
            return self.build_float_binary(op, left, right);
        } else if operands.iter().any(|operand| matches!(operand.ty, Type::Hls(_))) {
            return self.build_hls_binary(op, operands, ty, span);
        } else if let Some(predicate) = predicate_of(op) {
            let [left, right] = operands.map(|operand| self.as_fixed(operand));
            return Exact::compare(&mut self.builder, predicate, left, right);
        } else if op.is_shift() {
            return self.build_shift(op, operands, span);
        }
        let Some(operator) = operator_of(op) else { return self.build_bitwise(op, left, right) };
        if matches!(operator, Operator::Div | Operator::Rem) {
            let is_zero = self.builder.equals(right, 0);
            self.warn_if(is_zero, span, || {
                describe_operation("division by zero", op, operands, ty)
            });
        }
        self.build_arithmetic(operator, operands, ty, span, || {
            describe_operation(overflow_name(ty), op, operands, ty)
        })
    }

    pub(super) fn build_bitwise(&mut self, op: BinaryOp, left: Node, right: Node) -> Node {
        match op {
            BinaryOp::And => self.builder.and(left, right),
            BinaryOp::Or => self.builder.or(left, right),
            _ => self.builder.xor(left, right),
        }
    }

    fn build_arithmetic(
        &mut self,
        operator: Operator,
        operands: [Operand; 2],
        ty: &Type,
        span: Span,
        message: impl FnOnce() -> Vec<Piece>,
    ) -> Node {
        let (format, [left, right]) =
            (format_of(ty), operands.map(|operand| self.as_fixed(operand)));
        let builder = &mut self.builder;
        if !ty.is_integer() {
            let exact = Exact::binary(builder, operator, left, right, format);
            return self.fit_to_type(exact, ty, span, message);
        }
        let [a, b] = [left, right]
            .map(|value| hwarith::Value::new(builder, value.node(), format.is_signed()));
        let result = hwarith::wrapping(builder, operator, a, b, a.ty()).node();
        if format.is_signed() {
            // The exact result only feeds the check, so it makes no hardware.
            let overflows = match operator {
                Operator::Div | Operator::Rem => {
                    let least = builder.constant(Bits::signed_min(format.width()));
                    let (is_least, is_minus_one) =
                        (builder.eq(a.node(), least), builder.unary(Op::ReduceAnd, b.node()));
                    builder.and(is_least, is_minus_one)
                }
                _ => Exact::binary(builder, operator, left, right, format).overflows(builder),
            };
            self.warn_if(overflows, span, message);
        }
        result
    }

    fn build_shift(&mut self, op: BinaryOp, operands: [Operand; 2], span: Span) -> Node {
        let [Operand { node: value, ty }, Operand { node: mut amount, ty: amount_type }] = operands;
        let (width, is_signed) = (bits_of(ty), format_of(amount_type).is_signed());
        let (needed, builder) = (width.next_power_of_two().ilog2(), &mut self.builder);
        if self.rules.opencl && ty.is_integer() {
            // Zeros above the amount change no remainder, so they are left out of the divider.
            let bits =
                if is_signed { width } else { width.min(builder.width(amount).max(needed + 1)) };
            amount = builder.resize(amount, bits, is_signed);
            if !width.is_power_of_two() {
                let modulus = builder.literal(bits, width.into());
                amount = builder.binary(Op::URem, amount, modulus);
            }
        } else {
            let wide = builder.resize(amount, builder.width(amount).max(needed + 1), is_signed);
            let is_within = builder.is_below(wide, width.into());
            let is_outside = builder.not(is_within);
            self.warn_if(is_outside, span, || {
                describe_operation("shift out of range", op, operands, ty)
            });
        }
        let amount = self.builder.slice(amount, 0, needed.min(self.builder.width(amount)));
        match op {
            BinaryOp::Shl if !ty.is_integer() => {
                let number = self.as_fixed(Operand::new(value, ty));
                let exact = Exact::shift_left(&mut self.builder, number, amount);
                self.fit_to_type(exact, ty, span, || {
                    describe_operation(overflow_name(ty), op, operands, ty)
                })
            }
            BinaryOp::Shl => self.builder.shl(value, amount),
            _ if format_of(ty).is_signed() => self.builder.sra(value, amount),
            _ => self.builder.shr(value, amount),
        }
    }
}
