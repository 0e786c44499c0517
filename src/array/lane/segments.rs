//! A coded chunk's segments: finding a row in them, and their stored form.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;

use super::segment::{Segment, USUAL_TABLE_BYTES, check_first_rows};
use crate::array::lazy::Home;
use crate::codec::simd::Simd;
use crate::codec::{Coder, block};
use crate::error::{InvalidKind, Result};
use crate::extent::{Extent, Sink};
use crate::wire::{Malformed, Parsed, Put, Reader};

const ENTRY_BYTES: usize = 8;
/// As many rows as one search takes without a branch.
const GUIDE_ROWS: usize = 32;
/// The bytes of a row are counted in parts of this many bits.
const FRACTION_BITS: u32 = 16;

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

/// Where a segment's bytes are.
pub(super) enum Held {
    Owned(Vec<u8>),
    /// A range of the stored chunk. `checked` is written once, so readers share no written line.
    Stored {
        start: u32,
        len: u16,
        crc: u32,
        checked: AtomicBool,
    },
}

impl Clone for Held {
    fn clone(&self) -> Self {
        match self {
            Self::Owned(bytes) => Self::Owned(bytes.clone()),
            Self::Stored { start, len, crc, checked } => {
                Self::Stored { start: *start, len: *len, crc: *crc, checked: checked.load(Ordering::Relaxed).into() }
            }
        }
    }
}

/// A segment, with what a read needs to know before it has the segment's own table.
#[derive(Clone)]
pub(super) struct Piece {
    pub held: Held,
    first_row: u16,
    /// About the bytes of each row, with [`FRACTION_BITS`]. It only aims a prefetch.
    row_bytes: u32,
}

impl Piece {
    fn new(held: Held, first_row: [u8; 2]) -> Self {
        Self { held, first_row: u16::from_le_bytes(first_row), row_bytes: 0 }
    }
}

#[derive(Clone)]
pub(in crate::array) struct Segments {
    /// Their first rows rise strictly from zero, and stay under `rows`.
    pub(super) pieces: Vec<Piece>,
    /// The first rows of `guide_len` pieces: one in 2 to the power of `guide_shift`, and in most chunks all.
    guide: [[u8; 2]; GUIDE_ROWS],
    guide_len: u8,
    guide_shift: u8,
    pub(super) rows: usize,
    /// What the segments take together.
    pub(super) size_bytes: usize,
    stored: Bytes,
    home: Option<Box<Home>>,
}

/// The segment that holds a row.
#[derive(Clone, Copy)]
pub(super) struct Aim<'a> {
    pub number: usize,
    pub bytes: &'a [u8],
    first_row: usize,
    row_bytes: u64,
}

impl Aim<'_> {
    /// Starts to load the segment's table.
    #[inline(always)]
    pub fn prefetch_table(&self, simd: Simd) {
        simd.prefetch_lines(self.bytes.as_ptr(), 2);
    }

    /// Starts to load the block of `row` from where it would be if all rows were the same size.
    #[inline(always)]
    fn prefetch_block(&self, simd: Simd, coder: Coder<'_>, row: usize) {
        let blocks = self.bytes.as_ptr().wrapping_add(USUAL_TABLE_BYTES);
        let place = |row: usize| blocks.wrapping_add(((row as u64 * self.row_bytes) >> FRACTION_BITS) as usize);
        block::prefetch_by_guess(simd, coder, row - self.first_row, place);
    }
}

impl Segments {
    pub(super) fn new(segments: Vec<Vec<u8>>, rows: usize) -> Self {
        let mut new = Self::of(Vec::with_capacity(segments.len()), rows, Bytes::new(), None);
        new.replace(0..0, segments);
        new
    }

    fn of(pieces: Vec<Piece>, rows: usize, stored: Bytes, home: Option<Box<Home>>) -> Self {
        let guide = [[0; 2]; GUIDE_ROWS];
        let mut new = Self { pieces, guide, guide_len: 0, guide_shift: 0, rows, size_bytes: 0, stored, home };
        new.note_added(0..new.pieces.len());
        new
    }

    pub(super) fn replace(&mut self, old: Range<usize>, new: Vec<Vec<u8>>) {
        self.size_bytes -= old.clone().map(|number| self.unchecked(number).len()).sum::<usize>();
        self.pieces.reserve_exact(new.len().saturating_sub(old.len()));
        let added = old.start..old.start + new.len();
        let piece = |bytes: Vec<u8>| {
            let first_row = Segment::new(&bytes).first_rows[0];
            Piece::new(Held::Owned(bytes), first_row)
        };
        self.pieces.splice(old, new.into_iter().map(piece));
        self.note_added(added);
    }

    fn note_added(&mut self, pieces: Range<usize>) {
        for number in pieces {
            self.size_bytes += self.unchecked(number).len();
            self.measure(number);
        }
        let stride = self.pieces.len().div_ceil(GUIDE_ROWS).next_power_of_two();
        for (row, piece) in self.guide.iter_mut().zip(self.pieces.iter().step_by(stride)) {
            *row = piece.first_row.to_le_bytes();
        }
        self.guide_len = self.pieces.len().div_ceil(stride) as u8;
        self.guide_shift = stride.ilog2() as u8;
    }

    /// Follows a change in the size or the rows of a segment.
    #[inline]
    pub(super) fn measure(&mut self, number: usize) {
        let scaled_bytes = (self.unchecked(number).len().saturating_sub(USUAL_TABLE_BYTES) as u32) << FRACTION_BITS;
        self.pieces[number].row_bytes = scaled_bytes / (self.rows_of(number).len() as u32).max(1);
    }

    /// The number of the segment that holds `row`.
    #[inline(always)]
    pub(super) fn find(&self, simd: Simd, row: usize) -> usize {
        let guided = simd.count_first_up_to(&self.guide, self.guide_len.into(), row as u16) - 1;
        if self.guide_shift == 0 { guided } else { self.find_past(guided << self.guide_shift, row) }
    }

    #[inline(never)]
    fn find_past(&self, guided: usize, row: usize) -> usize {
        let later = &self.pieces[guided + 1..self.pieces.len().min(guided + (1 << self.guide_shift))];
        guided + later.iter().filter(|piece| usize::from(piece.first_row) <= row).count()
    }

    #[inline(always)]
    pub(super) fn rows_of(&self, number: usize) -> Range<usize> {
        let first = |number: usize| self.pieces.get(number).map_or(self.rows, |piece| piece.first_row.into());
        first(number)..first(number + 1)
    }

    #[inline(always)]
    fn unchecked(&self, number: usize) -> &[u8] {
        match &self.pieces[number].held {
            Held::Owned(bytes) => bytes,
            Held::Stored { start, len, .. } => &self.stored[*start as usize..][..usize::from(*len)],
        }
    }

    /// The bytes of a segment, which are checked the first time.
    #[inline(always)]
    pub(super) fn bytes(&self, number: usize) -> Result<&[u8]> {
        match &self.pieces[number].held {
            Held::Owned(bytes) => Ok(bytes),
            Held::Stored { start, len, checked, .. } => {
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
        if let (Held::Stored { start, crc, checked, .. }, Some(home)) = (&self.pieces[number].held, &self.home) {
            // One query reads one segment. A second is a sign of a scan, or of many more queries.
            let is_checked = |piece: &&Piece| !matches!(&piece.held, Held::Stored { checked, .. } if !checked.load(Ordering::Relaxed));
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

    /// Finds the segment that holds `row`, and reads none of it unless it is still to be checked.
    #[inline(always)]
    pub(super) fn aim(&self, simd: Simd, row: usize) -> Result<Aim<'_>> {
        let number = self.find(simd, row);
        let Piece { first_row, row_bytes, .. } = self.pieces[number];
        Ok(Aim { number, bytes: self.bytes(number)?, first_row: first_row.into(), row_bytes: row_bytes.into() })
    }

    /// As [`Self::aim`], and starts to load the row's block, which overlaps that cache miss with the one
    /// for the segment's table.
    #[inline(always)]
    pub(super) fn fetch(&self, simd: Simd, coder: Coder<'_>, row: usize) -> Result<Aim<'_>> {
        let aim = self.aim(simd, row)?;
        aim.prefetch_table(simd);
        aim.prefetch_block(simd, coder, row);
        Ok(aim)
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
            let Held::Owned(bytes) = &piece.held else { continue };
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
        let crc_of = |number: usize| match self.pieces[number].held {
            Held::Stored { crc, .. } => crc,
            Held::Owned(ref bytes) => crc32fast::hash(bytes),
        };
        let mut crc = crc_of(0);
        if self.pieces.len() > 1 {
            for (number, piece) in self.pieces.iter().enumerate() {
                let first_row = piece.first_row.to_le_bytes();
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
        let size_bytes: usize = entries.iter().map(|entry| usize::from(entry.len)).sum();
        let mut end = (stored.len() - size_bytes) as u32;
        let pieces = entries.iter().map(|&Entry { first_row, len, crc }| {
            end += u32::from(len);
            Piece::new(Held::Stored { start: end - u32::from(len), len, crc, checked: false.into() }, first_row)
        });
        Ok(Self::of(pieces.collect(), rows, stored, Some(Box::new(home.clone()))))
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
