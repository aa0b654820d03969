//! The HLS types from their template arguments and back, and their constants.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::c::check::Checker;
use crate::c::check::symbols::{Argument, FILE_SCOPE, Symbol};
use crate::c::syntax::Name;
use crate::c::tree::{ExprId, ExprKind};
use crate::c::types::{FloatType, HlsType, IntType, Type, Vendor, mode_number};
use crate::num::fixed::{ModalFormat, Overflow};
use crate::source::{Error, Result, Span};

/// Conversion of digits takes quadratic time.
const MAX_DIGITS: usize = 20_000;
/// The template of `ac_int.h` that holds the member types of an `ac` number.
const RESULT_TYPES: &str = "__ac_result_types";

impl Checker<'_> {
    /// A format with this many bits before and after the point, if the limits allow it.
    pub fn number_format(
        &self,
        integer_bits: i64,
        fraction: i64,
        signed: bool,
        span: Span,
    ) -> Result<ModalFormat> {
        let width = self.rules.limits.check_width((integer_bits + fraction).max(1) as u64, span)?;
        self.rules.limits.check_width(fraction.unsigned_abs(), span)?;
        Ok(ModalFormat::new(width, fraction as i32, signed))
    }

    pub fn number_type(
        &self,
        template: &str,
        arguments: &[Argument],
        span: Span,
    ) -> Result<HlsType> {
        let mut values = arguments.iter().map(|argument| match argument {
            Argument::Value(value, _) => value.to_i64().unwrap_or(0),
            Argument::Type(_) => 0,
        });
        let mut next = || values.next().unwrap_or(0);
        let fault = |fault: &str| Error::at(span, format!("`{template}` {fault}"));
        let vendor = if template.starts_with("ap") { Vendor::Ap } else { Vendor::Ac };
        let (is_fixed, width) = (template.ends_with("fixed"), next());
        if width < 1 {
            return Err(fault(&format!("needs a width of at least 1, not {width}")));
        }
        let integer_bits = if is_fixed { next() } else { width };
        let signed = if vendor == Vendor::Ac { next() != 0 } else { !template.starts_with("ap_u") };
        let mut format = self.number_format(integer_bits, width - integer_bits, signed, span)?;
        if is_fixed {
            format.quantisation = vendor
                .quantisations()
                .get(next() as usize)
                .ok_or_else(|| fault("has no such quantisation mode"))?
                .0;
            format.overflow = vendor
                .overflows()
                .get(next() as usize)
                .ok_or_else(|| fault("has no such overflow mode"))?
                .0;
            format.saturation_bits =
                next().to_u32().ok_or_else(|| fault("cannot have fewer than 0 saturation bits"))?;
        }
        if format.overflow == Overflow::SignMagnitude && !signed {
            return Err(fault("has no sign, which AP_WRAP_SM needs"));
        }
        Ok(HlsType { is_fixed, format, ..HlsType::integer(vendor, 1, signed) })
    }

    /// The inverse of [`Checker::number_type`].
    pub fn number_arguments(HlsType { vendor, is_fixed, format, .. }: HlsType) -> Vec<Argument> {
        let values = [
            (true, format.width.into()),
            (is_fixed, format.integer_bits()),
            (vendor == Vendor::Ac, format.signed.into()),
            (is_fixed, mode_number(vendor.quantisations(), format.quantisation) as i64),
            (is_fixed, mode_number(vendor.overflows(), format.overflow) as i64),
            (is_fixed && vendor == Vendor::Ap, format.saturation_bits.into()),
        ];
        values
            .into_iter()
            .filter(|(is_given, _)| *is_given)
            .map(|(_, value)| Argument::Value(value.into(), Type::INT))
            .collect()
    }

    /// A static member such as `width`, or a member type such as `rt_unary`.
    pub fn number_member(&mut self, number: HlsType, name: &Name) -> Result<Symbol> {
        if number.vendor == Vendor::Ac
            && name.text.starts_with("rt")
            && let Some(Symbol::Template(id)) = self.find_in(FILE_SCOPE, RESULT_TYPES)
            && let Symbol::Type(holder) =
                self.instance_of(id, &[Some(Argument::Type(Type::Hls(number).into()))], name.span)?
            && let Some(scope) = self.class_scope(&holder.ty)?
            && let Some(member) = self.find_in(scope, &name.text)
        {
            return Ok(member);
        }
        Self::number_constant(number, name)
    }

    fn number_constant(number: HlsType, name: &Name) -> Result<Symbol> {
        let HlsType { vendor, format, .. } = number;
        let value = match (&*name.text, vendor) {
            ("width", _) => format.width.into(),
            ("iwidth", Vendor::Ap) | ("i_width", Vendor::Ac) => format.integer_bits(),
            ("sign_flag", Vendor::Ap) | ("sign", Vendor::Ac) => {
                return Ok(Symbol::Constant(u8::from(format.signed).into(), Type::Bool));
            }
            ("qmode", Vendor::Ap) | ("q_mode", Vendor::Ac) => {
                mode_number(vendor.quantisations(), format.quantisation) as i64
            }
            ("omode", Vendor::Ap) | ("o_mode", Vendor::Ac) => {
                mode_number(vendor.overflows(), format.overflow) as i64
            }
            ("e_width", Vendor::Ac) => 0,
            (other, _) => {
                return Err(Error::at(
                    name.span,
                    format!("`{number}` has no member `{other}` here"),
                ));
            }
        };
        Ok(Symbol::Constant(value.into(), Type::INT))
    }

    /// The C type that a number turns into when nothing says which.
    pub fn c_type_for(number: HlsType) -> Type {
        let ModalFormat { width, signed, .. } = number.format;
        if number.is_fixed {
            Type::Float(FloatType::F64)
        } else if width < 32 {
            Type::INT
        } else {
            Type::Int(IntType::standard(if width == 32 { 32 } else { 64 }, signed))
        }
    }

    /// The constant in `ap_uint<128>("0x…")`. Without a radix, the prefix gives it.
    pub fn number_from_string(
        &mut self,
        string: ExprId,
        radix: Option<BigInt>,
        to: &Type,
    ) -> Result<ExprId> {
        let span = self.span(string);
        let ExprKind::String(bytes) = &self.unit[string].kind else {
            return Err(Error::at(
                span,
                format!("`{to}` takes one value, or a string and its radix"),
            ));
        };
        let text = String::from_utf8_lossy(bytes).to_ascii_lowercase();
        let (is_negative, text) =
            text.strip_prefix('-').map_or((false, text.as_str()), |rest| (true, rest));
        let given = radix.map(|radix| radix.to_u32().unwrap_or(0));
        let prefixes = [("0x", 16), ("0o", 8), ("0b", 2)]
            .into_iter()
            .filter(|&(_, radix)| given.is_none_or(|given| given == radix));
        let mut prefixed =
            prefixes.filter_map(|(prefix, radix)| Some((text.strip_prefix(prefix)?, radix)));
        let (digits, radix) = prefixed.next().unwrap_or((text, given.unwrap_or(10)));
        let is_valid = matches!(radix, 2 | 8 | 10 | 16) && digits.len() <= MAX_DIGITS;
        let value = is_valid.then(|| BigInt::parse_bytes(digits.as_bytes(), radix)).flatten();
        let value = value.ok_or_else(|| {
            Error::at(span, format!("this is not a whole number in radix {radix}"))
        })?;
        let exact = Type::Int(IntType::bit_precise(value.bits() as u32 + 1, true));
        let value = self.add_integer(if is_negative { -value } else { value }, exact, span);
        Ok(self.coerce(value, to))
    }
}
