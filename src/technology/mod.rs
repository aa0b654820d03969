//! Technologies: the tables that say what a target has, and what each op costs there.

mod delay;
mod extent;
mod rows;
mod tables;

use std::path::Path;

use serde::Deserialize;
use toml::Spanned;

pub(crate) use delay::Delays;
pub(crate) use extent::{Digit, Extent, signed_digits};
pub(crate) use rows::Row;

use crate::ir::{Module, Node, Op};
use crate::source::{Result, Sources, base_name};
use rows::{Figure, Rows};
use tables::Kind;

const DEFAULT: &str = "gates";
const TECHNOLOGY: Kind = Kind { folder: "technology", noun: "technology", version: 1 };
const DELAY_MODEL: Kind = Kind { folder: "delay", noun: "delay model", version: 1 };
/// The narrowest and the widest operand that a DSP block may have.
const DSP_WIDTHS: std::ops::RangeInclusive<u32> = 4..=60;

/// The best way to add on a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Adders {
    /// Synthesis is for area: it merges a sum into one tree, and ends that with a ripple.
    Ripple,
    /// Synthesis is for speed, and keeps the structure of the gates that it is given.
    Prefix,
    /// An adder of two numbers has wires of its own for the carries.
    CarryChain,
}

/// A block that multiplies two signed or two unsigned numbers.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct DspTable {
    widths: [u32; 2],
    area: Figure,
    #[serde(default)]
    input_registers: u8,
    #[serde(default)]
    output_registers: u8,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    #[serde(rename = "version")]
    _version: i64,
    delay_model: Spanned<String>,
    adders: Adders,
    lut_inputs: Option<u32>,
    #[serde(default)]
    compares_by_subtracting: bool,
    dsp: Option<Spanned<DspTable>>,
    area_weight: Option<Figure>,
    hurried_xor_area: Option<Figure>,
    register_area: Figure,
    area: Rows,
}

/// A hard multiplier.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dsp {
    pub(crate) wide: u32,
    pub(crate) narrow: u32,
    area: f64,
    /// How many registers in a row it holds for each operand, and for the product.
    pub(crate) input_registers: u32,
    pub(crate) output_registers: u32,
}

impl Dsp {
    /// Whether a node is a multiplication that fits one block.
    pub(crate) fn is_one_block(self, module: &Module, node: Node) -> bool {
        let (Op::Mul, &[left, right]) = (module.op(node), module.operands(node)) else {
            return false;
        };
        let operands = [left, right].map(|operand| Extent::of(module, operand));
        let is_signed = operands.iter().any(|operand| operand.is_signed);
        let [left, right] =
            operands.map(|operand| operand.bits + u32::from(is_signed && !operand.is_signed));
        left.max(right) <= self.wide && left.min(right) <= self.narrow
    }

    /// The area of the blocks that multiply operands of so many bits.
    pub(crate) fn area_of_product(self, [left, right]: [u32; 2]) -> f64 {
        let (across, down) =
            (left.max(right).div_ceil(self.wide), left.min(right).div_ceil(self.narrow));
        self.area * f64::from(across) * f64::from(down)
    }
}

/// What to build for.
#[derive(Clone, Debug)]
pub(crate) struct Technology {
    pub(crate) adders: Adders,
    /// The inputs of a look-up table, if logic is made of those.
    pub(crate) lut_inputs: Option<u32>,
    /// Whether the sign of a difference is better than what synthesis makes of `<`.
    pub(crate) compares_by_subtracting: bool,
    pub(crate) dsp: Option<Dsp>,
    /// How many percent of delay one percent of area is worth.
    pub(crate) area_weight: f64,
    /// The area of an XOR on the longest path, over that of one with time to spare.
    pub(crate) hurried_xor_area: f64,
    /// The area of one flip-flop.
    pub(crate) register_area: f64,
    pub(crate) area: Rows,
    pub(crate) delays: Delays,
    /// The name of the table that `delays` came from.
    pub(crate) delay_model: String,
}

impl Technology {
    /// Reads a technology by its name or its path. `targets` overrides the built-in tables.
    pub(crate) fn load(
        name: Option<&str>,
        targets: Option<&Path>,
        sources: &mut Sources,
    ) -> Result<Technology> {
        let name = name.unwrap_or(DEFAULT);
        let file = TECHNOLOGY.open(name, targets, sources)?;
        let table: Table = file.parse_toml()?;
        let mut dsp = None;
        if let Some(found) = &table.dsp {
            let DspTable { widths: [first, second], area, input_registers, output_registers } =
                *found.get_ref();
            if !DSP_WIDTHS.contains(&first) || !DSP_WIDTHS.contains(&second) {
                let (least, most) = DSP_WIDTHS.into_inner();
                let message = format!("a DSP block's operands have from {least} to {most} bits");
                return Err(file.error(found.span(), message));
            }
            dsp = Some(Dsp {
                wide: first.max(second),
                narrow: first.min(second),
                area: area.0,
                input_registers: input_registers.into(),
                output_registers: output_registers.into(),
            });
        }
        let mut model = table.delay_model.get_ref().clone();
        if tables::is_path(&model) {
            // A path starts from the folder of the table that gives it.
            let beside = match targets {
                Some(targets) if !tables::is_path(name) => {
                    targets.join(TECHNOLOGY.folder).join(name)
                }
                _ => name.into(),
            };
            model = beside.with_file_name(&model).to_string_lossy().into_owned();
        }
        let delays = load_delays(&model, targets, sources)
            .map_err(|error| file.locate(error.or_at(file.span(table.delay_model.span()))))?;
        Ok(Technology {
            adders: table.adders,
            lut_inputs: table.lut_inputs,
            compares_by_subtracting: table.compares_by_subtracting,
            dsp,
            area_weight: table.area_weight.map_or(1.0, |weight| weight.0),
            hurried_xor_area: table.hurried_xor_area.map_or(1.0, |factor| factor.0),
            register_area: table.register_area.0,
            area: table.area,
            delays,
            delay_model: base_name(&model).to_owned(),
        })
    }

    /// Takes the delays from another table.
    pub(crate) fn replace_delays(
        &mut self,
        name: &str,
        targets: Option<&Path>,
        sources: &mut Sources,
    ) -> Result<()> {
        self.delays = load_delays(name, targets, sources)?;
        self.delay_model = base_name(name).to_owned();
        Ok(())
    }

    /// The area of an op on these operands.
    pub(crate) fn area_of(&self, module: &Module, op: Op, width: u32, operands: &[Node]) -> f64 {
        match (op, self.dsp) {
            (Op::Register(_), _) => self.register_area * f64::from(width),
            (Op::Mul, Some(dsp)) => {
                dsp.area_of_product([0, 1].map(|side| Extent::of(module, operands[side]).bits))
            }
            _ => self.area.cost(module, op, width, operands),
        }
    }
}

fn load_delays(name: &str, targets: Option<&Path>, sources: &mut Sources) -> Result<Delays> {
    DELAY_MODEL.open(name, targets, sources)?.parse_toml()
}

/// Every built-in technology.
#[cfg(test)]
pub(crate) fn built_in() -> &'static [Technology] {
    static ALL: std::sync::LazyLock<Vec<Technology>> = std::sync::LazyLock::new(|| {
        let load = |name| Technology::load(Some(name), None, &mut Sources::default()).unwrap();
        ["gates", "sky130", "asap7", "ice40", "ecp5"].map(load).into()
    });
    &ALL
}
