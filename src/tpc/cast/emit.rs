//! Turns the steps of a plan into instructions over virtual registers.

use super::Plan;
use super::lanes::{Background, Lanes};
use super::step::{Action, Step};
use super::table::Family;
use crate::num::float::Rounding;
use crate::tpc::ir::{Class, Code, Op, Value};
use crate::tpc::isa::DataType;

impl Plan<'_> {
    /// Appends the cast of the value in `inputs` to `code`, and returns the result's registers.
    pub(crate) fn emit(&self, code: &mut Code, inputs: &[Value]) -> Vec<Value> {
        let mut lanes = Lanes { code, mov_dg_all: self.table.mov_dg_all };
        self.emit_steps(&mut lanes, &self.steps, inputs.to_vec())
    }

    fn emit_steps(&self, lanes: &mut Lanes, steps: &[Step], mut values: Vec<Value>) -> Vec<Value> {
        // A spread's last moves wait for the element-wise steps after it: a store can follow
        // MOV_DG sooner than arithmetic can.
        let mut unplaced = None;
        let place = |lanes: &mut Lanes, values: Vec<Value>, ratio: Option<usize>| match ratio {
            Some(ratio) => values.chunks(ratio).flat_map(|parts| lanes.place(parts)).collect(),
            None => values,
        };
        for step in steps {
            if step.from.pitch != step.to.pitch {
                values = place(lanes, values, unplaced.take());
            }
            values = self.emit_step(lanes, step, &values);
            if matches!(step.action, Action::Spread | Action::SpreadAll) {
                unplaced = Some(step.ratio());
            }
        }
        place(lanes, values, unplaced)
    }

    fn emit_step(&self, lanes: &mut Lanes, step: &Step, values: &[Value]) -> Vec<Value> {
        let Step { action, from, to } = *step;
        let ratio = step.ratio();
        let each = values.iter().copied();
        match action {
            Action::Convert(family) => group_interleaved(values, ratio)
                .map(|parts| self.convert(lanes, family, step, &parts))
                .collect(),
            Action::ConvertAll(family) if to.element.bytes() < from.element.bytes() => {
                group_interleaved(values, ratio)
                    .flat_map(|parts| self.convert_all(lanes, family, step, &parts))
                    .collect()
            }
            Action::ConvertAll(family) => {
                let wide: Vec<_> =
                    each.map(|value| self.convert_all(lanes, family, step, &[value])).collect();
                (0..ratio).flat_map(|lane| wide.iter().map(move |parts| parts[lane])).collect()
            }
            Action::Recipe(recipe) => {
                each.map(|value| recipe.emit(lanes.code, value, self.request.rounding)).collect()
            }
            Action::Relabel => values.to_vec(),
            Action::ZeroExtend => {
                each.map(|value| lanes.mask(value, to.pitch, from.element.bytes())).collect()
            }
            Action::Split => itertools::iproduct!(0..ratio, each)
                .map(|(lane, value)| {
                    let part = lanes.extract_lane(value, to.pitch, from.pitch, lane);
                    let dirty = step.converts() && lane + 1 < ratio;
                    if dirty { lanes.mask(part, to.pitch, from.pitch) } else { part }
                })
                .collect(),
            Action::Merge => group_interleaved(values, ratio)
                .map(|parts| lanes.interleave(&parts, to.pitch))
                .collect(),
            Action::Spread => {
                let background =
                    if step.converts() { Background::Zeros } else { Background::Undefined };
                each.flat_map(|value| lanes.unpack(value, from.pitch, ratio, background)).collect()
            }
            Action::SpreadAll => each
                .flat_map(|value| {
                    let woven = lanes.unpack_to_lanes(value, from.pitch, ratio);
                    let parts = self.convert_all(lanes, Family::Convert, step, &[woven]);
                    lanes.start_placing(parts)
                })
                .collect(),
            Action::Gather => {
                values.chunks(ratio).map(|parts| lanes.gather(parts, to.pitch)).collect()
            }
            Action::Slices => {
                let (width, steps) = step.slice();
                let steps: Vec<Step> = steps.collect();
                let slices = from.pitch / width;
                let mut moved = Vec::new();
                for slice in 0..slices {
                    let parts = each
                        .clone()
                        .map(|value| lanes.extract_lane(value, from.pitch, width, slice));
                    let parts = parts.collect();
                    moved.extend(self.emit_steps(lanes, &steps, parts));
                }
                group_interleaved(&moved, slices)
                    .map(|parts| lanes.interleave(&parts, width))
                    .collect()
            }
        }
    }

    /// Converts one register, or narrows each of several into its own lane of one.
    fn convert(&self, lanes: &mut Lanes, family: Family, step: &Step, parts: &[Value]) -> Value {
        let class = lanes.code.class(parts[0]);
        let narrows = class == Class::Vector && step.to.element.bytes() < step.from.element.bytes();
        let mut result = None;
        for (index, &part) in parts.iter().enumerate() {
            let lane = index * step.to.pitch / step.to.element.bytes();
            let lane = if narrows { format!(" lane_sel={lane}") } else { String::new() };
            let op = Op::instruction(self.head(family, step, &lane));
            let new = lanes.code.new_value(class);
            let op = match result {
                Some(old) => op.update(new, old),
                None => op.write(new),
            };
            lanes.code.push(with_shift(family, op.read(part)));
            result = Some(new);
        }
        result.unwrap_or(parts[0])
    }

    fn convert_all(
        &self,
        lanes: &mut Lanes,
        family: Family,
        step: &Step,
        parts: &[Value],
    ) -> Vec<Value> {
        let count = step.to.element.bytes().div_ceil(step.from.element.bytes());
        let results = lanes.code.new_values(Class::Vector, count);
        let op = Op::instruction(self.head(family, step, " all_lanes"))
            .write_all(&results)
            .read_all(parts);
        lanes.code.push(with_shift(family, op));
        results
    }

    fn head(&self, family: Family, step: &Step, lanes: &str) -> String {
        let (from, to) = (DataType::from(step.from.element), DataType::from(step.to.element));
        // An instruction without the mode is one between integers, where no mode has any effect.
        let defined = self.table.direct(family).rounding.contains(&self.request.rounding);
        let mode = if defined { self.request.rounding } else { Rounding::default() }.switch();
        match family {
            Family::Convert => {
                format!("convert.{}{lanes} target_type={} {mode}", from.name(), to.long_name())
            }
            Family::ConvertInt => {
                let target =
                    if from.bits() == 32 { format!(" to_{}", to.bits()) } else { String::new() };
                format!("convert_{}{lanes} {mode}{target}", from.long_name())
            }
        }
    }
}

fn with_shift(family: Family, op: Op) -> Op {
    match family {
        Family::Convert => op,
        Family::ConvertInt => op.imm(0),
    }
}

/// Groups the registers that are interleaved into each result: `[a, b, c, d]` in two `ways` gives
/// `[a, c]` and `[b, d]`.
fn group_interleaved(values: &[Value], ways: usize) -> impl Iterator<Item = Vec<Value>> {
    let count = values.len() / ways;
    (0..count).map(move |first| values[first..].iter().copied().step_by(count).collect())
}
