//! Tensors as NumPy `.npy` files. The last axis of an array is dimension 0.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::memory::Tensor;
use crate::num::float::ElementType;
use crate::source::{Error, Result};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit.
const MAX_HEADER_BYTES: usize = 10_000;

/// How a file holds its array, so that the tensor can be written back in the same way.
pub(crate) struct NpyLayout {
    header: Vec<u8>,
    /// In NumPy's order.
    shape: Vec<u32>,
    element_bytes: usize,
    big_endian: bool,
    column_major: bool,
}

impl NpyLayout {
    pub(crate) fn is_npy(file: &[u8]) -> bool {
        file.starts_with(MAGIC)
    }

    pub(crate) fn read(file: &[u8]) -> Result<(Tensor, NpyLayout)> {
        let invalid =
            |cause: &dyn std::fmt::Display| Error::new(format!("not a usable .npy file: {cause}"));
        let header_bytes = read_header(file).map_err(|cause| invalid(&cause))?;
        let data = &file[header_bytes.len()..];
        let header = NpyHeader::from_reader(&header_bytes[..]).map_err(|cause| invalid(&cause))?;
        let DType::Plain(dtype) = header.dtype() else {
            return Err(invalid(&"its elements are records"));
        };
        let ty = match (dtype.type_char(), dtype.size_field()) {
            (TypeChar::Float, 4) => ElementType::F32,
            (TypeChar::Float, 2) => ElementType::F16,
            (TypeChar::Int, 4) => ElementType::I32,
            (TypeChar::Int, 2) => ElementType::I16,
            (TypeChar::Int, 1) => ElementType::I8,
            (TypeChar::Uint, 4) => ElementType::U32,
            (TypeChar::Uint, 2) => ElementType::U16,
            (TypeChar::Uint | TypeChar::Bool | TypeChar::RawData, 1) => ElementType::U8,
            // How NumPy saves the bfloat16 of the ml_dtypes package.
            (TypeChar::RawData, 2) => ElementType::Bf16,
            _ => {
                let advice = "use float32, float16, or an integer of 1, 2 or 4 bytes";
                return Err(Error::new(format!(
                    "a tensor cannot have elements of type `{dtype}`; {advice}"
                )));
            }
        };
        let layout = NpyLayout {
            header: header_bytes,
            shape: header
                .shape()
                .iter()
                .map(|&size| u32::try_from(size).unwrap_or(u32::MAX))
                .collect(),
            element_bytes: ty.bytes(),
            big_endian: dtype.endianness() == Endianness::Big,
            column_major: header.order() == Order::Fortran,
        };
        let sizes: Vec<u32> = layout.shape.iter().rev().copied().collect();
        let mut tensor = Tensor::new(ty, &sizes, data.to_vec())?;
        layout.rearrange(|in_file, in_tensor| tensor.bytes[in_tensor] = data[in_file]);
        Ok((tensor, layout))
    }

    /// The file for the tensor that came with this layout.
    pub(crate) fn write(&self, tensor: &Tensor) -> Vec<u8> {
        let mut file = [&self.header, tensor.bytes()].concat();
        self.rearrange(|in_file, in_tensor| {
            file[self.header.len() + in_file] = tensor.bytes[in_tensor]
        });
        file
    }

    /// Calls `place` with each byte's offset in the file's data and in the tensor. Does nothing if the
    /// two orders are the same.
    fn rearrange(&self, mut place: impl FnMut(usize, usize)) {
        if !self.big_endian && !self.column_major || self.shape.contains(&0) {
            return;
        }
        let size = self.element_bytes;
        for element in 0..self.shape.iter().map(|&axis| axis as usize).product() {
            let mut row_major = element;
            if self.column_major {
                // The file's first axis runs fastest, and the tensor's last.
                let mut rest = element;
                row_major = 0;
                for axis in self.shape.iter().map(|&axis| axis as usize) {
                    row_major = row_major * axis + rest % axis;
                    rest /= axis;
                }
            }
            for byte in 0..size {
                place(
                    element * size + byte,
                    row_major * size + if self.big_endian { size - 1 - byte } else { byte },
                );
            }
        }
    }
}

/// All that comes before the data, as Python 3 writes it.
///
/// Refuses the headers on which `npyz` would exhaust the stack or the memory,
/// or overflow: it parses any Python literal, and multiplies the axes unchecked.
fn read_header(file: &[u8]) -> Result<Vec<u8>, &'static str> {
    let (start, length) = match file.strip_prefix(MAGIC) {
        Some(&[1, _, a, b, ..]) => (10, u32::from_le_bytes([a, b, 0, 0]) as usize),
        Some(&[_, _, a, b, c, d, ..]) => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return Err("it does not start as one"),
    };
    if length > MAX_HEADER_BYTES {
        return Err("its header is too long");
    }
    let mut header = file.get(..start + length).ok_or("it ends inside its header")?.to_vec();
    // Python 2 wrote a long integer as `64L`.
    for at in start + 1..header.len() {
        if header[at] == b'L' && header[at - 1].is_ascii_digit() {
            header[at] = b' ';
        }
    }
    let text = String::from_utf8_lossy(&header[start..]);
    if text.matches(['(', '[', '{']).count() > 2 {
        return Err("its elements are records");
    }
    let mut numbers = text
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|word| word.starts_with(char::is_numeric));
    let product = numbers
        .try_fold(1u32, |product, word| product.checked_mul(word.parse::<u32>().ok()?.max(1)));
    if product.is_none() || text.contains(['+', '-']) {
        return Err("its shape is too large, or is not in plain numbers");
    }
    Ok(header)
}
