//! What the language, the options and the target table decide: the widths of types, and the rules
//! on which dialects differ.

use serde::Deserialize;
use toml::Spanned;

use super::options::{CLang, COptions, DataModel, FixedDialect};
use super::types::{FixedRank, FixedType};
use crate::Limits;
use crate::num::fixed::FixedFormat;
use crate::source::Language;
use crate::source::{DataDir, Error, Result, Sources};

const FIXED_TABLE: &str = "c/fixed.toml";
const MAX_FIXED_WIDTH: u32 = 1024;

#[derive(Clone)]
pub(crate) struct Rules {
    pub cplusplus: bool,
    pub opencl: bool,
    /// The file is OpenCL C, and does not only follow its rules.
    pub has_opencl_keywords: bool,
    pub dsp_c: bool,
    pub long_width: u32,
    pub long_long_width: u32,
    pub warn_conversion: bool,
    pub limits: Limits,
    unsigned_padding: bool,
    layouts: [Layout; 6],
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
struct Layout {
    width: u32,
    scale: u32,
    size: u32,
    alignment: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FixedTable {
    version: Spanned<u32>,
    short_fract: Spanned<Layout>,
    fract: Spanned<Layout>,
    long_fract: Spanned<Layout>,
    short_accum: Spanned<Layout>,
    accum: Spanned<Layout>,
    long_accum: Spanned<Layout>,
}

impl Rules {
    pub fn new(
        language: Language,
        options: &COptions,
        limits: Limits,
        targets: &DataDir,
        sources: &mut Sources,
    ) -> Result<Rules> {
        let opencl =
            options.lang.map_or(language == Language::OpenCl, |lang| lang == CLang::OpenCl);
        let dsp_c = options.fixed == FixedDialect::DspC;
        Ok(Rules {
            cplusplus: language == Language::Cpp,
            opencl,
            has_opencl_keywords: language == Language::OpenCl,
            dsp_c,
            long_width: if options.data_model == DataModel::Llp64 && !opencl { 32 } else { 64 },
            long_long_width: if opencl { 128 } else { 64 },
            warn_conversion: options.warn_conversion,
            limits,
            unsigned_padding: options.unsigned_padding || dsp_c,
            layouts: read_layouts(targets, sources)?,
        })
    }

    pub fn fixed_type(&self, rank: FixedRank, signed: bool, saturating: bool) -> FixedType {
        let Layout { width, scale, size, alignment } = self.layouts[rank as usize];
        let format = match (signed, self.unsigned_padding) {
            (true, _) => FixedFormat::signed(width, scale),
            (false, true) => FixedFormat::padded(width, scale),
            (false, false) => FixedFormat::unsigned(width, scale + 1),
        };
        FixedType { rank, format, saturating, size, alignment }
    }
}

fn read_layouts(targets: &DataDir, sources: &mut Sources) -> Result<[Layout; 6]> {
    let file = targets
        .load(FIXED_TABLE, sources)?
        .ok_or_else(|| Error::new(format!("there is no targets/{FIXED_TABLE}")))?;
    let table: FixedTable = file.parse_toml()?;
    if *table.version.get_ref() != 1 {
        return Err(file.error(table.version.span(), "only version 1 of this table is known"));
    }
    let rows = [
        table.short_fract,
        table.fract,
        table.long_fract,
        table.short_accum,
        table.accum,
        table.long_accum,
    ];
    for (row, rank) in rows.iter().zip(FixedRank::ALL) {
        row.get_ref().check(rank).map_err(|fault| file.error(row.span(), fault))?;
    }
    Ok(rows.map(Spanned::into_inner))
}

impl Layout {
    fn check(&self, rank: FixedRank) -> Result<(), String> {
        if !(2..=MAX_FIXED_WIDTH).contains(&self.width) {
            Err(format!("the width must be from 2 to {MAX_FIXED_WIDTH}"))
        } else if rank.is_fract() && self.scale != self.width - 1 {
            Err("the scale of a _Fract must be its width less one".into())
        } else if !rank.is_fract() && self.scale >= self.width - 1 {
            Err("the scale of an _Accum must leave room for the sign and an integer bit".into())
        } else if self.size < self.width.div_ceil(8) {
            Err(format!("{} bits do not fit in {} bytes", self.width, self.size))
        } else if !self.alignment.is_power_of_two() {
            Err("the alignment must be a power of two".into())
        } else {
            Ok(())
        }
    }
}
