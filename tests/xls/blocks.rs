//! Blocks: registers, instances and FIFOs.

use std::collections::VecDeque;

use bitkiln::{Bits, Design, ReadOptions, Simulator};
use itertools::iproduct;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{Scratch, bitkiln, has_tool};

const COUNTERS: &str = "block counter(clk: clock, rst_n: bits[1], up: bits[1], count: bits[4]) {
  #![reset(port=\"rst_n\", asynchronous=true, active_low=true)]
  reg held(bits[4], reset_value=9)
  rst_n = input_port(name=rst_n) up = input_port(name=up)
  now = register_read(register=held) one: bits[4] = literal(value=1) more = add(now, one)
  w = register_write(more, register=held, load_enable=up, reset=rst_n)
  count = output_port(now, name=count)
}
block outer(clk: clock, rst_n: bits[1], out: bits[4]) {
  instantiation inner(block=counter, kind=block)
  rst_n = input_port(name=rst_n)
  count = instantiation_output(instantiation=inner, port_name=count)
  limit: bits[4] = literal(value=11) up = ult(count, limit)
  a = instantiation_input(rst_n, instantiation=inner, port_name=rst_n)
  b = instantiation_input(up, instantiation=inner, port_name=up)
  out = output_port(count, name=out)
}";

#[test]
fn an_instance_takes_its_parents_clock_and_may_feed_itself() {
    let scratch = Scratch::new();
    let design = scratch.write("counters.ir", COUNTERS);
    let printed =
        bitkiln(["eval", &design, "--vectors", &scratch.write("rows.vec", "0\n1\n1\n1\n1\n0\n")]);
    assert_eq!(printed.success(), "0 : 9\n1 : 9\n1 : a\n1 : b\n1 : b\n0 : 9\n");
    if has_tool("iverilog") {
        bitkiln(["check", &design, "--vector-count", "40"]).success();
    }
}

#[test]
fn faults_are_named_and_placed() {
    for (from, to, cause) in [
        (", reset=rst_n)", ")", "has no reset, and its register has a reset value"),
        (
            "w = register_write(more, register=held, load_enable=up, reset=rst_n)",
            "",
            "no `register_write`",
        ),
        (
            "b = instantiation_input(up, instantiation=inner, port_name=up)",
            "",
            "`up` of `inner` is not connected",
        ),
        ("port_name=count", "port_name=up", "other direction"),
        ("outer(clk: clock, ", "outer(", "needs a clock"),
        ("out = output_port(count, name=out)", "", "has no `input_port` or `output_port`"),
        ("port=\"rst_n\"", "port=\"rst\"", "is no port of the block"),
        (
            "count = output_port(now,",
            "wide = zero_ext(up, new_bit_count=4) count = output_port(wide,",
            "combinational loop",
        ),
    ] {
        let error = Design::parse("bad.ir", &COUNTERS.replace(from, to), &ReadOptions::default())
            .expect_err(cause);
        assert!(error.message().contains(cause) && error.location().is_some(), "{error}");
    }
}

fn fifo_block(keywords: &str) -> String {
    let inputs = ["rst", "push_data", "push_valid", "pop_ready"].map(|port| {
        format!("{port} = input_port(name={port}) {port}_in = instantiation_input({port}, instantiation=f, port_name={port})\n")
    });
    let outputs = ["push_ready", "pop_data", "pop_valid"].map(|port| {
        format!("{port}_out = instantiation_output(instantiation=f, port_name={port}) {port} = output_port({port}_out, name={port})\n")
    });
    format!(
        "block queue(clk: clock, rst: bits[1], push_data: bits[8], push_valid: bits[1], pop_ready: bits[1],
        push_ready: bits[1], pop_data: bits[8], pop_valid: bits[1]) {{
        instantiation f(data_type=bits[8], {keywords}, kind=fifo) {}{} }}",
        inputs.concat(),
        outputs.concat()
    )
}

#[test]
fn a_fifo_behaves_like_a_queue_in_every_cycle() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    for (depth, bypass, registers_push) in iproduct!(1..=5, [false, true], [false, true]) {
        let text = fifo_block(&format!(
            "depth={depth}, bypass={bypass}, register_push_outputs={registers_push}"
        ));
        let mut simulator =
            Simulator::new(Design::parse("fifo.ir", &text, &ReadOptions::default()).unwrap())
                .unwrap();
        let mut queue = VecDeque::new();
        for word in 0..200 {
            let (pushes, pops) =
                (random.random_bool(0.6), random.random_bool(if word < 100 { 0.4 } else { 0.8 }));
            let inputs = [(1, 0), (8, word), (1, pushes.into()), (1, pops.into())];
            let outputs = simulator
                .step(&inputs.map(|(width, value)| Bits::from_u64(width, value)))
                .unwrap()
                .outputs;
            let has_room = queue.len() < depth || (pops && !registers_push);
            let offered = queue.front().copied().or((bypass && pushes).then_some(word));
            assert_eq!(outputs[0].bit(0), has_room, "{text}");
            assert_eq!(outputs[1].to_u64().filter(|_| outputs[2].bit(0)), offered, "{text}");
            queue.extend((pushes && has_room).then_some(word));
            if pops && offered.is_some() {
                queue.pop_front();
            }
        }
    }
}

#[test]
fn a_fifo_can_be_the_users() {
    let scratch = Scratch::new();
    let design = scratch.write("fifo.ir", fifo_block("depth=6, bypass=true"));
    let verilog = bitkiln(["rtl", &design, "--fifo_module=my_fifo"]).success();
    assert!(
        verilog.contains("my_fifo #(")
            && verilog.contains(".Depth(6)")
            && !verilog.contains("module my_fifo")
    );
}
