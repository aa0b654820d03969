//! Calls: of the program's functions, through pointers, of an extension's, and of `printf`.

use std::rc::Rc;

use itertools::Itertools;

use super::Checker;
use super::symbols::{Operand, Qualified, Symbol};
use crate::c::syntax::{self, CONSTRUCTOR, Expr as Written, Located, Name, Path};
use crate::c::tree::{ExprId, ExprKind, FunctionId};
use crate::c::types::{FunctionType, Type};
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    pub fn check_operand(&mut self, written: syntax::ExprId) -> Result<Operand> {
        if matches!(self.syntax.exprs[written].kind, Written::Braces(_)) {
            Ok(Operand::Written(written))
        } else {
            self.check_expr(written).map(Operand::Checked)
        }
    }

    pub fn check_operands(&mut self, written: &[syntax::ExprId]) -> Result<Vec<Operand>> {
        written.iter().map(|&operand| self.check_operand(operand)).collect()
    }

    pub fn check_call(
        &mut self,
        callee: syntax::ExprId,
        arguments: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        let Located { kind: written, span: callee_span } = &self.syntax.exprs[callee];
        let callee = match written {
            Written::Name(path) => match self.resolve_path(path)? {
                Some(Symbol::Functions(overloads)) => {
                    let operands = self.check_operands(arguments)?;
                    return self.call_overloads(path, overloads, None, &operands, span);
                }
                Some(Symbol::Type(ty)) => {
                    return self.check_direct_initialiser(&ty.ty, arguments, span);
                }
                Some(symbol) => self.symbol_value(symbol, path, *callee_span)?,
                None => return self.call_undeclared(path, arguments, span),
            },
            Written::Member(object, path) => {
                let object = self.check_expr(*object)?;
                if let Type::Hls(number) = *self.ty(object) {
                    return self.call_number_method(object, number, &path.last, arguments, span);
                } else if let Some(Symbol::Functions(overloads)) =
                    self.find_member_symbol(object, path)?
                {
                    let operands = self.check_operands(arguments)?;
                    return self.call_overloads(path, overloads, Some(object), &operands, span);
                }
                self.check_member(object, path, *callee_span)?
            }
            _ => self.check_expr(callee)?,
        };
        self.call_value(callee, arguments, span)
    }

    fn call_value(
        &mut self,
        callee: ExprId,
        written: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        if matches!(self.ty(callee), Type::Hls(_)) {
            return self.select_range(callee, written, span);
        }
        let operands = self.check_operands(written)?;
        if let Some(call) = self.call_overloaded_operator("()", callee, &operands, span)? {
            return Ok(call);
        }
        let function = match self.ty(callee) {
            Type::Pointer(pointee) => Some(&pointee.ty),
            _ => None,
        };
        let Some(Type::Function(function)) = function.cloned() else {
            return Err(Error::at(
                self.span(callee),
                format!("this is `{}`, not a function", self.ty(callee)),
            ));
        };
        if function.parameters.len() != operands.len() {
            let (wanted, given) = (function.parameters.len(), operands.len());
            return Err(Error::at(
                span,
                format!("this function takes {wanted} arguments, not {given}"),
            ));
        }
        let parameters = function
            .parameters
            .iter()
            .zip(&function.references)
            .map(|(ty, &is_reference)| Qualified::from_stored(ty, is_reference));
        let arguments = parameters
            .zip(operands)
            .map(|(parameter, operand)| self.initialise(&parameter, operand))
            .try_collect()?;
        let call =
            self.add(ExprKind::CallPointer(callee, arguments), function.result.clone(), span);
        if function.references.last() == Some(&true) {
            self.dereference(call, span)
        } else {
            Ok(call)
        }
    }

    /// The arguments of a call, converted and with the defaults. A method's object is not one.
    pub fn arguments_for(
        &mut self,
        id: FunctionId,
        operands: &[Operand],
        span: Span,
    ) -> Result<Vec<ExprId>> {
        let info = &self.functions[id];
        let (parameters, defaults, scope) =
            (info.heading.parameters.clone(), info.defaults.clone(), info.scope);
        if !self.accepts_argument_count(id, operands.len()) {
            let function = &self.unit[id];
            let name = if &*function.name == CONSTRUCTOR {
                "the constructor".into()
            } else {
                format!("`{}`", function.name)
            };
            let error = Error::at(
                span,
                format!("{name} takes {} arguments, not {}", parameters.len(), operands.len()),
            );
            return Err(if function.is_library {
                error
            } else {
                error.with_note_at(function.span, "it is declared here")
            });
        }
        let mut arguments: Vec<_> = parameters
            .iter()
            .zip(operands)
            .map(|(parameter, &operand)| self.initialise(parameter, operand))
            .try_collect()?;
        for (parameter, default) in parameters.iter().zip(defaults).skip(operands.len()) {
            let default = default
                .map(Operand::Written)
                .ok_or_else(|| Error::at(span, "an argument is missing"))?;
            // A default may call its own function, and so need itself.
            arguments.push(self.in_instantiation(span, |this| {
                this.in_scope(scope, |this| this.initialise(parameter, default))
            })?);
        }
        for &extra in operands.iter().skip(parameters.len()) {
            let value = self.finish_operand(extra)?;
            arguments.push(self.decay(value));
        }
        self.request_body(id, span)?;
        Ok(arguments)
    }

    /// The expression of an operand. A list in braces is an error here.
    pub fn finish_operand(&mut self, operand: Operand) -> Result<ExprId> {
        match operand {
            Operand::Checked(value) => Ok(value),
            Operand::Written(written) => self.check_expr(written),
        }
    }

    pub fn accepts_argument_count(&self, id: FunctionId, count: usize) -> bool {
        let info = &self.functions[id];
        info.defaults
            .get(count..)
            .map_or(info.heading.is_variadic, |rest| rest.iter().all(Option::is_some))
    }

    pub fn call_function(
        &mut self,
        id: FunctionId,
        object: Option<ExprId>,
        operands: &[Operand],
        span: Span,
    ) -> Result<ExprId> {
        let mut arguments = self.arguments_for(id, operands, span)?;
        if self.functions[id].heading.this.is_some() {
            arguments.insert(0, self.this_argument(id, object, span)?);
        }
        let result = self.result_of(id, span)?;
        self.complete_instance(&result.ty)?;
        let call = self.add(ExprKind::Call(id, arguments), result.stored(), span);
        if result.reference.is_some() { self.dereference(call, span) } else { Ok(call) }
    }

    fn result_of(&self, id: FunctionId, span: Span) -> Result<Qualified> {
        let function = &self.unit[id];
        self.functions[id].heading.result.clone().ok_or_else(|| {
            let message = format!("`{}` is used before its `auto` result is known", function.name);
            function.fault.clone().unwrap_or_else(|| Error::at(span, message))
        })
    }

    pub fn function_address(&mut self, id: FunctionId, span: Span) -> Result<ExprId> {
        self.request_body(id, span)?;
        let heading = &self.functions[id].heading;
        if heading.this.is_some() {
            return Err(Error::at(span, "pointers to methods are not supported"));
        }
        let ty = Self::function_type(&heading.parameters, &self.result_of(id, span)?);
        Ok(self.add(ExprKind::FunctionAddress(id), Type::pointer_to(ty, false), span))
    }

    pub fn function_type(parameters: &[Qualified], result: &Qualified) -> Type {
        Type::Function(Rc::new(FunctionType {
            parameters: parameters.iter().map(Qualified::stored).collect(),
            result: result.stored(),
            references: parameters
                .iter()
                .chain([result])
                .map(|part| part.reference.is_some())
                .collect(),
        }))
    }

    fn call_undeclared(
        &mut self,
        path: &Path,
        written: &[syntax::ExprId],
        span: Span,
    ) -> Result<ExprId> {
        let name: &Name = path.name();
        let (mut arguments, mut with_effects) = (Vec::new(), Vec::new());
        for &argument in written {
            let effects = self.effects;
            let argument = self.check_value(argument)?;
            arguments.push(argument);
            with_effects.extend((self.effects > effects).then_some(argument));
        }
        let types = arguments.iter().map(|&argument| self.ty(argument).clone()).collect_vec();
        let operands = arguments.iter().copied().map(Operand::Checked).collect_vec();
        if let Some(answer) = self.extension.builtin(&name.text, &types) {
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
        } else if &*name.text == "printf" {
            self.check_format(&arguments, span)?;
            Ok(self.add(ExprKind::Print(with_effects), Type::Void, span))
        } else if let Some(builtin) = name.text.strip_prefix("__builtin_") {
            self.call_builtin(builtin, &arguments, span)
        } else if !path.is_qualified() && !self.associated_overloads(name, &operands)?.is_empty() {
            self.call_overloads(path, Vec::new(), None, &operands, span)
        } else {
            Err(self.undeclared_error(name))
        }
    }
}
