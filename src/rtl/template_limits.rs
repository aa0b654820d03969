//! Bounds on what a user's template may do. Tera has none: endless recursion or a huge loop would
//! end the process, or never end.

use std::cell::Cell;
use std::collections::HashMap;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use rustc_hash::FxHashSet;
use serde_json::Value;
use tera::ast::{FunctionCall, Node};
use tera::{Template, Tera};

use crate::source::{Result, SourceFile};

/// The version of the variables, which a template may state in a first line of `{# version: 1 #}`.
const VERSION: &str = "1";
/// The stack that rendering starts with, and what must be left of it for one more template.
const STACK: usize = 32 << 20;
const STACK_RESERVE: usize = 24 << 20;
/// The deepest nesting of brackets in a tag. Tera's parser takes time exponential in it.
const BRACKET_DEPTH: usize = 6;
/// Tera's parser recurses over the operators of a tag, and over nested blocks.
const TAG_BYTES: usize = 2000;
const BLOCK_DEPTH: usize = 64;
/// The most items in a `range`.
const RANGE_LENGTH: u64 = 1 << 20;
/// The most loop iterations, includes and macro calls for one module.
const STEPS: u64 = 1 << 22;
/// The most bytes in a variable that a template sets, and in what it prints for one module.
const TEXT_BYTES: usize = 1 << 28;

thread_local! {
    static IS_IN_TERA: Cell<bool> = const { Cell::new(false) };
    static STEPS_TAKEN: Cell<u64> = const { Cell::new(0) };
}

/// Runs the parsing or the rendering of users' templates. Tera panics on some arguments, such as
/// `int(base=64)`; that becomes an error.
pub(super) fn within_limits<T>(work: impl FnOnce() -> tera::Result<T>) -> tera::Result<T> {
    static SILENCE_TERA: Once = Once::new();
    SILENCE_TERA.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_IN_TERA.get() {
                report(panic);
            }
        }));
    });
    STEPS_TAKEN.set(0);
    IS_IN_TERA.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| stacker::grow(STACK, work)));
    IS_IN_TERA.set(false);
    outcome.unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no cause given");
        Err(format!("a filter or an operator cannot take its arguments ({cause})").into())
    })
}

/// Rendered text, up to the limit.
#[derive(Default)]
pub(super) struct BoundedText(Vec<u8>);

impl BoundedText {
    pub(super) fn into_string(self) -> String {
        String::from_utf8(self.0)
            .unwrap_or_else(|fault| String::from_utf8_lossy(fault.as_bytes()).into_owned())
    }
}

impl io::Write for BoundedText {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > TEXT_BYTES {
            return Err(io::Error::other(too_much_text()));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn too_much_text() -> String {
    format!("the text is over the limit of {TEXT_BYTES} bytes")
}

/// Refuses a template of a later version, and one that the parser could not finish.
pub(super) fn vet(file: &SourceFile) -> Result<()> {
    let text = file.text.as_str();
    let comment = text.trim_start().strip_prefix("{#").and_then(|rest| rest.split("#}").next());
    let stated = comment
        .and_then(|comment| comment.trim_matches([' ', '-']).strip_prefix("version:"))
        .map(str::trim);
    if let Some(stated) = stated.filter(|&stated| stated != VERSION) {
        return Err(file.error(
            0..0,
            format!(
                "the template is of version {stated}, and this bitkiln reads version {VERSION}"
            ),
        ));
    }
    let mut blocks = 0usize;
    for Tag { start, length, brackets, statement: keyword } in tags(text) {
        if ["if", "for", "block", "filter", "macro", "raw"]
            .iter()
            .any(|opening| keyword.starts_with(opening))
        {
            blocks += 1;
        } else if keyword.starts_with("end") {
            blocks = blocks.saturating_sub(1);
        }
        let measures = [
            (brackets, BRACKET_DEPTH, "nested brackets"),
            (length, TAG_BYTES, "bytes"),
            (blocks, BLOCK_DEPTH, "nested blocks"),
        ];
        if let Some((_, limit, what)) =
            measures.into_iter().find(|(amount, limit, _)| amount > limit)
        {
            return Err(file
                .error(start..start + 2, format!("this tag is over the limit of {limit} {what}")));
        }
    }
    Ok(())
}

/// A `{{ … }}` or a `{% … %}`.
pub(super) struct Tag<'a> {
    start: usize,
    length: usize,
    /// The deepest nesting of its brackets.
    brackets: usize,
    /// The text from its keyword on; empty for `{{ … }}`.
    pub(super) statement: &'a str,
}

pub(super) fn tags(text: &str) -> impl Iterator<Item = Tag<'_>> {
    let mut end = 0;
    text.match_indices('{').filter_map(move |(start, _)| {
        if start < end {
            return None;
        }
        let (length, brackets) = measure_tag(&text.as_bytes()[start..])?;
        end = start + length;
        let statement = text[start..end].strip_prefix("{%").unwrap_or_default();
        let statement = statement.trim_start_matches(['-', ' ', '\t', '\n']);
        Some(Tag { start, length, brackets, statement })
    })
}

/// The length of the tag that starts here, and the deepest nesting of its brackets.
fn measure_tag(text: &[u8]) -> Option<(usize, usize)> {
    let close = match text {
        [b'{', b'{', ..] => b"}}",
        [b'{', b'%', ..] => b"%}",
        _ => return None,
    };
    let (mut quote, mut depth, mut deepest) = (None, 0usize, 0);
    for (at, &byte) in text.iter().enumerate().skip(2) {
        match (quote, byte) {
            (Some(open), _) => quote = quote.filter(|_| byte != open),
            // A tag that is never closed is the parser's to report.
            _ if text[at..].starts_with(close) => return Some((at + 2, deepest)),
            (_, b'{') => return Some((at, deepest)),
            (_, b'"' | b'\'' | b'`') => quote = Some(byte),
            (_, b'(' | b'[') => depth += 1,
            (_, b')' | b']') => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    Some((text.len(), deepest))
}

/// Makes every template, macro and loop body count its steps and watch the stack.
pub(super) fn restrain(tera: &mut Tera) -> tera::Result<()> {
    refuse_import_cycles(tera)?;
    tera.register_function("bitkiln_step", step);
    tera.register_function("range", range);
    tera.register_filter("bitkiln_bounded", bounded);
    tera.register_filter("replace", replace);
    tera.register_function("get_env", |_: &HashMap<String, Value>| {
        Err("`get_env` is not available: the output depends only on the input and the flags".into())
    });
    let guard = Template::new("guard", None, "{{ bitkiln_step() }}")?.ast;
    for template in tera.templates.values_mut() {
        let macros = template.macros.values_mut().map(|definition| &mut definition.body);
        let blocks =
            template.blocks_definitions.values_mut().flatten().map(|(_, block)| &mut block.body);
        macros.chain(blocks).chain([&mut template.ast]).for_each(|body| guard_body(body, &guard));
    }
    Ok(())
}

fn guard_body(body: &mut Vec<Node>, guard: &[Node]) {
    guard_loops(body, guard);
    body.splice(..0, guard.iter().cloned());
}

fn guard_loops(body: &mut [Node], guard: &[Node]) {
    for node in body {
        match node {
            Node::Forloop(_, each, _) => {
                guard_body(&mut each.body, guard);
                each.empty_body.iter_mut().for_each(|body| guard_loops(body, guard));
            }
            Node::If(choice, _) => {
                choice.conditions.iter_mut().for_each(|(_, _, body)| guard_loops(body, guard));
                choice.otherwise.iter_mut().for_each(|(_, body)| guard_loops(body, guard));
            }
            Node::Set(_, set) => {
                let name = "bitkiln_bounded".to_owned();
                set.value.filters.push(FunctionCall { name, args: HashMap::new() });
            }
            Node::FilterSection(_, section, _) => guard_loops(&mut section.body, guard),
            _ => {}
        }
    }
}

/// Tera follows `import` and `extends` before it renders anything, and does not notice a cycle.
fn refuse_import_cycles(tera: &Tera) -> tera::Result<()> {
    let mut names: Vec<&String> = tera.templates.keys().collect();
    names.sort();
    for name in names {
        let (mut pending, mut seen) = (vec![name], FxHashSet::default());
        while let Some(template) = pending.pop().and_then(|next| tera.templates.get(next)) {
            for imported in
                template.imported_macro_files.iter().map(|(file, _)| file).chain(&template.parent)
            {
                if imported == name {
                    return Err(format!("'{name}' imports itself without end").into());
                }
                pending.extend(seen.insert(imported).then_some(imported));
            }
        }
    }
    Ok(())
}

fn step(_: &HashMap<String, Value>) -> tera::Result<Value> {
    take_steps(1)?;
    match stacker::remaining_stack() {
        Some(left) if left < STACK_RESERVE => {
            Err("templates or macros include each other without end".into())
        }
        _ => Ok(Value::from("")),
    }
}

fn take_steps(count: u64) -> tera::Result<()> {
    STEPS_TAKEN.set(STEPS_TAKEN.get() + count);
    if STEPS_TAKEN.get() > STEPS {
        return Err(format!("loops and calls are over the limit of {STEPS} steps").into());
    }
    Ok(())
}

/// Tera's `range`, with a limit.
fn range(arguments: &HashMap<String, Value>) -> tera::Result<Value> {
    let number = |name: &str, default: Option<u64>| {
        let value = arguments.get(name).map_or(default, Value::as_u64);
        value.ok_or_else(|| tera::Error::msg(format!("`range` needs a whole number for {name}")))
    };
    let (start, end, step) =
        (number("start", Some(0))?, number("end", None)?, number("step_by", Some(1))?);
    let length =
        end.saturating_sub(start).checked_div(step).filter(|&length| length <= RANGE_LENGTH);
    take_steps(
        length.ok_or_else(|| format!("`range` is over the limit of {RANGE_LENGTH} items"))?,
    )?;
    Ok((start..end).step_by(step as usize).collect())
}

/// Passes a value on, unless it is too large: one that doubles in a loop soon fills the memory.
fn bounded(value: &Value, _: &HashMap<String, Value>) -> tera::Result<Value> {
    let (mut pending, mut bytes) = (vec![value], 0);
    while let Some(part) = pending.pop() {
        bytes += size_of::<Value>() + part.as_str().map_or(0, str::len);
        pending.extend(part.as_array().into_iter().flatten());
        pending.extend(part.as_object().into_iter().flat_map(|members| members.values()));
    }
    // Tera holds several copies of what it sets.
    if bytes > TEXT_BYTES / 4 {
        return Err(format!("a variable is over the limit of {} bytes", TEXT_BYTES / 4).into());
    }
    Ok(value.clone())
}

/// Tera's `replace`, with a limit.
fn replace(value: &Value, arguments: &HashMap<String, Value>) -> tera::Result<Value> {
    let argument = |name: &str| arguments.get(name).and_then(Value::as_str);
    let (Some(text), Some(from), Some(to)) = (value.as_str(), argument("from"), argument("to"))
    else {
        return Err("`replace` needs a text, and texts for from and to".into());
    };
    if text.len() + text.matches(from).count().saturating_mul(to.len()) > TEXT_BYTES {
        return Err(too_much_text().into());
    }
    Ok(text.replace(from, to).into())
}
