//! A device's `simulator.toml`: memory sizes, register addresses and assumptions.

use serde::Deserialize;

use crate::num::float::{Direction, ElementType};
use crate::source::{Error, Result, Sources};
use crate::tpc::isa::Device;
use crate::tpc::rules::Rules;

/// The most local memory that a table may ask for.
const MAX_MEMORY_BYTES: u32 = 1 << 28;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct ModelFile {
    #[serde(rename = "version")]
    _version: u32,
    one_register_without_mode: Option<Vec<(ElementType, ElementType)>>,
    memory: Option<MemorySizes>,
    descriptors: Option<Descriptors>,
    rounding_registers: Option<RoundingRegisters>,
    read_modify_write: Option<ReadModifyWrite>,
    assumptions: Option<Assumptions>,
}

pub(super) struct Model {
    /// Widenings of all lanes that write only their first register if they name no rounding mode.
    pub(super) one_register_without_mode: Vec<(ElementType, ElementType)>,
    pub(super) memory: MemorySizes,
    pub(super) descriptors: Descriptors,
    pub(super) rounding_registers: RoundingRegisters,
    pub(super) read_modify_write: Option<ReadModifyWrite>,
    pub(super) assumptions: Assumptions,
    pub(super) rules: Rules,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MemorySizes {
    pub(super) scalar_bytes: u32,
    pub(super) vector_bytes: u32,
}

/// The narrow types keep every address inside 32 bits.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Descriptors {
    pub(super) count: u8,
    base: u16,
    size: u16,
    pad_offset: u16,
    first_dimension_offset: u16,
    dimension_step: u16,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RoundingRegisters {
    pub(super) arithmetic: u32,
    pub(super) convert: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ReadModifyWrite {
    pub(super) enable_bit: u8,
    pub(super) operation_bits: u8,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Assumptions {
    convert_saturates: bool,
    convert_overflows_to_infinity: bool,
    nan_to_integer: i64,
    flush_subnormals: bool,
    /// As `flush_subnormals`, if it is left out.
    convert_flushes_subnormals: Option<bool>,
    /// The bits of every `f32` NaN that arithmetic gives.
    f32_nan: Option<u32>,
}

impl Model {
    pub(super) fn load(device: &Device, sources: &mut Sources) -> Result<Model> {
        let mut merged = ModelFile::default();
        for table in device.tables::<ModelFile>("simulator.toml", sources)? {
            let file = &table.rows;
            let too_much =
                |sizes: &MemorySizes| sizes.scalar_bytes.max(sizes.vector_bytes) > MAX_MEMORY_BYTES;
            let too_wide = |word: &ReadModifyWrite| word.enable_bit > 31 || word.operation_bits > 3;
            if file.memory.as_ref().is_some_and(too_much)
                || file.read_modify_write.as_ref().is_some_and(too_wide)
            {
                let cause = "a memory has at most 256 MiB, `enable_bit` is at most 31 and `operation_bits` at most 3";
                return Err(sources.locate(Error::at(table.span(0..0), cause)));
            }
            let file = table.rows;
            merged.one_register_without_mode =
                file.one_register_without_mode.or(merged.one_register_without_mode);
            merged.memory = file.memory.or(merged.memory);
            merged.descriptors = file.descriptors.or(merged.descriptors);
            merged.rounding_registers = file.rounding_registers.or(merged.rounding_registers);
            merged.read_modify_write = file.read_modify_write.or(merged.read_modify_write);
            merged.assumptions = file.assumptions.or(merged.assumptions);
        }
        let missing = |section| {
            Error::new(format!("no simulator.toml of `{}` has [{section}]", device.name()))
        };
        Ok(Model {
            rules: Rules::load(device, sources)?,
            one_register_without_mode: merged.one_register_without_mode.unwrap_or_default(),
            memory: merged.memory.ok_or_else(|| missing("memory"))?,
            descriptors: merged.descriptors.ok_or_else(|| missing("descriptors"))?,
            rounding_registers: merged
                .rounding_registers
                .ok_or_else(|| missing("rounding_registers"))?,
            read_modify_write: merged.read_modify_write,
            assumptions: merged.assumptions.ok_or_else(|| missing("assumptions"))?,
        })
    }
}

impl Descriptors {
    fn start(&self, tensor: u8) -> u32 {
        u32::from(self.base) + u32::from(tensor) * u32::from(self.size)
    }

    pub(super) fn pad_address(&self, tensor: u8) -> u32 {
        self.start(tensor) + u32::from(self.pad_offset)
    }

    pub(super) fn size_address(&self, tensor: u8, dimension: usize) -> u32 {
        self.start(tensor)
            + u32::from(self.first_dimension_offset)
            + dimension as u32 * u32::from(self.dimension_step)
    }

    pub(super) fn stride_address(&self, tensor: u8, dimension: usize) -> u32 {
        self.size_address(tensor, dimension) + 4
    }

    /// The tensor whose descriptor holds an address.
    pub(super) fn tensor_at(&self, address: u32) -> Option<u32> {
        let tensor = address.checked_sub(self.base.into())?.checked_div(self.size.into())?;
        (tensor < self.count.into()).then_some(tensor)
    }
}

impl Assumptions {
    /// The value of an operand.
    pub(super) fn decode(self, ty: ElementType, bits: u32) -> f64 {
        ty.decode(self.flush(ty, bits))
    }

    /// The bits of a floating-point result.
    pub(super) fn encode(self, ty: ElementType, value: f64, direction: Direction) -> u32 {
        let nan = self.f32_nan.filter(|_| ty == ElementType::F32 && value.is_nan());
        nan.unwrap_or_else(|| self.flush(ty, ty.encode(value, direction)))
    }

    /// The assumptions under which CONVERT reads and writes floats.
    pub(super) fn for_convert(self) -> Assumptions {
        let flush_subnormals = self.convert_flushes_subnormals.unwrap_or(self.flush_subnormals);
        Assumptions { flush_subnormals, f32_nan: None, ..self }
    }

    /// The bits of the result of a conversion.
    pub(super) fn convert(self, to: ElementType, value: f64, direction: Direction) -> u32 {
        match to.float_format() {
            Some(format) if value.is_finite() && !self.convert_overflows_to_infinity => {
                self.encode(to, value.clamp(-format.max_finite(), format.max_finite()), direction)
            }
            Some(_) => self.encode(to, value, direction),
            None if value.is_nan() => to.saturate(self.nan_to_integer),
            None if self.convert_saturates => to.encode(value, direction),
            None => direction.round(value) as i64 as u32 & to.mask(),
        }
    }

    fn flush(self, ty: ElementType, bits: u32) -> u32 {
        if !self.flush_subnormals {
            return bits;
        }
        let subnormal =
            ty.float_format().filter(|format| u64::from(bits) & format.exponent_mask() == 0);
        subnormal.map_or(bits, |format| bits & format.sign_mask() as u32)
    }
}
