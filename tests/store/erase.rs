//! Rows that are erased for good.

use std::collections::BTreeMap;

use entrocol::testing::{Action, Driver, PAGE_FILE, Shape, SimulatedDisk, on_disk, salvage_with, simulated, step};
use entrocol::{ColumnType, DataType, Error, InvalidKind, Options, Predicate, Store, Value};
use rand::RngExt;

use crate::{load, message, random, read_all, tiny_store};

const CHUNK: u64 = 1 << 16;

pub fn erase(store: &Store, rows: std::ops::Range<u64>) {
    let mut tx = store.begin().unwrap();
    tx.erase_rows(rows).unwrap();
    tx.commit().unwrap();
}

fn erased_rows(store: &Store) -> Vec<u64> {
    let table = store.snapshot().table().unwrap();
    (0..table.len()).filter(|&row| table.is_erased(row).unwrap()).collect()
}

#[test]
fn an_erased_row_keeps_its_number_and_gives_no_value() {
    let (_disk, store) = tiny_store();
    let number = load::<i32>(&store, "number", [5, -6, 7, 8, 9]);
    let name = load::<String>(&store, "name", ["a", "b", "c", "d", "e"]);
    let mut tx = store.begin().unwrap();
    tx.delete_row(1).unwrap();
    tx.delete_row(4).unwrap();
    tx.erase_rows(1..3).unwrap();
    tx.erase_row(2).unwrap();
    tx.commit().unwrap();

    for is_swept in [false, true] {
        if is_swept {
            store.checkpoint().unwrap();
        }
        let mut tx = store.begin().unwrap();
        let table = tx.table().unwrap();
        assert_eq!((table.len(), table.live_len().unwrap(), erased_rows(&store)), (5, 2, vec![1, 2]));
        assert_eq!([0, 1, 4, 9].map(|row| table.next_live(row).unwrap()), [0, 3, 5, 5]);
        assert_eq!(read_all::<i32>(&tx, "number"), [5, 0, 0, 8, 9]);
        assert_eq!(read_all::<String>(&tx, "name"), ["a", "", "", "d", "e"]);
        assert_eq!((tx.sum(&number, 0..5).unwrap(), tx.min(&number, 0..5).unwrap()), (Value::Int(13), Value::Int(5)));
        assert_eq!((tx.count(&number, 0).unwrap(), tx.value_counts(&name).unwrap().len()), (0, 2));
        assert!(tx.filter(&name, 0..5, &Predicate::NotNull).unwrap().ones().eq([0, 3]));
        #[cfg(feature = "arrow")]
        {
            use entrocol::arrow::{arrow_array::StringArray, read_column, read_leading};
            let (names, expected) = (&table.columns()[1..], StringArray::from(vec!["a", "", "", "d", "e"]));
            assert_eq!(*read_column(&tx, &names[0], 0..5).unwrap(), expected);
            assert_eq!(*read_leading(&tx, names, 0..5).unwrap()[0], expected);
        }
        assert!(matches!(tx.query(&name, 1), Err(Error::RowDeleted { row: 1, .. })));
        assert!(matches!(tx.update(&number, 2, 1), Err(Error::RowDeleted { row: 2, .. })));
        assert!(matches!(tx.delete_row(2), Err(Error::RowDeleted { row: 2, .. })));
        assert_eq!(message(tx.restore_row(1)), "row 1 is erased for good, and cannot be restored");
        tx.restore_row(4).unwrap();
        assert_eq!(tx.query(&name, 4).unwrap(), "e");
        assert_eq!(tx.insert_row(&[Value::Int(1), Value::String("f".into())]).unwrap(), 5);
    }
    assert_eq!(store.verify().unwrap().problems, []);
}

#[test]
fn a_bad_range_erases_nothing() {
    let (_disk, store) = tiny_store();
    let number = load::<u8>(&store, "number", [1, 2, 3]);
    let mut tx = store.begin().unwrap();
    assert!(matches!(tx.erase_rows(1..4), Err(Error::RowOutOfRange { len: 3, .. })));
    assert!(matches!(tx.erase_row(u64::MAX), Err(Error::RowOutOfRange { len: 3, .. })));
    assert_eq!(
        tx.erase_rows(std::ops::Range { start: 2, end: 1 }).unwrap_err().invalid_kind(),
        Some(InvalidKind::Argument)
    );
    tx.erase_rows(3..3).unwrap();
    tx.create_column::<u8>("short").unwrap();
    assert_eq!(tx.erase_row(0).unwrap_err().invalid_kind(), Some(InvalidKind::Ragged));
    tx.commit().unwrap();
    assert_eq!(store.snapshot().take(&number, &[0, 1, 2]).unwrap(), [1, 2, 3]);
    assert!(!store.snapshot().stats().unwrap().features.contains(&"gone"));
}

#[test]
fn an_erasure_is_rolled_back_logged_carried_and_copied() {
    let disk = SimulatedDisk::new(1);
    let options = |disk: &SimulatedDisk| on_disk(Options::new(), disk);
    let store = options(&disk).create(PAGE_FILE).unwrap();
    let number = load::<u32>(&store, "number", 0..100);
    erase(&store, 0..1);
    let before = store.snapshot();

    let mut tx = store.begin().unwrap();
    tx.erase_rows(10..12).unwrap();
    let savepoint = tx.savepoint();
    tx.erase_rows(5..50).unwrap();
    tx.rollback_to(&savepoint).unwrap();
    tx.erase_row(99).unwrap();
    let written = disk.written_bytes();
    tx.commit().unwrap();
    assert!(disk.written_bytes() - written < 200 << 10);
    assert_eq!(before.query(&number, 10).unwrap(), 10);

    let after_crash = options(&disk.after_power_loss(1));
    assert_eq!(salvage_with(&after_crash, PAGE_FILE, "salvaged").unwrap().problems, []);
    let reopened = after_crash.open(PAGE_FILE).unwrap();
    assert_eq!(reopened.recovery().replayed_commits, 1);
    reopened.backup("backup").unwrap();
    for store in [reopened, after_crash.open("backup").unwrap(), after_crash.open("salvaged").unwrap()] {
        assert_eq!(erased_rows(&store), [0, 10, 11, 99]);
        assert!(store.snapshot().stats().unwrap().features.contains(&"gone"));
    }
}

#[test]
fn rows_that_are_appended_where_erased_ones_were_cut_off_are_live() {
    let (disk, store) = tiny_store();
    let number = load::<u32>(&store, "number", 0..100);
    // The log must be long enough for the cut to keep it.
    (0..3).for_each(|row| number.update(row, 7).unwrap());
    erase(&store, 0..1);
    (1..4).for_each(|row| number.update(row, 7).unwrap());
    erase(&store, 40..60);
    let mut tx = store.begin().unwrap();
    tx.truncate(&number, 42).unwrap();
    tx.extend(&number, 42..50).unwrap();
    tx.commit().unwrap();
    assert_eq!(erased_rows(&store), [0, 40, 41]);
    let reopened = simulated(&disk.after_power_loss(1)).open(PAGE_FILE).unwrap();
    reopened.checkpoint().unwrap();
    assert_eq!(erased_rows(&reopened), [0, 40, 41]);
    assert!(read_all::<u32>(&reopened.snapshot(), "number")[42..].iter().copied().eq(42..50));
}

#[test]
fn erased_values_do_not_stand_in_the_way_of_another_type() {
    let (_disk, store) = tiny_store();
    let number = load::<i64>(&store, "number", [1, 1 << 40, 3]);
    erase(&store, 1..2);
    let mut tx = store.begin().unwrap();
    tx.resize(&number, 1 << 36, -1).unwrap();
    tx.push(&number, 4).unwrap();
    tx.erase_rows(3..1 << 36).unwrap();
    let number = tx.change_column_type("number", ColumnType::new(DataType::U8, false)).unwrap();
    assert_eq!(tx.take(&number, &[0, 2, 1 << 36]).unwrap(), [1, 3, 4].map(Value::UInt));
}

/// Each read here would take hours if it looked at each erased row.
#[test]
fn reads_pass_over_a_hundred_billion_erased_rows() {
    const ERASED: u64 = 100_000_000_007;
    let disk = SimulatedDisk::new(1);
    let store = on_disk(Options::new(), &disk).create(PAGE_FILE).unwrap();
    let mut tx = store.begin().unwrap();
    let number = tx.create_column::<Option<i64>>("number").unwrap();
    let name = tx.create_column::<String>("name").unwrap();
    tx.resize(&number, ERASED, i64::MAX).unwrap();
    tx.resize(&name, ERASED, "old").unwrap();
    tx.extend(&number, [3, 4]).unwrap();
    tx.extend(&name, ["new", "newer"]).unwrap();
    tx.commit().unwrap();
    erase(&store, 0..ERASED);

    for upkeep in [Store::sync, Store::checkpoint, Store::purge] {
        upkeep(&store).unwrap();
        let snapshot = store.snapshot();
        let table = snapshot.table().unwrap();
        assert_eq!((table.live_len().unwrap(), table.next_live(0).unwrap()), (2, ERASED));
        assert_eq!(snapshot.sum(&number, 0..ERASED + 2).unwrap(), Value::Int(7));
        assert_eq!(snapshot.max(&name, 0..ERASED + 2).unwrap(), Value::String("newer".into()));
        assert_eq!(snapshot.count(&name, "old").unwrap(), 0);
        assert_eq!(BTreeMap::from_iter(snapshot.value_counts(&number).unwrap()), [(Some(3), 1), (Some(4), 1)].into());
        assert_eq!(snapshot.stats().unwrap().columns[1].distinct, 2);
        #[cfg(feature = "arrow")]
        assert!(entrocol::arrow::Scan::new(table).map(|batch| batch.unwrap().num_rows()).eq([2]));
        assert_eq!(store.verify().unwrap().problems, []);
    }
    // Each series lists its 6,000 pages, at two bytes each.
    assert!(disk.used_bytes() < 80_000, "{}", disk.used_bytes());
}

fn erase_across_chunks(shapes: &[Shape]) {
    use Action::*;
    let mut random = random(1);
    for seed in shapes.iter().map(|shape| shape.seed()) {
        let disk = SimulatedDisk::new(seed);
        let options = if seed % 2 == 0 { simulated(&disk) } else { on_disk(Options::new(), &disk) };
        let mut driver = Driver::create(options, PAGE_FILE).unwrap();
        let commit = step(Commit, 0, 0, 0);
        let mut steps = vec![step(Add, random.random_range(0..36), CHUNK + 3000, seed), commit];
        for amount in [1, 700, CHUNK, 3] {
            let anywhere = step(Erase, random.random_range(0..255), amount % 9000, random.random_range(0..200) | 1);
            steps.extend([step(Update, 0, 20, amount), step(Insert, 0, 5, 1), anywhere, step(Erase, 0, amount, 0)]);
            steps.push(if amount == 700 { step(Checkpoint, 0, 0, 0) } else { commit });
        }
        steps.into_iter().for_each(|step| driver.run(step).unwrap());
        for end in [Close, Purge] {
            driver.run(step(end, 0, 0, 0)).unwrap();
            let (snapshot, model) = driver.view().unwrap();
            model.assert_matches(&snapshot).unwrap();
            assert_eq!(driver.store().unwrap().verify().unwrap().problems, []);
        }
    }
}

#[test]
fn erasures_across_chunks_agree_with_the_model() {
    erase_across_chunks(&[Shape::Wandering]);
}

#[test]
#[ignore = "long"]
fn erasures_across_chunks_agree_with_the_model_in_every_shape() {
    erase_across_chunks(&Shape::all());
}
