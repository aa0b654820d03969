//! One intrinsic: a row of `intrinsics.toml` with its types chosen.

use itertools::Itertools;
use serde::Deserialize;

use crate::num::float::ElementType;

/// A part of a `switches` argument: its mask, and the words between bars that its value picks from.
pub(super) type Field = (u32, String);

/// How an instruction depends on state that its operands do not name.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Effect {
    /// Nothing may pass it.
    Barrier,
    /// It draws random numbers.
    Random,
    /// It reads or writes global memory at an address in scalar registers.
    AnyTensor,
    /// It reads a tensor's descriptor.
    Descriptor,
}

/// The type of a parameter or a result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Void,
    Bool,
    Scalar(ElementType),
    /// This many vector registers.
    Vector(ElementType, usize),
    /// Two registers of different types.
    Pair(ElementType, ElementType),
    /// Two scalar registers.
    ScalarPair(ElementType),
    /// A vector predicate over this many lanes.
    Mask(usize),
    Index,
    Tensor,
    /// An `int` that must be known when the kernel is compiled.
    Constant,
    /// A result of `gen_addr`.
    Pointer,
    /// The address of a variable that holds a `Pointer`, which the instruction changes.
    Reference,
    /// The number of a look-up table, or with the switch `lut_ptr` its address.
    Table,
    /// A byte address in local memory.
    Address,
}

pub(crate) struct Parameter {
    pub name: String,
    pub kind: Kind,
}

/// An operand of the instruction. A number is the place of a parameter.
pub(crate) enum Operand {
    Result,
    Parameter(usize),
    /// The second register of a pair.
    Second(usize),
    /// A named register, which is first loaded with these parameters, one in each byte.
    Setting {
        register: String,
        parameters: Vec<usize>,
    },
    Text(String),
}

/// A row with its types chosen.
pub(crate) struct Intrinsic {
    pub result: Kind,
    /// The last two are the predicate and its polarity.
    pub parameters: Vec<Parameter>,
    /// How many arguments a call must give. The others default to zero, and the predicate to true.
    pub required: usize,
    /// The parameter whose lanes stay where the instruction does not write.
    pub income: Option<usize>,
    /// Whether some of the income is left, or is read, even where the predicate holds.
    pub is_partial: bool,
    pub lane_bytes: Option<usize>,
    pub touches_memory: bool,
    pub effect: Option<Effect>,
    /// What `T` stands for.
    pub element: Option<ElementType>,
    /// From and to, if it is a CONVERT or a cast.
    pub conversion: Option<(ElementType, ElementType)>,
    /// Whether the table of conversions chooses the instructions.
    pub is_cast: bool,
    pub operands: Vec<Operand>,
    /// The instruction up to its first operand, with the constant parameters still to fill in.
    pub(super) head: String,
    pub(super) fields: Vec<Field>,
}

impl Intrinsic {
    pub(crate) fn predicate_place(&self) -> usize {
        self.parameters.len() - 2
    }

    pub(crate) fn polarity_place(&self) -> usize {
        self.parameters.len() - 1
    }

    /// Text from the row, with the values of the constant parameters filled in.
    pub(crate) fn fill(&self, text: &str, constants: &[u32]) -> String {
        let named = self
            .parameters
            .iter()
            .zip(constants)
            .filter(|(parameter, _)| parameter.kind == Kind::Constant);
        named.fold(text.to_owned(), |text, (Parameter { name, .. }, value)| {
            // `{name:a|b}` is the word that the value picks.
            let choice = text.split_once(&format!("{{{name}:")).and_then(|(before, rest)| {
                let (words, after) =
                    rest.split_once('}').filter(|(words, _)| words.contains('|'))?;
                Some(format!("{before}{}{after}", words.split('|').nth(*value as usize)?))
            });
            choice
                .unwrap_or(text)
                .replace(&format!("{{{name}}}"), &value.to_string())
                .replace(&format!("{{{name}:dimensions}}"), &format!("b{value:05b}"))
        })
    }

    /// The mnemonic, type and switches of the instruction.
    pub(crate) fn head(&self, constants: &[u32]) -> Result<String, String> {
        let position = self.parameters.iter().position(|parameter| parameter.name == "switches");
        let mut rest = position.map_or(0, |position| constants[position]);
        let mut words = vec![self.fill(&self.head, constants)];
        for (bits, choices) in &self.fields {
            let value = (rest & bits).checked_shr(bits.trailing_zeros()).unwrap_or(0);
            let word = if choices.contains("{}") {
                Some(choices.as_str())
            } else {
                choices.split('|').nth(value as usize).filter(|&word| word != "?")
            };
            if let Some(word) = word {
                words.push(word.replace("{}", &value.to_string()));
                rest &= !bits;
            }
        }
        if rest != 0 {
            return Err(format!("the switch {rest:#x} is not supported"));
        }
        Ok(words.iter().filter(|word| !word.is_empty()).join(" "))
    }
}
