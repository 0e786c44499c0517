//! The operations of the carry and the log.

use std::collections::BTreeMap;

use super::fields::{Fields, from_zigzag};
use super::{Cell, Entry, seen};

enum Change {
    Set { series: usize, row: u64, cell: Cell },
    Metadata(Vec<u8>),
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
                        255 => self.read_cut(position, &mut run),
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

    fn read_cut(&mut self, position: usize, run: &mut Fields<'_>) {
        match run.int(1) {
            0 => {}
            1 => {
                seen("cut");
                let (cut, len) = (run.varint() as usize, run.varint());
                self.0.retain(|(own, change)| {
                    !matches!(*change, Change::Set { series, row, .. } if (*own, series) == (position, cut) && row >= len)
                });
            }
            2 => {
                seen("removal");
                self.0.retain(|(own, _)| *own != position);
                self.0.iter_mut().for_each(|(own, _)| *own -= usize::from(*own > position));
            }
            kind => panic!("an operation of kind {kind}"),
        }
    }

    pub fn apply(self, entries: &mut [Entry]) {
        for (position, change) in self.0 {
            match change {
                Change::Metadata(metadata) => entries[position].metadata = metadata,
                Change::Set { series, row, cell } => {
                    let cells = &mut entries[position].series[series].cells;
                    if row == cells.len() as u64 { cells.push(cell) } else { cells[row as usize] = cell }
                }
            }
        }
    }
}
