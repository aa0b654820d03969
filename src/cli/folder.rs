//! `--split-verilog`: many files in one folder, which no name from the input can leave.

use std::fs;
use std::path::{Path, PathBuf};

use crate::source::{Error, Result};

/// The path of a relative name in `root`. A link in the folder must not lead it outside.
pub(super) fn path_within(root: &Path, name: &str) -> Result<PathBuf> {
    let path = root.join(name);
    let mut steps = path.ancestors().take_while(|&step| step != root);
    let leaves = |step: &&Path| {
        let ends = step.canonicalize().ok().zip(root.canonicalize().ok());
        step.is_symlink() && !ends.is_some_and(|(target, root)| target.starts_with(root))
    };
    match steps.find(leaves) {
        Some(link) => Err(Error::new(format!(
            "cannot write {}: the link {} leads out of {}",
            path.display(),
            link.display(),
            root.display()
        ))),
        None => Ok(path),
    }
}

/// Makes the folders that some files need, and removes them again if `write` fails.
pub(super) fn with_folders(files: &[PathBuf], write: impl FnOnce() -> Result<()>) -> Result<()> {
    let mut made = Vec::new();
    let outcome =
        files.iter().try_for_each(|file| make_parents(file, &mut made)).and_then(|()| write());
    if outcome.is_err() {
        made.iter().rev().for_each(|folder| _ = fs::remove_dir(folder));
    }
    outcome
}

fn make_parents<'a>(file: &'a Path, made: &mut Vec<&'a Path>) -> Result<()> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.is_dir();
    let missing: Vec<&Path> = file.ancestors().skip(1).take_while(is_missing).collect();
    for folder in missing.into_iter().rev() {
        fs::create_dir(folder).map_err(|cause| {
            Error::new(format!("cannot make the folder {}: {cause}", folder.display()))
        })?;
        made.push(folder);
    }
    Ok(())
}
