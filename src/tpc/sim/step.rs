//! One instruction's view of the machine: its operands in, its results out.

use rand::RngCore;
use rand_chacha::ChaCha8Rng;

use super::issue::{Issue, Outcome, unmodelled};
use super::memory::Memory;
use super::model::Model;
use super::registers::{DIMENSIONS, Registers, VECTOR_BYTES, Value, Write, part};
use crate::num::float::{Direction, ElementType, Rounding};
use crate::tpc::isa::{DataType, Instruction, Operand, Reg, RegFile};

/// The named registers that only hold what is moved to them.
const PLAIN_REGISTERS: [&str; 5] =
    ["LD_PARTIAL_REG", "ST_PARTIAL_REG", "LD_TNSR_ID_REG", "ST_TNSR_ID_REG", "ST_RMW_REG"];

/// The registers that number their lanes, with the size of a lane.
const LANE_NUMBERS: [(&str, usize); 3] =
    [("V_LANE_ID_32", 4), ("V_LANE_ID_16", 2), ("V_LANE_ID_8", 1)];

pub(super) struct Step<'a> {
    pub(super) instruction: &'a Instruction,
    pub(super) issue: Issue,
    pub(super) model: &'a Model,
    /// As they were before the bundle.
    pub(super) registers: &'a Registers,
    pub(super) memory: &'a mut Memory,
    pub(super) random: &'a mut ChaCha8Rng,
    pub(super) writes: &'a mut Vec<Write>,
    /// The stores to memory-mapped registers whose values this instruction has used.
    pub(super) settings_used: &'a mut Vec<Issue>,
    /// Set if it loaded from outside a tensor, which is harmless while the value is not used.
    pub(super) stray_read: Option<String>,
}

/// A rounding mode, with the rounding register already read. `None` is stochastic.
#[derive(Clone, Copy)]
pub(super) struct Rounder(Option<Direction>);

impl Rounder {
    /// The direction for one element.
    pub(super) fn next(self, random: &mut ChaCha8Rng) -> Direction {
        self.0.unwrap_or_else(|| Direction::Stochastic(random.next_u32()))
    }
}

impl<'a> Step<'a> {
    pub(super) fn has_flag(&self, name: &str) -> bool {
        self.instruction.flag(name)
    }

    /// A numeric switch, which is 0 on a device that lacks it.
    pub(super) fn number(&self, name: &str) -> usize {
        self.instruction.number(name).unwrap_or(0) as usize
    }

    /// Predicates and untyped moves are handled as words.
    pub(super) fn element_type(&self) -> Outcome<ElementType> {
        match self.instruction.data_type {
            None | Some(DataType::Bool) => Ok(ElementType::U32),
            Some(ty) => element_type(ty),
        }
    }

    pub(super) fn has_operand(&self, role: &str) -> bool {
        self.instruction.operand(role).is_some()
    }

    pub(super) fn operand(&self, role: &str) -> Outcome<&'a Operand> {
        self.instruction
            .operand(role)
            .map_or_else(|| unmodelled(format_args!("this form, which has no `{role}`")), Ok)
    }

    pub(super) fn register(&self, role: &str) -> Outcome<Reg> {
        match self.operand(role)? {
            Operand::Reg(reg) => Ok(*reg),
            _ => unmodelled(format_args!("a `{role}` that is no ordinary register")),
        }
    }

    /// The file of an operand that is an ordinary register.
    pub(super) fn file(&self, role: &str) -> Option<RegFile> {
        match self.instruction.operand(role)? {
            Operand::Reg(reg) => Some(reg.file),
            _ => None,
        }
    }

    /// An operand that is one word.
    pub(super) fn scalar(&self, role: &str) -> Outcome<u32> {
        match self.operand(role)? {
            Operand::Imm(bits) => Ok(*bits as u32),
            Operand::Mask(bits) => Ok(u32::from(*bits)),
            Operand::Reg(reg) if matches!(reg.file, RegFile::S | RegFile::M) => {
                Ok(self.registers.get(*reg).0[0])
            }
            Operand::Reg(reg) if reg.file == RegFile::Sp => Ok(self.registers.get(*reg).0[0] & 1),
            Operand::Named(name) if PLAIN_REGISTERS.contains(&&**name) => {
                Ok(self.registers.named(name).0[0])
            }
            Operand::Named(name) => unmodelled(name),
            _ => unmodelled(format_args!("this kind of `{role}`")),
        }
    }

    /// An operand with elements of `size` bytes; a scalar fills every lane.
    pub(super) fn source(&self, role: &str, size: usize) -> Outcome<Value> {
        self.source_part(role, size, 0)
    }

    /// As `source`, for one register of a pair or quad.
    pub(super) fn source_part(&self, role: &str, size: usize, index: usize) -> Outcome<Value> {
        match self.operand(role)? {
            Operand::Reg(reg) if reg.file == RegFile::Sp => {
                Ok(Value::truth(self.registers.get(*reg).0[0] != 0))
            }
            Operand::Reg(reg) if !matches!(reg.file, RegFile::S | RegFile::M) => {
                Ok(*self.registers.get(part(*reg, index)))
            }
            Operand::Named(name) if !PLAIN_REGISTERS.contains(&&**name) => {
                let Some(&(_, size)) = LANE_NUMBERS.iter().find(|(known, _)| *known == &**name)
                else {
                    return unmodelled(name);
                };
                Ok(Value::of_bytes(|byte| if byte % size == 0 { (byte / size) as u8 } else { 0 }))
            }
            _ if self.instruction.data_type == Some(DataType::Bool) => {
                Ok(Value::truth(self.scalar(role)? & 1 == 1))
            }
            _ => Ok(Value::splat(size, self.scalar(role)?)),
        }
    }

    /// How many elements of `size` bytes the instruction works on.
    pub(super) fn lanes(&self, size: usize) -> usize {
        match self.file("dest") {
            Some(RegFile::V | RegFile::D | RegFile::A | RegFile::Vp) => VECTOR_BYTES / size,
            Some(RegFile::I) => DIMENSIONS,
            _ => 1,
        }
    }

    pub(super) fn is_vector(&self) -> bool {
        self.lanes(1) == VECTOR_BYTES
    }

    /// The bytes that the vector predicate enables, if there is one.
    pub(super) fn vector_predicate(&self) -> Option<Value> {
        let predicate =
            self.instruction.predicate.filter(|predicate| predicate.reg.file == RegFile::Vp)?;
        let mask = self.registers.get(predicate.reg);
        Some(if predicate.negated { mask.not() } else { *mask })
    }

    /// Writes the destination, under the vector predicate and the dimension mask.
    pub(super) fn write(&mut self, value: Value) -> Outcome {
        self.write_part(0, value, None)
    }

    /// Writes the bytes `only`, or all, of one register of the destination.
    pub(super) fn write_part(
        &mut self,
        index: usize,
        value: Value,
        only: Option<Value>,
    ) -> Outcome {
        let mut enabled = self.vector_predicate();
        if self.has_operand("mask") {
            let dimensions = self.scalar("mask")?;
            enabled = Some(Value::of_words(
                &[0, 1, 2, 3, 4].map(|lane| (dimensions >> lane & 1).wrapping_neg()),
            ));
        }
        let only = match (only, enabled) {
            (Some(only), Some(enabled)) => Some(only.and(&enabled)),
            (only, enabled) => only.or(enabled),
        };
        self.push(index, value, only)
    }

    /// Writes each lane of one register of the destination. A narrow scalar is extended by its type.
    pub(super) fn write_lanes(
        &mut self,
        ty: ElementType,
        mut result: impl FnMut(usize) -> u32,
    ) -> Outcome {
        let size = ty.bytes();
        let mut value = Value::ZERO;
        for lane in 0..self.lanes(size) {
            value.set(size, lane, result(lane));
        }
        if self.file("dest") == Some(RegFile::S) && !ty.is_float() {
            value.0[0] = ty.extend(value.0[0]) as u32;
        }
        self.write(value)
    }

    /// Writes the results for source elements of `size` bytes, which may be narrower than the results:
    /// of r registers, register j takes the elements whose index is j modulo r.
    pub(super) fn write_widened(
        &mut self,
        size: usize,
        to: ElementType,
        results: &[u32],
    ) -> Outcome {
        let ratio = to.bytes() / size;
        if ratio <= 1 || !self.is_vector() {
            return self.write_lanes(to, |lane| results[lane]);
        }
        let predicate = self.vector_predicate();
        for index in 0..self.register("dest")?.parts().count().min(ratio) {
            let mut value = Value::ZERO;
            for lane in 0..VECTOR_BYTES / to.bytes() {
                value.set(to.bytes(), lane, results[lane * ratio + index]);
            }
            let only = predicate.map(|bits| {
                Value::of_bytes(|byte| bits.byte(byte - byte % to.bytes() + index * size))
            });
            self.push(index, value, only)?;
        }
        Ok(())
    }

    fn push(&mut self, index: usize, value: Value, only: Option<Value>) -> Outcome {
        let place = match self.operand("dest")? {
            Operand::Reg(reg) => Operand::Reg(part(*reg, index)),
            Operand::Named(name) if !PLAIN_REGISTERS.contains(&&**name) => return unmodelled(name),
            named => named.clone(),
        };
        self.writes.push(Write { place, value, only });
        Ok(())
    }

    /// Reads a memory-mapped register.
    pub(super) fn read_setting(&mut self, address: u32) -> Outcome<u32> {
        let setting = self.memory.setting(self.model, address)?;
        self.settings_used.extend(setting.stored_by);
        Ok(setting.value)
    }

    /// The rounding of floating-point arithmetic.
    pub(super) fn arithmetic_rounder(&mut self) -> Outcome<Rounder> {
        self.register_rounder(self.model.rounding_registers.arithmetic)
    }

    /// The rounding that the instruction's switch asks for.
    pub(super) fn switch_rounder(&mut self) -> Outcome<Rounder> {
        let switch = self.instruction.switch("rm").unwrap_or(Rounding::Csr.switch());
        match Rounding::from_switch(switch) {
            Some(Rounding::Csr) => self.register_rounder(self.model.rounding_registers.convert),
            Some(mode) => Ok(Rounder(mode.direction())),
            None => unmodelled(format_args!("the rounding mode `{switch}`")),
        }
    }

    fn register_rounder(&mut self, address: u32) -> Outcome<Rounder> {
        let code = self.read_setting(address)?;
        match Rounding::ALL.get(code as usize) {
            Some(&mode) if mode != Rounding::Csr => Ok(Rounder(mode.direction())),
            _ => Err(format!(
                "the rounding register at {address:#x} holds {code}, which is no rounding mode"
            )),
        }
    }
}

pub(super) fn element_type(ty: DataType) -> Outcome<ElementType> {
    ty.element().map_or_else(|| unmodelled(format_args!("the type {ty}")), Ok)
}
