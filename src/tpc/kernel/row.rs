//! One row of `intrinsics.toml`: a family of names, their signature, and the instruction.

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Deserialize;

use crate::num::float::ElementType;
use crate::tpc::ir::VECTOR_BYTES;
use crate::tpc::isa::DataType;

/// The bits of a `switches` argument that a field takes, and its words.
pub(super) type Field = (u32, String);

/// The names that the rows of a device may use.
#[derive(Default)]
pub(crate) struct Vocabulary {
    pub types: Vec<ElementType>,
    pub(super) groups: IndexMap<String, String>,
    pub(super) switches: IndexMap<String, Vec<Field>>,
    pub(super) registers: IndexMap<String, String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Row {
    name: String,
    #[serde(default, rename = "T")]
    first: String,
    #[serde(default, rename = "U")]
    second: String,
    #[serde(default)]
    op: String,
    sizes: Option<Sizes>,
    call: String,
    emit: String,
    switches: Option<String>,
    #[serde(default)]
    lanewise: bool,
    #[serde(default)]
    partial: bool,
    #[serde(default)]
    memory: bool,
    effect: Option<Effect>,
    /// The predicate is a vector, even without `_vb` in the name.
    #[serde(default)]
    masked: bool,
}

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

/// How the size of `U` must compare with that of `T`.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Sizes {
    Equal,
    #[serde(rename = "equal or widening")]
    NotNarrowing,
    Narrowing,
}

/// The type of a parameter or a result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Void,
    Bool,
    Scalar(ElementType),
    /// So many registers.
    Vector(ElementType, usize),
    /// Two registers of different types.
    Pair(ElementType, ElementType),
    /// Two scalar registers.
    ScalarPair(ElementType),
    /// A vector predicate over so many lanes.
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

pub(crate) enum Operand {
    Result,
    Parameter(usize),
    /// The second register of a pair.
    Second(usize),
    /// A register that is first given these parameters, a byte apart.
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
    /// The other parameters default to zero, and the predicate to true.
    pub required: usize,
    /// The parameter whose lanes stay where the instruction does not write.
    pub income: Option<usize>,
    /// Whether the income shows even when the predicate holds.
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
    head: String,
    fields: Vec<Field>,
}

/// A type as the names of intrinsics spell it.
pub(super) fn element_named(name: &str) -> Option<ElementType> {
    match name {
        "f8" => Some(ElementType::F8_143),
        "h8" => Some(ElementType::F8_152),
        _ => name.parse().ok(),
    }
}

/// What `{T}`, `{U}` and `{op}` stand for.
#[derive(Clone, Copy, Default)]
struct Bindings<'a> {
    first: Option<ElementType>,
    second: Option<ElementType>,
    op: &'a str,
}

impl Row {
    pub(super) fn instantiate(
        &self,
        name: &str,
        table: &Vocabulary,
    ) -> Option<Result<Intrinsic, String>> {
        // `_vb` in place of `_b`, or after a name without it, takes a predicate for each lane.
        let stem = name
            .strip_suffix("_vb")
            .filter(|stem| ["v_", "read_", "write_"].iter().any(|start| stem.starts_with(start)));
        // A row whose own name ends in `_vb` declares that form alone.
        let pattern = if stem.is_some() {
            self.name.strip_suffix("_b").or(self.name.strip_suffix("_vb")).unwrap_or(&self.name)
        } else {
            &self.name
        };
        let mut bindings = self.bind(pattern, stem.unwrap_or(name), Bindings::default(), table)?;
        bindings.first = bindings.first.or_else(|| element_named(&self.first));
        bindings.second = bindings.second.or_else(|| element_named(&self.second));
        let sizes = bindings
            .first
            .zip(bindings.second)
            .map(|(first, second)| second.bytes().cmp(&first.bytes()));
        let is_allowed = self.sizes.zip(sizes).is_none_or(|(rule, order)| match rule {
            Sizes::Equal => order.is_eq(),
            Sizes::NotNarrowing => order.is_ge(),
            Sizes::Narrowing => order.is_lt(),
        });
        is_allowed.then(|| self.build(bindings, stem.is_some() || self.masked, table))
    }

    fn bind<'a>(
        &'a self,
        pattern: &str,
        name: &str,
        bound: Bindings<'a>,
        table: &'a Vocabulary,
    ) -> Option<Bindings<'a>> {
        let Some((literal, rest)) = pattern.split_once('{') else {
            return (pattern == name).then_some(bound);
        };
        let name = name.strip_prefix(literal)?;
        let (variable, pattern) = rest.split_once('}')?;
        let words = match variable {
            "T" => &self.first,
            "U" => &self.second,
            _ => &self.op,
        };
        let expand =
            |word: &'a str| table.groups.get(word).map_or(word, String::as_str).split_whitespace();
        words.split_whitespace().flat_map(expand).find_map(|word| {
            let rest = name.strip_prefix(word)?;
            let element = || element_named(word).filter(|element| table.types.contains(element));
            let bound = match variable {
                "T" => Bindings { first: Some(element()?), ..bound },
                "U" => Bindings { second: Some(element()?), ..bound },
                _ => Bindings { op: word, ..bound },
            };
            self.bind(pattern, rest, bound, table)
        })
    }

    fn build(
        &self,
        bindings: Bindings,
        masks_lanes: bool,
        table: &Vocabulary,
    ) -> Result<Intrinsic, String> {
        let (result, list) =
            self.call.split_once(" (").ok_or("`call` is not `result (parameters)`")?;
        let result = bindings.kind(result)?;
        let mut parameters = Vec::new();
        for declaration in list.trim_end_matches(')').split(", ").filter(|text| !text.is_empty()) {
            let (kind, name) = match declaration.split_once(' ') {
                Some((kind, name)) => (bindings.kind(kind)?, name),
                None if declaration == "switches" => (Kind::Constant, declaration),
                None => (result, declaration),
            };
            parameters.push(Parameter { name: name.to_owned(), kind });
        }
        let position = |name: &str| parameters.iter().position(|parameter| parameter.name == name);
        let required = position("switches").or(position("income")).unwrap_or(parameters.len());
        let (income, is_partial) = (
            position("income").or(position("accumulator")),
            self.partial || position("accumulator").is_some(),
        );

        let mut template = self.emit.replace("{op}", bindings.op);
        for (variable, element) in
            [("T", bindings.first), ("U", bindings.second), ("int", bindings.element("int").ok())]
        {
            let Some(element) = element else { continue };
            template = template
                .replace(&format!("{{{variable}}}"), element.name())
                .replace(&format!("{{{variable}:long}}"), DataType::from(element).long_name())
                .replace(&format!("{{{variable}:bits}}"), &element.bits().to_string());
        }
        let (start, others) = template.split_once(", ").unwrap_or((&template, ""));
        let (head, first) = start.rsplit_once(' ').unwrap_or((start, ""));
        let operand = |text: &str| match text.split_once('=') {
            Some((register, names)) => Ok(Operand::Setting {
                register: table
                    .registers
                    .get(register)
                    .ok_or(format!("there is no register `{register}`"))?
                    .clone(),
                parameters: names
                    .split(':')
                    .map(position)
                    .collect::<Option<_>>()
                    .ok_or("a setting names no parameter")?,
            }),
            None if text == "$" && result == Kind::Void => {
                Err("`$` stands for no result".to_owned())
            }
            None if text == "$" => Ok(Operand::Result),
            None => Ok((position(text).map(Operand::Parameter))
                .or_else(|| position(text.strip_suffix(".v2")?).map(Operand::Second))
                .unwrap_or_else(|| Operand::Text(text.to_owned()))),
        };
        let operands = std::iter::once(first)
            .filter(|first| !first.is_empty())
            .chain(others.split_terminator(", "))
            .map(operand)
            .collect::<Result<_, String>>()?;
        let fields = match &self.switches {
            Some(name) => {
                table.switches.get(name).ok_or(format!("there are no switches `{name}`"))?.clone()
            }
            None => Vec::new(),
        };
        let lane_bytes = bindings.first.map_or(1, ElementType::bytes);
        let predicate =
            if masks_lanes { Kind::Mask(VECTOR_BYTES as usize / lane_bytes) } else { Kind::Bool };
        parameters.extend(
            [("predicate", predicate), ("polarity", Kind::Constant)]
                .map(|(name, kind)| Parameter { name: name.into(), kind }),
        );
        Ok(Intrinsic {
            result,
            parameters,
            required,
            income,
            is_partial,
            lane_bytes: self.lanewise.then_some(lane_bytes),
            touches_memory: self.memory,
            effect: self.effect,
            element: bindings.first,
            conversion: (bindings.first.zip(bindings.second))
                .filter(|_| head == "cast" || head.starts_with("convert.")),
            is_cast: head == "cast",
            operands,
            head: head.to_owned(),
            fields,
        })
    }
}

impl Bindings<'_> {
    fn element(&self, name: &str) -> Result<ElementType, String> {
        let element = match name {
            "T" => self.first,
            "U" => self.second,
            "int" => self.first.and_then(|first| format!("i{}", first.bits()).parse().ok()),
            "uint" => self.first.and_then(|first| format!("u{}", first.bits()).parse().ok()),
            // The type in which products of `T` are summed.
            "sum" => self.first.map(|first| match first {
                _ if first.is_float() => ElementType::F32,
                _ if first.is_signed() => ElementType::I32,
                _ => ElementType::U32,
            }),
            _ => element_named(name),
        };
        element.ok_or_else(|| format!("`{name}` is not a type"))
    }

    fn kind(&self, text: &str) -> Result<Kind, String> {
        let inner = text.trim_matches(['<', '>']);
        let narrowest = [self.first, self.second]
            .into_iter()
            .flatten()
            .map(ElementType::bytes)
            .min()
            .unwrap_or(1);
        Ok(match text {
            "void" => Kind::Void,
            "bool" => Kind::Bool,
            "<bool>" => Kind::Mask(VECTOR_BYTES as usize / narrowest),
            "int5" => Kind::Index,
            "tensor" => Kind::Tensor,
            "const" => Kind::Constant,
            "pointer" => Kind::Pointer,
            "address" => Kind::Address,
            "reference" => Kind::Reference,
            "table" => Kind::Table,
            _ if text.contains(',') => {
                let parts: Vec<_> =
                    inner.split(',').map(|part| self.element(part)).try_collect()?;
                match *parts {
                    [first, second] if first == second && inner == text => Kind::ScalarPair(first),
                    [first, second] if first != second && inner != text => {
                        Kind::Pair(first, second)
                    }
                    [_, _] | [_, _, _, _] if parts.iter().all_equal() && inner != text => {
                        Kind::Vector(parts[0], parts.len())
                    }
                    _ => return Err(format!("`{text}` is not a pair or a quad")),
                }
            }
            _ if text.starts_with("<<") => {
                Kind::Vector(self.element(inner)?, self.element(inner)?.bytes().div_ceil(narrowest))
            }
            _ if text.starts_with('<') => Kind::Vector(self.element(inner)?, 1),
            _ => Kind::Scalar(self.element(text)?),
        })
    }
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
