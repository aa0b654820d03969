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
        mut done: impl FnMut(usize),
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
                Mark::Open => {
                    let path = self.path.drain(..).map(|(vertex, _)| vertex as usize);
                    return Err(path.skip_while(|&vertex| vertex != next).collect());
                }
            }
        }
        Ok(())
    }
}
