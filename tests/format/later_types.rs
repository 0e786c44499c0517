//! The golden store of the feature `types`.

use entrocol::{Metadata, Options, Store, Value};

use crate::contents::{self, Column, column, noise};
use crate::generate::{commit, fill, keep};
use crate::{check, copy_of, read_by_the_spec, values};

const NAME: &str = "later-types.ecol";

fn uuid(seed: u64) -> Value {
    Value::Uuid((u128::from(noise(seed)) << 64 | u128::from(noise(!seed))).to_be_bytes())
}

fn columns() -> Vec<Column> {
    let ticks = |row: u64| [i64::MIN, i64::MAX].get(row as usize).copied().unwrap_or(noise(row) as i64 >> 44);
    let unless_null = |row: u64, value: Value| if row % 7 == 3 { Value::Null } else { value };
    vec![
        column("id", "uuid", 300, uuid),
        column("owner", "uuid", 300, |row| unless_null(row, uuid(row % 5))),
        column("took", "duration(s)", 300, |row| Value::Duration(ticks(row))),
        column("waited", "duration(ns)", 300, |row| unless_null(row, Value::Duration(ticks(row)))),
        column("details", "json", 300, |row| unless_null(row, Value::String(format!("{{\"é\": [{}]}}", row % 9)))),
    ]
}

/// These stay in the log.
fn updates() -> Vec<(usize, u64, Value)> {
    vec![(0, 8, uuid(1000)), (3, 8, Value::Duration(-1)), (4, 3, Value::String("null".into()))]
}

fn metadata() -> Metadata {
    let mut metadata = Metadata::default();
    metadata.table.insert("source".into(), "a test".into());
    metadata.columns.entry("took".into()).or_default().insert("about".into(), String::new());
    metadata
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_golden_store_of_later_types() {
    keep(NAME, Options::new(), |store, _| {
        fill(&store, &columns());
        let mut tx = store.begin().unwrap();
        tx.set_metadata(&metadata()).unwrap();
        tx.commit().unwrap();
        commit(&store, updates());
        Some(store)
    });
}

#[test]
fn a_store_of_uuids_durations_json_and_metadata_opens() {
    let mut columns = columns();
    contents::apply(&mut columns, updates());
    check(NAME, columns, &["log record"]);

    let (_folder, path) = copy_of(NAME);
    let entries = read_by_the_spec(&path);
    let rows = values(&entries.iter().find(|entry| entry.kind == 7).unwrap().series[0]);
    let expected = [None, Some("source"), Some("a test"), Some("took"), Some("about"), Some("")];
    assert_eq!(rows, expected.map(|text| text.map_or(Value::Null, |text| Value::String(text.into()))));
    assert_eq!(Store::open_read_only(&path).unwrap().snapshot().metadata().unwrap(), metadata());
}

#[test]
fn the_feature_goes_with_the_last_thing_that_needs_it() {
    let (_folder, path) = copy_of(NAME);
    let store = Store::open(&path).unwrap();
    let has_feature_after = |change: &dyn Fn(&mut entrocol::Transaction)| {
        let mut tx = store.begin().unwrap();
        change(&mut tx);
        tx.commit().unwrap();
        store.compact().unwrap();
        store.snapshot().stats().unwrap().features.contains(&"types")
    };
    assert!(has_feature_after(&|tx| columns().iter().for_each(|column| tx.drop_column(&column.name).unwrap())));
    assert!(store.snapshot().metadata().unwrap().columns.is_empty());
    assert!(!has_feature_after(&|tx| tx.set_metadata(&Metadata::default()).unwrap()));
}
