//! The command line of XLS's code generator.

use crate::common::Scratch;
use crate::{MAC, report, run};

#[test]
fn a_stage_count_in_xls_spelling_brings_its_defaults() {
    let latency = |flags| report(&format!("{MAC} {flags}"))["latency"].clone();
    assert_eq!(latency("--pipeline_stages=1"), 2);
    assert_eq!(latency("--clock_period_ps=99 --delay_model=unit"), 2);
    assert_eq!(latency("--stages 1 --delay_model=unit"), 0);
}

#[test]
fn flags_follow_abseil() {
    let scratch = Scratch::new();
    let inner =
        scratch.write("inner.flags", "  # Four.\r\n--pipeline_stages=4\r\n\r\n--noflop_inputs");
    let outer = scratch.write("outer.flags", format!("--pipeline_stages=9\n--flagfile={inner}\n"));
    let latency = |flags: &str| report(&format!("{MAC} {flags}"))["latency"].clone();
    assert_eq!(latency("--pipeline_stages=1 -pipeline_stages 3"), 4);
    assert_eq!(latency("--pipeline_stages=1 --noflop_inputs --flop_inputs --flop_outputs=no"), 1);
    assert_eq!(latency(&format!("--flagfile={outer}")), 4);
    assert_eq!(latency(&format!("--flagfile {outer} --pipeline_stages=2")), 2);

    let circular =
        scratch.write("circular.flags", format!("--flagfile={}", scratch.path("circular.flags")));
    let loose = scratch.write("loose.flags", "--top=mac\nmac.ir\n");
    for (flag, cause) in [
        (format!("--flagfile={circular}"), "leads back to itself"),
        (format!("--flagfile={loose}"), "loose.flags:2:1"),
        ("--flop_inputs=maybe".to_owned(), "`true` or `false`"),
        ("--output_signature_path=x".to_owned(), "--report"),
        ("--manual_load_enable_signal=x".to_owned(), "--ready"),
        ("--add_idle_output".to_owned(), "applies to procs"),
    ] {
        let outcome = run(&format!("rtl {MAC} --pipeline_stages=2 {flag}"));
        assert!(outcome.status == Some(2) && outcome.stderr.contains(cause), "{outcome:?}");
    }
}

#[test]
fn defaults_and_flags_of_the_search_change_nothing() {
    let request = format!("rtl {MAC} --pipeline_stages=2");
    let idle = "--module_name= --top= --reset= --output_port_name=out --add_idle_output=false \
        --flop_inputs_kind=skid --output_signature_path= --worst_case_throughput=1 --ram_configurations= \
        --scheduling_strategy=asap --multi_proc --codegen_version=1.5 --additional_input_delay_ps=0";
    let outcome = run(&format!("{request} {idle}"));
    assert_eq!(outcome.stderr, "");
    assert_eq!(outcome.success(), run(&request).success());
    assert!(run(&format!("{request} --assert_format=x")).stderr.contains("checks.tera"));
}

#[test]
fn the_output_is_renamed_under_either_generator() {
    for generator in ["--generator=combinational", "--pipeline_stages=1"] {
        let ports = report(&format!("{MAC} {generator} --output_port_name=y"))["ports"].clone();
        assert_eq!(ports.as_array().unwrap().last().unwrap()["name"], "y");
    }
}
