//! What every object holds on one path. A copy takes no time, and merging two takes only as long
//! as they differ.

use std::rc::Rc;

use super::cell::Cell;

const FAN_BITS: u32 = 4;
const FAN: usize = 1 << FAN_BITS;
/// Enough for any 32-bit address.
const LEVELS: u32 = 32 / FAN_BITS - 1;

/// A radix tree over addresses, copied on write.
#[derive(Clone, Default)]
pub(super) enum Store {
    #[default]
    Empty,
    Leaf(Rc<[Cell; FAN]>),
    Branch(Rc<[Store; FAN]>),
}

fn digit(address: u32, level: u32) -> usize {
    (address >> (level * FAN_BITS)) as usize % FAN
}

impl Store {
    pub(super) fn get(&self, address: u32) -> Cell {
        let mut tree = self;
        for level in (0..=LEVELS).rev() {
            match tree {
                Store::Empty => break,
                Store::Leaf(cells) => return cells[digit(address, 0)],
                Store::Branch(children) => tree = &children[digit(address, level)],
            }
        }
        Cell::Absent
    }

    pub(super) fn set(&mut self, address: u32, cell: Cell) {
        self.set_below(LEVELS, address, cell);
    }

    fn set_below(&mut self, level: u32, address: u32, cell: Cell) {
        match self {
            Store::Leaf(cells) => Rc::make_mut(cells)[digit(address, 0)] = cell,
            Store::Branch(children) => {
                Rc::make_mut(children)[digit(address, level)].set_below(level - 1, address, cell)
            }
            Store::Empty => {
                *self = if level == 0 {
                    Store::Leaf(Rc::default())
                } else {
                    Store::Branch(Rc::default())
                };
                self.set_below(level, address, cell);
            }
        }
    }

    /// The cells that this store has and the other has not, each with its address.
    pub(super) fn differences(&self, other: &Store) -> Vec<(u32, Cell)> {
        let mut found = Vec::new();
        self.add_differences(0, other, &mut found);
        found
    }

    fn add_differences(&self, prefix: u32, other: &Store, found: &mut Vec<(u32, Cell)>) {
        let addresses = (0..FAN).map(|digit| (digit, prefix << FAN_BITS | digit as u32));
        match (self, other) {
            (Store::Empty, _) => {}
            (Store::Leaf(ours), Store::Leaf(theirs)) if Rc::ptr_eq(ours, theirs) => {}
            (Store::Branch(ours), Store::Branch(theirs)) if Rc::ptr_eq(ours, theirs) => {}
            (Store::Leaf(ours), _) => {
                let is_shared = |digit: usize| matches!(other, Store::Leaf(theirs) if theirs[digit] == ours[digit]);
                let differing = addresses
                    .filter(|&(digit, _)| ours[digit] != Cell::Absent && !is_shared(digit));
                found.extend(differing.map(|(digit, address)| (address, ours[digit])));
            }
            (Store::Branch(ours), _) => {
                for (digit, prefix) in addresses {
                    let theirs = if let Store::Branch(theirs) = other {
                        &theirs[digit]
                    } else {
                        &Store::Empty
                    };
                    ours[digit].add_differences(prefix, theirs, found);
                }
            }
        }
    }

    /// Takes in another store. `choose` gets the address, our cell and theirs where both have one
    /// and they differ.
    pub(super) fn merge(
        &mut self,
        other: &Store,
        choose: &mut impl FnMut(u32, Cell, Cell) -> Cell,
    ) {
        self.merge_at(0, other, choose);
    }

    fn merge_at(
        &mut self,
        prefix: u32,
        other: &Store,
        choose: &mut impl FnMut(u32, Cell, Cell) -> Cell,
    ) {
        let addresses = (0..FAN as u32).map(|digit| prefix << FAN_BITS | digit);
        match (&mut *self, other) {
            (Store::Empty, _) => *self = other.clone(),
            (Store::Leaf(ours), Store::Leaf(theirs)) if !Rc::ptr_eq(ours, theirs) => {
                for ((ours, &theirs), address) in
                    Rc::make_mut(ours).iter_mut().zip(theirs.iter()).zip(addresses)
                {
                    if *ours != theirs && theirs != Cell::Absent {
                        *ours = if *ours == Cell::Absent {
                            theirs
                        } else {
                            choose(address, *ours, theirs)
                        };
                    }
                }
            }
            (Store::Branch(ours), Store::Branch(theirs)) if !Rc::ptr_eq(ours, theirs) => {
                for ((ours, theirs), prefix) in
                    Rc::make_mut(ours).iter_mut().zip(theirs.iter()).zip(addresses)
                {
                    ours.merge_at(prefix, theirs, choose);
                }
            }
            _ => {}
        }
    }
}
