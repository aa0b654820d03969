//! Joins bits that belong together, so that a bus reads as one. The gates stay the same.
//!
//! `a[1] ^ b[1]` and `a[0] ^ b[0]` become slices of `a[1:0] ^ b[1:0]`, and a row of a pipeline's
//! one-bit registers becomes slices of one register.

mod lanes;
mod rows;

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::ir::{Module, Node, Op, RegisterId, Reset, Rewriter, Stages};
use crate::num::Bits;
use lanes::{Base, Buses, Place};
use rows::Row;

/// The module with its bits joined; `None` if there are none to join.
pub(super) fn join(module: &Module) -> Option<Module> {
    let uses = module.use_counts();
    let (buses, rows) = (lanes::find(module, &uses), rows::find(module, &uses));
    if buses.all.is_empty() && rows.is_empty() {
        return None;
    }
    let mut in_rows = SecondaryMap::new();
    for (place, row) in rows.iter().enumerate() {
        row.registers
            .iter()
            .rev()
            .zip(0..)
            .for_each(|(register, bit)| in_rows[register.output] = Some((place, bit)));
    }
    let (rewriter, built) = (Rewriter::new(module), vec![None; buses.all.len()]);
    let mut joiner =
        Joiner { rewriter, buses: &buses, built, sections: SecondaryMap::new(), placed: 0 };
    joiner.place_new_nodes(0);
    let mut wide: Vec<Option<(RegisterId, Node)>> = vec![None; rows.len()];
    for node in module.nodes().filter(|&node| uses[node] > 0) {
        joiner.rewriter.enter(node);
        let new = match (in_rows[node], buses.places.get(&node).copied()) {
            (Some((row, bit)), _) => {
                let builder = &mut joiner.rewriter.builder;
                let (_, output) = *wide[row]
                    .get_or_insert_with(|| builder.register(rows[row].registers.len() as u32));
                builder.bit(output, bit)
            }
            (_, Some(place)) => joiner.bits(place, module.width(node)),
            _ => joiner.rewriter.copy(node),
        };
        joiner.rewriter.set(node, new);
        joiner.place_new_nodes(module.section(node));
    }
    for (row, (id, _)) in rows.iter().zip(wide.into_iter().flatten()) {
        joiner.connect(row, id);
        joiner.place_new_nodes(module.section(row.registers[0].output));
    }
    let mut joined = joiner.rewriter.finish();
    joined.stages =
        module.stages.clone().map(|stages| Stages { section: joiner.sections, ..stages });
    Some(joined)
}

struct Joiner<'a> {
    rewriter: Rewriter<'a>,
    buses: &'a Buses,
    /// The node of each bus, once one of its lanes has been reached.
    built: Vec<Option<Node>>,
    sections: SecondaryMap<Node, u32>,
    /// How many of the new nodes have their section.
    placed: usize,
}

impl Joiner<'_> {
    fn place_new_nodes(&mut self, section: usize) {
        let count = self.rewriter.builder.module.node_count();
        (self.placed..count).for_each(|node| self.sections[Node::new(node)] = section as u32);
        self.placed = count;
    }

    fn bits(&mut self, place: Place, width: u32) -> Node {
        let whole = match place.base {
            Base::Node(node) => self.rewriter.get(node),
            Base::Bit(node) => {
                return self.rewriter.builder.sign_extend(self.rewriter.get(node), width);
            }
            Base::Bus(bus) => self.built[bus].unwrap_or_else(|| self.build(bus)),
        };
        self.rewriter.builder.slice(whole, place.low, width)
    }

    /// Builds a bus. Those that it reads exist, since a lane comes after its operands.
    fn build(&mut self, place: usize) -> Node {
        let bus = &self.buses.all[place];
        let mut operands: Vec<Node> =
            bus.condition.iter().map(|&node| self.rewriter.get(node)).collect();
        operands.extend(bus.operands.iter().map(|&operand| self.bits(operand, bus.width)));
        let node = self.rewriter.builder.build(bus.op, bus.width, &operands);
        self.built[place] = Some(node);
        node
    }

    fn connect(&mut self, row: &Row, id: RegisterId) {
        let (first, rewriter) = (row.registers[0], &mut self.rewriter);
        rewriter.enter(first.output);
        let mut gather = |nodes: Vec<Node>| {
            let parts: Vec<Node> = nodes.into_iter().map(|node| rewriter.get(node)).collect();
            rewriter.builder.concat(&parts)
        };
        let next = gather(row.registers.iter().map(|register| register.next).collect());
        let value = gather(
            row.registers.iter().filter_map(|register| Some(register.reset?.value)).collect(),
        );
        if rewriter.builder.module.op(next) == Op::Concat {
            rewriter.builder.name(next, &format!("{}_bits", row.stem));
        }
        let (clock, enable) =
            (rewriter.get(first.clock), first.enable.map(|node| rewriter.get(node)));
        let reset =
            first.reset.map(|reset| Reset { signal: rewriter.get(reset.signal), value, ..reset });
        let register = &mut rewriter.builder.module.registers[id];
        (register.next, register.clock, register.enable, register.reset) =
            (next, clock, enable, reset);
        let starts = row.registers.iter().filter_map(|register| register.initial.as_ref());
        register.initial = first.initial.is_some().then(|| Bits::concat(starts));
    }
}
