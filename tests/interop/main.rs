//! Tables in and out of CSV, Arrow and Parquet, through the library.
#![cfg(all(feature = "csv", feature = "parquet"))]

mod batches;
mod csv_dialects;
mod csv_habits;
mod csv_types;
mod described;
#[cfg(feature = "jsonl")]
mod fuzzing;
mod later_types;
mod long_strings;
mod real_data;
mod round_trips;
mod threads;

use std::io::Cursor;

use entrocol::csv::{self, ExportOptions, ImportOptions};
use entrocol::{ColumnType, Result, Store, Table, Transaction, Transfer, Value};
use tempfile::TempDir;

/// A store in a folder of its own.
struct Scratch {
    store: Store,
    folder: TempDir,
}

impl Scratch {
    fn new() -> Self {
        Self::with_threads(0)
    }

    fn with_threads(threads: usize) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let store =
            entrocol::Options::new().deferred_sync(true).threads(threads).create(folder.path().join("t.ecol")).unwrap();
        Self { store, folder }
    }

    fn of(columns: &[(String, ColumnType, Vec<Value>)]) -> Self {
        let scratch = Self::new();
        let mut tx = scratch.store.begin().unwrap();
        for (name, column_type, values) in columns {
            let column = tx.create_column_with_type(name, column_type.clone()).unwrap();
            tx.extend(&column, values).unwrap();
        }
        tx.commit().unwrap();
        scratch
    }

    /// Commits even after an error, to show that the error left nothing behind.
    fn change<T>(&self, change: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        let mut tx = self.store.begin()?;
        let outcome = change(&mut tx);
        tx.commit()?;
        outcome
    }

    fn import(&self, file: impl AsRef<[u8]>, options: &ImportOptions) -> Result<Transfer> {
        self.change(|tx| csv::import(tx, Cursor::new(file.as_ref()), options, |_| {}))
    }

    fn table(&self) -> Table {
        self.store.snapshot().table().unwrap()
    }

    fn export(&self, options: &ExportOptions) -> (String, Transfer) {
        let mut out = Vec::new();
        let done = csv::export(&self.table(), &mut out, options, |_| {}).unwrap();
        (String::from_utf8(out).unwrap(), done)
    }

    fn csv(&self) -> String {
        self.export(&ExportOptions::default()).0
    }

    fn types(&self) -> String {
        let table = self.table();
        table.columns().iter().map(|column| column.column_type().data_type.to_string()).collect::<Vec<_>>().join(" ")
    }

    fn contents(&self) -> Vec<(String, ColumnType, Vec<Value>)> {
        let table = self.table();
        let read = |column: &entrocol::Column<Value>| {
            let mut values = Vec::new();
            table.snapshot().scan(column, 0..table.len(), &mut values).unwrap();
            (column.name().to_owned(), column.column_type().clone(), values)
        };
        table.columns().iter().map(read).collect()
    }
}

fn options(set: impl FnOnce(&mut ImportOptions)) -> ImportOptions {
    let mut options = ImportOptions::default();
    set(&mut options);
    options
}

/// The types, the table as CSV, and the notes.
#[track_caller]
fn imported(file: impl AsRef<[u8]>, options: &ImportOptions) -> (String, String, String) {
    let scratch = Scratch::new();
    let done = scratch.import(file, options).unwrap();
    (scratch.types(), scratch.csv(), done.notes.join("\n"))
}

/// Checks that `file` is refused, in one line that has each of `words`, and that nothing was stored.
#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, options: &ImportOptions, words: &[&str]) {
    let scratch = Scratch::new();
    let message = scratch.import(file, options).unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)) && !message.contains('\n'), "{message}");
    assert!(scratch.store.snapshot().columns().is_empty());
}
