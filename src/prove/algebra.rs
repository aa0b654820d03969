//! Proves two bits equal by reading the adders behind them as equations.
//!
//! An adder says 2 carry + sum = a + b + c. Start from 2^127 (x + y) modulo 2^128, which is 0 if
//! x = y and 2^127 if not, and replace the carries by their equations, the latest first. The sums
//! inside a tree cancel, and so do the inputs if both trees add the same things. What is left are
//! the bits below x and y, which together weigh too little to make 2^127.
//!
//! At the weight 2^127 an XOR is a plain sum, so the same steps prove parity networks.
//!
//! Every step adds a multiple of a true equation. The choices between steps are guesses, and a bad
//! one can only leave the question open.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::adders::{Adder, Adders};
use super::classes::Classes;
use super::graph::{Graph, Lit, NodeId};
use super::polynomial::{Equation, HALF, Polynomial, oriented};

/// The most steps for one polynomial, with the equations that it needs.
const MOST_STEPS: u32 = 1_000_000;
/// The most words whose equations may wait for one another.
const DEEPEST: usize = 256;

/// What is remembered from one question to the next.
#[derive(Default)]
pub(super) struct Algebra {
    adders: Adders,
    /// For the top bit of a word that cannot overflow, the equation of that word.
    equations: FxHashMap<NodeId, Option<Rc<Equation>>>,
    /// A partial product of each pair of nodes.
    products: FxHashMap<[NodeId; 2], Product>,
}

#[derive(Clone, Copy)]
struct Product {
    factors: [Lit; 2],
    value: Lit,
}

/// The guesses that one attempt makes.
#[derive(Clone, Copy, Default)]
struct Guess {
    /// At the weight 2^127 a carry may count up or down: whether the first such counts down.
    starts_down: bool,
    /// Whether bits of one design that are known to be equal keep their own adders.
    keeps_twins: bool,
}

/// A polynomial on its way to the inputs.
#[derive(Default)]
struct Rewriting {
    polynomial: Polynomial,
    /// The bit whose equation is sought, unless two bits are being compared.
    top: Option<NodeId>,
    guess: Guess,
    /// The sums whose carries are gone, which are low bits of a word.
    low_bits: FxHashSet<NodeId>,
    /// The weights of those that came into the polynomial so.
    low_weights: u128,
    /// The weights of the sums that the designs have dropped: those met once, twice and thrice.
    dropped_weights: [u128; 3],
    free_signs: u32,
    has_met_twins: bool,
}

struct Rewriter<'a> {
    algebra: &'a mut Algebra,
    graph: &'a mut Graph,
    classes: &'a Classes,
}

impl Algebra {
    /// Forgets what depends on the classes, which have grown.
    pub(super) fn restart(&mut self) {
        self.products.clear();
        self.equations.retain(|_, equation| equation.is_some());
    }

    /// Notes that `value` is a partial product of the leaders of two classes.
    pub(super) fn note_product(&mut self, a: Lit, b: Lit, value: Lit) {
        let factors = [a.min(b), a.max(b)];
        self.products.entry(factors.map(Lit::node)).or_insert(Product { factors, value });
    }

    /// Notes that a node is constant. If it is a carry, its adder cannot overflow.
    pub(super) fn note_constant(&mut self, graph: &mut Graph, classes: &Classes, node: NodeId) {
        self.adders.of_carry(graph, classes, node);
    }

    pub(super) fn proves_equal(
        &mut self,
        graph: &mut Graph,
        classes: &Classes,
        pair: [Lit; 2],
    ) -> bool {
        let mut rewriter = Rewriter { algebra: self, graph, classes };
        for keeps_twins in [false, true] {
            let mut has_met_twins = false;
            for starts_down in [false, true] {
                let guess = Guess { starts_down, keeps_twins };
                let mut rewriting = Rewriting { guess, ..Rewriting::default() };
                pair.iter().for_each(|&bit| rewriter.add(&mut rewriting, bit, HALF));
                let rewriting = rewriter.finish(rewriting);
                if rewriting.polynomial.excludes_half() {
                    return true;
                }
                has_met_twins |= rewriting.has_met_twins;
                if rewriting.free_signs < 2 {
                    break;
                }
            }
            if !has_met_twins {
                break;
            }
        }
        false
    }
}

impl Rewriter<'_> {
    /// Rewrites until there is an answer or no hope. The equations of words that it needs on the
    /// way are found by the same steps.
    fn finish(&mut self, mut current: Rewriting) -> Rewriting {
        let (mut waiting, mut steps) = (Vec::new(), 0);
        loop {
            let polynomial = &mut current.polynomial;
            let equation = current.top.and_then(|top| polynomial.exact_equation(top));
            let is_over = equation.is_some()
                || current.top.is_none() && polynomial.excludes_half()
                || polynomial.is_hopeless()
                // Each of two words has one low bit of a weight, so this is logic and no sum.
                || current.dropped_weights[2] != 0
                || steps > MOST_STEPS;
            let Some(node) = polynomial.next_open().filter(|_| !is_over) else {
                let (Some(top), Some(outer)) = (current.top, waiting.pop()) else { return current };
                self.algebra.equations.insert(top, equation.map(Rc::new));
                current = outer;
                continue;
            };
            steps += 1;
            if let Some(top) = self.step(&mut current, node) {
                // No equation while it is sought, so that the search cannot wait for itself.
                self.algebra.equations.insert(top, None);
                if waiting.len() < DEEPEST {
                    let mut inner = Rewriting { top: Some(top), ..Rewriting::default() };
                    self.add(&mut inner, Lit::of(top), HALF);
                    waiting.push(std::mem::replace(&mut current, inner));
                }
            }
        }
    }

    fn add(&mut self, rewriting: &mut Rewriting, bit: Lit, weight: u128) {
        // From now on its sum, if it has one, leads back to it.
        self.algebra.adders.of_carry(self.graph, self.classes, bit.node());
        rewriting.polynomial.add(bit, weight);
    }

    /// Replaces or settles one term, or returns the node whose equation it needs first.
    fn step(&mut self, rewriting: &mut Rewriting, node: NodeId) -> Option<NodeId> {
        let bit = Lit::of(node);
        let weight = rewriting.polynomial.weight(bit);
        let own = self.algebra.adders.of_carry(self.graph, self.classes, node);
        let beside = self.algebra.adders.of_sum(node, &rewriting.polynomial);
        let whole = own.into_iter().chain(beside).find(|adder| self.is_whole(rewriting, adder));
        if let Some(adder) = whole {
            self.replace_carry(rewriting, &adder);
        } else if self.follows_leader(rewriting, node) {
            rewriting.has_met_twins |= self.classes.has_leader_on_its_side(node);
            self.add(rewriting, bit, weight.wrapping_neg());
            self.add(rewriting, self.classes.leader(bit), weight);
        } else if let Some(product) = self.product_behind(bit) {
            self.replace_product(rewriting, bit, product);
        } else if let Some(adder) = own.filter(|adder| adder.carry.is_constant()) {
            self.replace_sum(rewriting, &adder);
        } else if let Some(adder) = own.filter(|adder| self.is_in_tree(rewriting, adder)) {
            self.replace_carry(rewriting, &adder);
        } else if let Some(halves) = self.graph.as_xor(bit) {
            let beside = beside.filter(|adder| {
                !self.follows_leader(rewriting, adder.carry.node())
                    && self.product_behind(adder.carry.plain()).is_none()
                    && self.is_in_tree(rewriting, adder)
            });
            if let Some(adder) = beside {
                self.replace_carry(rewriting, &adder);
            } else if weight == HALF {
                [bit, halves[0], halves[1]].iter().for_each(|&bit| self.add(rewriting, bit, HALF));
            } else if rewriting.low_bits.contains(&node) {
                rewriting.polynomial.settle(node);
            } else if let Some(adder) = self.algebra.adders.without_carry(node, self.classes) {
                self.replace_sum(rewriting, &adder);
            } else {
                match self.algebra.equations.get(&node).cloned() {
                    Some(Some(equation)) => self.replace_word(rewriting, node, &equation),
                    Some(None) => rewriting.polynomial.settle(node),
                    None => return Some(node),
                }
            }
        } else {
            rewriting.polynomial.settle(node);
        }
        None
    }

    /// Whether a node is to be replaced by the earlier one that it is known to equal.
    fn follows_leader(&self, rewriting: &Rewriting, node: NodeId) -> bool {
        let leader = self.classes.leader(Lit::of(node));
        if leader.node() == node || rewriting.top == Some(node) {
            return false;
        }
        !(rewriting.guess.keeps_twins && self.classes.has_leader_on_its_side(node))
    }

    /// Whether both outputs of an adder are there in proportion, and one of them leads nowhere else.
    fn is_whole(&self, rewriting: &Rewriting, adder: &Adder) -> bool {
        let [sum, carry] = [adder.sum, adder.carry].map(|bit| rewriting.polynomial.weight(bit));
        let outputs = [adder.sum.node(), adder.carry.node()];
        carry != 0
            && sum.wrapping_mul(2) == carry
            && !outputs.iter().all(|&node| self.follows_leader(rewriting, node))
    }

    /// Whether a carry can be replaced without its sum. A word has one low bit of each weight, so
    /// a second is a sign that the carry is an input of the tree.
    fn is_in_tree(&self, rewriting: &Rewriting, adder: &Adder) -> bool {
        let weight = rewriting.polynomial.weight(adder.carry) as i128;
        let is_second = rewriting.low_weights & (weight.unsigned_abs() / 2) != 0
            && rewriting.polynomial.weight(adder.sum) == 0;
        weight & 1 == 0 && !(rewriting.top.is_some() && is_second)
    }

    /// Adds m (a + b + c - sum - 2 carry), with an m that removes the carry.
    fn replace_carry(&mut self, rewriting: &mut Rewriting, adder: &Adder) {
        let [sum, carry] = [adder.sum, adder.carry].map(|bit| rewriting.polynomial.weight(bit));
        let mut multiple = ((carry as i128) >> 1) as u128;
        if sum.wrapping_mul(2) == carry {
            multiple = sum;
        } else if carry == HALF {
            if rewriting.free_signs == 0 && rewriting.guess.starts_down {
                multiple = multiple.wrapping_neg();
            }
            rewriting.free_signs += 1;
        }
        let size = (multiple as i128).unsigned_abs();
        if sum == 0 {
            rewriting.low_weights |= size;
        }
        if sum == 0 && size.is_power_of_two() && adder.sum.node() >= self.classes.len() {
            let [once, twice, thrice] = rewriting.dropped_weights;
            rewriting.dropped_weights = [once | size, twice | once & size, thrice | twice & size];
        }
        if sum != multiple {
            rewriting.low_bits.insert(adder.sum.node());
        }
        rewriting.polynomial.add(adder.carry, carry.wrapping_neg());
        rewriting.polynomial.add(adder.sum, multiple.wrapping_neg());
        adder.inputs.iter().for_each(|&input| self.add(rewriting, input, multiple));
    }

    /// Removes the sum of an adder whose carry is a constant.
    fn replace_sum(&mut self, rewriting: &mut Rewriting, adder: &Adder) {
        let multiple = rewriting.polynomial.weight(adder.sum);
        let carry = self.classes.leader(adder.carry);
        rewriting.polynomial.add(adder.sum, multiple.wrapping_neg());
        rewriting.polynomial.add(carry, multiple.wrapping_mul(2).wrapping_neg());
        adder.inputs.iter().for_each(|&input| self.add(rewriting, input, multiple));
    }

    /// The partial product of the same two bits as an AND, whatever their inversions.
    fn product_behind(&self, bit: Lit) -> Option<Product> {
        let [a, b] = self.graph.as_and(bit)?.map(|factor| self.classes.leader(factor).node());
        self.algebra.products.get(&[a.min(b), a.max(b)]).copied()
    }

    /// With p = a b: ~a b = b - p, and ~a ~b = 1 - a - b + p.
    fn replace_product(&mut self, rewriting: &mut Rewriting, bit: Lit, product: Product) {
        let value = self.classes.leader(product.value);
        let Some(own) = self.graph.as_and(bit).filter(|_| value.node() != bit.node()) else {
            return rewriting.polynomial.settle(bit.node());
        };
        let own = own.map(|factor| self.classes.leader(factor));
        let [a, b] = product.factors;
        let weight = rewriting.polynomial.weight(bit);
        let (plus, minus) = (weight, weight.wrapping_neg());
        let terms: &[(Lit, u128)] = match (own.contains(&a), own.contains(&b)) {
            (true, true) => &[(value, plus)],
            (true, false) => &[(a, plus), (value, minus)],
            (false, true) => &[(b, plus), (value, minus)],
            (false, false) => &[(!a, plus), (b, minus), (value, plus)],
        };
        self.add(rewriting, bit, minus);
        terms.iter().for_each(|&(term, weight)| self.add(rewriting, term, weight));
    }

    /// Subtracts the multiple of a word's equation that removes its top bit. The modulus leaves a
    /// choice, which the weight of a lower bit of the word settles.
    fn replace_word(&mut self, rewriting: &mut Rewriting, node: NodeId, equation: &Equation) {
        let polynomial = &mut rewriting.polynomial;
        let Some(&(top, top_weight)) = equation.terms.last() else { return };
        let multiples =
            equation.terms.iter().filter(|term| term.1.is_power_of_two()).map(|&(bit, weight)| {
                ((polynomial.weight(bit) as i128) >> weight.trailing_zeros()) as u128
            });
        let wanted = oriented(top, polynomial.weight(top.plain()));
        let mut fitting = multiples.filter(|multiple| multiple.wrapping_mul(top_weight) == wanted);
        let Some(multiple) = fitting.next() else { return polynomial.settle(node) };
        polynomial.add_constant(multiple.wrapping_mul(equation.total));
        for &(bit, weight) in &equation.terms {
            self.add(rewriting, bit, multiple.wrapping_mul(weight).wrapping_neg());
        }
    }
}
