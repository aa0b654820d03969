//! Runs the emitted Verilog under a test bench.

use std::time::Duration;

use super::Subject;
use super::tool::{Ending, Tool, Workspace, complaint};
use crate::rtl::{Dialect, Example, Style};
use crate::source::{Error, Result};

const IVERILOG: Tool = Tool { program: "iverilog", package: "iverilog" };
const VVP: Tool = Tool { program: "vvp", package: "iverilog" };
const VERILATOR: Tool = Tool { program: "verilator", package: "verilator" };
const VERILATED: Tool = Tool { program: "./build/bench", package: "verilator" };

/// A Verilog simulator.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    /// Icarus Verilog, which also finds unknown bits
    #[value(alias = "iverilog")]
    Icarus,
    /// Verilator 5, which is slower to start and faster to run
    Verilator,
}

impl Engine {
    /// Icarus, or else Verilator.
    pub(crate) fn installed() -> Result<Engine> {
        match IVERILOG.is_installed() {
            true => Ok(Engine::Icarus),
            false if VERILATOR.is_installed() => Ok(Engine::Verilator),
            false => Err(IVERILOG.missing().with_note("`verilator` would serve as well")),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Engine::Icarus => "Icarus",
            Engine::Verilator => "Verilator",
        }
    }
}

/// Succeeds if the Verilog gives the outputs of every example.
pub(crate) fn simulate(
    subject: &Subject,
    examples: &[Example],
    dialect: Dialect,
    engine: Engine,
    limit: Duration,
) -> Result<()> {
    // Always the built-in bench: the user's templates are what is being checked.
    let (bench, name) =
        subject.testbench(examples, Style { dialect, source_comments: false, templates: None })?;
    let workspace = Workspace::new(limit)?;
    workspace.write("design.sv", subject.rtl.text())?;
    // The bench is the top, and under a fixed name it need not be named by users' text.
    let top = crate::rtl::unused_module_name(&subject.rtl.interfaces, "bitkiln_check");
    workspace
        .write("bench.sv", &format!("{bench}\nmodule {top};\n  {name} bench ();\nendmodule\n"))?;

    let standard = if dialect == Dialect::SystemVerilog { "-g2012" } else { "-g2005" };
    let built = match engine {
        Engine::Icarus => workspace.run(
            IVERILOG,
            &[standard, "-DSYNTHESIS", "-s", &top, "-o", "bench", "design.sv", "bench.sv"],
        ),
        Engine::Verilator => {
            let flags = "--binary -j 0 -DSYNTHESIS -Wno-fatal -Wno-lint --Mdir build -o bench design.sv bench.sv --top-module";
            let unoptimised = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"];
            workspace.run(
                VERILATOR,
                &Vec::from_iter(flags.split(' ').chain([top.as_str()]).chain(unoptimised)),
            )
        }
    };
    let ran = match built? {
        Ending::Failed(log) => {
            return Err(complaint(format!("{} does not accept the Verilog", engine.name()), &log));
        }
        Ending::OutOfTime => Ending::OutOfTime,
        Ending::Succeeded(_) if engine == Engine::Icarus => workspace.run(VVP, &["-n", "bench"])?,
        Ending::Succeeded(_) => workspace.run(VERILATED, &[])?,
    };
    let passed = format!("PASS: {} rows", examples.len());
    match ran {
        Ending::OutOfTime => Err(workspace.out_of_time("the simulation")),
        Ending::Succeeded(log) if log.lines().any(|line| line == passed) => Ok(()),
        Ending::Succeeded(log) | Ending::Failed(log) => Err(mismatch(subject, examples, &log)
            .unwrap_or_else(|| complaint("the simulation ended without a verdict", &log))),
    }
}

/// The first failure that the bench printed, with the values of its row.
fn mismatch(subject: &Subject, examples: &[Example], log: &str) -> Option<Error> {
    let (row, fault) =
        log.lines().find_map(|line| line.strip_prefix("FAIL: row "))?.split_once(": ")?;
    let example = examples.get(row.parse::<usize>().ok()?)?;
    let error =
        Error::new(format!("mismatch: the Verilog differs from the source in row {row}: {fault}"));
    Some(subject.with_example(error, example))
}

impl Subject<'_> {
    pub(super) fn with_example(&self, error: Error, example: &Example) -> Error {
        let inputs = self.describe(&self.protocol.inputs, &example.inputs);
        let error = if inputs.is_empty() {
            error
        } else {
            error.with_note(format!("the inputs are {inputs}"))
        };
        error.with_note(format!(
            "the source gives {}",
            self.describe(&self.protocol.outputs, &example.outputs)
        ))
    }
}
