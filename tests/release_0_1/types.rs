//! The types, their traits and the errors.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::PathBuf;

use entrocol::{
    Array, Bitmap, CollectionStats, Column, ColumnStats, ColumnType, CountingFilter, DataType, Error, Map, Options,
    Predicate, Problem, QuotientFilter, Recovery, Report, Savepoint, Set, Snapshot, Stats, Store, StoredFilter,
    StoredMap, Table, TimeUnit, Transaction, Transfer, Value, arrow, csv, limits, parquet, text,
};

use crate::{Outcome, pets, string};

/// Compiles only if each type has the bounds, and can be shown and shared between threads.
macro_rules! implement {
    ([$($bounds:tt)*] $($ty:ty),*) => {
        const _: () = {
            const fn check<T: Debug + Send + Sync + Unpin + 'static + $($bounds)*>() {}
            $(check::<$ty>();)*
        };
    };
}

implement!([std::error::Error] Error);
implement!([Sized] Store);
implement!([std::ops::Deref<Target = Snapshot>] Transaction);
implement!([Clone] Column<String>, Savepoint, Snapshot, Table, StoredMap, StoredFilter);
implement!([Clone] Map, Set, CountingFilter, QuotientFilter);
implement!([Clone + Iterator<Item = entrocol::Result<arrow::arrow_array::RecordBatch>>] arrow::Scan);
implement!([Clone + Default] Array<String>, Options, csv::ImportOptions, csv::ExportOptions, csv::UpdateOptions);
implement!([Clone + Default] arrow::ImportOptions, arrow::ExportOptions, parquet::ImportOptions, parquet::ExportOptions);
implement!([Clone + PartialEq] Stats, ColumnStats);
implement!([Clone + Eq] CollectionStats, Problem, csv::DateFormat);
implement!([Clone + Eq + Default] Bitmap, Recovery, Report, Transfer);
implement!([Clone + Eq + Hash] Bitmap, ColumnType, DataType, Predicate, TimeUnit, Value);
implement!([Copy + Eq] Recovery, TimeUnit, csv::DecimalMark);
implement!([Display] ColumnType, DataType, Problem, TimeUnit);

const _: [u64; 4] = [limits::MAX_ROWS, limits::MAX_COLUMNS, limits::MAX_NAME_BYTES, limits::MAX_VALUE_BYTES];

#[test]
fn no_limit_is_lowered() {
    assert!(limits::MAX_ROWS >= 1 << 40 && limits::MAX_COLUMNS >= 16_384);
    assert!(limits::MAX_NAME_BYTES >= 1024 && limits::MAX_VALUE_BYTES >= 16 << 20);
}

#[test]
fn each_type_keeps_its_name_and_its_values_keep_their_text() -> Outcome {
    let zoned = DataType::Timestamp(TimeUnit::Second, Some("UTC".into()));
    for (data_type, name, value, written) in [
        (DataType::Bool, "bool", Value::Bool(true), "true"),
        (DataType::I8, "i8", Value::Int(-128), "-128"),
        (DataType::I16, "i16", Value::Int(-12), "-12"),
        (DataType::I32, "i32", Value::Int(7), "7"),
        (DataType::I64, "i64", Value::Int(i64::MIN), "-9223372036854775808"),
        (DataType::U8, "u8", Value::UInt(255), "255"),
        (DataType::U16, "u16", Value::UInt(0), "0"),
        (DataType::U32, "u32", Value::UInt(9), "9"),
        (DataType::U64, "u64", Value::UInt(u64::MAX), "18446744073709551615"),
        (DataType::F32, "f32", Value::F32(0.1), "0.1"),
        (DataType::F64, "f64", Value::F64(1e21), "1e21"),
        (DataType::F64, "f64", Value::F64(-0.0), "-0"),
        (DataType::F64, "f64", Value::F64(f64::INFINITY), "inf"),
        (DataType::Decimal { precision: 9, scale: 2 }, "decimal(9,2)", Value::Decimal(1990), "19.90"),
        (DataType::Date, "date", Value::Date(19_753), "2024-01-31"),
        (DataType::Time(TimeUnit::Millisecond), "time(ms)", Value::Time(47_100_250), "13:05:00.250"),
        (DataType::Time(TimeUnit::Nanosecond), "time(ns)", Value::Time(1), "00:00:00.000000001"),
        (
            DataType::Timestamp(TimeUnit::Microsecond, None),
            "timestamp(us)",
            Value::Timestamp(1),
            "1970-01-01T00:00:00.000001",
        ),
        (zoned, "timestamp(s,UTC)", Value::Timestamp(60), "1970-01-01T00:01:00Z"),
        (DataType::String, "string", string("né"), "né"),
        (DataType::Bytes, "bytes", Value::Bytes(vec![0, 255]), r"\x00ff"),
    ] {
        assert_eq!((name.parse::<DataType>()?, data_type.to_string()), (data_type.clone(), name.to_owned()));
        assert_eq!(text::parse(written, &data_type)?, value);
        assert_eq!(text::to_string(&value, &data_type), written);
        let mut line = String::from(">");
        text::write(&mut line, &value, &data_type);
        assert_eq!(line, format!(">{written}"));

        let mut array = Array::<Value>::with_type(ColumnType::new(data_type, true))?;
        array.extend([value.clone(), Value::Null])?;
        assert_eq!(array.take(&[0, 1])?, [value, Value::Null]);
    }
    let ColumnType { data_type, nullable, .. } = ColumnType::new(DataType::Date, true);
    assert_eq!((data_type, nullable), (DataType::Date, true));
    assert_eq!(TimeUnit::Microsecond.per_second(), 1_000_000i64);
    Ok(())
}

#[test]
fn each_cause_keeps_its_error() -> Outcome {
    let (folder, store) = pets();
    let name = store.column::<String>("name")?;
    let own = |path: &PathBuf| path.ends_with("a.ecol");

    assert!(matches!(name.query(5), Err(Error::RowOutOfRange { row: 5, len: 3 })));
    assert!(matches!(store.column::<u8>("name"), Err(Error::WrongType { expected, found, .. }) if expected != found));
    let Err(Error::NotFound { kind, name: asked, known, .. }) = store.column::<u8>("legs") else { panic!("found") };
    let _: &'static str = kind;
    assert_eq!((asked, known), ("legs".to_owned(), vec!["name".to_owned(), "age".to_owned()]));
    assert!(matches!(Store::open(store.path()), Err(Error::Locked { path }) if own(&path)));
    assert!(matches!(Store::open_read_only(store.path()), Err(Error::Locked { .. })));

    let mut tx = store.begin()?;
    assert!(matches!(store.try_begin(), Err(Error::Busy { path, .. }) if own(&path)));
    assert!(matches!(tx.create_column::<u8>("age"), Err(Error::AlreadyExists { name, .. }) if name == "age"));
    let Err(Error::Limit { what, found, limit, .. }) = tx.resize(&name, u64::MAX, "") else { panic!("no limit") };
    let _: &'static str = what;
    assert_eq!((found, limit), (u64::MAX, limits::MAX_ROWS));
    tx.delete_row(1)?;
    assert!(matches!(tx.query(&name, 1), Err(Error::RowDeleted { row: 1, .. })));
    tx.push(&name, "Max")?;
    assert!(matches!(tx.table(), Err(Error::Invalid(message)) if !String::is_empty(&message)));
    drop(tx);

    store.close()?;
    assert!(matches!(name.query(0), Err(Error::Closed { path, .. }) if own(&path)));
    let reader = Store::open_read_only(folder.path().join("a.ecol"))?;
    assert!(matches!(reader.begin(), Err(Error::ReadOnly { path }) if own(&path)));
    assert!(matches!(Store::open(reader.path()), Err(Error::Locked { .. })));

    let other = folder.path().join("notes.txt");
    let missing = std::io::ErrorKind::NotFound;
    assert!(matches!(Store::open(&other), Err(Error::Io { source, .. }) if source.kind() == missing));
    std::fs::write(&other, "no store\n".repeat(2000))?;
    assert!(matches!(Store::open(&other), Err(Error::NotAStore { path, .. }) if path.ends_with("notes.txt")));
    Ok(())
}

/// Compiles only while the errors that take a fault to bring about keep their fields.
const _: fn(Error) -> Option<(PathBuf, u64, String)> = |error| match error {
    Error::Damaged { path, offset, reason, .. } => Some((path, offset, reason)),
    Error::Unsupported { path, feature, .. } => Some((path, 0, feature)),
    Error::Poisoned { path, cause, .. } => Some((path, 0, cause)),
    _ => None,
};

#[test]
fn a_host_builds_errors_of_its_own() {
    let path = || PathBuf::from("host.ecol");
    for (error, shown) in [
        (Error::Io { action: "read", path: path(), source: std::io::Error::other("gone") }, "gone"),
        (Error::Locked { path: path() }, "host.ecol"),
        (Error::ReadOnly { path: path() }, "host.ecol"),
        (Error::RowOutOfRange { row: 77, len: 2 }, "77"),
        (Error::Invalid(String::from("the host's words")), "the host's words"),
    ] {
        let result: entrocol::Result<()> = Err(error);
        assert!(result.unwrap_err().to_string().contains(shown));
    }
}
