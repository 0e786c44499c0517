//! A plain, slow reader of whole stores, written from `format-spec.md`. It uses nothing of the crate.

mod block;
pub mod collections;
mod fields;
pub mod key;
mod operations;
mod series;
mod text;

use std::cell::RefCell;
use std::collections::BTreeSet;

use fields::{Extent, Fields, crc};
use operations::Changes;
use series::Second;

const FEATURES: &[&str] = &["cuts", "text", "sort", "line", "ulp", "types", "pace", "gone", "key", "share"];

thread_local! {
    /// The parts of the format that this thread has met.
    pub static SEEN: RefCell<BTreeSet<&'static str>> = RefCell::default();
    /// If a test asks for them, the keys and strings that any part holds, each with the name of the part.
    pub static HELD: RefCell<Option<Vec<(&'static str, Cell)>>> = RefCell::default();
    /// The features that the root of the store being read names.
    static NAMED_FEATURES: RefCell<Vec<String>> = RefCell::default();
}

/// Checks that the root names a feature that the store turns out to use.
fn needs(feature: &str) {
    assert!(NAMED_FEATURES.with_borrow(|named| named.iter().any(|name| name == feature)), "{feature} is not named");
}

fn seen(part: &'static str) {
    SEEN.with_borrow_mut(|seen| seen.insert(part));
}

fn holds(part: &'static str, cells: impl IntoIterator<Item = Cell>) {
    HELD.with_borrow_mut(|held| held.as_mut().map(|held| held.extend(cells.into_iter().map(|cell| (part, cell)))));
}

fn holds_keys(part: &'static str, keys: impl IntoIterator<Item = u64>) {
    holds(part, keys.into_iter().map(|key| Cell::Rank(key.into())));
}

fn holds_bytes(part: &'static str, bytes: &[u8]) {
    holds(part, std::iter::once_with(|| Cell::Bytes(bytes.to_vec())));
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Rank(i128),
    Bytes(Vec<u8>),
}

pub struct Series {
    pub tag: u8,
    pub nullable: bool,
    pub cells: Vec<Cell>,
}

pub struct Entry {
    pub kind: u8,
    pub name: String,
    pub metadata: Vec<u8>,
    pub series: Vec<Series>,
}

pub fn f32_of(rank: u32) -> f32 {
    f32::from_bits(if rank >> 31 == 1 { rank - (1 << 31) } else { !rank })
}

pub fn f64_of(rank: u64) -> f64 {
    f64::from_bits(if rank >> 63 == 1 { rank - (1 << 63) } else { !rank })
}

pub fn read(file: &[u8], log: Option<&[u8]>) -> Vec<Entry> {
    let intact =
        |page: &&[u8]| page.starts_with(b"entrocol") && crc(&page[..4092]) == Fields(&page[4092..]).int(4) as u32;
    let root = file[..8192].chunks(4096).rev().filter(intact).max_by_key(|page| Fields(&page[100..]).int(8)).unwrap();
    let number = |offset: usize, len| Fields(&root[offset..]).int(len);
    let extent =
        |offset| Extent { offset: number(offset, 8), len: number(offset + 8, 4), crc: number(offset + 12, 4) as u32 };
    assert!(number(8, 4) == 1 && file.len() as u64 >= number(140, 8));
    let features: Vec<&str> =
        str::from_utf8(&root[12..76]).unwrap().trim_end_matches('\0').split_terminator(',').collect();
    assert!(features.iter().all(|name| FEATURES.contains(name)), "{features:?}");
    NAMED_FEATURES.set(features.iter().map(|name| name.to_string()).collect());

    let (mut catalog, mut entries) = (extent(108).read(file), Vec::new());
    while !catalog.0.is_empty() {
        let (kind, name) = (catalog.int(1) as u8, String::from_utf8(catalog.bytes().to_vec()).unwrap());
        if kind == 5 {
            needs("key");
        }
        if kind == 7 {
            needs("types");
        }
        entries.push(Entry {
            kind,
            name,
            metadata: catalog.bytes().to_vec(),
            series: catalog.list(|catalog| read_series(file, catalog)),
        });
    }
    if entries.iter().any(|entry| entry.kind == 1 && entry.series[0].tag == 5) {
        needs("gone");
    }
    let mut changes = Changes::default();
    changes.read(extent(124).read(file));

    let (nonce, epoch, mut applied) = (number(148, 8), number(156, 8), 0);
    if nonce != 0 {
        let mut log = Fields(log.unwrap());
        let header = log.take(32);
        assert!(
            header == [b"ecol-wal", &root[76..92], &nonce.to_le_bytes()].concat() && log.int(4) as u32 == crc(header)
        );
        while let Some(mut header) = log.0.get(..28).map(Fields) {
            let salted = crc(&[&nonce.to_le_bytes(), &header.0[..24]].concat());
            let [own_epoch, sequence, _, len, payload_crc, header_crc] =
                [8, 4, 4, 4, 4, 4].map(|bytes| header.int(bytes));
            let payload = log.0.get(28..28 + len as usize).filter(|payload| u64::from(crc(payload)) == payload_crc);
            let Some(payload) =
                payload.filter(|_| (header_crc, own_epoch, sequence) == (salted.into(), epoch, applied + 1))
            else {
                break;
            };
            seen("log record");
            if operations::is_bound(payload) {
                assert!(features.contains(&"cuts"));
                if applied >= number(164, 8) {
                    break;
                }
            }
            changes.read(Fields(payload));
            log.take(28 + len);
            applied += 1;
        }
    }
    assert!(applied >= number(164, 8));
    changes.apply(&mut entries);
    entries.iter().flat_map(|entry| &entry.series).for_each(|series| holds("row", series.cells.iter().cloned()));
    entries
}

fn read_series(file: &[u8], catalog: &mut Fields<'_>) -> Series {
    let first = catalog.int(1) as u8;
    let (tag, nullable) = (first % 128, first >= 128);
    let parameters = catalog.take([2, 1, 1, 1, 0, 1].get(usize::from(tag).wrapping_sub(14)).copied().unwrap_or(0));
    if tag == 17 {
        catalog.bytes();
    }
    if tag >= 18 {
        needs("types");
    }
    let second = match tag {
        12 | 13 | 18 | 20 => Second::Strings,
        14 if parameters[0] > 18 => Second::Lane,
        4 | 8 | 10 | 15..=17 | 19 if nullable => Second::Lane,
        _ => Second::Nothing,
    };
    Series { tag, nullable, cells: series::read(file, catalog.extent(), second) }
}
