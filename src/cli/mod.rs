//! The command line: a file a subcommand.

mod c_options;
mod check;
mod context;
mod depfile;
mod eval;
mod input;
mod ir;
mod output;
mod pipeline;
mod progress;
mod rtl;
mod rtl_options;
mod stimulus;
mod sweep;
mod tpc;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::source::Result;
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
    progress::finish();
    Cli::command().error(clap::error::ErrorKind::ArgumentConflict, message).exit()
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let Cli { command, context } = Cli::parse();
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
