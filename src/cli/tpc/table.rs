//! `bitkiln tpc table`.

use super::options::DeviceArgs;
use crate::cli::Context;
use crate::cli::output::BuildDestination;
use crate::num::float::Rounding;
use crate::source::{Result, Sources};
use crate::tpc::cast::Lister;

const EXAMPLES: &str = "\
Examples:
  bitkiln tpc table --device gaudi
  bitkiln tpc table --device gaudi --targets my-targets --sequences -o gaudi.txt --check";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    device: DeviceArgs,
    /// The rounding mode of the casts that involve a float
    #[arg(long, value_name = "MODE", default_value_t)]
    round: Rounding,
    /// After the table, print the instructions of every cast
    #[arg(long)]
    sequences: bool,
    #[command(flatten)]
    destination: BuildDestination,
}

pub(in crate::cli) fn run(args: Args, context: &Context) -> Result<()> {
    let mut sources = Sources::default();
    let device = args.device.load(context, &mut sources)?;
    let lister = Lister::load(&device, &mut sources)?;
    let mut text = lister.tables(args.round)?;
    if args.sequences {
        text += &lister.sequences(args.round)?;
    }
    args.destination.save(text.as_bytes())
}
