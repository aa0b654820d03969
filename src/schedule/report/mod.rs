//! What was built: ports, latency, and each stage's delay, registers and critical path.

mod dataflow;
mod page;
mod path;
mod picture;
mod sweep;

use std::cmp::Reverse;

use serde::Serialize;

use super::PipelineOptions;
use super::clock::Clock;
use super::control::Control;
use super::delay::DelayModel;
use super::graph::Circuit;
use super::options::Flops;
use super::values::{OUTPUT, Value};
use crate::ir::{Direction, Module, Op};
use crate::source::Sources;
use dataflow::Dataflow;
use path::{Grouping, Step};
pub(super) use path::{Origin, describe_path};

use sweep::Sweep;

/// The version of the JSON.
const VERSION: u32 = 1;
/// A longer critical path is given without its middle.
const PATH_STEPS: usize = 200;
/// How many of the widest values at the end of each stage are named.
const WIDEST_VALUES: usize = 8;

/// What was built: ports, latency and stages. Times are the delay model's estimates.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    pub(super) version: u32,
    pub(crate) module: String,
    pub(super) delay_model: String,
    pub(super) latency: u32,
    pub(super) period_ps: u64,
    pub(super) requested_period_ps: Option<u64>,
    pub(super) clock_margin_percent: u32,
    pub(super) register_delay_ps: u64,
    pub(super) register_bits: u64,
    pub(super) input_register_bits: u64,
    pub(super) valid_register_bits: u64,
    /// Those between the stages that need no flip-flop outside a DSP block.
    pub(super) dsp_register_bits: u64,
    /// `exact`, `heuristic`, or `none` for a module that was not pipelined.
    pub(super) method: &'static str,
    pub(super) ports: Vec<PortEntry>,
    pub(super) split_ops: Vec<Origin>,
    pub(super) stages: Vec<StageEntry>,
    #[serde(skip)]
    pub(super) cut_limit: Option<u64>,
    #[serde(skip)]
    dataflow: Dataflow,
    #[serde(skip)]
    pub(crate) control: Control,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct PortEntry {
    name: String,
    direction: &'static str,
    width: u32,
    role: &'static str,
    /// Its place among the module's ports.
    #[serde(skip)]
    place: usize,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct StageEntry {
    pub(super) stage: u32,
    pub(super) delay_ps: u64,
    pub(super) ops: usize,
    /// Those at the end of the stage.
    pub(super) register_bits: u64,
    pub(super) widest_registers: Vec<Origin>,
    critical_path: Vec<Step>,
    pub(super) omitted_steps: usize,
}

impl Report {
    /// The clock cycles from an input to its output.
    pub fn latency(&self) -> u32 {
        self.latency
    }

    /// The number of stages of logic.
    pub fn stages(&self) -> u32 {
        self.stages.len() as u32
    }

    /// The shortest clock period that the slowest stage meets, with the margin.
    pub fn period_ps(&self) -> u64 {
        self.period_ps
    }

    /// The number of flip-flops.
    pub fn register_bits(&self) -> u64 {
        self.register_bits
    }

    /// The report as JSON, in the format that the manual describes.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only plain data") + "\n"
    }

    /// The report as a web page that needs no other file.
    pub fn to_html(&self) -> String {
        page::render_report(self)
    }

    /// An empty table, to which the reports for several numbers of stages can be added.
    pub(crate) fn start_sweep() -> Sweep {
        Sweep::default()
    }

    pub(super) fn set_clock(&mut self, model: &DelayModel, options: &PipelineOptions) {
        let slowest = self.stages.iter().map(|stage| stage.delay_ps).max().unwrap_or(0);
        self.period_ps = Clock::new(options, model).period(slowest);
        self.requested_period_ps = options.clock_period_ps;
        self.clock_margin_percent = options.clock_margin_percent;
        self.register_delay_ps = model.register();
        self.delay_model.clone_from(&model.name);
    }

    /// Starts a report with the delay and critical path of each stage.
    pub(super) fn of_stages(
        circuit: &Circuit,
        schedule: &[u32],
        count: u32,
        sources: &Sources,
    ) -> Report {
        let arrivals = circuit.graph.arrivals(schedule);
        let mut stages: Vec<_> =
            (1..=count).map(|stage| StageEntry { stage, ..StageEntry::default() }).collect();
        let mut ends = vec![None; stages.len()];
        for (vertex, (&stage, &time)) in schedule.iter().zip(&arrivals.times).enumerate() {
            let entry = &mut stages[stage as usize];
            entry.ops += usize::from(!circuit.graph.edges(vertex).is_empty());
            if time > entry.delay_ps {
                (entry.delay_ps, ends[stage as usize]) = (time, Some(vertex));
            }
        }
        let grouping = Grouping::new(circuit, schedule);
        let paths: Vec<Vec<usize>> = ends
            .into_iter()
            .map(|end| end.map_or_else(Vec::new, |end| arrivals.path(end)))
            .collect();
        for (entry, path) in stages.iter_mut().zip(&paths) {
            (entry.critical_path, entry.omitted_steps) =
                grouping.list_steps(&arrivals, path, PATH_STEPS, sources);
        }
        Report {
            version: VERSION,
            module: circuit.module.name.clone(),
            stages,
            dataflow: Dataflow::new(&grouping, schedule, &arrivals, &paths, sources),
            ..Report::default()
        }
    }

    /// Counts the data registers: before the first stage, and after each.
    pub(super) fn count_registers(
        &mut self,
        circuit: &Circuit,
        values: &[Value],
        schedule: &[u32],
        flops: Flops,
        sources: &Sources,
    ) {
        let output_stage = self.stages() - u32::from(!flops.outputs);
        let stage =
            |vertex: u32| if vertex == OUTPUT { output_stage } else { schedule[vertex as usize] };
        let mut crossing: Vec<Vec<(u64, u32)>> = vec![Vec::new(); self.stages.len()];
        for value in values {
            let last = value.readers.iter().map(|&reader| stage(reader)).max().unwrap_or(0);
            for bank in &mut crossing[stage(value.producer) as usize..last as usize] {
                match bank.last_mut() {
                    Some((bits, producer)) if *producer == value.producer => *bits += value.bits,
                    _ => bank.push((value.bits, value.producer)),
                }
            }
            let producer = circuit.nodes[value.producer as usize];
            if flops.inputs && matches!(circuit.module.op(producer), Op::Input(_)) {
                self.input_register_bits += value.bits;
            }
        }
        for (entry, mut bank) in self.stages.iter_mut().zip(crossing) {
            entry.register_bits = bank.iter().map(|&(bits, _)| bits).sum();
            bank.sort_by_key(|&(bits, _)| Reverse(bits));
            entry.widest_registers.extend(bank.iter().take(WIDEST_VALUES).map(
                |&(width, vertex)| Origin {
                    width,
                    ..Origin::of(&circuit.module, circuit.nodes[vertex as usize], sources)
                },
            ));
        }
        let between: u64 = self.stages.iter().map(|stage| stage.register_bits).sum();
        self.register_bits = self.input_register_bits + between + self.valid_register_bits;
    }

    pub(super) fn list_ports(&mut self, module: &Module) {
        let ports = module.ports.iter().enumerate().filter(|(_, port)| port.width > 0);
        self.ports.extend(ports.map(|(place, port)| PortEntry {
            name: port.name.clone(),
            direction: if port.direction == Direction::Input { "input" } else { "output" },
            width: port.width,
            role: self.control.role(place).unwrap_or(if port.is_clock { "clock" } else { "data" }),
            place,
        }));
    }

    /// Calls the module and its ports, which are in declaration order, what the Verilog does.
    pub(crate) fn use_verilog_names(&mut self, module: &str, ports: &[&str]) {
        self.module = module.to_owned();
        for port in &mut self.ports {
            port.name = ports[port.place].to_owned();
        }
    }
}
