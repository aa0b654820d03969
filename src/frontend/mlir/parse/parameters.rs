//! Parameters. They can set widths, so a module that has any is read again for each set of values.

use std::borrow::Cow;
use std::ops::Range;

use itertools::Itertools;

use super::Parser;
use super::header::ModuleForm;
use crate::frontend::mlir::attribute::Attribute;
use crate::frontend::mlir::types::Type;
use crate::ir::{Op, Parameter};
use crate::num::Bits;
use crate::source::{Error, Result, Span};

/// Values, each with the name of its parameter.
pub(super) type Arguments = Vec<(String, Parameter)>;

/// A module with parameters, not yet read.
#[derive(Clone)]
pub(super) struct Template {
    pub(super) form: ModuleForm,
    /// Where its text lies, after the name of its op.
    pub(super) text: Range<usize>,
    /// Each parameter, with its default.
    pub(super) declared: Vec<(String, Option<Parameter>)>,
    pub(super) is_used: bool,
}

/// A module's name keeps no more than this of the values that it was read with.
const LONGEST_SUFFIX: usize = 60;

fn operator(name: &str) -> Option<Op> {
    Some(match name {
        "add" => Op::Add,
        "mul" => Op::Mul,
        "and" => Op::And,
        "or" => Op::Or,
        "xor" => Op::Xor,
        "shl" => Op::Shl,
        "shru" => Op::Shr,
        "shrs" => Op::Sra,
        "divu" => Op::UDiv,
        "divs" => Op::SDiv,
        "modu" => Op::URem,
        "mods" => Op::SRem,
        _ => return None,
    })
}

fn spell(value: &Parameter) -> String {
    match value {
        Parameter::Integer { value, .. } => value.to_biguint().to_string(),
        Parameter::Real(value) => value.to_string(),
        Parameter::Text(text) | Parameter::Verbatim(text) => text.clone(),
    }
}

impl<'a> Parser<'a> {
    /// The value of `#hw.param.NAME<…>`, whose name has been read.
    pub(super) fn parameter_expression(&mut self, name: &str, start: usize) -> Result<Parameter> {
        self.cursor.expect("<")?;
        let operands = self.attribute_list(">")?;
        let stated = if self.cursor.eat(":") { Some(self.ty()?) } else { None };
        let (operands, span) = (operands.list(), self.cursor.since(start));
        let fault = |what: String| Error::at(span, what);
        let word = operands.first().and_then(Attribute::as_str).unwrap_or_default();
        match name {
            "verbatim" => return Ok(Parameter::Verbatim(word.to_owned())),
            "decl.ref" => {
                let found = self.arguments.iter().find(|argument| argument.0 == word);
                let undefined = || fault(format!("the parameter `{word}` is not defined"));
                return Ok(found.ok_or_else(undefined)?.1.clone());
            }
            "expr.str.concat" => {
                let part = |operand: &Attribute| match operand.resolved() {
                    Attribute::Computed(value) => spell(value),
                    other => other.as_str().unwrap_or_default().to_owned(),
                };
                let text: String = operands.iter().map(part).collect();
                self.limits.check_width(8 * text.len() as u64, span)?;
                return Ok(Parameter::Text(text));
            }
            _ => {}
        }
        let widths = operands.iter().filter_map(|operand| match *operand.resolved() {
            Attribute::Computed(Parameter::Integer { ref value, .. }) => Some(value.width()),
            Attribute::Number(_, ty, _) if ty.is_integer() => Some(self.unit.types.width(ty)),
            _ => None,
        });
        let width = stated.map(|ty| self.unit.types.width(ty)).or(widths.max()).unwrap_or(32);
        let values =
            operands.iter().map(|operand| self.constant(operand, Type::signless(width), span));
        let mut values = values.collect::<Result<Vec<Bits>>>()?.into_iter();
        let first = values.next().filter(|_| width > 0);
        let first = first.ok_or_else(|| fault("the expression needs an operand".to_owned()))?;
        let value = match name.strip_prefix("expr.").unwrap_or_default() {
            "clog2" if first.is_zero() => first,
            "clog2" => {
                Bits::from_u64(width, first.add(&Bits::ones(width)).significant_bits().into())
            }
            other => {
                let unknown = || fault(format!("`#hw.param.{name}` is not supported"));
                let op = operator(other).ok_or_else(unknown)?;
                values.fold(first, |left, right| {
                    op.apply(width, 2, |at| [&left, &right][at]).unwrap_or_else(|| left.clone())
                })
            }
        };
        Ok(Parameter::Integer { value, signed: width >= 32 })
    }

    /// Reads each module with parameters for the values that its instances give it. One that is
    /// `top`, or that nothing instantiates, is read with its defaults.
    pub(super) fn specialize(&mut self, top: Option<&str>) -> Result<()> {
        // How many such modules lie above each module.
        let mut depths = Vec::new();
        let mut spare = self.templates.keys().cloned().collect_vec();
        let mut next = 0;
        while !self.templates.is_empty() {
            depths.resize(self.unit.modules.len(), 0);
            if let Some(&depth) = depths.get(next) {
                self.specialize_instances(next, depth)?;
                depths.resize(self.unit.modules.len(), depth + 1);
                next += 1;
                continue;
            }
            let Some(name) = spare.pop() else { break };
            let template = self.templates[&name].clone();
            let is_top = top.is_some_and(|top| top.trim_start_matches('@') == name);
            let has_defaults = template.declared.iter().all(|declared| declared.1.is_some());
            if is_top || !template.is_used && has_defaults && !template.form.is_external {
                let arguments = bind(&template, &[], template.form.span)?;
                self.read_again(&template, arguments, name)?;
            }
        }
        Ok(())
    }

    fn specialize_instances(&mut self, module: usize, depth: usize) -> Result<()> {
        for place in 0..self.unit.modules[module].operations.len() {
            let operation = &self.unit.modules[module].operations[place];
            let Some((callee, details)) = operation.callee().zip(operation.details.as_ref()) else {
                continue;
            };
            let Some(template) = self.templates.get_mut(callee) else { continue };
            template.is_used = true;
            self.limits.check_nesting(depth, operation.span)?;
            let (template, callee) = (template.clone(), callee.to_owned());
            let arguments = bind(&template, &details.parameters, operation.span)?;
            let values = arguments.iter().map(|argument| spell(&argument.1)).collect_vec();
            let key = (callee, values);
            if !self.specialized.contains_key(&key) {
                let name = self.unused_name(&key.0, &arguments);
                self.read_again(&template, arguments, name.clone().into())?;
                self.specialized.insert(key.clone(), name);
            }
            let details =
                self.unit.modules[module].operations[place].details.get_or_insert_default();
            details.module = self.specialized[&key].clone().into();
            if !template.form.is_external {
                details.parameters.clear();
            }
        }
        Ok(())
    }

    /// Such as `scale_GAIN3_BIAS9`.
    fn unused_name(&self, base: &str, arguments: &Arguments) -> String {
        let suffix =
            arguments.iter().map(|(name, value)| format!("_{name}{}", spell(value))).join("");
        let is_plain = |character: &char| character.is_ascii_alphanumeric() || *character == '_';
        let mut name = base.to_owned();
        name.extend(suffix.chars().filter(is_plain).take(LONGEST_SUFFIX));
        while self.unit.modules.contains_key(&*name) || self.templates.contains_key(&*name) {
            name = format!("{name}_{}", self.specialized.len());
        }
        name
    }

    fn read_again(
        &mut self,
        template: &Template,
        arguments: Arguments,
        name: Cow<'a, str>,
    ) -> Result<()> {
        self.bytes_read_again += template.text.len() as u64;
        self.limits.check_expansion(self.bytes_read_again / 16, template.form.span)?;
        self.arguments = arguments;
        self.cursor.seek(template.text.start);
        self.module(template.form, Some(name))
    }
}

/// A value for each of a module's parameters.
fn bind(template: &Template, given: &[(String, Parameter)], span: Span) -> Result<Arguments> {
    let is_declared = |name: &String| template.declared.iter().any(|declared| declared.0 == *name);
    if let Some((name, _)) = given.iter().find(|(name, _)| !is_declared(name)) {
        return Err(Error::at(span, format!("the module has no parameter `{name}`")));
    }
    let choose = |(name, default): &(String, Option<Parameter>)| {
        let value = given.iter().find(|argument| argument.0 == *name).map(|argument| &argument.1);
        let missing = || Error::at(span, format!("the parameter `{name}` needs a value"));
        Ok((name.clone(), value.or(default.as_ref()).ok_or_else(missing)?.clone()))
    };
    template.declared.iter().map(choose).collect()
}
