//! Each stated limit is reached, and enforced at once. Numbers on both sides of 2^32 work.

use entrocol::limits::{MAX_COLUMNS, MAX_NAME_BYTES, MAX_ROWS, MAX_VALUE_BYTES};
use entrocol::testing::{PAGE_FILE, SimulatedDisk, Tuning, on_disk, simulated, tuned};
use entrocol::{Error, Options, Store};
use rand::RngExt;

use crate::{load, message, random, read_all, scratch, tiny_store};

#[test]
fn a_column_holds_2_to_the_40_rows_and_no_more() {
    let (disk, store) = tiny_store();
    let column = load::<u16>(&store, "n", [1u16, 2]);
    let mut tx = store.begin().unwrap();
    assert!(matches!(tx.resize(&column, MAX_ROWS + 1, 7), Err(Error::Limit { .. })));
    tx.resize(&column, MAX_ROWS, 7).unwrap();
    assert!(matches!(tx.push(&column, 1), Err(Error::Limit { .. })));
    assert!(matches!(tx.extend(&column, [1u16; 100]), Err(Error::Limit { .. })));
    tx.commit().unwrap();
    column.update(MAX_ROWS - 1, 9).unwrap();

    let snapshot = simulated(&disk.after_power_loss(1)).read_only(true).open(PAGE_FILE).unwrap().snapshot();
    let last_rows = snapshot.take(&snapshot.column::<u16>("n").unwrap(), &[MAX_ROWS - 2, MAX_ROWS - 1]);
    assert_eq!(last_rows.unwrap(), [7, 9]);
    let mut tx = store.begin().unwrap();
    tx.drop_column("n").unwrap();
    tx.commit().unwrap();
}

#[test]
fn row_numbers_work_on_both_sides_of_2_to_the_32() {
    let disk = SimulatedDisk::new(1);
    let store = on_disk(Options::new(), &disk).create(PAGE_FILE).unwrap();
    let column = load::<u16>(&store, "n", [1u16, 2]);
    let mut tx = store.begin().unwrap();
    tx.resize(&column, (1 << 32) + 100, 7).unwrap();
    tx.commit().unwrap();
    let rows = [(1 << 32) - 1, 1 << 32, (1 << 32) + 1];
    rows.into_iter().zip(10u16..).for_each(|(row, value)| column.update(row, value).unwrap());

    let crashed = disk.after_power_loss(1);
    store.close().unwrap();
    for disk in [disk, crashed] {
        let snapshot = simulated(&disk).read_only(true).open(PAGE_FILE).unwrap().snapshot();
        let (column, mut around) = (snapshot.column::<u16>("n").unwrap(), Vec::new());
        snapshot.scan(&column, (1 << 32) - 2..(1 << 32) + 3, &mut around).unwrap();
        assert_eq!(around, [7, 10, 11, 12, 7]);
        assert_eq!(snapshot.take(&column, &[0, 1, 2, 1 << 32]).unwrap(), [1, 2, 7, 11]);
    }
}

/// The store starts just short of each offset in a sparse file, so little is really written.
#[cfg(unix)]
#[test]
fn offsets_work_on_both_sides_of_2_to_the_32_bits_and_bytes() {
    for boundary in [1 << 29, 1 << 32] {
        let (_folder, path) = scratch();
        let options = tuned(Options::new(), Tuning { first_offset: boundary - 20_000, ..Tuning::default() });
        let mut values: Vec<u64> = random(1).random_iter().take(10_000).collect();
        let store = options.create(&path).unwrap();
        for (name, part) in ["a", "b", "c", "d"].into_iter().zip(values.chunks(2500)) {
            load::<u64>(&store, name, part.iter().copied());
        }
        store.column::<u64>("d").unwrap().update(2499, 5).unwrap();
        values[9999] = 5;
        store.close().unwrap();
        assert!(std::fs::metadata(&path).unwrap().len() > boundary + 20_000);

        let store = Store::open(&path).unwrap();
        assert_eq!(store.verify().unwrap().problems, []);
        store.compact().unwrap();
        assert_eq!(["a", "b", "c", "d"].map(|name| read_all::<u64>(&store.snapshot(), name)).concat(), values);
        assert!(std::fs::metadata(&path).unwrap().len() < 100_000);
    }
}

#[test]
fn a_store_holds_the_stated_number_of_columns() {
    let disk = SimulatedDisk::new(1);
    let store = on_disk(Options::new(), &disk).create(PAGE_FILE).unwrap();
    let mut tx = store.begin().unwrap();
    for number in 0..MAX_COLUMNS {
        tx.create_column::<bool>(&number.to_string()).unwrap();
    }
    assert!(message(tx.create_column::<bool>("more")).ends_with("would be 16385, over the limit of 16384"));
    tx.commit().unwrap();
    store.close().unwrap();
    let store = on_disk(Options::new(), &disk).open(PAGE_FILE).unwrap();
    assert_eq!(store.snapshot().columns().len() as u64, MAX_COLUMNS);
}

#[test]
fn names_and_values_reach_their_limits() {
    let disk = SimulatedDisk::new(1);
    let store = on_disk(Options::new(), &disk).create(PAGE_FILE).unwrap();
    let (name, mut value) = ("é".repeat(MAX_NAME_BYTES as usize / 2), vec![7u8; MAX_VALUE_BYTES as usize + 1]);
    let column = load::<Vec<u8>>(&store, &name, [vec![1u8]]);
    assert!(matches!(store.begin().unwrap().create_column::<bool>(&format!("{name}x")), Err(Error::Limit { .. })));
    assert!(matches!(column.update(0, &value[..]), Err(Error::Limit { .. })));
    value.pop();
    column.update(0, &value[..]).unwrap();
    store.close().unwrap();
    let store = on_disk(Options::new(), &disk).open(PAGE_FILE).unwrap();
    assert!(read_all::<Vec<u8>>(&store.snapshot(), &name) == [value]);
}

#[test]
fn a_transaction_may_be_far_larger_than_the_log_and_the_heap_budget() {
    let (disk, store) = tiny_store();
    let column = load::<u16>(&store, "n", (0..5000u16).map(|n| n % 100));
    let before = disk.used_bytes();
    let mut tx = store.begin().unwrap();
    for round in 0..6 {
        (0..5000).for_each(|row| tx.update(&column, row, (row * 7 + round) as u16 % 100).unwrap());
        assert!(disk.used_bytes() < 3 * before + 20_000, "a transaction must reuse its own space");
    }
    tx.commit().unwrap();
    let store = simulated(&disk.after_power_loss(1)).open(PAGE_FILE).unwrap();
    assert!(read_all::<u16>(&store.snapshot(), "n").into_iter().eq((0..5000).map(|row| (row * 7 + 5) % 100)));
}
