//! `Store`, `Transaction`, `Snapshot`, `Column` and `Table`.

use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use entrocol::{
    Column, ColumnStats, ColumnType, DataType, Options, Predicate, Problem, Recovery, Report, Snapshot, Stats, Store,
    TimeUnit, Transaction, Value,
};

use crate::{Outcome, empty_store, pets, rows_of, string};

#[test]
fn commits_outlive_the_handle() -> Outcome {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("a.ecol");
    let options = Options::new().deferred_sync(true).lock_wait(Duration::from_millis(1)).threads(2usize);
    let store = options.create(&path)?;
    let mut tx: Transaction = store.try_begin()?;
    let size: Column<u32> = tx.create_column("size")?;
    tx.extend_from_slice(&size, &[3, 5, 8])?;
    tx.push(&size, 13)?;
    tx.update(&size, 0, 2)?;
    tx.resize(&size, 7, 21)?;
    tx.truncate(&size, 5)?;
    tx.create_column::<bool>("spare")?;
    tx.drop_column("spare")?;
    tx.commit()?;
    size.update(1, 6)?;
    assert_eq!((size.name(), size.len()?, size.is_empty()?), ("size", 5u64, false));
    assert_eq!(*size.column_type(), ColumnType::new(DataType::U32, false));
    assert!(Path::ends_with(store.path(), "a.ecol") && Store::create(&path).is_err());
    store.sync()?;
    store.checkpoint()?;
    store.compact()?;
    store.close()?;

    let expected = [2, 6, 8, 13, 21].map(|size| [Value::UInt(size)]);
    assert_eq!(rows_of(&Store::open(&path)?), expected);
    let reader = Options::default().read_only(true).open(&path)?;
    assert_eq!(rows_of(&reader), expected);
    assert_eq!(rows_of(&Store::open_read_only(&path)?), expected);
    let Recovery { replayed_commits, torn_bytes, .. } = reader.recovery();
    let _: u64 = replayed_commits;
    assert_eq!(torn_bytes, 0u64);
    Ok(())
}

#[test]
fn a_savepoint_and_a_drop_take_changes_back() -> Outcome {
    let (_folder, store) = pets();
    let name = store.column::<String>("name")?;
    let mut tx = store.begin()?;
    tx.update(&name, 0, "kept")?;
    let savepoint = tx.savepoint();
    tx.update(&name, 0, "undone")?;
    tx.rollback_to(&savepoint)?;
    assert_eq!((tx.query(&name, 0)?, name.query(0)?), ("kept".to_owned(), "Rex".to_owned()));
    drop(tx);
    assert_eq!(name.query(0)?, "Rex");
    Ok(())
}

#[test]
fn a_snapshot_stays_as_it_was() -> Outcome {
    let (_folder, store) = pets();
    let snapshot: Snapshot = store.snapshot();
    let age = snapshot.column::<Option<i64>>("age")?;
    std::thread::scope(|scope| scope.spawn(|| age.update(0, 99)).join().unwrap())?;

    snapshot.prefetch(&age, 0);
    assert_eq!((snapshot.len(&age)?, snapshot.query(&age, 0)?, age.query(0)?), (3u64, Some(3), Some(99)));
    assert_eq!(snapshot.take(&age, &[2, 1])?, vec![Some(11), None]);
    let mut out = Vec::new();
    snapshot.scan(&age, 0..2, &mut out)?;
    assert_eq!(out, [Some(3), None]);
    assert!(snapshot.filter(&age, 1..3, &Predicate::NotNull)?.ones().eq([1]));
    assert_eq!([snapshot.min(&age, 0..3)?, snapshot.max(&age, 0..3)?], [Value::Int(3), Value::Int(11)]);
    assert_eq!((snapshot.sum(&age, 0..3)?, snapshot.count(&age, 11)?), (Value::Int(14), 1u64));
    assert_eq!(snapshot.value_counts(&age)?, vec![(None, 1u64), (Some(3), 1), (Some(11), 1)]);
    let columns: Vec<Column<Value>> = snapshot.columns();
    assert!(columns.iter().map(Column::name).eq(["name", "age"]));
    Ok(())
}

#[test]
fn a_typed_column_is_read_as_its_number() -> Outcome {
    let (_folder, store) = empty_store();
    let mut tx = store.begin()?;
    let day: Column<Value> = tx.create_column_with_type("day", ColumnType::new(DataType::Date, false))?;
    let time = tx.create_column_with_type("time", ColumnType::new(DataType::Time(TimeUnit::Second), false))?;
    tx.push(&day, Value::Date(31))?;
    tx.extend(&time, &[Value::Time(60)])?;
    tx.commit()?;
    assert_eq!((store.column::<i32>("day")?.query(0)?, store.column::<Option<i64>>("time")?.query(0)?), (31, Some(60)));
    Ok(())
}

#[test]
fn a_deleted_row_keeps_its_number_and_can_be_restored() -> Outcome {
    let (_folder, store) = pets();
    let mut tx = store.begin()?;
    assert_eq!(tx.insert_row(&[string("Max"), Value::Null])?, 3u64);
    tx.delete_row(0)?;
    tx.commit()?;
    store.compact()?;

    let table = store.snapshot().table()?;
    assert_eq!((table.len(), table.live_len()?, table.is_empty()), (4u64, 3u64, false));
    assert!(table.is_deleted(0)? && table.live(0..3)?.ones().eq([1, 2]));
    assert_eq!(table.row(3)?, vec![string("Max"), Value::Null]);
    assert_eq!(table.snapshot().query(&table.columns()[1], 2)?, Value::Int(11));

    let mut tx = store.begin()?;
    tx.restore_row(0)?;
    tx.commit()?;
    assert_eq!(rows_of(&store)[0], [string("Rex"), Value::Int(3)]);
    Ok(())
}

#[test]
fn statistics_count_rows_and_account_for_the_file() -> Outcome {
    let (_folder, store) = pets();
    let Stats { columns, collections, parts, file_bytes, .. } = store.snapshot().stats()?;
    let ColumnStats { name, column_type, rows, nulls, distinct, entropy_bits_per_row, stored_bytes, .. } = &columns[0];
    assert_eq!((name.as_str(), column_type), ("name", &ColumnType::new(DataType::String, false)));
    assert_eq!([*rows, *nulls, *distinct, columns[1].nulls], [3u64, 0, 3, 1]);
    assert!((entropy_bits_per_row - 3f64.log2()).abs() < 1e-6 && *stored_bytes <= file_bytes && collections.is_empty());
    assert_eq!(parts.iter().map(|&(_, bytes): &(&'static str, u64)| bytes).sum::<u64>(), file_bytes);
    Ok(())
}

#[test]
fn a_backup_and_a_salvage_are_whole_stores() -> Outcome {
    let (folder, store) = pets();
    let (backup, saved) = (folder.path().join("backup.ecol"), folder.path().join("saved.ecol"));
    store.backup(&backup)?;
    let Report { problems, .. } = Store::salvage(&backup, &saved)?;
    let described =
        |Problem { name, rows, reason, .. }| -> (Option<String>, Range<u64>, String) { (name, rows, reason) };
    assert_eq!(problems.into_iter().map(described).collect::<Vec<_>>(), []);
    for copy in [Store::open(&backup)?, Store::open(&saved)?] {
        assert_eq!(rows_of(&copy), rows_of(&store));
        assert!(copy.verify()?.problems.is_empty());
    }
    Ok(())
}
