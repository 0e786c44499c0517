//! The fuzz target for parsers on stable Rust: seeded inputs, and every input that ever found a fault.

use entrocol::testing::fuzz_parsers;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

const SAMPLES: [&str; 4] = [
    "2024-01-31T10:00:00.5+01:00",
    "{\"a\":1.50,\"b\":\"x\\u00e9\",\"c\":[{}]}\n{\"a\":null,\"d\":\"2024-01-31\"}\n",
    "Title\n\nid,name,price\n,,$\n1,\"a,b\",4.50\n2,c,1\nTotal,,5.5\n",
    "a;b;c\n1,5;31.01.2024;\\x00\n2;01.02.2024;\n",
];
const PIECES: [&str; 16] = [",", ";", "\n", "\r", "\"", "\\", "{", "}", "-", ".", "0", "9e9", " ", "é", "Total", "#"];

#[test]
fn mutated_files_are_read_or_refused_and_what_is_read_comes_back() {
    let mut rng = StdRng::seed_from_u64(1);
    for case in 0..4000 {
        let choice = case % SAMPLES.len();
        let mut file = SAMPLES[choice].as_bytes().to_vec();
        for _ in 0..rng.random_range(0..6) {
            let start = rng.random_range(0..=file.len());
            let end = file.len().min(start + rng.random_range(0..4));
            file.splice(start..end, PIECES.choose(&mut rng).unwrap().bytes());
        }
        let input = [&[choice as u8, rng.random::<u8>() & rng.random::<u8>()], &file[..]].concat();
        assert!(std::panic::catch_unwind(|| fuzz_parsers(&input)).is_ok(), "{}", input.escape_ascii());
    }
}

#[test]
fn every_past_finding_stays_fixed() {
    // The published crate has no such folder.
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/regressions/parsers");
    for entry in std::fs::read_dir(folder).into_iter().flatten() {
        let path = entry.unwrap().path();
        let input = std::fs::read(&path).unwrap();
        assert!(std::panic::catch_unwind(|| fuzz_parsers(&input)).is_ok(), "{}", path.display());
    }
}
