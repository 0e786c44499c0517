//! Tables whose DELETE erases.

use entrocol::Store;
use rusqlite::ErrorCode;

use crate::{Folder, assert_fails, shown};

#[test]
fn delete_erases_only_where_the_table_says_so() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch(
        "CREATE VIRTUAL TABLE e USING entrocol('t.ecol', DELETE = erase);
         DELETE FROM t WHERE n = 1;
         BEGIN; DELETE FROM e; ROLLBACK;
         DELETE FROM e WHERE n = 2;",
    )
    .unwrap();
    assert_eq!(shown(&db, "SELECT rowid, s FROM t"), "2|c");
    drop(db);
    let table = Store::open_read_only(folder.path("t.ecol")).unwrap().snapshot().table().unwrap();
    assert_eq!([0, 1, 2].map(|row| table.is_erased(row).unwrap()), [false, true, false]);
}

#[test]
fn an_erased_rowid_stays_taken() {
    let folder = Folder::new();
    let db = folder.connect(
        "main.db",
        "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', delete=erase, s TEXT);
         INSERT INTO t VALUES ('a'), ('b'), ('c');
         DELETE FROM t WHERE rowid = 0;
         BEGIN;",
    );
    for sql in [
        "INSERT INTO t(rowid, s) VALUES (3, 'x'), (0, 'y')",
        "INSERT OR REPLACE INTO t(rowid, s) VALUES (0, 'x')",
        "UPDATE t SET rowid = 0 WHERE s = 'c'",
    ] {
        assert_fails(&db, sql, ErrorCode::ConstraintViolation, "rowid 0 of t is erased for good");
    }
    db.execute_batch(
        "INSERT OR IGNORE INTO t(rowid, s) VALUES (0, 'x');
         UPDATE t SET rowid = 3 WHERE s = 'b'; UPDATE t SET rowid = 1 WHERE s = 'c';
         COMMIT",
    )
    .unwrap();
    assert_eq!(shown(&db, "SELECT rowid, s FROM t"), "1|c;3|b");
}

/// Each statement here would take hours if it looked at each erased row.
#[test]
fn scans_pass_over_a_hundred_billion_erased_rows() {
    const LEN: u64 = 100_000_000_000;
    let folder = Folder::new();
    let store = Store::create(folder.path("t.ecol")).unwrap();
    let mut tx = store.begin().unwrap();
    let column = tx.create_column::<i64>("n").unwrap();
    tx.resize(&column, LEN, 7).unwrap();
    for rows in [0..30_000_000_000, 30_000_000_001..60_000_000_000, 60_000_000_001..LEN] {
        tx.erase_rows(rows).unwrap();
    }
    tx.commit().unwrap();
    store.close().unwrap();

    let db = folder.connect("main.db", "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', delete=erase)");
    assert_eq!(shown(&db, "SELECT rowid FROM t WHERE n = 7"), "30000000000;60000000000");
    assert_eq!(shown(&db, "SELECT rowid FROM t ORDER BY rowid DESC"), "60000000000;30000000000");
    db.execute_batch("DELETE FROM t").unwrap();
    assert_eq!(shown(&db, "SELECT count(*) FROM t"), "0");
}
