//! The parts of variables that `sv.array_index_inout` and its kin name.

use std::ops::Range;

use smallvec::SmallVec;

use super::body::Lowering;
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::syntax::{Operand, Operation, Value};
use crate::frontend::mlir::types::Type;
use crate::ir::{Node, Op};
use crate::num::Bits;
use crate::source::{Error, Result};

/// An index past this is past the end of every value.
const FAR: u32 = 1 << 30;

/// Picks `width` bits, from bit `index * stride + offset` up.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) index: Option<Operand>,
    pub(super) is_element: bool,
    stride: u32,
    offset: i64,
    width: u32,
    /// How many indices pick any bit at all.
    positions: u64,
}

pub(super) struct Reference {
    pub(super) variable: Value,
    /// Outermost first.
    pub(super) steps: SmallVec<[Step; 2]>,
}

/// The bits that some steps pick when their indices have certain values.
#[derive(Clone)]
pub(super) struct Target {
    /// The value of each index that is not a constant.
    pub(super) indices: SmallVec<[(Operand, u64); 1]>,
    /// Where bit 0 of the part lies, which may be outside the whole.
    base: i64,
    pub(super) bits: Range<u32>,
}

impl Target {
    /// Which bit of the part lies at this bit of the whole.
    pub(super) fn bit_of_part(&self, bit: u32) -> u32 {
        (i64::from(bit) - self.base) as u32
    }
}

impl Lowering<'_, '_> {
    /// The step that an op takes from `whole` to `part`.
    pub(super) fn step(&self, operation: &Operation, whole: Type, part: Type) -> Step {
        let (index, width) =
            (self.module.operands(operation).get(1).copied(), self.types.width(part));
        let (element, count) =
            self.types.elements(whole).unwrap_or((Type::BIT, self.types.width(whole).into()));
        let stride = self.types.width(element);
        let mut step =
            Step { index, is_element: false, stride, offset: 0, width, positions: count };
        if operation.kind == Kind::Field {
            let fields = self.types.fields(whole).unwrap_or_default().iter().rev();
            let below = fields.take_while(|field| field.0 != operation.text("field"));
            step.offset = below.map(|field| i64::from(self.types.width(field.1))).sum();
        } else if operation.kind == Kind::Element {
            step.is_element = true;
        } else if operation.is_set("decrement") && stride > 0 {
            step.offset = i64::from(stride) - i64::from(width);
            step.positions += u64::from(width / stride) - 1;
        }
        step
    }

    /// Follows a value of a `!hw.inout` type back to its variable.
    pub(super) fn reference(&self, operand: Operand) -> Result<Reference> {
        let (mut value, mut steps) = (operand.value, SmallVec::new());
        let held = |ty| self.types.inout(ty).unwrap_or(Type::BIT);
        loop {
            let definition =
                self.module.definition(value).filter(|found| found.kind.is_reference());
            let operation =
                definition.ok_or_else(|| Error::at(operand.span, "this is not a variable"))?;
            if matches!(operation.kind, Kind::Variable(_) | Kind::Probe) {
                steps.reverse();
                return Ok(Reference { variable: value, steps });
            }
            let whole = self.module.operands(operation)[0];
            steps.push(self.step(operation, held(whole.ty), held(self.module.values[value].ty)));
            self.limits.check_nesting(steps.len(), operand.span)?;
            value = whole.value;
        }
    }

    /// The value of an operand that is a constant, as far as is known yet.
    pub(super) fn known(&self, operand: Operand) -> Option<&Bits> {
        let definition = self.module.definition(operand.value);
        let literal =
            definition.filter(|found| matches!(found.kind, Kind::Constant | Kind::Literal));
        literal
            .and_then(Operation::bits)
            .or_else(|| self.builder.as_constant(self.lowered(operand)?))
    }

    pub(super) fn is_fixed(&self, step: &Step) -> bool {
        step.index.is_none_or(|index| self.known(index).is_some())
    }

    /// Every place in `width` bits that the steps can pick.
    pub(super) fn targets(&mut self, steps: &[Step], width: u32) -> Result<Vec<Target>> {
        let mut targets = vec![Target { indices: SmallVec::new(), base: 0, bits: 0..width }];
        for step in steps {
            let varying = step.index.filter(|_| !self.is_fixed(step));
            let positions = match (varying, step.index.and_then(|index| self.known(index))) {
                (Some(index), _) => 0..step.positions.min(1 << self.types.width(index.ty).min(32)),
                (_, known) => {
                    let only = known.map_or(0, |index| index.clamped(FAR).into());
                    only..only + 1
                }
            };
            self.builder
                .charge((positions.end - positions.start).saturating_mul(targets.len() as u64));
            self.builder.check_size(self.limits)?;
            let pick = |outer: &Target, position: u64| {
                let base = outer.base + position as i64 * i64::from(step.stride) + step.offset;
                let low = base.max(outer.bits.start.into());
                let high = (base + i64::from(step.width)).min(outer.bits.end.into());
                let mut indices = outer.indices.clone();
                indices.extend(varying.map(|index| (index, position)));
                (low < high).then(|| Target { indices, base, bits: low as u32..high as u32 })
            };
            let picks =
                targets.iter().flat_map(|outer| positions.clone().map(move |at| (outer, at)));
            targets = picks.filter_map(|(outer, position)| pick(outer, position)).collect();
        }
        Ok(targets)
    }

    /// Whether the indices pick this target.
    pub(super) fn build_is_picked(&mut self, target: &Target) -> Result<Node> {
        let mut all = self.builder.ones(1);
        for &(index, position) in &target.indices {
            let index = self.bits(index)?;
            let is_equal = self.builder.equals(index, position);
            all = self.builder.and(all, is_equal);
        }
        Ok(all)
    }

    /// The part of `whole` that a step picks. Bits past the end may be anything.
    pub(super) fn select(&mut self, whole: Node, step: &Step) -> Result<Node> {
        let index = step.index.map(|index| self.bits(index)).transpose()?;
        let builder = &mut self.builder;
        let Some(index) = index else {
            return Ok(builder.slice(whole, step.offset as u32, step.width));
        };
        if step.width == 0 || step.positions == 0 {
            return Ok(builder.zeros(step.width));
        }
        if step.is_element && builder.as_constant(index).is_none() {
            let elements = (0..step.positions as u32)
                .map(|at| builder.slice(whole, at * step.stride, step.width));
            let elements: Vec<Node> = elements.collect();
            return Ok(builder.select(index, &elements));
        }
        let padding = builder.zeros(step.offset.unsigned_abs() as u32);
        let padded = builder.concat(&[whole, padding]);
        let width = builder.width(index).max(1)
            + (step.stride - 1).checked_ilog2().map_or(0, |top| top + 1);
        let (index, stride) =
            (builder.zero_extend(index, width), builder.literal(width, step.stride.into()));
        let amount = builder.binary(Op::Mul, index, stride);
        let shifted = builder.binary(Op::Shr, padded, amount);
        Ok(builder.slice(shifted, 0, step.width))
    }
}
