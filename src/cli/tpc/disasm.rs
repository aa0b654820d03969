//! `bitkiln tpc disasm`.

use std::path::PathBuf;

use super::options::DeviceArgs;
use crate::cli::Context;
use crate::cli::output::Destination;
use crate::source::{Result, Sources};
use crate::tpc::asm;

#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  bitkiln tpc disasm kernel.o --device gaudi --show-bytes")]
pub(crate) struct Args {
    /// Raw bytes, hexadecimal or an ELF object; `-` reads standard input
    file: PathBuf,
    #[command(flatten)]
    device: DeviceArgs,
    /// Add each bundle's address and bytes as a comment
    #[arg(long)]
    show_bytes: bool,
    #[command(flatten)]
    destination: Destination,
}

pub(in crate::cli) fn run(args: Args, context: &Context) -> Result<()> {
    let mut sources = Sources::default();
    let device = args.device.load(context, &mut sources)?;
    let object = asm::read(&device, &args.file, &mut sources)?;
    let listing = asm::disassemble(&device, &object, args.show_bytes);
    args.destination.save(listing.as_bytes())
}
