//! Bad input gets a clear error and changes nothing.

use entrocol::testing::{LOG_FILE, PAGE_FILE, simulated};
use entrocol::{ColumnType, DataType, Error, Options, Store, Value};

use crate::{load, message, read_all, scratch, tiny_store};

#[test]
fn create_never_overwrites() {
    let (folder, path) = scratch();
    for taken in [path.clone(), folder.path().join(LOG_FILE)] {
        std::fs::write(&taken, "precious").unwrap();
        assert!(matches!(Store::create(&path), Err(Error::AlreadyExists { .. })));
        assert_eq!(std::fs::read(&taken).unwrap(), b"precious");
        std::fs::remove_file(taken).unwrap();
    }
    assert!(matches!(Options::new().read_only(true).create(&path), Err(Error::ReadOnly { .. })));
    assert!(message(Store::create(folder.path().join("missing/store.ecol"))).starts_with("cannot create"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn what_is_no_store_is_refused_and_left_alone() {
    let (folder, path) = scratch();
    assert!(message(Store::open(&path)).starts_with("cannot open"));
    assert!(message(Store::open(folder.path())).ends_with("it is not a regular file"));
    for contents in [String::new(), "a,b\n1,2\n".repeat(2000)] {
        std::fs::write(&path, &contents).unwrap();
        assert!(matches!(Store::open(&path), Err(Error::NotAStore { .. })));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), contents);
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_refused_change_leaves_the_transaction_usable() {
    let (_, store) = tiny_store();
    let (typed, dynamic) = (load::<u8>(&store, "n", [1u8, 2]), store.column::<Value>("n").unwrap());
    let mut tx = store.begin().unwrap();
    tx.update(&typed, 0, 5).unwrap();
    assert_eq!(message(tx.update(&typed, 2, 0)), "row 2 is out of range: there are 2 rows");
    assert!(matches!(tx.update(&typed, u64::MAX, 0), Err(Error::RowOutOfRange { .. })));
    assert_eq!(message(tx.update(&dynamic, 1, Value::Null)), "expected u8, found null");
    assert_eq!(message(tx.push(&dynamic, Value::String("x".into()))), "expected u8, found a string");
    assert_eq!(message(tx.resize(&dynamic, 9, Value::Int(-1))), "expected u8, found the integer -1");
    assert_eq!(message(tx.create_column::<u8>("n")), r#""n" already exists"#);
    assert_eq!(message(tx.drop_column("m")), r#"no column named "m"; the store has ["n"]"#);
    assert!(message(tx.create_column::<Value>("v")).contains("use create_column_with_type"));
    assert!(
        tx.create_column_with_type("d", ColumnType::new(DataType::Decimal { precision: 39, scale: 0 }, false)).is_err()
    );
    tx.commit().unwrap();
    assert_eq!((read_all::<u8>(&store.snapshot(), "n"), store.snapshot().columns().len()), (vec![5, 2], 1));
}

#[test]
fn a_column_is_read_only_as_a_type_that_holds_all_its_values() {
    let (_, store) = tiny_store();
    load::<Option<i64>>(&store, "delay", [Some(1i64), None]);
    assert_eq!(message(store.column::<i64>("delay")), r#"expected nullable i64 for column "delay", found i64"#);
    assert_eq!(read_all::<Value>(&store.snapshot(), "delay"), [Value::Int(1), Value::Null]);
}

#[test]
fn ranges_past_the_end_or_backwards_are_errors() {
    let (_, store) = tiny_store();
    let (column, snapshot) = (load::<u8>(&store, "n", [1u8, 2, 3]), store.snapshot());
    for (start, end) in [(0, 4), (4, 4), (0, u64::MAX), (2, 1)] {
        let mut out = vec![9];
        assert!(snapshot.scan(&column, start..end, &mut out).is_err() && out == [9]);
        assert!(snapshot.filter(&column, start..end, &entrocol::Predicate::NotNull).is_err());
        assert!(snapshot.sum(&column, start..end).is_err() && snapshot.min(&column, start..end).is_err());
        let refusal = message(snapshot.scan(&column, start..end, &mut out));
        assert_eq!(message(snapshot.table().unwrap().live(start..end)), refusal);
    }
}

#[test]
fn a_read_only_store_refuses_every_write() {
    let (disk, store) = tiny_store();
    load::<u8>(&store, "n", [1u8]);
    drop(store);
    let store = simulated(&disk).read_only(true).open(PAGE_FILE).unwrap();
    let update = store.column::<u8>("n").unwrap().update(0, 2);
    for refused in [update, store.begin().map(drop), store.sync(), store.checkpoint(), store.compact()] {
        assert_eq!(message(refused), "store.ecol is not open for writing");
    }
    store.close().unwrap();
}

#[test]
fn a_handle_works_only_with_its_own_open_store() {
    let (disk, store) = tiny_store();
    let column = load::<u8>(&store, "n", [1u8]);
    store.close().unwrap();
    assert!(message(column.query(0)).starts_with("store.ecol is closed"));
    assert!(matches!(column.update(0, 1), Err(Error::Closed { .. })));
    let reopened = simulated(&disk).open(PAGE_FILE).unwrap();
    assert!(message(reopened.snapshot().query(&column, 0)).contains("an earlier open"));
}
