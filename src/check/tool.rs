//! Runs other programs in a scratch folder, under one time limit.
//!
//! Files and arguments have fixed names, so none of a user's text reaches a command line or a script.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::processes::{ScratchFolder, run_until};
use crate::source::{Error, Result};

/// The most lines of a tool's complaint that an error repeats.
const SHOWN_LINES: usize = 8;
/// The most that is read of what a tool wrote, since a design can print without end.
const READ_BYTES: u64 = 1 << 29;

/// A program, and how to get it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tool {
    pub(super) program: &'static str,
    /// The Debian, Ubuntu and Homebrew package that has it.
    pub(super) package: &'static str,
}

impl Tool {
    pub(super) fn is_installed(self) -> bool {
        let name = format!("{}{}", self.program, std::env::consts::EXE_SUFFIX);
        let folders = std::env::var_os("PATH").unwrap_or_default();
        std::env::split_paths(&folders).any(|folder| folder.join(&name).is_file())
    }

    pub(super) fn missing_error(self) -> Error {
        Error::new(format!("`{}` is not installed", self.program)).with_note(format!(
            "install the package `{0}`, for example with `apt install {0}`",
            self.package
        ))
    }
}

/// How a program ended, with all that it printed.
pub(super) enum Ending {
    Succeeded(String),
    Failed(String),
    OutOfTime,
}

/// A scratch folder, and the time that the tools which run in it may take together.
pub(super) struct Workspace {
    folder: ScratchFolder,
    start: Instant,
    limit: Duration,
}

fn scratch_fault(cause: io::Error) -> Error {
    Error::new(format!("cannot use a temporary folder: {cause}"))
}

impl Workspace {
    pub(super) fn new(limit: Duration) -> Result<Workspace> {
        let folder = ScratchFolder::new().map_err(scratch_fault)?;
        Ok(Workspace { folder, start: Instant::now(), limit })
    }

    pub(super) fn restart_clock(&mut self) {
        self.start = Instant::now();
    }

    pub(super) fn write(&self, name: &str, text: &str) -> Result<()> {
        fs::write(self.folder.path().join(name), text).map_err(scratch_fault)
    }

    pub(super) fn read(&self, name: &str) -> Result<String> {
        let mut bytes = Vec::new();
        let file = File::open(self.folder.path().join(name));
        file.and_then(|file| file.take(READ_BYTES).read_to_end(&mut bytes))
            .map_err(scratch_fault)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Runs a tool. A program whose name starts with `./` is one that was built in the folder.
    pub(super) fn run(&self, tool: Tool, arguments: &[&str]) -> Result<Ending> {
        // A file rather than a pipe, which a program's own children could hold open.
        let log = File::create(self.folder.path().join("log")).map_err(scratch_fault)?;
        let built = tool.program.strip_prefix("./").map(|name| self.folder.path().join(name));
        let mut command = Command::new(built.unwrap_or_else(|| tool.program.into()));
        command.args(arguments).current_dir(self.folder.path()).stdin(Stdio::null());
        // The tool's own temporary files go with the folder, even if it is killed.
        command.envs(["TMPDIR", "TMP", "TEMP"].map(|name| (name, self.folder.path())));
        command.stderr(log.try_clone().map_err(scratch_fault)?).stdout(log);
        let failed = |cause: io::Error| match cause.kind() {
            ErrorKind::NotFound => tool.missing_error(),
            _ => Error::new(format!("cannot run `{}`: {cause}", tool.program)),
        };
        match run_until(command, self.limit.saturating_sub(self.start.elapsed())).map_err(failed)? {
            Some(status) if status.success() => Ok(Ending::Succeeded(self.read("log")?)),
            Some(_) => Ok(Ending::Failed(self.read("log")?)),
            None => Ok(Ending::OutOfTime),
        }
    }

    /// The error for a check that was stopped.
    pub(super) fn timeout_error(&self, activity: &str) -> Error {
        Error::new(format!(
            "undecided: {activity} did not end in {} s (--time-limit)",
            self.limit.as_secs()
        ))
    }
}

/// An error that repeats what a tool printed.
pub(super) fn error_with_log(message: impl Into<String>, log: &str) -> Error {
    let lines = log.lines().filter(|line| !line.trim().is_empty()).take(SHOWN_LINES);
    let shown = lines.map(|line| format!("{line:.200}")).join("\n");
    if shown.is_empty() { Error::new(message) } else { Error::new(message).with_note(shown) }
}
