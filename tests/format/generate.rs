//! Writes the golden stores that are missing. One that exists is never written again: it stands for
//! the files that users have.

use std::path::Path;

use entrocol::testing::{Tuning, tuned};
use entrocol::{Options, Store, Value};

use crate::contents::{self, Column};
use crate::{golden, log_of, reader};

pub fn fill(store: &Store, columns: &[Column]) {
    let mut tx = store.begin().unwrap();
    for column in columns {
        let handle = tx.create_column_with_type(&column.name, column.ty.clone()).unwrap();
        tx.extend(&handle, &column.values).unwrap();
    }
    tx.commit().unwrap();
}

pub fn commit(store: &Store, updates: Vec<(usize, u64, Value)>) {
    let mut tx = store.begin().unwrap();
    let columns = tx.columns();
    for (column, row, value) in updates {
        let column = &columns[column];
        if row == tx.len(column).unwrap() { tx.push(column, value) } else { tx.update(column, row, value) }.unwrap();
    }
    tx.commit().unwrap();
}

/// Runs `write` on a new store, and keeps its files as they are when `write` says to stop.
pub fn keep(name: &str, options: Options, write: impl FnOnce(Store, &Path) -> Option<Store>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    if !golden(name).exists() {
        let still_open = write(options.create(&path).unwrap(), &path);
        std::fs::copy(&path, golden(name)).unwrap();
        if still_open.is_some() {
            std::fs::copy(log_of(&path), log_of(&golden(name))).unwrap();
        }
    }
}

pub fn close(store: Store) -> Option<Store> {
    store.close().unwrap();
    None
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_golden_stores() {
    std::fs::create_dir_all(golden("")).unwrap();
    keep("example.ecol", Options::new(), |store, _| {
        let mut tx = store.begin().unwrap();
        let column = tx.create_column::<u8>("v").unwrap();
        tx.extend(&column, (0..24).map(|row| [5, 5, 9, 5, 5, 5, 20, 5, 9, 5, 5][row % 11])).unwrap();
        tx.commit().unwrap();
        store.compact().unwrap();
        close(store)
    });
    keep("types.ecol", Options::new(), |store, _| {
        fill(&store, &contents::types());
        let mut tx = store.begin().unwrap();
        contents::DELETED_ROWS.into_iter().for_each(|row| tx.delete_row(row).unwrap());
        tx.commit().unwrap();
        close(store)
    });
    keep("modes.ecol", Options::new(), |store, _| {
        fill(&store, &contents::modes());
        commit(&store, contents::patches());
        close(store)
    });
    keep("ordered.ecol", Options::new(), |store, _| {
        fill(&store, &contents::ordered());
        commit(&store, contents::disorder());
        close(store)
    });
    keep("log.ecol", Options::new(), |store, _| {
        fill(&store, &contents::drifting());
        (0..3).for_each(|number| commit(&store, contents::drift(number)));
        Some(store)
    });
    keep(
        "rebuilding.ecol",
        tuned(Options::new().threads(1), Tuning { log_bytes: 12_000, pending_updates: 1 << 20, ..Tuning::tiny() }),
        |store, path| {
            fill(&store, &contents::drifting());
            let caught = (0..100).any(|number| {
                commit(&store, contents::drift(number));
                reader::read(&std::fs::read(path).unwrap(), Some(&std::fs::read(log_of(path)).unwrap()));
                reader::SEEN.take().contains("two models in mid-rebuild")
            });
            assert!(caught);
            Some(store)
        },
    );
    keep("cuts.ecol", tuned(Options::new(), Tuning { carry_bytes: 0, ..Tuning::default() }), |store, _| {
        let [kept, added] = contents::cuts().try_into().ok().unwrap();
        let counting =
            |name: &str| Column { name: name.into(), ty: kept.ty.clone(), values: (0..40).map(Value::UInt).collect() };
        fill(&store, &[counting("dropped"), counting("kept")]);
        let rows = (0..10).chain(20..42);
        commit(
            &store,
            rows.flat_map(|row| [0, 1].map(|column| (column, row.min(40), Value::UInt(1000 + row)))).collect(),
        );
        let mut tx = store.begin().unwrap();
        let column = tx.column::<Value>("kept").unwrap();
        tx.truncate(&column, 15).unwrap();
        tx.resize(&column, 30, Value::UInt(7)).unwrap();
        tx.drop_column("dropped").unwrap();
        tx.create_column_with_type(&added.name, added.ty).unwrap();
        tx.commit().unwrap();
        commit(&store, (0..).zip(added.values).map(|(row, value)| (1, row, value)).collect());
        Some(store)
    });
    keep("collections.ecol", Options::new(), |store, _| {
        let mut tx = store.begin().unwrap();
        for (name, max_key, max_value, len) in contents::MAPS {
            let map = tx.create_map(name, max_key, max_value).unwrap();
            contents::map_entries(max_key, max_value, len)
                .into_iter()
                .for_each(|(key, value)| _ = map.insert(&mut tx, key, value).unwrap());
        }
        let [counting, quotient] = contents::FILTERS;
        for filter in [
            tx.create_counting_filter(counting, 1000, 0.01).unwrap(),
            tx.create_quotient_filter(quotient, 1000, 0.001).unwrap(),
        ] {
            for key in 0..contents::FILTER_KEYS {
                (0..contents::filter_count(key)).for_each(|_| filter.insert(&mut tx, key).unwrap());
            }
        }
        tx.commit().unwrap();
        close(store)
    });
}
