//! Indexing, updating and slicing arrays.

use smallvec::SmallVec;

use super::context::Lowering;
use super::value::Value;
use crate::frontend::xls::types::Type;
use crate::ir::{CheckKind, Node, Notation, Piece};
use crate::limits::with_stack;
use crate::source::Result;

/// A slice of up to this many elements has a selector for each. A longer one has a shifter.
const SELECTED_ELEMENTS: u32 = 2;

impl Lowering<'_> {
    /// The nodes of an access's indices. One that is promised to be in bounds loses its spare bits.
    pub(super) fn lower_indices(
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
            array = array.elements().get(0);
        }
        nodes
    }

    /// The element at some indices, each of which is clamped to its dimension.
    pub(super) fn index_array(&mut self, array: &Value, indices: &[Node]) -> Result<Value> {
        let [index, inner @ ..] = indices else { return Ok(array.clone()) };
        let elements = array.elements();
        if let Some(known) = self.builder.as_constant(*index) {
            let chosen = elements.get(known.clamped(elements.len() as u32 - 1) as usize);
            return with_stack(|| self.index_array(chosen, inner));
        }
        let cases = elements.iter().map(|case| self.index_array(case, inner));
        let cases: Vec<Value> = with_stack(|| cases.collect::<Result<_>>())?;
        self.choose(*index, &cases.iter().collect::<Vec<_>>())
    }

    /// `cases[index]`, or the last case past the end.
    fn choose(&mut self, index: Node, cases: &[&Value]) -> Result<Value> {
        self.combine_leaves(cases, true, &|builder, cases| builder.select(index, cases))
    }

    /// `old` with `new` at some indices if `applies` is set. An index past the end changes nothing.
    pub(super) fn update_array(
        &mut self,
        old: &Value,
        indices: &[Node],
        new: &Value,
        applies: Node,
    ) -> Result<Value> {
        let [index, inner @ ..] = indices else { return self.mux(applies, new, old) };
        let elements = old.elements();
        if let Some(known) = self.builder.as_constant(*index) {
            let place = known.clamped(elements.len() as u32) as usize;
            if place == elements.len() {
                return Ok(old.clone());
            }
            self.charge(elements.children.len() as u64 / 4)?;
            let element =
                with_stack(|| self.update_array(elements.get(place), inner, new, applies))?;
            return Ok(elements.with_element(place, element));
        }
        let elements = (0..).zip(elements.iter()).map(|(place, element)| {
            let is_here = self.builder.equals(*index, place);
            let applies = self.builder.and(applies, is_here);
            self.builder.check_size(self.limits)?;
            self.update_array(element, inner, new, applies)
        });
        with_stack(|| elements.collect())
    }

    /// `count` elements from `start` on. The last element stands for those past the end.
    pub(super) fn slice_array(
        &mut self,
        array: &Value,
        of_type: Type,
        start: Node,
        count: u32,
    ) -> Result<Value> {
        self.charge(count.into())?;
        let elements = array.elements();
        let last = elements.len() - 1;
        if let Some(known) = self.builder.as_constant(start) {
            let first = known.clamped(last as u32) as usize;
            return Ok((first..)
                .take(count as usize)
                .map(|at| elements.get(at.min(last)).clone())
                .collect());
        }
        if count <= SELECTED_ELEMENTS || self.package.types.holds_token(of_type) {
            let elements: Vec<&Value> = elements.iter().collect();
            return (0..count as usize)
                .map(|offset| self.choose(start, &elements[offset.min(last)..]))
                .collect();
        }
        self.shift_elements(array, of_type, start, count)
    }

    /// Slices an array with one multiplexer for each bit of `start`, from the highest down.
    fn shift_elements(
        &mut self,
        array: &Value,
        of_type: Type,
        start: Node,
        count: u32,
    ) -> Result<Value> {
        let types = &self.package.types;
        let length = array.elements().len() as u32;
        let Some(element) = types.elements(of_type).next() else {
            unreachable!("the array is not empty")
        };
        self.charge(types.size(of_type) + types.size(element) * u64::from(count))?;
        let (packed, width) = (self.pack(array, of_type), types.width(element));
        let builder = &mut self.builder;
        let levels = length.next_power_of_two().ilog2().min(builder.width(start));
        let reach = count + (1 << levels) - 1;
        let mut window = builder.slice(packed, 0, length.min(reach) * width);
        let last = builder.slice(packed, (length - 1) * width, width);
        let mut parts = vec![last; reach.saturating_sub(length) as usize];
        parts.push(window);
        window = builder.concat(&parts);
        let high_bits = builder.slice(start, levels, builder.width(start) - levels);
        let is_past_end = builder.any(high_bits);
        for level in (0..levels).rev() {
            let bit = builder.bit(start, level);
            let moves = builder.or(bit, is_past_end);
            let kept = builder.width(window) - (width << level);
            let [moved, unmoved] = [width << level, 0].map(|low| builder.slice(window, low, kept));
            window = builder.mux(moves, moved, unmoved);
        }
        Ok((0..count).map(|at| self.unpack(window, at * width, element)).collect())
    }
}
