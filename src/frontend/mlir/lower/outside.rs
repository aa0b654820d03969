//! What stands beside the modules: macros, fragments of text, side files, paths and binds.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::verbatim::{Part, split_placeholders};
use crate::frontend::mlir::attribute::{Attribute, find};
use crate::frontend::mlir::kind::{Call, Kind, Outside};
use crate::frontend::mlir::syntax::{GuardData, Module, Operation, Unit};
use crate::ir::{Placement, SideFile};

#[derive(Default)]
pub(super) struct Surroundings<'l> {
    /// The text of each macro that is defined when `SYNTHESIS` is, and nothing else.
    pub(super) definitions: FxHashMap<&'l str, &'l str>,
    verilog_names: FxHashMap<&'l str, &'l str>,
    pub(super) paths: FxHashMap<&'l str, &'l [Attribute<'l>]>,
    /// By module and symbol of an instance, the side file that binds it.
    pub(super) bind_files: FxHashMap<(&'l str, &'l str), &'l str>,
    fragments: FxHashMap<&'l str, Arc<str>>,
    /// The text that every module needs before it.
    common: Arc<str>,
    pub(super) files: Vec<SideFile>,
    /// The modules that an `emit.file` claims.
    claimed: FxHashMap<&'l str, &'l str>,
    /// The side files that hold nothing once their type declarations are gone.
    empty_files: FxHashSet<&'l str>,
}

/// The file that an `output_file` attribute names, and the lists that `output_filelist` does.
fn placement(attributes: &[(std::borrow::Cow<str>, Attribute)]) -> Placement {
    let words = |name| find(attributes, name).map(Attribute::words).unwrap_or_default();
    let file = words("output_file");
    Placement {
        path: file.first().copied().unwrap_or_default().to_owned(),
        is_unlisted: file.contains(&"excludeFromFileList"),
        lists: words("output_filelist").into_iter().map(str::to_owned).collect(),
    }
}

impl<'l> Surroundings<'l> {
    pub(super) fn new(unit: &'l Unit<'l>) -> Surroundings<'l> {
        let (outside, mut found) = (&unit.outside, Surroundings::default());
        found.definitions.insert("SYNTHESIS", "");
        outside.items().for_each(|(_, operation)| found.declare(outside, operation));
        let (mut common, mut file_places) = (Vec::new(), FxHashMap::default());
        for (place, operation) in outside.items() {
            let mut placement = placement(operation.attributes());
            let inside = operation.regions().first().map_or(&[][..], Vec::as_slice);
            let text = match operation.kind {
                Kind::Outside(Outside::Fragment) => {
                    let text = found.render(unit, inside);
                    found.fragments.insert(operation.text("sym_name"), text.into());
                    continue;
                }
                Kind::Outside(Outside::File) => {
                    placement.path = operation.text("file_name").to_owned();
                    file_places.insert(operation.text("sym_name"), found.files.len());
                    found.render(unit, inside)
                }
                Kind::Outside(Outside::Source) => operation.text("content").to_owned() + "\n",
                Kind::Call(_) if placement.path.is_empty() => {
                    common.push(place);
                    continue;
                }
                Kind::Call(_) => found.render(unit, &[place]),
                Kind::Outside(Outside::Bind) if !placement.path.is_empty() => String::new(),
                _ => continue,
            };
            if placement.path.is_empty() || placement.path.ends_with('/') {
                placement.path.push_str(operation.text("sym_name"));
            }
            // A tool reads each listed file as Verilog, and a layer's binds are for who asks.
            let has_bind = inside
                .iter()
                .any(|&at| outside.operations[at as usize].kind == Kind::Outside(Outside::Bind));
            placement.is_unlisted |= has_bind || !placement.is_verilog();
            found.files.push(SideFile { placement, text });
        }
        found.common = found.render(unit, &common).into();
        for (_, list) in outside.items() {
            if list.kind == Kind::Outside(Outside::FileList) {
                let symbols = list.list("files").iter().filter_map(Attribute::as_str);
                for &place in symbols.filter_map(|symbol| file_places.get(symbol)) {
                    found.files[place].placement.lists.push(list.text("file_name").to_owned());
                }
            }
        }
        found
    }

    /// Notes the names that an op gives, and the macros that it defines.
    fn declare(&mut self, outside: &'l Module<'l>, operation: &'l Operation<'l>) {
        let places = operation.regions().iter().flatten();
        let inside = places.map(|&place| &outside.operations[place as usize]);
        let symbol = operation.text("sym_name");
        match operation.kind {
            Kind::Outside(Outside::Macro) if !operation.text("verilogName").is_empty() => {
                self.verilog_names.insert(symbol, operation.text("verilogName"));
            }
            Kind::Outside(Outside::Path) => {
                _ = self.paths.insert(symbol, operation.list("namepath"))
            }
            Kind::Outside(Outside::Bind) => {
                let file = operation.attribute("output_file").map(Attribute::words);
                file.iter().flatten().take(1).for_each(|file| self.declare_bind(operation, file));
            }
            Kind::Outside(Outside::Fragment) => {
                inside.for_each(|inner| self.define(outside, inner))
            }
            Kind::Outside(Outside::File) => {
                let file = operation.text("file_name");
                if inside.clone().all(|inner| inner.kind == Kind::Outside(Outside::Reference)) {
                    self.empty_files.insert(file);
                }
                for inner in inside {
                    match inner.kind {
                        Kind::Outside(Outside::Bind) => self.declare_bind(inner, file),
                        Kind::Outside(Outside::Reference) => {
                            _ = self.claimed.insert(inner.text("target"), file)
                        }
                        _ => {}
                    }
                }
            }
            _ => self.define(outside, operation),
        }
    }

    fn declare_bind(&mut self, bind: &'l Operation<'l>, file: &'l str) {
        if let [module, instance] =
            *bind.attribute("instance").map(Attribute::words).unwrap_or_default()
        {
            self.bind_files.insert((module, instance), file);
        }
    }

    fn define(&mut self, outside: &Module, operation: &'l Operation<'l>) {
        if operation.kind == Kind::Call(Call::Define)
            && outside.guards(operation.guard).all(|guard| self.is_taken(guard))
        {
            self.definitions.insert(operation.text("macroName"), operation.text("format_string"));
        }
    }

    /// Whether synthesis takes this side of an `sv.ifdef`. Start values count for it too.
    pub(super) fn is_taken(&self, guard: &GuardData) -> bool {
        let is_defined = guard.name.starts_with("ENABLE_INITIAL_")
            || self.definitions.contains_key(&*guard.name);
        is_defined == guard.is_defined
    }

    /// What Verilog calls the macro with this symbol.
    pub(super) fn macro_name<'n>(&'n self, symbol: &'n str) -> &'n str {
        self.verilog_names.get(symbol).copied().unwrap_or(symbol)
    }

    pub(super) fn placement(&self, module: &Module) -> Placement {
        let mut placement = placement(&module.attributes);
        if let Some(&file) = self.claimed.get(&*module.symbol) {
            placement.path = file.to_owned();
        }
        placement
    }

    /// The texts that must come before a module.
    pub(super) fn preamble(&self, module: &Module) -> Vec<Arc<str>> {
        let names = find(&module.attributes, "emit.fragments").map(Attribute::words);
        // The emitter has its own text for random start values.
        let names = names.into_iter().flatten().filter(|name| !name.starts_with("RANDOM_INIT"));
        let texts =
            [&self.common].into_iter().chain(names.filter_map(|name| self.fragments.get(name)));
        texts.filter(|text| !text.trim().is_empty()).cloned().collect()
    }

    /// The text of an op that is a directive or a line of Verilog, with its placeholders.
    pub(super) fn text_of(&self, operation: &Operation) -> Option<String> {
        let (name, text) =
            (self.macro_name(operation.text("macroName")), operation.text("format_string"));
        let text = match operation.kind {
            Kind::Call(Call::Verbatim) => text.to_owned(),
            Kind::Call(Call::Macro) => format!("`{name}"),
            Kind::Call(Call::Define) => format!("`define {name} {text}").trim_end().to_owned(),
            Kind::Call(Call::Include) if operation.index("style") == Some(1) => {
                format!("`include <{}>", operation.text("target"))
            }
            Kind::Call(Call::Include) => format!("`include \"{}\"", operation.text("target")),
            Kind::Outside(Outside::Text) => operation.text("text").to_owned(),
            _ => return None,
        };
        let included = text.strip_prefix("`include ").map(|file| file.trim_matches('"'));
        (!included.is_some_and(|file| self.empty_files.contains(file))).then_some(text)
    }

    /// The lines of some ops, each under its `` `ifdef``s.
    fn render(&self, unit: &Unit, places: &[u32]) -> String {
        let (outside, mut out) = (&unit.outside, String::new());
        let mut open: Vec<&GuardData> = Vec::new();
        for operation in places.iter().map(|&place| &outside.operations[place as usize]) {
            let Some(text) = self.text_of(operation).filter(|text| !text.is_empty()) else {
                continue;
            };
            let mut wanted: Vec<&GuardData> = outside.guards(operation.guard).collect();
            wanted.reverse();
            let kept = open
                .iter()
                .zip(&wanted)
                .take_while(|(old, new)| std::ptr::eq(**old, **new))
                .count();
            out.push_str(&"`endif\n".repeat(open.len() - kept));
            for guard in &wanted[kept..] {
                let directive = if guard.is_defined { "`ifdef " } else { "`ifndef " };
                out.extend([directive, self.macro_name(&guard.name), "\n"]);
            }
            open = wanted;
            for part in split_placeholders(&text) {
                out.push_str(match part {
                    Part::Text(text) => text,
                    Part::Placeholder { text, .. }
                        if operation.kind == Kind::Outside(Outside::Text) =>
                    {
                        text
                    }
                    Part::Placeholder { place, text } => {
                        self.symbol_name(unit, operation.list("symbols").get(place)).unwrap_or(text)
                    }
                });
            }
            out.push('\n');
        }
        out + &"`endif\n".repeat(open.len())
    }

    /// What Verilog calls a module or a macro, or else the last name of a path.
    pub(super) fn symbol_name<'n>(
        &'n self,
        unit: &'n Unit,
        symbol: Option<&'n Attribute>,
    ) -> Option<&'n str> {
        let name = *symbol?.words().last()?;
        let module = unit.modules.get(name).and_then(|module| module.verilog_name.as_deref());
        Some(module.unwrap_or_else(|| self.macro_name(name)))
    }
}
