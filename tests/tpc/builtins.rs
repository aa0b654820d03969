//! The `__builtin_cast_*` functions, and those of the tensor descriptors.

use crate::DEVICES;
use crate::kernel::{Tensor, assert_same, load, refusal, run, store};
use crate::numbers::{BF16, Element, F16, F32, I8, I16, I32, U8, U16, U32};

#[derive(Clone, Copy)]
enum Order {
    Linear,
    Interleaved,
    Dealt,
}
use Order::{Dealt, Interleaved, Linear};

/// The name, the arguments, the types, what the values are multiplied by, the order of the result,
/// and the devices: `y` Goya, `1` Gaudi, `b` GaudiB, `r` Greco, `2` Gaudi2.
#[rustfmt::skip]
const CASTS: [(&str, &str, Element, Element, f64, Order, &str); 20] = [
    ("i16_to_i8_lin_order", "x.v1, x.v2", I16, I8, 1.0, Linear, "y"),
    ("u16_to_u8_lin_order", "x.v1, x.v2", U16, U8, 1.0, Linear, "1br2"),
    ("i32_to_i16_lin_order", "x.v1, x.v2, -shift", I32, I16, 0.125, Linear, "y1b2"),
    ("f32_to_i16_lin_order", "x.v1, x.v2, scale", F32, I16, 1.5, Linear, "y1b2"),
    ("f32_to_u16_lin_order", "x.v1, x.v2, scale", F32, U16, 1.5, Linear, "y1br2"),
    ("f32_to_u16_lin_order_without_scale", "x.v1, x.v2", F32, U16, 1.0, Linear, "y1br2"),
    ("f32_to_u8_lin_order", "x.v1, x.v2, x.v3, x.v4", F32, U8, 1.0, Linear, "y1br2"),
    ("bf16_to_u8_lin_order", "x.v1, x.v2", BF16, U8, 1.0, Linear, "12"),
    ("i8_to_i16_lin_order", "x", I8, I16, 1.0, Linear, "12"),
    ("u8_to_i16_lin_order", "x", U8, I16, 1.0, Linear, "y1br2"),
    ("u8_to_u16_lin_order", "x", U8, U16, 1.0, Linear, "y1br2"),
    ("i16_to_i32_lin_order", "x, shift", I16, I32, 8.0, Linear, "y12"),
    ("i16_to_i32_lin_order_no_shift", "x", I16, I32, 1.0, Linear, "y1br2"),
    ("u16_to_f32_lin_order", "x, scale", U16, F32, 1.5, Linear, "y1br2"),
    ("u16_to_f32_lin_order_without_scale", "x", U16, F32, 1.0, Linear, "y1br2"),
    ("u8_to_32bits_lin_order", "x", U8, U32, 1.0, Linear, "y1br2"),
    ("lin_i32_to_i16_swizzle_order", "x, -shift", I32, I16, 0.125, Interleaved, "r"),
    ("lin_f32_to_u16_swizzle_order", "x.v1, x.v2", F32, U16, 1.0, Interleaved, "r"),
    ("lin_f16_to_i8_swizzle_order", "x.v1, x.v2", F16, I8, 1.0, Interleaved, "r"),
    ("lin_i16_to_i32_swizzle_order", "x, shift", I16, I32, 8.0, Dealt, "r"),
];

/// The result of a builtin, or `None` on a device that must refuse it.
fn call(device: &str, devices: &str, call: &str, input: Tensor, to: Element) -> Option<Tensor> {
    let count = input.bits.len();
    let (first, last) = (load(input.element, count, "x", "a"), store(to, count, "b", 0, call));
    let having =
        DEVICES.iter().zip("y1br2".chars()).filter(|(_, letter)| devices.contains(*letter));
    let having: Vec<_> = having.map(|(name, _)| *name).collect();
    if !having.contains(&device) {
        let error =
            refusal(device, &format!("void main() {{ {}(); }}", call.split('(').next().unwrap()));
        let named = error
            .lines()
            .next()
            .unwrap()
            .split("it is on ")
            .nth(1)
            .unwrap_or_else(|| panic!("{error}"));
        assert!(
            named.split(", ").count() == having.len()
                && named.split(", ").all(|name| having.contains(&name)),
            "{error}"
        );
        return None;
    }
    let source =
        format!("void main(tensor a, tensor b, float scale, int shift) {{ {first} {last} }}");
    run(device, &source, vec![input, Tensor::zeros(to, count)], &["--arg", "1.5", "--arg", "3"])
        .pop()
}

#[test]
fn each_cast_builtin_is_right_on_exactly_its_devices() {
    for (device, (name, arguments, from, to, factor, order, devices)) in
        itertools::iproduct!(DEVICES, CASTS)
    {
        let count = from.lanes().max(to.lanes());
        let (inputs, half) = (from.samples(count), count / 2);
        let Some(result) = call(
            device,
            devices,
            &format!("__builtin_cast_{name}({arguments})"),
            Tensor::of(from, &inputs),
            to,
        ) else {
            continue;
        };
        let source = |at: usize| match order {
            Linear => at,
            Interleaved => at % 2 * half + at / 2,
            Dealt => at % half * 2 + at / half,
        };
        let wanted =
            Tensor::of(to, &(0..count).map(|at| inputs[source(at)] * factor).collect::<Vec<_>>());
        assert_same(&result.values(), &wanted.values(), &format!("{device}: {name}"));
    }
}

#[test]
fn the_two_casts_of_raw_bits_are_right_on_their_devices() {
    let halves: Vec<_> = [0, 1, 0x3ff, 0x400, 0x7bff, 0x7c00, 0xfc00, 0x7e00, 0x8001]
        .into_iter()
        .chain((1..56).map(|step| step * 1171))
        .collect();
    let counting: Vec<_> = (0..128).collect();
    for device in DEVICES {
        let words = Tensor { element: U32, shape: vec![64], bits: halves.clone() };
        if let Some(result) = call(device, "12", "__builtin_cast_f16_to_f32(x)", words, F32) {
            assert_same(
                &result.values(),
                &halves.iter().map(|&bits| F16.decode(bits)).collect::<Vec<_>>(),
                device,
            );
        }
        let input = Tensor { element: BF16, shape: vec![128], bits: counting.clone() };
        if let Some(result) = call(device, "b", "__builtin_cast_i16_to_32bits(x)", input, I16) {
            assert_eq!(result.bits, (0..128).map(|at| at % 2 * 64 + at / 2).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_stride_is_read_and_changed() {
    let source = "void main(tensor a, tensor b) {
        unsigned stride = __builtin_get_dim_stride(a, 1);
        v_i32_st_tnsr(AT(0), b, (int)(stride * 1000 + get_dim_size(a, 1)));
        __builtin_set_dim_stride(a, 1, 2 * stride);
        v_i32_st_tnsr(AT(64), b, v_i32_ld_tnsr_b((int5){0, 1}, a));
    }";
    let counting: Vec<_> = (0..256).map(f64::from).collect();
    for device in DEVICES {
        let rows = Tensor { shape: vec![4, 64], ..Tensor::of(I32, &counting) };
        let results = run(device, source, vec![rows, Tensor::zeros(I32, 128)], &[]);
        assert_same(&results[1].values(), &[&[64004.0; 64], &counting[128..192]].concat(), device);
    }
}

#[test]
fn pad_values_are_read_and_changed() {
    let getters = [
        (F32, "float", "-2.5"),
        (I16, "short", "-300"),
        (U16, "ushort", "65000"),
        (I8, "char", "-7"),
        (U8, "uchar", "200"),
    ];
    for (device, (element, name, pad)) in itertools::iproduct!(DEVICES, getters) {
        let source = format!(
            "void main(tensor a, tensor b) {{ v_f32_st_tnsr(AT(0), b, (float)__builtin_get_pad_value_{name}(a)); }}"
        );
        let number = element.encode(pad.parse().unwrap());
        let results = run(
            device,
            &source,
            vec![Tensor::zeros(element, 4), Tensor::zeros(F32, 1)],
            &["--pad", &format!("0={number}")],
        );
        assert_same(&results[1].values(), &[pad.parse().unwrap()], name);
    }
    for (device, (element, name)) in
        itertools::iproduct!(DEVICES, [(F32, "float"), (I32, "int"), (I16, "short")])
    {
        let (first, last) = (
            load(element, element.lanes(), "x", "a"),
            store(element, element.lanes(), "b", 0, "x"),
        );
        let source = format!(
            "void main(tensor a, tensor b) {{ __builtin_set_pad_value_{name}(a, -9); {first} {last} }}"
        );
        let results =
            run(device, &source, vec![Tensor::of(element, &[5.0]), Tensor::zeros(element, 3)], &[]);
        assert_same(&results[1].values(), &[5.0, -9.0, -9.0], name);
    }
}
