//! Unary, binary, conditional and assignment operators.

use itertools::Itertools;
use num_bigint::BigInt;

use super::Checker;
use super::conversion::is_compound;
use super::symbols::{Conversion, Operand};
use crate::c::extension::Operator;
use crate::c::syntax;
use crate::c::tree::{BinaryOp, ExprId, ExprKind, UnaryOp};
use crate::c::types::{FixedRank, IntKind, IntType, Type};
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    /// Lets the extension type an operator on vectors or structs. If it does, converts the
    /// operands in place and returns the result type.
    fn apply_extension(
        &mut self,
        operator: Operator,
        operands: &mut [ExprId],
        span: Span,
    ) -> Result<Option<Type>> {
        if !operands.iter().any(|&operand| is_compound(self.ty(operand))) {
            return Ok(None);
        }
        let types = operands.iter().map(|&operand| self.ty(operand).clone()).collect_vec();
        let Some(answer) = self.extension.operator(operator, &types) else { return Ok(None) };
        let signature = answer.map_err(|fault| Error::at(span, fault))?;
        for (operand, ty) in operands.iter_mut().zip(&signature.parameters) {
            *operand = self.coerce(*operand, ty);
        }
        Ok(Some(signature.result))
    }

    pub(super) fn invalid_operands(&self, symbol: &str, operands: &[ExprId], span: Span) -> Error {
        let types = operands.iter().map(|&operand| format!("`{}`", self.ty(operand))).join(" and ");
        Error::at(span, format!("`{symbol}` cannot be applied to {types}"))
    }

    pub(super) fn check_plus(&mut self, operand: syntax::ExprId, span: Span) -> Result<ExprId> {
        let operand = self.check_value(operand)?;
        if let Some(call) = self.call_overloaded_operator("+", operand, &[], span)? {
            return Ok(call);
        }
        let operand = self.convert_to_scalar(operand)?;
        if !self.ty(operand).is_number() && !matches!(self.ty(operand), Type::Vector(..)) {
            return Err(self.invalid_operands("+", &[operand], span));
        }
        let operand = self.promote(operand);
        Ok(self.add(ExprKind::Convert(operand), self.ty(operand).clone(), span))
    }

    pub(super) fn check_unary(
        &mut self,
        op: UnaryOp,
        operand: syntax::ExprId,
        span: Span,
    ) -> Result<ExprId> {
        let mut operands = [self.check_value(operand)?];
        if let Some(ty) = self.apply_extension(Operator::Unary(op), &mut operands, span)? {
            return Ok(self.add(ExprKind::Unary(op, operands[0]), ty, span));
        }
        let [operand] = operands;
        if let Some(call) = self.call_overloaded_operator(op.symbol(), operand, &[], span)? {
            return Ok(call);
        }
        let operand = if op == UnaryOp::Not { operand } else { self.convert_to_scalar(operand)? };
        let is_bit = matches!(self.unit[operand].kind, ExprKind::BitRange { .. })
            && *self.ty(operand) == Type::Bool;
        if let Some(number) = self.find_hls_type(&[operand]).filter(|_| op != UnaryOp::Not) {
            return self.check_hls_unary(op, operand, number, span);
        }
        match op {
            UnaryOp::Complement if is_bit => {
                return Ok(self.add_truth_value(ExprKind::Unary(UnaryOp::Not, operand), span));
            }
            UnaryOp::Not => {
                return self
                    .convert_to_bool(operand)
                    .map(|test| self.add_truth_value(ExprKind::Unary(op, test), span));
            }
            UnaryOp::Negate if self.ty(operand).is_arithmetic() => {}
            UnaryOp::Complement if self.ty(operand).is_integer() => {}
            _ => return Err(self.invalid_operands(op.symbol(), &operands, span)),
        }
        let operand = self.promote(operand);
        Ok(self.add(ExprKind::Unary(op, operand), self.ty(operand).clone(), span))
    }

    pub(super) fn check_binary(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> Result<ExprId> {
        let mut operands = [left, right];
        if let Some(ty) = self.apply_extension(Operator::Binary(op), &mut operands, span)? {
            return Ok(self.add(ExprKind::Binary(op, operands[0], operands[1]), ty, span));
        }
        if let Some(call) =
            self.call_overloaded_operator(op.symbol(), left, &[Operand::Checked(right)], span)?
        {
            return Ok(call);
        }
        let operands = [self.convert_to_scalar(left)?, self.convert_to_scalar(right)?];
        if let Some(number) = self.find_hls_type(&operands) {
            self.check_hls_binary(op, operands, number, span)
        } else if operands.iter().any(|&operand| matches!(self.ty(operand), Type::Pointer(_))) {
            self.check_pointer_operator(op, operands, span)
        } else {
            self.check_arithmetic_operator(op, operands, span)
        }
    }

    /// One of C's own operators on two numbers.
    fn check_arithmetic_operator(
        &mut self,
        op: BinaryOp,
        mut operands: [ExprId; 2],
        span: Span,
    ) -> Result<ExprId> {
        let [left, right] = operands;
        let (a, b) = (self.ty(left).clone(), self.ty(right).clone());
        if op.is_shift() && a.format().is_some() && b.is_integer() {
            let left = self.promote(left);
            return Ok(self.add(ExprKind::Binary(op, left, right), self.ty(left).clone(), span));
        }
        let is_arithmetic =
            matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div);
        let common = self
            .common_type(&a, &b)
            .filter(|common| common.is_integer() || is_arithmetic || op.is_comparison());
        let common = common.ok_or_else(|| self.invalid_operands(op.symbol(), &operands, span))?;
        // Fixed-point operands keep their types, so that the operation has their full precision.
        if !matches!(common, Type::Fixed(_)) {
            operands = operands.map(|operand| self.coerce(operand, &common));
        } else if self.rules.dsp_c
            && is_arithmetic
            && (a.is_integer() || b.is_integer())
            && matches!(common, Type::Fixed(fixed) if fixed.rank.is_fract())
        {
            let error = Error::at(
                span,
                format!(
                    "DSP-C has no arithmetic between `__fixed` and an integer (`{a}` {} `{b}`)",
                    op.symbol()
                ),
            );
            return Err(error.with_note("cast both to `__accum`, or use --fixed embedded-c"));
        }
        if op.is_comparison() {
            self.warn_if_dsp_c_mixes(op.symbol(), &a, &b, span);
        }
        let kind = ExprKind::Binary(op, operands[0], operands[1]);
        Ok(if op.is_comparison() {
            self.add_truth_value(kind, span)
        } else {
            self.add(kind, common, span)
        })
    }

    /// DSP-C defines no conversion between the two, so other compilers may differ here.
    fn warn_if_dsp_c_mixes(&mut self, symbol: &str, a: &Type, b: &Type, span: Span) {
        let is_fract = |ty: &Type| matches!(ty, Type::Fixed(fixed) if fixed.rank.is_fract());
        if self.rules.dsp_c && (is_fract(a) && b.is_integer() || a.is_integer() && is_fract(b)) {
            let message = format!(
                "DSP-C does not define `{symbol}` between `__fixed` and an integer (`{a}` and `{b}`)"
            );
            self.warn(span, message);
        }
    }

    fn check_pointer_operator(
        &mut self,
        op: BinaryOp,
        [left, right]: [ExprId; 2],
        span: Span,
    ) -> Result<ExprId> {
        let (pointer, count) = if op == BinaryOp::Add && self.ty(left).is_integer() {
            (right, left)
        } else {
            (left, right)
        };
        if matches!(op, BinaryOp::Add | BinaryOp::Sub) && self.ty(count).is_integer() {
            self.require_pointee(pointer)?;
            return Ok(self.add(
                ExprKind::Offset { pointer, count, backwards: op == BinaryOp::Sub },
                self.ty(pointer).clone(),
                span,
            ));
        }
        match self.common_pointer(left, right) {
            Some(common) if op.is_comparison() => {
                let kind = ExprKind::Binary(
                    op,
                    self.convert(left, &common)?,
                    self.convert(right, &common)?,
                );
                Ok(self.add_truth_value(kind, span))
            }
            Some(_)
                if op == BinaryOp::Sub
                    && self.require_pointee(left)? == self.require_pointee(right)? =>
            {
                Ok(self.add(
                    ExprKind::Binary(op, left, right),
                    Type::Int(IntType::standard(64, true)),
                    span,
                ))
            }
            _ => Err(self.invalid_operands(op.symbol(), &[left, right], span)),
        }
    }

    fn common_pointer(&self, left: ExprId, right: ExprId) -> Option<Type> {
        match (self.ty(left), self.ty(right)) {
            (pointer @ Type::Pointer(_), _) if self.is_null(right) => Some(pointer.clone()),
            (_, pointer @ Type::Pointer(_)) if self.is_null(left) => Some(pointer.clone()),
            (Type::Pointer(a), Type::Pointer(b))
                if a.ty == b.ty || a.ty == Type::Void || b.ty == Type::Void =>
            {
                let target = if b.ty == Type::Void { Type::Void } else { a.ty.clone() };
                Some(Type::pointer_to(target, a.is_const || b.is_const))
            }
            _ => None,
        }
    }

    pub(super) fn check_conditional(
        &mut self,
        written: [syntax::ExprId; 3],
        span: Span,
    ) -> Result<ExprId> {
        let mut operands = [
            self.check_value(written[0])?,
            self.check_value(written[1])?,
            self.check_value(written[2])?,
        ];
        if !is_compound(self.ty(operands[0])) {
            operands[0] = self.convert_to_bool(operands[0])?;
        }
        let extended = self.apply_extension(Operator::Conditional, &mut operands, span)?;
        let [mut condition, mut then, mut otherwise] = operands;
        if extended.is_none() {
            condition = self.convert_to_bool(condition)?;
            let (a, b) = (self.ty(then).clone(), self.ty(otherwise).clone());
            self.warn_if_dsp_c_mixes("?:", &a, &b, span);
            // Only C promotes two arms of one type.
            if a != b || a.is_arithmetic() && !self.rules.cplusplus {
                let class = [&a, &b]
                    .into_iter()
                    .find(|ty| matches!(ty, Type::Struct(_)) && self.rules.cplusplus)
                    .cloned();
                let common = self
                    .common_type(&a, &b)
                    .or_else(|| self.common_pointer(then, otherwise))
                    .or(class);
                let common = common.or(self.common_number_type(then, otherwise, span)?);
                let common =
                    common.ok_or_else(|| self.invalid_operands("?:", &[then, otherwise], span))?;
                (then, otherwise) =
                    (self.convert(then, &common)?, self.convert(otherwise, &common)?);
            }
        }
        let ty = extended.unwrap_or_else(|| self.ty(then).clone());
        Ok(self.add(ExprKind::Conditional { condition, then, otherwise }, ty, span))
    }

    pub(super) fn require_assignable(&self, place: ExprId) -> Result<()> {
        let mut pending = vec![place];
        while let Some(place) = pending.pop() {
            let fault = match self.unit[place].kind {
                ExprKind::BitRange { base, .. } => {
                    pending.push(base);
                    continue;
                }
                ExprKind::Concat(high, low) => {
                    pending.extend([high, low]);
                    continue;
                }
                _ if !self.unit.is_place(place) && !self.is_lvalue(place) => {
                    "this is a value, not an object, so it cannot be assigned to"
                }
                _ if matches!(self.ty(place), Type::Array(..)) => "an array cannot be assigned to",
                _ if self.is_const_place(place) => {
                    "this object is const, so it cannot be assigned to"
                }
                _ => continue,
            };
            return Err(Error::at(self.span(place), fault));
        }
        Ok(())
    }

    pub(super) fn check_assignment(
        &mut self,
        op: Option<BinaryOp>,
        place: syntax::ExprId,
        value: syntax::ExprId,
        span: Span,
    ) -> Result<ExprId> {
        let (place, operand) = (self.check_expr(place)?, self.check_operand(value)?);
        let overloaded = match op {
            Some(op) => self.call_overloaded_operator(
                &format!("{}=", op.symbol()),
                place,
                &[operand],
                span,
            )?,
            None => self.call_overloaded_assignment(place, operand, span)?,
        };
        if let Some(call) = overloaded {
            return Ok(call);
        }
        self.require_assignable(place)?;
        let ty = self.ty(place).clone();
        let Some(op) = op else {
            let value = match operand {
                // An assignment runs no copy constructor.
                Operand::Checked(value) if *self.ty(value) == ty => value,
                Operand::Checked(value) => {
                    let value = self.value_for_bit(place, value);
                    self.convert(value, &ty)?
                }
                Operand::Written(list) => self.check_initialiser(&ty, list)?,
            };
            return Ok(self.add(ExprKind::Assign { place, value, yields_old: false }, ty, span));
        };
        let operand = self.finish_operand(operand)?;
        let mut operand = self.decay(operand);
        if !op.is_shift() {
            self.warn_if_operand_is_lossy(op, operand, &ty);
        }
        // Beside a C type, this is C's own operator, which first converts its operand.
        if let Some(number) = self.find_hls_type(&[operand]).filter(|_| ty.is_arithmetic()) {
            operand = self.coerce(operand, &Self::c_type_for(number));
        }
        self.add_update(op, place, operand, false, span)
    }

    /// `++` and `--`.
    pub(super) fn check_step(
        &mut self,
        op: BinaryOp,
        place: ExprId,
        is_postfix: bool,
        span: Span,
    ) -> Result<ExprId> {
        if self.rules.cplusplus {
            let marker = is_postfix.then(|| Operand::Checked(self.add_integer(0, Type::INT, span)));
            if let Some(call) = self.call_overloaded_operator(
                &op.symbol().repeat(2),
                place,
                marker.as_slice(),
                span,
            )? {
                return Ok(call);
            }
        }
        self.require_assignable(place)?;
        if let Some(number) = self.find_hls_type(&[place]) {
            let one = self.number_step(number, span);
            return self.add_update(op, place, one, is_postfix, span);
        }
        let (one, ty) = match *self.ty(place) {
            // The step has the operand's own type, so a narrow `__ap_int` overflows in its own width.
            Type::Int(int)
                if int.holds(&1.into()) && !matches!(int.kind, IntKind::BitField { .. }) =>
            {
                (1.into(), Type::Int(int))
            }
            // DSP-C refuses an integer operand, and no `_Fract` holds 1.
            Type::Fixed(fixed) if self.rules.dsp_c && fixed.rank.is_fract() => {
                let accum = self.rules.fixed_type(FixedRank::LongAccum, true, false);
                (BigInt::from(1) << accum.format.scale(), Type::Fixed(accum))
            }
            _ => (1.into(), Type::INT),
        };
        let one = self.add_integer(one, ty, span);
        self.add_update(op, place, one, is_postfix, span)
    }

    /// `place = place op operand`, with the place found once.
    fn add_update(
        &mut self,
        op: BinaryOp,
        place: ExprId,
        operand: ExprId,
        yields_old: bool,
        span: Span,
    ) -> Result<ExprId> {
        let ty = self.ty(place).clone();
        let current = self.add(ExprKind::Current, ty.clone(), self.span(place));
        let current = self.decay(current);
        let result = self.check_binary(op, current, operand, span)?;
        self.require_convertible(result, &ty, Conversion::Implicit)?;
        let value = self.coerce(result, &ty);
        Ok(self.add(ExprKind::Assign { place, value, yields_old }, ty, span))
    }
}
