//! Values that are Verilog text: macros, system functions, formats and temporal properties.

use super::body::Lowering;
use super::verbatim::{Part, split_placeholders};
use crate::frontend::mlir::kind::{Comb, Kind, Temporal, Text};
use crate::frontend::mlir::syntax::{Operand, Operation};
use crate::ir::{self, Builder, Node, Notation, Piece, SignalKind};
use crate::limits::with_stack;
use crate::num::Bits;
use crate::source::{Error, Result};

/// The macros with which Chisel's users silence checks. Each is true unless they say otherwise.
pub(super) const SWITCHES: [&str; 3] = ["PRINTF_COND_", "STOP_COND_", "ASSERT_VERBOSE_COND_"];
/// The system functions whose value depends on their arguments alone.
const PURE_FUNCTIONS: [&str; 7] =
    ["isunknown", "countones", "countbits", "onehot", "onehot0", "clog2", "bits"];

/// A Verilog number such as `12` or `(32'h8000_0002)`.
fn verilog_number(text: &str, width: u32) -> Option<Bits> {
    let text = text.trim_matches(['(', ')', ' ']).replace('_', "").to_ascii_lowercase();
    let based = text.split_once('\'').map_or(text.as_str(), |(_, based)| based);
    let radix = [('h', 16), ('b', 2), ('o', 8), ('d', 10)]
        .into_iter()
        .find(|(letter, _)| text.contains('\'') && based.starts_with(*letter));
    let (digits, radix) = match radix {
        Some((_, radix)) => (&based[1..], radix),
        None if text.contains('\'') => return None,
        None => (based, 10),
    };
    Some(Bits::from_u64(width, u64::from_str_radix(digits, radix).ok()?))
}

/// The one macro that a value is.
pub(super) fn macro_of<'o>(operation: &'o Operation) -> Option<&'o str> {
    match operation.kind {
        _ if !operation.operands.is_empty() => None,
        Kind::Text(Text::Macro { .. }) => Some(operation.text("macroName")),
        Kind::Text(Text::Verbatim { .. }) => operation.text("format_string").strip_prefix('`'),
        _ => None,
    }
}

impl<'l, 'a> Lowering<'l, 'a> {
    pub(super) fn text_definition(&self, operand: Operand) -> Option<(Text, &'l Operation<'a>)> {
        let operation = self.module.definition(operand.value)?;
        if let Kind::Text(text) = operation.kind { Some((text, operation)) } else { None }
    }

    /// The bits of a value that is text, for logic to read.
    pub(super) fn text_as_bits(
        &mut self,
        operand: Operand,
        text: Text,
        operation: &'l Operation<'a>,
    ) -> Result<Node> {
        let (width, operands) = (self.types.width(operand.ty), self.module.operands(operation));
        if !self.types.is_data(operand.ty) {
            return Err(Error::at(operand.span, "this is not a hardware value"));
        }
        let definition = match macro_of(operation) {
            Some(name) if SWITCHES.contains(&name) => Some("1"),
            Some("PRINTF_FD_") => Some("32'h80000002"),
            name => name.and_then(|name| self.context.surroundings.definitions.get(name).copied()),
        };
        if let Some(value) = definition.and_then(|definition| verilog_number(definition, width)) {
            return Ok(self.builder.constant(value));
        }
        let function = operation.text("fnName");
        let is_pure = match (text, operands) {
            (Text::System, &[value]) if matches!(function, "signed" | "unsigned") => {
                let value = self.bits(value)?;
                return Ok(self.builder.resize(value, width, function == "signed"));
            }
            (Text::Temporal(Temporal::Past), &[value, clock])
                if width > 0 && value.ty == operand.ty =>
            {
                let (value, clock) = (self.bits(value)?, self.bits(clock)?);
                return self.delay_by_registers(
                    value,
                    clock,
                    operation.index("delay").unwrap_or(1).min(1 << 30) as u32,
                );
            }
            (Text::Macro { is_pure } | Text::Verbatim { is_pure }, _) => {
                is_pure || !operation.is_nested()
            }
            _ => text == Text::System && PURE_FUNCTIONS.contains(&function),
        };
        if !is_pure {
            return Err(Error::at(
                operation.span,
                "logic that reads this value of the simulator is not supported",
            )
            .with_note_at(operand.span, "it is read here"));
        }
        let (origin, mut pieces) = (self.builder.origin(), Vec::new());
        self.push_text(operand, &mut pieces)?;
        self.enter(operation);
        let signal = self.text_signal(width, SignalKind::Net);
        self.assign_text(signal, pieces, operation);
        self.builder.at_label(origin.0, origin.1);
        Ok(signal)
    }

    /// A signal that only text drives. It is the output of an instance, so no pass looks into it.
    pub(super) fn text_signal(&mut self, width: u32, kind: SignalKind) -> Node {
        let modules = &mut self.output.modules;
        let module = *self.output.text_modules.entry((width, kind)).or_insert_with(|| {
            let mut builder = Builder::new(&format!("verbatim_text_{width}"));
            let undriven = builder.zeros(width);
            builder.output("value", undriven);
            let annotations = ir::Annotations { stands_for_text: Some(kind), ..Default::default() };
            (builder.module.is_external, builder.module.annotations) = (true, annotations);
            modules.push(builder.into_module())
        });
        let instance = self.builder.instance("", module, &[width]);
        self.builder.module.instances[instance].outputs[0]
    }

    /// Appends the Verilog of any value.
    pub(super) fn push_text(&mut self, operand: Operand, pieces: &mut Vec<Piece>) -> Result<()> {
        let Some((text, operation)) = self.text_definition(operand) else {
            pieces.push(Piece::Value(self.bits(operand)?, Notation::Unsigned));
            return Ok(());
        };
        let count = operation.operands.len();
        let arguments =
            (0..count).map(|place| format!("{{{{{place}}}}}")).collect::<Vec<_>>().join(", ");
        let call = |name: String| if count == 0 { name } else { format!("{name}({arguments})") };
        let template = match text {
            Text::Verbatim { .. } => operation.text("format_string").to_owned(),
            Text::Macro { .. } => call(format!(
                "`{}",
                self.context.surroundings.macro_name(operation.text("macroName"))
            )),
            Text::System => call(format!("${}", operation.text("fnName"))),
            Text::Time => "$time".to_owned(),
            Text::String => {
                pieces.push(Piece::Text(format!("\"{}\"", operation.text("str").escape_default())));
                return Ok(());
            }
            Text::Temporal(temporal) => temporal_template(temporal, operation),
            _ => return Err(Error::at(operand.span, "a format or a stream can only be printed")),
        };
        self.descend(operand, |lowering| {
            if matches!(text, Text::Verbatim { .. }) {
                return lowering.fill_in(&template, operation).map(|filled| pieces.extend(filled));
            }
            for part in split_placeholders(&template) {
                match part {
                    Part::Text(text) => pieces.push(Piece::Text(text.to_owned())),
                    Part::Placeholder { place, .. } => {
                        let inner = lowering.module.operands(operation).get(place).copied();
                        inner
                            .into_iter()
                            .try_for_each(|inner| lowering.push_text(inner, pieces))?;
                    }
                }
            }
            Ok(())
        })
    }

    /// Goes one level into a value that is text. Such values can be shared, and can form a loop.
    pub(super) fn descend<T>(
        &mut self,
        operand: Operand,
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.text_depth += 1;
        self.limits.check_nesting(self.text_depth, operand.span)?;
        self.builder.charge(16);
        self.builder.check_size(self.limits)?;
        let result = with_stack(|| inside(self));
        self.text_depth -= 1;
        result
    }

    /// Appends what a `!sim.fstring` prints to a format and its arguments.
    pub(super) fn push_format(
        &mut self,
        operand: Operand,
        format: &mut String,
        arguments: &mut Vec<Piece>,
    ) -> Result<()> {
        let wrong = || Error::at(operand.span, "this is not a format");
        let (text, operation) = self.text_definition(operand).ok_or_else(wrong)?;
        let operands = self.module.operands(operation);
        match text {
            Text::FormatLiteral => format.push_str(&operation.text("literal").replace('%', "%%")),
            Text::FormatPath => format.push_str("%m"),
            Text::FormatTime => {
                format.push_str("%0t");
                arguments.push(Piece::Text("$time".to_owned()));
            }
            Text::FormatValue(letter) => {
                let width = operation.index("specifierWidth");
                let has_zeros = letter == b'd'
                    && width.is_some()
                    && operation.index("paddingChar") == Some(b'0'.into());
                let flag = if operation.is_set("isLeftAligned") {
                    "-"
                } else if has_zeros {
                    "0"
                } else {
                    ""
                };
                let width = width.map(|width| width.to_string()).unwrap_or_default();
                format.push_str(&format!("%{flag}{width}{}", char::from(letter)));
                let notation = if operation.is_set("isSigned") {
                    Notation::Signed
                } else {
                    Notation::Unsigned
                };
                arguments.push(Piece::Value(self.bits(operands[0])?, notation));
            }
            Text::FormatConcat => {
                return self.descend(operand, |lowering| {
                    operands
                        .iter()
                        .try_for_each(|&part| lowering.push_format(part, format, arguments))
                });
            }
            _ => return Err(wrong()),
        }
        Ok(())
    }

    /// The switches among the terms of a condition that is a conjunction.
    pub(super) fn switches_of(&self, condition: Operand) -> Vec<String> {
        const MOST_TERMS: usize = 32;
        let (mut pending, mut switches) = (vec![condition], Vec::new());
        for _ in 0..MOST_TERMS {
            let Some(term) = pending.pop() else { break };
            let Some(operation) = self.module.definition(term.value) else { continue };
            if operation.kind == Kind::Variadic(Comb::And) {
                pending.extend(self.module.operands(operation).iter().rev());
            }
            switches.extend(
                macro_of(operation).filter(|name| SWITCHES.contains(name)).map(str::to_owned),
            );
        }
        switches
    }
}

/// An `ltl` op as SystemVerilog, with a placeholder for each operand.
fn temporal_template(temporal: Temporal, operation: &Operation) -> String {
    let join = |operator: &str| {
        let operands = (0..operation.operands.len()).map(|place| format!("{{{{{place}}}}}"));
        format!("({})", operands.collect::<Vec<_>>().join(operator))
    };
    let range = |least: &str, more: &str| {
        let least = operation.index(least).unwrap_or(0);
        let most = operation.index(more).map(|more| least.saturating_add(more));
        format!("{least}:{}", most.map_or("$".to_owned(), |most| most.to_string()))
    };
    let edge = ["posedge", "negedge", "edge"][operation.index("edge").unwrap_or(0).min(2) as usize];
    let clock =
        if operation.operands.len() > 1 { format!("@({edge} {{{{1}}}}) ") } else { String::new() };
    match temporal {
        Temporal::And => join(" and "),
        Temporal::Or => join(" or "),
        Temporal::Intersect => join(" intersect "),
        Temporal::Concat => join(" ##0 "),
        Temporal::Implication => join(" |-> "),
        Temporal::Until => join(" until "),
        Temporal::Not => "(not {{0}})".to_owned(),
        Temporal::Eventually => "(s_eventually {{0}})".to_owned(),
        Temporal::Weak => "weak({{0}})".to_owned(),
        Temporal::Strong => "strong({{0}})".to_owned(),
        Temporal::Clock => format!("({clock}{{{{0}}}})"),
        Temporal::Disable => "disable iff ({{1}}) {{0}}".to_owned(),
        Temporal::Delay if operation.index("length") == Some(0) => {
            format!("({clock}##{} {{{{0}}}})", operation.index("delay").unwrap_or(0))
        }
        Temporal::Delay => format!("({clock}##[{}] {{{{0}}}})", range("delay", "length")),
        Temporal::Past => format!("$past({{{{0}}}}, {})", operation.index("delay").unwrap_or(1)),
        Temporal::Repeat => format!("({{{{0}}}}[*{}])", range("base", "more")),
        Temporal::GotoRepeat => format!("({{{{0}}}}[->{}])", range("base", "more")),
        Temporal::ScatteredRepeat => format!("({{{{0}}}}[={}])", range("base", "more")),
        Temporal::Constant => format!("1'b{}", u8::from(operation.is_set("value"))),
    }
}
