//! The ops whose custom form a format describes: most of `sv`, `sim`, `verif`, `ltl` and `emit`.
//!
//! A format is words with spaces between them. Attributes have their names of the generic form.
//!
//! | Word | Reads |
//! | --- | --- |
//! | `%`, `%*` | an operand; any number of them |
//! | `s:x`, `n:x`, `w:x`, `a:x` | a string, a count, a keyword or any attribute, as `x` |
//! | `e:x=p/q` | one of the keywords, as its place among them; `E:x` is `e:x=posedge/negedge/edge` |
//! | `+x` | nothing, and sets the flag `x` |
//! | `{ … }` | the words inside, if the first of them is next |
//! | `D`, `N`, `R` | a dictionary if there is one; a symbol and a name if there are any; a region |
//! | `T`, `F`, `t` | `:` and types; `:` and a function type; one type |
//! | `!` | what the op's own code reads |
//! | anything else | itself |

use super::kind::{Call, Gate, Kind, Outside, Statement, Temporal, Text};
use crate::ir::{Claim, Gravity, SignalKind};

const MESSAGE: &str = "{ s:message { ( %* ) T } } D";
const IMMEDIATE: &str = "% , w:defer { label s:label } { message s:message { ( %* ) T } } D";
const CONCURRENT: &str = "E:event % , % { label s:label } { message s:message { ( %* ) T } } D";
const PROPERTY: &str = "% { on E:event % } { disable_iff % } { label s:label } D T";
const VERIF: &str = "% { if % } { label s:label } D T";
const CLOCKED_VERIF: &str = "% { if % } { disable % +is_disable } , E:edge % { label s:label } D T";
const NUMBER: &str = "% { , isUpper w:upper } { isLeftAligned a:isLeftAligned } \
    { paddingChar n:paddingChar } { specifierWidth n:specifierWidth } { signed +isSigned } D T";
const PART: &str = "% [ % { decrement +decrement } : n:width ] D T";
const VERBATIM_VALUE: &str = "s:format_string { ( %* ) } F D";
const MACRO_VALUE: &str = "a:macroName ( %* ) D F";

/// The kind and the format of an op.
pub(super) fn find_format(name: &str) -> Option<(Kind, &'static str)> {
    let (dialect, op) = name.split_once('.')?;
    match dialect {
        "sv" => sv_value(op).or_else(|| sv_statement(op)),
        "sim" => sim(op),
        "verif" => verif(op),
        "ltl" => ltl(op),
        _ => other(name),
    }
}

fn sv_value(op: &str) -> Option<(Kind, &'static str)> {
    Some(match op {
        "wire" => (Kind::Variable(SignalKind::Net), "N D T"),
        "logic" => (Kind::Variable(SignalKind::Variable), "N D T"),
        "reg" => (Kind::Variable(SignalKind::Variable), "{ init % } N D T"),
        "xmr" => (Kind::Probe, "{ isRooted +isRooted } ! D T"),
        "xmr.ref" => (Kind::Probe, "a:ref { s:verbatimSuffix } D T"),
        "read_inout" => (Kind::ReadVariable, "% D T"),
        "array_index_inout" => (Kind::Element, "% [ % ] D T"),
        "indexed_part_select_inout" => (Kind::Part, PART),
        "struct_field_inout" => (Kind::Field, "% [ s:field ] D T"),
        "indexed_part_select" => (Kind::PartSelect, PART),
        "constantX" | "constantZ" => (Kind::Unknown, "D T"),
        "localparam" => (Kind::Literal, "N D T"),
        "system.sampled" => (Kind::Wire, "% D T"),
        "unpacked_array_create" => (Kind::ArrayCreate, "%* D F"),
        "system" => (Kind::Text(Text::System), "s:fnName ( %* ) D F"),
        "system.time" | "system.stime" => (Kind::Text(Text::Time), "D T"),
        "constantStr" => (Kind::Text(Text::String), "s:str D"),
        "verbatim.expr" => (Kind::Text(Text::Verbatim { is_pure: true }), VERBATIM_VALUE),
        "verbatim.expr.se" => (Kind::Text(Text::Verbatim { is_pure: false }), VERBATIM_VALUE),
        "macro.ref.expr" => (Kind::Text(Text::Macro { is_pure: true }), MACRO_VALUE),
        "macro.ref.expr.se" => (Kind::Text(Text::Macro { is_pure: false }), MACRO_VALUE),
        _ => return None,
    })
}

fn sv_statement(op: &str) -> Option<(Kind, &'static str)> {
    let statement = |statement, format| Some((Kind::Statement(statement), format));
    let call = |call, format| Some((Kind::Call(call), format));
    let outside = |item, format| Some((Kind::Outside(item), format));
    match op.strip_suffix(".procedural").unwrap_or(op) {
        "assign" => statement(Statement::Assign, "% , % D T"),
        "bpassign" => statement(Statement::Blocking, "% , % D T"),
        "passign" => statement(Statement::NonBlocking, "% , % D T"),
        "always" => statement(Statement::Always, "! R D"),
        "alwayscomb" => statement(Statement::Always, "R D"),
        "alwaysff" => statement(
            Statement::AlwaysFf,
            "( E:clockEdge % ) R { ( e:resetStyle=noreset/syncreset/asyncreset : E:resetEdge % ) R } D",
        ),
        "initial" => statement(Statement::Initial, "R D"),
        "if" => statement(Statement::If, "% R { else R } D"),
        "case" => statement(Statement::Case, "! D"),
        "casez" => statement(Statement::Case, "+has_wild_x ! D"),
        "for" => statement(Statement::For, "! D"),
        "readmem" => {
            statement(Statement::ReadMemory, "% , s:filename , e:base=MemBaseBin/MemBaseHex D T")
        }
        "fwrite" => call(Call::FileWrite, "% , s:format_string D { ( %* ) T }"),
        "write" => call(Call::Write, "s:format_string D { ( %* ) T }"),
        "info" => call(Call::Report(Gravity::Info), MESSAGE),
        "warning" => call(Call::Report(Gravity::Warning), MESSAGE),
        "error" => call(Call::Report(Gravity::Error), MESSAGE),
        "fatal" => call(Call::Report(Gravity::Fatal), "n:verbosity { , s:message { ( %* ) T } } D"),
        "finish" => call(Call::Finish, "n:verbosity D"),
        "exit" => call(Call::Finish, "D"),
        "stop" => call(Call::Pause, "n:verbosity D"),
        "verbatim" => call(Call::Verbatim, "s:format_string { ( %* ) T } D"),
        "macro.ref" => call(Call::Macro, "a:macroName { ( %* ) T } D"),
        "macro.def" => call(Call::Define, "a:macroName s:format_string { ( a:symbols ) } D"),
        "include" => call(Call::Include, "e:style=local/system s:target D"),
        "macro.decl" => {
            outside(Outside::Macro, "a:sym_name { [ s:verilogName ] } { ( a:args ) } D")
        }
        "bind" => outside(Outside::Bind, "{ < } a:instance { > } D"),
        "verbatim.source" => outside(Outside::Source, "{ private } a:sym_name ! { attributes } D"),
        _ => {
            let (claim, form) = split_claim(op)?;
            match form {
                "" => call(Call::Immediate(claim), IMMEDIATE),
                ".concurrent" => call(Call::Concurrent(claim), CONCURRENT),
                "_property" => call(Call::Property(claim), PROPERTY),
                _ => None,
            }
        }
    }
}

/// The claim that a name starts with, and the rest of the name.
fn split_claim(op: &str) -> Option<(Claim, &str)> {
    let mut claims = [Claim::Assert, Claim::Assume, Claim::Cover].into_iter();
    claims.find_map(|claim| Some((claim, op.strip_prefix(claim.keyword())?)))
}

fn sim(op: &str) -> Option<(Kind, &'static str)> {
    let number = |letter| (Kind::Text(Text::FormatValue(letter)), NUMBER);
    Some(match op {
        "fmt.literal" | "fmt.lit" => (Kind::Text(Text::FormatLiteral), "s:literal D"),
        "fmt.dec" => number(b'd'),
        "fmt.hex" => number(b'h'),
        "fmt.oct" => number(b'o'),
        "fmt.bin" => number(b'b'),
        "fmt.char" => number(b'c'),
        "fmt.current_time" => (Kind::Text(Text::FormatTime), "D"),
        "fmt.hier_path" => (Kind::Text(Text::FormatPath), "{ escaped } D"),
        "fmt.concat" => (Kind::Text(Text::FormatConcat), "( %* ) D"),
        "stdout_stream" => (Kind::Text(Text::Stream { is_error: false }), "D"),
        "stderr_stream" => (Kind::Text(Text::Stream { is_error: true }), "D"),
        "print" => (Kind::Call(Call::ClockedPrint), "% on % if % { to % } D"),
        "proc.print" => (Kind::Call(Call::Print), "% { to % } D"),
        "clocked_terminate" => {
            (Kind::Call(Call::ClockedEnd), "% , % , e:success=failure/success , w:verbosity D")
        }
        "finish" => (Kind::Call(Call::ClockedFinish), "% , % D"),
        "fatal" => (Kind::Call(Call::ClockedEnd), "% , % D"),
        "clocked_pause" => (Kind::Call(Call::ClockedPause), "% , % , w:verbosity D"),
        "terminate" => (Kind::Call(Call::End), "e:success=failure/success , w:verbosity D"),
        "pause" => (Kind::Call(Call::Pause), "w:verbosity D"),
        "triggered" => (Kind::Statement(Statement::Triggered), "% { if % } R D"),
        "plusargs.test" | "plusargs.value" => (Kind::PlusArgument, "s:formatString D { T }"),
        _ => return None,
    })
}

fn verif(op: &str) -> Option<(Kind, &'static str)> {
    if op == "has_been_reset" {
        return Some((Kind::HasBeenReset, "% , e:async=sync/async % D"));
    }
    let unclocked = op.strip_prefix("clocked_");
    match split_claim(unclocked.unwrap_or(op))? {
        (claim, "") if unclocked.is_some() => {
            Some((Kind::Call(Call::ClockedVerif(claim)), CLOCKED_VERIF))
        }
        (claim, "") => Some((Kind::Call(Call::Verif(claim)), VERIF)),
        _ => None,
    }
}

fn ltl(op: &str) -> Option<(Kind, &'static str)> {
    let (list, repeat) = ("%* D T", "% , n:base { , n:more } D T");
    let (temporal, format) = match op {
        "sampled" => return Some((Kind::Wire, "% D T")),
        "and" => (Temporal::And, list),
        "or" => (Temporal::Or, list),
        "intersect" => (Temporal::Intersect, list),
        "concat" => (Temporal::Concat, list),
        "implication" => (Temporal::Implication, list),
        "until" => (Temporal::Until, list),
        "not" => (Temporal::Not, list),
        "eventually" => (Temporal::Eventually, list),
        "weak" => (Temporal::Weak, list),
        "strong" => (Temporal::Strong, list),
        "clock" | "clocked_atom" => (Temporal::Clock, "% , E:edge % D T"),
        "disable" => (Temporal::Disable, "% if % D T"),
        "delay" => (Temporal::Delay, "% , n:delay { , n:length } D T"),
        "clocked_delay" => (Temporal::Delay, "% , E:edge % , n:delay { , n:length } D T"),
        "past" => (Temporal::Past, "% , n:delay { clk % } D T"),
        "repeat" => (Temporal::Repeat, repeat),
        "goto_repeat" => (Temporal::GotoRepeat, repeat),
        "non_consecutive_repeat" => (Temporal::ScatteredRepeat, repeat),
        "boolean_constant" => (Temporal::Constant, "a:value D"),
        _ => return None,
    };
    Some((Kind::Text(Text::Temporal(temporal)), format))
}

fn other(name: &str) -> Option<(Kind, &'static str)> {
    Some(match name {
        "hw.enum.constant" => (Kind::Literal, "w:field D T"),
        "hw.enum.cmp" => (Kind::EnumCompare, "% , % D T"),
        "hw.union_create" => (Kind::UnionCreate, "s:field , % D T"),
        "hw.union_extract" => (Kind::UnionExtract, "% [ s:field ] D T"),
        "hw.param.value" => (Kind::Literal, "t = a:value D"),
        "hw.hierpath" => (Kind::Outside(Outside::Path), "{ private } a:sym_name a:namepath D"),
        "seq.const_clock" => (Kind::Literal, "e:value=low/high D"),
        "seq.from_immutable" => (Kind::FromImmutable, "% D F"),
        "seq.clock_gate" => (Kind::ClockGate, "%* N D"),
        "seq.clock_div" => (Kind::ClockDivider, "% by n:pow2 D"),
        "seq.fifo" => (
            Kind::Fifo,
            "depth n:depth { rd_latency n:rdLatency } { almost_full n:almostFullThreshold } \
             { almost_empty n:almostEmptyThreshold } in % rdEn % wrEn % clk % rst % D T",
        ),
        "synth.aig.and_inv" | "aig.and_inv" => (Kind::Inverting(Gate::And), "! D T"),
        "synth.xor_inv" => (Kind::Inverting(Gate::Xor), "! D T"),
        "synth.majority" | "synth.mig.maj_inv" => (Kind::Inverting(Gate::Majority), "! D T"),
        "emit.file" => (Kind::Outside(Outside::File), "s:file_name { sym a:sym_name } R D"),
        "emit.fragment" => (Kind::Outside(Outside::Fragment), "a:sym_name R D"),
        "emit.verbatim" => (Kind::Outside(Outside::Text), "s:text D"),
        "emit.ref" => (Kind::Outside(Outside::Reference), "a:target D"),
        "emit.file_list" => {
            (Kind::Outside(Outside::FileList), "s:file_name , a:files { sym a:sym_name } D")
        }
        _ => return None,
    })
}

/// Ops that hold other ops and are no more than that.
pub(super) fn is_transparent(name: &str) -> bool {
    matches!(name, "sv.ifdef" | "sv.ifdef.procedural" | "sv.ordered")
}

/// What generators put beside the hardware for their own tools. None of it is logic, and every
/// type that a declaration names is spelled out where it is used.
pub(super) fn is_skipped(name: &str) -> bool {
    let families = ["dbg.", "om.", "esi.manifest."];
    let ops = [
        "hw.type_scope",
        "hw.typedecl",
        "hw.generator.schema",
        "sv.package",
        "sv.reserve_names",
        "sv.fflush",
        "sim.flush",
    ];
    families.iter().any(|family| name.starts_with(family)) || ops.contains(&name)
}

/// The name of an op that changes no value of the design, and that the output has no form for.
pub(super) fn find_droppable_name(name: &str) -> Option<&'static str> {
    let ops = [
        "sv.fclose",
        "sv.macro.error",
        "sv.func.dpi.import",
        "verif.formal",
        "verif.simulation",
        "verif.print",
        "verif.format_verilog_string",
    ];
    ops.into_iter().find(|&op| op == name)
}
