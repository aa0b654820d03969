//! The files of a user's `--templates` folder that the output can depend on.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use crate::rtl::template_limits::{tags, vet};
use crate::source::{DataDir, Diagnostic, Error, Result, SourceFile, Sources, Span};

/// A file, under the name by which templates know it.
pub(super) struct TemplateFile {
    pub(super) name: String,
    pub(super) source: Arc<SourceFile>,
}

pub(super) struct Folder {
    /// Each built-in template or its override, and whatever the overrides refer to.
    pub(super) files: Vec<TemplateFile>,
    /// The user's `.tera` files that are not among them.
    unused: Vec<PathBuf>,
    built_in_names: Vec<String>,
}

impl Folder {
    pub(super) fn read(path: &Path) -> Result<Folder> {
        let folder = DataDir::templates(Some(path))?;
        let mut unused: Vec<String> = folder.list("");
        unused.retain(|name| template_name(name).is_some() && path.join(name).is_file());
        if unused.is_empty() {
            return Err(Error::new(format!("--templates: {} holds no .tera file", path.display())));
        }
        let built_in_names = DataDir::templates(None)?.list("");
        let (mut pending, mut sources) = (built_in_names.clone(), Sources::default());
        let mut files: Vec<TemplateFile> = Vec::new();
        while let Some(name) = pending.pop() {
            if files.iter().any(|file| file.name == name) {
                continue;
            }
            let theirs = unused.iter().position(|file| template_name(file) == Some(name.clone()));
            let file_name = theirs.map_or(name.clone(), |place| unused.remove(place));
            // Tera reports a missing file, unless the template says `ignore missing`.
            let Some(source) = folder.load(&file_name, &mut sources)? else { continue };
            if source.path.is_some() {
                vet(&source)?;
                pending.extend(references(&source.text).map(str::to_owned));
            }
            files.push(TemplateFile { name, source });
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        let unused = unused.iter().map(|name| path.join(name)).collect();
        Ok(Folder { files, unused, built_in_names })
    }

    pub(super) fn warnings(&self) -> Vec<Diagnostic> {
        let unused = self.unused.iter().map(|path| {
            let message = format!(
                "{} is not used: it overrides no template, and none includes it",
                path.display()
            );
            Diagnostic::warning(Span::NONE, message)
                .with_note(format!("the templates are {}", self.built_in_names.join(", ")))
        });
        let guessed = self.files.iter().filter_map(|TemplateFile { source, .. }| {
            let (encoding, first) = (source.guessed_encoding?, first_non_ascii(&source.text)?);
            let message = format!("this template is not in UTF-8, and was read as {encoding}");
            let warning = Diagnostic::warning(source.span(first..first), message);
            Some(source.locate(warning.with_note("the output is UTF-8; save the template so too")))
        });
        unused.chain(guessed).collect()
    }
}

fn first_non_ascii(text: &str) -> Option<usize> {
    text.find(|character: char| !character.is_ascii())
}

/// The name by which templates know a `.tera` file, whose extension may be in either case.
fn template_name(file: &str) -> Option<String> {
    let (stem, extension) = file.rsplit_once('.')?;
    let is_hidden = file.starts_with('.');
    (extension.eq_ignore_ascii_case("tera") && !is_hidden).then(|| format!("{stem}.tera"))
}

/// The files inside the folder that a template includes, imports or extends.
fn references(text: &str) -> impl Iterator<Item = &str> {
    let keywords = ["include", "import", "extends"];
    tags(text)
        .filter(move |tag| keywords.iter().any(|keyword| tag.statement.starts_with(keyword)))
        .flat_map(|tag| tag.statement.split(['"', '\'', '`']).skip(1).step_by(2))
        .filter(|name| {
            let is_inside = |part| matches!(part, Component::Normal(_) | Component::CurDir);
            Path::new(name).components().all(is_inside)
        })
}
