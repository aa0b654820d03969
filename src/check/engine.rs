//! The Verilog simulators, and how each is called.

use std::time::Duration;

use itertools::Itertools;

use super::tool::{Ending, Tool, Workspace, error_with_log};
use crate::compile::Rtl;
use crate::rtl::{Dialect, unused_module_name};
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
    pub(super) fn find_installed() -> Result<Engine> {
        if IVERILOG.is_installed() {
            Ok(Engine::Icarus)
        } else if VERILATOR.is_installed() {
            Ok(Engine::Verilator)
        } else {
            Err(IVERILOG.missing_error().with_note("`verilator` would serve as well"))
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Engine::Icarus => "Icarus",
            Engine::Verilator => "Verilator",
        }
    }
}

/// One text is two designs: with and without what stands under `` `ifndef SYNTHESIS ``.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    Synthesis,
    Simulation,
}

/// Why a text could not be elaborated.
pub(super) struct Rejection {
    pub(super) error: Error,
    pub(super) is_syntax: bool,
}

/// A design's Verilog in a scratch folder, and a simulator to run benches on it.
pub(super) struct Simulation {
    pub(super) engine: Engine,
    dialect: Dialect,
    workspace: Workspace,
    /// A module name of our own, so that no user's text reaches a command line.
    top: String,
    /// Whether the text has a part that it hides from Icarus.
    hides_from_icarus: bool,
}

impl Simulation {
    /// The time limit is for all of its runs together.
    pub(super) fn new(rtl: &Rtl, engine: Engine, limit: Duration) -> Result<Simulation> {
        let workspace = Workspace::new(limit)?;
        workspace.write("design.sv", rtl.text())?;
        Ok(Simulation {
            engine,
            dialect: rtl.dialect(),
            workspace,
            top: unused_module_name(&rtl.interfaces, "bitkiln_check"),
            hides_from_icarus: rtl.text().contains("__ICARUS__"),
        })
    }

    /// Gives what runs next the whole time limit.
    pub(super) fn restart_clock(&mut self) {
        self.workspace.restart_clock();
    }

    pub(super) fn top(&self) -> &str {
        &self.top
    }

    /// The design, with its macros and conditions resolved.
    pub(super) fn preprocess(&self, reading: Reading) -> Result<String> {
        let (flags, output) = match self.engine {
            Engine::Icarus => ("-E -o expanded.sv design.sv", "expanded.sv"),
            Engine::Verilator => ("-E -P design.sv", "log"),
        };
        self.compile(flags, reading)?;
        self.workspace.read(output)
    }

    /// Elaborates the design under `probe`, the text of a module called `top()`. A port whose
    /// width differs from that of its connection is a fault.
    pub(super) fn elaborate(&self, probe: &str, reading: Reading) -> Result<(), Rejection> {
        let flags = match self.engine {
            Engine::Icarus => "-t null design.sv bench.sv -s",
            Engine::Verilator => "--lint-only --timing design.sv bench.sv --top-module",
        };
        let written = self.workspace.write("bench.sv", probe);
        let log = written.and_then(|()| self.compile(&format!("{flags} {}", self.top), reading));
        let log = log.map_err(|error| {
            let is_syntax = self.workspace.read("log").is_ok_and(|log| has_syntax_error(&log));
            Rejection { error, is_syntax }
        })?;
        let is_about_a_port = |line: &&str| {
            line.contains("warning: Port ") && line.contains(" expects ")
                || line.starts_with("%Warning-WIDTH") && line.contains(" port connection ")
        };
        let faults = log.lines().filter(is_about_a_port).join("\n");
        if faults.is_empty() {
            return Ok(());
        }
        let error = error_with_log("mismatch: a port has the wrong width", &faults);
        Err(Rejection { error, is_syntax: false })
    }

    /// Icarus never sees the concurrent assertions, so Verilator parses them if it is there.
    pub(super) fn check_syntax_of_properties(&self) -> Result<()> {
        if self.engine != Engine::Icarus || !self.hides_from_icarus || !VERILATOR.is_installed() {
            return Ok(());
        }
        match self.workspace.run(VERILATOR, &["--lint-only", "-Wno-fatal", "design.sv"])? {
            // Verilator lacks much of SystemVerilog's assertions, which is no fault of the text.
            Ending::Failed(log) if has_syntax_error(&log) && !log.contains("Unsupported") => {
                Err(error_with_log("Verilator does not accept the Verilog", &log))
            }
            Ending::OutOfTime => Err(self.workspace.timeout_error("the simulation")),
            _ => Ok(()),
        }
    }

    /// Runs a bench, whose module is called `name`, and gives what it printed.
    pub(super) fn run(&self, bench: &str, name: &str, reading: Reading) -> Result<String> {
        let top = &self.top;
        let text = format!("{bench}\nmodule {top};\n  {name} bench ();\nendmodule\n");
        self.workspace.write("bench.sv", &text)?;
        let ending = match self.engine {
            Engine::Icarus => {
                self.compile(&format!("-s {top} -o bench design.sv bench.sv"), reading)?;
                self.workspace.run(VVP, &["-n", "bench"])?
            }
            Engine::Verilator => {
                let unoptimised = "-MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0";
                let flags = format!(
                    "--binary --assert -j 0 -Wno-lint --Mdir build -o bench {unoptimised} \
                     design.sv bench.sv --top-module {top}"
                );
                self.compile(&flags, reading)?;
                self.workspace.run(VERILATED, &[])?
            }
        };
        match ending {
            Ending::OutOfTime => Err(self.workspace.timeout_error("the simulation")),
            Ending::Succeeded(log) | Ending::Failed(log) => Ok(log),
        }
    }

    /// Calls the simulator's compiler, and gives what it printed.
    fn compile(&self, flags: &str, reading: Reading) -> Result<String> {
        let (tool, common) = match (self.engine, self.dialect) {
            (Engine::Icarus, Dialect::SystemVerilog) => (IVERILOG, "-g2012"),
            (Engine::Icarus, Dialect::Verilog2005) => (IVERILOG, "-g2005"),
            (Engine::Verilator, _) => (VERILATOR, "-Wno-fatal"),
        };
        let define = (reading == Reading::Synthesis).then_some("-DSYNTHESIS");
        let arguments: Vec<&str> =
            define.into_iter().chain([common]).chain(flags.split(' ')).collect();
        match self.workspace.run(tool, &arguments)? {
            Ending::Succeeded(log) => Ok(log),
            Ending::OutOfTime => Err(self.workspace.timeout_error("the simulation")),
            Ending::Failed(log) => {
                let condition = if define.is_some() { "" } else { " without -DSYNTHESIS" };
                let name = self.engine.name();
                Err(error_with_log(format!("{name} does not accept the Verilog{condition}"), &log))
            }
        }
    }
}

fn has_syntax_error(log: &str) -> bool {
    log.contains("syntax error")
}
