//! Which bits of each node to compute: those that a user demands, less those that are known.

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::ir::{KnownBits, Module, Node, Op};

/// A larger table keeps its width, since many nodes may share it.
pub(super) const TABLE_ENTRIES: usize = 1024;

/// The bits `low..high`; empty for a node that needs no logic.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) low: u32,
    pub(super) high: u32,
    /// Whether the bits above repeat the top one. If not, they are zero or not wanted.
    pub(super) is_signed: bool,
}

const EMPTY: Window = Window { low: u32::MAX, high: 0, is_signed: false };

pub(super) struct Plan {
    /// Of each node.
    pub(super) windows: Vec<Window>,
    /// The nodes that are read whole by something other than a node.
    pub(super) roots: Vec<Node>,
}

pub(super) fn plan(module: &Module, known: &KnownBits, uses: &SecondaryMap<Node, u32>) -> Plan {
    let registers = module.registers.values().filter(|register| uses[register.output] > 0);
    let state = registers.flat_map(|register| register.reads().chain([register.output]));
    let roots: Vec<Node> = module.roots().chain(state).collect();
    let mut windows = vec![EMPTY; module.node_count()];
    let demand = |windows: &mut [Window], node: Node, low: u32, high: u32| {
        let window = &mut windows[node.index()];
        (window.low, window.high) = (window.low.min(low), window.high.max(high));
    };
    roots.iter().for_each(|&root| demand(&mut windows, root, 0, module.width(root)));
    for node in module.nodes().rev() {
        let window = trim_window(module, known, node, windows[node.index()]);
        windows[node.index()] = window;
        if window.low < window.high {
            demand_operands(module, known, node, window, |operand, low, high| {
                demand(&mut windows, operand, low, high)
            });
        }
    }
    Plan { windows, roots }
}

fn trim_window(module: &Module, known: &KnownBits, node: Node, wanted: Window) -> Window {
    let Window { low, high, .. } = wanted;
    if low >= high || module.constant(node).is_some() {
        return EMPTY;
    }
    if module.operands(node).is_empty() {
        return Window { low: 0, high: module.width(node), is_signed: false };
    }
    if known.constant(node, high).is_some() {
        return EMPTY;
    }
    let (mut bits, mut is_signed) = known.narrowest(node);
    // Synthesis trims a bitwise op by itself, so a few copies of its sign are not worth the wiring.
    let is_bitwise = matches!(module.op(node), Op::And | Op::Or | Op::Xor | Op::Not | Op::Mux);
    if is_signed && is_bitwise && bits > module.width(node) / 2 {
        (bits, is_signed) = (known.width_as(node, false), false);
    }
    match is_signed && high > bits {
        false if low >= bits => EMPTY,
        is_signed => Window { low: low.min(bits - 1), high: high.min(bits), is_signed },
    }
}

/// Says which bits of its operands a node needs.
fn demand_operands(
    module: &Module,
    known: &KnownBits,
    node: Node,
    window: Window,
    mut demand: impl FnMut(Node, u32, u32),
) {
    let (op, operands, Window { low, high, .. }) = (module.op(node), module.operands(node), window);
    let unsigned = |node: Node| known.width_as(node, false).max(1);
    match op {
        Op::Slice(base) => demand(operands[0], base + low, base + high),
        Op::SignExtend => {
            let (from, to) = before_extension(module.width(operands[0]), low, high);
            demand(operands[0], from, to);
        }
        Op::Concat => {
            parts(module, node, low, high).for_each(|(part, low, high)| demand(part, low, high))
        }
        Op::Not | Op::And | Op::Or | Op::Xor => {
            operands.iter().for_each(|&operand| demand(operand, low, high))
        }
        Op::Mux | Op::Select | Op::Lookup(_) => {
            demand(operands[0], 0, unsigned(operands[0]));
            operands[1..].iter().for_each(|&operand| demand(operand, low, high));
        }
        // The low bits of a sum or a product depend on no higher ones.
        Op::Add | Op::Sub | Op::Neg | Op::Mul => {
            operands.iter().for_each(|&operand| demand(operand, 0, high))
        }
        Op::Shl | Op::Shr | Op::Sra => {
            demand(operands[0], 0, shift(module, known, node, high).1);
            demand(operands[1], 0, unsigned(operands[1]));
        }
        _ if op.is_comparison() => operands
            .iter()
            .for_each(|&operand| demand(operand, 0, comparison(module, known, node).1)),
        _ => operands
            .iter()
            .for_each(|&operand| demand(operand, 0, operand_bits(module, known, op, operand))),
    }
}

/// The bits of a value of `width` bits that give `low..high` of its sign extension.
pub(super) fn before_extension(width: u32, low: u32, high: u32) -> (u32, u32) {
    (low.min(width - 1), high.min(width))
}

/// The bits of each part of a concatenation that lie in `low..high`, highest part first.
pub(super) fn parts(
    module: &Module,
    node: Node,
    low: u32,
    high: u32,
) -> impl Iterator<Item = (Node, u32, u32)> {
    let mut top = module.width(node);
    module.operands(node).iter().filter_map(move |&part| {
        let end = top;
        top -= module.width(part);
        (low < end && top < high).then(|| (part, low.max(top) - top, high.min(end) - top))
    })
}

/// The op and the width that give the low `high` bits of a shift.
pub(super) fn shift(module: &Module, known: &KnownBits, node: Node, high: u32) -> (Op, u32) {
    let (op, value, amount) = (module.op(node), module.operands(node)[0], module.operands(node)[1]);
    if op == Op::Shl {
        return (op, high);
    }
    // x >>> n = x >> n where x is not negative, and where no copy of the sign comes into view.
    let is_signed = op == Op::Sra && known.width_as(value, false) == module.width(node);
    let bits = known.width_as(value, is_signed).max(high);
    match known.range(amount, false).map(|range| range.high + i128::from(high)) {
        Some(reach) if reach <= bits.into() => (Op::Shr, reach as u32),
        _ => (if is_signed { Op::Sra } else { Op::Shr }, bits),
    }
}

/// The op and the width at which to compare. Extending both sides alike keeps their order.
pub(super) fn comparison(module: &Module, known: &KnownBits, node: Node) -> (Op, u32) {
    let (op, operands) = (module.op(node), module.operands(node));
    let [unsigned, signed] = [false, true].map(|is_signed| {
        known.width_as(operands[0], is_signed).max(known.width_as(operands[1], is_signed)).max(1)
    });
    match op {
        _ if unsigned >= signed => (op, signed),
        Op::Slt => (Op::Ult, unsigned),
        Op::Sle => (Op::Ule, unsigned),
        _ => (op, unsigned),
    }
}

/// The low bits of an operand that matter to any other op.
pub(super) fn operand_bits(module: &Module, known: &KnownBits, op: Op, operand: Node) -> u32 {
    match op {
        Op::ReduceOr => known.narrowest(operand).0.max(1),
        Op::ReduceAnd => known.width_as(operand, true),
        Op::ReduceXor => known.width_as(operand, false).max(1),
        _ => module.width(operand),
    }
}
