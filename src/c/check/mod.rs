//! The type checker: syntax tree to typed tree.
//!
//! The files here hold C's rules. Those of C++ are in `cpp`, and those of `ap_int` and its kin in
//! `hls`. A template is checked anew for each list of arguments, so no type is ever dependent.

mod builtin;
mod call;
mod conversion;
mod cpp;
mod declaration;
mod enumeration;
mod expression;
mod function;
mod hls;
mod initialiser;
mod lookup;
mod lossy;
mod operator;
mod place;
mod printf;
mod record;
mod resolve;
mod statement;
mod symbols;

use std::collections::VecDeque;
use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::constant::evaluate;
use super::extension::{Extension, PlainC};
use super::lex::Token;
use super::parse::{parse_expression, parse_unit};
use super::rules::Rules;
use super::syntax::{self, Syntax, TypeName};
use super::tree::{Constant, Expr, ExprId, ExprKind, FunctionId, LabelId, Unit, VariableId};
use super::types::{StructType, Type};
use crate::source::{Diagnostic, Error, Result, Span};
use symbols::{
    Class, FILE_SCOPE, FunctionInfo, Qualified, Scope, ScopeId, ScopeKind, Symbol, Template,
    TemplateId,
};

/// The state of checking one file. Every other file here adds methods to it.
struct Checker<'a> {
    syntax: &'a Syntax,
    rules: &'a Rules,
    extension: &'a dyn Extension,
    unit: Unit,
    warnings: Vec<Diagnostic>,
    /// Whether an error waits until the design uses what has it.
    defers_errors: bool,
    /// The error being reported cannot wait.
    is_fatal: bool,
    scopes: PrimaryMap<ScopeId, Scope<'a>>,
    scope: ScopeId,
    /// The names that only a built-in header has declared, which the program may still define.
    library_names: FxHashSet<(ScopeId, Rc<str>)>,
    library_namespaces: Vec<ScopeId>,
    classes: FxHashMap<ScopeId, Class>,
    class_scopes: FxHashMap<*const StructType, ScopeId>,
    enum_scopes: Vec<ScopeId>,
    templates: PrimaryMap<TemplateId, Template<'a>>,
    /// By template and the identities of the arguments.
    instances: FxHashMap<(TemplateId, String), Symbol>,
    functions: PrimaryMap<FunctionId, FunctionInfo<'a>>,
    /// The functions whose bodies are checked at the end of the file.
    requests: VecDeque<Request>,
    /// The variables declared as references. They hold pointers.
    references: FxHashSet<VariableId>,
    /// Those among them that are names of a structured binding.
    bindings: FxHashSet<VariableId>,
    body: Body<'a>,
    /// How many expressions with side effects have been made.
    effects: usize,
    template_depth: usize,
    template_uses: u64,
    /// An argument of a converting constructor is being matched, so no second one may be used.
    in_user_conversion: bool,
}

/// The first use of a function.
#[derive(Clone, Copy)]
struct Request {
    function: FunctionId,
    span: Span,
    template_depth: usize,
}

/// A label that a `goto` has named, and that is still to come.
#[derive(Clone, Copy)]
struct AwaitedLabel {
    id: LabelId,
    /// The first `goto` that names it.
    span: Span,
}

/// The function being checked.
#[derive(Default)]
struct Body<'a> {
    function: Option<FunctionId>,
    head: Option<&'a TypeName>,
    /// `None` until a `return` decides an `auto`.
    result: Option<Qualified>,
    in_loop: bool,
    in_switch: bool,
    awaited_labels: FxHashMap<Rc<str>, AwaitedLabel>,
    passed_labels: FxHashSet<Rc<str>>,
    labels_named: usize,
    labels_placed: usize,
}

/// Parses and checks a preprocessed translation unit. Any error in it is reported.
pub(crate) fn check_tokens(
    tokens: &[Token],
    rules: &Rules,
    extension: &dyn Extension,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Unit> {
    let syntax = parse_unit(tokens, rules, extension)?;
    Checker::new(&syntax, rules, extension).check_unit(warnings)
}

/// As [`check_tokens`], but an error in a declaration is kept for its uses, and one in a body in
/// [`Function::fault`](super::tree::Function::fault). So a test bench cannot refuse a design.
pub(crate) fn check_deferring_errors(
    tokens: &[Token],
    rules: &Rules,
    extension: &dyn Extension,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Unit> {
    let syntax = parse_unit(tokens, rules, extension)?;
    Checker { defers_errors: true, ..Checker::new(&syntax, rules, extension) }.check_unit(warnings)
}

/// The value of an integer expression that names nothing.
pub(super) fn constant_expression(tokens: &[Token], rules: &Rules) -> Result<BigInt> {
    let (syntax, expr) = parse_expression(tokens, rules, &PlainC)?;
    Checker::new(&syntax, rules, &PlainC).check_integer_constant(expr, "a condition")
}

impl<'a> Checker<'a> {
    fn new(syntax: &'a Syntax, rules: &'a Rules, extension: &'a dyn Extension) -> Self {
        Checker {
            syntax,
            rules,
            extension,
            unit: Unit::default(),
            warnings: Vec::new(),
            defers_errors: false,
            is_fatal: false,
            scopes: [Scope::new(ScopeKind::Namespace, None)].into_iter().collect(),
            scope: FILE_SCOPE,
            library_names: FxHashSet::default(),
            library_namespaces: Vec::new(),
            classes: FxHashMap::default(),
            class_scopes: FxHashMap::default(),
            enum_scopes: Vec::new(),
            templates: PrimaryMap::new(),
            instances: FxHashMap::default(),
            functions: PrimaryMap::new(),
            requests: VecDeque::new(),
            references: FxHashSet::default(),
            bindings: FxHashSet::default(),
            body: Body::default(),
            effects: 0,
            template_depth: 0,
            template_uses: 0,
            in_user_conversion: false,
        }
    }

    fn check_unit(mut self, warnings: &mut Vec<Diagnostic>) -> Result<Unit> {
        self.check_items(&self.syntax.items)?;
        self.check_requested_bodies()?;
        warnings.extend(self.syntax.warnings.iter().cloned().chain(self.warnings));
        Ok(self.unit)
    }

    fn add(&mut self, kind: ExprKind, ty: Type, span: Span) -> ExprId {
        use ExprKind::{Assign, Block, Builtin, Call, CallPointer, Construct, Delete, Intrinsic};
        self.effects += usize::from(matches!(
            kind,
            Assign { .. }
                | Call(..)
                | CallPointer(..)
                | Construct(..)
                | Block(..)
                | Builtin { .. }
                | Intrinsic(..)
                | Delete(_)
        ));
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

    /// Checks and evaluates an expression that must be an integer constant; `what` is its role.
    fn check_integer_constant(&mut self, expr: syntax::ExprId, what: &str) -> Result<BigInt> {
        let expr = self.check_value(expr)?;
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
