//! Calls of the program's functions, of an extension's, and of `printf`.

use std::rc::Rc;

use itertools::Itertools;

use super::{Checker, Qualified, Symbol};
use crate::c::syntax::{self, Name};
use crate::c::tree::{ExprId, ExprKind, FunctionId};
use crate::c::types::Type;
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        match self.symbols.get(&name.text) {
            Some(&Symbol::Function(function)) => self.call_function(function, arguments, span),
            Some(_) => Err(Error::at(name.span, format!("`{}` is not a function", name.text))),
            None => self.call_undeclared(name, arguments, span),
        }
    }

    fn call_function(
        &mut self,
        id: FunctionId,
        written: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        let function = &self.unit[id];
        let (parameters, result) = (function.parameters.clone(), function.result.clone());
        if parameters.len() != written.len() {
            let message = format!(
                "`{}` takes {} arguments, not {}",
                function.name,
                parameters.len(),
                written.len()
            );
            return Err(Error::at(span, message).with_note_at(function.span, "it is declared here"));
        }
        let arguments = parameters.iter().zip(written).map(|(parameter, &argument)| {
            match self.unit[*parameter].ty.clone() {
                Type::Pointer(target) if self.references.contains(parameter) => self.reference_to(
                    argument,
                    &Qualified { ty: target.ty.clone(), is_const: target.is_const },
                ),
                ty => self.initialiser(&ty, argument),
            }
        });
        let arguments = arguments.try_collect()?;
        Ok(self.add(ExprKind::Call(id, arguments), result, span))
    }

    fn call_undeclared(
        &mut self,
        name: &Name,
        written: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        let (mut arguments, mut with_effects) = (Vec::new(), Vec::new());
        for &argument in written {
            let effects = self.effects;
            let argument = self.value(argument)?;
            arguments.push(argument);
            with_effects.extend((self.effects > effects).then_some(argument));
        }
        let types = arguments.iter().map(|&argument| self.ty(argument).clone()).collect_vec();
        match self.extension.builtin(&name.text, &types) {
            Some(answer) => {
                let signature = answer.map_err(|fault| Error::at(span, fault))?;
                let arguments = arguments
                    .iter()
                    .zip(&signature.parameters)
                    .map(|(&argument, ty)| self.convert(argument, ty))
                    .try_collect()?;
                Ok(self.add(
                    ExprKind::Builtin { name: Rc::clone(&name.text), arguments },
                    signature.result,
                    span,
                ))
            }
            None if &*name.text == "printf" => {
                self.check_format(&arguments, span)?;
                Ok(self.add(ExprKind::Print(with_effects), Type::Void, span))
            }
            None => {
                Err(Error::at(name.span, format!("the function `{}` is not declared", name.text)))
            }
        }
    }
}
