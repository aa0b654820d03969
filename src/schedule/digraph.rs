//! Directed graphs that may have cycles, and their strongly connected components.

/// The arcs of a graph, grouped by the vertex that they leave.
pub(crate) struct Digraph<T> {
    starts: Vec<u32>,
    arcs: Vec<Arc<T>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Arc<T> {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) label: T,
}

const UNSEEN: u32 = u32::MAX;

impl<T: Copy> Digraph<T> {
    pub(crate) fn new(vertices: usize, mut arcs: Vec<Arc<T>>) -> Digraph<T> {
        arcs.sort_by_key(|arc| arc.from);
        let mut starts = vec![0; vertices + 1];
        arcs.iter().for_each(|arc| starts[arc.from as usize + 1] += 1);
        (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        Digraph { starts, arcs }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn arcs_from(&self, vertex: u32) -> &[Arc<T>] {
        &self.arcs[self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
    }

    pub(crate) fn reversed(&self) -> Digraph<T> {
        let arcs = self.arcs.iter().map(|arc| Arc { from: arc.to, to: arc.from, label: arc.label });
        Digraph::new(self.len(), arcs.collect())
    }

    /// The component of each vertex, numbered so that no arc leads to a lower one (Kosaraju).
    pub(crate) fn components(&self) -> Vec<u32> {
        let (reversed, mut components) = (self.reversed(), vec![UNSEEN; self.len()]);
        let (mut count, mut pending) = (0, Vec::new());
        for root in self.postorder().into_iter().rev() {
            if components[root as usize] != UNSEEN {
                continue;
            }
            pending.push(root);
            while let Some(vertex) = pending.pop() {
                if components[vertex as usize] == UNSEEN {
                    components[vertex as usize] = count;
                    pending.extend(reversed.arcs_from(vertex).iter().map(|arc| arc.to));
                }
            }
            count += 1;
        }
        components
    }

    fn postorder(&self) -> Vec<u32> {
        let (mut order, mut is_seen) = (Vec::with_capacity(self.len()), vec![false; self.len()]);
        let mut path = Vec::new();
        for root in 0..self.len() as u32 {
            if !std::mem::replace(&mut is_seen[root as usize], true) {
                path.push((root, self.arcs_from(root).iter()));
            }
            while let Some((vertex, arcs)) = path.last_mut() {
                match arcs.find(|arc| !std::mem::replace(&mut is_seen[arc.to as usize], true)) {
                    Some(arc) => path.push((arc.to, self.arcs_from(arc.to).iter())),
                    None => {
                        order.push(*vertex);
                        path.pop();
                    }
                }
            }
        }
        order
    }
}
