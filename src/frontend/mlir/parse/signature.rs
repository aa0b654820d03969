//! The types at the end of an op, and what a custom form's few types imply for the rest.

use super::Parser;
use super::operation::Draft;
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::types::{Compound, Type, TypeList};
use crate::source::{Error, Result};

impl Parser<'_> {
    /// `(a, b) -> c`, which gives every type.
    pub(super) fn functional_signature(&mut self, draft: &mut Draft) -> Result<()> {
        let mut inputs = TypeList::new();
        self.parenthesised_types(&mut inputs)?;
        draft.results.clear();
        self.result_types(&mut draft.results)?;
        self.state_each(draft, &inputs)
    }

    #[inline]
    fn state_each(&mut self, draft: &Draft, types: &[Type]) -> Result<()> {
        let count = self.module.operands.len() - draft.first_operand;
        if count != types.len() {
            let message = format!("the op has {count} operands, and types for {}", types.len());
            return Err(Error::at(self.cursor.since(draft.start), message));
        }
        self.state(draft, 0, types.iter().copied());
        Ok(())
    }

    /// Gives types to the operands from `first` on, as far as both go.
    fn state(&mut self, draft: &Draft, first: usize, types: impl IntoIterator<Item = Type>) {
        let operands = self.module.operands[draft.first_operand..].iter_mut().skip(first);
        operands.zip(types).for_each(|(operand, ty)| operand.ty = ty);
    }

    pub(super) fn signature(&mut self, draft: &mut Draft) -> Result<()> {
        let count = self.module.operands.len() - draft.first_operand;
        let implied = match draft.kind {
            Kind::Output | Kind::Yield if count == 0 => return Ok(()),
            Kind::TruthTable | Kind::FromClock => Some(Type::BIT),
            Kind::ToClock | Kind::InvertClock | Kind::ClockMux => Some(Type::CLOCK),
            _ => None,
        };
        if let Some(result) = implied {
            draft.results.push(result);
            return Ok(());
        }
        self.cursor.expect(":")?;
        if self.cursor.peek() == b'(' {
            if draft.kind != Kind::ArraySlice {
                return self.functional_signature(draft);
            }
            let inputs;
            (inputs, draft.results) = self.function_type()?;
            self.state(draft, 0, inputs);
            return Ok(());
        }
        if (draft.kind, count) == (Kind::Concat, 0) {
            draft.results.push(Type::signless(0));
            return Ok(());
        }
        let mut types = TypeList::new();
        types.push(match (self.cursor.peek(), draft.kind) {
            (b'<', Kind::HighLevelMemory | Kind::Read | Kind::Write) => {
                self.dialect_type("seq.hlmem", self.cursor.start())?
            }
            (b'<', _) => self.dialect_type("seq.firmem", self.cursor.start())?,
            _ => self.ty()?,
        });
        while self.cursor.eat(",") {
            types.push(self.ty()?);
        }
        // An array whose type has an alias states that too.
        if draft.kind == Kind::ArrayCreate && self.cursor.eat("->") {
            self.state(draft, 0, std::iter::repeat(types[0]));
            return self.ty().map(|array| draft.results.push(array));
        }
        self.infer(draft, &types, count)
    }

    fn infer(&mut self, draft: &mut Draft, types: &[Type], count: usize) -> Result<()> {
        let (first, span) = (types[0], self.cursor.since(draft.start));
        let repeated = std::iter::repeat(first);
        match draft.kind {
            Kind::Concat | Kind::ArrayConcat | Kind::ArithCompare | Kind::Output | Kind::Yield => {
                self.state_each(draft, types)?;
            }
            Kind::Arith(_)
            | Kind::ArithCast
            | Kind::Bitcast
            | Kind::Extract
            | Kind::Replicate
            | Kind::ArraySlice => {
                return Err(Error::at(span, "this op needs a type such as `(i8) -> i4`"));
            }
            Kind::ArrayGet | Kind::ArrayInject => self.state(draft, 0, types.iter().copied()),
            Kind::FirWrite | Kind::FirReadWrite if types.len() == 2 && draft.filled >> 6 == 1 => {
                self.state(draft, 0, [first]);
                self.state(draft, count - 1, [types[1]]);
            }
            _ if types.len() > 1 => return Err(Error::at(span, "this op takes one type")),
            Kind::Mux => self.state(draft, 1, repeated),
            Kind::Variadic(_) | Kind::Binary(_) | Kind::Compare | Kind::ArrayCreate => {
                self.state(draft, 0, repeated)
            }
            Kind::StructCreate | Kind::HighLevelMemory => {}
            _ => self.state(draft, 0, [first]),
        }
        let table = &self.unit.types;
        let not_a = |what: &str| Error::at(span, format!("{} is not {what}", table.show(first)));
        let result = match draft.kind {
            Kind::Output | Kind::Yield | Kind::FirWrite | Kind::Write => return Ok(()),
            Kind::Compare | Kind::ArithCompare | Kind::Parity => Type::BIT,
            Kind::Concat => {
                let width = types.iter().map(|&ty| u64::from(table.width(ty))).sum();
                Type::signless(self.limits.check_width(width, span)?)
            }
            Kind::ArrayCreate if table.is_data(first) => {
                self.unit.types.intern(Compound::Array(first, count as u32), self.limits, span)?
            }
            Kind::ArrayConcat => {
                let (element, _) = table.array(first).ok_or_else(|| not_a("an array"))?;
                let lengths = types.iter().filter_map(|&ty| Some(u64::from(table.array(ty)?.1)));
                let length = self.limits.check_width(lengths.sum(), span)?;
                self.unit.types.intern(Compound::Array(element, length), self.limits, span)?
            }
            Kind::ArrayGet => table.array(first).ok_or_else(|| not_a("an array"))?.0,
            Kind::StructExtract => self.field(draft, span)?.1,
            Kind::StructExplode => {
                let fields = table.fields(first).ok_or_else(|| not_a("a struct"))?;
                draft.results.extend(fields.iter().map(|field| field.1));
                return Ok(());
            }
            kind if kind.is_memory_port() => {
                table.memory(first).ok_or_else(|| not_a("a memory"))?.word
            }
            _ => first,
        };
        draft.results.push(result);
        Ok(())
    }
}
