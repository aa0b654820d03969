//! Initialisers: lists in braces, with designators and with inner braces left out, and strings.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_traits::ToPrimitive;

use super::Checker;
use crate::c::syntax::{self, Designator, Expr as Written};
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

fn advance(cursor: &mut Cursor) {
    if let Some((_, position)) = cursor.last_mut() {
        *position = position.saturating_add(1);
    }
}

impl Checker<'_> {
    /// A value of type `ty`, from an expression or a list. An array with no length gets one.
    pub(super) fn initialiser(&mut self, ty: &Type, written: syntax::ExprId) -> Result<ExprId> {
        let (Written::Braces(items), span) = &self.syntax.exprs[written] else {
            let value = self.expr(written)?;
            return self.initial_value(ty, value);
        };
        let is_aggregate = matches!(ty, Type::Array(..) | Type::Struct(_) | Type::Vector(..));
        with_stack(|| match items.as_slice() {
            [(designators, only)] if designators.is_empty() && !is_aggregate => {
                self.initialiser(ty, *only)
            }
            _ if is_aggregate => self.list(ty, items, *span),
            [] if matches!(ty, Type::Pointer(_)) => Ok(self.add(ExprKind::Null, ty.clone(), *span)),
            [] if ty.is_arithmetic() => Ok(match Constant::zero(ty) {
                Some(zero) => self.add(ExprKind::Constant(zero), ty.clone(), *span),
                None => {
                    let zero = self.add_integer(0, Type::INT, *span);
                    self.coerce(zero, ty)
                }
            }),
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

    fn initial_value(&mut self, ty: &Type, value: ExprId) -> Result<ExprId> {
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
            (
                position,
                self.add_integer(
                    if signed { i16::from(byte as i8) } else { byte.into() },
                    Type::clone(element),
                    span,
                ),
            )
        });
        let parts = parts.collect();
        Ok(self.add(ExprKind::Aggregate(parts), Type::Array(Rc::clone(element), length), span))
    }

    fn list(
        &mut self,
        ty: &Type,
        items: &[(Vec<Designator>, syntax::ExprId)],
        span: Span,
    ) -> Result<ExprId> {
        let (mut parts, mut cursor) = (Parts::new(), vec![(ty.clone(), 0)]);
        for (designators, item) in items {
            if !designators.is_empty() {
                cursor = self.designated(ty, designators)?;
            }
            while cursor.len() > 1 && next_type(&cursor).is_none() {
                cursor.pop();
                advance(&mut cursor);
            }
            let item_span = self.syntax.span(*item);
            let excess =
                || Error::at(item_span, format!("there are more values than `{ty}` has room for"));
            let value = if matches!(self.syntax.exprs[*item].0, Written::Braces(_)) {
                self.initialiser(&next_type(&cursor).ok_or_else(excess)?, *item)?
            } else {
                let value = self.expr(*item)?;
                if items.len() == 1 && designators.is_empty() && self.fills(ty, value) {
                    return self.initial_value(ty, value);
                }
                let mut target = next_type(&cursor).ok_or_else(excess)?;
                while matches!(target, Type::Array(..) | Type::Struct(_))
                    && !self.fills(&target, value)
                {
                    cursor.push((target, 0));
                    target = next_type(&cursor).ok_or_else(excess)?;
                }
                self.initial_value(&target, value)?
            };
            self.place(&mut parts, &cursor, value)?;
            advance(&mut cursor);
        }
        let ty = match (ty, parts.last_key_value()) {
            (Type::Array(element, 0), Some((last, _))) => Type::Array(Rc::clone(element), last + 1),
            _ => ty.clone(),
        };
        self.require_complete(&ty, span)?;
        Ok(self.aggregate(parts, ty, span))
    }

    /// Whether a value is the whole of an aggregate, and not its first part.
    fn fills(&self, ty: &Type, value: ExprId) -> bool {
        self.ty(value) == ty && !matches!(ty, Type::Array(..))
            || self.string_for(ty, value).is_some()
    }

    fn designated(&mut self, ty: &Type, designators: &[Designator]) -> Result<Cursor> {
        let (mut cursor, mut ty) = (Cursor::new(), ty.clone());
        for designator in designators {
            let (position, part) = match designator {
                Designator::Member(name) => {
                    self.find_member(&ty, name).map(|(position, part)| (position as u32, part))?
                }
                Designator::Element(index) => {
                    let position = self.integer_constant(*index, "a designator")?;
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
    fn place(&self, mut parts: &mut Parts, cursor: &Cursor, value: ExprId) -> Result<()> {
        let Some(((_, last), outer)) = cursor.split_last() else { return Ok(()) };
        for (_, position) in outer {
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
        parts.insert(*last, Part::Whole(value));
        Ok(())
    }

    fn aggregate(&mut self, parts: Parts, ty: Type, span: Span) -> ExprId {
        let parts = parts.into_iter().filter_map(|(position, part)| {
            let value = match part {
                Part::Whole(value) => value,
                Part::Open(inner) => with_stack(|| {
                    ty.part(position).map(|part| self.aggregate(inner, part.clone(), span))
                })?,
            };
            Some((position, value))
        });
        let parts = parts.collect();
        self.add(ExprKind::Aggregate(parts), ty, span)
    }
}
