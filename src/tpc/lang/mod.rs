//! TPC-C: a kernel, to the kernel IR and on to a program.

mod bit_casts;
mod builtins;
mod dialect;
mod lower;
mod types;

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::Limits;
use crate::c::check::check_tokens;
use crate::c::options::COptions;
use crate::c::preprocess::Preprocessor;
use crate::c::rules::Rules;
use crate::c::tree::{ExprKind, Unit};
use crate::source::Language;
use crate::source::{Diagnostic, Error, Result, SourceFile, Sources, Span};
use crate::tpc::Target;
use crate::tpc::backend::Machine;
use crate::tpc::cast::Conversions;
use crate::tpc::isa::{Device, Program};
use crate::tpc::kernel::{Casts, Intrinsics, Passes};
use dialect::Dialect;
use lower::Units;

/// The functions that ship with the compiler, in `targets/tpc-c`. Each may call those before it.
const LIBRARY: [&str; 4] = ["tensors.h", "divide.h", "math.h", "casts.h"];
/// More of them. Each is compiled only if the kernel calls an unknown name that the file has.
const LIBRARY_ON_DEMAND: [&str; 4] = ["registers.h", "reduce.h", "functions.h", "narrow.h"];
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
    /// Whether `as_type_keeps_bits` is false by choice, so that those casts draw no warning.
    pub as_type_is_settled: bool,
    /// Whether each turn of a loop ends before the next starts.
    pub keep_loops: bool,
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
        let (program, _warnings) = compile(&self.0, &file, options, &mut sources)?;
        Ok(program.listing(&self.0)?)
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
        Ok(program) => {
            Ok((program, warnings.into_iter().map(|warning| sources.locate(warning)).collect()))
        }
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
    let c_options = add_macros(&options.c, &intrinsics);
    let mut preprocessor = Preprocessor::new(sources, &c_options, &rules)?;
    EMPTY_HEADERS.into_iter().for_each(|name| preprocessor.add_header(name, ""));
    ["bitkiln", "tpc_printf"].into_iter().for_each(|word| preprocessor.claim_pragma(word));
    let tokens = preprocessor.run(file)?;
    warnings.append(&mut preprocessor.warnings);
    let pragma = bit_casts::read_pragmas(&preprocessor.claimed_pragmas)?;
    let keeps_bits = pragma.unwrap_or(options.as_type_keeps_bits);

    let mut dialect = Dialect::new(device, &intrinsics, keeps_bits);
    let called = tokens.windows(2).filter(|pair| &*pair[1].text == "(").map(|pair| &*pair[0].text);
    let library = check_library(&called.collect(), &library_rules, &dialect, sources)?;
    dialect.library = Some(&library);
    let mut unit = check_tokens(&tokens, &rules, &dialect, warnings)?;
    bit_casts::keep_bits_in_idiom(&mut unit);
    if keeps_bits {
        bit_casts::keep_bits_across_signs(&mut unit);
    } else if pragma.is_none() && !options.as_type_is_settled {
        warnings.extend(bit_casts::warn_of_readings(&unit));
    }
    warn_of_guesses(
        tokens.iter().map(|token| (&*token.text, token.span)),
        &unit,
        &dialect,
        warnings,
    );

    let casts = Casts::new(&conversions);
    let units = Units { kernel: &unit, library: &library };
    let kernel = lower::lower(units, &dialect, &rules, &machine, casts, warnings)?;
    let passes = Passes {
        eliminates_swizzles: !options.keep_swizzles,
        pipelines_loops: !options.keep_loops,
    };
    kernel.compile(&machine, passes, sources)
}

/// Warns once of each name whose meaning the public sources leave open.
fn warn_of_guesses<'t>(
    words: impl Iterator<Item = (&'t str, Span)>,
    unit: &Unit,
    dialect: &Dialect,
    warnings: &mut Vec<Diagnostic>,
) {
    for (name, span) in
        words.filter(|(word, _)| dialect.is_unknown_table(word)).unique_by(|&(word, _)| word)
    {
        // The kernel may declare the name itself, and then its first mention is no expression.
        if unit.exprs.values().any(|expr| expr.span == span) {
            let message =
                format!("the number of the table `{name}` is not public, so it is 0 here");
            let note = format!("for a device, give it with `-D {name}=N`");
            warnings.push(Diagnostic::warning(span, message).with_note(note));
        }
    }
    for (name, caution) in &dialect.intrinsics.cautions {
        let call = unit.exprs.values().find(|expr| match &expr.kind {
            ExprKind::Builtin { name: called, .. } => **called == **name,
            _ => false,
        });
        warnings
            .extend(call.map(|call| Diagnostic::warning(call.span, format!("`{name}` {caution}"))));
    }
}

/// Type-checks the files of the library that a kernel needs. `called` has the names that it calls.
fn check_library(
    called: &FxHashSet<&str>,
    rules: &Rules,
    dialect: &Dialect,
    sources: &mut Sources,
) -> Result<Unit> {
    let mut load = |name: &str| {
        let path = format!("tpc-c/{name}");
        let file = dialect.device.targets().load(&path, sources)?;
        file.ok_or_else(|| Error::new(format!("there is no targets/{path}")))
    };
    let mut files: Vec<Arc<SourceFile>> = LIBRARY.into_iter().map(&mut load).try_collect()?;
    let unknown: FxHashSet<&str> = (called.iter())
        .map(|name| name.strip_prefix("__builtin_").unwrap_or(name))
        .filter(|name| name.contains('_') && dialect.look_up(name).is_none())
        .collect();
    for name in LIBRARY_ON_DEMAND {
        let file = load(name)?;
        let mut words = file.text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        if words.any(|word| unknown.contains(word)) {
            files.push(file.clone());
        }
    }
    let options = add_macros(&COptions::default(), dialect.intrinsics);
    let mut preprocessor = Preprocessor::new(sources, &options, rules)?;
    let mut tokens = Vec::new();
    for file in &files {
        tokens.extend(preprocessor.run(file)?);
    }
    check_tokens(&tokens, rules, dialect, &mut Vec::new())
}

/// The options with the device's macros before the user's.
fn add_macros(options: &COptions, intrinsics: &Intrinsics) -> COptions {
    let mut options = options.clone();
    options.defines.splice(..0, intrinsics.macros());
    options
}
