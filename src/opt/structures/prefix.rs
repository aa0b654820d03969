//! Prefix adders. A span of bits generates a carry, or propagates one, and two neighbouring spans
//! join as G = G_high | P_high & G_low and P = P_high & P_low. Each level is one vector op.

use itertools::Itertools;

use super::prefix_plan::{Network, plan};
use super::{Bit, Shaping, Site, gather};
use crate::ir::Node;

/// Planning takes time in the square of the width.
pub(crate) const WIDEST_PREFIX: u32 = 160;

/// The two signals of a span.
#[derive(Clone, Copy)]
struct Signals {
    generates: Bit,
    propagates: Bit,
}

impl Site<'_, '_> {
    /// The sum of two rows and a carry. `deadlines` says when each of its bits is wanted, if at all.
    pub(crate) fn add_by_prefix(
        &mut self,
        [left, right]: [Node; 2],
        carry: Option<Node>,
        deadlines: &[u32],
    ) -> Node {
        let width = self.builder.width(left);
        let differ = self.builder.xor(left, right);
        let differ = self.name(differ, format_args!("half"));
        if width == 1 {
            return carry.map_or(differ, |carry| self.builder.xor(differ, carry));
        }
        let both = self.builder.and(left, right);
        let both = self.name(both, format_args!("gen0"));
        // The carry in is a bit below the others that only generates.
        let carry_in = carry
            .map(|carry| Signals { generates: Bit::of(carry, 0), propagates: Bit::Fixed(false) });
        // Either bit passes a carry on, and an OR says so sooner than the XOR.
        let passes = self.builder.or(left, right);
        let passes = self.name(passes, format_args!("prop0"));
        let own = |bit| Signals { generates: Bit::of(both, bit), propagates: Bit::of(passes, bit) };
        let leaves = carry_in.into_iter().chain((0..width - 1).map(own)).collect_vec();
        // The carry into bit 0 has a span only if there is a carry in.
        let skipped = usize::from(carry.is_none());
        let network = self.plan_network(&leaves, deadlines.get(skipped..).unwrap_or(&[]));
        let carries = self.build_network(&network, leaves);
        let zero = std::iter::repeat_n(Bit::Fixed(false), skipped);
        let carries = gather(self.builder, zero.chain(carries));
        let carries = self.name(carries, format_args!("carries"));
        self.builder.xor(differ, carries)
    }

    fn plan_network(&mut self, leaves: &[Signals], deadlines: &[u32]) -> Network {
        self.update_times();
        let delays = &self.times.technology.delays;
        let cell = (2 * delays.of_row(&delays.ops.and, 1)).max(1);
        if self.shaping == Shaping::ByLayer {
            return plan(&vec![0; leaves.len()], &[], cell);
        }
        let time = |bit: Bit| match bit {
            Bit::Fixed(_) => 0,
            Bit::Of { node, index, .. } => u64::from(self.times.at(node, index)),
        };
        let arrival = |leaf: &Signals| time(leaf.generates).max(time(leaf.propagates));
        let last_gate = delays.of_row(&delays.ops.xor, 1);
        let before_last_gate = |&deadline: &u32| u64::from(deadline).saturating_sub(last_gate);
        let deadlines = deadlines.iter().map(before_last_gate).collect_vec();
        plan(&leaves.iter().map(arrival).collect_vec(), &deadlines, cell)
    }

    /// The carry out of each leaf.
    fn build_network(&mut self, network: &Network, mut signals: Vec<Signals>) -> Vec<Bit> {
        let spans = &network.spans;
        let joined = (signals.len()..spans.len())
            .sorted_by_key(|&span| (spans[span].level, spans[span].low > 0, spans[span].high))
            .collect_vec();
        signals.resize(spans.len(), signals[0]);
        for level in joined.chunk_by(|&left, &right| spans[left].level == spans[right].level) {
            let number = spans[level[0]].level;
            let mut operand = |places: &[usize], side: usize, pick: fn(Signals) -> Bit| {
                let parts = places.iter().filter_map(|&place| spans[place].parts);
                gather(self.builder, parts.map(|parts| pick(signals[parts[side]])))
            };
            let generated = [0, 1].map(|side| operand(level, side, |span| span.generates));
            let passes = operand(level, 0, |span| span.propagates);
            // Nothing lies below a span from bit 0, so its propagate is never read.
            let inner = &level[level.partition_point(|&place| spans[place].low == 0)..];
            let propagated = [0, 1].map(|side| operand(inner, side, |span| span.propagates));
            let passed = self.builder.and(passes, generated[1]);
            let generates = self.builder.or(generated[0], passed);
            let generates = self.name(generates, format_args!("gen{number}"));
            let propagates = self.builder.and(propagated[0], propagated[1]);
            let propagates = self.name(propagates, format_args!("prop{number}"));
            for (index, &place) in (0..).zip(level) {
                signals[place].generates = Bit::of(generates, index);
            }
            for (index, &place) in (0..).zip(inner) {
                signals[place].propagates = Bit::of(propagates, index);
            }
        }
        network.prefixes.iter().map(|&place| signals[place].generates).collect()
    }
}
