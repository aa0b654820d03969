//! Proves two whole words equal, by rewriting their difference until nothing is left.
//!
//! The difference is a polynomial in bits, scaled so that its modulus is 2^128. The latest bit goes
//! first: by the equation of the word operator that made it, or else by that of its gate. With every
//! bit of both words there, each carry meets the sum that cancels it, so no adder need be recognised.
//!
//! Every step adds a multiple of a true equation, so a bad choice can only leave something over.

use std::collections::BTreeMap;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::Op;
use crate::prove::graph::{FALSE, Gate, Graph, Kind, Lit, NodeId, TRUE};
use crate::prove::polynomial::oriented;

/// The most terms that one proof may add up.
const MOST_STEPS: usize = 4_000_000;

/// A word as a number: its nodes with their weights, the lowest first, and a constant.
#[derive(Clone)]
pub(super) struct Number(Vec<(Lit, u128)>);

impl Number {
    /// The word has at most 128 bits.
    pub(super) fn new(word: &[Lit], is_signed: bool) -> Number {
        let mut terms: Vec<(Lit, u128)> = Vec::new();
        for (place, &bit) in word.iter().enumerate().filter(|&(_, &bit)| bit != FALSE) {
            let is_sign = is_signed && place + 1 == word.len();
            let weight = if is_sign { u128::MAX << place } else { 1 << place };
            // ~x = 1 - x, so that no node comes twice.
            let one = bit.is_inverted().then_some((TRUE, weight));
            let own = (bit != TRUE).then_some((bit.plain(), oriented(bit, weight)));
            for (bit, weight) in one.into_iter().chain(own) {
                match terms.iter_mut().find(|term| term.0 == bit) {
                    Some(term) => term.1 = term.1.wrapping_add(weight),
                    None => terms.push((bit, weight)),
                }
            }
        }
        Number(terms)
    }
}

/// What a word operator says: `result` = `left` `op` `right` - `overflow`.
pub(super) struct Equation {
    /// `Add`, `Sub` or `Mul`.
    pub(super) op: Op,
    pub(super) left: Number,
    pub(super) right: Number,
    pub(super) result: Number,
    pub(super) width: u32,
    /// Where it is not known, the equation holds only modulo 2^`width`.
    pub(super) overflow: Option<i128>,
}

impl Equation {
    /// The bits of the result that do not come straight from an operand.
    fn own_bits(&self) -> impl DoubleEndedIterator<Item = (Lit, u128)> + Clone {
        let operands = self.left.0.iter().chain(&self.right.0);
        let is_own = move |&(bit, _): &(Lit, u128)| {
            !bit.is_constant() && operands.clone().all(|other| other.0.node() != bit.node())
        };
        self.result.0.iter().copied().filter(is_own)
    }
}

/// The equations of the word operators in one graph.
#[derive(Default)]
pub(super) struct Equations {
    all: Vec<Equation>,
    by_bit: FxHashMap<NodeId, SmallVec<[usize; 2]>>,
}

impl Equations {
    pub(super) fn add(&mut self, equation: Equation) {
        for (bit, _) in equation.own_bits() {
            self.by_bit.entry(bit.node()).or_default().push(self.all.len());
        }
        self.all.push(equation);
    }

    /// Whether two words of one width are shown to be equal.
    pub(super) fn prove_equal(&self, graph: &Graph, words: [&[Lit]; 2]) -> bool {
        let [left, right] = without_settled_top(words);
        if !(1..=128).contains(&left.len()) {
            return left.is_empty();
        }
        let mut difference = Difference::new(graph);
        let scale: u128 = 1 << (128 - left.len());
        difference.add_number(&Number::new(left, false), scale);
        difference.add_number(&Number::new(right, false), scale.wrapping_neg());
        while let Some((&node, _)) = difference.bits.last_key_value() {
            let mut equations = self.by_bit.get(&node).into_iter().flatten();
            let is_removed = equations.any(|&place| difference.remove_word(&self.all[place]))
                || difference.remove_gate(node);
            if !is_removed || difference.steps > MOST_STEPS {
                return false;
            }
        }
        difference.products.is_empty()
    }
}

/// Two words without the top bits that agree if the others do. A sum may lack the carries into them.
fn without_settled_top([left, right]: [&[Lit]; 2]) -> [&[Lit]; 2] {
    let repeats = |word: &[Lit], place: usize| place > 0 && word[place] == word[place - 1];
    let is_settled = |&place: &usize| {
        left[place] == right[place] || repeats(left, place) && repeats(right, place)
    };
    let count = left.len() - (0..left.len()).rev().take_while(is_settled).count();
    [&left[..count], &right[..count]]
}

struct Difference<'a> {
    graph: &'a Graph,
    /// The weight of each node. Node 0 stands for the constant one.
    bits: BTreeMap<NodeId, u128>,
    /// The weights of the products of two or three nodes. These are never rewritten.
    products: FxHashMap<SmallVec<[Lit; 3]>, u128>,
    steps: usize,
}

impl<'a> Difference<'a> {
    fn new(graph: &'a Graph) -> Difference<'a> {
        Difference { graph, bits: BTreeMap::new(), products: FxHashMap::default(), steps: 0 }
    }

    fn weight(&self, bit: Lit) -> u128 {
        oriented(bit, self.bits.get(&bit.node()).copied().unwrap_or(0))
    }

    fn add_number(&mut self, number: &Number, multiple: u128) {
        number.0.iter().for_each(|&(bit, weight)| self.add(&[bit], weight.wrapping_mul(multiple)));
    }

    /// Adds a multiple of the product of at most three bits.
    fn add(&mut self, factors: &[Lit], weight: u128) {
        if weight == 0 || factors.contains(&FALSE) {
            return;
        }
        self.steps += 1;
        let mut factors: SmallVec<[Lit; 3]> =
            factors.iter().copied().filter(|&factor| factor != TRUE).collect();
        factors.sort_unstable();
        factors.dedup();
        if let Some(place) = factors.iter().position(|factor| factor.is_inverted()) {
            // ~x = 1 - x
            factors[place] = !factors[place];
            self.add(&factors, weight.wrapping_neg());
            factors.remove(place);
            return self.add(&factors, weight);
        }
        if let [a, b] = factors[..]
            && let Some([x, y, z]) = self.as_full_adder(a, b).or_else(|| self.as_full_adder(b, a))
        {
            self.add(&[x, z], weight);
            self.add(&[y, z], weight);
            return self.add(&[x, y, z], weight.wrapping_neg() << 1);
        }
        // x (x y) = x y, as in the rows of a square.
        if let [first, second] = factors[..]
            && let Some([x, y]) = self.graph.as_and(second)
            && [x.plain(), y.plain()].contains(&first)
        {
            return self.add(&[first, x, y], weight);
        }
        if factors.len() > 1 {
            let total = self.products.remove(&factors).unwrap_or(0).wrapping_add(weight);
            self.products.extend((total != 0).then_some((factors, total)));
        } else {
            let node = factors.first().map_or(0, |bit| bit.node());
            let total = self.bits.remove(&node).unwrap_or(0).wrapping_add(weight);
            self.bits.extend((total != 0).then_some((node, total)));
        }
    }

    /// The three inputs, if `half` is the XOR of two that a full adder takes with `third`.
    fn as_full_adder(&self, half: Lit, third: Lit) -> Option<[Lit; 3]> {
        let [x, y] = self.graph.as_xor(half)?;
        let has_carry = iproduct!([x, !x], [y, !y])
            .any(|(x, y)| self.graph.find(Gate::majority(x, y, third)).is_some());
        has_carry.then_some([x, y, third])
    }

    /// Replaces a node with the polynomial of its gate, unless it is an input or a multiplexer.
    fn remove_gate(&mut self, node: NodeId) -> bool {
        let (Gate { kind, inputs: [a, b, c] }, bit) = (self.graph.gate(node), Lit::of(node));
        let weight = self.weight(bit);
        let sums: &[&[Lit]] = match kind {
            Kind::Leaf | Kind::Mux => return false,
            Kind::Xor => &[&[b], &[c]],
            Kind::Majority => &[&[a, b], &[a, c], &[b, c]],
        };
        self.add(&[bit], weight.wrapping_neg());
        sums.iter().for_each(|factors| self.add(factors, weight));
        let first = if kind == Kind::Xor { TRUE } else { a };
        self.add(&[first, b, c], weight.wrapping_neg() << 1);
        true
    }

    /// Adds the multiple of an equation that removes the highest bit of its result, if one does.
    fn remove_word(&mut self, equation: &Equation) -> bool {
        let bits: Vec<(Lit, u128)> = equation.own_bits().collect();
        let Some(top) = bits.iter().rposition(|&(bit, _)| self.weight(bit) != 0) else {
            return false;
        };
        // The modulus leaves a choice, which the weights of the lower bits are likely to settle.
        let guesses = bits.iter().map(|&(bit, weight)| {
            let multiple = ((self.weight(bit) as i128) >> weight.trailing_zeros().min(127)) as u128;
            if (weight as i128) < 0 { multiple.wrapping_neg() } else { multiple }
        });
        let count_cancelled = |multiple: u128, bits: &[(Lit, u128)]| {
            bits.iter()
                .filter(|&&(bit, weight)| multiple.wrapping_mul(weight) == self.weight(bit))
                .count()
        };
        let fits = |&multiple: &u128| {
            // A top bit that stands alone is the carry of some other sum, which has the same gate.
            let is_exact =
                || equation.overflow.is_some() && count_cancelled(multiple, &bits[..top]) > 0;
            count_cancelled(multiple, &bits[top..]) == bits.len() - top
                && (multiple << equation.width == 0 || is_exact())
        };
        let best =
            guesses.unique().filter(fits).max_by_key(|&multiple| count_cancelled(multiple, &bits));
        let Some(multiple) = best else { return false };
        let opposite = multiple.wrapping_neg();
        self.add_number(&equation.result, opposite);
        self.add(&[], opposite.wrapping_mul(equation.overflow.unwrap_or(0) as u128));
        if equation.op == Op::Mul {
            for (&(a, row), &(b, column)) in iproduct!(&equation.left.0, &equation.right.0) {
                self.add(&[a, b], multiple.wrapping_mul(row).wrapping_mul(column));
            }
        } else {
            self.add_number(&equation.left, multiple);
            self.add_number(
                &equation.right,
                if equation.op == Op::Sub { opposite } else { multiple },
            );
        }
        true
    }
}
