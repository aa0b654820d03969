//! Writing files: all of them or none, through links, and never over an input.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use same_file::Handle;
use tempfile::NamedTempFile;

use super::progress;
use crate::source::{Error, Result, files_read};

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// What a path leads to, once its links are followed.
enum Sink {
    StandardOutput,
    StandardError,
    /// A device, a pipe or an inherited descriptor, which a rename would destroy or miss.
    Stream,
    /// A regular file, or the place for a new one.
    File(PathBuf),
}

impl Sink {
    fn of(path: &Path) -> io::Result<Sink> {
        if path == Path::new("-") {
            return Ok(Sink::StandardOutput);
        }
        let mut path = std::path::absolute(path)?;
        for _ in 0..MAX_LINKS {
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { break };
            let folder = folder.canonicalize()?;
            if lists_descriptors(&folder) {
                return Ok(match name.to_str() {
                    Some("1") => Sink::StandardOutput,
                    Some("2") => Sink::StandardError,
                    _ => Sink::Stream,
                });
            }
            match path.read_link() {
                Ok(target) => path = folder.join(target),
                Err(_) if path.metadata().is_ok_and(|found| !found.is_file()) => break,
                Err(_) => return Ok(Sink::File(folder.join(name))),
            }
        }
        // Opening it gives the system's own word on a folder or a circle of links.
        Ok(Sink::Stream)
    }
}

/// Whether this is the folder behind `/dev/stdout` and `/dev/fd/N`.
fn lists_descriptors(folder: &Path) -> bool {
    Path::new("/dev/fd").canonicalize().is_ok_and(|descriptors| descriptors == folder)
}

/// Writes to standard output. A reader that has gone away is no fault.
pub(super) fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match progress::suspend(|| stdout.write_all(bytes).and_then(|()| stdout.flush())) {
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
    let sinks: Vec<Sink> = files
        .iter()
        .map(|(path, _)| Sink::of(path).map_err(|cause| failed(path, cause)))
        .try_collect()?;
    let targets = sinks.iter().filter_map(|sink| match sink {
        Sink::File(target) => Some(target),
        _ => None,
    });
    if let Some(target) = targets.duplicates().next() {
        return Err(Error::new(format!("{} is given twice as an output", target.display())));
    }
    refuse_inputs(files.iter().map(|&(path, _)| path))?;

    let mut staged = Vec::new();
    for (&(path, bytes), sink) in files.iter().zip(&sinks) {
        if let Sink::File(target) = sink {
            let file = stage(target, bytes).map_err(|cause| failed(path, cause))?;
            // Closed at once: a split design may have more files than a process has descriptors.
            staged.push((file.into_temp_path(), target));
        }
    }
    for (&(path, bytes), sink) in files.iter().zip(&sinks) {
        let written = match sink {
            Sink::StandardOutput => Ok(print(bytes)?),
            Sink::StandardError => progress::suspend(|| io::stderr().write_all(bytes)),
            Sink::Stream => {
                File::options().append(true).open(path).and_then(|mut file| file.write_all(bytes))
            }
            Sink::File(_) => Ok(()),
        };
        written.map_err(|cause| failed(path, cause))?;
    }
    for (file, target) in staged {
        file.persist(target).map_err(|fault| failed(target, fault.error))?;
    }
    Ok(())
}

/// Fails if an output is a file that was read, under whatever name.
fn refuse_inputs<'a>(outputs: impl Iterator<Item = &'a Path>) -> Result<()> {
    // Only regular files are opened: opening a pipe could wait for ever.
    let open = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok()).flatten();
    let inputs = files_read();
    for output in outputs.filter(|&output| output != Path::new("-")) {
        let Some(existing) = open(output) else { continue };
        let mut read = inputs.iter().filter_map(|input| match input.to_str() {
            Some("-") => Handle::stdin().ok(),
            _ => open(input),
        });
        if read.any(|input| input == existing) {
            let message = format!("{} is both an input and an output", output.display());
            return Err(Error::new(message));
        }
    }
    Ok(())
}

fn stage(target: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    // `create_new` gives the permissions of an ordinary file, not those of a private one.
    let mut file = tempfile::Builder::new()
        .prefix(".bitkiln")
        .make_in(target.parent().unwrap_or(Path::new(".")), |path| fs::File::create_new(path))?;
    file.as_file_mut().write_all(bytes)?;
    if let Ok(existing) = target.metadata() {
        file.as_file().set_permissions(existing.permissions())?;
    }
    Ok(file)
}
