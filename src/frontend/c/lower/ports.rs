//! The top function's parameters and result, as ports.

use std::sync::Arc;

use super::memory::{Kind, ObjectId};
use super::operators::{bits_of, shape_of};
use super::store::Cell;
use super::{Lowering, Value};
use crate::c::tree::{FunctionId, Variable};
use crate::c::types::Type;
use crate::ir::{Node, Shape};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

impl<'a> Lowering<'a> {
    pub(super) fn module(&mut self, top: FunctionId) -> Result<()> {
        let function = &self.unit[top];
        let (mut arguments, mut outputs) = (Vec::new(), Vec::new());
        for &parameter in &function.parameters {
            arguments.push(self.parameter(&self.unit[parameter], &mut outputs)?);
        }
        let has_result = function.result != Type::Void;
        let result_shape =
            has_result.then(|| self.shape(&function.result, function.span)).transpose()?;
        let result = self.call(top, arguments, function.span)?;
        if let Some(shape) = result_shape {
            self.builder.at(function.span, "");
            let packed = self.pack(&function.result, &mut result.into_iter());
            self.builder.shaped_output("out", shape, packed);
        }
        for (parameter, ty, object) in outputs {
            self.builder.at(parameter.span, &parameter.name);
            let (shape, contents) = (self.shape(&ty, parameter.span)?, self.contents(object));
            let packed = self.pack(&ty, &mut contents.into_iter());
            self.builder.shaped_output(&parameter.name, shape, packed);
        }
        Ok(())
    }

    /// The argument for a parameter. What a pointer that is not const points to joins `outputs`.
    fn parameter(
        &mut self,
        parameter: &'a Variable,
        outputs: &mut Vec<(&'a Variable, Type, ObjectId)>,
    ) -> Result<Value> {
        let span = parameter.span;
        self.builder.at(span, &parameter.name);
        let Type::Pointer(target) = &parameter.ty else {
            return self.input(parameter, &parameter.ty);
        };
        let ty = match parameter.array_length {
            Some(0) => return Err(Error::at(span, "an array that is a port needs a length")),
            Some(length) => Type::Array(target.ty.clone().into(), length),
            None => target.ty.clone(),
        };
        self.shape(&ty, span)?;
        let object = if target.is_const {
            let value = self.input(parameter, &ty)?;
            self.object_with(&parameter.name, &value, Kind::Automatic)
        } else {
            let cells = self.cells(&ty, span)?;
            let object = self.allocate(&parameter.name, cells, Kind::Output);
            outputs.push((parameter, ty, object));
            object
        };
        let (whole, length) = (self.address_of(object), parameter.array_length.unwrap_or(1));
        let first = self.inside(whole, 0, (length, target.ty.leaves() as u32), span)?;
        Ok(smallvec::smallvec![Cell::Pointer(first)])
    }

    fn input(&mut self, parameter: &Variable, ty: &Type) -> Result<Value> {
        let (shape, mut value) = (self.shape(ty, parameter.span)?, Value::new());
        self.cells(ty, parameter.span)?;
        let unnamed = format!("unnamed_{}", self.builder.module.ports.len());
        let name = if parameter.name.is_empty() { &unnamed } else { &*parameter.name };
        let port = self.builder.shaped_input(name, shape.clone());
        self.unpack(port, ty, &shape, &mut value);
        Ok(value)
    }

    fn shape(&mut self, ty: &Type, span: Span) -> Result<Shape> {
        self.builder.charge(1);
        self.check_size(span)?;
        let (shape, width) = match ty {
            Type::Array(element, count) => {
                let element = with_stack(|| self.shape(element, span))?;
                let width = u64::from(element.width()) * u64::from(*count);
                (Shape::Array(Arc::new(element), *count), width)
            }
            Type::Struct(definition) if definition.is_complete() => {
                let members = definition
                    .members()
                    .iter()
                    .map(|member| with_stack(|| self.shape(&member.ty, span)));
                let members = members.collect::<Result<Arc<[Shape]>>>()?;
                let width = members.iter().map(|member| u64::from(member.width())).sum();
                (Shape::Tuple(members), width)
            }
            _ if ty.is_arithmetic() => (shape_of(ty), bits_of(ty).into()),
            _ => return Err(Error::at(span, format!("a port cannot carry `{ty}`"))),
        };
        self.rules.limits.check_width(width, span).map(|_| shape)
    }

    /// Appends the cells of a port: a struct's first member is highest, an array's first element
    /// lowest.
    fn unpack(&mut self, bits: Node, ty: &Type, shape: &Shape, cells: &mut Value) {
        let width = self.builder.width(bits);
        match (ty, shape) {
            (Type::Array(element, count), Shape::Array(shape, _)) => {
                for low in (0..*count).map(|at| at * (width / count)) {
                    let part = self.builder.slice(bits, low, width / count);
                    with_stack(|| self.unpack(part, element, shape, cells));
                }
            }
            (Type::Struct(definition), Shape::Tuple(shapes)) => {
                let mut low = width;
                for (member, shape) in definition.members().iter().zip(shapes.iter()) {
                    low -= shape.width();
                    let part = self.builder.slice(bits, low, shape.width());
                    with_stack(|| self.unpack(part, &member.ty, shape, cells));
                }
            }
            _ => {
                let unpadded =
                    self.builder.slice(bits, 0, ty.format().map_or(width, |it| it.value_width()));
                cells.push(Cell::Bits(self.builder.zero_extend(unpadded, width)));
            }
        }
    }

    /// What was never written is zero.
    fn pack(&mut self, ty: &Type, cells: &mut impl Iterator<Item = Cell>) -> Node {
        if ty.is_arithmetic() {
            return if let Some(Cell::Bits(node)) = cells.next() {
                node
            } else {
                self.builder.zeros(bits_of(ty))
            };
        }
        let parts = (0..).map_while(|position| ty.part(position));
        let mut parts = Vec::from_iter(parts.map(|part| with_stack(|| self.pack(part, cells))));
        if matches!(ty, Type::Array(..)) {
            parts.reverse();
        }
        self.builder.concat(&parts)
    }
}
