//! The options of the C front end.

use std::path::PathBuf;

/// Options of the C front end.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct COptions {
    /// Folders to search for `#include` files, in order.
    pub include_dirs: Vec<PathBuf>,
    /// Macros, each as `NAME`, `NAME=VALUE` or `NAME(a,b)=VALUE`.
    pub defines: Vec<String>,
    /// Macros to remove, after the predefined ones and `defines` have been defined.
    pub undefines: Vec<String>,
    /// The rules for shifts and literals; by default OpenCL's for an OpenCL file, else HLS's.
    pub lang: Option<CLang>,
    /// The width of `long` under the HLS rules.
    pub data_model: DataModel,
    /// The fixed-point dialect.
    pub fixed: FixedDialect,
    /// Whether unsigned fixed-point types have a padding bit. In DSP-C they always do.
    pub unsigned_padding: bool,
    /// Whether to warn of implicit conversions that may lose bits.
    pub warn_conversion: bool,
}

/// The rules for shifts and literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CLang {
    /// A shift amount out of range is undefined, and `long long` has 64 bits.
    Hls,
    /// A shift amount is taken modulo the width, `long` has 64 bits and `long long` 128.
    OpenCl,
}

/// The width of `long`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataModel {
    /// 64 bits, as on Linux.
    #[default]
    Lp64,
    /// 32 bits, as on Windows.
    Llp64,
}

/// A standard for fixed point in C.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FixedDialect {
    /// ISO/IEC TR 18037: `_Fract`, `_Accum` and `_Sat`.
    #[default]
    EmbeddedC,
    /// Adds `__fixed`, `__accum` and `__sat`, pads the unsigned types, and refuses arithmetic
    /// between `__fixed` and integers.
    DspC,
}
