//! `bitkiln tpc compile`.

use std::path::{Path, PathBuf};

use super::options::{DeviceArgs, Format};
use crate::cli::c_options::PreprocessorArgs;
use crate::cli::output::BuildDestination;
use crate::cli::{Context, wrong_call};
use crate::source::{Result, Sources};
use crate::tpc::asm;
use crate::tpc::isa::Device;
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
    #[command(flatten)]
    destination: BuildDestination,
    #[command(flatten)]
    kernel: KernelArgs,
}

/// The options of the compiler, which `tpc run` takes too.
#[derive(clap::Args, Debug)]
pub(super) struct KernelArgs {
    /// What as_T(x) does, and a cast between vectors of one size [default: value, with a warning]
    #[arg(long, value_enum, value_name = "MEANING")]
    as_type: Option<AsType>,
    /// Put the elements back in order after every conversion, even where nothing sees the order
    #[arg(long, alias = "no-swizzle-elimination")]
    keep_swizzles: bool,
    /// Do not overlap the turns of loops
    #[arg(long)]
    no_pipelining: bool,
    #[command(flatten)]
    preprocessor: PreprocessorArgs,
}

impl KernelArgs {
    pub(super) fn is_given(&self) -> bool {
        let c = self.preprocessor.options();
        let has_macros = !c.defines.is_empty() || !c.undefines.is_empty();
        self.as_type.is_some() || self.keep_swizzles || self.no_pipelining || has_macros
    }

    /// Gives the listing of a kernel, and reports its warnings.
    pub(super) fn compile(
        &self,
        path: &Path,
        device: &Device,
        context: &Context,
        sources: &mut Sources,
    ) -> Result<String> {
        let options = KernelOptions {
            c: self.preprocessor.options(),
            as_type_keeps_bits: self.as_type == Some(AsType::Bits),
            as_type_is_settled: self.as_type.is_some(),
            keep_swizzles: self.keep_swizzles,
            keep_loops: self.no_pipelining,
            limits: context.limits(),
        };
        let file = sources.load(path)?;
        let (program, warnings) = lang::compile(device, &file, &options, sources)?;
        warnings.iter().for_each(|warning| context.report(warning));
        Ok(program.listing(device)?)
    }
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
    let mut sources = Sources::default();
    let device = args.device.load(context, &mut sources)?;
    let listing = args.kernel.compile(&args.file, &device, context, &mut sources)?;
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
