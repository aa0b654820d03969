//! The syntax tree: the program as written, before names and types are known.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};

use super::tree::{BinaryOp, Refused, UnaryOp};
use crate::source::{Diagnostic, Error, Result, Span};

/// The names of the special members. No identifier can equal one.
pub(super) const CONSTRUCTOR: &str = "(constructor)";
pub(super) const DESTRUCTOR: &str = "(destructor)";
pub(super) const ASSIGNMENT: &str = "operator=";
pub(super) const CONVERSION: &str = "(conversion)";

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
    pub exprs: PrimaryMap<ExprId, Located<Expr>>,
    pub stmts: PrimaryMap<StmtId, Located<Stmt>>,
    pub types: PrimaryMap<TypeId, TypeName>,
    pub warnings: Vec<Diagnostic>,
}

/// An expression or a statement, and where it is written.
pub(super) struct Located<T> {
    pub kind: T,
    pub span: Span,
}

#[derive(Clone)]
pub(super) struct Name {
    /// For an operator, such as `operator+`, with no space.
    pub text: Rc<str>,
    pub span: Span,
    /// Written in a built-in header.
    pub is_library: bool,
}

/// A name with what qualifies it, as in `a::b<1>::c`. In C it has only the last segment.
#[derive(Clone)]
pub(super) struct Path {
    pub root: Root,
    pub outer: Vec<Segment>,
    pub last: Segment,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Root {
    Here,
    /// A leading `::`.
    Global,
    /// `decltype(e)::`
    TypeOf(ExprId),
}

#[derive(Clone)]
pub(super) struct Segment {
    pub name: Name,
    pub arguments: Option<Vec<TypeOrExpr>>,
}

/// Anything that declares names, in a file, a class or a block.
pub(super) enum Item {
    Declaration(Declaration),
    Function(FunctionDefinition),
    /// `using name = ty;`
    Alias(Name, TypeId),
    StaticAssert {
        condition: ExprId,
        message: Option<String>,
    },
    Template(Vec<TemplateParameter>, Box<Item>),
    Namespace {
        name: Name,
        /// Inline or without a name: its members are visible outside it.
        is_open: bool,
        items: Vec<Item>,
    },
    NamespaceAlias(Name, Path),
    UsingNamespace(Path),
    Using(Path),
    /// Text that does not parse.
    Refused(Refused),
}

pub(super) struct Declaration {
    pub specifiers: Rc<Specifiers>,
    pub declarators: Vec<InitDeclarator>,
}

pub(super) struct InitDeclarator {
    pub declarator: Declarator,
    pub initialiser: Option<ExprId>,
    pub bit_width: Option<ExprId>,
}

pub(super) struct FunctionDefinition {
    pub head: TypeName,
    /// What a constructor gives its bases and members.
    pub initialisers: Vec<(Path, ExprId)>,
    /// An error here counts only if the function is reached.
    pub body: Result<Vec<StmtId>>,
}

pub(super) struct TemplateParameter {
    pub name: Name,
    /// `None` for a `typename`.
    pub ty: Option<TypeId>,
    pub default: Option<TypeOrExpr>,
}

/// A qualified name whose kind the parser cannot know is an `Expr`, though it may name a type.
#[derive(Clone, Copy)]
pub(super) enum TypeOrExpr {
    Type(TypeId),
    Expr(ExprId),
}

/// A type with at most one name: a parameter, the head of a function, the type in a cast.
pub(super) struct TypeName {
    pub specifiers: Rc<Specifiers>,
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
    pub is_inline: bool,
    pub is_explicit: bool,
    pub is_friend: bool,
    pub is_mutable: bool,
    pub local_memory: bool,
    pub marks_top: bool,
    pub attributes: Attributes,
}

/// The attributes that have an effect.
#[derive(Clone, Default)]
pub(super) struct Attributes {
    pub ap_int: Option<ExprId>,
    pub is_packed: bool,
    /// From `aligned` and `alignas`; the greatest counts.
    pub alignments: Vec<TypeOrExpr>,
    /// Why any use is an error.
    pub unavailable: Option<String>,
    /// Marks a template of the built-in headers as `ap_int` or one of its kin.
    pub is_hls_number: bool,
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
    Named(Path),
    BitInt(ExprId),
    Record(Box<Record>),
    Enum(Box<Enum>),
    TypeOf(TypeOrExpr),
    /// Unlike `typeof`, it keeps a reference.
    Decltype(ExprId),
    Auto,
}

/// A struct, a class or a union.
pub(super) struct Record {
    pub is_union: bool,
    pub tag: Option<Path>,
    pub bases: Vec<Path>,
    pub members: Option<Vec<Item>>,
    pub attributes: Attributes,
    /// Of `#pragma pack`; 0 for none.
    pub packing: u8,
}

pub(super) struct Enum {
    pub tag: Option<Name>,
    pub is_scoped: bool,
    pub is_packed: bool,
    pub underlying: Option<TypeId>,
    pub enumerators: Option<Vec<(Name, Option<ExprId>)>>,
}

#[derive(Default)]
pub(super) struct Declarator {
    /// The name's, if there is one.
    pub span: Span,
    pub path: Option<Path>,
    /// In the order in which they apply to the type of the specifiers.
    pub derivations: Vec<Derivation>,
    pub attributes: Attributes,
    /// The `T` of `operator T`.
    pub conversion: Option<TypeId>,
    /// The names of `auto [a, b]`. The path is then one that no program can write.
    pub bindings: Vec<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reference {
    Lvalue,
    Rvalue,
}

pub(super) enum Derivation {
    Pointer { is_const: bool },
    Reference(Reference),
    Array(Option<ExprId>),
    Function(Prototype),
}

#[derive(Default)]
pub(super) struct Prototype {
    pub parameters: Vec<Parameter>,
    pub is_variadic: bool,
    pub is_const: bool,
    /// The result type after `->`.
    pub trailing: Option<TypeId>,
}

pub(super) struct Parameter {
    pub ty: TypeName,
    pub default: Option<ExprId>,
}

pub(super) struct Lambda {
    /// `[=]`
    pub copies_by_default: bool,
    pub captures: Vec<Capture>,
    /// Every identifier in the body.
    pub mentioned: Vec<Name>,
    /// The `operator()` of the closure, which may be a template.
    pub function: Item,
}

pub(super) struct Capture {
    pub name: Name,
    pub is_reference: bool,
    pub initialiser: Option<ExprId>,
}

pub(super) enum Expr {
    Number(Rc<str>),
    Character(u8),
    String(Rc<[u8]>),
    Bool(bool),
    Null,
    This,
    Name(Path),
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
    Call(ExprId, Vec<ExprId>),
    Index(ExprId, ExprId),
    Member(ExprId, Path),
    /// What the left side of a `->` points to.
    Arrow(ExprId),
    Cast(TypeId, ExprId),
    Reinterpret(TypeId, ExprId),
    /// `(T){…}`, `T{…}` or `T(…)`.
    Compound(TypeId, ExprId),
    /// An initialiser list.
    Braces(Vec<ListItem>),
    /// The `(a, b)` that initialises an object.
    Parentheses(Vec<ExprId>),
    /// `({ … })`
    Block(Vec<StmtId>),
    Lambda(Box<Lambda>),
    /// `_Generic`, where no type stands for `default`.
    Generic(ExprId, Vec<(Option<TypeId>, ExprId)>),
    OffsetOf(TypeId, Name),
    SizeOf(TypeOrExpr),
    AlignOf(TypeOrExpr),
    New(TypeId, Option<ExprId>),
    Delete(ExprId),
}

/// One value in braces, such as `.taps[2] = 5`.
pub(super) struct ListItem {
    pub designators: Vec<Designator>,
    pub value: ExprId,
}

pub(super) enum Designator {
    Member(Name),
    Element(ExprId),
}

pub(super) enum Stmt {
    Item(Box<Item>),
    Expr(ExprId),
    Block(Vec<StmtId>),
    If {
        condition: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
        is_constexpr: bool,
    },
    RangeFor {
        variable: TypeId,
        range: ExprId,
        body: StmtId,
    },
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
    Case(Option<CaseRange>),
    /// `name:`, as a statement of its own.
    Label(Name),
    Goto(Name),
    Break,
    Continue,
    Return(Option<ExprId>),
}

#[derive(Clone, Copy)]
pub(super) struct CaseRange {
    pub first: ExprId,
    /// Of GNU C's `case first ... last:`.
    pub last: Option<ExprId>,
}

impl Name {
    pub fn new(text: &str, span: Span) -> Name {
        Name { text: text.into(), span, is_library: false }
    }
}

impl From<Name> for Path {
    fn from(name: Name) -> Path {
        Path { root: Root::Here, outer: Vec::new(), last: Segment { name, arguments: None } }
    }
}

impl Path {
    pub fn name(&self) -> &Name {
        &self.last.name
    }

    pub fn is_qualified(&self) -> bool {
        self.root != Root::Here || !self.outer.is_empty()
    }

    /// The name, if that is all there is.
    pub fn as_plain(&self) -> Option<&Name> {
        (!self.is_qualified() && self.last.arguments.is_none()).then(|| self.name())
    }
}

impl Declarator {
    /// An empty name if there is none.
    pub fn name(&self) -> Name {
        self.path.as_ref().map_or_else(|| Name::new("", self.span), |path| path.name().clone())
    }

    pub fn prototype(&self) -> Option<&Prototype> {
        match self.derivations.last() {
            Some(Derivation::Function(prototype)) => Some(prototype),
            _ => None,
        }
    }
}

impl Item {
    /// The specifiers and the first declarator of a declaration or a function.
    pub fn head(&self) -> Option<(&Specifiers, &Declarator)> {
        match self {
            Item::Function(function) => {
                Some((&function.head.specifiers, &function.head.declarator))
            }
            Item::Declaration(Declaration { specifiers, declarators }) => {
                declarators.first().map(|first| (&**specifiers, &first.declarator))
            }
            Item::Template(_, item) => item.head(),
            _ => None,
        }
    }

    /// The struct of a declaration that declares nothing else.
    pub fn record(&self) -> Option<&Record> {
        match self {
            Item::Declaration(Declaration { specifiers, declarators })
                if declarators.is_empty() =>
            {
                match &specifiers.base {
                    Some(BaseType::Record(record)) => Some(record),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

impl Syntax {
    pub fn span(&self, expr: ExprId) -> Span {
        self.exprs[expr].span
    }

    pub fn misplaced_ap_int(&self, width: ExprId) -> Error {
        Error::at(self.span(width), "__ap_int is allowed only on a typedef or a using declaration")
    }
}
