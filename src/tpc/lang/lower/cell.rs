//! Cells: the parts of a value that each take one register, or none while they are constants.

use smallvec::SmallVec;

use super::{Lowering, VariableKey};
use crate::c::tree::Constant;
use crate::c::types::Type;
use crate::limits::with_stack;
use crate::num::float::{Direction, ElementType};
use crate::source::Result;
use crate::tpc::ir::{ALL_DIMENSIONS, Class, Op, Operation, VECTOR_BYTES, Value};
use crate::tpc::lang::types::{INDEX_LANES, element_of, is_mask};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cell {
    /// The bits of a scalar, or the 32 bits that a vector or an index repeats.
    Constant(u32),
    Value(Value),
    /// The address of a cell, in this variable.
    Pointer(usize, Owner),
    /// A pointer that has no value yet, and may become one into local or into global memory.
    Null,
}

impl Cell {
    pub(super) fn as_constant(self) -> Option<u32> {
        if let Cell::Constant(bits) = self { Some(bits) } else { None }
    }
}

/// The variable that a cell is part of. A temporary has none.
pub(super) type Owner = Option<VariableKey>;

pub(super) type Cells = SmallVec<[Cell; 4]>;

/// The type of a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Leaf {
    pub(super) class: Class,
    pub(super) element: ElementType,
}

impl Leaf {
    pub(super) const INT: Leaf = Leaf::scalar(ElementType::I32);
    pub(super) const BOOL: Leaf = Leaf { class: Class::ScalarPredicate, element: ElementType::U8 };
    pub(super) const ADDRESS: Leaf = Leaf { class: Class::Address, element: ElementType::U32 };
    pub(super) const INDEX: Leaf = Leaf { class: Class::Index, element: ElementType::I32 };

    pub(super) const fn scalar(element: ElementType) -> Leaf {
        Leaf { class: Class::Scalar, element }
    }

    pub(super) fn is_predicate(self) -> bool {
        matches!(self.class, Class::ScalarPredicate | Class::VectorPredicate)
    }

    /// The cell that has these bits in each element.
    pub(super) fn fill(self, bits: u32) -> Cell {
        let mask = self.element.mask();
        Cell::Constant(if self.class == Class::Vector {
            (bits & mask) * (u32::MAX / mask)
        } else {
            bits & mask
        })
    }

    /// Marks an op on such cells as one that keeps to its lanes.
    pub(super) fn lanewise(self, op: Op) -> Op {
        if self.class.is_vector() { op.lanewise(self.element.bytes()) } else { op }
    }
}

/// The bits of a constant of an element type.
pub(super) fn encode(constant: &Constant, element: ElementType) -> u32 {
    match constant {
        Constant::Float(value) => element.encode(*value, Direction::NearestEven),
        Constant::Int(value) => crate::num::Bits::from_bigint(element.bits(), value).word(0) as u32,
    }
}

pub(super) fn decode(bits: u32, element: ElementType) -> Constant {
    if element.is_float() {
        Constant::Float(element.decode(bits))
    } else {
        Constant::Int(element.extend(bits).into())
    }
}

impl Lowering<'_, '_> {
    pub(super) fn leaves_of(&mut self, ty: &Type) -> Result<Vec<Leaf>> {
        self.charge(ty.leaves())?;
        Ok(match ty {
            Type::Void => Vec::new(),
            Type::Array(element, count) => {
                with_stack(|| self.leaves_of(element))?.repeat(*count as usize)
            }
            Type::Struct(definition) => {
                let members = definition
                    .members()
                    .iter()
                    .map(|member| with_stack(|| self.leaves_of(&member.ty)));
                members.collect::<Result<Vec<_>>>()?.concat()
            }
            _ => vec![self.leaf(ty)?],
        })
    }

    /// The type of the one cell of `ty`, or of the first if it is a vector of several registers.
    pub(super) fn leaf(&self, ty: &Type) -> Result<Leaf> {
        let vector = |element| Leaf { class: Class::Vector, element };
        let leaf = match ty {
            Type::Bool => Some(Leaf::BOOL),
            Type::Pointer(_) => Some(Leaf::scalar(ElementType::U32)),
            Type::Vector(_, INDEX_LANES) => Some(Leaf::INDEX),
            Type::Vector(_, lanes) if is_mask(ty) => {
                let element = format!("u{}", 8 * VECTOR_BYTES / lanes).parse().ok();
                element.map(|element| Leaf { class: Class::VectorPredicate, element })
            }
            Type::Vector(element, _) => element_of(element).map(vector),
            Type::Struct(definition) => {
                return self
                    .leaf(definition.members().first().map_or(&Type::Void, |first| &first.ty));
            }
            _ => element_of(ty).map(Leaf::scalar),
        };
        leaf.map_or_else(|| self.error(format!("the type `{ty}` is not supported in TPC-C")), Ok)
    }

    /// The op that gives a register the contents of a cell.
    pub(super) fn build_move(&self, dest: Value, cell: Cell, leaf: Leaf) -> Result<Op> {
        let class = self.code.class(dest);
        let bits = match cell {
            Cell::Value(value) if self.code.class(value) == class => {
                return Ok(Op::copy(class, dest, value));
            }
            Cell::Null if class == Class::Address => {
                return Ok(Op::copy(class, dest, self.null_address));
            }
            Cell::Null => 0,
            Cell::Constant(bits) if class != Class::Address => bits,
            Cell::Constant(_) | Cell::Value(_) => {
                let rule =
                    "a pointer must keep to local or to global memory, from its first value on";
                return self.error(rule);
            }
            Cell::Pointer(..) => {
                let rule =
                    "this pointer must point to one variable, known when the kernel is compiled";
                return self.error(rule);
            }
        };
        let is_uniform = leaf.fill(bits) == cell;
        let element = if is_uniform { leaf.element } else { ElementType::I32 };
        let immediate =
            if element.is_float() { (bits & element.mask()).into() } else { element.extend(bits) };
        Ok(match class {
            Class::ScalarPredicate => {
                Op::of(Operation::Move(None)).write(dest).imm((bits != 0).into())
            }
            Class::VectorPredicate => {
                Op::of(Operation::Move(None)).write(dest).imm(-i64::from(bits != 0)).lanewise(1)
            }
            Class::Index => {
                Op::of(Operation::SetDimensions(ALL_DIMENSIONS)).write(dest).imm(immediate)
            }
            _ => Leaf { element, ..leaf }
                .lanewise(Op::of(Operation::Move(Some(element))).write(dest).imm(immediate)),
        })
    }

    /// The register that holds a cell. A constant is first moved into a new one.
    pub(super) fn put_in_register(&mut self, cell: Cell, leaf: Leaf) -> Result<Value> {
        if let Cell::Value(value) = cell {
            return Ok(value);
        }
        let value = self.code.new_value(leaf.class);
        self.append(self.build_move(value, cell, leaf)?);
        Ok(value)
    }

    /// `operation result, operands…`, where each operand has the type `leaf`.
    pub(super) fn compute(
        &mut self,
        operation: Operation,
        result: Class,
        leaf: Leaf,
        operands: &[Cell],
    ) -> Result<Cell> {
        let value = self.code.new_value(result);
        let mut op = Op::of(operation).write(value);
        for &operand in operands {
            op = op.read(self.put_in_register(operand, leaf)?);
        }
        self.push(leaf.lanewise(op)).map(|()| Cell::Value(value))
    }

    /// `set` where the predicate holds, and `clear` elsewhere.
    pub(super) fn select(
        &mut self,
        predicate: Cell,
        set: Cell,
        clear: Cell,
        leaf: Leaf,
    ) -> Result<Cell> {
        let predicate = match predicate {
            Cell::Value(predicate) if set != clear => predicate,
            Cell::Constant(0) => return Ok(clear),
            _ => return Ok(set),
        };
        let (set, clear, result) = (
            self.put_in_register(set, leaf)?,
            self.put_in_register(clear, leaf)?,
            self.code.new_value(leaf.class),
        );
        let operation = match leaf.class {
            Class::Index => Operation::MoveIndex,
            Class::Scalar | Class::Vector => Operation::Move(Some(leaf.element)),
            _ => Operation::Move(None),
        };
        self.push(
            leaf.lanewise(Op::of(operation).update(result, clear).read(set).when(predicate)),
        )?;
        Ok(Cell::Value(result))
    }

    pub(super) fn require_constant(&self, cell: Cell, what: &str) -> Result<u32> {
        match cell {
            Cell::Constant(bits) => Ok(bits),
            _ => self.error(format!("{what} must be known when the kernel is compiled")),
        }
    }
}
