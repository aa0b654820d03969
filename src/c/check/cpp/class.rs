//! Classes: `this`, bases and constructors.

use std::rc::Rc;

use itertools::Itertools;

use super::overload::Candidate;
use crate::c::check::Checker;
use crate::c::check::symbols::{Callee, Operand, ScopeId, Symbol};
use crate::c::syntax::{self, ASSIGNMENT, CONSTRUCTOR, DESTRUCTOR};
use crate::c::tree::{ExprId, ExprKind, FunctionId};
use crate::c::types::{Field, Type};
use crate::source::{Error, Result, Span};

impl Checker<'_> {
    /// The methods of a name. Constructors and `operator=` are not inherited.
    pub fn methods_named(&mut self, ty: &Type, name: &str) -> Result<Vec<Callee>> {
        let Some(scope) = self.class_scope(ty)? else { return Ok(Vec::new()) };
        let is_own = matches!(name, CONSTRUCTOR | ASSIGNMENT);
        let symbol = if is_own {
            self.scopes[scope].names.get(name).cloned()
        } else {
            self.find_in(scope, name)
        };
        match symbol {
            Some(Symbol::Functions(methods)) => Ok(methods),
            Some(Symbol::Refused(error)) => Err(error),
            _ => Ok(Vec::new()),
        }
    }

    pub fn class_type(&self, class: ScopeId) -> Type {
        Type::Struct(Rc::clone(&self.classes[&class].definition))
    }

    pub fn has_constructors(&self, ty: &Type) -> bool {
        self.scope_of(ty).is_some_and(|scope| self.scopes[scope].names.contains_key(CONSTRUCTOR))
    }

    /// Notes what making and copying an object needs, once its members are declared.
    pub fn settle_special_members(
        &mut self,
        scope: ScopeId,
        fields: &[Field],
        defaults: Vec<Option<syntax::ExprId>>,
    ) -> Result<()> {
        match self.scopes[scope].names.get(DESTRUCTOR) {
            Some(Symbol::Refused(error)) => return Err(error.clone()),
            Some(Symbol::Functions(destructors)) => {
                for &destructor in destructors {
                    let Callee::Function(id) = destructor else { continue };
                    if !self.functions[id]
                        .definition
                        .is_some_and(|definition| definition.body.as_ref().is_ok_and(Vec::is_empty))
                    {
                        return Err(Error::at(
                            self.unit[id].span,
                            "a destructor is supported only with an empty body in its class",
                        ));
                    }
                }
            }
            _ => {}
        }
        let parts = fields.iter().filter_map(|field| {
            self.classes.get(&self.scope_of(field.member.as_ref()?.ty.innermost_element())?)
        });
        let needs_construction = self.scopes[scope].names.contains_key(CONSTRUCTOR)
            || defaults.iter().any(Option::is_some)
            || parts.clone().any(|part| part.needs_construction);
        let has_custom_copy =
            [CONSTRUCTOR, ASSIGNMENT].iter().any(|name| self.has_own_copy(scope, name))
                || parts.clone().any(|part| part.has_custom_copy);
        if let Some(class) = self.classes.get_mut(&scope) {
            (class.defaults, class.needs_construction, class.has_custom_copy) =
                (defaults, needs_construction, has_custom_copy);
        }
        Ok(())
    }

    /// Whether `derived` is another class that has `base` among its bases.
    pub fn derives_from(&mut self, derived: &Type, base: &Type) -> Result<bool> {
        let Some(base) = self.scope_of(base).filter(|_| derived != base) else { return Ok(false) };
        Ok(self
            .class_scope(derived)?
            .is_some_and(|derived| self.with_inherited(vec![derived]).contains(&base)))
    }

    /// The part of an object that is of the class `base`.
    pub fn base_part(&mut self, mut object: ExprId, base: ScopeId) -> Option<ExprId> {
        loop {
            let scope = self.scope_of(self.ty(object))?;
            if scope == base {
                return Some(object);
            }
            let bases = &self.scopes[scope].inherited;
            let position =
                bases.iter().position(|&next| self.with_inherited(vec![next]).contains(&base))?;
            object = self.part_of(object, position, self.span(object));
        }
    }

    /// `*this`, as an object of `class`, in the innermost method that has one. With no `class`, it
    /// is that of the innermost method that is no lambda.
    pub fn implicit_object(&mut self, class: Option<ScopeId>, span: Span) -> Option<ExprId> {
        let variables = self
            .scopes_around(self.scope)
            .filter_map(|scope| self.scopes[scope].this)
            .collect_vec();
        variables.into_iter().find_map(|variable| {
            let object = self.object_at(variable, span).ok()?;
            match class {
                Some(class) => self.base_part(object, class),
                None => (!Self::is_closure(self.ty(object))).then_some(object),
            }
        })
    }

    pub fn implicit_object_for(&mut self, method: Callee, span: Span) -> Option<ExprId> {
        self.implicit_object(Some(self.owner_of_callee(method)), span)
    }

    /// The class or the namespace that a function or a function template belongs to.
    pub fn owner_of_callee(&self, callee: Callee) -> ScopeId {
        match callee {
            Callee::Function(id) => self.functions[id].owner,
            Callee::Template(id) => self.templates[id].owner,
        }
    }

    /// The `this` for a call of a method.
    pub fn this_argument(
        &mut self,
        method: FunctionId,
        object: Option<ExprId>,
        span: Span,
    ) -> Result<ExprId> {
        let (owner, name) = (self.functions[method].owner, Rc::clone(&self.unit[method].name));
        let object = object
            .map(|object| self.materialise(object))
            .and_then(|object| self.base_part(object, owner));
        let object = object
            .ok_or_else(|| Error::at(span, format!("the method `{name}` needs an object")))?;
        if self.is_const_place(object) && !self.functions[method].heading.is_const {
            return Err(Error::at(
                span,
                format!("this object is const, and the method `{name}` is not"),
            ));
        }
        self.address_of(object, span)
    }

    /// What an object starts as with no initialiser; `None` if that is nothing.
    pub fn default_value(&mut self, ty: &Type, span: Span) -> Result<Option<ExprId>> {
        let class = self.class_scope(ty.innermost_element())?;
        if !class.is_some_and(|class| self.classes[&class].needs_construction) {
            return Ok(None);
        }
        let Type::Array(element, length) = ty else {
            return self.construct(ty, &[], span).map(Some);
        };
        self.rules.limits.check_expansion((*length).into(), span)?;
        let parts = self
            .default_value(element, span)?
            .map(|value| (0..*length).map(|position| (position, value)).collect());
        Ok(parts.map(|parts| self.add(ExprKind::Aggregate(parts), ty.clone(), span)))
    }

    /// The parts that a list in braces gives, with those that it leaves out and that are not zero.
    /// Default initialisers are read in `with_this`, or else in their class.
    pub fn add_omitted_parts(
        &mut self,
        given: &[(u32, ExprId)],
        whole: &Type,
        with_this: Option<ScopeId>,
        span: Span,
    ) -> Result<Vec<(u32, ExprId)>> {
        let (mut given, mut all) = (given.iter().peekable(), Vec::new());
        for (position, ty) in (0..).map_while(|position| Some((position, whole.part(position)?))) {
            let value = match (given.next_if(|(at, _)| *at == position), self.scope_of(whole)) {
                (Some(&(_, value)), _) => Some(value),
                (None, Some(class)) => self.in_instantiation(span, |this| {
                    this.default_for(with_this.unwrap_or(class), class, position as usize, span)
                })?,
                (None, None) => self.default_value(ty, span)?,
            };
            all.extend(value.map(|value| (position, value)));
        }
        Ok(all)
    }

    pub fn needs_construction(&self, ty: &Type) -> bool {
        self.scope_of(ty.innermost_element())
            .is_some_and(|class| self.classes[&class].needs_construction)
    }

    /// An object of a class, made from these arguments.
    pub fn construct(&mut self, ty: &Type, operands: &[Operand], span: Span) -> Result<ExprId> {
        self.require_complete(ty, span)?;
        if let [Operand::Checked(value)] = *operands
            && self.ty(value) == ty
        {
            return self.copy_object(value);
        }
        let candidates = self.methods_named(ty, CONSTRUCTOR)?.into_iter().map(|callee| Candidate {
            callee,
            object: None,
            operands,
        });
        let best = self.select_overload(&candidates.collect_vec(), None, &ty.to_string(), span)?;
        match (best, operands, self.scope_of(ty)) {
            (Some(best), ..) => self.run_constructor(best.function, operands, span),
            (None, [], Some(class)) if self.needs_construction(ty) => {
                let constructor = self.implicit_constructor(class, span)?;
                Ok(self.add(ExprKind::Construct(constructor, Vec::new()), ty.clone(), span))
            }
            (None, [], _) => Ok(self.add(ExprKind::Aggregate(Vec::new()), ty.clone(), span)),
            (None, &[Operand::Checked(value)], _) => self.convert(value, ty),
            _ => Err(Error::at(
                span,
                format!("no constructor of `{ty}` takes ({})", self.describe_operands(operands)),
            )),
        }
    }

    pub fn run_constructor(
        &mut self,
        id: FunctionId,
        operands: &[Operand],
        span: Span,
    ) -> Result<ExprId> {
        let ty = self.class_type(self.functions[id].owner);
        let arguments =
            self.in_instantiation(span, |this| this.arguments_for(id, operands, span))?;
        Ok(self.add(ExprKind::Construct(id, arguments), ty, span))
    }
}
