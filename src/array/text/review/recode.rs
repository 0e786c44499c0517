//! Moves the strings to where a plan wants them, and codes the own text under the current model.

use super::plan::Listed;
use super::survey::string_hash;
use super::window::{WINDOW_BYTES, Window, keys_from, window, work_for};
use crate::array::lane::Lane;
use crate::array::rows::locate;
use crate::array::text::key::{Key, OWN};
use crate::array::text::state::{MAX_INDEXED_STRINGS, Text};
use crate::codec::text::{Batch, Edit};
use crate::error::Result;

/// Setting a key in a coded chunk counts as so many bytes of work.
const SET_WORK: u64 = 32;

pub(super) struct Recode {
    pub next_row: u64,
    pub listed: Listed,
    /// Whether a string that several rows hold stays in the dictionary, since the plan has not seen them all.
    pub keeps_repeated: bool,
    /// The most strings that a step moves.
    pub step_strings: usize,
}

impl Recode {
    /// Whether a row of `key` is sure to keep it, so that its string need not be read.
    #[inline]
    fn keeps(&self, text: &Text, key: u64) -> bool {
        match Key::of(key) {
            Key::Null => true,
            Key::Number { template, .. } => template == text.templates.current,
            Key::Dictionary => {
                matches!(self.listed, Listed::All) && text.templates.get(text.templates.current).is_none()
            }
            Key::Own | Key::Waiting { .. } => false,
        }
    }

    fn is_listed(&self, string: &[u8]) -> bool {
        match &self.listed {
            Listed::All => true,
            Listed::Only(hot) => !hot.is_empty() && hot.contains(&string_hash(string)),
        }
    }

    fn new_key(&self, text: &mut Text, old_key: u64, string: &[u8]) -> Result<u64> {
        if let Some(key) = text.number_key(string) {
            return Ok(key);
        }
        let is_listed = self.is_listed(string);
        let stays = |text: &Text, key| Ok(is_listed || (self.keeps_repeated && text.dictionary.count(key)? > Some(1)));
        if Key::of(old_key) == Key::Dictionary {
            return stays(text, old_key).map(|stays| if stays { old_key } else { OWN });
        }
        let may_be_there = self.keeps_repeated && !text.dictionary.is_blank();
        if !(is_listed || may_be_there) || !text.dictionary.is_quick_to_search()? {
            return Ok(OWN);
        }
        match text.dictionary.find(string)? {
            Some(key) if stays(text, key)? => Ok(key),
            None if is_listed && text.dictionary.len()? < MAX_INDEXED_STRINGS => text.dictionary.insert(string),
            _ => Ok(OWN),
        }
    }

    /// Goes through the next window of rows, and gives the work.
    pub fn step(&mut self, lane: &mut Lane, text: &mut Text, threads: usize) -> Result<u64> {
        let (start, (index, at)) = (self.next_row, locate(self.next_row));
        let mut keys = match window(lane, start)? {
            Window::Keys(keys) => keys,
            // Whole chunks of one key take no space where they are. Only an old template's must move.
            Window::Same { key, rows } if self.keeps(text, key) || Key::of(key) == Key::Dictionary => {
                self.next_row += rows;
                return Ok(work_for(1, 0));
            }
            Window::Same { .. } => keys_from(lane, index, at)?,
        };

        let (mut strings, mut reader, mut rows) = (Batch::default(), text.reader(), 0);
        while rows < keys.len() && strings.len() < self.step_strings && strings.plain_bytes() < WINDOW_BYTES {
            if !self.keeps(text, keys[rows]) {
                strings.push((at + rows) as u16, reader.string(start + rows as u64, keys[rows])?);
            }
            rows += 1;
        }
        keys.truncate(rows);

        let (mut edits, mut changes) = (Vec::new(), Vec::new());
        let unpacked_before = text.dictionary.unpacked_bytes;
        for (row, string) in strings.iter() {
            let old_key = keys[usize::from(row) - at];
            let key = self.new_key(text, old_key, string)?;
            if key == OWN {
                edits.push(Edit { row, string: Some(string) });
            }
            if key != old_key {
                text.recount(Some(old_key), key)?;
                changes.push((usize::from(row), key));
            }
        }
        // Free ids may lie far apart, and then each new string has a page to write.
        let dictionary_bytes = text.dictionary.unpacked_bytes - unpacked_before;
        text.own.clear(index, at..at + rows)?;
        let coded_bytes = text.own.edit_on(threads, index, &edits)?;
        lane.set_many(index, &changes)?;
        self.next_row += rows as u64;
        Ok(work_for(rows, strings.plain_bytes()).max(coded_bytes) + dictionary_bytes + changes.len() as u64 * SET_WORK)
    }
}
