//! `bitkiln tpc asm`.

use std::path::PathBuf;

use super::options::{DeviceArgs, Format};
use crate::cli::Context;
use crate::cli::output::BuildDestination;
use crate::source::{Result, Sources};
use crate::tpc::asm;

const EXAMPLES: &str = "\
Examples:
  bitkiln tpc asm kernel.s --device gaudi -o kernel.o
  bitkiln tpc asm kernel.s --device gaudi2 --compress --format bin -o kernel.bin";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The listing; `-` reads standard input
    file: PathBuf,
    #[command(flatten)]
    device: DeviceArgs,
    /// The form of the output [default: by the extension of OUT, or else bin; hex without -o]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Put two bundles in 32 bytes where they fit, on a device that can
    #[arg(long)]
    compress: bool,
    #[command(flatten)]
    destination: BuildDestination,
}

pub(in crate::cli) fn run(args: Args, context: &Context) -> Result<()> {
    let mut sources = Sources::default();
    let device = args.device.load(context, &mut sources)?;
    let file = sources.load(&args.file)?;
    let object = asm::assemble(&device, &file, args.compress, &mut sources)?;
    object.warnings.iter().for_each(|warning| context.report(warning));
    let implied = args
        .destination
        .output()
        .map_or(Format::Hex, |path| Format::of_path(path).unwrap_or(Format::Bin));
    let bytes = args.format.unwrap_or(implied).render(object, &device, &args.file)?;
    args.destination.save(&bytes)
}
