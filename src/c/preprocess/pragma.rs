//! Pragmas. Each is obeyed, known to change nothing here, warned of, or refused.

use std::rc::Rc;

use itertools::Itertools;
use num_traits::{ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::macros::Macro;
use super::{Preprocessor, spell};
use crate::c::lex::{Token, TokenKind, lex};
use crate::c::literal::unquote;
use crate::source::{Diagnostic, Error, Result, Span};

/// Pragmas about diagnostics, object files or the speed of software.
const HARMLESS: &str = "GCC clang omp acc message warning region endregion mark comment weak \
    ivdep vector simd optimize inline noinline intrinsic function loop_taken loop_coalesce \
    diag_suppress diag_default hls_unroll hls_pipeline_init_interval hls_waive hls_map_to_operator";
/// Pragmas that would change a layout, a rounding or the function that a name stands for.
const REFUSED: &str = "scalar_storage_order ms_struct options align redefine_extname \
    float_control enum bitfields startup";
/// `#pragma HLS` directives that an unrolled, inlined design meets already.
const MET_BY_UNROLLING: &str = "pipeline unroll inline array_partition array_reshape \
    loop_tripcount loop_flatten loop_merge dependence expression_balance function_instantiate \
    aggregate data_pack stable top";
/// `#pragma HLS INTERFACE` modes that are plain wires.
const WIRE_INTERFACES: [&str; 3] = ["ap_none", "ap_stable", "ap_ctrl_none"];

/// A pragma that a dialect reads itself.
pub(crate) struct ClaimedPragma {
    /// The tokens after `#pragma`.
    pub words: Vec<String>,
    pub span: Span,
}

/// What pragmas have set so far.
#[derive(Default)]
pub(super) struct Pragmas {
    claimed: Vec<&'static str>,
    /// For each name, what `push_macro` saved; `None` where it was not defined.
    saved_macros: FxHashMap<Rc<str>, Vec<Option<Rc<Macro>>>>,
    packing: u8,
    saved_packings: Vec<u8>,
    marks_top: bool,
}

impl Pragmas {
    /// Records on a token what the parser must know of the pragmas before it.
    pub(super) fn stamp(&mut self, token: &mut Token) {
        token.packing = self.packing;
        token.marks_top = std::mem::take(&mut self.marks_top);
    }
}

fn is_among(list: &str, word: &str) -> bool {
    list.split_whitespace().contains(&word)
}

impl Preprocessor<'_> {
    /// Collects the pragmas that start with this word in `claimed_pragmas`.
    pub fn claim_pragma(&mut self, first_word: &'static str) {
        self.pragmas.claimed.push(first_word);
    }

    /// Obeys `_Pragma("…")`, whose name has been read.
    pub(super) fn obey_pragma_operator(&mut self, name: &Token) -> Result<Option<Token>> {
        let operand = self.read_parenthesised(name)?;
        let operand = self.read_alone(operand, name.span, Self::next_expanded)?;
        let text = match operand.as_slice() {
            [string] if string.kind == TokenKind::String => unquote(&string.text).ok(),
            _ => None,
        };
        let text = text.ok_or_else(|| Error::at(name.span, "`_Pragma` takes one string"))?;
        let tokens = lex(&String::from_utf8_lossy(&text), |_| name.span, |_| {})?;
        self.obey_pragma(&tokens, name.span)
    }

    /// Obeys a pragma, which may leave a token for the parser.
    pub(super) fn obey_pragma(&mut self, tokens: &[Token], span: Span) -> Result<Option<Token>> {
        let words = tokens.iter().map(|token| &*token.text).collect_vec();
        let refusal = || Error::at(span, format!("`#pragma {}` is not supported", spell(tokens)));
        match words[..] {
            [] => {}
            [first, ..] if self.pragmas.claimed.contains(&first) => {
                let words = words.into_iter().map(str::to_owned).collect();
                self.claimed_pragmas.push(ClaimedPragma { words, span });
            }
            ["once"] => {
                self.included_once.extend(self.files.last().and_then(|open| open.header.clone()))
            }
            ["nounroll"] => return Ok(Some(Token::new(TokenKind::Unroll, "1", span))),
            ["unroll" | "loop_unroll", ..] => return Ok(self.unroll_hint(&tokens[1..], span)),
            ["pack", "(", .., ")"] => self.set_packing(&tokens[2..tokens.len() - 1], span)?,
            [verb @ ("push_macro" | "pop_macro"), "(", name, ")"]
                if tokens[2].kind == TokenKind::String =>
            {
                self.save_or_restore_macro(name.trim_matches('"').into(), verb == "push_macro");
            }
            ["hls_top"] | ["hls_design" | "design", "top"] => self.pragmas.marks_top = true,
            ["HLS" | "hls" | "AP", ..] => self.read_hls_directive(&words[1..], span),
            // No sum is fused with a product, and fixed point has its full precision, either way.
            ["STDC", "FP_CONTRACT" | "FX_FULL_PRECISION" | "CX_LIMITED_RANGE", _]
            | ["STDC", _, "DEFAULT" | "OFF"] => {}
            ["GCC", "error", ..] => return Err(Error::at(span, spell(&tokens[2..]))),
            ["clang", "attribute", ..] | ["STDC" | "pack" | "push_macro" | "pop_macro", ..] => {
                return Err(refusal());
            }
            [first, ..] if is_among(REFUSED, first) => return Err(refusal()),
            [first, ..] if is_among(HARMLESS, first) || first == "OPENCL" => {}
            [first, ..] => {
                let message = format!("`#pragma {first}` is not known, and has no effect");
                self.warnings.push(Diagnostic::warning(span, message));
            }
        }
        Ok(None)
    }

    fn unroll_hint(&mut self, operands: &[Token], span: Span) -> Option<Token> {
        // Words such as `pipelined` may follow a count in parentheses.
        let is_enclosed = operands.first().is_some_and(|open| open.is("("));
        let close = operands.iter().rposition(|token| is_enclosed && token.is(")"));
        let count = match close.map_or(operands, |close| &operands[..=close]) {
            [] => u32::MAX.into(),
            // Only a hint, so a count that the preprocessor cannot work out is dropped.
            count => self.evaluate(count, span).ok().filter(|count| !count.is_zero())?,
        };
        Some(Token::new(TokenKind::Unroll, &count.to_string(), span))
    }

    fn save_or_restore_macro(&mut self, name: Rc<str>, saves: bool) {
        let saved = self.pragmas.saved_macros.entry(Rc::clone(&name)).or_default();
        if saves {
            saved.push(self.macros.get(&name).cloned());
        } else if let Some(earlier) = saved.pop() {
            match earlier {
                Some(definition) => self.macros.insert(name, definition),
                None => self.macros.remove(&name),
            };
        }
    }

    /// Obeys `pack()`, `pack(N)`, `pack(push)`, `pack(push, N)` or `pack(pop)`.
    fn set_packing(&mut self, operands: &[Token], span: Span) -> Result<()> {
        let size = match operands {
            [] => {
                self.pragmas.packing = 0;
                return Ok(());
            }
            [pop] if pop.is("pop") => {
                let saved = self.pragmas.saved_packings.pop();
                self.pragmas.packing = saved.unwrap_or(self.pragmas.packing);
                return Ok(());
            }
            [push, rest @ ..] if push.is("push") => {
                self.pragmas.saved_packings.push(self.pragmas.packing);
                let [_comma, size @ ..] = rest else { return Ok(()) };
                size
            }
            size => size,
        };
        let is_single = size.len() == 1;
        let size = self.evaluate(size, span)?.to_u8();
        let size = size.filter(|size| is_single && size.is_power_of_two() && *size <= 16);
        self.pragmas.packing =
            size.ok_or_else(|| Error::at(span, "`#pragma pack` takes 1, 2, 4, 8 or 16"))?;
        Ok(())
    }

    fn read_hls_directive(&mut self, words: &[&str], span: Span) {
        let words = words.iter().map(|word| word.to_ascii_lowercase()).collect_vec();
        let Some(directive) = words.first() else { return };
        let has = |wanted: &str| words.iter().any(|word| word == wanted);
        let instead = match directive.as_str() {
            "inline" if has("off") => "every call is inlined",
            "unroll" if has("factor") || has("off") => "every loop is unrolled in full",
            met if is_among(MET_BY_UNROLLING, met) => return,
            "interface" if WIRE_INTERFACES.into_iter().any(has) => return,
            "interface" => "ports are plain wires; --valid and --ready add a handshake",
            "latency" => "--stages and --clock-period-ps set the latency",
            "reset" => "--reset resets all state",
            _ => "the design is unrolled in full, with its arrays in wires and registers",
        };
        let message = format!("`#pragma HLS {directive}` has no effect");
        self.warnings.push(Diagnostic::warning(span, message).with_note(instead));
    }
}
