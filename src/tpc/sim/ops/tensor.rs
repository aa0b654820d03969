//! Loads and stores of global memory, which holds nothing but the tensors.

use std::ops::Range;

use super::local::{loaded_word, moved_bytes};
use crate::num::float::{Direction, ElementType, add_to_odd};
use crate::tpc::isa::RegFile;
use crate::tpc::sim::issue::{Outcome, unmodelled};
use crate::tpc::sim::memory::{Tensor, read_element, write_element};
use crate::tpc::sim::registers::{DIMENSIONS, VECTOR_BYTES, Value};
use crate::tpc::sim::step::Step;

/// Tensor n lies at (n + 1) times this, far enough from the next that a stray address is noticed.
const TENSOR_SPACING: i64 = 1 << 40;

/// A run of elements along dimension 0, located by the tensor's descriptor.
struct Row {
    tensor: u8,
    ty: ElementType,
    /// The place of the first element, in elements from the start of the tensor.
    start: i128,
    stride: i128,
    /// The elements of the run that are inside the tensor.
    inside: Range<i64>,
}

impl Row {
    fn new(step: &mut Step<'_>) -> Outcome<Row> {
        let number = step.scalar("tensor")?;
        let (ty, tensor) = (step.memory.tensor(number)?.ty, number as u8);
        let coordinates = step.source("coords", 4)?;
        let mut row = Row { tensor, ty, start: 0, stride: 1, inside: 0..0 };
        for dimension in 0..DIMENSIONS {
            let coordinate = i64::from(coordinates.0[dimension] as i32);
            let size = i64::from(
                step.read_setting(step.model.descriptors.size_address(tensor, dimension))?,
            );
            let stride = i128::from(
                step.read_setting(step.model.descriptors.stride_address(tensor, dimension))?,
            );
            row.start += i128::from(coordinate) * stride;
            if dimension == 0 {
                (row.stride, row.inside) = (stride, -coordinate..size - coordinate);
            } else if !(0..size).contains(&coordinate) {
                row.inside = 0..0;
            }
        }
        Ok(row)
    }

    /// The bytes of one element of the run, unless its coordinates are out of range.
    fn element<'t>(&self, tensor: &'t mut Tensor, index: usize) -> Outcome<Option<&'t mut [u8]>> {
        if !self.inside.contains(&(index as i64)) {
            return Ok(None);
        }
        let size = self.ty.bytes();
        bytes_at(
            tensor,
            self.tensor,
            (self.start + index as i128 * self.stride) * size as i128,
            size,
        )
        .map(Some)
    }
}

fn bytes_at(tensor: &mut Tensor, number: u8, offset: i128, size: usize) -> Outcome<&mut [u8]> {
    let length = tensor.bytes.len();
    let bytes = usize::try_from(offset)
        .ok()
        .and_then(|start| tensor.bytes.get_mut(start..)?.get_mut(..size));
    bytes.ok_or_else(|| format!("byte {offset} is outside tensor {number}, which has {length}"))
}

/// The lanes that take part; the first goes with the element at the coordinates.
fn moved_lanes(step: &Step<'_>, size: usize) -> Outcome<Range<usize>> {
    let moved = moved_bytes(step);
    let all = moved.start / size..moved.end / size;
    if !step.has_operand("partial") {
        return Ok(all);
    }
    let [count_less_one, offset, ..] = step.scalar("partial")?.to_le_bytes().map(usize::from);
    Ok(all.start + offset..all.end.min(all.start + offset + count_less_one + 1))
}

pub(super) fn load(step: &mut Step<'_>) -> Outcome {
    if step.file("dest") != Some(RegFile::V) {
        return unmodelled("a tensor load into a predicate");
    }
    let row = Row::new(step)?;
    let (size, pad) =
        (row.ty.bytes(), step.read_setting(step.model.descriptors.pad_address(row.tensor))?);
    let lanes = moved_lanes(step, size)?;
    let only = (lanes.len() * size < VECTOR_BYTES)
        .then(|| Value::mask(|byte| lanes.contains(&(byte / size))));
    let tensor = step.memory.tensor(row.tensor.into())?;
    let mut value = Value::ZERO;
    for (index, lane) in lanes.enumerate() {
        value.set(size, lane, row.element(tensor, index)?.map_or(pad, |bytes| read_element(bytes)));
    }
    step.write_part(0, value, only)
}

pub(super) fn store(step: &mut Step<'_>) -> Outcome {
    if step.file("value") != Some(RegFile::V) {
        return unmodelled("a tensor store of a predicate");
    }
    let row = Row::new(step)?;
    let size = row.ty.bytes();
    let (mut value, enabled) = (step.source("value", size)?, step.vector_predicate());
    if step.has_flag("pack") {
        if step.instruction.switch("pack_dt").is_some() {
            return unmodelled("`pack` with a `pack_dt`");
        }
        if size != 2 || enabled.is_some() {
            return unmodelled("`pack` on anything but a whole vector of 16-bit elements");
        }
        // The even lanes come first, which undoes the swizzle of a narrowing conversion.
        let swizzled = value;
        (0..VECTOR_BYTES / 2)
            .for_each(|lane| value.set(2, lane, swizzled.get(2, lane % 64 * 2 + lane / 64)));
    }
    let (lanes, update) = (moved_lanes(step, size)?, Update::new(step, row.ty)?);
    let tensor = step.memory.tensor(row.tensor.into())?;
    for (index, lane) in lanes.enumerate() {
        if enabled.as_ref().is_none_or(|mask| mask.byte(lane * size) != 0)
            && let Some(bytes) = row.element(tensor, index)?
        {
            let new = value.get(size, lane);
            write_element(
                bytes,
                update.as_ref().map_or(new, |update| update.apply(read_element(bytes), new)),
            );
        }
    }
    Ok(())
}

/// How a read-modify-write store combines the old element with the new.
struct Update {
    ty: ElementType,
    operation: fn(f64, f64) -> f64,
}

impl Update {
    fn new(step: &Step<'_>, tensor_type: ElementType) -> Outcome<Option<Update>> {
        use ElementType::{Bf16, F8_152, F16, F32, I8, I16, I32, U8, U16, U32};
        const TYPES: [ElementType; 10] = [I8, I16, I32, U8, U16, U32, Bf16, F32, F16, F8_152];
        const TYPE_OF_TENSOR: u32 = 1 << 7;
        if !step.has_operand("rmw") {
            return Ok(None);
        }
        let Some(layout) = &step.model.read_modify_write else {
            return unmodelled("read-modify-write on this device");
        };
        let word = step.scalar("rmw")?;
        if word >> layout.enable_bit & 1 == 0 {
            return Ok(None);
        }
        let operation: Option<fn(f64, f64) -> f64> =
            match word >> 4 & ((1 << layout.operation_bits) - 1) {
                0 => Some(|old, new| add_to_odd(old, new, Direction::NearestEven)),
                1 => Some(|old, new| add_to_odd(old, -new, Direction::NearestEven)),
                2 => Some(f64::min),
                3 => Some(f64::max),
                _ => None,
            };
        let ty = if word & TYPE_OF_TENSOR == 0 {
            TYPES.get(word as usize % 16).copied()
        } else {
            Some(tensor_type)
        };
        match ty.filter(|ty| ty.bytes() == tensor_type.bytes()).zip(operation) {
            Some((ty, operation)) => Ok(Some(Update { ty, operation })),
            None => unmodelled(format_args!(
                "the read-modify-write {word:#x} on a tensor of {tensor_type}"
            )),
        }
    }

    fn apply(&self, old: u32, new: u32) -> u32 {
        self.ty.encode(
            (self.operation)(self.ty.decode(old), self.ty.decode(new)),
            Direction::NearestEven,
        )
    }
}

/// `gen_addr`. An address register holds 64 bits of address, then the size of an element.
pub(super) fn generate_address(step: &mut Step<'_>) -> Outcome {
    let row = Row::new(step)?;
    let reach = i128::from(TENSOR_SPACING / 2 - 1);
    let offset = (row.start * row.ty.bytes() as i128).clamp(-reach, reach) as i64;
    let address = (i64::from(row.tensor) + 1) * TENSOR_SPACING + offset;
    step.write(Value::of_words(&[address as u32, (address >> 32) as u32, row.ty.bytes() as u32]))
}

/// Where an address register points.
struct Pointee {
    tensor: u8,
    offset: i128,
    size: usize,
}

impl Pointee {
    fn of(step: &Step<'_>) -> Outcome<Pointee> {
        let [low, high, size, ..] = step.source("addr", 4)?.0;
        let address = i128::from(high) << 32 | i128::from(low);
        let spacing = i128::from(TENSOR_SPACING);
        let place = (address + spacing / 2) / spacing;
        match u8::try_from(place - 1) {
            Ok(tensor) if (1..=4).contains(&size) => {
                Ok(Pointee { tensor, offset: address - place * spacing, size: size as usize })
            }
            _ => Err(format!("the address {address:#x} did not come from `gen_addr`")),
        }
    }
}

/// `ld_g` fills every lane of a vector with the one element.
pub(super) fn load_global(step: &mut Step<'_>) -> Outcome {
    if step.has_operand("partial") || step.file("dest") == Some(RegFile::Vp) {
        return unmodelled("this form of `ld_g`");
    }
    let Pointee { tensor, offset, size } = Pointee::of(step)?;
    let bits = match bytes_at(step.memory.tensor(tensor.into())?, tensor, offset, size) {
        Ok(bytes) => read_element(bytes),
        Err(cause) => {
            step.stray_read = Some(cause);
            0
        }
    };
    step.write(match step.file("dest") {
        Some(RegFile::V) => Value::splat(size, bits),
        Some(RegFile::I) => Value::splat(4, bits),
        _ => loaded_word(step, bits),
    })
}

pub(super) fn store_global(step: &mut Step<'_>) -> Outcome {
    let bits = step.scalar("value")?;
    let Pointee { tensor, offset, size } = Pointee::of(step)?;
    write_element(bytes_at(step.memory.tensor(tensor.into())?, tensor, offset, size)?, bits);
    Ok(())
}
