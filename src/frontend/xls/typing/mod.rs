//! The operations: what each takes, and the type that it yields.

mod aggregates;
mod bits;
mod blocks;
mod calls;
mod checks;
mod context;
mod procs;

use super::arguments::{Argument, unknown_keyword};
use super::package::Action;
use crate::ir::Op;
use crate::source::Error;
use context::Typed;
pub(super) use context::Typing;

impl Typing<'_, '_> {
    /// Checks the statement, and gives what it does and the type of its result.
    pub(super) fn infer(mut self) -> Typed {
        let typed = match self.op {
            "literal" => self.literal(),
            "param" => self.parameter(),
            "identity" => self.operands().map(|[value]| (Action::Identity, value.of_type)),
            "not" => self.unary(Action::Unary(Op::Not)),
            "neg" => self.unary(Action::Unary(Op::Neg)),
            "reverse" => self.unary(Action::Reverse),
            "and_reduce" => self.reduction(Op::ReduceAnd),
            "or_reduce" => self.reduction(Op::ReduceOr),
            "xor_reduce" => self.reduction(Op::ReduceXor),
            "and" => self.variadic(Action::Variadic { op: Op::And, inverted: false }),
            "or" => self.variadic(Action::Variadic { op: Op::Or, inverted: false }),
            "xor" => self.variadic(Action::Variadic { op: Op::Xor, inverted: false }),
            "nand" => self.variadic(Action::Variadic { op: Op::And, inverted: true }),
            "nor" => self.variadic(Action::Variadic { op: Op::Or, inverted: true }),
            "add" => self.arithmetic(Op::Add),
            "sub" => self.arithmetic(Op::Sub),
            "udiv" => self.arithmetic(Op::UDiv),
            "sdiv" => self.arithmetic(Op::SDiv),
            "umod" => self.arithmetic(Op::URem),
            "smod" => self.arithmetic(Op::SRem),
            "umul" | "smul" | "umulp" | "smulp" => {
                self.multiply(self.op.starts_with('s'), self.op.ends_with('p'))
            }
            "shll" => self.shift(Op::Shl),
            "shrl" => self.shift(Op::Shr),
            "shra" => self.shift(Op::Sra),
            "eq" => self.equality(Op::Eq),
            "ne" => self.equality(Op::Ne),
            "ult" => self.comparison(Action::Binary(Op::Ult)),
            "ule" => self.comparison(Action::Binary(Op::Ule)),
            "slt" => self.comparison(Action::Binary(Op::Slt)),
            "sle" => self.comparison(Action::Binary(Op::Sle)),
            "ugt" => self.comparison(Action::Reversed(Op::Ult)),
            "uge" => self.comparison(Action::Reversed(Op::Ule)),
            "sgt" => self.comparison(Action::Reversed(Op::Slt)),
            "sge" => self.comparison(Action::Reversed(Op::Sle)),
            "zero_ext" => self.extension(Action::Extend { signed: false }),
            "sign_ext" => self.extension(Action::Extend { signed: true }),
            "concat" => self.concat(),
            "bit_slice" => self.slice(),
            "dynamic_bit_slice" => self.dynamic_slice(),
            "bit_slice_update" => self.slice_update(),
            "encode" => self.encode(),
            "decode" => self.decode(),
            "one_hot" => self.one_hot(),
            "sel" => self.select(),
            "one_hot_sel" => self.select_by_bit(Action::OneHotSelect),
            "priority_sel" => self.select_by_bit(Action::PrioritySelect),
            "gate" => self.gate(),
            "tuple" => self.tuple(),
            "tuple_index" => self.tuple_index(),
            "array" => self.array(),
            "array_index" => self.array_index(),
            "array_update" => self.array_update(),
            "array_concat" => self.array_concat(),
            "array_slice" => self.array_slice(),
            "invoke" => self.invoke(),
            "map" => self.map(),
            "counted_for" => self.counted_for(),
            "dynamic_counted_for" => self.dynamic_for(),
            "after_all" => self.after_all(),
            "min_delay" => self.min_delay(),
            "assert" => self.assertion(),
            "cover" => self.cover(),
            "trace" => self.trace(),
            "send" => self.send(),
            "receive" => self.receive(),
            "state_read" => self.state_read(),
            "next_value" => self.next_value(),
            "input_port" => self.input_port(),
            "output_port" => self.output_port(),
            "register_read" => self.register_read(),
            "register_write" => self.register_write(),
            "instantiation_input" => self.instance_input(),
            "instantiation_output" => self.instance_output(),
            "peek" => Err(self.error("is not supported")),
            op => Err(Error::at(self.span, format!("there is no operation `{op}`"))),
        }?;
        match self.arguments.keywords.first() {
            Some(unused) => Err(unknown_keyword(self.op, unused.name, unused.span)),
            None => Ok(typed),
        }
    }

    fn literal(&mut self) -> Typed {
        let [] = self.operands()?;
        match self.take_keyword("value") {
            Some((Argument::Literal(first, of_type), _)) => Ok((Action::Literal(first), of_type)),
            _ => Err(self.missing("value")),
        }
    }

    fn parameter(&mut self) -> Typed {
        let [] = self.operands()?;
        let named = self
            .take_operands("name")
            .and_then(|named| named.first().copied())
            .ok_or_else(|| self.missing("name"))?;
        if self.function.statements[named.local].action != Action::Parameter {
            return Err(Error::at(named.span, "this is not a parameter"));
        }
        Ok((Action::Identity, named.of_type))
    }
}
