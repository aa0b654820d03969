//! `check --formal` proves what is right, refutes what is wrong, and says when it can do neither.

#![cfg(unix)]

#[path = "../common/mod.rs"]
mod common;
mod designs;
mod faults;

use common::{Outcome, Scratch, bitkiln, command};

/// A design, with the options that it is compiled with.
struct Case {
    scratch: Scratch,
    arguments: Vec<String>,
}

impl Case {
    /// `design` is a path, or the text of a file called `name`.
    fn new(name: &str, design: &str, options: &str) -> Case {
        let scratch = Scratch::new();
        let file = if name.is_empty() { design.to_owned() } else { scratch.write(name, design) };
        let folders = std::env::var_os("PATH").unwrap();
        let mut programs = std::env::split_paths(&folders).map(|folder| folder.join("yosys"));
        std::fs::create_dir(scratch.path("bin")).unwrap();
        let yosys = programs.find(|program| program.is_file()).unwrap();
        std::os::unix::fs::symlink(yosys, scratch.path("bin/yosys")).unwrap();
        let options = options.split_whitespace().map(str::to_owned);
        Case { scratch, arguments: [file].into_iter().chain(options).collect() }
    }

    fn verilog(&self) -> String {
        bitkiln(["rtl".to_owned()].iter().chain(&self.arguments)).success()
    }

    /// The options that make this text the design's Verilog.
    fn substitute(&self, text: &str) -> [String; 2] {
        self.scratch.write("templates/module.tera", format!("{{% raw %}}{text}{{% endraw %}}"));
        ["--templates".to_owned(), self.scratch.path("templates")]
    }

    /// Runs the proof with no simulator in reach, so that it has only its own means.
    fn prove(&self, more: &[String]) -> Outcome {
        let mut check = command();
        check.args(["check", "--formal"]).args(&self.arguments).args(more);
        Outcome::of(check.env("PATH", self.scratch.path("bin")))
    }

    /// The error of a proof after an edit of the Verilog.
    #[track_caller]
    fn refusal(&self, from: &str, to: &str) -> String {
        let text = self.verilog();
        assert!(text.contains(from), "{text}");
        self.prove(&self.substitute(&text.replace(from, to))).failure()
    }
}
