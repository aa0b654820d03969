//! Makes gates, and finds the carries in them.
//!
//! However an adder is written (full adders of ANDs and ORs, a prefix tree, a sum that a
//! multiplexer keeps or drops), its carries come out as one chain of majority gates. Each rule is
//! an identity that holds for any inputs, so one that fires elsewhere does no harm.

use super::graph::{FALSE, Gate, Graph, Kind, Lit, TRUE};

/// The most columns that one gate of a prefix tree may span.
const WIDEST_GROUP: usize = 128;
/// How many ORs are looked through for a column that can be taken off.
const OR_DEPTH: u32 = 4;

impl Graph {
    pub(super) fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        self.intern(Gate::xor(a, b))
    }

    /// Only an OR is searched for a carry. The ANDs of a prefix tree must keep their factors.
    pub(super) fn or(&mut self, a: Lit, b: Lit) -> Lit {
        // With a constant it folds, and beside the XOR of the same two it belongs to one column.
        if self.find(Gate::xor(a, b)).is_some() {
            return !self.plain_and(!a, !b);
        }
        for (makes, passes) in [(a, b), (b, a)] {
            if let Some(carry) = self.take_column(makes, passes, &mut Vec::new(), OR_DEPTH) {
                return carry;
            }
        }
        self.find_mux(a, b).unwrap_or_else(|| self.open_or(a, b))
    }

    /// An OR that is searched again when it is imported, as registers may hide what it reads.
    fn open_or(&mut self, a: Lit, b: Lit) -> Lit {
        let count = self.len();
        let or = !self.plain_and(!a, !b);
        if or.node() == count {
            self.nodes[count].is_or = true;
        }
        or
    }

    pub(super) fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let gated = self.gate_top_column(a, b).or_else(|| self.gate_top_column(b, a));
        gated.unwrap_or_else(|| self.plain_and(a, b))
    }

    fn plain_and(&mut self, a: Lit, b: Lit) -> Lit {
        self.intern(Gate::majority(FALSE, a, b))
    }

    /// An AND that the algebra takes as a product, not as the carry of a half adder.
    pub(super) fn partial_product(&mut self, a: Lit, b: Lit) -> Lit {
        let product = self.plain_and(a, b);
        if ![0, a.node(), b.node()].contains(&product.node()) {
            self.nodes[product.node()].is_product = true;
        }
        product
    }

    pub(super) fn majority(&mut self, a: Lit, b: Lit, c: Lit) -> Lit {
        // maj(x, y, maj(x, y, z)) = maj(x, y, z), as in the columns of a sign extension.
        for (x, y, inner) in [(a, b, c), (b, c, a), (c, a, b)] {
            let inputs = self.as_majority(inner);
            if x != y && inputs.is_some_and(|inputs| inputs.contains(&x) && inputs.contains(&y)) {
                return inner;
            }
        }
        self.intern(Gate::majority(a, b, c))
    }

    pub(super) fn mux(&mut self, condition: Lit, set: Lit, clear: Lit) -> Lit {
        let (set, clear) = (self.assume(condition, set), self.assume(!condition, clear));
        if !condition.is_constant() && set.node() != clear.node() {
            for (test, taken, kept) in [(condition, set, clear), (!condition, clear, set)] {
                if kept.is_constant() {
                    return self.and(test, taken ^ (kept == TRUE)) ^ (kept == TRUE);
                }
                // (x ^ y) ? z : x = maj(x, y, z)
                if let Some(other) = self.xor_partner(test, kept) {
                    return self.majority(kept, other, taken);
                }
                if let Some([addend, carry]) = self.addends_beside(taken, kept) {
                    return self.gate_column(test, kept, addend, carry);
                }
            }
        }
        self.intern(Gate { kind: Kind::Mux, inputs: [condition, set, clear] })
    }

    /// A value where a condition holds, without a multiplexer on that condition at its end.
    pub(super) fn assume(&self, condition: Lit, value: Lit) -> Lit {
        match self.gate(value.node()) {
            Gate { kind: Kind::Mux, inputs: [test, set, clear] } if test == condition.plain() => {
                (if condition.is_inverted() { clear } else { set }) ^ value.is_inverted()
            }
            _ => value,
        }
    }

    /// The y of `value` = `x` ^ y.
    fn xor_partner(&self, value: Lit, x: Lit) -> Option<Lit> {
        let [a, b] = self.as_xor(value)?;
        if a.node() == x.node() {
            Some(b ^ (a != x))
        } else {
            (b.node() == x.node()).then_some(a ^ (b != x))
        }
    }

    /// (s & t) | (~s & e) = s ? t : e
    fn find_mux(&mut self, left: Lit, right: Lit) -> Option<Lit> {
        let ([a, b], [c, d]) = (self.as_and(left)?, self.as_and(right)?);
        let choices = [(a, b, c, d), (a, b, d, c), (b, a, c, d), (b, a, d, c)];
        let (condition, set, _, clear) = choices.into_iter().find(|arms| arms.0 == !arms.2)?;
        Some(self.mux(condition, set, clear))
    }

    /// `makes | passes`, with the top column of a group of a prefix tree taken off it: `makes` is
    /// the group's own carry, and `passes` the AND of each column's propagate and the carry below.
    /// Below a column only the case matters in which it propagates, so `above` are true there.
    fn take_column(
        &mut self,
        makes: Lit,
        passes: Lit,
        above: &mut Vec<Lit>,
        ors: u32,
    ) -> Option<Lit> {
        if above.len() == WIDEST_GROUP || makes.is_constant() {
            return None;
        }
        if let Some([a, b, c]) = self.as_majority(makes) {
            for (x, y, below) in [(b, c, a), (a, c, b), (a, b, c)] {
                // maj(x, y, g) | p & r = maj(x, y, g | r), where p is x ^ y or x | y.
                for propagate in [Gate::xor(x, y), Gate::majority(TRUE, x, y)] {
                    let Some(propagate) = self.find(propagate).filter(|&lit| lit != TRUE) else {
                        continue;
                    };
                    let rest = self.without_factor(passes, propagate);
                    let Some(mut rest) = rest.or(above.contains(&propagate).then_some(passes))
                    else {
                        continue;
                    };
                    // Columns of a sign extension repeat their propagate.
                    while let Some(less) = self.without_factor(rest, propagate) {
                        rest = less;
                    }
                    above.push(propagate);
                    let carry = self.take_column(below, rest, above, OR_DEPTH);
                    above.pop();
                    let carry = carry.unwrap_or_else(|| self.open_or(below, rest));
                    return Some(self.majority(x, y, carry));
                }
            }
            // The same for a column of x and 1, whose x | 1 leaves no trace.
            if a == TRUE && ors > 0 {
                for (x, below) in [(b, c), (c, b)] {
                    if let Some(carry) = self.take_column(below, passes, above, ors - 1) {
                        return Some(self.majority(x, TRUE, carry));
                    }
                }
            }
        }
        // x | x & r = x, and x | ~x & r = x | r.
        if self.without_factor(passes, makes).is_some() {
            return Some(makes);
        }
        let rest = self.without_factor(passes, !makes)?;
        Some(!self.plain_and(!makes, !rest))
    }

    /// A tree of ANDs without one of its factors, if it has that one.
    fn without_factor(&mut self, tree: Lit, factor: Lit) -> Option<Lit> {
        if tree == factor {
            return Some(TRUE);
        }
        self.as_and(tree)?;
        // Each part of the tree, with the place of the AND that reads it and the other input there.
        let mut parts = vec![(tree, 0, TRUE)];
        let mut place = 0;
        while parts.get(place)?.0 != factor {
            let part = parts[place].0;
            let has_room = parts.len() < 2 * WIDEST_GROUP && part > factor;
            if let Some([a, b]) = self.as_and(part).filter(|_| has_room) {
                parts.extend_from_slice(&[(a, place, b), (b, place, a)]);
            }
            place += 1;
        }
        let mut rest = TRUE;
        while place > 0 {
            let (_, parent, sibling) = parts[place];
            (rest, place) = (self.plain_and(rest, sibling), parent);
        }
        Some(rest)
    }

    /// The u and k of `sum` = `kept` ^ u ^ k.
    fn addends_beside(&self, sum: Lit, kept: Lit) -> Option<[Lit; 2]> {
        if let Some(carry) = self.xor_partner(sum, kept) {
            return Some([FALSE, carry]);
        }
        let [a, b] = self.as_xor(sum)?;
        let with_carry = |half: Lit, carry: Lit| Some([self.xor_partner(half, kept)?, carry]);
        with_carry(a, b).or_else(|| with_carry(b, a))
    }

    /// One column of c ? t + u : t = t + (c & u). Its carry is noted for the next column.
    fn gate_column(&mut self, condition: Lit, kept: Lit, addend: Lit, carry: Lit) -> Lit {
        // The sum alone does not tell u and k from ~u and ~k.
        let is_known = |flip: bool| self.gated_carries.contains_key(&[condition, carry ^ flip]);
        let carry_out = |flip: bool| self.find(Gate::majority(kept, addend ^ flip, carry ^ flip));
        let score = |flip: bool| (carry_out(flip).is_some(), is_known(flip));
        let flip = score(true) > score(false);
        // t - u is better read as ~(~t + u), whose carries are the borrows that a next chunk reads.
        let starts_borrowing = addend ^ flip == TRUE && !kept.is_constant();
        let borrows = !is_known(flip) && (starts_borrowing || is_known(!flip));
        let carry_out = carry_out(flip).map(|out| out ^ borrows);
        let (kept, flip) = (kept ^ borrows, flip != borrows);
        let [addend, carry] = [addend ^ flip, carry ^ flip].map(|bit| {
            let known = self.gated_carries.get(&[condition, bit]).copied();
            known.unwrap_or_else(|| self.plain_and(condition, bit))
        });
        if let Some(carry_out) = carry_out.filter(|out| out.node() != kept.node()) {
            let gated = self.majority(kept, addend, carry);
            self.gated_carries.insert([condition, carry_out], gated);
        }
        let half = self.xor(kept, addend);
        self.xor(half, carry) ^ borrows
    }

    /// The same for the columns above t, in which the multiplexer is an AND.
    fn gate_top_column(&mut self, condition: Lit, sum: Lit) -> Option<Lit> {
        if self.gated_carries.is_empty() || sum.is_constant() {
            return None;
        }
        let halves = self.as_xor(sum).into_iter().flat_map(|[a, b]| [[a, b], [b, a]]);
        let is_gated = |carry: Lit| self.gated_carries.contains_key(&[condition, carry]);
        let mut choices = [[FALSE, sum]].into_iter().chain(halves);
        let [addend, carry] = choices.find(|&[_, carry]| is_gated(carry) || is_gated(!carry))?;
        if addend == FALSE && is_gated(carry) {
            return self.gated_carries.get(&[condition, carry]).copied();
        }
        let flip = !is_gated(carry);
        Some(self.gate_column(condition, FALSE, addend ^ flip, carry ^ flip))
    }
}
