//! Going on after a declaration that does not parse, since the design may never use it.

use std::rc::Rc;

use super::Parser;
use crate::c::syntax::{CONSTRUCTOR, CONVERSION, DESTRUCTOR};
use crate::c::tree::Refused;
use crate::source::{Error, Result};

impl Parser<'_> {
    /// Skips the declaration that starts here, and notes the names that it seems to declare. If
    /// it has no clear end, the error stands.
    pub(super) fn skip_refused(&mut self, error: Error) -> Result<Refused> {
        let mut refused = Refused { names: Vec::new(), is_function: false, error };
        let (mut in_initialiser, mut is_virtual) = (false, false);
        loop {
            let (mut length, mut is_last) = (Some(1), false);
            match &*self.peek().text {
                "" | "}" | ")" | "]" | "static_assert" | "_Static_assert" => length = None,
                ";" => is_last = true,
                "=" => in_initialiser = true,
                "," => in_initialiser = false,
                "virtual" => is_virtual = true,
                "(" => length = self.past_brackets(0, "(", ")"),
                "[" => length = self.past_brackets(0, "[", "]"),
                "{" => {
                    length = self.past_brackets(0, "{", "}");
                    let goes_on =
                        length.is_some_and(|end| matches!(&*self.ahead(end).text, "," | "{"));
                    is_last = refused.is_function && !goes_on;
                }
                "template" if self.ahead(1).is("<") => length = self.past_arguments(1),
                _ if in_initialiser || refused.is_function => {}
                _ => {
                    if let Some(name) = self.name_being_declared() {
                        refused.is_function =
                            self.ahead(1).is("(") || self.at("operator") || self.at("~");
                        refused.names.push(name);
                    }
                }
            }
            let Some(length) = length else { return Err(refused.error) };
            self.next += length;
            if is_last {
                // A virtual function changes its whole class.
                refused.is_function &= !is_virtual;
                return Ok(refused);
            }
        }
    }

    fn name_being_declared(&self) -> Option<Rc<str>> {
        let (name, after) = (&self.peek().text, self.ahead(1));
        let before = self.next.checked_sub(1).map_or("", |at| &self.tokens[at].text);
        if self.rules.cplusplus && self.at("operator") {
            return Some(match &*after.text {
                "(" => "operator()".into(),
                "[" => "operator[]".into(),
                _ if after.is_identifier() => CONVERSION.into(),
                symbol => format!("operator{symbol}").into(),
            });
        } else if self.at("~") {
            return Some(DESTRUCTOR.into());
        } else if self.classes.last() == Some(name) && after.is("(") {
            return Some(CONSTRUCTOR.into());
        }
        let is_tag = matches!(before, "struct" | "class" | "union");
        let is_type = self.names.get(name).is_some_and(|kinds| kinds.is_type);
        let is_declared = match &*after.text {
            "<" => is_tag || self.names.get(name).is_some_and(|kinds| kinds.is_value),
            "{" | ":" => is_tag || !is_type,
            "(" | "=" | ";" | "[" | "," | "__attribute__" => !is_type,
            _ => false,
        };
        (self.at_name() && is_declared).then(|| Rc::clone(name))
    }
}
