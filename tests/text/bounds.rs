//! No work or heap of an update follows the number of rows or of distinct strings.

use entrocol::testing::take_work;
use entrocol::testing::texts::{url, uuid};
use entrocol_support::heap;

use crate::Loaded;

/// The peak heap, and the bytes worked on, to open the store, update one row and close it.
fn cost_of_one_update(loaded: &Loaded, string: &str) -> (i64, u64) {
    let before = heap::live();
    heap::take_peak();
    take_work();
    let (store, column) = loaded.open();
    column.update(777, string).unwrap();
    store.close().unwrap();
    let cost = (heap::take_peak() - before, take_work());
    assert_eq!(loaded.open().1.query(777).unwrap(), string);
    cost
}

fn assert_one_update_is_cheap(rows: u64, string: impl Fn(u64) -> String) -> Loaded {
    let before = heap::live();
    heap::take_peak();
    let loaded = Loaded::new((0..rows).map(&string));
    let load_bytes = heap::take_peak() - before;
    assert!(load_bytes < 128 << 20, "the load took {load_bytes} bytes");
    let (heap_bytes, work) = cost_of_one_update(&loaded, &string(rows + 1));
    assert!(heap_bytes < 4 << 20 && work < 128 << 10, "{heap_bytes} bytes of heap and {work} of work for {rows} rows");
    loaded
}

#[test]
fn the_first_update_of_distinct_strings_reads_one_page() {
    assert_one_update_is_cheap(300_000, uuid);
    assert_one_update_is_cheap(300_000, url);
}

#[test]
fn the_first_update_of_a_large_dictionary_does_not_read_it() {
    let string = |row: u64| url(row.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40 & 0xffff);
    let loaded = assert_one_update_is_cheap(600_000, string);
    let (store, column) = loaded.open();
    assert_eq!(
        store.snapshot().count(&column, string(600_001)).unwrap(),
        1 + (0..600_000).filter(|&row| string(row) == string(600_001)).count() as u64
    );
    // Until now the row had its own copy of the string.
    assert!(store.snapshot().stats().unwrap().features.contains(&"text"));
    store.compact().unwrap();
    assert!(!store.snapshot().stats().unwrap().features.contains(&"text"));
}

#[test]
#[ignore = "loads ten million strings"]
fn the_first_update_of_five_million_distinct_strings_reads_one_page() {
    let bytes = assert_one_update_is_cheap(5_000_000, uuid).bytes();
    assert!(bytes < 17.0 * 5e6, "{bytes}");
    assert_one_update_is_cheap(5_000_000, url);
}
