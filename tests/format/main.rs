//! The golden stores: every release must open them, and so must a reader that knows only the spec.

mod bookmarks;
mod contents;
mod erased;
mod generate;
mod keys;
mod later_types;
mod purge;
mod reader;
mod text;

use std::path::{Path, PathBuf};

use contents::Column;
use entrocol::{Store, Value};
use reader::{Cell, Entry, Series};

fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

fn log_of(path: &Path) -> PathBuf {
    path.with_extension("ecol-wal")
}

fn read_by_the_spec(path: &Path) -> Vec<Entry> {
    reader::read(&std::fs::read(path).unwrap(), std::fs::read(log_of(path)).ok().as_deref())
}

/// A store's copy, which a test may change.
fn copy_of(name: &str) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::copy(golden(name), &path).unwrap();
    if log_of(&golden(name)).exists() {
        std::fs::copy(log_of(&golden(name)), log_of(&path)).unwrap();
    }
    (folder, path)
}

fn values(series: &Series) -> Vec<Value> {
    let value = |cell: &Cell| match *cell {
        Cell::Bytes(ref bytes) if matches!(series.tag, 12 | 20) => {
            Value::String(String::from_utf8(bytes.clone()).unwrap())
        }
        Cell::Bytes(ref bytes) if series.tag == 18 => Value::Uuid(bytes[..].try_into().unwrap()),
        Cell::Bytes(ref bytes) => Value::Bytes(bytes.clone()),
        Cell::Rank(0) if series.nullable => Value::Null,
        Cell::Rank(rank) => {
            let rank = rank - i128::from(series.nullable && rank > 0);
            let signed = rank - (1 << 63);
            match series.tag {
                0 => Value::Bool(rank == 1),
                1..=4 => Value::Int(signed as i64),
                5..=8 => Value::UInt(rank as u64),
                9 => Value::F32(reader::f32_of(rank as u32)),
                10 => Value::F64(reader::f64_of(rank as u64)),
                11 => Value::Date(signed as i32),
                14 => Value::Decimal(signed),
                15 => Value::Time(signed as i64),
                19 => Value::Duration(signed as i64),
                _ => Value::Timestamp(signed as i64),
            }
        }
    };
    series.cells.iter().map(value).collect()
}

/// Holds the store at `path` to `columns`, as the spec reads it and as the library does.
fn assert_holds(path: &Path, columns: &[Column]) {
    let (entries, store) = (read_by_the_spec(path), Store::open_read_only(path).unwrap());
    let (entries, snapshot) = (entries.iter().filter(|entry| entry.kind == 0).collect::<Vec<_>>(), store.snapshot());
    assert_eq!([entries.len(), snapshot.columns().len()], [columns.len(); 2]);
    for ((entry, handle), column) in entries.into_iter().zip(snapshot.columns()).zip(columns) {
        let mut scanned = Vec::new();
        snapshot.scan(&handle, 0..snapshot.len(&handle).unwrap(), &mut scanned).unwrap();
        assert_eq!(
            (&entry.name[..], handle.name(), handle.column_type()),
            (&column.name[..], &column.name[..], &column.ty)
        );
        assert!(values(&entry.series[0]) == column.values, "the spec reads {} wrongly", column.name);
        assert!(scanned == column.values, "the library reads {} wrongly", column.name);
    }
    assert!(store.verify().unwrap().problems.is_empty());
}

/// Checks a golden store and the parts of the format that it is there for, then updates a copy.
fn check(name: &str, mut columns: Vec<Column>, parts: &[&str]) {
    let (_folder, path) = copy_of(name);
    assert_holds(&path, &columns);
    let seen = reader::SEEN.take();
    assert!(parts.iter().all(|part| seen.contains(part)), "{name} has only {seen:?}");

    let store = Store::open(&path).unwrap();
    for (column, handle) in columns.iter_mut().zip(store.snapshot().columns()) {
        column.values[0] = column.values[column.values.len() - 2].clone();
        handle.update(0, &column.values[0]).unwrap();
    }
    store.close().unwrap();
    assert_holds(&path, &columns);
}

fn after_drift(commits: u64) -> Vec<Column> {
    let mut columns = contents::drifting();
    (0..commits).for_each(|number| contents::apply(&mut columns, contents::drift(number)));
    columns
}

#[test]
fn a_store_of_every_type_opens() {
    check("types.ecol", contents::types(), &["second lane"]);
    let entries = read_by_the_spec(&golden("types.ecol"));
    let flags = values(&entries.iter().find(|entry| entry.kind == 1).unwrap().series[0]);
    assert!((0..).zip(flags).filter(|flag| flag.1 == Value::Bool(true)).map(|flag| flag.0).eq(contents::DELETED_ROWS));
    let table = Store::open_read_only(golden("types.ecol")).unwrap().snapshot().table().unwrap();
    assert!((0..table.len()).filter(|&row| table.is_deleted(row).unwrap()).eq(contents::DELETED_ROWS));
}

#[test]
fn a_store_of_every_mode_opens() {
    let mut columns = contents::modes();
    contents::apply(&mut columns, contents::patches());
    let modes = [
        "dense",
        "sparse",
        "runs",
        "dense deltas",
        "run deltas",
        "decimal f32",
        "decimal f64",
        "constant chunk",
        "model 0",
    ];
    let classes = ["listed class", "range class", "range class with a step", "explicit patch", "placeholder"];
    let spellings = ["words", "tuples", "first digits alone", "second digits"];
    check(
        "modes.ecol",
        columns,
        &[&modes[..], &classes, &spellings, &["several segments", "compressed string", "long string"]].concat(),
    );
}

#[test]
fn a_store_of_ordered_columns_and_computed_floats_opens() {
    let mut columns = contents::ordered();
    contents::apply(&mut columns, contents::disorder());
    let parts = ["sort", "posts", "posts in units", "dense deltas", "run deltas", "amended runs", "amended deltas"];
    check(
        "ordered.ecol",
        columns,
        &[&parts[..], &["line", "ulp", "correction", "decimal f32", "decimal f64"]].concat(),
    );
}

#[test]
fn a_store_of_release_0_1_gains_features_only_when_it_is_coded_again() {
    let (_folder, path) = copy_of("modes.ecol");
    let mut columns = contents::modes();
    contents::apply(&mut columns, contents::patches());
    let store = Store::open(&path).unwrap();
    assert_eq!(store.snapshot().stats().unwrap().features, [""; 0]);
    store.compact().unwrap();
    assert!(store.snapshot().stats().unwrap().features.contains(&"sort"));
    store.close().unwrap();
    assert_holds(&path, &columns);
}

#[test]
fn a_store_with_a_log_to_replay_opens() {
    check("log.ecol", after_drift(3), &["log record"]);
}

#[test]
fn a_store_caught_in_mid_rebuild_opens() {
    // Each commit appended one name, so they say how many there were.
    let commits = read_by_the_spec(&golden("rebuilding.ecol"))[1].series[0].cells.len() as u64 - 20;
    check("rebuilding.ecol", after_drift(commits), &["log record", "two models in mid-rebuild"]);
}

#[test]
fn a_store_whose_log_has_cuts_opens() {
    check("cuts.ecol", contents::cuts(), &["cut", "removal"]);
}

#[test]
fn a_store_of_maps_and_filters_opens() {
    let (_folder, path) = copy_of("collections.ecol");
    let (entries, store) = (read_by_the_spec(&path), Store::open(&path).unwrap());
    let mut tx = store.begin().unwrap();
    for ((name, max_key, max_value, len), entry) in contents::MAPS.into_iter().zip(&entries) {
        let (wanted, map) = (contents::map_entries(max_key, max_value, len), tx.map(name).unwrap());
        assert_eq!((entry.kind, reader::collections::len(entry)), (2, wanted.len() as u64));
        for key in wanted.keys().flat_map(|&key| [key, key / 2]) {
            assert_eq!(
                [reader::collections::map_get(entry, key), map.get(&tx, key).unwrap()],
                [wanted.get(&key).copied(); 2]
            );
        }
        map.insert(&mut tx, max_key, max_value).unwrap();
    }
    for (name, entry) in contents::FILTERS.into_iter().zip(&entries[contents::MAPS.len()..]) {
        let (filter, mut exact) = (tx.key_filter(name).unwrap(), 0);
        for key in 0..contents::FILTER_KEYS * 2 {
            let (count, wanted) = (
                filter.count(&tx, key).unwrap(),
                if key < contents::FILTER_KEYS { contents::filter_count(key) } else { 0 },
            );
            assert!(count >= wanted && count == reader::collections::filter_count(entry, &key.to_le_bytes()));
            exact += u64::from(count == wanted);
        }
        assert!(exact > contents::FILTER_KEYS * 2 * 97 / 100);
        filter.insert(&mut tx, "new").unwrap();
    }
    assert!(
        ["dense map", "sparse map", "wide map", "map in mid-move"]
            .iter()
            .all(|part| reader::SEEN.with_borrow(|seen| seen.contains(part)))
    );
    tx.commit().unwrap();
    store.close().unwrap();
    let entries = read_by_the_spec(&path);
    assert!(
        contents::MAPS
            .iter()
            .zip(&entries)
            .all(|(map, entry)| reader::collections::map_get(entry, map.1) == Some(map.2))
    );
    assert!(entries[contents::MAPS.len()..].iter().all(|entry| reader::collections::filter_count(entry, b"new") > 0));
}

#[test]
fn the_worked_example_is_the_example_store() {
    let spec = include_str!("../../format-spec.md").split_once("## A worked example").unwrap().1;
    let cells = spec
        .lines()
        .filter_map(|line| line.strip_prefix("| ")?.split('|').nth(1)?.trim().strip_prefix('`')?.strip_suffix('`'));
    let bytes: Vec<u8> =
        cells.flat_map(str::split_whitespace).map(|hex| u8::from_str_radix(hex, 16).unwrap()).collect();
    assert_eq!(bytes, std::fs::read(golden("example.ecol")).unwrap()[8192..]);
    assert_eq!(values(&read_by_the_spec(&golden("example.ecol"))[0].series[0])[5..9], [5, 20, 5, 9].map(Value::UInt));
}
