//! Checks the invariants of a module, sharing no code with the builder:
//!
//! - each operand comes before its user and has at least one bit;
//! - each node has the number and the widths of operands that its op needs;
//! - a port, register, instance or table that a node names exists and has its width;
//! - clocks, enables, resets and check conditions have one bit;
//! - what drives an output, a register or a memory has its width.

use cranelift_entity::EntityRef;

use super::{Direction, Module, Node, Op};

/// The first broken invariant.
pub(crate) fn verify(module: &Module) -> Result<(), String> {
    let fault = |what: String| Err(format!("module `{}`: {what} is ill-formed", module.name));
    if let Some(node) = module.nodes().find(|&node| !node_is_sound(module, node)) {
        let operands: Vec<_> =
            module.operands(node).iter().map(|&operand| (operand, module.width(operand))).collect();
        return fault(format!(
            "{node}:{} = {:?} {operands:?}",
            module.width(node),
            module.op(node)
        ));
    }
    let has =
        |node: Node, width: u32| node.index() < module.node_count() && module.width(node) == width;
    if let Some(port) = module.ports.iter().find(|port| !has(port.node, port.width)) {
        return fault(format!("port `{}`", port.name));
    }
    for (id, register) in module.registers.iter() {
        let width = module.width(register.output);
        let sound = has(register.next, width)
            && has(register.clock, 1)
            && register.enable.is_none_or(|enable| has(enable, 1))
            && register.reset.is_none_or(|reset| has(reset.signal, 1) && has(reset.value, width))
            && register.initial.as_ref().is_none_or(|value| value.width() == width);
        if !sound {
            return fault(id.to_string());
        }
    }
    for memory in module.memories.values() {
        let sound = memory.writes.iter().all(|write| {
            let bits = module.width(write.data);
            has(write.clock, 1)
                && has(write.enable, 1)
                && bits > 0
                && write.low + bits <= memory.width
        });
        if !sound || memory.width == 0 || memory.depth == 0 {
            return fault(format!("memory `{}`", memory.name));
        }
    }
    match module.checks.iter().find(|check| !has(check.fires, 1)) {
        Some(check) => fault(format!("check `{}`", check.label)),
        None => Ok(()),
    }
}

fn node_is_sound(module: &Module, node: Node) -> bool {
    let operands = module.operands(node);
    if operands.iter().any(|&operand| operand >= node || module.width(operand) == 0) {
        return false;
    }
    let widths: Vec<u32> = operands.iter().map(|&operand| module.width(operand)).collect();
    let width = module.width(node);
    match (module.op(node), widths.as_slice()) {
        (Op::Const(id), []) => module.constants[id].width() == width,
        _ if width == 0 => false,
        (Op::Input(place), []) => module
            .ports
            .get(place as usize)
            .is_some_and(|port| port.direction == Direction::Input && port.node == node),
        (Op::Register(id), []) => {
            module.registers.get(id).is_some_and(|register| register.output == node)
        }
        (Op::InstanceOutput(id, place), []) => module
            .instances
            .get(id)
            .is_some_and(|instance| instance.outputs.get(place as usize) == Some(&node)),
        (Op::MemoryRead(id), [_]) => {
            module.memories.get(id).is_some_and(|memory| memory.width == width)
        }
        (Op::Lookup(id), [_]) => module.tables.get(id).is_some_and(|table| {
            !table.entries.is_empty() && table.entries.iter().all(|entry| entry.width() == width)
        }),
        (Op::Not | Op::Neg, &[value]) | (Op::Shl | Op::Shr | Op::Sra, &[value, _]) => {
            value == width
        }
        (Op::And | Op::Or | Op::Xor | Op::Add | Op::Sub | Op::Mul, &[left, right])
        | (Op::UDiv | Op::SDiv | Op::URem | Op::SRem, &[left, right])
        | (Op::Mux, &[1, left, right]) => left == width && right == width,
        (Op::Eq | Op::Ne | Op::Ult | Op::Ule | Op::Slt | Op::Sle, &[left, right]) => {
            left == right && width == 1
        }
        (Op::ReduceAnd | Op::ReduceOr | Op::ReduceXor, [_]) => width == 1,
        (Op::Concat, parts) => parts.iter().sum::<u32>() == width,
        (Op::Slice(low), &[value]) => low + width <= value,
        (Op::SignExtend, &[value]) => value < width,
        (Op::Select, [_, cases @ ..]) => {
            !cases.is_empty() && cases.iter().all(|&case| case == width)
        }
        _ => false,
    }
}
