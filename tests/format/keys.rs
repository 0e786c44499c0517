//! The golden stores of the feature `key`.

use entrocol::{Options, Store, Value};

use crate::contents::{self, Column, column, noise};
use crate::generate::{commit, fill, keep};
use crate::{assert_holds, copy_of, read_by_the_spec, reader};

/// The name of each, with its key's type.
const STORES: [(&str, &str); 2] = [("key.ecol", "i64"), ("text-key.ecol", "string")];
const ROWS: u64 = 400;
const DELETED_ROWS: [u64; 3] = [0, 100, 300];

/// The first half of the keys rise, and the others lie among them in no order.
fn key(type_name: &str, row: u64) -> Value {
    let number = if row < ROWS / 2 { row * 1000 } else { noise(row) % (ROWS / 2) * 1000 + row };
    if type_name == "string" { Value::String(format!("order-{number:06}")) } else { Value::Int(number as i64 - 5000) }
}

fn columns(type_name: &'static str) -> Vec<Column> {
    vec![
        column("amount", "u8", ROWS, |row| Value::UInt(row % 7)),
        column("id", type_name, ROWS, |row| key(type_name, row)),
    ]
}

/// These stay in the log.
fn updates(type_name: &str) -> Vec<(usize, u64, Value)> {
    let [of_run, of_chain, new] = [1, 2, 3].map(|past| key(type_name, ROWS + past));
    vec![(1, 50, of_run), (1, 250, of_chain), (0, ROWS, Value::UInt(9)), (1, ROWS, new)]
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_golden_stores_with_keys() {
    for (name, type_name) in STORES {
        keep(name, Options::new(), |store, _| {
            fill(&store, &columns(type_name));
            let mut tx = store.begin().unwrap();
            tx.set_key("id").unwrap();
            DELETED_ROWS.into_iter().for_each(|row| tx.delete_row(row).unwrap());
            tx.commit().unwrap();
            commit(&store, updates(type_name));
            Some(store)
        });
    }
}

#[test]
fn the_spec_and_the_library_find_each_live_row_of_a_keyed_store() {
    for (name, type_name) in STORES {
        let (_folder, path) = copy_of(name);
        let mut columns = columns(type_name);
        contents::apply(&mut columns, updates(type_name));
        assert_holds(&path, &columns);

        let (file, entries) = (std::fs::read(&path).unwrap(), read_by_the_spec(&path));
        let store = Store::open(&path).unwrap();
        let mut tx = store.begin().unwrap();
        let id = tx.key().unwrap();
        for ((row, cell), value) in (0..).zip(&entries[1].series[0].cells).zip(&columns[1].values) {
            let expected = (!DELETED_ROWS.contains(&row)).then_some(row);
            assert_eq!([reader::key::find(&file, &entries, cell), tx.find(&id, value).unwrap()], [expected; 2]);
        }
        let seen = reader::SEEN.take();
        assert!(["hashed row", "row in place", "log record"].iter().all(|part| seen.contains(part)), "{seen:?}");

        let rows = [100, 101, 301].map(|row| [Value::UInt(0), key(type_name, row)]);
        assert_eq!(tx.upsert_rows(rows).unwrap().updated, 2);
        tx.commit().unwrap();
        assert_eq!(store.verify().unwrap().problems, []);
    }
}
