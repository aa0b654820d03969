//! The type checker: syntax tree to typed tree.

mod call;
mod conversion;
mod declaration;
mod expression;
mod initialiser;
mod lossy;
mod operator;
mod printf;
mod resolve;
mod statement;

use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use super::constant::evaluate;
use super::extension::{Extension, PlainC};
use super::lex::Token;
use super::parse::{parse_expression, parse_unit};
use super::rules::Rules;
use super::scopes::Scopes;
use super::syntax::{self, Name, Syntax, TemplateParameter};
use super::tree::{Constant, Expr, ExprId, ExprKind, FunctionId, Unit, VariableId};
use super::types::Type;
use crate::source::{Diagnostic, Error, Result, Span};

struct Checker<'a> {
    syntax: &'a Syntax,
    rules: &'a Rules,
    extension: &'a dyn Extension,
    unit: Unit,
    warnings: Vec<Diagnostic>,
    symbols: Scopes<Symbol<'a>>,
    /// The names after `struct` and `enum`.
    tags: Scopes<Type>,
    /// The variables declared as references. They hold pointers.
    references: FxHashSet<VariableId>,
    /// The result type of the function being checked.
    result: Type,
    in_loop: bool,
    in_switch: bool,
    /// How many expressions with side effects have been made.
    effects: usize,
    template_depth: usize,
    template_work: u64,
}

#[derive(Clone)]
enum Symbol<'a> {
    Variable(VariableId),
    Function(FunctionId),
    /// An enumerator or a template parameter.
    Constant(BigInt, Type),
    Type(Qualified),
    Template(&'a [TemplateParameter], syntax::TypeId),
}

/// For an array, `is_const` is that of its elements.
#[derive(Clone, PartialEq)]
struct Qualified {
    ty: Type,
    is_const: bool,
}

impl From<Type> for Qualified {
    fn from(ty: Type) -> Self {
        Qualified { ty, is_const: false }
    }
}

/// Parses and checks a preprocessed translation unit.
pub(crate) fn check_tokens(
    tokens: &[Token],
    rules: &Rules,
    extension: &dyn Extension,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Unit> {
    let syntax = parse_unit(tokens, rules, extension)?;
    let mut checker = Checker::new(&syntax, rules, extension);
    for item in &syntax.items {
        checker.item(item, &mut Vec::new())?;
    }
    warnings.append(&mut checker.warnings);
    Ok(checker.unit)
}

/// The value of an integer expression that names nothing.
pub(super) fn constant_expression(tokens: &[Token], rules: &Rules) -> Result<BigInt> {
    let (syntax, expr) = parse_expression(tokens, rules, &PlainC)?;
    Checker::new(&syntax, rules, &PlainC).integer_constant(expr, "a condition")
}

impl<'a> Checker<'a> {
    fn new(syntax: &'a Syntax, rules: &'a Rules, extension: &'a dyn Extension) -> Self {
        Checker {
            syntax,
            rules,
            extension,
            unit: Unit::default(),
            warnings: Vec::new(),
            symbols: Scopes::default(),
            tags: Scopes::default(),
            references: FxHashSet::default(),
            result: Type::Void,
            in_loop: false,
            in_switch: false,
            effects: 0,
            template_depth: 0,
            template_work: 0,
        }
    }

    fn add(&mut self, kind: ExprKind, ty: Type, span: Span) -> ExprId {
        use ExprKind::{Assign, Builtin, Call, Delete};
        self.effects +=
            usize::from(matches!(kind, Assign { .. } | Call(..) | Builtin { .. } | Delete(_)));
        self.unit.exprs.push(Expr { kind, ty, span })
    }

    fn add_integer(&mut self, value: impl Into<BigInt>, ty: Type, span: Span) -> ExprId {
        self.add(ExprKind::Constant(Constant::Int(value.into())), ty, span)
    }

    fn ty(&self, expr: ExprId) -> &Type {
        &self.unit[expr].ty
    }

    fn span(&self, expr: ExprId) -> Span {
        self.unit[expr].span
    }

    fn warn(&mut self, span: Span, message: String) {
        self.warnings.push(Diagnostic::warning(span, message));
    }

    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.symbols.enter();
        self.tags.enter();
        let checked = check(self);
        self.tags.leave();
        self.symbols.leave();
        checked
    }

    fn declare(&mut self, name: &Name, symbol: Symbol<'a>) -> Result<()> {
        match (self.symbols.get_innermost(&name.text), &symbol) {
            (None, _) => self.symbols.insert(Rc::clone(&name.text), symbol),
            (Some(Symbol::Type(old)), Symbol::Type(new)) if old == new => {}
            (Some(_), _) => return Err(self.redefinition(name)),
        }
        Ok(())
    }

    fn redefinition(&self, name: &Name) -> Error {
        let error = Error::at(name.span, format!("`{}` is already defined", name.text));
        match self.symbols.get_innermost(&name.text) {
            Some(&Symbol::Variable(variable)) => {
                error.with_note_at(self.unit[variable].span, "it is defined here")
            }
            Some(&Symbol::Function(function)) => {
                error.with_note_at(self.unit[function].span, "it is defined here")
            }
            _ => error,
        }
    }

    /// Checks and evaluates an expression that must be an integer constant; `what` is its role.
    fn integer_constant(&mut self, expr: syntax::ExprId, what: &str) -> Result<BigInt> {
        let expr = self.value(expr)?;
        self.evaluate_integer(expr, what)
    }

    fn evaluate_integer(&self, expr: ExprId, what: &str) -> Result<BigInt> {
        let not_integer = || {
            Error::at(
                self.span(expr),
                format!("{what} must be an integer, not `{}`", self.ty(expr)),
            )
        };
        if !self.ty(expr).is_integer() {
            return Err(not_integer());
        }
        match evaluate(&self.unit, self.rules, expr) {
            Ok(Constant::Int(value)) => Ok(value),
            Ok(Constant::Float(_)) => Err(not_integer()),
            Err(cause) => Err(cause.with_note(format!("{what} must be known at compile time"))),
        }
    }
}
