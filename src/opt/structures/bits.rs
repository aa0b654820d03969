//! Single bits of nodes, and vectors that are gathered from them.

use crate::ir::{Builder, Node};

/// One bit of a node, perhaps inverted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Bit {
    Fixed(bool),
    Of { node: Node, index: u32, is_inverted: bool },
}

impl Bit {
    pub(crate) fn of(node: Node, index: u32) -> Bit {
        Bit::Of { node, index, is_inverted: false }
    }

    pub(crate) fn invert_if(self, inverts: bool) -> Bit {
        match self {
            Bit::Fixed(value) => Bit::Fixed(value != inverts),
            Bit::Of { node, index, is_inverted } => {
                Bit::Of { node, index, is_inverted: is_inverted != inverts }
            }
        }
    }

    /// The bit so many places up in the same node. A constant goes on as it is.
    fn step(self, places: u32) -> Bit {
        match self {
            Bit::Fixed(_) => self,
            Bit::Of { node, index, is_inverted } => {
                Bit::Of { node, index: index + places, is_inverted }
            }
        }
    }
}

/// A vector of these bits, the lowest first. Neighbours become one slice.
pub(crate) fn gather(builder: &mut Builder, bits: impl IntoIterator<Item = Bit>) -> Node {
    let bits: Vec<Bit> = bits.into_iter().collect();
    let (mut parts, mut rest) = (Vec::new(), &bits[..]);
    while let Some(&first) = rest.first() {
        let run = (0..).zip(rest).take_while(|&(places, &bit)| bit == first.step(places)).count();
        let copies = rest.iter().take_while(|&&bit| bit == first).count();
        let length = run.max(copies) as u32;
        parts.push(match first {
            Bit::Fixed(false) => builder.zeros(length),
            Bit::Fixed(true) => builder.ones(length),
            Bit::Of { node, index, is_inverted } => {
                let slice = builder.slice(node, index, run as u32);
                let slice = if is_inverted { builder.not(slice) } else { slice };
                builder.sign_extend(slice, length)
            }
        });
        rest = &rest[length as usize..];
    }
    parts.reverse();
    builder.concat(&parts)
}
