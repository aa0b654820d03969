//! The types of operations on tuples and arrays, and of selections, which take any type.

use super::context::{Typed, Typing};
use crate::frontend::xls::arguments::Operand;
use crate::frontend::xls::package::Action;
use crate::frontend::xls::types::{Kind, Type};
use crate::source::{Error, Result};

/// What the operands of a `sel`, a `one_hot_sel` or a `priority_sel` amount to.
struct Selection {
    selector_width: u64,
    /// How many there are, not counting a default.
    cases: u64,
    has_default: bool,
    /// The type that all cases share.
    of_type: Type,
}

impl Typing<'_, '_> {
    fn check_selection(&mut self) -> Result<Selection> {
        let [selector] = self.operands()?;
        let cases = self.take_operands("cases").ok_or_else(|| self.missing("cases"))?;
        let has_default = self.op != "one_hot_sel" && self.take_operands("default").is_some();
        let choices = &self.arguments.operands[1..];
        let first = choices.first().ok_or_else(|| self.error("needs at least one case"))?;
        choices.iter().try_for_each(|&choice| self.require_type(choice, first.of_type))?;
        Ok(Selection {
            selector_width: self.require_bits(selector)?,
            cases: cases.len() as u64,
            has_default,
            of_type: first.of_type,
        })
    }

    pub(super) fn select(&mut self) -> Typed {
        let Selection { selector_width: width, cases, has_default, of_type } =
            self.check_selection()?;
        let values = 1 << width.min(63);
        let fault = if cases > values {
            "has more cases than its selector has values"
        } else if cases == values && has_default {
            "has a case for every value of its selector, so it takes no default"
        } else if cases < values && !has_default {
            "needs a default, since its cases do not cover its selector"
        } else {
            return Ok((Action::Select, of_type));
        };
        Err(self
            .error(fault)
            .with_note(format!("the selector is bits[{width}], and the cases number {cases}")))
    }

    pub(super) fn select_by_bit(&mut self, action: Action) -> Typed {
        let Selection { selector_width: width, cases, of_type, .. } = self.check_selection()?;
        if width != cases {
            return Err(self.error(format_args!(
                "needs a case for each of its {width} selector bits, and is given {cases}"
            )));
        }
        Ok((action, of_type))
    }

    pub(super) fn gate(&mut self) -> Typed {
        let [condition, value] = self.operands()?;
        self.require_condition(condition).map(|()| (Action::Gate, value.of_type))
    }

    pub(super) fn tuple(&mut self) -> Typed {
        let members = self.arguments.operands.iter().map(|operand| operand.of_type).collect();
        Ok((Action::Aggregate, self.package.types.intern(Kind::Tuple(members), self.span)?))
    }

    pub(super) fn tuple_index(&mut self) -> Typed {
        let ([tuple], index) = (self.operands()?, self.take_size("index")?);
        let Kind::Tuple(members) = self.package.types.kind(tuple.of_type) else {
            return Err(self.wrong_operand(tuple, "a tuple"));
        };
        let member = usize::try_from(index).ok().and_then(|index| members.get(index));
        let missing =
            || self.error(format_args!("asks for member {index} of a tuple of {}", members.len()));
        Ok((Action::TupleIndex(index as u32), *member.ok_or_else(missing)?))
    }

    pub(super) fn array(&mut self) -> Typed {
        let operands = &self.arguments.operands;
        let element = match (
            operands.first(),
            self.declared.map(|declared| self.package.types.kind(declared)),
        ) {
            (Some(first), _) => first.of_type,
            (None, Some(&Kind::Array(element, _))) => element,
            (None, _) => return Err(self.error("of no elements needs an array type on its node")),
        };
        operands.iter().try_for_each(|&operand| self.require_type(operand, element))?;
        Ok((
            Action::Aggregate,
            self.package.types.array(element, operands.len() as u64, self.span)?,
        ))
    }

    /// The element type and the length of an operand that must be an array.
    pub(super) fn require_array(&self, operand: Operand) -> Result<(Type, u64)> {
        match *self.package.types.kind(operand.of_type) {
            Kind::Array(element, count) => Ok((element, count.into())),
            _ => Err(self.wrong_operand(operand, "an array")),
        }
    }

    /// The type that some indices reach in an array.
    fn type_at_indices(&self, array: Operand, indices: &[Operand]) -> Result<Type> {
        let mut reached = array.of_type;
        for (place, &index) in indices.iter().enumerate() {
            self.require_bits(index)?;
            reached = match *self.package.types.kind(reached) {
                Kind::Array(_, 0) => {
                    return Err(Error::at(index.span, "an empty array has no element to index"));
                }
                Kind::Array(element, _) => element,
                _ if place == 0 => return Err(self.wrong_operand(array, "an array")),
                _ => {
                    return Err(Error::at(
                        index.span,
                        "there are more indices than the array has dimensions",
                    ));
                }
            };
        }
        Ok(reached)
    }

    pub(super) fn array_index(&mut self) -> Typed {
        if self.arguments.operands.len() != 2 {
            let [_] = self.operands()?;
            self.take_operands("indices").ok_or_else(|| self.missing("indices"))?;
        }
        let in_bounds = self.take_flag("assumed_in_bounds").unwrap_or(false);
        let operands = &self.arguments.operands;
        Ok((Action::ArrayIndex { in_bounds }, self.type_at_indices(operands[0], &operands[1..])?))
    }

    pub(super) fn array_update(&mut self) -> Typed {
        if self.arguments.operands.len() == 3 {
            // In 2020 the index came before the element.
            self.arguments.operands.swap(1, 2);
        } else {
            let [_, _] = self.operands()?;
            self.take_operands("indices").ok_or_else(|| self.missing("indices"))?;
        }
        let in_bounds = self.take_flag("assumed_in_bounds").unwrap_or(false);
        let operands = &self.arguments.operands;
        self.require_type(operands[1], self.type_at_indices(operands[0], &operands[2..])?)?;
        Ok((Action::ArrayUpdate { in_bounds }, operands[0].of_type))
    }

    pub(super) fn array_concat(&mut self) -> Typed {
        let (element, _) = self.require_array(self.first_operand()?)?;
        let mut total = 0;
        for &operand in &self.arguments.operands {
            match self.require_array(operand)? {
                (same, count) if same == element => total += count,
                _ => {
                    return Err(self.wrong_operand(
                        operand,
                        &format!("an array of {}", self.package.types.describe(element)),
                    ));
                }
            }
        }
        Ok((Action::ArrayConcat, self.package.types.array(element, total, self.span)?))
    }

    pub(super) fn array_slice(&mut self) -> Typed {
        let [array, start] = self.operands()?;
        let (element, count) = (self.type_at_indices(array, &[start])?, self.take_size("width")?);
        Ok((Action::ArraySlice, self.package.types.array(element, count, self.span)?))
    }
}
