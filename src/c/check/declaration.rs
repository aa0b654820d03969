//! Declarations of variables, functions and type names.

use std::rc::Rc;

use itertools::Itertools;
use num_traits::Zero;

use super::{Checker, Qualified, Symbol};
use crate::c::constant::evaluate;
use crate::c::syntax::{
    self, BaseType, Declaration, Declarator, Derivation, Item, Name, Specifiers, TypeName,
};
use crate::c::tree::{
    ExprId, Function, FunctionId, Stmt, StmtId, StmtKind, Storage, Variable, VariableId,
};
use crate::c::types::Type;
use crate::source::{Error, Result};

fn name_of(declarator: &Declarator) -> Name {
    declarator.name.clone().unwrap_or_else(|| Name { text: "".into(), span: declarator.span })
}

/// The derivations before a final `&`, and whether there is one.
fn split_reference(declarator: &Declarator) -> (&[Derivation], bool) {
    match declarator.derivations.as_slice() {
        [rest @ .., Derivation::Reference] => (rest, true),
        all => (all, false),
    }
}

impl<'a> Checker<'a> {
    /// Checks an item. Its automatic variables add statements to `block`.
    pub(super) fn item(&mut self, item: &'a Item, block: &mut Vec<StmtId>) -> Result<()> {
        match item {
            Item::Declaration(declaration) => self.declaration(declaration, block),
            Item::Function { head, body } => self.function_definition(head, body),
            Item::Alias { name, parameters: Some(parameters), ty } => {
                self.declare(name, Symbol::Template(parameters, *ty))
            }
            Item::Alias { name, parameters: None, ty } => {
                let ty = self.aliased(*ty)?;
                self.declare(name, Symbol::Type(ty))
            }
            Item::StaticAssert { condition, message } => {
                let test = self.condition(*condition)?;
                if !self.evaluate_integer(test, "a static assertion")?.is_zero() {
                    return Ok(());
                }
                let reason =
                    message.as_ref().map_or(String::new(), |message| format!(": {message}"));
                Err(Error::at(
                    self.syntax.span(*condition),
                    format!("static assertion failed{reason}"),
                ))
            }
        }
    }

    fn declaration(&mut self, declaration: &'a Declaration, block: &mut Vec<StmtId>) -> Result<()> {
        let specifiers = &declaration.specifiers;
        let is_auto = matches!(specifiers.base, Some(BaseType::Auto))
            && specifiers.words.is_empty()
            && !specifiers.is_typedef;
        let base = (!is_auto).then(|| self.specified(specifiers)).transpose()?;
        for (declarator, initialiser) in &declaration.declarators {
            let is_function =
                matches!(declarator.derivations.last(), Some(Derivation::Function { .. }));
            match (base.clone(), initialiser) {
                (Some(base), None) if specifiers.is_typedef => {
                    let ty = self.defined_type(base, specifiers, declarator)?;
                    self.declare(&name_of(declarator), Symbol::Type(ty))?;
                }
                // `printf` is built in; no other variadic function is supported.
                (Some(_), None) if is_function && &*name_of(declarator).text == "printf" => {}
                (Some(base), None) if is_function => {
                    drop(self.function(base, specifiers, declarator)?)
                }
                _ if specifiers.is_typedef || is_function => {
                    return Err(Error::at(
                        declarator.span,
                        "only a variable can have an initialiser",
                    ));
                }
                (base, _) => {
                    block.extend(self.variable(base, specifiers, declarator, *initialiser)?)
                }
            }
        }
        Ok(())
    }

    fn new_variable(
        &mut self,
        name: &Name,
        declared: Qualified,
        is_reference: bool,
        storage: Storage,
    ) -> VariableId {
        let Qualified { ty, is_const } = declared;
        let variable = self.unit.variables.push(Variable {
            name: Rc::clone(&name.text),
            span: name.span,
            ty: if is_reference { Type::pointer_to(ty, is_const) } else { ty },
            is_const: is_const || is_reference,
            storage,
            initialiser: None,
            constant: None,
            array_length: None,
            local_memory: false,
        });
        if is_reference {
            self.references.insert(variable);
        }
        variable
    }

    /// Declares a variable; `base` is `None` for `auto`. An automatic variable needs a statement.
    fn variable(
        &mut self,
        base: Option<Qualified>,
        specifiers: &Specifiers,
        declarator: &Declarator,
        initialiser: Option<syntax::ExprId>,
    ) -> Result<Option<StmtId>> {
        self.refuse_ap_int(specifiers, declarator)?;
        let (name, (derivations, is_reference)) =
            (name_of(declarator), split_reference(declarator));
        let (mut declared, deduced_from) = match base {
            Some(base) => (self.derive(base, derivations, name.span)?, None),
            None => self
                .deduce(specifiers, declarator, initialiser)
                .map(|(ty, value)| (ty, Some(value)))?,
        };
        declared.is_const |= specifiers.is_constexpr;
        let storage = match initialiser {
            None if is_reference => {
                return Err(Error::at(name.span, "a reference needs an initialiser"));
            }
            None if specifiers.is_extern => Storage::External,
            _ if specifiers.is_static || self.symbols.is_file_scope() => Storage::Static,
            _ => Storage::Automatic,
        };
        let Some(id) = self.variable_named(&name, declared.clone(), is_reference, storage)? else {
            return Ok(None);
        };
        let value = match (deduced_from, initialiser) {
            (Some(value), _) if is_reference => Some(self.bind_reference(value, &declared)?),
            (None, Some(written)) if is_reference => Some(self.reference_to(written, &declared)?),
            (None, Some(written)) => Some(self.initialiser(&declared.ty, written)?),
            _ => deduced_from,
        };
        let is_known = declared.is_const && declared.ty.is_arithmetic() && !is_reference;
        let constant =
            value.filter(|_| is_known).map(|value| evaluate(&self.unit, self.rules, value));
        let constant = if specifiers.is_constexpr {
            constant.transpose()?
        } else {
            constant.and_then(Result::ok)
        };
        // The initialiser gives `T name[]` its length.
        let ty = value.map_or(&self.unit[id].ty, |value| self.ty(value)).clone();
        if storage != Storage::External {
            self.require_complete(&ty, name.span)?;
        }
        let variable = &mut self.unit.variables[id];
        (variable.ty, variable.initialiser, variable.constant) = (ty, value, constant);
        // In `__local T *p` the qualifier is about what `p` points to.
        variable.local_memory = specifiers.local_memory
            && !derivations.iter().any(|step| matches!(step, Derivation::Pointer { .. }));
        Ok((storage == Storage::Automatic)
            .then(|| self.unit.stmts.push(Stmt { kind: StmtKind::Declare(id), span: name.span })))
    }

    /// A new variable, or the one that an earlier `extern` announced. `None` if this declaration
    /// is an `extern` of a known variable.
    fn variable_named(
        &mut self,
        name: &Name,
        declared: Qualified,
        is_reference: bool,
        storage: Storage,
    ) -> Result<Option<VariableId>> {
        let earlier = if storage == Storage::External {
            self.symbols.get_file(&name.text)
        } else {
            self.symbols.get_innermost(&name.text)
        };
        if let Some(&Symbol::Variable(id)) = earlier {
            let old = &self.unit[id];
            let agree = match (&old.ty, &declared.ty) {
                (Type::Array(a, m), Type::Array(b, n)) => a == b && (m == n || *m == 0 || *n == 0),
                (a, b) => a == b,
            };
            if !agree || old.is_const != declared.is_const {
                return Err(self.redefinition(name));
            } else if storage == Storage::External {
                self.symbols.insert(Rc::clone(&name.text), Symbol::Variable(id));
                return Ok(None);
            } else if old.storage == Storage::External && self.symbols.is_file_scope() {
                self.unit.variables[id].storage = storage;
                return Ok(Some(id));
            }
        }
        let id = self.new_variable(name, declared, is_reference, storage);
        self.declare(name, Symbol::Variable(id)).map(|()| Some(id))
    }

    /// The type of an `auto` variable, and its checked initialiser.
    fn deduce(
        &mut self,
        specifiers: &Specifiers,
        declarator: &Declarator,
        initialiser: Option<syntax::ExprId>,
    ) -> Result<(Qualified, ExprId)> {
        let fault =
            || Error::at(declarator.span, "the type of this `auto` variable cannot be deduced");
        let written = initialiser.ok_or_else(fault)?;
        let is_reference = split_reference(declarator).1;
        let value = if is_reference { self.expr(written)? } else { self.value(written)? };
        let ty = self.ty(value).clone();
        let is_const = match (declarator.derivations.as_slice(), &ty) {
            ([], _) => specifiers.is_const,
            ([Derivation::Reference], _) => specifiers.is_const || self.is_const_place(value),
            ([Derivation::Pointer { is_const }], Type::Pointer(_)) => *is_const,
            _ => return Err(fault()),
        };
        Ok((Qualified { ty, is_const }, value))
    }

    /// Declares a function, or finds its earlier declaration. Returns its parameters as named here.
    fn function(
        &mut self,
        base: Qualified,
        specifiers: &Specifiers,
        declarator: &'a Declarator,
    ) -> Result<(FunctionId, Vec<VariableId>)> {
        self.refuse_ap_int(specifiers, declarator)?;
        let name = name_of(declarator);
        let [derivations @ .., Derivation::Function { parameters, is_variadic: false }] =
            declarator.derivations.as_slice()
        else {
            return Err(Error::at(name.span, "variadic functions are not supported"));
        };
        let result = self.derive(base, derivations, name.span)?.ty;
        if matches!(result, Type::Array(..)) {
            return Err(Error::at(name.span, "a function cannot return an array"));
        }
        let parameters: Vec<_> =
            parameters.iter().map(|parameter| self.parameter(parameter)).try_collect()?;
        let id = match self.symbols.get_file(&name.text) {
            Some(&Symbol::Function(id)) => {
                let shape = |parameter: &VariableId| {
                    (&self.unit[*parameter].ty, self.references.contains(parameter))
                };
                let old = &self.unit[id];
                if old.result != result
                    || !old.parameters.iter().map(shape).eq(parameters.iter().map(shape))
                {
                    let error = Error::at(
                        name.span,
                        format!(
                            "`{}` is declared again with other types; overloading is not supported",
                            name.text
                        ),
                    );
                    return Err(error.with_note_at(old.span, "the first declaration is here"));
                }
                id
            }
            Some(_) => return Err(self.redefinition(&name)),
            None => self.unit.functions.push(Function {
                name: Rc::clone(&name.text),
                span: name.span,
                result,
                parameters: parameters.clone(),
                body: None,
                is_static: specifiers.is_static,
                is_constexpr: specifiers.is_constexpr,
            }),
        };
        self.symbols.insert_in_file(Rc::clone(&name.text), Symbol::Function(id));
        self.symbols.insert(name.text, Symbol::Function(id));
        Ok((id, parameters))
    }

    fn parameter(&mut self, parameter: &'a TypeName) -> Result<VariableId> {
        let TypeName { specifiers, declarator } = parameter;
        self.refuse_ap_int(specifiers, declarator)?;
        let (name, (derivations, is_reference)) =
            (name_of(declarator), split_reference(declarator));
        let base = self.specified(specifiers)?;
        let mut declared = self.derive(base, derivations, name.span)?;
        let mut array_length = None;
        if let (Type::Array(element, length), false) = (&declared.ty, is_reference) {
            array_length = Some(*length);
            declared = Type::pointer_to(Type::clone(element), declared.is_const).into();
        }
        let id = self.new_variable(&name, declared, is_reference, Storage::Parameter);
        self.unit.variables[id].array_length = array_length;
        Ok(id)
    }

    fn function_definition(&mut self, head: &'a TypeName, body: &[syntax::StmtId]) -> Result<()> {
        let name = name_of(&head.declarator);
        let base = self.specified(&head.specifiers)?;
        let (id, parameters) = self.function(base, &head.specifiers, &head.declarator)?;
        if self.unit[id].body.is_some() {
            return Err(self.redefinition(&name));
        }
        self.result = self.unit[id].result.clone();
        if self.result != Type::Void {
            self.require_complete(&self.result, name.span)?;
        }
        let body = self.scoped(|this| {
            for &parameter in &parameters {
                let Variable { name, span, ty, .. } = &this.unit[parameter];
                this.require_complete(ty, *span)?;
                if !name.is_empty() {
                    this.declare(
                        &Name { text: Rc::clone(name), span: *span },
                        Symbol::Variable(parameter),
                    )?;
                }
            }
            this.statements(body)
        })?;
        let body = self.unit.stmts.push(Stmt { kind: StmtKind::Block(body), span: name.span });
        let function = &mut self.unit.functions[id];
        (function.span, function.parameters, function.body) = (name.span, parameters, Some(body));
        Ok(())
    }
}
