//! A module's logic as a flat program on machine words.
//!
//! [`Op::apply`] stays the definition of each op. This is its fast form for values of up to 64
//! bits, and a test holds the two together.

use cranelift_entity::EntityRef;

use crate::ir::{Module, Node, Op};

/// The widest value that is a machine word.
pub(super) const WORD_BITS: u32 = u64::BITS;

/// Computes one word from others, each named by the index of its node.
#[derive(Clone, Copy)]
pub(super) struct Instruction {
    code: Code,
    /// The bits of the result's word that lie above its width.
    spare: u8,
    /// A shift: to a slice's place, past a concatenation's low part, or to an operand's sign.
    shift: u8,
    pub(super) result: u32,
    operands: [u32; 3],
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Code {
    Not,
    Neg,
    And,
    Or,
    Xor,
    Add,
    Sub,
    Mul,
    Shl,
    Shr,
    Sra,
    Eq,
    Ne,
    Ult,
    Ule,
    Slt,
    Sle,
    ReduceAnd,
    ReduceOr,
    ReduceXor,
    /// A concatenation of two.
    Join,
    Slice,
    SignExtend,
    Mux,
    /// Needs more than three words: the node says what to do.
    General,
}

/// The instructions for some nodes, which are in topological order.
pub(super) fn compile(module: &Module, logic: &[Node]) -> Vec<Instruction> {
    let slot = |node: Node| node.index() as u32;
    let spare = |node: Node| WORD_BITS.saturating_sub(module.width(node)) as u8;
    let mut program = Vec::with_capacity(logic.len());
    for &node in logic {
        let (op, operands) = (module.op(node), module.operands(node));
        let is_narrow = operands.iter().chain([&node]).all(|&each| module.width(each) <= WORD_BITS);
        let code = if is_narrow { code_of(op, operands.len()) } else { Code::General };
        let operand = |at: usize| operands.get(at).map_or(0, |&operand| slot(operand));
        let instruction = Instruction {
            code,
            spare: spare(node),
            shift: if let Op::Slice(low) = op { low as u8 } else { spare(operands[0]) },
            result: slot(node),
            operands: [0, 1, 2].map(operand),
        };
        if code != Code::Join {
            program.push(instruction);
            continue;
        }
        // The result's word gathers the parts, one at a time.
        let mut high = slot(operands[0]);
        for &low in &operands[1..] {
            let (shift, operands) = (module.width(low) as u8, [high, slot(low), 0]);
            program.push(Instruction { shift, operands, ..instruction });
            high = slot(node);
        }
    }
    group_by_code(module, logic, &mut program);
    program
}

/// Puts like instructions of one depth together, so that the processor can predict which is next.
/// The sort is stable, which keeps the steps of each concatenation in order.
fn group_by_code(module: &Module, logic: &[Node], program: &mut [Instruction]) {
    let mut depths = module.side_table(0u32);
    for &node in logic {
        let deepest = module.operands(node).iter().map(|&operand| depths[operand]).max();
        depths[node] = 1 + deepest.unwrap_or(0);
    }
    program
        .sort_by_key(|instruction| (depths[Node::from_u32(instruction.result)], instruction.code));
}

fn code_of(op: Op, operands: usize) -> Code {
    macro_rules! same_name {
        ($($name:ident)*) => {
            match op {
                $(Op::$name => Code::$name,)*
                Op::Concat if operands > 1 => Code::Join,
                Op::Slice(_) => Code::Slice,
                _ => Code::General,
            }
        };
    }
    same_name!(Not Neg And Or Xor Add Sub Mul Shl Shr Sra Eq Ne Ult Ule Slt Sle
        ReduceAnd ReduceOr ReduceXor SignExtend Mux)
}

impl Instruction {
    /// The result, unless the code is [`Code::General`].
    #[inline(always)]
    pub(super) fn execute(&self, words: &[u64]) -> Option<u64> {
        let (a, b) = (words[self.operands[0] as usize], words[self.operands[1] as usize]);
        let signed = |word: u64| ((word << self.shift) as i64) >> self.shift;
        let amount = || b.min(WORD_BITS.into()) as u32;
        let word = match self.code {
            Code::Not => !a,
            Code::Neg => a.wrapping_neg(),
            Code::And => a & b,
            Code::Or => a | b,
            Code::Xor => a ^ b,
            Code::Add => a.wrapping_add(b),
            Code::Sub => a.wrapping_sub(b),
            Code::Mul => a.wrapping_mul(b),
            Code::Shl => a.unbounded_shl(amount()),
            Code::Shr => a.unbounded_shr(amount()),
            Code::Sra => signed(a).unbounded_shr(amount()) as u64,
            Code::Eq => (a == b).into(),
            Code::Ne => (a != b).into(),
            Code::Ult => (a < b).into(),
            Code::Ule => (a <= b).into(),
            Code::Slt => (signed(a) < signed(b)).into(),
            Code::Sle => (signed(a) <= signed(b)).into(),
            Code::ReduceAnd => (signed(a) == -1).into(),
            Code::ReduceOr => (a != 0).into(),
            Code::ReduceXor => a.count_ones().into(),
            Code::Join => a << self.shift | b,
            Code::Slice => a >> self.shift,
            Code::SignExtend => signed(a) as u64,
            Code::Mux => {
                std::hint::select_unpredictable(a != 0, b, words[self.operands[2] as usize])
            }
            Code::General => return None,
        };
        Some(word & u64::MAX >> self.spare)
    }
}
