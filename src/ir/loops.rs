//! Combinational loops. Within a module the order of nodes rules them out, but one can close
//! through instances. Those are then inlined, which shows whether any one bit depends on itself.

use cranelift_entity::{EntityRef, SecondaryMap};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Design, InstanceId, Module, ModuleId, Node, Op, Walk};
use crate::source::{Error, Result, Span};

/// The most steps of a loop that an error shows.
const SHOWN_STEPS: usize = 12;

/// After this many loops in one module, all its instances are inlined at once.
const CAREFUL_ROUNDS: usize = 8;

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
    /// Inlines the instances through which a word feeds itself, and fails if a bit does. An
    /// external module is taken to have no paths from its inputs to its outputs.
    pub(crate) fn untangle_instances(mut self) -> Result<Design> {
        let (mut paths, mut has_inlined) = (SecondaryMap::new(), false);
        for id in self.modules.keys() {
            let module = &self.modules[id];
            if module.is_external || id == self.top && module.instances.is_empty() {
                continue;
            }
            for round in 0.. {
                match find_paths(&self.modules[id], &paths, id != self.top) {
                    Ok(found) => {
                        paths[id] = found;
                        break;
                    }
                    Err(on_loop) => {
                        let chosen = (round < CAREFUL_ROUNDS).then_some(&on_loop);
                        self.modules[id] = self.inline_instances(id, chosen)?;
                        has_inlined = true;
                    }
                }
            }
        }
        if has_inlined {
            self.drop_unused_modules();
        }
        Ok(self)
    }
}

/// The paths through a module, if `are_wanted`; or else the instances on a loop.
fn find_paths(
    module: &Module,
    inner: &SecondaryMap<ModuleId, Paths>,
    are_wanted: bool,
) -> std::result::Result<Paths, FxHashSet<InstanceId>> {
    let edge = |node: usize, at: usize| match module.op(Node::new(node)) {
        Op::InstanceOutput(instance, output) => {
            let instance = &module.instances[instance];
            let &input = inner[instance.module].get(output as usize)?.get(at)?;
            Some(instance.inputs[input as usize].index())
        }
        _ => module.operands(Node::new(node)).get(at).map(|operand| operand.index()),
    };
    let instance_of = |node: usize| match module.op(Node::new(node)) {
        Op::InstanceOutput(instance, _) => Some(instance),
        _ => None,
    };
    let (mut walk, mut order) = (Walk::new(module.node_count()), Vec::new());
    for root in 0..module.node_count() {
        let walked = walk.from(root, edge, |node| order.push(node));
        walked
            .map_err(|cycle| cycle.into_iter().filter_map(instance_of).collect::<FxHashSet<_>>())?;
    }
    Ok(if are_wanted { through_paths(module, &order, edge) } else { Paths::new() })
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
