//! Several connections, several tables, and the corners of SQLite's transaction hooks.

use rusqlite::ErrorCode;

use crate::{Folder, assert_fails, shown};

const ATTACH: &str = "CREATE VIRTUAL TABLE t USING entrocol('./t.ecol')";
const NUMBERS: &str = "SELECT n FROM t";

#[test]
fn other_connections_see_only_commits_and_cannot_write_meanwhile() {
    let folder = Folder::new();
    let (first, second) = (folder.with_three_rows(), folder.connect("other.db", ATTACH));
    first.execute_batch("BEGIN; UPDATE t SET n = n * 10").unwrap();
    assert_eq!(shown(&second, NUMBERS), "1;2;3");
    assert_fails(&second, "DELETE FROM t", ErrorCode::DatabaseBusy, "busy");
    first.execute_batch("COMMIT").unwrap();
    assert_eq!(shown(&second, NUMBERS), "10;20;30");

    first.execute_batch("BEGIN; DELETE FROM t").unwrap();
    drop(first);
    second.execute_batch("UPDATE t SET n = n + 1").unwrap();
    assert_eq!(shown(&second, NUMBERS), "11;21;31");
}

#[test]
fn threads_wait_their_turn_and_lose_no_update() {
    let folder = Folder::new();
    drop(folder.with_three_rows());
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let folder = &folder;
            scope.spawn(move || {
                // Each round opens and closes, racing with the others for the file's lock.
                for _ in 0..5 {
                    let sql = ATTACH.replace("TABLE", "TABLE IF NOT EXISTS");
                    let db = folder.connect(&format!("{thread}.db"), &format!("PRAGMA busy_timeout = 600000; {sql}"));
                    db.execute_batch(&"UPDATE t SET n = n + 1 WHERE rowid = 0;".repeat(5)).unwrap();
                }
            });
        }
    });
    assert_eq!(shown(&folder.connect("main.db", ""), NUMBERS), "101;2;3");
}

#[test]
fn a_statement_reads_one_commit_throughout() {
    let folder = Folder::new();
    let (writer, reader) = (folder.with_three_rows(), folder.connect("other.db", ATTACH));
    let mut statement = reader.prepare("SELECT (SELECT sum(n) FROM t WHERE rowid <= a.rowid) FROM t AS a").unwrap();
    let sums = statement.query_map([], |row| row.get::<_, i64>(0)).unwrap();
    let sums = sums.inspect(|_| writer.execute_batch("UPDATE t SET n = n + 100").unwrap());
    assert_eq!(sums.collect::<Result<Vec<_>, _>>().unwrap(), [1, 3, 6]);
}

#[test]
fn a_connection_can_write_while_it_steps_through_a_query() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    let mut statement = db.prepare("SELECT rowid FROM t").unwrap();
    for rowid in statement.query_map([], |row| row.get::<_, i64>(0)).unwrap() {
        db.execute("UPDATE t SET n = (SELECT sum(n) FROM t) WHERE rowid = ?", [rowid.unwrap()]).unwrap();
    }
    assert_eq!(shown(&db, NUMBERS), "6;11;20");
}

#[test]
fn two_tables_over_one_store_share_a_transaction() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch(
        "CREATE VIRTUAL TABLE u USING entrocol('t.ecol');
         BEGIN; UPDATE t SET n = n + 10; SAVEPOINT a; UPDATE t SET n = n + 100; UPDATE u SET n = n + 1000;",
    )
    .unwrap();
    assert_eq!(shown(&db, NUMBERS), "1111;1112;1113");
    db.execute_batch("ROLLBACK TO a; COMMIT").unwrap();
    assert_eq!(shown(&db, "SELECT n FROM u"), "11;12;13");
}

#[test]
fn changes_outlive_a_reload_of_the_schema() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch(
        "BEGIN; UPDATE t SET n = n + 10;
         SAVEPOINT a; CREATE TABLE x(y); DELETE FROM t; ROLLBACK TO a;
         ALTER TABLE t RENAME TO u; UPDATE u SET n = n + 100; COMMIT;",
    )
    .unwrap();
    assert_eq!(shown(&db, "SELECT n FROM u"), "111;112;113");
}

#[test]
fn a_table_can_be_created_and_filled_in_one_transaction() {
    let folder = Folder::new();
    let create = "BEGIN; CREATE VIRTUAL TABLE t USING entrocol('t.ecol', n INT); INSERT INTO t VALUES (1);";
    let db = folder.connect("main.db", &format!("{create} ROLLBACK; {create} ALTER TABLE t RENAME TO u; COMMIT"));
    drop(db);
    assert_eq!(shown(&folder.connect("main.db", ""), "SELECT n FROM u"), "1");
}

#[test]
fn rolling_back_past_the_create_undoes_the_writes_too() {
    for (writes, afterwards) in [
        ("DELETE FROM t WHERE rowid = 0", ""),
        ("DELETE FROM t WHERE rowid = 0; DELETE FROM t", ""),
        ("DELETE FROM t WHERE rowid = 0", ATTACH),
    ] {
        let folder = Folder::new();
        let first = folder.with_three_rows();
        folder.connect(
            "other.db",
            &format!("BEGIN; SAVEPOINT a; {ATTACH}; {writes}; ROLLBACK TO a; {afterwards}; COMMIT"),
        );
        assert_eq!(shown(&first, NUMBERS), "1;2;3", "{writes}; {afterwards}");
    }
}

#[test]
fn a_table_with_uncommitted_changes_is_not_dropped() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch("BEGIN; UPDATE t SET n = 0").unwrap();
    assert_fails(&db, "DROP TABLE t", ErrorCode::DatabaseLocked, "");
    db.execute_batch(&format!("COMMIT; DROP TABLE t; {ATTACH}")).unwrap();
    assert_eq!(shown(&db, NUMBERS), "0;0;0");
}

#[test]
fn a_commit_that_the_store_cannot_make_fails_and_rolls_native_tables_back() {
    let folder = Folder::new();
    drop(folder.with_three_rows());
    let db =
        folder.connect("main.db", "CREATE TABLE plain(x); BEGIN; INSERT INTO plain VALUES (1); UPDATE t SET n = 0");
    // The first commit makes the log, and cannot.
    std::fs::create_dir(folder.path("t.ecol-wal")).unwrap();
    assert!(db.execute_batch("COMMIT").unwrap_err().to_string().contains("t.ecol-wal"));
    assert_eq!(shown(&db, "SELECT (SELECT count(*) FROM plain), (SELECT sum(n) FROM t)"), "0|6");
}

#[test]
fn work_goes_on_after_a_commit_that_was_busy() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    let reader = folder.connect("main.db", "BEGIN; SELECT * FROM sqlite_schema");
    db.execute_batch("BEGIN; CREATE TABLE plain(x); UPDATE t SET n = n + 10").unwrap();
    assert_fails(&db, "COMMIT", ErrorCode::DatabaseBusy, "locked");
    drop(reader);
    db.execute_batch("UPDATE t SET n = n + 100; COMMIT").unwrap();
    assert_eq!(shown(&db, NUMBERS), "111;112;113");
}
