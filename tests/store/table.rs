//! The table view, and what deleted rows do to each way of reading.

use entrocol::testing::{PAGE_FILE, simulated};
use entrocol::{Error, Predicate, Store, Value};

use crate::{load, message, read_all, tiny_store};

fn delete(store: &Store, rows: &[u64]) {
    let mut tx = store.begin().unwrap();
    rows.iter().for_each(|&row| tx.delete_row(row).unwrap());
    tx.commit().unwrap();
}

#[test]
fn a_deleted_row_is_left_out_of_everything_but_a_scan() {
    let (disk, store) = tiny_store();
    load::<i32>(&store, "n", [9, 1, 5, 5, -3]);
    delete(&store, &[0]);
    delete(&store, &[4]);
    let store = simulated(&disk.after_power_loss(1)).open(PAGE_FILE).unwrap();
    let (column, snapshot) = (store.column::<i32>("n").unwrap(), store.snapshot());
    let table = snapshot.table().unwrap();

    assert_eq!(message(column.query(0)), "row 0 is deleted");
    assert!(matches!(snapshot.take(&column, &[1, 4]), Err(Error::RowDeleted { row: 4, .. })));
    assert!(matches!(column.update(4, 0), Err(Error::RowDeleted { row: 4, .. })));
    assert!(matches!(table.row(0), Err(Error::RowDeleted { row: 0, .. })));
    assert!(matches!(store.begin().unwrap().delete_row(0), Err(Error::RowDeleted { row: 0, .. })));
    assert!(matches!(table.is_deleted(5), Err(Error::RowOutOfRange { .. })));
    assert_eq!(read_all::<i32>(&snapshot, "n"), [9, 1, 5, 5, -3]);

    assert_eq!((table.len(), table.live_len().unwrap(), table.columns().len()), (5, 3, 1));
    assert_eq!(table.live(1..5).unwrap().ones().collect::<Vec<_>>(), [0, 1, 2]);
    assert_eq!(snapshot.filter(&column, 0..5, &Predicate::NotNull).unwrap().count_ones(), 3);
    let aggregates = [snapshot.sum(&column, 0..5), snapshot.min(&column, 0..5), snapshot.max(&column, 0..5)];
    assert_eq!(aggregates.map(Result::unwrap), [11, 1, 5].map(Value::Int));
    assert_eq!(snapshot.sum(&column, 4..5).unwrap(), Value::Null);
    assert_eq!([9, 5].map(|value| snapshot.count(&column, value).unwrap()), [0, 2]);
    assert_eq!(snapshot.value_counts(&column).unwrap(), [(5, 2), (1, 1)]);
    let stats = &snapshot.stats().unwrap().columns[0];
    assert_eq!((stats.rows, stats.distinct), (3, 2));
    assert!((stats.entropy_bits_per_row - 0.918).abs() < 0.001, "{stats:?}");
}

#[test]
fn value_counts_are_in_the_order_of_the_live_rows() {
    let (_, store) = tiny_store();
    let column = load::<u8>(&store, "n", [7, 7, 7, 2, 2]);
    delete(&store, &[0, 1]);
    assert_eq!(store.snapshot().value_counts(&column).unwrap(), [(2, 2), (7, 1)]);
}

#[test]
fn a_sum_overflows_only_if_the_live_rows_do() {
    let (_, store) = tiny_store();
    let column = load::<i64>(&store, "n", [i64::MAX, 1, i64::MAX, 1, i64::MIN, i64::MIN]);
    delete(&store, &[3]);
    assert_eq!(store.snapshot().sum(&column, 0..6).unwrap(), Value::Int(-1));
    assert!(message(store.snapshot().sum(&column, 0..4)).contains("does not fit"));
}

#[test]
fn rows_keep_their_numbers_and_can_be_restored() {
    let (_, store) = tiny_store();
    let name = load::<String>(&store, "name", ["a", "b"]);
    delete(&store, &[1]);
    let mut tx = store.begin().unwrap();
    // These go well past the flags that the first deletion made.
    for row in 2..5000 {
        assert_eq!(tx.insert_row(&[Value::String("more".into())]).unwrap(), row);
    }
    assert_eq!(tx.table().unwrap().live(0..5000).unwrap().count_ones(), 4999);
    tx.delete_row(4999).unwrap();
    tx.restore_row(1).unwrap();
    tx.restore_row(0).unwrap();
    tx.commit().unwrap();
    assert_eq!(name.query(1).unwrap(), "b");
    assert!(store.snapshot().table().unwrap().is_deleted(4999).unwrap());
}

#[test]
fn a_row_that_is_appended_where_a_deleted_one_was_is_live() {
    let (_, store) = tiny_store();
    let column = load::<u8>(&store, "n", [1u8, 2, 3]);
    delete(&store, &[0, 2]);
    let mut tx = store.begin().unwrap();
    tx.truncate(&column, 2).unwrap();
    tx.push(&column, 4).unwrap();
    assert_eq!((tx.query(&column, 2).unwrap(), tx.table().unwrap().live_len().unwrap()), (4, 2));
    tx.drop_column("n").unwrap();
    let column = tx.create_column::<u8>("m").unwrap();
    tx.push(&column, 5).unwrap();
    assert_eq!(tx.query(&column, 0).unwrap(), 5);
}

#[test]
fn a_bad_row_changes_no_column() {
    let (_, store) = tiny_store();
    assert_eq!(message(store.begin().unwrap().insert_row(&[])), "the row has 0 values, and the table 0 columns");
    let first = load::<u8>(&store, "first", [1u8]);
    load::<bool>(&store, "second", [true]);
    let mut tx = store.begin().unwrap();
    assert_eq!(message(tx.insert_row(&[Value::UInt(1)])), "the row has 1 values, and the table 2 columns");
    assert_eq!(
        message(tx.insert_row(&[Value::UInt(1), Value::Null])),
        r#"expected bool for column "second", found null"#
    );
    assert_eq!(tx.table().unwrap().len(), 1);
    tx.push(&first, 2).unwrap();
    assert_eq!(message(tx.table()), r#"the columns form no table: "first" has 2 rows and "second" has 1"#);
    assert!(tx.delete_row(0).is_err());
}

#[test]
fn a_few_deletions_in_a_long_table_take_little_space() {
    let (disk, store) = tiny_store();
    let mut tx = store.begin().unwrap();
    let column = tx.create_column::<u8>("n").unwrap();
    tx.resize(&column, 1_000_000, 1).unwrap();
    (0..100).for_each(|n| tx.delete_row(n * 9973).unwrap());
    tx.commit().unwrap();
    store.compact().unwrap();
    assert!(disk.used_bytes() < 8192 + 2000, "{}", disk.used_bytes());
}
