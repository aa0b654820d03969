//! The Verilog of networks.

use crate::common::{Scratch, bitkiln, golden, has_tool};
use crate::{EXAMPLE, generator, receive, run};

/// How many random networks are checked. `BITKILN_NETWORKS` asks for more.
const NETWORKS: u64 = 12;

#[test]
fn the_example_matches_its_golden_file_and_its_source() {
    let flags = [EXAMPLE, "--reset", "rst", "--stages", "2"];
    golden("xls/run_lengths.sv", &bitkiln([&["rtl"], &flags[..]].concat()).success());
    if has_tool("iverilog") {
        bitkiln([&["check", "--channels", "examples/xls/run_lengths.chan"], &flags[..]].concat())
            .success();
    }
}

#[test]
fn random_networks_agree_with_the_evaluator_under_stalls() {
    if !has_tool("iverilog") {
        return;
    }
    let count = std::env::var("BITKILN_NETWORKS").map_or(NETWORKS, |count| count.parse().unwrap());
    for seed in 0..count {
        let generator::Case { design, flags } = generator::case(seed);
        let flags = format!("{flags} --relax-unmet-period --vector-count 40 --seed {seed}");
        let outcome = run("check", &design, &flags);
        assert_eq!(outcome.status, Some(0), "seed {seed}: {flags}\n{}\n{design}", outcome.stderr);
        assert!(
            !outcome.stderr.contains("timing") && !outcome.stdout.contains(" 0 words"),
            "seed {seed}"
        );
    }
}

/// A proc that copies words from `a` to `b`, with `between` before its send.
fn copier(between: &str) -> String {
    let got = receive("x", "t", "channel=a");
    format!(
        "proc copy<a: bits[8] in, b: bits[8] out>() {{ t = after_all() {got} k = {between} s = send(k, x, channel=b) }}"
    )
}

/// The ports of the last module, in order.
fn ports_of(verilog: &str) -> String {
    let header = verilog.rsplit("\nmodule ").next().unwrap().split(");").next().unwrap();
    let names =
        header.lines().skip(1).filter_map(|line| line.trim_end_matches(',').rsplit(' ').next());
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn ports_have_xls_names() {
    let design = copier("identity(x_t)");
    let ports = |flags| ports_of(&run("rtl", &design, flags).success());
    assert_eq!(ports("--reset=rst --pipeline_stages=2"), "clk rst a a_vld a_rdy b b_vld b_rdy");
    assert_eq!(
        ports(
            "--generator=combinational --streaming_channel_data_suffix=_d --streaming_channel_valid_suffix= --add_idle_output"
        ),
        "a_d a a_rdy b_d b b_rdy idle"
    );
}

#[test]
fn with_no_stage_count_the_fewest_that_work_are_built() {
    let delayed = copier("min_delay(x_t, delay=2)");
    assert!(run("rtl", &delayed, "--reset rst").success().contains("A proc of 3 stages"));
    assert!(run("rtl", &delayed, "--reset rst --stages 2").failure().contains("needs 3 stages"));
    let constrained =
        |gap| run("rtl", &delayed, &format!("--reset rst --io_constraints=a:recv:b:send:{gap}"));
    assert!(constrained("4:4").success().contains("A proc of 5 stages"));
    assert!(constrained("none:1").failure().contains("no schedule"));
}

/// Counts the cycles that the first word takes, and those in which `idle` is low.
const LATENCY_BENCH: &str = "module bench;
  reg clk = 0, rst = 1, a_vld = 0; wire a_rdy, b_vld, idle; wire [7:0] b; integer cycle, busy = 0;
  copy dut (.clk, .rst, .a(8'd9), .a_vld, .a_rdy, .b, .b_vld, .b_rdy(1'b1), .idle);
  initial for (cycle = -2; cycle < 9; cycle++) begin
    rst = cycle < 0; a_vld = cycle == 0;
    #1 if (!rst && b_vld) $write(\"%0d in cycle %0d\", b, cycle);
    if (!rst && !idle) busy++;
    if (cycle == 8) $display(\", busy for %0d\", busy);
    clk = 1; #1 clk = 0;
  end
endmodule";

#[test]
fn each_port_register_has_its_latency_and_idle_follows_the_word() {
    if !has_tool("iverilog") {
        return;
    }
    let (scratch, design) = (Scratch::new(), copier("min_delay(x_t, delay=1)"));
    for (kind, latency) in [("flop", 3), ("skid", 3), ("zerolatency", 1)] {
        let flags = format!(
            "--reset=rst --pipeline_stages=2 --add_idle_output --flop_inputs_kind={kind} --flop_outputs_kind={kind}"
        );
        let files = [
            scratch.write("copy.sv", run("rtl", &design, &flags).success()),
            scratch.write("bench.sv", LATENCY_BENCH),
        ];
        let printed = scratch.icarus(&[&files[0], &files[1]]);
        assert_eq!(printed, format!("9 in cycle {latency}, busy for {}\n", latency + 1), "{kind}");
    }
}

/// `top` sends on `x` and `y` and receives on `z`, which a proc makes from `y` and then `x`.
fn triangle(fifo: &str, sends: usize) -> String {
    let sent: String =
        (0..sends).map(|at| format!("s{} = send(s{at}, v, channel=x)\n", at + 1)).collect();
    let taken: String = (0..sends)
        .map(|at| receive(&format!("w{}", at + 1), &format!("w{at}_t"), "channel=x"))
        .collect();
    format!(
        "chan a(bits[8], ops=receive_only) chan z(bits[8], ops=send_only)
        chan x(bits[8], ops=send_receive{fifo}) chan y(bits[8], ops=send_receive)
        proc first() {{ t = after_all() {} s0 = identity(v_t) {sent} d = min_delay(s{sends}, delay=1) e = send(d, v, channel=y) }}
        top proc second() {{ t = after_all() {} {taken} s = send(w{sends}_t, w{sends}, channel=z) }}",
        receive("v", "t", "channel=a"),
        receive("w0", "t", "channel=y"),
    )
}

#[test]
fn a_channel_with_no_depth_gets_one_that_works_and_a_shallow_one_is_named() {
    if !has_tool("iverilog") {
        return;
    }
    run("check", &triangle("", 3), "--reset rst --vector-count 20").success();
    let error =
        run("check", &triangle(", fifo_depth=1", 3), "--reset rst --vector-count 20").failure();
    for part in ["deadlock", "`first` waits to send on `x`", "`second` waits to receive on `y`"] {
        assert!(error.contains(part), "{error}");
    }
}

#[test]
fn xls_defaults_give_a_packages_channels_the_room_that_xls_does() {
    if has_tool("iverilog") {
        let design = triangle(", fifo_depth=1", 3);
        run("check", &design, "--reset=rst --pipeline_stages=2 --vector-count 20").success();
    }
}

#[test]
fn a_combinational_loop_is_cut_and_its_channels_are_named() {
    let relay = |name: &str, from: &str, to: &str, extra: &str| {
        format!(
            "proc {name}() {{ t = after_all() {} y = not(x) s = send(x_t, y, channel={to}) {extra} }}\n",
            receive("x", "t", &format!("channel={from}"))
        )
    };
    let design =
        "chan there(bits[8], ops=send_receive, fifo_depth=0) chan out(bits[8], ops=send_only)
        chan back(bits[8], ops=send_receive, fifo_depth=1, initial_values={3})\n"
            .to_owned()
            + &relay("ping", "back", "there", "o = send(x_t, x, channel=out)")
            + &relay("pong", "there", "back", "");
    let outcome = run("rtl", &design, "--reset rst");
    assert!(
        outcome.stderr.contains("loop through `there`, `back` is cut by registers in `back`"),
        "{}",
        outcome.stderr
    );
    if has_tool("iverilog") {
        run("check", &design, "--reset rst --vector-count 20").success();
    }
}

#[test]
fn the_users_fifo_is_instantiated_with_xls_parameters() {
    let design = triangle(", fifo_depth=7, bypass=false", 1);
    let verilog = run("rtl", &design, "--reset rst --fifo_module=my_fifo").success();
    for part in ["my_fifo #(", ".Width(8)", ".Depth(7)", ".EnableBypass(1'h0)", ".push_valid("] {
        assert!(verilog.contains(part), "{verilog}");
    }
    assert!(!verilog.contains("module my_fifo"));
}

#[test]
fn the_test_bench_fails_a_module_that_drops_a_stalled_word() {
    if !has_tool("iverilog") {
        return;
    }
    let scratch = Scratch::new();
    let flags = format!("--reset rst --vector-count 20 --testbench {}", scratch.path("bench.sv"));
    let verilog = run("rtl", &copier("identity(x_t)"), &flags).success();
    let simulate =
        |verilog: &str| scratch.icarus(&[&scratch.write("copy.sv", verilog), "bench.sv"]);
    assert!(simulate(&verilog).starts_with("PASS"));
    let (header, body) = verilog.split_once(");").unwrap();
    let hasty = simulate(&format!("{header});{}", body.replace("b_rdy", "1'b1")));
    assert!(hasty.starts_with("FAIL") && hasty.contains("in round 1"), "{hasty}");
}

#[test]
fn an_arbiter_is_checked_without_its_words() {
    if !has_tool("iverilog") {
        return;
    }
    let design = format!(
        "proc pick<a: bits[8] in, b: bits[8] in, c: bits[8] out>() {{ t = after_all() {} f = tuple_index(x_r, index=2)
        n = not(f) {} w = or(x, y) s = send(y_t, w, channel=c) }}",
        receive("x", "t", "channel=a, blocking=false"),
        receive("y", "x_t", "channel=b, predicate=n"),
    );
    let outcome = run("check", &design, "--reset rst --vector-count 30");
    assert!(outcome.stderr.contains("`c` depend on timing"), "{}", outcome.stderr);
    outcome.success();
}
