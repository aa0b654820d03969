//! The operations: what each takes, and the type that it yields.

mod aggregates;
mod bits;
mod blocks;
mod calls;
mod checks;
mod procs;

use super::arguments::{Argument, Arguments, Operand, unknown_keyword};
use super::package::{Action, Function, FunctionId, Package};
use super::types::{Kind, Type};
use crate::ir::Op;
use crate::source::{Error, Result, Span};

/// One statement whose arguments have been read.
pub(super) struct Typing<'t, 'a> {
    pub(super) op: &'a str,
    pub(super) span: Span,
    pub(super) declared: Option<Type>,
    /// Keywords are taken out as they are used, and their operands join the positional ones.
    pub(super) arguments: &'t mut Arguments<'a>,
    pub(super) function: &'t Function<'a>,
    pub(super) package: &'t mut Package<'a>,
}

type Typed = Result<(Action, Type)>;

impl<'a> Typing<'_, 'a> {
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
            "and" => self.variadic(Op::And, false),
            "or" => self.variadic(Op::Or, false),
            "xor" => self.variadic(Op::Xor, false),
            "nand" => self.variadic(Op::And, true),
            "nor" => self.variadic(Op::Or, true),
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
            "zero_ext" => self.extension(false),
            "sign_ext" => self.extension(true),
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
            Some(&(keyword, span, _)) => Err(unknown_keyword(self.op, keyword, span)),
            None => Ok(typed),
        }
    }

    fn literal(&mut self) -> Typed {
        let [] = self.operands()?;
        match self.take("value") {
            Some((Argument::Literal(first, of_type), _)) => Ok((Action::Literal(first), of_type)),
            _ => Err(self.missing("value")),
        }
    }

    fn parameter(&mut self) -> Typed {
        let [] = self.operands()?;
        let named = self
            .more_operands("name")
            .and_then(|named| named.first().copied())
            .ok_or_else(|| self.missing("name"))?;
        if self.function.statements[named.local].action != Action::Parameter {
            return Err(Error::at(named.span, "this is not a parameter"));
        }
        Ok((Action::Identity, named.of_type))
    }

    fn error(&self, rest: impl std::fmt::Display) -> Error {
        Error::at(self.span, format!("`{}` {rest}", self.op))
    }

    fn missing(&self, keyword: &str) -> Error {
        self.error(format_args!("needs the keyword `{keyword}`"))
    }

    /// The positional operands, of which there must be `N`.
    fn operands<const N: usize>(&self) -> Result<[Operand; N]> {
        let given = &self.arguments.operands[..];
        let plural = if N == 1 { "" } else { "s" };
        given.try_into().map_err(|_| {
            self.error(format_args!("takes {N} operand{plural}, and is given {}", given.len()))
        })
    }

    fn first_operand(&self) -> Result<Operand> {
        self.arguments
            .operands
            .first()
            .copied()
            .ok_or_else(|| self.error("needs at least one operand"))
    }

    fn take(&mut self, keyword: &str) -> Option<(Argument<'a>, Span)> {
        let place = self.arguments.keywords.iter().position(|(given, ..)| *given == keyword)?;
        let (_, span, argument) = self.arguments.keywords.remove(place);
        Some((argument, span))
    }

    fn optional_size(&mut self, keyword: &str) -> Result<Option<u64>> {
        let Some((Argument::Integer(value), span)) = self.take(keyword) else { return Ok(None) };
        u64::try_from(value)
            .map(Some)
            .map_err(|_| Error::at(span, format!("`{keyword}` cannot be negative")))
    }

    fn size(&mut self, keyword: &str) -> Result<u64> {
        self.optional_size(keyword)?.ok_or_else(|| self.missing(keyword))
    }

    fn flag(&mut self, keyword: &str) -> Option<bool> {
        if let (Argument::Flag(flag), _) = self.take(keyword)? { Some(flag) } else { None }
    }

    fn text(&mut self, keyword: &str) -> Option<String> {
        if let (Argument::Text(text), _) = self.take(keyword)? { Some(text) } else { None }
    }

    fn name(&mut self, keyword: &str) -> Result<(&'a str, Span)> {
        match self.take(keyword) {
            Some((Argument::Name(name), span)) => Ok((name, span)),
            _ => Err(self.missing(keyword)),
        }
    }

    /// Whether a keyword gives a condition, which is added to the operands.
    fn optional_condition(&mut self, keyword: &str) -> Result<bool> {
        let Some(given) = self.more_operands(keyword) else { return Ok(false) };
        self.condition(given[0]).map(|()| true)
    }

    fn token(&mut self) -> Result<Type> {
        self.package.types.intern(Kind::Token, self.span)
    }

    fn callee(&mut self, keyword: &str) -> Result<FunctionId> {
        if let Some((Argument::Function(callee), _)) = self.take(keyword) {
            Ok(callee)
        } else {
            Err(self.missing(keyword))
        }
    }

    /// The operands under a keyword, which are added to those of the statement.
    fn more_operands(&mut self, keyword: &str) -> Option<Vec<Operand>> {
        let (Argument::Operands(operands), _) = self.take(keyword)? else { return None };
        self.arguments.operands.extend(&operands);
        Some(operands)
    }

    #[cold]
    fn wrong_operand(&self, operand: Operand, needed: &str) -> Error {
        let found = self.package.types.describe(operand.of_type);
        Error::at(operand.span, format!("`{}` needs {needed} here, and this is {found}", self.op))
    }

    fn expect(&self, operand: Operand, needed: Type) -> Result<()> {
        if operand.of_type == needed {
            Ok(())
        } else {
            Err(self.wrong_operand(operand, &self.package.types.describe(needed)))
        }
    }

    /// The width of an operand that must be bits.
    fn width(&self, operand: Operand) -> Result<u64> {
        match *self.package.types.kind(operand.of_type) {
            Kind::Bits(width) => Ok(width.into()),
            _ => Err(self.wrong_operand(operand, "bits")),
        }
    }

    fn bits(&mut self, width: u64) -> Result<Type> {
        self.package.types.bits(width, self.span)
    }

    fn condition(&mut self, operand: Operand) -> Result<()> {
        let bit = self.bits(1)?;
        self.expect(operand, bit)
    }
}
