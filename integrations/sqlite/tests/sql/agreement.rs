//! The virtual table against a native STRICT table.

use rusqlite::{Connection, ErrorCode};

use crate::statements::{EVERYTHING, Statements, setup};
use crate::{Folder, rows};

/// All that a caller can see of a statement.
fn outcome(db: &Connection, sql: &str) -> impl PartialEq + std::fmt::Debug + use<> {
    // Under a conflict clause, a wrong type is a mismatch for the one and a constraint for the other.
    let kind = |code| if code == ErrorCode::TypeMismatch { ErrorCode::ConstraintViolation } else { code };
    let result = rows(db, sql).map_err(|error| error.sqlite_error_code().map(kind));
    let is_write = result.is_ok() && ["INSERT", "UPDATE", "DELETE"].iter().any(|verb| sql.starts_with(verb));
    let changes = is_write.then(|| db.changes());
    let inserted = (sql.starts_with("INSERT") && changes > Some(0)).then(|| db.last_insert_rowid());
    (result, changes, inserted, db.is_autocommit())
}

fn agree(seed: u64, count: usize, pragma: &str) {
    let folder = Folder::new();
    let native = folder.connect("native.db", &format!("{pragma}; {}", setup(false)));
    let mut virtual_ = folder.connect("virtual.db", &format!("{pragma}; {}", setup(true)));
    let mut statements = Statements::new(seed);
    for step in 0..count {
        let sql = statements.next();
        assert_eq!(outcome(&virtual_, &sql), outcome(&native, &sql), "seed {seed}, step {step}: {sql}");
        if !sql.starts_with("SELECT") {
            assert_eq!(rows(&virtual_, EVERYTHING), rows(&native, EVERYTHING), "seed {seed}, after step {step}: {sql}");
        }
        // Reopening encodes what was only logged.
        if step % 50 == 0 && native.is_autocommit() {
            drop(virtual_);
            virtual_ = folder.connect("virtual.db", "");
        }
    }
    assert!(rows(&native, EVERYTHING).unwrap().len() > 20, "the statements left too few rows to test much");
}

#[test]
fn random_statements_agree_with_a_strict_table() {
    let seeds = std::env::var("ENTROCOL_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    (0..seeds).for_each(|seed| agree(seed, 2000, "PRAGMA journal_mode = MEMORY"));
}

#[test]
fn they_agree_in_a_utf16_database_too() {
    agree(1000, 600, "PRAGMA encoding = 'UTF-16le'; PRAGMA journal_mode = MEMORY");
}

#[test]
fn scans_agree_across_windows_in_both_directions() {
    let folder = Folder::new();
    let db = folder.connect(
        "main.db",
        "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', a INTEGER, s TEXT);
         CREATE TABLE n(a INTEGER, s TEXT) STRICT;
         WITH RECURSIVE c(x) AS (SELECT 0 UNION ALL SELECT x + 1 FROM c WHERE x < 39999)
         INSERT INTO n(rowid, a, s) SELECT x, x * x % 1009, 'w' || (x * 7 % 31) FROM c WHERE x % 1000 <> 1;
         INSERT INTO v(rowid, a, s) SELECT rowid, a, s FROM n;",
    );
    drop(db);
    let db = folder.connect("main.db", "");
    for condition in ["1", "a = 4", "a < 500 AND s > 'w2'", "rowid > 21700 AND rowid <= 30000.5", "rowid % 97 = 0"] {
        for order in ["ASC", "DESC"] {
            let of =
                |table| rows(&db, &format!("SELECT rowid, * FROM {table} WHERE {condition} ORDER BY rowid {order}"));
            assert!(of("v").unwrap() == of("n").unwrap(), "{condition}, {order}");
        }
    }
}
