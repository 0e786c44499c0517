//! Creating, attaching and dropping, and what a database file may make the module do.

use entrocol::Store;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::{Folder, assert_fails, shown};

#[test]
fn dropping_the_table_leaves_the_store_closed_and_whole() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch("DROP TABLE t").unwrap();
    assert!(!folder.path("t.ecol-wal").exists());
    assert_eq!(Store::open(folder.path("t.ecol")).unwrap().column::<i64>("n").unwrap().query(2).unwrap(), 3);

    let again = "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', n INTEGER NOT NULL, s TEXT)";
    assert_fails(&db, again, ErrorCode::Unknown, "already exists");
    db.execute_batch("CREATE VIRTUAL TABLE t USING entrocol(t.ecol); ALTER TABLE t RENAME TO u").unwrap();
    assert_eq!(shown(&db, "SELECT * FROM u"), "1|a;2|b;3|c");
}

#[test]
fn any_name_is_quoted() {
    let folder = Folder::new();
    let db = folder.connect(
        "main.db",
        r#"CREATE VIRTUAL TABLE "it's" USING entrocol('it''s, here.ecol',
               "a"" INT); --" decimal(9, 2) not null, [select] timestamp(s, UTC), `x hidden` u8, rowid TEXT);
           INSERT INTO "it's" VALUES (1.5, NULL, 7, 'mine');"#,
    );
    assert!(folder.path("it's, here.ecol").exists());
    drop(db);
    let db = folder.connect("main.db", "");
    assert_eq!(
        shown(&db, r#"SELECT name, type, "notnull" FROM pragma_table_info('it''s')"#),
        r#"a" INT); --|NUMERIC|1;select|TEXT|0;x hidden|INTEGER|0;rowid|TEXT|0"#
    );
    assert_eq!(shown(&db, r#"SELECT _rowid_, * FROM "it's""#), "0|1.5|NULL|7|mine");
}

#[test]
fn a_bad_definition_is_explained_and_makes_no_file() {
    let folder = Folder::new();
    let db = folder.connect("main.db", "");
    let long_name = format!("('t.ecol', {} INT)", "n".repeat(2000));
    for (arguments, code, words) in [
        ("", ErrorCode::Unknown, "path of a store must come first"),
        ("(a INTEGER)", ErrorCode::Unknown, "path of a store must come first"),
        ("('t.ecol')", ErrorCode::CannotOpen, "t.ecol"),
        ("('t.ecol', a)", ErrorCode::Unknown, "no column with a type"),
        ("('t.ecol', a INTEGER UNIQUE)", ErrorCode::Unknown, "only NOT NULL and PRIMARY KEY may follow"),
        ("('t.ecol', a INT PRIMARY KEY, b INT PRIMARY KEY)", ErrorCode::Unknown, "more than one primary key"),
        ("('t.ecol', a INT, b INT, PRIMARY KEY (a, b))", ErrorCode::Unknown, "one column"),
        ("('t.ecol', a REAL PRIMARY KEY)", ErrorCode::Unknown, "cannot be the key"),
        ("('t.ecol', a INT, A INT)", ErrorCode::Unknown, "duplicate column name"),
        ("('t.ecol', mode=ro, a INT)", ErrorCode::Unknown, "cannot create"),
        (&long_name, ErrorCode::TooBig, "over the limit"),
    ] {
        assert_fails(&db, &format!("CREATE VIRTUAL TABLE t USING entrocol{arguments}"), code, words);
        assert!(!folder.path("t.ecol").exists(), "{arguments}");
    }
}

#[test]
fn a_file_that_is_no_store_stays_as_it_is() {
    let folder = Folder::new();
    std::fs::write(folder.path("notes.txt"), "keep me").unwrap();
    let db = folder.connect("main.db", "");
    let create = "CREATE VIRTUAL TABLE t USING entrocol('notes.txt', a INT)";
    assert_fails(&db, create, ErrorCode::CannotOpen, "not an entrocol store");
    assert_eq!(std::fs::read(folder.path("notes.txt")).unwrap(), b"keep me");
}

#[test]
fn views_and_triggers_in_a_database_cannot_reach_a_store() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch(
        "CREATE TABLE plain(x);
         CREATE VIEW peek AS SELECT * FROM t;
         CREATE TRIGGER a AFTER INSERT ON plain BEGIN INSERT INTO t VALUES (4, 'd'); END;
         CREATE TRIGGER b AFTER UPDATE ON plain BEGIN UPDATE t SET n = 0; END;
         CREATE TRIGGER c AFTER DELETE ON plain BEGIN DELETE FROM t; END;",
    )
    .unwrap();
    drop(db);
    let before = std::fs::read(folder.path("t.ecol")).unwrap();

    let db = folder.connect("main.db", "PRAGMA trusted_schema = ON");
    for sql in ["SELECT * FROM peek", "INSERT INTO plain VALUES (1)", "UPDATE plain SET x = 2", "DELETE FROM plain"] {
        assert_fails(&db, sql, ErrorCode::Unknown, "unsafe use of virtual table");
    }
    // The program's own temporary views are trusted.
    db.execute_batch("CREATE TEMP VIEW own AS SELECT sum(n) FROM t").unwrap();
    assert_eq!(shown(&db, "SELECT * FROM own"), "6");
    drop(db);
    assert!(std::fs::read(folder.path("t.ecol")).unwrap() == before);
}

#[test]
fn a_stored_definition_never_makes_a_file() {
    let folder = Folder::new();
    drop(folder.with_three_rows());
    std::fs::remove_file(folder.path("t.ecol")).unwrap();
    let db = folder.connect("main.db", "");
    assert_fails(&db, "SELECT * FROM t", ErrorCode::CannotOpen, "t.ecol");
    assert!(!folder.path("t.ecol").exists());

    // SQLite connects to a table in order to drop it, so any store has to stand in.
    let stand_in = format!("CREATE VIRTUAL TABLE temp.x USING entrocol('{}', a INT)", folder.path("t.ecol").display());
    db.execute_batch(&format!("{stand_in}; DROP TABLE t")).unwrap();
}

#[test]
fn read_only_tables_share_the_store_with_other_readers() {
    let folder = Folder::new();
    drop(folder.with_three_rows());
    let _other_reader = Store::open_read_only(folder.path("t.ecol")).unwrap();
    let attach = "CREATE VIRTUAL TABLE t USING entrocol('t.ecol')";
    assert_fails(&folder.connect("writer.db", ""), attach, ErrorCode::DatabaseBusy, "open elsewhere");

    let by_argument = folder.connect("reader.db", "CREATE VIRTUAL TABLE t USING entrocol('t.ecol', mode=ro)");
    let by_flag = Connection::open_with_flags(folder.path("main.db"), OpenFlags::SQLITE_OPEN_READ_ONLY).unwrap();
    entrocol_sqlite::register(&by_flag).unwrap();
    for db in [by_argument, by_flag] {
        assert_fails(&db, "DELETE FROM t", ErrorCode::ReadOnly, "");
        assert_eq!(shown(&db, "SELECT sum(n) FROM t"), "6");
    }
}

#[test]
fn damage_is_an_error_and_never_a_wrong_answer() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch(&"INSERT INTO t SELECT (n * 7919 + rowid) % 1000003, s FROM t;".repeat(13)).unwrap();
    let sum = shown(&db, "SELECT sum(n) FROM t");
    drop(db);
    let (whole, mut reports) = (std::fs::read(folder.path("t.ecol")).unwrap(), 0);
    for at in (0..whole.len()).step_by(whole.len() / 16) {
        let mut bytes = whole.clone();
        bytes[at] ^= 1;
        std::fs::write(folder.path("t.ecol"), bytes).unwrap();
        match folder.connect("main.db", "").query_row("SELECT sum(n) FROM t", [], |row| row.get::<_, i64>(0)) {
            Ok(found) => assert_eq!(found.to_string(), sum),
            Err(error) => reports += usize::from(error.sqlite_error_code() == Some(ErrorCode::DatabaseCorrupt)),
        }
    }
    assert!(reports > 0);
}

#[test]
fn rowids_are_row_numbers_and_are_not_reused_unasked() {
    let folder = Folder::new();
    let db = folder.with_three_rows();
    db.execute_batch(
        "DELETE FROM t WHERE rowid > 0; INSERT INTO t VALUES (4, 'd'); INSERT INTO t(rowid, n) VALUES (1, 5)",
    )
    .unwrap();
    assert_eq!(shown(&db, "SELECT rowid, n FROM t"), "0|1;1|5;3|4");
    for rowid in ["-1", "9223372036854775807"] {
        assert_fails(
            &db,
            &format!("INSERT INTO t(rowid, n) VALUES ({rowid}, 0)"),
            ErrorCode::TypeMismatch,
            "from 0 to",
        );
    }
}
