//! The flags that say how to compile a design, which `rtl` and `check` share.

use std::path::{Path, PathBuf};

use super::Context;
use super::pipeline::PipelineArgs;
use crate::ir::LoweringOptions;
use crate::{Dialect, OptLevel, RtlOptions};

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum DialectName {
    /// SystemVerilog
    #[value(alias = "systemverilog")]
    Sv,
    /// Verilog-2005
    #[value(alias = "v")]
    Verilog,
}

/// `-O0`, `-O1` or `-O2`.
#[derive(clap::Args, Debug)]
pub(super) struct LevelArgs {
    /// 0 translates directly, 1 simplifies and narrows, 2 also restructures arithmetic
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 2, overrides_with = "level")]
    #[arg(value_parser = clap::value_parser!(u8).range(0..=2))]
    level: u8,
}

impl LevelArgs {
    pub(super) fn level(&self) -> OptLevel {
        OptLevel::ALL[usize::from(self.level)]
    }
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Verilog")]
pub(super) struct RtlArgs {
    /// The name of the top module [default: the name in the source]
    #[arg(long, value_name = "NAME", alias = "module_name")]
    module_name: Option<String>,
    /// The language of the output [default: verilog for a .v file, or else sv]
    #[arg(long, value_enum)]
    dialect: Option<DialectName>,
    /// XLS's spelling of --dialect
    #[arg(
        long = "use_system_verilog",
        value_name = "BOOL",
        hide = true,
        conflicts_with = "dialect"
    )]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    #[arg(value_parser = clap::builder::BoolishValueParser::new())]
    use_system_verilog: Option<bool>,
    #[arg(long = "nouse_system_verilog", hide = true, conflicts_with_all = ["dialect", "use_system_verilog"])]
    no_system_verilog: bool,
    #[command(flatten)]
    level: LevelArgs,
    /// What to build for: gates (the default), sky130, asap7, ice40, ecp5, or a table's path
    #[arg(long, value_name = "NAME|FILE")]
    technology: Option<String>,
    /// Put each memory in a module of its own, which an SRAM can replace
    #[arg(long)]
    memory_modules: bool,
    /// CIRCT's options for its Verilog, such as emittedLineLength=120,verifLabels
    #[arg(long, value_name = "OPTIONS", value_parser = parse_lowering_options)]
    lowering_options: Vec<String>,
    /// Inline every instance
    #[arg(long)]
    flatten: bool,
    /// Add each statement's position in the source
    #[arg(long)]
    source_comments: bool,
    /// A folder whose templates override the built-in ones
    #[arg(long, value_name = "DIR")]
    templates: Option<PathBuf>,
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
}

fn parse_lowering_options(text: &str) -> Result<String, String> {
    text.split(',').try_for_each(|option| LoweringOptions::default().set(option))?;
    Ok(text.to_owned())
}

impl RtlArgs {
    /// The options for Verilog that goes to `output`, whose extension may decide the dialect.
    pub(super) fn options_for(&self, output: Option<&Path>, context: &Context) -> RtlOptions {
        let mut options = RtlOptions {
            module_name: self.module_name.clone().filter(|name| !name.is_empty()),
            dialect: self.dialect_for(output),
            opt_level: self.level.level(),
            flatten: self.flatten,
            source_comments: self.source_comments,
            templates: self.templates.clone(),
            technology: self.technology.clone(),
            targets: context.targets.clone(),
            memory_modules: self.memory_modules,
            lowering_options: self.lowering_options.join(","),
            ..RtlOptions::default()
        };
        self.pipeline.apply(&mut options, context);
        options
    }

    fn dialect_for(&self, output: Option<&Path>) -> Dialect {
        let extension = output.and_then(Path::extension);
        let is_verilog = match (self.dialect, self.use_system_verilog) {
            (Some(dialect), _) => matches!(dialect, DialectName::Verilog),
            (_, Some(is_system_verilog)) => !is_system_verilog,
            _ => {
                self.no_system_verilog
                    || extension.is_some_and(|text| text.eq_ignore_ascii_case("v"))
            }
        };
        if is_verilog { Dialect::Verilog2005 } else { Dialect::SystemVerilog }
    }
}
