//! The delay of each op where it stands: with the loads on its operands, and less the time that it
//! shares with the op before it.

use cranelift_entity::SecondaryMap;
use itertools::Itertools;

use crate::ir::{Module, Node, Op};
use crate::opt::is_inside_adder;
use crate::schedule::wiring::{Piece, Wiring};
use crate::technology::{Adders, Technology};

/// A sum still feeds an adder low bits first if it is shifted down by no more than this.
const ALIGNMENT_SLACK: u32 = 1;
/// The loads of a wider node are counted for bands of its bits.
const MOST_BANDS: u32 = 64;

pub(in crate::schedule) struct Timer<'a> {
    module: &'a Module,
    wiring: &'a Wiring,
    uses: &'a SecondaryMap<Node, u32>,
    technology: &'a Technology,
    /// The gates that each bit drives, and where the counts of each node start.
    loads: Vec<u32>,
    load_starts: SecondaryMap<Node, usize>,
    /// Logic that ends at a carry chain, and so fills a look-up table however little it is.
    feeds_chain: SecondaryMap<Node, bool>,
}

fn is_adder(op: Op) -> bool {
    matches!(op, Op::Add | Op::Sub | Op::Neg)
}

fn is_ordering(op: Op) -> bool {
    matches!(op, Op::Ult | Op::Ule | Op::Slt | Op::Sle)
}

impl<'a> Timer<'a> {
    pub(in crate::schedule) fn new(
        module: &'a Module,
        wiring: &'a Wiring,
        uses: &'a SecondaryMap<Node, u32>,
        technology: &'a Technology,
    ) -> Timer<'a> {
        let (load_starts, feeds_chain) = Default::default();
        let mut timer =
            Timer { module, wiring, uses, technology, loads: Vec::new(), load_starts, feeds_chain };
        if technology.delays.counts_loads() || timer.has_chains() {
            let signals =
                module.nodes().filter(|&node| uses[node] > 0 && wiring.is_signal(module, node));
            signals.for_each(|node| timer.count_reads(node));
        }
        timer
    }

    fn has_chains(&self) -> bool {
        self.technology.adders == Adders::CarryChain
    }

    /// The places in `loads` of the bits that a piece reads.
    fn bands(&self, piece: &Piece) -> std::ops::RangeInclusive<usize> {
        let band = self.module.width(piece.source).div_ceil(MOST_BANDS);
        let place = |bit: u32| self.load_starts[piece.source] + (bit / band) as usize;
        place(piece.low)..=place(piece.bits().end - 1)
    }

    fn count_reads(&mut self, reader: Node) {
        let (module, op) = (self.module, self.module.op(reader));
        self.load_starts[reader] = self.loads.len();
        self.loads.resize(self.loads.len() + module.width(reader).min(MOST_BANDS) as usize, 0);
        for (place, &operand) in module.operands(reader).iter().enumerate() {
            let gates = if op == Op::Mux && place == 0 { module.width(reader) } else { 1 };
            for piece in self.wiring.signals(module, operand) {
                let gates = if piece.repeats { piece.width } else { gates };
                let bands = self.bands(piece);
                self.loads[bands].iter_mut().for_each(|loads| *loads = loads.saturating_add(gates));
                self.feeds_chain[piece.source] |=
                    self.has_chains() && (is_adder(op) || is_ordering(op));
            }
        }
    }

    /// The time that a piece takes to reach all the gates that it drives.
    fn load_delay(&self, piece: &Piece) -> u64 {
        if !self.technology.delays.counts_loads() {
            return 0;
        }
        let most = self.loads[self.bands(piece)].iter().copied().max();
        self.technology.delays.of_loads(most.unwrap_or(0))
    }

    /// Whether a node is in the look-up tables of an adder, so that its bits come as the adder's do.
    fn rides_on_chain(&self, node: Node) -> bool {
        let module = self.module;
        let is_sum = |piece: &&Piece| is_adder(module.op(piece.source));
        self.has_chains()
            && match module.op(node) {
                // Over the chunks of a cut adder it would be one long chain, which cannot be cut.
                Op::Not => {
                    let sums = self.wiring.signals(module, module.operands(node)[0]).filter(is_sum);
                    sums.map(|piece| piece.source).all_equal_value().is_ok()
                }
                Op::Mux => is_inside_adder(module, self.technology, node),
                _ => false,
            }
    }

    /// The delay of the op alone.
    fn own_delay(&self, node: Node) -> u64 {
        let (module, delays) = (self.module, &self.technology.delays);
        let (op, width) = (module.op(node), module.width(node));
        let delay = delays.of_op(module, op, width, module.operands(node));
        if self.rides_on_chain(node) {
            delays.of_row(&delays.ops.add, width)
        } else if self.feeds_chain[node] && matches!(op, Op::Not | Op::And | Op::Or | Op::Xor) {
            delay.max(delays.of_row(&delays.ops.mux, 1))
        } else {
            delay
        }
    }

    /// The delay of an op whose operands all come from registers.
    pub(in crate::schedule) fn delay(&self, node: Node) -> u64 {
        let operands = self.module.operands(node).iter();
        let pieces = operands.flat_map(|&operand| self.wiring.signals(self.module, operand));
        self.own_delay(node) + pieces.map(|piece| self.load_delay(piece)).max().unwrap_or(0)
    }

    /// What `reader` adds to the time of a piece of its operand at `place`.
    pub(in crate::schedule) fn added_delay(
        &self,
        reader: Node,
        place: usize,
        piece: &Piece,
    ) -> u64 {
        let overlapped = if self.has_chains() {
            self.after_chain(reader, place, piece)
        } else {
            self.after_sum(reader, place, piece)
        };
        let whole = self.own_delay(reader);
        overlapped.map_or(whole, |delay| delay.min(whole)) + self.load_delay(piece)
    }

    /// The low bits of a sum come first, and an adder needs them first.
    fn after_sum(&self, reader: Node, place: usize, piece: &Piece) -> Option<u64> {
        let (module, op, source) =
            (self.module, self.module.op(reader), self.module.op(piece.source));
        let is_aligned = piece.low <= piece.at + ALIGNMENT_SLACK;
        if !((is_adder(source) || source == Op::Mul)
            && (is_adder(op) || is_ordering(op))
            && is_aligned)
        {
            return None;
        }
        let operand = module.operands(reader)[place];
        let is_whole = piece.at == 0 && piece.width == module.width(piece.source);
        let is_only_reader = self.uses[piece.source] == 1 && self.uses[operand] == 1;
        let is_merged = is_only_reader && is_whole && !is_ordering(op);
        self.technology.delays.after_sum(module.width(operand), is_merged)
    }

    /// Two carry chains run side by side, so the second adds only the bits by which it is longer.
    fn after_chain(&self, reader: Node, place: usize, piece: &Piece) -> Option<u64> {
        let (module, op, delays) = (self.module, self.module.op(reader), &self.technology.delays);
        if !is_adder(module.op(piece.source)) && !self.rides_on_chain(piece.source) {
            return None;
        }
        let is_carry_in =
            op == Op::Add && place == 0 && is_inside_adder(module, self.technology, reader);
        let between = if is_carry_in || op == Op::Not && self.rides_on_chain(reader) {
            0
        } else if op == Op::Mux && place == 1 && self.rides_on_chain(reader) {
            // Synthesis does not always fit the multiplexer into the adder's own look-up tables.
            delays.of_row(&delays.ops.mux, 1)
        } else if is_adder(op) || is_ordering(op) || self.rides_on_chain(reader) && place > 0 {
            let inverter = delays
                .of_row(&delays.ops.subtract, 1)
                .saturating_sub(delays.of_row(&delays.ops.add, 1));
            let inverts = is_ordering(op) || op == Op::Neg || op == Op::Sub && place == 1;
            delays.after_sum(module.width(piece.source), false)?
                + if inverts { inverter } else { 0 }
        } else {
            return None;
        };
        let step = delays.per_bit(&delays.ops.add);
        let after = module.width(module.operands(reader)[place]) - piece.at;
        let before = module.width(piece.source) - piece.low;
        Some((between + step * u64::from(after)).saturating_sub(step * u64::from(before)))
    }
}
