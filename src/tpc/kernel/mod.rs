//! The passes on a kernel's IR, from what a front end builds to what the back end takes.
//!
//! [`addresses`] follows pointers into tensors, [`loops`] finds the loops that count, and
//! [`coordinates`] readies them for pipelining. [`swizzle`] chooses the element order on each side
//! of each cast, [`fold`] moves constants and scalars into operands, and then the casts are selected.
//!
//! [`intrinsics`] is no pass: it reads the device's table, and [`row`] makes an [`instance`] of one of
//! its rows for each name that a kernel calls.

mod addresses;
mod casts;
mod coordinates;
mod fold;
mod instance;
mod intrinsics;
mod loops;
mod overlap;
mod row;
mod swizzle;

pub(crate) use casts::Casts;
pub(crate) use instance::{Effect, Intrinsic, Kind as ParameterKind, Operand};
pub(crate) use intrinsics::Intrinsics;

use self::addresses::Pointees;
use self::casts::CastOp;
use super::backend::{Machine, select};
use super::ir::{Code, Space, tidy};
use super::isa::{Metadata, Parameters, Program};
use crate::source::{Error, Result, Sources};

/// What a front end makes of a kernel.
pub(crate) struct Kernel<'t> {
    pub code: Code,
    pub casts: Casts<'t>,
    pub parameters: Parameters,
}

/// Which of the optional passes run.
#[derive(Clone, Copy)]
pub(crate) struct Passes {
    pub eliminates_swizzles: bool,
    pub pipelines_loops: bool,
}

impl Kernel<'_> {
    /// The program, which quotes the lines of `sources` that its ops came from.
    pub(crate) fn compile(
        self,
        machine: &Machine,
        passes: Passes,
        sources: &Sources,
    ) -> Result<Program> {
        let Kernel { mut code, casts, parameters } = self;
        let tensors = parameters.0.iter().filter(|parameter| parameter.is_tensor()).count();
        let all_tensors =
            (0..tensors).fold(0, |bits, number| bits | Space::tensor(number as u8).tensors());
        tidy::drop_unused(&mut code);
        let pointees = Pointees::find(&code, all_tensors);
        pointees.resolve_accesses(&mut code)?;
        if machine.can_copy_addresses() {
            pointees.drop_null_copies(&mut code);
        } else {
            pointees.avoid_copies(&mut code)?;
        }
        loops::count_loops(&mut code);
        tidy::tidy(&mut code);
        if passes.pipelines_loops {
            coordinates::step_coordinates(&mut code);
            tidy::tidy(&mut code);
        }
        let code = select_casts(code, casts, machine, passes)?;
        let metadata =
            build_metadata(&code, machine, parameters.0.len() - tensors).map_err(Error::new)?;
        let program = machine.compile(code, passes.pipelines_loops, Some(sources))?;
        Ok(Program { metadata: Some(metadata), parameters: Some(parameters), ..program })
    }
}

/// What the runtime must know of a kernel.
fn build_metadata(code: &Code, machine: &Machine, scalars: usize) -> Result<Metadata, String> {
    let tensors_of = |wanted: fn(&str) -> bool| {
        let accesses = code.ops().filter(|op| wanted(&select::head(op))).filter_map(|op| op.access);
        u64::from(accesses.fold(0, |bits, access| bits | access.space.tensors()) as u16)
    };
    let mut metadata = Metadata::new(machine.device.march());
    metadata.set("paramsNum", scalars as u64)?;
    metadata.set("scalarLd", tensors_of(|head| head.starts_with("ld_g")))?;
    metadata.set("rmwStore", tensors_of(|head| head.contains("rmw")))?;
    metadata.set("mmioUsed", code.ops().any(select::is_mmio).into())?;
    metadata.set("specialFunctionUsed", code.ops().any(select::is_lookup).into())?;
    Ok(metadata)
}

/// Replaces each cast by its instructions, and folds operands on the way.
fn select_casts(
    mut code: Code,
    mut casts: Casts,
    machine: &Machine,
    passes: Passes,
) -> Result<Code> {
    let chosen = if passes.eliminates_swizzles {
        swizzle::choose_orders(&code, &mut casts)?
    } else {
        Default::default()
    };
    fold::fold_operands(&mut code, machine);
    for (position, op) in code.take_ops().into_iter().enumerate() {
        let Some(CastOp { number, outputs, inputs }) = CastOp::of(&op) else {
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
