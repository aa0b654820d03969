//! Finds the rows among a pipeline's one-bit registers: those that hold bits of one statement.

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;

use crate::ir::{Module, Node, Op, Register, Reset};

/// Fewer registers than this read better under their own names.
const SHORTEST_ROW: usize = 3;

pub(super) struct Row<'a> {
    pub(super) stem: &'a str,
    /// The highest bit first.
    pub(super) registers: Vec<&'a Register>,
}

/// What the registers of one row share. The reset's value is its signal.
#[derive(PartialEq, Eq, Hash)]
struct Family<'a> {
    stem: &'a str,
    section: usize,
    clock: Node,
    enable: Option<Node>,
    reset: Option<Reset>,
    has_initial: bool,
}

pub(super) fn find<'a>(module: &'a Module, uses: &SecondaryMap<Node, u32>) -> Vec<Row<'a>> {
    if module.stages.is_none() {
        return Vec::new();
    }
    // The value that each register delays, through any registers before it.
    let mut origins: SecondaryMap<Node, Option<Node>> = SecondaryMap::new();
    let mut families: IndexMap<Family, Vec<&Register>> = IndexMap::new();
    for register in module.registers.values().filter(|register| uses[register.output] > 0) {
        let mut origin = register.next;
        while matches!(module.op(origin), Op::Not | Op::Slice(_)) {
            origin = module.operands(origin)[0];
        }
        let origin = origins[origin].unwrap_or(origin);
        origins[register.output] = Some(origin);
        let name = module.text(module.label(origin));
        // `carry1` and `carry2` are one row, but the ports `valid1` and `valid2` are not.
        let is_numbered = !matches!(module.op(origin), Op::Input(_))
            && name.starts_with(|first: char| !first.is_ascii_digit());
        let stem = if is_numbered {
            name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '_')
        } else {
            name
        };
        if module.width(register.output) == 1
            && !module.label(register.output).is_given()
            && !stem.is_empty()
        {
            let family = Family {
                stem,
                section: module.section(register.output),
                clock: register.clock,
                enable: register.enable,
                reset: register.reset.map(|reset| Reset { value: reset.signal, ..reset }),
                has_initial: register.initial.is_some(),
            };
            families.entry(family).or_default().push(register);
        }
    }
    let ranks = ranks(module, uses);
    let rows = families.into_iter().filter(|(_, registers)| registers.len() >= SHORTEST_ROW);
    let order = |(family, mut registers): (Family<'a>, Vec<&'a Register>)| {
        registers.sort_by_key(|register| ranks[register.output]);
        Row { stem: family.stem, registers }
    };
    rows.map(order).collect()
}

/// For each bit that a concatenation reads, now or after registers, a number that grows from its
/// high end to its low end. A row in that order is read as a whole.
fn ranks(module: &Module, uses: &SecondaryMap<Node, u32>) -> SecondaryMap<Node, Option<usize>> {
    let mut ranks = SecondaryMap::new();
    let concats = module.nodes().filter(|&node| uses[node] > 0 && module.op(node) == Op::Concat);
    for (rank, &part) in concats.flat_map(|node| module.operands(node)).enumerate() {
        let mut bit = if module.op(part) == Op::Not { module.operands(part)[0] } else { part };
        while let (Op::Register(id), None) = (module.op(bit), ranks[bit]) {
            ranks[bit] = Some(rank);
            bit = module.registers[id].next;
        }
    }
    ranks
}
