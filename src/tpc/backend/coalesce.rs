//! Decides which values share a register, and which lie side by side in a pair or a quad.
//!
//! Values join groups of one, two or four registers. An operand that names several values, or
//! that is updated in place, forces a join; where live ranges forbid it, a copy is added. Then
//! each remaining copy joins its two sides if it can, those in the deepest loops first.

use std::cmp::Reverse;

use cranelift_entity::SecondaryMap;
use smallvec::{SmallVec, smallvec};

use crate::tpc::ir::flow::{self, Ranges};
use crate::tpc::ir::{Arg, Class, Code, Op, Value, Values};

/// A register of a group.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Place {
    group: usize,
    offset: usize,
}

struct Group {
    /// Where register 0 went, if the group has joined another.
    joined: Option<Place>,
    registers: SmallVec<[Ranges; 1]>,
    is_fixed: bool,
}

struct Coalescer<'c> {
    code: &'c mut Code,
    groups: Vec<Group>,
    homes: SecondaryMap<Value, usize>,
}

/// Afterwards the two sides of each update are the same, and tuples are groups of [`Code`].
pub(super) fn coalesce(code: &mut Code) {
    let mut live = flow::live_ranges(&code.ops);
    let depths = flow::loop_depths(&code.ops);
    let ops = code.take_ops();
    let values: Vec<Value> = code.data.keys().collect();
    let mut this = Coalescer { code, groups: Vec::new(), homes: SecondaryMap::new() };
    for value in values {
        this.add(value, std::mem::take(&mut live[value]));
    }
    let mut copies: Vec<_> =
        ops.iter().zip(depths).filter_map(|(op, depth)| Some((op.as_copy()?, depth))).collect();
    copies.sort_by_key(|&(_, depth)| Reverse(depth));
    for (index, op) in ops.into_iter().enumerate() {
        this.constrain(index, op);
    }
    for ((dest, source), _) in copies {
        let (dest, source) = (this.place(dest), this.place(source));
        this.join(dest, source);
    }
    this.rewrite();
}

impl Coalescer<'_> {
    fn add(&mut self, value: Value, ranges: Ranges) {
        self.homes[value] = self.groups.len();
        self.groups.push(Group {
            joined: None,
            registers: smallvec![ranges],
            is_fixed: self.code.is_fixed(value),
        });
    }

    fn new_temporary(&mut self, class: Class, range: std::ops::Range<u32>) -> Value {
        let value = self.code.new_value(class);
        self.add(value, Ranges::of(range));
        value
    }

    fn place(&mut self, value: Value) -> Place {
        let home = self.homes[value];
        let mut place = Place { group: home, offset: 0 };
        while let Some(next) = self.groups[place.group].joined {
            place = Place { group: next.group, offset: place.offset + next.offset };
        }
        if place.group != home {
            self.groups[home].joined = Some(place);
        }
        place
    }

    fn width(&self, place: Place) -> usize {
        self.groups[place.group].registers.len()
    }

    /// The group that would move, and where to, if two registers became one.
    fn plan_join(&self, one: Place, other: Place) -> Option<(usize, Place)> {
        // Of two equal widths the later group moves, which keeps chains of updates flat.
        let order = |place: Place| (self.width(place), Reverse(place.group));
        let (small, large) = if order(one) < order(other) { (one, other) } else { (other, one) };
        let shift = large
            .offset
            .checked_sub(small.offset)
            .filter(|shift| shift % self.width(small) == 0)?;
        let (moving, staying) = (&self.groups[small.group], &self.groups[large.group]);
        let clashes =
            moving.registers.iter().zip(&staying.registers[shift..]).any(|(a, b)| a.overlaps(b));
        let is_possible =
            small.group != large.group && !moving.is_fixed && !staying.is_fixed && !clashes;
        is_possible.then_some((small.group, Place { group: large.group, offset: shift }))
    }

    /// Makes two registers one if that is possible, and says whether they now are.
    fn join(&mut self, one: Place, other: Place) -> bool {
        let Some((moving, target)) = self.plan_join(one, other) else {
            return one == other;
        };
        self.groups[moving].joined = Some(target);
        for (offset, ranges) in
            std::mem::take(&mut self.groups[moving].registers).into_iter().enumerate()
        {
            self.groups[target.group].registers[target.offset + offset].absorb(ranges);
        }
        true
    }

    /// Emits the op, with the copies that its operands need.
    fn constrain(&mut self, index: usize, mut op: Op) {
        let (start, middle) = (flow::position_before(index), flow::position_of_writes(index));
        let (mut before, mut after) = (Vec::new(), Vec::new());
        let mut copy_in = |this: &mut Self, value: Value| {
            let class = this.code.class(value);
            let temporary = this.new_temporary(class, start..middle);
            before.push(Op::copy(class, temporary, value));
            temporary
        };
        let mut copy_out = |this: &mut Self, value: Value| {
            let class = this.code.class(value);
            let temporary = this.new_temporary(class, middle..middle + 2);
            after.push(Op::copy(class, value, temporary));
            temporary
        };
        for arg in &mut op.args {
            match arg {
                Arg::Read(values) => self.align(values, &mut copy_in),
                Arg::Write(values) => self.align(values, &mut copy_out),
                Arg::Update { new, old } => {
                    for value in old.iter_mut() {
                        let place = self.place(*value);
                        let group = &self.groups[place.group];
                        if group.is_fixed
                            || group.registers[place.offset]
                                .meeting(middle..middle + 2)
                                .next()
                                .is_some()
                        {
                            *value = copy_in(self, *value);
                        }
                    }
                    self.align(old, &mut copy_in);
                    for (new, &old) in new.iter_mut().zip(old.iter()) {
                        if !self.tie(*new, old) {
                            *new = copy_out(self, *new);
                            self.tie(*new, old);
                        }
                    }
                }
                Arg::Imm(_) | Arg::Word(_) => {}
            }
        }
        let span = op.span;
        self.code.ops.extend(before.into_iter().chain([op]).chain(after).map(|op| op.at(span)));
    }

    fn tie(&mut self, one: Value, other: Value) -> bool {
        let (one, other) = (self.place(one), self.place(other));
        self.join(one, other)
    }

    /// Puts the values side by side, replacing with a copy each that cannot be moved there.
    fn align(&mut self, values: &mut Values, copy: &mut impl FnMut(&mut Self, Value) -> Value) {
        if values.len() < 2 || self.align_in_place(values) {
            return;
        }
        let group = self.groups.len();
        self.groups.push(Group {
            joined: None,
            registers: smallvec![Ranges::default(); values.len()],
            is_fixed: false,
        });
        for offset in 0..values.len() {
            let (place, target) = (self.place(values[offset]), Place { group, offset });
            // A group may move in only if each of its registers is the operand's next value.
            let width = self.width(place);
            let is_whole = width < values.len()
                && place.offset == 0
                && offset % width == 0
                && (1..width).all(|step| {
                    self.place(values[offset + step]) == Place { offset: step, ..place }
                });
            if place != target && !(is_whole && self.join(place, target)) {
                values[offset] = copy(self, values[offset]);
                let place = self.place(values[offset]);
                self.join(place, target);
            }
        }
    }

    /// Tries to use a group that already holds one of the values at the right offset.
    fn align_in_place(&mut self, values: &[Value]) -> bool {
        let places: SmallVec<[Place; 4]> = values.iter().map(|&value| self.place(value)).collect();
        let is_anchor = |&(offset, &place): &(usize, &Place)| {
            self.width(place) >= values.len() && place.offset % values.len() == offset
        };
        let Some((anchor_offset, &anchor)) = places.iter().enumerate().find(is_anchor) else {
            return false;
        };
        let target = |offset: usize| Place {
            group: anchor.group,
            offset: anchor.offset - anchor_offset + offset,
        };
        let fits = places.iter().enumerate().all(|(offset, &place)| {
            let is_free = || self.width(place) == 1 && !places[..offset].contains(&place);
            place == target(offset) || is_free() && self.plan_join(place, target(offset)).is_some()
        });
        fits && places.iter().enumerate().all(|(offset, &place)| self.join(place, target(offset)))
    }

    /// Names each register of each group by one value, and drops the copies that do nothing.
    fn rewrite(mut self) {
        let mut names: Vec<Values> = vec![Values::new(); self.groups.len()];
        for mut op in self.code.take_ops() {
            op.rename(|value| {
                if self.code.is_fixed(value) {
                    return value;
                }
                let place = self.place(value);
                if names[place.group].is_empty() {
                    names[place.group] =
                        self.code.new_group(self.code.class(value), self.width(place) as u8);
                }
                names[place.group][place.offset]
            });
            if op.as_copy().is_none_or(|(dest, source)| dest != source) {
                self.code.ops.push(op);
            }
        }
    }
}
