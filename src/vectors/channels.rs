//! Channel files: the words that go into a network of procs, and those that come out.
//!
//! ```text
//! # ticks: 40
//! in sample:8 = 01 02 03
//! in gain:4 value = 5
//! out scaled:12 = 005 00a 00f ...
//! ```

use std::fmt::Write;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::lines::range_in;
use crate::ir::Direction;
use crate::ir::procs::{Channel, ChannelId, Handshake, Network};
use crate::num::Bits;
use crate::source::{Result, SourceFile, Span};

/// What a file says of one channel.
#[derive(Clone, Default)]
pub(crate) struct ChannelLine {
    pub(crate) words: Vec<Bits>,
    /// Whether it ends in `...`.
    is_open: bool,
    span: Span,
}

#[derive(Default)]
pub(crate) struct ChannelFile {
    pub(crate) ticks: Option<u64>,
    pub(crate) lines: SecondaryMap<ChannelId, Option<ChannelLine>>,
}

/// A line for an output that says other than the evaluator.
pub(crate) struct Mismatch {
    pub(crate) span: Span,
    pub(crate) message: String,
}

/// The word that marks a kind of channel, with a space before it.
fn mark_of(handshake: Handshake) -> &'static str {
    match handshake {
        Handshake::ReadyValid => "",
        Handshake::ValidOnly => " valid",
        Handshake::SingleValue => " value",
    }
}

/// What stands before the `=` in a channel's line.
fn heading_of(channel: &Channel) -> String {
    let direction = if channel.port == Some(Direction::Input) { "in" } else { "out" };
    format!("{direction} {}:{}{}", channel.name, channel.shape.width(), mark_of(channel.handshake))
}

pub(crate) fn read_channel_file(file: &SourceFile, network: &Network) -> Result<ChannelFile> {
    let ports: FxHashMap<&str, ChannelId> =
        network.ports().map(|(id, port)| (port.name.as_str(), id)).collect();
    let range_of = |part: &str| range_in(file, part);
    let mut read = ChannelFile::default();
    for line in file.text.lines().map(str::trim) {
        let (line, comment) = line.split_once('#').unwrap_or((line, ""));
        if let Some(ticks) = comment.trim().strip_prefix("ticks:").map(str::trim) {
            let no_number = |_| file.error(range_of(ticks), "expected a number of ticks");
            read.ticks = Some(ticks.parse().map_err(no_number)?);
        }
        if line.is_empty() {
            continue;
        }
        let malformed =
            || file.error(range_of(line), "expected a line such as `in name:8 = 01 02 ff`");
        let (heading, words) = line.split_once('=').ok_or_else(malformed)?;
        let parts: Vec<&str> = heading.split_whitespace().collect();
        let name = parts.get(1).and_then(|part| part.split(':').next()).ok_or_else(malformed)?;
        let &id = ports.get(name).ok_or_else(|| {
            file.error(range_of(name), format!("`{}` has no port `{name}`", network.name))
        })?;
        let channel = &network.channels[id];
        if parts.join(" ") != heading_of(channel) {
            return Err(file.error(
                range_of(heading.trim_end()),
                format!("expected `{}`", heading_of(channel)),
            ));
        }
        let line = read_words(file, channel, words.trim_end(), file.span(range_of(line)))?;
        if read.lines[id].replace(line).is_some() {
            return Err(file.error(range_of(name), format!("`{name}` has a line already")));
        }
    }
    Ok(read)
}

/// Reads what follows the `=` of the line at `span`.
fn read_words(file: &SourceFile, channel: &Channel, text: &str, span: Span) -> Result<ChannelLine> {
    let width = channel.shape.width();
    let parse = |word: &str| {
        Bits::from_hex(width, word.strip_prefix("0x").unwrap_or(word)).ok_or_else(|| {
            let message = format!("expected a hexadecimal word of at most {width} bits");
            file.error(range_in(file, word), message)
        })
    };
    let listed = text.strip_suffix("...").unwrap_or(text);
    let words: Vec<Bits> = listed.split_whitespace().map(parse).collect::<Result<_>>()?;
    if channel.handshake == Handshake::SingleValue && words.len() > 1 {
        return Err(file.error(range_in(file, text.trim_start()), "a single value has one word"));
    }
    Ok(ChannelLine { words, is_open: text.ends_with("..."), span })
}

impl ChannelFile {
    /// The words that it gives for a channel.
    pub(crate) fn words(&self, id: ChannelId) -> &[Bits] {
        self.lines[id].as_ref().map_or(&[], |line| &line.words)
    }

    /// The outputs that are not as the file states.
    pub(crate) fn mismatches(
        &self,
        network: &Network,
        sent: &SecondaryMap<ChannelId, Vec<Bits>>,
    ) -> Vec<Mismatch> {
        let outputs =
            network.ports().filter(|(_, channel)| channel.port == Some(Direction::Output));
        let compare = |(id, channel): (ChannelId, &Channel)| {
            let (line, found) = (self.lines[id].as_ref()?, &sent[id]);
            let (name, stated) = (&channel.name, line.words.len());
            let message =
                match line.words.iter().zip(found).position(|(stated, found)| stated != found) {
                    Some(at) => format!(
                        "word {at} of `{name}` is {:x}, and the file says {:x}",
                        found[at], line.words[at]
                    ),
                    None if found.len() == stated || (found.len() > stated && line.is_open) => {
                        return None;
                    }
                    None => {
                        format!("`{name}` gives {} words, and the file has {stated}", found.len())
                    }
                };
            Some(Mismatch { span: line.span, message })
        };
        outputs.filter_map(compare).collect()
    }
}

/// A line for each output.
pub(crate) fn write_outputs(
    network: &Network,
    sent: &SecondaryMap<ChannelId, Vec<Bits>>,
) -> String {
    let mut text = String::new();
    for (id, channel) in
        network.ports().filter(|(_, channel)| channel.port == Some(Direction::Output))
    {
        text += &(heading_of(channel) + " =");
        for word in &sent[id] {
            _ = if word.width() == 0 { write!(text, " 0") } else { write!(text, " {word:x}") };
        }
        text.push('\n');
    }
    text
}
