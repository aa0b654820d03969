//! Ops inside ops. They join the module's flat list, and the outer op lists their places.
//!
//! An `sv.ifdef` leaves no op: each op inside it names its guard.

use super::Parser;
use super::operation::Draft;
use crate::frontend::mlir::attribute::{Attribute, Dictionary, find};
use crate::frontend::mlir::syntax::{GuardData, NO_OPERATION, Pattern};
use crate::frontend::mlir::types::Type;
use crate::num::Bits;
use crate::source::{Error, Result, Span};

/// Whether CIRCT sets random start values under this macro. The emitter writes its own.
fn guards_randomization(name: &str) -> bool {
    name.starts_with("RANDOMIZE")
        || matches!(name, "INIT_RANDOM_PROLOG_" | "FIRRTL_BEFORE_INITIAL" | "FIRRTL_AFTER_INITIAL")
}

impl<'a> Parser<'a> {
    /// Runs `inside`, and then forgets the values that it defined.
    pub(super) fn scoped(&mut self, inside: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outer = self.scope.locals.replace(Vec::new());
        self.nested(inside)?;
        for (name, result) in std::mem::replace(&mut self.scope.locals, outer).unwrap_or_default() {
            *self.scope.slot(name, result) = None.into();
        }
        Ok(())
    }

    /// `{ ops }`, as the next region of an op.
    pub(super) fn region(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        // An op's operands must stay together, after those of the ops inside it.
        let operands = self.module.operands.split_off(draft.first_operand);
        let (outer, arguments) = (self.region.replace(Vec::new()), self.module.arguments.len());
        self.scoped(Self::body)?;
        draft.argument = draft.argument.or(self.module.arguments.drain(arguments..).next());
        draft.regions.extend(std::mem::replace(&mut self.region, outer));
        draft.first_operand = self.module.operands.len();
        self.module.operands.extend(operands);
        Ok(())
    }

    /// An `sv.ifdef` or `sv.ordered`, after its name.
    pub(super) fn transparent(&mut self, is_ifdef: bool, is_generic: bool) -> Result<()> {
        let (start, mut attributes) = (self.cursor.start(), Dictionary::new());
        if is_generic {
            self.cursor.expect("(")?;
            self.cursor.expect(")")?;
            self.properties(&mut attributes)?;
            self.cursor.expect("(")?;
        } else if is_ifdef {
            attributes.push(("cond".into(), self.attribute()?));
        }
        let (outer, mut sides) = (self.guard, Vec::new());
        let condition =
            |attributes: &Dictionary<'a>| find(attributes, "cond").and_then(Attribute::text);
        for is_defined in [true, false] {
            if is_ifdef {
                sides.push(self.module.guards.len());
                self.module.guards.push(GuardData { outer, name: "".into(), is_defined });
                self.guard = self.module.guards.len() as u32;
            }
            let is_random = condition(&attributes).is_some_and(|name| guards_randomization(&name));
            if is_random && is_defined && self.is_in_module {
                self.module.is_randomized = true;
                self.cursor.skip_item()?;
            } else {
                self.scoped(Self::body)?;
            }
            if !(if is_generic { self.cursor.eat(",") } else { self.cursor.eat_word("else") }) {
                break;
            }
        }
        self.guard = outer;
        if is_generic {
            self.cursor.expect(")")?;
        }
        self.dictionary(&mut attributes)?;
        if is_generic {
            self.cursor.expect(":")?;
            self.function_type()?;
        }
        for side in sides {
            let missing = || Error::at(self.cursor.since(start), "the `sv.ifdef` needs a macro");
            self.module.guards[side].name = condition(&attributes).ok_or_else(missing)?;
        }
        self.skip_location()
    }

    /// `casez %value : i4  case b1zzz: { … }  default: { … }`.
    pub(super) fn case(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        if self.cursor.peek_word().starts_with("case") {
            draft.set("caseStyle", self.one_of(&["case", "casex", "casez"])?);
        }
        // `unique` and `priority` only ask a simulator to check what the patterns say.
        if !self.cursor.peek_word().is_empty() {
            self.one_of(&["plain", "unique", "unique0", "priority"])?;
        }
        self.operand()?;
        self.cursor.expect(":")?;
        self.module.operands[draft.first_operand].ty = self.ty()?;
        self.dictionary(&mut draft.attributes)?;
        let mut patterns = Vec::new();
        loop {
            patterns.push(if self.cursor.eat_word("default") {
                Attribute::Other
            } else if self.cursor.eat_word("case") {
                if self.cursor.peek() == b'%' {
                    self.operand().map(|()| Attribute::Index(0))?
                } else {
                    Attribute::Text(self.cursor.word("a pattern such as `b01z`")?.into())
                }
            } else {
                break;
            });
            self.cursor.expect(":")?;
            self.region(draft)?;
        }
        draft.set("casePatterns", Attribute::List(patterns));
        Ok(())
    }

    pub(super) fn patterns(&self, draft: &Draft<'a>, span: Span) -> Result<Vec<Pattern>> {
        let ty = self.module.operands.get(draft.first_operand).map_or(Type::BIT, |value| value.ty);
        let (width, members) = (self.unit.types.width(ty), self.unit.types.enumerators(ty));
        let wild = match find(&draft.attributes, "caseStyle").and_then(Attribute::index) {
            Some(1) => "xz",
            Some(2) => "z",
            _ if find(&draft.attributes, "has_wild_x").is_some() => "xz",
            _ => "",
        };
        let misfit =
            || Error::at(span, format!("a pattern does not fit {}", self.unit.types.show(ty)));
        let convert = |pattern: &Attribute| {
            let digits: Vec<char> = match (pattern.resolved(), pattern.words().first()) {
                (Attribute::Other, _) => return Ok(Pattern::Default),
                (Attribute::Index(_), _) => return Ok(Pattern::Operand),
                (_, Some(name)) if !members.is_empty() => {
                    let place =
                        members.iter().position(|member| member == name).ok_or_else(misfit)?;
                    let value = Bits::from_u64(width, place as u64);
                    return Ok(Pattern::Bits { value, mask: Bits::ones(width) });
                }
                (_, Some(text)) => text.strip_prefix('b').ok_or_else(misfit)?.chars().collect(),
                (number, None) => {
                    let pairs = self.constant(number, Type::signless(2 * width), span)?;
                    let digit =
                        |at| ['0', '1', 'x', 'z'][pairs.slice(2 * at, 2).clamped(3) as usize];
                    (0..width).rev().map(digit).collect()
                }
            };
            if digits.len() > width as usize || digits.iter().any(|&digit| !"01xz".contains(digit))
            {
                return Err(misfit());
            }
            if digits.iter().any(|&digit| "xz".contains(digit) && !wild.contains(digit)) {
                return Ok(Pattern::Never);
            }
            let bits = |is_set: &dyn Fn(char) -> bool| {
                let bits: Vec<Bits> =
                    digits.iter().map(|&digit| Bits::from_bool(is_set(digit))).collect();
                Bits::concat(&bits).resize(width, false)
            };
            let mask = bits(&|digit| wild.contains(digit)).not();
            Ok(Pattern::Bits { value: bits(&|digit| digit == '1'), mask })
        };
        find(&draft.attributes, "casePatterns")
            .map_or(&[][..], Attribute::list)
            .iter()
            .map(convert)
            .collect()
    }

    /// `%i = %low to %high step %step : i8 { … }`.
    pub(super) fn for_loop(&mut self, draft: &mut Draft<'a>) -> Result<()> {
        let start = self.cursor.start();
        let name = self.cursor.name_after(b'%', "a counter such as `%i`")?;
        let span = self.cursor.since(start);
        self.cursor.expect("=")?;
        self.operand()?;
        for keyword in ["to", "step"] {
            self.cursor.expect_word(keyword)?;
            self.operand()?;
        }
        self.cursor.expect(":")?;
        let ty = self.data_type()?;
        self.scoped(|parser| {
            draft.argument = Some(parser.define((name, 0), ty, NO_OPERATION, span)?);
            parser.region(draft)
        })
    }
}
