//! Calls: of the kernel's functions and the library's, which are inlined, and of builtins.

use itertools::Itertools;
use smallvec::smallvec;

use super::cell::{Cell, Cells, Leaf};
use super::convert::Arrangement;
use super::flow::Jump;
use super::{ActiveCall, Lowering};
use crate::c::tree::{ExprId, FunctionId};
use crate::c::types::Type;
use crate::num::float::Rounding;
use crate::source::{Result, Span};
use crate::tpc::ir::{Access, Class, Op, Operation, Space};
use crate::tpc::lang::builtins::Builtin;

impl Lowering<'_, '_> {
    pub(super) fn call(
        &mut self,
        in_library: bool,
        id: FunctionId,
        arguments: Vec<Cells>,
        span: Span,
    ) -> Result<Cells> {
        let unit = self.units[usize::from(in_library)];
        let function = &unit[id];
        self.at(span);
        let Some(body) = function.body else {
            return self.error(format!("`{}` is declared, but never defined", function.name));
        };
        if self.calls.iter().any(|call| (call.in_library, call.function) == (in_library, id)) {
            return self
                .error(format!("recursion is not supported: `{}` calls itself", function.name));
        }
        self.rules.limits.check_nesting(self.calls.len(), self.code.span)?;
        let (caller, line) = (std::mem::replace(&mut self.in_library, in_library), self.code.span);
        let result = self.scoped(|this| {
            let result = this.temporary(&function.result)?;
            this.calls.push(ActiveCall { in_library, function: id, result });
            this.region(Jump::Return, |this| {
                for (&parameter, value) in function.parameters.iter().zip(&arguments) {
                    let place = this.allocate(parameter)?;
                    this.store(place, &unit[parameter].ty, value)?;
                }
                this.statement(body)
            })?;
            this.calls.pop();
            this.load(result, &function.result)
        });
        (self.in_library, self.code.span) = (caller, line);
        result
    }

    pub(super) fn builtin(
        &mut self,
        name: &str,
        written: &[ExprId],
        result: &Type,
        span: Span,
    ) -> Result<Cells> {
        let arguments: Vec<Cells> =
            written.iter().map(|&argument| self.value(argument)).try_collect()?;
        self.at(span);
        let from = written.first().map_or(&Type::Void, |&first| &self.unit()[first].ty);
        let options = || {
            arguments.get(1).map_or(Ok(0), |it| {
                self.require_constant(it[0], &format!("the second argument of `{name}`"))
            })
        };
        match self.dialect.find(name).or_else(|cause| self.error(cause))? {
            Builtin::Intrinsic(intrinsic) => self.intrinsic(name, &intrinsic, arguments),
            Builtin::Library(function) => self.call(true, function, arguments, span),
            Builtin::Mask(_) => Ok(arguments[0].clone()),
            Builtin::IndexSpace(register) => {
                Ok(smallvec![Cell::Value(self.index_space[usize::from(register)])])
            }
            Builtin::As(_) if self.dialect.as_type_keeps_bits => {
                self.reinterpret(arguments[0].clone(), from, result)
            }
            Builtin::As(_) => {
                let rounding = self.rounding(options()?)?;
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
                let rounding = self.rounding(options & !linear)?;
                let rounding = if source.element.is_float() || to.is_float() {
                    rounding
                } else {
                    Rounding::default()
                };
                let arrangement =
                    if options & linear == 0 { Arrangement::Swizzled } else { Arrangement::Linear };
                self.cast(&arguments[0], source, to, rounding, arrangement)
            }
            Builtin::GenerateAddress => {
                let (at, tensor) =
                    (self.register(arguments[0][0], Leaf::INDEX)?, self.tensor(arguments[1][0])?);
                let address = self.code.new_value(Class::Address);
                let op =
                    Op::of(Operation::GenerateAddress).write(address).imm(tensor.into()).read(at);
                self.push(op.accessing(Access::read(Space::Configuration)))?;
                Ok(smallvec![Cell::Value(address)])
            }
        }
    }
}
