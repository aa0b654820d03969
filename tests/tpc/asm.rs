//! `bitkiln tpc asm` and `bitkiln tpc disasm`.

use object::{Object, ObjectSection, ObjectSymbol};
use rand::{RngCore, SeedableRng};

use crate::DEVICES;
use crate::common::{Outcome, Scratch, bitkiln, golden};

fn asm(device: &str, text: &str, options: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    bitkiln([&["tpc", "asm", &scratch.write("in.s", text), "--device", device], options].concat())
}

fn disasm(device: &str, hex: &str) -> String {
    let scratch = Scratch::new();
    bitkiln(["tpc", "disasm", &scratch.write("in.hex", hex), "--device", device]).success()
}

#[test]
fn the_example_matches_its_golden_listing() {
    for device in ["goya", "gaudi2"] {
        let text =
            bitkiln(["tpc", "disasm", "examples/tpc/sum.s", "--device", device, "--show-bytes"])
                .success();
        golden(&format!("tpc/sum.{device}.s"), &text);
    }
}

#[test]
fn every_spelling_of_a_bundle_gives_the_same_bytes() {
    let wanted = asm(
        "gaudi",
        "nop; add.i32 st S1, S2, 0x10; mov.f32 V3, 0x3fc00000; nop".replace("0x10", "S4").as_str(),
        &[],
    )
    .success();
    for text in [
        "NOP; ADD.I32.ST S1, S2, S4, SP0; MOV.F32 V3, 1.5",
        "{\n nop\n add.i32 st %S1, %S2, %S4 // sum\n mov.f32 V3, 1.5f\n}",
        ".text\nstart: nop\n|| add.i32 st S1, S2, S4;\n|| /* a */ mov.f32 V3, 1.5e0\n.size start, 32",
    ] {
        assert_eq!(asm("gaudi", text, &[]).success(), wanted, "{text}");
    }
}

#[test]
fn faults_say_what_and_where() {
    for (text, cause) in [
        ("add.i32 S1, S2, S3", "belongs in the scalar slot"),
        ("nop; nop; add.f32 V99, V1, V2", "V99"),
        ("nop; add.i32 S1, S2, 100; add.i32 V1, V2, 200", "immediate"),
        ("nop; jmpr nowhere", "`nowhere` is not defined"),
        ("nop; nop; madd.f32 V1, V2, V3, V4", "gaudi2"),
        ("a: a: nop", "defined twice"),
        ("nop; nop; nop; nop; nop", "four slots"),
        ("{ nop", "no `}`"),
        (".macro x", "`.macro` is not supported"),
        (".zero 99999999999", "at most"),
        ("loop 0, 4, 1, <, end\nend: nop", "must end after"),
    ] {
        let error = asm("goya", text, &[]).failure();
        assert!(error.contains(cause) && error.contains("in.s:1:"), "{error}");
    }
}

#[test]
fn a_conversion_that_the_device_lacks_is_a_warning() {
    let warnings =
        |device| asm(device, "nop; nop; convert.u32 target_type=fp32 V1, V2", &[]).stderr;
    assert!(warnings("goya").contains("warning") && warnings("goya").contains("u32 to f32"));
    assert_eq!(warnings("gaudi2"), "");
}

#[test]
fn any_bytes_disassemble_to_what_assembles_back() {
    let mut random = rand::rngs::SmallRng::seed_from_u64(4);
    for device in DEVICES {
        let target = bitkiln::tpc::Target::load(device, None).unwrap();
        let program = target
            .assemble("sum.s", &std::fs::read_to_string("examples/tpc/sum.s").unwrap())
            .unwrap();
        for round in 0..300 {
            let mut code = program[..program.len() - round % 3].to_vec();
            for _ in 0..round % 40 {
                let bit = random.next_u32() as usize % (8 * code.len());
                code[bit / 8] ^= 1 << (bit % 8);
            }
            let text = target.disassemble(&code);
            assert_eq!(target.assemble("again.s", &text).unwrap(), code, "{text}");
        }
    }
}

#[test]
fn compression_shortens_a_program_and_survives_disassembly() {
    let text = std::fs::read_to_string("examples/tpc/sum.s").unwrap();
    for device in ["greco", "gaudi2"] {
        let (whole, short) =
            (asm(device, &text, &[]).success(), asm(device, &text, &["--compress"]).success());
        assert!(short.len() < whole.len());
        assert_eq!(asm(device, &disasm(device, &short), &[]).success(), short);
        let scratch = Scratch::new();
        let dump = format!("slm:0x10:1={}", scratch.path("sum"));
        bitkiln([
            "tpc",
            "run",
            &scratch.write("sum.hex", short),
            "--device",
            device,
            "--dump",
            &dump,
        ])
        .success();
        assert_eq!(scratch.read("sum").as_bytes(), [55]);
    }
    assert!(asm("gaudi", &text, &["--compress"]).failure().contains("no compressed bundles"));
    assert!(asm("greco", "nop; jmpr 64", &["--compress"]).failure().contains("must name a label"));
}

#[test]
fn an_object_has_the_code_the_metadata_and_the_name() {
    let scratch = Scratch::new();
    let (source, path) = (
        scratch.write(
            "scale.s",
            ".globl main\nmain: nop; halt; halt\n.tpc_metadata\nparamsNum: 2\nscalarLd[3]: 1\n",
        ),
        scratch.path("scale.o"),
    );
    bitkiln(["tpc", "asm", &source, "--device", "gaudi", "-o", &path]).success();
    let bytes = std::fs::read(&path).unwrap();
    let elf = object::File::parse(&*bytes).unwrap();
    let section = |name| elf.section_by_name(name).unwrap().data().unwrap();
    let metadata = section(".tpc_metadata");
    assert_eq!((section(".text").len(), metadata.len()), (32, 262));
    assert_eq!([metadata[0], metadata[8], metadata[12], metadata[26]], [12, 2, 2, 8]);
    assert!(String::from_utf8_lossy(section(".KernelInfo")).contains("KernelName:[scale]"));
    assert!(elf.symbols().any(|symbol| symbol.name() == Ok("main") && symbol.is_global()));
    assert!(
        bitkiln(["tpc", "disasm", &path, "--device", "gaudi"])
            .success()
            .contains("paramsNum: DB 2\n")
    );
    assert!(
        bitkiln(["tpc", "disasm", &path, "--device", "goya"]).failure().contains("another device")
    );
}

#[test]
fn a_table_of_the_user_adds_a_device() {
    let scratch = Scratch::new();
    let table = "version 1\nextends gaudi\nopcode scalar | twice=50\nform scalar | twice | i32 | dest:S@dst, src1:S@a | S\n";
    scratch.write("tpc/mine/isa.table", table);
    let options = ["--targets", scratch.root().to_str().unwrap()];
    assert!(asm("mine", "nop; twice.i32 S1, S2", &options).success().starts_with("b2"));
    scratch.write("tpc/mine/isa.table", table.replace("S@a", "S@nowhere"));
    assert!(asm("mine", "nop", &options).failure().contains("isa.table:4:"));
}

#[test]
fn a_long_listing_gives_the_bytes_of_its_parts_wherever_it_is_cut() {
    let part = |number: usize| {
        let padding = " ".repeat(number % 97);
        format!(
            ".L{number}: nop; add.i32 S1, S2, {number}{padding}\n\n|| mov.f32 V3, V4\n/*\nnop; halt\n*/\n\
             {{ nop\n jmpr .L{number}\n}}\n{}",
            if number.is_multiple_of(2500) { ".zero 32\n" } else { "" }
        )
    };
    let parts: Vec<String> = (0..6000).map(part).collect();
    let short: String =
        parts.chunks(500).map(|some| asm("gaudi", &some.concat(), &[]).success()).collect();
    assert!(asm("gaudi", &parts.concat(), &[]).success() == short);

    let repeated = [&parts[..5000], &parts[7..]].concat().concat();
    let fault = asm("gaudi", &repeated, &[]).failure();
    assert!(fault.contains("`.L7` is defined twice") && fault.contains("in.s:45003:1"), "{fault}");
}
