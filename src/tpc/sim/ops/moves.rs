//! Moves between register files.

use crate::tpc::isa::RegFile;
use crate::tpc::sim::issue::{Outcome, unmodelled};
use crate::tpc::sim::registers::{DIMENSIONS, Value};
use crate::tpc::sim::step::Step;

/// The `flavor` that writes every 32-bit section of a vector predicate.
const ALL_SECTIONS: u32 = 8;

/// `mov` and `set_indx`.
pub(super) fn mov(step: &mut Step<'_>) -> Outcome {
    use RegFile::{Ad, D, S, Sp, V, Vp, Z};
    let ty = step.element_type()?;
    match (step.file("dest"), step.file("src1")) {
        (Some(Sp), Some(S) | None) => step.write(Value::truth(step.scalar("src1")? & 1 == 1)),
        (Some(S), Some(Sp)) => step.write(Value::of_words(&[step.scalar("src1")?])),
        (Some(Vp), Some(S) | None) => {
            let bits = step.scalar("src1")?;
            let section =
                if step.has_operand("flavor") { step.scalar("flavor")? } else { ALL_SECTIONS };
            let only =
                (section < ALL_SECTIONS).then(|| Value::mask(|byte| byte / 32 == section as usize));
            step.write_part(0, Value::mask(|byte| bits >> (byte % 32) & 1 == 1), only)
        }
        // The four predicate bits of a word are its low four bits.
        (Some(Vp), Some(V)) => {
            let words = step.source("src1", 4)?;
            step.write(Value::mask(|byte| words.0[byte / 4] >> (byte % 4) & 1 == 1))
        }
        (Some(V), Some(Vp)) => {
            let bits = step.source("src1", 4)?;
            step.write(Value(
                bits.0.map(|word| (0..4).map(|byte| (word >> (8 * byte) & 1) << byte).sum()),
            ))
        }
        // An address register keeps its element size, in the third word.
        (Some(Ad), Some(Z)) => {
            let halves =
                [step.source_part("src1", 4, 0)?.0[0], step.source_part("src1", 4, 1)?.0[0]];
            step.write_part(0, Value::of_words(&halves), Some(Value::of_words(&[u32::MAX; 2])))
        }
        (Some(Z), Some(Ad)) => {
            let address = step.source("src1", 4)?;
            (0..2).try_for_each(|half| {
                step.write_part(half, Value::of_words(&[address.0[half]]), None)
            })
        }
        (Some(D | Z), _) => unmodelled("this move of a pair"),
        (Some(S), _) => {
            let bits = step.scalar("src1")?;
            step.write_lanes(ty, |_| bits)
        }
        _ => step.write(step.source("src1", ty.bytes())?),
    }
}

/// `mov_irf_dim`.
pub(super) fn read_dimension(step: &mut Step<'_>) -> Outcome {
    let (index, dimension) = (step.source("src1", 4)?, step.scalar("dim")? as usize);
    if dimension >= DIMENSIONS || step.file("dest") != Some(RegFile::S) {
        return unmodelled("this form of `mov_irf_dim`");
    }
    step.write(Value::of_words(&[index.0[dimension]]))
}

/// `prmt_indx` has three bits for each dimension, which name its source.
pub(super) fn permute_dimensions(step: &mut Step<'_>) -> Outcome {
    let (index, order) = (step.source("src1", 4)?, step.scalar("src2")? as usize);
    let origins: [usize; DIMENSIONS] =
        std::array::from_fn(|dimension| order >> (3 * dimension) & 7);
    if origins.iter().any(|origin| *origin >= DIMENSIONS) {
        return Err(format!(
            "the permutation {order:#o} names a dimension above {}",
            DIMENSIONS - 1
        ));
    }
    step.write(Value::of_words(&origins.map(|origin| index.0[origin])))
}
