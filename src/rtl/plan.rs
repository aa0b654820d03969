//! Which nodes get a wire, and which are written out where they are used.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::glitches::procedural_sections;
use super::updates::Update;
use crate::ir::{Action, Direction, Module, Node, Op, Piece, Register, Timing};

/// The most operators in one statement, wiring aside.
const STATEMENT_OPS: u32 = 6;
/// A concatenation of more parts than this is a statement of its own.
const INLINE_PARTS: usize = 4;
/// A constant of more significant bits than this is written once.
const INLINE_CONSTANT_BITS: u32 = 128;
/// A slice or an inversion with more readers than this gets a wire. Icarus takes time quadratic in
/// the selects on one net.
const INLINE_SLICE_USES: u32 = 64;
/// A table of more entries than this becomes a function with a `case`.
pub(super) const INLINE_TABLE_ENTRIES: usize = 4;
/// Verilator refuses a wider signed product.
const SIGNED_PRODUCT_BITS: u32 = 512;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Role {
    #[default]
    Dead,
    /// Written out at each use.
    Inline,
    /// Declared, as a wire or a register.
    Wire,
    Input,
    /// Assigned straight to the output at this place in the ports, and read by that name.
    Output(u32),
}

pub(super) struct Plan {
    pub(super) role: SecondaryMap<Node, Role>,
    pub(super) wire_count: usize,
    /// Whether a node serves only checks, and so belongs under their guard.
    pub(super) is_for_checks: SecondaryMap<Node, bool>,
    /// Whether each section is an `always` block, and not continuous assignments.
    pub(super) is_procedural: Vec<bool>,
    /// For each live register, by its node.
    pub(super) updates: FxHashMap<Node, Update>,
    /// What the source puts between `(*` and `*)` on a signal.
    pub(super) attributes: FxHashMap<Node, String>,
}

/// Adds the nodes that the statements of a register read.
pub(super) fn push_register_reads(register: &Register, update: &Update, reads: &mut Vec<Node>) {
    update.push_reads(reads);
    // All but its input, which is first. A latch's reset only repeats the rest.
    reads.extend(register.reads().skip(1).take(if register.is_latch() { 1 } else { usize::MAX }));
}

/// Whether the op is printed with `$signed` and gives a signed result, which a larger
/// expression would silently turn unsigned.
pub(super) fn is_signed_form(module: &Module, node: Node) -> bool {
    match module.op(node) {
        Op::Sra | Op::SDiv | Op::SRem => true,
        Op::Mul if module.width(node) <= SIGNED_PRODUCT_BITS => {
            module.operands(node).iter().any(|&operand| module.op(operand) == Op::SignExtend)
        }
        _ => false,
    }
}

impl Plan {
    pub(super) fn new(module: &Module) -> Plan {
        let mut updates = FxHashMap::default();
        let uses = module.use_counts_with(|register, reads| {
            let is_plain = !register.is_clock_logic();
            let update =
                if is_plain { Update::of(module, register) } else { Update::Load(register.next) };
            push_register_reads(register, &update, reads);
            updates.insert(register.output, update);
        });
        let mut plan = Plan {
            role: SecondaryMap::new(),
            wire_count: 0,
            is_for_checks: check_logic(module, &uses),
            is_procedural: procedural_sections(module, &uses),
            updates,
            attributes: FxHashMap::default(),
        };
        plan.role.resize(module.node_count());
        for node in module.nodes().filter(|&node| uses[node] > 0 && module.width(node) > 0) {
            plan.role[node] = plan.first_role(module, node, uses[node]);
            plan.provide_operands(module, node);
        }
        // slang remarks on an output that is connected to nothing.
        let outputs = module.instances.values().flat_map(|instance| &instance.outputs);
        outputs
            .filter(|&&node| module.width(node) > 0)
            .for_each(|&node| plan.role[node] = Role::Wire);
        plan.provide_for_state(module);
        plan.provide_for_checks(module);
        plan.limit_statements(module);
        for (place, port) in module.ports.iter().enumerate().filter(|(_, port)| port.width > 0) {
            let label = module.label(port.node);
            let has_other_name = label.is_given() && module.text(label) != port.name
                || plan.attributes.contains_key(&port.node);
            let is_logic = !module.operands(port.node).is_empty()
                && !plan.is_procedural[module.section(port.node)];
            match plan.role[port.node] {
                _ if port.direction == Direction::Input => plan.role[port.node] = Role::Input,
                Role::Wire if is_logic && !has_other_name => {
                    plan.role[port.node] = Role::Output(place as u32)
                }
                _ => {}
            }
        }
        plan.wire_count = plan.role.values().filter(|&&role| role == Role::Wire).count();
        plan
    }

    fn give_wire(&mut self, node: Node) {
        if self.role[node] == Role::Inline {
            self.role[node] = Role::Wire;
        }
    }

    /// Verilog can select bits only from a name. A slice of a name serves as well.
    fn make_addressable(&mut self, module: &Module, node: Node) {
        if !matches!(module.op(node), Op::Slice(_) | Op::Const(_))
            && !self.inverts_name(module, node)
        {
            self.give_wire(node);
        }
    }

    /// Whether a node is `~name` or `~name[…]`, which is as short as a name of its own would be.
    fn inverts_name(&self, module: &Module, node: Node) -> bool {
        let is_name = |node: Node| self.role[node] != Role::Inline;
        let (Op::Not, &[operand]) = (module.op(node), module.operands(node)) else { return false };
        is_name(operand)
            || matches!(module.op(operand), Op::Slice(_)) && is_name(module.operands(operand)[0])
    }

    /// Whether a node is a name, or some bits of one, beside a short constant: `{1'b0, name}`.
    fn pads_name(&self, module: &Module, node: Node) -> bool {
        let is_padding =
            |part: Node| module.constant(part).is_some_and(|value| value.significant_bits() <= 8);
        let is_short =
            |part: Node| self.role[part] != Role::Inline || matches!(module.op(part), Op::Slice(_));
        let &[high, low] = module.operands(node) else { return false };
        is_padding(high) && is_short(low) || is_short(high) && is_padding(low)
    }

    fn first_role(&self, module: &Module, node: Node, uses: u32) -> Role {
        let needs_wire = match module.op(node) {
            Op::Input(_) => return Role::Input,
            Op::Register(_) | Op::InstanceOutput(..) => true,
            Op::Const(_) => {
                let is_long = |value: &crate::Bits| value.significant_bits() > INLINE_CONSTANT_BITS;
                uses > 1 && module.constant(node).is_some_and(is_long)
            }
            _ if module.label(node).is_kept() => true,
            Op::Slice(_) => uses > INLINE_SLICE_USES,
            _ if self.inverts_name(module, node) => uses > INLINE_SLICE_USES,
            _ if module.label(node).is_given() => true,
            Op::Concat if self.pads_name(module, node) => false,
            Op::UDiv | Op::URem | Op::Select | Op::MemoryRead(_) => true,
            _ => uses > 1 || is_signed_form(module, node),
        };
        if needs_wire { Role::Wire } else { Role::Inline }
    }

    /// Gives names to the operands that a node's text selects from or repeats.
    fn provide_operands(&mut self, module: &Module, node: Node) {
        let operands = module.operands(node);
        match module.op(node) {
            Op::Slice(_) if self.inverts_name(module, operands[0]) => {}
            Op::Slice(_) => self.give_wire(operands[0]),
            Op::SignExtend if module.width(operands[0]) > 1 => {
                self.make_addressable(module, operands[0])
            }
            Op::Lookup(id) if module.table(id).entries.len() > INLINE_TABLE_ENTRIES => {}
            Op::Lookup(_) | Op::MemoryRead(_) => self.make_addressable(module, operands[0]),
            Op::Select => {
                self.make_addressable(module, operands[0]);
                self.make_addressable(module, operands[operands.len() - 1]);
            }
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => {
                operands.iter().for_each(|&operand| self.make_addressable(module, operand));
            }
            _ => {}
        }
    }

    fn provide_for_state(&mut self, module: &Module) {
        for register in module.registers.values() {
            if self.role[register.output] != Role::Dead {
                self.give_wire(register.clock);
                register.reset.iter().for_each(|reset| self.give_wire(reset.signal));
            }
        }
        for write in module.memories.values().flat_map(|memory| &memory.writes) {
            self.give_wire(write.clock);
            self.make_addressable(module, write.address);
        }
    }

    fn provide_for_checks(&mut self, module: &Module) {
        for check in &module.checks {
            let task = module.task(check);
            check.clock().into_iter().for_each(|clock| self.give_wire(clock));
            // An `always @*` that reads only constants would never run.
            if module.constant(check.fires).is_some()
                && task.is_none_or(|task| task.timing == Timing::Combinational)
            {
                self.give_wire(check.fires);
            }
            for (at, piece) in check.message.iter().enumerate() {
                let (&Piece::Value(node, _), Some(task)) = (piece, task) else { continue };
                let is_selected = matches!(check.message.get(at + 1), Some(Piece::Text(after)) if after.starts_with('['));
                match &task.action {
                    Action::Attributes(text) => {
                        self.give_wire(node);
                        let all = self.attributes.entry(node).or_default();
                        all.extend([if all.is_empty() { "" } else { ", " }, text]);
                    }
                    Action::Verbatim(_) | Action::Property(_) if is_selected => {
                        self.give_wire(node)
                    }
                    Action::Verbatim(_) => self.make_addressable(module, node),
                    _ => {}
                }
            }
        }
    }

    /// Cuts expressions that have grown too long, at their largest operand.
    fn limit_statements(&mut self, module: &Module) {
        // In halves of an operator, so that wiring counts for something and depth is bounded.
        let mut size: SecondaryMap<Node, u32> = SecondaryMap::new();
        size.resize(module.node_count());
        for node in module.nodes() {
            let (op, operands) = (module.op(node), module.operands(node));
            if self.role[node] == Role::Dead
                || operands.is_empty()
                || matches!(op, Op::Slice(_))
                || self.inverts_name(module, node)
            {
                continue;
            }
            let mut total = if op.is_wiring() || op == Op::Not { 1 } else { 2 };
            if operands.len() > INLINE_PARTS {
                // A long list reads well if each item is short.
                operands
                    .iter()
                    .filter(|&&operand| size[operand] > 4)
                    .for_each(|&operand| self.give_wire(operand));
                total = 2 * STATEMENT_OPS;
            } else {
                total += operands.iter().map(|&operand| size[operand]).sum::<u32>();
                while let Some(&largest) = operands
                    .iter()
                    .max_by_key(|&&operand| size[operand])
                    .filter(|_| total > 2 * STATEMENT_OPS)
                {
                    total -= std::mem::take(&mut size[largest]);
                    self.give_wire(largest);
                }
            }
            if self.role[node] == Role::Inline {
                size[node] = total;
            }
        }
    }
}

/// Marks the live logic that no output, register, memory or instance reads.
fn check_logic(module: &Module, uses: &SecondaryMap<Node, u32>) -> SecondaryMap<Node, bool> {
    let mut marks = SecondaryMap::new();
    if module.checks.is_empty() {
        return marks;
    }
    let mut other_uses = uses.clone();
    let unseen = module
        .checks
        .iter()
        .filter(|check| module.task(check).is_none_or(|task| task.is_for_simulation()));
    unseen.flat_map(|check| check.reads()).for_each(|node| other_uses[node] -= 1);
    for node in module.nodes().rev().filter(|&node| uses[node] > 0) {
        if other_uses[node] == 0 {
            marks[node] = !matches!(module.op(node), Op::Register(_) | Op::InstanceOutput(..));
            module.operands(node).iter().for_each(|&operand| other_uses[operand] -= 1);
        }
    }
    marks
}
