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
use crate::tpc::lang::types::INDEX_LANES;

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

/// How many cells of an aggregate come before its part at `position`.
pub(super) fn cells_before(ty: &Type, position: u32) -> u64 {
    (0..position).filter_map(|earlier| ty.part(earlier)).map(Type::leaves).sum()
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

    pub(super) fn new_temporary(&mut self, ty: &Type) -> Result<Place> {
        self.new_cells(ty, None)
    }

    /// Starts the life of a variable. In cells, it is zero until it is written.
    pub(super) fn allocate(&mut self, id: VariableId) -> Result<Place> {
        let (variable, key) = (&self.unit()[id], self.key(id));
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
        self.set_span(self.unit()[id].span);
        self.allocate(id)?;
        self.initialise(id)
    }

    pub(super) fn initialise(&mut self, id: VariableId) -> Result<()> {
        let (variable, place) = (&self.unit()[id], self.variables[&self.key(id)]);
        let value = match variable.initialiser {
            Some(initialiser) => self.lower_value(initialiser)?,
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
    pub(super) fn find_place(&mut self, id: ExprId) -> Result<Place> {
        let unit = self.unit();
        let ty = &unit[id].ty;
        with_stack(|| match unit[id].kind {
            ExprKind::Variable(variable) if self.variables.contains_key(&self.key(variable)) => {
                Ok(self.variables[&self.key(variable)])
            }
            ExprKind::Deref(pointer) => {
                self.lower_to_cell(pointer).map(|pointer| self.pointee(pointer))
            }
            ExprKind::Member(base, position) => {
                let before = cells_before(&unit[base].ty, position as u32);
                let whole = self.find_place(base)?;
                self.offset_place(whole, Cell::Constant(before as u32), 1, ty)
            }
            ExprKind::Index(base, index) => {
                let (whole, index) = (self.find_place(base)?, self.lower_to_int(index)?);
                self.set_span(unit[id].span);
                match (&unit[base].ty, whole, index) {
                    (Type::Vector(_, length) | Type::Array(_, length), _, Cell::Constant(at))
                        if at >= *length =>
                    {
                        self.error(format!("index {} is outside the {length} elements", at as i32))
                    }
                    (Type::Vector(_, INDEX_LANES), Place::Cells(cell, _), _) => {
                        Ok(Place::Dimension(cell, self.require_constant(index, "a dimension")?))
                    }
                    (Type::Vector(..), ..) => {
                        self.error("one lane of a vector cannot be read or written")
                    }
                    _ => self.offset_place(whole, index, ty.leaves() as u32, ty),
                }
            }
            _ => {
                let value =
                    self.lower_value(if let ExprKind::Temporary(initial) = unit[id].kind {
                        initial
                    } else {
                        id
                    })?;
                let place = self.new_temporary(ty)?;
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
                // Registers cannot be indexed at run time, so the variable moves to local memory.
                self.must_restart = owner.is_some_and(|owner| self.in_memory.insert(owner));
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
    fn find_cells(&self, first: usize, leaves: &[Leaf]) -> Result<std::ops::Range<usize>> {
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

    /// A register with the address of one cell of an object in local memory, and the access to it.
    fn address_local_cell(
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
        Ok((self.put_in_register(address, Leaf::INT)?, Access::local(leaf.class, known, writes)))
    }

    fn require_global_leaf(&mut self, ty: &Type) -> Result<Leaf> {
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
                    Cell::Constant(bits) if leaf.class == Class::Scalar => leaf.fill(bits),
                    _ => cell,
                };
                Ok(self.cells[self.find_cells(first, &leaves)?]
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
                    let (address, access) =
                        self.address_local_cell(address, position, leaf, false)?;
                    let value = self.code.new_value(leaf.class);
                    let op = Op::of(Operation::LoadLocal { is_vector: leaf.class.is_vector() });
                    self.push(op.write(value).read(address).accessing(access))
                        .map(|()| Cell::Value(value))
                };
                leaves.into_iter().enumerate().map(load).collect()
            }
            Place::Global(address) => {
                let value =
                    self.require_global_leaf(ty).map(|leaf| self.code.new_value(leaf.class))?;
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
                let range = self.find_cells(first, &leaves)?;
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
                    self.put_in_register(self.cells[cell], Leaf::INDEX)?,
                    self.put_in_register(value[0], Leaf::INT)?,
                );
                let new = self.code.new_value(Class::Index);
                self.cells[cell] = Cell::Value(new);
                self.push(
                    Op::of(Operation::SetDimensions(1 << dimension)).update(new, old).read(scalar),
                )
            }
            Place::Local(address) => {
                for (position, (leaf, &cell)) in leaves.into_iter().zip(value).enumerate() {
                    let (address, access) =
                        self.address_local_cell(address, position, leaf, true)?;
                    let value = self.put_in_register(cell, leaf)?;
                    let op = Op::of(Operation::StoreLocal { is_vector: leaf.class.is_vector() });
                    self.push(op.read(address).read(value).accessing(access))?;
                }
                Ok(())
            }
            Place::Global(address) => {
                let value = self
                    .require_global_leaf(ty)
                    .and_then(|leaf| self.put_in_register(value[0], leaf))?;
                let access = global_access(true);
                self.push(
                    Op::of(Operation::StoreGlobal).read(address).read(value).accessing(access),
                )
            }
        }
    }
}
