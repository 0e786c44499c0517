//! A sector cannot be read. The simulated map then panics, where a real one would raise a signal.

use entrocol::testing::{Action, LOG_FILE, Model, PAGE_FILE, SimulatedDisk, load, salvage_with, simulated, step};
use entrocol::{Error, Store, Value};

use crate::scripts::{Remains, columns, commits, disk_with, just};

const SECTOR_BYTES: usize = 512;

/// A killed writer's files, with a carry, a log, and pending strings and wide numbers that replay must look up.
fn crashed() -> Remains {
    let carried = [commits(2, Action::Update, 2), vec![step(Action::Add, 3, 5, 1), just(Action::Commit)]].concat();
    Remains::of(1, false, &[columns(0, 12, 300), carried, commits(11, Action::Update, 1)].concat())
}

fn spoiled(remains: &Remains, offset: usize) -> SimulatedDisk {
    let disk = disk_with(&remains.page_file, remains.log.as_deref());
    disk.spoil_sector(PAGE_FILE, offset);
    disk
}

fn is_unreadable(error: &Error) -> bool {
    matches!(error, Error::Io { action: "read", .. })
}

#[test]
#[should_panic = "SIGBUS"]
fn the_simulated_map_faults() {
    let disk = SimulatedDisk::new(1);
    load::<u64>(&simulated(&disk).create(PAGE_FILE).unwrap(), "n", (0..2000u64).map(|n| n * n % 1009));
    let store = simulated(&disk).read_only(true).open(PAGE_FILE).unwrap();
    (0..disk.used_bytes() as usize).step_by(SECTOR_BYTES).for_each(|offset| disk.spoil_sector(PAGE_FILE, offset));
    let _ = Model::read(&store.snapshot());
}

#[test]
fn open_verify_and_backup_report_any_unreadable_sector() {
    let remains = crashed();
    let (mut refused, mut reported) = (0, 0);
    for offset in (0..remains.page_file.len()).step_by(SECTOR_BYTES) {
        if let Err(error) = simulated(&spoiled(&remains, offset)).open(PAGE_FILE).map(std::mem::forget) {
            assert!(is_unreadable(&error), "{error}");
        }
        let disk = spoiled(&remains, offset);
        let store = match simulated(&disk).read_only(true).open(PAGE_FILE) {
            Ok(store) => store,
            Err(error) => {
                assert!(is_unreadable(&error), "{error}");
                refused += 1;
                continue;
            }
        };
        let problems = store.verify().unwrap().problems;
        assert!(problems.iter().all(|problem| problem.reason.contains("cannot read store.ecol")), "{problems:?}");
        reported += usize::from(!problems.is_empty());
        match store.backup("backup") {
            Ok(()) => {
                assert_eq!(problems, []);
                remains.newest().assert_matches(&simulated(&disk).open("backup").unwrap().snapshot()).unwrap();
            }
            Err(error) => assert!(is_unreadable(&error) && !problems.is_empty() && disk.files().len() == 2, "{error}"),
        }
    }
    assert!(refused > 8192 / SECTOR_BYTES && reported > 0, "{refused} refused, {reported} reported");
}

#[test]
fn verify_reports_a_sector_that_went_bad_after_the_open() {
    let disk = SimulatedDisk::new(1);
    let store = simulated(&disk).create(PAGE_FILE).unwrap();
    let mut tx = store.begin().unwrap();
    let map = tx.create_map("squares", u64::MAX, u64::MAX).unwrap();
    (0..300).for_each(|key| _ = map.insert(&mut tx, key * key, key).unwrap());
    tx.commit().unwrap();
    store.compact().and_then(|()| store.close()).unwrap();

    let is_reported = |offsets: std::ops::Range<usize>| {
        let disk = disk.after_kill(1);
        let store: Store = simulated(&disk).read_only(true).open(PAGE_FILE).unwrap();
        offsets.step_by(SECTOR_BYTES).for_each(|offset| disk.spoil_sector(PAGE_FILE, offset));
        store.verify().unwrap().problems.iter().any(|problem| problem.reason.contains("cannot read store.ecol"))
    };
    let len = disk.used_bytes() as usize;
    assert!((0..len).step_by(SECTOR_BYTES).all(|offset| is_reported(offset..offset + 1)));
    assert!(is_reported(8192..len));
}

#[test]
fn salvage_saves_all_that_an_unreadable_sector_leaves() {
    let remains = crashed();
    let mut lossy = 0;
    for offset in (0..remains.page_file.len()).step_by(SECTOR_BYTES) {
        let options = simulated(&spoiled(&remains, offset));
        let problems = salvage_with(&options, PAGE_FILE, "saved").unwrap().problems;
        let saved = options.open("saved").unwrap();
        assert_eq!(saved.verify().unwrap().problems, []);
        lossy += usize::from(!problems.is_empty());
        if problems.iter().any(|problem| problem.reason.contains("older values")) {
            continue;
        }
        let found = Model::read(&saved.snapshot()).unwrap();
        for column in &remains.newest().columns {
            let is_reported = problems.iter().any(|problem| problem.name.as_ref() == Some(&column.name));
            let Some(kept) = found.columns.iter().find(|kept| kept.name == column.name) else {
                assert!(is_reported, "{problems:?}");
                continue;
            };
            assert_eq!(kept.values.len(), column.values.len());
            let mut pairs = kept.values.iter().zip(column.values.iter());
            assert!(pairs.all(|(kept, value)| kept == value || (*kept == Value::Null && is_reported)), "{offset}");
        }
    }
    assert!(lossy > 4096 / SECTOR_BYTES, "{lossy}");
}

#[test]
fn an_unreadable_log_fails_the_open_and_is_reported_by_salvage() {
    let remains = crashed();
    let disk = disk_with(&remains.page_file, remains.log.as_deref());
    disk.spoil_sector(LOG_FILE, 0);
    assert!(is_unreadable(&simulated(&disk).open(PAGE_FILE).unwrap_err()));
    let problems = salvage_with(&simulated(&disk), PAGE_FILE, "saved").unwrap().problems;
    assert!(problems[0].reason.contains("cannot read store.ecol-wal"), "{problems:?}");
}
