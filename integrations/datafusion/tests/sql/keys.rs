//! Tables with a key.

use entrocol_datafusion::EntrocolTable;

use crate::{assert_fails, context, numbered, run, shown};

#[tokio::test]
async fn the_key_finds_rows_and_refuses_a_second() {
    let folder = tempfile::tempdir().unwrap();
    let store = numbered(&folder.path().join("t.ecol"), 0..200_000);
    let mut tx = store.begin().unwrap();
    tx.set_key("id").and_then(|()| tx.commit()).unwrap();
    let context = context(EntrocolTable::new(store));
    assert_eq!(shown(&context, "SELECT tag FROM t WHERE id = 70001").await, "t2");
    let listed = "SELECT id FROM t WHERE id IN (199999, 5, 6, 7, -1, 100000) AND tag <> 't0' ORDER BY id";
    assert_eq!(shown(&context, listed).await, "5;7;100000;199999");

    assert_fails(run(&context, "INSERT INTO t VALUES (-1, 'a'), (5, 'b')").await, "the key 5");
    assert_fails(run(&context, "UPDATE t SET id = 6 WHERE id = 5").await, "the key 6");
    assert_eq!(shown(&context, "DELETE FROM t WHERE id = 5 OR id = 100000").await, "2");
    assert_eq!(shown(&context, "REPLACE INTO t VALUES (5, 'new'), (6, 'changed')").await, "2");
    assert_eq!(shown(&context, listed).await, "5;6;7;199999");
    assert_eq!(shown(&context, "SELECT count(*) FROM t").await, "199999");
}
