//! `bitkiln tpc asm`.

use std::path::{Path, PathBuf};

use crate::cli::Context;
use crate::cli::output::BuildDestination;
use crate::source::{Result, Sources};
use crate::tpc::asm::{self, Object};
use crate::tpc::isa::Device;

const EXAMPLES: &str = "\
Examples:
  bitkiln tpc asm kernel.s --device gaudi -o kernel.o
  bitkiln tpc asm kernel.s --device gaudi2 --compress --format bin -o kernel.bin";

#[derive(clap::Args, Debug)]
pub(super) struct DeviceArgs {
    /// goya, gaudi, gaudib, greco, gaudi2, or one that --targets adds
    #[arg(long, value_name = "D")]
    device: String,
}

impl DeviceArgs {
    pub(super) fn load(&self, context: &Context, sources: &mut Sources) -> Result<Device> {
        Device::load(&self.device, context.targets.as_deref(), sources)
    }
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    /// The raw instruction bytes
    Bin,
    /// An ELF object, with metadata
    Elf,
    /// 32 bytes a line, in hexadecimal
    Hex,
}

impl Format {
    /// The format that a file's extension stands for.
    pub(super) fn of_path(path: &Path) -> Option<Format> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "bin" => Some(Format::Bin),
            "o" | "elf" | "obj" => Some(Format::Elf),
            "hex" => Some(Format::Hex),
            _ => None,
        }
    }

    /// An ELF object names its kernel after `source`.
    pub(super) fn render(self, object: Object, device: &Device, source: &Path) -> Result<Vec<u8>> {
        match self {
            Format::Bin => Ok(object.code),
            Format::Hex => Ok(object.to_hex().into_bytes()),
            Format::Elf => asm::to_elf(
                &object,
                device,
                &source.file_stem().unwrap_or_default().to_string_lossy(),
            ),
        }
    }
}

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
