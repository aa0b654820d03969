//! Qualified names, and telling those of types from those of values.

use super::Parser;
use super::names::{Kinds, ScopeKind};
use crate::c::lex::TokenKind;
use crate::c::syntax::{CONSTRUCTOR, DESTRUCTOR, Name, Path, Root, Segment, TypeOrExpr};
use crate::source::Result;

/// A name that lies ahead. Positions are distances from the next token.
pub(super) struct ScannedPath {
    /// The last identifier, and the one before it.
    last: usize,
    previous: Option<usize>,
    is_qualified: bool,
    pub end: usize,
}

/// What is known of a name from where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// A type or something being declared: a `<` can only start arguments.
    Declared,
    Value,
    /// After `.` or `->`.
    Member,
}

impl Parser<'_> {
    fn kinds_of(&self, name: &str, is_qualified: bool) -> Option<Kinds> {
        let visible = if is_qualified { None } else { self.names.get(name) };
        // A base class or the class of a method defined outside it may declare the name.
        let member = || self.names.get_member(name).filter(|_| self.rules.cplusplus);
        visible.or_else(member).or_else(|| self.extension.type_named(name).map(|_| Kinds::TYPE))
    }

    /// Whether the token at `distance` is a `<` after the name of a template.
    fn opens_arguments(&self, distance: usize) -> bool {
        let before =
            |count| (self.next + distance).checked_sub(count).and_then(|at| self.tokens.get(at));
        let Some(name) = before(1).filter(|_| self.ahead(distance).is("<")) else { return false };
        let lead = before(2).map_or("", |token| &token.text);
        let kinds = self.kinds_of(&name.text, matches!(lead, "::" | "." | "->"));
        lead == "template"
            || name.text.ends_with("_cast")
            || kinds.is_some_and(|kinds| kinds.is_template)
    }

    /// The distance past the template arguments that open at `distance`.
    pub(super) fn past_arguments(&self, mut distance: usize) -> Option<usize> {
        let mut depth = 1;
        distance += 1;
        while depth > 0 {
            match &*self.ahead(distance).text {
                "" | ";" | ")" | "}" => return None,
                _ if depth > self.rules.limits.nesting => return None,
                "(" => distance = self.past_brackets(distance, "(", ")")? - 1,
                "<" => depth += u64::from(self.opens_arguments(distance)),
                ">" => depth -= 1,
                // The second half belongs to an outer list.
                ">>" if depth == 1 => return Some(distance),
                ">>" => depth -= 2,
                _ => {}
            }
            distance += 1;
        }
        Some(distance)
    }

    /// Looks over a name without reading it.
    pub(super) fn scan_path(&self, mut distance: usize) -> Option<ScannedPath> {
        let is_name = |at| self.ahead(at).is_identifier() && !self.is_keyword(&self.ahead(at).text);
        if !self.rules.cplusplus {
            let (last, end) = (distance, distance + 1);
            return is_name(distance).then_some(ScannedPath {
                last,
                previous: None,
                is_qualified: false,
                end,
            });
        }
        if self.ahead(distance).is("decltype") {
            distance = self
                .past_brackets(distance + 1, "(", ")")
                .filter(|&end| self.ahead(end).is("::"))?;
        }
        let mut found: Option<ScannedPath> = None;
        loop {
            let is_qualified = self.ahead(distance).is("::");
            let last = distance + usize::from(is_qualified);
            let last = last + usize::from(is_qualified && self.ahead(last).is("template"));
            if !is_name(last) || found.is_some() && !is_qualified {
                return found;
            }
            distance = last + 1;
            if self.opens_arguments(distance) {
                distance = self.past_arguments(distance).unwrap_or(distance);
            }
            let previous = found.map(|found| found.last);
            found = Some(ScannedPath { last, previous, is_qualified, end: distance });
        }
    }

    /// Whether the name of a type starts at `distance`.
    pub(super) fn is_type_name_at(&self, distance: usize) -> bool {
        let Some(path) = self.scan_path(distance) else { return false };
        let (name, after) = (&self.ahead(path.last).text, self.ahead(path.end));
        let declares =
            after.is_identifier() && (!self.is_keyword(&after.text) || after.is("const"));
        match self.kinds_of(name, path.is_qualified) {
            _ if after.is("::") => false,
            Some(kinds) if !kinds.is_type => path.is_qualified && declares,
            Some(kinds) if kinds.is_value => declares,
            // Without arguments, a template is a type only in its own text.
            Some(kinds) if kinds.is_template && !self.ahead(path.last + 1).is("<") => {
                declares || self.classes.contains(name)
            }
            Some(_) => true,
            None => path.is_qualified && declares,
        }
    }

    /// Whether a declarator that needs no type before it comes next.
    pub(super) fn at_typeless_declarator(&self) -> bool {
        if !self.rules.cplusplus {
            return self.at_name()
                && !self.is_type_at(0)
                && matches!(&*self.ahead(1).text, "(" | "=" | ";" | ",");
        }
        let Some(path) = self.scan_path(0) else { return self.at("~") || self.at("operator") };
        let name = &self.ahead(path.last).text;
        let is_class = match path.previous {
            Some(previous) => self.ahead(previous).text == *name,
            None => {
                self.names.declaring_scope() == Some(ScopeKind::Class)
                    && self.classes.last() == Some(name)
            }
        };
        self.ahead(path.end).is("::") || is_class && self.ahead(path.end).is("(")
    }

    pub(super) fn at_path(&self) -> bool {
        self.at_name()
            || self.rules.cplusplus && matches!(&*self.peek().text, "::" | "operator" | "decltype")
    }

    pub(super) fn parse_type_path(&mut self) -> Result<Path> {
        self.parse_path(Role::Declared)
    }

    pub(super) fn parse_value_path(&mut self) -> Result<Path> {
        self.parse_path(Role::Value)
    }

    pub(super) fn parse_member_path(&mut self) -> Result<Path> {
        self.parse_path(Role::Member)
    }

    /// The name in a declarator. That of a constructor becomes [`CONSTRUCTOR`].
    pub(super) fn parse_declared_path(&mut self, may_be_constructor: bool) -> Result<Path> {
        let mut path = self.parse_path(Role::Declared)?;
        let class = path.outer.last().map(|class| &class.name.text).or(self.classes.last());
        if may_be_constructor && class == Some(&path.name().text) {
            path.last.name.text = CONSTRUCTOR.into();
            path.last.arguments = None;
        }
        Ok(path)
    }

    fn parse_path(&mut self, role: Role) -> Result<Path> {
        if !self.rules.cplusplus {
            return self.parse_name().map(Path::from);
        }
        let root = if self.eat("decltype") {
            let operand = self.in_brackets("(", ")", Self::parse_expression)?;
            self.expect("::").map(|()| Root::TypeOf(operand))?
        } else if self.eat("::") {
            Root::Global
        } else {
            Root::Here
        };
        let mut outer = Vec::new();
        loop {
            let is_qualified = role == Role::Member || root != Root::Here || !outer.is_empty();
            let last = self.parse_segment(role, is_qualified)?;
            if self.split_shift || !self.eat("::") {
                return Ok(Path { root, outer, last });
            }
            outer.push(last);
        }
    }

    fn parse_segment(&mut self, role: Role, is_qualified: bool) -> Result<Segment> {
        let is_template = self.eat("template");
        let name = if self.at("operator") {
            self.parse_operator_name()?
        } else if self.eat("~") {
            Name { text: DESTRUCTOR.into(), ..self.parse_name()? }
        } else {
            self.parse_name()?
        };
        let arguments = match self.kinds_of(&name.text, is_qualified) {
            _ if !self.at("<") => None,
            _ if is_template || role == Role::Declared => Some(self.parse_template_arguments()?),
            Some(kinds) if !kinds.is_template => None,
            Some(kinds) if !kinds.is_value && role == Role::Value => {
                Some(self.parse_template_arguments()?)
            }
            kinds => self.try_template_arguments(kinds.is_some() && role == Role::Value),
        };
        Ok(Segment { name, arguments })
    }

    fn parse_template_arguments(&mut self) -> Result<Vec<TypeOrExpr>> {
        self.parse_angle_list(|parser| parser.parse_type_or(Self::parse_conditional))
    }

    /// Reads template arguments, unless the `<` turns out to be a comparison.
    fn try_template_arguments(&mut self, may_be_variable: bool) -> Option<Vec<TypeOrExpr>> {
        let start = self.next;
        if self.comparisons.contains(&start) {
            return None;
        }
        let arguments = self.attempt(|parser| {
            let arguments = parser.parse_template_arguments()?;
            let ends_operand = may_be_variable && parser.peek().kind == TokenKind::Punctuator;
            let is_sure = parser.at("(") || parser.at("::") || ends_operand;
            if is_sure { Ok(arguments) } else { Err(parser.expected("`(`")) }
        });
        arguments.inspect_err(|_| _ = self.comparisons.insert(start)).ok()
    }
}
