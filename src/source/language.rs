//! The languages that a source file can be in.

use std::path::Path;

/// An input language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// XLS IR (`.ir`).
    Xls,
    /// CIRCT's `hw`, `comb`, `hwarith` and `seq` dialects (`.mlir`).
    Mlir,
    /// C (`.c`).
    C,
    /// C with the C++ forms of HLS code (`.cpp`).
    Cpp,
    /// C under OpenCL's rules (`.cl`).
    OpenCl,
}

impl Language {
    /// The language that a file's extension stands for, in either case.
    pub fn of_path(path: &Path) -> Option<Language> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "ir" => Some(Language::Xls),
            "mlir" => Some(Language::Mlir),
            "c" | "h" => Some(Language::C),
            "cpp" | "cc" | "cxx" | "hpp" => Some(Language::Cpp),
            "cl" => Some(Language::OpenCl),
            _ => None,
        }
    }
}
