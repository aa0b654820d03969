//! Text to encoded bundles, whose jumps do not have their distances yet.

use std::ops::Range;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::breaches::Breaches;
use crate::source::SourceFile;
use crate::tpc::isa::{
    Cursor, Device, Fault, Footprint, Instruction, Metadata, Packing, Reference, Signature, Slot,
    Statement, Word,
};
use crate::tpc::rules::Rules;

/// After `#`, these would change the code, where other words are a comment.
const PREPROCESSOR_DIRECTIVES: [&str; 9] =
    ["if", "ifdef", "ifndef", "elif", "else", "endif", "define", "undef", "include"];

/// A piece of the code.
pub(super) enum Item {
    /// `halves` has a bit for each kind of compressed bundle that could hold it.
    Bundle {
        word: Word,
        halves: u8,
        half: Option<u8>,
    },
    Data(Vec<u8>),
    /// Padding up to a multiple of this many bytes.
    Align(usize),
}

/// Where a label stands.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// Before this item.
    Code(usize),
    /// In another section, at a byte.
    Data { section: usize, offset: usize },
}

/// Conversions of one kind differ only in their registers.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct ConversionKind<'d> {
    signature: Signature<'d>,
    /// Whether it has a vector predicate, which excuses a faulty conversion.
    is_masked: bool,
}

/// What a `.pair` directive asks of the bundles to come.
#[derive(Default)]
pub(super) struct PendingPair {
    /// The kind of half for each, last first.
    pub(super) kinds: Vec<u8>,
    pub(super) at: Range<usize>,
}

#[derive(Default)]
pub(super) struct Listing<'d, 'a> {
    pub(super) items: Vec<Item>,
    pub(super) labels: FxHashMap<&'a str, Place>,
    /// Each jump and loop, with its item.
    pub(super) references: Vec<(usize, Reference<'d, 'a>)>,
    /// A jump to an address in a register, if there is one.
    pub(super) computed_jump: Option<Range<usize>>,
    pub(super) sections: IndexMap<String, Vec<u8>>,
    pub(super) globals: Vec<&'a str>,
    pub(super) metadata: Option<Metadata>,
    /// The first of each different conversion.
    pub(super) conversions:
        IndexMap<ConversionKind<'d>, (Instruction, Range<usize>), FxBuildHasher>,
    /// The first switch that has no effect.
    pub(super) ignored: Option<Range<usize>>,
    pub(super) breaches: Breaches,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Code,
    Data(usize),
    /// The `name: value` lines after `.tpc_metadata`.
    Fields,
}

pub(super) struct Parser<'d, 'a> {
    pub(super) device: &'d Device,
    pub(super) cursor: Cursor<'a>,
    pub(super) listing: Listing<'d, 'a>,
    pub(super) section: Section,
    pub(super) pair: PendingPair,
    pub(super) data_bytes: u64,
    pub(super) rules: &'d Rules,
    pub(super) text: &'a str,
    statement: Statement<'a>,
    packing: Packing,
}

pub(super) fn parse<'d, 'a>(
    device: &'d Device,
    rules: &'d Rules,
    file: &'a SourceFile,
) -> Result<Listing<'d, 'a>, Fault> {
    let mut parser = Parser::new(device, rules, &file.text);
    parser.parse_all()?;
    parser.refuse_open_pair().map(|()| parser.listing)
}

impl<'d, 'a> Parser<'d, 'a> {
    pub(super) fn new(device: &'d Device, rules: &'d Rules, text: &'a str) -> Parser<'d, 'a> {
        Parser {
            device,
            rules,
            text,
            cursor: Cursor::new(text),
            listing: Listing::default(),
            section: Section::Code,
            pair: PendingPair::default(),
            data_bytes: 0,
            statement: Statement::default(),
            packing: Packing::default(),
        }
    }

    /// Parses each line that starts before `end`.
    pub(super) fn parse_until(&mut self, end: usize) -> Result<(), Fault> {
        self.skip_lines()?;
        while self.cursor.at < end {
            self.parse_line()?;
            self.skip_lines()?;
        }
        Ok(())
    }

    /// Whether a word with a leading dot is next, and is no label such as `.LBB0_1:`.
    pub(super) fn is_at_directive(&self) -> bool {
        let mut ahead = self.cursor.clone();
        ahead.rest().starts_with(b".")
            && !ahead.word().is_empty()
            && !(ahead.skip_blanks().is_ok() && ahead.eat(b':'))
    }

    pub(super) fn skip_lines(&mut self) -> Result<(), Fault> {
        loop {
            self.cursor.skip_blanks()?;
            if !self.cursor.eat(b'\n') {
                return Ok(());
            }
        }
    }

    pub(super) fn refuse_open_pair(&self) -> Result<(), Fault> {
        if self.pair.kinds.is_empty() {
            return Ok(());
        }
        Err(Fault::at(self.pair.at.clone(), "two bundles must follow `.pair`"))
    }

    /// A label, a directive or a bundle.
    pub(super) fn parse_line(&mut self) -> Result<(), Fault> {
        let start = self.cursor.at;
        if self.cursor.rest().starts_with(b"#") {
            let name = self.cursor.line()[1..].split([' ', '\t', '<', '"']).next();
            if name.is_some_and(|name| PREPROCESSOR_DIRECTIVES.contains(&name)) {
                let cause = "the assembler has no preprocessor: run `cpp -P` on the file first";
                return Err(Fault::at(start..self.cursor.at, cause));
            }
            return Ok(());
        }
        let word = self.cursor.word();
        let at = start..self.cursor.at;
        self.cursor.skip_blanks()?;
        if self.section == Section::Fields && !word.starts_with('.') {
            return self.field(word, at);
        }
        if !word.is_empty() && self.cursor.eat(b':') {
            return self.define_label(word, at);
        }
        if word.starts_with('.') {
            return self.directive(word, at);
        }
        if self.section != Section::Code {
            return Err(Fault::at(at, "an instruction belongs in `.text`"));
        }
        self.cursor.at = start;
        self.parse_bundle()
    }

    fn define_label(&mut self, name: &'a str, at: Range<usize>) -> Result<(), Fault> {
        let place = match self.section {
            Section::Data(section) => {
                Place::Data { section, offset: self.listing.sections[section].len() }
            }
            _ => Place::Code(self.listing.items.len()),
        };
        match self.listing.labels.insert(name, place) {
            Some(_) => Err(Fault::at(at, format!("the label `{name}` is defined twice"))),
            None => Ok(()),
        }
    }

    /// Moves past what separates two slots, and says whether the bundle goes on.
    fn skip_separator(&mut self, is_braced: bool) -> Result<bool, Fault> {
        let has_semicolon = self.cursor.eat(b';');
        self.cursor.skip_blanks()?;
        let ends_line = matches!(self.cursor.rest(), [] | [b'\n', ..]);
        self.skip_lines()?;
        if self.cursor.rest().starts_with(b"||") {
            self.cursor.take(2);
            return self.skip_lines().map(|()| true);
        }
        if is_braced {
            return Ok(!self.cursor.eat(b'}'));
        }
        if !ends_line && !has_semicolon {
            return Err(self.cursor.expected("`;` or the end of the line"));
        }
        Ok(!ends_line)
    }

    fn parse_bundle(&mut self) -> Result<(), Fault> {
        let start = self.cursor.at;
        let is_braced = self.cursor.eat(b'{');
        if is_braced {
            self.skip_lines()?;
        }
        let mut slots = Slot::ALL.into_iter();
        loop {
            if is_braced && self.cursor.rest().is_empty() {
                return Err(Fault::at(start..start + 1, "this bundle has no `}`"));
            }
            let head = self.cursor.word();
            if head.is_empty() {
                return Err(self.cursor.expected("an instruction"));
            }
            self.cursor.statement(head, &mut self.statement)?;
            let too_many = || Fault::at(self.statement.at.clone(), "a bundle has only four slots");
            let slot = slots.next().ok_or_else(too_many)?;
            if !self.statement.is_only("nop") {
                self.add_instruction(slot)?;
            }
            if !self.skip_separator(is_braced)? {
                let footprint = self.packing.take();
                return self.finish_bundle(&footprint, start);
            }
        }
    }

    fn add_instruction(&mut self, slot: Slot) -> Result<(), Fault> {
        let (device, statement, listing) = (self.device, &self.statement, &mut self.listing);
        let slot =
            if slot == Slot::Load { device.slot_of_whole(statement).unwrap_or(slot) } else { slot };
        let mut encoded = device
            .encode(slot, statement)
            .map_err(|fault| device.name_others(fault, slot, statement))?;
        self.packing
            .add(device, &encoded)
            .map_err(|cause| Fault::at(statement.at.clone(), cause))?;
        let mnemonic = encoded.mnemonic();
        listing.breaches.add(self.rules, slot, mnemonic);
        if mnemonic.starts_with("convert") || mnemonic == "abs" {
            // The predicate comes last.
            let text = self.text[statement.at.start..self.cursor.at].trim_end();
            let last = text.rsplit([' ', '\t', ',', '!', '%']).next().unwrap_or_default();
            let is_masked = last.get(..2).is_some_and(|file| file.eq_ignore_ascii_case("vp"));
            let kind = ConversionKind { signature: encoded.signature(), is_masked };
            if let Entry::Vacant(first) = listing.conversions.entry(kind) {
                listing.breaches.suspect_bundle();
                first.insert((device.instruction(&encoded)?, statement.at.clone()));
            }
        }
        listing.ignored = listing.ignored.take().or(encoded.ignored.take());
        match encoded.reference.take() {
            Some(reference) => listing.references.push((listing.items.len(), reference)),
            None if encoded.mnemonic().starts_with("jmp") => {
                listing.computed_jump = Some(statement.at.clone())
            }
            None => {}
        }
        Ok(())
    }

    fn finish_bundle(&mut self, footprint: &Footprint, start: usize) -> Result<(), Fault> {
        let fitting = self.device.halves_for(footprint).fold(0, |mask, kind| mask | 1 << kind);
        let half = self.pair.kinds.pop();
        if let Some(kind) = half.filter(|kind| fitting >> kind & 1 == 0) {
            let name = &self.device.halves()[usize::from(kind)].name;
            return Err(Fault::at(
                start..start + 1,
                format!("this bundle does not fit a compressed `{name}` half"),
            ));
        }
        let halves = if footprint.stays_whole() { 0 } else { fitting };
        let word = self.device.fill(footprint);
        self.listing.breaches.finish_bundle(self.device, self.rules, &word, start..start + 1);
        self.listing.items.push(Item::Bundle { word, halves, half });
        Ok(())
    }
}
