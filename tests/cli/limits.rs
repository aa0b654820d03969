//! A small input cannot ask for unbounded work: it is refused by the name of a limit.

use std::process::Command;

use crate::common::{Outcome, Scratch, bitkiln};

/// Compiles with 2 GiB of memory, where the system can enforce that. The cap on processor time is
/// far above what an unoptimised build needs, and only ends a hang.
fn capped(path: &str) -> Outcome {
    if !cfg!(target_os = "linux") {
        return bitkiln(["rtl", path]);
    }
    let script = r#"ulimit -v 2097152 && ulimit -t 600 && exec "$0" rtl "$1""#;
    Outcome::of(Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_bitkiln"), path]))
}

/// Lines for the levels 1 to `depth`, each made from its level and the one before.
fn levels(depth: usize, line: impl Fn(usize, usize) -> String) -> String {
    (1..=depth).map(|level| line(level, level - 1) + "\n").collect()
}

#[test]
fn runaway_inputs_are_refused_by_a_named_limit() {
    let (open, close) = ("(".repeat(100_000), ")".repeat(100_000));
    let same = "fn f0(x: bits[8]) -> bits[8] { ret r = not(x) }\n";
    let body = "fn body(i: bits[64], x: bits[8]) -> bits[8] { ret x }\n";
    let module = "hw.module @m0(in %x: i8, out y: i8) { hw.output %x : i8 }\n";
    let cases = [
        ("ir", "width", "fn f(x: bits[4000000000]) -> bits[1] { ret r = or_reduce(x) }".to_owned()),
        ("ir", "width", "fn f(x: bits[8][100000][100000]) -> () { ret r = tuple() }".to_owned()),
        ("ir", "nodes", "fn f(x: ()[100000][100000]) -> () { ret r = tuple() }".to_owned()),
        (
            "ir",
            "nodes",
            format!(
                "fn f(t0: ()) -> () {{ {} ret t0 }}",
                levels(60, |n, m| format!("t{n} = tuple(t{m}, t{m})"))
            ),
        ),
        (
            "ir",
            "unroll",
            format!(
                "{body}fn f(x: bits[8]) -> bits[8] {{ ret r = counted_for(x, trip_count={}, body=body) }}",
                1u64 << 60
            ),
        ),
        (
            "ir",
            "unroll",
            format!(
                "{body}fn f(x: bits[8], n: bits[60]) -> bits[8] {{ ret r = dynamic_counted_for(x, n, x, body=body) }}"
            ),
        ),
        (
            "ir",
            "expansion",
            same.to_owned()
                + &levels(60, |n, m| {
                    format!(
                        "fn f{n}(x: bits[8]) -> bits[8] {{ y = invoke(x, to_apply=f{m}) z = invoke(y, to_apply=f{m}) }}"
                    )
                }),
        ),
        ("ir", "nesting", format!("fn f(x: {open}{close}) -> () {{ ret r = tuple() }}")),
        ("ir", "nesting", format!("fn f() -> () {{ ret r = literal(value={open}{close}) }}")),
        ("mlir", "width", "hw.module @f(in %x: i4000000000) { hw.output }".to_owned()),
        (
            "mlir",
            "nesting",
            format!(
                "hw.module @f(in %x: {}i1{}) {{ hw.output }}",
                "!hw.array<1x".repeat(100_000),
                ">".repeat(100_000)
            ),
        ),
        ("c", "width", "int f(_BitInt(4000000000) x) { return 0; }".to_owned()),
        (
            "c",
            "nodes",
            "int f(int x) { for (long long i = 0; i < 1LL << 60; i++) x++; return x; }".to_owned(),
        ),
        ("c", "nesting", format!("int f(int x) {{ return {open}x{close}; }}")),
        (
            "c",
            "expansion",
            format!(
                "#define M0 x\n{}int f(int x) {{ return M60; }}",
                levels(60, |n, m| format!("#define M{n} M{m} + M{m}"))
            ),
        ),
        (
            "c",
            "",
            "static int f0(int x) { return ~x; }\n".to_owned()
                + &levels(60, |n, m| format!("int f{n}(int x) {{ return f{m}(f{m}(x)); }}")),
        ),
    ];
    let scratch = Scratch::new();
    for (extension, limit, text) in cases {
        let error = capped(&scratch.write(&format!("runaway.{extension}"), &text)).failure();
        assert!(
            error.contains(&format!("(--max-{limit}")) && error.contains("runaway."),
            "{text:.100}\n{error:.600}"
        );
    }
    let instance = |name, input, m| {
        format!("%{name} = hw.instance \"{name}\" @m{m}(x: %{input}: i8) -> (y: i8)\n")
    };
    let doubling = levels(60, |n, m| {
        format!(
            "hw.module @m{n}(in %x: i8, out y: i8) {{\n{}{}hw.output %b : i8 }}",
            instance("a", "x", m),
            instance("b", "a", m)
        )
    });
    let path = scratch.write("doubling.mlir", module.to_owned() + &doubling);
    assert!(bitkiln(["rtl", &path, "--flatten"]).failure().contains("(--max-"));
}

#[test]
fn a_flag_raises_a_limit() {
    let scratch = Scratch::new();
    let deep = format!("{}bits[1]{}", "(".repeat(3000), ")".repeat(3000));
    for (of_type, flag) in [("bits[5000000]", "--max-width=5000000"), (&deep, "--max-nesting=4000")]
    {
        let path = scratch.write("f.ir", format!("fn f(x: {of_type}) -> {of_type} {{ ret x }}"));
        bitkiln(["rtl", &path]).failure();
        assert!(bitkiln(["rtl", &path, flag]).success().contains("assign out = x;"));
    }
}
