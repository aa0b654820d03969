#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    bitkiln::fuzzing::assembly(text);
});
