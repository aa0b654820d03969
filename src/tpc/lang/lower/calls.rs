//! Calls: of the kernel's functions and the library's, which are inlined, and of builtins.

use itertools::Itertools;
use smallvec::smallvec;

use super::cell::{Cell, Cells, Leaf};
use super::convert::Arrangement;
use super::flow::Jump;
use super::{ActiveCall, Lowering, Origin};
use crate::c::tree::{ExprId, FunctionId};
use crate::c::types::Type;
use crate::source::{Result, Span};
use crate::tpc::ir::{Access, Class, Op, Operation, Space};
use crate::tpc::lang::builtins::Builtin;

impl Lowering<'_, '_> {
    pub(super) fn inline_call(
        &mut self,
        origin: Origin,
        id: FunctionId,
        arguments: Vec<Cells>,
        span: Span,
    ) -> Result<Cells> {
        let unit = self.units.get(origin);
        let function = &unit[id];
        self.set_span(span);
        let Some(body) = function.body else {
            return self.error(format!("`{}` is declared, but never defined", function.name));
        };
        if self.calls.iter().any(|call| (call.origin, call.function) == (origin, id)) {
            return self
                .error(format!("recursion is not supported: `{}` calls itself", function.name));
        }
        self.rules.limits.check_nesting(self.calls.len(), self.code.span)?;
        let (caller, line) = (std::mem::replace(&mut self.origin, origin), self.code.span);
        let result = self.with_scope(|this| {
            let result = this.new_temporary(&function.result)?;
            this.calls.push(ActiveCall { origin, function: id, result });
            this.with_target(Jump::Return, |this| {
                for (&parameter, value) in function.parameters.iter().zip(&arguments) {
                    let place = this.allocate(parameter)?;
                    this.store(place, &unit[parameter].ty, value)?;
                }
                this.lower_statement(body)
            })?;
            this.calls.pop();
            this.load(result, &function.result)
        });
        (self.origin, self.code.span) = (caller, line);
        result
    }

    pub(super) fn lower_builtin(
        &mut self,
        name: &str,
        operands: &[ExprId],
        result: &Type,
        span: Span,
    ) -> Result<Cells> {
        let arguments: Vec<Cells> =
            operands.iter().map(|&argument| self.lower_value(argument)).try_collect()?;
        self.set_span(span);
        let from = operands.first().map_or(&Type::Void, |&first| &self.unit()[first].ty);
        let options = || {
            arguments.get(1).map_or(Ok(0), |options| {
                self.require_constant(options[0], &format!("the second argument of `{name}`"))
            })
        };
        match self.dialect.require_builtin(name).or_else(|cause| self.error(cause))? {
            Builtin::Intrinsic(intrinsic) => self.lower_intrinsic(name, &intrinsic, arguments),
            Builtin::Library(function) => {
                self.inline_call(Origin::Library, function, arguments, span)
            }
            Builtin::Mask(_) => Ok(arguments[0].clone()),
            Builtin::IndexSpace(register) => {
                Ok(smallvec![Cell::Value(self.index_space[usize::from(register)])])
            }
            Builtin::As(_) if self.dialect.as_type_keeps_bits => {
                self.reinterpret(arguments[0].clone(), from, result)
            }
            Builtin::As(_) => {
                let rounding = self.require_rounding(options()?)?;
                self.cast(
                    &arguments[0],
                    self.leaf(from)?,
                    self.leaf(result)?.element,
                    rounding,
                    Arrangement::Linear,
                )
            }
            Builtin::Convert(..) => {
                let linear =
                    self.dialect.intrinsics.constants.get("SW_LINEAR").map_or(0, |&bit| bit as u32);
                let (options, source, to) =
                    (options()?, self.leaf(from)?, self.leaf(result)?.element);
                let rounding = self.rounding_between(source.element, to, options & !linear)?;
                let arrangement =
                    if options & linear == 0 { Arrangement::Swizzled } else { Arrangement::Linear };
                self.cast(&arguments[0], source, to, rounding, arrangement)
            }
            Builtin::GenerateAddress => {
                let (at, tensor) = (
                    self.put_in_register(arguments[0][0], Leaf::INDEX)?,
                    self.require_tensor(arguments[1][0])?,
                );
                let address = self.code.new_value(Class::Address);
                let op =
                    Op::of(Operation::GenerateAddress).write(address).imm(tensor.into()).read(at);
                self.push(op.accessing(Access::read(Space::Configuration)))?;
                Ok(smallvec![Cell::Value(address)])
            }
        }
    }
}
