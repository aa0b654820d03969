//! The flags that say which design to read.

use std::path::{Path, PathBuf};

use super::Context;
use super::c_options::CArgs;
use crate::source::Result;
use crate::{Design, Language, ReadOptions};

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum InputFormat {
    #[value(alias = "ir")]
    Xls,
    Mlir,
    C,
    #[value(alias = "c++")]
    Cpp,
    #[value(alias = "opencl")]
    Cl,
}

#[derive(clap::Args, Debug)]
pub(super) struct InputArgs {
    /// The design: .ir, .mlir, .c, .cpp or .cl; `-` reads standard input
    pub(super) file: PathBuf,
    /// The function or module to compile
    #[arg(long, value_name = "NAME")]
    top: Option<String>,
    /// The language, where the extension does not tell
    #[arg(long, value_enum, value_name = "FORMAT")]
    input_format: Option<InputFormat>,
    #[command(flatten)]
    c: CArgs,
}

impl InputArgs {
    /// Reads the design and prints its warnings.
    pub(super) fn read(&self, context: &Context) -> Result<Design> {
        let language = self.input_format.map(|format| match format {
            InputFormat::Xls => Language::Xls,
            InputFormat::Mlir => Language::Mlir,
            InputFormat::C => Language::C,
            InputFormat::Cpp => Language::Cpp,
            InputFormat::Cl => Language::OpenCl,
        });
        if language.is_none() && Language::of_path(&self.file).is_none() && !self.file.is_dir() {
            super::wrong_call(explain_unknown_language(&self.file));
        }
        let options = ReadOptions {
            language,
            top: self.top.clone(),
            limits: context.limits(),
            targets: context.targets.clone(),
            c: self.c.options(),
        };
        super::progress::say("reading");
        let design = Design::read(&self.file, &options)?;
        design.warnings().iter().for_each(|warning| context.report(warning));
        Ok(design)
    }
}

/// What to do with a file whose extension is none of ours.
fn explain_unknown_language(file: &Path) -> String {
    let extension = file.extension().unwrap_or_default().to_ascii_lowercase();
    let (language, advice) = match extension.to_str() {
        Some("x") => ("DSLX", "turn it into XLS IR with XLS's `ir_converter_main`"),
        Some("fir") => ("FIRRTL", "turn it into MLIR with `firtool --ir-hw`"),
        Some("v" | "sv") => ("Verilog", "turn it into MLIR with `circt-verilog --ir-hw`"),
        Some("mlirbc") => ("MLIR bytecode", "turn it into text with `circt-opt`"),
        _ => return format!("cannot tell the language of {}: give --input-format", file.display()),
    };
    format!("{} is {language}, which bitkiln does not read: {advice}", file.display())
}
