//! Integer arithmetic that never overflows, under the width and sign rules of CIRCT's `hwarith`.
//!
//! Each function infers the type of its result, pads the operands, and builds one netlist op.
//!
//! ```
//! use bitkiln::Builder;
//! use bitkiln::arith::hwarith::{self, Type};
//!
//! let mut builder = Builder::new("scale");
//! let sample = hwarith::input(&mut builder, "sample", Type::signed(12));
//! let gain = hwarith::input(&mut builder, "gain", Type::unsigned(8));
//! let product = hwarith::mul(&mut builder, sample, gain);
//! assert_eq!(product.ty(), Type::signed(20));
//! hwarith::output(&mut builder, "scaled", product);
//! let design = builder.finish()?;
//! # assert_eq!(design.name(), "scale");
//! # Ok::<(), bitkiln::Error>(())
//! ```

mod rules;

pub use rules::{Operator, Type};

use crate::ir::{Builder, Node, Op, Shape};
use crate::num::Bits;

/// A node of a [`Builder`], read as a signed or an unsigned integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    node: Node,
    ty: Type,
}

impl Value {
    /// Reads a node as an unsigned integer.
    pub fn unsigned(builder: &Builder, node: Node) -> Value {
        Value::new(builder, node, false)
    }

    /// Reads a node as a two's complement integer.
    pub fn signed(builder: &Builder, node: Node) -> Value {
        Value::new(builder, node, true)
    }

    pub(crate) fn new(builder: &Builder, node: Node, signed: bool) -> Value {
        Value { node, ty: Type::new(builder.width(node), signed) }
    }

    /// The bits, without their type.
    pub fn node(self) -> Node {
        self.node
    }

    /// The width and the sign.
    pub fn ty(self) -> Type {
        self.ty
    }

    /// The sign bit, or a zero for an unsigned value.
    pub(crate) fn is_negative(self, builder: &mut Builder) -> Node {
        if self.ty.is_signed() { builder.sign_bit(self.node) } else { builder.zeros(1) }
    }
}

/// A comparison of two values as integers, whatever their types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Predicate {
    /// `==`
    Eq,
    /// `!=`
    Ne,
    /// `<`
    Lt,
    /// `<=`
    Le,
    /// `>`
    Gt,
    /// `>=`
    Ge,
}

fn shape(ty: Type) -> Shape {
    Shape::Number { width: ty.width(), signed: ty.is_signed(), scale: 0 }
}

/// Adds an input port.
pub fn input(builder: &mut Builder, name: &str, ty: Type) -> Value {
    Value { node: builder.shaped_input(name, shape(ty)), ty }
}

/// Adds an output port.
pub fn output(builder: &mut Builder, name: &str, value: Value) {
    builder.shaped_output(name, shape(value.ty), value.node);
}

/// `value`, wrapped to `ty`. For a wider one, see [`Builder::constant`].
pub fn constant(builder: &mut Builder, ty: Type, value: i64) -> Value {
    Value { node: builder.constant(Bits::from_i64(ty.width(), value)), ty }
}

/// Truncates, or extends by the sign of the operand; the sign of `to` only says how the result is
/// read.
pub fn cast(builder: &mut Builder, value: Value, to: Type) -> Value {
    Value { node: builder.resize(value.node, to.width(), value.ty.is_signed()), ty: to }
}

/// The exact sum.
pub fn add(builder: &mut Builder, left: Value, right: Value) -> Value {
    exact(builder, Operator::Add, left, right)
}

/// The exact difference, which is always signed.
pub fn sub(builder: &mut Builder, left: Value, right: Value) -> Value {
    exact(builder, Operator::Sub, left, right)
}

/// The exact product.
pub fn mul(builder: &mut Builder, left: Value, right: Value) -> Value {
    exact(builder, Operator::Mul, left, right)
}

/// The quotient, rounded toward zero. A zero divisor gives some value, never X.
pub fn div(builder: &mut Builder, left: Value, right: Value) -> Value {
    exact(builder, Operator::Div, left, right)
}

/// The remainder, with the sign of the dividend. A zero divisor gives zero.
pub fn rem(builder: &mut Builder, left: Value, right: Value) -> Value {
    exact(builder, Operator::Rem, left, right)
}

/// The result in the type that [`Operator::result_type`] gives.
pub(crate) fn exact(builder: &mut Builder, operator: Operator, left: Value, right: Value) -> Value {
    wrapping(builder, operator, left, right, operator.result_type(left.ty, right.ty))
}

/// The exact result cast to `to`, built no wider than that needs.
pub(crate) fn wrapping(
    builder: &mut Builder,
    operator: Operator,
    left: Value,
    right: Value,
    to: Type,
) -> Value {
    let exact = operator.result_type(left.ty, right.ty);
    let kept = exact.width().min(to.width());
    let common = left.ty.common(right.ty);
    let signed = common.is_signed();
    // The low bits of a sum or a product depend on the low bits of the operands alone. Those of a
    // quotient depend on all of them.
    let (op, width) = match operator {
        Operator::Add => (Op::Add, kept),
        Operator::Sub => (Op::Sub, kept),
        Operator::Mul => (Op::Mul, kept),
        Operator::Div => (if signed { Op::SDiv } else { Op::UDiv }, kept.max(common.width())),
        Operator::Rem => (if signed { Op::SRem } else { Op::URem }, common.width()),
    };
    let [left, right] =
        [left, right].map(|value| builder.resize(value.node, width, value.ty.is_signed()));
    let result = builder.binary(op, left, right);
    let node = builder.slice(result, 0, kept);
    cast(builder, Value { node, ty: Type::new(kept, exact.is_signed()) }, to)
}

/// Compares two values in their [common type](Type::common). The result is `ui1`.
pub fn icmp(builder: &mut Builder, predicate: Predicate, left: Value, right: Value) -> Value {
    let common = left.ty.common(right.ty);
    let [left, right] = [left, right].map(|value| cast(builder, value, common).node);
    let (less, at_most) = if common.is_signed() { (Op::Slt, Op::Sle) } else { (Op::Ult, Op::Ule) };
    let node = match predicate {
        Predicate::Eq => builder.eq(left, right),
        Predicate::Ne => builder.ne(left, right),
        Predicate::Lt => builder.binary(less, left, right),
        Predicate::Le => builder.binary(at_most, left, right),
        Predicate::Gt => builder.binary(less, right, left),
        Predicate::Ge => builder.binary(at_most, right, left),
    };
    Value { node, ty: Type::unsigned(1) }
}
