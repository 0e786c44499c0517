//! The column types that SQLite lacks, and what is pushed down.

use entrocol::{ColumnType, DataType, Store, Value};
use rusqlite::{Connection, ErrorCode};

use crate::{Folder, assert_fails, shown};

/// For each type: values that are ordinary, and at the edges of what SQLite can hold or sort.
fn samples() -> Vec<(&'static str, Vec<Value>)> {
    let day = 86_400_000;
    vec![
        ("bool", [false, true].map(Value::Bool).into()),
        ("i8", [-128, -1, 0, 2, 127].map(Value::Int).into()),
        ("u64", [0, 2, i64::MAX as u64, 1 << 63, u64::MAX].map(Value::UInt).into()),
        ("f32", [0.1, -0.0, 0.0, 2.0, f32::NAN, -f32::NAN, f32::NEG_INFINITY].map(Value::F32).into()),
        ("f64", [0.1, -0.0, 0.0, 2.0, f64::NAN, -f64::NAN, f64::INFINITY].map(Value::F64).into()),
        (
            "decimal(30,2)",
            [10, -250, 200, 999_999_999_999_999, 10i128.pow(15), -10i128.pow(29)].map(Value::Decimal).into(),
        ),
        ("decimal(20,0)", [0, 2, i64::MIN.into(), 10i128.pow(19)].map(Value::Decimal).into()),
        ("date", [0, 19_753, -719_528, -719_529, 2_932_896, 2_932_897, i32::MAX].map(Value::Date).into()),
        ("time(ms)", [0, 1, 1000, day - 1, 100 * day, -1].map(Value::Time).into()),
        ("timestamp(ms,UTC)", [0, 1, 500, 19_753 * day, i64::MIN, i64::MAX].map(Value::Timestamp).into()),
        ("uuid", [[0; 16], [0xab; 16], [0x19; 16], [0xff; 16]].map(Value::Uuid).into()),
        ("duration(ms)", [0, -1500, 2, i64::MIN, i64::MAX].map(Value::Duration).into()),
        ("json", ["2", "{}", "null", "0.1", r#""a""#].map(|text| Value::String(text.into())).into()),
    ]
}

/// A store of one column for each sample, named `c0` and so on, and filled up with nulls. It is attached as `t`.
fn attach_samples(folder: &Folder) -> Connection {
    let store = Store::create(folder.path("t.ecol")).unwrap();
    let mut tx = store.begin().unwrap();
    for (index, (data_type, mut values)) in samples().into_iter().enumerate() {
        let column_type = ColumnType::new(data_type.parse::<DataType>().unwrap(), true);
        let column = tx.create_column_with_type(&format!("c{index}"), column_type).unwrap();
        values.resize(8, Value::Null);
        tx.extend(&column, values).unwrap();
    }
    tx.commit().unwrap();
    store.close().unwrap();
    folder.connect("main.db", "CREATE VIRTUAL TABLE t USING entrocol('t.ecol')")
}

#[test]
fn pushdown_keeps_the_rows_that_sqlite_would() {
    let folder = Folder::new();
    let db = attach_samples(&folder);
    let operands = "NULL;0;2;-2.5;0.1;'0.1';128;-129;1e19;-1e999;9223372036854775807;9999999999999.99;1e13;x'00';'';'a';\
                    '1970';'1970-01-01';'1970-01-01 00:00:00';'1970-01-01 00:00:00.5';'2024-01-31';'00:00:01';'24';'+';\
                    CAST(1970 AS INTEGER)";
    for column in (0..samples().len()).map(|index| format!("c{index}")) {
        let mut conditions = vec![format!("{column} IS NULL"), format!("{column} IS NOT NULL")];
        let own = (0..8).map(|row| format!("(SELECT {column} FROM t WHERE rowid = {row})"));
        for operand in operands.split(';').map(str::to_owned).chain(own) {
            conditions.extend(["=", "<", "<=", ">", ">=", "<>", "IS"].map(|test| format!("{column} {test} {operand}")));
            conditions.push(format!("{column} IN (2, {operand}, '1970-01-01')"));
            conditions.push(format!("{column} >= {operand} AND {column} <> 2"));
        }
        for condition in conditions {
            let kept = |condition: &str| shown(&db, &format!("SELECT rowid FROM t WHERE {condition} ORDER BY rowid"));
            assert_eq!(kept(&condition), kept(&format!("CASE WHEN {condition} THEN 1 END")), "{condition}");
        }
    }
}

#[test]
fn values_read_as_sqlite_spells_them_and_lose_no_digit() {
    let folder = Folder::new();
    let db = attach_samples(&folder);
    assert_eq!(
        shown(&db, "SELECT * FROM t WHERE rowid = 1"),
        "1|-1|2|-0.0|-0.0|-2.5|2|2024-01-31|00:00:00.001|1970-01-01 00:00:00.001|\
         abababab-abab-abab-abab-abababababab|-1500|{}"
    );
    assert_eq!(shown(&db, "SELECT c2, c4, c5 FROM t WHERE rowid = 4"), "18446744073709551615|NULL|10000000000000.00");
    assert_eq!(shown(&db, "SELECT rowid FROM t WHERE c9 = datetime('2024-01-31')"), "3");
}

#[test]
fn an_update_leaves_the_other_columns_bit_for_bit() {
    let folder = Folder::new();
    let db = attach_samples(&folder);
    db.execute_batch("UPDATE t SET c0 = 0; UPDATE t SET c0 = x FROM (SELECT 1 AS x); UPDATE t SET rowid = rowid + 8")
        .unwrap();
    drop(db);
    let table = Store::open(folder.path("t.ecol")).unwrap().snapshot().table().unwrap();
    assert_eq!(table.row(8).unwrap()[0], Value::Bool(true));
    for (index, (_, values)) in samples().into_iter().enumerate().skip(1) {
        let stored: Vec<_> = (8..8 + values.len() as u64).map(|row| table.row(row).unwrap().remove(index)).collect();
        assert_eq!(stored, values);
    }
}

#[test]
fn a_value_is_stored_exactly_or_refused() {
    let folder = Folder::new();
    let db = attach_samples(&folder);
    for (column, given, stored) in [
        ("c0", "'true'", "1"),
        ("c2", "'18446744073709551614'", "18446744073709551614"),
        ("c5", "19.9", "19.9"),
        ("c5", "'123456789012345678901.25'", "123456789012345678901.25"),
        ("c7", "date('2024-02-28', '+1 day')", "2024-02-29"),
        ("c9", "'2024-01-31T12:00:00+02:00'", "2024-01-31 10:00:00"),
    ] {
        db.execute_batch(&format!("UPDATE t SET {column} = {given} WHERE rowid = 0")).unwrap();
        assert_eq!(shown(&db, &format!("SELECT {column} FROM t WHERE rowid = 0")), stored);
    }
    for change in
        ["c0 = 2", "c1 = 128", "c1 = 1.5", "c2 = -1", "c3 = 1e39", "c5 = 0.001", "c7 = '2023-02-29'", "c9 = 5"]
    {
        let column = format!("column t.{}", &change[..2]);
        assert_fails(&db, &format!("UPDATE t SET {change}"), ErrorCode::ConstraintViolation, &column);
    }
}

#[test]
fn text_that_a_store_cannot_hold_is_refused_and_can_still_be_compared() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    assert_fails(&db, "UPDATE t SET s = CAST(x'ff' AS TEXT)", ErrorCode::ConstraintViolation, "not UTF-8");
    assert_fails(&db, "UPDATE t SET n = 0, s = hex(zeroblob(9000000)) WHERE rowid = 0", ErrorCode::TooBig, "t.s");
    assert_eq!(shown(&db, "SELECT n FROM t WHERE s < CAST(x'ff' AS TEXT) AND s > hex(zeroblob(9000000))"), "1;2;3");
}

#[test]
fn a_collation_on_the_right_is_honoured() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    for condition in
        ["s IN (SELECT 'B' COLLATE NOCASE)", "s = 'x' OR s = 'B' COLLATE NOCASE", "s IS 'b ' COLLATE RTRIM"]
    {
        assert_eq!(shown(&db, &format!("SELECT n FROM t WHERE {condition}")), "2", "{condition}");
    }
}

#[test]
fn plans_show_what_is_pushed_down() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    for (rest, plan) in [
        ("WHERE rowid = 1", "INDEX 2:rowid ="),
        ("WHERE rowid > 1 AND n IN (1, 2) AND s = 'a'", "INDEX 0:rowid >,0 in,1 ="),
        ("WHERE s = 'a' COLLATE NOCASE", "INDEX 0:"),
        ("WHERE s = lower('A') AND n IN (1, 2)", "INDEX 0:1 =,0 in"),
        ("WHERE (s, n) IN (SELECT 'a', 1 FROM sqlite_schema)", "INDEX 0:"),
        ("ORDER BY rowid DESC", "INDEX -1:"),
    ] {
        let explained = shown(&db, &format!("EXPLAIN QUERY PLAN SELECT s FROM t {rest}"));
        assert!(explained.split(';').next().unwrap().ends_with(plan), "{explained}");
    }
}

#[test]
fn distinct_text_reads_and_changes_as_in_a_native_table() {
    let folder = Folder::new();
    let fill = "CREATE TABLE native(id TEXT, note TEXT, name TEXT) STRICT;
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 9000)
        INSERT INTO native SELECT printf('%08x%08x', i * 2654435761 % 4294967296, i * 40503 % 4294967296),
            nullif(printf('%.*c заметка %x', i % 9, 'é', i * i), 'é заметка 1'), printf('Clerk#%06d', i) FROM n;
        CREATE VIRTUAL TABLE t USING entrocol('t.ecol', id TEXT, note TEXT, name TEXT);
        INSERT INTO t SELECT * FROM native;";
    drop(folder.connect("main.db", fill));
    let store = entrocol::Store::open_read_only(folder.path("t.ecol")).unwrap();
    assert!(store.snapshot().stats().unwrap().features.contains(&"text"));
    drop(store);
    let db = folder.connect("main.db", "");
    for sql in [
        "UPDATE # SET note = id || note, name = 'gone' WHERE id LIKE '9e%' OR name = 'Clerk#000077'",
        "SELECT * FROM # WHERE note >= 'ééé заметка 3' AND note < 'ééé заметка 4'",
        "SELECT * FROM # WHERE id = '9e3779b100009e37' OR note IS NULL",
        "SELECT * FROM # WHERE name GLOB 'Clerk#0012*'",
        "SELECT * FROM #",
    ] {
        let [ours, native] = ["t", "native"].map(|table| shown(&db, &sql.replacen('#', table, 1)));
        assert!(ours == native && (sql.starts_with("UPDATE") || !ours.is_empty()), "{sql}");
    }
}

#[test]
fn uuids_durations_and_json_are_written_in_their_usual_forms() {
    let folder = Folder::new();
    let db = folder.connect(
        "main.db",
        "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', id uuid, took duration(s), doc json);
         INSERT INTO t VALUES ('123E4567-E89B-12D3-A456-426614174000', 'PT1M', json_object('a', 7)), (zeroblob(16), 5, 12)",
    );
    assert_eq!(
        shown(&db, "SELECT * FROM t"),
        r#"123e4567-e89b-12d3-a456-426614174000|60|{"a":7};00000000-0000-0000-0000-000000000000|5|12"#
    );
    assert_eq!(shown(&db, "SELECT doc ->> 'a' FROM t WHERE id = '123e4567-e89b-12d3-a456-426614174000'"), "7");
    assert_eq!(shown(&db, "SELECT sum(took) FROM t WHERE took > 4"), "65");
    for change in ["id = 'abc'", "id = x'00'", "took = 'PT0.5S'", "doc = '{a}'"] {
        assert_fails(&db, &format!("UPDATE t SET {change}"), ErrorCode::ConstraintViolation, "cannot store");
    }
}
