//! Instruction selection: the mnemonic, type and switches of each operation of the kernel IR.

use std::borrow::Cow;

use crate::num::float::{ElementType, Rounding};
use crate::tpc::ir::{Arg, Arithmetic, Kind, Op, Operation};
use crate::tpc::isa::{Compare, DataType};

/// In the order of [`Arithmetic`], which indexes it.
const MNEMONICS: [(Arithmetic, &str); 9] = [
    (Arithmetic::Add, "add"),
    (Arithmetic::Sub, "sub"),
    (Arithmetic::Mul, "mul"),
    (Arithmetic::And, "and"),
    (Arithmetic::Or, "or"),
    (Arithmetic::Xor, "xor"),
    (Arithmetic::ShiftLeft, "shl"),
    (Arithmetic::ShiftRight, "shr"),
    (Arithmetic::Scale, "ash"),
];

/// The text of an op's instruction before its first operand.
pub(crate) fn head(op: &Op) -> Cow<'_, str> {
    let name = |arithmetic: &Arithmetic| MNEMONICS[*arithmetic as usize].1;
    let text = match &op.operation {
        Operation::Arithmetic(arithmetic, element) => {
            return format!("{}.{element}", name(arithmetic)).into();
        }
        Operation::IndexArithmetic(arithmetic, mask) => {
            return format!("{}.i32 b{mask:05b}", name(arithmetic)).into();
        }
        Operation::Logic(arithmetic) => return format!("{}.b", name(arithmetic)).into(),
        Operation::Compare(compare, element) => {
            return format!("cmp_{}.{element}", compare.suffix()).into();
        }
        Operation::Move(Some(element)) => return format!("mov.{element}").into(),
        Operation::ReadDimension(dimension) => return format!("mov_irf_dim {dimension}").into(),
        Operation::Instruction(head) => head,
        Operation::UpperProduct => "mul.u32 upper32",
        Operation::Not => "not.b",
        Operation::Move(None) => "mov",
        Operation::MoveIndex => "mov b11111",
        Operation::SetDimensions(_) => "set_indx",
        Operation::LoadLocal { is_vector: true } => "ld_l_v",
        Operation::LoadLocal { is_vector: false } => "ld_l",
        Operation::StoreLocal { is_vector: true } => "st_l_v",
        Operation::StoreLocal { is_vector: false } => "st_l",
        Operation::GenerateAddress => "gen_addr",
        Operation::LoadGlobal => "ld_g",
        Operation::StoreGlobal => "st_g",
        Operation::Control if matches!(op.kind, Kind::Jump(_)) => "jmpr",
        Operation::Control if matches!(op.kind, Kind::Loop { .. }) => "loop",
        Operation::Control | Operation::Cast(_) => "",
    };
    text.into()
}

pub(crate) fn mnemonic(head: &str) -> &str {
    head.split([' ', '.']).next().unwrap_or_default()
}

/// The head of the CONVERT that fills or reads every lane of the narrower type.
pub(crate) fn convert_all_lanes(from: ElementType, to: ElementType, rounding: Rounding) -> String {
    let target = DataType::from(to).long_name();
    format!("convert.{from} all_lanes target_type={target} {}", rounding.switch())
}

pub(crate) fn is_mmio(op: &Op) -> bool {
    matches!(&op.operation, Operation::Instruction(head) if head.contains(" mmio"))
}

pub(crate) fn is_lookup(op: &Op) -> bool {
    matches!(&op.operation, Operation::Instruction(head) if head.starts_with("lookup"))
}

/// Gives an instruction from a table the typed operation that selects it, if there is one, so that
/// the passes understand `s_i32_add(a, b)` as they do `a + b`.
pub(crate) fn recognise(mut op: Op) -> Op {
    let Operation::Instruction(head) = op.operation.clone() else { return op };
    let (name, switches) = head.split_once(' ').unwrap_or((&head, ""));
    let (mnemonic, element) = name.split_once('.').unwrap_or((name, ""));
    let element: Option<ElementType> = element.parse().ok();
    let arithmetic =
        MNEMONICS.iter().find_map(|&(arithmetic, name)| (name == mnemonic).then_some(arithmetic));
    let mask = |text: &str| u8::from_str_radix(text.strip_prefix('b')?, 2).ok();
    op.operation = match (arithmetic, element, switches) {
        (Some(arithmetic), Some(element), "") => Operation::Arithmetic(arithmetic, element),
        (Some(arithmetic), Some(ElementType::I32), _) => match mask(switches) {
            Some(mask) => Operation::IndexArithmetic(arithmetic, mask),
            None => return op,
        },
        (None, Some(_), "") if mnemonic == "mov" => Operation::Move(element),
        (None, None, "") if mnemonic == "gen_addr" => Operation::GenerateAddress,
        (None, None, "") if mnemonic == "set_indx" => {
            let [_, Arg::Word(word), _] = op.args.as_slice() else { return op };
            let Some(mask) = mask(word) else { return op };
            op.args.remove(1);
            Operation::SetDimensions(mask)
        }
        _ => return op,
    };
    op
}

/// The width at which an op spreads a scalar operand over its lanes.
pub(crate) fn element_bits(op: &Op) -> Option<u32> {
    let head = head(op);
    let (_, name) = head.split(' ').next()?.split_once('.')?;
    DataType::parse(name).map(|ty| ty.bits())
}

/// The same op with its first two sources exchanged.
pub(crate) fn mirror(op: &Op) -> Option<Op> {
    let head = head(op);
    let mnemonic = mnemonic(&head);
    let operation = match mnemonic.split_once('_') {
        // The halves of a paired product do not commute one by one, nor does a zero point.
        None if head.contains(" x2") || head.contains("andn") || op.args.len() != 3 => {
            return None;
        }
        None if matches!(mnemonic, "add" | "mul" | "mac" | "and" | "or" | "xor") => {
            op.operation.clone()
        }
        Some(("cmp" | "sel", suffix)) => {
            let compare = Compare::ALL.into_iter().find(|compare| compare.suffix() == suffix)?;
            Operation::Instruction(head.replacen(suffix, compare.mirrored().suffix(), 1).into())
        }
        _ => return None,
    };
    let mut mirrored = Op { operation, ..op.clone() };
    mirrored.args.get_mut(1..3)?.swap(0, 1);
    Some(mirrored)
}
