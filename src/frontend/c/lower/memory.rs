//! Reading and writing through pointers.

use itertools::Itertools;

use super::bounds::range_of;
use super::cell::{Cell, ObjectId, PointerId, Value};
use super::context::{INDEX_WIDTH, Kind, Lowering, Object, Pointer, Referent, Step, Target};
use super::layout::{Leaf, Leaves};
use crate::c::types::Type;
use crate::ir::{Node, Notation, Op, Piece, Shape};
use crate::num::Bits;
use crate::source::{Error, Result, Span};

/// The most elements that an index which is no constant may give a port with no declared length.
const MAX_INFERRED_LENGTH: i128 = 1 << 12;

/// Why cells are loaded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The program reads them, which makes a port an input.
    Use,
    /// They are stored back with some bits changed, so they come as they are, written or not.
    Merge,
}

/// Whether a read or a write can go ahead.
enum Access {
    Allowed(Target),
    Undefined,
    /// To a port, past the end that this run assumes. The number tells such places apart.
    PastKnownEnd(ObjectId, u64),
}

/// Where one leaf is to be written.
#[derive(Clone, Copy)]
struct Write {
    object: ObjectId,
    leaf: Leaf,
    value: Cell,
    span: Span,
}

impl Lowering<'_> {
    fn deleted_flag_address(&self, object: ObjectId) -> u32 {
        self.objects[object].address + self.objects[object].leaves.len() as u32
    }

    /// The end of the furthest `extent` bits that a target in a port with no length can reach.
    fn furthest_end(&mut self, target: &Target, extent: u64, span: Span) -> Result<u64> {
        let mut end = i128::from(target.offset + extent);
        for step in &target.steps {
            let range = range_of(&self.builder.module, step.index);
            let is_bounded =
                range.min >= 0 && (range.min == range.max || range.max < MAX_INFERRED_LENGTH);
            if step.is_open && !is_bounded {
                let name = self.objects[target.object].name;
                let cause = if range.max < 0 {
                    "this is before its start"
                } else {
                    "nothing bounds this index"
                };
                return Err(Error::at(
                    span,
                    format!("the port `{name}` has no declared length, and {cause}"),
                )
                .with_note(format!("declare it as an array, as in `{name}[16]`")));
            }
            end += i128::from(step.stride)
                * if step.is_open {
                    range.max
                } else {
                    range.max.clamp(0, i128::from(step.count) - 1)
                };
        }
        Ok(u64::try_from(end).unwrap_or(u64::MAX))
    }

    /// Reports what makes an access of `extent` bits undefined, and says whether it can go ahead.
    fn check_access(&mut self, referent: Referent, extent: u64, span: Span) -> Result<Access> {
        let Referent::Object(target) = referent else {
            return self
                .fault_here(span, || "a null pointer is used".into())
                .map(|()| Access::Undefined);
        };
        let Object { name, size_in_bits, .. } = self.objects[target.object];
        match self.objects[target.object].kind {
            Kind::Dead => {
                return Err(Error::at(
                    span,
                    format!("this points to `{name}`, whose block has ended"),
                ));
            }
            Kind::Heap => {
                if let Some(is_deleted) =
                    self.path.store.get(self.deleted_flag_address(target.object)).bits()
                {
                    self.fault_if(is_deleted, span, || "an object is used after `delete`".into())?;
                }
            }
            Kind::Port { parameter, element_bits } if element_bits > 0 => {
                let end = self.furthest_end(&target, extent, span)?;
                if end > size_in_bits {
                    let length = &mut self.found.ports[parameter].length;
                    *length = (*length)
                        .max(u32::try_from(end.div_ceil(element_bits)).unwrap_or(u32::MAX));
                    return Ok(Access::PastKnownEnd(target.object, end));
                }
            }
            _ => {}
        }
        let mut least_end = target.offset + extent;
        for &Step { index, count, stride, .. } in &target.steps {
            match self.known_index(index) {
                Some(known) if (0..count.into()).contains(&known) => {
                    least_end += known as u64 * stride
                }
                Some(known) => {
                    let message =
                        || format!("index {known} is outside the {count} elements of `{name}`");
                    return self.fault_here(span, message).map(|()| Access::Undefined);
                }
                None => self.check_index(index, count, name, span),
            }
        }
        if least_end > size_in_bits {
            let message =
                || format!("this reaches past the {} bytes of `{name}`", size_in_bits / 8);
            return self.fault_here(span, message).map(|()| Access::Undefined);
        }
        Ok(Access::Allowed(target))
    }

    fn check_index(&mut self, index: Node, count: u32, name: &str, span: Span) {
        let is_within = self.builder.is_below(index, count.into());
        let is_outside = self.builder.not(is_within);
        let shape = Shape::Number { width: INDEX_WIDTH, signed: true, scale: 0 };
        self.warn_if(is_outside, span, || {
            let rest = format!(" is outside the {count} elements of `{name}`");
            vec![
                Piece::Text("index ".into()),
                Piece::Value(index, Notation::Typed(shape)),
                Piece::Text(rest),
            ]
        });
    }

    /// The low bits of an index, which are all that one in range has.
    fn short_index(&mut self, step: &Step) -> Node {
        if self.known_index(step.index).is_some() {
            return step.index;
        }
        self.builder.slice(step.index, 0, u64::from(step.count).next_power_of_two().ilog2())
    }

    /// A value that nothing is known of, in place of an input that this run lacks.
    fn unknown_cell(&mut self, object: ObjectId, place: u64, leaf: Leaf) -> Cell {
        if self.is_settled || leaf.is_pointer {
            return self.zero_cell(leaf);
        }
        let key = (object, place.wrapping_add(leaf.offset), leaf.width);
        Cell::Bits(
            *self
                .unknowns
                .entry(key)
                .or_insert_with(|| self.builder.source(Op::Input(0), leaf.width)),
        )
    }

    pub(super) fn load(&mut self, pointer: PointerId, ty: &Type, span: Span) -> Result<Value> {
        let leaves = self.charged_leaves(ty, span)?;
        self.load_leaves(pointer, &leaves, Purpose::Use, span)
    }

    /// The cells at these leaves of whatever a pointer points to.
    pub(super) fn load_leaves(
        &mut self,
        pointer: PointerId,
        leaves: &[Leaf],
        purpose: Purpose,
        span: Span,
    ) -> Result<Value> {
        let extent = leaves.last().map_or(0, |last| last.end());
        let mut visit = |this: &mut Self, referent: Referent| match this
            .check_access(referent, extent, span)?
        {
            Access::Undefined => Ok(leaves.iter().map(|&leaf| this.zero_cell(leaf)).collect()),
            Access::PastKnownEnd(object, end) => {
                Ok(leaves.iter().map(|&leaf| this.unknown_cell(object, end, leaf)).collect())
            }
            Access::Allowed(target) => this.load_target(&target, leaves, purpose, span),
        };
        self.visit_referents(pointer, span, &mut visit, &Self::choose_value)
    }

    fn load_target(
        &mut self,
        target: &Target,
        leaves: &[Leaf],
        purpose: Purpose,
        span: Span,
    ) -> Result<Value> {
        let read = |leaf: &Leaf| {
            self.read_indexed(target.object, leaf.moved_by(target.offset), &target.steps, span)
        };
        let value: Value = leaves.iter().map(read).try_collect()?;
        if purpose == Purpose::Merge || value.iter().all(|cell| cell.is_written()) {
            return Ok(value);
        }
        Ok(self.use_unwritten(target, leaves, value, span))
    }

    /// What a read gives of cells that may not be written yet.
    fn use_unwritten(
        &mut self,
        target: &Target,
        leaves: &[Leaf],
        value: Value,
        span: Span,
    ) -> Value {
        let Object { name, ref kind, .. } = self.objects[target.object];
        if let Kind::Port { parameter, .. } = *kind {
            let (found, assumed) =
                (&mut self.found.ports[parameter], self.assumed.ports[parameter]);
            self.has_wrong_values |= !assumed.is_read && found.length == assumed.length;
            found.is_read = true;
            // A hash of the offset and the index nodes, so that the same read gives the same value.
            let place = target.steps.iter().fold(target.offset, |place, step| {
                place.wrapping_mul(1 << 20).wrapping_add(step.index.as_u32().into())
            });
            let cells = leaves.iter().zip(value);
            return cells
                .map(|(&leaf, cell)| {
                    if cell.is_written() {
                        cell
                    } else {
                        self.unknown_cell(target.object, place, leaf)
                    }
                })
                .collect();
        }
        if value[..] == [Cell::Unset] {
            let always = self.builder.ones(1);
            self.warn_if(always, span, || {
                vec![Piece::Text(format!("`{name}` is read before it has a value"))]
            });
        }
        value.into_iter().map(|cell| cell.bits().map_or(cell, Cell::Bits)).collect()
    }

    /// Reads a leaf at some array indices, with a selector for each that is not a constant.
    fn read_indexed(
        &mut self,
        object: ObjectId,
        leaf: Leaf,
        steps: &[Step],
        span: Span,
    ) -> Result<Cell> {
        let Some((step, rest)) = steps.split_first() else {
            return self.read_leaf(object, leaf, span);
        };
        let element = |at: u32| leaf.moved_by(u64::from(at) * step.stride);
        let index = self.short_index(step);
        if let Some(index) =
            self.builder.as_constant(index).map(|index| index.clamped(step.count - 1))
        {
            return self.read_indexed(object, element(index), rest, span);
        }
        self.builder.charge((step.count / 8).into());
        self.check_size(span)?;
        let cells: Vec<Cell> = (0..step.count)
            .map(|at| self.read_indexed(object, element(at), rest, span))
            .try_collect()?;
        if cells.iter().any(|cell| cell.bits().is_some()) {
            let zero = self.builder.zeros(leaf.width);
            let bits = self
                .builder
                .select(index, &cells.iter().map(|cell| cell.bits().unwrap_or(zero)).collect_vec());
            let is_written = cells.iter().all(|cell| cell.is_written());
            return Ok(if is_written {
                Cell::Bits(bits)
            } else {
                self.make_cell(bits, Bits::zero(leaf.width))
            });
        }
        Ok((0..).zip(cells).fold(Cell::Unset, |others, (at, cell)| {
            let is_chosen = self.builder.equals(index, at);
            self.choose_cell(is_chosen, cell, others)
        }))
    }

    pub(super) fn store(
        &mut self,
        pointer: PointerId,
        ty: &Type,
        value: &[Cell],
        span: Span,
    ) -> Result<()> {
        let leaves = self.charged_leaves(ty, span)?;
        self.store_leaves(pointer, &leaves, value, span)
    }

    pub(super) fn store_leaves(
        &mut self,
        pointer: PointerId,
        leaves: &[Leaf],
        value: &[Cell],
        span: Span,
    ) -> Result<()> {
        let extent = leaves.last().map_or(0, |last| last.end());
        let mut visit = |this: &mut Self, referent: Referent| {
            let Access::Allowed(Target { object, offset, steps }) =
                this.check_access(referent, extent, span)?
            else {
                return Ok(());
            };
            this.name_after(this.objects[object].name, value);
            let always = this.builder.ones(1);
            leaves.iter().zip(value).try_for_each(|(&leaf, &value)| {
                let write = Write { object, leaf: leaf.moved_by(offset), value, span };
                this.write_indexed(write, &steps, always)
            })
        };
        self.visit_referents(pointer, span, &mut visit, &|_, _, (), ()| ())
    }

    /// Writes a leaf at some array indices, if `condition` holds.
    fn write_indexed(&mut self, write: Write, steps: &[Step], condition: Node) -> Result<()> {
        let Write { object, leaf, value, span } = write;
        let Some((step, rest)) = steps.split_first() else {
            return self.write_leaf(object, leaf, value, condition, span);
        };
        let element = |at: u32| Write { leaf: leaf.moved_by(u64::from(at) * step.stride), ..write };
        let index = self.short_index(step);
        if let Some(index) =
            self.builder.as_constant(index).map(|index| index.clamped(step.count - 1))
        {
            return self.write_indexed(element(index), rest, condition);
        }
        // Only the elements that the index can name change, which keeps `y[4 * i + (x & 3)]` linear.
        let range = range_of(&self.builder.module, step.index);
        let last = i128::from(step.count) - 1;
        for at in range.min.clamp(0, last) as u32..=range.max.clamp(0, last) as u32 {
            let is_chosen = self.builder.equals(index, at.into());
            let condition = self.builder.and(condition, is_chosen);
            self.write_indexed(element(at), rest, condition)?;
            self.check_size(span)?;
        }
        Ok(())
    }

    /// `memmove`. The pieces follow the cells of the source where that is known, so that whole
    /// numbers and pointers move.
    pub(super) fn copy_bytes(
        &mut self,
        to: PointerId,
        from: PointerId,
        bytes: u64,
        span: Span,
    ) -> Result<()> {
        self.builder.charge(bytes);
        self.check_size(span)?;
        let (mut leaves, mut covered, extent) = (Leaves::new(), 0, bytes * 8);
        let fill = |leaves: &mut Leaves, start: u64, end: u64| {
            leaves.extend(
                (start..end)
                    .step_by(8)
                    .map(|offset| Leaf::bits(offset, (end - offset).min(8) as u32)),
            );
        };
        if let Pointer::To(Referent::Object(source)) = self.pointers[from].clone() {
            let address = self.bit_address(&source);
            let start = self.known_index(address).and_then(|start| u64::try_from(start).ok());
            if let Some(start) = start {
                for index in self.overlapping_cells(source.object, start, start + extent) {
                    let leaf = self.objects[source.object].leaves[index];
                    let (offset, end) =
                        (leaf.offset.saturating_sub(start), (leaf.end() - start).min(extent));
                    fill(&mut leaves, covered, offset);
                    leaves.push(Leaf { offset, width: (end - offset) as u32, ..leaf });
                    covered = end;
                }
            }
        }
        fill(&mut leaves, covered, extent);
        if leaves.is_empty() {
            return Ok(());
        }
        let value = self.load_leaves(from, &leaves, Purpose::Use, span)?;
        self.store_leaves(to, &leaves, &value, span)
    }

    pub(super) fn delete(&mut self, pointer: PointerId, span: Span) -> Result<()> {
        let mut visit = |this: &mut Self, referent: Referent| {
            let Referent::Object(Target { object, offset, .. }) = referent else { return Ok(()) };
            if !matches!(this.objects[object].kind, Kind::Heap) || offset != 0 {
                return Err(Error::at(span, "this object was not made by `new`"));
            }
            this.check_access(referent, 0, span)?;
            let (address, deleted) = (this.deleted_flag_address(object), this.builder.ones(1));
            this.path.store.set(address, Cell::Bits(deleted));
            Ok(())
        };
        self.visit_referents(pointer, span, &mut visit, &|_, _, (), ()| ())
    }
}
