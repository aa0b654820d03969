//! A device's table, with every name resolved.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bits::Field;
use super::data_type::TypeSet;
use super::statement::Value;
use super::{
    BUNDLE_BYTES, DataType, Footprint, Name, Operand, RegFile, Role, Slot, Word, parse_integer,
};

/// What the number in a field that names a label is measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Bytes from the jump to its target.
    Offset,
    /// The target's address.
    Address,
    /// Bytes from the loop to the last bundle of its body.
    LoopEnd,
}

/// Operands that are known by name, and their codes.
pub(super) type Names = Arc<[(Operand, u32)]>;

/// What may be written for an operand.
#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// A register, whose code is `base` plus its index, or the index of one of the `names`.
    File {
        file: RegFile,
        base: u32,
        count: u8,
        names: Names,
    },
    /// A constant in the shared immediate, or a short one in the operand's own field.
    Imm {
        unsigned: bool,
    },
    /// A number that must fit its field.
    Int,
    /// 32 bits, of which each field takes as many as it holds.
    Word,
    Mask,
    Label(Reach),
    OneOf(Names),
}

/// One way to encode an operand.
#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub(super) kind: Kind,
    /// Each gets the operand's code. The first is read back.
    pub(super) fields: Vec<Field>,
    pub(super) fixed: Option<Footprint>,
}

#[derive(Debug)]
pub(super) enum Values {
    /// The field has this value if the switch is written.
    Flag(u32),
    Number,
    Named(Vec<(Name, u32)>),
}

#[derive(Debug)]
pub(super) struct SwitchDef {
    pub(super) name: Name,
    /// The name and its aliases. An alias of a flag may be `key=value`.
    pub(super) spellings: Vec<Name>,
    pub(super) field: Field,
    pub(super) values: Values,
    pub(super) default: u32,
    /// The text for each value of the field, and whether it can stand without `name=`.
    pub(super) printed: Vec<(Name, bool)>,
    /// Printed even with its default value.
    pub(super) always: bool,
    /// Only for the forms that mention it.
    pub(super) listed: bool,
}

impl SwitchDef {
    pub(super) fn is_called(&self, word: &str) -> bool {
        self.spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(word))
    }

    /// The value that a word or a setting gives to this switch, if it gives one.
    pub(super) fn value_of(&self, written: Value<'_>) -> Option<u32> {
        match (written, &self.values) {
            (Value::Word(word), Values::Flag(on)) => self.is_called(word).then_some(*on),
            (Value::Word(word), _) => self.named(word),
            (Value::Setting(key, text), values) if self.is_called(key) => match values {
                Values::Flag(on) => {
                    [("0", 0), ("1", *on)].iter().find(|v| v.0 == text).map(|v| v.1)
                }
                _ => self.named(text).or_else(|| {
                    let number = u32::try_from(parse_integer(text)?).ok()?;
                    (number <= self.field.max()).then_some(number)
                }),
            },
            (Value::Setting(key, text), Values::Flag(on)) => {
                let mut settings = self.spellings.iter().filter_map(|alias| alias.split_once('='));
                settings
                    .any(|(k, v)| k.eq_ignore_ascii_case(key) && v.eq_ignore_ascii_case(text))
                    .then_some(*on)
            }
            _ => None,
        }
    }

    pub(super) fn named(&self, word: &str) -> Option<u32> {
        let Values::Named(names) = &self.values else { return None };
        names.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, value)| *value)
    }
}

/// What a form asks of one of its switches.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Rule {
    Free,
    /// It must have one of these values.
    Among(Vec<u32>),
    /// A flag that is set whether or not it is written.
    Implied(u32),
    /// It may be written, and changes no bit.
    Ignored,
}

#[derive(Clone, Debug)]
pub(super) struct FormSwitch {
    pub(super) def: Arc<SwitchDef>,
    pub(super) types: TypeSet,
    pub(super) rule: Rule,
}

/// The registers that can predicate a form.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Predicates {
    pub(super) scalar: bool,
    pub(super) vector: bool,
}

/// One mnemonic with one list of operands in one slot.
#[derive(Debug)]
pub(super) struct Form {
    pub(super) slot: Slot,
    pub(super) mnemonic: Name,
    pub(super) types: TypeSet,
    pub(super) type_field: Option<Field>,
    pub(super) operands: Arc<[Vec<Choice>]>,
    pub(super) roles: Arc<[Role]>,
    pub(super) predicates: Predicates,
    pub(super) switches: Vec<FormSwitch>,
    /// The opcode, other constant bits, and the slots that the form takes.
    pub(super) fixed: Footprint,
}

impl Form {
    pub(super) fn is_alone(&self) -> bool {
        Slot::ALL.iter().all(|&slot| self.fixed.occupies(slot))
    }

    /// Which operand is a jump target or the end of a loop.
    pub(super) fn label_position(&self) -> Option<usize> {
        let is_label = |choice: &Choice| matches!(choice.kind, Kind::Label(_));
        self.operands.iter().position(|choices| choices.iter().any(is_label))
    }

    pub(super) fn switches_for(
        &self,
        data_type: Option<DataType>,
    ) -> impl Iterator<Item = &FormSwitch> {
        self.switches.iter().filter(move |switch| switch.types.contains(data_type))
    }
}

/// The fields that every instruction of a slot has.
#[derive(Debug, Default)]
pub(super) struct SlotLayout {
    pub(super) opcode: Field,
    pub(super) predicate: Field,
    pub(super) negation: Field,
    pub(super) nop: u32,
    /// The bits that no other slot uses.
    pub(super) own: Word,
    /// For each opcode, its forms in the order in which the decoder tries them.
    pub(super) by_opcode: FxHashMap<u32, Vec<Arc<Form>>>,
    /// For each mnemonic and alias, its forms in the order in which the encoder tries them.
    pub(super) by_mnemonic: FxHashMap<Box<[u8]>, Vec<Arc<Form>>>,
}

/// A compressed bundle: some slots of a whole one, in 16 bytes.
#[derive(Debug)]
pub(crate) struct Half {
    pub(crate) name: Name,
    pub(super) tag: u32,
    pub(super) slots: u8,
    /// Where the bits after the tag come from, up to 32 at a time.
    pub(super) pieces: Vec<Field>,
    pub(super) mask: Word,
}

impl Half {
    pub(crate) const BYTES: usize = BUNDLE_BYTES / 2;
    pub(super) const TAG_BITS: usize = 2;

    fn shifts() -> impl Iterator<Item = usize> {
        (Half::TAG_BITS..).step_by(Field::MAX_WIDTH)
    }

    pub(crate) fn pack(&self, word: &Word) -> [u8; Half::BYTES] {
        let pieces = self.pieces.iter().zip(Half::shifts());
        let body: u128 = pieces.map(|(piece, shift)| u128::from(piece.read(word)) << shift).sum();
        (body | u128::from(self.tag)).to_le_bytes()
    }

    pub(super) fn unpack(&self, half: u128) -> Word {
        let pieces = self.pieces.iter().zip(Half::shifts());
        pieces.fold(Word::default(), |word, (piece, shift)| {
            word | piece.place((half >> shift) as u32)
        })
    }
}

/// Everything that the encoder and the decoder know about a device.
#[derive(Debug, Default)]
pub(super) struct Isa {
    pub(super) march: u16,
    pub(super) slots: [SlotLayout; 4],
    pub(super) registers: [u8; RegFile::COUNT],
    pub(super) type_codes: [u32; DataType::COUNT],
    pub(super) immediate: Field,
    /// The operand code that stands for the shared immediate.
    pub(super) long_immediate: u32,
    /// The operand codes of the constants from 0 up.
    pub(super) short_immediates: Vec<u32>,
    pub(super) halves: Vec<Half>,
    /// Every field by its full name, for messages.
    pub(super) fields: Vec<(String, Word)>,
}

impl Isa {
    /// The code of a vector predicate is this plus its index.
    pub(super) const VECTOR_PREDICATE: u32 = 16;

    pub(super) fn slot(&self, slot: Slot) -> &SlotLayout {
        &self.slots[slot as usize]
    }

    /// The forms of a mnemonic, which may be in either case.
    pub(super) fn forms(&self, slot: Slot, mnemonic: &str) -> Option<&[Arc<Form>]> {
        let known = &self.slot(slot).by_mnemonic;
        let in_lower_case = || {
            let mut buffer = [0; 64];
            let lower = buffer.get_mut(..mnemonic.len())?;
            lower.copy_from_slice(mnemonic.as_bytes());
            lower.make_ascii_lowercase();
            known.get(&*lower)
        };
        let has_upper_case = || mnemonic.bytes().any(|byte| byte.is_ascii_uppercase());
        known
            .get(mnemonic.as_bytes())
            .or_else(|| has_upper_case().then(in_lower_case)?)
            .map(Vec::as_slice)
    }

    /// The bundle that has these instructions, and `nop` in the other slots.
    pub(super) fn fill(&self, footprint: &Footprint) -> Word {
        let empty = Slot::ALL.into_iter().filter(|&slot| !footprint.occupies(slot));
        let nops = empty.map(|slot| self.slot(slot)).map(|slot| slot.opcode.place(slot.nop));
        nops.fold(footprint.bits, |word, nop| word | nop)
    }
}
