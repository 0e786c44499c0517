//! The golden store of the feature `pace`.

use entrocol::testing::{Tuning, tuned};
use entrocol::{Options, Store, Value};

use crate::contents::{self, Column, column, noise};
use crate::generate::{close, commit, fill, keep};
use crate::{assert_holds, check, copy_of, read_by_the_spec, reader};

const ROWS: u64 = 6000;
const PARTS: [&str; 2] = ["bookmark in a lane", "bookmark in a text record"];

fn words(words: [&str; 4], row: u64) -> Value {
    Value::String((0..10).map(|place| words[noise(row * 16 + place) as usize % 4]).collect())
}

fn loaded() -> Vec<Column> {
    vec![column("words", "string", ROWS, |row| words(["north ", "south ", "east ", "west "], row))]
}

fn translations() -> Vec<(usize, u64, Value)> {
    (0..ROWS).step_by(8).map(|row| (0, row, words(["NORD ", "SUD ", "EST ", "OUEST "], !row >> 8))).collect()
}

fn translated() -> Vec<Column> {
    let mut columns = loaded();
    contents::apply(&mut columns, translations());
    columns
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_golden_store_with_bookmarks() {
    keep("pace.ecol", Options::new(), |store, path| {
        fill(&store, &loaded());
        store.close().unwrap();
        let tuning = Tuning { close_bytes: 160_000, burst_bytes: 8000, step_bytes: 100_000, ..Tuning::default() };
        let mut updates = translations();
        let caught = (0..20).any(|_| {
            let store = tuned(Options::new().threads(1), tuning).open(path).unwrap();
            commit(&store, updates.clone());
            updates.truncate(1);
            close(store);
            read_by_the_spec(path);
            let seen = reader::SEEN.take();
            PARTS.iter().all(|part| seen.contains(part))
        });
        assert!(caught);
        None
    });
}

#[test]
fn a_store_that_was_closed_in_mid_review_opens() {
    check("pace.ecol", translated(), &PARTS);
}

#[test]
fn the_feature_goes_with_the_last_bookmark() {
    let (_folder, path) = copy_of("pace.ecol");
    let has_feature = |store: &Store| store.snapshot().stats().unwrap().features.contains(&"pace");
    let store = Store::open(&path).unwrap();
    assert!(has_feature(&store));
    commit(&store, translations()[..1].to_vec());
    store.close().unwrap();
    assert!(!has_feature(&Store::open_read_only(&path).unwrap()));
    assert_holds(&path, &translated());
}
