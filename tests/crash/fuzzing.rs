//! The fuzz targets on stable Rust: seeded inputs, and every input that ever found a fault.

use std::path::Path;

use entrocol::testing::{
    Action, Forger, Model, PAGE_FILE, fuzz_decoders, fuzz_operations, fuzz_recovery, simulated, step,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::damage::{flipped, read};
use crate::scripts::{Remains, disk_with, just};

fn run_seeded(target: fn(&[u8]), inputs: u64, len: std::ops::Range<usize>) {
    for seed in 0..inputs {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let input: Vec<u8> = (0..random.random_range(len.clone())).map(|_| random.random()).collect();
        assert!(std::panic::catch_unwind(|| target(&input)).is_ok(), "input {input:?}");
    }
}

/// redb's repair once trusted stored page numbers, and panicked.
#[test]
fn forged_files_cause_no_panic() {
    run_seeded(fuzz_recovery, 100, 5..14);
}

#[test]
fn random_operations_faults_and_crashes_agree_with_the_model() {
    run_seeded(fuzz_operations, 12, 100..400);
}

/// Without this, the test above could pass by never getting beyond a checksum.
#[test]
fn a_forged_bit_gets_past_every_checksum() {
    let remains = Remains::of(1, false, &[step(Action::Add, 16, 2000, 5), just(Action::Close)]);
    let store = simulated(&disk_with(&remains.page_file, None)).open(PAGE_FILE).unwrap();
    let (forger, mut misread) = (Forger::new(&store.snapshot(), &remains.page_file), 0);
    for byte in (8192..remains.page_file.len()).step_by(211) {
        let mut page_file = flipped(&remains.page_file, 8 * byte);
        forger.repair(&mut page_file);
        let found: Option<Model> = read(&disk_with(&page_file, None)).ok().map(|read| read.0);
        misread += usize::from(found.is_some_and(|found| found != *remains.newest()));
    }
    assert!(misread > 50, "{misread}");
}

#[test]
fn every_past_finding_stays_fixed() {
    let targets =
        [("recovery", fuzz_recovery as fn(&[u8])), ("operations", fuzz_operations), ("decoders", fuzz_decoders)];
    for (name, target) in targets {
        // A target has no folder until it has a finding, and the published crate has none.
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/regressions").join(name);
        for entry in std::fs::read_dir(folder).into_iter().flatten() {
            let path = entry.unwrap().path();
            let input = std::fs::read(&path).unwrap();
            assert!(std::panic::catch_unwind(|| target(&input)).is_ok(), "{}", path.display());
        }
    }
}
