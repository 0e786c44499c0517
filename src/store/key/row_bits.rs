//! A set of rows, which takes about a bit for each where they are dense.

use std::collections::BTreeMap;
use std::ops::Range;

const WORD_ROWS: u64 = u64::BITS as u64;
/// A page is one cache line.
const PAGE_WORDS: usize = 8;
const PAGE_ROWS: u64 = PAGE_WORDS as u64 * WORD_ROWS;

#[derive(Default)]
pub(super) struct RowBits {
    pages: BTreeMap<u64, [u64; PAGE_WORDS]>,
    len: u64,
}

fn word_and_bit(row: u64) -> (usize, u64) {
    ((row % PAGE_ROWS / WORD_ROWS) as usize, 1 << (row % WORD_ROWS))
}

impl RowBits {
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Says whether `row` is new.
    pub fn insert(&mut self, row: u64) -> bool {
        let (word, bit) = word_and_bit(row);
        let word = &mut self.pages.entry(row / PAGE_ROWS).or_default()[word];
        let is_new = *word & bit == 0;
        *word |= bit;
        self.len += u64::from(is_new);
        is_new
    }

    pub fn contains(&self, row: u64) -> bool {
        let (word, bit) = word_and_bit(row);
        self.pages.get(&(row / PAGE_ROWS)).is_some_and(|page| page[word] & bit != 0)
    }

    /// Those among `rows`, in order.
    pub fn within(&self, rows: Range<u64>) -> impl Iterator<Item = u64> {
        let pages = self.pages.range(rows.start / PAGE_ROWS..rows.end.div_ceil(PAGE_ROWS));
        let words =
            pages.flat_map(|(number, page)| page.iter().zip((number * PAGE_ROWS..).step_by(WORD_ROWS as usize)));
        let all = words.flat_map(|(&word, first)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| first + u64::from(rest.trailing_zeros()))
        });
        all.filter(move |row| rows.contains(row))
    }
}
