//! The golden store of the feature `gone`.

use std::ops::Range;
use std::path::Path;

use entrocol::testing::{Tuning, tuned};
use entrocol::{Options, Store, Transaction, Value};

use crate::contents::{Column, column, noise};
use crate::generate::{fill, keep};
use crate::{copy_of, read_by_the_spec, reader, values};

const NAME: &str = "erased.ecol";
const LEN: u64 = 66_000;
/// These have stand-ins: a whole chunk, and some rows of the next.
const SWEPT: [Range<u64>; 2] = [0..65_600, 65_700..65_703];
/// These are erased by the log. The second was longer, until the table was cut and grew again.
const LOGGED: [Range<u64>; 2] = [65_800..65_810, 65_900..65_950];
const DELETED_ROW: u64 = 65_650;

fn columns() -> Vec<Column> {
    vec![
        column("id", "i64", LEN, |row| Value::Int(row as i64)),
        column("day", "date", LEN, |row| Value::Date(noise(row) as i32 >> 24)),
        column("state", "string", LEN, |row| Value::String(["new", "done"][noise(row) as usize % 2].into())),
        column("token", "uuid", LEN, |row| Value::Uuid(u128::from(noise(row % 500)).to_be_bytes())),
    ]
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_golden_store_of_erased_rows() {
    keep(NAME, tuned(Options::new(), Tuning { carry_bytes: 0, ..Tuning::default() }), |store, _| {
        let commit = |change: &dyn Fn(&mut Transaction)| {
            let mut tx = store.begin().unwrap();
            change(&mut tx);
            tx.commit().unwrap();
        };
        fill(&store, &columns());
        commit(&|tx| SWEPT.into_iter().for_each(|rows| tx.erase_rows(rows).unwrap()));
        commit(&|tx| tx.delete_row(DELETED_ROW).unwrap());
        store.compact().unwrap();
        let [whole, cut] = LOGGED;
        commit(&|tx| [whole.clone(), cut.start..LEN].into_iter().for_each(|rows| tx.erase_rows(rows).unwrap()));
        commit(&|tx| tx.columns().iter().for_each(|handle| tx.truncate(handle, cut.end).unwrap()));
        commit(&|tx| {
            for (handle, column) in tx.columns().iter().zip(columns()) {
                tx.extend(handle, &column.values[cut.end as usize..]).unwrap();
            }
        });
        Some(store)
    });
}

/// Holds the store to its flags and to the values of the rows that are not erased, as the spec and the library read it.
fn assert_holds(path: &Path, deleted_flag: u64) {
    let flag_of = |row: u64| match row {
        DELETED_ROW => deleted_flag,
        _ => 2 * u64::from(SWEPT.iter().chain(&LOGGED).any(|rows| rows.contains(&row))),
    };
    let entries = read_by_the_spec(path);
    let store = Store::open_read_only(path).unwrap();
    let table = store.snapshot().table().unwrap();
    let flags = values(&entries.iter().find(|entry| entry.kind == 1).unwrap().series[0]);
    for row in 0..LEN {
        assert_eq!(*flags.get(row as usize).unwrap_or(&Value::UInt(0)), Value::UInt(flag_of(row)), "row {row}");
        assert_eq!(u64::from(table.is_deleted(row).unwrap()) + u64::from(table.is_erased(row).unwrap()), flag_of(row));
    }
    for ((entry, handle), column) in entries.iter().zip(table.columns()).zip(columns()) {
        let mut scanned = Vec::new();
        table.snapshot().scan(handle, 0..LEN, &mut scanned).unwrap();
        for read in [values(&entry.series[0]), scanned] {
            let mut kept = (0..LEN as usize).filter(|&row| flag_of(row as u64) < 2);
            assert!(kept.all(|row| read[row] == column.values[row]), "{}", column.name);
        }
    }
    assert_eq!(store.verify().unwrap().problems, []);
}

#[test]
fn a_store_with_erased_rows_opens() {
    let (_folder, path) = copy_of(NAME);
    assert_holds(&path, 1);
    let seen = reader::SEEN.take();
    assert!(["erasure", "cut", "constant chunk"].iter().all(|part| seen.contains(part)), "{seen:?}");

    Store::open(&path).unwrap().close().unwrap();
    assert_holds(&path, 1);
    Store::open(&path).unwrap().purge().unwrap();
    assert_holds(&path, 2);
}
