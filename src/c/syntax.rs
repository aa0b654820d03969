//! The syntax tree: the program as written, before names and types are known.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};

use super::tree::{BinaryOp, UnaryOp};
use crate::source::{Error, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ExprId(u32);
entity_impl!(ExprId);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct StmtId(u32);
entity_impl!(StmtId);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct TypeId(u32);
entity_impl!(TypeId);

#[derive(Default)]
pub(super) struct Syntax {
    pub items: Vec<Item>,
    pub exprs: PrimaryMap<ExprId, (Expr, Span)>,
    pub stmts: PrimaryMap<StmtId, (Stmt, Span)>,
    pub types: PrimaryMap<TypeId, TypeName>,
}

#[derive(Clone)]
pub(super) struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

/// Anything that declares names, in a file or in a block.
pub(super) enum Item {
    Declaration(Declaration),
    Function {
        head: TypeName,
        body: Vec<StmtId>,
    },
    /// `using name = ty;`, with the parameters of the `template` before it, if any.
    Alias {
        name: Name,
        parameters: Option<Vec<TemplateParameter>>,
        ty: TypeId,
    },
    StaticAssert {
        condition: ExprId,
        message: Option<String>,
    },
}

pub(super) struct Declaration {
    pub specifiers: Specifiers,
    /// Each with its initialiser.
    pub declarators: Vec<(Declarator, Option<ExprId>)>,
}

pub(super) struct TemplateParameter {
    pub name: Name,
    /// `None` for a `typename`.
    pub ty: Option<Specifiers>,
    pub default: Option<TypeOrExpr>,
}

#[derive(Clone, Copy)]
pub(super) enum TypeOrExpr {
    Type(TypeId),
    Expr(ExprId),
}

/// A type with at most one name: a parameter, the head of a function, the type in a cast.
pub(super) struct TypeName {
    pub specifiers: Specifiers,
    pub declarator: Declarator,
}

#[derive(Default)]
pub(super) struct Specifiers {
    pub span: Span,
    /// Keywords such as `unsigned`, `long` and `_Sat`.
    pub words: Vec<TypeWord>,
    pub base: Option<BaseType>,
    pub is_const: bool,
    pub is_constexpr: bool,
    pub is_typedef: bool,
    pub is_static: bool,
    pub is_extern: bool,
    pub local_memory: bool,
    pub ap_int: Option<ExprId>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TypeWord {
    Signed,
    Unsigned,
    Sat,
    Short,
    Long,
    Void,
    Bool,
    Char,
    Int,
    Int128,
    Float,
    Double,
    Fract,
    Accum,
}

pub(super) enum BaseType {
    /// A typedef, or an alias template with its arguments.
    Named(Name, Option<Vec<TypeOrExpr>>),
    BitInt(ExprId),
    Struct {
        tag: Option<Name>,
        members: Option<Vec<Declaration>>,
    },
    Enum(Enum),
    TypeOf(TypeOrExpr),
    Auto,
}

pub(super) struct Enum {
    pub tag: Option<Name>,
    pub is_scoped: bool,
    pub underlying: Option<TypeId>,
    pub enumerators: Option<Vec<(Name, Option<ExprId>)>>,
}

#[derive(Default)]
pub(super) struct Declarator {
    /// The name's, if there is one.
    pub span: Span,
    pub name: Option<Name>,
    /// In the order in which they apply to the type of the specifiers.
    pub derivations: Vec<Derivation>,
    pub ap_int: Option<ExprId>,
}

pub(super) enum Derivation {
    Pointer { is_const: bool },
    Reference,
    Array(Option<ExprId>),
    Function { parameters: Vec<TypeName>, is_variadic: bool },
}

pub(super) enum Expr {
    Number(Rc<str>),
    Character(u8),
    String(Rc<[u8]>),
    Bool(bool),
    Null,
    Name(Name),
    /// `Enumeration::name`
    Scoped(Name, Name),
    Plus(ExprId),
    Unary(UnaryOp, ExprId),
    AddressOf(ExprId),
    Deref(ExprId),
    /// `++` or `--`.
    Step {
        op: BinaryOp,
        place: ExprId,
        is_postfix: bool,
    },
    Binary(BinaryOp, ExprId, ExprId),
    Logical {
        is_and: bool,
        left: ExprId,
        right: ExprId,
    },
    Conditional(ExprId, ExprId, ExprId),
    Assign(Option<BinaryOp>, ExprId, ExprId),
    Comma(ExprId, ExprId),
    Call(Name, Vec<ExprId>),
    Index(ExprId, ExprId),
    Member(ExprId, Name),
    Cast(TypeId, ExprId),
    Reinterpret(TypeId, ExprId),
    /// `(T){…}` or `T{…}`.
    Compound(TypeId, ExprId),
    /// An initialiser list.
    Braces(Vec<(Vec<Designator>, ExprId)>),
    SizeOf(TypeOrExpr),
    AlignOf(TypeOrExpr),
    New(TypeId, Option<ExprId>),
    Delete(ExprId),
}

pub(super) enum Designator {
    Member(Name),
    Element(ExprId),
}

pub(super) enum Stmt {
    Item(Box<Item>),
    Expr(ExprId),
    Block(Vec<StmtId>),
    If(ExprId, StmtId, Option<StmtId>),
    Loop {
        first: Option<StmtId>,
        condition: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
        tests_first: bool,
        unroll: Option<u32>,
    },
    Switch(ExprId, Vec<StmtId>),
    /// `case value:` or `default:`, as a statement of its own.
    Label(Option<ExprId>),
    Break,
    Continue,
    Return(Option<ExprId>),
}

impl Syntax {
    pub fn span(&self, expr: ExprId) -> Span {
        self.exprs[expr].1
    }

    pub fn misplaced_ap_int(&self, width: ExprId) -> Error {
        Error::at(self.span(width), "__ap_int is allowed only on a typedef or a using declaration")
    }
}
