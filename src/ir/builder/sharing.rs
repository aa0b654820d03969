//! Finds the node that already computes something.
//!
//! One hash table of a million nodes misses the cache on every look-up. So a node is listed under
//! its newest operand, which was made a moment ago and has few readers. Only constants, and the
//! later readers of a value that has many, go to the table.

use cranelift_entity::PrimaryMap;
use cranelift_entity::packed_option::PackedOption;
use hashbrown::HashTable;

use crate::ir::Node;

const LONGEST_LIST: usize = 6;

#[derive(Clone, Copy, Default)]
struct Links {
    /// The start of the list under this node.
    first: PackedOption<Node>,
    /// What follows this node in the list that it is in.
    next: PackedOption<Node>,
}

#[derive(Default)]
pub(super) struct Sharing {
    links: PrimaryMap<Node, Links>,
    /// Each node with its hash, so that growing the table does not visit the nodes.
    table: HashTable<(u32, Node)>,
}

/// Where a node that was not found belongs.
pub(super) enum Vacancy {
    Under(Node),
    Hashed(u32),
}

fn table_hash(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x1_0000_0001)
}

impl Sharing {
    pub(super) fn reserve(&mut self, nodes: usize) {
        self.links.reserve(nodes);
    }

    /// Must be called for each new node, shared or not.
    #[inline]
    pub(super) fn add_node(&mut self) {
        self.links.push(Links::default());
    }

    #[inline]
    pub(super) fn find(
        &self,
        operands: &[Node],
        hash: impl FnOnce() -> u64,
        is_same: impl Fn(Node) -> bool,
    ) -> Result<Node, Vacancy> {
        if let Some(newest) = operands.iter().copied().reduce(Node::max) {
            let mut next = self.links[newest].first;
            for _ in 0..LONGEST_LIST {
                let node = next.expand().ok_or(Vacancy::Under(newest))?;
                if is_same(node) {
                    return Ok(node);
                }
                next = self.links[node].next;
            }
        }
        self.find_hashed(hash() as u32, &is_same)
    }

    #[inline(never)]
    fn find_hashed(&self, hash: u32, is_same: &dyn Fn(Node) -> bool) -> Result<Node, Vacancy> {
        let found = self.table.find(table_hash(hash), |entry| entry.0 == hash && is_same(entry.1));
        found.map(|entry| entry.1).ok_or(Vacancy::Hashed(hash))
    }

    #[inline]
    pub(super) fn insert(&mut self, vacancy: Vacancy, node: Node) {
        match vacancy {
            Vacancy::Under(newest) => {
                self.links[node].next =
                    std::mem::replace(&mut self.links[newest].first, node.into());
            }
            Vacancy::Hashed(hash) => self.insert_hashed(hash, node),
        }
    }

    #[inline(never)]
    fn insert_hashed(&mut self, hash: u32, node: Node) {
        self.table.insert_unique(table_hash(hash), (hash, node), |entry| table_hash(entry.0));
    }
}
