//! The number types of HLS C++: AMD's `ap_int` and `ap_fixed`, and Siemens's `ac_int` and
//! `ac_fixed`. The two families share their result types.

use std::fmt;

use super::Spelling;
use crate::num::fixed::{ModalFormat, Overflow, Quantisation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Vendor {
    Ap,
    Ac,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct HlsType {
    pub vendor: Vendor,
    /// False for `ap_int` and `ac_int`.
    pub is_fixed: bool,
    pub format: ModalFormat,
    pub spelling: Spelling,
}

/// A mode, with its name after the vendor's prefix. Its position is its enumerator's value.
type Modes<T> = &'static [(T, &'static str)];

impl Vendor {
    pub fn quantisations(self) -> Modes<Quantisation> {
        use Quantisation::*;
        match self {
            Vendor::Ap => &[
                (TiesUp, "RND"),
                (TiesToZero, "RND_ZERO"),
                (TiesDown, "RND_MIN_INF"),
                (TiesAway, "RND_INF"),
                (TiesToEven, "RND_CONV"),
                (Down, "TRN"),
                (TowardZero, "TRN_ZERO"),
            ],
            Vendor::Ac => &[
                (Down, "TRN"),
                (TiesUp, "RND"),
                (TowardZero, "TRN_ZERO"),
                (TiesToZero, "RND_ZERO"),
                (TiesAway, "RND_INF"),
                (TiesDown, "RND_MIN_INF"),
                (TiesToEven, "RND_CONV"),
                (TiesToOdd, "RND_CONV_ODD"),
            ],
        }
    }

    pub fn overflows(self) -> Modes<Overflow> {
        use Overflow::*;
        match self {
            Vendor::Ap => &[
                (Saturate, "SAT"),
                (Zero, "SAT_ZERO"),
                (Symmetric, "SAT_SYM"),
                (Wrap, "WRAP"),
                (SignMagnitude, "WRAP_SM"),
            ],
            Vendor::Ac => {
                &[(Wrap, "WRAP"), (Saturate, "SAT"), (Zero, "SAT_ZERO"), (Symmetric, "SAT_SYM")]
            }
        }
    }
}

/// The value of a mode's enumerator.
pub(crate) fn mode_number<T: PartialEq>(modes: Modes<T>, mode: T) -> usize {
    modes.iter().position(|(known, _)| *known == mode).unwrap_or(0)
}

impl HlsType {
    pub fn integer(vendor: Vendor, width: u32, signed: bool) -> HlsType {
        let format = ModalFormat::new(width, 0, signed);
        HlsType { vendor, is_fixed: false, format, spelling: Spelling::NONE }
    }

    pub fn template_name(&self) -> &'static str {
        match (self.vendor, self.is_fixed, self.format.signed) {
            (Vendor::Ap, false, true) => "ap_int",
            (Vendor::Ap, false, false) => "ap_uint",
            (Vendor::Ap, true, true) => "ap_fixed",
            (Vendor::Ap, true, false) => "ap_ufixed",
            (Vendor::Ac, false, _) => "ac_int",
            (Vendor::Ac, true, _) => "ac_fixed",
        }
    }

    /// `sizeof`, as in the vendors' simulation models.
    pub(super) fn size(&self) -> u64 {
        let width = u64::from(self.format.width);
        match self.vendor {
            Vendor::Ap if width <= 64 => width.div_ceil(8).next_power_of_two(),
            Vendor::Ap => width.div_ceil(64) * 8,
            Vendor::Ac => (width + u64::from(!self.format.signed)).div_ceil(32) * 4,
        }
    }

    pub(super) fn alignment(&self) -> u64 {
        self.size().min(if self.vendor == Vendor::Ap { 8 } else { 4 })
    }
}

impl fmt::Display for HlsType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let ModalFormat { width, signed, quantisation, overflow, saturation_bits, .. } =
            self.format;
        let mut arguments = vec![width.to_string()];
        arguments.extend(self.is_fixed.then(|| self.format.integer_bits().to_string()));
        arguments.extend((self.vendor == Vendor::Ac).then(|| signed.to_string()));
        let prefix = if self.vendor == Vendor::Ap { "AP" } else { "AC" };
        let (quantisations, overflows) = (self.vendor.quantisations(), self.vendor.overflows());
        let modes = [
            (
                quantisation != Quantisation::Down,
                format!("{prefix}_{}", quantisations[mode_number(quantisations, quantisation)].1),
            ),
            (
                overflow != Overflow::Wrap,
                format!("{prefix}_{}", overflows[mode_number(overflows, overflow)].1),
            ),
            (saturation_bits != 0, saturation_bits.to_string()),
        ];
        let shown = modes.iter().rposition(|(is_given, _)| *is_given).map_or(0, |last| last + 1);
        arguments.extend(modes.into_iter().take(shown).map(|(_, text)| text));
        let full = format!("{}<{}>", self.template_name(), arguments.join(", "));
        match self.spelling.text() {
            "" => f.write_str(&full),
            alias => write!(f, "{alias} ({full})"),
        }
    }
}
