//! Where results go: standard output, a file that is replaced atomically, or a comparison.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use itertools::Itertools;
use tempfile::NamedTempFile;

use crate::source::{Error, Result, Sources};

/// `-o`, for a command that has no golden-file mode.
#[derive(clap::Args, Debug)]
pub(super) struct Destination {
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT", alias = "output_verilog_path")]
    pub(super) output: Option<PathBuf>,
}

impl Destination {
    /// `inputs` are the files that were read, which are never overwritten.
    pub(super) fn write<'a>(
        &self,
        bytes: &[u8],
        inputs: impl IntoIterator<Item = &'a Path>,
    ) -> Result<()> {
        refuse_input(self.path(), inputs)?;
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
    /// Write nothing: compare with OUT, print a unified diff and exit 1 if they differ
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

    /// Writes the result and its side files, all or none. `inputs` are the files that were read;
    /// a directory stands for everything in it.
    pub(super) fn write(
        &self,
        bytes: &[u8],
        side_files: &[(&Path, &[u8])],
        inputs: &[&Path],
    ) -> Result<()> {
        let target = self.destination.path();
        if self.check {
            return compare(target, bytes);
        }
        let mut files = vec![(target, bytes)];
        files.extend(side_files);
        let rule = self.depfile.as_deref().map(|path| (path, super::depfile::rule(target, inputs)));
        files.extend(rule.iter().map(|(path, rule)| (*path, rule.as_bytes())));
        files.iter().try_for_each(|(path, _)| refuse_input(path, inputs.iter().copied()))?;
        write_files(&files)
    }
}

pub(super) fn refuse_input<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    let Some(target) = output.canonicalize().ok().filter(|target| target.is_file()) else {
        return Ok(());
    };
    if inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        return Err(Error::new(format!("{} is both an input and an output", output.display())));
    }
    Ok(())
}

fn compare(path: &Path, bytes: &[u8]) -> Result<()> {
    let name = path.display().to_string();
    let differs = || Error::new(format!("{name} differs from the current output"));
    let Ok(new) = std::str::from_utf8(bytes) else {
        return if crate::source::read_bytes(path)? == bytes { Ok(()) } else { Err(differs()) };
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

/// Writes to standard output. A reader that has gone away is no fault.
pub(super) fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match super::progress::suspend(|| stdout.write_all(bytes).and_then(|()| stdout.flush())) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes files so that a failure leaves each as it was; `-` is standard output.
pub(super) fn write_files(files: &[(&Path, &[u8])]) -> Result<()> {
    let failed = |path: &Path, cause: io::Error| {
        Error::new(format!("cannot write {}: {cause}", path.display()))
    };
    let (streams, regular): (Vec<_>, Vec<_>) =
        files.iter().copied().partition(|(path, _)| is_stream(path));
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    if let Some(path) = regular.iter().filter_map(|(path, _)| resolved(path)).duplicates().next() {
        return Err(Error::new(format!("{} is given twice as an output", path.display())));
    }
    let mut staged = Vec::new();
    for (path, bytes) in regular {
        // Write through a symbolic link rather than replace it.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        staged.push((stage(&target, bytes).map_err(|cause| failed(path, cause))?, target));
    }
    for (path, bytes) in streams {
        if path == Path::new("-") {
            print(bytes)?;
        } else {
            fs::write(path, bytes).map_err(|cause| failed(path, cause))?;
        }
    }
    for (file, target) in staged {
        file.persist(&target).map_err(|fault| failed(&target, fault.error))?;
    }
    Ok(())
}

/// Whether a path is a device or a pipe, which a rename would destroy.
fn is_stream(path: &Path) -> bool {
    path == Path::new("-") || path.metadata().is_ok_and(|found| !found.is_file())
}

fn stage(target: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    // `create_new` gives the permissions of an ordinary file, not those of a private one.
    let mut file = tempfile::Builder::new()
        .prefix(".bitkiln")
        .make_in(folder.unwrap_or(Path::new(".")), |path| fs::File::create_new(path))?;
    file.as_file_mut().write_all(bytes)?;
    if let Ok(existing) = target.metadata() {
        file.as_file().set_permissions(existing.permissions())?;
    }
    Ok(file)
}
