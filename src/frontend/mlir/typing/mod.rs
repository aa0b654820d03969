//! The typing rule of each op. What passes here lowers without a look at widths.

mod aggregates;
mod statements;

use itertools::Itertools;

use super::kind::{Call, Kind};
use super::syntax::{Module, Operand, Operation, Unit};
use super::types::{Compound, MemoryType, Type, Types, index_width};
use crate::arith::hwarith;
use crate::ir::Direction;
use crate::source::{Error, Result};

pub(super) fn check(unit: &mut Unit) -> Result<()> {
    let is_misplaced = |operation: &&Operation| {
        let is_text = matches!(
            operation.kind,
            Kind::Call(Call::Verbatim | Call::Macro | Call::Define | Call::Include)
        );
        !(is_text && operation.operands.is_empty() || matches!(operation.kind, Kind::Outside(_)))
    };
    if let Some(operation) = unit.outside.operations.iter().find(is_misplaced) {
        return Err(Error::at(operation.span, "this op must be inside a `hw.module`"));
    }
    for module in unit.modules.values_mut() {
        resolve_operands(module, &unit.types)?;
    }
    for module in unit.modules.values().filter(|module| !module.is_external) {
        for operation in &module.operations {
            let operands = module.operands(operation);
            Rule { unit, types: &unit.types, module, operation, operands }.check()?;
        }
        let mut outputs =
            module.operations.iter().filter(|operation| matches!(operation.kind, Kind::Output));
        match (outputs.next(), outputs.next(), module.ports(Direction::Output).next()) {
            (_, Some(second), _) => {
                return Err(Error::at(second.span, "a module has one `hw.output`"));
            }
            (None, _, Some(port)) => {
                let message =
                    format!("nothing drives the output `{}`: there is no `hw.output`", port.name);
                return Err(Error::at(port.span, message));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Checks each operand against its definition, and fills in the types that were not written.
fn resolve_operands(module: &mut Module, types: &Types) -> Result<()> {
    let unsigned_bit = Type::number(hwarith::Type::unsigned(1));
    for place in 0..module.operands.len() {
        let operand = module.operands[place];
        let name = || module.value_name(operand.value);
        module.operands[place].ty = match (module.values[operand.value].ty, operand.ty) {
            (Type::UNSTATED, _) => {
                return Err(Error::at(operand.span, format!("`%{}` is not defined", name())));
            }
            (Type::COMPARISON, Type::UNSTATED | Type::BIT) => Type::BIT,
            (Type::COMPARISON, stated) if stated == unsigned_bit => stated,
            (actual, stated) if stated == actual || stated == Type::UNSTATED => actual,
            (actual, stated) => {
                let (actual, stated) = (types.show(actual), types.show(stated));
                let message = format!("`%{}` is {actual}, but is used as {stated}", name());
                return Err(Error::at(operand.span, message));
            }
        };
    }
    Ok(())
}

struct Rule<'r, 'a> {
    unit: &'r Unit<'a>,
    types: &'r Types<'a>,
    module: &'r Module<'a>,
    operation: &'r Operation<'a>,
    operands: &'r [Operand],
}

impl Rule<'_, '_> {
    fn fail<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(Error::at(self.operation.span, message))
    }

    fn exactly<const N: usize>(&self) -> Result<[Operand; N]> {
        let count = self.operands.len();
        self.operands
            .try_into()
            .or_else(|_| self.fail(format!("the op takes {N} operands, not {count}")))
    }

    fn wrong<T>(&self, operand: Operand, wanted: &str) -> Result<T> {
        let (name, found) = (self.module.value_name(operand.value), self.types.show(operand.ty));
        Err(Error::at(operand.span, format!("`%{name}` is {found}, but must be {wanted}")))
    }

    fn expect_type(&self, operand: Operand, wanted: Type) -> Result<()> {
        let is_comparison = || self.module.values[operand.value].ty == Type::COMPARISON;
        if operand.ty == wanted
            || wanted.as_number() == Some(hwarith::Type::unsigned(1)) && is_comparison()
        {
            return Ok(());
        }
        self.wrong(operand, &self.types.show(wanted))
    }

    fn signless(&self, operand: Operand) -> Result<u32> {
        if !operand.ty.is_signless() {
            return self.wrong(operand, "a signless integer such as i8");
        }
        Ok(self.types.width(operand.ty))
    }

    fn number(&self, operand: Operand) -> Result<hwarith::Type> {
        let ty = operand.ty.as_number().filter(|ty| ty.width() > 0);
        ty.map_or_else(|| self.wrong(operand, "a ui or si type of at least one bit"), Ok)
    }

    /// CIRCT took `i1` for a clock until 2023.
    fn clock(&self, operand: Operand) -> Result<()> {
        if operand.ty == Type::BIT { Ok(()) } else { self.expect_type(operand, Type::CLOCK) }
    }

    fn array(&self, operand: Operand) -> Result<(Type, u32)> {
        self.types.array(operand.ty).map_or_else(|| self.wrong(operand, "an array"), Ok)
    }

    /// One element takes an index of one bit or of none.
    fn index(&self, operand: Operand, count: u64) -> Result<()> {
        if count <= 1 && operand.ty == Type::BIT {
            return Ok(());
        }
        self.expect_type(operand, Type::signless(index_width(count)))
    }

    /// The type of the field that the op names.
    fn field(&self, whole: Operand) -> Result<Type> {
        let Some(fields) = self.types.fields(whole.ty) else {
            return self.wrong(whole, "a struct");
        };
        let place = self.operation.number;
        let field = fields.get(place as usize);
        field.map_or_else(
            || self.fail(format!("the struct has no field {place}")),
            |field| Ok(field.1),
        )
    }

    fn results(&self) -> impl ExactSizeIterator<Item = Type> {
        self.operation.results().iter().map(|&value| self.module.values[value].ty)
    }

    fn check(&self) -> Result<()> {
        let has_results = |types: &[Type]| {
            if self.results().eq(types.iter().copied()) {
                return Ok(());
            }
            let shown = types.iter().map(|&ty| self.types.show(ty)).join(", ");
            self.fail(format!("the op gives ({shown})"))
        };
        self.check_place()?;
        if let Some(verdict) = self.check_irregular() {
            return verdict;
        }
        match self.operation.kind {
            Kind::Instance => return self.instance(),
            Kind::Yield => return self.fail("`seq.yield` belongs at the end of a `seq.initial`"),
            Kind::Output => {
                self.ports(self.module, Direction::Output, self.operands)?;
                return has_results(&[]);
            }
            Kind::FirWrite | Kind::Write => {
                return self.memory_port().and_then(|_| has_results(&[]));
            }
            Kind::StructExplode => {
                let [whole] = self.exactly()?;
                let Some(fields) = self.types.fields(whole.ty) else {
                    return self.wrong(whole, "a struct");
                };
                return has_results(&fields.iter().map(|field| field.1).collect_vec());
            }
            Kind::Initial => {
                let held = self.results().map(|ty| self.types.compound(ty).cloned());
                let is_sound = held
                    .eq(self.operands.iter().map(|operand| Some(Compound::Immutable(operand.ty))));
                return if is_sound {
                    Ok(())
                } else {
                    self.fail("the results do not match `seq.yield`")
                };
            }
            _ => {}
        }
        let Ok(stated) = self.results().exactly_one() else {
            return self.fail("the op has one result");
        };
        let right = self.result(stated)?;
        if right != stated {
            let (right, stated) = (self.types.show(right), self.types.show(stated));
            return self.fail(format!("the result is {right}, not {stated}"));
        }
        let is_memory = matches!(self.operation.kind, Kind::FirMemory | Kind::HighLevelMemory);
        let is_possible = if is_memory {
            self.types.memory(stated).is_some()
        } else {
            self.types.is_data(stated)
        };
        if !is_possible {
            return self.fail(format!("the op cannot give {}", self.types.show(stated)));
        }
        Ok(())
    }

    /// The type that the one result must have, where the op says that it has type `stated`.
    fn result(&self, stated: Type) -> Result<Type> {
        let (types, operands) = (self.types, self.operands);
        let width = types.width(stated);
        let alike = || {
            let Some(&first) = operands.first() else {
                return self.fail("the op needs an operand");
            };
            self.signless(first)?;
            operands
                .iter()
                .try_for_each(|&operand| self.expect_type(operand, first.ty))
                .map(|()| first.ty)
        };
        Ok(match self.operation.kind {
            Kind::Variadic(_) => alike()?,
            Kind::Binary(_) => self.exactly::<2>().and_then(|_| alike())?,
            Kind::Reverse => self.exactly::<1>().and_then(|_| alike())?,
            Kind::Compare => self.exactly::<2>().and_then(|_| alike()).map(|_| Type::BIT)?,
            Kind::Parity => self.exactly::<1>().and_then(|_| alike()).map(|_| Type::BIT)?,
            Kind::Mux | Kind::ClockMux => {
                let [condition, set, clear] = self.exactly()?;
                self.expect_type(condition, Type::BIT)?;
                self.expect_type(clear, set.ty).map(|()| set.ty)?
            }
            Kind::Concat => {
                let total: u64 = operands
                    .iter()
                    .map(|&operand| self.signless(operand).map(u64::from))
                    .sum::<Result<_>>()?;
                Type::signless(total.min(1 << 29) as u32)
            }
            Kind::Extract => {
                let (whole, low) = (self.signless(self.exactly::<1>()?[0])?, self.operation.number);
                if low + width > whole {
                    return self.fail(format!("an i{whole} has no {width} bits from bit {low}"));
                }
                Type::signless(width)
            }
            Kind::Replicate => match self.signless(self.exactly::<1>()?[0])? {
                part if part > 0 && width % part == 0 => Type::signless(width),
                part => return self.fail(format!("{width} bits are not copies of {part} bits")),
            },
            Kind::TruthTable => {
                operands.iter().try_for_each(|&operand| self.expect_type(operand, Type::BIT))?;
                let (inputs, entries) =
                    (operands.len(), self.operation.bits().map_or(0, |table| table.width()));
                if inputs > 30 || entries != 1 << inputs {
                    return self
                        .fail(format!("{inputs} inputs need 2^{inputs} entries, not {entries}"));
                }
                Type::BIT
            }
            Kind::Arith(operator) => {
                let [left, right] = self.exactly()?;
                Type::number(operator.result_type(self.number(left)?, self.number(right)?))
            }
            Kind::ArithCompare => {
                self.exactly::<2>()?
                    .into_iter()
                    .try_for_each(|operand| self.number(operand).map(drop))?;
                Type::COMPARISON
            }
            Kind::ArithCast => self.cast(stated)?,
            Kind::ArithConstant if stated.as_number().is_none() || width == 0 => {
                return self.fail("a `hwarith.constant` has a ui or si type of at least one bit");
            }
            Kind::Constant => self.exactly::<0>().map(|_| Type::signless(width))?,
            Kind::ArithConstant | Kind::AggregateConstant | Kind::FirMemory => {
                self.exactly::<0>().map(|_| stated)?
            }
            Kind::Wire => self.exactly::<1>()?[0].ty,
            Kind::Bitcast => match self.exactly()? {
                [value] if types.is_data(value.ty) && types.width(value.ty) == width => stated,
                [value] => {
                    return self.wrong(value, &format!("{width} bits wide, as the result is"));
                }
            },
            Kind::ToClock => {
                self.expect_type(self.exactly::<1>()?[0], Type::BIT).map(|()| Type::CLOCK)?
            }
            Kind::FromClock => self.clock(self.exactly::<1>()?[0]).map(|()| Type::BIT)?,
            Kind::InvertClock => self.clock(self.exactly::<1>()?[0]).map(|()| Type::CLOCK)?,
            Kind::HighLevelMemory => {
                let [clock, reset] = self.exactly()?;
                self.clock(clock)?;
                self.expect_type(reset, Type::BIT).map(|()| stated)?
            }
            kind if kind.is_register() => self.register()?,
            kind if kind.is_memory_port() => self.memory_port()?,
            _ => self.further_result(stated)?.map_or_else(|| self.aggregate(stated), Ok)?,
        })
    }

    fn cast(&self, to: Type) -> Result<Type> {
        let [value] = self.exactly()?;
        let is_comparison = self.module.values[value.value].ty == Type::COMPARISON;
        let (from_width, to_width) = (self.types.width(value.ty), self.types.width(to));
        match value.ty.is_signless() && !is_comparison {
            _ if !value.ty.is_integer() || !to.is_integer() || from_width.min(to_width) == 0 => {
                self.fail("a cast is between integers of at least one bit")
            }
            true if to.is_signless() => self.fail("one side of a cast must be a ui or si type"),
            true if to_width > from_width => self.fail(format!(
                "an i{from_width} has no sign to widen by: cast it to ui{from_width} or si{from_width} first"
            )),
            _ => Ok(to),
        }
    }

    fn register(&self) -> Result<Type> {
        let [Some(input), Some(clock), enable, reset, reset_value, initial, _] =
            self.module.slots(self.operation)
        else {
            return self.fail("a register needs an input and a clock");
        };
        self.clock(clock)?;
        enable.into_iter().chain(reset).try_for_each(|flag| self.expect_type(flag, Type::BIT))?;
        let initial = initial
            .filter(|start| self.types.compound(start.ty) != Some(&Compound::Immutable(input.ty)));
        reset_value
            .into_iter()
            .chain(initial)
            .try_for_each(|value| self.expect_type(value, input.ty))?;
        Ok(input.ty)
    }

    /// The type of a word.
    fn memory_port(&self) -> Result<Type> {
        let [Some(memory), Some(address), clock, enable, data, mode, mask] =
            self.module.slots(self.operation)
        else {
            return self.fail("a port needs a memory and an address");
        };
        let (kind, op) = match self.operation.kind {
            Kind::Read | Kind::Write => (Kind::HighLevelMemory, "a `seq.hlmem`"),
            _ => (Kind::FirMemory, "a `seq.firmem`"),
        };
        let is_its_kind =
            self.module.definition(memory.value).is_some_and(|found| found.kind == kind);
        let Some(MemoryType { depth, word, lanes }) =
            self.types.memory(memory.ty).filter(|_| is_its_kind)
        else {
            return self.wrong(memory, op);
        };
        self.index(address, depth)?;
        clock.into_iter().try_for_each(|clock| self.clock(clock))?;
        let wanted =
            [(enable, Type::BIT), (data, word), (mode, Type::BIT), (mask, Type::signless(lanes))];
        wanted.into_iter().try_for_each(|(operand, ty)| {
            operand.map_or(Ok(()), |operand| self.expect_type(operand, ty))
        })?;
        Ok(word)
    }

    /// Checks the values that go to one side of a module's ports.
    fn ports(&self, module: &Module, direction: Direction, values: &[Operand]) -> Result<()> {
        let (count, side) = (module.ports(direction).count(), side(direction));
        if count != values.len() {
            return self.fail(format!("the module has {count} {side}, not {}", values.len()));
        }
        module.ports(direction).zip(values).try_for_each(|(port, &value)| {
            self.expect_type(value, port.ty)
                .map_err(|error| error.with_note_at(port.span, "the port is declared here"))
        })
    }

    fn instance(&self) -> Result<()> {
        let name = self.operation.callee().unwrap_or_default();
        let (Some(callee), Some(details)) = (self.unit.modules.get(name), &self.operation.details)
        else {
            return self.fail(format!("the module `@{name}` is not defined"));
        };
        let ports = callee.ports(Direction::Input).chain(callee.ports(Direction::Output));
        self.ports(callee, Direction::Input, self.operands)?;
        if !self.results().eq(callee.ports(Direction::Output).map(|port| port.ty)) {
            let outputs =
                callee.ports(Direction::Output).map(|port| self.types.show(port.ty)).join(", ");
            return self.fail(format!("the outputs of `@{name}` are ({outputs})"));
        }
        match ports
            .zip(&details.port_names)
            .find(|(port, given)| port.name != **given && !given.is_empty())
        {
            Some((port, given)) => {
                self.fail(format!("this port of `@{name}` is `{}`, not `{given}`", port.name))
            }
            None if !callee.is_external && !details.parameters.is_empty() => {
                self.fail(format!("`@{name}` has no parameters"))
            }
            None => Ok(()),
        }
    }
}

fn side(direction: Direction) -> &'static str {
    if direction == Direction::Input { "inputs" } else { "outputs" }
}
