//! A program written against release 0.1, which must compile and pass with every later release.
//!
//! It calls each public function of 0.1 and asserts only what its docs promised: no size, no encoding and no wording.
//! Nothing in this folder is ever edited, and `SHA256SUMS` holds it and the stores of format 1 to that. If a test here
//! fails, the library has broken its users.
#![cfg(feature = "cli")]
#![allow(deprecated, clippy::all, reason = "a later lint cannot be obeyed in a file that never changes")]

mod arrays;
mod collections;
mod formats;
mod golden;
mod stores;
mod types;

use entrocol::{Store, Value};
use tempfile::TempDir;

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn empty_store() -> (TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("a.ecol")).unwrap();
    (folder, store)
}

/// A table of three rows, with the columns `name` and `age`.
fn pets() -> (TempDir, Store) {
    let (folder, store) = empty_store();
    let mut tx = store.begin().unwrap();
    let name = tx.create_column::<String>("name").unwrap();
    let age = tx.create_column::<Option<i64>>("age").unwrap();
    tx.extend(&name, ["Rex", "Tom", "Kit"]).unwrap();
    tx.extend(&age, [Some(3i64), None, Some(11)]).unwrap();
    tx.commit().unwrap();
    (folder, store)
}

fn string(text: &str) -> Value {
    Value::String(text.to_owned())
}

/// The rows that are not deleted.
fn rows_of(store: &Store) -> Vec<Vec<Value>> {
    let table = store.snapshot().table().unwrap();
    table.live(0..table.len()).unwrap().ones().map(|row| table.row(row).unwrap()).collect()
}
