//! `bitkiln ir`.

use super::Context;
use super::input::InputArgs;
use super::output::Destination;
use crate::ir::{Netlist, to_mlir};
use crate::source::Result;
use crate::timings::Timings;
use crate::{OptLevel, RtlOptions};

const EXAMPLES: &str = "\
Examples:
  bitkiln ir design.ir
  bitkiln ir filter.c -O2 --emit mlir -o filter.mlir";

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Form {
    /// bitkiln's own nodes, for reading
    Netlist,
    /// The hw, comb and seq dialects, for CIRCT
    Mlir,
}

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The form of the output
    #[arg(long, value_enum, value_name = "FORM", default_value = "netlist")]
    emit: Form,
    /// Optimise first, as `rtl` does at this level
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 0, overrides_with = "level")]
    #[arg(value_parser = clap::value_parser!(u8).range(0..=2))]
    level: u8,
    /// Inline every instance
    #[arg(long)]
    flatten: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let opt_level = OptLevel::ALL[usize::from(args.level)];
    let options = RtlOptions { opt_level, flatten: args.flatten, ..RtlOptions::default() };
    let design = args.input.read(context)?.optimized(&options, &mut Timings::default())?;
    let text = match args.emit {
        Form::Netlist => Netlist(&design).to_string(),
        Form::Mlir => design.require_netlist().and_then(|()| to_mlir(&design))?,
    };
    args.destination.save(text.as_bytes())
}
