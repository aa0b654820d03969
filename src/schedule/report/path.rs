//! Critical paths in the source's terms: what one op of the source has become is one step.

use std::fmt;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::ir::{Module, Node, Op};
use crate::schedule::graph::Circuit;
use crate::schedule::timing::Arrivals;
use crate::source::{Sources, Span, base_name};

/// The most characters of a source line that a page repeats.
const LONGEST_LINE: usize = 160;
/// How much of a path an error shows.
const SHOWN_STEPS: usize = 12;

/// An op, as a user would find it in the source.
#[derive(Clone, Debug, Serialize)]
pub(in crate::schedule) struct Origin {
    pub(super) op: &'static str,
    pub(super) name: String,
    pub(super) width: u64,
    pub(super) position: Option<Position>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Position {
    pub(super) file: String,
    pub(super) line: usize,
    pub(super) column: usize,
    #[serde(skip)]
    pub(super) text: String,
}

#[derive(Clone, Debug, Serialize)]
pub(in crate::schedule) struct Step {
    #[serde(flatten)]
    pub(super) origin: Origin,
    /// What it adds to the path.
    pub(super) delay_ps: u64,
    pub(super) arrival_ps: u64,
    /// How many ops of the netlist it stands for in its stage.
    pub(super) ops: usize,
    /// The comment on a structure that the optimiser has built; otherwise empty.
    pub(super) computes: String,
}

/// Sorts the vertices into groups: those of one stage that come from one op of the source, with
/// the adders that synthesis merges into them.
pub(super) struct Grouping<'a> {
    pub(super) circuit: &'a Circuit,
    /// For each vertex, the last one of its group.
    pub(super) heads: Vec<usize>,
    /// For each such head, the size of its group.
    pub(super) sizes: Vec<usize>,
    /// For each head, the vertex of its group that takes longest.
    slowest: Vec<usize>,
    /// For the source op of each rebuilt structure, the node that has its result.
    results: FxHashMap<Span, Node>,
}

impl Origin {
    pub(in crate::schedule) fn of(module: &Module, node: Node, sources: &Sources) -> Origin {
        let (op, text) = (module.op(node), module.text(module.label(node)));
        let name = match op {
            Op::Input(place) => module.ports[place as usize].name.clone(),
            _ if text.starts_with(|first: char| first.is_ascii_digit()) => {
                format!("{}_{text}", op.mnemonic())
            }
            _ => text.to_owned(),
        };
        let position = Position::of(module.span(node), sources);
        Origin { op: op.mnemonic(), name, width: shown_width(module, node), position }
    }
}

/// The size of a comparison or a reduction is that of what it reads.
fn shown_width(module: &Module, node: Node) -> u64 {
    let op = module.op(node);
    let reduces = op.is_comparison() || matches!(op, Op::ReduceAnd | Op::ReduceOr | Op::ReduceXor);
    module.width(if reduces { module.operands(node)[0] } else { node }).into()
}

impl Position {
    pub(super) fn of(span: Span, sources: &Sources) -> Option<Position> {
        let location = sources.location(span)?;
        Some(Position {
            file: base_name(&location.file).to_owned(),
            line: location.line,
            column: location.column,
            text: location.text.trim().chars().take(LONGEST_LINE).collect(),
        })
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Origin { op, name, width, position } = &self.origin;
        write!(out, "{:>9} ps  {width}-bit {op}", self.arrival_ps)?;
        if !name.is_empty() {
            write!(out, " `{name}`")?;
        }
        position.iter().try_for_each(|at| write!(out, " at {}:{}:{}", at.file, at.line, at.column))
    }
}

impl<'a> Grouping<'a> {
    pub(super) fn new(circuit: &'a Circuit, schedule: &[u32]) -> Grouping<'a> {
        let Circuit { module, graph, nodes, .. } = circuit;
        let mut readers = vec![0u32; graph.len()];
        let edges = (0..graph.len()).flat_map(|vertex| graph.edges(vertex));
        edges.for_each(|edge| readers[edge.from as usize] += 1);
        let mut heads: Vec<usize> = (0..graph.len()).collect();
        let (mut sizes, mut slowest) = (vec![0; graph.len()], heads.clone());
        let mut by_source = FxHashMap::default();
        for vertex in (0..graph.len()).rev() {
            let (node, stage) = (nodes[vertex], schedule[vertex]);
            if module.span(node) != Span::NONE && !graph.edges(vertex).is_empty() {
                let head = *by_source.entry((stage, module.span(node))).or_insert(heads[vertex]);
                heads[vertex] = head;
            }
            let head = heads[vertex];
            sizes[head] += 1;
            if graph.delays[vertex] > graph.delays[slowest[head]] {
                slowest[head] = vertex;
            }
            if matches!(module.op(node), Op::Add | Op::Sub | Op::Neg) {
                for edge in graph.edges(vertex).iter().filter(|edge| edge.overlap > 0) {
                    let from = edge.from as usize;
                    if readers[from] == 1 && schedule[from] == stage {
                        heads[from] = head;
                    }
                }
            }
        }
        let is_rebuilt = |node: &&Node| !module.note(module.label(**node)).is_empty();
        let mut results: FxHashMap<Span, Node> =
            nodes.iter().filter(is_rebuilt).map(|&node| (module.span(node), node)).collect();
        results.remove(&Span::NONE);
        for node in module.nodes().filter(|&node| !module.operands(node).is_empty()) {
            results.entry(module.span(node)).and_modify(|result| *result = node);
        }
        Grouping { circuit, heads, sizes, slowest, results }
    }

    /// A group has the name and place of its result, and the kind of its slowest op.
    pub(super) fn origin(&self, head: usize, sources: &Sources) -> Origin {
        let Circuit { module, nodes, .. } = self.circuit;
        let node = self.results.get(&module.span(nodes[head])).copied().unwrap_or(nodes[head]);
        let (slowest, result) = (nodes[self.slowest[head]], Origin::of(module, node, sources));
        let width =
            if module.width(node) == 1 { shown_width(module, slowest) } else { result.width };
        let op = match module.op(slowest) {
            Op::And | Op::Or | Op::Xor | Op::Not if !self.note(head).is_empty() => "logic",
            op => op.mnemonic(),
        };
        // The pieces of a cut op have names of their own, but its comment starts with the source's.
        let name = self.note(head).split_once(" = ").map_or(result.name, |(name, _)| name.into());
        Origin { op, width, name, position: result.position }
    }

    /// What a group computes, if the optimiser has built it.
    pub(super) fn note(&self, head: usize) -> &str {
        let Circuit { module, nodes, .. } = self.circuit;
        let notes =
            [head, self.slowest[head]].map(|vertex| module.note(module.label(nodes[vertex])));
        notes.into_iter().find(|note| !note.is_empty()).unwrap_or("")
    }

    /// At most `most` steps from the two ends of a path, and how many lie between.
    pub(super) fn list_steps(
        &self,
        arrivals: &Arrivals,
        path: &[usize],
        most: usize,
        sources: &Sources,
    ) -> (Vec<Step>, usize) {
        let runs = path.chunk_by(|&left, &right| self.heads[left] == self.heads[right]);
        let ends: Vec<usize> = runs.filter_map(|run| run.last().copied()).collect();
        let omitted = ends.len().saturating_sub(most);
        let times = ends.iter().map(|&end| arrivals.times[end]);
        let delays = [0].into_iter().chain(times).tuple_windows().map(|(start, end)| end - start);
        let shown = ends.iter().zip(delays).enumerate();
        let shown = shown.filter(|(place, _)| !(most / 2..most / 2 + omitted).contains(place));
        let step = |(_, (&end, delay_ps)): (usize, (&usize, u64))| {
            let (head, arrival_ps) = (self.heads[end], arrivals.times[end]);
            let (origin, computes) = (self.origin(head, sources), self.note(head).to_owned());
            Step { origin, delay_ps, arrival_ps, ops: self.sizes[head], computes }
        };
        (shown.map(step).collect(), omitted)
    }
}

/// The critical path to `end` for an error: a line for each step, each after a newline.
pub(in crate::schedule) fn describe_path(
    circuit: &Circuit,
    arrivals: &Arrivals,
    end: usize,
    sources: &Sources,
) -> String {
    let grouping = Grouping::new(circuit, &vec![0; circuit.graph.len()]);
    let (steps, omitted) = grouping.list_steps(arrivals, &arrivals.path(end), SHOWN_STEPS, sources);
    let mut lines: Vec<String> = steps.iter().map(|step| format!("\n{step}")).collect();
    if omitted > 0 {
        lines.insert(SHOWN_STEPS / 2, format!("\n{:>14}{omitted} more", ""));
    }
    lines.concat()
}
