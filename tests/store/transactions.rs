//! What a transaction sees, keeps and undoes.

use entrocol::testing::{Barrier, Call, PAGE_FILE, SimulatedDisk, on_disk, simulated};
use entrocol::{ColumnType, DataType, Error, Options, Store, Value};

use crate::{load, message, read_all, scratch, tiny_store};

#[test]
fn a_clean_close_leaves_one_file_with_every_commit() {
    let (folder, path) = scratch();
    let files = || std::fs::read_dir(folder.path()).unwrap().count();
    let store = Store::create(&path).unwrap();
    let status = load::<Option<String>>(&store, "status", [Some("new".to_owned()), None]);
    assert_eq!(files(), 1);
    status.update(1, "paid").unwrap();
    assert_eq!(files(), 2);
    store.close().unwrap();
    assert_eq!(files(), 1);

    let store = Store::open(&path).unwrap();
    assert_eq!(store.recovery().replayed_commits, 0);
    assert_eq!(read_all::<Option<String>>(&store.snapshot(), "status"), [Some("new".into()), Some("paid".into())]);
}

#[test]
fn a_dropped_transaction_leaves_nothing_behind() {
    let (disk, store) = tiny_store();
    let column = load::<u64>(&store, "n", 0..10u64);
    let before = disk.files();
    let mut tx = store.begin().unwrap();
    tx.update(&column, 0, 99).unwrap();
    tx.extend(&column, (0..5000u64).map(|n| n * n)).unwrap();
    tx.create_column::<bool>("flag").unwrap();
    assert_eq!((tx.query(&column, 0).unwrap(), tx.query(&column, 4910).unwrap()), (99, 4900 * 4900));
    assert!(disk.files() != before, "the rows must have gone to the file");
    drop(tx);
    assert_eq!((column.len().unwrap(), column.query(0).unwrap(), store.snapshot().columns().len()), (10, 0, 1));
    assert!(disk.files() == before);
}

#[test]
fn extend_is_all_or_nothing_at_any_size() {
    let (_, store) = tiny_store();
    for good_rows in [0, 3, 100, 5000] {
        let mut tx = store.begin().unwrap();
        let column =
            tx.create_column_with_type(&format!("after {good_rows}"), ColumnType::new(DataType::U8, false)).unwrap();
        tx.push(&column, Value::UInt(1)).unwrap();
        let other = tx.create_column::<u64>(&format!("beside {good_rows}")).unwrap();
        tx.extend(&other, 0..100u64).unwrap();
        let values: Vec<_> = (0..good_rows).map(|n| Value::UInt(n % 200)).chain([Value::UInt(256)]).collect();
        assert_eq!(message(tx.extend(&column, &values)), "expected u8, found the integer 256");
        assert!(matches!(tx.extend_from_slice(&column, &values), Err(Error::WrongType { .. })));
        tx.push(&column, Value::UInt(2)).unwrap();
        tx.commit().unwrap();
        assert_eq!(read_all::<u8>(&store.snapshot(), column.name()), [1, 2]);
        assert!(read_all::<u64>(&store.snapshot(), other.name()).into_iter().eq(0..100));
    }
}

#[test]
fn a_panic_inside_extend_undoes_it() {
    let (_, store) = tiny_store();
    let column = load::<u64>(&store, "n", [1u64]);
    // The iterator is read at the start, inside a piece, and between two pieces.
    for last in [5, 100, 256] {
        let mut tx = store.begin().unwrap();
        let values = (0u64..).inspect(|&n| assert!(n < last, "on purpose"));
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| tx.extend(&column, values))).is_err());
        tx.commit().unwrap();
        assert_eq!(column.len().unwrap(), 1);
    }
}

#[test]
fn savepoints_nest_and_stay_valid_after_a_rollback() {
    let (disk, store) = tiny_store();
    let column = load::<i32>(&store, "n", [0, 0, 0]);
    let mut tx = store.begin().unwrap();
    tx.update(&column, 0, 1).unwrap();
    let outer = tx.savepoint();
    tx.update(&column, 1, 1000).unwrap();
    let inner = tx.savepoint();
    tx.push(&column, -5).unwrap();
    tx.rollback_to(&outer).unwrap();
    assert!(message(tx.rollback_to(&inner)).contains("an earlier rollback undid it"));
    tx.update(&column, 2, 7).unwrap();
    tx.rollback_to(&outer).unwrap();
    tx.update(&column, 2, 3).unwrap();
    tx.commit().unwrap();
    assert!(message(store.begin().unwrap().rollback_to(&outer)).contains("another transaction"));

    let replayed = simulated(&disk.after_kill(1)).open(PAGE_FILE).unwrap();
    assert_eq!(read_all::<i32>(&replayed.snapshot(), "n"), [1, 0, 3]);
}

#[test]
fn handles_follow_their_column_when_an_earlier_one_is_dropped() {
    let (_, store) = tiny_store();
    let (first, second) = (load::<u8>(&store, "first", [1u8]), load::<u8>(&store, "second", [2u8]));
    let before = store.snapshot();
    let mut tx = store.begin().unwrap();
    tx.drop_column("first").unwrap();
    tx.commit().unwrap();
    second.update(0, 3).unwrap();
    assert_eq!((second.query(0).unwrap(), before.query(&first, 0).unwrap()), (3, 1));
    assert_eq!(message(first.query(0)), r#"no column named "first"; the store has ["second"]"#);
    load::<String>(&store, "first", ["again"]);
    assert!(message(first.query(0)).contains("a dropped column; get it again"));
}

#[test]
fn a_commit_of_one_update_is_one_write_and_one_sync() {
    let disk = SimulatedDisk::new(1);
    let store = on_disk(Options::new(), &disk).create(PAGE_FILE).unwrap();
    let column = load::<u32>(&store, "n", 0..1000u32);
    column.update(0, 1).unwrap();
    let before = disk.call_count();
    (0..500).for_each(|row| column.update(row, 5000).unwrap());
    store.begin().unwrap().commit().unwrap();
    assert_eq!(disk.calls()[before..], [Call::Write, Call::Sync(Barrier::Commit), Call::Lock].repeat(500));
}

#[test]
fn deferred_commits_share_one_sync() {
    let disk = SimulatedDisk::new(1);
    let store = on_disk(Options::new().deferred_sync(true), &disk).create(PAGE_FILE).unwrap();
    let column = load::<u32>(&store, "n", 0..1000u32);
    column.update(0, 1).unwrap();
    let before = disk.call_count();
    (0..3).for_each(|row| column.update(row, 5).unwrap());
    store.sync().unwrap();
    store.sync().unwrap();
    let sync = [Call::Sync(Barrier::Commit), Call::Lock];
    assert_eq!(
        disk.calls()[before..],
        [[Call::Write, Call::Lock]; 3].concat().into_iter().chain(sync).collect::<Vec<_>>()
    );
}

#[test]
fn a_handle_that_does_not_write_changes_nothing() {
    let (disk, store) = tiny_store();
    load::<u32>(&store, "n", 0..1000u32);
    store.close().unwrap();
    let before = disk.call_count();
    let store = simulated(&disk).open(PAGE_FILE).unwrap();
    assert_eq!(store.column::<u32>("n").unwrap().query(7).unwrap(), 7);
    store.close().unwrap();
    assert!(disk.calls()[before..].iter().all(|call| matches!(call, Call::Read | Call::Lock | Call::Map)));
}

#[test]
fn a_transaction_outlives_its_store_and_then_closes_it() {
    let (disk, store) = tiny_store();
    let column = load::<u8>(&store, "n", [1u8]);
    let mut tx = store.begin().unwrap();
    drop(store);
    tx.update(&column, 0, 2).unwrap();
    tx.commit().unwrap();
    assert_eq!(disk.files().len(), 1);
    assert_eq!(read_all::<u8>(&simulated(&disk).open(PAGE_FILE).unwrap().snapshot(), "n"), [2]);
}

#[cfg(unix)]
#[test]
fn the_log_lies_beside_the_real_file_and_is_as_private() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, path) = scratch();
    load::<u8>(&Store::create(&path).unwrap(), "n", [1u8]);
    std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o600)).unwrap();
    std::os::unix::fs::symlink(&path, folder.path().join("link")).unwrap();

    let store = Store::open(folder.path().join("link")).unwrap();
    store.column::<u8>("n").unwrap().update(0, 2).unwrap();
    store.backup(folder.path().join("backup")).unwrap();
    for name in [entrocol::testing::LOG_FILE, "backup"] {
        assert_eq!(std::fs::metadata(folder.path().join(name)).unwrap().permissions().mode() & 0o777, 0o600);
    }
}
