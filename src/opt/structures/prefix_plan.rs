//! The shape of a prefix network: which spans of bits are joined, given when each bit is ready and
//! when each carry is wanted.
//!
//! First comes a tree for the last carry, as near to a ripple as its deadline allows. Each other
//! carry then takes one cell if that is in time, as in Brent and Kung's adder, and more if it is
//! not, as in Sklansky's.

use smallvec::SmallVec;

/// The bits `low..=high`, joined.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) low: usize,
    pub(super) high: usize,
    /// The places of its upper and its lower part; `None` for one bit.
    pub(super) parts: Option<[usize; 2]>,
    pub(super) level: u32,
    time: u64,
}

pub(super) struct Network {
    /// The bits, and then each span after its parts.
    pub(super) spans: Vec<Span>,
    /// For each bit, the place of the span from bit 0 up to it.
    pub(super) prefixes: Vec<usize>,
}

struct Planner<'a> {
    delay: u64,
    soonest: &'a Soonest,
    spans: Vec<Span>,
    /// For each bit, the spans that end in it, from the shortest to the longest.
    ending: Vec<SmallVec<[usize; 4]>>,
    /// The spans before this place are those of the tree for the last carry.
    tree_end: usize,
}

/// For each span, the time of its fastest tree and the lowest bit of that tree's upper part.
struct Soonest {
    count: usize,
    table: Vec<(u64, usize)>,
}

impl Soonest {
    fn new(arrivals: &[u64], delay: u64) -> Soonest {
        let count = arrivals.len();
        let mut soonest = Soonest { count, table: vec![(0, 0); count * count] };
        for low in (0..count).rev() {
            soonest.table[low * count + low] = (arrivals[low], low);
            // The best split only moves up as the span grows.
            let mut split = low + 1;
            for high in low + 1..count {
                while split < high
                    && soonest.parts_ready(low, split + 1, high)
                        <= soonest.parts_ready(low, split, high)
                {
                    split += 1;
                }
                let time = soonest.parts_ready(low, split, high) + delay;
                soonest.table[low * count + high] = (time, split);
            }
        }
        soonest
    }

    fn time(&self, low: usize, high: usize) -> u64 {
        self.table[low * self.count + high].0
    }

    fn split(&self, low: usize, high: usize) -> usize {
        self.table[low * self.count + high].1
    }

    fn parts_ready(&self, low: usize, split: usize, high: usize) -> u64 {
        self.time(low, split - 1).max(self.time(split, high))
    }
}

/// A small network for at least one bit. A carry with no deadline, or with one that cannot be met,
/// is wanted as soon as the last could be ready. A cell takes `delay`.
pub(super) fn plan(arrivals: &[u64], deadlines: &[u64], delay: u64) -> Network {
    let (soonest, last) = (Soonest::new(arrivals, delay), arrivals.len() - 1);
    let fastest = soonest.time(0, last);
    // A miss by less than half a cell is below what the times can tell.
    let wanted = |bit: usize| deadlines.get(bit).copied().unwrap_or(fastest) + delay / 2;
    let build = |deadline: u64| {
        let bit = |(bit, &time)| Span { low: bit, high: bit, parts: None, level: 0, time };
        let mut planner = Planner {
            delay,
            tree_end: 0,
            soonest: &soonest,
            spans: arrivals.iter().enumerate().map(bit).collect(),
            ending: (0..=last).map(|bit| SmallVec::from_slice(&[bit])).collect(),
        };
        planner.tree_end = planner.build_spine(last, deadline) + 1;
        let prefixes = (0..=last).map(|bit| planner.complete(bit, wanted(bit))).collect();
        Network { spans: planner.spans, prefixes }
    };
    let quick = build(fastest);
    let time = |network: &Network, bit: usize| network.spans[network.prefixes[bit]].time;
    let mut spare_levels = (wanted(last).saturating_sub(fastest) / delay).min(last as u64);
    let mut best = None::<Network>;
    while spare_levels > 0 {
        let network = build(fastest + spare_levels * delay);
        let is_in_time = |bit| time(&network, bit) <= wanted(bit).max(time(&quick, bit));
        if network.spans.len() < best.as_ref().unwrap_or(&quick).spans.len()
            && (0..=last).all(is_in_time)
        {
            best = Some(network);
        }
        spare_levels = spare_levels * 2 / 3;
    }
    best.unwrap_or(quick)
}

impl Planner<'_> {
    fn joined_time(&self, upper: usize, lower: usize) -> u64 {
        self.spans[upper].time.max(self.spans[lower].time) + self.delay
    }

    fn join(&mut self, upper: usize, lower: usize) -> usize {
        let (above, below) = (self.spans[upper], self.spans[lower]);
        self.ending[above.high].push(self.spans.len());
        self.spans.push(Span {
            low: below.low,
            high: above.high,
            parts: Some([upper, lower]),
            level: above.level.max(below.level) + 1,
            time: self.joined_time(upper, lower),
        });
        self.spans.len() - 1
    }

    /// The span from bit 0 to `high`. Its upper part is the shortest that meets the deadline, as a
    /// span from bit 0 needs no gate for its propagate.
    fn build_spine(&mut self, high: usize, deadline: u64) -> usize {
        if high == 0 {
            return 0;
        }
        let (soonest, before) = (self.soonest, deadline.saturating_sub(self.delay));
        let split = (1..=high).rev().find(|&split| soonest.parts_ready(0, split, high) <= before);
        let split = split.unwrap_or(soonest.split(0, high));
        let (lower, upper) = (self.build_spine(split - 1, before), self.build_tree(split, high));
        self.join(upper, lower)
    }

    fn build_tree(&mut self, low: usize, high: usize) -> usize {
        if low == high {
            return low;
        }
        let split = self.soonest.split(low, high);
        let (lower, upper) = (self.build_tree(low, split - 1), self.build_tree(split, high));
        self.join(upper, lower)
    }

    /// The span from bit 0 up to a bit that has been completed.
    fn prefix(&self, bit: usize) -> usize {
        self.ending[bit][self.ending[bit].len() - 1]
    }

    /// When a span, joined to all that is below it, would be ready.
    fn completed_time(&self, span: usize) -> u64 {
        self.joined_time(span, self.prefix(self.spans[span].low - 1))
    }

    /// The span from bit 0 up to `bit`. Those up to each lower bit exist.
    fn complete(&mut self, bit: usize, deadline: u64) -> usize {
        let mut longest = self.prefix(bit);
        if self.spans[longest].low == 0 {
            return longest;
        }
        let existing = self.ending[bit].iter().copied();
        let mut best = existing.min_by_key(|&span| self.completed_time(span)).unwrap_or(longest);
        let mut kept = self.spans.len();
        while self.completed_time(best) > deadline {
            let below = &self.ending[self.spans[longest].low - 1];
            let is_inner = |&&span: &&usize| span < self.tree_end && self.spans[span].low > 0;
            let Some(&lower) = below.iter().rfind(is_inner) else { break };
            longest = self.join(longest, lower);
            if self.completed_time(longest) < self.completed_time(best) {
                (best, kept) = (longest, self.spans.len());
            }
        }
        self.spans.truncate(kept);
        self.ending[bit].retain(|span| *span < kept);
        self.join(best, self.prefix(self.spans[best].low - 1))
    }
}
