//! Assembles and simulates the casts, and compares them with one direct rounding of each value.

use itertools::{Itertools, iproduct};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::listing::{SHAPES, request};
use super::request::REGISTER_BYTES;
use super::*;
use crate::num::float::Direction;
use crate::source::Sources;
use crate::tpc::ir::{Class, Code};
use crate::tpc::isa::Device;
use crate::tpc::sim::{Simulator, Space};

struct Bench<'d> {
    device: &'d Device,
    table: Conversions,
    lister: Lister<'d>,
    simulator: Simulator<'d>,
}

fn on_device(name: &str, test: impl FnOnce(&mut Bench)) {
    let sources = &mut Sources::default();
    let device = &Device::load(name, None, sources).unwrap();
    test(&mut Bench {
        device,
        table: Conversions::load(device, sources).unwrap(),
        lister: Lister::load(device, sources).unwrap(),
        simulator: Simulator::new(device, sources).unwrap(),
    });
}

/// Which element is at a position, by the documented formulas.
fn element_at(order: Order, element: ElementType, elements: usize, position: usize) -> usize {
    let size = element.bytes();
    if size >= order.home {
        let ways = size / order.home;
        let run = elements / ways;
        position % run * ways + position / run
    } else {
        let ways = order.home / size;
        position % ways * (elements / ways) + position / ways
    }
}

impl Bench<'_> {
    fn pairs(&self) -> Vec<(ElementType, ElementType)> {
        let types = &self.table.types;
        iproduct!(types.clone(), types.clone()).filter(|(from, to)| from != to).collect()
    }

    /// The result for each input, each in its element's place.
    fn run(&mut self, request: &Request, inputs: &[u32]) -> Vec<u32> {
        let Request { from, to, shape, .. } = *request;
        let plan = self.table.select(request).unwrap();
        let program = self.lister.program(&plan).unwrap().0;
        let object = crate::tpc::Target(self.device.clone())
            .assemble("cast.s", &program.listing(self.device).unwrap())
            .unwrap();
        let (space, address, elements, input, output) = match shape {
            Shape::Scalar => (Space::Slm, 0x10, 1, Order::linear(from), Order::linear(to)),
            Shape::Vector { elements, input, output } => {
                (Space::Vlm, 0x1000, elements, input, output)
            }
        };
        let mut results = Vec::new();
        for chunk in inputs.chunks(elements) {
            let given =
                (0..elements).map(|at| chunk[element_at(input, from, elements, at) % chunk.len()]);
            let mut bytes = given
                .flat_map(|bits| bits.to_le_bytes().into_iter().take(from.bytes()))
                .collect_vec();
            // What lies above a narrow scalar must not matter.
            bytes.extend([0xa5; 3]);
            self.simulator.write_memory(space, 0, &bytes).unwrap();
            if let Err(fault) = self.simulator.run(&object, None) {
                panic!("{request:?}: {fault}");
            }
            let stored = self.simulator.read_memory(space, address, elements * to.bytes()).unwrap();
            let mut placed = vec![0; elements];
            for (at, bytes) in stored.chunks(to.bytes()).enumerate() {
                let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u32::from(byte));
                placed[element_at(output, to, elements, at)] = bits;
            }
            results.extend(&placed[..chunk.len()]);
        }
        results
    }

    fn check(&mut self, request: &Request, inputs: &[u32]) {
        let Request { from, to, rounding, .. } = *request;
        for (&given, got) in inputs.iter().zip(self.run(request, inputs)) {
            let expected = to.encode(from.decode(given), rounding.direction().unwrap());
            assert_eq!(got, expected, "{request:?} of {given:#x} = {}", from.decode(given));
        }
    }
}

/// Finite inputs: the limits of every type, and each side of rounding ties, in a seeded order.
fn hard_inputs(from: ElementType, to: ElementType) -> Vec<u32> {
    let mut edges = vec![0.0, 0.5, 1.5, 2.5, 200.0, 248.0, 40000.0, 61440.0, 65520.0, 3e9, 1e12];
    for power in [7, 8, 15, 16, 31, 32].map(|bits| 2f64.powi(bits)) {
        edges.extend([power - 0.5, power]);
    }
    if let Some(format) = to.float_format() {
        let tie =
            |(top, odd)| 2f64.powi(top) * (1.0 + odd * 0.5f64.powi(format.precision() as i32));
        edges.extend(iproduct!([0, 6, 14, 25, 30, 31], [1.0, 3.0]).map(tie));
    }
    let mask = u32::MAX >> (32 - from.bits());
    let near = iproduct!(edges, [1.0, -1.0], [0, 1, -1]).map(|(edge, sign, step)| {
        from.encode(edge * sign, Direction::TowardZero).wrapping_add_signed(step)
    });
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut inputs =
        near.chain((0..64).map(|_| random.random())).map(|bits| bits & mask).unique().collect_vec();
    inputs.retain(|&bits| from.decode(bits).is_finite());
    rand::seq::SliceRandom::shuffle(&mut inputs[..], &mut random);
    inputs
}

fn every_cast_is_exact(bench: &mut Bench) {
    let modes = bench.table.convert.rounding.clone();
    let modes = modes.into_iter().filter(|mode| mode.direction().is_some()).collect_vec();
    for (index, (from, to)) in bench.pairs().into_iter().enumerate() {
        let inputs = hard_inputs(from, to);
        let requests =
            iproduct!(SHAPES, &modes).map(|((_, shape), &mode)| request(from, to, mode, shape));
        for request in requests.unique() {
            // One instruction has no path to get wrong, so one mode and a few values do for it.
            let plan = bench.table.select(&request).unwrap();
            let direct = plan.steps.iter().filter(|step| step.converts()).count() == 1
                && !plan.steps.iter().any(|step| matches!(step.action, step::Action::Recipe(_)));
            if direct && request.involves_float() && request.rounding != modes[index % modes.len()]
            {
                continue;
            }
            let count = if direct && !request.is_vector() { 12 } else { inputs.len() };
            bench.check(&request, &inputs[..count]);
        }
    }
}

#[test]
fn goya_casts_are_exact() {
    on_device("goya", every_cast_is_exact);
}

#[test]
fn gaudi_casts_are_exact() {
    on_device("gaudi", every_cast_is_exact);
}

#[test]
fn gaudib_casts_are_exact() {
    on_device("gaudib", every_cast_is_exact);
}

#[test]
fn greco_casts_are_exact() {
    on_device("greco", every_cast_is_exact);
}

#[test]
fn gaudi2_casts_are_exact() {
    on_device("gaudi2", every_cast_is_exact);
}

/// Every order on each side, for casts between each pair of sizes and for no cast at all.
fn reorderings() -> impl Iterator<Item = Request> {
    use ElementType::{F32, I8, U8, U16};
    let pairs = [
        (U8, U8),
        (U16, U16),
        (F32, F32),
        (U8, U16),
        (I8, F32),
        (U16, F32),
        (F32, U16),
        (F32, U8),
        (U16, I8),
    ];
    let orders = [U8, U16, F32].map(Order::linear);
    iproduct!(pairs, [128, 256], orders, orders).filter_map(
        |((from, to), elements, input, output)| {
            let narrowest = from.bytes().min(to.bytes()).min(input.home).min(output.home);
            let shape = Shape::Vector { elements, input, output };
            (elements * narrowest >= REGISTER_BYTES).then_some(Request {
                from,
                to,
                rounding: Rounding::default(),
                shape,
            })
        },
    )
}

#[test]
fn any_order_converts_to_any_other() {
    for name in ["goya", "gaudi2"] {
        on_device(name, |bench| {
            for request in reorderings() {
                let mut random = ChaCha8Rng::seed_from_u64(1);
                let value = |_| {
                    if request.from == request.to {
                        random.random_range(0.0..60000.0) % 2f64.powi(request.from.bits() as i32)
                    } else {
                        random.random_range(0.0..127.0)
                    }
                };
                let inputs =
                    (0..256).map(value).map(|value| request.from.encode(value, Direction::Down));
                bench.check(&request, &inputs.collect_vec());
            }
        });
    }
}

#[test]
fn the_search_counts_the_instructions_that_are_emitted() {
    for name in ["goya", "gaudib", "gaudi2"] {
        on_device(name, |bench| {
            let casts = iproduct!(bench.pairs(), SHAPES)
                .map(|((from, to), (_, shape))| request(from, to, Rounding::default(), shape));
            for request in casts.chain(reorderings()) {
                let plan = bench.table.select(&request).unwrap();
                let mut code = Code::default();
                let class = if request.is_vector() { Class::Vector } else { Class::Scalar };
                let inputs = code.new_values(class, request.registers(request.pitch(request.from)));
                plan.emit(&mut code, &inputs);
                assert_eq!(code.ops().count(), plan.instructions(), "{name} {request:?}");
                let moves = code.ops().any(|op| {
                    ["pack", "mov_dg"]
                        .iter()
                        .any(|name| crate::tpc::backend::select::head(op).contains(name))
                });
                let reorders =
                    matches!(request.shape, Shape::Vector { input, output, .. } if input != output);
                assert_eq!(moves, reorders, "{name} {request:?}");
            }
        });
    }
}

#[test]
fn stochastic_rounding_gives_both_neighbours_and_nothing_else() {
    on_device("gaudi", |bench| {
        let (from, to) = (ElementType::F32, ElementType::U16);
        let request = request(from, to, Rounding::Stochastic, Shape::linear);
        let results = bench.run(&request, &[40000.5f32.to_bits(); 128]);
        assert_eq!(results.into_iter().unique().sorted().collect_vec(), [40000, 40001]);
    });
}
