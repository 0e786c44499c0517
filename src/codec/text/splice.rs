//! Changes a few rows of a block, and copies the codes of the others without decoding them.

use super::block::{self, BLOCK_BYTES, BLOCK_ROWS, Block, Entry, common_prefix};
use super::model::TextModel;
use crate::codec::simd::with_simd;

/// Past so many edits, a block that shares is as soon coded afresh, which may find that it no longer should.
const MAX_SHARING_EDITS: usize = BLOCK_ROWS / 4;

/// Gives a row a string, or takes its string away.
#[derive(Clone, Copy)]
pub(crate) struct Edit<'a> {
    pub row: u16,
    pub string: Option<&'a [u8]>,
}

/// The row that the new block has last.
#[derive(Clone, Copy, PartialEq)]
enum Last<'a> {
    None,
    /// The row at this place of the old block.
    Old(usize),
    New(&'a [u8]),
}

/// A block's rows after some edits.
pub(super) struct Splice<'a> {
    model: &'a TextModel,
    old: Block<'a>,
    entries: Vec<Entry>,
    codes: Vec<u8>,
    last: Last<'a>,
    /// What the codes of the edits' strings take.
    pub added_bytes: usize,
}

impl<'a> Splice<'a> {
    pub fn suits(block: Block<'_>, edits: &[Edit<'_>]) -> bool {
        let most = if block.shares() { MAX_SHARING_EDITS } else { BLOCK_ROWS - 1 };
        edits.len() <= most && edits.iter().flat_map(|edit| edit.string).all(|string| string.len() <= BLOCK_BYTES)
    }

    /// Gives `None` if the block is malformed.
    pub fn new(model: &'a TextModel, old: Block<'a>, edits: &[Edit<'a>]) -> Option<Self> {
        let (entries, codes) =
            (Vec::with_capacity(old.len() + edits.len()), Vec::with_capacity(2 * old.codes_bytes()?));
        let mut splice = Self { model, old, entries, codes, last: Last::None, added_bytes: 0 };
        let mut edits = edits.iter().peekable();
        with_simd!(|_| {
            for (place, held) in old.entries().enumerate() {
                let (entry, code) = held?;
                let mut is_replaced = false;
                while let Some(edit) = edits.next_if(|edit| edit.row <= entry.row) {
                    is_replaced = edit.row == entry.row;
                    splice.apply(edit)?;
                }
                if !is_replaced {
                    splice.keep(place, entry, code)?;
                }
            }
            edits.try_for_each(|edit| splice.apply(edit))
        })?;
        Some(splice)
    }

    fn apply(&mut self, edit: &Edit<'a>) -> Option<()> {
        let Some(string) = edit.string else { return Some(()) };
        let start = self.codes.len();
        self.encode(edit.row, string)?;
        self.added_bytes += self.codes.len() - start;
        self.last = Last::New(string);
        Some(())
    }

    #[inline(always)]
    fn keep(&mut self, place: usize, entry: Entry, code: &[u8]) -> Option<()> {
        if entry.shared == 0 || matches!(self.last, Last::Old(last) if last + 1 == place) {
            self.codes.extend_from_slice(code);
            self.entries.push(entry);
        } else {
            self.encode(entry.row, &self.old_string(place, usize::MAX)?)?;
        }
        self.last = Last::Old(place);
        Some(())
    }

    fn old_string(&self, place: usize, limit: usize) -> Option<Vec<u8>> {
        // Most strings then need no second allocation.
        let mut string = Vec::with_capacity(256);
        with_simd!(|_| self.old.read(self.model, place, limit, &mut string))?;
        Some(string)
    }

    fn encode(&mut self, row: u16, string: &[u8]) -> Option<()> {
        let shared = match self.last {
            Last::New(last) if self.old.shares() => common_prefix(last, string),
            Last::Old(place) if self.old.shares() => common_prefix(&self.old_string(place, string.len())?, string),
            _ => 0,
        };
        let start = self.codes.len();
        self.model.encode(&string[shared..], &mut self.codes);
        self.entries.push(Entry { row, shared: shared as u32, code_bytes: (self.codes.len() - start) as u32 });
        Some(())
    }

    /// Whether the rows still fit one block. If not, they are coded afresh, and may then share.
    pub fn fits(&self) -> bool {
        self.entries.len() <= BLOCK_ROWS && self.codes.len() <= BLOCK_BYTES
    }

    /// Appends the block and gives its first row, unless it has no row left.
    pub fn write(&self, out: &mut Vec<u8>) -> Option<u16> {
        let first_row = self.entries.first()?.row;
        with_simd!(|_| block::write(&self.entries, &self.codes, out));
        Some(first_row)
    }
}
