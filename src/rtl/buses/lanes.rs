//! Finds like bitwise operations on neighbouring bits.

use cranelift_entity::SecondaryMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::{Module, Node, Op};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Base {
    Node(Node),
    /// By its place among the buses.
    Bus(usize),
    /// One bit, which every lane reads.
    Bit(Node),
}

/// The bits of a base from `low` up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) base: Base,
    pub(super) low: u32,
}

pub(super) struct Bus {
    pub(super) op: Op,
    pub(super) width: u32,
    /// Of a multiplexer.
    pub(super) condition: Option<Node>,
    pub(super) operands: SmallVec<[Place; 2]>,
}

#[derive(Default)]
pub(super) struct Buses {
    pub(super) all: Vec<Bus>,
    /// Where each lane lies in its bus.
    pub(super) places: FxHashMap<Node, Place>,
}

/// What the lanes of one bus share.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Family {
    mnemonic: &'static str,
    section: usize,
    condition: Option<Node>,
    /// The base of each operand, and how far its bits lie above those of the first.
    operands: SmallVec<[(Base, i64); 2]>,
}

struct Lane {
    family: Family,
    /// Of the first operand that is not one bit for all.
    low: u32,
    node: Node,
    operands: SmallVec<[Place; 2]>,
}

/// The operands that line up with the bits of a node that could be a lane.
fn data_operands(module: &Module, node: Node) -> &[Node] {
    match module.op(node) {
        _ if module.label(node).is_given() => &[],
        Op::And | Op::Or | Op::Xor | Op::Not => module.operands(node),
        // Elsewhere a multiplexer may be how a register holds, which is written with `if`.
        Op::Mux if module.stages.is_some() || !module.has_state() => &module.operands(node)[1..],
        _ => &[],
    }
}

/// The live nodes that could be lanes, in order. An inversion has no wire, so it counts only if a
/// lane reads it or another stands beside it.
fn list_candidates(module: &Module, uses: &SecondaryMap<Node, u32>) -> Vec<Node> {
    let is_inversion = |node: Node| matches!(module.op(node), Op::Not);
    let (mut is_wanted, mut candidates) = (module.side_table(false), Vec::new());
    for node in module.nodes().rev().filter(|&node| uses[node] > 0) {
        if matches!(module.op(node), Op::Concat) {
            for pair in module.operands(node).windows(2) {
                if pair.iter().all(|&part| is_inversion(part)) {
                    pair.iter().for_each(|&part| is_wanted[part] = true);
                }
            }
        } else if let operands @ [_, ..] = data_operands(module, node)
            && (is_wanted[node] || !is_inversion(node))
        {
            operands.iter().for_each(|&operand| is_wanted[operand] = true);
            candidates.push(node);
        }
    }
    candidates.reverse();
    candidates
}

pub(super) fn find(module: &Module, uses: &SecondaryMap<Node, u32>) -> Buses {
    // The lanes of one bus are all as many ops away from slices, so each level is joined in turn.
    let (mut depths, mut levels) = (module.side_table(0u32), Vec::<Vec<Node>>::new());
    let is_slice = |operand: Node| matches!(module.op(operand), Op::Slice(_));
    for node in list_candidates(module, uses) {
        let inner = data_operands(module, node)
            .iter()
            .filter(|&&operand| depths[operand] > 0 || is_slice(operand));
        if let Some(level) = inner.map(|&operand| depths[operand]).max() {
            depths[node] = level + 1;
            levels.resize_with(levels.len().max(level as usize + 1), Vec::new);
            levels[level as usize].push(node);
        }
    }
    // The lanes of a bus slice the same words, so one that is alone on its word is none.
    let sliced_words = |node: Node| {
        let slices =
            data_operands(module, node).iter().copied().filter(|&operand| is_slice(operand));
        slices.map(|slice| module.operands(slice)[0])
    };
    let mut readers = module.side_table(0u8);
    for word in levels.iter().flatten().flat_map(|&node| sliced_words(node)) {
        readers[word] = readers[word].saturating_add(1);
    }
    let mut buses = Buses::default();
    for mut level in levels {
        level.retain(|&node| sliced_words(node).all(|word| readers[word] > 1));
        let lanes = level.into_iter().filter_map(|node| buses.lane(module, node));
        let lanes = lanes
            .sorted_by(|left, right| (&left.family, left.low).cmp(&(&right.family, right.low)))
            .collect_vec();
        let follows = |last: &Lane, next: &Lane| {
            last.family == next.family && last.low + module.width(last.node) == next.low
        };
        for run in lanes.chunk_by(follows).filter(|run| run.len() > 1) {
            let (first, base) = (&run[0], Base::Bus(buses.all.len()));
            run.iter().for_each(|lane| {
                buses.places.insert(lane.node, Place { base, low: lane.low - first.low });
            });
            buses.all.push(Bus {
                op: module.op(first.node),
                width: run.iter().map(|lane| module.width(lane.node)).sum(),
                condition: first.family.condition,
                operands: first.operands.clone(),
            });
        }
    }
    buses
}

impl Buses {
    fn lane(&self, module: &Module, node: Node) -> Option<Lane> {
        let place = |&operand: &Node| match module.op(operand) {
            Op::Slice(low) => Some(Place { base: Base::Node(module.operands(operand)[0]), low }),
            _ => {
                self.places.get(&operand).copied().or((module.width(operand) == 1)
                    .then_some(Place { base: Base::Bit(operand), low: 0 }))
            }
        };
        let (op, mut operands) = (
            module.op(node),
            data_operands(module, node)
                .iter()
                .map(place)
                .collect::<Option<SmallVec<[Place; 2]>>>()?,
        );
        if op.is_commutative() {
            operands.sort_unstable();
        }
        let moves = |place: &Place| !matches!(place.base, Base::Bit(_));
        let low = operands.iter().find(|place| moves(place))?.low;
        let distance = |place: &Place| {
            (place.base, if moves(place) { i64::from(place.low) - i64::from(low) } else { 0 })
        };
        let family = Family {
            mnemonic: op.mnemonic(),
            section: module.section(node),
            condition: (op == Op::Mux).then(|| module.operands(node)[0]),
            operands: operands.iter().map(distance).collect(),
        };
        Some(Lane { family, low, node, operands })
    }
}
