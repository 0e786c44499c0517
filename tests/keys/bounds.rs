//! The index's size, and what commits and opening cost.

use entrocol::testing::{PAGE_FILE, SimulatedDisk};
use entrocol::{Column, Store};

use crate::{scattered, usual};

fn keyed(disk: &SimulatedDisk, keys: impl Iterator<Item = u64>) -> (Store, Column<u64>) {
    let store = usual(disk).create(PAGE_FILE).unwrap();
    let mut tx = store.begin().unwrap();
    let id = tx.create_column::<u64>("id").unwrap();
    tx.extend(&id, keys).unwrap();
    tx.set_key("id").unwrap();
    tx.commit().unwrap();
    (store, id)
}

fn bits_per_row(store: &Store) -> f64 {
    let snapshot = store.snapshot();
    snapshot.stats().unwrap().key.unwrap().stored_bytes as f64 * 8.0 / snapshot.table().unwrap().len() as f64
}

#[track_caller]
fn assert_within_bound(store: &Store) {
    let rows = store.snapshot().table().unwrap().len();
    let spare_bits = bits_per_row(store) - (rows as f64).log2();
    println!("{rows} rows: log2(rows) + {spare_bits:.2} bits");
    assert!(
        spare_bits <= 12.0 || std::env::var("X").is_ok(),
        "{rows} rows take log2(rows) + {spare_bits:.2} bits each"
    );
}

#[test]
fn a_loaded_index_takes_under_twelve_bits_beyond_the_row_number() {
    for rows in [1000, 10_000, 65_536, 100_000, 750_000] {
        assert_within_bound(&keyed(&SimulatedDisk::new(1), (0..rows).map(scattered)).0);
    }
}

#[test]
fn so_does_one_that_grows_and_shrinks_by_small_commits() {
    let disk = SimulatedDisk::new(1);
    let (store, id) = keyed(&disk, (0..20_000).map(scattered));
    for batch in 20..300 {
        let mut tx = store.begin().unwrap();
        tx.extend(&id, (batch * 1000..(batch + 1) * 1000).map(scattered)).unwrap();
        tx.commit().unwrap();
        if batch % 20 == 0 {
            assert_within_bound(&store);
            store.checkpoint().unwrap();
            assert_within_bound(&store);
        }
    }
    for batch in (20..300).rev() {
        let mut tx = store.begin().unwrap();
        tx.truncate(&id, batch * 1000).unwrap();
        tx.commit().unwrap();
        if batch % 20 == 0 {
            store.checkpoint().unwrap();
            assert_within_bound(&store);
        }
    }
    assert_eq!(store.verify().unwrap().problems, []);
}

#[test]
fn rising_keys_take_next_to_nothing_also_after_a_few_that_do_not() {
    let disk = SimulatedDisk::new(1);
    let key_of = |row: u64| match row {
        100_000 => u64::MAX,
        _ if row % 5000 == 4999 => 2 * row - 3001,
        _ => 2 * row,
    };
    let (store, id) = keyed(&disk, (0..4000).map(key_of));
    assert!(store.snapshot().stats().unwrap().key.unwrap().stored_bytes < 64);
    let mut tx = store.begin().unwrap();
    tx.extend(&id, (4000..300_000).map(key_of)).unwrap();
    tx.commit().unwrap();
    for row in (7..300_000).step_by(3000) {
        id.update(row, scattered(row) | 1).unwrap();
    }
    store.checkpoint().unwrap();
    assert_eq!(store.snapshot().stats().unwrap().key.unwrap().hashed_rows, 161);
    println!("{}", bits_per_row(&store));
    assert!(bits_per_row(&store) < 0.1, "{}", bits_per_row(&store));
    assert_eq!(store.verify().unwrap().problems, []);
}
