//! TPC-C: a kernel, to the kernel IR and on to a program.

mod bit_casts;
mod builtins;
mod dialect;
mod lower;
mod types;

use std::path::Path;
use std::sync::Arc;

use crate::Limits;
use crate::c::check::check_tokens;
use crate::c::options::COptions;
use crate::c::preprocess::Preprocessor;
use crate::c::rules::Rules;
use crate::c::tree::Unit;
use crate::source::Language;
use crate::source::{DataDir, Diagnostic, Error, Result, SourceFile, Sources};
use crate::tpc::Target;
use crate::tpc::backend::Machine;
use crate::tpc::cast::Conversions;
use crate::tpc::isa::{Device, Program};
use crate::tpc::kernel::{self, Casts, Intrinsics};
use dialect::Dialect;

/// The functions that ship with the compiler, in `targets/tpc-c`. Each may call those before it.
const LIBRARY: [&str; 4] = ["tensors.h", "divide.h", "math.h", "casts.h"];
/// The vendor's headers. What they declare is built in.
const EMPTY_HEADERS: [&str; 3] = ["tpc-defs.h", "tpc-intrinsics.h", "tpc-special.h"];

/// How to compile a TPC-C kernel.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct KernelOptions {
    /// The include folders and macros. The other C options do not apply.
    pub c: COptions,
    /// Whether `as_T(x)`, and a cast between vectors of one size, keep the bits as in the vendor's
    /// compiler, instead of the values.
    pub as_type_keeps_bits: bool,
    /// Whether every conversion puts its elements back in order, even where nothing sees that.
    pub keep_swizzles: bool,
    /// Bounds on the size of the kernel.
    pub limits: Limits,
}

impl Target {
    /// Compiles the kernel in a file to a listing.
    pub fn compile(&self, path: impl AsRef<Path>, options: &KernelOptions) -> Result<String> {
        let mut sources = Sources::default();
        let file = sources.load(path.as_ref())?;
        Ok(compile(&self.0, &file, options, &mut sources)?.0.listing(&self.0)?)
    }
}

/// The program, and the warnings.
pub(crate) fn compile(
    device: &Device,
    file: &Arc<SourceFile>,
    options: &KernelOptions,
    sources: &mut Sources,
) -> Result<(Program, Vec<Diagnostic>)> {
    let mut warnings = Vec::new();
    match translate(device, file, options, sources, &mut warnings) {
        Ok(program) => Ok((program, warnings.into_iter().map(|it| sources.locate(it)).collect())),
        Err(error) => Err(sources.locate(error.or_at(file.span(0..0)))),
    }
}

fn translate(
    device: &Device,
    file: &Arc<SourceFile>,
    options: &KernelOptions,
    sources: &mut Sources,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Program> {
    let intrinsics = Intrinsics::load(device, sources)?;
    let (conversions, machine) =
        (Conversions::load(device, sources)?, Machine::load(device, sources)?);
    let rules = |limits, sources: &mut Sources| {
        let mut rules =
            Rules::new(Language::C, &COptions::default(), limits, device.targets(), sources)?;
        rules.long_width = 32;
        Ok::<_, Error>(rules)
    };
    let (library_rules, rules) =
        (rules(Limits::default(), sources)?, rules(options.limits, sources)?);
    let mut dialect = Dialect::new(device, &intrinsics, options.as_type_keeps_bits);
    let files = library_files(device.targets(), sources)?;
    let library =
        unit(&files, &COptions::default(), &library_rules, &dialect, sources, &mut Vec::new())?;
    dialect.library = Some(&library);
    let mut kernel =
        unit(std::slice::from_ref(file), &options.c, &rules, &dialect, sources, warnings)?;
    warnings.extend(bit_casts::settle(&mut kernel));

    let casts = Casts::new(&conversions);
    let (code, casts, metadata) =
        lower::lower([&kernel, &library], &dialect, &rules, &machine, casts, warnings)?;
    let code = kernel::select(code, casts, &machine, !options.keep_swizzles)?;
    Ok(Program { metadata: Some(metadata), ..machine.annotated_program(code, Some(sources))? })
}

fn library_files(targets: &DataDir, sources: &mut Sources) -> Result<Vec<Arc<SourceFile>>> {
    let load = |name: &&str| {
        let path = format!("tpc-c/{name}");
        targets
            .load(&path, sources)?
            .ok_or_else(|| Error::new(format!("there is no targets/{path}")))
    };
    LIBRARY.iter().map(load).collect()
}

fn unit(
    files: &[Arc<SourceFile>],
    options: &COptions,
    rules: &Rules,
    dialect: &Dialect,
    sources: &mut Sources,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Unit> {
    let defines = [dialect.intrinsics.macros(), options.defines.clone()].concat();
    let options = COptions { defines, ..options.clone() };
    let mut preprocessor = Preprocessor::new(sources, &options, rules)?;
    EMPTY_HEADERS.into_iter().for_each(|name| preprocessor.add_header(name, ""));
    let mut tokens = Vec::new();
    for file in files {
        tokens.extend(preprocessor.run(file)?);
    }
    warnings.append(&mut preprocessor.warnings);
    check_tokens(&tokens, rules, dialect, warnings)
}
