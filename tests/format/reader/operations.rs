//! The operations of the carry and the log.

use std::collections::BTreeMap;
use std::ops::Range;

use super::fields::{Fields, from_zigzag};
use super::{Cell, Entry, needs, seen};

enum Change {
    Set { series: usize, row: u64, cell: Cell },
    Metadata(Vec<u8>),
    Erase(Range<u64>),
}

/// The changes so far that are not void, each with the position of its entry.
#[derive(Default)]
pub struct Changes(Vec<(usize, Change)>);

pub fn is_bound(record: &[u8]) -> bool {
    record.starts_with(&[3, 0xff, 1, 0])
}

impl Changes {
    pub fn read(&mut self, mut run: Fields<'_>) {
        let (mut selected, mut row, mut last_ranks) = ((0, 0), 0u64, BTreeMap::new());
        while !run.0.is_empty() {
            let head = run.wide_varint();
            let position = (head / 8) as usize;
            let cell = match head % 8 {
                3 => {
                    match run.varint() {
                        255 => self.read_escaped(position, &mut run),
                        series => selected = (position, series as usize),
                    }
                    continue;
                }
                7 => {
                    self.0.push((position, Change::Metadata(run.bytes().to_vec())));
                    continue;
                }
                0 | 4 => {
                    let last: &mut i128 = last_ranks.entry(selected).or_default();
                    *last = last.wrapping_add(from_zigzag(run.wide_varint()));
                    Cell::Rank(*last)
                }
                1 | 5 => Cell::Rank(0),
                _ => Cell::Bytes(run.bytes().to_vec()),
            };
            row = row.wrapping_add(from_zigzag(head / 4) as u64);
            self.0.push((selected.0, Change::Set { series: selected.1, row, cell }));
        }
    }

    fn read_escaped(&mut self, position: usize, run: &mut Fields<'_>) {
        match run.int(1) {
            0 => {}
            1 => {
                seen("cut");
                let (cut, len) = (run.varint() as usize, run.varint());
                self.0.retain(|(own, change)| {
                    !matches!(*change, Change::Set { series, row, .. } if (*own, series) == (position, cut) && row >= len)
                });
                for (_, change) in self.0.iter_mut().filter(|(own, _)| *own == position) {
                    if let Change::Erase(rows) = change {
                        rows.end = rows.end.min(len);
                    }
                }
            }
            3 => {
                seen("erasure");
                needs("gone");
                let start = run.varint();
                self.0.push((position, Change::Erase(start..start + run.varint())));
            }
            2 => {
                seen("removal");
                self.0.retain(|(own, _)| *own != position);
                self.0.iter_mut().for_each(|(own, _)| *own -= usize::from(*own > position));
            }
            kind => panic!("an operation of kind {kind}"),
        }
    }

    pub fn apply(mut self, entries: &mut [Entry]) {
        self.0.sort_by_key(|(_, change)| matches!(change, Change::Erase(_)));
        for (position, change) in self.0 {
            match change {
                Change::Metadata(metadata) => entries[position].metadata = metadata,
                Change::Erase(rows) => {
                    let flags = &mut entries[position];
                    assert_eq!((flags.kind, flags.series[0].tag), (1, 5));
                    rows.for_each(|row| flags.series[0].cells[row as usize] = Cell::Rank(2));
                }
                Change::Set { series, row, cell } => {
                    let cells = &mut entries[position].series[series].cells;
                    if row == cells.len() as u64 { cells.push(cell) } else { cells[row as usize] = cell }
                }
            }
        }
    }
}
