//! Delay models: the tables in `targets/delay`.

use serde::Deserialize;

use super::rows::{Figure, Row, Rows};
use crate::ir::{Module, Node, Op};

/// No op counts as slower than this, so that the sum along any path fits in 64 bits.
const LONGEST_DELAY: f64 = (1u64 << 33) as f64;
/// The loads that the rows allow for on each signal.
const FREE_LOADS: f64 = 4.0;

/// How long each op takes, in picoseconds.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Delays {
    #[serde(rename = "version")]
    _version: i64,
    #[serde(default)]
    register: Figure,
    /// What each doubling of a signal's loads adds.
    #[serde(default)]
    fan_out: Figure,
    /// The factor on all but the register that makes whole pipelines meet their clock.
    derate: Option<Figure>,
    pub(crate) ops: Rows,
}

impl Delays {
    fn picoseconds(&self, figure: f64) -> u64 {
        (figure * self.derate.map_or(1.0, |factor| factor.0)).min(LONGEST_DELAY).round() as u64
    }

    /// The clock-to-output and set-up time of a register.
    pub(crate) fn register(&self) -> u64 {
        self.register.0.round() as u64
    }

    /// The delay of an op on these operands, from the last of them to its last bit.
    pub(crate) fn of_op(&self, module: &Module, op: Op, width: u32, operands: &[Node]) -> u64 {
        self.picoseconds(self.ops.cost(module, op, width, operands))
    }

    /// The delay that a row gives at this width.
    pub(crate) fn of_row(&self, row: &Row, width: u32) -> u64 {
        self.picoseconds(row.at(width, 1))
    }

    /// The part of a row's delay that each further bit adds alike.
    pub(crate) fn per_bit(&self, row: &Row) -> u64 {
        self.picoseconds(row.per_bit())
    }

    pub(crate) fn counts_loads(&self) -> bool {
        self.fan_out.0 > 0.0
    }

    /// The time that a signal takes to reach this many gates.
    pub(crate) fn of_loads(&self, loads: u32) -> u64 {
        self.picoseconds(self.fan_out.0 * (f64::from(loads) / FREE_LOADS).max(1.0).log2())
    }

    /// The delay of an adder of this width.
    pub(crate) fn of_adder(&self, width: u32) -> u64 {
        self.of_row(&self.ops.add, width).max(self.of_row(&self.ops.subtract, width))
    }

    /// What an adder of this width adds to the delay of a sum before it, if the two overlap.
    pub(crate) fn after_sum(&self, width: u32, is_merged: bool) -> Option<u64> {
        let merged = self.ops.merged_add.filter(|_| is_merged);
        merged.or(self.ops.chained_add).map(|row| self.of_row(&row, width))
    }
}
