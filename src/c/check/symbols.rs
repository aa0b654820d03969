//! What names stand for, and the scopes that hold them.

use std::rc::Rc;

use cranelift_entity::entity_impl;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use crate::c::syntax::{self, FunctionDefinition, Item, Reference, TemplateParameter, TypeOrExpr};
use crate::c::tree::{ExprId, FunctionId, VariableId};
use crate::c::types::{StructType, Type};
use crate::source::{Error, Span};

/// Scopes outlive their text, because templates and methods are checked in them later.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ScopeId(u32);
entity_impl!(ScopeId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TemplateId(u32);
entity_impl!(TemplateId);

pub(super) const FILE_SCOPE: ScopeId = ScopeId(0);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ScopeKind {
    Namespace,
    /// Also that of an enum.
    Class,
    Block,
    /// Binds the parameters of a template.
    Arguments,
}

pub(super) struct Scope<'a> {
    pub kind: ScopeKind,
    pub parent: Option<ScopeId>,
    pub names: FxHashMap<Rc<str>, Symbol>,
    /// The names after `struct`, `union` and `enum`.
    pub tags: FxHashMap<Rc<str>, Type>,
    /// Base classes, or the namespaces of `using namespace`.
    pub inherited: Vec<ScopeId>,
    /// In the outermost scope of a method.
    pub this: Option<VariableId>,
    /// The bodies that methods and function templates of this scope may have.
    pub definitions: FxHashMap<Rc<str>, Vec<Definition<'a>>>,
}

#[derive(Clone)]
pub(super) enum Symbol {
    Variable(VariableId),
    Functions(Vec<Callee>),
    /// An enumerator or a template parameter.
    Constant(BigInt, Type),
    Type(Qualified),
    /// Of a class, an alias or a variable.
    Template(TemplateId),
    Namespace(ScopeId),
    /// A data member of this class.
    Field(ScopeId),
    /// Its declaration has this error, so any use has it too.
    Refused(Error),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Callee {
    Function(FunctionId),
    Template(TemplateId),
}

/// For an array, `is_const` is that of its elements, and for a reference that of its object.
#[derive(Clone, PartialEq)]
pub(super) struct Qualified {
    pub ty: Type,
    pub is_const: bool,
    pub reference: Option<Reference>,
}

/// An argument or an initialiser. A list in braces waits until its type is known.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Checked(ExprId),
    Written(syntax::ExprId),
}

#[derive(Clone)]
pub(super) enum Argument {
    Type(Qualified),
    Value(BigInt, Type),
}

/// A template with its arguments.
#[derive(Clone)]
pub(super) struct Instance {
    pub template: TemplateId,
    pub arguments: Vec<Argument>,
}

/// The text under a `template <…>`, and the scope around it.
#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    pub parameters: &'a [TemplateParameter],
    pub item: &'a Item,
    pub scope: ScopeId,
}

pub(super) struct Template<'a> {
    pub name: Rc<str>,
    pub pattern: Pattern<'a>,
    /// The scope whose member it is.
    pub owner: ScopeId,
    /// The parameters of an earlier declaration, which may have the defaults.
    pub announced: &'a [TemplateParameter],
    pub specialisations: Vec<Specialised<'a>>,
    /// Members that are defined outside the class.
    pub outside: Vec<Specialised<'a>>,
}

/// Text that applies to the instances whose arguments match those written after the class's name.
#[derive(Clone, Copy)]
pub(super) struct Specialised<'a> {
    pub pattern: Pattern<'a>,
    pub arguments: &'a [TypeOrExpr],
}

/// Whether the program asks for a conversion, by a cast or a condition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Conversion {
    Implicit,
    Explicit,
}

impl Conversion {
    pub fn is_explicit(self) -> bool {
        self == Conversion::Explicit
    }
}

#[derive(Clone, Copy)]
pub(super) struct Definition<'a> {
    pub function: &'a FunctionDefinition,
    /// `None` if it is no template; empty for an explicit specialisation.
    pub parameters: Option<&'a [TemplateParameter]>,
    pub scope: ScopeId,
}

pub(super) struct Class {
    pub definition: Rc<StructType>,
    pub instance: Option<Instance>,
    /// An instance whose members nothing has needed yet.
    pub is_pending: bool,
    pub first_use: Span,
    pub fault: Option<Error>,
    /// The default initialiser of each member.
    pub defaults: Vec<Option<syntax::ExprId>>,
    /// Whether an object needs a constructor to run even without arguments.
    pub needs_construction: bool,
    /// The methods that it did not declare, and that something has needed.
    pub implicit: FxHashMap<Implicit, FunctionId>,
    /// Whether the class or one of its parts says how it is copied.
    pub has_custom_copy: bool,
    /// How many of its template's `outside` members it has taken.
    pub outside_taken: usize,
}

/// A method that a class has without declaring it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Implicit {
    Constructor,
    CopyConstructor(Source),
    Assignment(Source),
}

/// What a copy is made from, which chooses among the overloads of the parts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Const,
    Mutable,
    Temporary,
}

/// The parameters and the result of a function.
#[derive(Clone)]
pub(super) struct Heading {
    pub this: Option<VariableId>,
    pub variables: Vec<VariableId>,
    pub parameters: Vec<Qualified>,
    /// `None` for an `auto` that the body has not decided yet.
    pub result: Option<Qualified>,
    pub is_const: bool,
    pub is_variadic: bool,
}

/// What the checker knows of a function, beside its place in the tree.
pub(super) struct FunctionInfo<'a> {
    pub heading: Heading,
    pub defaults: Vec<Option<syntax::ExprId>>,
    /// Where its text stands.
    pub scope: ScopeId,
    pub owner: ScopeId,
    pub definition: Option<&'a FunctionDefinition>,
    pub instance: Option<Instance>,
    pub is_explicit: bool,
    pub progress: Progress,
}

/// How far the body of a function is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Unused,
    Requested,
    Started,
}

impl Scope<'_> {
    pub fn new(kind: ScopeKind, parent: Option<ScopeId>) -> Self {
        let (names, tags, definitions) = Default::default();
        Scope { kind, parent, names, tags, inherited: Vec::new(), this: None, definitions }
    }
}

impl From<Type> for Qualified {
    fn from(ty: Type) -> Self {
        Qualified { ty, is_const: false, reference: None }
    }
}

impl Qualified {
    /// The declared type of something that the tree holds as `ty`. It undoes [`Qualified::stored`].
    pub fn from_stored(ty: &Type, is_reference: bool) -> Qualified {
        match ty {
            Type::Pointer(target) if is_reference => Qualified {
                ty: target.ty.clone(),
                is_const: target.is_const,
                reference: Some(Reference::Lvalue),
            },
            _ => ty.clone().into(),
        }
    }

    /// The type in the tree, where a reference is a pointer.
    pub fn stored(&self) -> Type {
        if self.reference.is_some() {
            Type::pointer_to(self.ty.clone(), self.is_const)
        } else {
            self.ty.clone()
        }
    }

    /// See [`Type::identity`].
    pub fn identity(&self) -> String {
        format!(
            "{}{}{:?}",
            self.ty.identity(),
            self.is_const,
            self.reference.map(|kind| kind as u8)
        )
    }
}

impl Argument {
    pub fn identity(&self) -> String {
        match self {
            Argument::Type(ty) => ty.identity(),
            Argument::Value(value, _) => value.to_string(),
        }
    }
}

impl Heading {
    /// Whether two declarations of one name are the same overload.
    pub fn has_parameters_of(&self, other: &Heading) -> bool {
        let identity = |parameter: &Qualified| {
            let is_const = parameter.is_const && parameter.reference.is_some();
            Qualified { is_const, ..parameter.clone() }.identity()
        };
        self.is_const == other.is_const
            && self.is_variadic == other.is_variadic
            && self.parameters.iter().map(identity).eq(other.parameters.iter().map(identity))
    }

    pub fn has_result_of(&self, other: &Heading) -> bool {
        let both = self.result.as_ref().zip(other.result.as_ref());
        both.is_none_or(|(ours, theirs)| ours.stored() == theirs.stored())
    }
}
