//! The disk fills up.

use std::io::ErrorKind;

use entrocol::testing::{Action, Fault, Model, PAGE_FILE, SimulatedDisk, load, on_disk, simulated};
use entrocol::{Column, Error, Options, Store};

use crate::scripts::{Remains, columns, commits, disk_with};

fn scattered(number: u64) -> u64 {
    let mixed = (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 20
}

/// Appends a row in each commit until one is refused. Gives how many succeeded, and the refusal.
fn fill(store: &Store, column: &Column<u64>) -> (u64, Error) {
    let append = |row| {
        let mut tx = store.begin()?;
        tx.push(column, scattered(row))?;
        if row % 40 == 39 {
            tx.create_column::<u8>(&format!("empty {row}"))?;
        }
        tx.commit()
    };
    (0..).find_map(|row| append(row).err().map(|error| (row, error))).unwrap()
}

#[test]
fn a_commit_succeeds_exactly_if_it_is_kept() {
    let (mut failed_commits, mut failed_upkeep) = (0, 0);
    for room in (0..9000).step_by(170) {
        let disk = SimulatedDisk::new(room);
        let store = simulated(&disk).create(PAGE_FILE).unwrap();
        let column = load::<u64>(&store, "n", [0u64; 0]);
        disk.set_capacity(disk.used_bytes() + room);
        let (commits, error) = fill(&store, &column);
        match &error {
            Error::Io { source, .. } if source.kind() == ErrorKind::StorageFull => failed_commits += 1,
            Error::Poisoned { .. } => failed_upkeep += 1,
            other => panic!("{other}"),
        }
        assert!(!error.is_in_doubt() && error.to_string().contains("backup"), "{error}");
        assert_eq!(column.len().unwrap(), commits);
        for disk in [disk.after_kill(1), disk.after_power_loss(1)] {
            let store = simulated(&disk).open(PAGE_FILE).unwrap();
            assert_eq!(store.column::<u64>("n").unwrap().len().unwrap(), commits, "{room} bytes of room");
        }
    }
    assert!(failed_commits > 0 && failed_upkeep > 0, "{failed_commits} and {failed_upkeep}");
}

#[test]
fn a_store_that_has_filled_the_disk_gets_room_by_dropping_a_column() {
    const ROWS: u64 = 300_000;
    /// What the error and the manual say is needed.
    const STATED_BYTES: u64 = 128 << 10;
    for room in [30_000, 1 << 20, 2 << 20] {
        let disk = SimulatedDisk::new(1);
        let options = on_disk(Options::new().threads(1), &disk);
        let store = options.create(PAGE_FILE).unwrap();
        load::<u64>(&store, "ballast", (0..2 * ROWS).map(scattered));
        let column = load::<u64>(&store, "n", (0..ROWS).map(|_| 0));
        disk.set_capacity(disk.used_bytes() + room);
        let update = |first: u64| {
            let mut tx = store.begin()?;
            (first..first + 100).try_for_each(|row| tx.update(&column, row, scattered(row)))?;
            tx.commit()
        };
        let (updated, error) = (0..).step_by(100).find_map(|row| Some((row, update(row).err()?))).unwrap();
        assert!(error.to_string().contains("free 128 KiB, reopen it and drop a column"), "{error}");
        drop(store);

        // Opening takes no room at all.
        disk.set_capacity(disk.used_bytes());
        let store = options.open(PAGE_FILE).unwrap();
        disk.set_capacity(disk.used_bytes() + STATED_BYTES);
        let mut tx = store.begin().unwrap();
        tx.drop_column("ballast").unwrap();
        tx.commit().unwrap();
        store.column::<u64>("n").unwrap().update(ROWS - 1, 1).unwrap();
        store.close().unwrap();

        let store = options.open(PAGE_FILE).unwrap();
        let column = store.column::<u64>("n").unwrap();
        let found = [updated - 1, updated, ROWS - 1].map(|row| column.query(row).unwrap());
        assert_eq!((found, disk.files().len()), ([scattered(updated - 1), 0, 1], 1));
    }
}

#[test]
fn a_crashed_store_is_readable_on_a_full_disk() {
    let remains = Remains::of(1, false, &[columns(4, 3, 50), commits(3, Action::Update, 2)].concat());
    let disk = disk_with(&remains.page_file, remains.log.as_deref());
    disk.fail_at(0, Fault::Full);
    let store = simulated(&disk).read_only(true).open(PAGE_FILE).unwrap();
    assert_eq!(Model::read(&store.snapshot()).unwrap(), *remains.newest());
    assert_eq!(store.verify().unwrap().problems, []);
}
