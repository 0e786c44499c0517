//! Decodes arbitrary blocks and models.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| entrocol::testing::fuzz_decoders(data));
