//! Making nodes. The builder folds constants, applies the identities that need no analysis, and
//! gives the same node for the same computation.

mod identities;
mod parts;
mod sharing;
mod wiring;

use std::hash::BuildHasher;
use std::sync::Arc;

use cranelift_entity::EntityRef;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::sharing::{Sharing, Vacancy};
use super::module::NodeData;
use super::{Label, Module, Node, Op, Table, TableId};
use crate::Limits;
use crate::num::Bits;
use crate::source::{Result, Span};

/// Zeros of fewer bits than this are found without hashing.
const SHORT_ZEROS: usize = 33;

/// Builds a module. The operations are in [`arith`](crate::arith).
// Values of no bits are accepted everywhere and fold away. Operand widths are the caller's
// business: a front end checks them first, and a debug build verifies them afterwards.
pub struct Builder {
    pub(crate) module: Module,
    sharing: Sharing,
    tables: FxHashMap<Arc<Table>, TableId>,
    /// The low bit of each operand of the long concatenations that have been sliced.
    part_offsets: FxHashMap<Node, Vec<u32>>,
    /// By width. Every extension and shift asks for some.
    short_zeros: [Option<Node>; SHORT_ZEROS],
    span: Span,
    stem: Label,
    work: u64,
}

/// Either order of a commutative op is the same node, and the first one seen is what is printed.
#[inline(never)]
fn computes(module: &Module, node: Node, op: Op, operands: &[Node]) -> bool {
    module.op(node) == op
        && match (module.operands(node), operands) {
            (&[a, b], &[left, right]) => {
                [a, b] == [left, right] || op.is_commutative() && [b, a] == [left, right]
            }
            (theirs, _) => theirs == operands,
        }
}

impl Builder {
    /// Starts an empty module.
    pub fn new(name: &str) -> Builder {
        Builder {
            module: Module { name: name.to_owned(), ..Module::default() },
            sharing: Sharing::default(),
            tables: FxHashMap::default(),
            part_offsets: FxHashMap::default(),
            short_zeros: [None; SHORT_ZEROS],
            span: Span::NONE,
            stem: Label::NONE,
            work: 0,
        }
    }

    /// Makes room for this many more nodes.
    pub(crate) fn reserve(&mut self, nodes: usize) {
        self.module.nodes.reserve(nodes);
        self.module.operand_pool.reserve(2 * nodes);
        self.sharing.reserve(nodes);
    }

    /// The width of a value.
    #[inline]
    pub fn width(&self, node: Node) -> u32 {
        self.module.width(node)
    }

    /// The value of a node that has folded to a constant.
    #[inline]
    pub fn as_constant(&self, node: Node) -> Option<&Bits> {
        self.module.constant(node)
    }

    /// Gives a value a name, which its wire gets. The first name stays.
    pub fn name(&mut self, node: Node, name: &str) {
        if self.takes_name(node) {
            self.module.nodes[node].label = self.add_label(name).as_given();
        }
    }

    /// Like [`Builder::name`], for a name that the module has already. A stem changes nothing.
    #[inline]
    pub(crate) fn set_label(&mut self, node: Node, label: Label) {
        if label.is_given() && self.takes_name(node) {
            self.module.nodes[node].label = label;
        }
    }

    fn takes_name(&self, node: Node) -> bool {
        !self.module.label(node).is_given() && !matches!(self.module.op(node), Op::Const(_))
    }

    /// Stores a name, as a stem.
    pub(crate) fn add_label(&mut self, name: &str) -> Label {
        Arc::make_mut(&mut self.module.names).add(name)
    }

    /// Stores a name, as a stem, that belongs to the structure which the text of `note` describes.
    pub(crate) fn add_noted_label(&mut self, name: &str, note: Label) -> Label {
        Arc::make_mut(&mut self.module.names).add_noted(name, note)
    }

    /// The label whose text is the note of this one.
    pub(crate) fn note_label(&self, label: Label) -> Label {
        self.module.names.note_label(label)
    }

    /// Replaces the label of a node, whatever it was.
    pub(crate) fn relabel(&mut self, node: Node, label: Label) {
        self.module.nodes[node].label = label;
    }

    /// Says which statement the next nodes belong to. One that needs a wire and has no name of its
    /// own is called after `stem`: `total_add` for `total`, and `add_12` for a number such as `12`.
    pub(crate) fn at(&mut self, span: Span, stem: &str) {
        let stem = self.add_label(stem);
        self.at_label(span, stem);
    }

    pub(crate) fn at_label(&mut self, span: Span, stem: Label) {
        (self.span, self.stem) = (span, stem.as_stem());
    }

    /// Moves the position and keeps the stem.
    pub(crate) fn at_span(&mut self, span: Span) {
        self.span = span;
    }

    /// The position and stem that new nodes get, to restore with `at_label`.
    pub(crate) fn origin(&self) -> (Span, Label) {
        (self.span, self.stem)
    }

    /// Counts work that made no request for a node against the limit on nodes.
    pub(crate) fn charge(&mut self, work: u64) {
        self.work = self.work.saturating_add(work);
    }

    /// The requests so far, those that folded or were shared included.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    /// Fails once the design has grown past the limit. A front end calls this for each statement,
    /// and in any loop whose length the input decides.
    pub(crate) fn check_size(&self, limits: &Limits) -> Result<()> {
        limits.check_nodes(self.work, self.span)
    }

    /// A constant.
    pub fn constant(&mut self, value: Bits) -> Node {
        self.charge(1 + u64::from(value.width() / 256));
        let is_same = |node| self.module.constant(node) == Some(&value);
        self.sharing.find(&[], || FxBuildHasher.hash_one(&value), is_same).unwrap_or_else(
            |vacancy| {
                let width = value.width();
                let id = self.module.constants.push(value);
                self.push_shared(vacancy, Op::Const(id), width, &[])
            },
        )
    }

    /// `value` modulo 2^`width`.
    pub(crate) fn literal(&mut self, width: u32, value: u64) -> Node {
        self.constant(Bits::from_u64(width, value))
    }

    pub(crate) fn zeros(&mut self, width: u32) -> Node {
        if let Some(&known) = self.short_zeros.get(width as usize).and_then(Option::as_ref) {
            self.charge(1);
            return known;
        }
        let node = self.constant(Bits::zero(width));
        self.short_zeros.get_mut(width as usize).into_iter().for_each(|slot| *slot = Some(node));
        node
    }

    pub(crate) fn ones(&mut self, width: u32) -> Node {
        self.constant(Bits::ones(width))
    }

    /// Any op that computes from its operands, simplified. `Op::Lookup` needs a table of this
    /// module; from another, use [`Builder::lookup`].
    pub(crate) fn build(&mut self, op: Op, width: u32, operands: &[Node]) -> Node {
        match (op, operands) {
            (Op::Concat, _) => self.concat(operands),
            (Op::Slice(low), &[value]) => self.slice(value, low, width),
            (Op::SignExtend, &[value]) => self.sign_extend(value, width),
            (Op::Mux, &[condition, set, clear]) => self.mux(condition, set, clear),
            (Op::Select, &[index, ref cases @ ..]) => self.select(index, cases),
            (Op::Lookup(id), &[index]) => self.lookup(Arc::clone(self.module.table(id)), index),
            (Op::MemoryRead(id), &[address]) => self.read_memory(id, address),
            (_, &[value]) => self.unary(op, value),
            (_, &[left, right]) => self.binary(op, left, right),
            _ => unreachable!("{op:?} with {} operands", operands.len()),
        }
    }

    /// The result as a constant, if all operands are constants.
    #[inline]
    fn fold(&mut self, op: Op, width: u32, operands: &[Node]) -> Option<Node> {
        let is_constant = |&operand: &Node| matches!(self.module.op(operand), Op::Const(_));
        if operands.iter().all(is_constant) { self.evaluate(op, width, operands) } else { None }
    }

    fn evaluate(&mut self, op: Op, width: u32, operands: &[Node]) -> Option<Node> {
        let module = &self.module;
        let value = op.apply(width, operands.len(), |at| match module.op(operands[at]) {
            Op::Const(id) => &module.constants[id],
            _ => unreachable!("all operands are constants"),
        })?;
        if matches!(op, Op::Mul | Op::UDiv | Op::SDiv | Op::URem | Op::SRem) {
            self.charge(u64::from(width / 1024).pow(2) / 8);
        }
        Some(self.constant(value))
    }

    /// Exactly this node, unsimplified, though shared if it exists.
    pub(crate) fn raw(&mut self, op: Op, width: u32, operands: &[Node]) -> Node {
        self.charge(1 + operands.len() as u64 / 4);
        let module = &self.module;
        let is_same = |node| module.width(node) == width && computes(module, node, op, operands);
        let hash = || match *operands {
            [left, right] if op.is_commutative() => {
                FxBuildHasher.hash_one((op, width, left.min(right), left.max(right)))
            }
            _ => FxBuildHasher.hash_one((op, width, operands)),
        };
        let found = self.sharing.find(operands, hash, is_same);
        found.unwrap_or_else(|vacancy| self.push_shared(vacancy, op, width, operands))
    }

    #[inline]
    fn push_shared(&mut self, vacancy: Vacancy, op: Op, width: u32, operands: &[Node]) -> Node {
        let node = self.push(op, width, operands);
        self.sharing.insert(vacancy, node);
        node
    }

    /// Appends a node that is never shared.
    #[inline]
    pub(crate) fn push(&mut self, op: Op, width: u32, operands: &[Node]) -> Node {
        debug_assert!(operands.iter().all(|operand| operand.index() < self.module.node_count()));
        let pool = &mut self.module.operand_pool;
        let (first_operand, operand_count) = (pool.len() as u32, operands.len() as u32);
        // So few are copied faster one by one.
        operands.iter().for_each(|&operand| pool.push(operand));
        self.sharing.add_node();
        let (label, span) = (self.stem, self.span);
        self.module.nodes.push(NodeData { op, width, first_operand, operand_count, label, span })
    }

    /// The finished module.
    pub(crate) fn into_module(self) -> Module {
        debug_assert_eq!(super::verify(&self.module), Ok(()));
        self.module
    }
}
