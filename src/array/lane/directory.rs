//! The two levels above the chunks: a list of pages, each of 256 chunks.

use super::chunk::{Body, Bounds, CHUNK_ROWS, Chunk};
use crate::array::lazy::{Home, Lazy, Part, Visit};
use crate::error::Result;
use crate::extent::{Extent, Sink};
use crate::wire::{Put, Reader, unzigzag, zigzag};

pub(super) const PAGE_CHUNKS: usize = 256;

/// The flags that start a chunk's entry. What is the same as in the entry before is left out.
const CODED: u8 = 1;
const SHORT: u8 = 2;
const HAS_ZERO: u8 = 4;
const NEW_BOUNDS: u8 = 8;

#[derive(Clone)]
enum Page {
    /// One full, constant chunk that stands for all of the page's.
    Uniform(Box<Chunk>),
    Listed(Lazy<Vec<Chunk>>),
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
    len.saturating_sub(super::first_row(number * PAGE_CHUNKS)).min((PAGE_CHUNKS * CHUNK_ROWS) as u64) as usize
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
        let page_rows = (PAGE_CHUNKS * CHUNK_ROWS) as u64;
        let fits = self.len.is_multiple_of(page_rows) && self.len + page_rows <= len;
        if fits {
            self.pages.push(Page::Uniform(Box::new(Chunk::constant(key, CHUNK_ROWS))));
            self.len += page_rows;
        }
        fits
    }

    /// Keeps the first `chunks`, all of which must be full.
    pub fn truncate(&mut self, chunks: usize) -> Result<()> {
        self.pages.truncate(chunks.div_ceil(PAGE_CHUNKS));
        if !chunks.is_multiple_of(PAGE_CHUNKS) {
            self.page_mut(chunks / PAGE_CHUNKS)?.truncate(chunks % PAGE_CHUNKS);
        }
        self.len = super::first_row(chunks);
        Ok(())
    }

    /// Stores what has changed or should move, and writes the list of pages. Gives the change in
    /// the chunks' sizes, which now count their headers.
    pub fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<i64> {
        let mut growth = 0;
        out.put_varint(self.len);
        for (number, page) in self.pages.iter_mut().enumerate() {
            let load = |home: &Home| load(home, rows_in(self.len, number));
            match page {
                Page::Uniform(chunk) => {
                    out.push(0);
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
                    page.save_and_keep(sink, |chunks, out| write(chunks, out))?;
                    out.push(1);
                    out.put_extent(page.saved_extent());
                }
            }
        }
        Ok(growth)
    }

    pub fn read(reader: &mut Reader<'_>, home: &Home) -> Option<Self> {
        let len = reader.bounded(crate::array::MAX_ROWS)?;
        let pages =
            (0..len.div_ceil((PAGE_CHUNKS * CHUNK_ROWS) as u64) as usize).map(|number| match reader.byte()? {
                0 if rows_in(len, number) == PAGE_CHUNKS * CHUNK_ROWS => {
                    Some(Page::Uniform(Box::new(Chunk::constant(reader.varint()?, CHUNK_ROWS))))
                }
                1 => Some(Page::Listed(Lazy::stored(home.beside(reader.extent()?)))),
                _ => None,
            });
        Some(Self { pages: pages.collect::<Option<_>>()?, len })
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

fn write(chunks: &[Chunk], out: &mut Vec<u8>) {
    let (mut least, mut greatest, mut end) = (0, 0, 0);
    for chunk in chunks {
        let bounds = chunk.bounds;
        let own = (bounds.least.min(bounds.greatest), bounds.greatest);
        let flag = |flag: u8, set: bool| if set { flag } else { 0 };
        out.push(
            flag(CODED, chunk.model().is_some())
                | flag(SHORT, chunk.len() < CHUNK_ROWS)
                | flag(HAS_ZERO, bounds.has_zero)
                | flag(NEW_BOUNDS, own != (least, greatest)),
        );
        if own != (least, greatest) {
            out.put_varint(zigzag(own.0.wrapping_sub(least)));
            out.put_varint(own.1 - own.0);
            (least, greatest) = own;
        }
        match &chunk.body {
            Body::Coded { model, segments } => {
                let extent = segments.saved_extent();
                out.push(*model);
                out.put_extent(Extent { offset: zigzag(extent.offset.wrapping_sub(end)), ..extent });
                end = extent.range().end;
            }
            Body::Constant(_) => {}
            Body::Staged(_) | Body::Filling(_) => unreachable!("staged rows are coded before they are saved"),
        }
    }
}

fn load(home: &Home, rows: usize) -> Result<Vec<Chunk>> {
    home.parse("a page of the chunk directory", |bytes| {
        let mut reader = Reader(bytes);
        let (mut least, mut greatest, mut end) = (0u64, 0, 0u64);
        let mut chunks = Vec::with_capacity(rows.div_ceil(CHUNK_ROWS));
        for first in (0..rows).step_by(CHUNK_ROWS) {
            let (flags, rows) = (reader.byte()?, (rows - first).min(CHUNK_ROWS));
            (flags < 16 && (flags & SHORT != 0) == (rows < CHUNK_ROWS)).then_some(())?;
            if flags & NEW_BOUNDS != 0 {
                least = least.wrapping_add(unzigzag(reader.varint()?));
                greatest = least.checked_add(reader.varint()?)?;
            }
            let mut chunk = Chunk::constant(greatest, rows);
            if flags & CODED != 0 {
                let (model, mut extent) = (reader.byte()?, reader.extent()?);
                extent.offset = end.wrapping_add(unzigzag(extent.offset));
                end = extent.range().end;
                chunk.bounds = Bounds { has_zero: flags & HAS_ZERO != 0, ..Bounds::EMPTY.with(&[least, greatest]) };
                (chunk.size_bytes, chunk.body) =
                    (extent.len, Body::Coded { model, segments: Lazy::stored(home.beside(extent)) });
            }
            chunks.push(chunk);
        }
        Some(chunks)
    })
}
