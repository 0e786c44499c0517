//! Finds the rows that meet a predicate. The predicate is turned into a test of keys, so no value is
//! built, and a chunk whose bounds decide the matter is not decoded.

use std::ops::Bound::Unbounded;
use std::ops::Range;

use super::state::Series;
use crate::array::bitmap::Bitmap;
use crate::array::lane::{Bounds, Tile};
use crate::array::predicate::{KeySet, Predicate, Test};
use crate::array::text::{Key, Text};
use crate::codec::simd::with_simd;
use crate::error::{Error, Result};
use crate::value::Cell;

/// The most rows in one filter, whose bitmap then takes 512 MiB.
const MAX_FILTER_ROWS: u64 = 1 << 32;
/// A vector comparison for each of this many spans is still quicker than a search for each key.
const MAX_COMPARED_SPANS: usize = 8;
/// So few distinct strings are all tested once, however few rows are asked for.
const FEW_STRINGS: u64 = 1024;
/// A string is decoded this far at first, which is a token or two, and further only if that leaves the test open.
const FIRST_BYTES: usize = 4;

impl Series {
    pub fn filter(&self, rows: Range<u64>, predicate: &Predicate) -> Result<Bitmap> {
        self.check_rows(&rows)?;
        Error::check_limit("the rows in one filter", rows.end - rows.start, MAX_FILTER_ROWS)?;
        let (test, start) = (Test::new(predicate, &self.ty)?, rows.start);
        let mut found = Bitmap::new(rows.end - start, false);
        let Some(keys) = self.keys_that_pass(&test, rows.end - start)? else {
            let mut mark = |rows: Range<u64>| found.fill(rows.start - start..rows.end - start);
            match &self.text {
                Some(text) => self.test_strings(text, rows, &test, mark)?,
                None => self.cells(rows, |first, cell, count| {
                    if test.passes(cell, &self.ty) {
                        mark(first..first + count);
                    }
                })?,
            }
            return Ok(found);
        };
        let passes = |key| keys.covers(key, key) == Some(true);
        let shortcut = |found: &mut Bitmap, bounds: &Bounds, rows: Range<u64>| {
            let verdict =
                keys.covers(bounds.least, bounds.greatest).filter(|&all| !bounds.has_zero || passes(0) == all);
            if verdict == Some(true) {
                found.fill(rows.start - start..rows.end - start);
            }
            verdict.is_some()
        };
        self.lanes[0].scan(rows, &mut found, shortcut, |found, first, tile| {
            match tile {
                Tile::Same(key, count) if passes(key) => found.fill(first - start..first - start + count),
                Tile::Same(..) => {}
                Tile::Keys(tile) => with_simd!(|_| match keys.0.len() {
                    ..=MAX_COMPARED_SPANS => keys.0.iter().for_each(|&(low, high)| {
                        found.mark(first - start, tile, |key| key.wrapping_sub(low) <= high - low)
                    }),
                    _ => found.mark(first - start, tile, passes),
                }),
            }
            Ok(())
        })?;
        Ok(found)
    }

    /// Gives `found` the rows whose strings pass `test`. It decodes no more of each than decides that.
    pub(super) fn test_strings(
        &self,
        text: &Text,
        rows: Range<u64>,
        test: &Test<'_>,
        mut found: impl FnMut(Range<u64>),
    ) -> Result<()> {
        let operands = test.strings();
        let deciding_bytes = operands.iter().map(|operand| operand.len() + 1).max().unwrap_or(0);
        let is_open = |start: &[u8]| {
            operands
                .get(operands.partition_point(|operand| *operand < start))
                .is_some_and(|next| next.starts_with(start))
        };
        let mut number_keys: Vec<u64> = operands.iter().flat_map(|operand| text.number_keys(operand)).collect();
        number_keys.sort_unstable();
        let mut reader = text.reader();
        self.wide_keys(rows, |row, wide_key, count| {
            let key = wide_key as u64;
            let passes = match (Key::of(key), test) {
                (Key::Null, _) => test.passes(Cell::NULL, &self.ty),
                (Key::Number { .. }, Test::OneOf(_)) => number_keys.binary_search(&key).is_ok(),
                _ => match reader.start_of(row, key, FIRST_BYTES)? {
                    start if start.len() < FIRST_BYTES || !is_open(start) => test.passes(Cell::Bytes(start), &self.ty),
                    _ => test.passes(Cell::Bytes(reader.start_of(row, key, deciding_bytes)?), &self.ty),
                },
            };
            if passes {
                found(row..row + count);
            }
            Ok(())
        })
    }

    /// The keys that pass `test`, unless it would be quicker to test the values of `rows` rows.
    fn keys_that_pass(&self, test: &Test<'_>, rows: u64) -> Result<Option<KeySet>> {
        let Some(text) = &self.text else { return Ok(self.keys_are_ranks().then(|| test.keys(&self.ty))) };
        let strings = &text.dictionary;
        let mut keys = Vec::from_iter(test.passes(Cell::NULL, &self.ty).then_some(0));
        match test {
            Test::Null | Test::Between(Unbounded, Unbounded) => return Ok(Some(test.keys(&self.ty))),
            _ if !text.is_all_dictionary() => return Ok(None),
            Test::OneOf(cells) if strings.is_indexed() => {
                for cell in cells {
                    let Cell::Bytes(string) = cell else { continue };
                    keys.extend(strings.find(string)?);
                }
                keys.sort_unstable();
            }
            _ if strings.key_limit()? > rows.max(FEW_STRINGS) => return Ok(None),
            _ => {
                let mut buffer = Vec::new();
                strings.for_each(|key, _| {
                    keys.extend(test.passes(Cell::Bytes(strings.get(key, &mut buffer)?), &self.ty).then_some(key));
                    Ok(())
                })?;
            }
        }
        Ok(Some(keys.into_iter().map(|key| (key, key)).collect()))
    }
}
