//! Reads an op by its format, and infers its results from the few types that it states.

use super::Parser;
use super::operation::Draft;
use crate::frontend::mlir::attribute::{Attribute, find};
use crate::frontend::mlir::kind::{Call, Comb, Kind, Statement, Temporal, Text};
use crate::frontend::mlir::types::{Compound, Type, TypeList};
use crate::source::{Error, Result};

pub(super) const EDGES: [&str; 3] = ["posedge", "negedge", "edge"];

impl<'a> Parser<'a> {
    pub(super) fn parse_by_format(
        &mut self,
        draft: &mut Draft<'a>,
        format: &'static str,
    ) -> Result<()> {
        let (mut types, mut words) = (TypeList::new(), format.split(' '));
        let mut has_results = false;
        while let Some(word) = words.next() {
            match word {
                "{" if self.is_next(words.clone().next().unwrap_or_default()) => {}
                "{" => {
                    let mut depth = 1;
                    words.find(|&inner| {
                        depth += i32::from(inner == "{") - i32::from(inner == "}");
                        depth == 0
                    });
                }
                "}" => {}
                "T" => {
                    self.cursor.expect(":")?;
                    types.push(self.ty()?);
                    while self.cursor.eat(",") {
                        types.push(self.ty()?);
                    }
                }
                "t" => types.push(self.ty()?),
                "F" => {
                    self.cursor.expect(":")?;
                    self.functional_signature(draft)?;
                    has_results = true;
                }
                _ => self.format_word(draft, word)?,
            }
        }
        let operands = &mut self.module.operands[draft.first_operand..];
        match (draft.kind, operands) {
            // The generic form has the clock before the enable.
            (Kind::Call(Call::ClockedVerif(_)), [_, enable, clock]) => {
                std::mem::swap(enable, clock)
            }
            (Kind::Statement(statement), [_, value]) if statement.is_assignment() => {
                value.ty = types[0];
            }
            (Kind::ReadVariable | Kind::UnionExtract | Kind::Wire, [whole]) => whole.ty = types[0],
            _ => {}
        }
        if has_results { Ok(()) } else { self.infer_results(draft, &types) }
    }

    /// Whether what a word of a format reads is next.
    fn is_next(&self, word: &str) -> bool {
        match word {
            "T" => self.cursor.peek() == b':',
            _ if word.starts_with("s:") => self.cursor.peek() == b'"',
            _ if word.starts_with(char::is_alphabetic) => self.cursor.peek_word() == word,
            _ => self.cursor.rest().starts_with(word),
        }
    }

    fn format_word(&mut self, draft: &mut Draft<'a>, word: &'static str) -> Result<()> {
        let Some((form, name)) = word.split_once(':').filter(|_| word.len() > 1) else {
            return match word {
                "%" => self.operand(),
                "%*" => self.operands(),
                "D" => self.dictionary(&mut draft.attributes),
                "N" => self.symbol_and_name(draft),
                "R" => self.region(draft),
                "!" => self.irregular_part(draft),
                _ if word.starts_with('+') => {
                    draft.set(&word[1..], Attribute::Other);
                    Ok(())
                }
                _ if word.starts_with(char::is_alphabetic) => self.cursor.expect_word(word),
                _ => self.cursor.expect(word),
            };
        };
        let (name, choices) = name.split_once('=').unwrap_or((name, ""));
        let value = match form {
            "s" => Attribute::Text(self.cursor.string()?),
            "n" => Attribute::Index(self.cursor.count()?),
            "w" => Attribute::Text(self.cursor.word_or_string("a keyword")?),
            "E" => self.one_of(&EDGES)?,
            "e" => self.one_of(&choices.split('/').collect::<Vec<_>>())?,
            _ => self.attribute()?,
        };
        draft.set(name, value);
        Ok(())
    }

    /// What no format describes.
    fn irregular_part(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        let mut items = Vec::new();
        let name = match draft.kind {
            Kind::Statement(Statement::Case) => return self.case(draft),
            Kind::Statement(Statement::For) => return self.for_loop(draft),
            Kind::Statement(Statement::Always) => "events",
            Kind::Inverting(_) => "inverted",
            Kind::Probe => "path",
            _ if self.cursor.peek() == b'<' => return self.cursor.skip_item(),
            _ => return Ok(()),
        };
        while self.cursor.peek() != b'{' && (items.is_empty() || self.cursor.eat(",")) {
            items.push(match draft.kind {
                Kind::Probe => Attribute::Text(self.cursor.string()?),
                Kind::Inverting(_) => Attribute::Index(self.cursor.eat_word("not").into()),
                _ => self.one_of(&EDGES)?,
            });
            if draft.kind != Kind::Probe {
                self.operand()?;
            }
        }
        draft.set(name, Attribute::List(items));
        Ok(())
    }

    fn infer_results(&mut self, draft: &mut Draft<'a>, types: &[Type]) -> Result<()> {
        let span = self.cursor.since(draft.start);
        let table = &self.unit.types;
        let first = types.first().copied();
        let stated = first.unwrap_or(Type::BIT);
        let not_a = |what: &str| Error::at(span, format!("{} is not {what}", table.show(stated)));
        let held = || table.inout(stated).ok_or_else(|| not_a("a `!hw.inout`"));
        let attribute = |name| find(&draft.attributes, name);
        let field = attribute("field").and_then(Attribute::as_str).unwrap_or_default();
        let no_field = || Error::at(span, format!("{} has no field `{field}`", table.show(stated)));
        let result = match draft.kind {
            Kind::Statement(_) | Kind::Call(_) | Kind::Outside(_) => return Ok(()),
            Kind::ReadVariable => held()?,
            Kind::Element => {
                let (element, _) = table.elements(held()?).ok_or_else(|| not_a("an array"))?;
                self.unit.types.intern(Compound::Inout(element), self.limits, span)?
            }
            Kind::Field => {
                let mut fields = table.fields(held()?).unwrap_or_default().iter();
                let ty = fields.find(|known| known.0 == field).ok_or_else(no_field)?.1;
                self.unit.types.intern(Compound::Inout(ty), self.limits, span)?
            }
            Kind::Part | Kind::PartSelect => {
                let count = attribute("width").and_then(Attribute::index).unwrap_or(0);
                let count = self.limits.check_width(count, span)?;
                let whole = if draft.kind == Kind::Part { held()? } else { stated };
                let mut part = Type::signless(count);
                if let Some((element, _)) = table.elements(whole) {
                    part = self.unit.types.intern(
                        Compound::Array(element, count),
                        self.limits,
                        span,
                    )?;
                }
                if draft.kind == Kind::Part {
                    part = self.unit.types.intern(Compound::Inout(part), self.limits, span)?;
                }
                part
            }
            Kind::UnionExtract => {
                table
                    .members(stated)
                    .iter()
                    .find(|member| member.name == field)
                    .ok_or_else(no_field)?
                    .ty
            }
            Kind::EnumCompare | Kind::HasBeenReset => Type::BIT,
            Kind::ClockGate | Kind::ClockDivider => Type::CLOCK,
            Kind::Literal => first.unwrap_or(Type::CLOCK),
            Kind::Fifo => {
                let flags = ["almostFullThreshold", "almostEmptyThreshold"];
                let count = 2 + flags.into_iter().filter_map(attribute).count();
                draft.results.push(stated);
                draft.results.extend(std::iter::repeat_n(Type::BIT, count));
                return Ok(());
            }
            Kind::PlusArgument => {
                draft.results.push(Type::BIT);
                draft.results.extend(first);
                return Ok(());
            }
            Kind::Text(Text::Temporal(
                gate @ (Temporal::And | Temporal::Or | Temporal::Intersect),
            )) if types.iter().all(|&ty| ty == Type::BIT) => {
                draft.kind =
                    Kind::Variadic(if gate == Temporal::Or { Comb::Or } else { Comb::And });
                Type::BIT
            }
            Kind::Text(Text::Time | Text::Macro { .. } | Text::Temporal(Temporal::Past)) => stated,
            Kind::Text(_) => self.unit.types.intern(Compound::Other("text"), self.limits, span)?,
            _ => stated,
        };
        draft.results.push(result);
        Ok(())
    }
}
