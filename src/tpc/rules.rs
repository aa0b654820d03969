//! A device's `rules.toml`: what its encodings allow, and its hardware does not.
//!
//! The back end and the cast selector keep these rules, the simulator stops at a breach of one, and
//! the assembler warns.

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Deserialize;

use super::isa::{Device, Instruction, Operand, RegFile, Slot};
use super::pattern::Pattern;
use crate::num::float::ElementType;
use crate::source::{Error, Result, Sources};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RulesFile {
    #[serde(rename = "version")]
    _version: u32,
    longest_loop_bytes: Option<u32>,
    float_abs: Option<bool>,
    faulty_conversions: Option<Vec<(ElementType, ElementType)>>,
    /// Empty on a device that needs no fence.
    fence: Option<Fence>,
    #[serde(default)]
    apart: IndexMap<String, Apart>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fence {
    pointer: Option<u32>,
}

/// Two kinds of instruction that no bundle may have both of.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Apart {
    about: String,
    one: Vec<Pattern>,
    other: Vec<Pattern>,
}

/// The sides that an instruction takes in the `apart` rules, a bit for each rule.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Sides {
    one: u64,
    other: u64,
}

impl Sides {
    fn clashes(self, beside: Sides) -> u64 {
        self.one & beside.other | self.other & beside.one
    }

    pub(crate) fn may_join(self, beside: Sides) -> bool {
        self.clashes(beside) == 0
    }

    pub(crate) fn union(self, beside: Sides) -> Sides {
        Sides { one: self.one | beside.one, other: self.other | beside.other }
    }
}

pub(crate) struct Rules {
    /// How far the LOOP instruction reaches.
    pub longest_loop_bytes: u32,
    pub has_float_abs: bool,
    /// The CONVERTs, from and to, that are wrong for some values.
    pub faulty_conversions: Vec<(ElementType, ElementType)>,
    /// The memory-mapped register that holds the address of the fence.
    pub fence_pointer: Option<u32>,
    apart: Vec<Apart>,
}

impl Rules {
    pub(crate) fn load(device: &Device, sources: &mut Sources) -> Result<Rules> {
        let mut rules = Rules {
            longest_loop_bytes: u16::MAX.into(),
            has_float_abs: true,
            faulty_conversions: Vec::new(),
            fence_pointer: None,
            apart: Vec::new(),
        };
        let mut apart = IndexMap::new();
        for table in device.tables::<RulesFile>("rules.toml", sources)? {
            let fault = |cause: String| sources.locate(Error::at(table.span(0..0), cause));
            for (name, rule) in &table.rows.apart {
                if let Some(word) =
                    rule.one.iter().chain(&rule.other).find_map(Pattern::find_unknown_word)
                {
                    return Err(fault(format!(
                        "in `{name}`, `{word}` is no slot, type or register file"
                    )));
                }
            }
            if apart.len() + table.rows.apart.len() > u64::BITS as usize {
                return Err(fault("a device has at most 64 `apart` rules".to_owned()));
            }
            let file = table.rows;
            rules.longest_loop_bytes = file.longest_loop_bytes.unwrap_or(rules.longest_loop_bytes);
            rules.has_float_abs = file.float_abs.unwrap_or(rules.has_float_abs);
            rules.faulty_conversions = file.faulty_conversions.unwrap_or(rules.faulty_conversions);
            rules.fence_pointer = file.fence.map_or(rules.fence_pointer, |fence| fence.pointer);
            apart.extend(file.apart);
        }
        rules.apart = apart.into_values().collect();
        Ok(rules)
    }

    fn sides_where(&self, matches: impl Fn(&Pattern) -> bool) -> Sides {
        let mut sides = Sides::default();
        for (bit, rule) in self.apart.iter().enumerate() {
            sides.one |= u64::from(rule.one.iter().any(&matches)) << bit;
            sides.other |= u64::from(rule.other.iter().any(&matches)) << bit;
        }
        sides
    }

    pub(crate) fn sides(&self, instruction: &Instruction) -> Sides {
        self.sides_where(|pattern| pattern.matches_reader(instruction))
    }

    /// The sides that some instruction with this mnemonic takes.
    pub(crate) fn possible_sides(&self, slot: Slot, mnemonic: &str) -> Sides {
        self.sides_where(|pattern| pattern.may_match(slot, mnemonic))
    }

    /// The first rule that a bundle breaks, in words.
    pub(crate) fn find_breach(&self, bundle: &[&Instruction]) -> Option<String> {
        let alone = bundle.iter().find_map(|instruction| self.find_fault(instruction));
        alone.or_else(|| {
            let sides =
                bundle.iter().filter(|_| bundle.len() > 1).map(|one| self.sides(one)).collect_vec();
            let mut clashes =
                sides.into_iter().tuple_combinations().map(|(a, b): (Sides, Sides)| a.clashes(b));
            let rule = clashes.find(|&bits| bits != 0)?.trailing_zeros();
            Some(format!("a bundle cannot have {}", self.apart[rule as usize].about))
        })
    }

    /// Why an instruction is wrong in any bundle.
    fn find_fault(&self, instruction: &Instruction) -> Option<String> {
        let from = instruction.data_type?.element()?;
        // The vendor's compiler leaves the conversion under a vector predicate as it is.
        let is_masked =
            instruction.predicate.is_some_and(|predicate| predicate.reg.file == RegFile::Vp);
        match &*instruction.mnemonic {
            "abs" if from.is_float() && !self.has_float_abs => {
                Some(format!("ABS is for integers, not for {from}"))
            }
            "convert" if !is_masked => {
                let to = instruction.target_type()?.element()?;
                let cause = format!("CONVERT from {from} to {to} is wrong for the greatest values");
                self.faulty_conversions.contains(&(from, to)).then_some(cause)
            }
            _ => None,
        }
    }

    /// Whether an instruction reads the address of the fence.
    pub(crate) fn reads_fence_pointer(&self, instruction: &Instruction) -> bool {
        let pointer = self.fence_pointer.map(|address| Operand::Imm(address.into()));
        &*instruction.mnemonic == "ld_l" && instruction.operand("addr") == pointer.as_ref()
    }

    /// The rule of the fence, in words.
    pub(crate) fn describe_fence(&self) -> String {
        format!(
            "a kernel with an `mmio` access must read an address from `mmio` {:#x}, and store 1 there \
             before `halt`",
            self.fence_pointer.unwrap_or_default()
        )
    }
}
