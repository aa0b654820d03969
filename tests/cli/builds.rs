//! What build systems and editors rely on.

use crate::common::{Scratch, bitkiln, has_tool};

#[test]
fn a_depfile_lists_includes_and_templates() {
    let scratch = Scratch::new();
    scratch.write("my types.h", "typedef int word;\n");
    let source = scratch.write("f.c", "#include \"my types.h\"\nword f(word x) { return x; }\n");
    let (output, depfile) = (scratch.path("f.sv"), scratch.path("f.d"));
    bitkiln([
        "rtl",
        &source,
        "-o",
        &output,
        "--depfile",
        &depfile,
        "--templates",
        "examples/house_style",
    ])
    .success();
    let rule = scratch.read("f.d");
    assert!(
        rule.contains("f.sv:") && rule.contains("my\\ types.h") && rule.contains("ports.tera"),
        "{rule}"
    );
}

#[test]
fn messages_can_be_json() {
    let scratch = Scratch::new();
    let path = scratch.write("bad.ir", "fn f() -> bits[1] {\n  ret r = not(\"x\")\n}");
    let printed = bitkiln(["rtl", &path, "--message-format", "json"]).failure();
    let message: serde_json::Value = serde_json::from_str(&printed).unwrap();
    assert_eq!((&message["severity"], &message["file"]), (&"error".into(), &path.into()));
    assert_eq!([&message["version"], &message["line"], &message["column"]], [1, 2, 15]);
}

#[test]
fn shells_get_completions_and_every_command_shows_examples() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(bitkiln(["completions", shell]).success().contains("clock-period-ps"));
    }
    let commands = "rtl,eval,check,ir,sweep,completions,tpc asm,tpc disasm,tpc cast,tpc table,tpc compile,tpc run";
    for command in commands.split(',') {
        let help = bitkiln(command.split(' ').chain(["--help"])).success();
        assert!(
            help.contains("Example") && help.contains(&format!("  bitkiln {command} ")),
            "{help}"
        );
    }
}

#[test]
fn a_wrong_call_exits_with_two() {
    for arguments in [
        &["rtl"][..],
        &["rtl", "examples/xls/mac.ir", "-O3"],
        &["eval", "examples/xls/mac.ir"],
        &["frobnicate"],
    ] {
        assert_eq!(bitkiln(arguments).status, Some(2));
    }
}

#[test]
fn the_makefile_goes_from_c_to_a_netlist_and_follows_the_header() {
    if !has_tool("make") || !has_tool("yosys") {
        return;
    }
    let scratch = Scratch::new();
    for name in ["Makefile", "blend.c", "pixel.h"] {
        scratch.write(name, std::fs::read(format!("examples/makefile/{name}")).unwrap());
    }
    let binary = format!("BITKILN='{}'", env!("CARGO_BIN_EXE_bitkiln"));
    scratch.run("make", &[&binary]).success();
    assert!(scratch.read("build/blend.json").contains("$_DFF_P_"));
    assert_eq!(scratch.run("make", &["-q"]).status, Some(0));
    assert_eq!(scratch.run("make", &["-q", "-W", "pixel.h"]).status, Some(1));
}

#[test]
fn a_depfile_lists_only_what_was_read() {
    let scratch = Scratch::new();
    scratch.write("style/header.tera", "// Ours");
    scratch.write("style/notes.txt", "");
    let (output, depfile) = (scratch.path("style/f.sv"), scratch.path("f.d"));
    let style = scratch.path("style");
    for _ in 0..2 {
        let files = ["--templates", &style, "-o", &output, "--depfile", &depfile];
        bitkiln([&["rtl", "examples/xls/mac.ir"][..], &files].concat()).success();
    }
    let rule = scratch.read("f.d");
    let needs = rule.split_once(": ").unwrap().1;
    assert!(needs.contains("header.tera") && !needs.contains("notes") && !needs.contains("f.sv"));
}

#[test]
fn make_follows_a_source_whose_path_has_an_equals_sign() {
    if !has_tool("make") {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("n=4/f.c", "int f(int x) { return x; }\n");
    let arguments = ["rtl", "n=4/f.c", "-o", "f.sv", "--depfile", "f.d"];
    scratch.run(env!("CARGO_BIN_EXE_bitkiln"), &arguments).success();
    assert!(scratch.read("f.d").contains(" n=4/f.c"));
    scratch.write("Makefile", "f.sv:\n\ttrue\ninclude f.d\n");
    assert_eq!(scratch.run("make", &["-q"]).status, Some(0));
    assert_eq!(scratch.run("make", &["-q", "--what-if=n=4/f.c"]).status, Some(1));
}

#[test]
fn a_wrong_call_is_reported_in_json_too() {
    for wrong in ["--valid", "--no-such-flag", "-O7"] {
        let outcome = bitkiln(["rtl", "examples/xls/mac.ir", wrong, "--message-format=json"]);
        let message: serde_json::Value = serde_json::from_str(&outcome.stderr).unwrap();
        assert_eq!((outcome.status, &message["severity"]), (Some(2), &"error".into()));
    }
}

#[test]
fn a_language_that_needs_another_tool_first_names_it() {
    for (file, tool) in
        [("a.x", "ir_converter_main"), ("a.fir", "firtool"), ("a.txt", "--input-format")]
    {
        assert!(bitkiln(["rtl", file]).stderr.contains(tool));
    }
}
