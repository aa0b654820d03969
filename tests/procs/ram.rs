//! RAM ports, against a model of a RAM.

use crate::common::{Scratch, has_tool};
use crate::{receive, run};

/// Swaps each item's byte with the one at its address, through one port or two.
fn swapper(is_shared: bool) -> String {
    let (read_type, write_type) = ("(bits[3], ())", "(bits[3], bits[8], bits[2])");
    let shared_type = "(bits[3], bits[8], bits[2], (), bits[1], bits[1])";
    let (requests, read, write) = if is_shared {
        let (read, write) =
            ("tuple(at, new, mask, none, no, yes)", "tuple(at, new, mask, none, yes, no)");
        (
            format!("read: {shared_type} out"),
            read,
            format!("{write} w = send(old_t, q, channel=read)"),
        )
    } else {
        let write = "tuple(at, new, mask) w = send(old_t, q, channel=write)".to_owned();
        (format!("read: {read_type} out, write: {write_type} out"), "tuple(at, none)", write)
    };
    format!(
        "proc swap<item: (bits[3], bits[2], bits[8]) in, was: bits[8] out, {requests}, answer: (bits[8]) in, done: () in>(order: token, init={{token}}) {{
        no: bits[1] = literal(value=0) yes: bits[1] = literal(value=1) none = tuple()
        {} at = tuple_index(x, index=0) mask = tuple_index(x, index=1) new = tuple_index(x, index=2)
        p = {read} r = send(x_t, p, channel=read) {} q = {write} {}
        byte = tuple_index(old, index=0) s = send(d_t, byte, channel=was)
        n = next_value(state_element=order, value=d_t) }}",
        receive("x", "order", "channel=item"),
        receive("old", "r", "channel=answer"),
        receive("d", "w", "channel=done"),
    )
}

#[test]
fn both_kinds_agree_with_the_model_of_check_under_stalls() {
    if !has_tool("iverilog") {
        return;
    }
    for (is_shared, ram, timing) in [
        (true, "m:1RW:read:answer:done", "--stages 1"),
        (true, "m:1RW:read:answer:done:3", "--worst_case_throughput=0"),
        (false, "m:1R1W:read:answer:write:done:2", "--pipeline_stages=5 --worst_case_throughput=0"),
    ] {
        let outcome = run(
            "check",
            &swapper(is_shared),
            &format!("--reset=rst --vector-count 99 --ram_configurations={ram} {timing}"),
        );
        assert_eq!(outcome.stderr, "", "{ram}");
        outcome.success();
    }
}

/// A RAM whose word is three times its address, two cycles late, and a hundred cycles of reads.
const READER_BENCH: &str = "module bench;
  reg clk = 0, rst = 1; reg [7:0] a = 0, late, later; integer cycle, right = 0;
  wire a_rdy, b_vld, m_rd_en; wire [7:0] b, m_rd_addr;
  look dut (.clk, .rst, .a, .a_vld(!rst), .a_rdy, .b, .b_vld, .b_rdy(1'b1),
    .m_rd_addr, .m_rd_en, .m_rd_data(later), .m_wr_addr(), .m_wr_data(), .m_wr_en());
  always @(posedge clk) if (!rst) begin
    late <= m_rd_en ? 3 * m_rd_addr : 'x; later <= late;
    if (a_rdy) a <= a + 1;
    if (b_vld && b === 8'(3 * right)) right++;
  end
  initial begin
    for (cycle = -2; cycle < 100; cycle++) begin rst = cycle < 0; #1 clk = 1; #1 clk = 0; end
    $display(\"%0d\", right);
  end
endmodule";

#[test]
fn a_ram_with_latency_is_read_in_every_cycle() {
    if !has_tool("iverilog") {
        return;
    }
    let design = format!(
        "proc look<a: bits[8] in, b: bits[8] out, read: (bits[8], ()) out, answer: (bits[8]) in, write: (bits[8], bits[8], ()) out, done: () in>() {{
        t = after_all() none = tuple() {} q = tuple(x, none) r = send(x_t, q, channel=read) {}
        byte = tuple_index(y, index=0) s = send(y_t, byte, channel=b) }}",
        receive("x", "t", "channel=a"),
        receive("y", "r", "channel=answer"),
    );
    let scratch = Scratch::new();
    let verilog =
        run("rtl", &design, "--reset rst --ram m:1R1W:read:answer:write:done:2").success();
    let files = [scratch.write("look.sv", verilog), scratch.write("bench.sv", READER_BENCH)];
    assert_eq!(scratch.icarus(&[&files[0], &files[1]]), "98\n");
}

#[test]
fn channels_that_do_not_fit_a_ram_are_refused() {
    for (ram, cause) in [
        ("m:1RW:read:answer:nothing", "no streaming input `nothing`"),
        ("m:1RW:was:answer:done", "must be a tuple of (addr,"),
        ("m:1RW:read:item:done", "must be as wide as the data"),
        ("m:1RW:read:answer:answer", "given twice"),
    ] {
        let error = run("rtl", &swapper(true), &format!("--reset rst --ram {ram}")).failure();
        assert!(error.contains(cause) && error.contains("design.ir:1:"), "{error}");
    }
}
