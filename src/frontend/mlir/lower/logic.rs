//! The ops without state. An array or a struct is one vector, laid out as `hw.bitcast` lays it.

use std::sync::Arc;

use smallvec::SmallVec;

use super::body::Lowering;
use crate::arith::hwarith::{self, Predicate};
use crate::frontend::mlir::kind::Kind;
use crate::frontend::mlir::syntax::{Operand, Operation};
use crate::ir::{Node, Op, Table};
use crate::num::Bits;
use crate::source::Result;

impl Lowering<'_, '_> {
    pub(super) fn operation(&mut self, place: u32) -> Result<()> {
        let operation = &self.module.operations[place as usize];
        match operation.kind {
            Kind::Output | Kind::FirWrite | Kind::Write => {}
            Kind::FirMemory | Kind::HighLevelMemory => self.memory(place),
            kind if kind.is_register() || kind.is_memory_port() => self.declare_state(place)?,
            Kind::Initial => self.define(operation, &Vec::from_iter(self.nodes_of(operation))),
            Kind::StructExplode => {
                let whole = self.node(self.module.operands(operation)[0]);
                let (mut low, results) =
                    (self.builder.width(whole), self.module.results(operation));
                let field = |&value| {
                    let width = self.width(value);
                    low -= width;
                    self.builder.slice(whole, low, width)
                };
                let fields = Vec::from_iter(results.iter().map(field));
                self.define(operation, &fields);
            }
            _ => {
                let node = self.logic(operation);
                self.define(operation, &[node]);
            }
        }
        Ok(())
    }

    fn logic(&mut self, operation: &Operation) -> Node {
        let nodes: SmallVec<[Node; 4]> = self.nodes_of(operation).collect();
        let operands = self.module.operands(operation);
        let width = self.width(self.module.results(operation)[0]);
        let builder = &mut self.builder;
        let number = |builder: &_, at: usize| {
            let signed = operands[at].ty.as_number().is_some_and(|ty| ty.is_signed());
            hwarith::Value::new(builder, nodes[at], signed)
        };
        match operation.kind {
            _ if width == 0 => builder.zeros(0),
            Kind::Variadic(op) => builder.tree(op, &nodes).unwrap_or(nodes[0]),
            Kind::Binary(op) => builder.binary(op, nodes[0], nodes[1]),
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
                builder.concat(&nodes)
            }
            Kind::Extract => builder.slice(nodes[0], operation.number, width),
            Kind::Replicate => match builder.width(nodes[0]) {
                1 => builder.sign_extend(nodes[0], width),
                part => builder.concat(&vec![nodes[0]; (width / part) as usize]),
            },
            Kind::Parity => builder.unary(Op::ReduceXor, nodes[0]),
            Kind::Reverse => {
                let bits = Vec::from_iter((0..width).map(|bit| builder.bit(nodes[0], bit)));
                builder.concat(&bits)
            }
            Kind::TruthTable => {
                let bits = operation
                    .bits()
                    .into_iter()
                    .flat_map(|it| (0..it.width()).map(|at| it.bit(at)));
                let index = builder.concat(&nodes);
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
            Kind::Constant | Kind::ArithConstant | Kind::AggregateConstant => {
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
            let cases = Vec::from_iter((0..=last).map(|at| builder.slice(whole, at * step, width)));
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
        let elements = Vec::from_iter((0..count).rev().map(element));
        builder.concat(&elements)
    }
}
