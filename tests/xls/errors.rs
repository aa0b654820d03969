//! Faulty IR is refused, at the place of the fault.

use bitkiln::{Design, ReadOptions};

use crate::common::{Scratch, bitkiln};

/// A body, with `@` before the fault, and a part of the message.
const CASES: &[[&str; 2]] = &[
    ["r = add(a, @b)", "needs bits[8] here, and this is bits[2]"],
    ["r = add(@t, t)", "needs bits here"],
    ["r = @sub(a)", "takes 2 operands"],
    ["r = add(a, a, @carry=a)", "takes no keyword `carry`"],
    ["r = add(a, a, @width=1)", "takes no keyword `width`"],
    ["r = not(@r)", "`r` is not defined"],
    ["@a = not(a)", "defined twice"],
    ["r: @bits[7] = not(a)", "yields bits[8]"],
    ["r: bits[@-1] = not(a)", "cannot be negative"],
    ["@r = not(b)", "returns bits[8], but this is bits[2]"],
    ["r = @frobnicate(a)", "no operation `frobnicate`"],
    ["r: bits[8] = literal(value=@256)", "does not fit in 8 bits"],
    ["r: bits[8] = literal(value=@0b12)", "not a binary digit"],
    ["r: bits[8][2] = literal(value=@[1, 2, 3])", "found one of type bits[8][3]"],
    ["r = literal(value=@1)", "with its width"],
    ["r = @bit_slice(a, start=4, width=5)", "runs past"],
    ["r = @bit_slice(a, width=5)", "needs the keyword `start`"],
    ["r = bit_slice(start=0, @a)", "cannot follow a keyword"],
    ["r = @zero_ext(a, new_bit_count=4)", "cannot narrow"],
    ["r = @sel(b, cases=[a, a])", "needs a default"],
    ["r = @sel(b, cases=[a, a, a, a], default=a)", "takes no default"],
    ["r = @one_hot_sel(b, cases=[a])", "a case for each"],
    ["r = @tuple_index(t, index=2)", "member 2"],
    ["r = array_index(v, indices=[b, @b])", "more indices"],
    ["r = invoke(a, to_apply=@f)", "calls itself"],
    ["r = @invoke(a, to_apply=body)", "which takes 2"],
    ["r = @counted_for(a, trip_count=5, body=body)", "counts to 4"],
    [
        "k = after_all() c = or_reduce(a) r = @trace(k, c, format=\"{} {}\", data_operands=[a])",
        "2 fields",
    ],
    ["k = after_all() r = @receive(k, channel=c)", "belongs in a proc"],
    ["r = assert(a, a, message=@\"open)", "never ends"],
    ["r = not(a) @§", "unexpected character"],
];

#[test]
fn each_fault_is_named_at_its_place() {
    for [body, cause] in CASES {
        let text = format!(
            "fn body(i: bits[2], x: bits[8]) -> bits[8] {{ ret x }}
fn f(a: bits[8], b: bits[2], t: (bits[1], bits[1]), v: bits[8][2]) -> bits[8] {{
{}
}}",
            body.replace('@', "")
        );
        let error = Design::parse("bad.ir", &text, &ReadOptions::default()).expect_err(body);
        assert!(error.message().contains(cause), "{error}");
        let at = error.location().unwrap();
        assert_eq!(
            (at.file.as_str(), at.line, at.column),
            ("bad.ir", 3, body.find('@').unwrap() + 1),
            "{error}"
        );
    }
}

#[test]
fn every_truncation_of_a_file_is_read_or_refused_with_a_place() {
    let text = std::fs::read_to_string("examples/xls/alu.ir").unwrap();
    for end in 0..text.trim_end().len() {
        let error = Design::parse("cut.ir", &text[..end], &ReadOptions::default()).unwrap_err();
        assert!(error.location().is_some(), "{error}");
    }
}

#[test]
fn the_fault_is_underlined() {
    let scratch = Scratch::new();
    let path = scratch
        .write("bad.ir", "fn f(a: bits[8]) -> bits[8] {\n  ret r: bits[8] = not(other)\n}\n");
    let error = bitkiln(["rtl", &path]).failure();
    assert!(error.contains("bad.ir:2:24"), "{error}");
    assert!(
        error
            .contains(&format!("2 |   ret r: bits[8] = not(other)\n  | {}^^^^^\n", " ".repeat(23))),
        "{error}"
    );
}
