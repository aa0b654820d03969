//! Local memories, tensors, and the memory-mapped registers that describe them.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use rustc_hash::FxHashMap;

use super::issue::{Issue, Outcome};
use super::model::Model;
use super::registers::DIMENSIONS;
use crate::num::float::ElementType;
use crate::source::{Error, Result};

/// The address that the runtime gives a kernel for its fence. Any that is free will do.
pub(super) const FENCE: u32 = 0xfffc;

/// A local memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    /// Scalar local memory.
    Slm,
    /// Vector local memory.
    Vlm,
}

impl FromStr for Space {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "slm" => Ok(Self::Slm),
            "vlm" => Ok(Self::Vlm),
            _ => Err(format!("unknown memory `{name}`; the memories are slm and vlm")),
        }
    }
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Slm { "slm" } else { "vlm" })
    }
}

/// A dense tensor in global memory. Dimension 0 is the one whose elements are adjacent.
#[derive(Clone, Debug)]
pub struct Tensor {
    pub(super) ty: ElementType,
    sizes: [u32; DIMENSIONS],
    pub(super) bytes: Vec<u8>,
    pad: u32,
}

impl Tensor {
    /// `sizes` starts with dimension 0, and `bytes` are little-endian.
    pub fn new(ty: ElementType, sizes: &[u32], bytes: Vec<u8>) -> Result<Tensor> {
        let sizes = pad_dimensions(sizes, 1, "a tensor")?;
        let needed =
            sizes.iter().try_fold(ty.bytes() as u32, |product, &size| product.checked_mul(size));
        match needed {
            Some(needed) if needed as usize == bytes.len() => {
                Ok(Tensor { ty, sizes, bytes, pad: 0 })
            }
            Some(needed) => Err(Error::new(format!(
                "the tensor's shape needs {needed} bytes, but it has {}",
                bytes.len()
            ))),
            None => Err(Error::new("a tensor has less than 4 GiB")),
        }
    }

    /// Sets the bits that a load gives for an element outside the tensor.
    pub(crate) fn set_pad(&mut self, bits: u32) {
        self.pad = bits;
    }

    /// The type of the elements.
    pub fn element_type(&self) -> ElementType {
        self.ty
    }

    /// The elements, little-endian, with dimension 0 running fastest.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

/// `given`, with `rest` in the dimensions that it leaves out. `what` names it in an error.
pub(super) fn pad_dimensions(given: &[u32], rest: u32, what: &str) -> Result<[u32; DIMENSIONS]> {
    if given.len() > DIMENSIONS {
        return Err(Error::new(format!(
            "{what} has at most {DIMENSIONS} dimensions, not {}",
            given.len()
        )));
    }
    Ok(std::array::from_fn(|dimension| given.get(dimension).copied().unwrap_or(rest)))
}

/// A memory-mapped register.
pub(super) struct Setting {
    pub(super) value: u32,
    /// The instruction that last stored to it.
    pub(super) stored_by: Option<Issue>,
}

pub(super) struct Memory {
    local: [Vec<u8>; 2],
    pub(super) tensors: BTreeMap<u8, Tensor>,
    settings: FxHashMap<u32, Setting>,
}

impl Memory {
    pub(super) fn new(model: &Model) -> Memory {
        let local = [model.memory.scalar_bytes, model.memory.vector_bytes]
            .map(|size| vec![0; size as usize]);
        Memory { local, tensors: BTreeMap::new(), settings: FxHashMap::default() }
    }

    /// Gives the memory-mapped registers the values that a program starts with.
    pub(super) fn reset_settings(&mut self, model: &Model) {
        let mut values =
            vec![(model.rounding_registers.arithmetic, 0), (model.rounding_registers.convert, 0)];
        if let Some(pointer) = model.rules.fence_pointer {
            values.extend([(pointer, FENCE), (FENCE, 0)]);
        }
        for (&number, tensor) in &self.tensors {
            values.push((model.descriptors.pad_address(number), tensor.pad));
            let mut stride = 1u32;
            for (dimension, &size) in tensor.sizes.iter().enumerate() {
                values.push((model.descriptors.size_address(number, dimension), size));
                values.push((model.descriptors.stride_address(number, dimension), stride));
                stride = stride.wrapping_mul(size);
            }
        }
        self.settings = values
            .into_iter()
            .map(|(address, value)| (address, Setting { value, stored_by: None }))
            .collect();
    }

    pub(super) fn setting(&mut self, model: &Model, address: u32) -> Outcome<&mut Setting> {
        let absent = |tensor: &u32| !self.tensors.contains_key(&(*tensor as u8));
        self.settings.get_mut(&address).ok_or_else(|| {
            match model.descriptors.tensor_at(address).filter(absent) {
                Some(tensor) => no_such_tensor(tensor),
                None => format!(
                    "the simulator does not model the memory-mapped register at {address:#x}"
                ),
            }
        })
    }

    pub(super) fn tensor(&mut self, number: u32) -> Outcome<&mut Tensor> {
        u8::try_from(number)
            .ok()
            .and_then(|number| self.tensors.get_mut(&number))
            .ok_or_else(|| no_such_tensor(number))
    }

    pub(super) fn local(&self, space: Space, address: u32, bytes: usize) -> Outcome<&[u8]> {
        Ok(&self.local[space as usize][self.range(space, address, bytes)?])
    }

    pub(super) fn local_mut(
        &mut self,
        space: Space,
        address: u32,
        bytes: usize,
    ) -> Outcome<&mut [u8]> {
        let range = self.range(space, address, bytes)?;
        Ok(&mut self.local[space as usize][range])
    }

    fn range(&self, space: Space, address: u32, bytes: usize) -> Outcome<Range<usize>> {
        let (start, size) = (address as usize, self.local[space as usize].len());
        match start.checked_add(bytes) {
            Some(end) if end <= size => Ok(start..end),
            _ => Err(format!(
                "{bytes} bytes at {address:#x} do not fit in {space}, which has {size:#x}"
            )),
        }
    }
}

fn no_such_tensor(number: u32) -> String {
    format!("tensor {number} was not given")
}

/// The little-endian number in up to four bytes.
pub(super) fn read_element(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte))
}

pub(super) fn write_element(bytes: &mut [u8], bits: u32) {
    let size = bytes.len();
    bytes.copy_from_slice(&bits.to_le_bytes()[..size]);
}
