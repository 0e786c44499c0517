//! Constraints that SQLite offers to `xBestIndex` without telling all that they mean.

use crate::engines::{Engine, assert_script, assert_script_on};

/// For conditions whose meaning differs between builds of SQLite: `v` must keep the rows that a native copy does.
#[track_caller]
fn assert_like_native(setup: &str, conditions: &[&str]) {
    let kept = |table, condition| format!("(SELECT group_concat(id) FROM {table} WHERE {condition})");
    let checks =
        conditions.iter().map(|test| format!("SELECT {} IS {} => 1\n", kept("viewed", test), kept("copy", test)));
    assert_script(&format!(
        "{setup}
         CREATE TEMP VIEW viewed AS SELECT rowid AS id, * FROM v
         CREATE TABLE copy AS SELECT * FROM viewed
         {}",
        checks.collect::<String>()
    ));
}

#[test]
fn terms_in_on_keep_every_row_of_the_left_table() {
    assert_script(
        "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', i INTEGER, b BLOB)
         INSERT INTO v VALUES (1, x'01'), (2, x'02'), (3, NULL)
         CREATE TABLE o(x)
         INSERT INTO o VALUES (1), (2), (3)
         SELECT v.i, o.x FROM v LEFT JOIN o ON o.x = v.i AND v.i <> 1 => 1,NULL;2,2;3,3
         SELECT v.i, o.x FROM v LEFT JOIN o ON o.x = v.i AND v.b <> x'02' => 1,1;2,NULL;3,NULL
         SELECT v.i, o.x FROM v LEFT JOIN o ON o.x = v.i AND v.b IS NOT NULL => 1,1;2,2;3,NULL
         SELECT v.i, w.i FROM v LEFT JOIN v AS w ON w.rowid = v.rowid AND 1 <> v.i => 1,NULL;2,2;3,3",
    );
}

const TEXTS: &str = "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', s TEXT, k INTEGER, d date)
                     INSERT INTO v VALUES ('7', 1, '2024-01-31'), ('a', 2, NULL)
                     CREATE TABLE o(n, k)";

#[test]
fn a_row_value_in_keeps_its_affinity() {
    assert_script(&format!(
        "{TEXTS}
         INSERT INTO o VALUES (7, 1)
         DELETE FROM v WHERE (s, k) IN (SELECT n, k FROM o)
         SELECT s FROM v => '7';'a'
         INSERT INTO o VALUES ('7', 1)
         SELECT s FROM v WHERE (s, 1) IN (SELECT n, k FROM o) => '7'
         SELECT s FROM v WHERE (s, k) IN (SELECT '07' + 0, 1 UNION ALL SELECT 'a', 2) AND k IN (2, 3) => 'a'"
    ));
}

#[test]
fn a_row_value_in_keeps_its_collation() {
    assert_script(&format!(
        "{TEXTS}
         INSERT INTO o VALUES ('A', 2), ('2024-01-31 ', 1)
         SELECT s FROM v WHERE (s, k) IN (SELECT n COLLATE NOCASE, k FROM o) => 'a'
         SELECT s FROM v WHERE (k, s COLLATE NOCASE) IN (SELECT k, n FROM o) => 'a'
         SELECT s FROM v WHERE (k, d) IN (SELECT k, n COLLATE RTRIM FROM o) => '7'
         SELECT s FROM o AS p JOIN v ON v.k = p.k AND (s, 2) IN (SELECT n COLLATE NOCASE, k FROM o) => 'a'"
    ));
}

#[test]
fn a_row_value_order_keeps_its_collation() {
    assert_like_native(
        TEXTS,
        &["(s, k) < (SELECT 'B' COLLATE NOCASE, 0)", "(d, k) > (SELECT '2024-01-31 ' COLLATE RTRIM, 0)"],
    );
}

/// The shell adds `uint`, under which runs of digits compare as numbers.
#[test]
fn a_row_value_order_keeps_a_collation_that_is_not_sqlites_own() {
    let script = format!(
        "{TEXTS}
         SELECT k FROM v WHERE (d, k) > (SELECT '999' COLLATE uint, 0) => 1
         SELECT k FROM v WHERE (d, k) < (SELECT '10000' COLLATE uint, 0) => 1"
    );
    assert_script_on(Engine::shells(), &script);
}

#[test]
fn a_row_value_in_under_a_right_join_looks_at_the_right_column() {
    let script = "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', k INTEGER, b BLOB)
                  INSERT INTO v VALUES (1, x'01'), (2, x'02'), (3, x'03')
                  CREATE TABLE o(k INTEGER, b BLOB)
                  INSERT INTO o VALUES (2, x'02'), (3, x'03')
                  SELECT v.k FROM o RIGHT JOIN v ON 0 WHERE (1, v.k) IN (SELECT 1, k FROM o) => 2;3
                  SELECT v.k FROM o RIGHT JOIN v ON 0 WHERE (1, v.b) IN (SELECT 1, b FROM o) => 2;3";
    assert_script_on(Engine::all().into_iter().filter(Engine::has_right_join), script);
}

#[test]
fn an_in_after_very_many_constraints_keeps_its_collation() {
    // SQLite says of the first 32 constraints only whether they are an IN.
    let many: String = (3..43).map(|bound| format!("k < {bound} AND ")).collect();
    assert_script(&format!(
        "{TEXTS}
         SELECT s FROM v WHERE {many} s IN (SELECT 'A' COLLATE NOCASE) => 'a'"
    ));
}

#[test]
fn text_that_spells_a_number_is_one_only_for_a_column_of_numbers() {
    assert_script(
        "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', i INTEGER, s TEXT)
         INSERT INTO v SELECT x, x FROM (SELECT '07' AS x UNION ALL SELECT '08')
         UPDATE v SET (i, s) = (SELECT x, x FROM (SELECT '09' AS x)) WHERE rowid = '1'
         SELECT i, s, x FROM (SELECT '07' AS x UNION ALL SELECT '09') CROSS JOIN v ON i = x => 7,'07','07';9,'09','09'",
    );
}

#[test]
fn a_pattern_matches_values_that_are_not_text() {
    assert_like_native(
        "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', b BLOB, r REAL)
         INSERT INTO v VALUES (x'6162', 1e999), (x'62', -1e999), (x'41', 1e30)",
        &["b LIKE 'a%'", "b GLOB 'a*'", "r LIKE 'in%'", "r GLOB 'I*'", "r LIKE '-I%'", "r LIKE '1.0e+%'"],
    );
}
