//! An op in a module's body: its results, its generic form, and the meaning of its attributes.

use cranelift_entity::packed_option::ReservedValue;
use itertools::Itertools;
use smallvec::SmallVec;

use super::Parser;
use super::census::unsupported;
use crate::frontend::mlir::attribute::{Attribute, Dictionary, find, is_set};
use crate::frontend::mlir::formats::{
    find_droppable_name, find_format, is_skipped, is_transparent,
};
use crate::frontend::mlir::kind::{ARITH_PREDICATES, COMB_PREDICATES, Call, Kind, Statement, Text};
use crate::frontend::mlir::syntax::{Details, NESTED, Operation, Value};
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

/// `%name`, or `%name:count` for several results.
struct ResultName<'a> {
    text: &'a str,
    count: u64,
}

/// The attributes that lowering reads on any op.
const READ_LATER: [&str; 4] = ["inner_sym", "sv.attributes", "doNotPrint", "init"];

impl<'a> Draft<'a> {
    pub(super) fn set(&mut self, name: &'static str, value: Attribute<'a>) {
        self.attributes.push((name.into(), value));
    }

    /// False for the common ops, if they have no attribute but their number.
    fn has_details(&self) -> bool {
        let plain_count = match self.kind {
            Kind::Extract | Kind::Compare | Kind::ArithCompare => 1,
            Kind::Variadic(_) | Kind::Binary(_) | Kind::Mux | Kind::Concat | Kind::Replicate => 0,
            Kind::Arith(_) | Kind::ArithCast => 0,
            _ => return true,
        };
        self.attributes.len() > plain_count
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
        let mut names = SmallVec::<[ResultName; 2]>::new();
        while self.cursor.peek() == b'%' {
            let text = self.cursor.name_after(b'%', "the name of a result")?;
            let count = if self.cursor.eat(":") { self.cursor.count()? } else { 1 };
            names.push(ResultName { text, count });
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
                if let Some(name) = find_droppable_name(&name) {
                    self.unit.dropped.push((name, self.cursor.since(name_start)));
                    return self.cursor.skip_line().map(|()| attributes);
                }
                let found =
                    self.older_format(&name, !names.is_empty()).or_else(|| find_format(&name));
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
            Some(format) => self.parse_by_format(&mut draft, format)?,
            None => self.custom(&mut draft)?,
        }
        let span = self.cursor.since(start);
        self.skip_location()?;

        let named = names.iter().fold(0u64, |sum, name| sum.saturating_add(name.count));
        let count = draft.results.len();
        if named != count as u64 && !names.is_empty() {
            return Err(Error::at(span, format!("`{name}` has {count} results here, not {named}")));
        }
        self.add_operation(&mut draft, &names, format.is_some(), span)?;
        draft.attributes.clear();
        Ok(draft.attributes)
    }

    /// Defines the results of an op that has been read, and appends it to the module.
    fn add_operation(
        &mut self,
        draft: &mut Draft<'a>,
        names: &[ResultName<'a>],
        keeps_attributes: bool,
        span: Span,
    ) -> Result<()> {
        let place = self.module.operations.len() as u32;
        let (mut result, mut results) = (Value::reserved_value(), Vec::new());
        if let &[ty] = &draft.results[..] {
            let name = names.iter().find(|name| name.count > 0).map(|name| (name.text, 0));
            result = self.define_result(draft.kind, name, ty, span)?;
        } else {
            let number =
                |name: &ResultName<'a>| std::iter::repeat(name.text).zip(0..name.count as u32);
            let mut keys = names.iter().flat_map(number);
            for &ty in &draft.results {
                results.push(self.define_result(draft.kind, keys.next(), ty, span)?);
            }
        }
        let (filled, number) = (self.find_filled_slots(draft, span)?, self.number(draft, span)?);
        let mut details = if draft.has_details() { self.details(draft, span)? } else { None };
        if keeps_attributes || draft.attributes.iter().any(|entry| READ_LATER.contains(&&*entry.0))
        {
            let details = details.get_or_insert_default();
            details.attributes = std::mem::take(&mut draft.attributes);
            (details.regions, details.argument) =
                (std::mem::take(&mut draft.regions), draft.argument);
        }
        if !results.is_empty() {
            details.get_or_insert_default().results = results;
        }
        self.region.iter_mut().for_each(|region| region.push(place));
        self.module.operations.push(Operation {
            kind: draft.kind,
            flags: filled | if self.region.is_some() { NESTED } else { 0 },
            guard: self.guard,
            number,
            details,
            operands: draft.first_operand as u32..self.module.operands.len() as u32,
            result,
            span,
        });
        self.limits.check_nodes(self.module.operations.len() as u64, span)
    }

    /// Defines a result of the op that is appended next, under a name and a number.
    #[inline]
    fn define_result(
        &mut self,
        kind: Kind,
        key: Option<(&'a str, u32)>,
        ty: Type,
        span: Span,
    ) -> Result<Value> {
        // No operand can be spelled `%`, so each result without a name gets a key of its own.
        let key = key.unwrap_or(("%", self.module.values.len() as u32));
        let is_comparison = matches!(kind, Kind::ArithCompare) && self.unit.types.width(ty) == 1;
        let ty = if is_comparison { Type::COMPARISON } else { ty };
        self.define(key, ty, self.module.operations.len() as u32, span)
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

    fn find_filled_slots(&self, draft: &Draft, span: Span) -> Result<u8> {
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
        let constant =
            |name| self.constant(require_attribute(draft, name, span)?, result, span).map(Some);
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
                let entries = require_attribute(draft, "lookupTable", span)?.list().iter().rev();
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
                details.module =
                    require_attribute(draft, "moduleName", span)?.text().unwrap_or_default();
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

fn require_attribute<'d, 'a>(
    draft: &'d Draft<'a>,
    name: &str,
    span: Span,
) -> Result<&'d Attribute<'a>> {
    find(&draft.attributes, name)
        .ok_or_else(|| Error::at(span, format!("the op needs the attribute `{name}`")))
}

fn index_below(draft: &Draft, name: &str, bound: u64, span: Span) -> Result<u32> {
    let index = require_attribute(draft, name, span)?.index().filter(|&index| index < bound);
    let message = || format!("`{name}` must be a number from 0 to {}", bound - 1);
    index.map(|index| index as u32).ok_or_else(|| Error::at(span, message()))
}
