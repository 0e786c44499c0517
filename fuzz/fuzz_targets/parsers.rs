//! Reads arbitrary CSV, JSON Lines and values.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| entrocol::testing::fuzz_parsers(data));
