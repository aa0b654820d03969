//! Finds the sum that goes with a carry.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::classes::Classes;
use super::graph::{FALSE, Gate, Graph, Lit, NodeId};
use super::polynomial::Polynomial;

/// The most factors of an AND that is read as a chain of half adders.
const LONGEST_CHAIN: usize = 128;

/// 2 `carry` + `sum` is the sum of the inputs.
#[derive(Clone, Copy)]
pub(super) struct Adder {
    pub(super) inputs: [Lit; 3],
    pub(super) sum: Lit,
    pub(super) carry: Lit,
}

#[derive(Default)]
pub(super) struct Adders {
    by_carry: FxHashMap<NodeId, Adder>,
    by_sum: FxHashMap<NodeId, SmallVec<[Adder; 1]>>,
    /// For each node, those with which the designs XOR it. Made when it is first needed.
    partners: Option<FxHashMap<NodeId, SmallVec<[NodeId; 2]>>>,
}

impl Adders {
    /// The adder of a majority gate, which is its carry unless that is false. The sum is added to
    /// the graph if the designs have dropped it.
    pub(super) fn of_carry(
        &mut self,
        graph: &mut Graph,
        classes: &Classes,
        node: NodeId,
    ) -> Option<Adder> {
        let carry = Lit::of(node);
        let mut inputs = graph.as_majority(carry)?;
        if let Some(&adder) = self.by_carry.get(&node) {
            return Some(adder);
        }
        if inputs[0] == FALSE
            && !graph.nodes[node].is_product
            && find_sum(graph, classes, inputs).is_none()
        {
            if let Some(adder) = as_exclusive_carries(graph, classes, !carry) {
                self.by_carry.insert(node, adder);
                return Some(adder);
            }
            inputs = self.regroup_chain(graph, classes, carry).unwrap_or(inputs);
        }
        let sum = find_sum(graph, classes, inputs).unwrap_or_else(|| {
            let half = graph.xor(inputs[0], inputs[1]);
            graph.xor(half, inputs[2])
        });
        let adder = Adder { inputs, sum, carry };
        self.by_carry.insert(node, adder);
        self.by_sum.entry(sum.node()).or_default().push(adder);
        Some(adder)
    }

    /// An adder with this sum, whose carry is in the polynomial.
    pub(super) fn of_sum(&self, node: NodeId, polynomial: &Polynomial) -> Option<Adder> {
        let adders = self.by_sum.get(&node)?;
        adders.iter().find(|adder| polynomial.weight(adder.carry) != 0).copied()
    }

    /// An adder with this sum, whose carry is known never to change.
    pub(super) fn without_carry(&self, node: NodeId, classes: &Classes) -> Option<Adder> {
        let adders = self.by_sum.get(&node)?;
        adders.iter().find(|adder| classes.leader(adder.carry).is_constant()).copied()
    }

    /// Over columns of one bit, a prefix tree has (x2 & x1) & carry for x2 & (x1 & carry). Returns
    /// the inputs of the top half adder.
    fn regroup_chain(
        &mut self,
        graph: &mut Graph,
        classes: &Classes,
        carry: Lit,
    ) -> Option<[Lit; 3]> {
        let is_group = |part: Lit| {
            let inputs = graph.as_majority(part);
            !graph.nodes[part.node()].is_product
                && inputs.is_some_and(|inputs| find_sum(graph, classes, inputs).is_none())
        };
        let columns = list_factors(graph, &[carry], is_group)?;
        if let Some(inputs) = self.find_top_column(graph, classes, carry) {
            return Some(inputs);
        }
        if columns.len() < 3 {
            return None;
        }
        // Otherwise the higher of two columns is the one made later, and the carry in is the
        // latest of all if it is a majority gate.
        let mut order = columns;
        if order.last().is_some_and(|&last| graph.as_majority(last).is_some()) {
            order.rotate_right(1);
        }
        let top = order.pop()?;
        let and = |below: Lit, column: Lit| graph.intern(Gate::majority(FALSE, below, column));
        let below = order.into_iter().reduce(and)?;
        (below.node() != carry.node()).then_some([FALSE, top, below])
    }

    /// The sum of the top column, if the designs keep it, names that column and the carry into it.
    fn find_top_column(
        &mut self,
        graph: &Graph,
        classes: &Classes,
        carry: Lit,
    ) -> Option<[Lit; 3]> {
        let all_factors = |roots: &[Lit]| list_factors(graph, roots, |_| true);
        let wanted = all_factors(&[carry]).filter(|factors| factors.len() >= 3)?;
        let partners = self.partners.get_or_insert_with(|| list_partners(graph, classes));
        // A column may be an AND itself, and any part of the tree may be one.
        let mut parts = graph.as_and(carry)?.to_vec();
        while let Some(top) = parts.pop() {
            let others = partners.get(&top.node()).into_iter().flatten();
            let mut others = others.map(|&node| Lit::of(node)).filter(|&other| other != carry);
            if let Some(below) = others.find(|&other| {
                graph.as_and(other).is_some()
                    && all_factors(&[top, other]).as_ref() == Some(&wanted)
            }) {
                return Some([FALSE, top, below]);
            }
            parts.extend(graph.as_and(top).into_iter().flatten());
        }
        None
    }
}

/// A chunk of a carry-select adder makes a carry, or passes one on if its sum is all ones. It cannot
/// do both, so their OR is the sum of an adder that has no carry.
fn as_exclusive_carries(graph: &Graph, classes: &Classes, or: Lit) -> Option<Adder> {
    let [a, b] = graph.as_and(!or)?.map(|bit| !bit);
    let excludes = |makes: Lit, passes: Lit| {
        let ones = list_factors(graph, &[passes], |_| true)?;
        // If the carry and the sum of a column are both set, so are all three of its inputs.
        let mut set = vec![makes];
        for _ in 0..3 * LONGEST_CHAIN {
            let Some(inputs) = graph.as_majority(set.pop()?) else { continue };
            if find_sum(graph, classes, inputs).is_some_and(|sum| ones.contains(&sum)) {
                if inputs.contains(&FALSE) {
                    return Some(());
                }
                set.extend(inputs);
            }
        }
        None
    };
    excludes(a, b).or_else(|| excludes(b, a))?;
    Some(Adder { inputs: [FALSE, a, b], sum: or, carry: FALSE })
}

/// The XOR of three values, if the designs have it in any order.
fn find_sum(graph: &Graph, classes: &Classes, [a, b, c]: [Lit; 3]) -> Option<Lit> {
    let in_order = |(x, y, z)| graph.find(Gate::xor(graph.find(Gate::xor(x, y))?, z));
    let sums = [(a, b, c), (a, c, b), (b, c, a)].into_iter().filter_map(in_order);
    sums.filter(|sum| sum.node() < classes.len()).min()
}

/// The values whose AND the roots together are, in order, looking into the ANDs that `opens` takes.
fn list_factors(graph: &Graph, roots: &[Lit], opens: impl Fn(Lit) -> bool) -> Option<Vec<Lit>> {
    let (mut pending, mut factors) = (roots.to_vec(), Vec::new());
    while let Some(part) = pending.pop() {
        match graph.as_and(part).filter(|_| opens(part)) {
            Some(halves) => pending.extend(halves),
            None => factors.push(part),
        }
        if pending.len() + factors.len() > LONGEST_CHAIN {
            return None;
        }
    }
    factors.sort_unstable();
    factors.dedup();
    Some(factors)
}

fn list_partners(graph: &Graph, classes: &Classes) -> FxHashMap<NodeId, SmallVec<[NodeId; 2]>> {
    let mut partners: FxHashMap<NodeId, SmallVec<_>> = FxHashMap::default();
    for [a, b] in (0..classes.len()).filter_map(|node| graph.as_xor(Lit::of(node))) {
        partners.entry(a.node()).or_default().push(b.node());
        partners.entry(b.node()).or_default().push(a.node());
    }
    partners
}
