//! Finds a table by its name or its path, and checks its version.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use serde::Deserialize;

use crate::source::{DataDir, Error, Result, SourceFile, Sources};

/// A kind of table.
pub(super) struct Kind {
    /// Its folder in `targets`.
    pub(super) folder: &'static str,
    /// What a message calls it.
    pub(super) noun: &'static str,
    pub(super) version: i64,
}

pub(super) fn is_path(name: &str) -> bool {
    name.contains(['.', '/', '\\'])
}

impl Kind {
    /// Reads a table. Its file joins `sources`, as an input of the build.
    pub(super) fn open(
        &self,
        name: &str,
        targets: Option<&Path>,
        sources: &mut Sources,
    ) -> Result<Arc<SourceFile>> {
        let targets = DataDir::targets(targets)?;
        let file = if is_path(name) {
            Some(sources.load(Path::new(name))?)
        } else {
            targets.load(&format!("{}/{name}.toml", self.folder), sources)?
        };
        let Some(file) = file else {
            let files = targets.list(self.folder);
            let known = files.iter().filter_map(|file| file.strip_suffix(".toml")).join(", ");
            return Err(Error::new(format!("there is no {} `{name}`", self.noun))
                .with_note(format!("give one of {known}, or the path of a .toml file")));
        };
        self.check_version(&file)?;
        Ok(file)
    }

    /// Reads the version alone, so that a later format is refused as that and not for its new keys.
    fn check_version(&self, file: &SourceFile) -> Result<()> {
        #[derive(Deserialize)]
        struct Versioned {
            version: toml::Spanned<i64>,
        }
        let Versioned { version: found } = file.parse_toml()?;
        let Kind { noun, version, .. } = self;
        if found.get_ref() == version {
            return Ok(());
        }
        let message = format!(
            "the {noun} is of version {}, and this bitkiln reads version {version}",
            found.get_ref()
        );
        Err(file.error(found.span(), message))
    }
}
