//! Lookups by a table's key.

use super::fields::Fields;
use super::{Cell, Entry, Series, seen};

fn number(series: &Series, row: u64) -> u64 {
    series.cells.get(row as usize).map_or(0, |cell| if let Cell::Rank(rank) = cell { *rank as u64 } else { panic!() })
}

/// The live row that has `key`, among the `entries` that were read from `file`.
pub fn find(file: &[u8], entries: &[Entry], key: &Cell) -> Option<u64> {
    let index = entries.iter().find(|entry| entry.kind == 5).unwrap();
    let keys = &entries.iter().find(|entry| entry.kind == 0 && entry.name == index.name).unwrap().series[0].cells;
    let flags = entries.iter().find(|entry| entry.kind == 1);
    let [buckets, links] = &index.series[..] else { panic!() };
    let mut head = Fields(&index.metadata);
    let [rows, start, end, _, n, _] = [(); 6].map(|()| head.varint());
    assert_eq!(rows, keys.len() as u64);

    let hasher = siphasher::sip::SipHasher13::new_with_keys(Fields(&file[92..]).int(8), 0);
    let hash = match key {
        Cell::Rank(rank) => hasher.hash(&rank.to_le_bytes()),
        Cell::Bytes(bytes) => hasher.hash(bytes),
    };
    let m = n.next_power_of_two();
    let mut cell = if n == 0 { 0 } else { number(buckets, if hash % m < n { hash % m } else { hash % (m / 2) }) };
    while cell >= 2 {
        let row = (cell - 2) / 64;
        if (cell - 2) % 64 == hash >> 58 && keys[row as usize] == *key {
            seen("hashed row");
            return Some(row);
        }
        cell = number(links, row);
    }

    let is_live = |row: u64| flags.is_none_or(|flags| number(&flags.series[0], row) == 0);
    let in_place: Vec<u64> = (start..end).filter(|&row| is_live(row) && number(links, row) == 0).collect();
    let found = in_place.binary_search_by(|&row| match (&keys[row as usize], key) {
        (Cell::Rank(own), Cell::Rank(key)) => own.cmp(key),
        (Cell::Bytes(own), Cell::Bytes(key)) => own.cmp(key),
        _ => panic!(),
    });
    found.ok().map(|at| in_place[at]).inspect(|_| seen("row in place"))
}
