//! A device's `intrinsics.toml` and `casts.toml`: the names that TPC-C declares there.

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::instance::{Field, Intrinsic};
use super::row::{Row, Vocabulary, element_named};
use crate::source::{Error, Result, Sources, Span};
use crate::tpc::isa::Device;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct TableFile {
    #[serde(rename = "version")]
    _version: u32,
    types: Option<String>,
    tensors: Option<u8>,
    device_macros: Option<Vec<String>>,
    table_prefixes: Option<Vec<String>>,
    macros: IndexMap<String, String>,
    cautions: IndexMap<String, String>,
    groups: IndexMap<String, String>,
    switches: IndexMap<String, Vec<Field>>,
    registers: IndexMap<String, String>,
    constants: IndexMap<String, i64>,
    intrinsic: Vec<Spanned<Row>>,
}

#[derive(Deserialize)]
struct CastsFile {
    builtins: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Intrinsics {
    pub vocabulary: Vocabulary,
    /// How many tensors a kernel may have.
    pub tensors: u8,
    /// The `__builtin_cast_*` functions that the device has, without `__builtin_`.
    pub cast_builtins: Vec<String>,
    pub constants: IndexMap<String, i64>,
    /// How the names of the vendor's look-up tables start.
    pub table_prefixes: Vec<String>,
    /// For each function whose meaning is in doubt, what a warning says of it.
    pub cautions: IndexMap<String, String>,
    device_macros: Vec<String>,
    macros: IndexMap<String, String>,
    rows: Vec<(Row, Span)>,
}

impl Intrinsics {
    pub(crate) fn load(device: &Device, sources: &mut Sources) -> Result<Intrinsics> {
        let mut merged = Intrinsics::default();
        for table in device.tables::<TableFile>("intrinsics.toml", sources)? {
            let spans: Vec<Span> =
                table.rows.intrinsic.iter().map(|row| table.span(row.span())).collect();
            let start = table.span(0..0);
            let file = table.rows;
            if let Some(types) = file.types {
                let element = |name| {
                    element_named(name)
                        .ok_or_else(|| Error::at(start, format!("`{name}` is not a type")))
                };
                merged.vocabulary.types =
                    types.split_whitespace().map(element).collect::<Result<_>>()?;
            }
            merged.tensors = file.tensors.unwrap_or(merged.tensors);
            merged.device_macros = file.device_macros.unwrap_or(merged.device_macros);
            merged.table_prefixes = file.table_prefixes.unwrap_or(merged.table_prefixes);
            merged.cautions.extend(file.cautions);
            merged.macros.extend(file.macros);
            merged.vocabulary.groups.extend(file.groups);
            merged.vocabulary.switches.extend(file.switches);
            merged.vocabulary.registers.extend(file.registers);
            merged.constants.extend(file.constants);
            merged.rows.extend(file.intrinsic.into_iter().map(Spanned::into_inner).zip(spans));
        }
        let newest = device.tables::<CastsFile>("casts.toml", sources)?.pop();
        merged.cast_builtins = newest.map(|table| table.rows.builtins).unwrap_or_default();
        Ok(merged)
    }

    /// The predefined macros, as `-D` takes them.
    pub(crate) fn macros(&self) -> Vec<String> {
        let own =
            self.device_macros.iter().cloned().chain([format!("MAX_TENSORS={}", self.tensors)]);
        own.chain(self.macros.iter().map(|(name, body)| format!("{name}={body}"))).collect()
    }

    /// The newest row that declares the name.
    pub(crate) fn find(&self, name: &str) -> Option<Result<Intrinsic>> {
        self.rows.iter().rev().find_map(|(row, span)| {
            let found = row.instantiate(name, &self.vocabulary)?;
            Some(found.map_err(|cause| {
                Error::at(*span, format!("the row for `{name}` is faulty: {cause}"))
            }))
        })
    }
}
