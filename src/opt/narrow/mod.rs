//! Builds each op only for the bits that are wanted and can vary.
//!
//! [`plan`] finds those bits. The ones above them are zeros or copies of the sign, so a user that
//! asks for them gets wiring.

mod compare;
mod divide;
mod plan;

use std::sync::Arc;

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use super::OptLevel;
use super::selects::build_standard_mux;
use super::structures::SourceNames;
use crate::ir::{KnownBits, Module, Node, Op, Rewriter, Table, known_bits};
use plan::{Plan, Window, plan};

struct Narrower<'a> {
    rewriter: Rewriter<'a>,
    module: &'a Module,
    known: &'a KnownBits<'a>,
    uses: SecondaryMap<Node, u32>,
    windows: Vec<Window>,
    /// The new node that holds the bits of each old node's window.
    cores: SecondaryMap<Node, PackedOption<Node>>,
    level: OptLevel,
    names: SourceNames<'a>,
}

pub(super) fn narrow_ops(module: &Module, level: OptLevel) -> Module {
    let (known, uses) = (known_bits(module), module.use_counts());
    let Plan { windows, roots } = plan(module, &known, &uses);
    let mut narrower = Narrower {
        rewriter: Rewriter::new(module),
        module,
        known: &known,
        uses,
        windows,
        cores: module.side_table(None.into()),
        level,
        names: SourceNames::new(module),
    };
    for node in module.nodes() {
        let Window { low, high, .. } = narrower.windows[node.index()];
        if low < high {
            narrower.rewriter.enter(node);
            let core = narrower.core(node, low, high);
            narrower.cores[node] = core.into();
            narrower.rewriter.builder.set_label(core, module.label(node));
        }
    }
    for root in roots {
        narrower.rewriter.enter(root);
        let whole = narrower.bits(root, 0, module.width(root));
        narrower.rewriter.set_unnamed(root, whole);
    }
    narrower.rewriter.finish()
}

impl Narrower<'_> {
    /// The bits `low..high` of an old node, which the plan has provided for.
    fn bits(&mut self, node: Node, low: u32, high: u32) -> Node {
        let (window, builder) = (self.windows[node.index()], &mut self.rewriter.builder);
        if let Some(value) = self.module.constant(node) {
            return builder.constant(value.slice(low, high - low));
        }
        let Some(core) = self.cores[node].expand() else {
            let value = self.known.constant(node, high).unwrap_or_else(|| self.known.bits(node).1);
            return builder.constant(value.slice(low, high - low));
        };
        let from = low.min(window.high - u32::from(window.is_signed));
        let kept = builder.slice(core, from - window.low, high.min(window.high) - from);
        builder.resize(kept, high - low, window.is_signed)
    }

    /// An index or an amount, without its leading zeros.
    fn unsigned(&mut self, node: Node) -> Node {
        self.bits(node, 0, self.known.width_as(node, false).max(1))
    }

    fn core(&mut self, node: Node, low: u32, high: u32) -> Node {
        let (module, width) = (self.module, high - low);
        let (op, operands) = (module.op(node), module.operands(node));
        let whole = match op {
            Op::Slice(base) => return self.bits(operands[0], base + low, base + high),
            Op::SignExtend => {
                let (from, to) = plan::before_extension(module.width(operands[0]), low, high);
                let kept = self.bits(operands[0], from, to);
                return self.rewriter.builder.sign_extend(kept, width);
            }
            Op::Concat => {
                let mut parts = SmallVec::<[Node; 8]>::new();
                for (part, low, high) in plan::parts(module, node, low, high) {
                    parts.push(self.bits(part, low, high));
                }
                return self.rewriter.builder.concat(&parts);
            }
            Op::Not | Op::And | Op::Or | Op::Xor | Op::Mux | Op::Select => {
                return self.build_bitwise(node, low, high);
            }
            Op::Lookup(id) => {
                let (index, mut table) = (self.unsigned(operands[0]), Arc::clone(module.table(id)));
                if width < module.width(node) && table.entries.len() <= plan::TABLE_ENTRIES {
                    table = Arc::new(Table {
                        entries: table
                            .entries
                            .iter()
                            .map(|entry| entry.slice(low, width))
                            .collect(),
                    });
                    return self.rewriter.builder.lookup(table, index);
                }
                self.rewriter.builder.lookup(table, index)
            }
            Op::Add | Op::Sub | Op::Neg | Op::Mul => {
                let left = self.bits(operands[0], 0, high);
                match operands.get(1).map(|&right| self.bits(right, 0, high)) {
                    Some(right) => self.arithmetic(op, high, &[left, right]),
                    None => self.arithmetic(op, high, &[left]),
                }
            }
            Op::Shl | Op::Shr | Op::Sra => {
                let (op, bits) = plan::shift(module, self.known, node, high);
                let (value, amount) = (self.bits(operands[0], 0, bits), self.unsigned(operands[1]));
                self.rewriter.builder.binary(op, value, amount)
            }
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => self.division(node, high),
            _ if op.is_comparison() => {
                let (op, bits) = plan::comparison(module, self.known, node);
                let [left, right] = [0, 1].map(|place| self.bits(operands[place], 0, bits));
                compare::compare(&mut self.rewriter.builder, op, left, right)
            }
            _ => {
                let operand = |&operand: &Node| {
                    self.bits(operand, 0, plan::operand_bits(module, self.known, op, operand))
                };
                let operands: SmallVec<[Node; 2]> = operands.iter().map(operand).collect();
                self.rewriter.copy_with(node, &operands)
            }
        };
        self.rewriter.builder.slice(whole, low, width)
    }

    /// The bits `low..high` of an op in which each bit reads the same bit of its data.
    fn build_bitwise(&mut self, node: Node, low: u32, high: u32) -> Node {
        let op = self.module.op(node);
        let mut operands = SmallVec::<[Node; 4]>::new();
        for &operand in self.module.operands(node) {
            let is_index = operands.is_empty() && matches!(op, Op::Mux | Op::Select);
            operands.push(if is_index {
                self.unsigned(operand)
            } else {
                self.bits(operand, low, high)
            });
        }
        let builder = &mut self.rewriter.builder;
        match (op, &operands[..]) {
            // Done here, this often spares the next pass a copy of the whole module.
            (Op::Mux, &[condition, set, clear])
                if self.level == OptLevel::O2 && self.uses[self.module.operands(node)[0]] == 1 =>
            {
                build_standard_mux(builder, [condition, set, clear])
            }
            _ => builder.build(op, high - low, &operands),
        }
    }

    fn arithmetic(&mut self, op: Op, width: u32, operands: &[Node]) -> Node {
        let builder = &mut self.rewriter.builder;
        let power = |node| {
            builder
                .as_constant(node)
                .filter(|value| value.count_ones() == 1)
                .map(|value| value.trailing_zeros())
        };
        match (op, operands) {
            // On one bit, a + b = a - b = a ^ b, and a * b = a & b.
            (Op::Add | Op::Sub, &[left, right]) if width == 1 => builder.xor(left, right),
            (Op::Mul, &[left, right]) if width == 1 => builder.and(left, right),
            // -{0, c} = {c, …, c}
            (Op::Neg, &[value]) if builder.module.extended_from(value, false) == 1 => {
                let bit = builder.bit(value, 0);
                builder.sign_extend(bit, width)
            }
            // x * 2^k = x << k
            (Op::Mul, &[left, right]) => match power(right) {
                Some(power) => builder.shift_by(Op::Shl, left, power),
                None => builder.mul(left, right),
            },
            _ => builder.build(op, width, operands),
        }
    }
}
