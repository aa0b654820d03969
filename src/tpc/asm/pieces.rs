//! Parses a long listing on several threads.
//!
//! Each piece is parsed as if plain code started there. Its result counts only if the main parser
//! arrives at the same byte in that state, so directives, faults and cuts inside a bundle or a
//! comment are all left to the main parser.

use std::ops::Range;

use rayon::prelude::*;

use super::parse::{Listing, Parser, Place, Section};
use crate::tpc::isa::Fault;

/// The least length of a piece. It is fixed, so that the result does not depend on the machine.
const PIECE_BYTES: usize = 1 << 16;
/// Fewer pieces than this are not worth the threads.
const FEWEST_PIECES: usize = 4;

/// The labels and bundles in a range of the text.
struct Piece<'d, 'a> {
    range: Range<usize>,
    listing: Listing<'d, 'a>,
}

/// The start of each piece, which is that of a line, and then the end of the text.
fn list_cuts(text: &str) -> Vec<usize> {
    let next = |&cut: &usize| {
        let from = cut + PIECE_BYTES;
        Some(from + memchr::memchr(b'\n', text.as_bytes().get(from..)?)? + 1)
    };
    std::iter::successors(Some(0), next).chain([text.len()]).collect()
}

impl<'d, 'a> Parser<'d, 'a> {
    pub(super) fn parse_all(&mut self) -> Result<(), Fault> {
        let (text, cuts) = (self.text, list_cuts(self.text));
        if cuts.len() > FEWEST_PIECES {
            let (device, rules) = (self.device, self.rules);
            // A piece sees only as far as the end of the next, which bounds its time.
            let parse = |cuts: &[usize]| {
                Parser::new(device, rules, &text[..cuts[2]]).parse_piece(cuts[0]..cuts[1])
            };
            let pieces: Vec<_> = cuts.par_windows(3).map(parse).collect();
            for (piece, &end) in pieces.into_iter().zip(&cuts[1..]) {
                self.skip_lines()?;
                piece.into_iter().for_each(|piece| self.adopt(piece));
                self.parse_until(end)?;
            }
        }
        self.parse_until(text.len())
    }

    /// Parses the lines that start in a range, up to the first directive.
    fn parse_piece(mut self, range: Range<usize>) -> Option<Piece<'d, 'a>> {
        self.cursor.at = range.start;
        self.skip_lines().ok()?;
        let start = self.cursor.at;
        while self.cursor.at < range.end && !self.is_at_directive() {
            self.parse_line().and_then(|()| self.skip_lines()).ok()?;
        }
        // The last bundle may go on in the text that this parser cannot see.
        let is_whole = !self.cursor.rest().is_empty();
        is_whole.then(|| Piece { range: start..self.cursor.at, listing: self.listing })
    }

    /// Takes in a piece, if parsing its text here would give the same.
    fn adopt(&mut self, Piece { range, listing: theirs }: Piece<'d, 'a>) {
        let ours = &mut self.listing;
        if self.cursor.at != range.start
            || self.section != Section::Code
            || !self.pair.kinds.is_empty()
            || theirs.labels.keys().any(|name| ours.labels.contains_key(name))
        {
            return;
        }
        self.cursor.at = range.end;
        let first = ours.items.len();
        ours.items.extend(theirs.items);
        for (name, mut place) in theirs.labels {
            if let Place::Code(item) = &mut place {
                *item += first;
            }
            ours.labels.insert(name, place);
        }
        let moved =
            theirs.references.into_iter().map(|(item, reference)| (first + item, reference));
        ours.references.extend(moved);
        for (kind, conversion) in theirs.conversions {
            ours.conversions.entry(kind).or_insert(conversion);
        }
        ours.computed_jump = theirs.computed_jump.or(ours.computed_jump.take());
        ours.ignored = ours.ignored.take().or(theirs.ignored);
        ours.breaches.append(theirs.breaches);
    }
}
