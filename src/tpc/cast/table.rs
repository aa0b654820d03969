//! A device's `conversions.toml`, merged with those of the devices that it extends.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::recipe::{Recipe, RecipeRow};
use crate::num::float::{ElementType, Rounding};
use crate::source::{Error, Result, Sources};
use crate::tpc::isa::Device;
use crate::tpc::rules::Rules;

/// The two kinds of instruction that convert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    Convert,
    /// CONVERT_INT32 and its like, which shift and narrow an integer.
    ConvertInt,
}

/// For each source type, the targets that one instruction reaches.
type Rows = BTreeMap<ElementType, Vec<ElementType>>;

/// What one family of instructions can do.
#[derive(Debug, Default)]
pub(super) struct Direct {
    pub(super) rounding: Vec<Rounding>,
    scalar: Rows,
    vector: Rows,
    all_lanes: Rows,
}

/// The elements that one instruction converts.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    Scalar,
    /// Of a vector, one narrow element for each wide one.
    OneLane,
    AllLanes,
}

impl Direct {
    pub(super) fn has(&self, reach: Reach, from: ElementType, to: ElementType) -> bool {
        let rows = match reach {
            Reach::Scalar => &self.scalar,
            Reach::OneLane => &self.vector,
            Reach::AllLanes => &self.all_lanes,
        };
        rows.get(&from).is_some_and(|targets| targets.contains(&to))
    }
}

/// The conversions that a device does directly, and its recipes for others.
#[derive(Debug, Default)]
pub(crate) struct Conversions {
    pub(super) device: String,
    pub(super) types: Vec<ElementType>,
    pub(super) mov_dg_all: bool,
    /// How many lanes UNPACK can choose from to write.
    pub(super) unpack_lanes: usize,
    /// Widenings of all lanes of which only the first register is known to be written.
    first_register_only: Rows,
    /// The CONVERTs that the device has and its rules forbid, which `convert` leaves out.
    pub(crate) faulty: Vec<(ElementType, ElementType)>,
    pub(super) convert: Direct,
    pub(super) convert_int: Direct,
    pub(super) recipes: Vec<Recipe>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: u32,
    types: Option<Vec<ElementType>>,
    mov_dg_all: Option<bool>,
    unpack_lanes: Option<usize>,
    first_register_only: Option<Rows>,
    #[serde(default)]
    convert: DirectRows,
    #[serde(default)]
    convert_int: DirectRows,
    #[serde(default)]
    recipe: Vec<RecipeRow>,
}

type SpannedRows = BTreeMap<ElementType, Spanned<Vec<ElementType>>>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DirectRows {
    rounding: Option<Vec<Rounding>>,
    scalar: SpannedRows,
    vector: SpannedRows,
    all_lanes: SpannedRows,
}

impl DirectRows {
    fn merge_into(&self, direct: &mut Direct) {
        if let Some(rounding) = &self.rounding {
            direct.rounding.clone_from(rounding);
        }
        for (rows, new) in [
            (&mut direct.scalar, &self.scalar),
            (&mut direct.vector, &self.vector),
            (&mut direct.all_lanes, &self.all_lanes),
        ] {
            rows.extend(new.iter().map(|(from, targets)| (*from, targets.get_ref().clone())));
        }
    }
}

/// The first pair that `allowed` refuses, and the place of its row.
fn find_refused(
    rows: &SpannedRows,
    allowed: impl Fn(ElementType, ElementType) -> bool,
) -> Option<(ElementType, ElementType, std::ops::Range<usize>)> {
    rows.iter().find_map(|(&from, targets)| {
        let to = targets.get_ref().iter().find(|&&to| !allowed(from, to))?;
        Some((from, *to, targets.span()))
    })
}

fn narrows_integer(from: ElementType, to: ElementType) -> bool {
    !from.is_float()
        && !to.is_float()
        && to.bytes() < from.bytes()
        && from.is_signed() == to.is_signed()
}

impl Conversions {
    /// Reads the tables of the device and of those that it extends.
    pub(crate) fn load(device: &Device, sources: &mut Sources) -> Result<Conversions> {
        let mut merged = Conversions { device: device.name().to_owned(), ..Conversions::default() };
        for table in device.tables::<File>("conversions.toml", sources)? {
            let File { types, mov_dg_all, unpack_lanes, convert, convert_int, recipe, .. } =
                &table.rows;
            let fault = |range, message| sources.locate(Error::at(table.span(range), message));
            for rows in [&convert_int.scalar, &convert_int.vector, &convert_int.all_lanes] {
                if let Some((from, to, range)) = find_refused(rows, narrows_integer) {
                    let rule = "convert_int narrows an integer and keeps its signedness";
                    return Err(fault(range, format!("{rule}, so {from} to {to} is not one")));
                }
            }
            if let Some((from, to, range)) =
                find_refused(&convert.all_lanes, |a, b| a.bytes() != b.bytes())
            {
                return Err(fault(range, format!("all_lanes needs two sizes, not {from} to {to}")));
            }
            if let Some(types) = types {
                merged.types.clone_from(types);
            }
            merged.mov_dg_all = mov_dg_all.unwrap_or(merged.mov_dg_all);
            merged.unpack_lanes = unpack_lanes.unwrap_or(merged.unpack_lanes);
            if let Some(rows) = &table.rows.first_register_only {
                merged.first_register_only.clone_from(rows);
            }
            convert.merge_into(&mut merged.convert);
            convert_int.merge_into(&mut merged.convert_int);
            for row in recipe {
                let recipe = row.parse().map_err(|(range, message)| fault(range, message))?;
                merged.recipes.retain(|old| (old.from, old.to) != (recipe.from, recipe.to));
                merged.recipes.push(recipe);
            }
        }
        merged.faulty = Rules::load(device, sources)?.faulty_conversions;
        let Direct { scalar, vector, all_lanes, .. } = &mut merged.convert;
        for (from, targets) in [scalar, vector, all_lanes].into_iter().flatten() {
            targets.retain(|to| !merged.faulty.contains(&(*from, *to)));
        }
        Ok(merged)
    }

    /// Whether one instruction (`convert`, `convert_int32`...) does this conversion.
    pub(crate) fn has(
        &self,
        mnemonic: &str,
        vector: bool,
        from: ElementType,
        to: ElementType,
        all_lanes: bool,
    ) -> bool {
        let family = if mnemonic == "convert" { Family::Convert } else { Family::ConvertInt };
        let reach = if !vector {
            Reach::Scalar
        } else if all_lanes && from.bytes() != to.bytes() {
            Reach::AllLanes
        } else {
            Reach::OneLane
        };
        self.direct(family).has(reach, from, to)
    }

    /// Whether a widening of all lanes gives only the first of its registers.
    pub(super) fn writes_first_register_only(&self, from: ElementType, to: ElementType) -> bool {
        self.first_register_only.get(&from).is_some_and(|targets| targets.contains(&to))
    }

    pub(super) fn direct(&self, family: Family) -> &Direct {
        match family {
            Family::Convert => &self.convert,
            Family::ConvertInt => &self.convert_int,
        }
    }
}
