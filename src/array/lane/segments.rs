//! A coded chunk's segments: finding a row in them, and their stored form.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;

use super::segment::{Segment, check_first_rows};
use crate::array::lazy::Home;
use crate::codec::simd::Simd;
use crate::codec::{Coder, block};
use crate::error::{InvalidKind, Result};
use crate::extent::{Extent, Sink};
use crate::wire::{Malformed, Parsed, Put, Reader};

const ENTRY_BYTES: usize = 8;

/// A segment's entry in a stored chunk's header.
struct Entry {
    first_row: [u8; 2],
    len: u16,
    crc: u32,
}

impl Entry {
    fn from_bytes(&[a, b, c, d, e, f, g, h]: &[u8; ENTRY_BYTES]) -> Self {
        Self { first_row: [a, b], len: u16::from_le_bytes([c, d]), crc: u32::from_le_bytes([e, f, g, h]) }
    }

    fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.first_row);
        out.extend(self.len.to_le_bytes());
        out.extend(self.crc.to_le_bytes());
    }
}

pub(super) enum Piece {
    Owned(Vec<u8>),
    /// A range of the stored chunk. `checked` is written once, so readers share no written line.
    Stored {
        start: u32,
        len: u16,
        crc: u32,
        checked: AtomicBool,
    },
}

impl Clone for Piece {
    fn clone(&self) -> Self {
        match self {
            Self::Owned(bytes) => Self::Owned(bytes.clone()),
            Self::Stored { start, len, crc, checked } => {
                Self::Stored { start: *start, len: *len, crc: *crc, checked: checked.load(Ordering::Relaxed).into() }
            }
        }
    }
}

#[derive(Clone)]
pub(in crate::array) struct Segments {
    /// Strictly ascending from zero, and under `rows`.
    pub(super) first_rows: Vec<[u8; 2]>,
    pub(super) pieces: Vec<Piece>,
    pub(super) rows: usize,
    /// What the segments take together.
    pub(super) size_bytes: usize,
    stored: Bytes,
    home: Option<Box<Home>>,
}

impl Segments {
    pub(super) fn new(segments: Vec<Vec<u8>>, rows: usize) -> Self {
        let first_rows = Vec::with_capacity(segments.len());
        let pieces = Vec::with_capacity(segments.len());
        let mut new = Self { first_rows, pieces, rows, size_bytes: 0, stored: Bytes::new(), home: None };
        new.replace(0..0, segments);
        new
    }

    pub(super) fn replace(&mut self, old: Range<usize>, new: Vec<Vec<u8>>) {
        self.size_bytes -= old.clone().map(|number| self.unchecked(number).len()).sum::<usize>();
        self.size_bytes += new.iter().map(Vec::len).sum::<usize>();
        self.pieces.reserve_exact(new.len().saturating_sub(old.len()));
        self.first_rows.splice(old.clone(), new.iter().map(|bytes| Segment::new(bytes).first_rows[0]));
        self.pieces.splice(old, new.into_iter().map(Piece::Owned));
    }

    /// The number of the segment that holds `row`.
    #[inline(always)]
    pub(super) fn find(&self, simd: Simd, row: usize) -> usize {
        simd.count_up_to(&self.first_rows, row as u16) - 1
    }

    #[inline(always)]
    pub(super) fn rows_of(&self, number: usize) -> Range<usize> {
        let first =
            |number: usize| self.first_rows.get(number).map_or(self.rows, |&row| u16::from_le_bytes(row).into());
        first(number)..first(number + 1)
    }

    #[inline(always)]
    fn unchecked(&self, number: usize) -> &[u8] {
        match &self.pieces[number] {
            Piece::Owned(bytes) => bytes,
            Piece::Stored { start, len, .. } => &self.stored[*start as usize..][..usize::from(*len)],
        }
    }

    /// The bytes of a segment, which are checked the first time.
    #[inline(always)]
    pub(super) fn bytes(&self, number: usize) -> Result<&[u8]> {
        match &self.pieces[number] {
            Piece::Owned(bytes) => Ok(bytes),
            Piece::Stored { start, len, checked, .. } => {
                if !checked.load(Ordering::Relaxed) {
                    self.check(number)?;
                }
                Ok(&self.stored[*start as usize..*start as usize + usize::from(*len)])
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn check(&self, number: usize) -> Result<()> {
        if let (Piece::Stored { start, crc, checked, .. }, Some(home)) = (&self.pieces[number], &self.home) {
            // One query reads one segment. A second is a sign of a scan, or of many more queries.
            let is_checked =
                |piece: &&Piece| !matches!(piece, Piece::Stored { checked, .. } if !checked.load(Ordering::Relaxed));
            if self.pieces.iter().filter(is_checked).count() == 1 {
                home.source.expect(home.extent);
            }
            let damaged = |reason: &str| Err(home.source.damaged(home.extent.offset + u64::from(*start), reason));
            if crc32fast::hash(self.unchecked(number)) != *crc {
                return damaged("the checksum of a segment of rows does not match");
            }
            if let Err(malformed) = Segment::check(self.unchecked(number), self.rows_of(number)) {
                return damaged(&format!("a segment of rows is malformed: {malformed}"));
            }
            checked.store(true, Ordering::Relaxed);
        }
        Ok(())
    }

    /// The segment that holds `row`.
    #[inline(always)]
    pub(super) fn segment(&self, simd: Simd, row: usize) -> Result<&[u8]> {
        self.bytes(self.find(simd, row))
    }

    /// The number and the bytes of the segment that holds `row`. It starts to load the row's block
    /// from where that would be if all rows were the same size, which overlaps that cache miss with
    /// the one for the segment's table.
    #[inline(always)]
    pub(super) fn fetch(&self, simd: Simd, coder: Coder<'_>, row: usize) -> Result<(usize, &[u8])> {
        let number = self.find(simd, row);
        let (bytes, rows) = (self.bytes(number)?, self.rows_of(number));
        let guess = block::guess(coder, row - rows.start);
        let place = ((row - rows.start - guess.lead_rows) * bytes.len()) as u32 / (rows.len() as u32).max(1);
        let start = bytes.as_ptr().wrapping_add(place as usize).wrapping_sub(guess.lead_bytes);
        simd.prefetch_lines(start, block::LINES + 1);
        if guess.is_long {
            simd.prefetch_lines(start.wrapping_add((block::LINES + 1) * 64), block::LINES - 1);
        }
        simd.prefetch_lines(bytes.as_ptr().wrapping_add(64), 1);
        Ok((number, bytes))
    }

    /// The block that holds `row`, and the block's rows.
    #[inline(always)]
    pub(super) fn block(&self, simd: Simd, row: usize) -> Result<(&[u8], Range<usize>)> {
        let number = self.find(simd, row);
        let segment = Segment::new(self.bytes(number)?);
        let block = segment.find(simd, row);
        Ok((segment.block(block), segment.rows(block, self.rows_of(number).end)))
    }

    /// Fills `keys` with those of the rows from `row` on.
    #[inline(always)]
    pub(super) fn decode(&self, simd: Simd, coder: Coder<'_>, mut row: usize, mut keys: &mut [u64]) -> Result<()> {
        while !keys.is_empty() {
            let (bytes, held) = self.block(simd, row)?;
            simd.prefetch_lines(bytes.as_ptr_range().end, block::LINES);
            let (own, rest) = keys.split_at_mut(keys.len().min(held.end - row));
            block::decode(simd, coder, bytes, row - held.start, own);
            (row, keys) = (held.end, rest);
        }
        Ok(())
    }

    /// Holds each changed segment to what a reader will ask of it. A failure is an error and no panic,
    /// since changing a forged block can cause one.
    fn check_changed(&self) -> Result<()> {
        for (number, piece) in self.pieces.iter().enumerate() {
            let Piece::Owned(bytes) = piece else { continue };
            Segment::check(bytes, self.rows_of(number)).map_err(|malformed| match &self.home {
                Some(home) => home.malformed("a changed segment of rows", &malformed),
                None => InvalidKind::Other.error(format_args!("a new segment of rows is malformed: {malformed}")),
            })?;
        }
        Ok(())
    }

    /// A chunk of one segment has no header, and its extent's checksum covers that segment.
    pub(super) fn store(&self, sink: &mut dyn Sink) -> Result<Extent> {
        self.check_changed()?;
        self.home.iter().for_each(|home| home.source.expect(home.extent));
        let mut out = Vec::with_capacity(self.size_bytes + self.pieces.len() * ENTRY_BYTES + 3);
        out.put_varint(self.pieces.len() as u64);
        let crc_of = |number: usize| match self.pieces[number] {
            Piece::Stored { crc, .. } => crc,
            Piece::Owned(ref bytes) => crc32fast::hash(bytes),
        };
        let mut crc = crc_of(0);
        if self.pieces.len() > 1 {
            for (number, &first_row) in self.first_rows.iter().enumerate() {
                Entry { first_row, len: self.unchecked(number).len() as u16, crc: crc_of(number) }.write(&mut out);
            }
            crc = crc32fast::hash(&out);
        }
        (0..self.pieces.len()).for_each(|number| out.extend_from_slice(self.unchecked(number)));
        Ok(Extent { offset: sink.put(&out)?, len: out.len() as u32, crc })
    }

    pub(super) fn load(home: &Home, rows: usize) -> Result<Self> {
        let stored = home.source.fetch(home.extent)?;
        let entries = read_header(&stored, home.extent.crc, rows)
            .map_err(|malformed| home.malformed("the header of a chunk of rows", &malformed))?;
        let size_bytes = entries.iter().map(|entry| usize::from(entry.len)).sum();
        let mut end = (stored.len() - size_bytes) as u32;
        let pieces = entries.iter().map(|&Entry { len, crc, .. }| {
            end += u32::from(len);
            Piece::Stored { start: end - u32::from(len), len, crc, checked: false.into() }
        });
        Ok(Self {
            first_rows: entries.iter().map(|entry| entry.first_row).collect(),
            pieces: pieces.collect(),
            rows,
            size_bytes,
            stored,
            home: Some(Box::new(home.clone())),
        })
    }
}

/// The entries of a stored chunk of `rows`, whose extent has the checksum `crc`.
fn read_header(stored: &[u8], crc: u32, rows: usize) -> Parsed<Vec<Entry>> {
    let mut reader = Reader(stored);
    let count = reader.field("number of segments").count()?;
    if count == 1 {
        let len = Malformed::unless_within("length of the only segment", reader.0.len(), 0..=u16::MAX.into())?;
        return Ok(vec![Entry { first_row: [0; 2], len: len as u16, crc }]);
    }
    let table = reader.field("table of segments").take(count * ENTRY_BYTES)?;
    let found = crc32fast::hash(&stored[..stored.len() - reader.0.len()]);
    Malformed::unless(found == crc, "checksum", format_args!("{found:#010x}"), format_args!("be {crc:#010x}"))?;
    let entries: Vec<Entry> = table.as_chunks().0.iter().map(Entry::from_bytes).collect();
    check_first_rows(entries.iter().map(|entry| entry.first_row), 0..rows)?;
    let size_bytes: usize = entries.iter().map(|entry| usize::from(entry.len)).sum();
    Malformed::unless(
        size_bytes == reader.0.len(),
        "length of all segments",
        size_bytes,
        format_args!("be the {} bytes that follow", reader.0.len()),
    )?;
    Ok(entries)
}
