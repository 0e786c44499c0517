//! Decodes all of the strings, and holds them to the keys and the counts that are kept.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::key::{Key, OWN};
use super::own::{Cursor, Shelved};
use super::state::Text;
use crate::array::counts::Counts;
use crate::array::rows::{CHUNK_ROWS, first_row, locate};
use crate::error::{Error, Result};
use crate::value::DataType;

/// The dictionary's keys are counted in groups of this many, so that a forged one cannot ask for a huge table.
const GROUP_KEYS: u64 = 256;

/// Takes each piece of damage, with the rows that it loses.
type Report<'a> = &'a mut dyn FnMut(Range<u64>, Error);

/// A check of one series' strings. It is shown every settled key, in the order of the rows.
pub(in crate::array) struct TextCheck<'a> {
    text: &'a Text,
    data_type: &'a DataType,
    dictionary_counts: HashMap<u64, Counts>,
    template_counts: BTreeMap<u8, u64>,
    own_keys: u64,
    own_strings: u64,
    /// The rows that damage to the own text has lost, which have been reported. They rise.
    lost: Vec<Range<u64>>,
    cursor: Cursor<'a>,
    buffer: Vec<u8>,
}

impl<'a> TextCheck<'a> {
    /// Starts by decoding all the own text of a series of `len` rows.
    pub fn start(text: &'a Text, len: u64, data_type: &'a DataType, report: Report<'_>) -> Self {
        let mut check = Self {
            text,
            data_type,
            dictionary_counts: HashMap::new(),
            template_counts: BTreeMap::new(),
            own_keys: 0,
            own_strings: 0,
            lost: Vec::new(),
            cursor: Cursor::new(&text.own),
            buffer: Vec::new(),
        };
        for chunk in text.own.chunks_from(0) {
            let mut lose = |check: &mut Self, rows: Range<usize>, error| {
                let row = |at: usize| len.min(first_row(chunk) + at as u64);
                check.lost.push(row(rows.start)..row(rows.end));
                report(row(rows.start)..row(rows.end), error);
            };
            match text.own.shelf(chunk) {
                Ok(shelf) => shelf.iter().for_each(|page| {
                    if let Err(error) = check.page(chunk, page) {
                        lose(&mut check, page.first.into()..usize::from(page.last) + 1, error);
                    }
                }),
                Err(error) => lose(&mut check, 0..CHUNK_ROWS, error),
            }
        }
        check
    }

    fn page(&mut self, chunk: usize, shelved: &Shelved) -> Result<()> {
        let (page, mut next_row) = (shelved.page()?, 0);
        for number in 0..page.len() {
            let block = page.block(number).ok_or_else(|| shelved.undecodable())?;
            for row in (0..block.len()).map(|place| block.row(place)) {
                if !(next_row..=shelved.last.into()).contains(&row) {
                    return Err(shelved.damaged("the rows of a page of text are out of order"));
                }
                let string = self.cursor.read(first_row(chunk) + row as u64, usize::MAX)?;
                if string.is_none_or(|string| !self.data_type.admits(string)) {
                    return Err(shelved.damaged("a row's own text cannot be found, or is not UTF-8 or no UUID"));
                }
                (next_row, self.own_strings) = (row + 1, self.own_strings + 1);
            }
        }
        Ok(())
    }

    /// Checks the rows from `first` on, in which each of `keys` comes so many `times`.
    pub fn keys(&mut self, first: u64, keys: &[u64], times: u64) -> Result<()> {
        for (row, &key) in (first..).zip(keys) {
            match Key::of(key) {
                Key::Null => {}
                Key::Own => self.own(row..row + times)?,
                Key::Dictionary => self.in_dictionary(row, key, times)?,
                Key::Number { template, .. } => {
                    self.string(row, key)?;
                    *self.template_counts.entry(template).or_default() += times;
                }
                Key::Waiting { .. } => self.string(row, key)?,
            }
        }
        Ok(())
    }

    fn string(&mut self, row: u64, key: u64) -> Result<()> {
        let string = self.text.get(row, key, &mut self.buffer)?;
        if !self.data_type.admits(string) {
            return Err(self.text.damaged("a row names a string that is not UTF-8 or no UUID"));
        }
        Ok(())
    }

    fn own(&mut self, mut rows: Range<u64>) -> Result<()> {
        self.own_keys += rows.end - rows.start;
        while !rows.is_empty() {
            let lost = self.lost.get(self.lost.partition_point(|lost| lost.end <= rows.start));
            rows.start = match lost.filter(|lost| lost.contains(&rows.start)) {
                Some(lost) => lost.end,
                None => {
                    let (chunk, at) = locate(rows.start);
                    let is_spanned = self.text.own.shelf(chunk)?.last().is_some_and(|page| at <= page.last.into());
                    if !is_spanned || self.cursor.read(rows.start, 0)?.is_none() {
                        return Err(self.text.lacks_own_text());
                    }
                    rows.start + 1
                }
            };
        }
        Ok(())
    }

    fn found(&self, key: u64) -> u64 {
        self.dictionary_counts.get(&(key / GROUP_KEYS)).map_or(0, |counts| counts.get((key % GROUP_KEYS) as usize))
    }

    fn in_dictionary(&mut self, row: u64, key: u64, times: u64) -> Result<()> {
        debug_assert_ne!(key, OWN);
        if self.found(key) == 0 {
            self.string(row, key)?;
            if matches!(self.text.dictionary.count(key), Ok(None)) {
                return Err(self.text.damaged("a row names a string that is missing"));
            }
        }
        let counts = self.dictionary_counts.entry(key / GROUP_KEYS).or_insert_with(|| Counts::new(GROUP_KEYS as usize));
        counts.add((key % GROUP_KEYS) as usize, times as i64);
        Ok(())
    }

    /// Compares the counts that are kept with those that it found.
    pub fn finish(self) -> Result<()> {
        let (text, mut buffer) = (self.text, Vec::new());
        let disagree = || Err(text.damaged("the counts of strings disagree with the rows"));
        text.dictionary.for_each(|key, count| {
            text.dictionary.get(key, &mut buffer)?;
            if self.found(key) == count { Ok(()) } else { disagree() }
        })?;
        let own_agrees = [self.own_keys, self.own_strings] == [text.own_rows; 2] && text.own.counts_agree()?;
        if own_agrees && text.templates.users().eq(self.template_counts) { Ok(()) } else { disagree() }
    }
}
