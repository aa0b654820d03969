//! What each instruction does, and which of its switches the simulator understands.

mod arithmetic;
mod compare;
mod convert;
mod floats;
mod lanes;
mod local;
mod logic;
mod moves;
mod tensor;

use super::issue::{Outcome, unmodelled};
use super::step::Step;
use crate::tpc::isa::Instruction;

pub(super) use convert::name_all_lanes;

#[derive(Clone, Copy)]
pub(super) enum Action {
    Compute(fn(&mut Step<'_>) -> Outcome),
    Jump,
    Loop,
    Halt,
}

/// Anything that is not listed here is refused, and so is a listed instruction with another switch.
pub(super) fn choose_action(instruction: &Instruction) -> Outcome<Action> {
    use Action::Compute;
    let (action, switches): (Action, &[&str]) = match &*instruction.mnemonic {
        "add" | "sub" => (Compute(arithmetic::add), &["st", "neg"]),
        "mul" | "mac" | "madd" => (
            Compute(arithmetic::multiply),
            &["st", "neg", "acc_fp32", "acc_i16", "acc_i32", "upper32", "rnd32"],
        ),
        "min" | "max" => (Compute(arithmetic::min_or_max), &["sup_nan"]),
        "abs" => (Compute(arithmetic::abs), &["no_sat"]),
        "udiv" => (Compute(arithmetic::divide), &["div_mod"]),
        "and" | "or" | "xor" | "not" => (Compute(logic::bitwise), &["andn"]),
        "shl" | "shr" => (Compute(logic::shift), &[]),
        "ash" => (Compute(logic::arithmetic_shift), &["st", "rhu"]),
        "popcnt" | "find_first" | "brev" => (Compute(logic::scan), &["set", "dir"]),
        "cmp_eq" | "cmp_neq" | "cmp_less" | "cmp_leq" | "cmp_grt" | "cmp_geq" => {
            (Compute(compare::compare), &["mask_eq_zero"])
        }
        "sel_eq" | "sel_neq" | "sel_less" | "sel_leq" | "sel_grt" | "sel_geq" | "sel2_less"
        | "sel2_leq" | "sel2_grt" | "sel2_geq" => (Compute(compare::select), &["mask_eq_zero"]),
        "convert" => {
            (Compute(convert::convert), &["rm", "target_type", "lane_sel", "num_lanes", "clip_fp"])
        }
        "convert_int32" | "convert_uint32" | "convert_int16" | "convert_uint16" => {
            (Compute(convert::convert), &["rm", "to", "lane_sel", "num_lanes"])
        }
        "nearbyint" => (Compute(floats::round_to_integer), &["rm"]),
        "extract_exp" => (Compute(floats::extract_exponent), &["biased"]),
        "fclass" => (Compute(floats::classify), &[]),
        "calc_fp_special" => (Compute(floats::calculate_special), &["func"]),
        "form_fp_num" => (
            Compute(floats::compose),
            &["exp_add_bias", "force_sign0", "force_sign1", "exp_is_num", "sign_lsb"],
        ),
        "pack" => (Compute(lanes::pack), &["source_group", "element_stride"]),
        "unpack" => (
            Compute(lanes::unpack),
            &["source_group", "element_stride", "group_half", "unpack_lane"],
        ),
        "mov_dg" => (
            Compute(lanes::move_dual_groups),
            &[
                "all", "src", "dst", "wr_lg", "wr_ug", "sdg0", "sdg1", "sdg2", "sdg3", "weg0",
                "weg1", "weg2", "weg3",
            ],
        ),
        "mov_g" => (Compute(lanes::swap_groups), &["g_en", "dg_en"]),
        "shuffle" => (Compute(lanes::shuffle), &[]),
        "mov" | "set_indx" => (Compute(moves::mov), &[]),
        "mov_irf_dim" => (Compute(moves::read_dimension), &[]),
        "prmt_indx" => (Compute(moves::permute_dimensions), &[]),
        "ld_l" => (Compute(local::load_scalar), &["mmio"]),
        "st_l" => (Compute(local::store_scalar), &["mmio"]),
        "ld_l_v" | "ld_l_v_low" | "ld_l_v_high" => (Compute(local::load_vector), &[]),
        "st_l_v" | "st_l_v_low" | "st_l_v_high" => (Compute(local::store_vector), &[]),
        "ld_tnsr" | "ld_tnsr_low" | "ld_tnsr_high" => (Compute(tensor::load), &["partial", "l0cs"]),
        "st_tnsr" | "st_tnsr_low" | "st_tnsr_high" => {
            (Compute(tensor::store), &["partial", "pack", "rmw_sel"])
        }
        // Without `dt_override`, the type is the tensor's.
        "gen_addr" => (Compute(tensor::generate_address), &["dt"]),
        "ld_g" => (Compute(tensor::load_global), &["l0cs", "ev_hint", "pd"]),
        "st_g" => (Compute(tensor::store_global), &["l0cs", "ev_hint"]),
        // There is one core and no cache, so these change nothing that a program can see.
        "cache_flush" | "cache_invalidate" | "prefetch" | "aso"
            if instruction.writes().next().is_none() =>
        {
            return Ok(Compute(|_| Ok(())));
        }
        "jmpr" | "jmpa" => (Action::Jump, &[]),
        "loop" => (Action::Loop, &[]),
        "halt" => (Action::Halt, &[]),
        other => return unmodelled(format_args!("`{other}`")),
    };
    let mut given = instruction.switches.iter().filter(|switch| !switch.has_default_value());
    match given.find(|switch| !switches.contains(&&*switch.name)) {
        Some(switch) => {
            unmodelled(format_args!("the switch `{}` of `{}`", switch.name, instruction.mnemonic))
        }
        None => Ok(action),
    }
}
