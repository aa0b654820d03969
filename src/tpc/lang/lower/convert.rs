//! Conversions. Scalars follow C, and vectors the cast that `bitkiln tpc cast` selects.

use smallvec::smallvec;

use super::Lowering;
use super::cell::{Cell, Cells, Leaf};
use crate::c::tree::BinaryOp;
use crate::c::types::Type;
use crate::num::float::{Direction, ElementType, Rounding};
use crate::source::Result;
use crate::tpc::cast::{Order, Request, Shape};
use crate::tpc::ir::{ALL_DIMENSIONS, Class, Op, Operation, PerMemory};
use crate::tpc::lang::types::{Lanes, is_mask, lanes_of, scalar};

/// The most elements that one cast takes.
const CAST_ELEMENTS: usize = 256;

/// Which elements a conversion of vectors takes, and how it leaves them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrangement {
    Linear,
    /// As CONVERT of all lanes leaves them.
    Swizzled,
    /// Only those in the first lane of each wider element.
    FirstLanes,
}

impl Lowering<'_, '_> {
    pub(super) fn convert(&mut self, value: Cells, from: &Type, to: &Type) -> Result<Cells> {
        match (from, to) {
            (_, Type::Void) => return Ok(Cells::new()),
            (Type::Pointer(_), Type::Pointer(_)) => return Ok(value),
            (Type::Int(_), Type::Pointer(target)) => {
                match self.leaves_of(&target.ty)?.first() {
                    Some(leaf) => self.has_unknown_addresses[leaf.class] = true,
                    // A `void *` may point into either memory.
                    None => self.has_unknown_addresses = PerMemory { scalar: true, vector: true },
                }
                return self.convert(value, from, &Type::UNSIGNED);
            }
            (Type::Pointer(_), Type::Int(_)) => {
                return match value[0] {
                    Cell::Value(address) if self.code.class(address) == Class::Scalar => Ok(value),
                    Cell::Constant(_) => self.convert(value, &Type::UNSIGNED, to),
                    _ => self.error("only a pointer into local memory has an integer value"),
                };
            }
            (Type::Pointer(_), _) => {
                return self.error("testing a pointer is not supported in TPC-C");
            }
            _ if from == to || is_mask(from) && is_mask(to) => return Ok(value),
            _ => {}
        }
        let (source, target) = (self.leaf(from)?, self.leaf(to)?);
        if is_mask(from) {
            // A mask gives 1 or 0, in the one register that has its lanes.
            let leaf =
                if to.leaves() > 1 { Leaf { element: source.element, ..target } } else { target };
            let one = leaf.fill(leaf.element.encode(1.0, Direction::TowardZero));
            let flags = self.select(value[0], one, Cell::Constant(0), leaf)?;
            return self.cast(
                &[flags],
                leaf,
                target.element,
                Rounding::default(),
                Arrangement::Linear,
            );
        }
        if Lanes::of(from).is_some() {
            return self.cast(
                &value,
                source,
                target.element,
                Rounding::default(),
                Arrangement::Linear,
            );
        }
        let is_scalar = matches!(target.class, Class::Scalar | Class::ScalarPredicate);
        let element = if target.is_predicate() { Type::Bool } else { scalar(target.element) };
        let cell = self.convert_scalar(value[0], from, &element)?;
        let filled = match cell {
            _ if is_scalar => cell,
            Cell::Constant(bits) => target.fill(bits),
            _ => {
                let (scalar, result) =
                    (self.put_in_register(cell, source)?, self.code.new_value(target.class));
                let operation = match target.class {
                    Class::Index => Operation::SetDimensions(ALL_DIMENSIONS),
                    Class::Vector => Operation::Move(Some(target.element)),
                    _ => Operation::Move(None),
                };
                self.push(target.lanewise(Op::of(operation).write(result).read(scalar)))?;
                Cell::Value(result)
            }
        };
        Ok(smallvec![filled; to.leaves() as usize])
    }

    /// Only the low bits of a narrow scalar mean anything, so narrowing an integer takes nothing.
    fn convert_scalar(&mut self, cell: Cell, from: &Type, to: &Type) -> Result<Cell> {
        let (source, target) = (self.leaf(from)?, self.leaf(to)?);
        let (old, new) = (source.element, target.element);
        match (from, to, cell) {
            _ if source == target => Ok(cell),
            (_, Type::Bool, _) => self.test_nonzero(cell, from),
            (Type::Bool, ..) => self.select(
                cell,
                target.fill(new.encode(1.0, Direction::TowardZero)),
                Cell::Constant(0),
                target,
            ),
            (Type::Int(_), Type::Int(_), Cell::Constant(bits)) => {
                Ok(target.fill(old.extend(bits) as u32))
            }
            (Type::Int(_), Type::Int(_), _) if new.bytes() <= old.bytes() => Ok(cell),
            (Type::Int(_), Type::Int(_), _) if !old.is_signed() => {
                self.operate(BinaryOp::And, cell, Cell::Constant(old.mask()), Leaf::INT)
            }
            (Type::Int(_), Type::Int(_), _) => Ok(self.cast(
                &[cell],
                source,
                ElementType::I32,
                Rounding::default(),
                Arrangement::Linear,
            )?[0]),
            _ => {
                let rounding =
                    if new.is_float() { Rounding::default() } else { Rounding::TowardZero };
                Ok(self.cast(&[cell], source, new, rounding, Arrangement::Linear)?[0])
            }
        }
    }

    /// The exact, saturating conversion of a scalar or of the registers of a vector.
    pub(super) fn cast(
        &mut self,
        value: &[Cell],
        source: Leaf,
        to: ElementType,
        rounding: Rounding,
        arrangement: Arrangement,
    ) -> Result<Cells> {
        let (from, target) = (source.element, Leaf { element: to, ..source });
        if from == to {
            return Ok(value.into());
        }
        let (shape, inputs, outputs) = match arrangement {
            _ if source.class == Class::Scalar => (Shape::Scalar, 1, 1),
            Arrangement::FirstLanes => {
                let order = Order::linear(to);
                (Shape::Vector { elements: lanes_of(to), input: order, output: order }, 1, 1)
            }
            _ => {
                let (input, fewest) = (Order::linear(from), lanes_of(from).max(lanes_of(to)));
                let is_linear = arrangement == Arrangement::Linear && from.bytes() != to.bytes();
                let (elements, output) = if is_linear {
                    ((value.len() * lanes_of(from)).min(CAST_ELEMENTS), Order::linear(to))
                } else {
                    (fewest, input)
                };
                (
                    Shape::Vector { elements, input, output },
                    elements / lanes_of(from),
                    elements / lanes_of(to),
                )
            }
        };
        let (request, mut result) = (Request { from, to, rounding, shape }, Cells::new());
        self.casts.admit(request).map_err(|error| error.or_at(self.code.span))?;
        for part in value.chunks(inputs) {
            if let (Cell::Constant(bits), Some(direction)) = (part[0], rounding.direction())
                && part.iter().all(|&cell| cell == source.fill(bits))
            {
                let converted = target.fill(to.encode(from.decode(bits & from.mask()), direction));
                result.extend(std::iter::repeat_n(converted, outputs));
                continue;
            }
            let registers = part
                .iter()
                .map(|&cell| self.put_in_register(cell, source))
                .collect::<Result<Vec<_>>>()?;
            let converted = self.code.new_values(source.class, outputs);
            let op = self.casts.op(
                request,
                arrangement == Arrangement::Linear,
                &converted,
                &registers,
            )?;
            self.append(op);
            result.extend(converted.into_iter().map(Cell::Value));
        }
        Ok(result)
    }

    pub(super) fn reinterpret(&mut self, value: Cells, from: &Type, to: &Type) -> Result<Cells> {
        let size = |leaf: Leaf| {
            (leaf.class, if leaf.class == Class::Scalar { leaf.element.bytes() } else { 0 })
        };
        let (old, new) = (self.leaves_of(from)?, self.leaves_of(to)?);
        if old.into_iter().map(size).eq(new.into_iter().map(size)) {
            return Ok(value);
        }
        self.error(format!("the bits of `{from}` do not fill `{to}`"))
    }
}
