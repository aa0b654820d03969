//! Objects, and reading and writing them through pointers.

use std::rc::Rc;

use cranelift_entity::entity_impl;
use itertools::Itertools;

use super::pointer::{INDEX_WIDTH, Pointer, PointerId, Step, Target};
use super::store::Cell;
use super::{Lowering, Value};
use crate::c::tree::{Storage, VariableId};
use crate::c::types::Type;
use crate::ir::{Node, Notation, Piece, Shape};
use crate::source::{Error, Result, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ObjectId(u32);
entity_impl!(ObjectId, "object");

pub(super) struct Object<'a> {
    name: &'a str,
    address: u32,
    cells: u32,
    kind: Kind,
    /// The whole of it, once something has asked.
    pointer: Option<PointerId>,
}

#[derive(Clone)]
pub(super) enum Kind {
    Automatic,
    /// An automatic object whose block has ended.
    Dead,
    /// What a pointer parameter of the top function points to.
    Output,
    /// Made by `new`. One more cell says whether it has been deleted.
    Heap,
    /// It is the same on every path, so it is not in the store. `None` while its initialiser runs.
    Static(Option<Rc<Value>>),
}

impl<'a> Lowering<'a> {
    /// The cells of a value of this type.
    pub(super) fn cells(&mut self, ty: &Type, span: Span) -> Result<u32> {
        self.builder.charge(ty.leaves());
        self.check_size(span)?;
        Ok(ty.leaves() as u32)
    }

    /// Makes an object, of `cells` cells that are not yet written.
    pub(super) fn allocate(&mut self, name: &'a str, cells: u32, kind: Kind) -> ObjectId {
        let address = self.next_address;
        if !matches!(kind, Kind::Static(_)) {
            self.next_address += cells + u32::from(matches!(kind, Kind::Heap));
            (address..self.next_address)
                .for_each(|address| self.path.store.set(address, Cell::Unset));
        }
        let is_local = matches!(kind, Kind::Automatic);
        let id = self.objects.push(Object { name, address, cells, kind, pointer: None });
        self.locals.extend(is_local.then_some(id));
        id
    }

    pub(super) fn object_with(&mut self, name: &'a str, value: &[Cell], kind: Kind) -> ObjectId {
        let object = self.allocate(name, value.len() as u32, kind);
        self.fill(object, value);
        object
    }

    pub(super) fn fill(&mut self, object: ObjectId, value: &[Cell]) {
        let Object { name, address, .. } = self.objects[object];
        for (address, &cell) in (address..).zip(value) {
            self.path.store.set(address, cell);
        }
        self.name_after(name, value);
    }

    fn name_after(&mut self, name: &str, value: &[Cell]) {
        if let ([Cell::Bits(node)], false) = (value, name.is_empty()) {
            self.builder.name(*node, name);
        }
    }

    pub(super) fn contents(&self, object: ObjectId) -> Value {
        let Object { address, cells, .. } = self.objects[object];
        (address..address + cells).map(|address| self.path.store.get(address)).collect()
    }

    /// Runs something, and then ends the life of the automatic objects that it made.
    pub(super) fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let first = self.locals.len();
        let result = inside(self)?;
        self.locals.drain(first..).for_each(|object| self.objects[object].kind = Kind::Dead);
        Ok(result)
    }

    /// The name of the object that holds a cell of the store, unless its life is over.
    pub(super) fn live_object_at(&self, address: u32) -> Option<&'a str> {
        let objects = self.objects.values().as_slice();
        let object = &objects[objects.partition_point(|object| object.address <= address) - 1];
        (!matches!(object.kind, Kind::Dead)).then_some(object.name)
    }

    pub(super) fn address_of(&mut self, object: ObjectId) -> PointerId {
        let Object { pointer, cells, .. } = self.objects[object];
        let pointer = pointer.unwrap_or_else(|| {
            let step = Step { index: self.builder.zeros(INDEX_WIDTH), count: 1, stride: cells };
            self.pointer(Pointer::To(Target {
                object,
                offset: 0,
                steps: smallvec::smallvec![step],
            }))
        });
        *self.objects[object].pointer.insert(pointer)
    }

    pub(super) fn variable(&mut self, id: VariableId, span: Span) -> Result<ObjectId> {
        let variable = &self.unit[id];
        if let Some(object) =
            self.variables[id].filter(|&it| !matches!(self.objects[it].kind, Kind::Dead))
        {
            return Ok(object);
        }
        if variable.storage == Storage::External {
            return Err(Error::at(
                span,
                format!("`{}` is declared, but never defined", variable.name),
            ));
        }
        // A `switch` can jump over a declaration, so an automatic variable may begin here too.
        let is_static = variable.storage == Storage::Static;
        let cells = self.cells(&variable.ty, span)?;
        let object = self.allocate(
            &variable.name,
            cells,
            if is_static { Kind::Static(None) } else { Kind::Automatic },
        );
        self.variables[id] = Some(object);
        if is_static {
            let value = match variable.initialiser {
                Some(initialiser) => self.value(initialiser)?,
                None => self.zero(&variable.ty, span)?,
            };
            self.objects[object].kind = Kind::Static(Some(Rc::new(value)));
        }
        Ok(object)
    }

    fn deleted_flag(&self, object: ObjectId) -> u32 {
        self.objects[object].address + self.objects[object].cells
    }

    /// Reports what makes an access undefined, and says whether it can go ahead at all.
    fn may_access(&mut self, target: &Option<Target>, span: Span) -> Result<bool> {
        let always = self.builder.ones(1);
        let Some(target) = target else {
            return self.fault(always, span, || "a null pointer is used".into()).map(|()| false);
        };
        let name = self.objects[target.object].name;
        match self.objects[target.object].kind {
            Kind::Dead => {
                return Err(Error::at(
                    span,
                    format!("this points to `{name}`, whose block has ended"),
                ));
            }
            Kind::Heap => {
                if let Cell::Bits(is_deleted) =
                    self.path.store.get(self.deleted_flag(target.object))
                {
                    self.fault(is_deleted, span, || "an object is used after `delete`".into())?;
                }
            }
            _ => {}
        }
        for &Step { index, count, .. } in &target.steps {
            if let Some(known) = self.builder.as_constant(index).map(|index| index.word(0)) {
                if known < count.into() {
                    continue;
                }
                let message = || {
                    format!("index {} is outside the {count} elements of `{name}`", known as i64)
                };
                return self.fault(always, span, message).map(|()| false);
            }
            let is_within = self.builder.is_below(index, count.into());
            let is_outside = self.builder.not(is_within);
            let shape = Shape::Number { width: INDEX_WIDTH, signed: true, scale: 0 };
            self.undefined(is_outside, span, || {
                let rest = format!(" is outside the {count} elements of `{name}`");
                vec![
                    Piece::Text("index ".into()),
                    Piece::Value(index, Notation::Typed(shape)),
                    Piece::Text(rest),
                ]
            });
        }
        Ok(true)
    }

    /// The low bits of an index, which are all that one in range has.
    fn short_index(&mut self, step: &Step) -> Node {
        self.builder.slice(step.index, 0, step.count.next_power_of_two().ilog2())
    }

    pub(super) fn load(&mut self, pointer: PointerId, ty: &Type, span: Span) -> Result<Value> {
        let cells = self.cells(ty, span)?;
        let mut visit = |this: &mut Self, target: Option<Target>| {
            let (true, Some(target)) = (this.may_access(&target, span)?, target) else {
                return this.zero(ty, span);
            };
            let read = |offset| this.read(target.object, offset, &target.steps, span);
            let value: Value = (target.offset..target.offset + cells).map(read).try_collect()?;
            if value.is_empty()
                || value.iter().any(|cell| matches!(cell, Cell::Bits(_) | Cell::Pointer(_)))
            {
                return Ok(value);
            }
            let Object { name, ref kind, .. } = this.objects[target.object];
            if matches!(kind, Kind::Output) {
                return Err(Error::at(
                    span,
                    format!("the output `{name}` is read before it is written"),
                )
                .with_note("an input is passed by value, or is const"));
            }
            let always = this.builder.ones(1);
            if cells == 1 {
                this.undefined(always, span, || {
                    vec![Piece::Text(format!("`{name}` is read before it has a value"))]
                });
            }
            Ok(value)
        };
        self.each_target(pointer, span, &mut visit, &Self::choose_value)
    }

    pub(super) fn choose_value(&mut self, condition: Node, set: Value, clear: Value) -> Value {
        set.into_iter().zip(clear).map(|(set, clear)| self.choose(condition, set, clear)).collect()
    }

    fn read(&mut self, object: ObjectId, offset: u32, steps: &[Step], span: Span) -> Result<Cell> {
        let Some((step, rest)) = steps.split_first() else {
            let Object { name, address, ref kind, .. } = self.objects[object];
            return match kind {
                Kind::Static(Some(value)) => Ok(value[offset as usize]),
                Kind::Static(None) => {
                    Err(Error::at(span, format!("`{name}` is read by its own initialiser")))
                }
                _ => Ok(self.path.store.get(address + offset)),
            };
        };
        let index = self.short_index(step);
        if let Some(index) =
            self.builder.as_constant(index).map(|index| index.clamped(step.count - 1))
        {
            return self.read(object, offset + index * step.stride, rest, span);
        }
        self.builder.charge((step.count / 8).into());
        self.check_size(span)?;
        let cells: Vec<Cell> = (0..step.count)
            .map(|at| self.read(object, offset + at * step.stride, rest, span))
            .try_collect()?;
        let bits = |cell: &Cell| if let Cell::Bits(node) = cell { Some(*node) } else { None };
        if let Some(any) = cells.iter().find_map(bits) {
            let zero = self.builder.zeros(self.builder.width(any));
            let cases = cells.iter().map(|cell| bits(cell).unwrap_or(zero)).collect_vec();
            return Ok(Cell::Bits(self.builder.select(index, &cases)));
        }
        Ok((0..).zip(cells).fold(Cell::Unset, |others, (at, cell)| {
            let is_chosen = self.builder.equals(index, at);
            self.choose(is_chosen, cell, others)
        }))
    }

    pub(super) fn store(&mut self, pointer: PointerId, value: &[Cell], span: Span) -> Result<()> {
        let mut visit = |this: &mut Self, target: Option<Target>| {
            let (true, Some(target)) = (this.may_access(&target, span)?, target) else {
                return Ok(());
            };
            let Object { name, address, ref kind, .. } = this.objects[target.object];
            if matches!(kind, Kind::Static(_)) {
                return Err(Error::at(
                    span,
                    format!("writing to the static or global `{name}` is not supported"),
                )
                .with_note("a function becomes logic without state"));
            }
            this.name_after(name, value);
            let always = this.builder.ones(1);
            this.write(address + target.offset, &target.steps, always, value);
            this.check_size(span)
        };
        self.each_target(pointer, span, &mut visit, &|_, _, (), ()| ())
    }

    fn write(&mut self, address: u32, steps: &[Step], condition: Node, value: &[Cell]) {
        let Some((step, rest)) = steps.split_first() else {
            for (address, &cell) in (address..).zip(value) {
                let old = self.path.store.get(address);
                let cell = if self.known(condition) == Some(true) {
                    cell
                } else {
                    self.choose(condition, cell, old)
                };
                self.path.store.set(address, cell);
            }
            return;
        };
        let index = self.short_index(step);
        if let Some(index) =
            self.builder.as_constant(index).map(|index| index.clamped(step.count - 1))
        {
            return self.write(address + index * step.stride, rest, condition, value);
        }
        for at in 0..step.count {
            let is_chosen = self.builder.equals(index, at.into());
            let condition = self.builder.and(condition, is_chosen);
            self.write(address + at * step.stride, rest, condition, value);
        }
    }

    pub(super) fn delete(&mut self, pointer: PointerId, span: Span) -> Result<()> {
        let mut visit = |this: &mut Self, target: Option<Target>| {
            let Some(Target { object, offset, .. }) = target else { return Ok(()) };
            if !matches!(this.objects[object].kind, Kind::Heap) || offset != 0 {
                return Err(Error::at(span, "this object was not made by `new`"));
            }
            this.may_access(&target, span)?;
            let (address, deleted) = (this.deleted_flag(object), this.builder.ones(1));
            this.path.store.set(address, Cell::Bits(deleted));
            Ok(())
        };
        self.each_target(pointer, span, &mut visit, &|_, _, (), ()| ())
    }
}
