//! Seeded faults in the netlist, as a wrong pass would leave them. The evaluator is the judge.

use std::time::Duration;

use cranelift_entity::SecondaryMap;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Subject;
use crate::ir::{Module, Node, Op, Register, Reset, Rewriter};
use crate::num::Bits;
use crate::prove::Proof;
use crate::source::{Result, Sources};
use crate::vectors::read_values;
use crate::{Design, PipelineOptions, ReadOptions, Rtl, RtlOptions, Simulator};

/// Wide enough that only the algebra can prove it, with a product, a rounded sum and a clamp.
const FILTER: &str = "int filter(short a, short b, short c, signed char k) {
  int sum = (a * 45 - b * 127 + c * k + 64) >> 7;
  return (sum > 30000 ? 30000 : sum) ^ (a >> 3);
}";

/// Narrow enough for the evaluator to try every input.
const SMALL: &str = "fn f(a: bits[4], b: bits[4]) -> bits[6] {
  x: bits[9] = sign_ext(a, new_bit_count=9)
  k: bits[9] = literal(value=27)
  p: bits[9] = umul(x, k)
  q: bits[9] = smul(a, b)
  s: bits[9] = add(p, q)
  less: bits[1] = slt(s, x)
  m: bits[9] = sel(less, cases=[s, q])
  ret r: bits[6] = bit_slice(m, start=2, width=6)
}";

fn compile(name: &str, text: &str, pipeline: Option<PipelineOptions>) -> (Design, Rtl) {
    let source = Design::parse(name, text, &ReadOptions::default()).unwrap();
    let rtl = source.clone().into_rtl(&RtlOptions { pipeline, ..RtlOptions::default() }).unwrap();
    (source, rtl)
}

fn prove_netlist(source: &Design, rtl: &Rtl) -> Result<()> {
    let subject = Subject::new(source, rtl)?;
    let proof = Proof::new(rtl, &subject.protocol, Duration::from_secs(600))?;
    let waypoints = rtl.retrace_passes(source)?;
    proof.check_netlist(&subject.reference, || waypoints).map(|_| ())
}

fn top_of(rtl: &mut Rtl) -> &mut Module {
    &mut rtl.design.modules[rtl.design.top]
}

/// Changes one op, or flips one of its bits: always, or for one value of an input.
fn mutate_logic(module: &Module, random: &mut ChaCha8Rng) -> Module {
    let uses = module.use_counts();
    let is_logic = |&node: &Node| uses[node] > 0 && !module.operands(node).is_empty();
    let victim = *module.nodes().filter(is_logic).collect::<Vec<_>>().choose(random).unwrap();
    let input = module.inputs().next().unwrap().node;
    Rewriter::run(module, &uses, &SecondaryMap::new(), |rewriter, node| {
        let copy = rewriter.copy(node);
        if node != victim {
            return copy;
        }
        let operands: Vec<Node> =
            module.operands(node).iter().map(|&old| rewriter.get(old)).collect();
        let (input, width, builder) =
            (rewriter.get(input), module.width(node), &mut rewriter.builder);
        let other = match module.op(node) {
            Op::Add | Op::And => Some(Op::Or),
            Op::Sub | Op::Or => Some(Op::Xor),
            Op::Xor | Op::Mul => Some(Op::Add),
            Op::Slt => Some(Op::Sle),
            _ => None,
        };
        if let Some(other) = other.filter(|_| random.random()) {
            return builder.build(other, width, &operands);
        }
        let magic = builder.literal(builder.width(input), random.random());
        let flips = if random.random() { builder.eq(input, magic) } else { builder.ones(1) };
        let nothing = builder.zeros(width);
        let mask = builder.replace_bits(nothing, random.random_range(0..width), flips);
        builder.xor(copy, mask)
    })
}

/// What a design gives after holding these data inputs for its latency.
fn evaluate(design: &Design, inputs: &[Bits], latency: u32) -> Vec<Bits> {
    let mut simulator = Simulator::new(design.clone()).unwrap();
    (0..=latency).map(|_| simulator.step(inputs).unwrap().outputs).last().unwrap()
}

/// The inputs that an error offers to `eval`.
fn replayed_inputs(source: &Design, error: &str) -> Vec<Bits> {
    let values = error.split("eval --input '").nth(1).unwrap_or_else(|| panic!("{error}"));
    let file = Sources::default().add("inputs", values.split('\'').next().unwrap()).unwrap();
    read_values(&file, &Simulator::new(source.clone()).unwrap()).unwrap().inputs
}

#[test]
fn a_mutant_is_proved_just_if_no_input_shows_it() {
    let (source, rtl) = compile("f.ir", SMALL, None);
    let all = || (0..256).map(|row| [Bits::from_u64(4, row), Bits::from_u64(4, row >> 4)]);
    let results = |design: &Design| {
        let mut simulator = Simulator::new(design.clone()).unwrap();
        all().map(|inputs| simulator.step(&inputs).unwrap().outputs).collect::<Vec<_>>()
    };
    let (wanted, mut refuted) = (results(&source), 0);
    for seed in 0..100 {
        let mut mutant = rtl.clone();
        *top_of(&mut mutant) =
            mutate_logic(rtl.design.top_module(), &mut ChaCha8Rng::seed_from_u64(seed));
        match prove_netlist(&source, &mutant) {
            Ok(()) => assert_eq!(results(&mutant.design), wanted, "seed {seed}"),
            Err(error) => {
                let inputs = replayed_inputs(&source, &error.to_string());
                assert_ne!(evaluate(&mutant.design, &inputs, 0), evaluate(&source, &inputs, 0));
                refuted += 1;
            }
        }
    }
    assert!(refuted > 60, "{refuted}");
}

#[test]
fn a_mutant_of_a_wide_sum_is_refuted_with_inputs_that_replay() {
    let (source, rtl) = compile("filter.c", FILTER, None);
    prove_netlist(&source, &rtl).unwrap();
    for seed in 0..24 {
        let mut mutant = rtl.clone();
        *top_of(&mut mutant) =
            mutate_logic(rtl.design.top_module(), &mut ChaCha8Rng::seed_from_u64(seed));
        // A few flips are of a bit that nothing reads.
        let Err(error) = prove_netlist(&source, &mutant) else {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            for _ in 0..50 {
                let inputs = [16, 16, 16, 8].map(|width| Bits::from_u64(width, random.random()));
                assert_eq!(evaluate(&mutant.design, &inputs, 0), evaluate(&source, &inputs, 0));
            }
            continue;
        };
        let inputs = replayed_inputs(&source, &error.to_string());
        assert_ne!(
            evaluate(&mutant.design, &inputs, 0),
            evaluate(&source, &inputs, 0),
            "seed {seed}"
        );
    }
}

#[test]
fn a_wrong_waypoint_neither_proves_a_mutant_nor_refutes_the_netlist() {
    let (source, rtl) = compile("f.ir", SMALL, None);
    let check = |rtl: &Rtl, waypoint: &Module| {
        let subject = Subject::new(&source, rtl).unwrap();
        let proof = Proof::new(rtl, &subject.protocol, Duration::from_secs(600)).unwrap();
        proof.check_netlist(&subject.reference, || vec![waypoint.clone()]).is_ok()
    };
    for seed in 0..30 {
        let wrong = mutate_logic(rtl.design.top_module(), &mut ChaCha8Rng::seed_from_u64(seed));
        let mut mutant = rtl.clone();
        top_of(&mut mutant).clone_from(&wrong);
        assert_eq!(check(&mutant, &wrong), prove_netlist(&source, &mutant).is_ok(), "seed {seed}");
        assert!(check(&rtl, &wrong), "seed {seed}");
    }
}

/// Each has too many inputs to try, and is beyond SAT.
#[test]
fn squares_clamps_and_chains_of_sums_are_proved_in_every_form() {
    let designs = [
        "int f(short a, short b) { return a * b; }",
        "int f(signed char a, signed char b, signed char c, signed char d, short e) {
          int s = (a * a - (b - c) * (d - a) + e * 58 - e + 32) >> 6;
          s = s < -1000 ? -1000 : s > 1000 ? 1000 : s;
          return (s * -45 + c * 21 + d * 110 + 8) >> 4;
        }",
    ];
    let forms = [("gates", 3), ("sky130", 1), ("sky130", 3), ("ice40", 1)];
    for (text, (technology, stages)) in itertools::iproduct!(designs, forms) {
        let source = Design::parse("f.c", text, &ReadOptions::default()).unwrap();
        let pipeline = PipelineOptions { stages: Some(stages), ..PipelineOptions::default() };
        let options = RtlOptions {
            technology: Some(technology.to_owned()),
            pipeline: (stages > 1).then_some(pipeline),
            ..RtlOptions::default()
        };
        let rtl = source.clone().into_rtl(&options).unwrap();
        prove_netlist(&source, &rtl)
            .unwrap_or_else(|error| panic!("{technology} {stages}: {error}"));
    }
}

#[test]
fn a_pipeline_with_one_wrong_register_is_never_proved() {
    let name = |name: &str| Some(name.to_owned());
    let options = PipelineOptions {
        stages: Some(3),
        flop_inputs: true,
        reset: name("rst"),
        input_valid: name("in_valid"),
        input_ready: name("in_ready"),
        output_valid: name("out_valid"),
        output_ready: name("out_ready"),
        ..PipelineOptions::default()
    };
    let (source, rtl) = compile("f.ir", SMALL, Some(options));
    prove_netlist(&source, &rtl).unwrap();
    let module = rtl.design.top_module();
    let (uses, mut refuted) = (module.use_counts(), 0);
    for (id, register) in module.registers.iter().filter(|(_, register)| uses[register.output] > 0)
    {
        let mut faults = vec![register.clone(); 2];
        (faults[0].enable, faults[1].next) = (None, register.output);
        let alike = module.registers.values().map(|other| other.output).filter(|&other| {
            module.width(other) == module.width(register.output)
                && module.section(other) >= module.section(register.output)
        });
        faults.extend(alike.take(2).map(|next| Register { next, ..register.clone() }));
        if let Some(reset) = register.reset {
            let asynchronous = Reset { asynchronous: true, ..reset };
            let inverted = Reset { active_low: true, ..reset };
            let resets = [None, Some(asynchronous), Some(inverted)];
            faults.extend(resets.map(|reset| Register { reset, ..register.clone() }));
        }
        for fault in faults {
            let mut mutant = rtl.clone();
            top_of(&mut mutant).registers[id] = fault.clone();
            let error =
                prove_netlist(&source, &mutant).err().unwrap_or_else(|| panic!("{fault:?}"));
            refuted += usize::from(error.message().starts_with("counterexample"));
        }
    }
    assert!(refuted > 10, "{refuted}");
}
