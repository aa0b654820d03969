//! Proves the compiled design equal to the direct translation of its source.
//!
//! Yosys reads both and turns their miter into an and-inverter graph. ABC, which comes with Yosys,
//! decides it: it merges equal parts of the two sides as it goes, which a plain SAT solver does not.

use std::time::Duration;

use itertools::Itertools;

use super::tool::{Ending, Tool, Workspace, complaint};
use super::{Subject, fields};
use crate::compile::RtlOptions;
use crate::num::Bits;
use crate::opt::OptLevel;
use crate::rtl::{Example, unused_module_name};
use crate::source::{Error, Result};

const YOSYS: Tool = Tool { program: "yosys", package: "yosys" };
const ABC: Tool = Tool { program: "yosys-abc", package: "yosys" };

/// The most steps of a counterexample that an error shows.
const SHOWN_STEPS: usize = 64;

/// Succeeds if the two are proved equal. A counterexample and no answer are both errors.
pub(crate) fn prove(subject: &Subject, limit: Duration) -> Result<()> {
    let [miter, direct_name] = ["bitkiln_miter", "bitkiln_direct"]
        .map(|name| unused_module_name(&subject.rtl.interfaces, name));
    let options = RtlOptions {
        module_name: Some(direct_name),
        opt_level: OptLevel::O0,
        flatten: true,
        ..RtlOptions::default()
    };
    let direct = subject.source.clone().into_rtl(&options)?;
    let workspace = Workspace::new(limit)?;
    workspace.write("design.sv", subject.rtl.text())?;
    workspace.write("miter.sv", &(direct.text().to_owned() + &subject.miter(&miter, &direct)))?;
    workspace.write("miter.ys", &yosys_script(&miter, subject.protocol.is_sequential))?;

    let run = |tool: Tool, arguments: &[&str]| match workspace.run(tool, arguments)? {
        Ending::Succeeded(log) => Ok(log),
        Ending::Failed(log) if log.contains("selection is not empty") => Err(Error::new(
            "mismatch: the Verilog has state that is not clocked by the rising edge of its clock",
        )),
        Ending::Failed(log) => {
            Err(complaint(format!("`{}` does not accept the Verilog", tool.program), &log))
        }
        Ending::OutOfTime => Err(workspace.out_of_time("the proof")),
    };
    run(YOSYS, &["-q", "-q", "-s", "miter.ys"])?;
    let decide = match subject.protocol.is_sequential {
        true => "dprove; print_status; write_cex -a witness".to_owned(),
        // Not `&frames`, which has been seen to fold a satisfiable miter to a constant.
        false => format!(
            "frames -i -F {}; orpos; iprove; print_status; write_cex witness",
            subject.protocol.latency + 1
        ),
    };
    let log = run(ABC, &["-s", "-c", &format!("read miter.aig; {decide}")])?;
    match log.lines().find_map(|line| line.strip_prefix("Status = ")?.split(' ').next()) {
        Some("1") => Ok(()),
        Some("0") => Err(counterexample(subject, &workspace)?),
        _ => Err(complaint("undecided: the prover gave up", &log)),
    }
}

fn yosys_script(top: &str, is_sequential: bool) -> String {
    let (start, clocking) = match is_sequential {
        // State starts at zero, and clocks are inputs like any other.
        true => ("setundef -init -zero", "clk2fflogic; techmap"),
        // The graph has no clocks, so see to it that there is only the one.
        false => (
            "",
            "async2sync; techmap; dffunmap; opt_clean -purge
            select -assert-none t:$_DFF_* t:$_FF_ %u w:clock %a %co:+$_DFF_P_[C] %d",
        ),
    };
    // An unknown bit becomes a free one before any pass could choose a value for it.
    format!(
        "read_verilog -sv design.sv miter.sv
        hierarchy -check -top {top}; proc -norom -noopt; flatten; memory_collect; memory_map
        setundef -undriven -anyseq
        {start}
        opt_expr; opt_clean; wreduce; opt_merge; opt_clean
        {clocking}
        setundef -undriven -anyseq; aigmap; opt_clean
        write_aiger -zinit -I -L -map miter.map miter.aig
        "
    )
}

/// Reads ABC's witness back into values of the design's inputs.
fn counterexample(subject: &Subject, workspace: &Workspace) -> Result<Error> {
    // A line `input 7 3 stimulus` says that input 7 of the graph is bit 3 of that port.
    let map = workspace.read("miter.map")?;
    let entries = map.lines().filter_map(|line| {
        line.strip_prefix("input ")?
            .strip_suffix(" stimulus")?
            .split(' ')
            .map(str::parse::<usize>)
            .collect_tuple()
    });
    let inputs: Vec<usize> = entries
        .filter_map(|(input, bit)| Some((bit.ok()?, input.ok()?)))
        .sorted()
        .map(|(_, input)| input)
        .collect();
    let (places, ports) = (subject.free_inputs(), &subject.rtl.design.top_module().ports);
    let values = |step: &str| -> Vec<Bits> {
        let is_set = |bit: u32| {
            inputs.get(bit as usize).is_some_and(|&input| step.as_bytes().get(input) == Some(&b'1'))
        };
        let value = |field: std::ops::Range<u32>| {
            Bits::concat(&Vec::from_iter(field.rev().map(|bit| Bits::from_bool(is_set(bit)))))
        };
        fields(places.iter().map(|&place| ports[place].width)).map(value).collect()
    };

    let witness = workspace.read("witness")?;
    let error =
        Error::new("counterexample: the Verilog differs from the direct translation of the source");
    if subject.protocol.is_sequential {
        // The first line is the initial state.
        let steps: Vec<&str> =
            witness.lines().skip(1).filter(|line| line.starts_with(['0', '1'])).collect();
        let shown = steps.iter().enumerate().skip(steps.len().saturating_sub(SHOWN_STEPS));
        let mut trace = shown.map(|(count, step)| {
            format!("step {count}: {}", subject.describe(&places, &values(step)))
        });
        return Ok(error.with_note(format!("it does so after these inputs:\n{}", trace.join("\n"))));
    }
    let inputs =
        values(witness.lines().find(|line| line.starts_with(['0', '1'])).unwrap_or_default());
    let outputs = crate::Simulator::new(subject.source.clone())?.step(&inputs)?.outputs;
    Ok(subject.with_example(error, &Example { inputs, outputs }))
}
