//! What the runtime is told about a kernel: the `.tpc_metadata` section, in version 12.

use std::fmt;
use std::ops::Range;

struct Field {
    name: &'static str,
    bytes: Range<usize>,
    greatest: u64,
}

const fn field(name: &'static str, start: usize, size: usize, greatest: u64) -> Field {
    Field { name, bytes: start..start + size, greatest }
}

static FIELDS: [Field; 13] = [
    field("version", 0, 4, 12),
    field("specialFunctionUsed", 4, 1, 1),
    field("printfUsed", 5, 1, 1),
    field("lockUnLock", 6, 1, 1),
    field("mmioUsed", 7, 1, 1),
    field("march", 8, 2, 0xffff),
    field("paramsNum", 12, 1, 0xff),
    field("printfTensorID", 13, 1, 16),
    field("numberOfThreads", 14, 1, 4),
    field("directMMIOAccess", 15, 1, 1),
    field("dnorm", 16, 1, 1),
    field("scalarLd", 26, 2, 0xffff),
    field("rmwStore", 28, 2, 0xffff),
];
const BYTES: usize = 262;

/// The fields that have a bit for each tensor.
const TENSOR_MASKS: [&str; 2] = ["scalarLd", "rmwStore"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Metadata(Vec<u8>);

impl Metadata {
    pub(crate) const SECTION: &str = ".tpc_metadata";

    pub(crate) fn new(march: u16) -> Metadata {
        let mut metadata = Metadata(vec![0; BYTES]);
        for (name, value) in [("version", 12), ("march", march.into()), ("numberOfThreads", 1)] {
            metadata.set(name, value).expect("a field, and a value that it holds");
        }
        metadata
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Metadata> {
        (bytes.len() == BYTES).then(|| Metadata(bytes.to_vec()))
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn is_tensor_mask(name: &str) -> bool {
        TENSOR_MASKS.iter().any(|mask| mask.eq_ignore_ascii_case(name))
    }

    fn find(name: &str) -> Option<&'static Field> {
        FIELDS.iter().find(|field| field.name.eq_ignore_ascii_case(name))
    }

    /// The word that the vendor's assembler wants before a value of a field, or a bit of a mask.
    pub(crate) fn size_word(name: &str, is_one_bit: bool) -> Option<&'static str> {
        Some(match Metadata::find(name)?.bytes.len() {
            _ if is_one_bit => "DB",
            _ if Metadata::is_tensor_mask(name) => "DH",
            4 => "DD",
            2 => "DW",
            _ => "DB",
        })
    }

    pub(crate) fn get(&self, name: &str) -> Option<u64> {
        let bytes = &self.0[Metadata::find(name)?.bytes.clone()];
        Some(bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    pub(crate) fn set(&mut self, name: &str, value: u64) -> Result<(), String> {
        let Field { name, bytes, greatest } =
            Metadata::find(name).ok_or_else(|| format!("the metadata has no field `{name}`"))?;
        if value > *greatest {
            return Err(format!("`{name}` is at most {greatest}"));
        }
        self.0[bytes.clone()].copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
        Ok(())
    }
}

/// The directive, with a line for each field that is not zero.
impl fmt::Display for Metadata {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", Metadata::SECTION)?;
        for &Field { name, .. } in &FIELDS {
            let is_mask = Metadata::is_tensor_mask(name);
            let size = Metadata::size_word(name, is_mask).unwrap_or_default();
            match self.get(name).unwrap_or(0) {
                0 if name != "numberOfThreads" && name != "version" => {}
                mask if is_mask => (0..16)
                    .filter(|bit| mask >> bit & 1 == 1)
                    .try_for_each(|bit| writeln!(f, "{name}[{bit}]: {size} 1"))?,
                value => writeln!(f, "{name}: {size} {value}")?,
            }
        }
        Ok(())
    }
}
