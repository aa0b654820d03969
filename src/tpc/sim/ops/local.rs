//! Loads and stores of local memory and of memory-mapped registers.

use std::ops::Range;

use crate::tpc::isa::RegFile;
use crate::tpc::sim::issue::{Outcome, unmodelled};
use crate::tpc::sim::memory::{Space, read_element, write_element};
use crate::tpc::sim::registers::{VECTOR_BYTES, Value};
use crate::tpc::sim::step::Step;

/// The bytes of a register that an instruction, or its `_low` or `_high` form, moves.
pub(super) fn moved_bytes(step: &Step<'_>) -> Range<usize> {
    match step.instruction.mnemonic.rsplit('_').next() {
        Some("low") => 0..VECTOR_BYTES / 2,
        Some("high") => VECTOR_BYTES / 2..VECTOR_BYTES,
        _ => 0..VECTOR_BYTES,
    }
}

fn address(step: &Step<'_>) -> Outcome<u32> {
    let offset = if step.has_operand("offset") { step.scalar("offset")? } else { 0 };
    Ok(step.scalar("addr")?.wrapping_add(offset))
}

/// A word as its destination holds it: a scalar predicate takes the lowest bit.
pub(super) fn loaded_word(step: &Step<'_>, word: u32) -> Value {
    if step.file("dest") == Some(RegFile::Sp) {
        Value::truth(word & 1 == 1)
    } else {
        Value::of_words(&[word])
    }
}

pub(super) fn load_scalar(step: &mut Step<'_>) -> Outcome {
    let address = address(step)?;
    let word = if step.has_flag("mmio") {
        step.read_setting(address)?
    } else {
        read_element(step.memory.local(Space::Slm, address, 4)?)
    };
    step.write(loaded_word(step, word))
}

pub(super) fn store_scalar(step: &mut Step<'_>) -> Outcome {
    let (address, word) = (address(step)?, step.scalar("value")?);
    if step.has_flag("mmio") {
        let setting = step.memory.setting(step.model, address)?;
        (setting.value, setting.stored_by) = (word, Some(step.issue));
    } else {
        write_element(step.memory.local_mut(Space::Slm, address, 4)?, word);
    }
    Ok(())
}

/// A vector predicate takes one bit of memory for each of its bytes.
pub(super) fn load_vector(step: &mut Step<'_>) -> Outcome {
    let (address, moved) = (address(step)?, moved_bytes(step));
    let offset = |byte: usize| byte.wrapping_sub(moved.start) % moved.len();
    let value = if step.file("dest") == Some(RegFile::Vp) {
        let bits = step.memory.local(Space::Vlm, address, moved.len() / 8)?;
        Value::mask(|byte| bits[offset(byte) / 8] >> (byte % 8) & 1 == 1)
    } else {
        let bytes = step.memory.local(Space::Vlm, address, moved.len())?;
        Value(std::array::from_fn(|word| read_element(&bytes[offset(4 * word)..][..4])))
    };
    let only = (moved.len() < VECTOR_BYTES).then(|| Value::mask(|byte| moved.contains(&byte)));
    step.write_part(0, value, only)
}

pub(super) fn store_vector(step: &mut Step<'_>) -> Outcome {
    let (address, moved) = (address(step)?, moved_bytes(step));
    let (value, enabled) = (step.source("value", 4)?, step.vector_predicate());
    if step.file("value") == Some(RegFile::Vp) {
        if enabled.is_some() {
            return unmodelled("a store of a vector predicate under another");
        }
        let bytes = step.memory.local_mut(Space::Vlm, address, moved.len() / 8)?;
        for (stored, first) in bytes.iter_mut().zip(moved.step_by(8)) {
            *stored = (0..8).map(|bit| (value.byte(first + bit) & 1) << bit).sum();
        }
        return Ok(());
    }
    for (stored, byte) in
        step.memory.local_mut(Space::Vlm, address, moved.len())?.iter_mut().zip(moved)
    {
        if enabled.as_ref().is_none_or(|mask| mask.byte(byte) != 0) {
            *stored = value.byte(byte);
        }
    }
    Ok(())
}
