//! Runs a proof: Yosys elaborates the Verilog, and the prover does the rest.

#[cfg(test)]
mod tests;

use std::time::Duration;

use super::Subject;
use super::tool::{Ending, Tool, Workspace, error_with_log};
use crate::prove::Proof;
use crate::source::Result;

const YOSYS: Tool = Tool { program: "yosys", package: "yosys" };

/// No pass here optimises, as one could choose a value for `x` or drop a second driver.
const SCRIPT: &str = "read_verilog -sv design.sv
hierarchy -check
setattr -unset keep_hierarchy
setattr -mod -unset keep_hierarchy
proc -norom -noopt
flatten
write_rtlil design.il
";

/// The verdict, if the Verilog is proved equal to the source. A counterexample and no answer are
/// both errors.
pub(super) fn prove(subject: &Subject, limit: Duration) -> Result<String> {
    run_proof(subject, limit).map_err(|error| subject.source.sources.locate(error))
}

fn run_proof(subject: &Subject, limit: Duration) -> Result<String> {
    let workspace = Workspace::new(limit)?;
    let proof = Proof::new(subject.rtl, &subject.protocol, limit)?;
    workspace.write("design.sv", subject.rtl.text())?;
    workspace.write("design.ys", SCRIPT)?;
    match workspace.run(YOSYS, &["-q", "-q", "-s", "design.ys"])? {
        Ending::Succeeded(_) => {}
        Ending::Failed(log) => {
            return Err(error_with_log("`yosys` does not accept the Verilog", &log));
        }
        Ending::OutOfTime => return Err(workspace.timeout_error("reading the Verilog")),
    }
    let verilog = proof.check_verilog(&workspace.read("design.il")?)?;
    let waypoints = || subject.rtl.retrace_passes(subject.source).unwrap_or_default();
    let netlist = proof.check_netlist(&subject.reference, waypoints)?;
    Ok(proof.verdict(netlist, verilog))
}
