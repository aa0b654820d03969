//! The conversions of a kernel, which stay whole ops until their element order is settled.

use indexmap::IndexMap;

use crate::num::float::{ElementType, Rounding};
use crate::source::{Error, Result};
use crate::tpc::cast::{Conversions, Plan, Request, Shape};
use crate::tpc::ir::{Access, Arg, Op, Operation, Space, Value, Values};

/// The selected conversions of one kernel. A cast op names one by its number.
pub(crate) struct Casts<'t> {
    conversions: &'t Conversions,
    pub(super) plans: IndexMap<PlanKey, Plan<'t>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PlanKey {
    pub(super) request: Request,
    /// The program takes the elements to be in order, so any order will do where it cannot tell.
    pub(super) is_linear: bool,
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
        let number = self.intern(PlanKey { request, is_linear })?;
        let is_random = request.rounding == Rounding::Stochastic;
        let mut op = Op::of(Operation::Cast(number)).write_all(outputs).read_all(inputs);
        op.access = is_random.then(|| Access::read(Space::Random));
        let is_lanewise =
            request.shape != Shape::Scalar && request.from.bytes() == request.to.bytes();
        Ok(if is_lanewise { op.lanewise(request.to.bytes()) } else { op })
    }

    /// Whether one CONVERT does a conversion on one lane of a vector, or has a workaround that does.
    pub(crate) fn converts_one_lane(&self, from: ElementType, to: ElementType) -> bool {
        self.conversions.has("convert", true, from, to, false)
            || self.conversions.faulty.contains(&(from, to))
    }

    /// Whether one CONVERT does a conversion on all lanes of a vector.
    pub(crate) fn converts_all_lanes(&self, from: ElementType, to: ElementType) -> bool {
        self.conversions.has("convert", true, from, to, true)
    }

    /// Fails if the device cannot do a conversion.
    pub(crate) fn admit(&mut self, request: Request) -> Result<()> {
        self.intern(PlanKey { request, is_linear: true }).map(drop)
    }

    /// The number of the plan for a key, which is selected when it is first asked for.
    pub(super) fn intern(&mut self, key: PlanKey) -> Result<usize> {
        if let Some(number) = self.plans.get_index_of(&key) {
            return Ok(number);
        }
        let plan = self.conversions.select(&key.request).map_err(Error::new)?;
        let (number, _) = self.plans.insert_full(key, plan);
        Ok(number)
    }
}

/// The parts of an op that is a cast.
pub(super) struct CastOp<'o> {
    /// The number of its plan.
    pub(super) number: usize,
    pub(super) outputs: &'o Values,
    pub(super) inputs: &'o Values,
}

impl CastOp<'_> {
    pub(super) fn of(op: &Op) -> Option<CastOp<'_>> {
        match (&op.operation, op.args.as_slice()) {
            (&Operation::Cast(number), [Arg::Write(outputs), Arg::Read(inputs)]) => {
                Some(CastOp { number, outputs, inputs })
            }
            _ => None,
        }
    }
}
