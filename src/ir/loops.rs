//! Combinational loops. Within a module the order of nodes rules them out, but one can close
//! through instances.

use cranelift_entity::{EntityRef, SecondaryMap};
use itertools::Itertools;

use super::{Design, Module, ModuleId, Node, Op, Walk};
use crate::source::{Error, Result, Span};

/// The most steps of a loop that an error shows.
const SHOWN_STEPS: usize = 12;

/// The error for a loop, given the name and position of each step, users before what they read.
pub(crate) fn loop_error(mut steps: Vec<(String, Span)>) -> Error {
    steps[1..].reverse();
    let skipped =
        (steps.len() > SHOWN_STEPS).then(|| format!("({} more)", steps.len() - SHOWN_STEPS));
    steps.truncate(SHOWN_STEPS);
    let path = steps.iter().map(|step| &step.0).chain(&skipped).chain([&steps[0].0]).join(" -> ");
    let error = Error::at(steps[0].1, format!("combinational loop: {path}"));
    steps[1..]
        .iter()
        .fold(error, |error, (name, span)| error.with_note_at(*span, format!("through `{name}`")))
}

/// For each output of a module, the inputs that reach it within a cycle, by their places.
type Paths = Vec<Vec<u32>>;

impl Design {
    /// Fails if a value depends on itself. An external module is taken to have no such paths.
    pub(crate) fn refuse_loops(&self) -> Result<()> {
        let mut paths: SecondaryMap<ModuleId, Paths> = SecondaryMap::new();
        for (id, module) in self.modules.iter().filter(|(_, module)| !module.is_external) {
            if id == self.top && module.instances.is_empty() {
                break;
            }
            let edge = |node: usize, at: usize| match module.op(Node::new(node)) {
                Op::InstanceOutput(instance, output) => {
                    let instance = &module.instances[instance];
                    let &input = paths[instance.module].get(output as usize)?.get(at)?;
                    Some(instance.inputs[input as usize].index())
                }
                _ => module.operands(Node::new(node)).get(at).map(|operand| operand.index()),
            };
            let (mut walk, mut order) = (Walk::new(module.node_count()), Vec::new());
            for root in 0..module.node_count() {
                walk.from(root, edge, |node| order.push(node)).map_err(|cycle| {
                    loop_error(
                        cycle.into_iter().map(|node| self.step(module, Node::new(node))).collect(),
                    )
                })?;
            }
            if id != self.top {
                paths[id] = through_paths(module, &order, edge);
            }
        }
        Ok(())
    }

    fn step(&self, module: &Module, node: Node) -> (String, Span) {
        let name = match module.op(node) {
            Op::InstanceOutput(instance, output) => {
                let instance = &module.instances[instance];
                let port = self.modules[instance.module].outputs().nth(output as usize);
                format!("{}.{}", instance.name, port.map_or("", |port| &port.name))
            }
            _ => format!("%{}", module.text(module.label(node))),
        };
        (name, module.span(node))
    }
}

/// Follows 64 inputs at a time, a bit each.
fn through_paths(
    module: &Module,
    order: &[usize],
    edge: impl Fn(usize, usize) -> Option<usize>,
) -> Paths {
    let mut paths = vec![Vec::new(); module.outputs().count()];
    let inputs = module.inputs().collect_vec();
    for (first, batch) in (0u32..).step_by(64).zip(inputs.chunks(64)) {
        let mut reached = vec![0u64; module.node_count()];
        batch.iter().enumerate().for_each(|(bit, port)| reached[port.node.index()] |= 1 << bit);
        for &node in order {
            reached[node] |=
                (0..).map_while(|at| edge(node, at)).fold(0, |all, from| all | reached[from]);
        }
        for (sources, port) in paths.iter_mut().zip(module.outputs()) {
            let bits = reached[port.node.index()];
            sources.extend((0..64).filter(|bit| bits >> bit & 1 == 1).map(|bit| first + bit));
        }
    }
    paths
}
