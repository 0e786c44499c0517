//! A block: the codes of up to 64 rows, which need not be consecutive.
//!
//! ```text
//! count - 1: u8    widths: u16    least length: varint    least shared: varint, if it shares
//! planes of the gaps    planes of the shared lengths    planes of the code lengths    codes
//! ```
//!
//! A gap is how many rows are left out before a row. In a block that *shares*, a row's string starts
//! with so many bytes of the one before, and its code holds only the rest.

use std::ops::Range;

use super::batch::Batch;
use super::model::TextModel;
use super::planes::{self, MAX_NUMBERS, Planes};
use crate::value::MAX_VALUE_BYTES;
use crate::wire::{Put, Reader};

pub(super) const BLOCK_ROWS: usize = MAX_NUMBERS;
/// A block of several rows holds at most this much, which bounds the work of changing one.
pub(super) const BLOCK_BYTES: usize = 16 << 10;
/// Each of the three widths has so many bits, and the bit above them says whether the block shares.
const WIDTH_BITS: usize = 5;
const SHARES: usize = 1 << (3 * WIDTH_BITS);
/// Sharing costs about a byte a row, and makes reads slower, so it must save this much plain text a
/// row, and one byte in so many.
const MIN_SHARED_BYTES: usize = 3;
const MIN_SHARED_ONE_IN: usize = 8;
/// So much of a prefix that all rows have is no reason to share, since a token or two can hold it.
const CHEAP_PREFIX_BYTES: usize = 24;

/// A row as a block holds it.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub row: u16,
    pub shared: u32,
    pub code_bytes: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    first_row: usize,
    count: usize,
    gaps: Planes<'a>,
    /// The first row shares nothing, whatever these say.
    shared: Option<Lengths<'a>>,
    code_lengths: Lengths<'a>,
    /// The codes, and whatever follows the block.
    codes: &'a [u8],
}

#[derive(Clone, Copy)]
struct Lengths<'a> {
    least: usize,
    excess: Planes<'a>,
}

impl<'a> Block<'a> {
    /// The block at the front of `bytes`.
    #[inline(always)]
    pub(super) fn parse(bytes: &'a [u8], first_row: usize) -> Option<Self> {
        let mut reader = Reader(bytes);
        let [last, widths @ ..] = reader.array::<3>()?;
        let (count, widths) = (usize::from(last) + 1, usize::from(u16::from_le_bytes(widths)));
        let least_code = reader.varint()? as u32 as usize;
        let least_shared = if widths & SHARES != 0 { Some(reader.varint()? as u32 as usize) } else { None };
        let mut planes =
            |field: usize| Planes::take(&mut reader.0, count, widths >> (field * WIDTH_BITS) & ((1 << WIDTH_BITS) - 1));
        let (gaps, shared, code_lengths) = (planes(0)?, planes(1)?, planes(2)?);
        (count <= BLOCK_ROWS).then_some(Self {
            first_row,
            count,
            gaps,
            shared: least_shared.map(|least| Lengths { least, excess: shared }),
            code_lengths: Lengths { least: least_code, excess: code_lengths },
            codes: reader.0,
        })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn shares(&self) -> bool {
        self.shared.is_some()
    }

    #[inline(always)]
    pub fn row(&self, place: usize) -> usize {
        let (gaps_before, gap) = self.gaps.sum_and_number(place);
        self.first_row + place + gaps_before + gap
    }

    pub fn last_row(&self) -> usize {
        self.row(self.count - 1)
    }

    /// The place of `row`, if the block holds it.
    #[inline(always)]
    pub fn find(&self, row: usize) -> Option<usize> {
        let mut place = row.checked_sub(self.first_row)?;
        if self.gaps.are_all_zero() {
            return (place < self.count).then_some(place);
        }
        place = 0;
        for step in [32, 16, 8, 4, 2, 1] {
            place += step * usize::from(place + step < self.count && self.row(place + step) <= row);
        }
        (self.row(place) == row).then_some(place)
    }

    #[inline(always)]
    fn shared_at(&self, place: usize) -> usize {
        self.shared.filter(|_| place > 0).map_or(0, |shared| shared.least + shared.excess.sum_and_number(place).1)
    }

    /// Appends what the row at `place` does not share, up to about `limit` bytes in `out`.
    #[inline(always)]
    fn append_own(&self, model: &TextModel, place: usize, limit: usize, out: &mut Vec<u8>) -> Option<()> {
        let Lengths { least, excess } = self.code_lengths;
        let (excess_before, own_excess) = excess.sum_and_number(place);
        let bytes = self.codes.get(place * least + excess_before..)?;
        model.decode(bytes, least + own_excess, limit.min(MAX_VALUE_BYTES as usize + 1), out)?;
        (out.len() <= MAX_VALUE_BYTES as usize).then_some(())
    }

    /// Fills `out` with the string at `place`: all of it, or a start of at least `limit` bytes.
    #[inline(always)]
    pub fn read(&self, model: &TextModel, place: usize, limit: usize, out: &mut Vec<u8>) -> Option<()> {
        out.clear();
        if let Some(shared) = self.shared.filter(|_| place > 0) {
            self.read_shared(model, shared, place, out)?;
        }
        self.append_own(model, place, limit, out)
    }

    /// Fills `out` with what the row at `place` shares. It decodes only the rows that give it a byte:
    /// going back, each that shares less than the last one found.
    #[inline(always)]
    fn read_shared(&self, model: &TextModel, shared: Lengths<'_>, place: usize, out: &mut Vec<u8>) -> Option<()> {
        let (mut givers, mut at) = (1u64 << place, place);
        while at > 0 {
            let excess = shared.excess.sum_and_number(at).1;
            if shared.least + excess == 0 {
                break;
            }
            at = shared.excess.last_under(excess, at).unwrap_or(0);
            givers |= 1 << at;
        }
        while at != place {
            givers ^= 1 << at;
            let next = givers.trailing_zeros() as usize;
            let wanted = self.shared_at(next);
            self.append_own(model, at, wanted, out)?;
            (out.len() >= wanted).then(|| out.truncate(wanted))?;
            at = next;
        }
        Some(())
    }

    /// Fills `out`, which holds the whole string before `place`, with the one there.
    #[inline(always)]
    pub fn read_next(&self, model: &TextModel, place: usize, out: &mut Vec<u8>) -> Option<()> {
        let shared = self.shared_at(place);
        (out.len() >= shared).then(|| out.truncate(shared))?;
        self.append_own(model, place, usize::MAX, out)
    }

    /// What the codes take together, if the page has that much.
    pub(super) fn codes_bytes(&self) -> Option<usize> {
        let (excess_before, last_excess) = self.code_lengths.excess.sum_and_number(self.count - 1);
        Some(self.count * self.code_lengths.least + excess_before + last_excess)
            .filter(|&bytes| bytes <= self.codes.len())
    }

    /// Each row with its code.
    #[inline(always)]
    pub(super) fn entries(&self) -> impl Iterator<Item = Option<(Entry, &'a [u8])>> {
        let (gaps, code_excess) = (self.gaps.unpack(), self.code_lengths.excess.unpack());
        let shared = self.shared.map(|shared| (shared.least, shared.excess.unpack()));
        let (mut next_row, mut codes) = (self.first_row, self.codes);
        (0..self.count).map(move |place| {
            let row = next_row + gaps[place] as usize;
            next_row = row + 1;
            let code = codes.split_off(..self.code_lengths.least + code_excess[place] as usize)?;
            let shared =
                shared.as_ref().filter(|_| place > 0).map_or(0, |(least, excess)| least + excess[place] as usize);
            (shared <= BLOCK_BYTES).then_some(())?;
            Some((Entry { row: row.try_into().ok()?, shared: shared as u32, code_bytes: code.len() as u32 }, code))
        })
    }
}

/// Appends a block of `entries`, whose codes are `codes`.
#[inline(always)]
pub(super) fn write(entries: &[Entry], codes: &[u8], out: &mut Vec<u8>) {
    assert!((1..=BLOCK_ROWS).contains(&entries.len()) && entries[0].shared == 0);
    debug_assert_eq!(entries.iter().map(|entry| entry.code_bytes as usize).sum::<usize>(), codes.len());
    let least_code = entries.iter().map(|entry| entry.code_bytes).min().unwrap_or(0);
    let least_shared = entries[1..].iter().map(|entry| entry.shared).min().unwrap_or(0);
    let [mut gaps, mut shared, mut code_lengths] = [[0; MAX_NUMBERS]; 3];
    code_lengths[0] = entries[0].code_bytes - least_code;
    for (place, pair) in (1..).zip(entries.windows(2)) {
        gaps[place] = u32::from(pair[1].row - pair[0].row - 1);
        shared[place] = pair[1].shared - least_shared;
        code_lengths[place] = pair[1].code_bytes - least_code;
    }
    let shares = entries.iter().any(|entry| entry.shared > 0);
    let fields = [gaps, shared, code_lengths];
    let widths =
        fields.iter().rfold(usize::from(shares), |all, field| all << WIDTH_BITS | planes::width(field) as usize);
    out.push(entries.len() as u8 - 1);
    out.extend((widths as u16).to_le_bytes());
    out.put_varint(least_code.into());
    if shares {
        out.put_varint(least_shared.into());
    }
    fields.iter().for_each(|field| planes::write(field, entries.len(), out));
    out.extend_from_slice(codes);
}

pub(super) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0).take_while(|(a, b)| a == b).count();
    words * 8 + a[words * 8..].iter().zip(&b[words * 8..]).take_while(|(a, b)| a == b).count()
}

/// How much each string of a block should share with the one before: all that it can, or nothing.
pub(super) fn shared_lengths(batch: &Batch, block: Range<usize>) -> [usize; BLOCK_ROWS] {
    let mut shared = [0; BLOCK_ROWS];
    for index in block.start + 1..block.end {
        shared[index - block.start] = common_prefix(batch.string(index - 1), batch.string(index));
    }
    let later = &shared[1..block.len()];
    let cheap = later.iter().copied().min().unwrap_or(0).min(CHEAP_PREFIX_BYTES);
    let plain_bytes: usize = block.map(|index| batch.string(index).len()).sum();
    let least_bytes = (later.len() * (cheap + MIN_SHARED_BYTES)).max(plain_bytes / MIN_SHARED_ONE_IN);
    let pays = later.iter().sum::<usize>() >= least_bytes;
    if pays { shared } else { [0; BLOCK_ROWS] }
}

/// Cuts the strings of `batch` into blocks of at most `max_rows`.
pub(super) fn cut(batch: &Batch, max_rows: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let mut bytes = 0;
        let fitting = (start..batch.len().min(start + max_rows)).take_while(|&index| {
            bytes += batch.string(index).len();
            bytes <= BLOCK_BYTES
        });
        let block = start..start + fitting.count().max(1);
        start = block.end;
        (block.start < batch.len()).then_some(block)
    })
}

/// Appends the block of those strings of `batch`. `codes` is room to work in.
pub(super) fn encode(model: &TextModel, batch: &Batch, block: Range<usize>, codes: &mut Vec<u8>, out: &mut Vec<u8>) {
    crate::codec::simd::with_simd!(|_| {
        let shared = if model.shares_prefixes() { shared_lengths(batch, block.clone()) } else { [0; BLOCK_ROWS] };
        let mut entries = [Entry::default(); BLOCK_ROWS];
        codes.clear();
        for ((index, shared), entry) in block.clone().zip(shared).zip(&mut entries) {
            let start = codes.len();
            model.encode(&batch.string(index)[shared..], codes);
            *entry = Entry { row: batch.row(index), shared: shared as u32, code_bytes: (codes.len() - start) as u32 };
        }
        write(&entries[..block.len()], codes, out);
    })
}
