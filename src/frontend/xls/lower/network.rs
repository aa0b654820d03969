//! From procs and their instances to one flat network.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::context::Lowering;
use super::procs::Activation;
use crate::Limits;
use crate::frontend::xls::declarations::DeclarationId;
use crate::frontend::xls::package::{FunctionId, Package};
use crate::ir::procs::{Channel, ChannelId, Member, Network, Process, ProcessId};
use crate::ir::{Design, Module, ModuleId};
use crate::source::{Diagnostic, Error, Result, Span};

/// Names keep no more than this of the path of instances that leads to them.
const LONGEST_PREFIX: usize = 120;

/// What a channel or an instance costs against the limit on nodes, besides its contents.
const OVERHEAD: u64 = 32;

/// The channel that each declaration stands for in one instance of a proc.
type Bindings = FxHashMap<DeclarationId, ChannelId>;

/// An instance of a proc that is still to join the network.
struct Placement {
    proc: FunctionId,
    /// Its path from the top, which has none.
    path: String,
    bindings: Bindings,
}

/// A member that sends or receives on a channel, and where it first does.
#[derive(Clone, Copy)]
struct Owner {
    member: usize,
    span: Span,
}

#[derive(Clone, Copy, Default)]
struct Owners {
    sender: Option<Owner>,
    receiver: Option<Owner>,
}

/// A proc whose body has been lowered, once for all of its instances.
struct LoweredProc {
    process: ProcessId,
    activation: Activation,
}

/// The network so far, as instances of procs are added to it.
struct Elaboration<'p> {
    /// Gives the bits of initial values, and counts the work.
    lowering: Lowering<'p>,
    network: Network,
    lowered: FxHashMap<FunctionId, LoweredProc>,
    owners: SecondaryMap<ChannelId, Owners>,
    bodies: &'p PrimaryMap<ModuleId, Module>,
}

/// The design for the proc `top`. `reached` is all that it needs, callees first.
pub(super) fn lower(
    package: &Package,
    top: FunctionId,
    reached: &[FunctionId],
    limits: &Limits,
) -> Result<Design> {
    let root = &package.functions[top];
    let (mut modules, mut processes) = (PrimaryMap::new(), PrimaryMap::new());
    let (mut lowered, mut work) = (FxHashMap::default(), 0);
    let procs = || reached.iter().filter_map(|&id| Some((id, package.functions[id].as_proc()?)));
    for (id, proc) in procs() {
        let mut lowering = Lowering::new(package, &package.functions[id], limits, work);
        let activation = lowering.lower_activation(&package.functions[id], proc)?;
        work = lowering.builder.work();
        let process = processes.push(Process {
            body: modules.push(lowering.builder.into_module()),
            ends: activation.ends.values().map(|used| used.end.clone()).collect(),
            steps: lowering.steps,
            carried_tokens: activation.carried_tokens.clone(),
            interval: proc.interval,
        });
        lowered.insert(id, LoweredProc { process, activation });
    }
    let top_body = processes[lowered[&top].process].body;
    let has_package_channels = root.as_proc().is_some_and(|proc| !proc.has_scope);
    let (name, span) = (root.name.to_owned(), root.span);
    let network = Network {
        name,
        span,
        has_package_channels,
        processes,
        members: Vec::new(),
        channels: PrimaryMap::new(),
    };
    let lowering = Lowering::new(package, root, limits, work);
    let mut elaboration =
        Elaboration { lowering, network, lowered, owners: SecondaryMap::new(), bodies: &modules };
    match root.as_proc().filter(|proc| proc.has_scope) {
        Some(proc) => {
            let bindings = elaboration.add_channels(proc.interface.iter().copied(), "")?;
            elaboration.add_hierarchy(Placement { proc: top, path: String::new(), bindings })?;
        }
        None => {
            let bindings =
                elaboration.add_channels(package.channel_names.values().copied().sorted(), "")?;
            for (id, _) in procs() {
                elaboration.add_member(id, package.functions[id].name, &bindings)?;
            }
        }
    }
    let (warnings, network) = (elaboration.warn_of_loose_ends(), Some(elaboration.network));
    Ok(Design { warnings, network, ..Design::new(modules, top_body) })
}

impl Elaboration<'_> {
    fn add_channels(
        &mut self,
        ids: impl Iterator<Item = DeclarationId>,
        prefix: &str,
    ) -> Result<Bindings> {
        let package = self.lowering.package;
        let add = |id: DeclarationId| {
            let declared = &package.channels[id];
            if declared.port.is_some() && !declared.initial.is_empty() {
                let message = format!(
                    "`{}` is a port, and initial values on one are not supported",
                    declared.name
                );
                return Err(Error::at(declared.span, message));
            }
            self.lowering.builder.at_span(declared.span);
            self.lowering.charge(
                OVERHEAD
                    + package.types.size(declared.of_type) * (1 + declared.initial.len() as u64),
            )?;
            let initial = declared
                .initial
                .iter()
                .map(|&first| self.lowering.literal_bits(first, declared.of_type));
            let channel = self.network.channels.push(Channel {
                name: format!("{prefix}{}", declared.name),
                shape: package.types.shape(declared.of_type),
                handshake: declared.handshake,
                port: declared.port,
                fifo: declared.fifo,
                fifo_module: declared.fifo_module.clone(),
                initial: initial.collect(),
                sender_register: declared.sender.register,
                receiver_register: declared.receiver.register,
                span: declared.span,
            });
            Ok((id, channel))
        };
        ids.map(add).collect()
    }

    /// Adds an instance of a proc that has channels of its own, and all those under it.
    fn add_hierarchy(&mut self, root: Placement) -> Result<()> {
        let package = self.lowering.package;
        let mut pending = vec![root];
        while let Some(Placement { proc: id, path, mut bindings }) = pending.pop() {
            let Some(proc) = package.functions[id].as_proc() else { continue };
            let prefix = if path.is_empty() || path.len() > LONGEST_PREFIX {
                String::new()
            } else {
                format!("{path}_")
            };
            bindings.extend(self.add_channels(proc.inner.iter().copied(), &prefix)?);
            for declared in &proc.interface {
                let (channel, declared) =
                    (&mut self.network.channels[bindings[declared]], &package.channels[*declared]);
                channel.sender_register = channel.sender_register.or(declared.sender.register);
                channel.receiver_register =
                    channel.receiver_register.or(declared.receiver.register);
            }
            self.add_member(
                id,
                if path.is_empty() { package.functions[id].name } else { &path },
                &bindings,
            )?;
            for spawn in proc.spawns.iter().rev() {
                let callee = &package.functions[spawn.proc];
                // Each copy counts, since the search for loops and the evaluator visit each.
                let body =
                    &self.bodies[self.network.processes[self.lowered[&spawn.proc].process].body];
                self.lowering.builder.at_span(spawn.span);
                self.lowering
                    .charge(OVERHEAD + (body.node_count() + spawn.channels.len()) as u64)?;
                let interface = callee.as_proc().into_iter().flat_map(|callee| &callee.interface);
                let bindings = interface
                    .zip(&spawn.channels)
                    .map(|(&inner, outer)| (inner, bindings[outer]))
                    .collect();
                pending.push(Placement {
                    proc: spawn.proc,
                    path: format!("{prefix}{}", spawn.name),
                    bindings,
                });
            }
        }
        Ok(())
    }

    /// Adds one copy of a proc, unless all that it does is to start others.
    fn add_member(&mut self, id: FunctionId, name: &str, bindings: &Bindings) -> Result<()> {
        let LoweredProc { process, activation } = &self.lowered[&id];
        if activation.ends.is_empty()
            && self.bodies[self.network.processes[*process].body].checks.is_empty()
        {
            return Ok(());
        }
        let member = self.network.members.len();
        let channels = activation.ends.keys().map(|end| bindings[&end.channel]).collect();
        self.network.members.push(Member { name: name.to_owned(), process: *process, channels });
        for (end, used) in &activation.ends {
            let channel = bindings[&end.channel];
            let owners = &mut self.owners[channel];
            let owner = if end.is_sender { &mut owners.sender } else { &mut owners.receiver };
            if let Some(other) = owner.replace(Owner { member, span: used.span }) {
                let (channel, other_name) = (
                    &self.network.channels[channel].name,
                    &self.network.members[other.member].name,
                );
                let role = if end.is_sender { "senders" } else { "receivers" };
                let error = Error::at(
                    used.span,
                    format!("`{channel}` has two {role}: `{other_name}` and `{name}`"),
                );
                return Err(error.with_note_at(other.span, format!("`{other_name}` uses it here")));
            }
        }
        Ok(())
    }

    /// A warning for each inner channel that is used at one end only.
    fn warn_of_loose_ends(&self) -> Vec<Diagnostic> {
        let inner = self.network.channels.iter().filter(|(_, channel)| channel.port.is_none());
        let warn = |(id, channel): (ChannelId, &Channel)| {
            let fault = match self.owners[id] {
                Owners { sender: None, receiver: Some(_) } if channel.initial.is_empty() => {
                    "sends on it"
                }
                Owners { sender: Some(_), receiver: None } => {
                    "receives from it, so its words are dropped"
                }
                _ => return None,
            };
            Some(Diagnostic::warning(
                channel.span,
                format!("`{}` is no port, and no proc {fault}", channel.name),
            ))
        };
        inner.filter_map(warn).collect()
    }
}
