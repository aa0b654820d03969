//! The options that several `tpc` subcommands share.

use std::path::Path;

use crate::cli::Context;
use crate::source::{Result, Sources};
use crate::tpc::asm::{self, Object};
use crate::tpc::isa::Device;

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
