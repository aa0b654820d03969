//! The ops without state. An array or a struct is one vector, laid out as `hw.bitcast` lays it.

use std::sync::Arc;

use smallvec::SmallVec;

use super::body::Lowering;
use crate::arith::hwarith::{self, Predicate};
use crate::frontend::mlir::kind::{Gate, Kind};
use crate::frontend::mlir::syntax::{Operand, Operation};
use crate::ir::{Node, Op, Table};
use crate::num::Bits;
use crate::source::{Error, Result};

/// The place of `ceq` among the predicates of `comb.icmp`.
const FIRST_FOUR_STATE_PREDICATE: u32 = 10;

impl<'l, 'a> Lowering<'l, 'a> {
    /// Lowers an op whose results follow from its operands, which have been provided.
    pub(super) fn lower_stateless(&mut self, operation: &'l Operation<'a>) -> Result<()> {
        let (operands, results) = (self.module.operands(operation), operation.results());
        let mut nodes = SmallVec::<[Node; 4]>::new();
        operands
            .iter()
            .filter_map(|&operand| self.lowered(operand))
            .for_each(|node| nodes.push(node));
        let node = match operation.kind {
            Kind::Initial | Kind::StructExplode | Kind::Fifo | Kind::PlusArgument => {
                let nodes = self.several_results(operation, &nodes)?;
                self.define(operation, &nodes);
                return Ok(());
            }
            Kind::ReadVariable => self.read(operands[0])?,
            Kind::PartSelect => {
                let step = self.step(operation, operands[0].ty, self.module.values[results[0]].ty);
                self.select(nodes[0], &step)?
            }
            Kind::ClockGate | Kind::ClockDivider | Kind::HasBeenReset => {
                self.clock_circuit(operation, &nodes)?
            }
            Kind::Compare if operation.number >= FIRST_FOUR_STATE_PREDICATE => {
                self.four_state_comparison(operation, &nodes)?
            }
            _ => self.logic(operation, &nodes),
        };
        self.define(operation, &[node]);
        Ok(())
    }

    fn several_results(&mut self, operation: &Operation, nodes: &[Node]) -> Result<Vec<Node>> {
        let widths =
            operation.results().iter().map(|&value| self.types.width(self.module.values[value].ty));
        let builder = &mut self.builder;
        Ok(match operation.kind {
            Kind::Fifo => return self.fifo(operation, nodes),
            Kind::PlusArgument => {
                self.output.drop_one("plusargs, which read as not given", operation.span);
                widths.map(|width| builder.zeros(width)).collect()
            }
            Kind::StructExplode => {
                let mut low = builder.width(nodes[0]);
                let field = |width| {
                    low -= width;
                    builder.slice(nodes[0], low, width)
                };
                widths.map(field).collect()
            }
            _ => nodes.to_vec(),
        })
    }

    fn is_unknown(&self, operand: Operand) -> bool {
        self.module
            .definition(operand.value)
            .is_some_and(|found| matches!(found.kind, Kind::Unknown))
    }

    /// `===`, `==?` and their inverses. They differ from `==` only beside an X, which no value is.
    fn four_state_comparison(&mut self, operation: &Operation, nodes: &[Node]) -> Result<Node> {
        let operands = self.module.operands(operation);
        let has_unknown_part = |&operand: &Operand| {
            let concat =
                self.module.definition(operand.value).filter(|found| found.kind == Kind::Concat);
            concat.is_some_and(|concat| {
                self.module.operands(concat).iter().any(|&part| self.is_unknown(part))
            })
        };
        if operands.iter().any(has_unknown_part) {
            return Err(Error::at(
                operation.span,
                "a comparison with a value that is partly X is not supported",
            ));
        }
        let (is_wild, is_inverse) =
            (operation.number >= FIRST_FOUR_STATE_PREDICATE + 2, operation.number % 2 == 1);
        let is_equal = match (self.is_unknown(operands[0]), self.is_unknown(operands[1])) {
            (false, false) => return Ok(self.logic(operation, nodes)),
            (left, right) => right && (left || is_wild),
        };
        Ok(self.builder.literal(1, (is_equal != is_inverse).into()))
    }

    fn logic(&mut self, operation: &Operation, nodes: &[Node]) -> Node {
        let operands = self.module.operands(operation);
        let width = self.width(operation.results()[0]);
        // An X on one arm of a multiplexer may as well be the other arm.
        if matches!(operation.kind, Kind::Mux)
            && let Some(arm) = (1..3).find(|&arm| self.is_unknown(operands[arm]))
        {
            return nodes[3 - arm];
        }
        let builder = &mut self.builder;
        let number = |builder: &_, at: usize| {
            let signed = operands[at].ty.as_number().is_some_and(|ty| ty.is_signed());
            hwarith::Value::new(builder, nodes[at], signed)
        };
        match operation.kind {
            _ if width == 0 => builder.zeros(0),
            Kind::Variadic(op) => builder.tree(op.into(), nodes).unwrap_or(nodes[0]),
            Kind::Binary(op) => builder.binary(op.into(), nodes[0], nodes[1]),
            Kind::Compare => {
                let op = match operation.number {
                    2 | 4 => Op::Slt,
                    3 | 5 => Op::Sle,
                    6 | 8 => Op::Ult,
                    7 | 9 => Op::Ule,
                    equality => [Op::Eq, Op::Ne][equality as usize % 2],
                };
                let greater = usize::from(matches!(operation.number, 4 | 5 | 8 | 9));
                builder.binary(op, nodes[greater], nodes[1 - greater])
            }
            Kind::Mux | Kind::ClockMux => builder.mux(nodes[0], nodes[1], nodes[2]),
            Kind::Concat | Kind::ArrayCreate | Kind::ArrayConcat | Kind::StructCreate => {
                builder.concat(nodes)
            }
            Kind::Extract => builder.slice(nodes[0], operation.number, width),
            Kind::Replicate => match builder.width(nodes[0]) {
                1 => builder.sign_extend(nodes[0], width),
                part => builder.concat(&vec![nodes[0]; (width / part) as usize]),
            },
            Kind::Parity => builder.unary(Op::ReduceXor, nodes[0]),
            Kind::Reverse => {
                let bits: Vec<Node> = (0..width).map(|bit| builder.bit(nodes[0], bit)).collect();
                builder.concat(&bits)
            }
            Kind::TruthTable => {
                let bits = operation
                    .bits()
                    .into_iter()
                    .flat_map(|table| (0..table.width()).map(|at| table.bit(at)));
                let index = builder.concat(nodes);
                builder
                    .lookup(Arc::new(Table { entries: bits.map(Bits::from_bool).collect() }), index)
            }
            Kind::Arith(operator) => {
                let (left, right) = (number(builder, 0), number(builder, 1));
                hwarith::exact(builder, operator, left, right).node()
            }
            Kind::ArithCast => {
                let value = number(builder, 0);
                hwarith::cast(builder, value, hwarith::Type::unsigned(width)).node()
            }
            Kind::ArithCompare => {
                use Predicate::{Eq, Ge, Gt, Le, Lt, Ne};
                let predicate = [Eq, Ne, Lt, Ge, Le, Gt][operation.number as usize];
                let (left, right) = (number(builder, 0), number(builder, 1));
                hwarith::icmp(builder, predicate, left, right).node()
            }
            Kind::EnumCompare => builder.binary(Op::Eq, nodes[0], nodes[1]),
            Kind::UnionCreate | Kind::UnionExtract => {
                let result = self.module.values[operation.results()[0]].ty;
                let union =
                    if operation.kind == Kind::UnionCreate { result } else { operands[0].ty };
                let member = &self.types.members(union)[operation.number as usize];
                let low = self.types.width(union) - member.offset - self.types.width(member.ty);
                if operation.kind == Kind::UnionExtract {
                    return builder.slice(nodes[0], low, width);
                }
                let padding = builder.zeros(width);
                builder.replace_bits(padding, low, nodes[0])
            }
            Kind::Inverting(gate) => self.inverting_gate(gate, operation, nodes),
            Kind::Constant
            | Kind::ArithConstant
            | Kind::AggregateConstant
            | Kind::Literal
            | Kind::Unknown => {
                builder.constant(operation.bits().cloned().unwrap_or_else(|| Bits::zero(width)))
            }
            Kind::InvertClock => builder.not(nodes[0]),
            Kind::ArrayGet | Kind::ArraySlice => self.elements(operands[0], nodes[1], width),
            Kind::ArrayInject => self.inject(nodes[0], nodes[1], nodes[2]),
            Kind::StructExtract | Kind::StructInject => {
                let fields = self.types.fields(operands[0].ty).unwrap_or_default();
                let below = &fields[operation.number as usize + 1..];
                builder.charge(below.len() as u64 / 16);
                let low = below.iter().map(|field| self.types.width(field.1)).sum();
                match *nodes {
                    [whole, field] => builder.replace_bits(whole, low, field),
                    _ => builder.slice(nodes[0], low, width),
                }
            }
            _ => nodes[0],
        }
    }

    fn inverting_gate(&mut self, gate: Gate, operation: &Operation, nodes: &[Node]) -> Node {
        let (builder, flags) = (&mut self.builder, operation.list("inverted"));
        let input = |(at, &node): (usize, &Node)| {
            if flags.get(at).and_then(|flag| flag.index()) == Some(1) {
                builder.not(node)
            } else {
                node
            }
        };
        let inputs: Vec<Node> = nodes.iter().enumerate().map(input).collect();
        if gate == Gate::Majority {
            let (both, either) =
                (builder.and(inputs[0], inputs[1]), builder.binary(Op::Or, inputs[0], inputs[1]));
            let with_third = builder.and(either, inputs[2]);
            return builder.binary(Op::Or, both, with_third);
        }
        builder.tree(if gate == Gate::And { Op::And } else { Op::Xor }, &inputs).unwrap_or(nodes[0])
    }

    /// `width` bits of an array, from the element at `index` up. Past the end they may be anything.
    fn elements(&mut self, array: Operand, index: Node, width: u32) -> Node {
        let (mut whole, builder) = (self.node(array), &mut self.builder);
        let step = self.types.array(array.ty).map_or(0, |(element, _)| self.types.width(element));
        let Some(last) = builder.width(whole).checked_sub(width).map(|spare| spare / step) else {
            return builder.zeros(width);
        };
        if let Some(known) = builder.as_constant(index) {
            return builder.slice(whole, known.clamped(last) * step, width);
        }
        if width == step {
            let cases: Vec<Node> =
                (0..=last).map(|at| builder.slice(whole, at * step, width)).collect();
            return builder.select(index, &cases);
        }
        for bit in (0..last.checked_ilog2().map_or(0, |top| top + 1)).rev() {
            let (is_set, moved) =
                (builder.bit(index, bit), builder.shift_by(Op::Shr, whole, step << bit));
            whole = builder.mux(is_set, moved, whole);
        }
        builder.slice(whole, 0, width)
    }

    fn inject(&mut self, array: Node, index: Node, value: Node) -> Node {
        let builder = &mut self.builder;
        let step = builder.width(value);
        let count = builder.width(array) / step;
        if let Some(at) = builder.as_constant(index).map(|known| known.clamped(count)) {
            return if at < count { builder.replace_bits(array, at * step, value) } else { array };
        }
        let element = |at: u32| {
            let (is_chosen, old) =
                (builder.equals(index, at.into()), builder.slice(array, at * step, step));
            builder.mux(is_chosen, value, old)
        };
        let elements: Vec<Node> = (0..count).rev().map(element).collect();
        builder.concat(&elements)
    }
}
