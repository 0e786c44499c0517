//! Text that is not all in a dictionary: its size, its cost, and that it is never wrong.

mod bounds;
mod damage;
mod oracle;
mod sizes;

use std::path::PathBuf;

use entrocol::{Column, Store};

#[global_allocator]
static ALLOCATOR: entrocol_support::heap::Counting = entrocol_support::heap::Counting;

/// A closed store of one column, `text`.
struct Loaded {
    path: PathBuf,
    _folder: tempfile::TempDir,
}

impl Loaded {
    fn new(strings: impl IntoIterator<Item = String>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("text.ecol");
        let store = Store::create(&path).unwrap();
        let mut tx = store.begin().unwrap();
        let column = tx.create_column::<String>("text").unwrap();
        tx.extend(&column, strings).unwrap();
        tx.commit().unwrap();
        store.close().unwrap();
        Self { path, _folder: folder }
    }

    fn open(&self) -> (Store, Column<String>) {
        let store = Store::open(&self.path).unwrap();
        let column = store.column("text").unwrap();
        (store, column)
    }

    /// The size of the file, without its two roots.
    fn bytes(&self) -> f64 {
        self.path.metadata().unwrap().len() as f64 - 8192.0
    }

    fn assert_holds(&self, strings: &[String]) {
        let (store, column) = self.open();
        let mut found = Vec::new();
        store.snapshot().scan(&column, 0..column.len().unwrap(), &mut found).unwrap();
        assert!(found == strings);
        assert_eq!(store.verify().unwrap().problems, []);
    }
}
