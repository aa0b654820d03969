//! A list of ops, with the values and labels that they name.

use std::ops::{Index, IndexMut};

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::op::{Class, Label, Op, Value, Values};
use crate::source::Span;
use crate::tpc::isa::Reg;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ValueData {
    pub class: Class,
    /// The register, if there is no choice.
    pub pin: Option<u8>,
    /// After coalescing, the value is register `offset` of `width` that have consecutive ids.
    pub offset: u8,
    pub width: u8,
}

/// One `T` for each local memory. Indexing by a [`Class`] picks the memory that holds that class.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PerMemory<T> {
    pub scalar: T,
    pub vector: T,
}

impl<T> Index<Class> for PerMemory<T> {
    type Output = T;

    fn index(&self, class: Class) -> &T {
        if class.is_vector() { &self.vector } else { &self.scalar }
    }
}

impl<T> IndexMut<Class> for PerMemory<T> {
    fn index_mut(&mut self, class: Class) -> &mut T {
        if class.is_vector() { &mut self.vector } else { &mut self.scalar }
    }
}

/// A list of instructions, and the values and labels that they name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Code {
    pub(crate) ops: Vec<Op>,
    pub(crate) data: PrimaryMap<Value, ValueData>,
    pinned: FxHashMap<(Class, u8), Value>,
    labels: u32,
    /// Given to each op that is pushed without a span.
    pub span: Span,
    /// The bytes at the start of each local memory that spills must leave alone.
    pub local_bytes: PerMemory<u32>,
}

impl Code {
    pub(crate) fn new_value(&mut self, class: Class) -> Value {
        self.data.push(ValueData { class, pin: None, offset: 0, width: 1 })
    }

    pub(crate) fn new_values(&mut self, class: Class, count: usize) -> Vec<Value> {
        (0..count).map(|_| self.new_value(class)).collect()
    }

    /// The value that stands for one physical register.
    pub(crate) fn fixed(&mut self, class: Class, index: u8) -> Value {
        let data = ValueData { class, pin: Some(index), offset: 0, width: 1 };
        *self.pinned.entry((class, index)).or_insert_with(|| self.data.push(data))
    }

    /// Values that will have consecutive, aligned registers.
    pub(crate) fn new_group(&mut self, class: Class, width: u8) -> Values {
        (0..width)
            .map(|offset| self.data.push(ValueData { class, pin: None, offset, width }))
            .collect()
    }

    /// The first value of the group that holds `value`.
    pub(crate) fn leader(&self, value: Value) -> Value {
        Value::from_u32(value.as_u32() - u32::from(self.data[value].offset))
    }

    pub(crate) fn members(&self, leader: Value) -> impl Iterator<Item = Value> + use<> {
        (0..u32::from(self.data[leader].width))
            .map(move |offset| Value::from_u32(leader.as_u32() + offset))
    }

    pub(crate) fn class(&self, value: Value) -> Class {
        self.data[value].class
    }

    pub(crate) fn is_fixed(&self, value: Value) -> bool {
        self.data[value].pin.is_some()
    }

    pub(crate) fn register(&self, value: Value) -> Option<Reg> {
        let data = self.data[value];
        data.pin.map(|index| Reg { file: data.class.file(), index })
    }

    pub(crate) fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label::from_u32(self.labels - 1)
    }

    pub(crate) fn push(&mut self, op: Op) {
        let span = if op.span == Span::NONE { self.span } else { op.span };
        self.ops.push(op.at(span));
    }

    pub(crate) fn copy(&mut self, dest: Value, source: Value) {
        self.push(Op::copy(self.class(dest), dest, source));
    }

    pub(crate) fn load_local(&mut self, class: Class, address: u32) -> Value {
        let value = self.new_value(class);
        self.push(Op::load_local(class, value, address));
        value
    }

    pub(crate) fn store_local(&mut self, address: u32, value: Value) {
        self.push(Op::store_local(self.class(value), address, value));
    }

    /// A copy with the same values and labels but no ops, in which a pass builds the next version
    /// while it reads this one.
    pub(crate) fn without_ops(&mut self) -> Code {
        let ops = self.take_ops();
        let empty = self.clone();
        self.ops = ops;
        empty
    }

    pub(crate) fn ops(&self) -> std::slice::Iter<'_, Op> {
        self.ops.iter()
    }

    /// Removes the instructions, for a pass that pushes them again.
    pub(crate) fn take_ops(&mut self) -> Vec<Op> {
        std::mem::take(&mut self.ops)
    }
}
