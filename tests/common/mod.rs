//! What the integration tests share: running the binary, finding tools, and golden files.

// Each test binary uses its own part of this.
#![allow(dead_code)]

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// How a process ended.
#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Outcome {
        let output =
            command.output().unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Outcome {
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// The standard output of a process that must have succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    /// The standard error of a process that must have refused its input.
    #[track_caller]
    pub fn failure(self) -> String {
        assert_eq!(self.status, Some(1), "{}{}", self.stdout, self.stderr);
        self.stderr
    }
}

/// The binary, set to run in the project's root.
pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bitkiln"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// Runs the binary in the project's root.
pub fn bitkiln<S: AsRef<OsStr>>(arguments: impl IntoIterator<Item = S>) -> Outcome {
    Outcome::of(command().args(arguments))
}

/// A folder for the files of one test, removed when it is dropped.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(tempfile::tempdir().unwrap())
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> String {
        self.root().join(name).to_str().unwrap().to_owned()
    }

    /// Writes a file and returns its path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        std::fs::create_dir_all(Path::new(&path).parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs a tool in the folder.
    pub fn run(&self, tool: &str, arguments: &[&str]) -> Outcome {
        Outcome::of(Command::new(tool).args(arguments).current_dir(self.root()))
    }

    /// Simulates Verilog files with Icarus, and returns what they print.
    #[track_caller]
    pub fn icarus(&self, files: &[&str]) -> String {
        self.run("iverilog", &[&["-g2012", "-o", "simulation"], files].concat()).success();
        self.run("vvp", &["-n", "simulation"]).success()
    }
}

/// Whether a tool is installed. If not, says that the test is skipped, or fails it under CI.
pub fn has_tool(tool: &str) -> bool {
    let started = Command::new(tool).arg("-V").stdout(Stdio::null()).stderr(Stdio::null()).status();
    if started.is_err() {
        assert!(std::env::var_os("CI").is_none(), "{tool} is not installed, and CI is set");
        let thread = std::thread::current();
        // Not `eprintln!`, which the test harness would capture and hide.
        let test = thread.name().unwrap_or("a test");
        _ = writeln!(std::io::stderr(), "SKIPPED {test}: {tool} is not installed");
    }
    started.is_ok()
}

/// Compares text with `golden/NAME`, or rewrites that file under `UPDATE_GOLDENFILES=1`.
pub fn golden(name: &str, text: &str) {
    let path: PathBuf = [env!("CARGO_MANIFEST_DIR"), "golden", name].iter().collect();
    let mut mint = goldenfile::Mint::new(path.parent().unwrap());
    mint.new_goldenfile(path.file_name().unwrap()).unwrap().write_all(text.as_bytes()).unwrap();
}
