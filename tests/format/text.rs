//! The golden store of the feature `text`, and what `compact` makes of the text of release 0.1.

use entrocol::{Options, Store, Value};

use crate::contents::{self, Column, column, noise};
use crate::generate::{close, commit, fill, keep};
use crate::{assert_holds, check, copy_of};

fn sentence(row: u64) -> String {
    let word = |place: u64| format!("{:o}é ", noise(noise(row * 16 + place) % 60) % 100_000);
    (0..1 + noise(row) % 14).map(word).collect()
}

fn columns() -> Vec<Column> {
    let strings = |name, rows, string: fn(u64) -> Option<String>| {
        column(name, "string", rows, |row| string(row).map_or(Value::Null, Value::String))
    };
    vec![
        strings("prose", 1500, |row| (row % 9 != 4).then(|| sentence(row))),
        strings("ids", 1000, |row| Some(if row % 5 == 0 { sentence(row) } else { format!("id-{:016x}", noise(row)) })),
        strings("paths", 1000, |row| Some(format!("/{}/{}", sentence(row / 20), sentence(row)))),
        strings("numbered", 1000, |row| Some(if row == 77 { "none".into() } else { format!("row {row:03}") })),
        strings("phones", 1000, |row| Some(format!("+{}-{:04}", noise(row) % 900, noise(!row) % 10_000))),
        // The second chunk has no own text, and so no shelf.
        strings("mixed", 133_000, |row| Some(sentence(if row % 100 == 0 && row >> 16 != 1 { row } else { 1 }))),
        column("bytes", "bytes", 900, |row| Value::Bytes(sentence(row).bytes().map(|byte| !byte).collect())),
    ]
}

/// Strings that suit their columns' models badly.
fn misfits() -> Vec<(usize, u64, Value)> {
    let string = |string: &str| Value::String(string.into());
    vec![(0, 3, string("QWERTY")), (0, 5, string("")), (2, 30, string("/elsewhere")), (4, 9, string("unlisted"))]
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_golden_store_of_text() {
    keep("text.ecol", Options::new(), |store, _| {
        fill(&store, &columns());
        commit(&store, misfits());
        close(store)
    });
}

#[test]
fn a_store_of_every_kind_of_text_opens() {
    let mut columns = columns();
    contents::apply(&mut columns, misfits());
    let codes = ["tokens", "pattern", "uncoded string", "code padded past a pattern's length"];
    let others = ["template", "template with holes", "text block with gaps", "text block that shares"];
    check("text.ecol", columns, &[codes, others].concat());
}

#[test]
fn compact_brings_the_distinct_strings_of_release_0_1_to_the_new_form() {
    let (_folder, path) = copy_of("text-0.1.ecol");
    let columns = &columns()[..5];
    assert_holds(&path, columns);
    let (old_bytes, store) = (path.metadata().unwrap().len(), Store::open(&path).unwrap());
    assert!(store.snapshot().stats().unwrap().features.is_empty());
    store.compact().unwrap();
    assert!(store.snapshot().stats().unwrap().features.contains(&"text"));
    store.close().unwrap();
    assert_holds(&path, columns);
    assert!(path.metadata().unwrap().len() < old_bytes * 6 / 10);
}
