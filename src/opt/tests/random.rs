//! Random designs agree at every level and under every technology.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{COMPARISONS, DIVISIONS, SHIFTS, module, optimise};
use crate::ir::equivalence::awkward_bits;
use crate::ir::{Builder, Node, Op};
use crate::opt::{Goal, OptLevel};
use crate::technology::built_in;

/// Builds random expressions, mostly trees, since that is what the passes take apart.
struct Generator<'a> {
    builder: &'a mut Builder,
    random: &'a mut ChaCha8Rng,
    made: Vec<Node>,
    widest: u32,
    /// The kinds of op to draw from.
    kinds: Vec<u32>,
}

impl Generator<'_> {
    fn value(&mut self, width: u32, depth: u32) -> Node {
        let kind = if depth == 0 || self.random.random_ratio(1, 8) {
            0
        } else {
            *self.kinds.choose(self.random).unwrap()
        };
        let (other, flag) =
            (self.random.random_range(1..=self.widest), self.random.random_bool(0.5));
        let mut pair = |ops: &[Op], width: u32, has_constant: bool| {
            let left = self.value(width, depth - 1);
            let right = if has_constant {
                self.builder.constant(awkward_bits(self.random, width))
            } else {
                self.value(width, depth - 1)
            };
            self.builder.binary(*ops.choose(self.random).unwrap(), left, right)
        };
        let node = match kind {
            0 => *self.made.choose(self.random).unwrap(),
            1 => pair(&[Op::Add, Op::Sub], width, false),
            2 => pair(&[Op::Add, Op::Sub, Op::Mul], other, false),
            3 => pair(&[Op::Add, Op::Mul, Op::Mul], if flag { other } else { width }, true),
            4 => pair(&[Op::And, Op::Or, Op::Xor], width, flag),
            5 => pair(&DIVISIONS, other, flag),
            6 => pair(&SHIFTS, width, false),
            7 => pair(&COMPARISONS, other, flag),
            8 => {
                let operands = [1, width, width].map(|width| self.value(width, depth - 1));
                self.builder.build(Op::Mux, width, &operands)
            }
            9 => {
                let operands = [2, width, width, width].map(|width| self.value(width, depth - 1));
                self.builder.build(Op::Select, width, &operands)
            }
            10 => {
                let (value, amount) =
                    (self.value(width, depth - 1), self.random.random_range(0..4));
                self.builder.shift_by(*SHIFTS.choose(self.random).unwrap(), value, amount)
            }
            11 => {
                let parts = [
                    self.value(other, depth - 1),
                    self.builder.constant(awkward_bits(self.random, other % 3)),
                ];
                self.builder.concat(&parts)
            }
            _ => {
                let value = self.value(other, depth - 1);
                self.builder.unary(
                    *[Op::Neg, Op::Neg, Op::Not, Op::ReduceAnd, Op::ReduceOr, Op::ReduceXor]
                        .choose(self.random)
                        .unwrap(),
                    value,
                )
            }
        };
        let sized = self.builder.resize(node, width, self.random.random_bool(0.5));
        if self.random.random_ratio(1, 10) {
            self.made.push(if flag { node } else { sized });
        }
        sized
    }
}

/// `BITKILN_CASES` asks for more of them.
#[test]
fn random_designs_agree_at_every_level_and_on_every_technology() {
    for seed in 0..std::env::var("BITKILN_CASES").map_or(1000, |cases| cases.parse().unwrap()) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (input, widest) =
            *[(2, 6), (2, 12), (2, 24), (9, 20), (24, 40), (70, 140)].choose(&mut random).unwrap();
        let widths = [(); 3].map(|()| random.random_range(1..=input));
        let mut kinds = (0..random.random_range(1..8))
            .map(|_| random.random_range(1..13))
            .collect::<Vec<u32>>();
        kinds.extend(if seed % 2 == 0 { &[1, 2, 3][..] } else { &[] });
        let source = module(&widths, |builder, inputs| {
            let mut generator =
                Generator { builder, random: &mut random, made: inputs.to_vec(), widest, kinds };
            [widest, widest / 2].map(|width| generator.value(width, 2 + seed as u32 % 3)).into()
        });
        let (technologies, is_pipelined) = (built_in(), seed % 7 == 0);
        for level in [OptLevel::O1, OptLevel::O2] {
            optimise(Goal { level, is_pipelined, technology: &technologies[0] }, &source);
        }
        // These make many more nodes, so each takes a share of the narrower designs.
        if let Some(technology) = technologies[1..].get(seed as usize % 9).filter(|_| widest <= 24)
        {
            optimise(Goal { level: OptLevel::O2, is_pipelined, technology }, &source);
        }
    }
}
