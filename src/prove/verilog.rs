//! Reads the Verilog, as Yosys has elaborated it, as a machine, and checks its ports and drivers.

use rustc_hash::FxHashMap;

use super::cells::{self, Operands, unsupported};
use super::graph::{FALSE, Graph, Lit};
use super::machine::{Machine, Memory, StateBit};
use super::rtlil::{Bit, Cell, Netlist};
use super::words::{Word, constant, resize, sign};
use crate::num::Bits;
use crate::source::{Error, Result};

/// Cells that make no hardware.
const IGNORED: [&str; 8] =
    ["$scopeinfo", "$print", "$check", "$assert", "$assume", "$cover", "$specify2", "$specify3"];
const FLIP_FLOPS: [&str; 4] = ["$dff", "$adff", "$aldff", "$dlatch"];

/// A port that the module must have.
pub(super) struct Port {
    /// Not escaped.
    pub(super) name: String,
    pub(super) width: usize,
}

#[derive(Clone, Copy)]
enum Driver {
    Nothing,
    Input,
    Assignment(Bit),
    Cell(usize),
}

struct Reader<'a> {
    netlist: &'a Netlist<'a>,
    graph: Graph,
    drivers: Vec<Driver>,
    values: Vec<Option<Lit>>,
    /// Whether the value of a net is being found, so that meeting it again is a loop.
    is_pending: Vec<bool>,
    memories: Vec<Memory>,
    /// The place of each array, by the text with which cells name it.
    arrays: FxHashMap<String, usize>,
}

/// `text` is Yosys's RTLIL, in which `name` is flat.
pub(super) fn read_verilog(
    text: &str,
    name: &str,
    inputs: &[Port],
    outputs: &[Port],
) -> Result<Machine> {
    let netlist = &Netlist::parse(text, name)?;
    let input_nets = find_ports(netlist, inputs, "input")?;
    let output_nets = find_ports(netlist, outputs, "output")?;
    let count = netlist.wires.iter().filter(|wire| wire.direction.is_some()).count();
    if count != inputs.len() + outputs.len() {
        let wanted = inputs.len() + outputs.len();
        return Err(Error::new(format!("mismatch: the module has {count} ports, not {wanted}")));
    }
    let mut reader = Reader {
        netlist,
        graph: Graph::new(),
        drivers: list_drivers(netlist, &input_nets.concat())?,
        values: vec![None; netlist.net_count()],
        is_pending: vec![false; netlist.net_count()],
        memories: Vec::new(),
        arrays: FxHashMap::default(),
    };
    for (place, array) in netlist.arrays.iter().enumerate() {
        reader.memories.push(Memory::new(&mut reader.graph, array.width, array.size as u64)?);
        let quoted = format!("\"{}\"", array.name.replace('\\', "\\\\").replace('"', "\\\""));
        reader.arrays.insert(quoted, place);
    }
    let inputs = input_nets.iter().map(|nets| reader.read(nets)).collect::<Result<_>>()?;
    let outputs = output_nets.iter().map(|nets| reader.read(nets)).collect::<Result<_>>()?;
    let mut state = Vec::new();
    for cell in netlist.cells.iter().filter(|cell| FLIP_FLOPS.contains(&cell.kind)) {
        state.extend(reader.connect_flip_flop(cell)?);
    }
    state.extend(reader.connect_memories()?);
    let mut machine = Machine { graph: reader.graph, inputs, outputs, state };
    machine.remove_dead_state();
    Ok(machine)
}

/// The nets of each port.
fn find_ports(netlist: &Netlist, ports: &[Port], direction: &str) -> Result<Vec<Vec<Bit>>> {
    let find = |Port { name, width }: &Port| {
        let wire = netlist.wire(&format!("\\{name}"));
        let fault = match wire.and_then(|wire| Some((wire.direction?, wire.nets.clone()))) {
            None => "is missing".to_owned(),
            Some((found, _)) if found != direction => format!("is an {found}, not an {direction}"),
            Some((_, nets)) if nets.len() != *width => {
                format!("has {} bits, not {width}", nets.len())
            }
            Some((_, nets)) => return Ok(nets.map(Bit::Net).collect()),
        };
        Err(Error::new(format!("mismatch: the port `{name}` {fault}")))
    };
    ports.iter().map(find).collect()
}

/// The port at which a cell drives nets, if it has one.
fn output_port(cell: &Cell) -> Result<Option<&'static str>> {
    match cell.kind {
        "$memwr_v2" | "$meminit_v2" => Ok(None),
        "$memrd" | "$memrd_v2" if cell.number("CLK_ENABLE") == 0 => Ok(Some("DATA")),
        kind if IGNORED.contains(&kind) => Ok(None),
        kind if FLIP_FLOPS.contains(&kind) => Ok(Some("Q")),
        kind if kind.starts_with('$') && cell.ports.iter().any(|port| port.0 == "Y") => {
            Ok(Some("Y"))
        }
        _ => Err(unsupported(cell)),
    }
}

fn list_drivers(netlist: &Netlist, inputs: &[Bit]) -> Result<Vec<Driver>> {
    let mut drivers = vec![Driver::Nothing; netlist.net_count()];
    let mut drive = |bit: Bit, driver: Driver| {
        let Bit::Net(net) = bit else {
            return Err(Error::new(
                "mismatch: the Verilog drives a port that is tied to a constant",
            ));
        };
        if matches!(std::mem::replace(&mut drivers[net], driver), Driver::Nothing) {
            return Ok(());
        }
        let name = netlist.wire_of(net).name.trim_start_matches('\\');
        Err(Error::new(format!("mismatch: `{name}` has more than one driver")))
    };
    inputs.iter().try_for_each(|&bit| drive(bit, Driver::Input))?;
    for &[target, value] in &netlist.assignments {
        drive(target, Driver::Assignment(value))?;
    }
    for (place, cell) in netlist.cells.iter().enumerate() {
        let driven = output_port(cell)?.map_or(&[][..], |port| cell.port(port));
        driven.iter().try_for_each(|&bit| drive(bit, Driver::Cell(place)))?;
    }
    Ok(drivers)
}

impl Reader<'_> {
    /// The value of a signal, with the gates of all that it depends on.
    fn read(&mut self, signal: &[Bit]) -> Result<Word> {
        let mut pending: Vec<usize> = self.unread(signal).rev().collect();
        while let Some(&net) = pending.last() {
            if self.values[net].is_some() {
                pending.pop();
                continue;
            }
            let count = pending.len();
            match self.drivers[net] {
                Driver::Assignment(bit) => pending.extend(self.unread(&[bit])),
                Driver::Cell(place) => {
                    let cell = &self.netlist.cells[place];
                    for port in ["ADDR", "S", "B", "A"] {
                        pending.extend(self.unread(cell.port(port)).rev());
                    }
                }
                Driver::Input | Driver::Nothing => {}
            }
            if pending.len() == count {
                self.compute(net)?;
            } else if std::mem::replace(&mut self.is_pending[net], true) {
                let name = self.netlist.wire_of(net).name.trim_start_matches('\\');
                return Err(Error::new(format!("undecided: `{name}` is on a combinational loop")));
            }
        }
        Ok(self.known(signal))
    }

    /// The nets of a signal that have no value yet.
    fn unread(&self, signal: &[Bit]) -> impl DoubleEndedIterator<Item = usize> {
        let nets = signal.iter().filter_map(|&bit| match bit {
            Bit::Net(net) => Some(net),
            _ => None,
        });
        nets.filter(|&net| self.values[net].is_none())
    }

    /// The value of a signal whose nets have been read.
    fn known(&mut self, signal: &[Bit]) -> Word {
        let value = |&bit: &Bit| match bit {
            Bit::Constant(value) => FALSE ^ value,
            Bit::Net(net) => self.values[net].expect("it has been read"),
            Bit::Unknown => self.graph.leaf(),
        };
        signal.iter().map(value).collect()
    }

    /// Gives a value to a net, and to the others of its cell.
    fn compute(&mut self, net: usize) -> Result<()> {
        let cell = match self.drivers[net] {
            Driver::Cell(place) => &self.netlist.cells[place],
            driver => {
                let bit = if let Driver::Assignment(bit) = driver { bit } else { Bit::Unknown };
                self.values[net] = self.known(&[bit]).pop();
                return Ok(());
            }
        };
        let port = output_port(cell)?.unwrap_or_default();
        let word = match port {
            "Q" => self.graph.leaves(cell.port(port).len()),
            "DATA" => {
                let (place, address) = (self.array_of(cell)?, self.known(cell.port("ADDR")));
                let address = self.place_in_array(place, &address);
                let unknown = self.graph.leaves(self.netlist.arrays[place].width);
                self.graph.select(&address, self.memories[place].words.clone(), &unknown)
            }
            _ => {
                let [a, b, select] = ["A", "B", "S"].map(|name| self.known(cell.port(name)));
                cells::compute(&mut self.graph, cell, Operands { a, b, select })?
            }
        };
        if word.len() != cell.port(port).len() {
            return Err(unsupported(cell));
        }
        for (&bit, value) in cell.port(port).iter().zip(word) {
            if let Bit::Net(net) = bit {
                self.values[net] = Some(value);
            }
        }
        Ok(())
    }

    /// A one-bit port of a cell, inverted if it is active low.
    fn read_control(&mut self, cell: &Cell, port: &str) -> Result<Lit> {
        Ok(sign(&self.read(cell.port(port))?) ^ (cell.number(&format!("{port}_POLARITY")) == 0))
    }

    fn connect_flip_flop(&mut self, cell: &Cell) -> Result<Vec<StateBit>> {
        let (values, data) = (self.read(cell.port("Q"))?, self.read(cell.port("D"))?);
        let (condition, levels) = match cell.kind {
            "$adff" => (self.read_control(cell, "ARST")?, self.known(&cell.bits("ARST_VALUE"))),
            "$aldff" => (self.read_control(cell, "ALOAD")?, self.read(cell.port("AD"))?),
            "$dlatch" => (self.read_control(cell, "EN")?, data.clone()),
            _ => (FALSE, Vec::new()),
        };
        let levels = resize(&levels, values.len(), false);
        let clock = (cell.kind != "$dlatch").then(|| self.read_control(cell, "CLK")).transpose()?;
        let connect = |(place, &output): (usize, &Bit)| {
            let mut bit = StateBit::new(values[place]);
            if let Some(clock) = clock {
                (bit.next, bit.clock) = (data[place], clock);
            }
            bit.force(&mut self.graph, condition, levels[place]);
            if let Bit::Net(net) = output {
                let wire = self.netlist.wire_of(net);
                if let Some(&Bit::Constant(initial)) = wire.initial.get(net - wire.nets.start) {
                    bit.initial = Some(initial);
                }
            }
            bit
        };
        Ok(cell.port("Q").iter().enumerate().map(connect).collect())
    }

    fn array_of(&self, cell: &Cell) -> Result<usize> {
        self.arrays.get(cell.text("MEMID")).copied().ok_or_else(|| unsupported(cell))
    }

    /// An address, counted from the array's first word.
    fn place_in_array(&mut self, array: usize, address: &[Lit]) -> Word {
        let offset = self.netlist.arrays[array].offset;
        if offset == 0 {
            return address.to_vec();
        }
        let width = address.len().max(32) + 1;
        let offset = constant(&Bits::from_u64(width as u32, offset as u64));
        self.graph.subtract(&resize(address, width, false), &offset)
    }

    fn connect_memories(&mut self) -> Result<Vec<StateBit>> {
        let of_kind = |kind: &str, order: &str| {
            let mut cells: Vec<&Cell> =
                self.netlist.cells.iter().filter(|cell| cell.kind == kind).collect();
            cells.sort_by_key(|cell| cell.number(order));
            cells
        };
        let (writes, fills) = (of_kind("$memwr_v2", "PORTID"), of_kind("$meminit_v2", "PRIORITY"));
        for cell in writes {
            self.connect_write(cell)?;
        }
        // By array, and by the place of the bit among all of the array's.
        let mut initial = FxHashMap::default();
        for cell in fills {
            let place = self.array_of(cell)?;
            let (address, data) = (self.read(cell.port("ADDR"))?, self.read(cell.port("DATA"))?);
            let (address, enables) =
                (self.place_in_array(place, &address), self.read(cell.port("EN"))?);
            if !address.iter().chain(&enables).all(|bit| bit.is_constant()) {
                return Err(unsupported(cell));
            }
            let add_digit = |first: usize, bit: &Lit| {
                first.saturating_mul(2).saturating_add(usize::from(*bit != FALSE))
            };
            let first = address.iter().rev().fold(0, add_digit).saturating_mul(enables.len());
            for (offset, (bit, &enable)) in data.iter().zip(enables.iter().cycle()).enumerate() {
                if enable != FALSE {
                    let value = bit.is_constant().then_some(*bit != FALSE);
                    initial.insert((place, first.saturating_add(offset)), value);
                }
            }
        }
        let mut state = Vec::new();
        for (place, memory) in std::mem::take(&mut self.memories).into_iter().enumerate() {
            let width = self.netlist.arrays[place].width;
            state
                .extend(memory.into_state(|word, bit| *initial.get(&(place, word * width + bit))?));
        }
        Ok(state)
    }

    fn connect_write(&mut self, cell: &Cell) -> Result<()> {
        let (place, clock) = (self.array_of(cell)?, self.read_control(cell, "CLK")?);
        let enables = self.read(cell.port("EN"))?;
        if cell.number("CLK_ENABLE") == 0 || enables.len() != self.netlist.arrays[place].width {
            return Err(unsupported(cell));
        }
        let (mut address, mut data) =
            (self.read(cell.port("ADDR"))?, self.read(cell.port("DATA"))?);
        // Yosys makes both unknown while the port is idle, when they do not matter.
        let mut active = enables.iter().filter(|&&enable| enable != FALSE);
        if let Some(&enable) = active.next().filter(|&first| active.all(|other| other == first)) {
            for bit in address.iter_mut().chain(&mut data) {
                *bit = self.graph.assume(enable, *bit);
            }
        }
        let address = self.place_in_array(place, &address);
        self.memories[place].write(&mut self.graph, clock, &address, &data, &enables)
    }
}
