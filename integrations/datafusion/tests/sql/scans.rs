//! Pushdown, partitions, snapshots, statistics and shards.

use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::UInt64Type;
use datafusion::catalog::TableProvider;
use datafusion::datasource::source::DataSourceExec;
use datafusion::physical_plan::collect;
use datafusion::prelude::{col, lit};
use entrocol::Store;
use entrocol_datafusion::{EntrocolSource, EntrocolTable, ScanPartition};

use crate::{assert_fails, context, empty_context, numbered, plan, run, show, shown};

#[tokio::test]
async fn projection_filter_and_limit_reach_the_scan() {
    let folder = tempfile::tempdir().unwrap();
    let context = context(EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..100_000)));
    let explained = shown(&context, "EXPLAIN SELECT tag FROM t WHERE id BETWEEN 5 AND 70000 LIMIT 3").await;
    let scan = "entrocol, partitions=3, columns=[tag], predicate=Int(5) <= id <= Int(70000), limit=3";
    assert!(explained.contains(scan) && !explained.contains("FilterExec"), "{explained}");
    assert_eq!(shown(&context, "SELECT count(*) FROM (SELECT * FROM t LIMIT 40000)").await, "40000");
    assert_eq!(shown(&context, "SELECT id FROM t WHERE id > 5 LIMIT 3").await.split(';').count(), 3);
}

#[tokio::test]
async fn dense_and_sparse_matches_are_found_in_every_partition() {
    let folder = tempfile::tempdir().unwrap();
    let context = context(EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..100_000)));
    assert_eq!(shown(&context, "DELETE FROM t WHERE id % 1000 = 1").await, "100");
    let ids = (0..100_000i64).filter(|id| id % 1000 != 1 && id % 3 == 1);
    let expected = format!("{}|{}", ids.clone().count(), ids.sum::<i64>());
    assert_eq!(shown(&context, "SELECT count(tag), sum(id) FROM t WHERE tag = 't1'").await, expected);
    assert_eq!(
        shown(&context, "SELECT * FROM t WHERE id IN (0, 1, 33332, 33333, 99999) ORDER BY id").await,
        "0|t0;33332|t2;33333|t0;99999|t0"
    );
}

#[tokio::test]
async fn a_count_comes_from_the_statistics_and_leaves_deleted_rows_out() {
    let folder = tempfile::tempdir().unwrap();
    let context = context(EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..100_000)));
    shown(&context, "DELETE FROM t WHERE id < 10").await;
    assert_eq!(shown(&context, "SELECT count(*), count(tag) FROM t").await, "99990|99990");
    assert!(!shown(&context, "EXPLAIN SELECT count(*) FROM t").await.contains("entrocol"));
}

#[tokio::test]
async fn a_plan_reads_the_commit_that_it_was_made_on() {
    let folder = tempfile::tempdir().unwrap();
    let context = context(EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..4)));
    let planned = plan(&context, "SELECT sum(id) FROM t").await;
    shown(&context, "UPDATE t SET id = id * 10").await;
    assert_eq!(show(&collect(planned, context.task_ctx()).await.unwrap()), "6");
    assert_eq!(shown(&context, "SELECT sum(id) FROM t").await, "60");
}

#[tokio::test]
async fn a_folder_is_one_read_only_table() {
    let folder = tempfile::tempdir().unwrap();
    assert_fails(EntrocolTable::open_folder(&folder), "holds no *.ecol store");
    drop([("a.ecol", 0..10), ("b.ecol", 10..10)].map(|(name, ids)| numbered(&folder.path().join(name), ids)));
    std::fs::write(folder.path().join("notes.txt"), "no store").unwrap();
    // The same columns in another order, one of them with a null.
    let store = Store::create(folder.path().join("c.ecol")).unwrap();
    let mut tx = store.begin().unwrap();
    let (tag, id) = (tx.create_column::<Option<String>>("tag").unwrap(), tx.create_column::<i64>("id").unwrap());
    tx.push(&tag, None)
        .and_then(|()| tx.push(&id, 100i64))
        .and_then(|()| tx.commit())
        .and_then(|()| store.close())
        .unwrap();

    let context = context(EntrocolTable::open_folder(&folder));
    assert_eq!(shown(&context, "SELECT * FROM t WHERE id > 8 ORDER BY id").await, "9|t0;100|NULL");
    assert_eq!(shown(&context, "SELECT count(*), count(tag) FROM t").await, "11|10");
    assert_fails(run(&context, "DELETE FROM t").await, "read-only");
}

#[tokio::test]
async fn a_folder_follows_the_commits_of_a_writer_beside_it() {
    if !entrocol::Options::CAN_READ_BESIDE_WRITER {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let writer = numbered(&folder.path().join("a.ecol"), 0..10);
    let context = context(EntrocolTable::open_folder(&folder));
    assert_eq!(shown(&context, "SELECT sum(id) FROM t").await, "45");
    writer.column::<i64>("id").unwrap().update(0, 100i64).unwrap();
    assert_eq!(shown(&context, "SELECT sum(id) FROM t").await, "145");
    // It fails while any reader holds an older commit.
    writer.purge().unwrap();
}

#[test]
fn a_shard_with_other_columns_is_named() {
    let folder = tempfile::tempdir().unwrap();
    drop(numbered(&folder.path().join("a.ecol"), 0..1));
    let other = numbered(&folder.path().join("b.ecol"), 0..0);
    let mut tx = other.begin().unwrap();
    tx.drop_column("id").and_then(|()| tx.create_column::<u8>("id")).and_then(|_| tx.commit()).unwrap();
    drop(other);
    assert_fails(EntrocolTable::open_folder(&folder), "b.ecol is u8, and the table's is Int64");
}

#[tokio::test]
async fn partitions_travel_as_json_and_read_the_same_rows() {
    let folder = tempfile::tempdir().unwrap();
    drop(
        [("a.ecol", 0..70_000), ("b.ecol", 70_000..80_000)].map(|(name, ids)| numbered(&folder.path().join(name), ids)),
    );
    let (schema, json) = {
        let context = context(EntrocolTable::open_folder(&folder));
        let scan = plan(&context, "SELECT id FROM t WHERE tag <> 't0' AND (id < 3 OR id > 79997)").await;
        let source = scan.downcast_ref::<DataSourceExec>().unwrap().data_source();
        let partitions = source.downcast_ref::<EntrocolSource>().unwrap().partitions();
        (
            scan.schema(),
            partitions.iter().map(|partition| serde_json::to_string(partition).unwrap()).collect::<Vec<_>>(),
        )
    };
    assert_eq!(json.len(), 4);

    let mut batches = Vec::new();
    for json in &json {
        let source = EntrocolSource::open(schema.clone(), vec![serde_json::from_str(json).unwrap()]).unwrap();
        batches.extend(collect(DataSourceExec::from_data_source(source), Arc::default()).await.unwrap());
    }
    assert_eq!(show(&batches), "1;2;79999");

    let mut stale: ScanPartition = serde_json::from_str(&json[0]).unwrap();
    stale.rows.end = u64::MAX;
    assert_fails(EntrocolSource::open(schema, vec![stale]), "has 70000 rows");
}

#[tokio::test]
async fn a_limit_holds_for_the_scan_as_a_whole() {
    let folder = tempfile::tempdir().unwrap();
    let table = EntrocolTable::new(numbered(&folder.path().join("t.ecol"), 0..100_000)).unwrap();
    let context = empty_context();
    let every_third = [col("tag").eq(lit("t1"))];
    for (filters, matches) in [(&[][..], 100_000), (&every_third, 33_333)] {
        for limit in [0, 5, 20_000, 50_000, 200_000] {
            let scan = table.scan(&context.state(), Some(&[0]), filters, Some(limit)).await.unwrap();
            let batches = collect(scan, context.task_ctx()).await.unwrap();
            assert_eq!(batches.iter().map(RecordBatch::num_rows).sum::<usize>(), limit.min(matches), "{filters:?}");
        }
    }
}

#[tokio::test]
async fn long_strings_after_many_nulls_come_in_small_batches() {
    const NULLS: u64 = 80_000;
    const LONG_BYTES: usize = 100_000;
    let folder = tempfile::tempdir().unwrap();
    // All the rows, which are scanned, and one in a hundred, which are fetched one by one.
    for (filter, step) in [("id >= 0", 1), ("tag = 'rare'", 100)] {
        let rows = NULLS + 400 * step;
        let store = Arc::new(Store::create(folder.path().join(format!("{step}.ecol"))).unwrap());
        let mut tx = store.begin().unwrap();
        let id = tx.create_column::<u64>("id").unwrap();
        let tag = tx.create_column::<String>("tag").unwrap();
        let note = tx.create_column::<Option<String>>("note").unwrap();
        tx.extend(&id, 0..rows).unwrap();
        tx.extend(&tag, (0..rows).map(|row| if row % 100 == 0 { "rare" } else { "usual" })).unwrap();
        tx.resize(&note, NULLS, None).unwrap();
        tx.resize(&note, rows, "x".repeat(LONG_BYTES)).unwrap();
        tx.commit().unwrap();

        let context = context(EntrocolTable::new(store));
        let scan = plan(&context, &format!("SELECT id, note FROM t WHERE {filter}")).await;
        let mut ids = Vec::new();
        for batch in collect(scan, context.task_ctx()).await.unwrap() {
            let notes = batch["note"].as_string::<i32>();
            assert!(notes.value_data().len() < 12 << 20, "{filter}: {} bytes", notes.value_data().len());
            for (&id, note) in batch["id"].as_primitive::<UInt64Type>().values().iter().zip(notes) {
                assert_eq!(note.map(str::len), (id >= NULLS).then_some(LONG_BYTES));
                ids.push(id);
            }
        }
        ids.sort_unstable();
        assert!(ids.into_iter().eq((0..rows).step_by(step as usize)), "{filter}");
    }
}

#[tokio::test]
async fn text_outside_the_dictionary_is_filtered_read_and_updated() {
    let folder = tempfile::tempdir().unwrap();
    let note = |id: u64| format!("{:x} заметка", id.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (id % 20));
    let store = Store::create(folder.path().join("t.ecol")).unwrap();
    let mut tx = store.begin().unwrap();
    let column = tx.create_column::<String>("note").unwrap();
    tx.extend(&column, (0..20_000).map(note)).unwrap();
    tx.commit().unwrap();
    assert!(store.snapshot().stats().unwrap().features.contains(&"text"));
    let context = context(EntrocolTable::new(Arc::new(store)));
    assert_eq!(shown(&context, &format!("UPDATE t SET note = 'ab' WHERE note = '{}'", note(77))).await, "1");
    let notes = (0..20_000).map(|id| if id == 77 { "ab".to_owned() } else { note(id) });
    let mut expected: Vec<String> = notes.filter(|note| note.starts_with("ab")).collect();
    expected.sort();
    assert_eq!(
        shown(&context, "SELECT note FROM t WHERE note >= 'ab' AND note < 'ac' ORDER BY note").await,
        expected.join(";")
    );
}
