//! The evaluator: a design's outputs for given inputs, a clock cycle at a time.

mod program;
mod state;
mod step;
mod values;

use rustc_hash::FxHashSet;

use super::blind::remove_blind_spots;
use super::{Check, Design, Module, Node, Op, Port, Timing};
use crate::num::Bits;
use crate::source::{Diagnostic, Error, Result};
use state::State;
pub use step::Step;

/// Evaluates a design. Registers and memories start at their initial values, or else at zero.
pub struct Simulator {
    design: Design,
    /// Places in the module's ports of the inputs that take values, and of the outputs.
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    clock_inputs: Vec<Node>,
    state: State,
    blind_spots: Vec<Diagnostic>,
    cycle: u64,
}

impl Simulator {
    /// Prepares a design. One whose outputs depend on an external module is an error.
    pub fn new(design: Design) -> Result<Simulator> {
        design.require_netlist()?;
        let mut design = design.flatten()?;
        let module = design.top_module();
        let task_clocks = module.checks.iter().filter_map(Check::clock);
        let clocks: FxHashSet<Node> = module
            .clocks()
            .chain(task_clocks)
            .map(|clock| without_inverters(module, clock))
            .collect();
        let blind_spots =
            remove_blind_spots(&mut design).map_err(|error| design.sources.locate(error))?;
        let blind_spots = blind_spots.into_iter().map(|spot| design.sources.locate(spot)).collect();
        let module = design.top_module();
        let is_clock = |port: &Port| port.is_clock || clocks.contains(&port.node);
        let places = |wanted: &dyn Fn(&Port) -> bool| -> Vec<usize> {
            let ports = module.ports.iter().enumerate();
            ports
                .filter(|(_, port)| port.width > 0 && wanted(port))
                .map(|(place, _)| place)
                .collect()
        };
        let is_input = |port: &Port| port.direction == super::Direction::Input;
        let clock_inputs: Vec<Node> =
            module.inputs().filter(|port| is_clock(port)).map(|port| port.node).collect();
        let uses = module.use_counts();
        let logic: Vec<Node> = module
            .nodes()
            .filter(|&node| uses[node] > 0 && !module.operands(node).is_empty())
            .collect();
        let words: u64 = logic.iter().map(|&node| u64::from(module.width(node) / 1024)).sum();
        design
            .limits
            .check_nodes(words, module.span)
            .map_err(|error| design.sources.locate(error))?;
        Ok(Simulator {
            inputs: places(&|port| is_input(port) && !is_clock(port)),
            outputs: places(&|port| !is_input(port)),
            clock_inputs,
            state: State::new(module, &logic, |node| uses[node] > 0),
            blind_spots,
            cycle: 0,
            design,
        })
    }

    /// A warning for each kind of thing in the design that is not evaluated, such as verbatim text.
    pub fn blind_spots(&self) -> Vec<Diagnostic> {
        self.blind_spots.clone()
    }

    pub(crate) fn design(&self) -> &Design {
        &self.design
    }

    /// The ports that [`Simulator::step`] takes values for: not clocks, nor ports of no bits.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &Port> {
        self.inputs.iter().map(|&place| &self.design.top_module().ports[place])
    }

    /// The output ports that have bits.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = &Port> {
        self.outputs.iter().map(|&place| &self.design.top_module().ports[place])
    }

    /// The inputs that the simulator drives as clocks.
    pub(crate) fn clocks(&self) -> impl Iterator<Item = &Port> {
        self.design.top_module().inputs().filter(|port| self.clock_inputs.contains(&port.node))
    }

    /// Sets the inputs, reads the outputs, and then gives every clock one pulse.
    pub fn step(&mut self, inputs: &[Bits]) -> Result<Step> {
        if !inputs.iter().map(Bits::width).eq(self.inputs().map(Port::width)) {
            let widths: Vec<u32> = self.inputs().map(Port::width).collect();
            return Err(Error::new(format!(
                "`{}` takes inputs of widths {widths:?}",
                self.design.name()
            )));
        }
        let ports = &self.design.top_module().ports;
        for (&place, value) in self.inputs.iter().zip(inputs) {
            self.state.values.set(ports[place].node, value.clone());
        }
        let mut step = Step::default();
        self.settle(&mut step)?;
        let values = &self.state.values;
        step.outputs = self.outputs().map(|port| values.get(port.node).into_owned()).collect();
        step.run_checks(&self.design, values);
        step.run_tasks(&self.design, values, self.cycle, |task, _| {
            task.timing != Timing::Clocked && task.timing != Timing::Initial
        });
        if self.cycle == 0 {
            step.run_tasks(&self.design, values, 0, |task, _| task.timing == Timing::Initial);
        }
        if self.state.has_clocks() {
            self.pulse_clocks(&mut step)?;
        }
        self.cycle += 1;
        Ok(step)
    }

    fn pulse_clocks(&mut self, step: &mut Step) -> Result<()> {
        for level in [true, false] {
            for &clock in &self.clock_inputs {
                self.state.values.set(clock, Bits::from_bool(level));
            }
            if self.state.has_derived_clock {
                self.settle(step)?;
            } else {
                self.take_edges(step);
            }
        }
        Ok(())
    }

    /// Runs until no asynchronous reset and no derived clock changes anything.
    fn settle(&mut self, step: &mut Step) -> Result<()> {
        for _ in 0..self.design.top_module().registers.len() + 4 {
            self.state.propagate(self.design.top_module());
            let has_moved = self.state.reset_asynchronously()
                || self.state.has_derived_clock && self.take_edges(step);
            if !has_moved {
                return Ok(());
            }
        }
        let error = Error::at(
            self.design.top_module().span,
            "the design oscillates: its clocks and resets do not settle",
        );
        Err(self.design.sources.locate(error))
    }

    /// Runs the tasks and moves the state whose clock has risen. Says whether any clock had.
    fn take_edges(&mut self, step: &mut Step) -> bool {
        let (module, state) = (self.design.top_module(), &mut self.state);
        if !state.find_edges(module) {
            return false;
        }
        step.run_tasks(&self.design, &state.values, self.cycle, |_, check| {
            check.clock().is_some_and(|clock| state.has_risen(clock))
        });
        state.take_edges(module);
        true
    }
}

fn without_inverters(module: &Module, mut node: Node) -> Node {
    while module.op(node) == Op::Not {
        node = module.operands(node)[0];
    }
    node
}
