//! What Yosys's cells of logic compute. Where Verilog gives `x`, the result is a new leaf.

use super::graph::{FALSE, Graph, Lit};
use super::machine::check_room;
use super::rtlil::Cell;
use super::words::{Word, invert, resize, sign, without_extension};
use crate::source::{Error, Result};

/// The values at the ports `A`, `B` and `S` of a cell.
pub(super) struct Operands {
    pub(super) a: Word,
    pub(super) b: Word,
    pub(super) select: Word,
}

pub(super) fn unsupported(cell: &Cell) -> Error {
    Error::new(format!("undecided: the proof does not know Yosys's cell `{}`", cell.kind))
}

/// The value at the port `Y`.
pub(super) fn compute(graph: &mut Graph, cell: &Cell, operands: Operands) -> Result<Word> {
    let Operands { a, b, select } = operands;
    let width = cell.port("Y").len();
    let [is_a_signed, is_b_signed] = ["A_SIGNED", "B_SIGNED"].map(|name| cell.number(name) != 0);
    let is_signed = is_a_signed && is_b_signed;
    let widest = width.max(a.len()).max(b.len());
    // Both operands at the width of the result, and at one that loses nothing.
    let narrow = || [&a, &b].map(|word| resize(word, width, is_signed));
    let wide = || [&a, &b].map(|word| resize(word, widest, is_signed));
    let value = || resize(&a, width.max(a.len()), is_a_signed);
    check_room(graph, 32 * widest as u64)?;
    let result = match cell.kind {
        "$pos" | "$buf" => value(),
        "$not" => invert(&value()),
        "$neg" => graph.negate(&value()),
        "$and" | "$or" | "$xor" | "$xnor" | "$add" | "$sub" => {
            let [a, b] = narrow();
            match cell.kind {
                "$and" => graph.bitwise(&a, &b, Graph::and),
                "$or" => graph.bitwise(&a, &b, Graph::or),
                "$xor" => graph.bitwise(&a, &b, Graph::xor),
                "$xnor" => invert(&graph.bitwise(&a, &b, Graph::xor)),
                "$add" => graph.add(&a, &b, FALSE),
                _ => graph.subtract(&a, &b),
            }
        }
        "$mul" | "$div" | "$mod" => {
            let [a, b] = if cell.kind == "$mul" { narrow() } else { wide() };
            let [left, right] = [&a, &b].map(|word| without_extension(word).len() as u64);
            check_room(graph, 4 * left * right)?;
            if cell.kind == "$mul" {
                return Ok(graph.multiply(&a, &b));
            }
            let division = graph.divide(&a, &b, is_signed);
            let result = if cell.kind == "$div" { division.quotient } else { division.remainder };
            let is_undefined = !graph.any(&b);
            unknown_if(graph, is_undefined, &result)
        }
        "$eq" | "$eqx" | "$ne" | "$nex" | "$lt" | "$le" | "$gt" | "$ge" => {
            let [a, b] = wide();
            vec![match cell.kind {
                "$eq" | "$eqx" => !graph.differs(&a, &b),
                "$ne" | "$nex" => graph.differs(&a, &b),
                "$lt" => graph.is_less(&a, &b, is_signed),
                "$ge" => !graph.is_less(&a, &b, is_signed),
                "$gt" => graph.is_less(&b, &a, is_signed),
                _ => !graph.is_less(&b, &a, is_signed),
            }]
        }
        "$reduce_and" => vec![graph.all(&a)],
        "$reduce_or" | "$reduce_bool" => vec![graph.any(&a)],
        "$reduce_xor" => vec![graph.parity(&a)],
        "$reduce_xnor" => vec![!graph.parity(&a)],
        "$logic_not" => vec![!graph.any(&a)],
        "$logic_and" | "$logic_or" => {
            let (a, b) = (graph.any(&a), graph.any(&b));
            vec![if cell.kind == "$logic_and" { graph.and(a, b) } else { graph.or(a, b) }]
        }
        "$shl" | "$sshl" => graph.shift_left(&value(), &b),
        "$sshr" if is_a_signed => graph.shift_right(&value(), &b, sign(&a)),
        "$shr" | "$sshr" => graph.shift_right(&value(), &b, FALSE),
        "$shift" => shift_either_way(graph, &value(), &b, is_b_signed),
        "$shiftx" => {
            let size = width.max(a.len());
            let [moved, is_inside] = [&a, &vec![!FALSE; a.len()]]
                .map(|word| shift_either_way(graph, &resize(word, size, false), &b, is_b_signed));
            let bits = moved.into_iter().zip(is_inside).take(width);
            bits.flat_map(|(bit, is_inside)| unknown_if(graph, !is_inside, &[bit])).collect()
        }
        "$mux" => graph.choose(sign(&select), &b, &a),
        "$pmux" => {
            let (mut result, mut any, mut several) = (a.clone(), FALSE, FALSE);
            for (case, &is_chosen) in b.chunks(width.max(1)).zip(&select) {
                result = graph.choose(is_chosen, case, &result);
                let is_second = graph.and(any, is_chosen);
                (any, several) = (graph.or(any, is_chosen), graph.or(several, is_second));
            }
            unknown_if(graph, several, &result)
        }
        _ => return Err(unsupported(cell)),
    };
    Ok(resize(&result, width, false))
}

fn unknown_if(graph: &mut Graph, condition: Lit, word: &[Lit]) -> Word {
    if condition == FALSE {
        return word.to_vec();
    }
    let unknown = graph.leaves(word.len());
    graph.choose(condition, &unknown, word)
}

/// To the right, or for a negative amount to the left.
fn shift_either_way(graph: &mut Graph, word: &[Lit], amount: &[Lit], is_signed: bool) -> Word {
    let right = graph.shift_right(word, amount, FALSE);
    if !is_signed || sign(amount) == FALSE {
        return right;
    }
    let negated = graph.negate(amount);
    let left = graph.shift_left(word, &negated);
    graph.choose(sign(amount), &left, &right)
}
