//! However a file was saved, every reader gives the result of the clean file.

use crate::common::{Scratch, bitkiln};

/// The same text in other bytes. `comment` wraps a remark in the language's way.
fn saved_forms(
    clean: &str,
    comment: fn(&str) -> String,
    is_free_form: bool,
) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).encode_utf16().flat_map(unit).collect()
    };
    let latin1: Vec<u8> = comment("café").chars().map(|character| character as u8).collect();
    let mut forms = vec![
        ("a byte-order mark", format!("\u{feff}{clean}").into()),
        ("UTF-16LE", utf16(u16::to_le_bytes)),
        ("UTF-16BE", utf16(u16::to_be_bytes)),
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("no final line end", clean.trim_end().into()),
        ("Latin-1", [clean.as_bytes(), &latin1].concat()),
    ];
    if is_free_form {
        forms.push(("tabs", clean.replace("  ", "\t").replace(", ", ",\t").into()));
        forms.push(("blank lines", format!("\n \n{}", clean.replace('\n', " \n\n\t\n")).into()));
    }
    forms
}

/// Runs a command on each form of a file, saved as `name`. In the arguments, `FILE` stands for
/// that file and `FOLDER` for the folder that `name` starts from.
fn assert_same_result(name: &str, clean: &str, comment: fn(&str) -> String, arguments: &str) {
    let run = |name: &str, bytes: &[u8]| {
        let scratch = Scratch::new();
        let file = scratch.write(&format!("my files/{name}"), bytes);
        let folder = scratch.path("my files");
        bitkiln(
            arguments.split(' ').map(|word| word.replace("FILE", &file).replace("FOLDER", &folder)),
        )
    };
    let expected = run(name, clean.as_bytes()).success();
    assert!(!expected.is_empty());
    for (form, bytes) in saved_forms(clean, comment, !name.ends_with(".tera")) {
        let outcome = run(name, &bytes);
        assert_eq!(outcome.stdout, expected, "{name} with {form}: {}", outcome.stderr);
    }
    let (stem, extension) = name.rsplit_once('.').unwrap();
    assert_eq!(
        run(&format!("{stem}.{}", extension.to_uppercase()), clean.as_bytes()).success(),
        expected,
        "{name}"
    );
}

fn read(path: &str) -> String {
    std::fs::read_to_string(path).unwrap()
}

fn slashes(remark: &str) -> String {
    format!("// {remark}\n")
}

fn hash(remark: &str) -> String {
    format!("# {remark}\n")
}

#[test]
fn designs() {
    assert_same_result("alu.ir", &read("examples/xls/alu.ir"), slashes, "rtl FILE");
    let mlir = "hw.module @f(in %a: i8, out y: i8) {\n  %0 = comb.mul %a, %a : i8\n  hw.output %0 : i8\n}\n";
    assert_same_result("f.mlir", mlir, slashes, "rtl FILE");
    let c = "#define TWICE(x) ((x) + (x))\nint f(int a, int b) {\n  // both\n  return TWICE(a) ^ b;\n}\n";
    assert_same_result("f.c", c, slashes, "rtl FILE");
}

#[test]
fn vectors_and_templates() {
    assert_same_result(
        "mac.vec",
        &read("examples/xls/mac.vec"),
        hash,
        "eval examples/xls/mac.ir --vectors FILE",
    );
    let tera = |remark: &str| format!("{{#- {remark} #}}");
    assert_same_result(
        "ports.tera",
        &read("examples/house_style/ports.tera"),
        tera,
        "rtl examples/xls/mac.ir --templates FOLDER",
    );
}

#[test]
fn assembly_and_tables() {
    let listing = read("examples/tpc/sum.s");
    assert_same_result("sum.s", &listing, slashes, "tpc asm FILE --device gaudi2 --format hex");
    let sweep = "sweep examples/xls/mac.ir --max-stages 2 --delay-model FILE";
    assert_same_result("my.toml", &read("targets/delay/sky130.toml"), hash, sweep);
    let cast = "tpc cast --device goya --from f32 --to i8 --targets FOLDER";
    for table in ["tpc/goya/isa.table", "tpc/goya/timing.toml"] {
        assert_same_result(table, &read(&format!("targets/{table}")), hash, cast);
    }
}
