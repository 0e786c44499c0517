//! Opens, reads, salvages and writes stores of forged bytes, with checksums that agree.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| entrocol::testing::fuzz_recovery(data));
