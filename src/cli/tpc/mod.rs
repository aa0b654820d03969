//! `bitkiln tpc`.

mod asm;
mod cast;
mod compile;
mod disasm;
mod options;
mod run;
mod table;

use super::Context;
use crate::source::Result;

#[derive(clap::Subcommand, Debug)]
pub(super) enum Command {
    /// Assemble a listing
    Asm(asm::Args),
    /// Disassemble a binary or an ELF object
    Disasm(disasm::Args),
    /// Select the instructions for a conversion
    Cast(cast::Args),
    /// Print a device's table of conversions
    Table(table::Args),
    /// Compile a TPC-C kernel
    Compile(compile::Args),
    /// Simulate a program
    Run(run::Args),
}

pub(super) fn run(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::Asm(args) => asm::run(args, context),
        Command::Disasm(args) => disasm::run(args, context),
        Command::Cast(args) => cast::run(args, context),
        Command::Table(args) => table::run(args, context),
        Command::Compile(args) => compile::run(args, context),
        Command::Run(args) => run::run(args, context),
    }
}
