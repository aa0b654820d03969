//! The command line: a file a subcommand.

mod c_options;
mod check;
mod context;
mod depfile;
mod eval;
mod files;
mod folder;
mod input;
mod ir;
mod network;
mod output;
mod pipeline;
mod progress;
mod rtl;
mod rtl_options;
mod stimulus;
mod sweep;
mod tpc;
mod xls_flags;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use itertools::Itertools;

use crate::source::{Error, Result};
use context::Context;

const EXAMPLES: &str = "\
Examples:
  bitkiln rtl design.ir -o design.sv
  bitkiln rtl filter.c --top fir --stages 3 --report fir.html -o fir.sv
  bitkiln eval design.ir --input 'bits[8]:1; bits[8]:2'
  bitkiln check design.mlir --formal
  bitkiln tpc cast --device gaudi --from f32 --to u16 --explain

Exit status: 0 for success, 1 for a fault in the input or a failed check, 2 for a wrong call.";

/// Compiles XLS IR, CIRCT MLIR and C to Verilog, and TPC-C to TPC listings.
#[derive(Parser, Debug)]
#[command(name = "bitkiln", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    context: Context,
}

#[derive(clap::Subcommand, Debug)]
enum Command {
    /// Compile a design to SystemVerilog or Verilog
    Rtl(Box<rtl::Args>),
    /// Evaluate a design on given inputs
    Eval(Box<eval::Args>),
    /// Simulate or prove the emitted Verilog against the source
    Check(Box<check::Args>),
    /// Print the lowered design
    Ir(Box<ir::Args>),
    /// Print the clock period and register bits of each stage count
    Sweep(Box<sweep::Args>),
    /// Assemble, compile and simulate for the TPC
    #[command(subcommand)]
    Tpc(Box<tpc::Command>),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  bitkiln completions bash > ~/.local/share/bash-completion/completions/bitkiln"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::Rtl(args) => rtl::run(*args, context),
        Command::Eval(args) => eval::run(*args, context),
        Command::Check(args) => check::run(*args, context),
        Command::Ir(args) => ir::run(*args, context),
        Command::Sweep(args) => sweep::run(*args, context),
        Command::Tpc(command) => tpc::run(*command, context),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bitkiln", &mut script);
            output::print(&script)
        }
    }
}

/// Ends the process as a wrong call, with exit status 2.
fn wrong_call(message: impl std::fmt::Display) -> ! {
    exit_with(&Cli::command().error(clap::error::ErrorKind::ArgumentConflict, message))
}

/// Ends the process with the parser's complaint, or with its help text.
fn exit_with(complaint: &clap::Error) -> ! {
    progress::finish();
    if complaint.use_stderr() && context::asks_for_json() {
        let text = complaint.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        progress::note(&Error::new(cause.split_whitespace().join(" ")).to_json());
        std::process::exit(complaint.exit_code());
    }
    complaint.exit()
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    crate::source::start_recording_reads();
    let arguments = xls_flags::rewrite(std::env::args_os().collect())
        .unwrap_or_else(|fault| wrong_call(fault.to_string().trim_start_matches("error: ")));
    let Cli { command, context } =
        Cli::try_parse_from(arguments).unwrap_or_else(|fault| exit_with(&fault));
    progress::start();
    let outcome = run(command, &context);
    progress::finish();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            context.report(&error);
            ExitCode::FAILURE
        }
    }
}
