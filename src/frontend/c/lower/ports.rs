//! The top function's parameters and result, as ports.

use std::sync::Arc;

use itertools::Itertools;

use super::cell::{Cell, ObjectId, Value};
use super::context::{Kind, Lowering};
use super::layout::{bits_of, leaves_of, size_in_bits};
use super::operators::shape_of;
use super::pointer::Inside;
use crate::c::tree::{FunctionId, Variable};
use crate::c::types::Type;
use crate::ir::{Node, Shape};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// What a pointer parameter points to.
struct PortObject<'a> {
    parameter: &'a Variable,
    position: usize,
    ty: Type,
    object: ObjectId,
}

impl<'a> Lowering<'a> {
    pub(super) fn build_module(&mut self, top: FunctionId) -> Result<()> {
        let function = &self.unit[top];
        if let Some(fault) = &function.fault {
            return Err(fault.clone());
        }
        self.builder.at(function.span, "");
        let clock = self.add_clock();
        let (mut arguments, mut objects) = (Vec::new(), Vec::new());
        for (position, &parameter) in function.parameters.iter().enumerate() {
            arguments.push(self.bind_parameter(&self.unit[parameter], position, &mut objects)?);
        }
        if function.result != Type::Void {
            self.port_shape(&function.result, function.span)?;
        }
        self.run_startup()?;
        let state = clock.map(|clock| self.add_registers(clock)).transpose()?;
        let result = self.inline_call(top, &arguments, function.span)?;
        self.connect_registers(&state.unwrap_or_default());
        if function.result != Type::Void {
            self.builder.at(function.span, "");
            self.add_output("out", &function.result, result, function.span)?;
        }
        // An input that is also written gives its name to the output.
        for PortObject { parameter, position, ty, object } in objects {
            let (assumed, found) = (self.assumed.ports[position], self.found.ports[position]);
            self.has_wrong_values |= assumed.is_read && found.is_written && !assumed.is_written;
            if found.is_written || !assumed.is_read {
                self.builder.at(parameter.span, &parameter.name);
                self.add_output(
                    &self.port_name(parameter),
                    &ty,
                    self.contents(object),
                    parameter.span,
                )?;
            }
        }
        Ok(())
    }

    fn port_name(&self, parameter: &Variable) -> String {
        if parameter.name.is_empty() {
            format!("unnamed_{}", self.builder.module.ports.len())
        } else {
            parameter.name.to_string()
        }
    }

    /// The argument for a parameter. What a pointer points to joins `objects`.
    fn bind_parameter(
        &mut self,
        parameter: &'a Variable,
        position: usize,
        objects: &mut Vec<PortObject<'a>>,
    ) -> Result<Value> {
        let (span, name, usage) =
            (parameter.span, self.port_name(parameter), self.assumed.ports[position]);
        self.builder.at(span, &parameter.name);
        let Type::Pointer(target) = &parameter.ty else {
            return self.add_input(&name, &parameter.ty, span);
        };
        let declared = parameter.array_length.filter(|&length| length > 0);
        let (count, stride) = (declared.unwrap_or(usage.length), size_in_bits(&target.ty));
        let is_single = parameter.array_length.is_none() && count == 1;
        let ty = if is_single {
            target.ty.clone()
        } else {
            Type::Array(target.ty.clone().into(), count)
        };
        self.port_shape(&ty, span)?;
        let element_bits = if declared.is_some() { 0 } else { stride };
        let object = self.allocate(
            &parameter.name,
            &ty,
            Kind::Port { parameter: position, element_bits },
            span,
        )?;
        if usage.is_read {
            let value = self.add_input(
                &if usage.is_written { format!("{name}_in") } else { name },
                &ty,
                span,
            )?;
            self.fill(object, &value);
        }
        objects.push(PortObject { parameter, position, ty, object });
        let whole = self.address_of(object);
        let first = self.enter_array(
            whole,
            Inside { offset: 0, count, stride, is_open: declared.is_none() },
            span,
        )?;
        Ok(smallvec::smallvec![Cell::Pointer(first)])
    }

    fn add_input(&mut self, name: &str, ty: &Type, span: Span) -> Result<Value> {
        let (shape, mut value) = (self.port_shape(ty, span)?, Value::new());
        self.charged_leaves(ty, span)?;
        let port = self.builder.shaped_input(name, shape.clone());
        self.unpack(port, ty, &shape, &mut value);
        self.name_fields(name, ty);
        Ok(value)
    }

    fn add_output(&mut self, name: &str, ty: &Type, value: Value, span: Span) -> Result<()> {
        let (shape, packed) = (self.port_shape(ty, span)?, self.pack(ty, &mut value.into_iter()));
        self.builder.shaped_output(name, shape, packed);
        self.name_fields(name, ty);
        Ok(())
    }

    /// For the comment that gives the layout of a struct port.
    fn name_fields(&mut self, port: &str, ty: &Type) {
        if let Type::Struct(definition) = ty.innermost_element()
            && !definition.is_union()
        {
            let names = definition.members().iter().map(|member| {
                if member.name.is_empty() { member.ty.to_string() } else { member.name.to_string() }
            });
            self.builder.module.annotations.port_fields.insert(port.to_owned(), names.collect());
        }
    }

    fn port_shape(&mut self, ty: &Type, span: Span) -> Result<Shape> {
        self.builder.charge(1);
        self.check_size(span)?;
        let (shape, width) = match ty {
            Type::Array(element, count) => {
                let element = with_stack(|| self.port_shape(element, span))?;
                let width = u64::from(element.width()) * u64::from(*count);
                (Shape::Array(Arc::new(element), *count), width)
            }
            _ if ty.is_union() && ty.is_complete() => {
                let width = self.rules.limits.check_width(size_in_bits(ty), span)?;
                (Shape::Bits(width), width.into())
            }
            Type::Struct(definition) if definition.is_complete() => {
                let members = definition
                    .members()
                    .iter()
                    .map(|member| with_stack(|| self.port_shape(&member.ty, span)));
                let members = members.collect::<Result<Arc<[Shape]>>>()?;
                let width = members.iter().map(|member| u64::from(member.width())).sum();
                (Shape::Tuple(members), width)
            }
            _ if ty.is_number() => (shape_of(ty), bits_of(ty).into()),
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
            _ if ty.is_union() => {
                cells.extend(leaves_of(ty).iter().map(|word| {
                    Cell::Bits(self.builder.slice(bits, word.offset as u32, word.width))
                }));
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
                let unpadded = self.builder.slice(
                    bits,
                    0,
                    ty.format().map_or(width, |format| format.value_width()),
                );
                cells.push(Cell::Bits(self.builder.zero_extend(unpadded, width)));
            }
        }
    }

    /// What was never written is zero.
    fn pack(&mut self, ty: &Type, cells: &mut impl Iterator<Item = Cell>) -> Node {
        if ty.is_number() || ty.is_union() {
            let words = leaves_of(ty)
                .into_iter()
                .zip(cells)
                .map(|(leaf, cell)| self.split_cell(cell, leaf.width).bits);
            let words = words.collect_vec().into_iter().rev().collect_vec();
            return self.builder.concat(&words);
        }
        let parts = (0..).map_while(|position| ty.part(position));
        let mut parts = parts.map(|part| with_stack(|| self.pack(part, cells))).collect_vec();
        if matches!(ty, Type::Array(..)) {
            parts.reverse();
        }
        self.builder.concat(&parts)
    }
}
