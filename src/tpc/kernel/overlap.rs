//! Finds the accesses to a tensor that no other turn of their loop can meet.
//!
//! A kernel that works in place loads and stores the same elements within a turn, and moves on by
//! at least their width. Without that fact, each load would wait for the store of the turn before.

use crate::tpc::ir::linear::{Coordinates, Turns};
use crate::tpc::ir::{Access, Class, Code, DIMENSIONS, Op};

struct Reference {
    position: usize,
    access: Access,
    coordinates: Option<Coordinates>,
}

/// Sets `is_private` on the accesses of a loop's body.
pub(super) fn mark_private_accesses(code: &Code, turns: &Turns, body: &mut [Op]) {
    let refer = |(position, op): (usize, &Op)| {
        let access = op.access.filter(|access| access.space.tensors() != 0)?;
        let read = |op: &Op, class| op.reads().find(|&value| code.class(value) == class);
        // Through an address, the coordinates are those of the `gen_addr` that made it.
        let source = match read(op, Class::Address) {
            Some(address) => body.iter().find(|maker| {
                maker.writes().eq([address]) && read(maker, Class::Address).is_none()
            }),
            None => Some(op),
        };
        let index = source.and_then(|source| read(source, Class::Index));
        Some(Reference {
            position,
            access,
            coordinates: index.map(|index| turns.sums.coordinates(index)),
        })
    };
    let references: Vec<Reference> = body.iter().enumerate().filter_map(refer).collect();
    for one in &references {
        let may_clash = |other: &&Reference| {
            one.access.space.meets(other.access.space) && (one.access.writes || other.access.writes)
        };
        let is_private = references.iter().filter(may_clash).all(|other| {
            (0..DIMENSIONS).any(|dimension| stay_apart(turns, one, other, dimension) == Some(true))
        });
        body[one.position].access = Some(Access { is_private, ..one.access });
    }
}

/// Whether two accesses in different turns always differ in this dimension.
fn stay_apart(turns: &Turns, one: &Reference, other: &Reference, dimension: usize) -> Option<bool> {
    let first = &one.coordinates.as_ref()?[dimension];
    let second = &other.coordinates.as_ref()?[dimension];
    let step = turns.step(first)?.as_constant()?;
    let offset = turns.start(first)?.minus(&turns.start(second)?).as_constant()?;
    let extent = if dimension == 0 { one.access.extent?.max(other.access.extent?) } else { 1 };
    let gap = i64::from(step).abs() - i64::from(offset).abs();
    Some(turns.step(second)?.as_constant()? == step && gap >= extent.into())
}
