//! What the back end knows of a device: its encodings, its latencies and its `backend.toml`.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use smallvec::SmallVec;

use super::select;
use crate::source::{Error, Result, Sources};
use crate::tpc::ir::{Arg, Class, Code, Kind, Label, Op, Operation, PerMemory, Predicate, Value};
use crate::tpc::isa::{DataType, Device, Footprint, Instruction, Operand, Reg, RegFile, Slot};
use crate::tpc::rules::{Rules, Sides};
use crate::tpc::timing::Timing;

/// One `backend.toml`. What it leaves out is as on the device that it extends.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TableFile {
    #[serde(rename = "version")]
    _version: u32,
    start: Option<Vec<String>>,
    bundles_after_halt: Option<u8>,
    scalar_registers: Option<u8>,
    vector_address_has_base: Option<bool>,
    scalar_local_bytes: Option<u32>,
    vector_local_bytes: Option<u32>,
    #[serde(default)]
    spacing: indexmap::IndexMap<String, Spacing>,
}

/// A workaround: the distance, in bundles, from one kind of instruction to another.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Spacing {
    #[serde(skip)]
    name: String,
    #[serde(default)]
    from: Pattern,
    #[serde(default)]
    to: Pattern,
    #[serde(default)]
    at_least: u8,
    never: Option<u8>,
    #[serde(default)]
    same_destination: bool,
}

/// An empty list matches every instruction. A mark between bundles matches only if `mnemonics`
/// names it: see [`Machine::mark`].
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Pattern {
    mnemonics: Vec<String>,
    types: Vec<DataType>,
    slots: Vec<String>,
    flags: Vec<String>,
    /// Matches only an instruction that has both a vector register and a loop counter.
    vector_use_of_counter: bool,
}

/// The first of the four registers in which hardware loops count.
pub(super) const FIRST_COUNTER: u8 = 32;
pub(super) const COUNTERS: u8 = 4;

impl Pattern {
    fn matches(&self, instruction: &Instruction) -> bool {
        let allows = |names: &[String], name: &str| {
            names.is_empty() || names.iter().any(|entry| entry == name)
        };
        let is_set = |flag: &String| {
            let mut switches = instruction.switches.iter();
            switches.any(|switch| *switch.name == **flag && !switch.has_default_value())
        };
        let registers = || instruction.reads().chain(instruction.writes());
        allows(&self.mnemonics, &instruction.mnemonic)
            && allows(&self.slots, instruction.slot.name())
            && (self.types.is_empty()
                || instruction.data_type.is_some_and(|ty| self.types.contains(&ty)))
            && self.flags.iter().all(is_set)
            && (!self.vector_use_of_counter
                || registers().any(|reg| reg.file == RegFile::S && reg.index >= FIRST_COUNTER)
                    && registers().any(|reg| {
                        matches!(reg.file, RegFile::V | RegFile::D | RegFile::A | RegFile::Vp)
                    }))
    }
}

/// The spacing rules that an instruction or a mark starts and ends, a bit for each.
#[derive(Clone, Copy, Default)]
pub(super) struct Roles {
    from: u64,
    to: u64,
}

/// One way to encode an op.
pub(super) struct Form {
    pub instruction: Instruction,
    pub footprint: Footprint,
    pub roles: Roles,
    pub sides: Sides,
    pub reads: SmallVec<[Reg; 8]>,
    pub writes: SmallVec<[Reg; 4]>,
}

impl Form {
    /// Whether one bundle can hold both.
    pub(super) fn may_join(&self, other: &Form) -> bool {
        self.sides.may_join(other.sides) && self.footprint.merge(other.footprint).is_some()
    }

    pub(super) fn shares_destination(&self, other: &Form) -> bool {
        self.writes.iter().any(|reg| other.writes.contains(reg))
    }
}

/// The forms of an op, one for each slot that can hold it.
pub(super) type Forms = Rc<[Rc<Form>]>;

/// A device as the back end sees it.
pub(crate) struct Machine<'d> {
    pub(crate) device: &'d Device,
    pub(super) timing: Timing,
    pub(super) rules: Rules,
    pub(super) start: Vec<String>,
    pub(super) bundles_after_halt: u8,
    scalar_registers: u8,
    pub(super) vector_address_has_base: bool,
    /// The size of each local memory.
    pub(crate) local_bytes: PerMemory<u32>,
    spacing: Vec<Spacing>,
}

impl<'d> Machine<'d> {
    pub(crate) fn load(device: &'d Device, sources: &mut Sources) -> Result<Machine<'d>> {
        let mut machine = Machine {
            device,
            timing: Timing::load(device, sources)?,
            rules: Rules::load(device, sources)?,
            start: Vec::new(),
            bundles_after_halt: 0,
            scalar_registers: FIRST_COUNTER,
            vector_address_has_base: false,
            local_bytes: PerMemory::default(),
            spacing: Vec::new(),
        };
        let mut spacing = indexmap::IndexMap::new();
        for table in device.tables::<TableFile>("backend.toml", sources)? {
            let rows = table.rows;
            machine.start = rows.start.unwrap_or(machine.start);
            machine.bundles_after_halt =
                rows.bundles_after_halt.unwrap_or(machine.bundles_after_halt);
            machine.scalar_registers =
                rows.scalar_registers.unwrap_or(machine.scalar_registers).min(FIRST_COUNTER);
            machine.vector_address_has_base =
                rows.vector_address_has_base.unwrap_or(machine.vector_address_has_base);
            machine.local_bytes.scalar =
                rows.scalar_local_bytes.unwrap_or(machine.local_bytes.scalar);
            machine.local_bytes.vector =
                rows.vector_local_bytes.unwrap_or(machine.local_bytes.vector);
            spacing.extend(rows.spacing);
        }
        machine.spacing = spacing
            .into_iter()
            .map(|(name, rule)| Spacing { name, ..rule })
            .filter(|rule| rule.at_least > 1 || rule.never.is_some())
            .collect();
        if machine.spacing.len() > u64::BITS as usize {
            return Err(Error::new(format!(
                "the backend.toml of {} has more than 64 spacing rules",
                device.name()
            )));
        }
        Ok(machine)
    }

    /// The registers that the allocator may hand out.
    pub(super) fn allocatable(&self, class: Class) -> Range<u8> {
        let count = self.device.registers(class.file());
        match class {
            Class::Scalar => 0..self.scalar_registers.min(count),
            // Predicate 0 is always true.
            Class::ScalarPredicate | Class::VectorPredicate => 1..count,
            // The first two hold the index space.
            Class::Index => 2..count,
            Class::Vector | Class::Address => 0..count,
        }
    }

    pub(crate) fn can_copy_addresses(&self) -> bool {
        Slot::ALL.into_iter().any(|slot| self.device.parse(slot, "mov AD1, AD2").is_ok())
    }

    /// Whether some slot can encode the op.
    pub(crate) fn accepts(&self, code: &Code, op: &Op) -> bool {
        self.check(code, op).is_ok()
    }

    /// Fails, with the reason, if no slot can encode the op.
    pub(crate) fn check(&self, code: &Code, op: &Op) -> Result<()> {
        let mut op = op.clone();
        if let Some(position) = self.find_missing_base(&op) {
            op.args.insert(position, Arg::Word("S0".into()));
        }
        self.parse_forms(&op, &text_of(&op, |value| stand_in(code, value))).map(drop)
    }

    /// The operand at which a load or store of a local vector still needs its base register.
    pub(super) fn find_missing_base(&self, op: &Op) -> Option<usize> {
        let is_missing = self.vector_address_has_base && op.args.len() == 2;
        [("st_l_v", 1), ("ld_l_v", 2)].into_iter().find_map(|(name, position)| {
            (is_missing && select::head(op).starts_with(name)).then_some(position)
        })
    }

    fn parse_forms(&self, op: &Op, text: &str) -> Result<Forms> {
        let mut forms = Vec::new();
        let mut cause = None;
        for slot in
            Slot::ALL.into_iter().filter(|&slot| self.device.has(slot, select::mnemonic(text)))
        {
            match self.form(slot, text) {
                Ok(form) => forms.push(form),
                Err(fault) => cause = Some(fault),
            }
        }
        if forms.is_empty() {
            let cause = cause.map_or_else(
                || "there is no such instruction".into(),
                |fault| fault.message().to_owned(),
            );
            return Err(Error::at(
                op.span,
                format!("{} cannot encode `{text}`: {cause}", self.device.name()),
            ));
        }
        Ok(forms.into())
    }

    pub(super) fn form(&self, slot: Slot, text: &str) -> Result<Rc<Form>> {
        let instruction =
            self.device.parse(slot, text).map_err(|fault| Error::new(fault.to_string()))?;
        Ok(Rc::new(Form {
            footprint: self
                .device
                .footprint(&instruction)
                .map_err(|fault| Error::new(fault.to_string()))?,
            roles: self.roles(|pattern| pattern.matches(&instruction)),
            sides: self.rules.sides(&instruction),
            reads: instruction.reads().flat_map(|reg| reg.parts()).collect(),
            writes: instruction.writes().flat_map(|reg| reg.parts()).collect(),
            instruction,
        }))
    }

    /// The roles of a place between bundles: `loop start`, `loop end` or `jump target`.
    pub(super) fn mark(&self, name: &str) -> Roles {
        self.roles(|pattern| pattern.mnemonics.iter().any(|entry| entry == name))
    }

    fn roles(&self, matches: impl Fn(&Pattern) -> bool) -> Roles {
        let mut roles = Roles::default();
        for (bit, rule) in self.spacing.iter().enumerate() {
            roles.from |= u64::from(matches(&rule.from)) << bit;
            roles.to |= u64::from(matches(&rule.to)) << bit;
        }
        roles
    }

    /// How many more bundles the spacing rules want between two things that are `distance` apart.
    pub(super) fn shortfall(
        &self,
        first: Roles,
        second: Roles,
        distance: u32,
        same_destination: bool,
    ) -> u32 {
        let (mut rules, mut most) = (first.from & second.to, 0);
        while rules != 0 {
            let rule = &self.spacing[rules.trailing_zeros() as usize];
            rules &= rules - 1;
            if same_destination || !rule.same_destination {
                let is_forbidden = rule.never.is_some_and(|never| u32::from(never) == distance);
                most = most
                    .max(u32::from(rule.at_least).saturating_sub(distance))
                    .max(is_forbidden.into());
            }
        }
        most
    }

    /// The fewest bundles that the body of a hardware loop may have.
    pub(super) fn shortest_loop(&self) -> u32 {
        self.shortfall(self.mark("loop start"), self.mark("loop end"), 0, false)
    }

    /// The rule that needs the most cycles for each turn of a loop with these instructions, and how
    /// many. Under a `never` rule, each first instruction keeps the second kind out of one cycle.
    pub(super) fn spacing_bound(&self, instructions: &[Roles]) -> Option<(u32, &str)> {
        let rules = self.spacing.iter().enumerate().filter(|(_, rule)| rule.never.is_some());
        let bound = |(bit, rule): (usize, &'_ Spacing)| {
            let firsts = instructions.iter().filter(|roles| roles.from >> bit & 1 == 1).count();
            let seconds = instructions.iter().filter(|roles| roles.to >> bit & 1 == 1).count();
            (firsts > 0 && seconds > 0 && !rule.same_destination)
                .then_some(((firsts + seconds) as u32, bit))
        };
        rules.filter_map(bound).max().map(|(cycles, bit)| (cycles, &*self.spacing[bit].name))
    }

    /// The distance beyond which no spacing rule applies.
    pub(super) fn widest_spacing(&self) -> u32 {
        self.spacing
            .iter()
            .map(|rule| rule.at_least.max(rule.never.unwrap_or(0)))
            .max()
            .unwrap_or(0)
            .into()
    }
}

/// Finds the forms of ops, and remembers them.
pub(super) struct Encoder<'m> {
    pub machine: &'m Machine<'m>,
    known: FxHashMap<String, Forms>,
}

impl<'m> Encoder<'m> {
    pub(super) fn new(machine: &'m Machine<'m>) -> Self {
        Encoder { machine, known: FxHashMap::default() }
    }

    pub(super) fn forms(&mut self, code: &Code, op: &Op) -> Result<Forms> {
        self.forms_in(op, |value| stand_in(code, value))
    }

    /// The forms of an op if its values were in these registers.
    pub(super) fn forms_in(&mut self, op: &Op, register: impl Fn(Value) -> Reg) -> Result<Forms> {
        let text = text_of(op, register);
        if let Some(forms) = self.known.get(&text) {
            return Ok(forms.clone());
        }
        let forms = self.machine.parse_forms(op, &text)?;
        self.known.insert(text, forms.clone());
        Ok(forms)
    }
}

/// The register of a value. Before allocation all the values of a class stand in the same one.
pub(super) fn stand_in(code: &Code, value: Value) -> Reg {
    code.register(value).unwrap_or(Reg { file: code.class(value).file(), index: 4 })
}

pub(super) fn label_name(label: Label) -> String {
    format!(".L{}", label.as_u32())
}

fn text_of(op: &Op, register: impl Fn(Value) -> Reg) -> String {
    let mut operands: Vec<String> = Vec::new();
    for arg in &op.args {
        operands.push(match arg {
            Arg::Imm(value) => value.to_string(),
            Arg::Word(word) => word.to_string(),
            Arg::Read(values) | Arg::Write(values) | Arg::Update { new: values, .. } => {
                let first = register(values[0]);
                let file = match (first.file, values.len()) {
                    (RegFile::V, 2) => RegFile::D,
                    (RegFile::V, 4) => RegFile::A,
                    (RegFile::S, 2) => RegFile::Z,
                    (file, _) => file,
                };
                Reg { file, ..first }.to_string()
            }
        });
    }
    if let Operation::SetDimensions(mask) = op.operation {
        operands.insert(1, Operand::Mask(mask).to_string());
    }
    if let Kind::Loop { compare, .. } = op.kind {
        operands.push(Operand::Compare(compare).to_string());
    }
    if let Kind::Jump(label) | Kind::Loop { end: label, .. } = op.kind {
        operands.push(label_name(label));
    }
    if let Some(Predicate { value, is_negated }) = op.predicate {
        operands.push(format!("{}{}", if is_negated { "!" } else { "" }, register(value)));
    }
    format!("{} {}", select::head(op), operands.join(", "))
}
