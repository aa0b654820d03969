//! The names of a structure's wires, and the comment above them.

use std::fmt::{Arguments, Write};

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use crate::ir::{Builder, Label, Module, Node, Op, low_bits};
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
        let mut name = String::with_capacity(24);
        self.push_name(&mut name, node);
        name
    }

    /// Whether the label is a number, as MLIR's `%7` is.
    fn is_numbered(&self, node: Node) -> bool {
        self.module.text(self.module.label(node)).starts_with(|first: char| first.is_ascii_digit())
    }

    fn push_name(&self, out: &mut String, node: Node) {
        let label = self.module.label(node);
        let (text, mnemonic) = (self.module.text(label), self.module.op(node).mnemonic());
        let is_numbered = self.is_numbered(node);
        match self.outputs.get(&node) {
            _ if label.is_given() && !is_numbered => out.push_str(text),
            Some(&port) => out.push_str(port),
            None if is_numbered => out.extend([mnemonic, "_", text]),
            None if text.is_empty() => out.extend(["t_", mnemonic]),
            None => out.extend([shorten(text), "_", mnemonic]),
        }
    }

    /// A node as a term of a comment: its name, or the bits that it takes from named ones.
    pub(crate) fn describe(&self, node: Node) -> String {
        let mut text = String::new();
        self.push_description(&mut text, node);
        text
    }

    pub(crate) fn push_description(&self, out: &mut String, node: Node) {
        self.push_within(out, node, DESCRIBED_DEPTH);
    }

    /// What a node computes from its operands, as in `a + b`. An unnamed sum among them is spelled out.
    pub(crate) fn describe_op(&self, node: Node) -> String {
        self.describe_op_within(node, DESCRIBED_DEPTH)
    }

    fn describe_op_within(&self, node: Node, depth: u32) -> String {
        let (module, op) = (self.module, self.module.op(node));
        let operands = module.operands(node);
        let symbol = match op.symbol() {
            Some(symbol) if !matches!(op, Op::And | Op::Or | Op::Xor) => symbol,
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

    fn push_within(&self, out: &mut String, node: Node, depth: u32) {
        let module = self.module;
        let (width, operands) = (module.width(node), module.operands(node));
        if let Some(value) = module.constant(node).filter(|_| width <= 128) {
            return out.push_str(&low_bits(value).to_string());
        }
        match module.op(node) {
            _ if depth == 0 || module.label(node).is_given() => self.push_name(out, node),
            Op::Slice(low) => {
                self.push_within(out, operands[0], depth - 1);
                _ = match width {
                    1 => write!(out, "[{low}]"),
                    _ => write!(out, "[{}:{low}]", low + width - 1),
                };
            }
            Op::Not => {
                out.push('~');
                self.push_within(out, operands[0], depth - 1);
            }
            Op::SignExtend => self.push_within(out, operands[0], depth - 1),
            Op::Concat if operands.len() <= 3 => self.push_parts(out, operands, depth - 1),
            Op::Add | Op::Sub if self.is_spelled_out(node) => {
                _ = write!(out, "({})", self.describe_op_within(node, 0));
            }
            _ => self.push_name(out, node),
        }
    }

    /// Whether an op has only the name of its statement, which others share, and named operands.
    fn is_spelled_out(&self, node: Node) -> bool {
        let module = self.module;
        let is_named = |&operand: &Node| {
            let value = match (module.op(operand), module.operands(operand)) {
                (Op::SignExtend, &[value]) => value,
                (Op::Concat, &[top, value]) if module.constant(top).is_some() => value,
                _ => operand,
            };
            module.label(value).is_given() || module.constant(value).is_some()
        };
        !self.is_numbered(node)
            && !self.outputs.contains_key(&node)
            && module.operands(node).iter().all(is_named)
    }

    /// The parts of a concatenation, without its leading zeros.
    fn push_parts(&self, out: &mut String, parts: &[Node], depth: u32) {
        let module = self.module;
        let is_zero = |part: &&Node| module.constant(**part).is_some_and(|top| top.is_zero());
        let parts = &parts[parts.iter().take_while(is_zero).count()..];
        let (open, close) = if parts.len() == 1 { ("", "") } else { ("{", "}") };
        out.push_str(open);
        for (place, &part) in parts.iter().enumerate() {
            out.push_str(if place > 0 { ", " } else { "" });
            if module.constant(part).is_some() {
                _ = write!(out, "{}'d", module.width(part));
            }
            self.push_within(out, part, depth);
        }
        out.push_str(close);
    }
}

/// As much of a source name as goes into the name of a wire.
fn shorten(name: &str) -> &str {
    let is_short = name.len() <= LONGEST_BASE;
    let end = if is_short { None } else { name.char_indices().nth(LONGEST_BASE) };
    end.map_or(name, |(end, _)| &name[..end])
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
            Label::NONE => {
                let mut note = String::with_capacity(128);
                note.extend([&result, " = "]);
                _ = note.write_fmt(formula);
                builder.add_label(&note)
            }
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
            let name = format!("{}_{part}", shorten(&self.result));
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
        self.leave(builder, result)
    }

    /// Ends a part of the structure that is not its result. Returns the part.
    pub(crate) fn leave(self, builder: &mut Builder, part: Node) -> Node {
        builder.at_label(self.outer.0, self.outer.1);
        part
    }
}
