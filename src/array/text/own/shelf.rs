//! A shelf: the list of one chunk's pages of own text.

use std::ops::RangeInclusive;

use bytes::Bytes;

use crate::array::lazy::{Home, Lazy};
use crate::codec::text::{NewPage, Page};
use crate::error::{Error, InvalidKind, Result};
use crate::wire::{Malformed, Put, Reader};

/// Its pages' rows rise, and do not overlap.
pub(super) type Shelf = Vec<Shelved>;

/// A page, as its shelf names it.
#[derive(Clone)]
pub(in crate::array::text) struct Shelved {
    /// The first and the last row that have a string here, counted from the chunk's first.
    pub first: u16,
    pub last: u16,
    pub model: u8,
    pub size_bytes: u32,
    pub(super) bytes: Lazy<Bytes>,
}

impl Shelved {
    pub(super) fn new(page: NewPage, model: u8) -> Self {
        let (first, last) = page.rows.into_inner();
        Self { first, last, model, size_bytes: page.bytes.len() as u32, bytes: Lazy::new(page.bytes.into()) }
    }

    pub fn rows(&self) -> RangeInclusive<u16> {
        self.first..=self.last
    }

    pub(super) fn is_long(&self) -> bool {
        Page::is_long(self.rows(), self.size_bytes as usize)
    }

    /// The page, which is checked the first time.
    #[inline(always)]
    pub fn page(&self) -> Result<Page<'_>> {
        let load =
            |home: &Home| home.parse("a page of text", |bytes| Page::check(bytes, self.rows()).map(|()| bytes.clone()));
        Ok(Page::new(self.bytes.get(load)?))
    }

    #[cold]
    pub fn damaged(&self, reason: &str) -> Error {
        self.bytes.home().map_or_else(|| InvalidKind::Other.error(reason), |home| home.damaged(reason))
    }

    #[cold]
    pub fn undecodable(&self) -> Error {
        self.damaged("a block of text is malformed, or does not decode under its model")
    }
}

pub(super) fn write(shelf: &Shelf, out: &mut Vec<u8>) {
    assert!(!shelf.is_empty() && shelf.is_sorted_by(|a, b| a.last < b.first));
    out.put_varint(shelf.len() as u64);
    let mut next_row = 0;
    for page in shelf {
        out.put_varint(u64::from(page.first) - next_row);
        out.put_varint((page.last - page.first).into());
        out.push(page.model);
        out.put_extent(page.bytes.saved_extent());
        next_row = u64::from(page.last) + 1;
    }
}

pub(super) fn load(home: &Home) -> Result<Shelf> {
    const LAST_ROW: u64 = u16::MAX as u64;
    home.parse("a shelf of text pages", |bytes| {
        let reader = &mut Reader(bytes);
        let count = reader.field("count of pages").count()?;
        Malformed::unless(count > 0, "count of pages", count, "be above zero")?;
        let (mut shelf, mut next_row) = (Vec::new(), 0);
        for _ in 0..count {
            let first = next_row + reader.field("gap before a page").bounded(LAST_ROW)?;
            let last = first + reader.field("span of a page").bounded(LAST_ROW)?;
            Malformed::unless_within("last row of a page", last, 0..=LAST_ROW)?;
            let model = reader.field("model of a page").byte()?;
            let extent = reader.field("extent of a page").extent()?;
            let bytes = Lazy::stored(home.beside(extent));
            shelf.push(Shelved { first: first as u16, last: last as u16, model, size_bytes: extent.len, bytes });
            next_row = last + 1;
        }
        Ok(shelf)
    })
}
