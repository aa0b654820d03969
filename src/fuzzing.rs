//! What the targets in `fuzz/` run. Any input must give a result or an error, and never a panic.

use std::path::Path;
use std::sync::LazyLock;

use rand::{Rng, SeedableRng};

use crate::source::Sources;
use crate::tpc::{Target, asm};
use crate::{Bits, Design, KernelOptions, Limits, PipelineOptions, ReadOptions, RtlOptions};
use crate::{Result, Simulator, vectors};

/// Low, so that each input is quick.
const LIMITS: Limits =
    Limits { width: 4096, nesting: 100, unroll: 256, expansion: 20_000, nodes: 100_000 };

static DEVICES: LazyLock<[Target; 5]> = LazyLock::new(|| {
    ["goya", "gaudi", "gaudib", "greco", "gaudi2"]
        .map(|name| Target::load(name, None).expect("a built-in device"))
});

static FOLDER: LazyLock<tempfile::TempDir> =
    LazyLock::new(|| tempfile::tempdir().expect("a scratch folder"));

/// Errors are rendered, as that can fail too.
fn settle<T>(result: Result<T>) -> Option<T> {
    result.inspect_err(|error| _ = error.to_string()).ok()
}

/// Runs `read` on a folder that holds only this file.
fn with_file<T>(name: &str, bytes: &[u8], read: impl FnOnce(&Path) -> Result<T>) -> Option<T> {
    let path = FOLDER.path().join(name);
    std::fs::create_dir_all(path.parent()?).and_then(|()| std::fs::write(&path, bytes)).ok()?;
    let result = settle(read(FOLDER.path()));
    std::fs::remove_file(path).ok().and(result)
}

fn example() -> Design {
    let text = include_str!("../examples/xls/alu.ir");
    Design::parse("alu.ir", text, &ReadOptions::default()).expect("a valid example")
}

/// Compiles a design, and checks that the optimiser kept its values.
pub fn design(name: &str, text: &str) -> Option<()> {
    let options = ReadOptions { limits: LIMITS, ..ReadOptions::default() };
    let source = settle(Design::parse(name, text, &options))?;
    let pipeline = Some(PipelineOptions { stages: Some(3), ..PipelineOptions::default() });
    settle(source.clone().into_rtl(&RtlOptions { pipeline, ..RtlOptions::default() }));
    let optimised = settle(source.clone().into_rtl(&RtlOptions::default()))?.design;
    let (mut before, mut after) = (Simulator::new(source).ok()?, Simulator::new(optimised).ok()?);
    let mut random = rand::rngs::SmallRng::seed_from_u64(1);
    for _ in 0..4 {
        let draw = |port: &crate::Port| Bits::from_words(port.width(), || random.random());
        let inputs: Vec<_> = before.inputs().map(draw).collect();
        assert_eq!(before.step(&inputs).ok()?.outputs, after.step(&inputs).ok()?.outputs);
    }
    Some(())
}

/// Compiles a TPC-C kernel, whose listing must assemble.
pub fn kernel(text: &str) -> Option<()> {
    let options = KernelOptions { limits: LIMITS, ..KernelOptions::default() };
    let device = &DEVICES[text.len() % 5];
    let compile = |folder: &Path| device.compile(folder.join("k.c"), &options);
    let listing = with_file("k.c", text.as_bytes(), compile)?;
    device.assemble("k.s", &listing).expect("a compiled listing assembles");
    Some(())
}

/// Assembles a listing.
pub fn assembly(text: &str) {
    settle(DEVICES[text.len() % 5].assemble("fuzz.s", text));
}

/// Reads bytes as an object file, and as code, whose listing must assemble back to them.
pub fn code(bytes: &[u8]) {
    for device in &*DEVICES {
        let listing = device.disassemble(bytes);
        assert_eq!(device.assemble("fuzz.s", &listing).expect("a listing assembles"), bytes);
    }
    let device = &DEVICES[bytes.len() % 5].0;
    let read = |folder: &Path| asm::read(device, &folder.join("k.o"), &mut Sources::default());
    with_file("k.o", bytes, read).map(|object| asm::disassemble(device, &object, true));
}

/// Reads text as a vector file and as the values of `--input`.
pub fn vectors(text: &str) -> Option<()> {
    let fixed =
        Design::parse("f.c", "int f(_Accum a, const short b[2]) { return a; }", &<_>::default());
    let file = Sources::default().add("fuzz.vec", text).ok()?;
    for design in [example(), fixed.expect("a valid function")] {
        let simulator = Simulator::new(design).ok()?;
        settle(vectors::read_vector_file(&file, &simulator));
        settle(vectors::read_values(&file, &simulator));
    }
    Some(())
}

/// Reads bytes as a delay model, as the fixed-point layouts, and as a device's instruction set.
pub fn table(bytes: &[u8]) {
    with_file("delay/gates.toml", bytes, |folder| {
        let targets = Some(folder.to_owned());
        let pipeline = Some(PipelineOptions { stages: Some(2), targets, ..<_>::default() });
        example().into_rtl(&RtlOptions { pipeline, ..RtlOptions::default() })
    });
    with_file("c/fixed.toml", bytes, |folder| {
        let options = ReadOptions { targets: Some(folder.to_owned()), ..ReadOptions::default() };
        Design::parse("f.c", "long _Accum f(short _Fract a) { return a * 1.5k; }", &options)
    });
    with_file("tpc/gaudib/isa.table", bytes, |folder| {
        let device = Target::load("gaudib", Some(folder))?;
        device.disassemble(&bytes[..bytes.len().min(64)]);
        device.assemble("sum.s", include_str!("../examples/tpc/sum.s"))
    });
}

/// Renders a module with this text as one of its templates.
pub fn template(bytes: &[u8]) {
    with_file("ports.tera", bytes, |folder| {
        let templates = Some(folder.to_owned());
        example().into_rtl(&RtlOptions { templates, ..RtlOptions::default() })
    });
}
