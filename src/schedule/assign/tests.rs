//! The solver against brute force.

use itertools::Itertools;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Solver, fewest_bits};
use crate::schedule::graph::{Edge, Graph};
use crate::schedule::values::{OUTPUT, Value, register_bits};

fn random_problem(random: &mut ChaCha8Rng, size: u32, reach: u32) -> (Graph, Vec<Value>) {
    let mut graph = Graph::default();
    let mut readers = vec![Vec::new(); size as usize];
    (0..2).for_each(|_| graph.push(0, &[]));
    for vertex in 2..size {
        let delay = random.random_range(0..=9);
        let sources = [(); 2].map(|()| random.random_range(vertex.saturating_sub(reach)..vertex));
        let edge = |from: u32| {
            readers[from as usize].push(vertex);
            let most =
                if random.random_bool(0.3) { delay.min(graph.delays[from as usize]) } else { 0 };
            Edge { from, overlap: random.random_range(0..=most) }
        };
        let edges: Vec<Edge> = sources.into_iter().dedup().map(edge).collect();
        graph.push(delay, &edges);
    }
    let mut values = Vec::new();
    for (producer, mut readers) in (0..).zip(readers) {
        if readers.is_empty() || random.random_bool(0.1) {
            readers.push(OUTPUT);
        }
        for readers in [&readers[..], &readers[..1]] {
            values.push(Value {
                producer,
                bits: random.random_range(1..=20),
                readers: readers.into(),
            });
        }
    }
    (graph, values)
}

/// The longest path in any stage, by trying every path; `None` if an edge runs backwards.
fn period_by_search(graph: &Graph, stages: &[u32]) -> Option<u64> {
    fn longest(graph: &Graph, stages: &[u32], vertex: usize) -> u64 {
        let near =
            graph.edges(vertex).iter().filter(|it| stages[it.from as usize] == stages[vertex]);
        let before = near.map(|edge| longest(graph, stages, edge.from as usize) - edge.overlap);
        before.max().unwrap_or(0) + graph.delays[vertex]
    }
    let is_ordered = (0..graph.len()).all(|vertex| match graph.edges(vertex) {
        [] => stages[vertex] == 0,
        edges => edges.iter().all(|edge| stages[edge.from as usize] <= stages[vertex]),
    });
    is_ordered.then(|| (0..graph.len()).map(|it| longest(graph, stages, it)).max().unwrap_or(0))
}

/// Every schedule whose edges run forwards.
fn all_schedules(graph: &Graph, count: u32) -> Vec<Vec<u32>> {
    (0..graph.len()).fold(vec![Vec::new()], |starts, vertex| {
        let extend = |start: Vec<u32>| {
            let first = graph.edges(vertex).iter().map(|edge| start[edge.from as usize]).max();
            first
                .map_or(0..1, |first| first..count)
                .map(move |stage| [&start[..], &[stage]].concat())
        };
        starts.into_iter().flat_map(extend).collect()
    })
}

#[test]
fn period_stages_and_bits_are_the_least_that_brute_force_finds() {
    let mut random = ChaCha8Rng::seed_from_u64(9);
    for _ in 0..400 {
        let (size, count) = (random.random_range(3..=11), random.random_range(1..=5));
        let (graph, values) = random_problem(&mut random, size, 4);
        let all = all_schedules(&graph, count);
        let periods = all.iter().map(|it| period_by_search(&graph, it).unwrap()).collect_vec();
        let least = graph.least_budget(count);
        assert_eq!(Some(&least), periods.iter().min());
        for budget in [least, least + 2, least + 7] {
            let valid = || all.iter().zip(&periods).filter(|it| *it.1 <= budget).map(|it| it.0);
            let fewest = valid().map(|stages| stages.iter().max().unwrap() + 1).min();
            assert_eq!(Some(graph.fewest_stages(budget)), fewest);
            let found = fewest_bits(&graph, &values, count, budget);
            assert!(found.is_optimal && valid().contains(&found.stages));
            let best = valid().map(|stages| register_bits(&values, stages, count)).min();
            assert_eq!(Some(register_bits(&values, &found.stages, count)), best);
        }
    }
}

#[test]
fn paths_found_as_needed_give_the_same_bits_as_all_pairs() {
    let mut random = ChaCha8Rng::seed_from_u64(10);
    for _ in 0..30 {
        let (graph, values) = random_problem(&mut random, 150, 12);
        let count = random.random_range(2..=12);
        let budget = graph.least_budget(count) + random.random_range(0..20);
        let mut eager = Solver::new(&graph, &values, count, budget);
        for first in 0..graph.len() {
            let mut times = vec![None; graph.len()];
            times[first] = Some(graph.delays[first]);
            for last in first + 1..graph.len() {
                let ready = |edge: &Edge| Some(times[edge.from as usize]? - edge.overlap);
                let start = graph.edges(last).iter().filter_map(ready).max();
                times[last] = start.map(|start| start + graph.delays[last]);
                if times[last] > Some(budget) {
                    eager.require(first as u32, last as u32, 1);
                }
            }
        }
        let both = [eager.solve(1 << 30), fewest_bits(&graph, &values, count, budget)];
        assert!(both.iter().map(|it| register_bits(&values, &it.stages, count)).all_equal());
    }
}

#[test]
fn a_search_that_runs_out_says_so_and_still_meets_the_budget() {
    let (graph, values) = random_problem(&mut ChaCha8Rng::seed_from_u64(11), 400, 30);
    let budget = graph.least_budget(6) + 10;
    let bits = |stages: &[u32]| register_bits(&values, stages, 6);
    let best = bits(&fewest_bits(&graph, &values, 6, budget).stages);
    let found = Solver::new(&graph, &values, 6, budget).solve(8 * graph.size());
    assert!(!found.is_optimal);
    assert!(period_by_search(&graph, &found.stages).is_some_and(|period| period <= budget));
    assert!((best..=bits(&graph.earliest(budget))).contains(&bits(&found.stages)));
}
