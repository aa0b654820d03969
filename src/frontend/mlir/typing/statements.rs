//! The typing rules of variables, statements, tasks, and the other ops that a format describes.

use super::Rule;
use crate::frontend::mlir::kind::{Call, Gate, Kind, Statement, Temporal, Text};
use crate::frontend::mlir::syntax::{Operand, Pattern};
use crate::frontend::mlir::types::{Compound, Type};
use crate::source::Result;

impl Rule<'_, '_> {
    /// Checks that an op is inside a procedure, or outside, as it must be.
    pub(super) fn check_place(&self) -> Result<()> {
        let belongs_inside = match self.operation.kind {
            Kind::Outside(_) => return self.fail("this op belongs outside the modules"),
            Kind::Statement(statement) => !statement.is_process() && statement != Statement::Assign,
            Kind::Instance | Kind::Output | Kind::FirMemory | Kind::HighLevelMemory => false,
            Kind::Fifo | Kind::ClockGate | Kind::ClockDivider | Kind::HasBeenReset => false,
            kind if kind.is_register() || kind.is_memory_port() => false,
            _ => return Ok(()),
        };
        match (belongs_inside, self.operation.is_nested()) {
            (true, false) => self.fail("this op belongs in an `sv.always` or `sv.initial` block"),
            (false, true) => self.fail("this op cannot be in an `sv.always` or `sv.initial` block"),
            _ => Ok(()),
        }
    }

    fn held(&self, operand: Operand) -> Result<Type> {
        self.types.inout(operand.ty).map_or_else(|| self.wrong(operand, "a `!hw.inout`"), Ok)
    }

    fn data(&self, operand: Operand) -> Result<()> {
        if self.types.is_data(operand.ty) {
            Ok(())
        } else {
            self.wrong(operand, "a hardware value")
        }
    }

    /// Checks the operands by a letter each: `b` a bit, `c` a clock, `d` data, `_` anything. The
    /// first `least` must be there, and a final `*` allows any more.
    fn fits(&self, least: usize, letters: &str) -> Result<()> {
        let count = self.operands.len();
        if count < least || count > letters.len() && !letters.ends_with('*') {
            return self.fail(format!("{count} operands do not fit this op"));
        }
        self.operands.iter().zip(letters.chars()).try_for_each(|(&operand, letter)| match letter {
            'b' => self.expect_type(operand, Type::BIT),
            'c' => self.clock(operand),
            'd' => self.data(operand),
            _ => Ok(()),
        })
    }

    fn expect_results(&self, types: &[Type]) -> Result<()> {
        if self.results().eq(types.iter().copied()) {
            return Ok(());
        }
        self.fail("the results do not fit this op")
    }

    /// The rule of an op that does not give exactly one hardware value; `None` for other ops.
    pub(super) fn check_irregular(&self) -> Option<Result<()>> {
        Some(match self.operation.kind {
            Kind::Statement(statement) => {
                self.statement(statement).and_then(|()| self.expect_results(&[]))
            }
            Kind::Call(call) => self.call(call).and_then(|()| self.expect_results(&[])),
            Kind::Text(text) if self.results().len() == 1 => self.text(text),
            Kind::Text(_) => self.fail("the op has one result"),
            kind if kind.is_reference() => self.reference(),
            Kind::Fifo => self.fits(5, "dbbcb").and_then(|()| {
                let flags = ["almostFullThreshold", "almostEmptyThreshold"];
                let count = flags.into_iter().filter_map(|name| self.operation.index(name)).count();
                if self.operation.index("depth").unwrap_or(0) == 0 {
                    return self.fail("a FIFO has at least one element");
                }
                self.expect_results(
                    &[self.operands[0].ty, Type::BIT, Type::BIT, Type::BIT, Type::BIT][..3 + count],
                )
            }),
            Kind::PlusArgument if self.results().all(|ty| self.types.is_data(ty)) => Ok(()),
            _ => return None,
        })
    }

    fn statement(&self, statement: Statement) -> Result<()> {
        let regions = self.operation.regions().len();
        let has_regions = |is_right: bool| {
            if is_right {
                Ok(())
            } else {
                self.fail(format!("{regions} regions do not fit this op"))
            }
        };
        match statement {
            Statement::Assign | Statement::Blocking | Statement::NonBlocking => {
                let [target, value] = self.exactly()?;
                self.data(value)?;
                self.expect_type(value, self.held(target)?)
            }
            Statement::ReadMemory => self.held(self.exactly::<1>()?[0]).map(drop),
            Statement::Always => {
                self.operands.iter().try_for_each(|&clock| self.clock(clock))?;
                self.fits(self.operation.list("events").len(), "*")?;
                has_regions(regions == 1)
            }
            Statement::AlwaysFf => {
                self.fits(1, "cb")?;
                has_regions(regions >= self.operands.len())
            }
            Statement::Triggered => self.fits(1, "cb").and_then(|()| has_regions(regions == 1)),
            Statement::Initial => self.fits(0, "").and_then(|()| has_regions(regions == 1)),
            Statement::If => {
                self.fits(1, "b").and_then(|()| has_regions((1..=2).contains(&regions)))
            }
            Statement::Case => {
                self.fits(1, "d*")?;
                self.operands
                    .iter()
                    .try_for_each(|&value| self.expect_type(value, self.operands[0].ty))?;
                let patterns = self.operation.patterns();
                let values = patterns.iter().filter(|pattern| matches!(pattern, Pattern::Operand));
                has_regions(regions == patterns.len() && 1 + values.count() == self.operands.len())
            }
            Statement::For => {
                let counter = self.operation.details.as_ref().and_then(|details| details.argument);
                let Some(counter) = counter.filter(|_| regions == 1) else {
                    return has_regions(false);
                };
                let ty = self.module.values[counter].ty;
                self.exactly::<3>()?.into_iter().try_for_each(|bound| self.expect_type(bound, ty))
            }
        }
    }

    fn call(&self, call: Call) -> Result<()> {
        match call {
            Call::Immediate(_) => self.fits(1, "b*"),
            Call::Concurrent(_) => self.fits(2, "cb*"),
            Call::Property(_) if self.operation.index("event").is_some() => self.fits(2, "_cb"),
            Call::Property(_) | Call::Verif(_) => self.fits(1, "_b"),
            Call::ClockedVerif(_) => self.fits(2, "_cb"),
            Call::FileWrite => self.fits(1, "d*"),
            Call::Print => self.fits(1, "__"),
            Call::ClockedPrint => self.fits(3, "_cb_"),
            Call::ClockedEnd | Call::ClockedFinish | Call::ClockedPause => self.fits(2, "cb"),
            Call::Finish | Call::Pause | Call::End | Call::Define | Call::Include => {
                self.fits(0, "")
            }
            Call::Write | Call::Report(_) | Call::Verbatim | Call::Macro => Ok(()),
        }
    }

    fn text(&self, text: Text) -> Result<()> {
        match text {
            Text::FormatValue(_) => self.fits(1, "d"),
            Text::Temporal(Temporal::Constant) => self.fits(0, ""),
            Text::Temporal(Temporal::Clock) => self.fits(2, "_c"),
            Text::Temporal(Temporal::Disable) => self.fits(2, "_b"),
            Text::Temporal(Temporal::Delay | Temporal::Past) => self.fits(1, "_c"),
            Text::Temporal(Temporal::Implication | Temporal::Until) => self.fits(2, "__"),
            Text::Temporal(_) => self.fits(1, "*"),
            _ => Ok(()),
        }
    }

    /// A variable, or a part of one.
    fn reference(&self) -> Result<()> {
        let mut results = self.results();
        let (Some(held), None) =
            (results.next().and_then(|ty| self.types.inout(ty)), results.next())
        else {
            return self.fail("the op gives one `!hw.inout`");
        };
        let is_right = match self.operation.kind {
            Kind::Variable(_) => {
                self.fits(0, "d")?;
                return self
                    .operands
                    .iter()
                    .try_for_each(|&initial| self.expect_type(initial, held));
            }
            Kind::Probe => self.fits(0, "").map(|()| true)?,
            Kind::Field => {
                let fields = self.types.fields(self.held(self.exactly::<1>()?[0])?);
                let name = self.operation.text("field");
                fields.unwrap_or_default().iter().any(|field| field.0 == name && field.1 == held)
            }
            kind => {
                let [whole, index] = self.exactly()?;
                self.data(index)?;
                let whole = self.held(whole)?;
                if kind == Kind::Part {
                    self.is_part(whole, held)
                } else {
                    self.types.elements(whole).is_some_and(|(element, _)| element == held)
                }
            }
        };
        if is_right {
            Ok(())
        } else {
            self.fail(format!("the op cannot give {}", self.types.show(held)))
        }
    }

    /// Whether a part-select of `whole` can give `part`.
    fn is_part(&self, whole: Type, part: Type) -> bool {
        match (self.types.array(whole), self.types.array(part)) {
            (Some(whole), Some(part)) => whole.0 == part.0 && (1..=whole.1).contains(&part.1),
            _ => {
                let fits = (1..=self.types.width(whole)).contains(&self.types.width(part));
                whole.is_integer() && part.is_integer() && fits
            }
        }
    }

    /// The type of the one hardware value that an op gives; `None` if the rule is elsewhere.
    pub(super) fn further_result(&self, stated: Type) -> Result<Option<Type>> {
        let member = |union: Type| {
            let member = self.types.members(union).get(self.operation.number as usize);
            member.map_or_else(|| self.fail("the union has no such member"), |member| Ok(member.ty))
        };
        Ok(Some(match self.operation.kind {
            Kind::Literal | Kind::Unknown => self.exactly::<0>().map(|_| stated)?,
            Kind::ReadVariable => self.held(self.exactly::<1>()?[0])?,
            Kind::EnumCompare => {
                let [left, right] = self.exactly()?;
                self.data(left)?;
                self.expect_type(right, left.ty).map(|()| Type::BIT)?
            }
            Kind::UnionCreate => {
                self.expect_type(self.exactly::<1>()?[0], member(stated)?).map(|()| stated)?
            }
            Kind::UnionExtract => member(self.exactly::<1>()?[0].ty)?,
            Kind::PartSelect => {
                self.fits(2, "dd")?;
                if !self.is_part(self.operands[0].ty, stated) {
                    return self.wrong(self.operands[0], "at least as wide as its part");
                }
                stated
            }
            Kind::Inverting(gate) => {
                self.fits(
                    if gate == Gate::Majority { 3 } else { 1 },
                    if gate == Gate::Majority { "ddd" } else { "d*" },
                )?;
                self.operands
                    .iter()
                    .try_for_each(|&input| self.expect_type(input, stated))
                    .map(|()| stated)?
            }
            Kind::FromImmutable => match self.types.compound(self.exactly::<1>()?[0].ty) {
                Some(&Compound::Immutable(inner)) => inner,
                _ => return self.wrong(self.operands[0], "a `!seq.immutable`"),
            },
            Kind::ClockGate => self.fits(2, "cbb").map(|()| Type::CLOCK)?,
            Kind::ClockDivider => self.fits(1, "c").map(|()| Type::CLOCK)?,
            Kind::HasBeenReset => self.fits(2, "cb").map(|()| Type::BIT)?,
            _ => return Ok(None),
        }))
    }
}
