//! Each rule of the prover against truth tables. Six inputs have 64 values, which is one word.
//!
//! In a proof, simulation keeps most false claims from ever reaching these rules. So they are
//! asked directly here, about every pair of bits.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::algebra::Algebra;
use super::can_be_set;
use super::classes::Classes;
use super::exhaust::Batch;
use super::graph::{FALSE, Graph, Lit, TRUE};
use super::netlist::{Ports, read_module};
use super::window::{self, Answer, Effort};
use super::words::{Word, invert, resize};
use crate::ir::{Builder, Op};
use crate::num::Bits;

/// The values of one of the six inputs.
fn column(input: usize) -> u64 {
    (0..64).filter(|row| row >> input & 1 == 1).map(|row| 1 << row).sum()
}

/// The truth table of each node of a graph with at most six leaves.
pub(super) fn truth_tables(graph: &Graph) -> Vec<u64> {
    let (mut values, mut columns) = (Vec::new(), (0..6).map(column));
    graph.simulate(&mut values, |_| columns.next().expect("at most six leaves"));
    values
}

/// One of the latest bits, as rules fire only where gates share inputs.
fn pick(bits: &[Lit], random: &mut ChaCha8Rng) -> Lit {
    let reach = *[4, 8, bits.len()].choose(random).unwrap();
    *bits[bits.len().saturating_sub(reach)..].choose(random).unwrap() ^ random.random_bool(0.3)
}

/// A sum by a prefix tree of a random shape.
fn add_by_prefixes(
    graph: &mut Graph,
    left: &[Lit],
    right: &[Lit],
    random: &mut ChaCha8Rng,
) -> Word {
    let halves = graph.bitwise(left, right, Graph::xor);
    let makes = graph.bitwise(left, right, Graph::and);
    let passes =
        if random.random() { halves.clone() } else { graph.bitwise(left, right, Graph::or) };
    let carry_into = |place: usize| {
        let mut groups: Vec<[Lit; 2]> = (0..place).map(|at| [makes[at], passes[at]]).collect();
        while groups.len() > 1 {
            let at = random.random_range(1..groups.len());
            let ([made, passed], [made_below, passed_below]) = (groups.remove(at), groups[at - 1]);
            let through = graph.and(passed, made_below);
            groups[at - 1] = [graph.or(made, through), graph.and(passed, passed_below)];
        }
        groups.first().map_or(FALSE, |group| group[0])
    };
    let carries: Word = (0..left.len()).map(carry_into).collect();
    graph.bitwise(&halves, &carries, Graph::xor)
}

/// The sum of some words, by full adders of ANDs and ORs in a random order, and a prefix tree.
fn add_by_heap(graph: &mut Graph, words: &[Word], random: &mut ChaCha8Rng) -> Word {
    let (mut rows, mut carries) = ([Vec::new(), Vec::new()], Vec::new());
    for place in 0..words[0].len() {
        let mut bits: Word =
            words.iter().map(|word| word[place]).filter(|&bit| bit != FALSE).collect();
        bits.append(&mut carries);
        bits.shuffle(random);
        while let [_, _, _, ..] = bits[..] {
            let [a, b, c] = [(); 3].map(|()| bits.remove(0));
            let half = graph.xor(a, b);
            bits.push(graph.xor(half, c));
            let (both, through) = (graph.and(a, b), graph.and(half, c));
            carries.push(graph.or(both, through));
        }
        rows.iter_mut().for_each(|row| row.push(bits.pop().unwrap_or(FALSE)));
    }
    add_by_prefixes(graph, &rows[0], &rows[1], random)
}

/// Random arithmetic on six inputs, with every bit that it makes.
fn random_arithmetic(random: &mut ChaCha8Rng) -> Graph {
    let mut graph = Graph::new();
    let mut words =
        vec![graph.leaves(2), graph.leaves(2), graph.leaves(2), vec![TRUE, FALSE, TRUE]];
    for _ in 0..5 {
        let width = random.random_range(2..7);
        let [a, b, c] = [(); 3].map(|()| {
            let word = words.choose(random).unwrap();
            let moved = match random.random_range(0..5) {
                0 => word[1..].to_vec(),
                1 => [&[FALSE], &word[..]].concat(),
                2 => invert(word),
                _ => word.clone(),
            };
            resize(&moved, width, random.random())
        });
        let made = match random.random_range(0..5) {
            0 => vec![graph.subtract(&a, &b)],
            1 => vec![graph.multiply(&a, &b), graph.multiply(&b, &invert(&a))],
            2 => {
                let sum = graph.add(&a, &b, FALSE);
                vec![graph.choose(c[0], &sum, &a)]
            }
            _ => {
                let partial = graph.add(&a, &b, FALSE);
                vec![graph.add(&partial, &c, FALSE), add_by_heap(&mut graph, &[a, b, c], random)]
            }
        };
        words.extend(made);
    }
    graph
}

#[test]
fn each_gate_keeps_its_truth_table_whatever_form_it_takes() {
    for seed in 0..600 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut graph = if seed % 2 == 0 { random_arithmetic(random) } else { Graph::new() };
        graph.leaves(if seed % 2 == 0 { 0 } else { 6 });
        let mut bits: Word = (0..graph.len()).map(Lit::of).collect();
        for _ in 0..60 {
            let [a, b, c] = [(); 3].map(|()| pick(&bits, random));
            let choice = random.random_range(0..7);
            let made = match choice {
                0 | 1 => graph.and(a, b),
                2 | 3 => graph.or(a, b),
                4 => graph.xor(a, b),
                5 => graph.mux(a, b, c),
                _ => graph.majority(a, b, c),
            };
            let tables = truth_tables(&graph);
            let [a, b, c] = [a, b, c].map(|bit| bit.read(&tables));
            let wanted = [a & b, a & b, a | b, a | b, a ^ b, a & b | !a & c, a & b | (a | b) & c];
            assert_eq!(made.read(&tables), wanted[choice], "seed {seed}");
            bits.push(made);
        }
    }
}

#[test]
fn prefix_trees_and_kept_sums_keep_their_values() {
    for seed in 0..1500 {
        let (random, mut graph) = (&mut ChaCha8Rng::seed_from_u64(seed), Graph::new());
        let bits = [vec![FALSE, FALSE], graph.leaves(6)].concat();
        let [a, b] = [(); 2].map(|()| (0..7).map(|_| pick(&bits, random)).collect::<Word>());
        let (condition, kept) =
            (pick(&bits, random), resize(&a[..random.random_range(1..8)], 7, false));
        let sum = if random.random() {
            add_by_prefixes(&mut graph, &kept, &b, random)
        } else {
            graph.subtract(&kept, &invert(&b));
            graph.add(&kept, &b, FALSE)
        };
        let difference = graph.subtract(&kept, &b);
        let chosen = [&sum, &difference].map(|word| graph.choose(condition, word, &kept));
        let tables = truth_tables(&graph);
        for row in 0..64 {
            let number = |word: &[Lit]| {
                word.iter().rev().fold(0, |total, bit| 2 * total + (bit.read(&tables) >> row & 1))
            };
            let addend = number(&[condition]) * number(&b);
            assert_eq!(number(&sum), (number(&kept) + number(&b)) % 128, "seed {seed}");
            assert_eq!(number(&chosen[0]), (number(&kept) + addend) % 128, "seed {seed}");
            assert_eq!(number(&chosen[1]), (128 + number(&kept) - addend) % 128, "seed {seed}");
        }
    }
}

#[test]
fn no_method_proves_what_is_false() {
    let mut proved = 0;
    for seed in 0..60 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut graph = random_arithmetic(random);
        let (count, mut tables) = (graph.len(), truth_tables(&graph));
        let (mut classes, mut algebra) = (Classes::new(count, count / 2), Algebra::default());
        for node in 1..count {
            let [_, a, b] = classes.gate(&graph, node).inputs;
            if graph.nodes[node].is_product && a.node() != b.node() {
                algebra.note_product(a, b, Lit::of(node));
            }
            // The nearest misses are the likeliest to slip through.
            let mut others: Word =
                (0..node).flat_map(|other| [Lit::of(other), !Lit::of(other)]).collect();
            others.sort_by_key(|other| (other.read(&tables) ^ tables[node]).count_ones());
            for &other in others.iter().take(6).rev() {
                let (pair, is_equal) =
                    ([Lit::of(node), other], other.read(&tables) == tables[node]);
                if algebra.proves_equal(&mut graph, &classes, pair) {
                    assert!(is_equal, "seed {seed}: {pair:?}");
                    proved += 1;
                }
                if is_equal || random.random_bool(0.1) {
                    let (leaders, scratch) =
                        (pair.map(|bit| classes.leader(bit)), &mut vec![0; count]);
                    let answer = window::compare(
                        &graph,
                        &classes,
                        leaders,
                        Effort::unbounded(9999),
                        scratch,
                    );
                    assert_eq!(matches!(answer, Answer::Equal), is_equal, "seed {seed}: {pair:?}");
                    let (mut batch, effort) = (Batch::default(), Effort::unbounded(1));
                    batch.offer(&graph, &classes, leaders, effort);
                    assert_eq!(matches!(batch.compare(effort, scratch), Answer::Equal), is_equal);
                }
                if is_equal {
                    classes.merge(pair);
                }
            }
            if classes.leader(Lit::of(node)).is_constant() {
                algebra.note_constant(&mut graph, &classes, node);
            }
            tables = truth_tables(&graph);
        }
    }
    assert!(proved > 100, "only {proved} pairs were proved");
}

#[test]
fn trying_all_inputs_finds_the_one_difference_and_keeps_to_its_effort() {
    let mut graph = Graph::new();
    let inputs = graph.leaves(40);
    let (rare, too_wide) = (graph.equals(&inputs[..14], 0x2d6b), graph.all(&inputs));
    let (classes, effort) = (Classes::new(graph.len(), 0), Effort::unbounded(1));
    let mut batch = Batch::default();
    for bit in [too_wide, rare] {
        batch.offer(&graph, &classes, [bit, FALSE], effort);
    }
    assert_eq!(batch.pairs, [[rare, FALSE]]);
    let Answer::Different(found) = batch.compare(effort, &mut vec![0; graph.len()]) else {
        panic!("the difference was missed");
    };
    assert!((0..14).all(|place| found[&inputs[place].node()] == (0x2d6b >> place & 1 == 1)));
}

#[test]
fn each_op_has_the_evaluators_value_for_all_inputs() {
    use Op::*;
    let words = [And, Or, Xor, Add, Sub, Mul, UDiv, SDiv, URem, SRem, Shl, Shr, Sra];
    for op in words.into_iter().chain([Eq, Ne, Ult, Ule, Slt, Sle]) {
        for (bits, is_signed) in itertools::iproduct!([[3, 3], [2, 4], [5, 1]], [false, true]) {
            for width in [bits[0].max(bits[1]), 7] {
                let mut builder = Builder::new("m");
                let inputs = [builder.input("a", bits[0]), builder.input("b", bits[1])];
                let operands = inputs.map(|input| builder.resize(input, width, is_signed));
                let result_width = if op.is_comparison() { 1 } else { width };
                let result = builder.push(op, result_width, &operands);
                builder.output("y", result);
                let machine = read_module(
                    &builder.into_module(),
                    &Ports { inputs: vec![0, 1], outputs: vec![2] },
                )
                .unwrap();
                let tables = truth_tables(&machine.graph);
                for row in 0..64 {
                    let values =
                        [Bits::from_u64(bits[0], row), Bits::from_u64(bits[1], row >> bits[0])]
                            .map(|value| value.resize(width, is_signed));
                    let wanted = op.apply(result_width, 2, |place| &values[place]).unwrap();
                    let found =
                        machine.outputs[0].iter().map(|bit| bit.read(&tables) >> row & 1 == 1);
                    assert!(
                        found.eq((0..result_width).map(|place| wanted.bit(place))),
                        "{op:?} {values:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_flag_is_known_to_stay_clear_only_if_it_does() {
    let mut builder = Builder::new("m");
    let (x, one) = (builder.input("x", 5), builder.literal(5, 1));
    let mut flags = Vec::new();
    (0..5).fold(x, |x, _| {
        let less = builder.sub(x, one);
        let cleared = builder.and(x, less);
        flags.push(builder.any(cleared));
        cleared
    });
    let module = builder.into_module();
    assert_eq!(can_be_set(&module, flags[3], 10_000), Some(true));
    assert_eq!(can_be_set(&module, flags[4], 10_000), Some(false));
    assert_eq!(can_be_set(&module, flags[4], 8), None);
}
