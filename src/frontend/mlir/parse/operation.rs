//! An op in a module's body: its results, its generic form, and the meaning of its attributes.

use itertools::Itertools;
use smallvec::SmallVec;

use super::Parser;
use super::census::unsupported;
use crate::frontend::mlir::attribute::{Attribute, Dictionary, find, is_set};
use crate::frontend::mlir::formats::{droppable, formatted, is_skipped, is_transparent};
use crate::frontend::mlir::kind::{ARITH_PREDICATES, COMB_PREDICATES, Call, Kind, Statement, Text};
use crate::frontend::mlir::syntax::{Details, Operation, Value};
use crate::frontend::mlir::types::{Type, TypeList};
use crate::num::Bits;
use crate::source::{Error, Result, Span};

/// An op as far as it has been read. Its operands are at the end of the module's.
pub(super) struct Draft<'a> {
    pub(super) kind: Kind,
    pub(super) start: usize,
    pub(super) first_operand: usize,
    /// Under their names in the generic form.
    pub(super) attributes: Dictionary<'a>,
    pub(super) results: TypeList,
    /// The slots that a custom form has filled.
    pub(super) filled: u8,
    pub(super) regions: Vec<Vec<u32>>,
    /// The argument of a region's block.
    pub(super) argument: Option<Value>,
}

/// The attributes that lowering reads on any op.
const READ_LATER: [&str; 4] = ["inner_sym", "sv.attributes", "doNotPrint", "init"];

impl<'a> Draft<'a> {
    pub(super) fn set(&mut self, name: &'static str, value: Attribute<'a>) {
        self.attributes.push((name.into(), value));
    }
}

impl<'a> Parser<'a> {
    /// `{ ops }`.
    pub(super) fn body(&mut self) -> Result<()> {
        self.cursor.expect("{")?;
        self.block_label()?;
        let mut attributes = Dictionary::new();
        while !self.cursor.eat("}") {
            attributes = self.operation(attributes)?;
        }
        Ok(())
    }

    /// Takes an empty dictionary and hands it back, so that an op allocates nothing.
    pub(super) fn operation(&mut self, attributes: Dictionary<'a>) -> Result<Dictionary<'a>> {
        let start = self.cursor.start();
        let mut names = SmallVec::<[(&str, u64); 2]>::new();
        while self.cursor.peek() == b'%' {
            let name = self.cursor.name_after(b'%', "the name of a result")?;
            names.push((name, if self.cursor.eat(":") { self.cursor.count()? } else { 1 }));
            if !self.cursor.eat(",") {
                self.cursor.expect("=")?;
                break;
            }
        }
        let (name_start, is_generic) = (self.cursor.start(), self.cursor.peek() == b'"');
        let name = self.cursor.word_or_string("an op or `}`")?;
        let (kind, format) = match Kind::named(&name) {
            Some(kind) => (kind, None),
            None if is_skipped(&name) => return self.cursor.skip_line().map(|()| attributes),
            None if is_transparent(&name) => {
                return self.transparent(name != "sv.ordered", is_generic).map(|()| attributes);
            }
            None => {
                if let Some(name) = droppable(&name) {
                    self.unit.dropped.push((name, self.cursor.since(name_start)));
                    return self.cursor.skip_line().map(|()| attributes);
                }
                let found =
                    self.older_format(&name, !names.is_empty()).or_else(|| formatted(&name));
                let unknown = || unsupported(&name, self.cursor.since(name_start));
                found.map(|(kind, format)| (kind, Some(format))).ok_or_else(unknown)?
            }
        };
        let mut draft = Draft {
            kind,
            start,
            first_operand: self.module.operands.len(),
            attributes,
            results: TypeList::new(),
            filled: 0,
            regions: Vec::new(),
            argument: None,
        };
        match format {
            _ if is_generic => self.generic(&mut draft)?,
            Some(format) => self.formatted(&mut draft, format)?,
            None => self.custom(&mut draft)?,
        }
        let span = self.cursor.since(start);
        self.skip_location()?;

        let named = names.iter().fold(0u64, |sum, name| sum.saturating_add(name.1));
        let count = draft.results.len();
        if named != count as u64 && !names.is_empty() {
            return Err(Error::at(span, format!("`{name}` has {count} results here, not {named}")));
        }
        let (place, first_result) =
            (self.module.operations.len() as u32, self.module.results.len() as u32);
        let mut keys =
            names.iter().flat_map(|&(name, count)| (0..count as u32).map(move |at| (name, at)));
        for &ty in &draft.results {
            // No operand can be spelled `%`, so each result without a name gets a key of its own.
            let key = keys.next().unwrap_or(("%", self.module.results.len() as u32));
            let ty = if kind == Kind::ArithCompare && self.unit.types.width(ty) == 1 {
                Type::COMPARISON
            } else {
                ty
            };
            let value = self.define(key, ty, place, span)?;
            self.module.results.push(value);
        }
        let (filled, number) = (self.filled(&draft, span)?, self.number(&draft, span)?);
        let mut details = self.details(&draft, span)?;
        if format.is_some() || draft.attributes.iter().any(|entry| READ_LATER.contains(&&*entry.0))
        {
            let details = details.get_or_insert_default();
            details.attributes = std::mem::take(&mut draft.attributes);
            (details.regions, details.argument) = (draft.regions, draft.argument);
        }
        self.region.iter_mut().for_each(|region| region.push(place));
        let operation = Operation {
            kind: draft.kind,
            filled,
            is_nested: self.region.is_some(),
            guard: self.guard,
            number,
            details,
            operands: draft.first_operand as u32..self.module.operands.len() as u32,
            results: first_result..self.module.results.len() as u32,
            span,
        };
        self.module.operations.push(operation);
        self.limits.check_nodes(self.module.operations.len() as u64, span)?;
        draft.attributes.clear();
        Ok(draft.attributes)
    }

    /// The ops whose names have since been given to other forms.
    fn older_format(&self, name: &str, has_result: bool) -> Option<(Kind, &'static str)> {
        let value = Kind::Text(Text::Macro { is_pure: name == "sv.macro.ref" });
        match (name, self.cursor.peek()) {
            ("sv.macro.ref" | "sv.macro.ref.se", b'<') => Some((value, "< s:macroName > D T")),
            ("sv.macro.ref" | "sv.macro.ref.se", _) if has_result => {
                Some((value, "a:macroName ( %* ) D F"))
            }
            ("sv.fwrite", b'"') => {
                Some((Kind::Call(Call::Write), "s:format_string D { ( %* ) T }"))
            }
            _ => None,
        }
    }

    fn generic(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        self.cursor.expect("(")?;
        self.operands()?;
        self.cursor.expect(")")?;
        self.properties(&mut draft.attributes)?;
        if draft.kind == Kind::Initial {
            self.cursor.expect("(")?;
            return self.initial_region(draft, true);
        }
        let has_regions = matches!(draft.kind, Kind::Statement(_) | Kind::Outside(_));
        if has_regions && self.cursor.eat("(") {
            self.list_until(")", |parser| parser.region(draft))?;
        }
        self.dictionary(&mut draft.attributes)?;
        self.cursor.expect(":")?;
        self.functional_signature(draft)
    }

    fn filled(&self, draft: &Draft, span: Span) -> Result<u8> {
        let (slots, required) = draft.kind.slots();
        if slots.is_empty() {
            return Ok(0);
        }
        let count = self.module.operands.len() - draft.first_operand;
        let sizes = ["operandSegmentSizes", "operand_segment_sizes"]
            .map(|name| find(&draft.attributes, name));
        let is_filled = |place: usize| match sizes[0].or(sizes[1]).map(Attribute::list) {
            Some(sizes @ [_, ..]) => sizes.get(place).and_then(Attribute::index) == Some(1),
            _ => place < count,
        };
        let filled = match draft.filled {
            0 => (0..slots.len()).filter(|&at| is_filled(at)).map(|at| 1 << slots[at]).sum(),
            filled => filled,
        };
        let has_half_a_reset = draft.kind.is_register() && (filled >> 3 ^ filled >> 4) & 1 == 1;
        if filled & required != required
            || filled.count_ones() as usize != count
            || has_half_a_reset
        {
            return Err(Error::at(span, format!("{count} operands do not fit this op")));
        }
        Ok(filled)
    }

    fn number(&self, draft: &Draft, span: Span) -> Result<u32> {
        let (name, bound) = match draft.kind {
            Kind::Extract => ("lowBit", 1 << 30),
            Kind::Compare => ("predicate", COMB_PREDICATES.len() as u64),
            Kind::ArithCompare => ("predicate", ARITH_PREDICATES.len() as u64),
            Kind::StructExtract | Kind::StructInject => match find(&draft.attributes, "field") {
                Some(_) => return self.field(draft, span).map(|(place, _)| place),
                None => ("fieldIndex", 1 << 30),
            },
            Kind::UnionCreate | Kind::UnionExtract => match find(&draft.attributes, "field") {
                Some(name) => return self.member(draft, name.as_str().unwrap_or_default(), span),
                None => ("fieldIndex", 1 << 30),
            },
            Kind::ClockDivider => ("pow2", 1 << 30),
            Kind::ShiftReg => ("numElements", 1 << 30),
            Kind::FirMemory => ("readLatency", 1 << 30),
            Kind::Read => ("latency", 1 << 30),
            _ => return Ok(0),
        };
        index_below(draft, name, bound, span)
    }

    /// The place of the member of a union that an op names.
    fn member(&self, draft: &Draft, name: &str, span: Span) -> Result<u32> {
        let operand = self.module.operands.get(draft.first_operand).map(|operand| operand.ty);
        let union =
            if draft.kind == Kind::UnionCreate { draft.results.first().copied() } else { operand };
        let union = union.unwrap_or(Type::BIT);
        let place = self.unit.types.members(union).iter().position(|member| member.name == name);
        let message = || format!("{} has no member `{name}`", self.unit.types.show(union));
        place.map(|place| place as u32).ok_or_else(|| Error::at(span, message()))
    }

    /// The place and the type of the field that an op names.
    pub(super) fn field(&self, draft: &Draft, span: Span) -> Result<(u32, Type)> {
        let name = find(&draft.attributes, "field").and_then(Attribute::text).unwrap_or_default();
        let whole =
            self.module.operands.get(draft.first_operand).map_or(Type::BIT, |operand| operand.ty);
        let fields = self.unit.types.fields(whole).unwrap_or_default();
        let found = fields.iter().find_position(|field| field.0 == name);
        let message = || format!("{} has no field `{name}`", self.unit.types.show(whole));
        found
            .map(|(place, field)| (place as u32, field.1))
            .ok_or_else(|| Error::at(span, message()))
    }

    fn details(&self, draft: &Draft<'a>, span: Span) -> Result<Option<Box<Details<'a>>>> {
        let get = |name| find(&draft.attributes, name);
        let text = |name| get(name).and_then(Attribute::text).filter(|text| !text.is_empty());
        let result = draft.results.first().copied().unwrap_or(Type::BIT);
        let constant = |name| self.constant(required(draft, name, span)?, result, span).map(Some);
        let name =
            ["hw.verilogName", "instanceName", "name", "sv.namehint"].into_iter().find_map(text);
        let mut details = Details { name, ..Details::default() };
        match draft.kind {
            Kind::Constant => details.bits = constant("value")?,
            Kind::ArithConstant => details.bits = constant("rawValue")?,
            Kind::AggregateConstant => details.bits = constant("fields")?,
            Kind::Literal => {
                details.bits = constant(if get("field").is_some() { "field" } else { "value" })?
            }
            Kind::Statement(Statement::Case) => details.patterns = self.patterns(draft, span)?,
            Kind::TruthTable => {
                let entries = required(draft, "lookupTable", span)?.list().iter().rev();
                let entries = entries.map(|entry| self.constant(entry, Type::BIT, span));
                details.bits = Some(Bits::concat(&entries.collect::<Result<Vec<_>>>()?));
            }
            Kind::FirReg => {
                details.is_asynchronous = is_set(&draft.attributes, "isAsync");
                let bits = Type::signless(self.unit.types.width(result));
                details.bits =
                    get("preset").map(|preset| self.constant(preset, bits, span)).transpose()?;
            }
            Kind::FirMemory | Kind::Write => {
                let name = if draft.kind == Kind::Write { "latency" } else { "writeLatency" };
                details.write_latency = index_below(draft, name, 1 << 30, span)?;
                // `undefined` reads as `new`, as it does in CIRCT's Verilog.
                let is_old = get("ruw").and_then(Attribute::index) == Some(1);
                details.reads_new_data = draft.kind == Kind::FirMemory && !is_old;
                if details.write_latency == 0 {
                    return Err(Error::at(span, "a write takes at least one cycle"));
                }
            }
            Kind::Instance => {
                details.module = required(draft, "moduleName", span)?.text().unwrap_or_default();
                let lists = [get("argNames"), get("resultNames")].into_iter().flatten();
                details.port_names =
                    lists.flat_map(Attribute::list).filter_map(Attribute::text).collect();
                let parameters = get("parameters").map_or(&[][..], Attribute::list).iter();
                details.parameters =
                    parameters.map(|parameter| self.argument(parameter, span)).try_collect()?;
            }
            kind if kind.is_register() && get("isAsync").is_some() => {
                return Err(Error::at(span, "only a `seq.firreg` has an asynchronous reset"));
            }
            _ if details.name.is_none() => return Ok(None),
            _ => {}
        }
        Ok(Some(Box::new(details)))
    }
}

fn required<'d, 'a>(draft: &'d Draft<'a>, name: &str, span: Span) -> Result<&'d Attribute<'a>> {
    find(&draft.attributes, name)
        .ok_or_else(|| Error::at(span, format!("the op needs the attribute `{name}`")))
}

fn index_below(draft: &Draft, name: &str, bound: u64, span: Span) -> Result<u32> {
    let index = required(draft, name, span)?.index().filter(|&index| index < bound);
    let message = || format!("`{name}` must be a number from 0 to {}", bound - 1);
    index.map(|index| index as u32).ok_or_else(|| Error::at(span, message()))
}
