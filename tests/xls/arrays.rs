//! Long arrays, and the formats of traces.

use bitkiln::{Bits, Design, ReadOptions, Simulator};

use crate::common::{Scratch, bitkiln};

fn simulator(text: &str, options: &ReadOptions) -> Simulator {
    Simulator::new(Design::parse("design.ir", text, options).unwrap()).unwrap()
}

/// An array of bytes as one word, with element 0 lowest.
fn pack(bytes: impl DoubleEndedIterator<Item = u32> + ExactSizeIterator) -> Bits {
    let width = 8 * bytes.len() as u32;
    Bits::from_hex(
        width,
        &bytes.rev().map(|byte| format!("{:02x}", byte % 256)).collect::<String>(),
    )
    .unwrap()
}

#[test]
fn a_slice_repeats_the_last_element_past_the_end() {
    for (length, count, start_width) in [(1, 3, 2), (5, 3, 1), (5, 9, 4), (8, 8, 3), (40, 35, 7)] {
        let text = format!(
            "fn f(a: bits[8][{length}], start: bits[{start_width}]) -> bits[8][{count}] {{ ret r = array_slice(a, start, width={count}) }}"
        );
        let mut simulator = simulator(&text, &ReadOptions::default());
        for start in 0..1 << start_width {
            let step = simulator
                .step(&[pack(0..length), Bits::from_u64(start_width, start.into())])
                .unwrap();
            assert_eq!(
                step.outputs,
                [pack((start..start + count).map(|at| at.min(length - 1)))],
                "{text} at {start}"
            );
        }
    }
}

#[test]
fn a_long_slice_is_one_shifter() {
    let scratch = Scratch::new();
    let text = "fn f(a: bits[4][300], start: bits[9]) -> bits[4][200] { ret r = array_slice(a, start, width=200) }";
    assert!(bitkiln(["rtl", &scratch.write("f.ir", text)]).success().len() < 30_000);
}

#[test]
fn a_loop_that_fills_an_array_takes_linear_work() {
    const LENGTH: u32 = 3000;
    let array = format!("bits[8][{LENGTH}]");
    let text = format!(
        "fn fill(i: bits[12], a: {array}, wanted: bits[1]) -> {array} {{
          byte = bit_slice(i, start=0, width=8)
          filled = array_update(a, byte, indices=[i])
          ret r = sel(wanted, cases=[a, filled])
        }}
        fn main(a: {array}, wanted: bits[1]) -> {array} {{
          ret r = counted_for(a, trip_count={LENGTH}, body=fill, invariant_args=[wanted])
        }}"
    );
    let mut options = ReadOptions::default();
    options.limits.nodes = 200 * u64::from(LENGTH);
    let step = simulator(&text, &options).step(&[Bits::ones(8 * LENGTH), Bits::ones(1)]).unwrap();
    assert_eq!(step.outputs, [pack(0..LENGTH)]);
}

#[test]
fn a_padded_field_has_a_digit_for_each_bit() {
    let text = "fn f(t: token, v: bits[10]) -> token {
      on = or_reduce(v)
      ret r = trace(t, on, format=\"{:0x} {:x} {:0b}\", data_operands=[v, v, v])
    }";
    let step = simulator(text, &ReadOptions::default()).step(&[Bits::from_u64(10, 6)]).unwrap();
    assert_eq!(step.traces, ["006 6 00_0000_0110"]);
}
