//! Operators on the HLS types, whose results grow so that nothing is lost.

use num_bigint::BigInt;
use num_traits::float::FloatCore;

use crate::c::check::Checker;
use crate::c::constant::evaluate;
use crate::c::tree::{BinaryOp, Constant, ExprId, ExprKind, UnaryOp};
use crate::c::types::{FloatType, HlsType, IntType, Type, Vendor};
use crate::num::fixed::ModalFormat;
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    /// A number or a C integer, as a type of this vendor.
    fn as_number(&self, operand: ExprId, vendor: Vendor) -> Option<HlsType> {
        match self.ty(operand) {
            Type::Hls(number) => (number.vendor == vendor).then_some(*number),
            ty => ty
                .format()
                .filter(|_| ty.is_integer())
                .map(|format| HlsType::integer(vendor, format.width(), format.is_signed())),
        }
    }

    /// The type of the first operand that has an HLS type.
    pub fn find_hls_type(&self, operands: &[ExprId]) -> Option<HlsType> {
        operands.iter().find_map(|&operand| match self.ty(operand) {
            Type::Hls(number) => Some(*number),
            _ => None,
        })
    }

    /// The exact type of `left op right`.
    fn result_type(&self, op: BinaryOp, left: HlsType, right: HlsType, span: Span) -> Result<Type> {
        let (a, b) = (left.format, right.format);
        let signed = a.signed || b.signed;
        // Beside a signed operand, an unsigned one needs a bit for the sign.
        let padded =
            |format: ModalFormat| format.integer_bits() + i64::from(signed && !format.signed);
        let (a_fraction, b_fraction) = (i64::from(a.fraction), i64::from(b.fraction));
        let (widest, finest) = (padded(a).max(padded(b)), a_fraction.max(b_fraction));
        let (integer_bits, fraction, signed) = match op {
            BinaryOp::Add => (widest + 1, finest, signed),
            BinaryOp::Sub => (widest + 1, finest, true),
            BinaryOp::Mul => (a.integer_bits() + b.integer_bits(), a_fraction + b_fraction, signed),
            BinaryOp::Div => (
                a.integer_bits() + b_fraction + i64::from(b.signed),
                a_fraction - b_fraction.min(0),
                signed,
            ),
            BinaryOp::Rem => (a.integer_bits().min(padded(b)), 0, a.signed),
            _ => (widest, finest, signed),
        };
        let format = self.number_format(integer_bits, fraction, signed, span)?;
        Ok(Type::Hls(HlsType {
            is_fixed: left.is_fixed || right.is_fixed,
            format,
            ..HlsType::integer(left.vendor, 1, signed)
        }))
    }

    /// The type that holds both arms of a `?:`.
    pub fn common_number_type(
        &self,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> Result<Option<Type>> {
        let Some(number) = self.find_hls_type(&[left, right]) else { return Ok(None) };
        let both = self.as_number(left, number.vendor).zip(self.as_number(right, number.vendor));
        both.map(|(left, right)| self.result_type(BinaryOp::Or, left, right, span)).transpose()
    }

    pub fn check_hls_unary(
        &mut self,
        op: UnaryOp,
        operand: ExprId,
        number: HlsType,
        span: Span,
    ) -> Result<ExprId> {
        let format = number.format;
        let grows = op == UnaryOp::Negate || number.vendor == Vendor::Ac && !format.signed;
        let format = self.number_format(
            format.integer_bits() + i64::from(grows),
            format.fraction.into(),
            format.signed || grows,
            span,
        )?;
        let ty = Type::Hls(HlsType {
            is_fixed: number.is_fixed,
            format,
            ..HlsType::integer(number.vendor, 1, true)
        });
        let operand = self.coerce(operand, &ty);
        Ok(self.add(ExprKind::Unary(op, operand), ty, span))
    }

    /// An operator with at least one operand of an HLS type, which is `number`.
    pub fn check_hls_binary(
        &mut self,
        op: BinaryOp,
        mut operands: [ExprId; 2],
        number: HlsType,
        span: Span,
    ) -> Result<ExprId> {
        if let Some(at) = operands
            .iter()
            .position(|&operand| matches!(self.ty(operand), Type::Float(_) | Type::Pointer(_)))
        {
            let other = self.ty(operands[at]).clone();
            if let Some(exact) =
                self.exact_constant(operands[at], number.vendor).filter(|_| op.is_comparison())
            {
                operands[at] = exact;
            } else if matches!(other, Type::Pointer(_)) {
                operands[1 - at] = self.convert_to_integer(operands[1 - at], "an offset")?;
            } else if op.is_comparison() || !number.is_fixed {
                let float = if op.is_comparison() { Type::Float(FloatType::F64) } else { other };
                operands[1 - at] = self.coerce(operands[1 - at], &float);
            } else {
                let error = self.invalid_operands(op.symbol(), &operands, span);
                return Err(error.with_note("give the floating value a fixed-point type first, which says how many bits it has"));
            }
            return self.check_binary(op, operands[0], operands[1], span);
        }
        let [Some(left), Some(right)] =
            operands.map(|operand| self.as_number(operand, number.vendor))
        else {
            return Err(self.invalid_operands(op.symbol(), &operands, span));
        };
        let ty = if op.is_comparison() {
            self.apply_c_comparison_rule(&mut operands, [left, right]);
            Type::Bool
        } else if op.is_shift() {
            let format =
                ModalFormat::new(left.format.width, left.format.fraction, left.format.signed);
            operands[1] =
                if right.is_fixed { self.coerce(operands[1], &Type::INT) } else { operands[1] };
            Type::Hls(HlsType { format, ..left })
        } else if op == BinaryOp::Rem && (left.is_fixed || right.is_fixed) {
            return Err(self.invalid_operands("%", &operands, span));
        } else {
            // In AMD's model, the divisor of an unsigned remainder is read without its sign.
            if op == BinaryOp::Rem
                && number.vendor == Vendor::Ap
                && !left.format.signed
                && right.format.signed
            {
                let width = left.format.width.max(right.format.width) + 1;
                operands[1] = self
                    .coerce(operands[1], &Type::Hls(HlsType::integer(Vendor::Ap, width, false)));
            }
            self.result_type(op, left, right, span)?
        };
        Ok(self.add(ExprKind::Binary(op, operands[0], operands[1]), ty, span))
    }

    /// An `ap_uint` of 32 or 64 bits makes a signed integer that is no wider unsigned, as in C.
    fn apply_c_comparison_rule(&mut self, operands: &mut [ExprId; 2], types: [HlsType; 2]) {
        for (operand, [ours, theirs]) in operands.iter_mut().zip([types, [types[1], types[0]]]) {
            let is_c_unsigned = !theirs.format.signed && matches!(theirs.format.width, 32 | 64);
            let are_integers = ours.vendor == Vendor::Ap && !ours.is_fixed && !theirs.is_fixed;
            if are_integers
                && is_c_unsigned
                && ours.format.signed
                && ours.format.width <= theirs.format.width
            {
                *operand = self.coerce(*operand, &Type::Hls(theirs));
            }
        }
    }

    /// A finite floating constant, in the narrowest fixed-point type that holds it.
    fn exact_constant(&mut self, float: ExprId, vendor: Vendor) -> Option<ExprId> {
        let Ok(Constant::Float(value)) = evaluate(&self.unit, self.rules, float) else {
            return None;
        };
        let (mantissa, exponent, sign) = value.is_finite().then(|| value.integer_decode())?;
        let zeros = mantissa.trailing_zeros() % 64;
        let fraction = if mantissa == 0 { 0 } else { -i32::from(exponent) - zeros as i32 };
        let scaled = BigInt::from(mantissa >> zeros) * sign;
        let format = ModalFormat::new(scaled.bits() as u32 + 1, fraction, true);
        let ty = Type::Hls(HlsType { is_fixed: true, format, ..HlsType::integer(vendor, 1, true) });
        Some(self.add_integer(scaled, ty, self.span(float)))
    }

    /// What `++` adds: 1, but for an `ac_fixed` its last bit.
    pub fn number_step(&mut self, number: HlsType, span: Span) -> ExprId {
        let fraction = if number.vendor == Vendor::Ac { number.format.fraction } else { 0 };
        self.add_integer(
            1,
            Type::Hls(HlsType { format: ModalFormat::new(1, fraction, false), ..number }),
            span,
        )
    }

    /// An operand where C wants an integer, which `what` names.
    pub fn convert_to_integer(&mut self, value: ExprId, what: &str) -> Result<ExprId> {
        let value = self.convert_to_scalar(value)?;
        let value = self.decay(value);
        match *self.ty(value) {
            Type::Hls(number) if number.is_fixed => {
                Ok(self.coerce(value, &Type::Int(IntType::standard(64, true))))
            }
            Type::Hls(number) => Ok(self.coerce(value, &Self::c_type_for(number))),
            ref ty if ty.is_integer() => Ok(value),
            ref ty => {
                Err(Error::at(self.span(value), format!("{what} must be an integer, not `{ty}`")))
            }
        }
    }

    /// `(high, low)` as a concatenation, if it is one.
    pub fn try_concatenate(
        &mut self,
        high: ExprId,
        low: ExprId,
        span: Span,
    ) -> Result<Option<ExprId>> {
        let is_bits = |this: &Self, part: ExprId| match (&this.unit[part].kind, this.ty(part)) {
            (&ExprKind::BitRange { base, .. }, Type::Bool) => {
                this.find_hls_type(&[base]).is_some_and(|number| number.vendor == Vendor::Ap)
            }
            (_, ty) => {
                matches!(ty, Type::Hls(number) if number.vendor == Vendor::Ap && !number.is_fixed)
            }
        };
        let widths = [high, low].map(|part| {
            self.as_number(part, Vendor::Ap)
                .filter(|part| !part.is_fixed)
                .map(|part| part.format.width)
        });
        let [Some(above), Some(below)] = widths else { return Ok(None) };
        if !is_bits(self, high) && !is_bits(self, low) {
            return Ok(None);
        }
        let width = self.rules.limits.check_width(u64::from(above) + u64::from(below), span)?;
        Ok(Some(self.add(
            ExprKind::Concat(high, low),
            Type::Hls(HlsType::integer(Vendor::Ap, width, false)),
            span,
        )))
    }
}
