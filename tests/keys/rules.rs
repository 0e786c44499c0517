//! What is refused, in which words, and what a change of the schema does to the key.

use entrocol::testing::{PAGE_FILE, SimulatedDisk, salvage_with, simulated};
use entrocol::{Column, ColumnType, DataType, Error, Store, Value};

use crate::{message, scattered, tiny_store};

/// The rows (10, "a"), (30, "b") and (20, "c").
fn orders() -> (SimulatedDisk, Store, Column<Option<i64>>, Column<String>) {
    let (disk, store) = tiny_store(1);
    let mut tx = store.begin().unwrap();
    let note = tx.create_column::<String>("note").unwrap();
    let id = tx.create_column::<Option<i64>>("id").unwrap();
    tx.extend(&note, ["a", "b", "c"]).unwrap();
    tx.extend(&id, [10, 30, 20]).unwrap();
    tx.set_key("id").unwrap();
    tx.commit().unwrap();
    (disk, store, id, note)
}

fn row(note: &str, id: Option<i64>) -> [Value; 2] {
    [Value::String(note.into()), id.map_or(Value::Null, Value::Int)]
}

#[test]
fn each_way_of_writing_names_the_key_and_the_rows_and_changes_nothing() {
    let (_, store, id, note) = orders();
    assert_eq!(message(id.update(0, 20)), "the key 20 would be in both row 0 and row 2");
    let mut tx = store.begin().unwrap();
    assert_eq!(message(tx.update(&id, 1, None)), "the key would be null in row 1");
    assert_eq!(message(tx.push(&id, 30)), "the key 30 would be in both row 1 and row 3");
    assert_eq!(message(tx.insert_row(&row("d", Some(10)))), "the key 10 would be in both row 0 and row 3");
    assert_eq!(message(tx.extend(&id, (100..900).chain([450]))), "the key 450 would be in both row 353 and row 803");
    assert_eq!(message(tx.extend_from_slice(&id, &[Some(1), None])), "the key would be null in row 4");
    assert_eq!(message(tx.resize(&id, 1 << 39, 7)), "the key 7 would be in both row 3 and row 4");
    assert_eq!(
        message(tx.append_with(|tx| tx.push(&id, 5).and_then(|()| tx.push(&id, 20)))),
        "the key 20 would be in both row 2 and row 1 of the input"
    );
    for twice in [10, 11] {
        let rows = [row("x", Some(30)), row("x", Some(twice)), row("x", Some(5)), row("y", Some(twice))];
        let expected = format!("the key {twice} would be in both row 1 of the input and row 3 of the input");
        assert_eq!(message(tx.upsert_rows(rows)), expected);
    }
    assert_eq!(message(tx.upsert_rows([row("x", None)])), "the key would be null in row 0 of the input");
    assert_eq!(message(tx.upsert_with(|tx| tx.drop_column("note"))), "an upsert must only append rows");
    tx.commit().unwrap();

    let snapshot = store.snapshot();
    assert_eq!(snapshot.table().unwrap().len(), 3);
    assert_eq!(snapshot.take(&note, &snapshot.rows_of(&id, [10, 20, 30]).unwrap()).unwrap(), ["a", "c", "b"]);
    assert_eq!(store.verify().unwrap().problems, []);
}

#[test]
fn a_deleted_row_gives_up_its_key_and_comes_back_only_if_that_is_free() {
    let (_, store, id, _) = orders();
    let mut tx = store.begin().unwrap();
    tx.delete_row(1).unwrap();
    assert_eq!(message(tx.row_of(&id, 30)), "no row has the key 30");
    tx.insert_row(&row("d", Some(30))).unwrap();
    assert_eq!(message(tx.restore_row(1)), "the key 30 would be in both row 1 and row 3");
    tx.update(&id, 3, 40).unwrap();
    tx.restore_row(1).unwrap();
    assert_eq!(tx.find_many(&id, [Some(30), Some(40), None]).unwrap(), [Some(1), Some(3), None]);
}

#[test]
fn only_a_column_of_distinct_exact_values_becomes_the_key() {
    let (_, store, id, note) = orders();
    let mut tx = store.begin().unwrap();
    let day = tx.add_column("day", ColumnType::new(DataType::Date, true)).unwrap();
    tx.add_column("price", ColumnType::new(DataType::F64, true)).unwrap();
    assert_eq!(message(tx.set_key("price")), "column \"price\" cannot be the key, since it is f64");
    assert_eq!(message(tx.set_key("day")), "the key would be null in row 0");
    [1, 2, 1].into_iter().zip(0..).for_each(|(days, row)| tx.update(&day, row, Value::Date(days)).unwrap());
    #[cfg(feature = "text")]
    assert_eq!(message(tx.set_key("day")), "the key 1970-01-02 would be in both row 0 and row 2");
    assert_eq!(tx.find(&id, 20).unwrap(), Some(2));
    assert_eq!(message(tx.find(&note, "a")), "column \"note\" is not the table's key");

    tx.set_key("note").unwrap();
    tx.update(&id, 0, 20).unwrap();
    assert_eq!(message(tx.update(&note, 0, "c")), "the key \"c\" would be in both row 0 and row 2");
    tx.drop_key().unwrap();
    assert_eq!(message(tx.upsert_rows([row("x", Some(1))])), "an upsert needs a key, and the table has none");
    tx.commit().unwrap();
    store.checkpoint().unwrap();
    assert!(!store.snapshot().stats().unwrap().features.contains(&"key"));
}

#[test]
fn the_key_follows_its_column_through_changes_of_the_schema() {
    let (disk, store, _, _) = orders();
    let mut tx = store.begin().unwrap();
    tx.drop_column("note").unwrap();
    tx.rename_column("id", "number").unwrap();
    tx.change_column_type("number", ColumnType::new(DataType::U8, false)).unwrap();
    let merged = tx.convert_column("number", ColumnType::new(DataType::U8, false), |_| Some(Value::UInt(1)));
    assert!(matches!(merged, Err(Error::DuplicateKey { .. })));
    tx.commit().unwrap();

    let store = simulated(&disk.after_power_loss(1)).open(PAGE_FILE).unwrap();
    let mut tx = store.begin().unwrap();
    let key = tx.key().unwrap();
    assert_eq!((key.name(), tx.find(&key, Value::UInt(20)).unwrap()), ("number", Some(2)));
    assert!(tx.stats().unwrap().features.contains(&"key"));
    tx.drop_column("number").unwrap();
    assert!(tx.key().is_none());
}

#[test]
fn salvage_builds_a_damaged_index_anew_and_says_when_the_column_allows_none() {
    let (disk, store) = tiny_store(1);
    let mut tx = store.begin().unwrap();
    let id = tx.create_column::<u64>("id").unwrap();
    tx.extend(&id, (0..3000).map(scattered)).unwrap();
    tx.set_key("id").unwrap();
    tx.commit().unwrap();
    store.compact().unwrap();
    store.close().unwrap();

    let intact = disk.files().into_values().next().unwrap();
    let [mut rebuilt, mut dropped] = [0; 2];
    for offset in (9000..intact.len() - 500).step_by(1500) {
        let mut bytes = intact.clone();
        bytes[offset] ^= 1;
        let disk = SimulatedDisk::new(1);
        disk.set_file(PAGE_FILE, Some(bytes));
        let options = simulated(&disk);
        let Ok(damaged) = options.clone().read_only(true).open(PAGE_FILE) else { continue };
        let problems = damaged.verify().unwrap().problems;
        let lost = salvage_with(&options, PAGE_FILE, "saved").unwrap().problems;
        let saved = options.open("saved").unwrap();
        assert_eq!(saved.verify().unwrap().problems, []);
        let saved = saved.snapshot();
        match problems.first().and_then(|problem| problem.name.as_deref()) {
            Some("(key's index)") => {
                assert_eq!(lost, []);
                let keys = (0..3000).map(|number| Value::UInt(scattered(number)));
                assert!(saved.rows_of(&saved.key().unwrap(), keys).unwrap().into_iter().eq(0..3000));
                rebuilt += 1;
            }
            Some("id") => {
                assert!(saved.key().is_none());
                assert!(lost.last().unwrap().reason.starts_with("the copy has no key, since the key would be null"));
                dropped += 1;
            }
            _ => {}
        }
    }
    assert!(rebuilt > 0 && dropped > 0, "{rebuilt} and {dropped}");
}
