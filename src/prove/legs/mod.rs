//! Proves a netlist equal to its source in legs, by way of the netlist after each pass.
//!
//! These waypoints are not trusted: a wrong one can only leave its legs unproved. They help because
//! two neighbours differ in one kind of rewrite, and still have all the bits of each sum.
//!
//! The [`reader`] makes the two sides of a leg alike, word by word. It finds [`twins`] by
//! [`trials`], and proves them by the [`equations`] that [`intervals`] make exact.

mod equations;
mod intervals;
mod operation;
mod reader;
#[cfg(test)]
mod tests;
mod trials;
mod twins;

use std::time::Instant;

pub(super) use reader::read_leg;

use super::induction::{Comparison, Outcome, compare};
use super::machine::Machine;
use super::miter::efforts;
use super::sweep::Tally;
use super::unroll::Scenario;

/// Two machines that each equal their module, with what it took to make them alike.
pub(super) struct Leg {
    pub(super) machines: [Machine; 2],
    pub(super) tally: Tally,
}

/// Compares the `ends` by `legs` that lead from one to the other, and also directly, which alone
/// can refute them.
pub(super) fn compare_by_legs(
    ends: [&Machine; 2],
    legs: &[Leg],
    scenario: &Scenario,
    deadline: Instant,
) -> Outcome {
    if legs.is_empty() {
        return compare(ends, scenario, deadline);
    }
    let start = |pair| Comparison::new(pair, scenario, deadline);
    let mut unstarted = legs.iter().map(|leg| start(leg.machines.each_ref()));
    let (mut open, mut total) = (Vec::new(), Tally::default());
    legs.iter().for_each(|leg| total += leg.tally);
    let mut direct = None;
    for (level, effort) in efforts(deadline).enumerate() {
        for mut leg in std::mem::take(&mut open).into_iter().chain(&mut unstarted) {
            let is_final = leg.settle(level, effort);
            match leg.outcome {
                Outcome::Equal(tally) => total += tally,
                _ if is_final => return compare(ends, scenario, deadline),
                _ => open.push(leg),
            }
        }
        if open.is_empty() {
            return Outcome::Equal(total);
        }
        let direct = direct.get_or_insert_with(|| start(ends));
        if direct.settle(level, effort) {
            break;
        }
    }
    direct.expect("the first effort is always tried").outcome
}
