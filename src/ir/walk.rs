//! A depth-first walk without recursion, for graphs that are not yet in order.

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    New,
    Open,
    Done,
}

/// Visits each of a graph's numbered vertices once, over any number of roots.
pub(crate) struct Walk {
    marks: Vec<Mark>,
    /// Each open vertex, and how many of its edges have been followed.
    path: Vec<(u32, u32)>,
}

impl Walk {
    pub(crate) fn new(vertices: usize) -> Walk {
        Walk { marks: vec![Mark::New; vertices], path: Vec::new() }
    }

    /// Calls `done` for what `root` leads to, and then for `root`. `edge(v, n)` is where the `n`th
    /// edge of `v` leads. A cycle is an error that lists its vertices, each before one it leads to.
    pub(crate) fn from(
        &mut self,
        root: usize,
        edge: impl Fn(usize, usize) -> Option<usize>,
        done: impl FnMut(usize),
    ) -> Result<(), Vec<usize>> {
        self.visit(root, edge, done, true)
    }

    /// Like [`Walk::from`], but an edge that would close a cycle is not followed.
    pub(crate) fn past_cycles(
        &mut self,
        root: usize,
        edge: impl Fn(usize, usize) -> Option<usize>,
        done: impl FnMut(usize),
    ) {
        self.visit(root, edge, done, false).unwrap_or_default();
    }

    fn visit(
        &mut self,
        root: usize,
        edge: impl Fn(usize, usize) -> Option<usize>,
        mut done: impl FnMut(usize),
        refuses_cycles: bool,
    ) -> Result<(), Vec<usize>> {
        if self.marks[root] == Mark::New {
            self.marks[root] = Mark::Open;
            self.path.push((root as u32, 0));
        }
        while let Some((vertex, followed)) = self.path.last_mut() {
            let vertex = *vertex as usize;
            let Some(next) = edge(vertex, *followed as usize) else {
                self.marks[vertex] = Mark::Done;
                self.path.pop();
                done(vertex);
                continue;
            };
            *followed += 1;
            match self.marks[next] {
                Mark::Done => {}
                Mark::New => {
                    self.marks[next] = Mark::Open;
                    self.path.push((next as u32, 0));
                }
                Mark::Open if !refuses_cycles => {}
                Mark::Open => {
                    let path = self.path.drain(..).map(|(vertex, _)| vertex as usize);
                    return Err(path.skip_while(|&vertex| vertex != next).collect());
                }
            }
        }
        Ok(())
    }
}

/// The strongly connected components of a graph, each after those that it leads to. This is
/// Tarjan's algorithm, with `edge` as for [`Walk::from`].
pub(super) fn components(
    count: usize,
    edge: impl Fn(usize, usize) -> Option<usize>,
    mut done: impl FnMut(&[usize]),
) {
    const NEW: usize = usize::MAX;
    const DONE: usize = usize::MAX - 1;
    // For a vertex on `stack`, the lowest place there that it is known to reach.
    let mut lowest = vec![NEW; count];
    let mut stack = Vec::new();
    // Each open vertex, its place on `stack`, and how many of its edges have been followed.
    let mut path: Vec<(usize, usize, usize)> = Vec::new();
    for root in 0..count {
        let mut entered = (lowest[root] == NEW).then_some(root);
        loop {
            if let Some(vertex) = entered.take() {
                lowest[vertex] = stack.len();
                path.push((vertex, stack.len(), 0));
                stack.push(vertex);
            }
            let Some((vertex, place, followed)) = path.last_mut() else { break };
            match edge(*vertex, *followed) {
                Some(next) if lowest[next] == NEW => entered = Some(next),
                Some(next) => {
                    lowest[*vertex] = lowest[*vertex].min(lowest[next]);
                    *followed += 1;
                }
                None => {
                    if lowest[*vertex] == *place {
                        done(&stack[*place..]);
                        stack.drain(*place..).for_each(|member| lowest[member] = DONE);
                    }
                    path.pop();
                }
            }
        }
    }
}
