//! A unique identifier for each wire of a module.
//!
//! A name comes from the source statement that a node belongs to, and a clash is settled by a
//! counter of that name alone. So a change to the input renames nothing far from it.

use std::hash::BuildHasher;

use cranelift_entity::SecondaryMap;
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::identifier::{is_reserved, push_plain, unescape};
use super::interface::Interface;
use super::plan::{Plan, Role};
use crate::ir::{Direction, Module, Node, Op};

/// The most bytes kept of a name from the source, and of one that only hints at it.
const LONGEST_NAME: usize = 80;
const LONGEST_STEM: usize = 32;

#[derive(Clone, Copy, Default)]
struct Extent {
    start: u32,
    end: u32,
}

struct Taken {
    hash: u32,
    extent: Extent,
    /// The last suffix that a clash with this name was given.
    suffix: u32,
}

/// The identifiers of one module.
#[derive(Default)]
pub(super) struct Names {
    text: String,
    taken: HashTable<Taken>,
    of_node: SecondaryMap<Node, Extent>,
    /// Whether a keyword is reserved in any case of its letters.
    ignores_case: bool,
}

/// The bits that a register of a pipeline delays, through any registers before it.
#[derive(Clone, Copy)]
struct Origin {
    node: Node,
    low: u32,
    is_inverted: bool,
}

impl Origin {
    fn of(
        module: &Module,
        plan: &Plan,
        next: Node,
        delayed: &SecondaryMap<Node, Option<Origin>>,
    ) -> Origin {
        let mut origin = Origin { node: next, low: 0, is_inverted: false };
        loop {
            if let Some(Origin { node, low, is_inverted }) = delayed[origin.node] {
                return Origin {
                    node,
                    low: low + origin.low,
                    is_inverted: is_inverted != origin.is_inverted,
                };
            }
            match module.op(origin.node) {
                _ if plan.role[origin.node] != Role::Inline
                    || module.label(origin.node).is_given() =>
                {
                    return origin;
                }
                Op::Slice(low) => origin.low += low,
                Op::Not => origin.is_inverted ^= true,
                _ => return origin,
            }
            origin.node = module.operands(origin.node)[0];
        }
    }
}

fn table_hash(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x1_0000_0001)
}

impl Names {
    /// Names the ports first, then what the source named, then the other wires, and then the
    /// registers of a pipeline, each after the wire that it delays.
    pub(super) fn assign(
        module: &Module,
        interface: &Interface,
        plan: &Plan,
        ignores_case: bool,
    ) -> Names {
        let mut names = Names { ignores_case, ..Names::default() };
        names.of_node.resize(module.node_count());
        names
            .taken
            .reserve(plan.wire_count + module.ports.len() + 1, |taken| table_hash(taken.hash));
        for (place, (port, spelling)) in module.ports.iter().zip(&interface.ports).enumerate() {
            let extent = names.reserve(spelling);
            if port.direction == Direction::Input
                || plan.role[port.node] == Role::Output(place as u32)
            {
                names.of_node[port.node] = extent;
            }
        }
        names.reserve(&interface.name);
        let ports: FxHashSet<&str> = interface.ports.iter().map(String::as_str).collect();
        let is_register = |node: Node| matches!(module.op(node), Op::Register(_));
        let turn = |node: Node| match &module.stages {
            _ if module.label(node).is_given() => 0,
            Some(_) if is_register(node) => 2,
            _ => 1,
        };
        let (mut wanted, mut delayed) = (String::new(), SecondaryMap::new());
        let mut turns: [Vec<Node>; 3] = Default::default();
        for node in module.nodes().filter(|&node| plan.role[node] == Role::Wire) {
            turns[turn(node)].push(node);
        }
        for (now, nodes) in turns.into_iter().enumerate() {
            for node in nodes {
                wanted.clear();
                match (module.op(node), &module.stages) {
                    (Op::Register(id), Some(stages)) if now == 2 => {
                        let origin = Origin::of(module, plan, module.registers[id].next, &delayed);
                        delayed[node] = Some(origin);
                        let prefix = stages.register_prefixes.get(stages.section[node] as usize);
                        wanted.push_str(prefix.map_or("", String::as_str));
                        names.push_origin(&mut wanted, module, origin, module.width(node));
                    }
                    _ => propose(&mut wanted, module, node),
                }
                if is_register(node) && ports.contains(wanted.as_str()) {
                    wanted.push_str("_reg");
                }
                names.of_node[node] = names.claim(&mut wanted);
            }
        }
        names
    }

    /// Appends a name for `width` bits of a value: `sum`, `sum_7to4` or `sum_n`.
    fn push_origin(&mut self, out: &mut String, module: &Module, origin: Origin, width: u32) {
        // A value with no wire takes a name all the same, or it would seem to be another's.
        if self.of(origin.node).is_empty() {
            let mut wanted = String::new();
            propose(&mut wanted, module, origin.node);
            self.of_node[origin.node] = self.claim(&mut wanted);
        }
        push_plain(out, unescape(self.of(origin.node)));
        match width {
            _ if width == module.width(origin.node) => {}
            1 => out.push_str(&format!("_bit{}", origin.low)),
            _ => out.push_str(&format!("_{}to{}", origin.low + width - 1, origin.low)),
        }
        out.push_str(if origin.is_inverted { "_n" } else { "" });
    }

    /// The identifier of a node that has a wire or is a port.
    #[inline]
    pub(super) fn of(&self, node: Node) -> &str {
        let extent = self.of_node[node];
        &self.text[extent.start as usize..extent.end as usize]
    }

    /// A new identifier as close to `name` as can be, for something that is not a node.
    pub(super) fn fresh(&mut self, name: &str) -> String {
        let mut wanted = String::new();
        push_plain(&mut wanted, name);
        wanted.truncate(LONGEST_NAME);
        if !wanted.starts_with(|first: char| !first.is_ascii_digit()) {
            wanted.insert(0, '_');
        }
        self.claim(&mut wanted);
        wanted
    }

    /// Takes an identifier that is spelled for good already.
    fn reserve(&mut self, spelling: &str) -> Extent {
        self.store(spelling, FxBuildHasher.hash_one(spelling) as u32)
    }

    fn store(&mut self, name: &str, hash: u32) -> Extent {
        let extent =
            Extent { start: self.text.len() as u32, end: (self.text.len() + name.len()) as u32 };
        self.text.push_str(name);
        self.taken.insert_unique(table_hash(hash), Taken { hash, extent, suffix: 0 }, |taken| {
            table_hash(taken.hash)
        });
        extent
    }

    /// Takes `wanted`, after adding to it what makes it free.
    fn claim(&mut self, wanted: &mut String) -> Extent {
        if !wanted.ends_with(|last: char| last > '1' && last.is_ascii_digit())
            && (is_reserved(wanted)
                || self.ignores_case && is_reserved(&wanted.to_ascii_lowercase()))
        {
            wanted.push('_');
        }
        let base = wanted.len();
        loop {
            let hash = FxBuildHasher.hash_one(wanted.as_str()) as u32;
            if self.find(wanted, hash).is_none() {
                return self.store(wanted, hash);
            }
            wanted.truncate(base);
            let suffix =
                self.find(wanted, FxBuildHasher.hash_one(wanted.as_str()) as u32).map(|taken| {
                    taken.suffix += 1;
                    taken.suffix
                });
            wanted.push('_');
            super::layout::push_number(wanted, suffix.unwrap_or_default().into());
        }
    }

    fn find(&mut self, name: &str, hash: u32) -> Option<&mut Taken> {
        let text = &self.text;
        self.taken.find_mut(table_hash(hash), |taken| {
            taken.hash == hash
                && text[taken.extent.start as usize..taken.extent.end as usize] == *name
        })
    }
}

/// Appends the name that a node should have if it is free.
fn propose(out: &mut String, module: &Module, node: Node) {
    let label = module.label(node);
    let (text, mnemonic) = (module.text(label), module.op(node).mnemonic());
    let is_numbered = text.starts_with(|first: char| first.is_ascii_digit());
    if is_numbered {
        out.push_str(mnemonic);
        out.push('_');
    }
    let start = out.len();
    push_plain(out, text);
    out.truncate(start + if label.is_given() { LONGEST_NAME } else { LONGEST_STEM });
    if !label.is_given() && !is_numbered {
        out.push_str(if text.is_empty() { "t_" } else { "_" });
        out.push_str(mnemonic);
    }
}
