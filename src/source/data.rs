//! The `templates/` and `targets/` folders: built into the binary, and overridden file by file.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use include_dir::{Dir, include_dir};

use super::{Error, Result, SourceFile, Sources};

static TEMPLATES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates");
static TARGETS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/targets");

/// A built-in folder, with a user's folder of the same layout in front of it.
#[derive(Clone, Debug)]
pub(crate) struct DataDir {
    label: &'static str,
    built_in: &'static Dir<'static>,
    user: Option<PathBuf>,
}

impl DataDir {
    /// The Tera templates, with `--templates DIR` if given.
    pub(crate) fn templates(user: Option<&Path>) -> Result<DataDir> {
        Self::new("templates", &TEMPLATES, user)
    }

    /// The target tables, with `--targets DIR` if given.
    pub(crate) fn targets(user: Option<&Path>) -> Result<DataDir> {
        Self::new("targets", &TARGETS, user)
    }

    fn new(label: &'static str, built_in: &'static Dir, user: Option<&Path>) -> Result<DataDir> {
        match user {
            Some(path) if !path.is_dir() => {
                Err(Error::new(format!("--{label}: {} is not a directory", path.display())))
            }
            _ => Ok(DataDir { label, built_in, user: user.map(Path::to_owned) }),
        }
    }

    /// Reads a file such as `tpc/gaudi/isa.toml`, if either folder has it.
    pub(crate) fn load(
        &self,
        name: &str,
        sources: &mut Sources,
    ) -> Result<Option<Arc<SourceFile>>> {
        match self.user.as_ref().map(|root| root.join(name)).filter(|path| path.is_file()) {
            Some(path) => sources.load(&path).map(Some),
            None => self.load_built_in(name, sources),
        }
    }

    /// Reads a built-in file, whether or not the user overrides it.
    pub(crate) fn load_built_in(
        &self,
        name: &str,
        sources: &mut Sources,
    ) -> Result<Option<Arc<SourceFile>>> {
        let text = self.built_in.get_file(name).and_then(|file| file.contents_utf8());
        text.map(|text| sources.add(&format!("{}/{name}", self.label), text)).transpose()
    }

    /// The sorted names of the files and folders in `folder`, which is empty for the top.
    pub(crate) fn list(&self, folder: &str) -> Vec<String> {
        let built_in =
            if folder.is_empty() { Some(self.built_in) } else { self.built_in.get_dir(folder) };
        let built_in =
            built_in.into_iter().flat_map(Dir::entries).map(|entry| entry.path().to_owned());
        let user =
            self.user.iter().flat_map(|root| root.join(folder).read_dir()).flatten().flatten();
        let paths = built_in.chain(user.map(|entry| entry.path()));
        let names = paths.filter_map(|path| Some(path.file_name()?.to_str()?.to_owned()));
        names.collect::<BTreeSet<_>>().into_iter().collect()
    }
}
