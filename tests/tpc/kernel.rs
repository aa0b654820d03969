//! Compiles a kernel, assembles it and runs it on tensors.

use crate::common::{Scratch, bitkiln};
use crate::numbers::Element;

/// Macros for the kernels of tests: vectors of any number of registers, by their first element.
pub const PRELUDE: &str = "
#define AT(first) (int5){first}
#define LOAD1(e, t, n, first) v_##e##_ld_tnsr_b(AT(first), t)
#define LOAD2(e, t, n, first) {LOAD1(e, t, n, first), LOAD1(e, t, n, first + n)}
#define LOAD4(e, t, n, first) {LOAD1(e, t, n, first), LOAD1(e, t, n, first + n), \\
                               LOAD1(e, t, n, first + 2 * n), LOAD1(e, t, n, first + 3 * n)}
#define STORE1(e, t, n, first, x) v_##e##_st_tnsr(AT(first), t, x)
#define STORE2(e, t, n, first, x) STORE1(e, t, n, first, x.v1), STORE1(e, t, n, first + n, x.v2)
#define STORE4(e, t, n, first, x) STORE2(e, t, n, first, x), STORE1(e, t, n, first + 2 * n, x.v3), \\
                                  STORE1(e, t, n, first + 3 * n, x.v4)
";

/// Declares `name` as `count` elements from the start of a tensor.
pub fn load(element: Element, count: usize, name: &str, tensor: &str) -> String {
    let (ty, lanes) = (element.vector(count), element.lanes());
    format!("{ty} {name} = LOAD{}({}, {tensor}, {lanes}, 0);\n", count / lanes, element.name)
}

/// Stores the value of an expression of `count` elements.
pub fn store(element: Element, count: usize, tensor: &str, first: usize, value: &str) -> String {
    let (ty, lanes) = (element.vector(count), element.lanes());
    format!(
        "{{ {ty} y = {value}; STORE{}({}, {tensor}, {lanes}, {first}, y); }}\n",
        count / lanes,
        element.name
    )
}

#[derive(Clone)]
pub struct Tensor {
    pub element: Element,
    /// As NumPy has it, so dimension 0 is last.
    pub shape: Vec<usize>,
    pub bits: Vec<u32>,
}

impl Tensor {
    pub fn of(element: Element, values: &[f64]) -> Tensor {
        Tensor {
            element,
            shape: vec![values.len()],
            bits: values.iter().map(|&value| element.encode(value)).collect(),
        }
    }

    pub fn zeros(element: Element, count: usize) -> Tensor {
        Tensor::of(element, &vec![0.0; count])
    }

    pub fn values(&self) -> Vec<f64> {
        self.bits.iter().map(|&bits| self.element.decode(bits)).collect()
    }

    pub fn to_npy(&self) -> Vec<u8> {
        let (bytes, shape) = (self.element.bytes, itertools::join(&self.shape, ", "));
        let header =
            format!("{{'descr': '<u{bytes}', 'fortran_order': False, 'shape': ({shape},), }}");
        let start = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes()].concat();
        start
            .into_iter()
            .chain(self.bits.iter().flat_map(|bits| bits.to_le_bytes().into_iter().take(bytes)))
            .collect()
    }
}

/// The listing of a kernel.
#[track_caller]
pub fn listing(device: &str, source: &str, options: &[&str]) -> String {
    let scratch = Scratch::new();
    let file = scratch.write("kernel.c", format!("{PRELUDE}{source}"));
    bitkiln([&["tpc", "compile", &file, "--device", device], options].concat()).success()
}

/// The error for a kernel.
#[track_caller]
pub fn refusal(device: &str, source: &str) -> String {
    let scratch = Scratch::new();
    bitkiln(["tpc", "compile", &scratch.write("kernel.c", source), "--device", device]).failure()
}

/// The tensors after a run of a listing, which the simulator ends on any pipeline hazard.
#[track_caller]
pub fn run_listing(
    device: &str,
    listing: &str,
    mut tensors: Vec<Tensor>,
    options: &[&str],
) -> Vec<Tensor> {
    let scratch = Scratch::new();
    let object = scratch.path("kernel.o");
    bitkiln(["tpc", "asm", &scratch.write("kernel.s", listing), "--device", device, "-o", &object])
        .success();
    let mut arguments: Vec<_> = ["tpc", "run", &object, "--device", device]
        .iter()
        .chain(options)
        .map(ToString::to_string)
        .collect();
    for (number, tensor) in tensors.iter().enumerate() {
        arguments.push(format!(
            "--tensor={number}={}",
            scratch.write(&format!("{number}.npy"), tensor.to_npy())
        ));
        arguments.push(format!("--save={number}={}", scratch.path(&format!("{number}.out.npy"))));
    }
    bitkiln(arguments).success();
    for (number, tensor) in tensors.iter_mut().enumerate() {
        let bytes = std::fs::read(scratch.path(&format!("{number}.out.npy"))).unwrap();
        let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
        tensor.bits = bytes[128..].chunks(tensor.element.bytes).map(word).collect();
    }
    tensors
}

#[track_caller]
pub fn run(device: &str, source: &str, tensors: Vec<Tensor>, options: &[&str]) -> Vec<Tensor> {
    run_listing(device, &listing(device, source, &[]), tensors, options)
}

#[track_caller]
pub fn assert_same(found: &[f64], wanted: &[f64], what: &str) {
    assert_eq!(found.len(), wanted.len(), "{what}");
    for (at, (found, wanted)) in found.iter().zip(wanted).enumerate() {
        assert!(
            found == wanted || found.is_nan() && wanted.is_nan(),
            "{what}: element {at} is {found}, not {wanted}"
        );
    }
}
