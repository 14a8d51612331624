//! Coverage-guided fuzzing of the store's parsers.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rockery_store::parsers::parse_anything(bytes));
