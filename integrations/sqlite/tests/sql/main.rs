//! The virtual table, driven through SQL.

mod agreement;
mod atomicity;
mod constraints;
mod definitions;
mod engines;
mod erasing;
mod full_disk;
mod keys;
mod readers;
mod shell;
mod statements;
mod transactions;
mod types;

use std::path::PathBuf;

use rusqlite::types::Value;
use rusqlite::{Connection, ErrorCode};

/// A folder for a test's databases and stores.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// A connection with the module, which has run `sql`.
    fn connect(&self, database: &str, sql: &str) -> Connection {
        let db = Connection::open(self.path(database)).unwrap();
        entrocol_sqlite::register(&db).unwrap();
        db.execute_batch("PRAGMA synchronous = OFF; PRAGMA busy_timeout = 0").unwrap();
        db.execute_batch(sql).unwrap();
        db
    }

    /// A connection whose table `t`, in `t.ecol`, has the rows (1, 'a'), (2, 'b') and (3, 'c').
    fn with_three_rows(&self) -> Connection {
        self.connect(
            "main.db",
            "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', n INTEGER NOT NULL, s TEXT);
             INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'c');",
        )
    }
}

fn rows(db: &Connection, sql: &str) -> rusqlite::Result<Vec<Vec<Value>>> {
    let mut statement = db.prepare(sql)?;
    let width = statement.column_count();
    statement.query_map([], |row| (0..width).map(|index| row.get(index)).collect())?.collect()
}

/// A query's result, with `|` between values and `;` between rows.
#[track_caller]
fn shown(db: &Connection, sql: &str) -> String {
    let show = |value: &Value| match value {
        Value::Null => "NULL".to_owned(),
        Value::Integer(integer) => integer.to_string(),
        Value::Real(real) => format!("{real:?}"),
        Value::Text(text) => text.clone(),
        Value::Blob(bytes) => format!("{bytes:?}"),
    };
    let rows = rows(db, sql).unwrap();
    rows.iter().map(|row| row.iter().map(show).collect::<Vec<_>>().join("|")).collect::<Vec<_>>().join(";")
}

#[track_caller]
fn assert_fails(db: &Connection, sql: &str, code: ErrorCode, words: &str) {
    let error = db.execute_batch(sql).expect_err(sql);
    let found = match &error {
        rusqlite::Error::SqlInputError { error, .. } => Some(error.code),
        other => other.sqlite_error_code(),
    };
    assert!(found == Some(code) && error.to_string().contains(words), "{sql}: {error:?}");
}
