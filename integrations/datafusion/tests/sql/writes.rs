//! Each statement is one commit, or nothing.

use std::sync::Arc;

use datafusion::physical_plan::collect;
use entrocol::Store;
use entrocol_datafusion::EntrocolTable;

use crate::{assert_fails, context, numbered, plan, run, show, shown};

#[tokio::test]
async fn changes_are_in_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.ecol");
    let writable = context(EntrocolTable::new(numbered(&path, 0..3)));
    assert_eq!(shown(&writable, "INSERT INTO t(tag, id) SELECT tag || '!', id + 3 FROM t").await, "3");
    assert_eq!(shown(&writable, "UPDATE t SET tag = 'x' WHERE id = 4").await, "1");
    assert_eq!(shown(&writable, "DELETE FROM t WHERE id < 2").await, "2");
    drop(writable);

    let read_only = context(EntrocolTable::new(Store::open_read_only(&path).unwrap().into()));
    assert_eq!(shown(&read_only, "SELECT * FROM t ORDER BY id").await, "2|t2;3|t0!;4|x;5|t2!");
    assert_fails(run(&read_only, "DELETE FROM t").await, "not open for writing");
}

/// Each statement here would take hours if it looked at each erased row.
#[tokio::test]
async fn delete_erases_if_the_table_says_so_and_scans_pass_over_erased_rows() {
    const ERASED: u64 = 100_000_000_000;
    let folder = tempfile::tempdir().unwrap();
    let store = Arc::new(Store::create(folder.path().join("t.ecol")).unwrap());
    let mut tx = store.begin().unwrap();
    let id = tx.create_column::<i64>("id").unwrap();
    tx.resize(&id, ERASED, -1).unwrap();
    tx.extend(&id, 0..100_000).unwrap();
    tx.erase_rows(0..ERASED).unwrap();
    tx.commit().unwrap();

    let marking = context(EntrocolTable::new(store.clone()));
    let erasing = context(EntrocolTable::new(store.clone()).map(|table| table.with_erasing_deletes(true)));
    assert_eq!(shown(&marking, "DELETE FROM t WHERE id = 0").await, "1");
    assert_eq!(shown(&erasing, "DELETE FROM t WHERE id IN (1, 2, 4)").await, "3");
    assert_eq!(shown(&erasing, "SELECT min(id), count(id) FROM t").await, "3|99996");
    let table = store.snapshot().table().unwrap();
    assert_eq!([0, 1, 2, 3, 4].map(|id| table.is_erased(ERASED + id).unwrap()), [false, true, true, false, true]);
}

#[tokio::test]
async fn a_statement_that_fails_halfway_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let context = context(EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..20_000)));
    for (sql, words) in [
        ("UPDATE t SET id = 1 / (19999 - id)", "ivide by zero"),
        ("UPDATE t SET id = CASE WHEN id < 19999 THEN 0 END", "null"),
        ("DELETE FROM t WHERE 1 / (19999 - id) = 0", "ivide by zero"),
        ("INSERT INTO t SELECT 1 / (19999 - id), tag FROM t", "ivide by zero"),
        ("INSERT OVERWRITE t SELECT CASE WHEN id < 19999 THEN 0 END, tag FROM t", "null"),
    ] {
        assert_fails(run(&context, sql).await, words);
        assert_eq!(shown(&context, "SELECT count(*), sum(id) FROM t").await, "20000|199990000", "{sql}");
    }
}

#[tokio::test]
async fn what_datafusion_cannot_hand_over_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let context = context(EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..4)));
    for sql in [
        "UPDATE t SET id = 0 WHERE id IN (SELECT max(id) FROM t)",
        "UPDATE t SET id = (SELECT max(id) FROM t)",
        "DELETE FROM t WHERE id = (SELECT max(id) FROM t)",
        "DELETE FROM t LIMIT 1",
    ] {
        assert!(run(&context, sql).await.is_err(), "{sql}");
    }
    shown(&context, "EXPLAIN DELETE FROM t").await;
    assert_eq!(shown(&context, "DELETE FROM t WHERE 1 = 2").await, "0");
    assert_eq!(shown(&context, "SELECT id FROM t ORDER BY id").await, "0;1;2;3");
}

#[tokio::test]
async fn overwrite_and_truncate_replace_every_row() {
    let folder = tempfile::tempdir().unwrap();
    let context = context(EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..4)));
    shown(&context, "DELETE FROM t WHERE id = 0").await;
    assert_eq!(shown(&context, "INSERT OVERWRITE t SELECT * FROM t WHERE id < 3").await, "2");
    assert_eq!(shown(&context, "SELECT * FROM t ORDER BY id").await, "1|t1;2|t2");
    assert_eq!(shown(&context, "TRUNCATE TABLE t").await, "2");
    assert_eq!(shown(&context, "SELECT * FROM t").await, "");
}

#[tokio::test(flavor = "multi_thread")]
async fn statements_side_by_side_lose_no_update() {
    let folder = tempfile::tempdir().unwrap();
    let store = numbered(&folder.path().join("t.ecol"), 0..1);
    let contexts = [(); 2].map(|()| context(EntrocolTable::new(store.clone())));
    let mut tasks = tokio::task::JoinSet::new();
    for turn in 0..20 {
        let context = contexts[turn % 2].clone();
        tasks.spawn(async move { shown(&context, "UPDATE t SET id = id + 1").await });
    }
    assert_eq!(tasks.join_all().await, ["1"; 20]);
    assert_eq!(store.column::<i64>("id").unwrap().query(0).unwrap(), 20);
}

#[tokio::test]
async fn a_table_whose_store_lost_a_column_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let store = numbered(&folder.path().join("t.ecol"), 0..1);
    let context = context(EntrocolTable::new(store.clone()));
    let mut tx = store.begin().unwrap();
    tx.drop_column("tag").and_then(|()| tx.commit()).unwrap();
    for sql in ["SELECT * FROM t", "UPDATE t SET tag = ''", "INSERT INTO t VALUES (1, '')"] {
        assert_fails(run(&context, sql).await, "tag");
    }
}

#[tokio::test]
async fn an_overwrite_that_read_older_rows_loses_no_commit() {
    let folder = tempfile::tempdir().unwrap();
    let store = numbered(&folder.path().join("t.ecol"), 0..2);
    let context = context(EntrocolTable::new(store.clone()));
    context.register_table("same", Arc::new(EntrocolTable::new(store).unwrap())).unwrap();
    shown(&context, "CREATE VIEW v AS SELECT * FROM t").await;
    for query in [
        "SELECT * FROM t",
        "SELECT * FROM same",
        "SELECT * FROM v",
        // The optimiser answers this from the statistics, and the subquery is planned apart from the insert.
        "SELECT count(*), 'rows' FROM t",
        "SELECT (SELECT sum(id) FROM same), 'sum'",
    ] {
        let sql = format!("INSERT OVERWRITE t {query}");
        let planned = plan(&context, &sql).await;
        shown(&context, "INSERT INTO t VALUES (7, 'meanwhile')").await;
        let before = shown(&context, "SELECT * FROM t ORDER BY id").await;
        assert_fails(collect(planned, context.task_ctx()).await, "changed after");
        assert_eq!(shown(&context, "SELECT * FROM t ORDER BY id").await, before, "{sql}");
        shown(&context, &sql).await;
    }
}

#[tokio::test]
async fn an_overwrite_that_does_not_read_its_table_follows_any_commit() {
    let folder = tempfile::tempdir().unwrap();
    let context = context(EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..2)));
    let other = EntrocolTable::new(numbered(&folder.path().join("other.ecol"), 5..7)).unwrap();
    context.register_table("other", Arc::new(other)).unwrap();
    let reader = plan(&context, "SELECT sum(id) FROM t").await;
    let planned = plan(&context, "INSERT OVERWRITE t SELECT * FROM other").await;
    shown(&context, "UPDATE t SET id = 9").await;
    collect(planned, context.task_ctx()).await.unwrap();
    assert_eq!(shown(&context, "SELECT id FROM t ORDER BY id").await, "5;6");
    assert_eq!(show(&collect(reader, context.task_ctx()).await.unwrap()), "1");
}
