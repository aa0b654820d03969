//! Calls, which are inlined.

use itertools::Itertools;

use super::cell::Value;
use super::context::{Frame, Jump, Kind, Lowering, Referent};
use crate::c::tree::{ExprId, FunctionId, StmtId};
use crate::c::types::Type;
use crate::source::{Error, Result, Span};

/// Up to this depth, a recursive call is left out if no input reaches it.
const MAX_QUESTIONED_DEPTH: usize = 80;

impl Lowering<'_> {
    pub(super) fn call_pointer(
        &mut self,
        callee: ExprId,
        arguments: &[ExprId],
        result: &Type,
        span: Span,
    ) -> Result<Value> {
        let (unit, pointer, values) =
            (self.unit, self.lower_pointer(callee)?, self.lower_values(arguments)?);
        let is_like =
            |a: &Type, b: &Type| a == b || matches!((a, b), (Type::Pointer(_), Type::Pointer(_)));
        let mut visit = |this: &mut Self, referent: Referent| {
            let Referent::Function(id) = referent else {
                this.fault_here(span, || {
                    "this pointer is called, but points to no function".into()
                })?;
                return this.zero_value(result, span);
            };
            let parameters = &unit[id].parameters;
            let takes_arguments = parameters.len() == arguments.len()
                && parameters.iter().zip(arguments).all(|(&parameter, &argument)| {
                    is_like(&unit[parameter].ty, &unit[argument].ty)
                });
            if !takes_arguments || !is_like(&unit[id].result, result) {
                return Err(Error::at(
                    span,
                    format!("`{}` is called through a pointer of another type", unit[id].name),
                ));
            }
            this.inline_call(id, &values, span)
        };
        self.visit_referents(pointer, span, &mut visit, &Self::choose_value)
    }

    fn body_of(&self, id: FunctionId, span: Span) -> Result<StmtId> {
        let function = &self.unit[id];
        match (&function.fault, function.body) {
            (Some(fault), _) if function.is_library => {
                Err(Error::at(span, format!("in `{}`: {}", function.name, fault.message())))
            }
            (Some(fault), _) => Err(fault.clone()),
            (None, Some(body)) => Ok(body),
            (None, None) if function.is_library => {
                Err(Error::at(span, format!("`{}` cannot become hardware", function.name)))
            }
            (None, None) => {
                Err(Error::at(span, format!("`{}` is declared, but never defined", function.name)))
            }
        }
    }

    /// The error of a limit, as one of recursion if that is what reached it.
    fn explain_depth(&self, error: Error, id: FunctionId, span: Span) -> Error {
        let Some(last) = self.frames.iter().rposition(|frame| frame.function == id) else {
            return error;
        };
        let cycle = self.frames[last..]
            .iter()
            .map(|frame| frame.function)
            .chain([id])
            .map(|id| &self.unit[id].name)
            .join(" -> ");
        Error::at(span, format!("this recursion has no depth that constants decide: {cycle}"))
            .with_note(error.message())
    }

    pub(super) fn inline_call(
        &mut self,
        id: FunctionId,
        arguments: &[Value],
        span: Span,
    ) -> Result<Value> {
        let (function, limits, body) =
            (&self.unit[id], &self.rules.limits, self.body_of(id, span)?);
        // Two functions may call each other for opposite signs of an argument, and go no deeper.
        if self.frames.len() < MAX_QUESTIONED_DEPTH
            && self.frames.iter().any(|frame| frame.function == id)
        {
            let always = self.builder.ones(1);
            if self.is_impossible_here(always) {
                return self.zero_value(&function.result, span);
            }
        }
        self.calls_made += 1;
        let within = limits
            .check_expansion(self.calls_made, span)
            .and_then(|()| limits.check_nesting(self.frames.len(), span));
        within.map_err(|error| self.explain_depth(error, id, span))?;
        self.in_scope(|this| {
            let result = this.allocate("", &function.result, Kind::Automatic, span)?;
            this.frames.push(Frame {
                function: id,
                result,
                blamed: function.is_library.then_some(span),
            });
            this.run_region(Jump::Return, |this| {
                this.in_scope(|this| this.run_body(id, body, arguments, span))
            })?;
            this.frames.pop();
            let value = this.contents(result);
            if !this.frames.is_empty()
                && !function.name.starts_with("operator")
                && !function.name.starts_with('(')
            {
                this.name_after(&function.name, &value);
            }
            Ok(value)
        })
    }

    fn run_body(
        &mut self,
        id: FunctionId,
        body: StmtId,
        arguments: &[Value],
        span: Span,
    ) -> Result<()> {
        let function = &self.unit[id];
        let fits = |ty: &Type, value: &Value| ty.leaves() == value.len() as u64;
        if function.parameters.len() > arguments.len()
            || !function
                .parameters
                .iter()
                .zip(arguments)
                .all(|(&parameter, value)| fits(&self.unit[parameter].ty, value))
        {
            return Err(Error::at(
                span,
                format!(
                    "`{}` is defined with other parameters than this call gives",
                    function.name
                ),
            ));
        }
        for (&parameter, value) in function.parameters.iter().zip(arguments) {
            let object = self.declare(parameter, span)?;
            self.fill(object, value);
        }
        self.run_statement(body)?;
        if let Some(stray) =
            self.exits[self.outer_exits..].iter().find(|exit| matches!(exit.jump, Jump::Goto(_)))
        {
            return Err(Error::at(
                stray.span,
                "a `goto` into a loop, a `switch` or an expression is not supported",
            ));
        }
        // Only falling off the end on every path is certain to be a mistake.
        if function.result.leaves() > 0 && self.is_reached() && &*function.name != "main" {
            self.fault_here(function.span, || {
                format!("`{}` ends without returning a value", function.name)
            })?;
        }
        Ok(())
    }
}
