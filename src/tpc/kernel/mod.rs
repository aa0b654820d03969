//! The kernel IR: the back end's ops, with casts that are not yet instructions.
//!
//! A front end builds it from the rows of [`Intrinsics`]. Then [`swizzle`] chooses the element
//! order on each side of each cast, [`fold`] moves constants and scalars into operands, and the
//! casts are selected.

mod fold;
mod intrinsics;
mod row;
mod swizzle;

use std::rc::Rc;

use indexmap::IndexMap;
pub(crate) use intrinsics::Intrinsics;
pub(crate) use row::{Intrinsic, Kind as ParameterKind, Operand};

use super::backend::{self, Arg, Code, Machine, Op, Value, Values};
use super::cast::{Conversions, Plan, Request, Shape};
use crate::num::float::Rounding;
use crate::source::{Error, Result};

const CAST: &str = "cast";

/// The selected conversions of one kernel. A cast op names one by its number.
pub(crate) struct Casts<'t> {
    conversions: &'t Conversions,
    /// For each request, and whether its element order is the compiler's to choose, the plan.
    plans: IndexMap<(Request, bool), Rc<Plan<'t>>>,
}

impl<'t> Casts<'t> {
    pub(crate) fn new(conversions: &'t Conversions) -> Self {
        Casts { conversions, plans: IndexMap::new() }
    }

    /// The op for a conversion. `is_linear` says that the program sees its elements in order.
    pub(crate) fn op(
        &mut self,
        request: Request,
        is_linear: bool,
        outputs: &[Value],
        inputs: &[Value],
    ) -> Result<Op> {
        let number = self.number(request, is_linear)?;
        let is_random = request.rounding == Rounding::Stochastic;
        let op = Op::new(if is_random { "cast sr" } else { CAST })
            .write_all(outputs)
            .read_all(inputs)
            .imm(number as i64);
        let is_lanewise =
            request.shape != Shape::Scalar && request.from.bytes() == request.to.bytes();
        Ok(if is_lanewise { op.lanewise(request.to.bytes()) } else { op })
    }

    /// Fails if the device cannot do a conversion.
    pub(crate) fn admit(&mut self, request: Request) -> Result<()> {
        self.number(request, true).map(drop)
    }

    fn number(&mut self, request: Request, is_linear: bool) -> Result<usize> {
        if let Some(number) = self.plans.get_index_of(&(request, is_linear)) {
            return Ok(number);
        }
        let plan = self.conversions.select(&request).map_err(Error::new)?;
        Ok(self.plans.insert_full((request, is_linear), Rc::new(plan)).0)
    }

    /// The number, the outputs and the inputs of a cast op.
    fn parts(op: &Op) -> Option<(usize, &Values, &Values)> {
        match op.args.as_slice() {
            [Arg::Write(outputs), Arg::Read(inputs), Arg::Imm(number)] if op.mnemonic() == CAST => {
                Some((*number as usize, outputs, inputs))
            }
            _ => None,
        }
    }
}

/// Turns kernel IR into ops that the back end takes.
pub(crate) fn select(
    mut code: Code,
    mut casts: Casts,
    machine: &Machine,
    eliminate_swizzles: bool,
) -> Result<Code> {
    backend::tidy(&mut code);
    let chosen = if eliminate_swizzles {
        swizzle::choose_orders(&code, &mut casts)?
    } else {
        Default::default()
    };
    fold::fold_operands(&mut code, machine);
    for (position, op) in code.take_ops().into_iter().enumerate() {
        let Some((number, outputs, inputs)) = Casts::parts(&op) else {
            code.push(op);
            continue;
        };
        code.span = op.span;
        let results =
            casts.plans[chosen.get(&position).copied().unwrap_or(number)].emit(&mut code, inputs);
        outputs.iter().zip(results).for_each(|(&output, result)| code.copy(output, result));
    }
    Ok(code)
}
