//! Small stores for tests and for the examples in the documentation.

use super::{PAGE_FILE, SimulatedDisk, on_disk};
use crate::store::api::{Column, Options, Store};
use crate::value::{Element, Input};

/// An empty store on a simulated disk, with the default thresholds.
pub fn empty_store() -> Store {
    on_disk(Options::new(), &SimulatedDisk::new(1)).create(PAGE_FILE).expect("the disk is empty and sound")
}

/// Adds a column in a commit of its own.
#[track_caller]
pub fn load<T: Element>(store: &Store, name: &str, values: impl IntoIterator<Item = impl Input<T>>) -> Column<T> {
    let loaded = store.begin().and_then(|mut tx| {
        let column = tx.create_column::<T>(name)?;
        tx.extend(&column, values)?;
        tx.commit().map(|()| column)
    });
    loaded.expect("the column loads")
}

/// A store whose one column, `score`, holds 10, 30, 20 and 30.
pub fn scores() -> (Store, Column<u32>) {
    let store = empty_store();
    let score = load(&store, "score", [10u32, 30, 20, 30]);
    (store, score)
}
