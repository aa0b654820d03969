//! Reads a node as a sum, a difference or a product of two words.

use itertools::iproduct;

use super::equations::{Equation, Number};
use super::intervals::{Interval, Intervals, WIDEST};
use crate::ir::{Module, Node, Op};
use crate::prove::graph::{FALSE, Graph};
use crate::prove::netlist::Blaster;
use crate::prove::words::Word;

const ZERO: Interval = Interval { low: 0, high: 0 };

struct Operand {
    word: Word,
    /// Its values as an unsigned and as a signed number.
    intervals: [Interval; 2],
}

pub(super) struct Operation {
    /// `Add`, `Sub` or `Mul`.
    op: Op,
    left: Operand,
    right: Operand,
}

/// The op and the u of `c ? t + u : t` or `c ? t - u : t`, given those two arms.
fn as_switched_adder(module: &Module, [sum, kept]: [Node; 2]) -> Option<(Op, Node)> {
    match (module.op(sum), module.operands(sum)) {
        (op @ (Op::Add | Op::Sub), &[left, right]) if left == kept => Some((op, right)),
        (Op::Add, &[left, right]) if right == kept => Some((Op::Add, left)),
        _ => None,
    }
}

impl Operation {
    /// The operands of the node have been blasted and bounded.
    pub(super) fn of(
        blaster: &mut Blaster,
        intervals: &Intervals,
        node: Node,
    ) -> Option<Operation> {
        let (module, width) = (blaster.module, blaster.module.width(node) as usize);
        let read = |node: Node| {
            let intervals = [intervals.get(node, false)?, intervals.get(node, true)?];
            Some(Operand { word: blaster.words[&node].clone(), intervals })
        };
        let (op, left, right) = match (module.op(node), module.operands(node)) {
            _ if width > WIDEST => return None,
            (Op::Neg, &[value]) => {
                (Op::Sub, Operand { word: vec![FALSE; width], intervals: [ZERO; 2] }, read(value)?)
            }
            (op @ (Op::Add | Op::Sub | Op::Mul), &[left, right]) => (op, read(left)?, read(right)?),
            // c ? t + u : t = t + (c & u)
            (Op::Mux, &[condition, sum, kept]) => {
                let (op, addend) = as_switched_adder(module, [sum, kept])?;
                let (left, Operand { word, intervals }) = (read(kept)?, read(addend)?);
                let mask = vec![blaster.bit(condition); width];
                let word = blaster.graph.bitwise(&word, &mask, Graph::partial_product);
                (op, left, Operand { word, intervals: intervals.map(|addend| addend.hull(ZERO)) })
            }
            _ => return None,
        };
        Some(Operation { op, left, right })
    }

    /// The gates of an `Add` or a `Sub`.
    pub(super) fn build_adder(&self, graph: &mut Graph) -> Word {
        let (left, right) = (&self.left.word, &self.right.word);
        if self.op == Op::Add { graph.add(left, right, FALSE) } else { graph.subtract(left, right) }
    }

    /// The equation for its result, which is exact if some reading of the three words cannot wrap.
    pub(super) fn equate_with(&self, result: &Word) -> Equation {
        let Operation { op, left, right } = self;
        let overflow_under = |signs: [bool; 3]| {
            let [a, b] =
                [left.intervals[usize::from(signs[0])], right.intervals[usize::from(signs[1])]];
            a.combine(*op, b)?.overflow(result.len(), signs[2])
        };
        let readings = iproduct!([false, true], [false, true], [false, true]);
        let signs = readings.map(<[bool; 3]>::from).find(|&signs| overflow_under(signs).is_some());
        let signs = signs.unwrap_or_default();
        Equation {
            op: *op,
            left: Number::new(&left.word, signs[0]),
            right: Number::new(&right.word, signs[1]),
            result: Number::new(result, signs[2]),
            width: result.len() as u32,
            overflow: overflow_under(signs),
        }
    }
}
