//! Functions: their declarations, and their bodies.
//!
//! A plain function's body is checked where it stands. That of a method, a template or a built-in
//! header's function is checked only if something uses it, and then at the end of the file.

use std::rc::Rc;

use itertools::Itertools;

use super::symbols::{
    Callee, Definition, FunctionInfo, Heading, Progress, Qualified, ScopeId, ScopeKind, Symbol,
};
use super::{Body, Checker, Request};
use crate::c::constant::evaluate;
use crate::c::syntax::{
    self, CONSTRUCTOR, CONVERSION, Declarator, Derivation, FunctionDefinition, Name, Specifiers,
    TypeName,
};
use crate::c::tree::{Function, FunctionId, Stmt, StmtKind, Storage, Variable, VariableId};
use crate::c::types::Type;
use crate::source::{Error, Result, Span};

/// An error in the body of an instance gets a note of its use, up to this depth of templates.
const NOTED_DEPTH: usize = 4;

impl<'a> Checker<'a> {
    /// A parameter, where an array or a function has become a pointer.
    pub fn declare_parameter(
        &mut self,
        parameter: &'a TypeName,
    ) -> Result<(VariableId, Qualified)> {
        let TypeName { specifiers, declarator } = parameter;
        self.refuse_ap_int(specifiers, declarator)?;
        let (name, base) = (declarator.name(), self.resolve_specifiers(specifiers)?);
        let mut declared = match declarator.derivations.split_last() {
            // In `f(int n, int a[n])` the length says nothing.
            Some((&Derivation::Array(Some(length)), inner))
                if self.is_variable_length(length)? =>
            {
                let element = self.apply_derivations(base, inner, name.span)?;
                self.apply_derivations(element, &[Derivation::Array(None)], name.span)?
            }
            _ => self.apply_derivations(base, &declarator.derivations, name.span)?,
        };
        let mut array_length = None;
        match &declared.ty {
            _ if declared.reference.is_some() => {}
            Type::Array(element, length) => {
                array_length = Some(*length);
                declared = Type::pointer_to(Type::clone(element), declared.is_const).into();
            }
            Type::Function(_) => declared = Type::pointer_to(declared.ty, false).into(),
            _ => {}
        }
        let id = self.new_variable(&name, &declared, Storage::Parameter);
        self.unit.variables[id].array_length = array_length;
        if !name.text.is_empty() {
            self.declare(&name, Symbol::Variable(id))?;
        }
        Ok((id, declared))
    }

    fn is_variable_length(&mut self, length: syntax::ExprId) -> Result<bool> {
        let length = self.check_value(length)?;
        Ok(!self.rules.cplusplus && evaluate(&self.unit, self.rules, length).is_err())
    }

    /// The parameters and the result of a function, which is a method of `class` if there is one.
    pub fn check_heading(
        &mut self,
        specifiers: &'a Specifiers,
        declarator: &'a Declarator,
        class: Option<ScopeId>,
    ) -> Result<Heading> {
        self.refuse_ap_int(specifiers, declarator)?;
        let [derivations @ .., Derivation::Function(prototype)] = declarator.derivations.as_slice()
        else {
            return Err(Error::at(declarator.span, "this is not a function"));
        };
        let base = self.resolve_unless_auto(specifiers)?;
        self.in_block_scope(|this| {
            let object = class
                .and_then(|class| this.classes.get(&class))
                .map(|class| Type::Struct(Rc::clone(&class.definition)));
            let pointer = object.map(|object| Type::pointer_to(object, prototype.is_const).into());
            let name = Name::new("this", declarator.span);
            let this_variable =
                pointer.map(|pointer| this.new_variable(&name, &pointer, Storage::Parameter));
            this.scopes[this.scope].this = this_variable;
            let parameters =
                prototype.parameters.iter().map(|parameter| this.declare_parameter(&parameter.ty));
            let (variables, parameters) = parameters.collect::<Result<(Vec<_>, Vec<_>)>>()?;
            let result = match declarator.conversion.or(prototype.trailing) {
                Some(written) => Some(this.resolve_type_name(written)?),
                None => base
                    .map(|base| this.apply_derivations(base, derivations, declarator.span))
                    .transpose()?,
            };
            if let Some(Qualified {
                ty: Type::Array(..) | Type::Function(_),
                reference: None,
                ..
            }) = result
            {
                return Err(Error::at(
                    declarator.span,
                    "a function cannot return an array or a function",
                ));
            }
            let (is_const, is_variadic) = (prototype.is_const, prototype.is_variadic);
            Ok(Heading {
                this: this_variable,
                variables,
                parameters,
                result,
                is_const,
                is_variadic,
            })
        })
    }

    /// The scope that a function declared here belongs to.
    pub fn function_owner(&self, specifiers: &Specifiers) -> ScopeId {
        let is_member = self.scopes[self.scope].kind == ScopeKind::Class && !specifiers.is_friend;
        if is_member { self.scope } else { self.namespace_around(self.scope) }
    }

    /// Adds a function that no name finds yet.
    pub fn new_function(
        &mut self,
        specifiers: &Specifiers,
        declarator: &Declarator,
        heading: Heading,
        owner: ScopeId,
    ) -> FunctionId {
        let name = declarator.name();
        self.unit.functions.push(Function {
            name: name.text,
            span: name.span,
            result: heading.result.as_ref().map_or(Type::Void, Qualified::stored),
            parameters: heading.this.into_iter().chain(heading.variables.iter().copied()).collect(),
            body: None,
            is_static: specifiers.is_static || specifiers.is_inline && self.rules.cplusplus,
            is_constexpr: specifiers.is_constexpr,
            fault: None,
            is_library: name.is_library,
            is_nested: self.scopes[self.scope].kind != ScopeKind::Namespace
                && self.scopes[self.scope].kind != ScopeKind::Block,
            is_used: false,
            is_marked_top: specifiers.marks_top,
        });
        let parameters =
            declarator.prototype().into_iter().flat_map(|prototype| &prototype.parameters);
        self.functions.push(FunctionInfo {
            heading,
            defaults: parameters.map(|parameter| parameter.default).collect(),
            scope: self.scope,
            owner,
            definition: None,
            instance: None,
            is_explicit: specifiers.is_explicit,
            progress: Progress::Unused,
        })
    }

    /// Makes a name find one more overload. In C it finds only that one.
    pub fn add_overload(&mut self, owner: ScopeId, name: &Name, callee: Callee) -> Result<()> {
        match self.scopes[owner].names.get_mut(&name.text) {
            Some(Symbol::Functions(overloads)) if self.rules.cplusplus => overloads.push(callee),
            Some(Symbol::Functions(overloads)) => *overloads = vec![callee],
            _ => self.declare_in(owner, name, Symbol::Functions(vec![callee]))?,
        }
        Ok(())
    }

    pub fn declare_function(
        &mut self,
        specifiers: &'a Specifiers,
        declarator: &'a Declarator,
        definition: Option<&'a FunctionDefinition>,
    ) -> Result<()> {
        let name = declarator.name();
        let scope = self.declarator_scope(declarator)?;
        if let Some(owner) = self.scopes[scope].parent.filter(|_| scope != self.scope) {
            if self.scopes[owner].kind == ScopeKind::Namespace {
                return self
                    .in_scope(owner, |this| this.declare_here(specifiers, declarator, definition));
            }
            let definitions = self.scopes[owner].definitions.entry(name.text).or_default();
            definitions.extend(definition.map(|function| Definition {
                function,
                parameters: None,
                scope,
            }));
            return Ok(());
        }
        // `friend T f<>(…);` only grants access.
        if specifiers.is_friend && definition.is_none() {
            return Ok(());
        }
        self.declare_here(specifiers, declarator, definition)
    }

    fn declare_here(
        &mut self,
        specifiers: &'a Specifiers,
        declarator: &'a Declarator,
        definition: Option<&'a FunctionDefinition>,
    ) -> Result<()> {
        let (name, owner) = (declarator.name(), self.function_owner(specifiers));
        let is_method = self.scopes[owner].kind == ScopeKind::Class && !specifiers.is_static;
        let heading = self.check_heading(specifiers, declarator, is_method.then_some(owner))?;
        let id =
            match self.find_earlier_declaration(owner, &name, &heading, definition.is_some())? {
                Some(id) => id,
                None => {
                    let id = self.new_function(specifiers, declarator, heading.clone(), owner);
                    self.add_overload(owner, &name, Callee::Function(id))?;
                    id
                }
            };
        if self.scopes[self.scope].kind == ScopeKind::Block {
            self.add_overload(self.scope, &name, Callee::Function(id))?;
        }
        let written =
            declarator.prototype().into_iter().flat_map(|prototype| &prototype.parameters);
        for (default, parameter) in self.functions[id].defaults.iter_mut().zip(written) {
            *default = default.or(parameter.default);
        }
        let Some(definition) = definition else { return Ok(()) };
        if self.functions[id].definition.is_some() && !self.unit[id].is_library {
            return if name.is_library {
                Ok(())
            } else {
                Err(self.redefinition_error(owner, &name))
            };
        }
        self.adopt_heading(id, heading);
        (self.functions[id].definition, self.functions[id].scope) = (Some(definition), self.scope);
        let function = &mut self.unit.functions[id];
        (function.span, function.is_library, function.body) = (name.span, name.is_library, None);
        function.is_marked_top |= specifiers.marks_top;
        function.is_constexpr = specifiers.is_constexpr;
        if self.scopes[self.scope].kind == ScopeKind::Namespace && !name.is_library {
            self.check_body(Request { function: id, span: Span::NONE, template_depth: 0 })?;
        }
        Ok(())
    }

    fn adopt_heading(&mut self, id: FunctionId, heading: Heading) {
        self.unit.functions[id].parameters =
            heading.this.into_iter().chain(heading.variables.iter().copied()).collect();
        self.functions[id].defaults.resize(heading.parameters.len(), None);
        self.functions[id].heading = heading;
    }

    /// The function that a declaration repeats.
    fn find_earlier_declaration(
        &mut self,
        owner: ScopeId,
        name: &Name,
        heading: &Heading,
        defines: bool,
    ) -> Result<Option<FunctionId>> {
        let Some(Symbol::Functions(overloads)) = self.scopes[owner].names.get(&name.text) else {
            return Ok(None);
        };
        let functions = overloads.iter().filter_map(|callee| match *callee {
            Callee::Function(id) => Some(id),
            Callee::Template(_) => None,
        });
        for id in functions.collect_vec() {
            let (old, is_library) =
                (&self.functions[id].heading, self.unit[id].is_library || name.is_library);
            let same_parameters = if self.rules.cplusplus {
                old.has_parameters_of(heading)
            } else {
                // In C, `f()` says nothing of the parameters.
                let is_silent = heading.parameters.is_empty() && !defines
                    || old.parameters.is_empty() && self.functions[id].definition.is_none();
                is_silent
                    || old
                        .parameters
                        .iter()
                        .map(|old| &old.ty)
                        .eq(heading.parameters.iter().map(|new| &new.ty))
            };
            if same_parameters && old.has_result_of(heading) {
                return Ok(Some(id));
            } else if self.rules.cplusplus && (!same_parameters || &*name.text == CONVERSION) {
                continue;
            } else if name.is_library && self.functions[id].definition.is_some() {
                return Ok(Some(id));
            } else if is_library {
                if let Some(Symbol::Functions(overloads)) =
                    self.scopes[owner].names.get_mut(&name.text)
                {
                    overloads.retain(|&callee| callee != Callee::Function(id));
                }
                return Ok(None);
            }
            let error =
                Error::at(name.span, format!("`{}` is declared again with other types", name.text));
            self.is_fatal |= self.scopes[owner].kind == ScopeKind::Namespace;
            return Err(error.with_note_at(self.unit[id].span, "the first declaration is here"));
        }
        Ok(None)
    }

    /// Notes that the program uses a function, whose body is therefore needed.
    pub fn request_body(&mut self, id: FunctionId, span: Span) -> Result<()> {
        let user =
            self.body.function.filter(|&user| user == id || &*self.unit[user].name == "main");
        self.unit.functions[id].is_used |= user.is_none();
        let request = Request { function: id, span, template_depth: self.template_depth };
        let is_urgent = self.unit[id].is_constexpr || self.functions[id].heading.result.is_none();
        if self.functions[id].progress == Progress::Unused {
            self.functions[id].progress = Progress::Requested;
            self.requests.push_back(request);
        }
        if is_urgent && self.functions[id].progress == Progress::Requested {
            self.check_body(request)?;
        }
        Ok(())
    }

    pub fn check_requested_bodies(&mut self) -> Result<()> {
        loop {
            while let Some(request) = self.requests.pop_front() {
                if self.functions[request.function].progress == Progress::Requested {
                    self.check_body(request)?;
                }
            }
            if !self.take_all_outside_members() {
                return Ok(());
            }
        }
    }

    /// Checks the body of a function, if it has one.
    fn check_body(&mut self, request: Request) -> Result<()> {
        let id = request.function;
        let outer_body =
            std::mem::replace(&mut self.body, Body { function: Some(id), ..Body::default() });
        let outer_depth = std::mem::replace(&mut self.template_depth, request.template_depth);
        let in_user_conversion = std::mem::take(&mut self.in_user_conversion);
        let checked = if request.span == Span::NONE {
            self.define_body(id)
        } else {
            self.in_instantiation(request.span, |this| this.define_body(id))
        };
        (self.body, self.template_depth, self.in_user_conversion) =
            (outer_body, outer_depth, in_user_conversion);
        let Err(mut error) = checked else { return Ok(()) };
        if self.functions[id].instance.is_some() && request.template_depth < NOTED_DEPTH {
            error = error
                .with_note_at(request.span, format!("in this use of `{}`", self.unit[id].name));
        }
        self.functions[id].progress = Progress::Started;
        self.unit.functions[id].fault = Some(error.clone());
        if self.defers_errors && !self.is_fatal { Ok(()) } else { Err(error) }
    }

    fn define_body(&mut self, id: FunctionId) -> Result<()> {
        let (definition, scope) =
            match (self.find_outside_definition(id)?, self.functions[id].definition) {
                (Some(found), _) => {
                    self.adopt_heading(id, found.heading);
                    (found.function, found.scope)
                }
                (None, Some(definition)) => (definition, self.functions[id].scope),
                (None, None) => return Ok(()),
            };
        self.functions[id].progress = Progress::Started;
        let (heading, span) = (self.functions[id].heading.clone(), definition.head.declarator.span);
        let statements = definition.body.as_ref().map_err(Error::clone)?;
        (self.body.head, self.body.result) = (Some(&definition.head), heading.result.clone());
        if let Some(result) = heading.result.as_ref().filter(|result| result.ty != Type::Void) {
            self.require_complete(&result.stored(), span)?;
        }
        let scope = self.new_scope(ScopeKind::Block, scope);
        self.scopes[scope].this = heading.this;
        let body = self.in_scope(scope, |this| {
            this.declare_parameters(&heading.variables)?;
            let is_constructor = &*this.unit[id].name == CONSTRUCTOR;
            let mut body = if is_constructor {
                this.initialise_members(id, &definition.initialisers)?
            } else {
                Vec::new()
            };
            body.extend(this.check_statements(statements)?);
            Ok::<_, Error>(body)
        })?;
        if let Some((name, label)) =
            self.body.awaited_labels.iter().min_by_key(|(_, label)| label.id.0)
        {
            return Err(Error::at(label.span, format!("the function has no label `{name}`")));
        }
        let result = self.body.result.take().unwrap_or(Type::Void.into());
        self.unit.functions[id].result = result.stored();
        self.functions[id].heading.result = Some(result);
        self.unit.functions[id].body =
            Some(self.unit.stmts.push(Stmt { kind: StmtKind::Block(body), span }));
        Ok(())
    }

    fn declare_parameters(&mut self, parameters: &[VariableId]) -> Result<()> {
        for &parameter in parameters {
            let Variable { name, span, ty, .. } = &self.unit[parameter];
            let (name, ty) = (Name::new(name, *span), ty.clone());
            self.require_complete(&ty, name.span)?;
            if let Type::Pointer(target) = &ty {
                // It may become a port, even if the body looks at no member.
                self.complete_instance(&target.ty).ok();
            }
            if !name.text.is_empty() {
                self.declare(&name, Symbol::Variable(parameter))?;
            }
        }
        Ok(())
    }
}
