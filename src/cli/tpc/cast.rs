//! `bitkiln tpc cast`.

use super::options::DeviceArgs;
use crate::cli::Context;
use crate::cli::output::BuildDestination;
use crate::num::float::{ElementType, Rounding};
use crate::source::{Result, Sources};
use crate::tpc::{CastOptions, Target};

const EXAMPLES: &str = "\
Examples:
  bitkiln tpc cast --device gaudi --from f32 --to u16 --explain
  bitkiln tpc cast --device goya --from u32 --to f32 --scalar --round rz
  bitkiln tpc cast --device gaudi2 --from i8 --to f32 --order swizzled
  bitkiln tpc cast --device greco --from f32 --to bf16 --program -o cast.s --check";

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Order {
    /// Keep the elements in sequence, with PACK, UNPACK and MOV_DG
    Linear,
    /// Leave the elements where CONVERT puts them; a comment gives the order
    Swizzled,
}

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    device: DeviceArgs,
    /// The source type: f32, bf16, f16, f8_143, f8_152, i32, i16, i8, u32, u16 or u8
    #[arg(long, value_name = "T")]
    from: ElementType,
    /// The target type
    #[arg(long, value_name = "T")]
    to: ElementType,
    /// The rounding mode: rhne, rz, ru, rd, sr, csr or rhaz
    #[arg(long, value_name = "MODE", default_value_t)]
    round: Rounding,
    /// Convert one value in a scalar register
    #[arg(long)]
    scalar: bool,
    /// The order of a vector result
    #[arg(long, value_enum, default_value = "linear")]
    order: Order,
    /// Write a whole program, which loads from and stores to local memory
    #[arg(long)]
    program: bool,
    /// Add the path, its IR form and the cheaper paths that were rejected, as comments
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    destination: BuildDestination,
}

pub(in crate::cli) fn run(args: Args, context: &Context) -> Result<()> {
    let options = CastOptions {
        rounding: args.round,
        is_scalar: args.scalar,
        is_swizzled: matches!(args.order, Order::Swizzled),
        is_whole_program: args.program,
        explains: args.explain,
    };
    let target = Target(args.device.load(context, &mut Sources::default())?);
    let listing = target.cast(args.from, args.to, &options)?;
    args.destination.save(listing.as_bytes())
}
