//! Instructions that move bytes within a vector: four dual groups, each a lower and an upper group.

use crate::tpc::sim::issue::{Outcome, unmodelled};
use crate::tpc::sim::registers::{VECTOR_BYTES, Value};
use crate::tpc::sim::step::Step;

const GROUP: usize = 32;
const DUAL_GROUP: usize = 2 * GROUP;

/// Writes each byte of the destination for which `origin` names a byte of the source; the others stay.
fn gather(step: &mut Step<'_>, origin: impl Fn(usize) -> Option<usize>) -> Outcome {
    let source = step.source("src1", step.element_type()?.bytes())?;
    let (mut value, mut only) = (Value::ZERO, Value::ZERO);
    for byte in 0..VECTOR_BYTES {
        if let Some(origin) = origin(byte) {
            value.set(1, byte, source.get(1, origin % VECTOR_BYTES));
            only.set(1, byte, 0xff);
        }
    }
    step.write_part(0, value, Some(only))
}

fn element_stride(step: &Step<'_>) -> Outcome<usize> {
    match step.number("element_stride") {
        stride @ (2 | 4) => Ok(stride),
        other => unmodelled(format_args!("element_stride={other}")),
    }
}

pub(super) fn pack(step: &mut Step<'_>) -> Outcome {
    let (size, stride, group) =
        (step.element_type()?.bytes(), element_stride(step)?, step.number("source_group") % 2);
    gather(step, |byte| {
        let dual_group = byte / DUAL_GROUP;
        let start = (dual_group % stride * DUAL_GROUP + group * GROUP) / stride;
        let offset =
            (byte % DUAL_GROUP).checked_sub(start).filter(|offset| *offset < GROUP / stride)?;
        Some(
            dual_group * DUAL_GROUP + group * GROUP + offset / size * stride * size + offset % size,
        )
    })
}

pub(super) fn unpack(step: &mut Step<'_>) -> Outcome {
    let (size, stride, lane) =
        (step.element_type()?.bytes(), element_stride(step)?, step.number("unpack_lane"));
    if lane >= stride {
        return unmodelled(format_args!("unpack_lane={lane} with element_stride={stride}"));
    }
    let half = if stride == 4 { step.number("group_half") % 2 } else { 0 };
    let start = step.number("source_group") % 2 * GROUP + half * GROUP / 2;
    gather(step, |byte| {
        let element = byte % DUAL_GROUP / size;
        (element % stride == lane)
            .then(|| byte - byte % DUAL_GROUP + start + element / stride * size + byte % size)
    })
}

/// What `mov_dg` copies into one dual group.
#[derive(Clone, Copy)]
struct Incoming {
    source: usize,
    /// A bit for each of the two groups that is written.
    groups: usize,
}

/// `mov_dg`, for one dual group or for all.
pub(super) fn move_dual_groups(step: &mut Step<'_>) -> Outcome {
    let byte_mask = step.scalar("src2")?;
    let plan: [Incoming; 4] = if step.has_flag("all") {
        [("sdg0", "weg0"), ("sdg1", "weg1"), ("sdg2", "weg2"), ("sdg3", "weg3")].map(
            |(source, groups)| Incoming {
                source: step.number(source),
                groups: step.number(groups),
            },
        )
    } else {
        let groups = step.number("wr_lg") | step.number("wr_ug") << 1;
        std::array::from_fn(|dual_group| Incoming {
            source: step.number("src"),
            groups: if dual_group == step.number("dst") { groups } else { 0 },
        })
    };
    gather(step, |byte| {
        let Incoming { source, groups } = plan[byte / DUAL_GROUP];
        let enabled = groups >> (byte / GROUP % 2) & 1 == 1 && byte_mask >> (byte % GROUP) & 1 == 1;
        enabled.then_some(source % 4 * DUAL_GROUP + byte % DUAL_GROUP)
    })
}

/// `mov_g` swaps the two groups of each enabled dual group.
pub(super) fn swap_groups(step: &mut Step<'_>) -> Outcome {
    let (byte_mask, groups, dual_groups) =
        (step.scalar("src2")?, step.number("g_en"), step.number("dg_en"));
    gather(step, |byte| {
        let enabled = dual_groups >> (byte / DUAL_GROUP) & groups >> (byte / GROUP % 2) & 1 == 1;
        (enabled && byte_mask >> (byte % GROUP) & 1 == 1).then_some(byte ^ GROUP)
    })
}

/// The low byte of each control element names an element (bits 0 to 4) of a group (bit 5) of the
/// same dual group, and enables the write (bit 7).
pub(super) fn shuffle(step: &mut Step<'_>) -> Outcome {
    let (size, controls) = (step.element_type()?.bytes(), step.source("src2", 1)?);
    gather(step, |byte| {
        let control = usize::from(controls.byte(byte - byte % size));
        let offset = (control & GROUP) + control % GROUP * size % GROUP + byte % size;
        (control & 0x80 != 0).then_some(byte - byte % DUAL_GROUP + offset)
    })
}
