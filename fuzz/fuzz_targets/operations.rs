//! Runs operations, faults and crashes, and holds the store to a `Vec` for each column.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| entrocol::testing::fuzz_operations(data));
