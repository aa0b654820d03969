//! Divides a design into files. No name from the input leads out of their folder.

use cranelift_entity::EntityRef;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::render::{ModuleFile, Rendered};
use super::{Dialect, Interface};
use crate::ir::{Design, Placement};
use crate::source::{Error, Result, Span};

const FILE_LIST: &str = "filelist.f";
/// File systems take 255 bytes in a name, and a suffix may follow.
const LONGEST_STEM: usize = 200;

/// One file of a design that is split.
#[derive(Clone, Debug)]
pub(crate) struct OutputFile {
    /// A relative path with `/` between its parts, none of which is empty, `.` or `..`.
    pub(crate) name: String,
    pub(crate) text: String,
}

/// `path` without empty parts and `.`, or an error if it could lead out of the folder.
fn confine(path: &str, span: Span) -> Result<String> {
    let parts: Vec<&str> = path.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    let is_odd = |character: char| character.is_control() || "\\:".contains(character);
    if path.starts_with('/') || parts.is_empty() || parts.contains(&"..") || path.contains(is_odd) {
        let path = path.escape_debug();
        return Err(Error::at(span, format!("`{path}` is not a file inside the output folder"))
            .with_note("a path must be relative, with no `..`, `\\` or `:`"));
    }
    Ok(parts.join("/"))
}

/// A module's name as that of a file, which a file list and a shell take without quotes.
fn file_stem(name: &str) -> String {
    let mut stem = String::new();
    super::identifier::push_plain(&mut stem, super::unescape(name));
    stem.truncate(LONGEST_STEM);
    stem
}

#[derive(Default)]
struct Folder {
    files: IndexMap<String, ModuleFile>,
    /// The files that each list names.
    lists: IndexMap<String, IndexSet<String>>,
}

impl Folder {
    /// The file of this name, entered in the lists that `placement` asks for.
    fn open(&mut self, name: String, placement: &Placement, span: Span) -> Result<&mut ModuleFile> {
        let main = (!placement.is_unlisted).then_some(FILE_LIST);
        for list in main.into_iter().chain(placement.lists.iter().map(String::as_str)) {
            self.lists.entry(confine(list, span)?).or_default().insert(name.clone());
        }
        Ok(self.files.entry(name).or_default())
    }
}

pub(super) fn split(
    design: &Design,
    interfaces: &[Interface],
    rendered: Rendered,
    dialect: Dialect,
) -> Result<Vec<OutputFile>> {
    let extension = if dialect == Dialect::SystemVerilog { "sv" } else { "v" };
    let top = design.top_module();
    let mut folder = Folder::default();
    folder.lists.insert(FILE_LIST.to_owned(), IndexSet::new());
    // In lower case, since some file systems do not tell `Queue.sv` from `queue.sv`.
    let mut invented = FxHashSet::default();
    let mut binds = Vec::new();
    for mut module in rendered.modules {
        binds.append(&mut module.binds);
        let source = &design.modules[module.id];
        let (placement, span) = (&source.annotations.placement, source.span);
        let mut path = placement.path.clone();
        if path.is_empty() || path.ends_with('/') {
            let stem = path + &file_stem(&interfaces[module.id.index()].name);
            path = format!("{stem}.{extension}");
            while !invented.insert(path.to_lowercase()) {
                path = format!("{stem}_{}.{extension}", invented.len() + path.len());
            }
        }
        let file = folder.open(confine(&path, span)?, placement, span)?;
        if file.text.is_empty() {
            file.push(&rendered.header);
        }
        file.push_module(design, module);
    }
    for side in &top.annotations.side_files {
        let name = confine(&side.placement.path, top.span)?;
        folder.open(name, &side.placement, top.span)?.push(&side.text);
    }
    for bind in binds {
        folder.files.entry(confine(&bind.file, top.span)?).or_default().push(&bind.text);
    }
    for (list, names) in folder.lists {
        if folder.files.contains_key(&list) {
            return Err(Error::at(top.span, format!("`{list}` is both a file and a file list")));
        }
        let text: String = names.into_iter().map(|name| name + "\n").collect();
        folder.files.entry(list).or_default().push(&text);
    }
    for name in folder.files.keys() {
        let mut parents = name.match_indices('/').map(|(end, _)| &name[..end]);
        if let Some(parent) = parents.find(|parent| folder.files.contains_key(*parent)) {
            return Err(Error::at(top.span, format!("`{parent}` is both a file and a folder")));
        }
    }
    Ok(folder.files.into_iter().map(|(name, file)| OutputFile { name, text: file.text }).collect())
}
