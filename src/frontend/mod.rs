//! Text to netlist, a folder a language.

mod c;
mod mlir;
mod xls;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Limits;
use crate::c::COptions;
use crate::ir::Design;
use crate::source::{Error, Language, Result, SourceFile, Sources};

/// How to read a design.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The language; by default the one that the file's extension stands for.
    pub language: Option<Language>,
    /// The function or module to compile; by default the one that the file marks or implies.
    pub top: Option<String>,
    /// Bounds on the size of the design.
    pub limits: Limits,
    /// A folder whose tables override the built-in `targets`.
    pub targets: Option<PathBuf>,
    /// Options of the C front end.
    pub c: COptions,
}

impl Design {
    /// Reads a design from a file; `-` is standard input.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Design> {
        let mut sources = Sources::default();
        let file = sources.load(path.as_ref())?;
        lower(&file, sources, options)
    }

    /// Reads a design from text. Diagnostics call it `name`, whose extension gives the language.
    pub fn parse(name: &str, text: &str, options: &ReadOptions) -> Result<Design> {
        let mut sources = Sources::default();
        let file = sources.add(name, text)?;
        lower(&file, sources, options)
    }
}

fn lower(file: &Arc<SourceFile>, mut sources: Sources, options: &ReadOptions) -> Result<Design> {
    let language = options.language.or_else(|| Language::of_path(Path::new(&file.name)));
    let lowered = match language {
        None => return Err(Error::new(format!("cannot tell the language of {}", file.name))),
        Some(Language::Xls) => xls::lower(file, options),
        Some(Language::Mlir) => mlir::read(file, &mut sources, options),
        Some(dialect) => c::lower(file, dialect, &mut sources, options),
    };
    let mut design = lowered.map_err(|error| sources.locate(error.or_at(file.span(0..0))))?;
    design.warnings = design.warnings.drain(..).map(|warning| sources.locate(warning)).collect();
    design.sources = sources;
    design.limits = options.limits;
    Ok(design)
}
