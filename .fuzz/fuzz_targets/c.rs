#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    bitkiln::fuzzing::design(["fuzz.c", "fuzz.cpp"][text.len() % 2], text);
});
