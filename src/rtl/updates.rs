//! How a register takes its next value. One that can hold is written with `if`: with `?:`, an
//! unknown condition would make it unknown.

use crate::ir::{Module, Node, Op, Register};

/// Bounds on the search through one register's multiplexers.
const MOST_VISITS: u32 = 4096;
const DEEPEST: u32 = 256;

pub(super) enum Update {
    Hold,
    Load(Node),
    /// At least one side can hold.
    Branch {
        condition: Node,
        set: Box<Update>,
        clear: Box<Update>,
    },
}

impl Update {
    pub(super) fn of(module: &Module, register: &Register) -> Update {
        let mut search = Search { module, output: register.output, visits: 0 };
        match search.follow(register.next, 0) {
            // An empty block would hide the register from tools.
            Update::Hold => Update::Load(register.next),
            update => update,
        }
    }

    /// Adds the nodes that its statements read.
    pub(super) fn push_reads(&self, reads: &mut Vec<Node>) {
        match self {
            Update::Hold => {}
            Update::Load(value) => reads.push(*value),
            Update::Branch { condition, set, clear } => {
                reads.push(*condition);
                set.push_reads(reads);
                clear.push_reads(reads);
            }
        }
    }
}

struct Search<'a> {
    module: &'a Module,
    output: Node,
    visits: u32,
}

impl Search<'_> {
    fn follow(&mut self, node: Node, depth: u32) -> Update {
        self.visits += 1;
        let may_descend = self.visits < MOST_VISITS && depth < DEEPEST;
        match (self.module.op(node), self.module.operands(node)) {
            _ if node == self.output => Update::Hold,
            (Op::Mux, &[condition, set, clear]) if may_descend => {
                match (self.follow(clear, depth + 1), self.follow(set, depth + 1)) {
                    (Update::Load(_), Update::Load(_)) => Update::Load(node),
                    (clear, set) => {
                        Update::Branch { condition, set: set.into(), clear: clear.into() }
                    }
                }
            }
            _ => Update::Load(node),
        }
    }
}
