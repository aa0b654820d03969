//! Intervals, equations and twins against truth tables, on random modules of six input bits.

use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::intervals::Intervals;
use super::reader::{Reader, read_leg};
use crate::ir::{Builder, Module, Node, Op};
use crate::prove::machine::Machine;
use crate::prove::netlist::{Blaster, Ports, read_module};
use crate::prove::tests::truth_tables;
use crate::prove::window::Effort;
use crate::prove::words::Word;

const OUTPUTS: usize = 10;
const EFFORT: Effort = Effort::unbounded(1_000);

/// One more word, made of the latest ones.
fn random_word(builder: &mut Builder, words: &[Node], random: &mut ChaCha8Rng) -> Node {
    use Op::*;
    let width = *[1, 2, 3, 4, 5, 6, 7, 8, 9, 120, 121].choose(random).unwrap();
    let [a, b, c] = [(); 3].map(|()| {
        let word = match random.random_range(0..8) {
            0 => builder.literal(4, random.random_range(0..16)),
            1..4 => *words.choose(random).unwrap(),
            _ => *words[words.len() - 3..].choose(random).unwrap(),
        };
        builder.resize(word, width, random.random())
    });
    let choose_by_order =
        |builder: &mut Builder, [x, y]: [Node; 2], arms: [Node; 2], random: &mut ChaCha8Rng| {
            let test = builder.binary(*[Ult, Ule, Slt, Sle].choose(random).unwrap(), x, y);
            let [set, clear] = if random.random() { arms } else { [arms[1], arms[0]] };
            builder.mux(test, set, clear)
        };
    match random.random_range(0..15) {
        0..4 => builder.binary(*[Add, Sub].choose(random).unwrap(), a, b),
        4 if width < 10 => builder.binary(Mul, a, b),
        4 | 5 => builder.binary(*[Shr, Sra, Xor, And, Or].choose(random).unwrap(), a, b),
        6 => builder.unary(*[Neg, Not].choose(random).unwrap(), a),
        7 => builder.slice(a, width / 3, width - width / 3),
        8 => builder.concat(&[a, words[0]]),
        9 => builder.build(Select, width, &[words[1], a, b, c]),
        10 => choose_by_order(builder, [a, b], [a, b], random),
        11 => {
            let inner = choose_by_order(builder, [a, b], [a, b], random);
            choose_by_order(builder, [c, a], [c, inner], random)
        }
        12 => {
            let sum = builder.binary(*[Add, Sub].choose(random).unwrap(), a, b);
            let (condition, kept) = (builder.bit(c, 0), *[a, a, b].choose(random).unwrap());
            builder.mux(condition, sum, kept)
        }
        _ => {
            // A layer of full adders, and the adder after it.
            let (half, made) = (builder.xor(a, b), builder.and(a, b));
            let (sum, passed) = (builder.xor(half, c), builder.and(half, c));
            let carries = builder.or(made, passed);
            let doubled = builder.shift_by(Shl, carries, 1);
            let pair = builder.add(a, b);
            builder.add(pair, c);
            builder.add(sum, doubled)
        }
    }
}

/// Modules of one seed have the same first `shared` outputs.
fn random_module(seed: u64, shared: usize) -> Module {
    let (mut random, mut builder) = (ChaCha8Rng::seed_from_u64(seed), Builder::new("m"));
    let mut words = ["a", "b", "c"].map(|name| builder.input(name, 2)).to_vec();
    for place in 0..OUTPUTS {
        if place == shared {
            random = ChaCha8Rng::seed_from_u64(!seed);
        }
        let word = random_word(&mut builder, &words, &mut random);
        builder.output(&format!("y{place}"), word);
        words.push(word);
    }
    builder.into_module()
}

fn output_tables(machine: &Machine) -> Vec<u64> {
    let tables = truth_tables(&machine.graph);
    machine.outputs.iter().flatten().map(|bit| bit.read(&tables)).collect()
}

#[test]
fn each_machine_of_a_leg_equals_its_module() {
    let ports = Ports { inputs: vec![0, 1, 2], outputs: (3..3 + OUTPUTS).collect() };
    for seed in 0..400 {
        let modules = [OUTPUTS, OUTPUTS / 2].map(|shared| random_module(seed, shared));
        let leg = read_leg(modules.each_ref(), &ports, EFFORT).unwrap();
        for (module, machine) in modules.iter().zip(&leg.machines) {
            let plain = read_module(module, &ports).unwrap();
            assert_eq!(output_tables(machine), output_tables(&plain), "seed {seed}");
        }
    }
}

/// In a proof, simulation keeps false claims from the equations. Here they are asked about all.
#[test]
fn the_equations_prove_only_equal_words() {
    let mut proved = 0;
    for seed in 0..150 {
        let module = random_module(seed, OUTPUTS);
        let (mut reader, mut blaster) = (Reader::new(EFFORT), Blaster::new(&module));
        let mut intervals = Intervals::new(&module);
        let read = |node| reader.read_node(&mut blaster, &mut intervals, node).unwrap().word;
        let words: Vec<Word> = module.nodes().map(read).unique().collect();
        let tables = truth_tables(&blaster.graph);
        for (left, right) in words.iter().tuple_combinations() {
            let width = left.len().min(right.len()).min(10);
            let pair = [&left[..width], &right[..width]];
            if pair[0] != pair[1] && reader.equations.prove_equal(&blaster.graph, pair) {
                let [left, right] = pair.map(|word| word.iter().map(|bit| bit.read(&tables)));
                assert!(left.eq(right), "seed {seed}");
                proved += 1;
            }
        }
    }
    assert!(proved > 100, "only {proved} pairs were proved");
}
