//! Changes that must be undone though SQLite does not say so.

use crate::engines::assert_script;
use crate::{Folder, shown};

const JOINED: &str = "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', id INTEGER, n INTEGER NOT NULL)
                      INSERT INTO v VALUES (1, 5), (2, 6)
                      CREATE TABLE o(id, n)";

#[test]
fn an_update_from_that_fails_halfway_changes_nothing() {
    for (clause, second, words) in [
        ("", "NULL", "NOT NULL"),
        ("OR REPLACE", "NULL", "NOT NULL"),
        ("", "'x'", "cannot store"),
        ("OR IGNORE", "'x'", "cannot store"),
        ("OR FAIL", "'x'", "cannot store"),
    ] {
        assert_script(&format!(
            "{JOINED}
             INSERT INTO o VALUES (1, 50), (2, {second})
             BEGIN
             UPDATE v SET n = 7 WHERE rowid = 1
             UPDATE {clause} v SET n = o.n FROM o WHERE o.id = v.id => fails: {words}
             INSERT INTO v VALUES (3, 8)
             COMMIT
             SELECT n FROM v => 5;7;8"
        ));
    }
}

#[test]
fn an_update_from_that_meets_one_row_twice_changes_nothing_if_it_fails() {
    assert_script(&format!(
        "{JOINED}
         INSERT INTO o VALUES (1, 50), (1, NULL)
         BEGIN
         UPDATE v SET n = o.n FROM o WHERE v.rowid = 0 => fails: NOT NULL
         UPDATE v SET rowid = 9 FROM o WHERE o.n = 50 => fails: UNIQUE
         COMMIT
         SELECT rowid, n FROM v => 0,5;1,6"
    ));
}

#[test]
fn an_update_from_keeps_the_earlier_rows_where_its_conflict_clause_says_so() {
    assert_script(&format!(
        "{JOINED}
         INSERT INTO o VALUES (1, 50), (2, NULL)
         BEGIN
         UPDATE OR FAIL v SET n = o.n FROM o WHERE o.id = v.id => fails: NOT NULL
         UPDATE OR IGNORE v SET n = v.n + o.n FROM o WHERE o.id = v.id
         COMMIT
         SELECT n FROM v => 100;6"
    ));
}

#[test]
fn a_failure_does_not_undo_earlier_statements_while_a_query_is_open() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch("BEGIN").unwrap();
    let mut query = db.prepare("SELECT n FROM t").unwrap();
    let mut open_rows = query.query([]).unwrap();
    open_rows.next().unwrap();
    for failing in ["INSERT INTO t VALUES (NULL, '')", "UPDATE t SET n = NULL WHERE rowid = 1"] {
        db.execute_batch("UPDATE t SET n = n + x FROM (SELECT 10 AS x)").unwrap();
        db.execute_batch(failing).unwrap_err();
    }
    drop(open_rows);
    db.execute_batch("COMMIT").unwrap();
    assert_eq!(shown(&db, "SELECT n FROM t"), "21;22;23");
}

#[test]
fn rolling_back_past_the_create_undoes_the_writes_whatever_takes_the_name() {
    let create = "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', n INTEGER)";
    for (before, inside, after) in [
        ("CREATE TABLE v(n)", "DROP TABLE v", ""),
        ("CREATE TABLE v(n)", "ALTER TABLE v RENAME TO u", ""),
        ("CREATE VIRTUAL TABLE v USING entrocol('other.ecol', n INTEGER)", "DROP TABLE v", ""),
        ("", "", "CREATE TABLE v(n)"),
    ] {
        for opening in ["BEGIN", "SAVEPOINT outermost", ""] {
            assert_script(&format!(
                "{before}
                 {opening}
                 SAVEPOINT a
                 {inside}
                 {create}
                 INSERT INTO v VALUES (1)
                 SELECT changes(), last_insert_rowid() => 1,0
                 ROLLBACK TO a
                 {after}
                 COMMIT
                 CREATE VIRTUAL TABLE again USING entrocol('v.ecol')
                 SELECT count(*) FROM again => 0"
            ));
        }
    }
}
