//! The typed tree: what the checker makes of a translation unit.
//!
//! Names are resolved, every conversion is a node, references have become pointers, and `sizeof`,
//! enumerators and template parameters have become constants. Expressions and statements live in
//! arenas. An operator chain can be as deep as it is long, so a recursive walk must grow its stack
//! (see `limits::with_stack`).

use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use super::intrinsic::Intrinsic;
use super::types::Type;
use crate::source::{Error, Span};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ExprId(u32);
entity_impl!(ExprId, "expr");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct StmtId(u32);
entity_impl!(StmtId, "stmt");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct VariableId(u32);
entity_impl!(VariableId, "variable");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FunctionId(u32);
entity_impl!(FunctionId, "function");

/// A checked translation unit. Index it with any of the four kinds of id.
#[derive(Default)]
pub(crate) struct Unit {
    pub functions: PrimaryMap<FunctionId, Function>,
    pub variables: PrimaryMap<VariableId, Variable>,
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub stmts: PrimaryMap<StmtId, Stmt>,
    /// The statements that are or hold a [`StmtKind::Label`].
    pub labelled: FxHashSet<StmtId>,
    /// The global variables whose initialisers may have effects, in order.
    pub startup: Vec<VariableId>,
    /// The declarations outside functions that were refused. Nothing in the tree uses them.
    pub refused: Vec<Refused>,
}

/// A declaration that has an error.
#[derive(Clone)]
pub(crate) struct Refused {
    /// The names that it seems to declare.
    pub names: Vec<Rc<str>>,
    pub is_function: bool,
    pub error: Error,
}

pub(crate) struct Function {
    pub name: Rc<str>,
    pub span: Span,
    pub result: Type,
    pub parameters: Vec<VariableId>,
    /// `None` if the function is only declared.
    pub body: Option<StmtId>,
    pub is_static: bool,
    pub is_constexpr: bool,
    /// What is wrong with the body. It is an error only once the function is reached.
    pub fault: Option<Error>,
    /// From a built-in header.
    pub is_library: bool,
    /// A method, a lambda or an instance of a template. A method's first parameter is `this`.
    pub is_nested: bool,
    /// Used by another function than itself and `main`.
    pub is_used: bool,
    /// Has `#pragma hls_top` or `#pragma hls_design top`.
    pub is_marked_top: bool,
}

pub(crate) struct Variable {
    pub name: Rc<str>,
    pub span: Span,
    pub ty: Type,
    pub is_const: bool,
    pub storage: Storage,
    /// Has the variable's type. An automatic variable runs it at its [`StmtKind::Declare`].
    pub initialiser: Option<ExprId>,
    /// The value of a `const` scalar whose initialiser is a constant.
    pub constant: Option<Constant>,
    /// For a parameter written `T name[N]`, whose type is a pointer: N, or 0 for `[]`.
    pub array_length: Option<u32>,
    /// Declared with `__local` or `__local__`.
    pub local_memory: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Parameter,
    Automatic,
    /// File scope, or `static` in a function. No `Declare` statement names it.
    Static,
    /// Declared `extern` and never defined.
    External,
}

/// A scalar value, whose type is known from elsewhere.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Constant {
    /// A `bool`, an integer, or the scaled integer of a fixed-point value.
    Int(BigInt),
    /// A `float` or a `double`.
    Float(f64),
}

pub(crate) struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

/// `Variable`, `Deref`, `Temporary`, and `Member` and `Index` of one of these are places. Where a
/// value is needed a place is read: there is no node for that.
pub(crate) enum ExprKind {
    Constant(Constant),
    /// A string literal without its final zero; the type is an array of `char`.
    String(Rc<[u8]>),
    Variable(VariableId),
    Deref(ExprId),
    /// A member of a struct, by position. `p->m` is a `Member` of a `Deref`.
    Member(ExprId, usize),
    /// An element of an array or a vector. With a pointer, `p[i]` is a `Deref` of an `Offset`.
    Index(ExprId, ExprId),
    /// A nameless object with this initial value, made when its address is needed.
    Temporary(ExprId),
    AddressOf(ExprId),
    /// The address of the first element of an array place.
    Decay(ExprId),
    /// A pointer moved by a number of elements, which may have any integer type.
    Offset {
        pointer: ExprId,
        count: ExprId,
        backwards: bool,
    },
    /// The null pointer.
    Null,
    /// To the expression's type, which may be `void`. To `bool` it is a test against zero.
    Convert(ExprId),
    /// `reinterpret_cast` between types that are not pointers. The sizes are not checked.
    Reinterpret(ExprId),
    /// The operand has the result type; for a scalar `!` both are `bool`.
    Unary(UnaryOp, ExprId),
    /// Integer and float operands have one type, except in a shift. If an operand is fixed-point
    /// or of an HLS type, both keep their own types. A scalar comparison has type `bool` (in C it is then converted to
    /// `int`). Two pointers can be compared or subtracted.
    Binary(BinaryOp, ExprId, ExprId),
    /// `&&` or `||`: the operands and the result are `bool`.
    Logical {
        is_and: bool,
        left: ExprId,
        right: ExprId,
    },
    /// The condition is `bool`, or what the extension chose; both arms have the result type.
    Conditional {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    /// Finds the place once, then stores `value`, which has its type. For `op=`, `++` and `--`,
    /// `value` holds a [`ExprKind::Current`]. The result is the stored value, or with `yields_old`
    /// the one before.
    Assign {
        place: ExprId,
        value: ExprId,
        yields_old: bool,
    },
    /// The contents of the place of the innermost enclosing `Assign` whose `value` this is part of.
    Current,
    Comma(ExprId, ExprId),
    /// The arguments have the parameters' types.
    Call(FunctionId, Vec<ExprId>),
    /// A function that the extension declared.
    Builtin {
        name: Rc<str>,
        arguments: Vec<ExprId>,
    },
    /// A checked call of `printf`, with those arguments that have side effects. Its type is `void`.
    Print(Vec<ExprId>),
    /// A struct, array or vector: the members or elements that were written, by rising position.
    /// The others are zero.
    Aggregate(Vec<(u32, ExprId)>),
    /// `new T`, with the initial value if there is one.
    New(Option<ExprId>),
    Delete(ExprId),
    FunctionAddress(FunctionId),
    /// A call through a pointer.
    CallPointer(ExprId, Vec<ExprId>),
    /// An object that starts as zeros and is then passed, before the arguments, to a constructor.
    Construct(FunctionId, Vec<ExprId>),
    /// GNU C's `({ statements; value; })`.
    Block(Vec<StmtId>, Option<ExprId>),
    /// The bits `high` down to `low` of an HLS number, reversed if `high` is the lower, and padded
    /// with zeros to the expression's type. With no `high`, as many as that type has. It can be
    /// assigned to if the base can.
    BitRange {
        base: ExprId,
        high: Option<ExprId>,
        low: ExprId,
    },
    /// The bits of the first above those of the second; a range counts with its own length. It
    /// can be assigned to if both can.
    Concat(ExprId, ExprId),
    Intrinsic(Intrinsic, Vec<ExprId>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnaryOp {
    Negate,
    Complement,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

pub(crate) struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

/// Conditions have type `bool`.
pub(crate) enum StmtKind {
    Expr(ExprId),
    /// Starts the life of an automatic variable, which lasts to the end of the enclosing block.
    Declare(VariableId),
    Block(Vec<StmtId>),
    If {
        condition: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    /// Any loop. The first clause of a `for` comes before it, in a block that holds both.
    Loop(Loop),
    Switch {
        value: ExprId,
        arms: Vec<SwitchArm>,
    },
    Break,
    Continue,
    /// The value has the function's result type.
    Return(Option<ExprId>),
    /// To a later [`StmtKind::Label`] of the same function.
    Goto(LabelId),
    Label(LabelId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct LabelId(pub usize);

pub(crate) struct Loop {
    pub condition: Option<ExprId>,
    pub step: Option<ExprId>,
    pub body: StmtId,
    /// False for `do … while`.
    pub tests_first: bool,
    /// The count of a `#pragma unroll` or `loop_unroll` just before the loop: `u32::MAX` if it
    /// gives none, and 1 for `nounroll`.
    pub unroll: Option<u32>,
}

/// Labels and the statements after them. Control falls from the end of one arm into the next.
#[derive(Default)]
pub(crate) struct SwitchArm {
    /// Already converted to the type of the switch value.
    pub cases: Vec<BigInt>,
    pub is_default: bool,
    pub body: Vec<StmtId>,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Le | Self::Gt | Self::Ge)
    }

    pub fn is_shift(self) -> bool {
        matches!(self, Self::Shl | Self::Shr)
    }

    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "==", "!=", "<", "<=", ">", ">="]
            [self as usize]
    }
}

impl UnaryOp {
    pub fn symbol(self) -> &'static str {
        ["-", "~", "!"][self as usize]
    }
}

impl Unit {
    /// Whether the expression names an object rather than a value.
    pub fn is_place(&self, mut expr: ExprId) -> bool {
        loop {
            match self[expr].kind {
                ExprKind::Variable(_) | ExprKind::Deref(_) | ExprKind::Temporary(_) => return true,
                ExprKind::Member(base, _) | ExprKind::Index(base, _) => expr = base,
                _ => return false,
            }
        }
    }
}

macro_rules! index_unit {
    ($($id:ty => $field:ident: $item:ty),*) => {$(
        impl Index<$id> for Unit {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id]
            }
        }
    )*};
}
index_unit!(
    ExprId => exprs: Expr,
    StmtId => stmts: Stmt,
    VariableId => variables: Variable,
    FunctionId => functions: Function
);
