//! Moves as much excess as can be moved to the nodes that lack flow: highest-label push-relabel.
//!
//! What cannot reach them stays where it is, which is all that a minimum cut needs.

/// The capacity of an arc that has no limit.
pub(super) const UNBOUNDED: i64 = i64::MAX / 4;
/// The label of a node that cannot reach any that lacks flow.
const STRANDED: u32 = u32::MAX;

/// An arc, with the flow that it has now.
pub(super) struct FlowArc {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) flow: i64,
}

/// One direction of an arc.
#[derive(Clone, Copy, Default)]
struct Half {
    to: u32,
    /// The place of the other direction.
    back: u32,
    room: i64,
}

/// A network whose arcs have no limit forward, and can be undone backward.
pub(super) struct Network {
    /// Negative where flow is lacking.
    pub(super) excess: Vec<i64>,
    halves: Vec<Half>,
    starts: Vec<u32>,
    /// The place of each arc's backward half.
    backward: Vec<u32>,
    /// At most the distance to a node that lacks flow.
    labels: Vec<u32>,
    /// How many nodes have each label.
    counts: Vec<u32>,
    /// The first half of each node that may still take flow at its label.
    cursors: Vec<u32>,
    /// The nodes with excess, by label.
    active: Vec<Vec<u32>>,
    /// The halves looked at so far.
    pub(super) work: usize,
}

impl Network {
    pub(super) fn new(excess: Vec<i64>, arcs: &[FlowArc]) -> Network {
        let mut starts = vec![0u32; excess.len() + 1];
        for &FlowArc { from, to, .. } in arcs {
            starts[from as usize + 1] += 1;
            starts[to as usize + 1] += 1;
        }
        (0..excess.len()).for_each(|node| starts[node + 1] += starts[node]);
        let mut cursors = starts.clone();
        let mut halves = vec![Half::default(); 2 * arcs.len()];
        let mut backward = Vec::with_capacity(arcs.len());
        for &FlowArc { from, to, flow } in arcs {
            let [forth, back] = [from, to].map(|node| {
                cursors[node as usize] += 1;
                cursors[node as usize] - 1
            });
            halves[forth as usize] = Half { to, back, room: UNBOUNDED };
            halves[back as usize] = Half { to: from, back: forth, room: flow };
            backward.push(back);
        }
        let (labels, counts, active) = Default::default();
        Network { excess, halves, starts, backward, labels, counts, cursors, active, work: 0 }
    }

    /// The flow on each arc, in the order given.
    pub(super) fn flows(&self) -> impl Iterator<Item = i64> {
        self.backward.iter().map(|&half| self.halves[half as usize].room)
    }

    pub(super) fn saturate(&mut self) {
        loop {
            self.label_by_distance();
            // Labels fall behind the true distances, so they are renewed now and then.
            let stale_at = self.work + 2 * (self.halves.len() + self.excess.len());
            while self.work <= stale_at {
                let Some(highest) = self.active.last_mut() else { return };
                match highest.pop() {
                    Some(node) => self.discharge(node as usize),
                    None => _ = self.active.pop(),
                }
            }
        }
    }

    fn label_by_distance(&mut self) {
        let nodes = self.excess.len();
        self.work += self.halves.len() + nodes;
        self.labels =
            self.excess.iter().map(|&excess| if excess < 0 { 0 } else { STRANDED }).collect();
        self.counts = vec![0; nodes + 1];
        self.cursors.copy_from_slice(&self.starts);
        self.active.clear();
        let mut queue: Vec<usize> = (0..nodes).filter(|&node| self.excess[node] < 0).collect();
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            next += 1;
            self.counts[self.labels[node] as usize] += 1;
            if self.excess[node] > 0 {
                self.activate(node);
            }
            for half in &self.halves[self.starts[node] as usize..self.starts[node + 1] as usize] {
                let other = half.to as usize;
                if self.labels[other] == STRANDED && self.halves[half.back as usize].room > 0 {
                    self.labels[other] = self.labels[node] + 1;
                    queue.push(other);
                }
            }
        }
    }

    fn activate(&mut self, node: usize) {
        let label = self.labels[node] as usize;
        if self.active.len() <= label {
            self.active.resize_with(label + 1, Vec::new);
        }
        self.active[label].push(node as u32);
    }

    /// Pushes the excess of a node downhill, raising the node until it is empty or stranded.
    fn discharge(&mut self, node: usize) {
        while self.excess[node] > 0 && self.labels[node] != STRANDED {
            self.work += 1;
            let place = self.cursors[node] as usize;
            if place == self.starts[node + 1] as usize {
                self.raise(node);
                continue;
            }
            let Half { to, back, room } = self.halves[place];
            let to = to as usize;
            if room == 0 || self.labels[to] >= self.labels[node] {
                self.cursors[node] += 1;
                continue;
            }
            let amount = room.min(self.excess[node]);
            self.halves[place].room -= amount;
            self.halves[back as usize].room += amount;
            self.excess[node] -= amount;
            self.excess[to] += amount;
            if (1..=amount).contains(&self.excess[to]) {
                self.activate(to);
            }
        }
    }

    fn raise(&mut self, node: usize) {
        let halves = &self.halves[self.starts[node] as usize..self.starts[node + 1] as usize];
        self.work += halves.len();
        let open = halves.iter().filter(|half| half.room > 0);
        let lowest = open.map(|half| self.labels[half.to as usize]).min().unwrap_or(STRANDED);
        let old = self.labels[node] as usize;
        self.counts[old] -= 1;
        // With no node left at its old label, there is no way down from above it.
        if self.counts[old] == 0 || lowest as usize >= self.excess.len() {
            self.labels[node] = STRANDED;
        } else {
            self.labels[node] = lowest + 1;
            self.counts[lowest as usize + 1] += 1;
            self.cursors[node] = self.starts[node];
        }
    }
}
