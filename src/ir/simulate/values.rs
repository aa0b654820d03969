//! The value of each node, and how logic brings them up to date.

use std::borrow::Cow;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::program::{Instruction, WORD_BITS, compile};
use crate::ir::{MemoryId, Module, Node, Op};
use crate::num::Bits;

/// The words of memories that are not zero, by address.
pub(super) type MemoryWords = FxHashMap<(MemoryId, u64), Bits>;

pub(super) struct Values {
    /// For each node, its value if that fits, and otherwise its place in `wide`.
    words: Vec<u64>,
    wide: Vec<Bits>,
    widths: Vec<u32>,
    program: Vec<Instruction>,
    /// What `copy_all` has read and not yet written.
    pending_words: Vec<(Node, u64)>,
}

impl Values {
    /// `logic` is the nodes that `propagate` computes, in order. Constants and registers with an
    /// initial value have it, and the rest is zero.
    pub(super) fn new(module: &Module, logic: &[Node]) -> Values {
        let widths: Vec<u32> = module.nodes().map(|node| module.width(node)).collect();
        let (mut words, mut wide) = (Vec::with_capacity(widths.len()), Vec::new());
        for (node, &width) in module.nodes().zip(&widths) {
            let start = match module.op(node) {
                Op::Register(id) => module.registers[id].initial.as_ref(),
                _ => module.constant(node),
            };
            if width <= WORD_BITS {
                words.push(start.map_or(0, |start| start.word(0)));
                continue;
            }
            // Logic is computed before it is read, and dead logic never needs its memory.
            let width = if module.operands(node).is_empty() { width } else { 0 };
            words.push(wide.len() as u64);
            wide.push(start.cloned().unwrap_or_else(|| Bits::zero(width)));
        }
        Values { words, wide, widths, program: compile(module, logic), pending_words: Vec::new() }
    }

    fn is_wide(&self, node: Node) -> bool {
        self.widths[node.index()] > WORD_BITS
    }

    pub(super) fn get(&self, node: Node) -> Cow<'_, Bits> {
        let word = self.words[node.index()];
        if self.is_wide(node) {
            return Cow::Borrowed(&self.wide[word as usize]);
        }
        Cow::Owned(Bits::from_u64(self.widths[node.index()], word))
    }

    /// Whether a node of one bit is set.
    pub(super) fn is_set(&self, node: Node) -> bool {
        self.words[node.index()] != 0
    }

    /// The value as a number, if it is below 2^64.
    pub(super) fn number(&self, node: Node) -> Option<u64> {
        if self.is_wide(node) { self.get(node).to_u64() } else { Some(self.words[node.index()]) }
    }

    pub(super) fn set(&mut self, node: Node, value: Bits) {
        if self.is_wide(node) {
            self.wide[self.words[node.index()] as usize] = value;
        } else {
            self.words[node.index()] = value.word(0);
        }
    }

    /// Makes all these copies at one instant. Says whether any value changed.
    pub(super) fn copy_all(&mut self, copies: &[Transfer]) -> bool {
        let mut pending_wide = Vec::new();
        for &Transfer { from, to } in copies {
            if !self.is_wide(to) {
                self.pending_words.push((to, self.words[from.index()]));
            } else if self.get(to) != self.get(from) {
                pending_wide.push((to, self.get(from).into_owned()));
            }
        }
        let mut has_changed = !pending_wide.is_empty();
        for (node, word) in self.pending_words.drain(..) {
            has_changed |= std::mem::replace(&mut self.words[node.index()], word) != word;
        }
        pending_wide.into_iter().for_each(|(node, value)| self.set(node, value));
        has_changed
    }

    pub(super) fn propagate(&mut self, module: &Module, memories: &MemoryWords) {
        let program = std::mem::take(&mut self.program);
        for instruction in &program {
            match instruction.execute(&self.words) {
                Some(word) => self.words[instruction.result as usize] = word,
                None => self.compute(module, memories, Node::from_u32(instruction.result)),
            }
        }
        self.program = program;
    }

    /// Computes a node of any op and width.
    #[inline(never)]
    fn compute(&mut self, module: &Module, memories: &MemoryWords, node: Node) {
        let (operands, width) = (module.operands(node), module.width(node));
        let value = match module.op(node) {
            Op::Lookup(id) => Some(module.table(id).get(&self.get(operands[0])).clone()),
            Op::MemoryRead(id) => {
                self.number(operands[0]).and_then(|address| memories.get(&(id, address)).cloned())
            }
            // Only the case that is chosen need be fetched.
            Op::Select => {
                let case = self.get(operands[0]).clamped(operands.len() as u32 - 2);
                Some(self.get(operands[1 + case as usize]).into_owned())
            }
            Op::Mux => {
                let arm = if self.is_set(operands[0]) { 1 } else { 2 };
                Some(self.get(operands[arm]).into_owned())
            }
            Op::Slice(low) if width <= WORD_BITS => {
                let word = self.get(operands[0]).window(low.into());
                self.words[node.index()] = word & u64::MAX >> (WORD_BITS - width);
                return;
            }
            op => self.apply(op, width, operands),
        };
        self.set(node, value.unwrap_or_else(|| Bits::zero(width)));
    }

    fn apply(&self, op: Op, width: u32, operands: &[Node]) -> Option<Bits> {
        let apply_to = |values: &[Cow<Bits>]| op.apply(width, values.len(), |at| &values[at]);
        match *operands {
            [only] => apply_to(&[self.get(only)]),
            [left, right] => apply_to(&[self.get(left), self.get(right)]),
            _ => apply_to(&operands.iter().map(|&operand| self.get(operand)).collect::<Vec<_>>()),
        }
    }
}

/// A register that takes the value of a node.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    pub(super) from: Node,
    pub(super) to: Node,
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::{MemoryWords, Values};
    use crate::ir::{Builder, Op};
    use crate::num::Bits;

    #[test]
    fn words_agree_with_the_definition_of_each_op() {
        use Op::*;
        let mut random = ChaCha8Rng::seed_from_u64(5);
        for width in [1, 2, 7, 21, 32, 63, 64, 65] {
            let mut builder = Builder::new("f");
            let inputs = [width, width, 1, 7].map(|width| builder.input("x", width));
            let [a, b, bit, amount] = inputs;
            let mut logic = Vec::new();
            let mut add = |ops: &[Op], width, operands: &[_]| {
                logic.extend(ops.iter().map(|&op| builder.push(op, width, operands)));
            };
            add(&[Not, Neg], width, &[a]);
            add(&[And, Or, Xor, Add, Sub, Mul, SDiv, URem, Shl, Shr, Sra], width, &[a, b]);
            add(&[Shl, Shr, Sra], width, &[a, amount]);
            add(&[Eq, Ne, Ult, Ule, Slt, Sle], 1, &[a, b]);
            add(&[ReduceAnd, ReduceOr, ReduceXor, Slice(width - 1)], 1, &[a]);
            add(&[Slice(width / 3)], width - width / 3, &[a]);
            add(&[Concat], 2 * width + 1, &[a, bit, b]);
            add(&[Concat], width + 1, &[a, bit]);
            add(&[SignExtend], width + 1, &[a]);
            add(&[Mux, Select], width, &[bit, a, b]);
            let module = builder.into_module();
            let mut values = Values::new(&module, &logic);
            for _ in 0..200 {
                for input in inputs {
                    let word = Bits::from_words(module.width(input), || random.random());
                    values.set(input, word.sra(random.random_range(0..=word.width())));
                }
                values.propagate(&module, &MemoryWords::default());
                for &node in &logic {
                    let operands: Vec<_> =
                        module.operands(node).iter().map(|&each| values.get(each)).collect();
                    let op = module.op(node);
                    let wanted = op.apply(module.width(node), operands.len(), |at| &operands[at]);
                    assert_eq!(Some(values.get(node).into_owned()), wanted, "{op:?} {operands:?}");
                }
            }
        }
    }
}
