//! Reads trees of additions as linear forms.
//!
//! Each node stands for an integer that equals it modulo its size. A sum that cannot overflow
//! stands for its exact value, so it can join a wider sum through an extension.

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Atom, Sum, Term, WIDEST};
use crate::ir::{Module, Node, Op, Range, bits_from, low_bits};
use crate::opt::structures::{Number, is_worth_a_block};
use crate::technology::{Adders, Digit, Extent, Technology, signed_digits};

/// A sum of no more plain terms than this stays as it is written.
const FEW_TERMS: usize = 4;

/// What a node is, as arithmetic.
#[derive(Clone, Copy)]
enum Form {
    Constant(i128),
    /// The first plus the second times 1 or -1.
    Sum(Node, Node, i128),
    /// A node times a constant, plus another. It also covers a negation and a truncation.
    Scaled(Node, i128, i128),
    /// A leaf times a power of two, plus a constant.
    Extended(Number, u32, i128),
    Product(Node, Node),
    Opaque,
}

struct Collector<'a> {
    module: &'a Module,
    technology: &'a Technology,
    uses: &'a SecondaryMap<Node, u32>,
    /// The range of each sum that has only one reader, and so may join another.
    ranges: SecondaryMap<Node, Option<Range>>,
    coefficients: IndexMap<Atom, i128, FxBuildHasher>,
    pending: Vec<(Node, i128)>,
    /// For each pending node, whether others read it. If so it stays, and so does all that it reads.
    is_kept: Vec<bool>,
    inner: Vec<Node>,
}

/// `value` modulo 2^`width`, as near to zero as it can be.
pub(super) fn wrap_to_signed(value: i128, width: u32) -> i128 {
    value << (128 - width) >> (128 - width)
}

fn is_power(coefficient: i128) -> bool {
    coefficient.unsigned_abs().count_ones() <= 1
}

/// The sums that are worth rebuilding, last first. Marks the nodes that they take in.
pub(super) fn find_sums(
    module: &Module,
    technology: &Technology,
    uses: &SecondaryMap<Node, u32>,
    is_inner: &mut SecondaryMap<Node, bool>,
) -> Vec<Sum> {
    let mut collector = Collector {
        module,
        technology,
        uses,
        ranges: module.side_table(None),
        coefficients: IndexMap::default(),
        pending: Vec::new(),
        is_kept: Vec::new(),
        inner: Vec::new(),
    };
    for node in module.nodes().filter(|&node| uses[node] == 1) {
        if collector.is_arithmetic(node) || module.op(node) == Op::Slice(0) {
            collector.ranges[node] = collector.range_of_form(node);
        }
    }
    let (mut sums, mut is_seen) = (Vec::new(), SecondaryMap::<Node, bool>::new());
    for root in module.nodes().rev().filter(|&node| uses[node] > 0) {
        if is_seen[root] || !collector.is_arithmetic(root) || collector.is_lone_adder(root) {
            continue;
        }
        let sum = collector.collect(root);
        collector.inner.iter().for_each(|&node| is_seen[node] = true);
        if let Some(sum) = sum {
            collector.inner.iter().for_each(|&node| is_inner[node] = true);
            sums.push(sum);
        }
    }
    sums
}

impl Collector<'_> {
    fn is_arithmetic(&self, node: Node) -> bool {
        matches!(self.module.op(node), Op::Add | Op::Sub | Op::Neg | Op::Mul)
            && self.module.width(node) <= WIDEST
    }

    /// Whether a node adds two values that it cannot look into, and so is best as it is.
    fn is_lone_adder(&self, node: Node) -> bool {
        let (Op::Add | Op::Sub, &[left, right]) =
            (self.module.op(node), self.module.operands(node))
        else {
            return false;
        };
        self.technology.adders != Adders::Prefix
            && left != right
            && !self.is_open(left)
            && !self.is_open(right)
    }

    fn form(&self, node: Node) -> Form {
        let (module, width) = (self.module, self.module.width(node));
        let number = |node: Node| module.constant(node).map(|value| low_bits(value) as i128);
        let leaf = |node: Node, is_signed: bool| Number { node, is_signed };
        match (module.op(node), module.operands(node)) {
            _ if width > WIDEST => Form::Opaque,
            (Op::Const(_), _) => Form::Constant(wrap_to_signed(number(node).unwrap_or(0), width)),
            (Op::Add, &[left, right]) => Form::Sum(left, right, 1),
            (Op::Sub, &[left, right]) => Form::Sum(left, right, -1),
            (Op::Neg, &[value]) => Form::Scaled(value, -1, 0),
            (Op::Mul, &[left, right]) => match number(right) {
                Some(factor) if !self.needs_a_block(left, right) => {
                    Form::Scaled(left, wrap_to_signed(factor, width), 0)
                }
                _ => Form::Product(left, right),
            },
            (Op::Slice(0), &[value]) if self.uses[value] == 1 && self.is_arithmetic(value) => {
                Form::Scaled(value, 1, 0)
            }
            (Op::SignExtend, &[value]) => Form::Extended(leaf(value, true), 0, 0),
            (Op::Concat, &[high, low]) => match (number(high), number(low)) {
                (Some(0), _) => Form::Extended(leaf(low, false), 0, 0),
                (_, Some(added)) => Form::Scaled(high, 1 << module.width(low), added),
                _ => Form::Opaque,
            },
            (Op::Concat, &[high, middle, low]) => match (number(high), number(low)) {
                (Some(0), Some(added)) => {
                    Form::Extended(leaf(middle, false), module.width(low), added)
                }
                _ => Form::Opaque,
            },
            _ => Form::Opaque,
        }
    }

    /// Whether a constant has so many digits that DSP blocks are smaller than their adders.
    fn needs_a_block(&self, value: Node, factor: Node) -> bool {
        let Some(constant) = self.technology.dsp.and(self.module.constant(factor)) else {
            return false;
        };
        let bits = [Extent::of(self.module, value).bits, self.module.extended_from(factor, true)];
        let adders = signed_digits(constant).len().saturating_sub(1);
        bits[0] > 1 && is_worth_a_block(self.technology, bits, adders as u32)
    }

    /// Whether a sum may look inside a node. Wiring costs nothing to repeat, but logic does.
    fn is_open(&self, node: Node) -> bool {
        let is_wiring = matches!(self.module.op(node), Op::Const(_) | Op::SignExtend | Op::Concat);
        (is_wiring || self.uses[node] == 1) && !matches!(self.form(node), Form::Opaque)
    }

    fn range(&self, node: Node) -> Option<Range> {
        match self.module.op(node) {
            _ if !self.is_open(node) => Range::full(self.module.width(node), false),
            Op::Const(_) | Op::SignExtend | Op::Concat => self.range_of_wiring(node),
            _ => self.ranges[node],
        }
    }

    /// Wiring is looked through only a few levels deep, which is as deep as the builder leaves it.
    fn range_of_wiring(&self, node: Node) -> Option<Range> {
        match self.form(node) {
            Form::Scaled(value, ..) if self.module.op(value) == Op::Concat => None,
            _ => self.range_of_form(node),
        }
    }

    fn range_of_form(&self, node: Node) -> Option<Range> {
        match self.form(node) {
            Form::Constant(value) => Range::point(value),
            Form::Sum(left, right, sign) => {
                self.range(left)?.plus(self.range(right)?.times(Range::point(sign)?)?)
            }
            Form::Scaled(value, factor, added) => {
                self.range(value)?.times(Range::point(factor)?)?.plus(Range::point(added)?)
            }
            Form::Extended(leaf, shift, added) => {
                let whole = Range::full(self.module.width(leaf.node), leaf.is_signed);
                self.exact_range(leaf)
                    .map(|exact| exact.0)
                    .or(whole)?
                    .shl(shift)?
                    .plus(Range::point(added)?)
            }
            Form::Product(left, right) => {
                let [left, right] = [left, right]
                    .map(|node| self.factor(node))
                    .map(|leaf| Range::full(self.module.width(leaf.node), leaf.is_signed));
                left?.times(right?)
            }
            Form::Opaque => Range::full(self.module.width(node), false),
        }
    }

    /// The range of a leaf that is a sum without overflow, and what to add to that sum's integer.
    fn exact_range(&self, leaf: Number) -> Option<(Range, i128)> {
        let range = self.ranges[leaf.node].filter(|_| self.is_open(leaf.node))?;
        let moved = range.wrapped_into(self.module.width(leaf.node), leaf.is_signed)?;
        Some((moved, moved.low - range.low))
    }

    /// An operand of a product, without its extension.
    fn factor(&self, node: Node) -> Number {
        match self.form(node) {
            Form::Extended(leaf, 0, _) => leaf,
            _ => Number { node, is_signed: false },
        }
    }

    /// Whether a sum may take in an open node. Only wiring is worth multiplying out.
    fn may_take_in(&self, node: Node, coefficient: i128) -> bool {
        is_power(coefficient)
            || matches!(self.form(node), Form::Constant(_) | Form::Extended(..))
            || self.module.op(node) == Op::Concat
    }

    /// The sum at `root`, unless it is best as it is written.
    fn collect(&mut self, root: Node) -> Option<Sum> {
        let (width, mut constant, mut visited) = (self.module.width(root), 0i128, 0);
        self.coefficients.clear();
        self.inner.clear();
        self.is_kept.push(false);
        self.pending.push((root, 1));
        while let (Some((node, coefficient)), Some(kept)) = (self.pending.pop(), self.is_kept.pop())
        {
            let is_opened =
                node == root || self.is_open(node) && self.may_take_in(node, coefficient);
            let form = if is_opened { self.form(node) } else { Form::Opaque };
            let kept = kept || node != root && self.uses[node] > 1;
            let times = |factor: i128| coefficient.wrapping_mul(factor);
            let mut atom = None;
            match form {
                Form::Constant(value) => constant = constant.wrapping_add(times(value)),
                Form::Sum(left, right, sign) => {
                    self.pending.extend([(right, times(sign)), (left, coefficient)])
                }
                Form::Scaled(value, factor, added) => {
                    self.pending.push((value, times(factor)));
                    constant = constant.wrapping_add(times(added));
                }
                Form::Extended(leaf, shift, added) => {
                    let scaled = times(1 << shift);
                    constant = constant.wrapping_add(times(added));
                    match self.exact_range(leaf).filter(|_| !kept && is_power(scaled)) {
                        Some((_, offset)) => {
                            self.pending.push((leaf.node, scaled));
                            constant = constant.wrapping_add(scaled.wrapping_mul(offset));
                        }
                        None => atom = Some((Atom::Leaf(leaf), scaled)),
                    }
                }
                Form::Product(left, right) => {
                    atom =
                        Some((Atom::Product(self.factor(left), self.factor(right)), coefficient));
                }
                Form::Opaque => {
                    atom = Some((self.make_leaf(node, &mut constant, coefficient), coefficient))
                }
            }
            self.is_kept.resize(self.pending.len(), kept);
            if !kept && node != root && !matches!(form, Form::Opaque | Form::Constant(_)) {
                self.inner.push(node);
            }
            if let Some((atom, coefficient)) = atom {
                let total = self.coefficients.entry(atom).or_default();
                *total = total.wrapping_add(coefficient);
                visited += 1;
            }
        }
        let mut terms = Vec::with_capacity(self.coefficients.len());
        for (&atom, &coefficient) in &self.coefficients {
            let digits = signed_digits(&bits_from(width, coefficient as u128));
            let term = |&Digit { shift, is_negative }: &Digit| Term { atom, shift, is_negative };
            terms.extend(digits.iter().map(term));
        }
        let sum = Sum { root, terms, constant };
        self.is_worthwhile(&sum, visited).then_some(sum)
    }

    /// The leaf for a node that the sum does not look into. It must stand for the node's integer,
    /// on which the ranges of the sums around it rest.
    fn make_leaf(&mut self, node: Node, constant: &mut i128, coefficient: i128) -> Atom {
        let exact = [false, true]
            .into_iter()
            .map(|is_signed| Number { node, is_signed })
            .find_map(|leaf| Some((leaf, self.exact_range(leaf)?)));
        if let Some((leaf, (_, offset))) = exact {
            *constant = constant.wrapping_sub(coefficient.wrapping_mul(offset));
            return Atom::Leaf(leaf);
        }
        Atom::Leaf(Number { node, is_signed: false })
    }

    fn is_worthwhile(&self, sum: &Sum, visited: usize) -> bool {
        let (module, width) = (self.module, self.module.width(sum.root));
        let is_extended =
            |leaf: Number, shift: u32| leaf.is_signed && module.width(leaf.node) + shift < width;
        let has_extension = sum.terms.iter().any(|term| match term.atom {
            Atom::Leaf(leaf) => {
                is_extended(leaf, term.shift)
                    || term.is_negative && module.width(leaf.node) + term.shift < width
            }
            _ => false,
        });
        let mut products = sum.terms.iter().filter_map(|term| match term.atom {
            Atom::Product(left, right) => Some([left, right]),
            _ => None,
        });
        let has_product = products.clone().next().is_some();
        let has_signed_product =
            products.any(|factors| factors.iter().any(|&factor| is_extended(factor, 0)));
        let operators =
            self.inner.iter().chain([&sum.root]).filter(|&&node| self.is_arithmetic(node));
        let has_factor = operators
            .clone()
            .any(|&node| matches!(self.form(node), Form::Scaled(..)) && module.op(node) == Op::Mul);
        let rows = sum.terms.len() + usize::from(wrap_to_signed(sum.constant, width) != 0);
        let is_shorter = visited > self.coefficients.len()
            || operators.count() >= rows.max(2)
                && sum.terms.iter().all(|term| matches!(term.atom, Atom::Leaf(_)));
        let is_built_here = match self.technology.adders {
            Adders::Ripple => false,
            // A lone negation is a row of ORs, which synthesis balances well.
            Adders::Prefix => rows > 1 || has_product,
            Adders::CarryChain => rows > 2 || has_product,
        };
        is_built_here
            || has_factor
            || has_signed_product
            || is_shorter
            || rows > FEW_TERMS
            || rows > 2 && has_extension
    }
}
