//! Sums: merged through extensions, with constant factors as signed digits, and built in the way
//! that suits the technology.
//!
//! [`collect`] gathers as much as it can into each sum, [`share`] computes repeated pairs of terms
//! once, and [`lower`] builds them all. A module is built in several ways, and the one with the
//! best estimate is kept.

mod collect;
mod formula;
mod lift;
mod lower;
mod rejoin;
mod share;
mod words;

use cranelift_entity::SecondaryMap;

pub(super) use lift::lift_offsets;
pub(super) use rejoin::rejoin_low_bits;

use super::Goal;
use super::arrival::arrivals;
use super::estimate::{Best, Estimate, trace_bit};
use super::structures::{Number, Shaping, SourceNames};
use crate::ir::{Module, Node};
use crate::technology::Adders;
use lower::{Factored, Found, Lowered, Style, lower};

/// A wider sum stays as it is, so that coefficients fit in an `i128`.
const WIDEST: u32 = 120;
/// How deep shared pairs may nest in each candidate. Each level saves area and adds an adder's delay.
const PAIR_DEPTHS: [u32; 5] = [0, 1, 2, 3, 8];
const PATIENCES: [f64; 3] = [0.05, 0.25, 0.6];
/// How much slower than the fastest a module of prefix adders is asked to be in each candidate.
const STRETCHES: [f64; 4] = [1.0, 1.1, 1.25, 1.45];
/// Where each sum is one adder, a `+` reads better, and prefix adders beat it only if the estimate
/// says that they are much smaller.
const PLAIN_DISCOUNT: f64 = 0.85;
/// With more terms than this in all, only one candidate is built.
const MOST_COMPARED_TERMS: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Atom {
    Leaf(Number),
    Product(Number, Number),
    /// A pair, by its place in `Factored::shared`.
    Shared(u32),
}

/// An atom times 2^`shift`.
#[derive(Clone, Copy)]
struct Term {
    atom: Atom,
    shift: u32,
    is_negative: bool,
}

/// The terms and the constant add up to `root`, modulo its size.
#[derive(Clone)]
struct Sum {
    root: Node,
    terms: Vec<Term>,
    constant: i128,
}

impl Sum {
    fn is_one_adder(&self) -> bool {
        self.terms.len() + usize::from(self.constant != 0) <= 2
            && !self.terms.iter().any(|term| matches!(term.atom, Atom::Product(..)))
    }
}

pub(super) fn rebuild_sums(module: &Module, goal: Goal) -> Option<Module> {
    Some(choose_form(&find(module, goal)?, goal)?.module)
}

/// The sums and shared pairs of `rebuild_sums`, but all as words. It is a waypoint for a proof.
pub(super) fn regroup_sums(module: &Module, goal: Goal) -> Option<Module> {
    let found = find(module, goal)?;
    let Chosen { pair_depth, .. } = choose_form(&found, goal)?;
    Some(lower(&found, &factor(&found, pair_depth), Style::Words, &[]).module)
}

struct Chosen {
    module: Module,
    pair_depth: u32,
}

fn find<'a>(module: &'a Module, goal: Goal<'a>) -> Option<Found<'a>> {
    let (technology, uses, mut is_inner) =
        (goal.technology, module.use_counts(), SecondaryMap::new());
    let sums = collect::find_sums(module, technology, &uses, &mut is_inner);
    if sums.is_empty() {
        return None;
    }
    let (arrivals, names) = (arrivals(module), SourceNames::new(module));
    Some(Found { module, technology, uses, is_inner, sums, arrivals, names })
}

fn choose_form(found: &Found, goal: Goal) -> Option<Chosen> {
    let (module, technology) = (found.module, goal.technology);
    let terms: usize = found.sums.iter().map(|sum| sum.terms.len()).sum();
    let shaping = if goal.is_pipelined { Shaping::ByLayer } else { Shaping::ByBit };
    let heaps = |has_prefix_adders| Style::Heaps { shaping, has_prefix_adders };
    let (styles, usual_depth) = match technology.adders {
        Adders::Ripple => (vec![Style::Words], 1),
        Adders::Prefix => (vec![heaps(true), heaps(false)], 1),
        Adders::CarryChain => (PATIENCES.map(|patience| Style::Chains { patience }).into(), 2),
    };
    if terms > MOST_COMPARED_TERMS || !super::is_worth_comparing(module, goal) {
        let module = lower(found, &factor(found, usual_depth), styles[0], &[]).module;
        return Some(Chosen { module, pair_depth: usual_depth });
    }
    let mut best = Best::new(technology);
    let (mut last_depth, mut pair_depth) = (0, 0);
    for depth in PAIR_DEPTHS {
        let factored = factor(found, depth);
        // If no pair is this deep, no deeper limit changes anything.
        if depth > 0 && factored.shared.iter().all(|shared| shared.depth <= last_depth) {
            break;
        }
        last_depth = depth;
        let mut offer = |module: Module, discount: f64| {
            if best.offer_at_discount(module, discount) {
                pair_depth = depth;
            }
        };
        for &style in &styles {
            let lowered = lower(found, &factored, style, &[]);
            if style == (Style::Heaps { shaping: Shaping::ByBit, has_prefix_adders: true }) {
                let estimate = Estimate::of(&lowered.module, technology);
                for stretch in STRETCHES {
                    let deadlines = find_deadlines(&lowered, &estimate, stretch);
                    offer(lower(found, &factored, style, &deadlines).module, 1.0);
                }
            }
            let is_plain = style == heaps(false) && factored.sums.iter().all(Sum::is_one_adder);
            offer(lowered.module, if is_plain { PLAIN_DISCOUNT } else { 1.0 });
        }
    }
    Some(Chosen { module: best.take()?, pair_depth })
}

fn factor(found: &Found, depth: u32) -> Factored {
    let mut sums = found.sums.clone();
    let shared = share::share_pairs(found.module, found.technology, &mut sums, depth);
    Factored { sums, shared }
}

/// When each bit of each sum is wanted, if the module may take `stretch` times as long as it does.
fn find_deadlines(lowered: &Lowered, estimate: &Estimate, stretch: f64) -> Vec<Vec<u32>> {
    let of_sum = |&sum: &Node| {
        let stretched = |deadline: u32| (f64::from(deadline) * stretch) as u32;
        let of_bit = |bit| {
            // Readers may have looked through the wiring that ends a sum.
            let (node, bit) = trace_bit(&lowered.module, sum, bit);
            estimate.deadline(node, bit).map_or(u32::MAX, stretched)
        };
        (0..lowered.module.width(sum)).map(of_bit).collect()
    };
    lowered.results.iter().map(of_sum).collect()
}
