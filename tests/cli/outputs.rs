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

#[test]
fn no_file_that_was_read_is_overwritten() {
    let scratch = Scratch::new();
    let header = scratch.write("style/header.tera", "{% include \"notice.txt\" %}");
    let notice = scratch.write("style/notice.txt", "// Ours");
    let (style, vectors) = (scratch.path("style"), scratch.write("rows.vec", "1 2 3\n"));
    let model = scratch.write("unit.toml", std::fs::read("targets/delay/unit.toml").unwrap());
    let listing = scratch.write("p.s", "nop; halt; halt; nop\n");
    let dump = format!("slm:0:4={listing}");
    for arguments in [
        &["rtl", MAC, "--templates", &style, "-o", &header][..],
        &["rtl", MAC, "--templates", &style, "--testbench", &notice],
        &["eval", MAC, "--vectors", &vectors, "-o", &vectors],
        &["sweep", MAC, "--delay-model", &model, "-o", &model],
        &["tpc", "run", &listing, "--device", "gaudi", "--dump", &dump],
    ] {
        let error = bitkiln(arguments).failure();
        assert!(error.contains("both an input and an output"), "{error}");
    }
    let design = scratch.write("mac.ir", std::fs::read(MAC).unwrap());
    let piped = ["rtl", "-", "--input-format", "xls", "-o", &design];
    Outcome::of(command().args(piped).stdin(std::fs::File::open(&design).unwrap())).failure();
}

#[test]
#[cfg(unix)]
fn descriptors_and_links_are_written_through() {
    let (scratch, verilog) = (Scratch::new(), bitkiln(["rtl", MAC]).success());
    let log = std::fs::File::options().append(true).open(scratch.write("log", "first\n")).unwrap();
    Outcome::of(command().args(["rtl", MAC, "-o", "/dev/stdout"]).stdout(log)).success();
    assert_eq!(scratch.read("log"), format!("first\n{verilog}"));

    for (link, target) in [("outer.sv", "inner.sv"), ("inner.sv", "new.sv"), ("loop", "loop")] {
        std::os::unix::fs::symlink(target, scratch.path(link)).unwrap();
    }
    bitkiln(["rtl", MAC, "-o", &scratch.path("outer.sv")]).success();
    assert_eq!(scratch.read("new.sv"), verilog);
    assert!(scratch.root().join("inner.sv").is_symlink());
    assert!(bitkiln(["rtl", MAC, "-o", &scratch.path("loop")]).failure().contains("cannot write"));
}

#[test]
fn check_compares_the_side_files_too() {
    let scratch = Scratch::new();
    let [design, bench, report] = ["a.sv", "tb.sv", "r.json"].map(|name| scratch.path(name));
    let arguments = ["rtl", MAC, "-o", &design, "--testbench", &bench, "--report", &report];
    bitkiln(arguments).success();
    bitkiln([&arguments[..], &["--check"]].concat()).success();
    scratch.write("tb.sv", "stale\n");
    scratch.write("r.json", "{}\n");
    let error = bitkiln([&arguments[..], &["--check"]].concat()).failure();
    assert!(error.contains("tb.sv differs") && error.contains("r.json differs"), "{error}");
}

#[test]
fn a_split_design_is_checked_and_has_a_depfile() {
    let scratch = Scratch::new();
    let (folder, depfile) = (scratch.path("new/rtl"), scratch.path("mac.d"));
    let run =
        |more: &[&str]| bitkiln([&["rtl", MAC, "--split-verilog", "-o", &folder], more].concat());
    run(&["--check"]).failure();
    run(&["--depfile", &scratch.path("absent/mac.d")]).failure();
    assert_eq!(files_in(&scratch), 0);
    run(&["--depfile", &depfile]).success();
    assert_eq!(scratch.read("new/rtl/filelist.f"), "mac.sv\n");
    assert!(scratch.read("mac.d").contains("rtl/filelist.f: \\\n  examples/xls/mac.ir"));
    run(&["--check"]).success();
    scratch.write("new/rtl/mac.sv", "stale\n");
    assert!(run(&["--check"]).failure().contains("mac.sv differs"));
    #[cfg(unix)]
    {
        std::fs::remove_file(scratch.path("new/rtl/mac.sv")).unwrap();
        std::os::unix::fs::symlink("../outside.sv", scratch.path("new/rtl/mac.sv")).unwrap();
        assert!(run(&[]).failure().contains("leads out of"));
    }
}
