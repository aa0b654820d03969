//! The names of a structure's wires, and the comment above them.

use std::fmt::Arguments;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use crate::ir::{Builder, Label, Module, Node, Op};
use crate::source::Span;

/// The most characters of a source name that go into the name of a wire.
const LONGEST_BASE: usize = 48;
/// How many levels of wiring a description looks through.
const DESCRIBED_DEPTH: u32 = 3;

/// What the nodes of a module are called in the source.
pub(crate) struct SourceNames<'a> {
    module: &'a Module,
    outputs: FxHashMap<Node, &'a str>,
}

impl<'a> SourceNames<'a> {
    pub(crate) fn new(module: &'a Module) -> SourceNames<'a> {
        let outputs = module.outputs().map(|port| (port.node, port.name())).collect();
        SourceNames { module, outputs }
    }

    /// The name that the source gave, that of an output, or one made from the statement's.
    pub(crate) fn name(&self, node: Node) -> String {
        let label = self.module.label(node);
        let (text, mnemonic) = (self.module.text(label), self.module.op(node).mnemonic());
        let is_numbered = text.starts_with(|first: char| first.is_ascii_digit());
        match self.outputs.get(&node) {
            _ if label.is_given() && !is_numbered => text.to_owned(),
            Some(&port) => port.to_owned(),
            None if is_numbered => format!("{mnemonic}_{text}"),
            None if text.is_empty() => format!("t_{mnemonic}"),
            None => format!("{text:.LONGEST_BASE$}_{mnemonic}"),
        }
    }

    /// A node as a term of a comment: its name, or the bits that it takes from named ones.
    pub(crate) fn describe(&self, node: Node) -> String {
        self.describe_within(node, DESCRIBED_DEPTH)
    }

    /// What a node computes from its operands, as in `a + b`. An unnamed sum among them is spelled out.
    pub(crate) fn describe_op(&self, node: Node) -> String {
        self.describe_op_within(node, DESCRIBED_DEPTH)
    }

    fn describe_op_within(&self, node: Node, depth: u32) -> String {
        let (module, op) = (self.module, self.module.op(node));
        let operands = module.operands(node);
        let symbol = match op {
            Op::Add => "+",
            Op::Sub => "-",
            Op::Mul => "*",
            Op::UDiv | Op::SDiv => "/",
            Op::URem | Op::SRem => "%",
            Op::Shl => "<<",
            Op::Shr => ">>",
            Op::Sra => ">>>",
            Op::Eq => "==",
            Op::Ne => "!=",
            Op::Ult | Op::Slt => "<",
            Op::Ule | Op::Sle => "<=",
            _ => return format!("{}({})", op.mnemonic(), self.describe(operands[0])),
        };
        let term = |side: usize| {
            let inner = module.op(operands[side]);
            let continues = inner == Op::Mul || side == 0 && matches!(inner, Op::Add | Op::Sub);
            let is_unnamed = !module.label(operands[side]).is_given();
            if matches!(op, Op::Add | Op::Sub) && continues && is_unnamed && depth > 0 {
                self.describe_op_within(operands[side], depth - 1)
            } else {
                self.describe(operands[side])
            }
        };
        format!("{} {symbol} {}", term(0), term(1))
    }

    fn describe_within(&self, node: Node, depth: u32) -> String {
        let module = self.module;
        let (width, operands) = (module.width(node), module.operands(node));
        if let Some(value) = module.constant(node).filter(|_| width <= 128) {
            return value.to_biguint().to_string();
        }
        let inner = |node| self.describe_within(node, depth - 1);
        match module.op(node) {
            _ if depth == 0 || module.label(node).is_given() => self.name(node),
            Op::Slice(low) if width == 1 => format!("{}[{low}]", inner(operands[0])),
            Op::Slice(low) => format!("{}[{}:{low}]", inner(operands[0]), low + width - 1),
            Op::Not => format!("~{}", inner(operands[0])),
            Op::SignExtend => inner(operands[0]),
            Op::Concat if operands.len() <= 3 => {
                let is_zero =
                    |part: &&Node| module.constant(**part).is_some_and(|top| top.is_zero());
                let part = |&part: &Node| match module.constant(part) {
                    Some(_) => format!("{}'d{}", module.width(part), inner(part)),
                    None => inner(part),
                };
                let parts: Vec<String> = operands.iter().skip_while(is_zero).map(part).collect();
                if parts.len() == 1 { parts.concat() } else { format!("{{{}}}", parts.join(", ")) }
            }
            _ => self.name(node),
        }
    }
}

/// Names the wires of one structure after its result.
pub(crate) struct Namer {
    result: String,
    note: Label,
    /// Nodes from this one on are the structure's.
    first: usize,
    outer: (Span, Label),
}

impl Namer {
    /// Starts the structure for `result`, under the comment "`result` = `formula`". One that
    /// stands for a part of a larger structure stays under the comment of that.
    pub(crate) fn open(builder: &mut Builder, result: String, formula: Arguments) -> Namer {
        let outer = builder.origin();
        let note = match builder.note_label(outer.1) {
            Label::NONE => builder.add_label(&format!("{result} = {formula}")),
            note => note,
        };
        let stem = builder.add_noted_label(&result, note);
        builder.at_label(outer.0, stem);
        Namer { result, note, first: builder.module.node_count(), outer }
    }

    fn is_own(&self, builder: &Builder, node: Node) -> bool {
        node.index() >= self.first
            && !matches!(builder.module.op(node), Op::Const(_) | Op::Slice(_))
    }

    /// Names a node `result_part`, unless it has a name or needs no wire. Returns the node.
    pub(crate) fn name(&self, builder: &mut Builder, node: Node, part: Arguments) -> Node {
        let is_plain = matches!(builder.module.op(node), Op::Not | Op::SignExtend);
        if self.is_own(builder, node) && !is_plain && !builder.module.label(node).is_given() {
            let name = format!("{:.LONGEST_BASE$}_{part}", self.result);
            let label = builder.add_noted_label(&name, self.note);
            builder.relabel(node, label.as_given());
        }
        node
    }

    /// Tells synthesis to keep the wire of a node that has been named.
    pub(crate) fn keep(&self, builder: &mut Builder, node: Node) {
        let label = builder.module.label(node);
        if self.is_own(builder, node) && label.is_given() {
            builder.relabel(node, label.as_kept());
        }
    }

    /// Ends the structure, and gives its result its name. Returns the result.
    pub(crate) fn close(self, builder: &mut Builder, result: Node) -> Node {
        if self.is_own(builder, result) {
            let label = builder.add_noted_label(&self.result, self.note);
            builder.relabel(result, label.as_given());
        }
        builder.at_label(self.outer.0, self.outer.1);
        result
    }
}
