//! Attributes. Each is recorded, known to change nothing here, warned of, or refused.

use super::Parser;
use super::specifiers::Specifier;
use crate::c::syntax::{Attributes, Expr, TypeOrExpr};
use crate::source::{Diagnostic, Error, Result};

/// Attributes about diagnostics, linking or the speed of software.
const HARMLESS: &str = "always_inline noinline flatten gnu_inline artificial unused used \
    maybe_unused nodiscard warn_unused_result deprecated fallthrough likely unlikely noreturn \
    nothrow leaf const pure hot cold malloc nonnull returns_nonnull format format_arg sentinel \
    alloc_size alloc_align assume_aligned access may_alias nonstring section visibility weak \
    externally_visible optimize optnone target no_sanitize no_instrument_function noclone noipa \
    nodebug annotate cdecl stdcall fastcall dllexport dllimport reqd_work_group_size \
    work_group_size_hint opencl_unroll_hint xcl_pipeline_loop xcl_array_partition";
/// Attributes that would change a type, a layout or what runs.
const REFUSED: &str = "mode vector_size ext_vector_type neon_vector_type matrix_type bitwidth \
    cleanup constructor destructor init_priority alias weakref ifunc naked scalar_storage_order \
    ms_struct transparent_union no_unique_address overloadable enable_if address_space copy";

/// What `aligned` asks for if it has no argument, as on x86-64.
const DEFAULT_ALIGNMENT: &str = "16";

impl Parser<'_> {
    /// Reads any attributes.
    pub(super) fn parse_attributes(&mut self, found: &mut Attributes) -> Result<()> {
        loop {
            if self.at("[") && self.ahead(1).is("[") {
                self.in_brackets("[", "]", |parser| {
                    parser.parse_list("[", "]", |parser| parser.parse_attribute(found))
                })?;
            } else if self.eat("alignas") || self.eat("_Alignas") {
                let alignment = self
                    .in_brackets("(", ")", |parser| parser.parse_type_or(Self::parse_assignment))?;
                found.alignments.push(alignment);
            } else if self.specifier_keyword(&self.peek().text) == Some(Specifier::Attribute) {
                self.advance();
                self.in_brackets("(", ")", |parser| {
                    parser.parse_list("(", ")", |parser| parser.parse_attribute(found))
                })?;
            } else {
                return Ok(());
            }
        }
    }

    fn parse_attribute(&mut self, found: &mut Attributes) -> Result<()> {
        if self.ahead(1).is("::") {
            self.next += 2;
        }
        if !self.peek().is_identifier() {
            return Err(self.expected("the name of an attribute"));
        }
        let name = self.advance();
        let word = name.text.trim_matches('_');
        let is_among = |list: &str| list.split_whitespace().any(|known| known == word);
        match word {
            "ap_int" => {
                let arguments = if self.at("(") {
                    self.parse_list("(", ")", Self::parse_assignment)?
                } else {
                    Vec::new()
                };
                let [width] = arguments[..] else {
                    return Err(Error::at(
                        self.span_since(name.span),
                        "__ap_int takes one argument, the width",
                    ));
                };
                if found.ap_int.replace(width).is_some() {
                    return Err(Error::at(name.span, "__ap_int is given twice"));
                }
            }
            "packed" => found.is_packed = true,
            "aligned" => {
                let alignment = if self.at("(") {
                    self.in_brackets("(", ")", Self::parse_assignment)?
                } else {
                    self.add(Expr::Number(DEFAULT_ALIGNMENT.into()), name.span)
                };
                found.alignments.push(TypeOrExpr::Expr(alignment));
            }
            "unavailable" => {
                let reason = self
                    .at("(")
                    .then(|| self.in_brackets("(", ")", Self::parse_strings))
                    .transpose()?;
                found.unavailable =
                    Some(String::from_utf8_lossy(&reason.unwrap_or_default()).into());
            }
            "hls_number" if name.is_library => found.is_hls_number = true,
            _ if is_among(REFUSED) => {
                self.is_fatal |= word == "constructor";
                return Err(Error::at(
                    name.span,
                    format!("the attribute `{}` is not supported", name.text),
                ));
            }
            _ => {
                if !is_among(HARMLESS) {
                    let message =
                        format!("the attribute `{}` is not known, and has no effect", name.text);
                    self.syntax.warnings.push(Diagnostic::warning(name.span, message));
                }
                if self.at("(") {
                    self.skip_brackets("(", ")")?;
                }
            }
        }
        Ok(())
    }

    /// Reads attributes in a place where `__ap_int` may not stand.
    pub(super) fn parse_plain_attributes(&mut self, found: &mut Attributes) -> Result<()> {
        self.parse_attributes(found)?;
        found.ap_int.map_or(Ok(()), |width| Err(self.syntax.misplaced_ap_int(width)))
    }
}
