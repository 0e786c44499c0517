//! The two levels above the chunks: a list of pages, each of 256 chunks.

use std::ops::Range;
use std::sync::Arc;

use super::chunk::{Body, Chunk};
use super::listing::{self, load};
use crate::array::lazy::{Home, Lazy, Part, Visit};
use crate::array::rows::{CHUNK_ROWS, MAX_ROWS, PAGE_CHUNKS, PAGE_ROWS, first_row};
use crate::error::Result;
use crate::extent::Sink;
use crate::wire::{Malformed, Parsed, Put, Reader};

/// The byte that starts a page's entry in the lane's record.
const UNIFORM: u8 = 0;
const LISTED: u8 = 1;

#[derive(Clone)]
enum Page {
    /// One full, constant chunk that stands for all of the page's.
    Uniform(Arc<Chunk>),
    Listed(Lazy<Vec<Chunk>>),
}

impl Page {
    fn uniform(key: u64) -> Self {
        Self::Uniform(Arc::new(Chunk::constant(key, CHUNK_ROWS)))
    }
}

/// Invariant: every chunk is full but the last, and none is empty.
#[derive(Clone, Default)]
pub(super) struct Directory {
    pages: Vec<Page>,
    /// How many rows the chunks hold.
    pub len: u64,
}

static ABSENT: Chunk = Chunk::ABSENT;

/// How many of `len` rows are in page `number`.
fn rows_in(len: u64, number: usize) -> usize {
    len.saturating_sub(first_row(number * PAGE_CHUNKS)).min(PAGE_ROWS) as usize
}

impl Directory {
    pub fn chunks(&self) -> usize {
        self.len.div_ceil(CHUNK_ROWS as u64) as usize
    }

    #[inline(always)]
    pub fn chunk(&self, index: usize) -> Result<&Chunk> {
        Ok(match self.pages.get(index / PAGE_CHUNKS) {
            Some(Page::Listed(page)) => {
                let chunks = page.get(|home| load(home, rows_in(self.len, index / PAGE_CHUNKS)))?;
                chunks.get(index % PAGE_CHUNKS).unwrap_or(&ABSENT)
            }
            Some(Page::Uniform(chunk)) => chunk,
            None => &ABSENT,
        })
    }

    /// How many chunks from `index` on are known, without looking, to be the same constant.
    pub fn alike(&self, index: usize) -> usize {
        if matches!(self.pages.get(index / PAGE_CHUNKS), Some(Page::Uniform(_))) {
            PAGE_CHUNKS - index % PAGE_CHUNKS
        } else {
            1
        }
    }

    #[inline(always)]
    fn page_mut(&mut self, number: usize) -> Result<&mut Vec<Chunk>> {
        if number == self.pages.len() {
            self.pages.push(Page::Listed(Lazy::new(Vec::new())));
        }
        let (page, len) = (&mut self.pages[number], self.len);
        if let Page::Uniform(chunk) = page {
            *page = Page::Listed(Lazy::new(vec![Chunk::clone(chunk); PAGE_CHUNKS]));
        }
        let Page::Listed(page) = page else { unreachable!("the page was listed above") };
        page.get_mut(|home| load(home, rows_in(len, number)))
    }

    /// A chunk to change, or the next to add. The caller keeps `len` true.
    #[inline(always)]
    pub fn chunk_mut(&mut self, index: usize) -> Result<&mut Chunk> {
        let chunks = self.page_mut(index / PAGE_CHUNKS)?;
        if index % PAGE_CHUNKS == chunks.len() {
            chunks.push(Chunk::ABSENT);
        }
        Ok(&mut chunks[index % PAGE_CHUNKS])
    }

    /// Adds a whole page of `key`, if the last page is full and `len` has room for another.
    pub fn push_uniform(&mut self, key: u64, len: u64) -> bool {
        let fits = self.len.is_multiple_of(PAGE_ROWS) && self.len + PAGE_ROWS <= len;
        if fits {
            self.pages.push(Page::uniform(key));
            self.len += PAGE_ROWS;
        }
        fits
    }

    /// Gives `key` to the rows of `chunks`, if those are a whole page of one key.
    pub fn set_uniform(&mut self, chunks: Range<usize>, key: u64) -> bool {
        let is_page = chunks.len() == PAGE_CHUNKS && self.alike(chunks.start) == PAGE_CHUNKS;
        if is_page {
            self.pages[chunks.start / PAGE_CHUNKS] = Page::uniform(key);
        }
        is_page
    }

    /// Makes the page of chunk `index`, and the one before, uniform if all its rows have `key`.
    pub fn fold_pages(&mut self, index: usize, key: u64) -> Result<()> {
        let has_key = |chunk: &Chunk| matches!(chunk.body, Body::Constant(own) if own == key);
        for number in (index / PAGE_CHUNKS).saturating_sub(1)..=index / PAGE_CHUNKS {
            if let Some(Page::Listed(page)) = self.pages.get(number)
                && rows_in(self.len, number) as u64 == PAGE_ROWS
                && page.get(|home| load(home, PAGE_ROWS as usize))?.iter().all(has_key)
            {
                self.pages[number] = Page::uniform(key);
            }
        }
        Ok(())
    }

    /// Keeps the first `chunks`, all of which must be full.
    pub fn truncate(&mut self, chunks: usize) -> Result<()> {
        self.pages.truncate(chunks.div_ceil(PAGE_CHUNKS));
        if !chunks.is_multiple_of(PAGE_CHUNKS) {
            self.page_mut(chunks / PAGE_CHUNKS)?.truncate(chunks % PAGE_CHUNKS);
        }
        self.len = first_row(chunks);
        Ok(())
    }

    /// Stores what has changed or should move, and writes the list of pages. Gives the change in
    /// the chunks' sizes, which now count their headers.
    pub fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<i64> {
        assert_eq!(self.pages.len() as u64, self.len.div_ceil(PAGE_ROWS), "a reader takes the pages from the length");
        let mut growth = 0;
        out.put_varint(self.len);
        for (number, page) in self.pages.iter_mut().enumerate() {
            let load = |home: &Home| load(home, rows_in(self.len, number));
            match page {
                Page::Uniform(chunk) => {
                    out.push(UNIFORM);
                    out.put_varint(chunk.bounds.greatest);
                }
                Page::Listed(page) => {
                    let unsaved = |chunk: &Chunk| matches!(&chunk.body, Body::Coded { segments, .. } if segments.needs_saving(sink));
                    if page.home().is_none() || page.get(load)?.iter().any(unsaved) {
                        for chunk in page.get_mut(load)? {
                            growth -= i64::from(chunk.size_bytes);
                            chunk.save(sink)?;
                            growth += i64::from(chunk.size_bytes);
                        }
                    }
                    page.save_and_keep(sink, |chunks, out| listing::write(chunks, rows_in(self.len, number), out))?;
                    out.push(LISTED);
                    out.put_extent(page.saved_extent());
                }
            }
        }
        Ok(growth)
    }

    pub fn read(reader: &mut Reader<'_>, home: &Home) -> Parsed<Self> {
        let len = reader.field("length").bounded(MAX_ROWS)?;
        let pages = (0..len.div_ceil(PAGE_ROWS) as usize).map(|number| {
            if reader.field("form of a directory page").byte_within(UNIFORM..=LISTED)? == LISTED {
                return Ok(Page::Listed(home.child(reader.field("extent of a directory page"))?));
            }
            let rows = rows_in(len, number) as u64;
            Malformed::unless(rows == PAGE_ROWS, "length of a page of one key", rows, format_args!("be {PAGE_ROWS}"))?;
            let key = reader.field("key of a page of one key").varint()?;
            Ok(Page::uniform(key))
        });
        Ok(Self { pages: pages.collect::<Parsed<_>>()?, len })
    }

    pub fn extents(&self, visit: Visit<'_>) -> Result<()> {
        for (number, page) in self.pages.iter().enumerate() {
            let Page::Listed(page) = page else { continue };
            page.visit(Part::Index, visit);
            for chunk in page.get(|home| load(home, rows_in(self.len, number)))? {
                if let Body::Coded { segments, .. } = &chunk.body {
                    segments.visit(Part::Rows, visit);
                }
            }
        }
        Ok(())
    }
}
