//! Defining and expanding macros.
//!
//! A macro's replacement goes on a stack of token lists, and the macro is disabled until that list
//! has been read. Its name, if met in that time, is marked and never expands.

use std::cell::Cell;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Preprocessor, spell};
use crate::c::lex::{Token, TokenKind, scan};
use crate::limits::with_stack;
use crate::source::{Diagnostic, Error, Result, Span};

pub(super) struct Macro {
    /// The position of each parameter; `None` if the macro takes no arguments.
    parameters: Option<FxHashMap<Rc<str>, usize>>,
    is_variadic: bool,
    is_library: bool,
    body: Vec<Token>,
    is_disabled: Cell<bool>,
}

pub(super) struct Expansion {
    tokens: std::vec::IntoIter<Token>,
    of: Option<Rc<Macro>>,
}

/// One use of a macro.
struct Invocation<'m> {
    definition: &'m Macro,
    span: Span,
    arguments: Vec<Vec<Token>>,
    /// Each argument with its own macros expanded, once that is needed.
    expanded: Vec<Option<Vec<Token>>>,
}

impl Macro {
    /// Moves the list in parentheses off the front of the body, and into `parameters`.
    fn take_parameters(&mut self, name: &Token) -> Result<()> {
        let invalid = || {
            let message =
                format!("the parameters of `{}` are not a list of distinct names", name.text);
            Error::at(name.span, message)
        };
        let close = self.body.iter().position(|token| token.is(")")).ok_or_else(invalid)?;
        let mut parameters = FxHashMap::default();
        for parameter in self.body[1..close].split(|token| token.is(",")).filter(|_| close > 1) {
            let text = match parameter {
                _ if self.is_variadic => return Err(invalid()),
                [dots] if dots.is("...") => "__VA_ARGS__".into(),
                [name] if name.is_identifier() => name.text.clone(),
                [name, dots] if name.is_identifier() && dots.is("...") => name.text.clone(),
                _ => return Err(invalid()),
            };
            self.is_variadic = parameter.last().is_some_and(|last| last.is("..."));
            if parameters.insert(text, parameters.len()).is_some() {
                return Err(invalid());
            }
        }
        self.parameters = Some(parameters);
        self.body.drain(..=close);
        Ok(())
    }

    fn parameter_position(&self, token: &Token) -> Option<usize> {
        self.parameters.as_ref()?.get(&token.text).copied()
    }
}

impl Preprocessor<'_> {
    pub(super) fn is_defined(&self, name: &str) -> bool {
        self.macros.contains_key(name)
            || matches!(name, "__LINE__" | "__FILE__" | "__COUNTER__" | "__has_include")
    }

    pub(super) fn define(&mut self, name: &Token, rest: &[Token]) -> Result<()> {
        let mut definition = Macro {
            parameters: None,
            is_variadic: false,
            is_library: false,
            body: rest.to_vec(),
            is_disabled: false.into(),
        };
        if rest.first().is_some_and(|open| open.is("(") && !open.after_space) {
            definition.take_parameters(name)?;
        }
        if let Some(paste) = [definition.body.first(), definition.body.last()]
            .into_iter()
            .flatten()
            .find(|end| end.is("##"))
        {
            return Err(Error::at(paste.span, "`##` needs a token on each side"));
        }
        // A built-in header gives way to the program's own macro, in either order.
        definition.is_library = self.is_in_library();
        if definition.is_library && self.macros.get(&name.text).is_some_and(|old| !old.is_library) {
            return Ok(());
        }
        if let Some(old) = self.macros.get(&name.text)
            && !old.is_library
            && (old.parameters != definition.parameters
                || spell(&old.body) != spell(&definition.body))
        {
            self.warnings.push(Diagnostic::warning(
                name.span,
                format!("the macro `{}` is redefined", name.text),
            ));
        }
        self.macros.insert(name.text.clone(), Rc::new(definition));
        Ok(())
    }

    /// The next token, not expanded.
    pub(super) fn next_token(&mut self) -> Result<Option<Token>> {
        while self.expansions.len() > self.floor.unwrap_or(0) {
            if let Some(mut token) = self.expansions.last_mut().and_then(|top| top.tokens.next()) {
                token.is_final |= token.is_identifier()
                    && self.macros.get(&token.text).is_some_and(|named| named.is_disabled.get());
                return Ok(Some(token));
            }
            self.pop_expansion();
        }
        if self.floor.is_some() { Ok(None) } else { self.next_from_files() }
    }

    fn pop_expansion(&mut self) {
        if let Some(finished) = self.expansions.pop().and_then(|top| top.of) {
            finished.is_disabled.set(false);
        }
    }

    /// The next token that is not a macro to expand.
    pub(super) fn next_expanded(&mut self) -> Result<Option<Token>> {
        while let Some(token) = self.next_token()? {
            if !token.is_identifier() || token.is_final {
                return Ok(Some(token));
            }
            // A macro of the program, such as `N` or `max`, must not rewrite a built-in header.
            let applies = |found: &Rc<Macro>| {
                found.is_library || token.text.starts_with("__") || !self.is_in_library()
            };
            let Some(definition) = self.macros.get(&token.text).cloned().filter(applies) else {
                if token.is("_Pragma") {
                    match self.obey_pragma_operator(&token)? {
                        Some(left) => return Ok(Some(left)),
                        None => continue,
                    }
                }
                return Ok(Some(self.expand_dynamic_macro(&token).unwrap_or(token)));
            };
            let mut call = Invocation {
                definition: &definition,
                span: token.span,
                arguments: Vec::new(),
                expanded: Vec::new(),
            };
            if let Some(parameters) = &definition.parameters {
                if !self.take_open_parenthesis()? {
                    return Ok(Some(token));
                }
                call.arguments =
                    self.read_arguments(&token, parameters.len(), definition.is_variadic)?;
                call.expanded.resize(parameters.len(), None);
            }
            let mut tokens = self.substitute(&definition.body, &mut call)?;
            if let Some(first) = tokens.first_mut() {
                first.after_space = token.after_space;
            }
            definition.is_disabled.set(true);
            self.expansions.push(Expansion { tokens: tokens.into_iter(), of: Some(definition) });
        }
        Ok(None)
    }

    /// Reads a token list through `next`, with nothing after it.
    pub(super) fn read_alone(
        &mut self,
        tokens: Vec<Token>,
        span: Span,
        next: impl Fn(&mut Self) -> Result<Option<Token>>,
    ) -> Result<Vec<Token>> {
        self.rules.limits.check_nesting(self.depth + 1, span)?;
        let height = self.expansions.len();
        let outer = self.floor.replace(height);
        self.expansions.push(Expansion { tokens: tokens.into_iter(), of: None });
        self.depth += 1;
        let read = with_stack(|| std::iter::from_fn(|| next(self).transpose()).collect());
        self.depth -= 1;
        while self.expansions.len() > height {
            self.pop_expansion();
        }
        self.floor = outer;
        read
    }

    fn expand_dynamic_macro(&mut self, name: &Token) -> Option<Token> {
        let (kind, text) = match &*name.text {
            "__LINE__" => (TokenKind::Number, self.sources.location(name.span)?.line.to_string()),
            "__FILE__" => (TokenKind::String, quote(&self.sources.file_of(name.span)?.name)),
            "__COUNTER__" => {
                self.counter += 1;
                (TokenKind::Number, (self.counter - 1).to_string())
            }
            _ => return None,
        };
        Some(Token { after_space: name.after_space, ..Token::new(kind, &text, name.span) })
    }

    fn take_open_parenthesis(&mut self) -> Result<bool> {
        match self.next_token()? {
            Some(open) if open.is("(") => return Ok(true),
            Some(other) => {
                self.expansions.push(Expansion { tokens: vec![other].into_iter(), of: None })
            }
            None => {}
        }
        Ok(false)
    }

    /// The tokens between the parentheses that must follow an operator such as `_Pragma`.
    pub(super) fn read_parenthesised(&mut self, operator: &Token) -> Result<Vec<Token>> {
        if !self.take_open_parenthesis()? {
            return Err(Error::at(
                operator.span,
                format!("expected `(` after `{}`", operator.text),
            ));
        }
        Ok(self.read_arguments(operator, 1, true)?.concat())
    }

    /// Reads the arguments after the opening parenthesis, one list for each of `count` parameters.
    fn read_arguments(
        &mut self,
        name: &Token,
        count: usize,
        is_variadic: bool,
    ) -> Result<Vec<Vec<Token>>> {
        let (mut arguments, mut current, mut depth) = (Vec::new(), Vec::new(), 0usize);
        loop {
            let token = self.next_token()?;
            let token = token.ok_or_else(|| {
                Error::at(name.span, format!("the arguments of `{}` have no end", name.text))
            })?;
            self.count_tokens(1, name.span)?;
            match &*token.text {
                ")" if depth == 0 => break,
                "," if depth == 0 && !(is_variadic && arguments.len() + 1 == count) => {
                    arguments.push(std::mem::take(&mut current));
                    continue;
                }
                "(" => depth += 1,
                ")" => depth -= 1,
                _ => {}
            }
            current.push(token);
        }
        if count > 0 || !arguments.is_empty() || !current.is_empty() {
            arguments.push(current);
        }
        if is_variadic && arguments.len() + 1 == count {
            arguments.push(Vec::new());
        }
        if arguments.len() != count {
            let message = format!(
                "the macro `{}` takes {count} arguments, not {}",
                name.text,
                arguments.len()
            );
            return Err(Error::at(name.span, message));
        }
        Ok(arguments)
    }

    /// The body with its parameters replaced, and `#` and `##` applied.
    fn substitute(&mut self, mut body: &[Token], call: &mut Invocation) -> Result<Vec<Token>> {
        let mut output: Vec<Token> = Vec::new();
        // Whether `##` comes before this operand, and whether what stands left of that is empty.
        let (mut pasting, mut left_is_empty) = (false, true);
        while let [first, rest @ ..] = body {
            if first.is("##") {
                (pasting, body) = (true, rest);
                continue;
            }
            let mut operand = self.take_operand(&mut body, pasting, call)?;
            self.count_tokens(operand.len() + 1, call.span)?;
            let is_empty = operand.is_empty();
            let is_rest = call.definition.is_variadic
                && call.definition.parameter_position(first) == Some(call.arguments.len() - 1);
            if pasting
                && is_rest
                && !left_is_empty
                && output.last().is_some_and(|left| left.is(","))
            {
                // GNU C: `, ## __VA_ARGS__` drops the comma if there are no more arguments.
                output.truncate(output.len() - usize::from(is_empty));
            } else if pasting
                && !left_is_empty
                && let Some(right) = operand.first_mut()
                && let Some(left) = output.pop()
            {
                self.count_tokens(left.text.len() + right.text.len(), call.span)?;
                *right = paste(&left, right, call.span)?;
            } else if let Some(head) = operand.first_mut() {
                head.after_space = first.after_space;
            }
            output.append(&mut operand);
            left_is_empty = is_empty && (left_is_empty || !pasting);
            pasting = false;
        }
        Ok(output)
    }

    /// Takes a token, a parameter, `#parameter` or `__VA_OPT__(…)` off the front of a body.
    fn take_operand(
        &mut self,
        body: &mut &[Token],
        after_paste: bool,
        call: &mut Invocation,
    ) -> Result<Vec<Token>> {
        let Some(first) = body.split_off_first() else { return Ok(Vec::new()) };
        let definition = call.definition;
        if first.is("#") && definition.parameters.is_some() {
            let parameter =
                body.split_off_first().and_then(|name| definition.parameter_position(name));
            let parameter =
                parameter.ok_or_else(|| Error::at(first.span, "`#` needs a parameter after it"))?;
            let text = quote(&spell(&call.arguments[parameter]));
            self.count_tokens(text.len(), call.span)?;
            return Ok(vec![Token::new(TokenKind::String, &text, call.span)]);
        }
        if first.is("__VA_OPT__") && definition.is_variadic {
            let mut depth = 0;
            let close = body.iter().position(|token| {
                depth += i64::from(token.is("(")) - i64::from(token.is(")"));
                depth <= 0
            });
            let close = close.filter(|&close| {
                close > 0 && !body[..close].iter().any(|token| token.is("__VA_OPT__"))
            });
            let close = close
                .ok_or_else(|| Error::at(first.span, "`__VA_OPT__` needs tokens in parentheses"))?;
            let optional = &body[1..close];
            *body = &body[close + 1..];
            let has_more = !self.expanded_argument(call.arguments.len() - 1, call)?.is_empty();
            return if has_more { self.substitute(optional, call) } else { Ok(Vec::new()) };
        }
        match definition.parameter_position(first) {
            Some(index) if after_paste || body.first().is_some_and(|next| next.is("##")) => {
                Ok(call.arguments[index].clone())
            }
            Some(index) => self.expanded_argument(index, call),
            None => Ok(vec![Token { span: call.span, ..first.clone() }]),
        }
    }

    fn expanded_argument(&mut self, index: usize, call: &mut Invocation) -> Result<Vec<Token>> {
        if call.expanded[index].is_none() {
            call.expanded[index] = Some(self.read_alone(
                call.arguments[index].clone(),
                call.span,
                Self::next_expanded,
            )?);
        }
        Ok(call.expanded[index].iter().flatten().cloned().collect_vec())
    }
}

fn paste(left: &Token, right: &Token, span: Span) -> Result<Token> {
    let text = format!("{}{}", left.text, right.text);
    match scan(&text) {
        (kind, length) if length == text.len() => {
            Ok(Token { after_space: left.after_space, ..Token::new(kind, &text, span) })
        }
        _ => Err(Error::at(
            span,
            format!("pasting `{}` and `{}` does not give a token", left.text, right.text),
        )),
    }
}

fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
