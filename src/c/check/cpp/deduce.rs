//! Deducing template arguments, by laying the text of a type over a real one.
//!
//! Where the two do not match, nothing is deduced. The caller substitutes what was found and
//! compares, so a mismatch is caught there.

use std::cmp::Reverse;

use crate::c::check::Checker;
use crate::c::check::symbols::{Argument, Operand, Pattern, Qualified, ScopeId, TemplateId};
use crate::c::syntax::{
    self, BaseType, Derivation, Expr as Written, Item, Path, Reference, TemplateParameter,
    TypeName, TypeOrExpr,
};
use crate::c::types::{IntKind, Type};
use crate::source::Result;

/// Of two patterns that both match, the greater is the more specialised.
pub(super) type Specificity = (usize, Reverse<usize>);

struct Deduction<'a> {
    parameters: &'a [TemplateParameter],
    scope: ScopeId,
    found: Vec<Option<Argument>>,
    /// How many arguments the user gave.
    explicit: usize,
    has_conflict: bool,
}

fn position_of(parameters: &[TemplateParameter], path: &Path) -> Option<usize> {
    let name = path.as_plain()?;
    parameters.iter().position(|parameter| parameter.name.text == name.text)
}

impl<'a> Deduction<'a> {
    fn new(pattern: Pattern<'a>, mut found: Vec<Option<Argument>>) -> Self {
        let explicit = found.len();
        found.resize(pattern.parameters.len().max(explicit), None);
        Deduction {
            parameters: pattern.parameters,
            scope: pattern.scope,
            found,
            explicit,
            has_conflict: false,
        }
    }

    fn record(&mut self, path: &Path, argument: Argument) {
        if let Some(at) = position_of(self.parameters, path).filter(|&at| at >= self.explicit) {
            let known = self.found[at].get_or_insert_with(|| argument.clone());
            self.has_conflict |= known.identity() != argument.identity();
        }
    }

    fn finish(self) -> Option<Vec<Option<Argument>>> {
        (!self.has_conflict).then_some(self.found)
    }
}

impl<'a> Checker<'a> {
    /// The arguments of a function template for a call; `None` if the operands contradict each other.
    pub fn deduce_from_call(
        &mut self,
        id: TemplateId,
        explicit: &[Option<Argument>],
        operands: &[Operand],
    ) -> Result<Option<Vec<Option<Argument>>>> {
        let pattern = self.templates[id].pattern;
        let mut deduction = Deduction::new(pattern, explicit.to_vec());
        let prototype = pattern.item.head().and_then(|(_, declarator)| declarator.prototype());
        for (parameter, &operand) in
            prototype.into_iter().flat_map(|prototype| &prototype.parameters).zip(operands)
        {
            let (written, derivations) =
                (&parameter.ty, parameter.ty.declarator.derivations.as_slice());
            let value = match operand {
                Operand::Checked(value) => value,
                Operand::Written(list) => {
                    self.deduce_from_list(&mut deduction, written, list)?;
                    continue;
                }
            };
            let decayed = self.decay(value);
            let (derivations, actual) = match (derivations, self.ty(decayed)) {
                ([inner @ .., Derivation::Reference(kind)], _) => {
                    let object =
                        if matches!(self.ty(value), Type::Array(..)) { value } else { decayed };
                    let is_forwarded =
                        *kind == Reference::Rvalue && inner.is_empty() && self.is_lvalue(object);
                    let reference = is_forwarded.then_some(Reference::Lvalue);
                    (
                        inner,
                        Qualified {
                            ty: self.ty(object).clone(),
                            is_const: self.is_const_place(object),
                            reference,
                        },
                    )
                }
                ([inner @ .., Derivation::Array(_)], Type::Pointer(element)) => {
                    (inner, Qualified { is_const: element.is_const, ..element.ty.clone().into() })
                }
                (_, ty) => (derivations, ty.clone().into()),
            };
            self.deduce_type(&mut deduction, written, derivations, actual)?;
        }
        Ok(deduction.finish())
    }

    /// A list in braces tells only a reference to an array its length and its type.
    fn deduce_from_list(
        &mut self,
        deduction: &mut Deduction<'a>,
        written: &'a TypeName,
        list: syntax::ExprId,
    ) -> Result<()> {
        let (
            [inner @ .., Derivation::Array(length), Derivation::Reference(_)],
            Written::Braces(items),
        ) = (written.declarator.derivations.as_slice(), &self.syntax.exprs[list].kind)
        else {
            return Ok(());
        };
        self.deduce_number(deduction, *length, items.len() as u32)?;
        for item in items {
            if let Operand::Checked(value) = self.check_operand(item.value)? {
                let value = self.decay(value);
                self.deduce_type(deduction, written, inner, self.ty(value).clone().into())?;
            }
        }
        Ok(())
    }

    /// The parameters of a specialisation, for an instance with these arguments.
    pub fn deduce_from_arguments(
        &mut self,
        pattern: Pattern<'a>,
        written: &'a [TypeOrExpr],
        actual: &[Argument],
    ) -> Result<Option<Vec<Option<Argument>>>> {
        let mut deduction = Deduction::new(pattern, Vec::new());
        for (&written, actual) in written.iter().zip(actual) {
            self.deduce_argument(&mut deduction, written, actual.clone())?;
        }
        Ok(deduction.finish())
    }

    fn deduce_argument(
        &mut self,
        deduction: &mut Deduction<'a>,
        written: TypeOrExpr,
        actual: Argument,
    ) -> Result<()> {
        match (written, actual) {
            (TypeOrExpr::Type(ty), Argument::Type(actual)) => {
                let written = &self.syntax.types[ty];
                self.deduce_type(deduction, written, &written.declarator.derivations, actual)?;
            }
            (TypeOrExpr::Expr(expr), actual) => {
                if let Written::Name(path) = &self.syntax.exprs[expr].kind {
                    deduction.record(path, actual);
                }
            }
            (TypeOrExpr::Type(_), Argument::Value(..)) => {}
        }
        Ok(())
    }

    fn deduce_number(
        &mut self,
        deduction: &mut Deduction<'a>,
        written: Option<syntax::ExprId>,
        value: u32,
    ) -> Result<()> {
        let value = Argument::Value(value.into(), Type::INT);
        written.map_or(Ok(()), |written| {
            self.deduce_argument(deduction, TypeOrExpr::Expr(written), value)
        })
    }

    fn deduce_type(
        &mut self,
        deduction: &mut Deduction<'a>,
        written: &'a TypeName,
        derivations: &'a [Derivation],
        mut actual: Qualified,
    ) -> Result<()> {
        for derivation in derivations.iter().rev() {
            actual = match (derivation, &actual.ty) {
                (Derivation::Reference(_), _) => Qualified { reference: None, ..actual },
                (Derivation::Pointer { .. }, Type::Pointer(pointee)) => {
                    Qualified { is_const: pointee.is_const, ..pointee.ty.clone().into() }
                }
                (Derivation::Array(length), Type::Array(element, count)) => {
                    self.deduce_number(deduction, *length, *count)?;
                    Qualified { is_const: actual.is_const, ..Type::clone(element).into() }
                }
                (Derivation::Function(prototype), Type::Function(function)) => {
                    for (parameter, ty) in prototype.parameters.iter().zip(&function.parameters) {
                        self.deduce_type(
                            deduction,
                            &parameter.ty,
                            &parameter.ty.declarator.derivations,
                            ty.clone().into(),
                        )?;
                    }
                    function.result.clone().into()
                }
                _ => return Ok(()),
            };
        }
        if let Type::Int(int) = actual.ty
            && int.kind == IntKind::ApInt
        {
            let width =
                written.specifiers.attributes.ap_int.or(written.declarator.attributes.ap_int);
            self.deduce_number(deduction, width, int.width)?;
        }
        let Some(BaseType::Named(path)) = &written.specifiers.base else { return Ok(()) };
        actual.is_const &= !written.specifiers.is_const;
        let Some(arguments) = &path.last.arguments else {
            deduction.record(path, Argument::Type(actual));
            return Ok(());
        };
        // A qualifier that depends on a parameter is not found, and rightly deduces nothing.
        let symbol = self.in_scope(deduction.scope, |this| this.find_path(path));
        let Some(id) = self
            .allow_substitution_failure(symbol)?
            .flatten()
            .and_then(|symbol| self.template_named_by(&symbol))
        else {
            return Ok(());
        };
        let found =
            self.in_instantiation(path.name().span, |this| this.arguments_of(id, actual))?;
        for (&written, actual) in arguments.iter().zip(found) {
            actual.map_or(Ok(()), |actual| self.deduce_argument(deduction, written, actual))?;
        }
        Ok(())
    }

    /// The arguments with which a template gives this type, or one of its bases.
    fn arguments_of(&mut self, id: TemplateId, actual: Qualified) -> Result<Vec<Option<Argument>>> {
        let pattern = self.templates[id].pattern;
        if let Item::Alias(_, aliased) = *pattern.item {
            let mut inner = Deduction::new(pattern, Vec::new());
            self.deduce_argument(&mut inner, TypeOrExpr::Type(aliased), Argument::Type(actual))?;
            return Ok(inner.finish().unwrap_or_default());
        }
        let arguments = match actual.ty {
            Type::Hls(number) if number.template_name() == &*self.templates[id].name => {
                Some(Self::number_arguments(number))
            }
            ref ty => {
                self.complete_instance(ty).ok();
                let classes =
                    self.scope_of(ty).map_or(Vec::new(), |scope| self.with_inherited(vec![scope]));
                let mut instances =
                    classes.iter().filter_map(|scope| self.classes.get(scope)?.instance.as_ref());
                instances
                    .find(|instance| instance.template == id)
                    .map(|instance| instance.arguments.clone())
            }
        };
        Ok(arguments.into_iter().flatten().map(Some).collect())
    }

    /// How much the text of a specialisation demands of its arguments.
    pub fn specificity(
        &self,
        parameters: &[TemplateParameter],
        written: &[TypeOrExpr],
    ) -> Specificity {
        (
            written.iter().map(|&argument| self.argument_demands(parameters, argument)).sum(),
            Reverse(parameters.len()),
        )
    }

    /// Likewise for the parameters of a function template, whose references and `const` do not count.
    pub fn function_specificity(&self, id: TemplateId) -> Specificity {
        let Pattern { parameters, item, .. } = self.templates[id].pattern;
        let prototype = item.head().and_then(|(_, declarator)| declarator.prototype());
        let demands =
            prototype.into_iter().flat_map(|prototype| &prototype.parameters).map(|parameter| {
                let derivations = &parameter.ty.declarator.derivations;
                let is_reference = matches!(derivations.last(), Some(Derivation::Reference(_)));
                let is_top_const = parameter.ty.specifiers.is_const
                    && derivations.len() == usize::from(is_reference);
                self.type_demands(parameters, &parameter.ty)
                    - usize::from(is_reference)
                    - usize::from(is_top_const)
            });
        (demands.sum(), Reverse(parameters.len()))
    }

    fn argument_demands(&self, parameters: &[TemplateParameter], written: TypeOrExpr) -> usize {
        match written {
            TypeOrExpr::Type(ty) => self.type_demands(parameters, &self.syntax.types[ty]),
            TypeOrExpr::Expr(expr) => match &self.syntax.exprs[expr].kind {
                Written::Name(path) if position_of(parameters, path).is_some() => 0,
                _ => 1,
            },
        }
    }

    fn type_demands(&self, parameters: &[TemplateParameter], written: &TypeName) -> usize {
        let base = match &written.specifiers.base {
            Some(BaseType::Named(path)) if position_of(parameters, path).is_some() => 0,
            Some(BaseType::Named(path)) => {
                let arguments = path.last.arguments.iter().flatten();
                1 + arguments
                    .map(|&argument| self.argument_demands(parameters, argument))
                    .sum::<usize>()
            }
            _ => 1,
        };
        base + written.declarator.derivations.len() + usize::from(written.specifiers.is_const)
    }
}
