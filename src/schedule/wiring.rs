//! Looks through slices, concatenations and extensions to the bits behind them.
//!
//! Wiring takes no time and is never registered: it is rebuilt in each stage that reads it. So a
//! bit crosses a stage once, however it is packed or repeated.

use std::ops::Range;

use cranelift_entity::SecondaryMap;

use crate::ir::{Module, Node, Op};

/// Wiring of at most this many pieces is always looked through.
const FEW_PIECES: usize = 16;
/// How many pieces longer wiring may bring to its readers, over the whole module.
const PIECE_ALLOWANCE: usize = 1 << 22;

/// Some adjacent bits of a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    /// Where they are in the value.
    pub(super) at: u32,
    pub(super) width: u32,
    /// The node that computes them, or a constant.
    pub(super) source: Node,
    /// Where they start in `source`.
    pub(super) low: u32,
    /// Whether they are all copies of bit `low`.
    pub(super) repeats: bool,
}

impl Piece {
    /// The bits of the source that it reads.
    pub(super) fn bits(&self) -> Range<u32> {
        self.low..self.low + if self.repeats { 1 } else { self.width }
    }
}

pub(super) struct Wiring {
    pieces: Vec<Piece>,
    ranges: SecondaryMap<Node, (u32, u32)>,
    /// False if some wiring was too large, and counts as an op of no delay.
    pub(super) is_complete: bool,
}

impl Wiring {
    pub(super) fn new(module: &Module, uses: &SecondaryMap<Node, u32>) -> Wiring {
        let mut wiring =
            Wiring { pieces: Vec::new(), ranges: SecondaryMap::new(), is_complete: true };
        wiring.ranges.resize(module.node_count());
        let mut allowance = PIECE_ALLOWANCE;
        let mut found = Vec::new();
        for node in module.nodes().filter(|&node| uses[node] > 0 && module.width(node) > 0) {
            found.clear();
            wiring.look_through(module, node, &mut found);
            if found.len() > FEW_PIECES {
                match allowance.checked_sub(found.len().saturating_mul(uses[node] as usize)) {
                    Some(left) => allowance = left,
                    None => {
                        wiring.is_complete = false;
                        found.clear();
                    }
                }
            }
            if found.is_empty() {
                let width = module.width(node);
                found.push(Piece { at: 0, width, source: node, low: 0, repeats: false });
            }
            let start = wiring.pieces.len() as u32;
            wiring.pieces.extend_from_slice(&found);
            wiring.ranges[node] = (start, wiring.pieces.len() as u32);
        }
        wiring
    }

    fn look_through(&self, module: &Module, node: Node, found: &mut Vec<Piece>) {
        let (operands, width) = (module.operands(node), module.width(node));
        match module.op(node) {
            Op::Concat => {
                let mut base = 0;
                for &part in operands.iter().rev() {
                    let moved = |piece: &Piece| Piece { at: base + piece.at, ..*piece };
                    found.extend(self.pieces(part).iter().map(moved));
                    base += module.width(part);
                }
            }
            Op::Slice(low) => {
                let whole = self.pieces(operands[0]);
                let first = whole.partition_point(|piece| piece.at + piece.width <= low);
                for piece in whole[first..].iter().take_while(|piece| piece.at < low + width) {
                    let (start, end) =
                        (piece.at.max(low), (piece.at + piece.width).min(low + width));
                    let skipped = if piece.repeats { 0 } else { start - piece.at };
                    let low_bit = piece.low + skipped;
                    found.push(Piece {
                        at: start - low,
                        width: end - start,
                        low: low_bit,
                        ..*piece
                    });
                }
            }
            Op::SignExtend => {
                found.extend_from_slice(self.pieces(operands[0]));
                let (top, at) = (found[found.len() - 1], module.width(operands[0]));
                let low = top.bits().end - 1;
                found.push(Piece { at, width: width - at, low, repeats: true, ..top });
            }
            _ => {}
        }
    }

    /// The pieces of a live node, from bit 0 up.
    pub(super) fn pieces(&self, node: Node) -> &[Piece] {
        let (start, end) = self.ranges[node];
        &self.pieces[start as usize..end as usize]
    }

    /// The pieces of a live node that are not constants.
    pub(super) fn signals<'a>(
        &'a self,
        module: &'a Module,
        node: Node,
    ) -> impl Iterator<Item = &'a Piece> {
        self.pieces(node).iter().filter(|piece| module.constant(piece.source).is_none())
    }

    /// Whether a node is live and has bits of its own that can vary.
    pub(super) fn is_signal(&self, module: &Module, node: Node) -> bool {
        self.signals(module, node).next().is_some_and(|piece| piece.source == node)
    }
}
