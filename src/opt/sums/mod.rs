//! Sums: merged through extensions, with constant factors as signed digits, and built as one tree.
//!
//! Synthesis makes one carry-save tree of a sum, and its cost is the number of bits that go in. So
//! [`collect`] gathers as much as it can into each sum, [`share`] computes repeated pairs of terms
//! once, and [`build`] strips every term of its sign extension.

mod build;
mod collect;
mod share;

use cranelift_entity::SecondaryMap;

use super::arrival::arrivals;
use crate::ir::{Label, Module, Node, Rewriter};

/// A wider sum stays as it is, so that coefficients fit in an `i128`.
const WIDEST: u32 = 120;

/// A node, read as a number.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Leaf {
    node: Node,
    is_signed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Atom {
    Leaf(Leaf),
    /// With the name of the multiplication.
    Product(Leaf, Leaf, Label),
    Pair(share::Pair),
}

/// An atom times 2^`shift`.
#[derive(Clone, Copy)]
struct Term {
    atom: Atom,
    shift: u32,
    is_negative: bool,
}

/// The terms and the constant add up to `root`, modulo its size.
struct Sum {
    root: Node,
    terms: Vec<Term>,
    constant: i128,
}

pub(super) fn run(module: &Module) -> Option<Module> {
    let uses = module.use_counts();
    let mut is_inner = SecondaryMap::new();
    let mut sums = collect::sums(module, &uses, &mut is_inner);
    if sums.is_empty() {
        return None;
    }
    share::share_pairs(module, &mut sums);
    let times = arrivals(module);
    // They were found from the last node to the first.
    Some(Rewriter::run(module, &uses, &is_inner, |rewriter, node| {
        match sums.pop_if(|sum| sum.root == node) {
            Some(sum) => build::build(rewriter, &sum, &times),
            None => rewriter.copy(node),
        }
    }))
}
