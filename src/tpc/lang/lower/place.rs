//! Where objects are: in cells, in local memory, or in a tensor.

use itertools::Itertools;
use smallvec::smallvec;

use super::Lowering;
use super::cell::{Cell, Cells, Leaf, Owner};
use crate::c::tree::{BinaryOp, ExprId, ExprKind, Storage, VariableId};
use crate::c::types::Type;
use crate::limits::with_stack;
use crate::source::Result;
use crate::tpc::ir::{Access, Class, Op, Operation, Space, Value};

#[derive(Clone, Copy)]
pub(super) enum Place {
    /// From this cell on, in this variable.
    Cells(usize, Owner),
    /// One dimension of the `int5` in a cell.
    Dimension(usize, u32),
    /// At a byte of the local memory that suits its type.
    Local(Cell),
    /// At an address from `gen_addr`.
    Global(Value),
}

/// An access to one element through an address, whose tensors a later pass finds.
pub(super) fn global_access(writes: bool) -> Access {
    Access { extent: Some(1), ..Access::new(Space::Tensors(0), writes) }
}

impl Lowering<'_, '_> {
    fn new_cells(&mut self, ty: &Type, owner: Owner) -> Result<Place> {
        let (first, leaves) = (self.cells.len(), self.leaves_of(ty)?);
        let mut element = ty;
        while let Type::Array(inner, _) = element {
            element = inner;
        }
        let is_pointer = matches!(element, Type::Pointer(_));
        self.cells
            .resize(first + leaves.len(), if is_pointer { Cell::Null } else { Cell::Constant(0) });
        self.leaves.extend(leaves);
        Ok(Place::Cells(first, owner))
    }

    pub(super) fn temporary(&mut self, ty: &Type) -> Result<Place> {
        self.new_cells(ty, None)
    }

    /// Starts the life of a variable. In cells, it is zero until it is written.
    pub(super) fn allocate(&mut self, id: VariableId) -> Result<Place> {
        let (variable, key) = (&self.unit()[id], (self.in_library, id));
        let place = if variable.local_memory || self.in_memory.contains(&key) {
            Place::Local(Cell::Constant(self.reserve_local_memory(&variable.name, &variable.ty)?))
        } else {
            self.new_cells(&variable.ty, Some(key))?
        };
        self.variables.insert(key, place);
        Ok(place)
    }

    /// Makes room for a variable in the local memory that suits its type, and gives its address.
    fn reserve_local_memory(&mut self, name: &str, ty: &Type) -> Result<u32> {
        let leaves = self.leaves_of(ty)?;
        let has_index = leaves.iter().any(|leaf| leaf.class == Class::Index);
        let is_mixed = !leaves.iter().map(|leaf| leaf.class.is_vector()).all_equal();
        if leaves.is_empty() || has_index || is_mixed {
            return self.error(format!(
                "`{name}` is in local memory, so it must hold only scalars or only vectors"
            ));
        }
        let class = leaves[0].class;
        let (start, most) = (self.code.local_bytes[class], self.machine.local_bytes[class]);
        let end = u64::from(start) + leaves.len() as u64 * u64::from(class.cell_bytes());
        if end > most.into() {
            return self
                .error(format!("`{name}` does not fit in the {most} bytes of local memory"));
        }
        self.code.local_bytes[class] = end as u32;
        Ok(start)
    }

    pub(super) fn declare(&mut self, id: VariableId) -> Result<()> {
        self.at(self.unit()[id].span);
        self.allocate(id)?;
        self.initialise(id)
    }

    pub(super) fn initialise(&mut self, id: VariableId) -> Result<()> {
        let (variable, place) = (&self.unit()[id], self.variables[&(self.in_library, id)]);
        let value = match variable.initialiser {
            Some(initialiser) => self.value(initialiser)?,
            None if variable.storage == Storage::Static && !variable.local_memory => {
                self.zero(&variable.ty)?
            }
            None => return Ok(()),
        };
        self.store(place, &variable.ty, &value)
    }

    pub(super) fn zero(&mut self, ty: &Type) -> Result<Cells> {
        Ok(smallvec![Cell::Constant(0); self.leaves_of(ty)?.len()])
    }

    /// The place of an expression. One that names no object gets a temporary one.
    pub(super) fn place(&mut self, id: ExprId) -> Result<Place> {
        let unit = self.unit();
        let ty = &unit[id].ty;
        with_stack(|| match unit[id].kind {
            ExprKind::Variable(variable)
                if self.variables.contains_key(&(self.in_library, variable)) =>
            {
                Ok(self.variables[&(self.in_library, variable)])
            }
            ExprKind::Deref(pointer) => {
                self.single_cell(pointer).map(|pointer| self.pointee(pointer))
            }
            ExprKind::Member(base, position) => {
                let before = (0..position as u32)
                    .filter_map(|it| unit[base].ty.part(it))
                    .map(Type::leaves)
                    .sum::<u64>();
                let whole = self.place(base)?;
                self.offset_place(whole, Cell::Constant(before as u32), 1, ty)
            }
            ExprKind::Index(base, index) => {
                let (whole, index) = (self.place(base)?, self.integer(index)?);
                self.at(unit[id].span);
                match (&unit[base].ty, whole, index) {
                    (Type::Vector(_, length) | Type::Array(_, length), _, Cell::Constant(at))
                        if at >= *length =>
                    {
                        self.error(format!("index {} is outside the {length} elements", at as i32))
                    }
                    (Type::Vector(_, 5), Place::Cells(cell, _), _) => {
                        Ok(Place::Dimension(cell, self.require_constant(index, "a dimension")?))
                    }
                    (Type::Vector(..), ..) => {
                        self.error("one lane of a vector cannot be read or written")
                    }
                    _ => self.offset_place(whole, index, ty.leaves() as u32, ty),
                }
            }
            _ => {
                let value = self.value(if let ExprKind::Temporary(initial) = unit[id].kind {
                    initial
                } else {
                    id
                })?;
                let place = self.temporary(ty)?;
                self.store(place, ty, &value).map(|()| place)
            }
        })
    }

    pub(super) fn pointee(&self, pointer: Cell) -> Place {
        match pointer {
            Cell::Pointer(cell, owner) => Place::Cells(cell, owner),
            Cell::Value(address) if self.code.class(address) == Class::Address => {
                Place::Global(address)
            }
            Cell::Null => Place::Local(Cell::Constant(0)),
            address => Place::Local(address),
        }
    }

    pub(super) fn address_of(&self, place: Place) -> Result<Cell> {
        match place {
            Place::Cells(cell, owner) => Ok(Cell::Pointer(cell, owner)),
            Place::Local(address) => Ok(address),
            Place::Global(address) => Ok(Cell::Value(address)),
            Place::Dimension(..) => self.error("a dimension of an `int5` has no address"),
        }
    }

    /// The place that is `count` times `stride` cells on, where an object of type `ty` is.
    pub(super) fn offset_place(
        &mut self,
        place: Place,
        count: Cell,
        stride: u32,
        ty: &Type,
    ) -> Result<Place> {
        match (place, count) {
            (_, Cell::Constant(0)) => Ok(place),
            (Place::Cells(cell, owner), Cell::Constant(count)) => Ok(Place::Cells(
                cell.wrapping_add_signed(count.wrapping_mul(stride) as i32 as isize),
                owner,
            )),
            (Place::Cells(_, owner), _) => {
                self.restarts = owner.is_some_and(|owner| self.in_memory.insert(owner));
                self.error("this index must be known when the kernel is compiled")
            }
            (Place::Local(address), _) => {
                let bytes = Cell::Constant(
                    stride * self.leaves_of(ty)?.first().map_or(0, |leaf| leaf.class.cell_bytes()),
                );
                let offset = self.operate(BinaryOp::Mul, count, bytes, Leaf::INT)?;
                self.operate(BinaryOp::Add, address, offset, Leaf::INT).map(Place::Local)
            }
            _ => self.error(
                "an address from `gen_addr` cannot be moved: call it with other coordinates",
            ),
        }
    }

    /// The cells of an object, if it is alive and they hold what `leaves` describes.
    fn range(&self, first: usize, leaves: &[Leaf]) -> Result<std::ops::Range<usize>> {
        let range = first..first.saturating_add(leaves.len());
        let fits = |(held, wanted): (&Leaf, &Leaf)| {
            held.class == wanted.class
                && (held.class != Class::Scalar || held.element.bytes() >= wanted.element.bytes())
        };
        match self.leaves.get(range.clone()) {
            Some(held) if held.iter().zip(leaves).all(fits) => Ok(range),
            _ => self.error("this pointer does not point to a live object that holds its type"),
        }
    }

    /// The address of each cell of an object in local memory, as a register, and its access.
    fn local_cell(
        &mut self,
        address: Cell,
        position: usize,
        leaf: Leaf,
        writes: bool,
    ) -> Result<(Value, Access)> {
        let address = self.operate(
            BinaryOp::Add,
            address,
            Cell::Constant(position as u32 * leaf.class.cell_bytes()),
            Leaf::INT,
        )?;
        let known = address.as_constant();
        Ok((self.register(address, Leaf::INT)?, Access::local(leaf.class, known, writes)))
    }

    fn global_leaf(&mut self, ty: &Type) -> Result<Leaf> {
        match *self.leaves_of(ty)? {
            [leaf] if leaf.class == Class::Scalar => Ok(leaf),
            _ => {
                self.error(format!("an address from `gen_addr` points to a scalar, not to `{ty}`"))
            }
        }
    }

    pub(super) fn load(&mut self, place: Place, ty: &Type) -> Result<Cells> {
        let leaves = self.leaves_of(ty)?;
        match place {
            Place::Cells(first, _) => {
                let narrowed = |(&cell, leaf): (&Cell, &Leaf)| match cell {
                    Cell::Constant(bits) if leaf.class == Class::Scalar => leaf.filled(bits),
                    _ => cell,
                };
                Ok(self.cells[self.range(first, &leaves)?]
                    .iter()
                    .zip(&leaves)
                    .map(narrowed)
                    .collect())
            }
            Place::Dimension(cell, dimension) => match self.cells[cell] {
                known @ Cell::Constant(_) => Ok(smallvec![known]),
                index => Ok(smallvec![self.compute(
                    Operation::ReadDimension(dimension as u8),
                    Class::Scalar,
                    Leaf::INDEX,
                    &[index]
                )?]),
            },
            Place::Local(address) => {
                let load = |(position, leaf): (usize, Leaf)| {
                    let ((address, access), value) = (
                        self.local_cell(address, position, leaf, false)?,
                        self.code.new_value(leaf.class),
                    );
                    let op = Op::of(Operation::LoadLocal { is_vector: leaf.class.is_vector() });
                    self.push(op.write(value).read(address).accessing(access))
                        .map(|()| Cell::Value(value))
                };
                leaves.into_iter().enumerate().map(load).collect()
            }
            Place::Global(address) => {
                let value = self.global_leaf(ty).map(|leaf| self.code.new_value(leaf.class))?;
                let access = global_access(false);
                self.push(
                    Op::of(Operation::LoadGlobal).write(value).read(address).accessing(access),
                )?;
                Ok(smallvec![Cell::Value(value)])
            }
        }
    }

    pub(super) fn store(&mut self, place: Place, ty: &Type, value: &[Cell]) -> Result<()> {
        let leaves = self.leaves_of(ty)?;
        match place {
            Place::Cells(first, _) => {
                let range = self.range(first, &leaves)?;
                if leaves.iter().zip(&self.leaves[range.clone()]).any(|(new, held)| {
                    new.class == Class::Scalar && new.element.bytes() < held.element.bytes()
                }) {
                    return self
                        .error("writing part of a scalar through a pointer is not supported");
                }
                self.cells[range].copy_from_slice(value);
                Ok(())
            }
            Place::Dimension(cell, dimension) => {
                let (old, scalar) = (
                    self.register(self.cells[cell], Leaf::INDEX)?,
                    self.register(value[0], Leaf::INT)?,
                );
                let new = self.code.new_value(Class::Index);
                self.cells[cell] = Cell::Value(new);
                self.push(
                    Op::of(Operation::SetDimensions(1 << dimension)).update(new, old).read(scalar),
                )
            }
            Place::Local(address) => leaves.into_iter().zip(value).enumerate().try_for_each(
                |(position, (leaf, &cell))| {
                    let ((address, access), value) = (
                        self.local_cell(address, position, leaf, true)?,
                        self.register(cell, leaf)?,
                    );
                    let op = Op::of(Operation::StoreLocal { is_vector: leaf.class.is_vector() });
                    self.push(op.read(address).read(value).accessing(access))
                },
            ),
            Place::Global(address) => {
                let value = self.global_leaf(ty).and_then(|leaf| self.register(value[0], leaf))?;
                let access = global_access(true);
                self.push(
                    Op::of(Operation::StoreGlobal).read(address).read(value).accessing(access),
                )
            }
        }
    }
}
