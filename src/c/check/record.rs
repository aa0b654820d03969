//! Structs, unions and the data of classes.

use std::rc::Rc;

use num_traits::ToPrimitive;

use super::Checker;
use super::symbols::{Class, Qualified, ScopeId, ScopeKind, Symbol};
use crate::c::syntax::{
    self, Attributes, BaseType, Declaration, InitDeclarator, Item, Name, Record, Specifiers,
    TypeOrExpr,
};
use crate::c::types::{Field, IntKind, IntType, Member, RecordKind, StructType, Type};
use crate::source::{Error, Result, Span};

/// The greatest alignment, in bytes, that an attribute may ask for.
const MAX_ALIGNMENT: u64 = 1 << 28;

/// The data of a struct that is being defined.
struct Layout<'a> {
    record: &'a Record,
    scope: ScopeId,
    fields: Vec<Field>,
    /// The default initialiser of each member.
    defaults: Vec<Option<syntax::ExprId>>,
}

/// The declaration, if the item adds to the objects of its struct.
fn data_declaration(item: &Item) -> Option<&Declaration> {
    let Item::Declaration(declaration) = item else { return None };
    let Specifiers { is_static, is_typedef, is_friend, base, .. } = &*declaration.specifiers;
    let is_data = match declaration.declarators.first() {
        Some(first) => first.declarator.prototype().is_none(),
        None => matches!(base, Some(BaseType::Record(record)) if record.tag.is_none()),
    };
    (is_data && !is_static && !is_typedef && !is_friend).then_some(declaration)
}

impl<'a> Checker<'a> {
    pub fn declare_tag(&mut self, scope: ScopeId, tag: &Name, ty: &Type) -> Result<()> {
        self.scopes[scope].tags.insert(Rc::clone(&tag.text), ty.clone());
        if self.rules.cplusplus {
            self.declare_in(scope, tag, Symbol::Type(ty.clone().into()))
        } else {
            Ok(())
        }
    }

    /// A struct with no members yet, and its scope.
    pub fn new_class(&mut self, name: Rc<str>, is_union: bool, span: Span) -> (Type, ScopeId) {
        let plain = if self.rules.cplusplus { RecordKind::Class } else { RecordKind::Struct };
        let definition =
            StructType::declare(name, if is_union { RecordKind::Union } else { plain });
        let scope = self.new_scope(ScopeKind::Class, self.scope);
        self.class_scopes.insert(Rc::as_ptr(&definition), scope);
        let class = Class {
            definition: Rc::clone(&definition),
            instance: None,
            is_pending: false,
            first_use: span,
            fault: None,
            defaults: Vec::new(),
            needs_construction: false,
            implicit: Default::default(),
            has_custom_copy: false,
            outside_taken: 0,
        };
        self.classes.insert(scope, class);
        (Type::Struct(definition), scope)
    }

    /// The type that `struct …` names. With `declares` it is one of this scope.
    pub fn resolve_record(
        &mut self,
        record: &'a Record,
        declares: bool,
        span: Span,
    ) -> Result<Type> {
        if record.is_union && !self.extension.has_overlays() {
            return Err(Error::at(span, "`union` is not supported"));
        }
        let declares = declares || record.members.is_some();
        let known = match &record.tag {
            None => None,
            Some(tag) => match tag.as_plain() {
                Some(name) if declares => self.scopes[self.scope].tags.get(&name.text).cloned(),
                Some(name) => match self.find(&name.text) {
                    Some(Symbol::Type(named)) if self.rules.cplusplus => Some(named.ty),
                    _ => self.find_tag(&name.text),
                },
                None => Some(self.resolve_named_type(tag)?.ty),
            },
        };
        let ty = match (known, &record.tag) {
            (Some(ty @ Type::Struct(_)), _) => ty,
            (Some(ty), _) => {
                return Err(Error::at(span, format!("this name is `{ty}`, not a struct")));
            }
            (None, None) => self.new_class("".into(), record.is_union, span).0,
            (None, Some(tag)) => {
                let ty = self.new_class(Rc::clone(&tag.name().text), record.is_union, span).0;
                let is_member = self.scopes[self.scope].kind == ScopeKind::Class && !declares;
                let scope = if is_member { self.namespace_around(self.scope) } else { self.scope };
                self.declare_tag(scope, tag.name(), &ty)?;
                ty
            }
        };
        if let (Some(scope), Some(_)) = (self.scope_of(&ty), &record.members) {
            if ty.is_complete() {
                self.is_fatal |= self.scopes[self.scope].kind == ScopeKind::Namespace;
                return Err(Error::at(span, format!("`{ty}` is already defined")));
            }
            self.define_record(scope, record, span)?;
        }
        self.check_type_depth(ty, span)
    }

    /// Gives a struct its members. If that fails, whatever needs them has the same error.
    pub fn define_record(&mut self, scope: ScopeId, record: &'a Record, span: Span) -> Result<()> {
        // A C struct is no scope: the tags in it belong to the block around it.
        let inside = if self.rules.cplusplus { scope } else { self.scope };
        let defined = self.in_scope(inside, |this| this.lay_out(scope, record, span));
        if let (Err(error), Some(class)) = (&defined, self.classes.get_mut(&scope)) {
            class.fault = Some(error.clone());
        }
        defined
    }

    fn lay_out(&mut self, scope: ScopeId, record: &'a Record, span: Span) -> Result<()> {
        let mut layout = Layout { record, scope, fields: Vec::new(), defaults: Vec::new() };
        let definition = Rc::clone(&self.classes[&scope].definition);
        if let Some(tag) = record.tag.as_ref().filter(|_| self.rules.cplusplus) {
            self.declare_tag(scope, tag.name(), &Type::Struct(Rc::clone(&definition)))?;
        }
        for path in &record.bases {
            let base = self.resolve_named_type(path)?.ty;
            self.require_complete(&base, path.name().span)?;
            let not_class =
                || Error::at(path.name().span, format!("deriving from `{base}` is not supported"));
            let inherited = self.scope_of(&base).ok_or_else(not_class)?;
            self.scopes[scope].inherited.push(inherited);
            let member = Member { is_base: true, ..Member::new("".into(), base) };
            self.add_field(&mut layout, member.into(), &[], None)?;
        }
        for item in record.members.iter().flatten() {
            match (data_declaration(item), item) {
                (Some(declaration), _) => self.declare_data_members(&mut layout, declaration)?,
                (None, Item::Refused(refused)) if !refused.is_function => {
                    return Err(refused.error.clone());
                }
                _ if self.rules.cplusplus => self.check_or_refuse_item(item)?,
                _ if item.head().is_some() => {
                    let span = item.head().map_or(span, |(specifiers, _)| specifiers.span);
                    return Err(Error::at(span, "a struct may hold only plain data members"));
                }
                _ => self.check_item(item, &mut Vec::new())?,
            }
        }
        let alignment = self.requested_alignment(&record.attributes)?;
        self.settle_special_members(scope, &layout.fields, layout.defaults)?;
        definition.lay_out(layout.fields, alignment);
        self.check_type_depth(Type::Struct(definition), span).map(drop)
    }

    fn declare_data_members(
        &mut self,
        layout: &mut Layout<'a>,
        declaration: &'a Declaration,
    ) -> Result<()> {
        let specifiers = &*declaration.specifiers;
        let base = self.resolve_specifiers(specifiers)?;
        if let (Type::Struct(inner), []) = (&base.ty, declaration.declarators.as_slice()) {
            for name in self.member_names(inner) {
                self.declare_field(layout.scope, &Name::new(&name, specifiers.span))?;
            }
            return self.add_field(layout, Member::new("".into(), base.ty).into(), &[], None);
        }
        for InitDeclarator { declarator, initialiser, bit_width } in &declaration.declarators {
            self.refuse_ap_int(specifiers, declarator)?;
            let (name, declared) = (
                declarator.name(),
                self.apply_derivations(base.clone(), &declarator.derivations, declarator.span)?,
            );
            if initialiser.is_some() && !self.rules.cplusplus {
                return Err(Error::at(name.span, "a member cannot have an initialiser in C"));
            }
            self.require_complete(&declared.stored(), name.span)?;
            let mut field = Field::from(Member {
                is_const: declared.is_const && declared.reference.is_none(),
                is_mutable: specifiers.is_mutable,
                is_reference: declared.reference.is_some(),
                ..Member::new(Rc::clone(&name.text), declared.stored())
            });
            if let Some(width) = *bit_width {
                self.narrow_to_bit_field(&mut field, &declared, width)?;
            }
            if !name.text.is_empty() {
                self.declare_field(layout.scope, &name)?;
            }
            self.add_field(
                layout,
                field,
                &[&specifiers.attributes, &declarator.attributes],
                *initialiser,
            )?;
        }
        Ok(())
    }

    fn member_names(&self, definition: &StructType) -> Vec<Rc<str>> {
        let scope = self.class_scopes.get(&std::ptr::from_ref(definition));
        let names = scope.into_iter().flat_map(|&scope| &self.scopes[scope].names);
        names
            .filter(|(_, symbol)| matches!(symbol, Symbol::Field(_)))
            .map(|(name, _)| Rc::clone(name))
            .collect()
    }

    fn declare_field(&mut self, class: ScopeId, name: &Name) -> Result<()> {
        self.declare_in(class, name, Symbol::Field(class))
    }

    fn narrow_to_bit_field(
        &mut self,
        field: &mut Field,
        declared: &Qualified,
        width: syntax::ExprId,
    ) -> Result<()> {
        let span = self.syntax.span(width);
        if !self.extension.has_overlays() {
            return Err(Error::at(span, "bit-fields are not supported"));
        }
        let member = field.member.take().filter(|member| !member.name.is_empty());
        let most = declared
            .stored()
            .width()
            .filter(|&most| declared.ty.is_integer() && most <= u16::MAX.into());
        let most = most.ok_or_else(|| {
            Error::at(span, format!("a bit-field cannot have type `{}`", declared.ty))
        })?;
        let least = u32::from(member.is_some());
        let width = self.check_integer_constant(width, "the width of a bit-field")?.to_u32();
        let width = width.filter(|width| (least..=most).contains(width));
        let width = width.ok_or_else(|| {
            Error::at(span, format!("this bit-field must have {least} to {most} bits"))
        })?;
        field.bit_width = Some(width);
        field.member = member.map(|member| match member.ty {
            Type::Int(int) => {
                // An enum has no sign of its own unless it has a negative value.
                let scope = self.enum_scope(&member.ty).map(|scope| &self.scopes[scope]);
                let is_negative = |symbol: &Symbol| matches!(symbol, Symbol::Constant(value, _) if *value < 0.into());
                let signed = int.signed && scope.is_none_or(|scope| scope.names.values().any(is_negative));
                let kind = IntKind::BitField { declared_width: most as u16 };
                Member { ty: Type::Int(IntType { kind, ..IntType::standard(width, signed) }), ..member }
            }
            _ => member,
        });
        Ok(())
    }

    /// Applies `packed`, `aligned` and `#pragma pack`, in that order.
    fn add_field(
        &mut self,
        layout: &mut Layout<'a>,
        mut field: Field,
        attributes: &[&Attributes],
        default: Option<syntax::ExprId>,
    ) -> Result<()> {
        if layout.record.attributes.is_packed || attributes.iter().any(|given| given.is_packed) {
            (field.alignment, field.is_packed) = (1, true);
        }
        for given in attributes {
            field.alignment = field.alignment.max(self.requested_alignment(given)?);
        }
        if layout.record.packing > 0 {
            (field.alignment, field.is_packed) =
                (field.alignment.min(layout.record.packing.into()), true);
        }
        layout.defaults.extend(field.member.is_some().then_some(default));
        layout.fields.push(field);
        Ok(())
    }

    /// The greatest alignment that attributes ask for, or 1.
    pub fn requested_alignment(&mut self, attributes: &Attributes) -> Result<u64> {
        attributes.alignments.iter().try_fold(1, |greatest, &request| {
            let alignment = match request {
                TypeOrExpr::Type(ty) => self.resolve_type_name(ty)?.ty.alignment(),
                TypeOrExpr::Expr(expr) => {
                    let value = self.check_integer_constant(expr, "an alignment")?.to_u64();
                    let value =
                        value.filter(|value| value.is_power_of_two() && *value <= MAX_ALIGNMENT);
                    value.ok_or_else(|| {
                        Error::at(self.syntax.span(expr), "an alignment must be a power of two")
                    })?
                }
            };
            Ok(alignment.max(greatest))
        })
    }
}
