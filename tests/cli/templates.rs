//! Users' templates override the built-in ones, and their faults are errors with a place.

use crate::common::{Outcome, Scratch, bitkiln};

fn with_templates(files: &[(&str, &str)]) -> Outcome {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, text)| drop(scratch.write(name, text)));
    bitkiln(["rtl", "examples/xls/mac.ir", "--templates", &scratch.path("")])
}

#[test]
fn an_override_may_include_a_template_of_its_own() {
    let files = [
        ("header.tera", "{% include \"notice.tera\" %} {{ top }} from {{ source }}"),
        ("notice.tera", "// Ours:"),
    ];
    assert!(
        with_templates(&files).success().starts_with("// Ours: mac from mac.ir\n\nmodule mac (")
    );
}

#[test]
fn faults_are_named_and_placed() {
    let brackets = format!("{{{{ {}1{} }}}}", "(".repeat(100_000), ")".repeat(100_000));
    let blocks = "{% if top %}".repeat(100_000) + &"{% endif %}".repeat(100_000);
    let loops = "{% for i in range(end=1000000) %}".repeat(3) + &"{% endfor %}".repeat(3);
    for (text, cause, place) in [
        ("//\n// {{ top }\n", "expected", "2:11"),
        ("//\n// {{ absent }}\n", "`absent` not found", "2:7"),
        ("{# version: 2 #}", "of version 2", "1:1"),
        ("{% include \"header.tera\" %}", "without end", "1:"),
        (
            "{% macro again() %}{{ self::again() }}{% endmacro %}{{ self::again() }}",
            "without end",
            "1:",
        ),
        (
            "{% import \"header.tera\" as me %}{% macro m() %}{% endmacro %}{{ me::m() }}",
            "without end",
            "1:",
        ),
        ("{{ 9223372036854775807 + 1 }}", "", "1:"),
        ("{{ 1 % 0 }}", "", "1:"),
        ("{% for i in range(end=4000000000) %}{% endfor %}", "over the limit", "1:13"),
        ("{{ get_env(name=\"HOME\") }}", "get_env", "1:4"),
        ("{{ \"7\" | int(base=40) }}", "cannot take its arguments", "1:"),
        (
            "{% set s = top %}{% for i in range(end=60) %}{% set_global s = s ~ s %}{% endfor %}",
            "over the limit",
            "1:",
        ),
        (&brackets, "over the limit", "1:"),
        (&blocks, "over the limit", "1:"),
        (&loops, "over the limit", "1:"),
    ] {
        let error = with_templates(&[("header.tera", text)]).failure();
        assert!(
            error.contains(cause) && error.contains(&format!("header.tera:{place}")),
            "{error:.600}"
        );
    }
    assert!(with_templates(&[("notes.txt", "")]).failure().contains("holds no .tera file"));
}

#[test]
fn any_file_inside_the_folder_can_be_included() {
    let header = "{% include \"legal/notice.txt\" %}{% include \"x.txt\" ignore missing %}";
    let outcome =
        with_templates(&[("header.tera", header), ("legal/notice.txt", "// <Ours> & co")]);
    assert_eq!(outcome.stderr, "");
    assert!(outcome.success().starts_with("// <Ours> & co\n"));
    let outside = [("own/header.tera", "{% include \"../a.txt\" %}"), ("a.txt", "")];
    let scratch = Scratch::new();
    outside.iter().for_each(|(name, text)| drop(scratch.write(name, text)));
    let error =
        bitkiln(["rtl", "examples/xls/mac.ir", "--templates", &scratch.path("own")]).failure();
    assert!(error.contains("not found"), "{error}");
}

#[test]
fn a_template_that_nothing_reads_draws_a_warning() {
    let outcome = with_templates(&[("port.tera", "{{ unfinished")]);
    assert!(outcome.stderr.contains("port.tera is not used"), "{outcome:?}");
    assert_eq!(outcome.success(), bitkiln(["rtl", "examples/xls/mac.ir"]).success());
}

#[test]
fn a_template_in_a_legacy_code_page_keeps_its_text() {
    let scratch = Scratch::new();
    let notice = "// Этот файл создан автоматически, не изменяйте его.";
    scratch.write("header.tera", encoding_rs::WINDOWS_1251.encode(notice).0);
    let outcome = bitkiln(["rtl", "examples/xls/mac.ir", "--templates", &scratch.path("")]);
    assert!(outcome.stderr.contains("was read as windows-1251"), "{outcome:?}");
    assert!(outcome.success().starts_with(notice));
}

#[test]
fn long_logic_comes_out_the_same_through_the_built_in_templates_and_a_users() {
    let step = |at: usize| format!("%step{} = comb.mul %step{at}, %a : i8\n", at + 1);
    let steps: String = (0..3000).map(step).collect();
    // The second has the character that marks the place of long logic.
    for before in ["", "sv.verbatim \"// \\00\""] {
        let (scratch, house) = (Scratch::new(), Scratch::new());
        house.write("always.tera", "// Unused: the design has no state.");
        let design = format!(
            "hw.module @m(in %step0: i8, in %a: i8, out y: i8) {{\n{before}\n{steps}hw.output %step3000 : i8\n}}"
        );
        let call = ["rtl", &scratch.write("m.mlir", design), "-O0"];
        let built_in = bitkiln(call).success();
        assert!(built_in.len() > 100_000);
        assert!(
            built_in == bitkiln([&call[..], &["--templates", &house.path("")]].concat()).success()
        );
    }
}
