//! Instances of templates: types, variables and functions.

use std::rc::Rc;

use itertools::Itertools;

use super::template::Binding;
use crate::c::check::Checker;
use crate::c::check::symbols::{
    Argument, Callee, Definition, Heading, Instance, Pattern, ScopeId, ScopeKind, Specialised,
    Symbol, TemplateId,
};
use crate::c::syntax::{CONVERSION, FunctionDefinition, Item, Segment, TypeOrExpr};
use crate::c::tree::FunctionId;
use crate::c::types::Type;
use crate::source::{Error, Result, Span};

/// The names of nested instances double at each level.
const MAX_NAME_LENGTH: usize = 200;

/// An error gets a note for each use of a template up to this depth.
const NOTED_DEPTH: usize = 3;

/// A body that stands apart from its function's declaration.
pub(in crate::c::check) struct FoundDefinition<'a> {
    pub function: &'a FunctionDefinition,
    pub heading: Heading,
    pub scope: ScopeId,
}

fn instance_name(template: &str, arguments: &[Argument]) -> Rc<str> {
    let mut texts = arguments.iter().map(|argument| match argument {
        Argument::Type(qualified) => qualified.ty.to_string(),
        Argument::Value(value, Type::Bool) => (*value != 0.into()).to_string(),
        Argument::Value(value, _) => value.to_string(),
    });
    let list = texts.join(", ");
    format!("{template}<{}>", if list.len() > MAX_NAME_LENGTH { "..." } else { &list }).into()
}

impl<'a> Checker<'a> {
    /// The template that a name stands for. In a class template, its own name is also a type.
    pub fn template_named_by(&self, symbol: &Symbol) -> Option<TemplateId> {
        match symbol {
            Symbol::Template(id) => Some(*id),
            Symbol::Type(named) => {
                Some(self.classes.get(&self.scope_of(&named.ty)?)?.instance.as_ref()?.template)
            }
            _ => None,
        }
    }

    /// What a symbol stands for with the template arguments after its name.
    pub fn apply_arguments(&mut self, symbol: Symbol, segment: &Segment) -> Result<Symbol> {
        let span = segment.name.span;
        let fault = |fault: &str| Err(Error::at(span, format!("`{}` {fault}", segment.name.text)));
        let (id, written) = match (&symbol, self.template_named_by(&symbol), &segment.arguments) {
            (Symbol::Template(_), _, None) => return fault("is a template and needs arguments"),
            (Symbol::Functions(_), ..) | (_, _, None) => return Ok(symbol),
            (_, None, Some(_)) => return fault("is not a template"),
            (_, Some(id), Some(written)) => (id, written),
        };
        let record = self.templates[id].pattern.item.record();
        if let Some(reason) = record.and_then(|record| record.attributes.unavailable.as_ref()) {
            return fault(&format!("is not supported: {reason}"));
        }
        let given = self.check_template_arguments(written)?;
        self.instance_of(id, &given, span)
    }

    /// The type or the variable that a template gives for these arguments.
    pub fn instance_of(
        &mut self,
        id: TemplateId,
        given: &[Option<Argument>],
        span: Span,
    ) -> Result<Symbol> {
        let binding = self.bind_template(id, given, span)?;
        let key = (id, binding.identity());
        if let Some(known) = self.instances.get(&key) {
            return Ok(known.clone());
        }
        let instance = self.instantiate(id, binding, span)?;
        self.instances.insert(key, instance.clone());
        Ok(instance)
    }

    fn instantiate(&mut self, id: TemplateId, binding: Binding, span: Span) -> Result<Symbol> {
        let (name, item) = (Rc::clone(&self.templates[id].name), self.templates[id].pattern.item);
        let Some(record) = item.record() else {
            // An alias or a variable declares its name beside the arguments.
            let declared = self.in_instantiation(span, |this| {
                this.in_scope(binding.scope, |this| this.check_item(item, &mut Vec::new()))
            });
            declared.map_err(|error| self.note_use(error, &name, span))?;
            let symbol = self.scopes[binding.scope].names.get(&name).cloned();
            return symbol
                .ok_or_else(|| Error::at(span, format!("`{name}` cannot be instantiated")));
        };
        if record.attributes.is_hls_number {
            return Ok(Symbol::Type(
                Type::Hls(self.number_type(&name, &binding.arguments, span)?).into(),
            ));
        }
        let (ty, scope) =
            self.new_class(instance_name(&name, &binding.arguments), record.is_union, span);
        self.scopes[scope].parent = Some(binding.scope);
        if let Some(class) = self.classes.get_mut(&scope) {
            class.instance = Some(Instance { template: id, arguments: binding.arguments });
            class.is_pending = true;
        }
        Ok(Symbol::Type(ty.into()))
    }

    fn note_use(&self, error: Error, name: &str, span: Span) -> Error {
        if self.template_depth < NOTED_DEPTH {
            error.with_note_at(span, format!("in this use of `{name}`"))
        } else {
            error
        }
    }

    /// Gives an instance of a class template its members, when they are first needed.
    pub fn complete_instance(&mut self, ty: &Type) -> Result<()> {
        let ty = ty.innermost_element();
        let Some((scope, class)) =
            self.scope_of(ty).and_then(|scope| Some((scope, self.classes.get_mut(&scope)?)))
        else {
            return Ok(());
        };
        let was_pending = std::mem::take(&mut class.is_pending);
        let Some(instance) = class.instance.clone().filter(|_| was_pending) else {
            return class.fault.clone().map_or(Ok(()), Err);
        };
        let span = class.first_use;
        let in_user_conversion = std::mem::take(&mut self.in_user_conversion);
        let defined = self.in_instantiation(span, |this| {
            let (pattern, arguments) = this.choose_specialisation(&instance, span)?;
            let record = pattern.item.record().filter(|record| record.members.is_some());
            this.scopes[scope].parent = Some(arguments);
            record.map(|record| this.define_record(scope, record, span)).transpose()
        });
        self.in_user_conversion = in_user_conversion;
        let defined = defined.map_err(|error| self.note_use(error, &ty.to_string(), span));
        if let Some(class) = self.classes.get_mut(&scope) {
            // A template that is only declared may be defined later.
            class.is_pending = matches!(defined, Ok(None));
            class.fault = defined.clone().err();
        }
        defined.map(drop)
    }

    /// The text that an instance is made from, and the scope that binds that text's parameters.
    fn choose_specialisation(
        &mut self,
        instance: &Instance,
        span: Span,
    ) -> Result<(Pattern<'a>, ScopeId)> {
        let mut matching = Vec::new();
        for Specialised { pattern, arguments: written } in
            self.templates[instance.template].specialisations.clone()
        {
            if let Some(scope) = self.match_instance(pattern, written, instance, span)? {
                matching.push((self.specificity(pattern.parameters, written), pattern, scope));
            }
        }
        match matching.into_iter().max_set_by_key(|(specificity, ..)| *specificity)[..] {
            [(_, pattern, scope)] => Ok((pattern, scope)),
            [] => {
                let given = instance.arguments.iter().cloned().map(Some).collect_vec();
                Ok((
                    self.templates[instance.template].pattern,
                    self.bind_template(instance.template, &given, span)?.scope,
                ))
            }
            _ => Err(Error::at(span, "several specialisations match these template arguments")),
        }
    }

    /// The scope in which `written` are the arguments of an instance, if there is one.
    fn match_instance(
        &mut self,
        pattern: Pattern<'a>,
        written: &'a [TypeOrExpr],
        instance: &Instance,
        span: Span,
    ) -> Result<Option<ScopeId>> {
        let Some(deduced) = self.deduce_from_arguments(pattern, written, &instance.arguments)?
        else {
            return Ok(None);
        };
        let outcome =
            self.bind(pattern.parameters, &[], pattern.scope, &deduced, span).and_then(|binding| {
                let given =
                    self.in_scope(binding.scope, |this| this.check_template_arguments(written))?;
                let completed = self.bind_template(instance.template, &given, span)?;
                let is_same = completed.identity()
                    == instance.arguments.iter().map(Argument::identity).join(";");
                Ok(is_same.then_some(binding.scope))
            });
        Ok(self.allow_substitution_failure(outcome)?.flatten())
    }

    /// Lets an instance take the members that are defined outside its template. Says whether
    /// there were new ones.
    fn take_outside_members(&mut self, scope: ScopeId) -> bool {
        let Some(class) =
            self.classes.get_mut(&scope).filter(|class| class.definition.is_complete())
        else {
            return false;
        };
        let Some(instance) = class.instance.clone() else { return false };
        let outside = &self.templates[instance.template].outside;
        let (new, span) = (outside[class.outside_taken..].to_vec(), class.first_use);
        class.outside_taken = outside.len();
        for &Specialised { pattern, arguments: written } in &new {
            let Ok(Some(arguments)) = self.match_instance(pattern, written, &instance, span) else {
                continue;
            };
            // On an error the member stays undefined, which its use reports.
            self.in_scope(arguments, |this| this.check_item(pattern.item, &mut Vec::new())).ok();
        }
        !new.is_empty()
    }

    pub fn take_all_outside_members(&mut self) -> bool {
        let classes = self.classes.keys().copied().sorted_by_key(|&scope| scope.as_u32());
        classes.filter(|&scope| self.take_outside_members(scope)).count() > 0
    }

    pub fn instantiate_function(
        &mut self,
        id: TemplateId,
        given: &[Option<Argument>],
        span: Span,
    ) -> Result<FunctionId> {
        let binding = self.bind_template(id, given, span)?;
        let key = (id, binding.identity());
        if let Some(Symbol::Functions(known)) = self.instances.get(&key)
            && let [Callee::Function(function)] = known[..]
        {
            return Ok(function);
        }
        let (item, owner) = (self.templates[id].pattern.item, self.templates[id].owner);
        let (specifiers, declarator) =
            item.head().ok_or_else(|| Error::at(span, "this is not a function"))?;
        let is_method = self.scopes[owner].kind == ScopeKind::Class && !specifiers.is_static;
        let function = self.in_instantiation(span, |this| {
            this.in_scope(binding.scope, |this| {
                let heading =
                    this.check_heading(specifiers, declarator, is_method.then_some(owner))?;
                Ok(this.new_function(specifiers, declarator, heading, owner))
            })
        })?;
        self.functions[function].instance =
            Some(Instance { template: id, arguments: binding.arguments });
        if let Item::Function(definition) = item {
            self.functions[function].definition = Some(definition);
        }
        self.instances.insert(key, Symbol::Functions(vec![Callee::Function(function)]));
        Ok(function)
    }

    /// An explicit specialisation of a function, or else a body for one that has none.
    pub fn find_outside_definition(
        &mut self,
        id: FunctionId,
    ) -> Result<Option<FoundDefinition<'a>>> {
        let (owner, has_own) = (self.functions[id].owner, self.functions[id].definition.is_some());
        self.take_outside_members(owner);
        let mut candidates =
            self.scopes[owner].definitions.get(&self.unit[id].name).cloned().unwrap_or_default();
        let is_general = |candidate: &Definition| {
            candidate.parameters.is_some_and(|parameters| !parameters.is_empty())
        };
        candidates.retain(|candidate| !(has_own && is_general(candidate)));
        candidates.sort_by_key(is_general);
        let mut first_error = None;
        for candidate in candidates {
            match self.match_definition(id, candidate) {
                Ok(None) => {}
                Ok(found) => return Ok(found),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        first_error.filter(|_| !has_own || self.is_fatal).map_or(Ok(None), Err)
    }

    fn match_definition(
        &mut self,
        id: FunctionId,
        candidate: Definition<'a>,
    ) -> Result<Option<FoundDefinition<'a>>> {
        let (function, info) = (candidate.function, &self.functions[id]);
        let (head, class) = (&function.head, info.heading.this.map(|_| info.owner));
        let scope = match (candidate.parameters, info.instance.clone()) {
            (None, None) => candidate.scope,
            (Some([]), Some(instance)) => {
                let written =
                    head.declarator.path.as_ref().and_then(|path| path.last.arguments.as_deref());
                let given = self.in_scope(candidate.scope, |this| {
                    this.check_template_arguments(written.unwrap_or_default())
                })?;
                if given
                    .iter()
                    .flatten()
                    .zip(&instance.arguments)
                    .any(|(a, b)| a.identity() != b.identity())
                {
                    return Ok(None);
                }
                candidate.scope
            }
            (Some(parameters), Some(instance)) if parameters.len() == instance.arguments.len() => {
                let given = instance.arguments.into_iter().map(Some).collect_vec();
                self.bind(parameters, &[], candidate.scope, &given, head.declarator.span)?.scope
            }
            _ => return Ok(None),
        };
        let heading = self.in_scope(scope, |this| {
            this.check_heading(&head.specifiers, &head.declarator, class)
        })?;
        let own = &self.functions[id].heading;
        if !heading.has_parameters_of(own) {
            return Ok(None);
        } else if !heading.has_result_of(own) {
            let is_overload = candidate.parameters.is_some() || &*self.unit[id].name == CONVERSION;
            let error = Error::at(
                head.declarator.span,
                "this definition has another result than its declaration",
            );
            return if is_overload { Ok(None) } else { Err(error) };
        }
        Ok(Some(FoundDefinition { function, heading, scope }))
    }
}
