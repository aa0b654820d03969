//! Delay models: the tables in `targets/delay`, and what they say of a node.

use std::path::Path;

use itertools::Itertools;
use serde::Deserialize;

use super::PipelineOptions;
use super::extent::{Extent, signed_digits};
use crate::ir::{Module, Node, Op};
use crate::source::{DataDir, Error, Result, SourceFile, Sources};

const VERSION: i64 = 1;
const DEFAULT_MODEL: &str = "gates";
/// No op counts as slower than this, so that the sum along any path fits in 64 bits.
const LONGEST_DELAY: f64 = (1u64 << 33) as f64;

/// A coefficient. None is negative, so no op gets faster as it grows.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "f64")]
struct Picoseconds(f64);

impl TryFrom<f64> for Picoseconds {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        let is_sound = (0.0..=1e9).contains(&value);
        is_sound.then_some(Picoseconds(value)).ok_or("a delay must be from 0 to 1e9 ps")
    }
}

/// The delay of one kind of op, as a sum of terms in its two sizes.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Row {
    base: Picoseconds,
    log_width: Picoseconds,
    width: Picoseconds,
    log_count: Picoseconds,
    count: Picoseconds,
    count_log_width: Picoseconds,
    count_width: Picoseconds,
}

impl Row {
    fn at(&self, width: u32, count: u64) -> u64 {
        let (width, count) = (f64::from(width.max(1)), count.max(1) as f64);
        let delay = self.base.0
            + (self.log_width.0 + self.count_log_width.0 * count) * width.log2()
            + (self.width.0 + self.count_width.0 * count) * width
            + self.log_count.0 * count.log2()
            + self.count.0 * count;
        delay.min(LONGEST_DELAY).round() as u64
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Rows {
    not: Row,
    and: Row,
    xor: Row,
    mux: Row,
    select: Row,
    lookup: Row,
    add: Row,
    subtract: Row,
    increment: Row,
    multiply: Row,
    divide: Row,
    signed_divide: Row,
    shift: Row,
    equal: Row,
    compare: Row,
    reduce: Row,
    parity: Row,
    /// What an adder adds to a sum that only it reads, which synthesis merges with it.
    merged_add: Option<Row>,
    /// What an adder adds to any other sum whose low bits it can start on.
    chained_add: Option<Row>,
}

/// How long each op takes.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DelayModel {
    #[serde(skip)]
    pub(super) name: String,
    #[serde(rename = "version")]
    _version: i64,
    #[serde(default)]
    register: Picoseconds,
    ops: Rows,
}

impl DelayModel {
    /// Reads the model that the options name. Its file joins `sources`, as an input of the build.
    pub(super) fn load(options: &PipelineOptions, sources: &mut Sources) -> Result<DelayModel> {
        let name = options.delay_model.as_deref().unwrap_or(DEFAULT_MODEL);
        let folder = DataDir::targets(options.targets.as_deref())?;
        let is_path = name.contains(['.', '/', '\\']);
        let file = match is_path {
            true => Some(sources.load(Path::new(name))?),
            false => folder.load(&format!("delay/{name}.toml"), sources)?,
        };
        let Some(file) = file else {
            let files = folder.list("delay");
            let known = files.iter().filter_map(|file| file.strip_suffix(".toml")).join(", ");
            return Err(Error::new(format!("there is no delay model `{name}`"))
                .with_note(format!("give one of {known}, or the path of a .toml file")));
        };
        check_version(&file)?;
        let name = crate::source::base_name(name).to_owned();
        Ok(DelayModel { name, ..file.parse_toml()? })
    }

    /// The clock-to-output and set-up time of a register.
    pub(super) fn register(&self) -> u64 {
        self.register.0.round() as u64
    }

    /// The delay of an op on these operands, from the last of them to its last bit.
    pub(super) fn delay(&self, module: &Module, op: Op, width: u32, operands: &[Node]) -> u64 {
        let rows = &self.ops;
        let has_constant = operands.iter().any(|&operand| module.constant(operand).is_some());
        let extent = |at: usize| Extent::of(module, operands[at]);
        let widest = || extent(0).bits.max(extent(1).bits);
        let (row, width, count) = match op {
            Op::Input(_) | Op::Const(_) | Op::Register(_) | Op::InstanceOutput(..) => return 0,
            Op::Concat | Op::Slice(_) | Op::SignExtend => return 0,
            Op::Not => (&rows.not, width, 1),
            Op::And | Op::Or | Op::Xor if has_constant => (&rows.not, width, 1),
            Op::And | Op::Or => (&rows.and, width, 1),
            Op::Xor => (&rows.xor, width, 1),
            Op::Mux => (&rows.mux, width, 1),
            Op::Select => (&rows.select, width, operands.len() as u64 - 1),
            Op::MemoryRead(id) => (&rows.select, width, module.memories[id].depth),
            Op::Lookup(id) => (&rows.lookup, width, module.table(id).entries.len() as u64),
            Op::Neg => (&rows.increment, extent(0).bits, 1),
            Op::Add | Op::Sub => {
                // No carry starts among the low bits where an addend is zero.
                let skipped = if op == Op::Add { extent(0).low_zeros } else { 0 };
                let carried = widest().saturating_sub(skipped.max(extent(1).low_zeros));
                let row = match op {
                    _ if has_constant || extent(0).bits.min(extent(1).bits) == 1 => &rows.increment,
                    Op::Add => &rows.add,
                    _ => &rows.subtract,
                };
                (row, carried, 1)
            }
            Op::Mul => {
                let addends = |at: usize| match module.constant(operands[at]) {
                    Some(factor) => signed_digits(factor).len() as u64,
                    None => extent(at).bits.saturating_sub(extent(at).low_zeros).into(),
                };
                let product = width.min(extent(0).bits + extent(1).bits);
                (&rows.multiply, product, addends(0).min(addends(1)))
            }
            Op::UDiv | Op::URem => {
                (&rows.divide, extent(1).unsigned_bits, extent(0).unsigned_bits.into())
            }
            Op::SDiv | Op::SRem => (&rows.signed_divide, extent(1).bits, extent(0).bits.into()),
            Op::Shl | Op::Shr | Op::Sra => {
                let layers = extent(1).unsigned_bits.min(width.next_power_of_two().ilog2() + 1);
                (&rows.shift, width, layers.into())
            }
            Op::Eq | Op::Ne if has_constant => (&rows.reduce, widest(), 1),
            Op::Eq | Op::Ne => (&rows.equal, widest(), 1),
            Op::Ult | Op::Ule | Op::Slt | Op::Sle => (&rows.compare, widest(), 1),
            Op::ReduceAnd | Op::ReduceOr => (&rows.reduce, extent(0).bits, 1),
            Op::ReduceXor => (&rows.parity, module.width(operands[0]), 1),
        };
        row.at(width, count)
    }

    /// The delay of an adder of this width.
    pub(super) fn adder(&self, width: u32) -> u64 {
        self.ops.add.at(width, 1).max(self.ops.subtract.at(width, 1))
    }

    /// What an adder of this width adds to the delay of a sum before it, if the two overlap.
    pub(super) fn after_sum(&self, width: u32, is_merged: bool) -> Option<u64> {
        let merged = self.ops.merged_add.filter(|_| is_merged);
        merged.or(self.ops.chained_add).map(|row| row.at(width, 1))
    }
}

/// Reads the version alone, so that a later format is refused as that and not for its new keys.
fn check_version(file: &SourceFile) -> Result<()> {
    #[derive(Deserialize)]
    struct Versioned {
        version: toml::Spanned<i64>,
    }
    let Versioned { version } = file.parse_toml()?;
    match *version.get_ref() {
        VERSION => Ok(()),
        other => Err(file.error(
            version.span(),
            format!(
                "the delay model is of version {other}, and this bitkiln reads version {VERSION}"
            ),
        )),
    }
}
