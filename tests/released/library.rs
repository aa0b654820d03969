//! A program that uses every released item of the library, with its released type.

use std::path::{Path, PathBuf};

use bitkiln::arith::fixed::{self, FixedFormat};
use bitkiln::arith::hwarith::{self, Operator, Predicate, Type};
use bitkiln::tpc::Target;
use bitkiln::{
    Bits, Builder, CLang, COptions, DataModel, Design, Diagnostic, Dialect, Error, FixedDialect,
    KernelOptions, Language, Limits, Location, Node, OptLevel, PipelineOptions, Port, ReadOptions,
    Report, Result, Rtl, RtlOptions, Severity, Simulator, Step,
};

fn c_options() -> COptions {
    let mut c = COptions::default();
    c.include_dirs = vec![PathBuf::from("examples/makefile")];
    c.defines = vec![String::from("STEP=2"), String::from("GONE")];
    c.undefines = vec![String::from("GONE")];
    c.lang = [None, Some(CLang::OpenCl), Some(CLang::Hls)][2];
    c.data_model = [DataModel::Lp64, DataModel::Llp64][0];
    c.fixed = [FixedDialect::EmbeddedC, FixedDialect::DspC][0];
    (c.unsigned_padding, c.warn_conversion) = (false, false);
    c
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    [limits.width, limits.nesting, limits.unroll, limits.expansion, limits.nodes] =
        [4096u64, 500, 1000, 1 << 20, 1 << 22];
    limits
}

fn design() -> Result<Design> {
    let mut options = ReadOptions::default();
    options.language = Some(Language::C);
    options.top = Some(String::from("f"));
    (options.limits, options.targets, options.c) = (limits(), None::<PathBuf>, c_options());
    let text = "#ifndef GONE\nunsigned char f(unsigned char x) { return x + STEP; }\n#endif\n";
    Design::parse("f.txt", text, &options)
}

#[test]
fn reading_and_evaluating() -> Result<(), Error> {
    let languages =
        ["a.ir", "a.mlir", "a.c", "a.cpp", "a.cl"].map(Path::new).map(Language::of_path);
    let all = [Language::Xls, Language::Mlir, Language::C, Language::Cpp, Language::OpenCl];
    assert_eq!(languages, all.map(Some));
    let mac = Design::read("examples/xls/mac.ir", &ReadOptions::default())?;
    let (name, warnings): (&str, &[Diagnostic]) = (mac.name(), mac.warnings());
    assert_eq!((name, warnings.len()), ("mac", 0));
    assert_eq!(mac.source_files().collect::<Vec<&Path>>(), [Path::new("examples/xls/mac.ir")]);

    let mut simulator = Simulator::new(design()?.clone())?;
    let input: &Port = simulator.inputs().next().unwrap();
    assert_eq!((input.name(), input.width(), simulator.outputs().len()), ("x", 8u32, 1));
    let Step { outputs, diagnostics, traces, .. } = simulator.step(&[Bits::from_u64(8, 5)])?;
    assert_eq!(outputs, [Bits::from_u64(8, 7)]);
    assert_eq!((diagnostics, traces), (Vec::<Diagnostic>::new(), Vec::<String>::new()));
    Ok(())
}

#[test]
fn diagnostics() {
    let error: Error = Design::parse("f.ir", "\n fn", &ReadOptions::default()).unwrap_err();
    let Location { file, line, column, .. } = error.location().unwrap().clone();
    assert_eq!((file.as_str(), line, column), ("f.ir", 2usize, 4usize));
    assert!(error.severity() == Severity::Error && error.severity() != Severity::Warning);
    let message = error.message().to_owned();
    let boxed: Box<dyn std::error::Error + Send + Sync> = Box::new(error);
    assert!(boxed.to_string().contains(&message));
}

#[test]
fn compiling() -> Result<()> {
    let mut pipeline = PipelineOptions::default();
    (pipeline.stages, pipeline.clock_period_ps) = (Some(2u32), Some(5000u64));
    (pipeline.clock_margin_percent, pipeline.delay_model) = (10u32, Some(String::from("unit")));
    (pipeline.targets, pipeline.keep_ops_whole) = (None::<PathBuf>, true);
    (pipeline.flop_inputs, pipeline.flop_outputs) = (true, true);
    (pipeline.reset_active_low, pipeline.reset_asynchronous) = (true, true);
    pipeline.reset_data_path = true;
    [pipeline.clock_name, pipeline.output_name, pipeline.reset] =
        ["ck", "y", "rst_n"].map(|name| Some(String::from(name)));
    [pipeline.input_valid, pipeline.output_valid, pipeline.input_ready, pipeline.output_ready] =
        ["iv", "ov", "ir", "go"].map(|name| Some(String::from(name)));
    let mut options = RtlOptions::default();
    (options.module_name, options.pipeline) = (Some(String::from("top")), Some(pipeline));
    options.dialect = [Dialect::SystemVerilog, Dialect::Verilog2005][1];
    options.opt_level = [OptLevel::O0, OptLevel::O1, OptLevel::O2][1];
    (options.flatten, options.source_comments) = (true, true);
    options.templates = Some(PathBuf::from("tests/released/v1/templates"));

    let rtl: Rtl = design()?.into_rtl(&options)?;
    assert!(rtl.text().contains("@(posedge ck or negedge rst_n)") && rtl.warnings().is_empty());
    let report: &Report = rtl.report().unwrap();
    assert_eq!((report.latency(), report.stages()), (3u32, 2u32));
    assert!(report.period_ps() <= 5000u64 && report.register_bits() >= 8u64);
    assert!(report.to_json().contains("\"top\"") && report.to_html().contains("<html"));
    Ok(())
}

#[test]
fn what_may_cross_threads() {
    fn is_shared<T: Clone + std::fmt::Debug + Send + Sync>() {}
    fn is_sent<T: Send + Sync>() {}
    let _ = (is_shared::<Design>, is_shared::<Rtl>, is_shared::<Report>, is_shared::<Target>);
    let _ = (is_shared::<ReadOptions>, is_shared::<RtlOptions>, is_shared::<KernelOptions>);
    let _ = (is_shared::<Step>, is_shared::<Port>, is_sent::<Simulator>, is_sent::<Builder>);
    let design = design().unwrap();
    assert_eq!(std::thread::spawn(move || design.name().to_owned()).join().unwrap(), "f");
}

#[test]
fn bit_vectors() {
    let bits = Bits::from_hex(8, "fe").unwrap();
    assert_eq!(
        (bits.width(), bits.bit(0), bits.to_u64(), bits.to_i64()),
        (8, false, Some(254), Some(-2))
    );
    assert_eq!([Bits::zero(3), Bits::ones(3)], [Bits::from_u64(3, 8), Bits::from_i64(3, -1)]);
    assert_eq!(format!("{bits:x}"), "fe");
}

#[test]
fn integer_arithmetic() -> Result<()> {
    type Binary = fn(&mut Builder, hwarith::Value, hwarith::Value) -> hwarith::Value;
    const BYTE: Type = Type::signed(8);
    let mut builder = Builder::new("f");
    let raw: Node = builder.input("raw", 4);
    let a = hwarith::input(&mut builder, "a", BYTE);
    let b = hwarith::constant(&mut builder, Type::unsigned(3), 5i64);
    let operators: [Binary; 5] =
        [hwarith::add, hwarith::sub, hwarith::mul, hwarith::div, hwarith::rem];
    let kinds = [Operator::Add, Operator::Sub, Operator::Mul, Operator::Div, Operator::Rem];
    for (operator, kind) in operators.into_iter().zip(kinds) {
        let value = operator(&mut builder, a, b);
        assert_eq!(value.ty(), kind.result_type(a.ty(), b.ty()));
        let value = hwarith::cast(&mut builder, value, BYTE);
        hwarith::output(&mut builder, &format!("{kind:?}"), value);
    }
    let views = [hwarith::Value::signed(&builder, raw), hwarith::Value::unsigned(&builder, raw)];
    use Predicate::{Eq, Ge, Gt, Le, Lt, Ne};
    for predicate in [Eq, Ne, Lt, Le, Gt, Ge] {
        let holds = hwarith::icmp(&mut builder, predicate, views[0], views[1]).node();
        builder.name(holds, "holds");
        builder.output(&format!("{predicate:?}"), holds);
    }
    let one = builder.constant(Bits::ones(1));
    assert_eq!((builder.width(one), builder.as_constant(one)), (1, Some(&Bits::ones(1))));
    let common = BYTE.common(Type::unsigned(8));
    assert_eq!((common.width(), common.is_signed(), common.to_string()), (9, true, "si9".into()));

    let step = Simulator::new(builder.finish()?)?.step(&[Bits::ones(4), Bits::from_i64(8, -12)])?;
    let outputs: Vec<i64> = step.outputs.iter().filter_map(Bits::to_i64).collect();
    assert_eq!(outputs, [-7, -17, -60, -2, -2, 0, -1, -1, -1, 0, 0]);
    Ok(())
}

#[test]
fn fixed_point_arithmetic() -> Result<()> {
    type Binary = fn(&mut Builder, fixed::Value, fixed::Value, FixedFormat) -> fixed::Value;
    let (mut builder, format) = (Builder::new("f"), FixedFormat::signed(8, 4));
    let builder = &mut builder;
    let (a, b) = (fixed::input(builder, "a", format), fixed::constant(builder, format, 0x20i64));
    let wrapping: [Binary; 4] = [fixed::add, fixed::sub, fixed::mul, fixed::div];
    let clamping: [Binary; 4] = [fixed::add_sat, fixed::sub_sat, fixed::mul_sat, fixed::div_sat];
    let mut values: Vec<_> =
        wrapping.iter().chain(&clamping).map(|operator| operator(builder, a, b, format)).collect();
    let one = builder.constant(Bits::ones(1));
    let (single, double) = (fixed::to_f32(builder, a), fixed::to_f64(builder, a));
    values.extend([
        fixed::convert(builder, a, FixedFormat::unsigned(8, 6)),
        fixed::saturate(builder, a, FixedFormat::padded(8, 6)),
        fixed::shl_sat(builder, a, one),
        fixed::from_float(builder, single, format),
        fixed::from_float_sat(builder, double, FixedFormat::signed(8, 5)),
        fixed::Value::new(builder, a.node(), a.format()),
    ]);
    values
        .iter()
        .enumerate()
        .for_each(|(at, &value)| fixed::output(builder, &format!("o{at}"), value));
    assert_eq!((format.width(), format.scale(), format.is_signed()), (8, 4, true));
    assert!(!format.to_string().is_empty());

    let design = std::mem::replace(builder, Builder::new("")).finish()?;
    let step = Simulator::new(design)?.step(&[Bits::from_u64(8, 0x70)])?;
    let outputs: Vec<u64> = step.outputs.iter().filter_map(Bits::to_u64).collect();
    let wanted =
        [0x90, 0x50, 0xe0, 0x38, 0x7f, 0x50, 0x7f, 0x38, 0xc0, 0x7f, 0x7f, 0x70, 0x7f, 0x70];
    assert_eq!(outputs, wanted);
    Ok(())
}

#[test]
fn the_tpc() -> Result<()> {
    let gaudi = Target::load("gaudi", None::<&Path>)?;
    let mut options = KernelOptions::default();
    (options.c, options.limits) = (COptions::default(), limits());
    (options.as_type_keeps_bits, options.keep_swizzles) = (true, true);
    let listing: String = gaudi.compile("examples/tpc/leaky_relu.c", &options)?;
    let code: Vec<u8> = gaudi.assemble("kernel.s", &listing)?;
    assert!(gaudi.disassemble(&code).contains("st_tnsr"));
    Ok(())
}
