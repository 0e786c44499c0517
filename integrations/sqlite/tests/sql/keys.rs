//! Tables with a primary key. Random statements on them are in `agreement`.

use crate::engines::{Engine, assert_script, assert_script_on};

#[test]
fn conflicts_on_the_key_follow_their_clause() {
    assert_script(
        "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', code TEXT, n INT, PRIMARY KEY (code))
         INSERT INTO t VALUES ('a', 1), ('b', 2)
         INSERT INTO t VALUES ('c', 3), ('a', 4) => fails: UNIQUE constraint failed: t.code (rowid 0 has the text \"a\")
         INSERT INTO t VALUES (NULL, 3) => fails: NOT NULL constraint failed: t.code
         INSERT OR IGNORE INTO t VALUES ('c', 3), ('a', 4)
         INSERT OR REPLACE INTO t VALUES ('a', 5)
         SELECT rowid, * FROM t => 1,'b',2;2,'c',3;3,'a',5
         INSERT INTO t(rowid, code, n) VALUES (0, 'd', 6), (7, '', 7)
         UPDATE t SET rowid = 5 WHERE code = 'd'
         UPDATE OR REPLACE t SET code = 'b' WHERE code = 'c'
         SELECT rowid, * FROM t => 2,'b',3;3,'a',5;5,'d',6;7,'',7",
    );
}

/// A scan of the table for each of these lookups would take hours.
#[test]
fn lookups_and_joins_go_by_the_key() {
    for (data_type, key) in [("INTEGER", "x * 7919 % 100003"), ("TEXT", "'k' || (x * 7919 % 100003)"), ("u64", "x")] {
        assert_script(&format!(
            "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', id {data_type} PRIMARY KEY, n INT)
             CREATE TABLE o(id, n)
             WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c WHERE x < 30000) INSERT INTO o SELECT {key}, x FROM c
             INSERT INTO t SELECT * FROM o
             SELECT count(*) FROM o CROSS JOIN t ON t.id = o.id AND t.n = o.n => 30000
             SELECT count(*) FROM o WHERE (SELECT n FROM t WHERE t.id IN (o.id, NULL)) = o.n => 30000"
        ));
    }
}

#[test]
fn an_inner_join_looks_the_key_up() {
    for engine in crate::engines::Engine::all() {
        for data_type in ["INTEGER", "TEXT"] {
            let script = [
                &format!("CREATE VIRTUAL TABLE t USING entrocol('t.ecol', n INT, id {data_type} PRIMARY KEY)"),
                "WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c WHERE x < 5000) INSERT INTO t SELECT x, x FROM c",
                "CREATE TABLE o(id)",
                "INSERT INTO o VALUES (1), (2)",
                "ANALYZE o",
                "EXPLAIN QUERY PLAN SELECT n FROM t JOIN o ON t.id = o.id",
            ];
            let plan = engine.run(&crate::Folder::new(), "main.db", &script).pop().unwrap().unwrap();
            assert!(plan.contains("INDEX 0:1 ="), "{engine:?}: {plan}");
        }
    }
}

#[test]
fn a_hidden_collation_or_affinity_gives_the_right_rows_or_an_error() {
    let tables = "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', code TEXT PRIMARY KEY, n INT)
         INSERT INTO t VALUES ('A', 1), ('7', 1), ('b', 1)
         CREATE TABLE o(code, n)
         INSERT INTO o VALUES ('a', 1), ('b', 1)";
    assert_script(&format!(
        "{tables}
         SELECT code FROM t WHERE code IN (SELECT code COLLATE NOCASE FROM o) => 'A';'b'
         SELECT code FROM t WHERE (code, n) IN (SELECT code, n FROM o) => 'b'
         SELECT code FROM t WHERE (+code, n) IN (SELECT code COLLATE NOCASE, n FROM o) => 'A';'b'
         CREATE TEMP VIEW v AS SELECT code FROM t WHERE (code, n) IN (SELECT code COLLATE NOCASE, n FROM o)
         SELECT * FROM v => 'A';'b'"
    ));
    // On an older SQLite the table may scan for these instead.
    let refusals = format!(
        "{tables}
         SELECT code FROM t WHERE (code, n) IN (SELECT code COLLATE NOCASE, n FROM o) => fails: write +code
         INSERT INTO o VALUES (7, 1)
         DELETE FROM t WHERE (code, n) IN (SELECT code, n FROM o) => fails: write +code
         SELECT count(*) FROM t => 3"
    );
    assert_script_on([Engine::Bundled], &refusals);
}
