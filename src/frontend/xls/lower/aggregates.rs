//! Tuples and arrays, as trees whose leaves are nodes.

use std::rc::Rc;

use itertools::Itertools;
use smallvec::SmallVec;

use super::context::Lowering;
use super::value::Value;
use crate::frontend::xls::types::{Kind, Type};
use crate::ir::{Builder, Node};
use crate::limits::with_stack;
use crate::num::Bits;
use crate::source::Result;

impl Lowering<'_> {
    /// The value whose bits are those of `packed` from `low` up.
    pub(super) fn unpack(&mut self, packed: Node, low: u32, of_type: Type) -> Value {
        let types = &self.package.types;
        let (kind, width) = (types.kind(of_type), types.width(of_type));
        match kind {
            Kind::Bits(_) => return Value::Bits(self.builder.slice(packed, low, width)),
            Kind::Token => return Value::Token(None),
            Kind::Tuple(_) | Kind::Array(..) => {}
        }
        let mut before = 0;
        let elements = types.elements(of_type).map(|element| {
            let own = types.width(element);
            let offset = if let Kind::Tuple(_) = kind { width - before - own } else { before };
            before += own;
            self.unpack(packed, low + offset, element)
        });
        with_stack(|| elements.collect())
    }

    /// All bits of a value: a tuple's first member is highest, and an array's first element lowest.
    pub(super) fn pack(&mut self, value: &Value, of_type: Type) -> Node {
        if let Value::Bits(node) = value {
            return *node;
        }
        let mut leaves = Vec::new();
        self.collect_leaves(&mut leaves, value, of_type);
        self.builder.concat(&leaves)
    }

    /// Adds the leaves of a value to `out`, from its highest bits down.
    fn collect_leaves(&self, out: &mut Vec<Node>, value: &Value, of_type: Type) {
        let elements = || value.elements().iter();
        match self.package.types.kind(of_type) {
            Kind::Bits(_) => out.push(value.node()),
            Kind::Token => {}
            Kind::Tuple(members) => with_stack(|| {
                elements()
                    .zip(&**members)
                    .for_each(|(member, &of_type)| self.collect_leaves(out, member, of_type))
            }),
            Kind::Array(of_type, _) => with_stack(|| {
                elements().rev().for_each(|element| self.collect_leaves(out, element, *of_type))
            }),
        }
    }

    /// The literal that starts at the leaf `first`.
    pub(super) fn lower_literal(&mut self, first: u32, of_type: Type) -> Value {
        if let Some(known) = self.tables.get(&(first, of_type)) {
            return known.clone();
        }
        let value = self.lower_leaves(&mut (first as usize), of_type);
        if let Value::Aggregate(_) = value {
            self.tables.insert((first, of_type), value.clone());
        }
        value
    }

    fn lower_leaves(&mut self, next_leaf: &mut usize, of_type: Type) -> Value {
        let package = self.package;
        if let Kind::Bits(_) = package.types.kind(of_type) {
            *next_leaf += 1;
            return Value::Bits(self.builder.constant(package.leaves[*next_leaf - 1].clone()));
        }
        if *package.types.kind(of_type) == Kind::Token {
            return Value::Token(None);
        }
        let elements =
            package.types.elements(of_type).map(|element| self.lower_leaves(next_leaf, element));
        with_stack(|| elements.collect())
    }

    /// All bits of the literal that starts at a leaf.
    pub(super) fn literal_bits(&mut self, first: u32, of_type: Type) -> Bits {
        let value = self.lower_literal(first, of_type);
        let packed = self.pack(&value, of_type);
        self.builder.as_constant(packed).expect("constants join to a constant").clone()
    }

    pub(super) fn build_aggregate<'v>(
        &mut self,
        elements: impl Iterator<Item = &'v Value>,
    ) -> Result<Value> {
        let aggregate: Value = elements.cloned().collect();
        self.charge(aggregate.elements().len() as u64 / 4).map(|()| aggregate)
    }

    pub(super) fn mux(&mut self, condition: Node, set: &Value, clear: &Value) -> Result<Value> {
        match self.builder.as_constant(condition) {
            Some(known) => Ok(if known.is_zero() { clear } else { set }.clone()),
            None => self.combine_leaves(&[set, clear], true, &|builder, pair| {
                builder.mux(condition, pair[0], pair[1])
            }),
        }
    }

    /// Combines values of one type, by giving `combine` their nodes for each leaf in turn. If it
    /// always `picks_one` of them, the parts that they all share are not visited.
    pub(super) fn combine_leaves(
        &mut self,
        values: &[&Value],
        picks_one: bool,
        combine: &dyn Fn(&mut Builder, &[Node]) -> Node,
    ) -> Result<Value> {
        self.charge(1 + values.len() as u64 / 4)?;
        let first = match values[0] {
            Value::Aggregate(first) => first,
            Value::Token(_) => return Ok(self.join_tokens(values, 0)),
            Value::Bits(_) => {
                let nodes: SmallVec<[Node; 4]> = values.iter().map(|value| value.node()).collect();
                return Ok(Value::Bits(combine(&mut self.builder, &nodes)));
            }
        };
        if picks_one
            && values.iter().map(|value| Rc::as_ptr(&value.elements().children)).all_equal()
        {
            return Ok(values[0].clone());
        }
        let children = (0..first.children.len()).map(|place| {
            let column: SmallVec<[&Value; 4]> =
                values.iter().map(|value| &value.elements().children[place]).collect();
            self.combine_leaves(&column, picks_one, combine)
        });
        Ok(first.with_children(with_stack(|| children.collect::<Result<_>>())?))
    }
}
