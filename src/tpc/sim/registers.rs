//! The register files. Every register is held as a `Value`, of which narrow ones use the start.

use std::collections::HashMap;

use crate::tpc::isa::{Operand, Reg, RegFile};

pub(super) const VECTOR_BYTES: usize = 256;
/// The dimensions of a tensor, and so the lanes of an index register.
pub(super) const DIMENSIONS: usize = 5;
const WORDS: usize = VECTOR_BYTES / 4;

/// 256 little-endian bytes. A predicate, or a mask of bytes to write, is 0xff where it holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Value(pub(super) [u32; WORDS]);

impl Value {
    pub(super) const ZERO: Value = Value([0; WORDS]);
    pub(super) const ONES: Value = Value([u32::MAX; WORDS]);

    pub(super) fn truth(holds: bool) -> Value {
        if holds { Self::ONES } else { Self::ZERO }
    }

    /// Every element of `size` bytes holds the low end of `bits`.
    pub(super) fn splat(size: usize, bits: u32) -> Value {
        let word = match size {
            1 => (bits & 0xff) * 0x0101_0101,
            2 => (bits & 0xffff) * 0x0001_0001,
            _ => bits,
        };
        Value([word; WORDS])
    }

    /// `words`, then zeros.
    pub(super) fn of_words(words: &[u32]) -> Value {
        let mut value = Self::ZERO;
        value.0[..words.len()].copy_from_slice(words);
        value
    }

    pub(super) fn of_bytes(byte: impl Fn(usize) -> u8) -> Value {
        Value(std::array::from_fn(|word| {
            u32::from_le_bytes(std::array::from_fn(|k| byte(4 * word + k)))
        }))
    }

    /// A mask of the bytes that `holds` picks.
    pub(super) fn mask(holds: impl Fn(usize) -> bool) -> Value {
        Self::of_bytes(|byte| if holds(byte) { 0xff } else { 0 })
    }

    pub(super) fn byte(&self, index: usize) -> u8 {
        self.get(1, index) as u8
    }

    pub(super) fn get(&self, size: usize, lane: usize) -> u32 {
        let byte = lane * size;
        self.0[byte / 4] >> (byte % 4 * 8) & u32::MAX >> (32 - 8 * size)
    }

    pub(super) fn set(&mut self, size: usize, lane: usize, bits: u32) {
        let byte = lane * size;
        let mask = u32::MAX >> (32 - 8 * size) << (byte % 4 * 8);
        self.0[byte / 4] = self.0[byte / 4] & !mask | bits << (byte % 4 * 8) & mask;
    }

    pub(super) fn and(&self, other: &Value) -> Value {
        Value(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }

    pub(super) fn not(&self) -> Value {
        Value(self.0.map(|word| !word))
    }
}

/// A result on its way to a single register, or to a named one.
pub(super) struct Write {
    pub(super) place: Operand,
    pub(super) value: Value,
    /// The bytes that change, if not all.
    pub(super) only: Option<Value>,
}

impl Write {
    pub(super) fn collides_with(&self, other: &Write) -> bool {
        let bytes = |write: &Write| write.only.unwrap_or(Value::ONES);
        self.place == other.place && bytes(self).and(&bytes(other)) != Value::ZERO
    }
}

/// Registers read as zero until they are written.
pub(super) struct Registers {
    files: [Vec<Value>; 7],
    named: HashMap<String, Value>,
}

impl Registers {
    pub(super) fn new() -> Registers {
        let mut registers = Registers { files: Default::default(), named: HashMap::new() };
        registers.set(Reg::sp(0), Value::ONES);
        registers.set(Reg::vp(0), Value::ONES);
        registers
    }

    /// A pair or a quad gives its first register.
    pub(super) fn get(&self, reg: Reg) -> &Value {
        self.files[file_index(reg.file)].get(usize::from(reg.index)).unwrap_or(&Value::ZERO)
    }

    pub(super) fn named(&self, name: &str) -> &Value {
        self.named.get(name).unwrap_or(&Value::ZERO)
    }

    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        *self.slot(reg) = value;
    }

    pub(super) fn commit(&mut self, write: &Write) {
        let register = match &write.place {
            // SP0 and VP0 are always true.
            Operand::Reg(Reg { file: RegFile::Sp | RegFile::Vp, index: 0 }) => return,
            Operand::Reg(reg) => self.slot(*reg),
            Operand::Named(name) => self.named.entry(name.to_string()).or_insert(Value::ZERO),
            _ => return,
        };
        let Some(mask) = &write.only else { return *register = write.value };
        for word in 0..WORDS {
            register.0[word] =
                register.0[word] & !mask.0[word] | write.value.0[word] & mask.0[word];
        }
    }

    fn slot(&mut self, reg: Reg) -> &mut Value {
        let (file, index) = (&mut self.files[file_index(reg.file)], usize::from(reg.index));
        if file.len() <= index {
            file.resize(index + 1, Value::ZERO);
        }
        &mut file[index]
    }
}

fn file_index(file: RegFile) -> usize {
    match file {
        RegFile::S | RegFile::Z => 0,
        RegFile::V | RegFile::D | RegFile::A => 1,
        RegFile::I => 2,
        RegFile::Sp => 3,
        RegFile::Vp => 4,
        RegFile::Ad => 5,
        RegFile::M => 6,
    }
}

/// Register `part` of a pair or quad; part 0 of any other register is that register.
pub(super) fn part(reg: Reg, part: usize) -> Reg {
    let file = match reg.file {
        RegFile::Z => RegFile::S,
        RegFile::D | RegFile::A => RegFile::V,
        file => file,
    };
    Reg { file, index: reg.index.wrapping_add(part as u8) }
}
