//! `bitkiln tpc run`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::compile::KernelArgs;
use super::options::DeviceArgs;
use crate::cli::output::{print, write_files};
use crate::cli::{Context, wrong_call};
use crate::source::{Error, Result, Sources, read_bytes};
use crate::tpc::asm::{self, Object};
use crate::tpc::isa::Device;
use crate::tpc::launch::{Launch, Load, Region, parse_integer, parse_value};
use crate::tpc::sim::{DEFAULT_CYCLE_LIMIT, NpyLayout, Space, Tensor};

const EXAMPLES: &str = "\
Examples:
  bitkiln tpc run cast.s --device gaudi --load vlm:0=in.bin --dump vlm:0x1000:256=out.bin
  bitkiln tpc run relu.c --device gaudi2 --tensor 0=x.npy --tensor 1=zeros.npy \\
      --index-space 2,8 --arg 0.1 --save 1=y.npy";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A TPC-C kernel (.c), a listing, a binary or an ELF object
    file: PathBuf,
    #[command(flatten)]
    device: DeviceArgs,
    /// Fill local memory from a file, or from the array in a .npy file, before the run; SPACE is slm or vlm
    #[arg(long, value_name = "SPACE:ADDR=FILE", value_parser = parse_load)]
    load: Vec<RegionFile>,
    /// Write local memory to a file after the run
    #[arg(long, value_name = "SPACE:ADDR:BYTES=FILE", value_parser = parse_dump)]
    dump: Vec<RegionFile>,
    /// The shape, type and first contents of tensor N, counted in parameter order from 0
    #[arg(long, value_name = "N=FILE.npy", value_parser = parse_numbered)]
    tensor: Vec<ForTensor>,
    /// Write tensor N as the kernel left it
    #[arg(long, value_name = "N=FILE.npy", value_parser = parse_numbered)]
    save: Vec<ForTensor>,
    /// What a load gives outside tensor N [default: 0]
    #[arg(long, value_name = "N=VALUE", value_parser = parse_numbered)]
    pad: Vec<ForTensor>,
    /// The size of the index space, from dimension 0 [default: 1]
    #[arg(long, value_name = "D0,D1,...", value_delimiter = ',', value_parser = parse_number)]
    index_space: Vec<u32>,
    /// Where this run's part of the index space starts [default: 0]
    #[arg(long, value_name = "D0,D1,...", value_delimiter = ',', value_parser = parse_number)]
    index_offset: Vec<u32>,
    /// The next scalar parameter: a number (3, 0.5), bits (0x10), or TYPE:VALUE (bf16:0.5)
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = check_value)]
    arg: Vec<String>,
    /// Seed for stochastic rounding
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stop with an error after this many cycles
    #[arg(long, value_name = "N", alias = "cycle-limit", default_value_t = DEFAULT_CYCLE_LIMIT)]
    max_cycles: u64,
    /// Print each cycle: its bundle and the registers that it writes
    #[arg(long)]
    trace: bool,
    /// Print the cycles of each loop, and how busy each slot is in it
    #[arg(long)]
    profile: bool,
    /// Run a program even if it breaks the rules of the hardware
    #[arg(long)]
    ignore_rules: bool,
    #[command(flatten)]
    kernel: KernelArgs,
}

/// `N=VALUE`: a file or a value for tensor N.
#[derive(Clone, Debug)]
struct ForTensor {
    number: u8,
    value: String,
}

/// A part of a local memory, and the file that it is read from or written to.
#[derive(Clone, Debug)]
struct RegionFile {
    region: Region,
    path: PathBuf,
}

pub(in crate::cli) fn run(args: Args, context: &Context) -> Result<()> {
    let dumps = args.dump.iter().map(|dump| &*dump.path);
    let outputs: Vec<&Path> =
        dumps.chain(args.save.iter().map(|save| Path::new(&save.value))).collect();
    let stdout_is_taken = outputs.contains(&Path::new("-"));
    check_call(&args, stdout_is_taken);

    let mut sources = Sources::default();
    let device = args.device.load(context, &mut sources)?;
    let object = read_program(&args, &device, context, &mut sources)?;
    let (launch, layouts) = read_inputs(&args)?;
    let mut trace = |line: &str| print(line.as_bytes());
    let result = launch.run(&device, &object, args.trace.then_some(&mut trace))?;
    result.warnings.iter().for_each(|warning| context.report(warning));

    let saved =
        args.save.iter().map(|save| layouts[&save.number].write(&result.tensors[&save.number]));
    let contents: Vec<Vec<u8>> = result.dumps.into_iter().chain(saved).collect();
    write_files(&outputs.into_iter().zip(contents.iter().map(Vec::as_slice)).collect::<Vec<_>>())?;
    if stdout_is_taken {
        return Ok(());
    }
    let profile = if args.profile { &*result.profile } else { "" };
    print(format!("{} cycles\n{profile}", result.cycles).as_bytes())
}

fn read_program(
    args: &Args,
    device: &Device,
    context: &Context,
    sources: &mut Sources,
) -> Result<Object> {
    let extension = args.file.extension().unwrap_or_default();
    if !["c", "cpp", "cc", "cl", "i"].iter().any(|known| extension.eq_ignore_ascii_case(known)) {
        if args.kernel.is_given() {
            wrong_call("the options of the compiler need a `.c` file");
        }
        return asm::read(device, &args.file, sources);
    }
    let listing = args.kernel.compile(&args.file, device, context, sources)?;
    let listing = sources.add("the listing", listing)?;
    asm::assemble(device, &listing, false, sources)
}

fn check_call(args: &Args, stdout_is_taken: bool) {
    let times_given =
        |number: u8| args.tensor.iter().filter(|tensor| tensor.number == number).count();
    for &ForTensor { number, .. } in args.tensor.iter().chain(&args.save).chain(&args.pad) {
        match times_given(number) {
            0 => wrong_call(format!(
                "tensor {number} needs `--tensor {number}=FILE.npy` for its shape and type"
            )),
            1 => {}
            _ => wrong_call(format!("`--tensor` gives tensor {number} more than once")),
        }
    }
    if (args.trace || args.profile) && stdout_is_taken {
        wrong_call("`--trace` and `--profile` need standard output, so no result can go to `-`");
    }
}

/// What the simulator starts with, and the layout of each tensor's file.
fn read_inputs(args: &Args) -> Result<(Launch, BTreeMap<u8, NpyLayout>)> {
    let mut launch = Launch {
        arguments: args.arg.clone(),
        index_space: args.index_space.clone(),
        index_offset: args.index_offset.clone(),
        seed: args.seed,
        max_cycles: Some(args.max_cycles),
        ignores_rules: args.ignore_rules,
        dumps: args.dump.iter().map(|dump| dump.region.clone()).collect(),
        ..Launch::default()
    };
    for RegionFile { region, path } in &args.load {
        let mut bytes = read_bytes(path)?;
        if NpyLayout::is_npy(&bytes) {
            let (tensor, _) = parse_npy(&bytes, path)?;
            bytes = tensor.bytes().to_vec();
        }
        let name = path.display().to_string();
        launch.loads.push(Load { space: region.space, address: region.bytes.start, bytes, name });
    }
    let mut layouts = BTreeMap::new();
    for ForTensor { number, value: path } in &args.tensor {
        let path = Path::new(path);
        let (mut tensor, layout) = parse_npy(&read_bytes(path)?, path)?;
        if let Some(pad) = args.pad.iter().rfind(|pad| pad.number == *number) {
            let bits = parse_value(&pad.value, Some(tensor.element_type()));
            tensor.set_pad(bits.unwrap_or_else(|cause| wrong_call(&cause)));
        }
        launch.tensors.insert(*number, tensor);
        layouts.insert(*number, layout);
    }
    Ok((launch, layouts))
}

fn parse_npy(bytes: &[u8], path: &Path) -> Result<(Tensor, NpyLayout)> {
    NpyLayout::read(bytes)
        .map_err(|error| Error::new(format!("{}: {}", path.display(), error.message())))
}

fn parse_number(text: &str) -> Result<u32, String> {
    let number = parse_integer(text.trim()).and_then(|number| u32::try_from(number).ok());
    number.ok_or_else(|| format!("`{text}` is not a number from 0 to {}", u32::MAX))
}

/// Keeps the text of a value, since its type is known only once the kernel has been read.
fn check_value(text: &str) -> Result<String, String> {
    parse_value(text, None).map(|_| text.to_owned())
}

fn parse_numbered(text: &str) -> Result<ForTensor, String> {
    let (number, value) = text.split_once('=').ok_or("expected a tensor's number, then `=`")?;
    let number = number.parse().map_err(|_| format!("`{number}` is not a tensor's number"))?;
    Ok(ForTensor { number, value: value.to_owned() })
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

fn parse_load(text: &str) -> Result<RegionFile, String> {
    let (space, [address], path) = parse_region(text, "SPACE:ADDR=FILE")?;
    Ok(RegionFile { region: Region { space, bytes: address..address }, path })
}

fn parse_dump(text: &str) -> Result<RegionFile, String> {
    let (space, [address, bytes], path) = parse_region(text, "SPACE:ADDR:BYTES=FILE")?;
    let end = address.checked_add(bytes).ok_or("the region ends past 4 GiB")?;
    Ok(RegionFile { region: Region { space, bytes: address..end }, path })
}
