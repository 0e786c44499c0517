//! Read-only tables beside a writer that SQLite does not know of.

use entrocol::{Options, Store};
use rusqlite::ErrorCode;

use crate::{Folder, assert_fails, shown};

#[test]
fn each_statement_reads_the_newest_commit_and_an_idle_table_holds_none() {
    if !Options::CAN_READ_BESIDE_WRITER {
        return;
    }
    let folder = Folder::new();
    drop(folder.with_three_rows());
    let writer = Store::open(folder.path("t.ecol")).unwrap();
    let n = writer.column::<i64>("n").unwrap();
    let db = folder.connect("reader.db", "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', mode=ro)");
    n.update(0, 10i64).unwrap();
    assert_eq!(shown(&db, "SELECT sum(n) FROM t"), "15");

    let mut statement = db.prepare("SELECT (SELECT sum(n) FROM t AS u WHERE u.rowid >= t.rowid) FROM t").unwrap();
    let mut sums = statement.query_map([], |row| row.get::<_, i64>(0)).unwrap().map(Result::unwrap);
    assert_eq!(sums.next(), Some(15));
    n.update(2, 30i64).unwrap();
    writer.compact().unwrap();
    assert_eq!(sums.collect::<Vec<_>>(), [5, 3]);
    assert_eq!(shown(&db, "SELECT sum(n) FROM t"), "42");
    // It fails while any reader holds an older commit.
    writer.purge().unwrap();

    let mut tx = writer.begin().unwrap();
    tx.drop_column("n").and_then(|()| tx.commit()).unwrap();
    assert_fails(&db, "SELECT s FROM t WHERE n = 2", ErrorCode::Unknown, "\"n\"");
}

#[test]
fn a_reader_does_not_keep_a_later_connection_from_writing() {
    let folder = Folder::new();
    drop(folder.with_three_rows());
    let reader = folder.connect("reader.db", "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', mode=ro)");
    if Options::CAN_READ_BESIDE_WRITER {
        let _writer = folder.connect("main.db", "DELETE FROM t WHERE n = 1");
        assert_eq!(shown(&reader, "SELECT sum(n) FROM t"), "5");
    }
}
