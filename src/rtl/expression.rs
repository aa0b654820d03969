//! Nodes as Verilog expressions.

use cranelift_entity::SecondaryMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::layout::Lines;
pub(super) use super::literal::constant;
use super::literal::{bit_range, list, repeat};
use super::names::Names;
use super::plan::{INLINE_TABLE_ENTRIES, Plan, Role, is_signed_form};
use crate::ir::{MemoryId, Module, Node, Op, TableId};
use crate::num::Bits;

/// A constant whose negation has this few bits is a negative number, and not a pattern.
const NEGATIVE_BITS: u32 = 20;

/// How tightly a piece of text holds together, from a name down to `?:`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Conditional,
    /// `&`, `|`, `^`, shifts and comparisons. Few readers know their order, so a mix of them
    /// is always parenthesised.
    Loose,
    Sum,
    Product,
    /// `-x` and reductions, which read badly right after another operator.
    Prefix,
    Not,
    Atom,
}

/// Prints the expressions of one module. It recurses only into inline nodes, which the plan
/// keeps shallow.
pub(super) struct Printer<'a> {
    pub(super) module: &'a Module,
    pub(super) plan: &'a Plan,
    pub(super) names: Names,
    /// The function for each table and width of index.
    pub(super) table_names: FxHashMap<(TableId, u32), String>,
    pub(super) memory_names: SecondaryMap<MemoryId, String>,
}

impl Printer<'_> {
    /// The node where any expression may stand.
    pub(super) fn value(&self, out: &mut Lines, node: Node) {
        if self.plan.role[node] == Role::Inline {
            self.definition(out, node);
        } else {
            out.push(self.names.of(node));
        }
    }

    /// The node as an operand of a binary operator.
    pub(super) fn term(&self, out: &mut Lines, node: Node) {
        self.operand(out, node, self.binding(node) >= Binding::Not);
    }

    /// The logical inverse of one bit.
    pub(super) fn negation(&self, out: &mut Lines, node: Node) {
        match (self.module.op(node), self.plan.role[node]) {
            (Op::Not, Role::Inline) => self.value(out, self.module.operands(node)[0]),
            _ => self.prefix(out, "!", node),
        }
    }

    /// A test that passes when one bit is clear or unknown.
    pub(super) fn is_not_set(&self, out: &mut Lines, node: Node) {
        let is_inverse = (self.module.op(node), self.plan.role[node]) == (Op::Not, Role::Inline);
        self.term(out, if is_inverse { self.module.operands(node)[0] } else { node });
        out.push(if is_inverse { " !== 1'b0" } else { " !== 1'b1" });
    }

    /// Whether a node is printed as `~` before a name or some of its bits.
    fn is_inverted(&self, node: Node) -> bool {
        match (self.module.op(node), self.plan.role[node]) {
            (Op::Slice(_), Role::Inline) => self.is_inverted(self.module.operands(node)[0]),
            (op, role) => (op, role) == (Op::Not, Role::Inline),
        }
    }

    /// What a node computes, with a cast if it is signed: slang remarks on one that is implied.
    pub(super) fn unsigned_definition(&self, out: &mut Lines, node: Node) {
        if !is_signed_form(self.module, node) || matches!(self.module.op(node), Op::SDiv | Op::SRem)
        {
            return self.definition(out, node);
        }
        self.definition(out.push("$unsigned("), node);
        out.push(")");
    }

    /// The magnitude of a constant that reads better as a negative number, such as `10'h381`.
    fn negated(&self, node: Node) -> Option<u64> {
        let value = self
            .module
            .constant(node)
            .filter(|value| value.sign() && self.plan.role[node] == Role::Inline)?;
        let magnitude = value.neg();
        let bits = magnitude.significant_bits();
        magnitude
            .to_u64()
            .filter(|_| bits + 1 < value.width() && bits <= NEGATIVE_BITS.max(value.width() / 2))
    }

    fn decimal(&self, out: &mut Lines, like: Node, number: u64) {
        out.number(self.module.width(like)).push("'d").number(number);
    }

    /// An arm of a multiplexer. After a signed comparison, a constant shows its sign.
    fn arm(&self, out: &mut Lines, condition: Node, arm: Node, is_bare: bool) {
        match self.negated(arm).filter(|_| matches!(self.module.op(condition), Op::Slt | Op::Sle)) {
            Some(magnitude) => self.decimal(out.push("-"), arm, magnitude),
            None => self.operand(out, arm, is_bare),
        }
    }

    fn operand(&self, out: &mut Lines, node: Node, is_bare: bool) {
        if is_bare {
            return self.value(out, node);
        }
        out.push("(");
        self.value(out, node);
        out.push(")");
    }

    fn binding(&self, node: Node) -> Binding {
        match self.module.op(node) {
            _ if self.plan.role[node] != Role::Inline => Binding::Atom,
            Op::Slice(_) if self.is_inverted(node) => Binding::Not,
            Op::Const(_) | Op::Concat | Op::Slice(_) | Op::SignExtend => Binding::Atom,
            Op::Lookup(id) if self.module.table(id).entries.len() > INLINE_TABLE_ENTRIES => {
                Binding::Atom
            }
            Op::Not => Binding::Not,
            Op::Neg | Op::ReduceAnd | Op::ReduceOr | Op::ReduceXor => Binding::Prefix,
            Op::Mul => Binding::Product,
            Op::Add | Op::Sub => Binding::Sum,
            Op::Mux | Op::Lookup(_) => Binding::Conditional,
            _ => Binding::Loose,
        }
    }

    /// What a node computes, in terms of its operands.
    pub(super) fn definition(&self, out: &mut Lines, node: Node) {
        let module = self.module;
        let (operands, width) = (module.operands(node), module.width(node));
        match module.op(node) {
            Op::Input(_) | Op::Register(_) | Op::InstanceOutput(..) => {
                _ = out.push(self.names.of(node))
            }
            Op::Const(_) => {
                module.constant(node).into_iter().for_each(|value| constant(out, value))
            }
            Op::Not => self.prefix(out, "~", operands[0]),
            Op::Neg => self.prefix(out, "-", operands[0]),
            Op::ReduceAnd => self.prefix(out, "&", operands[0]),
            Op::ReduceOr => self.prefix(out, "|", operands[0]),
            Op::ReduceXor => self.prefix(out, "^", operands[0]),
            Op::Slice(low) => self.bits(out, operands[0], low, width),
            Op::Concat => list(out, operands, |out, &part| {
                self.operand(out, part, self.binding(part) != Binding::Conditional)
            }),
            Op::SignExtend => self.sign_extension(out, operands[0], width),
            Op::Mux => {
                out.open(2);
                self.choices(out, node);
                out.close();
            }
            Op::Select => self.selection(out, operands[0], &operands[1..], &|out, case| {
                self.operand(
                    out,
                    operands[1 + case],
                    self.binding(operands[1 + case]) != Binding::Conditional,
                );
            }),
            Op::Lookup(id) if module.table(id).entries.len() <= INLINE_TABLE_ENTRIES => {
                let entries = &module.table(id).entries;
                self.selection(out, operands[0], entries, &|out, case| {
                    constant(out, &entries[case])
                });
            }
            Op::Lookup(id) => {
                self.value(
                    out.push(&self.table_names[&(id, module.width(operands[0]))]).push("("),
                    operands[0],
                );
                out.push(")");
            }
            Op::MemoryRead(id) => self.memory_read(out, id, operands[0]),
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => self.division(out, node, None),
            _ => {
                out.open(2);
                self.binary(out, node);
                out.close();
            }
        }
    }

    fn prefix(&self, out: &mut Lines, operator: &str, operand: Node) {
        self.operand(out.push(operator), operand, self.binding(operand) == Binding::Atom);
    }

    fn binary(&self, out: &mut Lines, node: Node) {
        let module = self.module;
        let op = module.op(node);
        let (mut left, mut right) = (module.operands(node)[0], module.operands(node)[1]);
        // People write `x > 3`, not `3 < x`. Yosys builds `b >= a` from a carry alone, where for
        // `a <= b` it adds a test for equality.
        let is_at_most = matches!(op, Op::Ule | Op::Sle) && module.constant(right).is_none();
        let flipped = is_at_most || op.is_comparison() && module.constant(left).is_some();
        if flipped {
            (left, right) = (right, left);
        }
        let is_signed = matches!(op, Op::Slt | Op::Sle) || is_signed_form(module, node);
        let is_arithmetic = |op| matches!(op, Op::Add | Op::Sub);
        let inner = module.op(left);
        let continues = self.plan.role[left] == Role::Inline
            && (is_arithmetic(op) && is_arithmetic(inner)
                || op == inner && matches!(op, Op::And | Op::Or | Op::Xor));
        let side = |out: &mut Lines, operand: Node| {
            if is_arithmetic(op) && self.binding(operand) == Binding::Product {
                self.value(out, operand);
            } else {
                self.term(out, operand);
            }
        };
        if is_signed {
            self.signed(out, left);
        } else if continues {
            self.binary(out, left);
        } else if let Some(magnitude) = self.negated(left).filter(|_| is_arithmetic(op)) {
            self.decimal(out.push("-"), left, magnitude);
        } else {
            side(out, left);
        }
        if let Some(magnitude) = self.negated(right).filter(|_| !is_signed) {
            match op {
                Op::Add => return self.decimal(out.space().push("- "), right, magnitude),
                Op::Sub => return self.decimal(out.space().push("+ "), right, magnitude),
                Op::Mul => return self.decimal(out.space().push("* -"), right, magnitude),
                _ => {}
            }
        }
        out.space().push(operator(op, flipped)).push(" ");
        if is_signed && op != Op::Sra { self.signed(out, right) } else { side(out, right) }
    }

    fn signed(&self, out: &mut Lines, node: Node) {
        let small = self.module.constant(node).filter(|value| (2..=64).contains(&value.width()));
        match small
            .filter(|value| **value != Bits::signed_min(value.width()))
            .and_then(Bits::to_i64)
        {
            Some(value) => {
                out.push(if value < 0 { "-" } else { "" })
                    .number(self.module.width(node))
                    .push("'sd")
                    .number(value.unsigned_abs());
            }
            None => {
                self.value(out.push("$signed("), node);
                out.push(")");
            }
        }
    }

    /// `a ? b : c ? d : e`, as one list of choices.
    fn choices(&self, out: &mut Lines, node: Node) {
        let &[mut condition, mut set, mut clear] = self.module.operands(node) else { return };
        let is_inline =
            |node: Node, op: Op| self.plan.role[node] == Role::Inline && self.module.op(node) == op;
        // `~a ? b : c` reads better as `a ? c : b`, unless that breaks a list.
        if is_inline(condition, Op::Not) && !is_inline(clear, Op::Mux) {
            (condition, set, clear) = (self.module.operands(condition)[0], clear, set);
        }
        let is_comparison = self.module.op(condition).is_comparison();
        self.operand(out, condition, is_comparison || self.binding(condition) >= Binding::Prefix);
        out.open(0).space().push("? ");
        self.arm(out, condition, set, self.binding(set) != Binding::Conditional);
        out.close().space().push(": ");
        if is_inline(clear, Op::Mux) {
            self.choices(out, clear);
        } else {
            self.arm(out, condition, clear, true);
        }
    }

    /// Some bits of a name, of a slice of one, or of a constant.
    pub(super) fn bits(&self, out: &mut Lines, node: Node, low: u32, width: u32) {
        let is_inline = self.plan.role[node] == Role::Inline;
        match (self.module.op(node), self.module.constant(node)) {
            _ if width == self.module.width(node) => self.value(out, node),
            (Op::Slice(base), _) if is_inline => {
                self.bits(out, self.module.operands(node)[0], base + low, width)
            }
            (Op::Not, _) if is_inline => {
                self.bits(out.push("~"), self.module.operands(node)[0], low, width)
            }
            (_, Some(value)) => constant(out, &value.slice(low, width)),
            _ => bit_range(out.push(self.names.of(node)), low, width),
        }
    }

    fn sign_extension(&self, out: &mut Lines, operand: Node, width: u32) {
        let inner = self.module.width(operand);
        let sign = |out: &mut Lines| self.bits(out, operand, inner - 1, 1);
        if inner == 1 {
            return repeat(out, width, &sign);
        }
        out.open(2).push("{");
        repeat(out, width - inner, &sign);
        self.value(out.push(",").space(), operand);
        out.push("}").close();
    }

    /// A tree of `?:` on the bits of the index, which synthesises to the fewest multiplexers and
    /// has no hole for an X. An index past the end gives the last case.
    fn selection<T: PartialEq>(
        &self,
        out: &mut Lines,
        index: Node,
        cases: &[T],
        case: &dyn Fn(&mut Lines, usize),
    ) {
        let (width, count) = (self.module.width(index), cases.len());
        let needed = count.next_power_of_two().ilog2().min(width);
        if needed < width {
            let (open, close) = match width - needed {
                1 => ("", ""),
                _ if self.is_inverted(index) => ("|(", ")"),
                _ => ("|", ""),
            };
            self.bits(out.open(2).push(open), index, needed, width - needed);
            out.push(close);
            case(out.push(" ? "), count - 1);
            out.space().push(": ");
        }
        self.subtree(out, index, needed, 0, cases, case);
        if needed < width {
            out.close();
        }
    }

    /// The 2^`levels` cases from `first` up.
    fn subtree<T: PartialEq>(
        &self,
        out: &mut Lines,
        index: Node,
        levels: u32,
        first: usize,
        cases: &[T],
        case: &dyn Fn(&mut Lines, usize),
    ) {
        let count = cases.len();
        let is_leaf =
            |levels: u32, first: usize| cases.iter().skip(first).take(1 << levels).all_equal();
        if is_leaf(levels, first) {
            return case(out, first.min(count - 1));
        }
        let level = levels - 1;
        self.bits(out.open(2), index, level, 1);
        for (operator, first) in [("? ", first + (1 << level)), (": ", first)] {
            let (open, close) = if is_leaf(level, first) { ("", "") } else { ("(", ")") };
            self.subtree(out.space().push(operator).push(open), index, level, first, cases, case);
            out.push(close);
        }
        out.close();
    }

    /// A quotient or remainder, guarded against a zero divisor. `widened` is a wire one bit
    /// wider that holds the unguarded result.
    pub(super) fn division(&self, out: &mut Lines, node: Node, widened: Option<&str>) {
        let module = self.module;
        let (op, width) = (module.op(node), module.width(node));
        let (dividend, divisor) = (module.operands(node)[0], module.operands(node)[1]);
        let is_guarded = module.constant(divisor).is_none_or(Bits::is_zero);
        out.open(2);
        if is_guarded {
            self.term(out, divisor);
            constant(out.push(" == "), &Bits::zero(width));
            out.space().push("? ");
            if op == Op::SDiv {
                self.bits(out.open(2).push("("), dividend, width - 1, 1);
                constant(out.space().push("? "), &Bits::signed_min(width));
                constant(out.space().push(": "), &Bits::signed_max(width));
                out.push(")").close();
            } else {
                constant(out, &if op == Op::UDiv { Bits::ones(width) } else { Bits::zero(width) });
            }
            out.space().push(": ");
        }
        let needs_cast = is_signed_form(module, node);
        match widened {
            Some(name) => bit_range(out.push(name), 0, width),
            None => {
                self.binary(out.open(2).push(if needs_cast { "$unsigned(" } else { "" }), node);
                out.push(if needs_cast { ")" } else { "" }).close();
            }
        }
        out.close();
    }
}

/// The symbol of a binary op, whose operands may have changed sides.
fn operator(op: Op, is_flipped: bool) -> &'static str {
    match op {
        Op::Ult | Op::Slt if is_flipped => ">",
        Op::Ule | Op::Sle if is_flipped => ">=",
        _ => op.symbol().expect("only an op of two operands is printed between them"),
    }
}
