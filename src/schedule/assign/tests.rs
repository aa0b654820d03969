//! The solver against brute force.

use itertools::Itertools;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Freedom, Solver, minimise_register_bits};
use crate::schedule::bounds::{Gap, Problem};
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
            graph.edges(vertex).iter().filter(|edge| stages[edge.from as usize] == stages[vertex]);
        let before = near.map(|edge| longest(graph, stages, edge.from as usize) - edge.overlap);
        before.max().unwrap_or(0) + graph.delays[vertex]
    }
    let is_ordered = (0..graph.len()).all(|vertex| match graph.edges(vertex) {
        [] => stages[vertex] == 0,
        edges => edges.iter().all(|edge| stages[edge.from as usize] <= stages[vertex]),
    });
    is_ordered.then(|| (0..graph.len()).map(|end| longest(graph, stages, end)).max().unwrap_or(0))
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
        let periods =
            all.iter().map(|stages| period_by_search(&graph, stages).unwrap()).collect_vec();
        let least = graph.least_budget(count);
        assert_eq!(Some(&least), periods.iter().min());
        for budget in [least, least + 2, least + 7] {
            let valid = || {
                all.iter()
                    .zip(&periods)
                    .filter(|(_, period)| **period <= budget)
                    .map(|(stages, _)| stages)
            };
            let fewest = valid().map(|stages| stages.iter().max().unwrap() + 1).min();
            assert_eq!(Some(graph.fewest_stages(budget)), fewest);
            let found = minimise_register_bits(Freedom::of_graph(&graph, count, budget), &values);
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
        let mut eager = Solver::new(Freedom::of_graph(&graph, count, budget), &values);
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
        let both = [
            eager.solve(1 << 30),
            minimise_register_bits(Freedom::of_graph(&graph, count, budget), &values),
        ];
        assert!(both.iter().map(|found| register_bits(&values, &found.stages, count)).all_equal());
    }
}

#[test]
fn a_search_that_runs_out_says_so_and_still_meets_the_budget() {
    let (graph, values) = random_problem(&mut ChaCha8Rng::seed_from_u64(11), 400, 30);
    let budget = graph.least_budget(6) + 10;
    let bits = |stages: &[u32]| register_bits(&values, stages, 6);
    let best = bits(&minimise_register_bits(Freedom::of_graph(&graph, 6, budget), &values).stages);
    let found = Solver::new(Freedom::of_graph(&graph, 6, budget), &values).solve(8 * graph.size());
    assert!(!found.is_optimal);
    assert!(period_by_search(&graph, &found.stages).is_some_and(|period| period <= budget));
    assert!((best..=bits(&graph.earliest(budget))).contains(&bits(&found.stages)));
}

/// Every way to put some variables in `count` stages, with the first two in the first.
fn all_placements(variables: usize, count: u32) -> impl Iterator<Item = Vec<u32>> {
    (0..variables).map(|at| 0..if at < 2 { 1 } else { count }).multi_cartesian_product()
}

#[test]
fn with_feedback_the_period_and_the_bits_are_the_least_that_brute_force_finds() {
    let mut random = ChaCha8Rng::seed_from_u64(12);
    let (mut feasible, mut slowed) = (0, 0);
    for _ in 0..300 {
        let (size, count) = (random.random_range(5..=8), random.random_range(1..=3));
        let (mut graph, mut values) = (Graph::default(), Vec::new());
        // Vertex 2 is a register, and the anchor after the last vertex is its write.
        (0..3).for_each(|_| graph.push(0, &[]));
        let mut readers = vec![Vec::new(); size as usize];
        for vertex in 3u32..size {
            let sources = [(); 2].map(|()| random.random_range(vertex.saturating_sub(3)..vertex));
            let edges =
                sources.into_iter().dedup().map(|from| Edge { from, overlap: 0 }).collect_vec();
            edges.iter().for_each(|edge| readers[edge.from as usize].push(vertex));
            graph.push(random.random_range(1..=9), &edges);
        }
        let (next, interval) = (random.random_range(0..size), random.random_range(1..=2));
        readers[next as usize].push(size);
        for (producer, mut readers) in (0..).zip(readers) {
            readers.extend(readers.is_empty().then_some(OUTPUT));
            values.push(Value {
                producer,
                bits: random.random_range(1..=20),
                readers: readers.into(),
            });
        }
        let delayed = (
            random.random_range(2..size),
            random.random_range(2..size),
            random.random_range(-2..=1),
        );
        let gaps = [(next, size, 0), (2, size, 0), (size, 2, 1 - interval), delayed];
        let gaps = gaps.map(|(from, to, stages)| Gap { from, to, stages });
        let keeps_gaps = |stages: &Vec<u32>| {
            let stage = |at: u32| stages[at as usize] as i32;
            let edges = (0..size)
                .flat_map(|to| graph.edges(to as usize).iter().map(move |edge| (edge.from, to)));
            gaps.iter().all(|gap| stage(gap.to) - stage(gap.from) >= gap.stages)
                && edges.into_iter().all(|(from, to)| stage(from) <= stage(to))
        };
        let all = all_placements(size as usize + 1, count).filter(keeps_gaps).collect_vec();

        let problem = Problem::new(&graph, size as usize + 1, gaps.to_vec());
        let least = problem.least_budget(graph.slowest(), count).ok();
        assert_eq!(least, all.iter().map(|stages| graph.period(stages)).min());
        let Some(least) = least else { continue };
        feasible += 1;
        slowed += usize::from(least > graph.least_budget(count));
        for budget in [least, least + 5] {
            let valid = || all.iter().filter(|stages| graph.period(stages) <= budget);
            let found = minimise_register_bits(
                Freedom::of_problem(&problem, &[0, 1], count, budget).unwrap(),
                &values,
            );
            assert!(found.is_optimal && valid().contains(&found.stages));
            let best = valid().map(|stages| register_bits(&values, stages, count)).min();
            assert_eq!(Some(register_bits(&values, &found.stages, count)), best);
        }
    }
    assert!(feasible > 150 && slowed > 20, "{feasible} had a schedule, and {slowed} a slower one");
}
