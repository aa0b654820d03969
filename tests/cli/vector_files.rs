//! Vector files as spreadsheets, `$readmemh` flows and people write them.

use crate::common::{Outcome, Scratch, bitkiln};

const DIFFERENCE: &str = "fn f(a: bits[8], b: bits[8]) -> bits[8] { ret r = sub(a, b) }";

fn run(command: &str, rows: &str, more: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    let (design, vectors) = (scratch.write("f.ir", DIFFERENCE), scratch.write("rows.csv", rows));
    bitkiln([&[command, &design, "--vectors", &vectors], more].concat())
}

#[test]
fn every_form_gives_the_same_rows() {
    for rows in [
        "19 4 : 15\n2 1\n",
        "a,b,out\n19,4,15\n2,1,\n,,\n",
        "sep=;\r\n\"B\";\"A\"\r\n\"4\";\"19\"\r\n1;2\r\n",
        "out,a,b\n,19,4\n1,2,1\n",
        "a\tb\tout\n0x19\t0X4\t15\n2\t1\n",
        "a b : out\n19 4 : 15\n2 1 : x\n",
        "19, 4, 15\n2,1,:,1\n",
        "// a b\n1_9 /* a # */ 4 // b: 7\n/* two\nlines */\n2 1 # /* open\n",
    ] {
        let outcome = run("eval", rows, &[]);
        assert_eq!(
            (&*outcome.stdout, &*outcome.stderr),
            ("19 04 : 15\n02 01 : 01\n", ""),
            "{rows}"
        );
    }
}

#[test]
fn doubtful_files_draw_a_warning() {
    for (rows, warning, printed) in [
        ("a b\n2 1\n", "read as hexadecimal", "0a 0b : ff\n02 01 : 01\n"),
        ("# nothing\n", "has no rows", ""),
        ("b,a,out\n1,2,7\n", "the row says 07", "02 01 : 01\n"),
    ] {
        let outcome = run("eval", rows, &[]);
        assert!(outcome.stderr.contains(warning), "{outcome:?}");
        assert_eq!(outcome.success(), printed);
    }
}

#[test]
fn faults_are_named_and_placed() {
    for (rows, cause, place) in [
        ("a,c1x\n", "no port", "1:3"),
        ("a,out\n", "no column for the input `b`", "1:1"),
        ("a,b,out,out\n", "twice", "1:9"),
        ("a,b\n,1\n", "expected a hexadecimal word for `a`", "2:1"),
        ("a,b\n1,2,3\n", "as in the header", "2:1"),
        ("1,5;2\n", "expected a hexadecimal word", "1:1"),
        ("@10\n1 2\n", "address", "1:1"),
        ("1 2 /* open\n", "never closed", "1:5"),
    ] {
        let error = run("eval", rows, &[]).failure();
        assert!(error.contains(cause) && error.contains(&format!("rows.csv:{place}")), "{error}");
    }
}

#[test]
fn a_bench_or_a_proof_refuses_an_output_that_the_source_does_not_give() {
    for (command, option) in [("rtl", "--testbench=-"), ("check", "--formal")] {
        let error = run(command, "2 1 : 1\n3 1 : 5\n", &[option]).failure();
        assert!(error.starts_with("error") && error.contains("rows.csv:2:7"), "{error}");
    }
}

#[test]
fn too_few_or_too_many_vectors_name_the_flag() {
    let error = run("rtl", "", &["--testbench=-", "--vector-count=0"]).failure();
    assert!(error.contains("raise --vector-count"), "{error}");
    let error = run("rtl", "", &["--testbench=-", "--max-nodes=1200"]).failure();
    assert!(error.contains("--max-nodes") && error.contains("--vector-count 100 "), "{error}");
}
