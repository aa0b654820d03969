//! Faulty procs are refused, at the place of the fault.

use bitkiln::{Design, ReadOptions};

use crate::{EXAMPLE, evaluate, receive, run};

const PRELUDE: &str = "proc leaf<i: bits[8] in>() { t = after_all() r = receive(t, channel=i) }
top proc p<a: bits[8] in, b: bits[8] out, w: bits[9] in>(s: bits[8], init={0}) { t = after_all() c = or_reduce(s)";

/// A body, with `@` before the fault, and a part of the message.
const CASES: &[[&str; 2]] = &[
    ["r = send(t, @c, channel=b)", "needs bits[8] here, and this is bits[1]"],
    ["r = send(t, s, @channel=a)", "cannot send on `a`"],
    ["r = receive(t, @channel=b)", "cannot receive on `b`"],
    ["r = receive(t, @channel=z)", "no channel `z`"],
    ["r = receive(@s, channel=a)", "needs token here"],
    ["r = receive(t, channel=a, predicate=@s)", "needs bits[1] here"],
    [
        "n = next_value(state_element=s, value=s) @m = next_value(state_element=s, value=s)",
        "two next values",
    ],
    ["n = next_value(state_element=s, value=@c)", "needs bits[8] here"],
    ["n = state_read(@state_element=q)", "no state element `q`"],
    ["@next (s, s)", "2 values for 1 state"],
    ["proc_instantiation x(@w, proc=leaf)", "a stream of bits[9]"],
    ["proc_instantiation x(@b, proc=leaf)", "cannot receive on `b`"],
    ["proc_instantiation @x(a, a, proc=leaf)", "takes 1 channels"],
    ["proc_instantiation x(a, proc=@p)", "no proc `p`"],
    ["chan @q(bits[1], fifo_depth=0, bypass=false)", "depth 0 is a wire"],
    ["chan q(bits[1], @lossy=true)", "takes no keyword `lossy`"],
    ["chan q(bits[1], strictness=@loose)", "expected `proven_mutually_exclusive`"],
    ["chan_interface @a(direction=send)", "cannot send on `a`"],
    ["#[@saturate] r = not(s)", "attribute `saturate` is not supported"],
    ["r = @input_port(name=a)", "belongs in a block"],
];

#[test]
fn each_fault_is_named_at_its_place() {
    for [body, cause] in CASES {
        let text = format!("{PRELUDE}\n{}\n}}", body.replace('@', ""));
        let error = Design::parse("bad.ir", &text, &ReadOptions::default()).expect_err(body);
        assert!(error.message().contains(cause), "{error}");
        let at = error.location().unwrap();
        assert_eq!((at.line, at.column), (3, body.find('@').unwrap() + 1), "{error}");
    }
}

#[test]
fn every_truncation_of_a_network_is_read_or_refused_with_a_place() {
    let text = std::fs::read_to_string(EXAMPLE).unwrap();
    for end in (0..text.len()).step_by(3) {
        if let Err(error) = Design::parse("cut.ir", &text[..end], &ReadOptions::default()) {
            assert!(error.location().is_some(), "{error}");
        }
    }
}

#[test]
fn a_channel_with_two_owners_is_refused() {
    let design =
        format!("{PRELUDE} r = receive(t, channel=a) proc_instantiation x(a, proc=leaf) }}");
    let error = run("rtl", &design, "--reset rst").failure();
    assert!(
        error.contains("`a` has two receivers: `p` and `x`") && error.contains("design.ir:1:"),
        "{error}"
    );
}

#[test]
fn two_next_values_at_once_fail_the_evaluation() {
    let design = format!(
        "{PRELUDE} {} big = or_reduce(x) n = next_value(state_element=s, value=x)
        m = next_value(state_element=s, value=s, predicate=big) }}",
        receive("x", "t", "channel=a")
    );
    evaluate(&design, "in a:8 = 0 0").success();
    assert!(evaluate(&design, "in a:8 = 0 1").failure().contains("two next values at once"));
}

#[test]
fn state_needs_a_reset() {
    let design = std::fs::read_to_string(EXAMPLE).unwrap();
    let error = run("rtl", &design, "").failure();
    assert!(
        error.contains("has a reset value, and there is no reset")
            && error.contains("design.ir:4:"),
        "{error}"
    );
    assert!(
        run("rtl", &design, "--generator=combinational")
            .failure()
            .contains("combinational module cannot hold")
    );
}

#[test]
fn instances_that_double_at_each_level_meet_a_limit() {
    let level = |at| {
        format!(
            "proc p{}<>() {{ proc_instantiation a(proc=p{at}) proc_instantiation b(proc=p{at}) }}\n",
            at + 1
        )
    };
    let design = "proc p0<>() {}\n".to_owned() + &(0..60).map(level).collect::<String>();
    assert!(run("rtl", &design, "--max-nodes 100000").failure().contains("--max-nodes"));
}
