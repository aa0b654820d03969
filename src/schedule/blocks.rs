//! The registers inside DSP blocks, which a schedule uses for free.
//!
//! Each operand enters its block in some stage, and the product leaves it in another. These two are
//! variables of the schedule, as far from the multiplication as the block has registers. The logic
//! around the block pays for an operand until its entry, and for the product from its exit.

use rustc_hash::FxHashMap;

use super::bounds::Gap;
use super::graph::Circuit;
use super::values::{OUTPUT, Value};
use crate::technology::Technology;

/// The variables of one block.
#[derive(Clone, Copy)]
struct Edges {
    entries: [u32; 2],
    exit: u32,
}

/// The blocks of a circuit that have registers. The default has none.
#[derive(Default)]
pub(super) struct Blocks {
    /// By the vertex of the multiplication.
    edges: FxHashMap<u32, Edges>,
    /// The number of the first entry. The vertices and the anchors come before it.
    first: u32,
    /// What keeps each entry and exit within reach of its multiplication.
    reach: Vec<Gap>,
}

impl Blocks {
    pub(super) fn new(circuit: &Circuit, technology: &Technology, first: u32) -> Blocks {
        let mut blocks = Blocks { first, ..Blocks::default() };
        let Some(dsp) = technology.dsp.filter(|dsp| dsp.input_registers + dsp.output_registers > 0)
        else {
            return blocks;
        };
        for (vertex, &node) in (0..).zip(&circuit.nodes) {
            if dsp.is_one_block(&circuit.module, node) {
                let next = first + blocks.variable_count();
                let edges = Edges { entries: [next, next + 1], exit: next + 2 };
                for entry in edges.entries {
                    blocks.keep_within(entry, vertex, dsp.input_registers);
                }
                blocks.keep_within(vertex, edges.exit, dsp.output_registers);
                blocks.edges.insert(vertex, edges);
            }
        }
        blocks
    }

    /// `later` is in the stage of `earlier`, or in one of the next `most`.
    fn keep_within(&mut self, earlier: u32, later: u32, most: u32) {
        self.reach.push(Gap { from: earlier, to: later, stages: 0 });
        self.reach.push(Gap { from: later, to: earlier, stages: -(most as i32) });
    }

    pub(super) fn variable_count(&self) -> u32 {
        3 * self.edges.len() as u32
    }

    /// What reads an operand of a vertex: the entry of its block, or else the vertex.
    pub(super) fn reader_of(&self, vertex: u32, place: usize) -> u32 {
        self.edges.get(&vertex).map_or(vertex, |edges| edges.entries[place])
    }

    /// What gives the result of a vertex: the exit of its block, or else the vertex.
    pub(super) fn producer_of(&self, vertex: u32) -> u32 {
        self.edges.get(&vertex).map_or(vertex, |edges| edges.exit)
    }

    /// All that the entries and exits must keep, for the values that were listed with them.
    pub(super) fn list_gaps(&self, values: &[Value]) -> Vec<Gap> {
        let reads = values.iter().flat_map(|value| {
            let readers = value.readers.iter().filter(|&&reader| reader != OUTPUT);
            readers.map(|&reader| Gap { from: value.producer, to: reader, stages: 0 })
        });
        let at_edges = reads.filter(|gap| gap.from.max(gap.to) >= self.first);
        self.reach.iter().copied().chain(at_edges).collect()
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::ir::{Builder, Node, Op};
    use crate::schedule::assign::{Freedom, minimise_register_bits};
    use crate::schedule::delay::DelayModel;
    use crate::schedule::values::{Constants, list_values, register_bits};
    use crate::technology::built_in;

    const WIDTH: u32 = 8;

    /// Products and sums of whole words. The output is the last of them.
    fn random_circuit(random: &mut impl Rng, model: &DelayModel) -> Circuit {
        let mut builder = Builder::new("m");
        let mut nodes = ["a", "b", "c"].map(|name| builder.input(name, WIDTH)).to_vec();
        for _ in 0..5 {
            let other = nodes[random.random_range(0..nodes.len() - 1)];
            let op = if random.random() { Op::Mul } else { Op::Add };
            nodes.push(builder.binary(op, nodes[nodes.len() - 1], other));
        }
        builder.output("y", nodes[nodes.len() - 1]);
        Circuit::new(builder.into_module(), model)
    }

    /// The flip-flops outside the blocks, from what a block is: one register before it, and up to
    /// two after it, of which all readers see the same one.
    fn count_outside(circuit: &Circuit, stages: &[u32], count: u32) -> u64 {
        let Circuit { module, nodes, .. } = circuit;
        let is_block = |node: Node| module.op(node) == Op::Mul;
        let cost = |(vertex, &node): (usize, &Node)| {
            let own = stages[vertex];
            let readers =
                nodes.iter().zip(stages).filter(|(it, _)| module.operands(**it).contains(&node));
            let mut reads =
                readers.map(|(&reader, &stage)| (is_block(reader), stage)).collect_vec();
            reads.extend((vertex == nodes.len() - 1).then_some((false, count - 1)));
            let first = reads.iter().map(|&(_, stage)| stage).min().unwrap();
            let start = if is_block(node) { first.min(own + 2) } else { own };
            let ends = reads.iter().map(|&(is_block, stage)| stage.saturating_sub(is_block.into()));
            u64::from(WIDTH * ends.max().unwrap().saturating_sub(start))
        };
        nodes.iter().enumerate().map(cost).sum()
    }

    #[test]
    fn the_flip_flops_outside_the_blocks_are_the_fewest_that_brute_force_finds() {
        let technology = built_in().iter().find(|it| it.dsp.is_some()).unwrap().clone();
        let model = DelayModel { name: String::new(), technology };
        let (mut random, mut improved) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 0);
        for _ in 0..100 {
            let (circuit, count) =
                (random_circuit(&mut random, &model), random.random_range(2..=5));
            let graph = &circuit.graph;
            let budget = graph.least_budget(count) * random.random_range(1..=2);
            let is_valid = |stages: &Vec<u32>| {
                let follows = |to: usize| {
                    graph.edges(to).iter().all(|edge| stages[edge.from as usize] <= stages[to])
                };
                (0..graph.len()).all(follows) && graph.period(stages) <= budget
            };
            let choices =
                (0..graph.len()).map(|it| 0..if graph.edges(it).is_empty() { 1 } else { count });
            let all = choices.multi_cartesian_product().filter(is_valid);
            let least = all.map(|stages| count_outside(&circuit, &stages, count)).min().unwrap();

            let outputs = [(circuit.module.ports.last().unwrap().node, OUTPUT)];
            let [unaware, aware] =
                [Blocks::default(), Blocks::new(&circuit, &model.technology, graph.len() as u32)]
                    .map(|blocks| {
                        let values =
                            list_values(&circuit, &Constants::new(&circuit), &outputs, &blocks)
                                .values;
                        let freedom = Freedom::of_graph(graph, count, budget)
                            .with_blocks(&blocks, &values, count);
                        let mut stages = minimise_register_bits(freedom, &values).stages;
                        let counted = register_bits(&values, &stages, count);
                        stages.truncate(graph.len());
                        assert!(is_valid(&stages));
                        (counted, count_outside(&circuit, &stages, count))
                    });
            assert_eq!(aware, (least, least));
            improved += usize::from(least < unaware.1);
        }
        assert!(improved > 0, "no schedule gained from the blocks");
    }
}
