//! What the runtime is told about a kernel: the `.tpc_metadata` section, in version 12.

use std::fmt;

/// Each field's name, first byte, size in bytes and greatest value.
const FIELDS: [(&str, usize, usize, u64); 13] = [
    ("version", 0, 4, 12),
    ("specialFunctionUsed", 4, 1, 1),
    ("printfUsed", 5, 1, 1),
    ("lockUnLock", 6, 1, 1),
    ("mmioUsed", 7, 1, 1),
    ("march", 8, 2, 0xffff),
    ("paramsNum", 12, 1, 0xff),
    ("printfTensorID", 13, 1, 16),
    ("numberOfThreads", 14, 1, 4),
    ("directMMIOAccess", 15, 1, 1),
    ("dnorm", 16, 1, 1),
    ("scalarLd", 26, 2, 0xffff),
    ("rmwStore", 28, 2, 0xffff),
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

    pub(crate) fn get(&self, name: &str) -> Option<u64> {
        let &(_, start, size, _) =
            FIELDS.iter().find(|field| field.0.eq_ignore_ascii_case(name))?;
        Some(
            self.0[start..start + size]
                .iter()
                .rfold(0, |value, &byte| value << 8 | u64::from(byte)),
        )
    }

    pub(crate) fn set(&mut self, name: &str, value: u64) -> Result<(), String> {
        match FIELDS.iter().find(|field| field.0.eq_ignore_ascii_case(name)) {
            None => Err(format!("the metadata has no field `{name}`")),
            Some((name, _, _, most)) if value > *most => Err(format!("`{name}` is at most {most}")),
            Some(&(_, start, size, _)) => {
                self.0[start..start + size].copy_from_slice(&value.to_le_bytes()[..size]);
                Ok(())
            }
        }
    }
}

/// The directive, with a line for each field that is not zero.
impl fmt::Display for Metadata {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", Metadata::SECTION)?;
        for (name, ..) in FIELDS {
            match self.get(name).unwrap_or(0) {
                0 if name != "numberOfThreads" && name != "version" => {}
                mask if Metadata::is_tensor_mask(name) => {
                    (0..16)
                        .filter(|bit| mask >> bit & 1 == 1)
                        .try_for_each(|bit| writeln!(f, "{name}[{bit}]: 1"))?;
                }
                value => writeln!(f, "{name}: {value}")?,
            }
        }
        Ok(())
    }
}
