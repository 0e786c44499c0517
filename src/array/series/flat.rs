//! Reads strings end to end into one buffer, as Arrow lays them out.

use std::ops::Range;

use super::state::Series;
use crate::array::bitmap::Bitmap;
use crate::array::lane::Tile;
use crate::array::text::OWN;
use crate::error::{Error, Result};

/// A string up to this long is copied as that many bytes, which needs no call and no branch.
const SHORT_BYTES: usize = 16;
/// Short strings that are known already are copied so many at a time, with one check of room and of limits.
const GROUP_ROWS: usize = 64;
const MAX_REMEMBERED: usize = 4096;

pub(crate) struct FlatStrings {
    /// Where each string starts, and then where the last one ends.
    pub offsets: Vec<i32>,
    pub bytes: Vec<u8>,
    /// Which of them are null.
    pub nulls: Vec<usize>,
}

/// A string that is in the buffer already.
#[derive(Clone, Copy, Default)]
struct Remembered {
    key: u64,
    start: u32,
    len: u32,
    short: [u8; SHORT_BYTES],
}

impl FlatStrings {
    pub fn with_capacity(len: u64) -> Result<Self> {
        let mut offsets = vec![0];
        Error::reserve_rows(&mut offsets, len)?;
        Ok(Self { offsets, bytes: Vec::new(), nulls: Vec::new() })
    }

    pub fn push(&mut self, string: Option<&[u8]>) -> Result<()> {
        match string {
            Some(string) => self.bytes.extend_from_slice(string),
            None => self.nulls.push(self.offsets.len() - 1),
        }
        self.end_string()
    }

    /// Makes the strings at `places` null, or else empty.
    pub fn blank(&mut self, places: &Bitmap, to_null: bool) {
        let mut start = 0;
        let mut kept_end = 0;
        for (place, offset) in (0..).zip(&mut self.offsets[1..]) {
            let end = *offset as usize;
            if !places.get(place) {
                self.bytes.copy_within(start..end, kept_end);
                kept_end += end - start;
            }
            start = end;
            *offset = kept_end as i32;
        }
        self.bytes.truncate(kept_end);
        if to_null {
            self.nulls.extend(places.ones().map(|place| place as usize));
            self.nulls.sort();
            self.nulls.dedup();
        }
    }

    #[inline(always)]
    fn repeat(&mut self, string: &Remembered) -> Result<()> {
        let (start, len, end) = (string.start as usize, string.len as usize, self.bytes.len() + string.len as usize);
        if len <= SHORT_BYTES {
            self.bytes.extend_from_slice(&string.short);
            self.bytes.truncate(end);
        } else {
            self.bytes.extend_from_within(start..start + len);
        }
        self.end_string()
    }

    /// Adds the strings of `keys` if all are short and remembered, and says whether they were.
    #[inline]
    fn repeat_all(&mut self, keys: &[u64; GROUP_ROWS], remembered: &[Remembered]) -> Result<bool> {
        let slot = |key: u64| &remembered[key as usize & (remembered.len() - 1)];
        let is_ready = |key: u64| (key != 0) & (slot(key).key == key) & (slot(key).len as usize <= SHORT_BYTES);
        if !is_ready(keys[0]) {
            return Ok(false);
        }
        let mut bytes = [0; GROUP_ROWS * SHORT_BYTES];
        let mut offsets = [0; GROUP_ROWS];
        let mut len = 0;
        for (&key, offset) in keys.iter().zip(&mut offsets) {
            if !is_ready(key) {
                return Ok(false);
            }
            bytes[len..len + SHORT_BYTES].copy_from_slice(&slot(key).short);
            len += slot(key).len as usize;
            *offset = (self.bytes.len() + len) as i32;
        }
        self.bytes.extend_from_slice(&bytes[..len]);
        self.offsets.extend(offsets);
        self.check_size().map(|()| true)
    }

    #[inline(always)]
    fn check_size(&self) -> Result<()> {
        Error::check_limit("the bytes of one Arrow array", self.bytes.len() as u64, i32::MAX as u64)
    }

    #[inline(always)]
    fn end_string(&mut self) -> Result<()> {
        self.check_size()?;
        self.offsets.push(self.bytes.len() as i32);
        Ok(())
    }
}

impl Series {
    /// The values of `rows` in a series of strings. One that recurs is seldom decompressed again.
    ///
    /// It stops after the row that takes the bytes to `byte_budget`, which is not zero.
    pub fn scan_flat(&self, rows: Range<u64>, byte_budget: usize) -> Result<FlatStrings> {
        self.check_rows(&rows)?;
        let text = self.text.as_ref().expect("the caller has checked the type");
        let (mut flat, mut reader) = (FlatStrings::with_capacity(rows.end - rows.start)?, text.reader());
        let slots =
            (text.dictionary.key_limit()?.min(rows.end - rows.start) as usize).min(MAX_REMEMBERED).next_power_of_two();
        let mut remembered = vec![Remembered::default(); slots];
        let mut push_group = |first: u64, keys: &[u64]| {
            if let Ok(group) = keys.try_into()
                && flat.bytes.len() + GROUP_ROWS * SHORT_BYTES < byte_budget
                && flat.repeat_all(group, &remembered)?
            {
                return Ok(());
            }
            for (row, &key) in (first..).zip(keys) {
                if flat.bytes.len() >= byte_budget {
                    break;
                }
                let slot = &mut remembered[key as usize & (slots - 1)];
                if key == 0 {
                    flat.push((!self.ty.nullable).then_some(&[]))?;
                } else if key == OWN {
                    flat.push(Some(reader.string(row, key)?))?;
                } else if slot.key == key {
                    flat.repeat(slot)?;
                } else {
                    let (string, start) = (reader.string(row, key)?, flat.bytes.len() as u32);
                    *slot = Remembered { key, start, len: string.len() as u32, ..*slot };
                    slot.short.get_mut(..string.len()).into_iter().for_each(|short| short.copy_from_slice(string));
                    flat.push(Some(string))?;
                }
            }
            Ok(())
        };
        self.lanes[0].tiles(rows, |first, tile| match tile {
            Tile::Same(key, count) => (first..first + count).try_for_each(|row| push_group(row, &[key])),
            Tile::Keys(keys) => (first..)
                .step_by(GROUP_ROWS)
                .zip(keys.chunks(GROUP_ROWS))
                .try_for_each(|(row, group)| push_group(row, group)),
        })?;
        Ok(flat)
    }
}
