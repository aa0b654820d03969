//! The preprocessor: files, directives and conditions. Macro expansion is in `macros`.

mod headers;
mod macros;
mod pragma;

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::{FxHashMap, FxHashSet};

use super::check::constant_expression;
use super::lex::{Token, TokenKind, lex_file};
use super::options::COptions;
use super::rules::Rules;
use crate::source::{Diagnostic, Error, Result, SourceFile, Sources, Span};
use macros::{Expansion, Macro};
pub(crate) use pragma::ClaimedPragma;
use pragma::Pragmas;

/// What the search for a header counts for against the limit on expansion, in tokens.
const INCLUDE_COST: usize = 64;

pub(crate) struct Preprocessor<'a> {
    sources: &'a mut Sources,
    rules: &'a Rules,
    include_dirs: &'a [PathBuf],
    extra_headers: Vec<(&'static str, &'static str)>,
    macros: FxHashMap<Rc<str>, Rc<Macro>>,
    /// The files being read, innermost last.
    files: Vec<OpenFile>,
    /// Token lists to read before the files, innermost last.
    expansions: Vec<Expansion>,
    /// While a token list is expanded on its own: how many `expansions` lie outside it.
    floor: Option<usize>,
    depth: usize,
    lexed: FxHashMap<Header, (Arc<SourceFile>, Rc<[Token]>)>,
    included_once: FxHashSet<Header>,
    tokens_made: u64,
    counter: u64,
    pragmas: Pragmas,
    /// The pragmas that [`Preprocessor::claim_pragma`] asked for, in order.
    pub claimed_pragmas: Vec<ClaimedPragma>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Header {
    Disk(PathBuf),
    BuiltIn(String),
}

/// The operand of an `#include`.
struct HeaderName {
    text: String,
    /// It is `"text"` and not `<text>`, so the including file's folder is searched first.
    is_quoted: bool,
}

struct OpenFile {
    file: Arc<SourceFile>,
    header: Option<Header>,
    tokens: Rc<[Token]>,
    next: usize,
    conditions: Vec<Condition>,
}

/// An `#if` whose `#endif` is still to come.
struct Condition {
    span: Span,
    is_active: bool,
    /// No later branch may be taken.
    is_decided: bool,
    seen_else: bool,
}

impl OpenFile {
    fn is_skipping(&self) -> bool {
        self.conditions.last().is_some_and(|condition| !condition.is_active)
    }
}

impl<'a> Preprocessor<'a> {
    pub fn new(sources: &'a mut Sources, options: &'a COptions, rules: &'a Rules) -> Result<Self> {
        let mut text = headers::predefined(rules);
        for define in &options.defines {
            let (name, value) = define.split_once('=').unwrap_or((define, "1"));
            text += &directive_line("define", &format!("{name} {value}"))?;
        }
        for name in &options.undefines {
            text += &directive_line("undef", name)?;
        }
        let file = sources.add("<command line>", text)?;
        let mut preprocessor = Preprocessor {
            sources,
            rules,
            include_dirs: &options.include_dirs,
            extra_headers: Vec::new(),
            macros: FxHashMap::default(),
            files: Vec::new(),
            expansions: Vec::new(),
            floor: None,
            depth: 0,
            lexed: FxHashMap::default(),
            included_once: FxHashSet::default(),
            tokens_made: 0,
            counter: 0,
            pragmas: Pragmas::default(),
            claimed_pragmas: Vec::new(),
            warnings: Vec::new(),
        };
        preprocessor.run(&file)?;
        Ok(preprocessor)
    }

    /// Adds a header that `#include` finds if no folder has it.
    pub fn add_header(&mut self, name: &'static str, text: &'static str) {
        self.extra_headers.push((name, text));
    }

    /// Preprocesses a file. Macros carry over to the next call.
    pub fn run(&mut self, file: &Arc<SourceFile>) -> Result<Vec<Token>> {
        let tokens = lex_file(file, &mut self.warnings)?.into();
        self.files.push(OpenFile {
            file: Arc::clone(file),
            header: None,
            tokens,
            next: 0,
            conditions: Vec::new(),
        });
        let mut output = Vec::new();
        while let Some(mut token) = self.next_expanded()? {
            token.is_library = self.is_in_library();
            self.pragmas.stamp(&mut token);
            output.push(token);
        }
        Ok(output)
    }

    pub(super) fn is_in_library(&self) -> bool {
        self.files.last().is_some_and(|open| matches!(open.header, Some(Header::BuiltIn(_))))
    }

    fn count_tokens(&mut self, count: usize, span: Span) -> Result<()> {
        self.tokens_made += count as u64;
        self.rules.limits.check_expansion(self.tokens_made, span)
    }

    /// The next token of the files that is neither in a directive nor skipped.
    fn next_from_files(&mut self) -> Result<Option<Token>> {
        while let Some(open) = self.files.last_mut() {
            let tokens = Rc::clone(&open.tokens);
            let Some((token, rest)) = tokens[open.next..].split_first() else {
                if let Some(condition) = open.conditions.last() {
                    return Err(Error::at(condition.span, "this conditional has no #endif"));
                }
                self.files.pop();
                continue;
            };
            open.next += 1;
            if token.starts_line && token.is("#") {
                let length = rest.iter().position(|token| token.starts_line).unwrap_or(rest.len());
                open.next += length;
                let skipping = open.is_skipping();
                if let Some((name, operands)) = rest[..length].split_first()
                    && let Some(pragma) = self.obey_directive(name, operands, skipping)?
                {
                    return Ok(Some(pragma));
                }
            } else if !open.is_skipping() {
                return Ok(Some(token.clone()));
            }
        }
        Ok(None)
    }

    /// Obeys a directive. A pragma may leave a token for the parser.
    fn obey_directive(
        &mut self,
        name: &Token,
        operands: &[Token],
        skipping: bool,
    ) -> Result<Option<Token>> {
        let whole = operands.last().map_or(name.span, |last| name.span.to(last.span));
        match &*name.text {
            "if" | "ifdef" | "ifndef" => {
                let is_active = !skipping && self.test_condition(name, operands)?;
                self.push_condition(Condition {
                    span: name.span,
                    is_active,
                    is_decided: is_active || skipping,
                    seen_else: false,
                });
            }
            "elif" | "elifdef" | "elifndef" | "else" => {
                let Condition { span, is_decided, seen_else, .. } = self.pop_condition(name)?;
                if seen_else {
                    return Err(Error::at(name.span, format!("#{} after #else", name.text)));
                }
                let seen_else = name.is("else");
                let is_active =
                    !is_decided && (seen_else || self.test_condition(name, operands)?);
                self.push_condition(Condition {
                    span,
                    is_active,
                    is_decided: is_decided || is_active,
                    seen_else,
                });
            }
            "endif" => _ = self.pop_condition(name)?,
            _ if skipping => {}
            "define" => self.define(macro_name(name, operands)?, &operands[1..])?,
            "undef" => drop(self.macros.remove(&macro_name(name, operands)?.text)),
            "include" => self.include(operands, whole)?,
            "error" => return Err(Error::at(whole, format!("#error {}", spell(operands)))),
            "warning" => self
                .warnings
                .push(Diagnostic::warning(whole, format!("#warning {}", spell(operands)))),
            "pragma" => return self.obey_pragma(operands, whole),
            "ident" | "sccs" => {}
            // Diagnostics always show the real file and line.
            _ if name.is("line") || name.kind == TokenKind::Number => {}
            other => return Err(Error::at(name.span, format!("unknown directive #{other}"))),
        }
        Ok(None)
    }

    fn push_condition(&mut self, condition: Condition) {
        if let Some(open) = self.files.last_mut() {
            open.conditions.push(condition);
        }
    }

    fn pop_condition(&mut self, directive: &Token) -> Result<Condition> {
        let condition = self.files.last_mut().and_then(|open| open.conditions.pop());
        condition
            .ok_or_else(|| Error::at(directive.span, format!("#{} without #if", directive.text)))
    }

    fn test_condition(&mut self, directive: &Token, operands: &[Token]) -> Result<bool> {
        if directive.text.ends_with("def") {
            let is_defined = self.is_defined(&macro_name(directive, operands)?.text);
            return Ok(is_defined != directive.text.ends_with("ndef"));
        }
        Ok(!self.evaluate(operands, directive.span)?.is_zero())
    }

    /// The value of a preprocessor expression: a C constant expression in which every integer has
    /// 64 bits and every name that is not a macro is 0.
    fn evaluate(&mut self, operands: &[Token], span: Span) -> Result<BigInt> {
        let tokens = self.read_alone(operands.to_vec(), span, |this| {
            let Some(token) = this.next_expanded()? else { return Ok(None) };
            let value = match (token.kind, &*token.text) {
                (TokenKind::Identifier, "defined") => this.read_defined_operator(token.span)?,
                (TokenKind::Identifier, "__has_include") => {
                    let operand = this.read_parenthesised(&token)?;
                    let name = this.read_header_name(&operand, token.span)?;
                    this.find_header(&name).is_some()
                }
                (TokenKind::Identifier, name) => name == "true",
                (TokenKind::Number, digits) => {
                    let unsigned = if digits.contains(['u', 'U']) { "u" } else { "" };
                    let digits = digits.trim_end_matches(['u', 'U', 'l', 'L']);
                    return Ok(Some(Token::new(
                        TokenKind::Number,
                        &format!("{digits}{unsigned}ll"),
                        token.span,
                    )));
                }
                _ => return Ok(Some(token)),
            };
            Ok(Some(Token::new(TokenKind::Number, if value { "1ll" } else { "0ll" }, token.span)))
        })?;
        let mut rules = self.rules.clone();
        (rules.long_long_width, rules.opencl) = (64, false);
        constant_expression(&tokens, &rules).map_err(|error| error.or_at(span))
    }

    fn read_defined_operator(&mut self, span: Span) -> Result<bool> {
        let mut name = self.next_token()?;
        if name.as_ref().is_some_and(|open| open.is("(")) {
            name = self.next_token()?;
            if !self.next_token()?.is_some_and(|close| close.is(")")) {
                name = None;
            }
        }
        let name = name
            .filter(Token::is_identifier)
            .ok_or_else(|| Error::at(span, "`defined` needs a macro name"))?;
        Ok(self.is_defined(&name.text))
    }

    fn include(&mut self, operands: &[Token], span: Span) -> Result<()> {
        let name = self.read_header_name(operands, span)?;
        let header = self.find_header(&name).ok_or_else(|| {
            let advice = headers::advice_for(&name.text, self.rules);
            Error::at(span, format!("cannot find the header `{}`", name.text)).with_note(advice)
        })?;
        if self.included_once.contains(&header) {
            return Ok(());
        }
        self.rules.limits.check_nesting(self.files.len(), span)?;
        let (file, tokens) = match self.lexed.get(&header) {
            Some(lexed) => lexed.clone(),
            None => {
                let file = self.load_header(&header, &name, span)?;
                let tokens = lex_file(&file, &mut self.warnings)?.into();
                self.lexed.entry(header.clone()).or_insert((file, tokens)).clone()
            }
        };
        self.count_tokens(tokens.len() + INCLUDE_COST, span)?;
        if matches!(header, Header::BuiltIn(_)) {
            self.included_once.insert(header.clone());
        }
        self.files.push(OpenFile {
            file,
            header: Some(header),
            tokens,
            next: 0,
            conditions: Vec::new(),
        });
        Ok(())
    }

    fn load_header(
        &mut self,
        header: &Header,
        name: &HeaderName,
        span: Span,
    ) -> Result<Arc<SourceFile>> {
        match header {
            Header::Disk(canonical) => {
                // Messages show the path as it was found, with its links unresolved.
                let path = self.search_folders(name);
                self.sources
                    .load(path.as_ref().unwrap_or(canonical))
                    .map_err(|error| error.or_at(span))
            }
            Header::BuiltIn(name) => {
                let text = self
                    .extra_header(name)
                    .map_or_else(|| headers::text_of(name, self.rules), str::to_owned);
                self.sources.add(&format!("<{name}>"), text)
            }
        }
    }

    /// The name in `"name"` or `<name>`, or in a macro that expands to one.
    fn read_header_name(&mut self, operands: &[Token], span: Span) -> Result<HeaderName> {
        let mut operands = operands.to_vec();
        if operands.first().is_some_and(Token::is_identifier) {
            operands = self.read_alone(operands, span, Self::next_expanded)?;
        }
        match operands.as_slice() {
            [name] if name.kind == TokenKind::String => {
                let text = name.text[1..name.text.len() - 1].to_owned();
                Ok(HeaderName { text, is_quoted: true })
            }
            [open, name @ .., close] if open.is("<") && close.is(">") => {
                Ok(HeaderName { text: spell(name), is_quoted: false })
            }
            _ => Err(Error::at(span, "expected \"FILE\" or <FILE>")),
        }
    }

    fn search_folders(&self, header: &HeaderName) -> Option<PathBuf> {
        let (name, is_quoted) = (header.text.as_str(), header.is_quoted);
        // The built-in headers need each other.
        if headers::replaces_vendors(name, self.rules) || self.is_in_library() {
            return None;
        }
        let includer = self.files.last().and_then(|open| open.file.path.as_deref()?.parent());
        let beside = is_quoted.then(|| includer.unwrap_or(Path::new("")));
        let folders = beside.into_iter().chain(self.include_dirs.iter().map(PathBuf::as_path));
        folders.map(|folder| folder.join(name.replace('\\', "/"))).find(|path| path.is_file())
    }

    fn find_header(&self, header: &HeaderName) -> Option<Header> {
        let name = header.text.as_str();
        match self.search_folders(header) {
            Some(path) => Some(Header::Disk(path.canonicalize().unwrap_or(path))),
            None if self.extra_header(name).is_some() => Some(Header::BuiltIn(name.to_owned())),
            None => headers::canonical_name(name, self.rules).map(Header::BuiltIn),
        }
    }

    fn extra_header(&self, name: &str) -> Option<&'static str> {
        self.extra_headers.iter().find(|(extra, _)| *extra == name).map(|(_, text)| *text)
    }
}

fn directive_line(directive: &str, operands: &str) -> Result<String> {
    if operands.contains(['\n', '\r']) || operands.trim_end().ends_with('\\') {
        return Err(Error::new(format!(
            "a macro on the command line must be one line: {operands:?}"
        )));
    }
    Ok(format!("#{directive} {operands}\n"))
}

fn macro_name<'t>(directive: &Token, operands: &'t [Token]) -> Result<&'t Token> {
    let name = operands.first().filter(|name| name.is_identifier() && !name.is("defined"));
    name.ok_or_else(|| Error::at(directive.span, format!("#{} needs a macro name", directive.text)))
}

/// The text of tokens, with one space wherever they had any.
fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        if token.after_space && !text.is_empty() {
            text.push(' ');
        }
        text += &token.text;
    }
    text
}
