//! Whole programs, against the host's own compiler. Each has a `uint32_t run(uint32_t)`.

use rand::{Rng, SeedableRng};

use crate::common::{Scratch, bitkiln, has_tool};

const CALLS: usize = 200;
const DRIVER: &str = "#include <stdio.h>
int main(void) {
  for (unsigned x; scanf(\"%x\", &x) == 1;) printf(\"%08x : %08x\\n\", x, run(x));
}";

fn assert_agrees_with_host(name: &str) {
    let (compiler, driver) =
        if name.ends_with(".c") { ("gcc", "driver.c") } else { ("g++", "driver.cpp") };
    if !has_tool(compiler) {
        return;
    }
    let (scratch, path) =
        (Scratch::new(), format!("{}/tests/c/programs/{name}", env!("CARGO_MANIFEST_DIR")));
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let inputs =
        [0, 1, u32::MAX, 1 << 31].into_iter().chain(std::iter::repeat_with(|| random.random()));
    let vectors = scratch.write(
        "inputs.vec",
        inputs.take(CALLS).map(|input| format!("{input:08x}\n")).collect::<String>(),
    );
    scratch.write(driver, format!("#include \"{path}\"\n{DRIVER}"));
    scratch
        .run(compiler, &["-w", "-fwrapv", "-ffp-contract=off", driver, "-o", "host", "-lm"])
        .success();
    let expected = scratch.run("sh", &["-c", "./host < inputs.vec"]).success();
    assert_eq!(expected.lines().count(), CALLS);
    let found = bitkiln(["eval", &path, "--top", "run", "--vectors", &vectors]).success();
    for (found, expected) in itertools::zip_eq(found.lines(), expected.lines()) {
        assert_eq!(found, expected, "{name}");
    }
}

#[test]
fn unions_casts_and_layouts_match_the_host() {
    assert_agrees_with_host("memory.c");
}

#[test]
fn jumps_loops_and_state_match_the_host() {
    assert_agrees_with_host("control.c");
}

#[test]
fn exact_math_functions_match_the_host() {
    assert_agrees_with_host("floats.c");
}

#[test]
fn classes_match_the_host() {
    assert_agrees_with_host("classes.cpp");
}

#[test]
fn implicit_copies_and_defaults_match_the_host() {
    assert_agrees_with_host("copies.cpp");
}

#[test]
fn templates_and_the_library_match_the_host() {
    assert_agrees_with_host("templates.cpp");
}
