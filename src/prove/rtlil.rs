//! Reads one module of the text that Yosys's `write_rtlil` gives.
//!
//! Unlike Yosys's JSON, it keeps each assignment, so a second driver stays visible.

use std::iter::Peekable;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::source::{Error, Result};

/// The most bits of all wires together.
const MOST_NETS: usize = 1 << 24;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bit {
    Constant(bool),
    /// `x` or `z`.
    Unknown,
    Net(usize),
}

/// From bit 0 up.
pub(super) type Signal = Vec<Bit>;

pub(super) struct Wire<'a> {
    pub(super) name: &'a str,
    pub(super) nets: Range<usize>,
    /// `input`, `output` or `inout`, for a port.
    pub(super) direction: Option<&'a str>,
    /// Empty if it has no initial value.
    pub(super) initial: Signal,
}

#[derive(Default)]
pub(super) struct Cell<'a> {
    pub(super) kind: &'a str,
    /// The text of each parameter.
    parameters: Vec<(&'a str, &'a str)>,
    pub(super) ports: Vec<(&'a str, Signal)>,
}

pub(super) struct Array<'a> {
    pub(super) name: &'a str,
    pub(super) width: usize,
    pub(super) size: usize,
    /// The lowest address.
    pub(super) offset: usize,
}

#[derive(Default)]
pub(super) struct Netlist<'a> {
    pub(super) wires: Vec<Wire<'a>>,
    pub(super) arrays: Vec<Array<'a>>,
    pub(super) cells: Vec<Cell<'a>>,
    /// Each bit that an assignment drives, with its value.
    pub(super) assignments: Vec<[Bit; 2]>,
    places: FxHashMap<&'a str, usize>,
}

impl<'a> Cell<'a> {
    pub(super) fn text(&self, parameter: &str) -> &'a str {
        self.parameters.iter().find(|entry| entry.0 == parameter).map_or("", |entry| entry.1)
    }

    /// A parameter; one that is missing has no bits.
    pub(super) fn bits(&self, parameter: &str) -> Signal {
        parse_constant(self.text(parameter)).unwrap_or_default()
    }

    pub(super) fn number(&self, parameter: &str) -> usize {
        let bits = self.bits(parameter).into_iter().take(32).rev();
        bits.fold(0, |number, bit| 2 * number + usize::from(bit == Bit::Constant(true)))
    }

    /// What a port is connected to; one that is missing has no bits.
    pub(super) fn port(&self, name: &str) -> &[Bit] {
        self.ports.iter().find(|port| port.0 == name).map_or(&[], |port| &port.1)
    }
}

impl<'a> Netlist<'a> {
    /// The module with this name, which is as Verilog has it but not escaped.
    pub(super) fn parse(text: &'a str, name: &str) -> Result<Netlist<'a>> {
        let heading = format!("module \\{name}");
        let mut lines = text.lines().skip_while(|line| line.trim_end() != heading);
        if lines.next().is_none() {
            return Err(Error::new(format!("mismatch: the Verilog has no module `{name}`")));
        }
        let (mut netlist, mut cell, mut initial) = (Netlist::default(), None, Vec::new());
        for line in lines.take_while(|line| line.trim_end() != "end") {
            netlist.read_line(line, &mut cell, &mut initial).ok_or_else(|| {
                Error::new(format!("undecided: cannot read `{:.100}` from Yosys", line.trim()))
            })?;
        }
        Ok(netlist)
    }

    pub(super) fn net_count(&self) -> usize {
        self.wires.last().map_or(0, |wire| wire.nets.end)
    }

    pub(super) fn wire(&self, name: &str) -> Option<&Wire<'a>> {
        self.places.get(name).map(|&place| &self.wires[place])
    }

    pub(super) fn wire_of(&self, net: usize) -> &Wire<'a> {
        &self.wires[self.wires.partition_point(|wire| wire.nets.end <= net)]
    }

    /// `cell` is the one that is open, and `initial` the value that the next wire starts with.
    fn read_line(
        &mut self,
        line: &'a str,
        cell: &mut Option<Cell<'a>>,
        initial: &mut Signal,
    ) -> Option<()> {
        let mut words = line.split_ascii_whitespace().peekable();
        match (words.next().unwrap_or("#"), cell.as_mut()) {
            ("attribute", _) if words.next() == Some("\\init") => {
                *initial = parse_constant(words.next()?)?;
            }
            ("#" | "attribute", _) | ("parameter", None) => {}
            (keyword @ ("wire" | "memory"), None) => {
                let mut words: Vec<&str> = words.collect();
                let name = words.pop()?;
                let number = |key: &str, default: usize| {
                    let place = words.iter().position(|&word| word == key);
                    place.map_or(Some(default), |place| words.get(place + 1)?.parse().ok())
                };
                let (width, initial) = (number("width", 1)?, std::mem::take(initial));
                if keyword == "memory" {
                    let (size, offset) = (number("size", 0)?, number("offset", 0)?);
                    self.arrays.push(Array { name, width, size, offset });
                    return Some(());
                }
                let start = self.net_count();
                let end = start.checked_add(width).filter(|&end| end <= MOST_NETS)?;
                let direction =
                    words.into_iter().find(|word| ["input", "output", "inout"].contains(word));
                self.places.insert(name, self.wires.len());
                self.wires.push(Wire { name, nets: start..end, direction, initial });
            }
            ("cell", None) => *cell = Some(Cell { kind: words.next()?, ..Cell::default() }),
            ("parameter", Some(cell)) => {
                let name = words.find_map(|word| word.strip_prefix('\\'))?;
                cell.parameters.push((name, words.next()?));
            }
            ("connect", Some(cell)) => {
                let name = words.next()?.trim_start_matches('\\');
                cell.ports.push((name, self.read_signal(&mut words)?));
            }
            ("connect", None) => {
                let (left, right) = (self.read_signal(&mut words)?, self.read_signal(&mut words)?);
                (left.len() == right.len()).then_some(())?;
                self.assignments.extend(left.into_iter().zip(right).map(<[Bit; 2]>::from));
            }
            ("end", Some(_)) => self.cells.extend(cell.take()),
            _ => return None,
        }
        Some(())
    }

    /// A constant, `\wire`, `\wire [3]`, `\wire [3:0]`, or some of those in braces.
    fn read_signal(&self, words: &mut Peekable<impl Iterator<Item = &'a str>>) -> Option<Signal> {
        let (mut parts, mut depth): (Vec<Signal>, u32) = (Vec::new(), 0);
        loop {
            match words.next()? {
                "{" => depth += 1,
                "}" => depth = depth.checked_sub(1)?,
                name if name.starts_with(['\\', '$']) => {
                    let mut nets = self.wire(name)?.nets.clone();
                    if let Some(range) = words.next_if(|word| word.starts_with('[')) {
                        let range = range.trim_matches(['[', ']']);
                        let (high, low) = range.split_once(':').unwrap_or((range, range));
                        let [high, low] = [high, low].map(|text| text.parse::<usize>().ok());
                        let high = high.filter(|&high| high < nets.len())?;
                        nets = nets.start + low?..nets.start + high + 1;
                    }
                    parts.push(nets.map(Bit::Net).collect());
                }
                constant => parts.push(parse_constant(constant)?),
            }
            if depth == 0 {
                return Some(parts.into_iter().rev().flatten().collect());
            }
        }
    }
}

/// `4'01x0`, or a decimal number of 32 bits.
fn parse_constant(text: &str) -> Option<Signal> {
    let Some((width, digits)) = text.split_once('\'') else {
        let number: i64 = text.parse().ok()?;
        return Some((0..32).map(|place| Bit::Constant(number >> place & 1 == 1)).collect());
    };
    let digit = |digit: char| match digit {
        '0' | '1' => Bit::Constant(digit == '1'),
        _ => Bit::Unknown,
    };
    let mut bits: Signal = digits.trim_start_matches('s').chars().rev().map(digit).collect();
    let fill = if bits.last() == Some(&Bit::Unknown) { Bit::Unknown } else { Bit::Constant(false) };
    bits.resize(width.parse().ok().filter(|&width| width <= MOST_NETS)?, fill);
    Some(bits)
}
