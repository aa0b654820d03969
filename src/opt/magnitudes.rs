//! A negation that depends on a flag needs no multiplexer: c ? -x : x = (x ^ c) + c. The flag is
//! then one more bit in the sum that reads the result, as in a sum of absolute differences.

use std::cell::OnceCell;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::Goal;
use super::differences::Difference;
use super::structures::{Namer, SourceNames};
use crate::ir::{KnownBits, Module, Node, Op, Rewriter, known_bits};
use crate::technology::Adders;

/// A multiplexer between a value and its negation.
#[derive(Clone, Copy)]
enum Negation {
    /// `value`, negated if `flag` is `when`.
    Flagged { value: Node, flag: Node, when: bool },
    /// The absolute value of a signed `value`, of which the low `bits` differ from the sign.
    Magnitude { value: Node, bits: u32 },
    /// The absolute value of a difference that has a subtraction for each sign.
    Distance(Difference),
}

struct Finder<'a> {
    module: &'a Module,
    uses: &'a SecondaryMap<Node, u32>,
    known: OnceCell<KnownBits<'a>>,
}

pub(super) fn negate_by_inverting(module: &Module, goal: Goal) -> Option<Module> {
    let uses = module.use_counts();
    let finder = Finder { module, uses: &uses, known: OnceCell::new() };
    let live = module.nodes().filter(|&node| uses[node] > 0);
    let is_added = OnceCell::new();
    let pays = |node: Node, found: &Negation| match found {
        // In a pipeline a flag may need registers on its way to the sum, which the estimate leaves out.
        Negation::Flagged { .. } => !goal.is_pipelined,
        // On cells the two differences share most of their gates, and beat an increment that is
        // part of no sum.
        Negation::Distance(_) if goal.technology.adders == Adders::Prefix => {
            is_added.get_or_init(|| find_addends(module, &uses))[node]
        }
        _ => true,
    };
    let find = |node| Some((node, finder.negation_at(node).filter(|found| pays(node, found))?));
    let negations: FxHashMap<Node, Negation> = live.filter_map(find).collect();
    if negations.is_empty() {
        return None;
    }
    let names = SourceNames::new(module);
    Some(Rewriter::run(module, &uses, &SecondaryMap::new(), |rewriter, node| {
        // A magnitude cannot overflow, so its sum may be as wide as its extension.
        let choice = match (module.op(node), module.operands(node)) {
            (Op::Concat, &[top, inner])
                if module.constant(top).is_some_and(|top| top.is_zero())
                    && uses[inner] == 1
                    && !matches!(negations.get(&inner), Some(Negation::Flagged { .. })) =>
            {
                inner
            }
            _ => node,
        };
        match negations.get(&choice) {
            Some(&negation) => negation.build(rewriter, &names, choice, module.width(node)),
            None => rewriter.copy(node),
        }
    }))
}

/// The nodes that an adder reads, directly or through wiring.
fn find_addends(module: &Module, uses: &SecondaryMap<Node, u32>) -> SecondaryMap<Node, bool> {
    let mut is_added = module.side_table(false);
    for node in module.nodes().rev().filter(|&node| uses[node] > 0) {
        let op = module.op(node);
        if matches!(op, Op::Add | Op::Sub) || op.is_wiring() && is_added[node] {
            module.operands(node).iter().for_each(|&operand| is_added[operand] = true);
        }
    }
    is_added
}

impl Finder<'_> {
    fn negation_at(&self, node: Node) -> Option<Negation> {
        let module = self.module;
        let (Op::Mux, &[flag, set, clear]) = (module.op(node), module.operands(node)) else {
            return None;
        };
        let is_extended = [set, clear].iter().all(|&arm| module.op(arm) == Op::SignExtend);
        let [set, clear] =
            [set, clear].map(|arm| if is_extended { module.operands(arm)[0] } else { arm });
        let (value, when) = match self.negated_by(set, clear) {
            Some(value) => (value, true),
            None => (self.negated_by(clear, set)?, false),
        };
        let flagged = Negation::Flagged { value, flag, when };
        if is_extended {
            // The sign that is extended must be zero.
            return self.as_magnitude(flagged, module.width(value) - 1);
        }
        let distance = self.as_distance(flag, set, clear);
        distance.or_else(|| self.as_magnitude(flagged, module.width(value))).or(Some(flagged))
    }

    /// `other` at the width of `node`, if `node` is its negation and has no other reader.
    fn negated_by(&self, node: Node, other: Node) -> Option<Node> {
        let module = self.module;
        let is = |node: Node, op: Op, operands: &[Node]| {
            module.op(node) == op && module.operands(node) == operands
        };
        match (module.op(node), module.operands(node)) {
            _ if self.uses[node] != 1 => None,
            (Op::Neg, &[value]) if value == other || is(value, Op::SignExtend, &[other]) => {
                Some(value)
            }
            (Op::Sub, &[left, right]) if is(other, Op::Sub, &[right, left]) => Some(other),
            _ => None,
        }
    }

    fn as_distance(&self, flag: Node, set: Node, clear: Node) -> Option<Negation> {
        let module = self.module;
        let difference = Difference::of_comparison(module, flag)?;
        let if_not_less = if matches!(module.op(flag), Op::Ult | Op::Slt) { clear } else { set };
        let is_whole = module.width(set) >= difference.bits(module);
        (is_whole && difference.is_computed_by(module, if_not_less))
            .then_some(Negation::Distance(difference))
    }

    /// The absolute value, if a negation is one and always fits in `room` bits.
    fn as_magnitude(&self, flagged: Negation, room: u32) -> Option<Negation> {
        let module = self.module;
        let Negation::Flagged { value: low, mut flag, mut when } = flagged else { return None };
        if module.op(flag) == Op::Not {
            (flag, when) = (module.operands(flag)[0], !when);
        }
        let (Op::Slice(top), &[value]) = (module.op(flag), module.operands(flag)) else {
            return None;
        };
        let is_resized = matches!(module.op(low), Op::SignExtend | Op::Slice(0))
            && module.operands(low) == [value];
        if !when || top + 1 != module.width(value) || !(low == value || is_resized) {
            return None;
        }
        let fits = || {
            let range = self.known.get_or_init(|| known_bits(module)).range(value, true);
            range.is_some_and(|range| range.union(range.negated()).unsigned_width() <= room)
        };
        (room > top || fits()).then_some(Negation::Magnitude { value, bits: top.min(room) })
    }
}

impl Negation {
    /// The value of the multiplexer `choice`, in `width` bits.
    fn build(self, rewriter: &mut Rewriter, names: &SourceNames, choice: Node, width: u32) -> Node {
        let old = rewriter.old;
        let name = names.name(choice);
        let formula = match self {
            Negation::Flagged { value, flag, .. } => {
                format!("+/-{}, by {}", names.describe(value), names.describe(flag))
            }
            Negation::Magnitude { value, .. } => format!("abs({})", names.describe(value)),
            Negation::Distance(difference) => format!("abs({})", difference.describe(names)),
        };
        let formula = format_args!("{formula}, by inverting and adding the sign");
        let namer = Namer::open(&mut rewriter.builder, name, formula);
        let (value, sign) = match self {
            Negation::Flagged { value, flag, when } => {
                let flag = rewriter.get(flag);
                (rewriter.get(value), if when { flag } else { rewriter.builder.not(flag) })
            }
            Negation::Magnitude { value, bits } => {
                let value = rewriter.get(value);
                (rewriter.builder.slice(value, 0, bits), rewriter.builder.sign_bit(value))
            }
            Negation::Distance(difference) => {
                let built = difference.build(rewriter, 0);
                namer.name(&mut rewriter.builder, built, format_args!("diff"));
                rewriter.builder.cut(built, difference.bits(old))
            }
        };
        let builder = &mut rewriter.builder;
        let mask = builder.sign_extend(sign, builder.width(value));
        let inverted = builder.xor(value, mask);
        namer.name(builder, inverted, format_args!("inverted"));
        let [inverted, sign] = [inverted, sign].map(|part| builder.zero_extend(part, width));
        let sum = builder.add(inverted, sign);
        namer.close(builder, sum)
    }
}
