//! `bitkiln tpc run`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::asm::DeviceArgs;
use crate::cli::output::{print, write_files};
use crate::cli::{Context, wrong_call};
use crate::num::float::{Direction, ElementType};
use crate::source::{Error, Result, Sources, read_bytes};
use crate::tpc::asm;
use crate::tpc::sim::{DEFAULT_CYCLE_LIMIT, NpyLayout, Simulator, Space};

const EXAMPLES: &str = "\
Examples:
  bitkiln tpc run cast.s --device gaudi --load vlm:0=in.bin --dump vlm:0x1000:256=out.bin
  bitkiln tpc run relu.o --device gaudi2 --tensor 0=x.npy --tensor 1=zeros.npy \\
      --index-space 2,8 --arg 0.1 --save 1=y.npy";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A listing, a binary or an ELF object
    file: PathBuf,
    #[command(flatten)]
    device: DeviceArgs,
    /// Fill local memory from a file before the run; SPACE is slm or vlm
    #[arg(long, value_name = "SPACE:ADDR=FILE", value_parser = parse_load)]
    load: Vec<(Space, u32, PathBuf)>,
    /// Write local memory to a file after the run
    #[arg(long, value_name = "SPACE:ADDR:BYTES=FILE", value_parser = parse_dump)]
    dump: Vec<(Space, u32, u32, PathBuf)>,
    /// The shape, type and first contents of tensor N, counted in parameter order from 0
    #[arg(long, value_name = "N=FILE.npy", value_parser = parse_numbered)]
    tensor: Vec<(u8, String)>,
    /// Write tensor N as the kernel left it
    #[arg(long, value_name = "N=FILE.npy", value_parser = parse_numbered)]
    save: Vec<(u8, String)>,
    /// What a load gives outside tensor N [default: 0]
    #[arg(long, value_name = "N=VALUE", value_parser = parse_numbered)]
    pad: Vec<(u8, String)>,
    /// The size of the index space, from dimension 0 [default: 1]
    #[arg(long, value_name = "D0,D1,...", value_delimiter = ',', value_parser = parse_number)]
    index_space: Vec<u32>,
    /// Where this run's part of the index space starts [default: 0]
    #[arg(long, value_name = "D0,D1,...", value_delimiter = ',', value_parser = parse_number)]
    index_offset: Vec<u32>,
    /// The next scalar parameter: an integer (3, 0x10), an f32 (3.0, 1e-3), or TYPE:VALUE (bf16:0.5)
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = |text: &str| parse_value(text, None))]
    arg: Vec<u32>,
    /// Seed for stochastic rounding
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stop with an error after this many cycles
    #[arg(long, value_name = "N", alias = "cycle-limit", default_value_t = DEFAULT_CYCLE_LIMIT)]
    max_cycles: u64,
    /// Print each cycle: its bundle and the registers that it writes
    #[arg(long)]
    trace: bool,
}

pub(in crate::cli) fn run(args: Args, context: &Context) -> Result<()> {
    let outputs = || {
        args.dump.iter().map(|dump| &*dump.3).chain(args.save.iter().map(|save| Path::new(&save.1)))
    };
    let stdout_is_taken = outputs().any(|path| path == Path::new("-"));
    check_call(&args, stdout_is_taken);

    let mut sources = Sources::default();
    let device = args.device.load(context, &mut sources)?;
    let object = asm::read(&device, &args.file, &mut sources)?;
    let mut simulator = Simulator::new(&device, &mut sources)?;
    let layouts = prepare(&mut simulator, &args)?;

    let mut trace = |line: &str| print(line.as_bytes());
    let cycles = simulator.run(&object.code, args.trace.then_some(&mut trace))?;

    let mut contents = Vec::new();
    for &(space, address, bytes, _) in &args.dump {
        contents.push(simulator.read_memory(space, address, bytes as usize)?.to_vec());
    }
    let saved = args
        .save
        .iter()
        .filter_map(|(number, _)| Some(layouts.get(number)?.write(simulator.tensor(*number)?)));
    contents.extend(saved);
    write_files(&outputs().zip(contents.iter().map(Vec::as_slice)).collect::<Vec<_>>())?;
    if stdout_is_taken { Ok(()) } else { print(format!("{cycles} cycles\n").as_bytes()) }
}

fn check_call(args: &Args, stdout_is_taken: bool) {
    let times_given = |number: u8| args.tensor.iter().filter(|tensor| tensor.0 == number).count();
    for &(number, _) in args.tensor.iter().chain(&args.save).chain(&args.pad) {
        match times_given(number) {
            0 => wrong_call(format!(
                "tensor {number} needs `--tensor {number}=FILE.npy` for its shape and type"
            )),
            1 => {}
            _ => wrong_call(format!("`--tensor` gives tensor {number} more than once")),
        }
    }
    if args.trace && stdout_is_taken {
        wrong_call("`--trace` needs standard output, so no result can go to `-`");
    }
}

/// Hands the inputs to the simulator, and gives the layout of each tensor's file.
fn prepare(simulator: &mut Simulator<'_>, args: &Args) -> Result<BTreeMap<u8, NpyLayout>> {
    for (space, address, path) in &args.load {
        simulator
            .write_memory(*space, *address, &read_bytes(path)?)
            .map_err(|error| in_file(path, &error))?;
    }
    for &(space, address, bytes, _) in &args.dump {
        simulator.read_memory(space, address, bytes as usize)?;
    }
    let mut layouts = BTreeMap::new();
    for (number, path) in &args.tensor {
        let path = Path::new(path);
        let (mut tensor, layout) =
            NpyLayout::read(&read_bytes(path)?).map_err(|error| in_file(path, &error))?;
        if let Some((_, text)) = args.pad.iter().rfind(|pad| pad.0 == *number) {
            tensor.set_pad(
                parse_value(text, Some(tensor.element_type()))
                    .unwrap_or_else(|cause| wrong_call(&cause)),
            );
        }
        simulator.set_tensor(*number, tensor)?;
        layouts.insert(*number, layout);
    }
    simulator.set_index_space(&args.index_space)?;
    simulator.set_index_offset(&args.index_offset)?;
    simulator.set_arguments(&args.arg)?;
    simulator.set_seed(args.seed);
    simulator.set_cycle_limit(args.max_cycles);
    Ok(layouts)
}

fn in_file(path: &Path, error: &Error) -> Error {
    Error::new(format!("{}: {}", path.display(), error.message()))
}

fn parse_integer(text: &str) -> Option<i64> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let magnitude = match digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X")) {
        Some(hex) => u32::from_str_radix(hex, 16),
        None => digits.parse(),
    };
    Some(sign * i64::from(magnitude.ok()?))
}

fn parse_number(text: &str) -> Result<u32, String> {
    let number = parse_integer(text.trim()).and_then(|number| u32::try_from(number).ok());
    number.ok_or_else(|| format!("`{text}` is not a number from 0 to {}", u32::MAX))
}

/// The bits of a value. With no type before it and no `default`, its spelling decides.
fn parse_value(text: &str, default: Option<ElementType>) -> Result<u32, String> {
    let (ty, text) = match text.split_once(':') {
        Some((ty, text)) => (Some(ty.parse()?), text),
        None => (default, text),
    };
    let integer = text.parse::<bool>().ok().map(i64::from).or_else(|| parse_integer(text));
    let is_whole = text.trim_start_matches(['-', '+']).bytes().all(|byte| byte.is_ascii_digit());
    let ty = ty.unwrap_or(match integer {
        Some(0..) => ElementType::U32,
        None if !is_whole => ElementType::F32,
        _ => ElementType::I32,
    });
    let bits = match ty.integer_range() {
        Some((least, greatest)) => {
            integer.filter(|value| (least..=greatest).contains(value)).map(|value| value as u32)
        }
        // Through an f64, a long decimal would be rounded twice.
        None if ty == ElementType::F32 => float_text(text).parse().ok().map(f32::to_bits),
        None => float_text(text).parse().ok().map(|value| ty.encode(value, Direction::NearestEven)),
    };
    bits.ok_or_else(|| format!("`{text}` is not a value of type {ty}"))
}

/// Without C's suffix, as in `0.5f`.
fn float_text(text: &str) -> &str {
    text.strip_suffix('f').filter(|rest| !rest.ends_with('n')).unwrap_or(text)
}

fn parse_numbered(text: &str) -> Result<(u8, String), String> {
    let (number, value) = text.split_once('=').ok_or("expected a tensor's number, then `=`")?;
    Ok((
        number.parse().map_err(|_| format!("`{number}` is not a tensor's number"))?,
        value.to_owned(),
    ))
}

/// `SPACE`, then `N` numbers after colons, then `=FILE`.
fn parse_region<const N: usize>(
    text: &str,
    form: &str,
) -> Result<(Space, [u32; N], PathBuf), String> {
    let expected = || format!("expected {form}");
    let (region, path) = text.split_once('=').ok_or_else(expected)?;
    let (space, numbers) = region.split_once(':').ok_or_else(expected)?;
    let numbers = numbers.split(':').map(parse_number).collect::<Result<Vec<_>, _>>()?;
    Ok((space.parse()?, numbers.try_into().map_err(|_| expected())?, path.into()))
}

fn parse_load(text: &str) -> Result<(Space, u32, PathBuf), String> {
    parse_region(text, "SPACE:ADDR=FILE").map(|(space, [address], path)| (space, address, path))
}

fn parse_dump(text: &str) -> Result<(Space, u32, u32, PathBuf), String> {
    parse_region(text, "SPACE:ADDR:BYTES=FILE")
        .map(|(space, [address, bytes], path)| (space, address, bytes, path))
}
