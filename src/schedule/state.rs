//! Prepares a module's registers and memories for a pipeline.
//!
//! The pipeline does to each item what the source does in each cycle. So a reset of the source is
//! data like any other, and travels with its item to the stage of the register.

use cranelift_entity::{EntityRef, SecondaryMap};

use super::graph::hardware_uses;
use crate::ir::{Design, Direction, Module, Node, Op, Port, Register, Rewriter, Shape, Walk};
use crate::source::{Diagnostic, Error, Result, Span};

/// The place of the one port that clocks all state, if there is any state.
pub(super) fn find_clock(design: &Design) -> Result<Option<usize>> {
    let module = design.top_module();
    let refuse = |span: Span, what: &str| {
        Error::at(span, format!("cannot pipeline `{}`, which holds {what}", module.name))
            .or_at(module.span)
            .with_note(
                "only logic and state on the rising edge of one clock port can be cut into stages",
            )
    };
    if let Some(instance) = module.instances.values().next() {
        return Err(refuse(instance.span, "an instance of an external module"));
    }
    if !module.has_state() && module.checks.iter().all(|check| check.clock().is_none()) {
        return Ok(None);
    }
    let uses = module.use_counts();
    let registers = || module.registers.values().filter(|register| uses[register.output] > 0);
    let writes = module
        .memories
        .values()
        .flat_map(|memory| memory.writes.iter().map(|write| (write.clock, memory.span)));
    let tasks = module.checks.iter().filter_map(|check| Some((check.clock()?, check.span)));
    let clocked = registers()
        .map(|register| (register.clock, module.span(register.output)))
        .chain(writes)
        .chain(tasks);
    let (mut found, mut count) = (None, 0);
    for (clock, span) in clocked {
        let Op::Input(place) = module.op(clock) else {
            return Err(refuse(span, "state whose clock comes from logic"));
        };
        if found.replace(place as usize).is_some_and(|other| other != place as usize) {
            return Err(refuse(span, "state on a second clock"));
        }
        count += 1;
    }
    match found.map(|place| &module.ports[place]) {
        Some(port) if uses[port.node] > count => {
            Err(refuse(port.span, "a latch, or logic that reads its clock"))
        }
        _ => Ok(found),
    }
}

/// Turns each reset of a register into logic before it, and after it if it is asynchronous.
pub(super) fn fold_resets(module: &mut Module, warnings: &mut Vec<Diagnostic>) -> Result<()> {
    if module.registers.values().all(|register| register.reset.is_none()) {
        return Ok(());
    }
    let uses = module.use_counts();
    let live = || module.registers.values().filter(|register| uses[register.output] > 0);
    if let Some(register) =
        live().find(|register| register.reset.is_some_and(|reset| reset.asynchronous))
    {
        let message = "in a pipeline this asynchronous reset is sampled with the inputs";
        let warning = Diagnostic::warning(module.span(register.output), message).or_at(module.span);
        warnings.push(
            warning.with_note("--reset with --reset-asynchronous adds one that acts at once"),
        );
    }
    let mut rewriter = Rewriter::new(module);
    let mut held: SecondaryMap<Node, Option<Node>> = SecondaryMap::new();
    for node in order_for_resets(module, &uses)? {
        rewriter.enter(node);
        let Op::Register(id) = module.op(node) else {
            let new = rewriter.copy(node);
            rewriter.set(node, new);
            continue;
        };
        let (_, mut seen) = rewriter.builder.register(module.width(node));
        rewriter.builder.set_label(seen, module.label(node));
        held[node] = Some(seen);
        if module.registers[id].reset.is_some_and(|reset| reset.asynchronous) {
            seen = apply_reset(&mut rewriter, &module.registers[id], seen).value;
        }
        rewriter.set_unnamed(node, seen);
    }
    for (old, output) in live().filter_map(|old| Some((old, held[old.output]?))) {
        rewriter.enter(old.output);
        let next = rewriter.get(old.next);
        let reset = apply_reset(&mut rewriter, old, next);
        let enable = old.enable.map(|enable| rewriter.get(enable));
        let enable = enable.map(|enable| rewriter.builder.or(enable, reset.is_active));
        let (clock, initial) = (rewriter.get(old.clock), old.initial.clone());
        if let Op::Register(id) = rewriter.builder.module.op(output) {
            rewriter.builder.module.registers[id] =
                Register { output, next: reset.value, clock, enable, reset: None, initial };
        }
    }
    *module = rewriter.finish();
    Ok(())
}

/// The live nodes, each after its operands, and a register after its asynchronous reset.
fn order_for_resets(module: &Module, uses: &SecondaryMap<Node, u32>) -> Result<Vec<Node>> {
    let edge = |node: usize, at: usize| match module.op(Node::new(node)) {
        Op::Register(id) => {
            let reset = module.registers[id].reset.filter(|reset| reset.asynchronous)?;
            [reset.signal, reset.value].get(at).map(|node| node.index())
        }
        _ => module.operands(Node::new(node)).get(at).map(|node| node.index()),
    };
    let (mut walk, mut order) = (Walk::new(module.node_count()), Vec::new());
    for node in module.nodes().filter(|&node| uses[node] > 0) {
        walk.from(node.index(), edge, |done| order.push(Node::new(done))).map_err(|cycle| {
            let message =
                format!("cannot pipeline `{}`, in which a register resets itself", module.name);
            Error::at(module.span(Node::new(cycle[0])), message).or_at(module.span)
        })?;
    }
    Ok(order)
}

struct Applied {
    is_active: Node,
    value: Node,
}

/// A register's reset value while its reset is active, or else `value`.
fn apply_reset(rewriter: &mut Rewriter, register: &Register, value: Node) -> Applied {
    let Some(reset) = register.reset else {
        return Applied { is_active: rewriter.builder.zeros(1), value };
    };
    let (signal, reset_value) = (rewriter.get(reset.signal), rewriter.get(reset.value));
    let is_active = if reset.active_low { rewriter.builder.not(signal) } else { signal };
    Applied { is_active, value: rewriter.builder.mux(is_active, reset_value, value) }
}

/// Gives all state that only checks read an output after the module's own, so that its
/// feedback is scheduled like any other. Nothing is built for such a port.
pub(super) fn expose_watched_state(module: &mut Module) {
    if module.checks.is_empty() || !module.has_state() {
        return;
    }
    let (uses, hardware) = (module.use_counts(), hardware_uses(module));
    let outputs = module.registers.values().map(|register| register.output);
    let reads = module.nodes().filter(|&node| matches!(module.op(node), Op::MemoryRead(_)));
    let watched: Vec<Node> =
        outputs.chain(reads).filter(|&node| uses[node] > 0 && hardware[node] == 0).collect();
    for node in watched {
        let (width, direction) = (module.width(node), Direction::Output);
        let (name, shape) = (String::new(), Shape::Bits(width));
        module.ports.push(Port {
            name,
            direction,
            shape,
            width,
            node,
            is_clock: false,
            span: Span::NONE,
        });
    }
}
