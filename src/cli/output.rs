//! The flags that say where results go: standard output, a file, or a comparison.

use std::path::{Path, PathBuf};
use std::time::Duration;

use itertools::Itertools;

pub(super) use super::files::{print, write_files};
use super::{depfile, folder};
use crate::rtl::OutputFile;
use crate::source::{Error, Result, Sources, files_read, read_bytes};

/// `-o`, for a command that has no golden-file mode.
#[derive(clap::Args, Debug)]
pub(super) struct Destination {
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT", alias = "output_verilog_path")]
    pub(super) output: Option<PathBuf>,
}

impl Destination {
    pub(super) fn save(&self, bytes: &[u8]) -> Result<()> {
        write_files(&[(self.path(), bytes)])
    }

    fn path(&self) -> &Path {
        self.output.as_deref().unwrap_or(Path::new("-"))
    }
}

/// `-o`, `--check` and `--depfile`, for a command whose output goes into a build or a review.
#[derive(clap::Args, Debug)]
pub(super) struct BuildDestination {
    #[command(flatten)]
    destination: Destination,
    /// Write nothing: compare with each output file, print a unified diff and exit 1 if they differ
    #[arg(long, requires = "output")]
    check: bool,
    /// Also write a Make rule that lists every file that OUT depends on
    #[arg(long, value_name = "FILE", requires = "output")]
    depfile: Option<PathBuf>,
}

impl BuildDestination {
    pub(super) fn output(&self) -> Option<&Path> {
        self.destination.output.as_deref()
    }

    pub(super) fn save(&self, bytes: &[u8]) -> Result<()> {
        self.save_all(&[(self.destination.path(), bytes)])
    }

    /// Writes a split design into `root`. Its list of files is the target of the depfile's rule.
    pub(super) fn save_folder(
        &self,
        root: &Path,
        files: &[OutputFile],
        side_files: &[(&Path, &[u8])],
    ) -> Result<()> {
        let files = files.iter().sorted_by_key(|file| file.name != "filelist.f").collect_vec();
        let paths: Vec<PathBuf> =
            files.iter().map(|file| folder::path_within(root, &file.name)).try_collect()?;
        let texts = files.iter().map(|file| file.text.as_bytes());
        let mut all: Vec<_> = paths.iter().map(PathBuf::as_path).zip(texts).collect();
        all.extend(side_files);
        if self.check {
            return compare_all(&all);
        }
        folder::with_folders(&paths, || self.save_all(&all))
    }

    /// Writes all of these files or none. The first is the target of the depfile's rule.
    pub(super) fn save_all(&self, files: &[(&Path, &[u8])]) -> Result<()> {
        if self.check {
            return compare_all(files);
        }
        let (Some(path), Some((target, _))) = (&self.depfile, files.first()) else {
            return write_files(files);
        };
        let rule = depfile::rule(target, &files_read());
        write_files(&[files, &[(path, rule.as_bytes())]].concat())
    }
}

/// Compares every file, so that one run shows every difference.
fn compare_all(files: &[(&Path, &[u8])]) -> Result<()> {
    // A side file that goes to a stream has no stored copy.
    let is_stream = |path: &Path| path == Path::new("-") || path.exists() && !path.is_file();
    let stored = files.iter().take(1).chain(files.iter().skip(1).filter(|file| !is_stream(file.0)));
    let faults = stored.filter_map(|(path, bytes)| compare(path, bytes).err());
    faults.reduce(|first, next| first.with_note(next.message())).map_or(Ok(()), Err)
}

fn compare(path: &Path, bytes: &[u8]) -> Result<()> {
    let name = path.display().to_string();
    let differs = || Error::new(format!("{name} differs from the current output"));
    let Ok(new) = std::str::from_utf8(bytes) else {
        return if read_bytes(path)? == bytes { Ok(()) } else { Err(differs()) };
    };
    // Decoded, so that a golden file that Git checked out with CRLF still matches.
    let old = Sources::default().load(path)?;
    if old.text == new {
        return Ok(());
    }
    let diff = similar::TextDiff::configure()
        .timeout(Duration::from_secs(10))
        .diff_lines(old.text.as_str(), new);
    print(diff.unified_diff().header(&name, &format!("{name} (new)")).to_string().as_bytes())?;
    Err(differs())
}
