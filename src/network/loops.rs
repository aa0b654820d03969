//! Finds the combinational loops that channels close between procs, and cuts them.

use cranelift_entity::{EntityRef, PrimaryMap};
use itertools::Itertools;

use super::handshake::BuiltProc;
use super::links::{Links, Terminal};
use crate::ir::fifo::Fifo;
use crate::ir::procs::{ChannelId, Network};
use crate::ir::{Module, ModuleId};
use crate::schedule::digraph::{Arc, Digraph};
use crate::source::Diagnostic;

/// For this many rounds one channel of each tangle is cut. After that, all of them are.
const CAREFUL_ROUNDS: usize = 16;
/// The most channels that a warning lists.
const LISTED: usize = 8;

/// A channel that lies on a combinational loop.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct LoopedChannel {
    /// The strongly connected component of signals that holds the loop.
    tangle: u32,
    id: ChannelId,
}

/// Isolates channels until no signal depends on itself, with a warning for each.
pub(super) fn cut_loops(
    network: &Network,
    built: &[&BuiltProc],
    modules: &PrimaryMap<ModuleId, Module>,
    links: &mut Links,
    warnings: &mut Vec<Diagnostic>,
) {
    if network.channels.keys().all(|id| links[id].sender.and(links[id].receiver).is_none()) {
        return;
    }
    let signals = Signals::new(built, modules);
    for round in 0.. {
        let crossings = signals.find_crossings(network, links);
        let arcs = crossings.iter().map(|arc| Arc { from: arc.from, to: arc.to, label: () });
        let components =
            Digraph::new(signals.count, arcs.chain(signals.inner.iter().copied()).collect())
                .components();
        let in_loops = crossings
            .iter()
            .filter(|arc| components[arc.from as usize] == components[arc.to as usize]);
        let in_loops: Vec<LoopedChannel> = in_loops
            .map(|arc| LoopedChannel { tangle: components[arc.from as usize], id: arc.label })
            .sorted()
            .dedup()
            .collect();
        if in_loops.is_empty() {
            return;
        }
        let mut cut = Vec::new();
        for tangle in in_loops.chunk_by(|left, right| left.tangle == right.tangle) {
            let channels = || tangle.iter().map(|channel| channel.id);
            // A channel with initial words loses no time by it, and a deep one gains least in size.
            let best = channels()
                .max_by_key(|&id| (!network.channels[id].initial.is_empty(), links[id].capacity()));
            let names = channels()
                .take(LISTED)
                .map(|id| format!("`{}`", network.channels[id].name))
                .join(", ");
            let names = names + if tangle.len() > LISTED { ", ..." } else { "" };
            cut.extend(
                channels()
                    .filter(|&id| round >= CAREFUL_ROUNDS || Some(id) == best)
                    .map(|id| (id, names.clone())),
            );
        }
        for (id, names) in cut.into_iter().unique_by(|&(id, _)| id) {
            links[id].isolate();
            let channel = &network.channels[id];
            let message = format!(
                "a combinational loop through {names} is cut by registers in `{}`",
                channel.name
            );
            let note = "to choose the place, give a channel `bypass=false` and `register_push_outputs=true`";
            warnings.push(Diagnostic::warning(channel.span, message).with_note(note));
        }
    }
}

/// A number for each node of each member.
struct Signals<'a> {
    built: &'a [&'a BuiltProc],
    modules: &'a PrimaryMap<ModuleId, Module>,
    /// The number of each member's first node.
    bases: Vec<usize>,
    count: usize,
    /// From each operand to its user.
    inner: Vec<Arc<()>>,
}

impl<'a> Signals<'a> {
    fn new(built: &'a [&'a BuiltProc], modules: &'a PrimaryMap<ModuleId, Module>) -> Signals<'a> {
        let mut signals =
            Signals { built, modules, bases: Vec::new(), count: 0, inner: Vec::new() };
        for module in built.iter().map(|built| &modules[built.module]) {
            let base = signals.count;
            for node in module.nodes() {
                let to = (base + node.index()) as u32;
                let operands = module.operands(node).iter();
                signals.inner.extend(operands.map(|operand| Arc {
                    from: (base + operand.index()) as u32,
                    to,
                    label: (),
                }));
            }
            signals.bases.push(base);
            signals.count += module.node_count();
        }
        signals
    }

    /// The numbers of the data, the valid and the ready of an end.
    fn of_end(&self, Terminal { member, end }: Terminal) -> [Option<u32>; 3] {
        let (module, ports) =
            (&self.modules[self.built[member].module], self.built[member].ends[end]);
        let data = Some(ports.data).filter(|&place| module.ports[place].width > 0);
        [data, ports.valid, ports.ready]
            .map(|place| Some((self.bases[member] + module.ports[place?].node.index()) as u32))
    }

    /// The paths from one member to another that take no cycle.
    fn find_crossings(&self, network: &Network, links: &Links) -> Vec<Arc<ChannelId>> {
        let mut arcs = Vec::new();
        for label in network.channels.keys() {
            let link = &links[label];
            let Some((sender, receiver)) = link.sender.zip(link.receiver) else { continue };
            let ([data, valid, ready], [far_data, far_valid, far_ready]) =
                (self.of_end(sender), self.of_end(receiver));
            let forward = [data.zip(far_data), valid.zip(far_valid)]
                .into_iter()
                .filter(|_| link.parts().all(Fifo::passes_valid));
            let backward = far_ready.zip(ready).filter(|_| link.parts().all(Fifo::passes_ready));
            arcs.extend(forward.chain([backward]).flatten().map(|(from, to)| Arc {
                from,
                to,
                label,
            }));
        }
        arcs
    }
}
