//! `bitkiln tpc compile`.

use std::path::PathBuf;

use super::asm::{DeviceArgs, Format};
use crate::cli::c_options::PreprocessorArgs;
use crate::cli::output::BuildDestination;
use crate::cli::{Context, wrong_call};
use crate::source::{Result, Sources};
use crate::tpc::asm;
use crate::tpc::lang::{self, KernelOptions};

const EXAMPLES: &str = "\
Examples:
  bitkiln tpc compile relu.c --device gaudi2 -o relu.s
  bitkiln tpc compile relu.c --device gaudi2 -I include -o relu.o --depfile relu.d
  bitkiln tpc compile relu.c --device gaudi2 -o golden/relu.s --check";

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum AsType {
    /// Convert the values, as the vendor's document says
    Value,
    /// Keep the bits, as the vendor's header and compiler do
    Bits,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Output {
    #[value(alias = "asm")]
    Listing,
    Elf,
    Bin,
    Hex,
}

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The kernel; `-` reads standard input
    file: PathBuf,
    #[command(flatten)]
    device: DeviceArgs,
    /// The form of the output [default: by the extension of OUT, or else a listing]
    #[arg(long, value_enum)]
    format: Option<Output>,
    /// Put two bundles in 32 bytes where they fit; not for a listing
    #[arg(long)]
    compress: bool,
    /// What as_T(x) does, and a cast between vectors of one size
    #[arg(long, value_enum, default_value = "value", value_name = "MEANING")]
    as_type: AsType,
    /// Put the elements back in order after every conversion, even where nothing sees the order
    #[arg(long, alias = "no-swizzle-elimination")]
    keep_swizzles: bool,
    #[command(flatten)]
    destination: BuildDestination,
    #[command(flatten)]
    preprocessor: PreprocessorArgs,
}

pub(in crate::cli) fn run(args: Args, context: &Context) -> Result<()> {
    let format = match args.format {
        None => args.destination.output().and_then(Format::of_path),
        Some(Output::Listing) => None,
        Some(Output::Elf) => Some(Format::Elf),
        Some(Output::Bin) => Some(Format::Bin),
        Some(Output::Hex) => Some(Format::Hex),
    };
    if args.compress && format.is_none() {
        wrong_call("--compress needs --format elf, bin or hex");
    }
    let options = KernelOptions {
        c: args.preprocessor.options(),
        as_type_keeps_bits: args.as_type == AsType::Bits,
        keep_swizzles: args.keep_swizzles,
        limits: context.limits(),
    };
    let mut sources = Sources::default();
    let device = args.device.load(context, &mut sources)?;
    let file = sources.load(&args.file)?;
    let (program, warnings) = lang::compile(&device, &file, &options, &mut sources)?;
    warnings.iter().for_each(|warning| context.report(warning));
    let listing = program.listing(&device)?;
    let bytes = match format {
        None => listing.into_bytes(),
        Some(format) => {
            let listing = sources.add("the listing", listing)?;
            format.render(
                asm::assemble(&device, &listing, args.compress, &mut sources)?,
                &device,
                &args.file,
            )?
        }
    };
    args.destination.save(&bytes)
}
