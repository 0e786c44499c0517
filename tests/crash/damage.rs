//! Bytes that no crash explains: the right data or an error, never a wrong value.

use std::ops::Range;

use entrocol::testing::{
    Action, Model, PAGE_FILE, SimulatedDisk, repair_root_checksums, salvage_with, simulated, step,
};
use entrocol::{Error, Recovery, Result, Value};

use crate::scripts::{Remains, columns, commits, disk_with, just};

const ROOTS_BYTES: usize = 8192;

pub fn read(disk: &SimulatedDisk) -> Result<(Model, Recovery)> {
    let store = simulated(disk).read_only(true).open(PAGE_FILE)?;
    Ok((Model::read(&store.snapshot())?, store.recovery()))
}

pub fn flipped(bytes: &[u8], bit: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[bit / 8] ^= 1 << (bit % 8);
    bytes
}

fn assert_names_the_place(error: &Error) {
    let text = error.to_string();
    assert!(matches!(error, Error::Damaged { .. }) && text.contains("store.ecol is damaged at offset"), "{text}");
}

fn closed_store(variant: u64) -> Remains {
    Remains::of(variant, false, &[columns(variant, 3, 30), vec![just(Action::Close)]].concat())
}

/// It has a log, a carry, and columns that a sweep has been through.
fn crashed_store(variant: u64) -> Remains {
    let later = [step(Action::Add, 1, 5, 4), just(Action::Commit)].to_vec();
    let updates = commits(2, Action::Update, 2);
    Remains::of(
        variant,
        false,
        &[columns(variant, 3, 30), commits(9, Action::Drift, 9), updates.clone(), later, updates].concat(),
    )
}

fn flip_page_file_bits(remains: &Remains, bits: impl Iterator<Item = usize>) {
    for bit in bits {
        let disk = disk_with(&flipped(&remains.page_file, bit), remains.log.as_deref());
        match read(&disk) {
            Ok((found, _)) => {
                assert!(found == *remains.newest(), "bit {bit}: {:?}", found.difference(remains.newest()))
            }
            Err(error) if bit >= 8 * ROOTS_BYTES => assert_names_the_place(&error),
            Err(error) => panic!("one bad root must lose nothing, bit {bit}: {error}"),
        }
    }
}

fn extent_bits(remains: &Remains) -> Range<usize> {
    8 * ROOTS_BYTES..8 * remains.page_file.len()
}

/// TigerBeetle once missed a bad bit in padding, which faults of whole sectors had hidden.
#[test]
fn a_flipped_bit_never_gives_a_wrong_value() {
    let (closed, crashed) = (closed_store(1), crashed_store(2));
    flip_page_file_bits(&closed, extent_bits(&closed).step_by(3).chain((0..8 * ROOTS_BYTES).step_by(397)));
    flip_page_file_bits(&crashed, extent_bits(&crashed).step_by(23));
}

#[test]
#[ignore = "long"]
fn no_flipped_bit_of_any_kind_of_column_gives_a_wrong_value() {
    flip_page_file_bits(
        &Remains::of(0, false, &[columns(0, 1, 5), commits(1, Action::Push, 1)].concat()),
        0..8 * ROOTS_BYTES,
    );
    for remains in (0..12).map(closed_store).chain([2, 11].map(crashed_store)) {
        flip_page_file_bits(&remains, extent_bits(&remains));
    }
}

#[test]
fn verify_finds_a_bad_bit_anywhere_in_a_packed_file() {
    let remains = closed_store(3);
    for byte in (0..ROOTS_BYTES).step_by(61).chain(ROOTS_BYTES..remains.page_file.len()) {
        let disk = disk_with(&flipped(&remains.page_file, 8 * byte + byte % 8), None);
        match simulated(&disk).read_only(true).open(PAGE_FILE) {
            Ok(store) => assert!(!store.verify().unwrap().problems.is_empty(), "byte {byte}"),
            Err(error) => assert_names_the_place(&error),
        }
    }
}

#[test]
fn salvage_after_any_bad_bit_makes_up_no_value_and_reports_every_loss() {
    let remains = crashed_store(4);
    for byte in (ROOTS_BYTES..remains.page_file.len()).step_by(11) {
        let options = simulated(&disk_with(&flipped(&remains.page_file, 8 * byte), remains.log.as_deref()));
        let problems = salvage_with(&options, PAGE_FILE, "saved").unwrap().problems;
        let saved = options.open("saved").unwrap();
        assert_eq!(saved.verify().unwrap().problems, []);
        if problems.iter().any(|problem| problem.name.is_none()) {
            assert!(problems[0].reason.contains("pending updates"), "{problems:?}");
            continue;
        }
        let found = Model::read(&saved.snapshot()).unwrap();
        for column in &remains.newest().columns {
            let mut own = problems.iter().filter(|problem| problem.name.as_ref() == Some(&column.name));
            let Some(kept) = found.columns.iter().find(|kept| kept.name == column.name) else {
                assert!(own.any(|problem| problem.reason.contains("all of it is lost")), "{problems:?}");
                continue;
            };
            assert_eq!(kept.values.len(), column.values.len());
            for (row, (kept, value)) in (0..).zip(kept.values.iter().zip(column.values.iter())) {
                let is_reported = own.clone().any(|problem| problem.rows.contains(&row));
                assert!(kept == value || (*kept == Value::Null && is_reported), "byte {byte}, row {row}: {problems:?}");
            }
        }
    }
}

#[test]
fn a_page_file_cut_at_any_length_is_refused() {
    let remains = closed_store(5);
    for len in (0..ROOTS_BYTES).step_by(89).chain(ROOTS_BYTES - 1..remains.page_file.len()) {
        let disk = disk_with(&remains.page_file[..len], None);
        match simulated(&disk).open(PAGE_FILE).unwrap_err() {
            Error::NotAStore { .. } if len < 8 => {}
            error => assert_names_the_place(&error),
        }
        assert_eq!(disk.used_bytes(), len as u64);
    }
}

/// A kernel bug once let bbolt's root persist without its synced pages.
#[test]
fn a_synced_sector_that_the_disk_dropped_is_reported() {
    let remains = Remains::of(1, false, &[step(Action::Add, 16, 500, 5), just(Action::Close)]);
    for start in (ROOTS_BYTES..remains.page_file.len() - 512).step_by(512) {
        let mut page_file = remains.page_file.clone();
        page_file[start..start + 512].fill(0);
        assert_names_the_place(&read(&disk_with(&page_file, None)).unwrap_err());
    }
}

#[test]
fn opening_for_writing_repairs_either_root() {
    let remains = closed_store(6);
    for root in [0, 4096] {
        let disk = disk_with(&flipped(&remains.page_file, 8 * (root + 100)), None);
        let problems = simulated(&disk).read_only(true).open(PAGE_FILE).unwrap().verify().unwrap().problems;
        assert!(problems[0].reason.contains(&format!("offset {root}:")), "{problems:?}");
        simulated(&disk).open(PAGE_FILE).unwrap().close().unwrap();
        let store = simulated(&disk.after_power_loss(1)).read_only(true).open(PAGE_FILE).unwrap();
        assert_eq!(store.verify().unwrap().problems, []);
        assert_eq!(Model::read(&store.snapshot()).unwrap(), *remains.newest());
    }
}

#[test]
fn two_bad_roots_are_damage_and_not_an_empty_store() {
    let page_file = flipped(&flipped(&closed_store(7).page_file, 800), 8 * 4096 + 900);
    assert_names_the_place(&read(&disk_with(&page_file, None)).unwrap_err());
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let open_with = |offset: usize, bytes: &[u8], repairs: bool| {
        let mut page_file = closed_store(8).page_file;
        [offset, offset + 4096].into_iter().for_each(|at| page_file[at..][..bytes.len()].copy_from_slice(bytes));
        if repairs {
            repair_root_checksums(&mut page_file);
        }
        read(&disk_with(&page_file, None)).unwrap_err().to_string()
    };
    for repairs in [false, true] {
        assert_eq!(open_with(8, &[2], repairs), "store.ecol uses format version 2; upgrade entrocol to open it");
    }
    assert_eq!(
        open_with(12, b"encryption\0\0\0\0\0\0", true),
        "store.ecol uses the feature \"encryption\"; upgrade entrocol to open it"
    );
}
