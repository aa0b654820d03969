//! `bitkiln tpc cast` and `bitkiln tpc table`. The library's own tests simulate every cast.

use crate::common::{Outcome, Scratch, bitkiln, golden};

fn cast(device: &str, from: &str, to: &str, options: &[&str]) -> Outcome {
    bitkiln([&["tpc", "cast", "--device", device, "--from", from, "--to", to], options].concat())
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

#[test]
fn every_sequence_matches_its_golden_file() {
    for device in ["goya", "gaudi", "gaudib", "greco", "gaudi2"] {
        let text = bitkiln(["tpc", "table", "--device", device, "--sequences"]).success();
        golden(&format!("tpc-casts/{device}.txt"), &text);
    }
}

#[test]
fn gaudi_converts_f32_to_u16_through_i32_and_u32() {
    for options in [&["--scalar"][..], &["--order", "linear"], &["--order", "swizzled"]] {
        let text =
            cast("gaudi", "f32", "u16", &[options, &["--explain", "--round", "rz"]].concat());
        assert_has(
            &text.success(),
            &[
                "path: f32 -> i32 -> u32 -> u16",
                "IR form: trunc(zext(fptosi))",
                "trunc(zext(llvm.tpc.fptosi.swch(x, SW_RZ)))",
                "convert_uint32",
            ],
        );
    }
}

#[test]
fn gaudi_does_in_one_step_what_the_vendor_documents() {
    let convert = [
        // Its CONVERT to `i16` and `i8` is wrong for the greatest values.
        ("f32", "bf16 i32"),
        ("bf16", "f32 i16"),
        ("i32", "f32 bf16 u32"),
        ("i16", "f32 bf16 i32 u32 u16 u8"),
        ("i8", "f32 i32 i16 u32 u16 u8"),
        ("u16", "bf16"),
    ];
    let convert_int = [("i32", "i16 i8"), ("i16", "i8"), ("u32", "u16 u8"), ("u16", "u8")];
    let text = bitkiln(["tpc", "table", "--device", "gaudi"]).success();
    let rows: Vec<Vec<&str>> =
        text.lines().map(|line| line.split('|').map(str::trim).collect()).collect();
    for (mark, pairs) in [("C (", &convert[..]), ("C-INT (", &convert_int)] {
        for (from, targets) in pairs {
            let named = |name| rows.iter().filter(move |row| row.get(1) == Some(&name));
            let header = named("from/to").next().unwrap();
            assert_eq!(named(from).count(), 3);
            for to in targets.split(' ') {
                let column = header.iter().position(|name| *name == to).unwrap();
                assert!(named(from).all(|row| row[column].starts_with(mark)), "{from} to {to}");
            }
        }
    }
}

#[test]
fn a_path_that_rounds_twice_is_rejected_for_a_recipe() {
    let text = cast("gaudi", "u32", "bf16", &["--explain"]).success();
    assert_has(&text, &["fix-up recipe", "rejected: u32 -> i32 -> bf16"]);
    let text = cast("gaudi", "u16", "f32", &["--explain", "--order", "swizzled"]).success();
    assert_has(&text, &["rejected: u16 -> bf16 -> f32", "rounds twice"]);
    let text = cast("gaudi", "bf16", "u16", &["--explain", "--scalar"]).success();
    assert_has(&text, &["rejected: bf16 -> i16 -> u16", "loses range"]);
}

#[test]
fn swizzled_casts_say_their_order() {
    let text = cast("gaudi2", "i8", "f32", &["--order", "swizzled"]).success();
    assert_has(&text, &["element i of register j is element 4 * i + j", "all_lanes"]);
    let text = cast("gaudi2", "f32", "bf16", &["--order", "swizzled"]).success();
    assert_has(&text, &["position 2 * i + j holds element 64 * j + i"]);
}

#[test]
fn an_undefined_mode_or_type_lists_the_defined_ones() {
    let refused = |device, from, to, mode| cast(device, from, to, &["--round", mode]).failure();
    assert_has(
        &refused("goya", "f32", "i32", "rhaz"),
        &["rhaz is not", "are: rhne, rz, ru, rd, csr\n"],
    );
    assert_has(&refused("gaudi", "u32", "f32", "sr"), &["are: rhne, rz, ru, rd, csr, rhaz\n"]);
    assert_has(&refused("gaudi", "i32", "i16", "rz"), &["nothing is rounded", "are: rhne\n"]);
    assert_has(&refused("goya", "bf16", "f32", "rhne"), &["no type bf16", "f32, i32, i16"]);
    let text = bitkiln(["tpc", "table", "--device", "goya", "--round", "sr"]).failure();
    assert_has(&text, &["are: rhne, rz, ru, rd, csr\n"]);
    assert_eq!(cast("goya", "f64", "f32", &[]).status, Some(2));
}

#[test]
fn an_explained_program_runs() {
    let scratch = Scratch::new();
    let (listing, result) = (scratch.path("cast.s"), scratch.path("result"));
    cast("goya", "u32", "f32", &["--scalar", "--program", "--explain", "-o", &listing]).success();
    let load = format!("slm:0={}", scratch.write("input", 0x8000_0081u32.to_le_bytes()));
    let dump = format!("slm:0x10:4={result}");
    bitkiln(["tpc", "run", &listing, "--device", "goya", "--load", &load, "--dump", &dump])
        .success();
    assert_eq!(std::fs::read(result).unwrap(), (0x8000_0081u32 as f32).to_le_bytes());
}

#[test]
fn check_compares_with_the_output_file() {
    let scratch = Scratch::new();
    let listing = scratch.path("cast.s");
    cast("gaudi", "f32", "i16", &["-o", &listing]).success();
    cast("gaudi", "f32", "i16", &["-o", &listing, "--check"]).success();
    let changed = cast("gaudi", "f32", "i16", &["-o", &listing, "--check", "--round", "ru"]);
    assert_eq!(changed.status, Some(1));
    assert_has(&changed.stdout, &["\n-  nop", "\n+  nop"]);
}

fn with_gaudib_table(rows: &str, from: &str, to: &str) -> Outcome {
    let scratch = Scratch::new();
    scratch.write("tpc/gaudib/conversions.toml", format!("version = 1\n{rows}\n"));
    cast("gaudib", from, to, &["--scalar", "--explain", "--targets", &scratch.path("")])
}

#[test]
fn a_changed_table_changes_the_mediator() {
    let text = with_gaudib_table("convert.scalar.i16 = ['i32']", "i16", "f32").success();
    assert_has(&text, &["path: i16 -> i32 -> f32"]);
    let text = with_gaudib_table("convert.scalar.bf16 = ['i8']", "bf16", "f32").failure();
    assert_has(&text, &["no exact conversion from bf16 to f32"]);
}

#[test]
fn a_faulty_table_is_an_error_at_its_line() {
    let recipe = |step| format!("[[recipe]]\nfrom = 'u8'\nto = 'i8'\nabout = ''\nsteps = [{step}]");
    for (rows, line, cause) in [
        ("convert.scalar.i16 = ['f64']".to_owned(), 2, "f64"),
        ("convert_int.scalar.i8 = ['i32']".to_owned(), 2, "narrows an integer"),
        ("convert.all_lanes.i32 = ['f32']".to_owned(), 2, "two sizes"),
        (recipe("'min.u8 y, z, 1'"), 6, "`z` is not"),
        (recipe("'min.u8'"), 6, "a step is written"),
        (recipe(""), 6, "at least one step"),
    ] {
        let text = with_gaudib_table(&rows, "u8", "i8").failure();
        assert_has(&text, &[&format!("conversions.toml:{line}:"), cause]);
    }
    assert_has(&with_gaudib_table(&recipe("'frob.u8 y, x'"), "u8", "i8").failure(), &["frob"]);
}
