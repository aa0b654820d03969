//! Output files are replaced whole or not at all, and `--check` only compares.

use std::process::Stdio;

use crate::common::{Outcome, Scratch, bitkiln, command};

const MAC: &str = "examples/xls/mac.ir";

fn files_in(scratch: &Scratch) -> usize {
    scratch.root().read_dir().unwrap().count()
}

#[test]
fn a_failure_leaves_every_output_as_it_was() {
    let scratch = Scratch::new();
    let (bad, output) = (scratch.write("bad.ir", "fn"), scratch.write("out.sv", "before"));
    bitkiln(["rtl", &bad, "-o", &output]).failure();
    bitkiln(["rtl", MAC, "-o", &output, "--testbench", &scratch.path("absent/tb.sv")]).failure();
    assert!(
        bitkiln(["rtl", MAC, "-o", &output, "--testbench", &output]).failure().contains("twice")
    );
    assert_eq!((scratch.read("out.sv").as_str(), files_in(&scratch)), ("before", 2));
}

#[test]
fn an_input_is_never_overwritten() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(MAC).unwrap();
    let path = scratch.write("mac.ir", &text);
    for arguments in [&["rtl"][..], &["ir"], &["eval", "--input", "1; 2; 3"]] {
        let error = bitkiln([arguments, &[&path, "-o", &path]].concat()).failure();
        assert!(error.contains("both an input and an output"), "{error}");
    }
    assert_eq!(scratch.read("mac.ir"), text);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    assert!(bitkiln(["rtl", MAC, "-o", "/dev/full"]).failure().contains("cannot write /dev/full"));
    let full = std::fs::File::create("/dev/full").unwrap();
    assert!(
        Outcome::of(command().args(["rtl", MAC]).stdout(full))
            .failure()
            .contains("standard output")
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let outcome = Outcome::of(command().args(["rtl", MAC]).stdout(writer));
    assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""));
}

#[test]
fn standard_input_needs_a_format() {
    let run = |arguments: &[&str]| {
        Outcome::of(command().args(arguments).stdin(Stdio::from(std::fs::File::open(MAC).unwrap())))
    };
    assert_eq!(run(&["rtl", "-"]).status, Some(2));
    assert_eq!(
        run(&["rtl", "-", "--input-format", "xls"]).success(),
        bitkiln(["rtl", MAC]).success()
    );
}

#[test]
fn check_prints_a_diff_and_writes_nothing() {
    let scratch = Scratch::new();
    let kernel = scratch.write(
        "kernel.c",
        "void main(tensor out) { int5 at = {0}; v_f32_st_tnsr(at, out, (float64)1.0f); }",
    );
    let cast = ["tpc", "cast", "--device", "gaudi", "--from", "f32", "--to", "u16"];
    for arguments in [&["rtl", MAC][..], &cast, &["tpc", "compile", &kernel, "--device", "gaudi"]] {
        let output = scratch.path("golden");
        let run = |more: &[&str]| bitkiln([arguments, &["-o", &output], more].concat());
        run(&[]).success();
        assert_eq!(run(&["--check"]).success(), "");
        let edited = scratch.read("golden") + "an edit\n";
        scratch.write("golden", &edited);
        let outcome = run(&["--check"]);
        assert!(
            outcome.stdout.starts_with("--- ") && outcome.stdout.contains("\n-an edit\n"),
            "{outcome:?}"
        );
        outcome.failure();
        assert_eq!(scratch.read("golden"), edited);
    }
}
