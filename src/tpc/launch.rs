//! One run of a kernel: its inputs, checked against its parameters, and its results.

use std::collections::BTreeMap;
use std::ops::Range;

use super::asm::Object;
use super::isa::{Device, Parameter, ParameterType};
use super::sim::{Simulator, Space, Tensor, Trace};
use crate::num::float::{Direction, ElementType};
use crate::source::{Diagnostic, Error, Result, Sources, Span};

/// The inputs of [`Target::simulate`](super::Target::simulate).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Launch {
    /// By their numbers, which count the tensor parameters from 0.
    pub tensors: BTreeMap<u8, Tensor>,
    /// The scalar parameters, as `--arg` takes them: `3`, `0.5`, `bf16:0.5`, or bits such as `0x3f00`.
    pub arguments: Vec<String>,
    /// The size of the index space, from dimension 0. The other dimensions have size 1.
    pub index_space: Vec<u32>,
    /// Where this run's part of the index space starts.
    pub index_offset: Vec<u32>,
    /// Seeds stochastic rounding.
    pub seed: u64,
    /// A longer run is an error. The default is 20 million.
    pub max_cycles: Option<u64>,
    /// Whether a program may break the rules of the hardware.
    pub ignores_rules: bool,
    pub(crate) loads: Vec<Load>,
    pub(crate) dumps: Vec<Region>,
}

/// Bytes of a local memory.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub space: Space,
    pub bytes: Range<u32>,
}

/// What a local memory starts with.
#[derive(Clone, Debug)]
pub(crate) struct Load {
    pub space: Space,
    pub address: u32,
    pub bytes: Vec<u8>,
    /// For an error: where the bytes are from.
    pub name: String,
}

/// What a simulation gives.
#[derive(Debug)]
#[non_exhaustive]
pub struct RunResult {
    /// The cycles up to the `halt`, with memory that answers at once.
    pub cycles: u64,
    /// As the kernel left them.
    pub tensors: BTreeMap<u8, Tensor>,
    /// A table of the use of each slot, loop by loop.
    pub profile: String,
    /// About inputs that do not suit the kernel, and values from outside a tensor.
    pub warnings: Vec<Diagnostic>,
    pub(crate) dumps: Vec<Vec<u8>>,
}

impl Launch {
    pub(crate) fn run(
        self,
        device: &Device,
        object: &Object,
        trace: Option<Trace>,
    ) -> Result<RunResult> {
        let mut warnings = Vec::new();
        let mut warn = |message: String| warnings.push(Diagnostic::warning(Span::NONE, message));
        let arguments = self.encode_arguments(object, &mut warn)?;
        self.check_tensors(object, &mut warn);

        let mut simulator = Simulator::new(device, &mut Sources::default())?;
        for Load { space, address, bytes, name } in &self.loads {
            (simulator.write_memory(*space, *address, bytes))
                .map_err(|error| Error::new(format!("{name}: {}", error.message())))?;
        }
        let read_dumps = |simulator: &Simulator| -> Result<Vec<Vec<u8>>> {
            let read = |Region { space, bytes }: &Region| {
                Ok(simulator.read_memory(*space, bytes.start, bytes.len())?.to_vec())
            };
            self.dumps.iter().map(read).collect()
        };
        // A region that does not exist is better found before a long run.
        read_dumps(&simulator)?;
        for (number, tensor) in self.tensors {
            simulator.set_tensor(number, tensor)?;
        }
        simulator.set_index_space(&self.index_space)?;
        simulator.set_index_offset(&self.index_offset)?;
        simulator.set_arguments(&arguments)?;
        simulator.set_seed(self.seed);
        if let Some(cycles) = self.max_cycles {
            simulator.set_cycle_limit(cycles);
        }
        if self.ignores_rules {
            simulator.ignore_rules();
        }
        let explain = |error: Error| {
            warnings.iter().fold(error, |error, warning| error.with_note(warning.message()))
        };
        let report = simulator.run(&object.code, trace).map_err(explain)?;
        warnings.extend(report.warning);
        Ok(RunResult {
            cycles: report.cycles,
            profile: report.profile,
            warnings,
            dumps: read_dumps(&simulator)?,
            tensors: simulator.into_tensors(),
        })
    }

    /// The bits of each argument, in the type of its parameter if the object tells that.
    fn encode_arguments(&self, object: &Object, warn: &mut impl FnMut(String)) -> Result<Vec<u32>> {
        let parameters = object.parameters();
        let scalars: Vec<(&str, ElementType)> = (parameters.iter().flat_map(|list| &list.0))
            .filter_map(|parameter| match parameter.ty {
                ParameterType::Scalar(element) => Some((&*parameter.name, element)),
                ParameterType::Tensor(_) => None,
            })
            .collect();
        // The assembler's default metadata counts no parameters, whatever the code reads.
        let counted =
            object.metadata().and_then(|fields| fields.get("paramsNum")).filter(|&count| count > 0);
        let wanted =
            parameters.as_ref().map(|_| scalars.len()).or(counted.map(|count| count as usize));
        let given = self.arguments.len();
        match wanted {
            Some(wanted) if wanted > given => {
                let name = scalars.get(given).map(|(name, _)| format!(" (`{name}`)"));
                warn(format!(
                    "scalar parameter {} of {wanted}{} has no `--arg`, so it is 0",
                    given + 1,
                    name.unwrap_or_default()
                ));
            }
            Some(wanted) if wanted < given => {
                warn(format!("`--arg` gives {given} values, and the kernel takes {wanted}"));
            }
            _ => {}
        }
        let encode = |(place, text): (usize, &String)| match scalars.get(place) {
            Some(&(name, element)) => encode_argument(text, element)
                .map_err(|cause| Error::new(format!("the parameter `{name}`: {cause}"))),
            None => parse_value(text, None).map_err(Error::new),
        };
        self.arguments.iter().enumerate().map(encode).collect()
    }

    fn check_tensors(&self, object: &Object, warn: &mut impl FnMut(String)) {
        let Some(parameters) = object.parameters() else { return };
        let tensors: Vec<&Parameter> = parameters.0.iter().filter(|one| one.is_tensor()).collect();
        for (number, tensor) in &self.tensors {
            let given = tensor.element_type();
            // NumPy lacks some floats, so an unsigned type stands for any bits of its size.
            let is_bits = !given.is_float() && !given.is_signed();
            match tensors.get(usize::from(*number)) {
                None => warn(format!("the kernel has no parameter for tensor {number}")),
                Some(Parameter { name, ty: ParameterType::Tensor(Some(used)) })
                    if given.bytes() != used.bytes() || given != *used && !is_bits =>
                {
                    warn(format!(
                        "tensor {number} holds {given}, and the kernel uses `{name}` as {used}"
                    ));
                }
                Some(_) => {}
            }
        }
    }
}

/// The bits of an argument for a parameter of a known type.
fn encode_argument(text: &str, parameter: ElementType) -> Result<u32, String> {
    if let Some((ty, _)) = text.split_once(':') {
        let named: ElementType = ty.parse()?;
        if named.bytes() != parameter.bytes() && (named.is_float() || parameter.is_float()) {
            return Err(format!("`{text}` is not a value of type {parameter}"));
        }
        return parse_value(text, None);
    }
    // Hexadecimal gives the bits of a float, and an integer may have those of either sign.
    let are_bits = !parameter.is_float() || text.to_ascii_lowercase().starts_with("0x");
    let least = -(1i64 << (parameter.bits() - 1));
    match parse_integer(text) {
        Some(bits) if are_bits && (least..=parameter.mask().into()).contains(&bits) => {
            Ok(bits as u32)
        }
        _ => parse_value(text, Some(parameter)),
    }
}

pub(crate) fn parse_integer(text: &str) -> Option<i64> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let magnitude = match digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X")) {
        Some(hex) => u32::from_str_radix(hex, 16),
        None => digits.parse(),
    };
    Some(sign * i64::from(magnitude.ok()?))
}

/// The bits of a value. With no type before it and no `default`, its spelling decides.
pub(crate) fn parse_value(text: &str, default: Option<ElementType>) -> Result<u32, String> {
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
        None if ty == ElementType::F32 => strip_float_suffix(text).parse().ok().map(f32::to_bits),
        None => strip_float_suffix(text)
            .parse()
            .ok()
            .map(|value| ty.encode(value, Direction::NearestEven)),
    };
    bits.ok_or_else(|| format!("`{text}` is not a value of type {ty}"))
}

/// Drops the `f` of `0.5f`, but not that of `inf`.
fn strip_float_suffix(text: &str) -> &str {
    text.strip_suffix('f').filter(|rest| !rest.ends_with('n')).unwrap_or(text)
}
