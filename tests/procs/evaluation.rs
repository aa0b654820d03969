//! What procs compute. The expected words are worked from XLS's definitions.

use crate::common::{Scratch, bitkiln};
use crate::{EXAMPLE, evaluate, receive};

const PORTS: &str =
    "chan a(bits[8], id=0, kind=streaming, ops=receive_only, flow_control=none, metadata=\"\")
    chan b(bits[8], id=1, kind=streaming, ops=send_only)\n";

#[test]
fn each_spelling_of_a_running_sum_gives_the_same_words() {
    let body = |after: &str, from: &str, to: &str| {
        format!("{} more = add(sum, x) s = send(x_t, more, {to})", receive("x", after, from))
    };
    let (old, new) =
        (body("t", "channel_id=0", "channel_id=1"), body("t", "channel=a", "channel=b"));
    let start = "t: token = literal(value=token)";
    for design in [
        format!("{PORTS} proc p(t: token, sum: bits[8], init=1) {{ {old} next (s, more) }}"),
        format!("{PORTS} proc p(t: token, sum: bits[8], init={{1}}) {{ {new} n = next_value(param=sum, value=more) next (s) }}"),
        format!("{PORTS} proc p(t: token, sum: bits[8], init={{token, 1}}) {{ {new} next (s, more) }}"),
        format!(
            "proc p<a: bits[8] in, b: bits[8] out>(sum: bits[8], init={{1}}) {{ chan_interface a(direction=receive, kind=streaming)
            {start} sum = state_read(state_element=sum) {new} n = next_value(state_element=sum, value=more) }}"
        ),
    ] {
        assert_eq!(evaluate(&design, "in a:8 = 01 02 fe").success(), "out b:8 = 02 04 02\n", "{design}");
    }
}

#[test]
fn a_receive_that_takes_nothing_gives_zero() {
    let design = format!(
        "{PORTS} proc p(odd: bits[1], init={{0}}) {{ t = after_all() {} s = send(x_t, x, channel=b) n = not(odd) next (n) }}",
        receive("x", "t", "channel=a, predicate=odd, blocking=false")
    );
    assert_eq!(
        evaluate(&design, "# ticks: 6\nin a:8 = 05 06").success(),
        "out b:8 = 00 05 00 06 00 00\n"
    );
}

#[test]
fn a_single_value_is_kept_and_initial_values_come_first() {
    let design = format!(
        "{PORTS} chan gain(bits[8], kind=single_value, ops=receive_only) chan last(bits[8], kind=single_value, ops=send_only)
        chan late(bits[8], initial_values={{7, 8}}, ops=send_receive)
        proc p() {{ t = after_all() {}{}{} m = umul(x, g) s = send(y_t, m, channel=late) o = send(s, y, channel=b) l = send(o, m, channel=last) }}",
        receive("x", "t", "channel=a"),
        receive("g", "x_t", "channel=gain"),
        receive("y", "g_t", "channel=late"),
    );
    let printed = evaluate(&design, "in a:8 = 1 2 3 4\nin gain:8 value = 3").success();
    assert_eq!(printed, "out b:8 = 07 08 03 06\nout last:8 value = 0c\n");
}

#[test]
fn a_deadlock_says_who_waits_on_which_channel() {
    let relay = |name: &str, from: &str, to: &str| {
        format!(
            "proc {name}() {{ t = after_all() {} s = send(x_t, x, channel={to}) }}\n",
            receive("x", "t", &format!("channel={from}"))
        )
    };
    let channels = "chan up(bits[8], ops=send_receive) chan down(bits[8], ops=send_receive)\n";
    let design = format!(
        "{PORTS}{channels}{}{}{}",
        relay("left", "up", "down"),
        relay("right", "down", "up"),
        relay("fine", "a", "b")
    );
    let outcome = evaluate(&design, "in a:8 = 01");
    assert_eq!(outcome.stdout, "out b:8 = 01\n");
    let error = outcome.failure();
    assert!(
        error.contains("`left` waits to receive on `up`, from `right`")
            && !error.contains("`fine` waits"),
        "{error}"
    );
}

#[test]
fn an_assertion_waits_for_its_token() {
    let design = format!(
        "{PORTS} proc p() {{ t = after_all() no: bits[1] = literal(value=0) {} k = assert(x_t, no, message=\"a word came\") {} }}",
        receive("x", "t", "channel=a"),
        receive("y", "k", "channel=a")
    );
    evaluate(&design, "in a:8 =").success();
    assert!(evaluate(&design, "in a:8 = 0").failure().contains("a word came"));
}

#[test]
fn faults_in_a_channel_file_are_placed() {
    let design = std::fs::read_to_string(EXAMPLE).unwrap();
    for (line, place, cause) in [
        ("in nothing:8 = 1", ":1:4", "has no port `nothing`"),
        ("in symbol:9 = 1", ":1:1", "expected `in symbol:8`"),
        ("in symbol:8 = 1 100", ":1:17", "at most 8 bits"),
        ("symbol 1 2", ":1:1", "expected a line such as"),
        ("# ticks: many", ":1:10", "number of ticks"),
    ] {
        let error = evaluate(&design, line).failure();
        assert!(error.contains(&format!("words.chan{place}")) && error.contains(cause), "{error}");
    }
    assert!(
        evaluate(&design, "in symbol:8 = 1 2\nout total:16 = 2")
            .stderr
            .contains("is 0001, and the file says 0002")
    );
}

/// The values that a signal takes in a dump, in order.
fn changes_of(dump: &str, scope: &[&str]) -> Vec<String> {
    let mut parser = vcd::Parser::new(dump.as_bytes());
    let wanted = parser.parse_header().unwrap().find_var(scope).unwrap().code;
    let changes = parser.filter_map(|command| match command.unwrap() {
        vcd::Command::ChangeVector(code, value) if code == wanted => Some(value.to_string()),
        _ => None,
    });
    changes.collect()
}

#[test]
fn waveforms_have_the_names_of_the_source() {
    let scratch = Scratch::new();
    let dump = scratch.path("dump.vcd");
    bitkiln(["eval", EXAMPLE, "--channels", "examples/xls/run_lengths.chan", "--vcd", &dump])
        .success();
    let lengths = changes_of(&scratch.read("dump.vcd"), &["run_lengths", "encode", "length"]);
    assert_eq!(lengths, ["0000", "0001", "0010", "0011", "0001", "0010", "0001"]);

    let block = "block count(clk: clock, step: bits[2], out: bits[1]) { reg total(bits[2]) step = input_port(name=step)
        now = register_read(register=total) sum = add(now, step) w = register_write(sum, register=total)
        odd = xor_reduce(now) o = output_port(odd, name=out) }";
    let (design, rows) =
        (scratch.write("count.ir", block), scratch.write("count.vec", "1\n2\n0\n"));
    bitkiln(["eval", &design, "--vectors", &rows, "--vcd", &dump]).success();
    assert_eq!(changes_of(&scratch.read("dump.vcd"), &["count", "total"]), ["00", "01", "11"]);
}
