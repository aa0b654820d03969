//! Tuples and arrays, as trees whose leaves are nodes.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{Lowering, Value};
use crate::frontend::xls::types::{Kind, Type};
use crate::ir::{Builder, CheckKind, Node, Notation, Piece};
use crate::limits::with_stack;
use crate::source::Result;

impl Lowering<'_> {
    /// The value whose bits are those of `packed` from `low` up.
    pub(super) fn unpack(&mut self, packed: Node, low: u32, of_type: Type) -> Value {
        let types = &self.package.types;
        let (kind, width) = (types.kind(of_type), types.width(of_type));
        if let Kind::Bits(_) = kind {
            return Value::Bits(self.builder.slice(packed, low, width));
        }
        let mut before = 0;
        let elements = types.elements(of_type).map(|element| {
            let own = types.width(element);
            let offset = if let Kind::Tuple(_) = kind { width - before - own } else { before };
            before += own;
            self.unpack(packed, low + offset, element)
        });
        Value::Aggregate(with_stack(|| elements.collect()))
    }

    /// All bits of a value: a tuple's first member is highest, and an array's first element lowest.
    pub(super) fn pack(&mut self, value: &Value, of_type: Type) -> Node {
        if let Value::Bits(node) = value {
            return *node;
        }
        let mut leaves = Vec::new();
        self.leaves_from_top(&mut leaves, value, of_type);
        self.builder.concat(&leaves)
    }

    fn leaves_from_top(&self, out: &mut Vec<Node>, value: &Value, of_type: Type) {
        let elements = value.elements().iter();
        match self.package.types.kind(of_type) {
            Kind::Bits(_) => out.push(value.node()),
            Kind::Token => {}
            Kind::Tuple(members) => with_stack(|| {
                elements
                    .zip(&**members)
                    .for_each(|(member, &of_type)| self.leaves_from_top(out, member, of_type))
            }),
            Kind::Array(of_type, _) => with_stack(|| {
                elements.rev().for_each(|element| self.leaves_from_top(out, element, *of_type))
            }),
        }
    }

    pub(super) fn literal(&mut self, first: u32, of_type: Type) -> Value {
        if let Some(known) = self.tables.get(&(first, of_type)) {
            return known.clone();
        }
        let value = self.constants(&mut (first as usize), of_type);
        if let Value::Aggregate(_) = value {
            self.tables.insert((first, of_type), value.clone());
        }
        value
    }

    fn constants(&mut self, next_leaf: &mut usize, of_type: Type) -> Value {
        let package = self.package;
        if let Kind::Bits(_) = package.types.kind(of_type) {
            *next_leaf += 1;
            return Value::Bits(self.builder.constant(package.leaves[*next_leaf - 1].clone()));
        }
        let elements =
            package.types.elements(of_type).map(|element| self.constants(next_leaf, element));
        Value::Aggregate(with_stack(|| elements.collect()))
    }

    pub(super) fn aggregate<'v>(
        &mut self,
        elements: impl Iterator<Item = &'v Value>,
    ) -> Result<Value> {
        let elements: Rc<[Value]> = elements.cloned().collect();
        self.afford(elements.len() as u64 / 4)?;
        Ok(Value::Aggregate(elements))
    }

    /// Combines values of one type, by giving `combine` their nodes for each leaf in turn.
    pub(super) fn by_leaf(
        &mut self,
        values: &[&Value],
        combine: &dyn Fn(&mut Builder, &[Node]) -> Node,
    ) -> Result<Value> {
        self.afford(1 + values.len() as u64 / 8)?;
        let Value::Aggregate(first) = values[0] else {
            let nodes: SmallVec<[Node; 4]> = values.iter().map(|value| value.node()).collect();
            return Ok(Value::Bits(combine(&mut self.builder, &nodes)));
        };
        let elements = (0..first.len()).map(|place| {
            let column: SmallVec<[&Value; 4]> =
                values.iter().map(|value| &value.elements()[place]).collect();
            self.by_leaf(&column, combine)
        });
        Ok(Value::Aggregate(with_stack(|| elements.collect::<Result<_>>())?))
    }

    /// The nodes of an access's indices. One that is promised to be in bounds loses its spare bits.
    pub(super) fn indices(
        &mut self,
        mut array: &Value,
        indices: &[&Value],
        in_bounds: bool,
    ) -> SmallVec<[Node; 4]> {
        let mut nodes: SmallVec<[Node; 4]> = indices.iter().map(|index| index.node()).collect();
        for index in nodes.iter_mut().filter(|_| in_bounds) {
            let count = array.elements().len() as u64;
            let is_inside = self.builder.is_below(*index, count);
            let is_outside = self.builder.not(is_inside);
            let message = vec![
                Piece::Text("index ".to_owned()),
                Piece::Value(*index, Notation::Unsigned),
                Piece::Text(format!(
                    " is assumed to be in bounds, but the array has {count} elements"
                )),
            ];
            self.add_check(CheckKind::Undefined, is_outside, "", message);
            let needed = count.next_power_of_two().ilog2().min(self.builder.width(*index));
            *index = self.builder.slice(*index, 0, needed);
            array = &array.elements()[0];
        }
        nodes
    }

    /// The element at some indices, each of which is clamped to its dimension.
    pub(super) fn element(&mut self, array: &Value, indices: &[Node]) -> Result<Value> {
        let [index, inner @ ..] = indices else { return Ok(array.clone()) };
        let mut reachable = array.elements();
        if let Some(known) = self.builder.as_constant(*index) {
            reachable = &reachable[known.clamped(reachable.len() as u32 - 1) as usize..][..1];
        }
        let cases = with_stack(|| {
            reachable.iter().map(|case| self.element(case, inner)).collect::<Result<Vec<_>>>()
        })?;
        self.choose(*index, &cases)
    }

    /// `cases[index]`, or the last case past the end.
    fn choose(&mut self, index: Node, cases: &[Value]) -> Result<Value> {
        match self.builder.as_constant(index) {
            Some(known) => Ok(cases[known.clamped(cases.len() as u32 - 1) as usize].clone()),
            None => {
                self.by_leaf(&Vec::from_iter(cases), &|builder, cases| builder.select(index, cases))
            }
        }
    }

    /// `old` with `new` at some indices if `applies` is set. An index past the end changes nothing.
    pub(super) fn updated(
        &mut self,
        old: &Value,
        indices: &[Node],
        new: &Value,
        applies: Node,
    ) -> Result<Value> {
        let [index, inner @ ..] = indices else {
            return match self.builder.as_constant(applies) {
                Some(known) => Ok(if known.is_zero() { old } else { new }.clone()),
                None => self
                    .by_leaf(&[new, old], &|builder, pair| builder.mux(applies, pair[0], pair[1])),
            };
        };
        let mut elements = old.elements().to_vec();
        self.afford(elements.len() as u64 / 4)?;
        let count = elements.len() as u32;
        let known = self.builder.as_constant(*index).map(|known| known.clamped(count));
        for place in known.map_or(0..count, |known| known..count.min(known + 1)) {
            let is_here = self.builder.equals(*index, place.into());
            let applies = self.builder.and(applies, is_here);
            let element = &mut elements[place as usize];
            *element = with_stack(|| self.updated(element, inner, new, applies))?;
        }
        Ok(Value::Aggregate(elements.into()))
    }

    pub(super) fn array_slice(
        &mut self,
        array: &[Value],
        start: Node,
        count: usize,
    ) -> Result<Value> {
        self.afford(count as u64)?;
        let elements =
            (0..count).map(|offset| self.choose(start, &array[offset.min(array.len() - 1)..]));
        Ok(Value::Aggregate(elements.collect::<Result<_>>()?))
    }
}
