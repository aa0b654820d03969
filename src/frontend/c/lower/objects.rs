//! Objects: their lives, and their bits.

use super::cell::{Cell, CellBits, ObjectId, PointerId, Value};
use super::context::{INDEX_WIDTH, Kind, Lowering, Object, Pointer, Referent, Step, Target};
use super::layout::{Leaf, Leaves, leaves_of, size_in_bits};
use crate::c::tree::{Storage, VariableId};
use crate::c::types::Type;
use crate::ir::Node;
use crate::num::Bits;
use crate::source::{Error, Result, Span};

/// The most bits in one object, so that sums and products of offsets fit.
const MAX_OBJECT_BITS: u64 = 1 << 40;

/// The bits that two leaves share, for a copy from one to the other.
struct Overlap {
    /// Where they start in the source.
    from: u32,
    /// Where they start in the target.
    to: u32,
    length: u32,
}

impl Overlap {
    fn of(source: Leaf, target: Leaf) -> Overlap {
        let (start, end) = (source.offset.max(target.offset), source.end().min(target.end()));
        Overlap {
            from: (start - source.offset) as u32,
            to: (start - target.offset) as u32,
            length: (end - start) as u32,
        }
    }
}

fn pointer_as_bits_error(name: &str, span: Span) -> Error {
    Error::at(
        span,
        format!("this sees a pointer in `{name}` as a number, or a number as a pointer"),
    )
    .with_note("pointers have no bits in hardware")
}

impl<'a> Lowering<'a> {
    /// The leaves of a value of this type, counted against the limits.
    pub(super) fn charged_leaves(&mut self, ty: &Type, span: Span) -> Result<Leaves> {
        self.builder.charge(if size_in_bits(ty) > MAX_OBJECT_BITS {
            u64::MAX
        } else {
            ty.leaves()
        });
        self.check_size(span)?;
        Ok(leaves_of(ty))
    }

    /// The bits of a type that a pointer is cast to, of which there may be no object.
    pub(super) fn stride_of(&self, ty: &Type, span: Span) -> Result<u64> {
        let bits = Some(size_in_bits(ty)).filter(|&bits| bits <= MAX_OBJECT_BITS);
        bits.ok_or_else(|| Error::at(span, format!("`{ty}` is too large")))
    }

    pub(super) fn zero_cell(&mut self, leaf: Leaf) -> Cell {
        if leaf.is_pointer {
            Cell::Pointer(self.pointer_to(Referent::Null))
        } else {
            Cell::Bits(self.builder.zeros(leaf.width))
        }
    }

    pub(super) fn zero_value(&mut self, ty: &Type, span: Span) -> Result<Value> {
        Ok(self.charged_leaves(ty, span)?.into_iter().map(|leaf| self.zero_cell(leaf)).collect())
    }

    /// Makes an object that is not yet written.
    pub(super) fn allocate(
        &mut self,
        name: &'a str,
        ty: &Type,
        kind: Kind,
        span: Span,
    ) -> Result<ObjectId> {
        let (address, leaves) = (self.next_address, self.charged_leaves(ty, span)?);
        self.next_address += leaves.len() as u32 + u32::from(matches!(kind, Kind::Heap));
        if !matches!(kind, Kind::Static { .. }) {
            (address..self.next_address)
                .for_each(|address| self.path.store.set(address, Cell::Unset));
        }
        let is_local = matches!(kind, Kind::Automatic);
        let is_matrix =
            matches!(ty.part(0), Some(Type::Array(..))) && matches!(ty, Type::Array(..));
        let id = self.objects.push(Object {
            name,
            address,
            leaves,
            size_in_bits: size_in_bits(ty),
            is_matrix,
            kind,
            pointer: None,
        });
        self.locals.extend(is_local.then_some(id));
        Ok(id)
    }

    /// An automatic object with no name.
    pub(super) fn allocate_temporary(
        &mut self,
        ty: &Type,
        value: &[Cell],
        span: Span,
    ) -> Result<ObjectId> {
        let object = self.allocate("", ty, Kind::Automatic, span)?;
        self.fill(object, value);
        Ok(object)
    }

    /// Gives a whole object its first value.
    pub(super) fn fill(&mut self, object: ObjectId, value: &[Cell]) {
        let Object { name, address, ref mut kind, .. } = self.objects[object];
        if let Kind::Static { initial, .. } = kind {
            *initial = value.into();
            return;
        }
        for (address, &cell) in (address..).zip(value) {
            self.path.store.set(address, cell);
        }
        self.name_after(name, value);
    }

    pub(super) fn name_after(&mut self, name: &str, value: &[Cell]) {
        // The names in the built-in headers would mean nothing to the user.
        let is_library = self.frames.last().is_some_and(|frame| frame.blamed.is_some());
        if let [Cell::Bits(node)] = value
            && !name.is_empty()
            && !is_library
        {
            self.builder.name(*node, name);
        }
    }

    pub(super) fn contents(&self, object: ObjectId) -> Value {
        (0..self.objects[object].leaves.len()).map(|cell| self.cell(object, cell)).collect()
    }

    /// Runs something, and then ends the life of the automatic objects that it made.
    pub(super) fn in_scope<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (locals, shadowed) = (self.locals.len(), self.shadowed.len());
        let result = inside(self)?;
        for object in self.locals.drain(locals..) {
            (self.objects[object].kind, self.objects[object].leaves) = (Kind::Dead, Leaves::new());
        }
        for (variable, earlier) in self.shadowed.drain(shadowed..).rev() {
            self.variables[variable] = earlier;
        }
        Ok(result)
    }

    /// The name of the object that holds a cell of the store, unless its life is over.
    pub(super) fn live_object_at(&self, address: u32) -> Option<&'a str> {
        let objects = self.objects.values().as_slice();
        let object = &objects[objects.partition_point(|object| object.address <= address) - 1];
        (!matches!(object.kind, Kind::Dead)).then_some(object.name)
    }

    pub(super) fn address_of(&mut self, object: ObjectId) -> PointerId {
        let Object { pointer, size_in_bits: stride, .. } = self.objects[object];
        let pointer = pointer.unwrap_or_else(|| {
            let step =
                Step { index: self.builder.zeros(INDEX_WIDTH), count: 1, stride, is_open: false };
            self.pointers.push(Pointer::To(Referent::Object(Target {
                object,
                offset: 0,
                steps: smallvec::smallvec![step],
            })))
        });
        *self.objects[object].pointer.insert(pointer)
    }

    /// Starts the life of an automatic variable or a parameter.
    pub(super) fn declare(&mut self, id: VariableId, span: Span) -> Result<ObjectId> {
        let variable = &self.unit[id];
        let object = self.allocate(&variable.name, &variable.ty, Kind::Automatic, span)?;
        self.shadowed.push((id, self.variables[id].replace(object)));
        Ok(object)
    }

    pub(super) fn object_of_variable(&mut self, id: VariableId, span: Span) -> Result<ObjectId> {
        let variable = &self.unit[id];
        let fault = match (self.variables[id], variable.storage, &variable.constant) {
            (Some(object), ..) => return Ok(object),
            (None, Storage::Static, _) => return self.start_static(id, span),
            (None, _, Some(constant)) => {
                let value = Cell::Bits(self.build_constant(constant, &variable.ty));
                return self.allocate_temporary(&variable.ty, &[value], span);
            }
            (None, Storage::External, _) => "is declared, but never defined",
            _ if self.initialising.is_empty() => "is used after its block has ended",
            _ => "is not a constant, which the initialiser of a static variable must be",
        };
        Err(Error::at(span, format!("`{}` {fault}", variable.name)))
    }

    fn cell(&self, object: ObjectId, index: usize) -> Cell {
        let Object { address, ref kind, .. } = self.objects[object];
        match (kind, self.path.store.get(address + index as u32)) {
            (Kind::Static { initial, .. }, stored)
                if stored == Cell::Absent || !self.initialising.is_empty() =>
            {
                initial[index]
            }
            (_, Cell::Absent) => Cell::Unset,
            (_, stored) => stored,
        }
    }

    fn set_cell(&mut self, object: ObjectId, index: usize, cell: Cell, span: Span) -> Result<()> {
        match self.objects[object].kind {
            Kind::Static { .. } if !self.initialising.is_empty() => {
                return self.set_initial(object, index, cell, span);
            }
            Kind::Static { variable: None, .. } => {
                return Err(Error::at(span, "a literal cannot be written to"));
            }
            Kind::Static { variable: Some(variable), .. } => {
                self.has_wrong_values |=
                    self.found.state.entry(variable).or_default().insert(index as u32);
            }
            Kind::Port { parameter, .. } => self.found.ports[parameter].is_written = true,
            _ => {}
        }
        self.path.store.set(self.objects[object].address + index as u32, cell);
        Ok(())
    }

    pub(super) fn split_cell(&mut self, cell: Cell, width: u32) -> CellBits {
        let written = match cell {
            Cell::Bits(_) => Bits::ones(width),
            Cell::Partial { written, .. } => {
                self.builder.as_constant(written).cloned().unwrap_or(Bits::zero(width))
            }
            _ => Bits::zero(width),
        };
        CellBits { bits: cell.bits().unwrap_or_else(|| self.builder.zeros(width)), written }
    }

    pub(super) fn make_cell(&mut self, bits: Node, written: Bits) -> Cell {
        if written.is_ones() {
            Cell::Bits(bits)
        } else {
            Cell::Partial { bits, written: self.builder.constant(written) }
        }
    }

    /// The cells of an object that overlap some bits.
    pub(super) fn overlapping_cells(
        &self,
        object: ObjectId,
        start: u64,
        end: u64,
    ) -> std::ops::Range<usize> {
        let leaves = &self.objects[object].leaves;
        let first = leaves.partition_point(|leaf| leaf.end() <= start);
        first..first + leaves[first..].iter().take_while(|leaf| leaf.offset < end).count()
    }

    /// Reads bits of an object, however they lie across its cells.
    pub(super) fn read_leaf(&mut self, object: ObjectId, wanted: Leaf, span: Span) -> Result<Cell> {
        let cells = self.overlapping_cells(object, wanted.offset, wanted.end());
        if self.objects[object].leaves.get(cells.start) == Some(&wanted) {
            return Ok(self.cell(object, cells.start));
        } else if wanted.is_pointer && cells.is_empty() {
            return Ok(Cell::Unset);
        }
        // Padding, which no cell covers, reads as zeros that are written.
        let (mut bits, mut written) = (self.builder.zeros(wanted.width), Bits::ones(wanted.width));
        for index in cells {
            let leaf = self.objects[object].leaves[index];
            if leaf.is_pointer || wanted.is_pointer {
                return Err(pointer_as_bits_error(self.objects[object].name, span));
            }
            let Overlap { from, to, length } = Overlap::of(leaf, wanted);
            let source = self.split_cell(self.cell(object, index), leaf.width);
            let part = self.builder.slice(source.bits, from, length);
            bits = self.builder.replace_bits(bits, to, part);
            written = written
                .xor(&source.written.slice(from, length).not().resize(wanted.width, false).shl(to));
        }
        Ok(self.make_cell(bits, written))
    }

    /// Writes bits of an object if `condition` holds, however they lie across its cells.
    pub(super) fn write_leaf(
        &mut self,
        object: ObjectId,
        wanted: Leaf,
        value: Cell,
        condition: Node,
        span: Span,
    ) -> Result<()> {
        for index in self.overlapping_cells(object, wanted.offset, wanted.end()) {
            let (leaf, old) = (self.objects[object].leaves[index], self.cell(object, index));
            let new = if leaf == wanted {
                value
            } else if leaf.is_pointer
                && value.bits().is_some_and(|bits| self.known_flag(bits) == Some(false))
            {
                self.zero_cell(leaf)
            } else if leaf.is_pointer || wanted.is_pointer {
                return Err(pointer_as_bits_error(self.objects[object].name, span));
            } else {
                let Overlap { from, to, length } = Overlap::of(wanted, leaf);
                let source = self.split_cell(value, wanted.width);
                let target = self.split_cell(old, leaf.width);
                let part = self.builder.slice(source.bits, from, length);
                let bits = self.builder.replace_bits(target.bits, to, part);
                let written = source.written.slice(from, length).resize(leaf.width, false).shl(to);
                self.make_cell(bits, target.written.or(&written))
            };
            let new = if self.known_flag(condition) == Some(true) {
                new
            } else {
                self.choose_cell(condition, new, old)
            };
            self.set_cell(object, index, new, span)?;
        }
        Ok(())
    }
}
