//! What each kind of handle allows beside the others. Locks belong to a handle, so one process will do.

use std::fs::{File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use entrocol::testing::{PAGE_FILE, SimulatedDisk, load, simulated};
use entrocol::{ColumnType, DataType, Error, Options, Result, Store};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use tempfile::TempDir;

use crate::ledger::{Ledger, number};

fn scratch() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(PAGE_FILE);
    (folder, path)
}

fn is_locked(result: Result<Store>) -> bool {
    matches!(result, Err(Error::Locked { .. }))
}

fn files(path: &Path) -> [Option<Vec<u8>>; 2] {
    [path, &path.with_extension("ecol-wal")].map(|file| std::fs::read(file).ok())
}

fn noise(seed: u64, rows: usize) -> Vec<u64> {
    Xoshiro256PlusPlus::seed_from_u64(seed).random_iter().take(rows).collect()
}

/// Gives every row of the column `n` a new value.
fn rewrite(store: &Store, values: &[u64]) {
    let (column, mut tx) = (store.column::<u64>("n").unwrap(), store.begin().unwrap());
    tx.truncate(&column, 0).unwrap();
    tx.extend_from_slice(&column, values).unwrap();
    tx.commit().unwrap();
}

#[test]
fn readers_let_one_writer_in_and_a_read_only_handle_lets_none() {
    let (_folder, path) = scratch();
    let writer = Store::create(&path).unwrap();
    let readers = [(); 2].map(|()| Store::open_beside_writer(&path).unwrap());
    assert!(is_locked(Store::open(&path)) && is_locked(Store::open_read_only(&path)));
    assert!(matches!(readers[0].begin(), Err(Error::ReadOnly { .. })));
    writer.close().unwrap();

    let read_only = Store::open_read_only(&path).unwrap();
    assert!(is_locked(Store::open(&path)));
    Store::open_beside_writer(&path).unwrap();
    drop(read_only);
    Store::open(&path).unwrap();
    let creation = Options::new().beside_writer(true).create(path.with_extension("new"));
    assert!(matches!(creation, Err(Error::ReadOnly { .. })));
}

#[test]
fn a_reader_needs_no_right_to_write_and_changes_no_byte() {
    let (_folder, path) = scratch();
    let (writer, mut ledger) = (Ledger::create(&Options::new(), &path), Ledger::new());
    (1..=9).for_each(|number| ledger.commit(&writer, number).unwrap());
    for file in [&path, &path.with_extension("ecol-wal")] {
        std::fs::set_permissions(file, Permissions::from_mode(0o444)).unwrap();
    }
    let before = files(&path);
    let reader = Store::open_beside_writer(&path).unwrap();
    assert_eq!(ledger.check(&reader.refresh().unwrap()).unwrap(), 9);
    assert_eq!((reader.verify().unwrap().problems, reader.recovery()), (vec![], Default::default()));
    reader.close().unwrap();
    assert!(files(&path) == before);

    // A privileged user passes the check above in any case, so a simulated one must make no call that writes.
    let disk = SimulatedDisk::new(1);
    let writer = Ledger::create(&simulated(&disk), PAGE_FILE);
    ledger.commit(&writer, 1).unwrap();
    for disk in [disk.after_kill(1), disk] {
        let before = disk.written_bytes();
        assert_eq!(number(&simulated(&disk).beside_writer(true).open(PAGE_FILE).unwrap().snapshot()).unwrap(), 1);
        assert_eq!(disk.written_bytes(), before);
    }
}

#[test]
fn a_snapshot_lasts_through_compaction_and_many_writers_which_reuse_the_space_beyond_it() {
    const ROWS: usize = 30_000;
    let (_folder, path) = scratch();
    load::<u64>(&Store::create(&path).unwrap(), "n", noise(0, ROWS));
    let first_bytes = path.metadata().unwrap().len();
    // None of its rows is read before the writers have finished, and its handle is gone by then.
    let snapshot = Store::open_beside_writer(&path).unwrap().snapshot();
    for seed in 1..10 {
        let writer = Store::open(&path).unwrap();
        rewrite(&writer, &noise(seed, ROWS));
        if seed % 3 == 0 {
            writer.compact().unwrap();
        }
        writer.close().unwrap();
        assert!(path.metadata().unwrap().len() < 4 * first_bytes);
    }
    let mut rows = Vec::new();
    snapshot.scan(&snapshot.column::<u64>("n").unwrap(), 0..ROWS as u64, &mut rows).unwrap();
    assert!(rows == noise(0, ROWS));

    drop(snapshot);
    Store::open(&path).unwrap().compact().unwrap();
    assert!(path.metadata().unwrap().len() < first_bytes + first_bytes / 20);
}

#[test]
fn a_released_handle_costs_no_space_and_finds_its_way_back() {
    let (_folder, path) = scratch();
    let writer = Store::create(&path).unwrap();
    let written = load::<u64>(&writer, "n", noise(0, 30_000));
    let reader = Store::open_beside_writer(&path).unwrap();
    let column = reader.column::<u64>("n").unwrap();
    for value in [7, 8] {
        reader.release();
        written.update(0, value).unwrap();
        assert_eq!(reader.refresh().unwrap().query(&column, 0).unwrap(), value);
    }
    reader.release();
    assert!(matches!(column.query(0), Err(Error::NotFound { .. })));
    rewrite(&writer, &[9]);
    writer.compact().unwrap();
    assert!(path.metadata().unwrap().len() < 10_000);

    let copy = path.with_extension("copy");
    reader.backup(&copy).unwrap();
    assert_eq!(Store::open(copy).unwrap().column::<u64>("n").unwrap().query(0).unwrap(), 9);
    assert_eq!(reader.refresh().unwrap().query(&column, 0).unwrap(), 9);
}

#[test]
fn handles_outlast_a_refresh_while_the_store_has_their_name_and_type() {
    let (_folder, path) = scratch();
    let writer = Store::create(&path).unwrap();
    for name in ["dropped", "kept", "widened"] {
        load::<u8>(&writer, name, [1u8]);
    }
    let mut tx = writer.begin().unwrap();
    let written = tx.create_map("ids", 99, 99).unwrap();
    tx.commit().unwrap();
    let reader = Store::open_beside_writer(&path).unwrap();
    let before = reader.snapshot();
    assert!(reader.refresh().unwrap().is_same_as(&before));
    let [dropped, kept, widened] = ["dropped", "kept", "widened"].map(|name| reader.column::<u8>(name).unwrap());
    let map = before.map("ids").unwrap();

    let mut tx = writer.begin().unwrap();
    tx.drop_column("dropped").unwrap();
    tx.change_column_type("widened", ColumnType::new(DataType::U32, false)).unwrap();
    tx.update(&writer.column::<u8>("kept").unwrap(), 0, 2).unwrap();
    written.insert(&mut tx, 3, 4).unwrap();
    tx.commit().unwrap();
    let after = reader.refresh().unwrap();
    assert_eq!((kept.query(0).unwrap(), before.query(&kept, 0).unwrap()), (2, 1));
    assert_eq!((map.get(&after, 3).unwrap(), map.get(&before, 3).unwrap()), (Some(4), None));
    assert!(matches!(dropped.query(0), Err(Error::NotFound { .. })));
    assert!(widened.query(0).unwrap_err().to_string().contains("get it again"));
}

#[test]
fn damage_is_reported_beside_a_writer_too() {
    use std::os::unix::fs::FileExt;
    let (_folder, path) = scratch();
    let writer = Store::create(&path).unwrap();
    let column = load::<u32>(&writer, "n", [1u32]);
    column.update(0, 2).unwrap();
    let reader = Store::open_beside_writer(&path).unwrap();
    column.update(0, 3).unwrap();
    let spoil = |path: &Path, range: std::ops::Range<u64>| {
        let bytes = vec![0xff; (range.end - range.start) as usize];
        File::options().write(true).open(path).unwrap().write_all_at(&bytes, range.start).unwrap();
    };

    spoil(&path, 5000..5001);
    assert!(reader.verify().unwrap().problems[0].reason.contains("one of the two roots"));
    // Each record is shorter than 40 bytes, so this is in the second.
    spoil(&path.with_extension("ecol-wal"), 80..90);
    assert!(matches!(reader.refresh(), Err(Error::Damaged { .. })));
    assert_eq!(reader.column::<u32>("n").unwrap().query(0).unwrap(), 2);
    assert!(reader.verify().unwrap().problems[1].reason.contains("ecol-wal"));
    assert!(matches!(Store::open_beside_writer(&path), Err(Error::Damaged { .. })));
    let problems = Store::salvage(&path, path.with_extension("saved")).unwrap().problems;
    assert!(problems[0].reason.contains("only 1 commits"), "{problems:?}");
}

/// Release 0.1 takes `flock`, shared to read and exclusive to write, and then refuses any feature by its name.
#[test]
fn a_store_of_release_0_1_is_shared_from_its_first_write_and_that_release_is_kept_out() {
    let (_folder, path) = scratch();
    std::fs::copy(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/example.ecol"), &path).unwrap();
    let has_feature =
        || std::fs::read(&path).unwrap().chunks(4096).take(2).all(|page| page[12..].starts_with(b"share"));
    let old_handle = |writes: bool| {
        let file = File::open(&path).unwrap();
        let lock = if writes { file.try_lock() } else { file.try_lock_shared() };
        lock.ok().map(|()| file)
    };
    let release = |file: Option<File>| file.unwrap().unlock().unwrap();
    let before = files(&path);

    let old_reader = old_handle(false);
    assert!(is_locked(Store::open(&path)));
    release(old_reader);
    let old_writer = old_handle(true);
    assert!(is_locked(Store::open_beside_writer(&path)));
    release(old_writer);
    let reader = Store::open_beside_writer(&path).unwrap();
    assert!(old_handle(true).is_none() && is_locked(Store::open(&path)));
    drop(reader);

    let writer = Store::open(&path).unwrap();
    assert!(old_handle(false).is_none() && is_locked(Store::open_beside_writer(&path)));
    assert!(files(&path) == before);
    writer.column::<u8>("v").unwrap().update(0, 6).unwrap();
    assert!(has_feature() && old_handle(true).is_none());
    assert_eq!(writer.snapshot().stats().unwrap().features, ["share"]);
    let reader = Store::open_beside_writer(&path).unwrap();
    assert_eq!(reader.column::<u8>("v").unwrap().query(0).unwrap(), 6);
    writer.close().unwrap();
    assert!(has_feature() && old_handle(true).is_none());
}

#[test]
fn new_stores_and_copies_have_the_feature() {
    let (_folder, path) = scratch();
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/example.ecol");
    let [backup, saved] = ["backup", "saved"].map(|name| path.with_extension(name));
    drop(Store::create(&path).unwrap());
    Store::open_beside_writer(&golden).unwrap().backup(&backup).unwrap();
    assert_eq!(Store::salvage(&golden, &saved).unwrap().problems, []);
    for path in [path, backup, saved] {
        assert_eq!(Store::open_read_only(path).unwrap().snapshot().stats().unwrap().features, ["share"]);
    }
}

#[test]
fn a_system_without_range_locks_refuses_by_name_and_otherwise_works() {
    let disk = SimulatedDisk::new(1);
    disk.remove_range_locks();
    let (writer, mut ledger) = (Ledger::create(&simulated(&disk), PAGE_FILE), Ledger::new());
    (1..=30).for_each(|number| ledger.commit(&writer, number).unwrap());
    let error = simulated(&disk).beside_writer(true).open(PAGE_FILE).unwrap_err();
    assert!(error.to_string().contains("beside a writer") && error.to_string().contains(std::env::consts::OS));
    assert!(is_locked(simulated(&disk).open(PAGE_FILE)) && is_locked(simulated(&disk).read_only(true).open(PAGE_FILE)));
    assert!(matches!(simulated(&disk).salvage(PAGE_FILE, "saved"), Err(Error::Locked { .. })));

    let disk = disk.after_kill(1);
    disk.remove_range_locks();
    assert_eq!(simulated(&disk).salvage(PAGE_FILE, "saved").unwrap().problems, []);
    for path in [PAGE_FILE, "saved"] {
        assert_eq!(ledger.check(&simulated(&disk).open(path).unwrap().snapshot()).unwrap(), 30);
    }
}
