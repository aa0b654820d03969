//! Choosing among overloads, for calls and for operators.

use std::cmp::Ordering;

use itertools::Itertools;

use super::rank::{Fit, Rank};
use crate::c::check::Checker;
use crate::c::check::symbols::{Argument, Callee, Operand, ScopeKind, Symbol};
use crate::c::syntax::{Name, Path};
use crate::c::tree::{ExprId, FunctionId};
use crate::c::types::Type;
use crate::source::{Error, Result, Span};

/// One way to call.
#[derive(Clone, Copy)]
pub(in crate::c::check) struct Candidate<'o> {
    pub callee: Callee,
    pub object: Option<ExprId>,
    pub operands: &'o [Operand],
}

/// A candidate that takes its operands.
pub(in crate::c::check) struct Viable<'o> {
    pub function: FunctionId,
    pub candidate: Candidate<'o>,
    /// That of the object first, if there is one.
    pub ranks: Vec<Rank>,
}

impl Checker<'_> {
    fn try_candidate<'o>(
        &mut self,
        candidate: Candidate<'o>,
        explicit: Option<&[Option<Argument>]>,
        span: Span,
    ) -> Result<Option<Viable<'o>>> {
        let function = match candidate.callee {
            Callee::Function(_) if explicit.is_some() => return Ok(None),
            Callee::Function(function) => function,
            Callee::Template(id) => {
                let Some(deduced) =
                    self.deduce_from_call(id, explicit.unwrap_or_default(), candidate.operands)?
                else {
                    return Ok(None);
                };
                let instance = self.instantiate_function(id, &deduced, span);
                let Some(function) = self.allow_substitution_failure(instance)? else {
                    return Ok(None);
                };
                function
            }
        };
        if !self.accepts_argument_count(function, candidate.operands.len()) {
            return Ok(None);
        }
        let heading = self.functions[function].heading.clone();
        let mut ranks = Vec::new();
        if let Some(object) = candidate.object {
            let is_static = heading.this.is_none();
            ranks.push(if is_static {
                Some(Fit::Exact.into())
            } else {
                Rank::of_object(self.is_const_place(object), heading.is_const)
            });
        }
        for (at, &operand) in candidate.operands.iter().enumerate() {
            let rank = heading
                .parameters
                .get(at)
                .map_or(Ok(Some(Fit::Ellipsis.into())), |parameter| self.rank(operand, parameter));
            ranks.push(self.allow_substitution_failure(rank)?.flatten());
        }
        Ok(ranks.into_iter().collect::<Option<_>>().map(|ranks| Viable {
            function,
            candidate,
            ranks,
        }))
    }

    fn is_better(&self, ours: &Viable, theirs: &Viable) -> bool {
        let orders = ours.ranks.iter().zip(&theirs.ranks).map(|(a, b)| a.compare(*b)).collect_vec();
        if orders.iter().any(|order| order.is_ne()) {
            return !orders.contains(&Ordering::Greater);
        }
        let (first, second) = (&self.functions[ours.function], &self.functions[theirs.function]);
        // Two declarations of one template: the earlier has the defaults.
        let is_repeated = first.heading.has_parameters_of(&second.heading)
            && (first.definition.is_none() || second.definition.is_none());
        match (ours.candidate.callee, theirs.candidate.callee) {
            (Callee::Function(_), Callee::Template(_)) => true,
            (Callee::Template(_), Callee::Function(_)) => false,
            (Callee::Template(a), Callee::Template(b)) => {
                match self.function_specificity(a).cmp(&self.function_specificity(b)) {
                    Ordering::Equal if is_repeated => a.as_u32() < b.as_u32(),
                    Ordering::Equal => self.is_user_over_library(ours.function, theirs.function),
                    order => order.is_gt(),
                }
            }
            (Callee::Function(a), Callee::Function(b)) => self.is_user_over_library(a, b),
        }
    }

    /// The built-in headers declare more than the real ones might, so the program's own wins a tie.
    fn is_user_over_library(&self, ours: FunctionId, theirs: FunctionId) -> bool {
        !self.unit[ours].is_library && self.unit[theirs].is_library
    }

    /// The best candidate; `None` if none takes its operands.
    pub fn select_overload<'o>(
        &mut self,
        candidates: &[Candidate<'o>],
        explicit: Option<&[Option<Argument>]>,
        name: &str,
        span: Span,
    ) -> Result<Option<Viable<'o>>> {
        let mut viable = Vec::new();
        for &candidate in candidates {
            viable.extend(self.try_candidate(candidate, explicit, span)?);
        }
        let best = (0..viable.len()).reduce(|best, next| {
            if self.is_better(&viable[next], &viable[best]) { next } else { best }
        });
        let Some(best) = best.map(|best| viable.swap_remove(best)) else { return Ok(None) };
        let Some(rival) = viable.iter().find(|other| !self.is_better(&best, other)) else {
            return Ok(Some(best));
        };
        let error = Error::at(
            span,
            format!(
                "this use of `{name}` with ({}) is ambiguous",
                self.describe_operands(best.candidate.operands)
            ),
        );
        Err([best.function, rival.function].into_iter().fold(error, |error, id| {
            error.with_note_at(self.unit[id].span, "it could be this one")
        }))
    }

    /// The types of operands, for a message.
    pub fn describe_operands(&self, operands: &[Operand]) -> String {
        let mut types = operands.iter().map(|operand| match *operand {
            Operand::Checked(value) => self.ty(value).to_string(),
            Operand::Written(_) => "{...}".into(),
        });
        types.join(", ")
    }

    /// The functions of a name in the namespaces of the operands' types.
    pub fn associated_overloads(&self, name: &Name, operands: &[Operand]) -> Result<Vec<Callee>> {
        let mut found = Vec::new();
        for operand in operands.iter().filter(|_| self.rules.cplusplus) {
            let Operand::Checked(value) = *operand else { continue };
            let ty = match self.ty(value) {
                Type::Pointer(pointee) => &pointee.ty,
                Type::Array(element, _) => element,
                ty => ty,
            };
            let Some(scope) = self.scope_of(ty).or(self.enum_scope(ty)) else { continue };
            match self.scopes[self.namespace_around(scope)].names.get(&name.text) {
                Some(Symbol::Functions(overloads)) => found.extend(overloads),
                Some(Symbol::Refused(error)) => return Err(error.clone()),
                _ => {}
            }
        }
        Ok(found)
    }

    fn is_member(&self, callee: Callee) -> bool {
        self.scopes[self.owner_of_callee(callee)].kind == ScopeKind::Class
    }

    fn add_associated(
        &self,
        overloads: &mut Vec<Callee>,
        name: &Name,
        operands: &[Operand],
    ) -> Result<()> {
        for callee in self.associated_overloads(name, operands)? {
            if !overloads.contains(&callee) {
                overloads.push(callee);
            }
        }
        Ok(())
    }

    pub fn call_overloads(
        &mut self,
        path: &Path,
        mut overloads: Vec<Callee>,
        mut object: Option<ExprId>,
        operands: &[Operand],
        span: Span,
    ) -> Result<ExprId> {
        let name = path.name();
        match overloads.first() {
            Some(&first) if self.is_member(first) => {
                object = object.or_else(|| self.implicit_object_for(first, span))
            }
            _ if !path.is_qualified() => self.add_associated(&mut overloads, name, operands)?,
            _ => {}
        }
        // With no choice to make, the conversions give the better message.
        if let ([Callee::Function(only)], None) = (&overloads[..], &path.last.arguments) {
            return self.call_function(*only, object, operands, span);
        }
        let explicit = path
            .last
            .arguments
            .as_deref()
            .map(|written| self.check_template_arguments(written))
            .transpose()?;
        let candidates =
            overloads.iter().map(|&callee| Candidate { callee, object, operands }).collect_vec();
        if let Some(best) =
            self.select_overload(&candidates, explicit.as_deref(), &name.text, span)?
        {
            return self.call_function(best.function, object, operands, span);
        }
        let mut error = Error::at(
            span,
            format!("no `{}` takes ({})", name.text, self.describe_operands(operands)),
        );
        if let [Callee::Template(only)] = overloads[..]
            && let Some(deduced) =
                self.deduce_from_call(only, explicit.as_deref().unwrap_or_default(), operands)?
            && let Err(cause) = self.instantiate_function(only, &deduced, span)
        {
            error = error.with_note(cause.message());
        }
        Err(error)
    }

    /// The call that an operator stands for, if the program overloads it for these operands.
    pub fn call_overloaded_operator(
        &mut self,
        symbol: &str,
        first: ExprId,
        rest: &[Operand],
        span: Span,
    ) -> Result<Option<ExprId>> {
        let has_type = |this: &Self, test: &dyn Fn(&Type) -> bool| {
            test(this.ty(first))
                || rest.iter().any(
                    |operand| matches!(*operand, Operand::Checked(value) if test(this.ty(value))),
                )
        };
        let has_class = has_type(self, &|ty| matches!(ty, Type::Struct(_)));
        if !self.rules.cplusplus
            || !has_class && !has_type(self, &|ty| self.enum_scope(ty).is_some())
        {
            return Ok(None);
        }
        let name = Name::new(&format!("operator{symbol}"), span);
        let all =
            std::iter::once(Operand::Checked(first)).chain(rest.iter().copied()).collect_vec();
        let methods = self.methods_named(&self.ty(first).clone(), &name.text)?;
        let mut functions = Vec::new();
        if !matches!(symbol, "=" | "()" | "[]" | "->") {
            let outside = self
                .scopes_around(self.scope)
                .filter(|&scope| self.scopes[scope].kind != ScopeKind::Class);
            for scope in outside.collect_vec() {
                match self.find_in(scope, &name.text) {
                    Some(Symbol::Functions(found)) => functions.extend(
                        found.into_iter().filter(|new| !functions.contains(new)).collect_vec(),
                    ),
                    Some(Symbol::Refused(error)) if has_class => return Err(error),
                    _ => {}
                }
            }
            self.add_associated(&mut functions, &name, &all)?;
        }
        let methods = methods.into_iter().map(|callee| Candidate {
            callee,
            object: Some(first),
            operands: rest,
        });
        let functions =
            functions.into_iter().map(|callee| Candidate { callee, object: None, operands: &all });
        let best =
            self.select_overload(&methods.chain(functions).collect_vec(), None, &name.text, span)?;
        // On enums alone, the built-in operator is a candidate too, and needs only promotions.
        let beats_built_in =
            |best: &Viable| has_class || best.ranks.iter().all(|rank| rank.fit <= Fit::Promotion);
        let Some(Viable { function, candidate, .. }) = best.filter(beats_built_in) else {
            return Ok(None);
        };
        self.call_function(function, candidate.object, candidate.operands, span).map(Some)
    }
}
