//! Initialisers: lists in braces, with designators and with inner braces left out, and strings.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_traits::ToPrimitive;

use super::Checker;
use super::symbols::{Operand, Qualified};
use crate::c::syntax::{self, Designator, Expr as Written, ListItem, Located};
use crate::c::tree::{Constant, ExprId, ExprKind};
use crate::c::types::Type;
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// What has been written for the members or elements of one object, by position.
type Parts = BTreeMap<u32, Part>;

enum Part {
    Whole(ExprId),
    Open(Parts),
}

/// The way from the object in braces to the part that the next item initialises: at each level,
/// an aggregate type and a position in it.
type Cursor = Vec<(Type, u32)>;

/// As [`Type::part`], but an array with no length yet has room for any position.
fn part_type(ty: &Type, position: u32) -> Option<&Type> {
    match ty {
        Type::Array(element, 0) if position < u32::MAX => Some(element),
        _ => ty.part(position),
    }
}

fn next_type(cursor: &Cursor) -> Option<Type> {
    cursor.last().and_then(|(ty, position)| part_type(ty, *position)).cloned()
}

/// The reference that the next item binds, if it is one.
fn next_reference(cursor: &Cursor) -> Option<Qualified> {
    let (Type::Struct(definition), position) = cursor.last()? else { return None };
    let member = definition.members().get(*position as usize)?;
    member.is_reference.then(|| Qualified::from_stored(&member.ty, true))
}

fn advance(cursor: &mut Cursor) {
    if let Some((ty, position)) = cursor.last_mut() {
        // A union takes one value.
        *position = if ty.is_union() { u32::MAX } else { position.saturating_add(1) };
    }
}

impl Checker<'_> {
    /// The value that an object starts with, or the pointer that a reference holds.
    pub(super) fn initialise(&mut self, declared: &Qualified, operand: Operand) -> Result<ExprId> {
        let value = match operand {
            Operand::Written(written) if declared.reference.is_none() => {
                return self.check_initialiser(&declared.ty, written);
            }
            Operand::Checked(value) if declared.reference.is_none() => {
                return self.convert_initial_value(&declared.ty, value);
            }
            Operand::Checked(value) => value,
            Operand::Written(written) => match &self.syntax.exprs[written].kind {
                Written::Parentheses(values) if values.len() == 1 => self.check_expr(values[0])?,
                Written::Braces(items) if items.len() == 1 && !declared.is_const => {
                    self.check_expr(items[0].value)?
                }
                Written::Braces(_) => self.check_initialiser(&declared.ty, written)?,
                _ => self.check_expr(written)?,
            },
        };
        self.bind_reference(value, declared)
    }

    /// `T(arguments)`
    pub(super) fn check_direct_initialiser(
        &mut self,
        ty: &Type,
        arguments: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        match (ty, arguments) {
            (Type::Struct(_), _) => self
                .check_operands(arguments)
                .and_then(|operands| self.construct(ty, &operands, span)),
            (Type::Array(..), []) => self.check_list(ty, &[], span),
            (_, []) => self.zero_value(ty, span),
            (_, &[value]) => {
                self.check_expr(value).and_then(|value| self.cast(value, ty.clone(), span))
            }
            (Type::Hls(_), &[string, radix]) => {
                let (string, radix) =
                    (self.check_expr(string)?, self.check_integer_constant(radix, "a radix")?);
                self.number_from_string(string, Some(radix), ty)
            }
            _ => Err(Error::at(span, format!("`{ty}` takes a single value"))),
        }
    }

    fn zero_value(&mut self, ty: &Type, span: Span) -> Result<ExprId> {
        if let Some(zero) = Constant::zero(ty) {
            return Ok(self.add(ExprKind::Constant(zero), ty.clone(), span));
        }
        let zero = self.add_integer(0, Type::INT, span);
        self.cast(zero, ty.clone(), span)
    }

    /// A value of type `ty`, from an expression or a list. An array with no length gets one.
    pub(super) fn check_initialiser(
        &mut self,
        ty: &Type,
        written: syntax::ExprId,
    ) -> Result<ExprId> {
        self.complete_instance(ty)?;
        let (items, span) = match &self.syntax.exprs[written] {
            Located { kind: Written::Braces(items), span } => (items, span),
            Located { kind: Written::Parentheses(arguments), span } => {
                return self.check_direct_initialiser(ty, arguments, *span);
            }
            _ => {
                return self
                    .check_expr(written)
                    .and_then(|value| self.convert_initial_value(ty, value));
            }
        };
        if self.has_constructors(ty) {
            let arguments: Vec<_> = items.iter().map(|item| item.value).collect();
            return with_stack(|| self.check_direct_initialiser(ty, &arguments, *span));
        }
        let is_aggregate = matches!(ty, Type::Array(..) | Type::Struct(_) | Type::Vector(..));
        with_stack(|| match items.as_slice() {
            [only] if only.designators.is_empty() && !is_aggregate => {
                self.check_initialiser(ty, only.value)
            }
            _ if is_aggregate => self.check_list(ty, items, *span),
            [] => self.zero_value(ty, *span),
            _ => Err(Error::at(*span, format!("`{ty}` takes a single value"))),
        })
    }

    fn string_for(&self, ty: &Type, value: ExprId) -> Option<Rc<[u8]>> {
        match (ty, &self.unit[value].kind) {
            (Type::Array(element, _), ExprKind::String(bytes)) if matches!(**element, Type::Int(int) if int.width == 8) => {
                Some(Rc::clone(bytes))
            }
            _ => None,
        }
    }

    fn convert_initial_value(&mut self, ty: &Type, value: ExprId) -> Result<ExprId> {
        let span = self.span(value);
        let Type::Array(element, length) = ty else { return self.convert(value, ty) };
        let bytes = self
            .string_for(ty, value)
            .ok_or_else(|| Error::at(span, "an array is initialised by a list in braces"))?;
        let length = if *length == 0 { bytes.len() as u32 + 1 } else { *length };
        if bytes.len() > length as usize {
            return Err(Error::at(span, format!("this string is too long for `{ty}`")));
        }
        let signed = element.format().is_some_and(|format| format.is_signed());
        let parts = (0..).zip(bytes.iter()).map(|(position, &byte)| {
            let value = if signed { i16::from(byte as i8) } else { byte.into() };
            (position, self.add_integer(value, Type::clone(element), span))
        });
        let parts = parts.collect();
        Ok(self.add(ExprKind::Aggregate(parts), Type::Array(Rc::clone(element), length), span))
    }

    fn check_list(&mut self, ty: &Type, items: &[ListItem], span: Span) -> Result<ExprId> {
        let (mut parts, mut cursor) = (Parts::new(), vec![(ty.clone(), 0)]);
        for ListItem { designators, value: item } in items {
            if !designators.is_empty() {
                cursor = self.follow_designators(ty, designators)?;
            }
            while cursor.len() > 1 && next_type(&cursor).is_none() {
                cursor.pop();
                advance(&mut cursor);
            }
            let item_span = self.syntax.span(*item);
            let excess =
                || Error::at(item_span, format!("there are more values than `{ty}` has room for"));
            let value = if matches!(self.syntax.exprs[*item].kind, Written::Braces(_)) {
                let target = next_type(&cursor).ok_or_else(excess)?;
                let declared = next_reference(&cursor).unwrap_or(target.into());
                self.initialise(&declared, Operand::Written(*item))?
            } else {
                let value = self.check_expr(*item)?;
                if items.len() == 1 && designators.is_empty() && self.is_whole_value(ty, value) {
                    return self.convert_initial_value(ty, value);
                }
                let mut target = next_type(&cursor).ok_or_else(excess)?;
                while matches!(target, Type::Array(..) | Type::Struct(_))
                    && !self.is_whole_value(&target, value)
                    && !self.has_constructors(&target)
                {
                    cursor.push((target, 0));
                    target = next_type(&cursor).ok_or_else(excess)?;
                }
                let declared = next_reference(&cursor).unwrap_or(target.into());
                self.initialise(&declared, Operand::Checked(value))?
            };
            self.record_at_cursor(&mut parts, &cursor, value)?;
            advance(&mut cursor);
        }
        let ty = match (ty, parts.last_key_value()) {
            (Type::Array(element, 0), Some((last, _))) => Type::Array(Rc::clone(element), last + 1),
            _ => ty.clone(),
        };
        self.require_complete(&ty, span)?;
        self.add_aggregate(parts, ty, span)
    }

    /// Whether a value is the whole of an aggregate, and not its first part.
    fn is_whole_value(&self, ty: &Type, value: ExprId) -> bool {
        self.ty(value) == ty && !matches!(ty, Type::Array(..))
            || self.string_for(ty, value).is_some()
    }

    fn follow_designators(&mut self, ty: &Type, designators: &[Designator]) -> Result<Cursor> {
        let (mut cursor, mut ty) = (Cursor::new(), ty.clone());
        for designator in designators {
            let (position, part) = match designator {
                Designator::Member(name) => {
                    for position in self.member_positions(&ty, name)? {
                        let part = ty.part(position as u32).cloned().unwrap_or(Type::Void);
                        cursor.push((std::mem::replace(&mut ty, part), position as u32));
                    }
                    continue;
                }
                Designator::Element(index) => {
                    let position = self.check_integer_constant(*index, "a designator")?;
                    let found = position
                        .to_u32()
                        .filter(|_| !matches!(ty, Type::Struct(_)))
                        .and_then(|at| Some((at, part_type(&ty, at)?.clone())));
                    found.ok_or_else(|| {
                        Error::at(
                            self.syntax.span(*index),
                            format!("`{ty}` has no element {position}"),
                        )
                    })?
                }
            };
            cursor.push((std::mem::replace(&mut ty, part), position));
        }
        Ok(cursor)
    }

    /// Records a value at the cursor. A later value replaces an earlier one.
    fn record_at_cursor(
        &self,
        mut parts: &mut Parts,
        cursor: &Cursor,
        value: ExprId,
    ) -> Result<()> {
        let Some(((innermost, last), outer)) = cursor.split_last() else { return Ok(()) };
        for (ty, position) in outer {
            if ty.is_union() {
                parts.retain(|other, _| other == position);
            }
            let part = parts.entry(*position).or_insert_with(|| Part::Open(Parts::new()));
            if let Part::Whole(whole) = *part
                && let ExprKind::Aggregate(written) = &self.unit[whole].kind
            {
                *part = Part::Open(
                    written
                        .iter()
                        .map(|&(position, value)| (position, Part::Whole(value)))
                        .collect(),
                );
            }
            let Part::Open(inner) = part else {
                return Err(Error::at(
                    self.span(value),
                    "this overrides a part of an object that was initialised whole",
                ));
            };
            parts = inner;
        }
        if innermost.is_union() {
            parts.clear();
        }
        parts.insert(*last, Part::Whole(value));
        Ok(())
    }

    fn add_aggregate(&mut self, parts: Parts, ty: Type, span: Span) -> Result<ExprId> {
        let mut values = Vec::new();
        for (position, part) in parts {
            match (part, ty.part(position)) {
                (Part::Whole(value), _) => values.push((position, value)),
                (Part::Open(inner), Some(part)) => values.push((
                    position,
                    with_stack(|| self.add_aggregate(inner, part.clone(), span))?,
                )),
                (Part::Open(_), None) => {}
            }
        }
        if self.needs_construction(&ty) && !ty.is_union() {
            self.rules.limits.check_expansion(ty.leaves(), span)?;
            values = match (self.add_omitted_parts(&values, &ty, None, span), self.scope_of(&ty)) {
                // A default initialiser that reads another member needs the object.
                (Err(_), Some(class)) if !self.is_fatal => {
                    return self.fill_with_defaults(class, &values, span);
                }
                (all, _) => all?,
            };
        }
        Ok(self.add(ExprKind::Aggregate(values), ty, span))
    }
}
