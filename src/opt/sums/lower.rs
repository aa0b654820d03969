//! Builds every sum of a module in one style.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use super::formula::write_formula;
use super::share::Shared;
use super::words::sum_in_words;
use super::{Atom, Sum, Term};
use crate::ir::{Builder, Module, Node, Rewriter, bits_from};
use crate::opt::arrival::Arrivals;
use crate::opt::structures::{
    Addend, BitTimes, FinalAdder, Namer, Number, Shaping, Site, SourceNames, Terms,
};
use crate::technology::Technology;

/// The delay in gates of an adder that stands alone.
const ADDER_DELAY: u32 = 12;
/// The bits that may go into all the heaps of a module. The sums after that are left to synthesis.
const HEAP_ROOM: u64 = 1 << 20;
/// A sum of at least this many terms, none wider than two bits, is a count.
const LEAST_COUNT: usize = 6;
/// Synthesis does as well with a `+` of so few bits as with a prefix adder.
const WIDEST_PLAIN: u32 = 4;

/// How sums are built.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    /// As `+` and `*`, for synthesis to merge.
    Words,
    /// As full adders, and a prefix adder or a `+`.
    Heaps { shaping: Shaping, has_prefix_adders: bool },
    /// As trees of two-input adders.
    Chains { patience: f64 },
}

/// The sums of a module as they were found.
pub(super) struct Found<'a> {
    pub(super) module: &'a Module,
    pub(super) technology: &'a Technology,
    pub(super) uses: SecondaryMap<Node, u32>,
    pub(super) is_inner: SecondaryMap<Node, bool>,
    /// From the last node to the first.
    pub(super) sums: Vec<Sum>,
    pub(super) arrivals: Arrivals,
    pub(super) names: SourceNames<'a>,
}

/// The same sums after their pairs have been shared.
pub(super) struct Factored {
    pub(super) sums: Vec<Sum>,
    pub(super) shared: Vec<Shared>,
}

pub(super) struct Lowered {
    pub(super) module: Module,
    /// Each sum and pair, in the order in which they were built.
    pub(super) results: Vec<Node>,
}

/// A shared pair that has been built.
#[derive(Clone)]
struct BuiltPair {
    number: Number,
    name: String,
    /// In gates, as `Arrivals` are.
    time: u32,
}

struct Lowerer<'a> {
    found: &'a Found<'a>,
    shared: &'a [Shared],
    style: Style,
    deadlines: &'a [Vec<u32>],
    times: BitTimes<'a>,
    pairs: Vec<Option<BuiltPair>>,
    /// How many pairs the present sum has built.
    pair_count: u32,
    results: Vec<Node>,
    heap_room: u64,
}

/// `deadlines` is empty, or has the times for the bits of each of `Lowered::results`.
pub(super) fn lower(
    found: &Found,
    factored: &Factored,
    style: Style,
    deadlines: &[Vec<u32>],
) -> Lowered {
    let mut lowerer = Lowerer {
        found,
        shared: &factored.shared,
        style,
        deadlines,
        times: BitTimes::new(found.technology),
        pairs: vec![None; factored.shared.len()],
        pair_count: 0,
        results: Vec::new(),
        heap_room: HEAP_ROOM,
    };
    let mut sums = factored.sums.iter().zip(&found.sums).rev().peekable();
    let module = Rewriter::run(found.module, &found.uses, &found.is_inner, |rewriter, node| {
        match sums.next_if(|(sum, _)| sum.root == node) {
            Some((sum, as_found)) => lowerer.build_sum(rewriter, sum, as_found),
            None => rewriter.copy(node),
        }
    });
    Lowered { module, results: lowerer.results }
}

impl Lowerer<'_> {
    fn build_sum(&mut self, rewriter: &mut Rewriter, sum: &Sum, as_found: &Sum) -> Node {
        let (name, width) = (self.found.names.name(sum.root), rewriter.old.width(sum.root));
        self.pair_count = 0;
        sum.terms.iter().for_each(|term| self.build_pair(rewriter, term.atom, &name));
        let formula = write_formula(&as_found.terms, sum.constant, width, |text, atom| {
            self.describe(text, atom)
        });
        self.build_terms(rewriter, &sum.terms, sum.constant, width, name, &formula)
    }

    /// Builds an atom that is a shared pair, if no sum has yet. It recurses as deep as pairs nest.
    fn build_pair(&mut self, rewriter: &mut Rewriter, atom: Atom, sum_name: &str) {
        let Atom::Shared(number) = atom else { return };
        if self.pairs[number as usize].is_some() {
            return;
        }
        let Shared { pair, bits, range, .. } = self.shared[number as usize];
        let terms = [
            Term { atom: pair.low, shift: 0, is_negative: false },
            Term { atom: pair.high, shift: pair.shift, is_negative: pair.subtracts },
        ];
        terms.iter().for_each(|term| self.build_pair(rewriter, term.atom, sum_name));
        self.pair_count += 1;
        let name = format!("{sum_name}_pair{}", self.pair_count);
        let formula = write_formula(&terms, 0, bits, |text, atom| self.describe(text, atom));
        let node = self.build_terms(rewriter, &terms, 0, bits, name.clone(), &formula);
        let time = self.arrival(pair.low).max(self.arrival(pair.high)).saturating_add(ADDER_DELAY);
        let built = BuiltPair { number: Number { node, is_signed: range.low < 0 }, name, time };
        self.pairs[number as usize] = Some(built);
    }

    fn pair(&self, number: u32) -> &BuiltPair {
        self.pairs[number as usize].as_ref().expect("a pair is built before the sums that read it")
    }

    fn describe(&self, text: &mut String, atom: Atom) {
        let names = &self.found.names;
        match atom {
            Atom::Leaf(leaf) => names.push_description(text, leaf.node),
            Atom::Product(left, right) => {
                names.push_description(text, left.node);
                text.push('*');
                names.push_description(text, right.node);
            }
            Atom::Shared(number) => text.push_str(&self.pair(number).name),
        }
    }

    fn arrival(&self, atom: Atom) -> u32 {
        let time = |number: Number| self.found.arrivals[number.node];
        match atom {
            Atom::Leaf(leaf) => time(leaf),
            Atom::Product(left, right) => time(left).max(time(right)).saturating_add(ADDER_DELAY),
            Atom::Shared(number) => self.pair(number).time,
        }
    }

    fn addend(&self, rewriter: &Rewriter, term: &Term) -> Addend {
        let new = |number: Number| Number { node: rewriter.get(number.node), ..number };
        let (value, factor) = match term.atom {
            Atom::Leaf(leaf) => (new(leaf), None),
            Atom::Product(left, right) => {
                // A constant factor counts only modulo the size of its product, which has its width.
                let is_signed = right.is_signed || rewriter.old.constant(right.node).is_some();
                (new(left), Some(Number { is_signed, ..new(right) }))
            }
            Atom::Shared(number) => (self.pair(number).number, None),
        };
        Addend { value, factor, shift: term.shift, is_negative: term.is_negative }
    }

    /// The style of one sum, which is not always that of the module.
    fn choose_style(&mut self, builder: &Builder, terms: &Terms) -> Style {
        let width = |number: Number| u64::from(number.width(&builder.module));
        let size = |addend: &Addend| width(addend.value) * addend.factor.map_or(1, width);
        let rows = terms.addends.len() + usize::from(!terms.constant.is_zero());
        let is_one_adder = rows <= 2 && terms.addends.iter().all(|addend| addend.factor.is_none());
        let style = match self.style {
            Style::Heaps { has_prefix_adders, .. }
                if is_one_adder
                    && (!has_prefix_adders || terms.constant.width() <= WIDEST_PLAIN) =>
            {
                Style::Words
            }
            Style::Chains { .. }
                if rows >= LEAST_COUNT && terms.addends.iter().all(|addend| size(addend) <= 2) =>
            {
                Style::Heaps { shaping: Shaping::ByLayer, has_prefix_adders: true }
            }
            style => style,
        };
        if let Style::Heaps { .. } = style {
            match self.heap_room.checked_sub(terms.addends.iter().map(size).sum()) {
                Some(left) => self.heap_room = left,
                None => return Style::Words,
            }
        }
        style
    }

    fn build_terms(
        &mut self,
        rewriter: &mut Rewriter,
        sources: &[Term],
        constant: i128,
        width: u32,
        name: String,
        formula: &str,
    ) -> Node {
        let addends = sources.iter().map(|term| self.addend(rewriter, term)).collect();
        let terms = Terms { addends, constant: bits_from(width, constant as u128) };
        let builder = &mut rewriter.builder;
        let style = self.choose_style(builder, &terms);
        let is_plain =
            sources.len() <= 2 && terms.addends.iter().all(|addend| addend.factor.is_none());
        let method = match style {
            Style::Heaps { has_prefix_adders: true, .. } if is_plain => ", as a prefix adder",
            Style::Heaps { .. } => ", as layers of full adders",
            _ if is_plain => "",
            Style::Words => ", as one sum of shifted terms",
            Style::Chains { .. } => ", as a tree of adders",
        };
        let namer = Namer::open(builder, name, format_args!("{formula}{method}"));
        let result = match style {
            Style::Words => {
                let times: SmallVec<[u32; 8]> =
                    sources.iter().map(|term| self.arrival(term.atom)).collect();
                sum_in_words(builder, &terms, &times)
            }
            Style::Heaps { shaping, has_prefix_adders } => {
                let deadlines =
                    self.deadlines.get(self.results.len()).map_or(&[][..], Vec::as_slice);
                let final_adder = if has_prefix_adders {
                    FinalAdder::Prefix(deadlines)
                } else {
                    FinalAdder::Operator
                };
                let mut site = Site { builder, times: &mut self.times, namer: &namer, shaping };
                site.sum_in_heap(terms, final_adder)
            }
            Style::Chains { patience } => {
                let (times, shaping) = (&mut self.times, Shaping::ByLayer);
                Site { builder, times, namer: &namer, shaping }.sum_on_chains(terms, patience)
            }
        };
        self.results.push(result);
        namer.close(builder, result)
    }
}
