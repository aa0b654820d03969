//! Constant expressions: scalars, parts of `const` objects, and calls of `constexpr` functions.

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::fold;
use super::intrinsic::Intrinsic;
use super::rules::Rules;
use super::tree::{
    Constant, Expr, ExprId, ExprKind, FunctionId, Loop, StmtId, StmtKind, Unit, VariableId,
};
use super::types::{FloatType, Type};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// The value of an expression, or an error that says why it is not a constant.
pub(crate) fn evaluate(unit: &Unit, rules: &Rules, expr: ExprId) -> Result<Constant> {
    Evaluator { unit, rules, locals: None, current: None, depth: 0, steps: 0 }.evaluate(expr)
}

struct Evaluator<'a> {
    unit: &'a Unit,
    rules: &'a Rules,
    /// The scalars of the `constexpr` function being run; `None` for one with no value yet.
    locals: Option<FxHashMap<VariableId, Option<Constant>>>,
    /// What [`ExprKind::Current`] stands for.
    current: Option<Constant>,
    depth: usize,
    steps: u64,
}

enum Flow {
    Next,
    Break,
    Continue,
    Return(Constant),
}

fn not_constant(span: Span) -> Error {
    Error::at(span, "this is not a constant")
}

impl Evaluator<'_> {
    fn evaluate(&mut self, id: ExprId) -> Result<Constant> {
        self.count_step(self.unit[id].span)?;
        with_stack(|| self.evaluate_by_kind(id))
    }

    fn count_step(&mut self, span: Span) -> Result<()> {
        self.steps += 1;
        self.rules.limits.check_expansion(self.steps, span)
    }

    fn evaluate_by_kind(&mut self, id: ExprId) -> Result<Constant> {
        let unit = self.unit;
        let Expr { kind, ty, span } = &unit[id];
        let fault = |fault| Error::at(*span, format!("this is not a constant: {fault}"));
        match *kind {
            ExprKind::Constant(ref constant) => Ok(constant.clone()),
            ExprKind::Variable(variable) => {
                let local = self.locals.as_ref().and_then(|locals| locals.get(&variable)?.as_ref());
                let known = local.or(unit[variable].constant.as_ref()).cloned();
                known.ok_or_else(|| {
                    Error::at(*span, format!("`{}` is not a constant", unit[variable].name))
                })
            }
            ExprKind::Member(..) | ExprKind::Index(..) => match self.initialiser_of(id)? {
                Some(initialiser) => self.in_frame(None, *span, |this| this.evaluate(initialiser)),
                None => Constant::zero(ty).ok_or_else(|| not_constant(*span)),
            },
            // A reference to a constant number stands for the number, as nothing can change it.
            ExprKind::AddressOf(operand) | ExprKind::Temporary(operand)
                if unit[operand].ty.is_arithmetic() =>
            {
                self.evaluate(operand)
            }
            ExprKind::Deref(operand) if ty.is_arithmetic() => self.evaluate(operand),
            ExprKind::Convert(operand) if matches!(unit[operand].ty, Type::Pointer(_)) => {
                match (&unit[operand].ty, ty) {
                    (Type::Pointer(from), Type::Pointer(to)) if from.ty == to.ty => {
                        self.evaluate(operand)
                    }
                    _ => Err(not_constant(*span)),
                }
            }
            ExprKind::Convert(operand) if *ty == Type::Void => self.evaluate(operand),
            ExprKind::Intrinsic(intrinsic, ref arguments) => {
                self.evaluate_intrinsic(intrinsic, arguments, id)
            }
            ExprKind::Convert(operand) => {
                fold::convert(&self.evaluate(operand)?, &unit[operand].ty, ty).map_err(fault)
            }
            ExprKind::Unary(op, operand) => {
                fold::unary(op, &self.evaluate(operand)?, ty).map_err(fault)
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = (self.evaluate(left)?, self.evaluate(right)?);
                fold::binary(op, (&a, &unit[left].ty), (&b, &unit[right].ty), ty, self.rules)
                    .map_err(fault)
            }
            ExprKind::Logical { is_and, left, right } => {
                let left = self.evaluate(left)?;
                if left.is_true() == is_and { self.evaluate(right) } else { Ok(left) }
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let chosen = if self.evaluate(condition)?.is_true() { then } else { otherwise };
                self.evaluate(chosen)
            }
            ExprKind::Comma(first, second) => {
                self.evaluate(first).and_then(|_| self.evaluate(second))
            }
            ExprKind::Assign { place, value, yields_old } => self.assign(place, value, yields_old),
            ExprKind::Current => self.current.clone().ok_or_else(|| not_constant(*span)),
            ExprKind::Call(function, ref arguments) => self.call(function, arguments, *span),
            _ => Err(not_constant(*span)),
        }
    }

    fn evaluate_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        arguments: &[ExprId],
        call: ExprId,
    ) -> Result<Constant> {
        let unit = self.unit;
        let values = arguments
            .iter()
            .map(|&argument| self.evaluate(argument))
            .collect::<Result<Vec<_>>>()?;
        let format = arguments.first().and_then(|&first| unit[first].ty.format());
        let value = match (intrinsic, &values[..], format) {
            (Intrinsic::Math(function), ..) => {
                let floats = values.iter().map(|value| {
                    if let Constant::Float(float) = value { Some(*float) } else { None }
                });
                let single = unit[call].ty == Type::Float(FloatType::F32);
                floats
                    .collect::<Option<Vec<_>>>()
                    .map(|floats| Constant::Float(function.evaluate(&floats, single)))
            }
            (_, [Constant::Int(value)], Some(format)) if !format.is_signed() => {
                let width = u64::from(format.width());
                let count = match intrinsic {
                    Intrinsic::CountOnes => Some(value.magnitude().count_ones()),
                    Intrinsic::LeadingZeros => Some(width - value.bits()),
                    Intrinsic::TrailingZeros => Some(value.trailing_zeros().unwrap_or(width)),
                    _ => None,
                };
                count.map(|count| Constant::Int(count.into()))
            }
            _ => None,
        };
        value.ok_or_else(|| not_constant(unit[call].span))
    }

    /// The expression that gave a part of a `const` object its value; `None` if it is zero.
    fn initialiser_of(&mut self, id: ExprId) -> Result<Option<ExprId>> {
        let unit = self.unit;
        let span = unit[id].span;
        let (base, position) = match unit[id].kind {
            ExprKind::Variable(variable) if unit[variable].is_const => {
                return unit[variable].initialiser.map(Some).ok_or_else(|| not_constant(span));
            }
            ExprKind::Member(base, _) if unit[base].ty.is_union() => {
                return Err(not_constant(span));
            }
            ExprKind::Member(base, position) => (base, position.to_u32()),
            ExprKind::Index(base, index) => match self.evaluate(index)? {
                Constant::Int(index) => (base, index.to_u32()),
                Constant::Float(_) => (base, None),
            },
            _ => return Err(not_constant(span)),
        };
        let position = position.filter(|&position| unit[base].ty.part(position).is_some());
        let position = position.ok_or_else(|| Error::at(span, "this index is out of bounds"))?;
        match with_stack(|| self.initialiser_of(base))?.map(|whole| &unit[whole].kind) {
            None => Ok(None),
            Some(ExprKind::Aggregate(parts)) => {
                let found = parts.binary_search_by_key(&position, |&(position, _)| position);
                Ok(found.ok().map(|at| parts[at]).map(|(_, value)| value))
            }
            Some(_) => Err(not_constant(span)),
        }
    }

    fn local_slot(&mut self, place: ExprId) -> Result<&mut Option<Constant>> {
        let local = match (&self.unit[place].kind, &mut self.locals) {
            (ExprKind::Variable(variable), Some(locals)) => locals.get_mut(variable),
            _ => None,
        };
        local.ok_or_else(|| not_constant(self.unit[place].span))
    }

    fn assign(&mut self, place: ExprId, value: ExprId, yields_old: bool) -> Result<Constant> {
        let old = self.local_slot(place)?.clone();
        let outer = std::mem::replace(&mut self.current, old);
        let new = self.evaluate(value)?;
        let old = std::mem::replace(&mut self.current, outer);
        *self.local_slot(place)? = Some(new.clone());
        Ok(old.filter(|_| yields_old).unwrap_or(new))
    }

    fn in_frame<T>(
        &mut self,
        locals: Option<FxHashMap<VariableId, Option<Constant>>>,
        span: Span,
        run: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.depth += 1;
        self.rules.limits.check_nesting(self.depth, span)?;
        let outer = std::mem::replace(&mut self.locals, locals);
        let result = run(self);
        self.locals = outer;
        self.depth -= 1;
        result
    }

    fn call(&mut self, function: FunctionId, arguments: &[ExprId], span: Span) -> Result<Constant> {
        let function = &self.unit[function];
        if let Some(fault) = &function.fault {
            return Err(fault.clone());
        }
        let body = function.body.filter(|_| function.is_constexpr);
        let body = body.ok_or_else(|| {
            Error::at(span, format!("`{}` is not a defined constexpr function", function.name))
        })?;
        let bound = function
            .parameters
            .iter()
            .zip(arguments)
            .map(|(&parameter, &argument)| Ok((parameter, Some(self.evaluate(argument)?))));
        let locals = bound.collect::<Result<_>>()?;
        match self.in_frame(Some(locals), span, |this| this.run(body))? {
            Flow::Return(value) => Ok(value),
            _ => Err(not_constant(span)),
        }
    }

    fn run(&mut self, id: StmtId) -> Result<Flow> {
        let stmt = &self.unit[id];
        self.count_step(stmt.span)?;
        with_stack(|| match stmt.kind {
            StmtKind::Expr(expr) => self.evaluate(expr).map(|_| Flow::Next),
            StmtKind::Declare(variable) => {
                let value = self.unit[variable]
                    .initialiser
                    .map(|initialiser| self.evaluate(initialiser))
                    .transpose()?;
                self.locals.get_or_insert_default().insert(variable, value);
                Ok(Flow::Next)
            }
            StmtKind::Block(ref body) => self.run_all(body),
            StmtKind::If { condition, then, otherwise } => {
                let chosen =
                    if self.evaluate(condition)?.is_true() { Some(then) } else { otherwise };
                self.run_all(&chosen)
            }
            StmtKind::Loop(ref the_loop) => self.run_loop(the_loop),
            StmtKind::Switch { value, ref arms } => {
                let Constant::Int(value) = self.evaluate(value)? else {
                    return Err(not_constant(stmt.span));
                };
                let first = arms
                    .iter()
                    .position(|arm| arm.cases.contains(&value))
                    .or_else(|| arms.iter().position(|arm| arm.is_default));
                match self
                    .run_all(arms[first.unwrap_or(arms.len())..].iter().flat_map(|arm| &arm.body))?
                {
                    Flow::Break => Ok(Flow::Next),
                    other => Ok(other),
                }
            }
            StmtKind::Goto(_) | StmtKind::Label(_) => Err(not_constant(stmt.span)),
            StmtKind::Break => Ok(Flow::Break),
            StmtKind::Continue => Ok(Flow::Continue),
            StmtKind::Return(value) => {
                self.evaluate(value.ok_or_else(|| not_constant(stmt.span))?).map(Flow::Return)
            }
        })
    }

    fn run_all<'s>(&mut self, body: impl IntoIterator<Item = &'s StmtId>) -> Result<Flow> {
        for &stmt in body {
            match self.run(stmt)? {
                Flow::Next => {}
                jump => return Ok(jump),
            }
        }
        Ok(Flow::Next)
    }

    fn run_loop(&mut self, the_loop: &Loop) -> Result<Flow> {
        let mut tests = the_loop.tests_first;
        loop {
            if let Some(condition) = the_loop.condition.filter(|_| tests)
                && !self.evaluate(condition)?.is_true()
            {
                return Ok(Flow::Next);
            }
            match self.run(the_loop.body)? {
                Flow::Break => return Ok(Flow::Next),
                Flow::Return(value) => return Ok(Flow::Return(value)),
                Flow::Next | Flow::Continue => {
                    the_loop.step.map(|step| self.evaluate(step)).transpose()?
                }
            };
            tests = true;
        }
    }
}
