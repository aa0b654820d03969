//! The ops that are read, and their names.

use crate::arith::hwarith::Operator;
use crate::ir::{Claim, Gravity, Op, SignalKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// `comb.add` and the like, of any number of operands.
    Variadic(Comb),
    Binary(Comb),
    Compare,
    Mux,
    Concat,
    Extract,
    Replicate,
    Parity,
    Reverse,
    TruthTable,

    Arith(Operator),
    ArithConstant,
    ArithCast,
    ArithCompare,

    Constant,
    AggregateConstant,
    Wire,
    Bitcast,
    ArrayCreate,
    ArrayConcat,
    ArrayGet,
    ArraySlice,
    ArrayInject,
    StructCreate,
    StructExtract,
    StructInject,
    StructExplode,
    Instance,
    Output,

    /// Each register has the operands `[input, clock, enable, reset, reset value, initial value]`,
    /// of which its op may leave out some: see [`Kind::slots`].
    CompReg,
    CompRegEnable,
    FirReg,
    ShiftReg,
    Initial,
    Yield,
    ToClock,
    FromClock,
    InvertClock,
    ClockMux,
    FirMemory,
    HighLevelMemory,
    /// Each port of a memory has `[memory, address, clock, enable, data, write mode, mask]`.
    FirRead,
    FirWrite,
    FirReadWrite,
    Read,
    Write,

    // The custom forms of the rest are in `formats`.
    /// A member of an enum, a parameter or a constant clock.
    Literal,
    /// `sv.constantX` or `sv.constantZ`.
    Unknown,
    EnumCompare,
    UnionCreate,
    UnionExtract,
    PartSelect,
    /// A gate of the `synth` dialect, each of whose inputs may be inverted.
    Inverting(Gate),
    FromImmutable,
    ClockGate,
    ClockDivider,
    Fifo,
    HasBeenReset,
    PlusArgument,

    Variable(SignalKind),
    /// A signal of another module, by its hierarchical path.
    Probe,
    Element,
    Part,
    Field,
    ReadVariable,
    Statement(Statement),
    Call(Call),
    Text(Text),
    Outside(Outside),
}

/// The operator of a `comb` op, in one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comb {
    Add,
    Mul,
    And,
    Or,
    Xor,
    Sub,
    UDiv,
    SDiv,
    URem,
    SRem,
    Shl,
    Shr,
    Sra,
}

impl From<Comb> for Op {
    fn from(operator: Comb) -> Op {
        match operator {
            Comb::Add => Op::Add,
            Comb::Mul => Op::Mul,
            Comb::And => Op::And,
            Comb::Or => Op::Or,
            Comb::Xor => Op::Xor,
            Comb::Sub => Op::Sub,
            Comb::UDiv => Op::UDiv,
            Comb::SDiv => Op::SDiv,
            Comb::URem => Op::URem,
            Comb::SRem => Op::SRem,
            Comb::Shl => Op::Shl,
            Comb::Shr => Op::Shr,
            Comb::Sra => Op::Sra,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gate {
    And,
    Xor,
    Majority,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Statement {
    Assign,
    Blocking,
    NonBlocking,
    ReadMemory,
    If,
    Case,
    For,
    /// With no events it is combinational.
    Always,
    AlwaysFf,
    Triggered,
    Initial,
}

/// A statement that makes no logic: a check, a system task, or text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Call {
    /// `[condition, arguments…]`.
    Immediate(Claim),
    /// `[clock, condition, arguments…]`.
    Concurrent(Claim),
    /// `[property, clock if it has an event, disable?]`.
    Property(Claim),
    /// `[property, enable?]`.
    Verif(Claim),
    /// `[property, clock, enable?]`.
    ClockedVerif(Claim),
    /// `[descriptor, arguments…]`.
    FileWrite,
    Write,
    /// `[format, stream?]`.
    Print,
    /// `[format, clock, condition, stream?]`.
    ClockedPrint,
    Report(Gravity),
    Finish,
    Pause,
    /// `$finish` if it has `success`, or else `$fatal`.
    End,
    /// Each of these three has `[clock, condition]`.
    ClockedEnd,
    ClockedFinish,
    ClockedPause,
    Verbatim,
    Macro,
    Define,
    Include,
}

/// A value that is Verilog text, and bits only if logic reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Text {
    Macro {
        is_pure: bool,
    },
    Verbatim {
        is_pure: bool,
    },
    System,
    Time,
    String,
    FormatLiteral,
    /// With the letter of its conversion.
    FormatValue(u8),
    FormatTime,
    FormatPath,
    FormatConcat,
    Stream {
        is_error: bool,
    },
    Temporal(Temporal),
}

/// The ops of `ltl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Temporal {
    And,
    Or,
    Intersect,
    Concat,
    Implication,
    Until,
    Not,
    Eventually,
    Weak,
    Strong,
    Clock,
    Disable,
    Delay,
    Past,
    Repeat,
    GotoRepeat,
    ScatteredRepeat,
    Constant,
}

/// An op that stands beside the modules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outside {
    Macro,
    Bind,
    Path,
    File,
    FileList,
    Fragment,
    Reference,
    Source,
    Text,
}

impl Statement {
    pub(super) fn is_assignment(self) -> bool {
        matches!(self, Statement::Assign | Statement::Blocking | Statement::NonBlocking)
    }

    pub(super) fn is_process(self) -> bool {
        matches!(
            self,
            Statement::Always | Statement::AlwaysFf | Statement::Triggered | Statement::Initial
        )
    }
}

/// The predicates of `comb.icmp` and of `hwarith.icmp`, at the numbers of the generic form.
pub(super) const COMB_PREDICATES: [&str; 14] = [
    "eq", "ne", "slt", "sle", "sgt", "sge", "ult", "ule", "ugt", "uge", "ceq", "cne", "weq", "wne",
];
pub(super) const ARITH_PREDICATES: [&str; 6] = ["eq", "ne", "lt", "ge", "le", "gt"];

impl Kind {
    pub(super) fn named(name: &str) -> Option<Kind> {
        Some(match name {
            "comb.add" => Kind::Variadic(Comb::Add),
            "comb.mul" => Kind::Variadic(Comb::Mul),
            "comb.and" => Kind::Variadic(Comb::And),
            "comb.or" => Kind::Variadic(Comb::Or),
            "comb.xor" => Kind::Variadic(Comb::Xor),
            "comb.sub" => Kind::Binary(Comb::Sub),
            "comb.divu" => Kind::Binary(Comb::UDiv),
            "comb.divs" => Kind::Binary(Comb::SDiv),
            "comb.modu" => Kind::Binary(Comb::URem),
            "comb.mods" => Kind::Binary(Comb::SRem),
            "comb.shl" => Kind::Binary(Comb::Shl),
            "comb.shru" => Kind::Binary(Comb::Shr),
            "comb.shrs" => Kind::Binary(Comb::Sra),
            "comb.icmp" => Kind::Compare,
            "comb.mux" => Kind::Mux,
            "comb.concat" => Kind::Concat,
            "comb.extract" => Kind::Extract,
            "comb.replicate" => Kind::Replicate,
            "comb.parity" => Kind::Parity,
            "comb.reverse" => Kind::Reverse,
            "comb.truth_table" => Kind::TruthTable,
            "hwarith.add" => Kind::Arith(Operator::Add),
            "hwarith.sub" => Kind::Arith(Operator::Sub),
            "hwarith.mul" => Kind::Arith(Operator::Mul),
            "hwarith.div" => Kind::Arith(Operator::Div),
            "hwarith.constant" => Kind::ArithConstant,
            "hwarith.cast" => Kind::ArithCast,
            "hwarith.icmp" => Kind::ArithCompare,
            "hw.constant" => Kind::Constant,
            "hw.aggregate_constant" => Kind::AggregateConstant,
            "hw.wire" => Kind::Wire,
            "hw.bitcast" => Kind::Bitcast,
            "hw.array_create" => Kind::ArrayCreate,
            "hw.array_concat" => Kind::ArrayConcat,
            "hw.array_get" => Kind::ArrayGet,
            "hw.array_slice" => Kind::ArraySlice,
            "hw.array_inject" => Kind::ArrayInject,
            "hw.struct_create" => Kind::StructCreate,
            "hw.struct_extract" => Kind::StructExtract,
            "hw.struct_inject" => Kind::StructInject,
            "hw.struct_explode" => Kind::StructExplode,
            "hw.instance" => Kind::Instance,
            "hw.output" => Kind::Output,
            "seq.compreg" => Kind::CompReg,
            "seq.compreg.ce" => Kind::CompRegEnable,
            "seq.firreg" => Kind::FirReg,
            "seq.shiftreg" => Kind::ShiftReg,
            "seq.initial" => Kind::Initial,
            "seq.yield" => Kind::Yield,
            "seq.to_clock" => Kind::ToClock,
            "seq.from_clock" => Kind::FromClock,
            "seq.clock_inv" => Kind::InvertClock,
            "seq.clock_mux" => Kind::ClockMux,
            "seq.firmem" => Kind::FirMemory,
            "seq.hlmem" => Kind::HighLevelMemory,
            "seq.firmem.read_port" => Kind::FirRead,
            "seq.firmem.write_port" => Kind::FirWrite,
            "seq.firmem.read_write_port" => Kind::FirReadWrite,
            "seq.read" => Kind::Read,
            "seq.write" => Kind::Write,
            _ => return None,
        })
    }

    /// Whether it gives a variable or a part of one.
    pub(super) fn is_reference(self) -> bool {
        matches!(self, Kind::Variable(_) | Kind::Probe | Kind::Element | Kind::Part | Kind::Field)
    }

    pub(super) fn is_register(self) -> bool {
        matches!(self, Kind::CompReg | Kind::CompRegEnable | Kind::FirReg | Kind::ShiftReg)
    }

    pub(super) fn is_memory_port(self) -> bool {
        matches!(
            self,
            Kind::FirRead | Kind::FirWrite | Kind::FirReadWrite | Kind::Read | Kind::Write
        )
    }

    /// For a register or a memory port: the slots that its operands may fill, in the order of the
    /// generic form, and as a mask those that they must.
    pub(super) fn slots(self) -> (&'static [u8], u8) {
        match self {
            Kind::CompReg => (&[0, 1, 3, 4, 5], 0b11),
            Kind::FirReg => (&[0, 1, 3, 4], 0b11),
            Kind::CompRegEnable | Kind::ShiftReg => (&[0, 1, 2, 3, 4, 5], 0b111),
            Kind::FirRead => (&[0, 1, 2, 3], 0b111),
            Kind::FirWrite => (&[0, 1, 2, 3, 4, 6], 0b1_0111),
            Kind::FirReadWrite => (&[0, 1, 2, 3, 4, 5, 6], 0b11_0111),
            Kind::Read => (&[0, 1, 3], 0b11),
            Kind::Write => (&[0, 1, 4, 3], 0b1_1011),
            _ => (&[], 0),
        }
    }
}
