//! The flags of the C front end.

use std::path::PathBuf;

use clap::{ArgMatches, Command};
use indexmap::IndexMap;

use crate::{CLang, COptions, DataModel, FixedDialect};

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Lang {
    /// A shift amount out of range is undefined
    Hls,
    /// A shift amount is taken modulo the width; `long long` has 128 bits
    Opencl,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Model {
    /// `long` has 64 bits, as on Linux
    Lp64,
    /// `long` has 32 bits, as on Windows
    Llp64,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Fixed {
    /// _Fract, _Accum and _Sat
    EmbeddedC,
    /// Also __fixed, __accum and __sat; unsigned types are padded; no __fixed arithmetic with integers
    DspC,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Warning {
    /// Implicit conversions that may lose bits
    Conversion,
    /// Turns that off again
    NoConversion,
}

/// The flags that TPC-C shares with C for hardware.
#[derive(clap::Args, Debug)]
#[command(next_help_heading = "C options")]
pub(super) struct PreprocessorArgs {
    /// Search this folder for #include files
    #[arg(short = 'I', value_name = "DIR")]
    include_dirs: Vec<PathBuf>,
    #[command(flatten)]
    macros: OrderedMacros,
}

#[derive(clap::Args, Debug)]
struct MacroArgs {
    /// Define a macro, as 1 if no value is given
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    defines: Vec<String>,
    /// Remove a predefined macro, or one given by an earlier -D
    #[arg(short = 'U', value_name = "NAME")]
    undefines: Vec<String>,
}

/// What is left of `-D` and `-U` once they have acted in the order of the command line.
#[derive(Debug)]
struct OrderedMacros(MacroArgs);

impl clap::FromArgMatches for OrderedMacros {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = MacroArgs::from_arg_matches(matches)?;
        let positions = |id: &str| matches.indices_of(id).into_iter().flatten();
        let mut removed_at: IndexMap<String, usize> =
            given.undefines.into_iter().zip(positions("undefines")).collect();
        let name_of = |define: &str| define.split(['=', '(']).next().unwrap_or("").to_owned();
        let defines: Vec<String> = positions("defines")
            .zip(given.defines)
            .filter(|(at, define)| removed_at.get(&name_of(define)).is_none_or(|last| last < at))
            .map(|(_, define)| define)
            .collect();
        for define in &defines {
            removed_at.swap_remove(&name_of(define));
        }
        Ok(Self(MacroArgs { defines, undefines: removed_at.into_keys().collect() }))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

impl clap::Args for OrderedMacros {
    fn augment_args(command: Command) -> Command {
        MacroArgs::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        MacroArgs::augment_args_for_update(command)
    }
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "C options")]
pub(super) struct CArgs {
    #[command(flatten)]
    preprocessor: PreprocessorArgs,
    /// The rules for shifts and literals [default: opencl for a .cl file, else hls]
    #[arg(long, value_enum)]
    lang: Option<Lang>,
    /// The width of `long` under --lang hls
    #[arg(long, value_enum, default_value = "lp64", value_name = "MODEL")]
    data_model: Model,
    /// The fixed-point dialect
    #[arg(long, value_enum, default_value = "embedded-c", value_name = "DIALECT")]
    fixed: Fixed,
    /// Give unsigned fixed-point types the scale of the signed ones, and a top bit of zero
    #[arg(long)]
    unsigned_padding: bool,
    /// Turn on a warning, as in -Wconversion
    #[arg(short = 'W', value_enum, value_name = "WARNING")]
    warnings: Vec<Warning>,
}

impl PreprocessorArgs {
    pub(super) fn options(&self) -> COptions {
        COptions {
            include_dirs: self.include_dirs.clone(),
            defines: self.macros.0.defines.clone(),
            undefines: self.macros.0.undefines.clone(),
            ..COptions::default()
        }
    }
}

impl CArgs {
    pub(super) fn options(&self) -> COptions {
        COptions {
            lang: self.lang.map(|lang| match lang {
                Lang::Hls => CLang::Hls,
                Lang::Opencl => CLang::OpenCl,
            }),
            data_model: match self.data_model {
                Model::Lp64 => DataModel::Lp64,
                Model::Llp64 => DataModel::Llp64,
            },
            fixed: match self.fixed {
                Fixed::EmbeddedC => FixedDialect::EmbeddedC,
                Fixed::DspC => FixedDialect::DspC,
            },
            unsigned_padding: self.unsigned_padding,
            warn_conversion: matches!(self.warnings.last(), Some(Warning::Conversion)),
            ..self.preprocessor.options()
        }
    }
}
