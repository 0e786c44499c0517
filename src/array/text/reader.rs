//! Turns keys back into strings.

use super::key::Key;
use super::own::Cursor;
use super::state::Text;
use crate::error::{Error, Result};

impl Text {
    /// The string of `row`, whose key is not null.
    #[inline]
    pub fn get<'a>(&'a self, row: u64, key: u64, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        match Key::of(key) {
            Key::Dictionary | Key::Null => self.dictionary.get(key, buffer),
            Key::Own if self.own.get(row, buffer)? => Ok(buffer),
            Key::Own => Err(self.lacks_own_text()),
            Key::Number { template, number } => {
                let template = self.templates.get(template);
                buffer.clear();
                template.ok_or_else(|| self.damaged("a row names a template that is not there"))?.print(number, buffer);
                Ok(buffer)
            }
            Key::Waiting { address } => {
                self.waiting.get(address).ok_or_else(|| self.damaged("a stored row has the key of a pending update"))
            }
        }
    }

    /// Starts to load the own text of `row`, if it has one.
    pub fn prefetch(&self, row: u64) {
        self.own.prefetch(row);
    }

    #[cold]
    pub(super) fn lacks_own_text(&self) -> Error {
        self.damaged("a row should have its own text, and has none")
    }

    pub fn reader(&self) -> TextReader<'_> {
        TextReader { text: self, cursor: Cursor::new(&self.own), buffer: Vec::new() }
    }
}

/// Reads rows in order, sooner than [`Text::get`] would.
pub(in crate::array) struct TextReader<'a> {
    text: &'a Text,
    cursor: Cursor<'a>,
    buffer: Vec<u8>,
}

impl TextReader<'_> {
    /// The string of `row`, whose key is not null.
    #[inline(always)]
    pub fn string(&mut self, row: u64, key: u64) -> Result<&[u8]> {
        self.start_of(row, key, usize::MAX)
    }

    /// All of the string of `row`, or a start of it that has at least `limit` bytes.
    #[inline(always)]
    pub fn start_of(&mut self, row: u64, key: u64, limit: usize) -> Result<&[u8]> {
        match Key::of(key) {
            Key::Own => self.cursor.read(row, limit)?.ok_or_else(|| self.text.lacks_own_text()),
            _ => self.text.get(row, key, &mut self.buffer),
        }
    }
}
