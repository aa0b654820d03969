//! One row of `intrinsics.toml`: a family of names, their signature, and the instruction.

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Deserialize;

use super::instance::{Effect, Field, Intrinsic, Kind, Operand, Parameter};
use crate::num::float::ElementType;
use crate::tpc::ir::VECTOR_BYTES;
use crate::tpc::isa::DataType;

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

/// How the size of `U` must compare with that of `T`.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Sizes {
    Equal,
    #[serde(rename = "equal or widening")]
    NotNarrowing,
    Narrowing,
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
    /// The intrinsic of this name if the row declares it, or what is wrong with the row.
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

    /// Matches `name` against `pattern`, trying each word that a `{variable}` may stand for.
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
        let (result, mut parameters) = bindings.parse_call(&self.call)?;
        let position = |name: &str| find_parameter(&parameters, name);
        let required = position("switches").or(position("income")).unwrap_or(parameters.len());
        let income = position("income").or(position("accumulator"));
        let is_partial = self.partial || position("accumulator").is_some();

        // `head first, other, other`, where the head may have spaces too.
        let instruction = bindings.substitute(&self.emit);
        let (start, others) = instruction.split_once(", ").unwrap_or((&instruction, ""));
        let (head, first) = start.rsplit_once(' ').unwrap_or((start, ""));
        let operands = std::iter::once(first)
            .filter(|first| !first.is_empty())
            .chain(others.split_terminator(", "))
            .map(|text| parse_operand(text, result, &parameters, table))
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

fn find_parameter(parameters: &[Parameter], name: &str) -> Option<usize> {
    parameters.iter().position(|parameter| parameter.name == name)
}

/// One operand of `emit`: `$`, `p`, `p.v2`, `REGISTER=p:q`, or else text that stays as it is.
fn parse_operand(
    text: &str,
    result: Kind,
    parameters: &[Parameter],
    table: &Vocabulary,
) -> Result<Operand, String> {
    let position = |name: &str| find_parameter(parameters, name);
    if let Some((register, names)) = text.split_once('=') {
        let register =
            table.registers.get(register).ok_or(format!("there is no register `{register}`"))?;
        let parameters: Option<_> = names.split(':').map(position).collect();
        let parameters = parameters.ok_or("a setting names no parameter")?;
        return Ok(Operand::Setting { register: register.clone(), parameters });
    }
    match text {
        "$" if result == Kind::Void => Err("`$` stands for no result".to_owned()),
        "$" => Ok(Operand::Result),
        _ => Ok(position(text)
            .map(Operand::Parameter)
            .or_else(|| position(text.strip_suffix(".v2")?).map(Operand::Second))
            .unwrap_or_else(|| Operand::Text(text.to_owned()))),
    }
}

impl Bindings<'_> {
    /// The result and the parameters in a row's `call`.
    fn parse_call(&self, call: &str) -> Result<(Kind, Vec<Parameter>), String> {
        let (result, list) = call.split_once(" (").ok_or("`call` is not `result (parameters)`")?;
        let result = self.parse_kind(result)?;
        let mut parameters = Vec::new();
        for declaration in list.trim_end_matches(')').split(", ").filter(|text| !text.is_empty()) {
            let (kind, name) = match declaration.split_once(' ') {
                Some((kind, name)) => (self.parse_kind(kind)?, name),
                None if declaration == "switches" => (Kind::Constant, declaration),
                // As for `income` and `accumulator`.
                None => (result, declaration),
            };
            parameters.push(Parameter { name: name.to_owned(), kind });
        }
        Ok((result, parameters))
    }

    /// A row's `emit`, with `{op}` and the types filled in.
    fn substitute(&self, emit: &str) -> String {
        let mut text = emit.replace("{op}", self.op);
        let types =
            [("T", self.first), ("U", self.second), ("int", self.parse_element("int").ok())];
        for (variable, element) in types {
            let Some(element) = element else { continue };
            text = text
                .replace(&format!("{{{variable}}}"), element.name())
                .replace(&format!("{{{variable}:long}}"), DataType::from(element).long_name())
                .replace(&format!("{{{variable}:bits}}"), &element.bits().to_string());
        }
        text
    }

    fn parse_element(&self, name: &str) -> Result<ElementType, String> {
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

    fn parse_kind(&self, text: &str) -> Result<Kind, String> {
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
                    inner.split(',').map(|part| self.parse_element(part)).try_collect()?;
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
            _ if text.starts_with("<<") => Kind::Vector(
                self.parse_element(inner)?,
                self.parse_element(inner)?.bytes().div_ceil(narrowest),
            ),
            _ if text.starts_with('<') => Kind::Vector(self.parse_element(inner)?, 1),
            _ => Kind::Scalar(self.parse_element(text)?),
        })
    }
}
