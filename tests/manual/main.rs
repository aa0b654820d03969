//! The README and the manual work as they are written.
//!
//! Each block fenced as `sh` is run, a page at a time and in order. The lines of a block whose
//! fence says `output` must be among those that the page's commands print.
#![cfg(unix)]

#[path = "../common/mod.rs"]
mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::{Outcome, Scratch, has_tool};

/// `cargo run` is the binary under test. Cargo's other commands would run this test again.
const PRELUDE: &str = r#"set -eu
exec 2>&1
cargo() { if [ "$1" = run ]; then while [ "$1" != -- ]; do shift; done; shift; bitkiln "$@"; fi; }
"#;

/// Words in a command, and the tool that it then needs.
const NEEDS: [(&str, &str); 5] = [
    ("bitkiln check", "iverilog"),
    ("iverilog", "iverilog"),
    ("--formal", "yosys"),
    ("yosys", "yosys"),
    ("verilator", "verilator"),
];

fn pages() -> Vec<PathBuf> {
    let mut pages: Vec<PathBuf> =
        Path::new("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.extend(["README.md", "targets/README.md"].map(PathBuf::from));
    pages.sort();
    pages
}

/// The text of the blocks whose fence has this word.
fn blocks(page: &str, word: &str) -> String {
    let fenced = page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    let chosen = fenced.filter(|(fence, _)| fence.split(' ').any(|each| each == word));
    chosen.map(|(_, text)| format!("{text}\n")).collect()
}

fn run_page(text: &str) -> Result<(), String> {
    let script = blocks(text, "sh");
    if !NEEDS.iter().all(|(words, tool)| !script.contains(words) || has_tool(tool)) {
        return Ok(());
    }
    let scratch = Scratch::new();
    for folder in ["examples", "targets", "templates"] {
        let original = Path::new(folder).canonicalize().unwrap();
        scratch.run("cp", &["-R", original.to_str().unwrap(), "."]).success();
    }
    let binaries = Path::new(env!("CARGO_BIN_EXE_bitkiln")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{PRELUDE}{script}")]).env("PATH", path).current_dir(scratch.root());
    let Outcome { status, stdout, .. } = Outcome::of(&mut shell);
    if status != Some(0) {
        let lines: Vec<&str> = stdout.lines().collect();
        return Err(lines[lines.len().saturating_sub(12)..].join("\n"));
    }
    let shown = blocks(text, "output");
    match shown.lines().map(str::trim).find(|&line| line != "…" && !stdout.contains(line)) {
        Some(line) => Err(format!("nothing prints `{line}`")),
        None => Ok(()),
    }
}

#[test]
fn every_command_runs_and_prints_what_its_page_shows() {
    let run = |page: &PathBuf| {
        let fault = run_page(&std::fs::read_to_string(page).unwrap()).err()?;
        Some(format!("{}: {fault}", page.display()))
    };
    let faults: Vec<String> = pages().iter().filter_map(run).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&each| each.is_alphanumeric() || "-_".contains(each)).collect()
}

#[test]
fn every_link_leads_somewhere() {
    let mut broken = Vec::new();
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = |text: String| {
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            if !target.exists()
                || !heading.is_empty() && !std::fs::read_to_string(target).is_ok_and(has_heading)
            {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
