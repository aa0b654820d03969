//! From a checked package to a design.

mod aggregates;
mod arrays;
mod bits;
mod blocks;
mod budget;
mod calls;
mod checks;
mod context;
mod network;
mod procs;
mod statements;
mod value;

use super::package::{Function, FunctionId, Package, Role};
use crate::Limits;
use crate::ir::Design;
use crate::source::Result;
use context::Lowering;

pub(super) fn lower_design(package: &Package, top: FunctionId, limits: &Limits) -> Result<Design> {
    let reached = budget::check_limits(package, top, limits)?;
    match package.functions[top].role {
        Role::Function => lower_function(package, &package.functions[top], limits),
        Role::Proc(_) => network::lower(package, top, &reached, limits),
        Role::Block(_) => blocks::lower(package, &reached, limits),
    }
}

/// A module with a port for each parameter, and `out` for the result.
fn lower_function(package: &Package, function: &Function, limits: &Limits) -> Result<Design> {
    let mut lowering = Lowering::new(package, function, limits, 0);
    let mut arguments = Vec::new();
    for parameter in function.parameters() {
        lowering.builder.at(parameter.span, parameter.name);
        lowering.charge(package.types.size(parameter.of_type))?;
        let port =
            lowering.builder.shaped_input(parameter.name, package.types.shape(parameter.of_type));
        arguments.push(lowering.unpack(port, 0, parameter.of_type));
    }
    let result = lowering.lower_body(function, arguments)?;
    lowering.builder.at(function.statements[function.result].span, "out");
    let packed = lowering.pack(&result, function.result_type());
    lowering.builder.shaped_output("out", package.types.shape(function.result_type()), packed);
    Ok(Design::of_module(lowering.builder.into_module()))
}
