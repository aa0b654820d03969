//! The types of operations that apply a function.

use super::context::{Typed, Typing};
use crate::frontend::xls::arguments::{Argument, Operand};
use crate::frontend::xls::package::{Action, FunctionId};
use crate::frontend::xls::types::{Kind, Type};
use crate::source::{Error, Result};

impl Typing<'_, '_> {
    /// Checks the arguments of a call after the first `skipped`, and returns the result's type.
    fn check_call(&self, callee: FunctionId, skipped: usize, given: &[Operand]) -> Result<Type> {
        let function = &self.package.functions[callee];
        let checked = if function.parameter_count == skipped + given.len() {
            let mut pairs = given.iter().zip(function.parameters().skip(skipped));
            pairs
                .try_for_each(|(&operand, parameter)| self.require_type(operand, parameter.of_type))
        } else {
            let (name, count) = (function.name, function.parameter_count);
            Err(self.error(format_args!(
                "passes {} arguments to `{name}`, which takes {count}",
                skipped + given.len()
            )))
        };
        checked.map_err(|error| self.note_callee(error, callee))?;
        Ok(function.result_type())
    }

    fn note_callee(&self, error: Error, callee: FunctionId) -> Error {
        error.with_note_at(self.package.functions[callee].span, "the function is defined here")
    }

    pub(super) fn invoke(&mut self) -> Typed {
        let callee = self.take_callee("to_apply")?;
        Ok((Action::Invoke(callee), self.check_call(callee, 0, &self.arguments.operands)?))
    }

    pub(super) fn map(&mut self) -> Typed {
        let ([array], callee) = (self.operands()?, self.take_callee("to_apply")?);
        let (element, count) = self.require_array(array)?;
        let result = self.check_call(callee, 0, &[Operand { of_type: element, ..array }])?;
        Ok((Action::Map(callee), self.package.types.array(result, count, self.span)?))
    }

    /// The body of a loop that carries `initial`, and the width of its index.
    fn check_loop_body(&mut self, initial: Operand) -> Result<(FunctionId, u32)> {
        let body = self.take_callee("body")?;
        let given =
            [vec![initial], self.take_operands("invariant_args").unwrap_or_default()].concat();
        let (result, types) = (self.check_call(body, 1, &given)?, &self.package.types);
        let index =
            self.package.functions[body].parameters().next().map(|index| types.kind(index.of_type));
        let error = match index {
            Some(&Kind::Bits(width)) if result == initial.of_type => return Ok((body, width)),
            Some(Kind::Bits(_)) => {
                let [carried, returned] = [initial.of_type, result].map(|of| types.describe(of));
                self.error(format_args!("carries {carried}, but its body returns {returned}"))
            }
            _ => self.error("needs a body whose first parameter, the index, is bits"),
        };
        Err(self.note_callee(error, body))
    }

    pub(super) fn counted_for(&mut self) -> Typed {
        let ([initial], trips) = (self.operands()?, self.take_size("trip_count")?);
        let stride = if let Some((Argument::Integer(stride), _)) = self.take_keyword("stride") {
            stride
        } else {
            1
        };
        let (body, width) = self.check_loop_body(initial)?;
        let last = u128::from(trips.saturating_sub(1)) * u128::from(stride.unsigned_abs());
        if last.checked_shr(width).is_some_and(|beyond| beyond > 0) {
            let error = self.error(format_args!(
                "counts to {last}, which does not fit its body's index of {width} bits"
            ));
            return Err(self.note_callee(error, body));
        }
        Ok((Action::CountedFor { body, trips, stride }, initial.of_type))
    }

    pub(super) fn dynamic_for(&mut self) -> Typed {
        let [initial, trips, stride] = self.operands()?;
        self.require_bits(trips).and(self.require_bits(stride))?;
        let (body, _) = self.check_loop_body(initial)?;
        Ok((Action::DynamicFor(body), initial.of_type))
    }
}
