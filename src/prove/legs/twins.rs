//! Finds the earlier word that a new one equals.

use itertools::{Itertools, izip};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::equations::Equations;
use super::trials::{Signature, Trials};
use crate::ir::Op;
use crate::prove::graph::{Graph, Lit};
use crate::prove::words::Word;

/// The most words that simulate alike and are kept apart.
const MOST_TWINS: usize = 6;

/// A word, and the op that made it.
pub(super) struct Made {
    pub(super) op: Op,
    pub(super) word: Word,
    /// The word before its interval settled its top bits. SAT finds this one easier.
    pub(super) untrimmed: Word,
}

impl Made {
    fn is_choice(&self) -> bool {
        matches!(self.op, Op::Mux | Op::Select) || self.op.is_comparison()
    }

    /// Whether it is a sum, a product or a choice, rather than wiring or a layer of gates.
    fn is_operator(&self) -> bool {
        matches!(self.op, Op::Add | Op::Sub | Op::Neg | Op::Mul) || self.is_choice()
    }
}

#[derive(Default)]
pub(super) struct Twins {
    words: Vec<Made>,
    /// The places of the words, by their hashes and by those of their low bits.
    by_hash: FxHashMap<u64, SmallVec<[usize; 2]>>,
    bits: FxHashMap<Signature, Lit>,
}

impl Twins {
    pub(super) fn add(&mut self, made: Made, trials: &Trials) {
        for (count, hash) in (1..).zip(trials.hash_prefixes(&made.word)) {
            // A pass may drop the top bits of an operator.
            if count == made.word.len() || made.is_operator() {
                let places = self.by_hash.entry(hash).or_default();
                let is_new =
                    |&place: &usize| self.words[place].word.get(..count) != made.word.get(..count);
                if places.len() < MOST_TWINS && places.iter().all(is_new) {
                    places.push(self.words.len());
                }
            }
        }
        for bit in made.word.iter().flat_map(|&bit| [bit, !bit]) {
            self.bits.entry(trials.signature(bit)).or_insert(bit);
        }
        self.words.push(made);
    }

    /// The same word in earlier gates, as far as that is proved. `None` if there is no such gain.
    pub(super) fn find(
        &self,
        made: &Made,
        graph: &Graph,
        equations: &Equations,
        trials: &mut Trials,
    ) -> Option<Word> {
        let (word, width) = (&made.word[..], made.word.len());
        let hash = trials.hash_prefixes(word).last()?;
        // The bits inside a heap keep their own gates, or its carries would not cancel.
        let is_likely = |twin: &&Made| {
            twin.word.len() == width && width > 1 || twin.word.len() >= width && made.is_operator()
        };
        let places = self.by_hash.get(&hash).into_iter().flatten();
        let twins = places.map(|&place| &self.words[place]).filter(is_likely).collect_vec();
        let mut words = twins.iter().map(|twin| &twin.word[..width]);
        if words.clone().contains(&word) || word.iter().all(|bit| bit.is_constant()) {
            return None;
        }
        if let Some(twin) = words.find(|twin| equations.prove_equal(graph, [word, twin])) {
            trials.tally.by_algebra +=
                izip!(word, twin).filter(|(own, other)| own != other).count();
            return Some(twin.to_vec());
        }
        if made.is_choice() {
            let find_bit = |(place, &bit): (usize, &Lit)| {
                let any = self.bits.get(&trials.signature(bit)).copied();
                let likely: Word =
                    twins.iter().map(|twin| twin.word[place]).chain(any).unique().collect();
                let mut others = likely.iter().copied().filter(|_| !likely.contains(&bit));
                others.find(|&other| trials.prove_by_sat(graph, [bit, other])).unwrap_or(bit)
            };
            return Some(word.iter().enumerate().map(find_bit).collect());
        }
        let twin = twins.into_iter().find(|twin| twin.is_operator())?;
        let is_proved = izip!(word, &made.untrimmed, &twin.word, &twin.untrimmed).all(
            |(own, &whole, other, &other_whole)| {
                own == other || trials.prove_by_sat(graph, [whole, other_whole])
            },
        );
        is_proved.then(|| twin.word[..width].to_vec())
    }
}
