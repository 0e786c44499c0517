//! Changes one row of a coded chunk. Blocks and segments split and merge to stay within their
//! sizes, so the work is bounded whatever the column's length or alphabet.

use std::ops::Range;

use super::segment::{self, Builder, Segment, TARGET_BLOCKS, TARGET_BYTES};
use super::segments::{Held, Segments};
use crate::array::work;
use crate::codec::block::{self, Edit};
use crate::codec::simd::Simd;
use crate::codec::{Coder, Entries, Layout};
use crate::error::Result;

impl Segments {
    /// Sets `row`, or appends it if it is the next. Gives the old key of a row that was there.
    #[inline(always)]
    pub(in crate::array) fn set(
        &mut self,
        simd: Simd,
        coder: Coder<'_>,
        row: usize,
        key: u64,
        buffer: &mut Vec<u8>,
    ) -> Result<u64> {
        let number = self.fetch(simd, coder, row)?.number;
        let end = self.rows_of(number).end;
        if !matches!(self.pieces[number].held, Held::Owned(_)) {
            self.pieces[number].held = Held::Owned(self.bytes(number)?.to_vec());
        }
        let Held::Owned(bytes) = &mut self.pieces[number].held else { unreachable!("the segment was copied above") };
        let segment = Segment::new(bytes);
        let at = segment.find(simd, row);
        let rows = segment.rows(at, end);
        let place = segment.place(at);
        let len = bytes.len();
        work::count(place.len());
        let (old, edit) = block::set(simd, coder, &mut bytes[place], rows.len(), row - rows.start, key, buffer);
        // A block of an ordered mode may be small and yet full, and joins another when it is next coded again.
        let may_join = buffer.len() < block::MIN_BYTES && !coder.model.mode.is_ordered();
        match edit {
            Edit::InPlace => {}
            Edit::Replaced if !may_join && len <= 2 * TARGET_BYTES => {
                segment::replace_block(bytes, at, buffer);
                self.size_bytes = self.size_bytes + bytes.len() - len;
                self.measure(number);
            }
            Edit::Replaced => self.reshape(coder, number, at, row, key, Some(buffer))?,
            Edit::Rewrite => self.reshape(coder, number, at, row, key, None)?,
        }
        if row == self.rows {
            self.rows += 1;
            self.measure(self.pieces.len() - 1);
        }
        Ok(old)
    }

    /// Makes the change to block `at` of segment `number` when more than its bytes may have to
    /// change. `spliced` is the block's new form, if it is known.
    #[inline(never)]
    fn reshape(
        &mut self,
        coder: Coder<'_>,
        number: usize,
        at: usize,
        row: usize,
        key: u64,
        spliced: Option<&[u8]>,
    ) -> Result<()> {
        let (segment, end) = (Segment::new(self.bytes(number)?), self.rows_of(number).end);
        let blocks = if row < self.rows { with_neighbour(coder, segment, end, at) } else { at..at + 1 };
        let new = match spliced {
            Some(bytes) if blocks.len() == 1 => vec![(segment.first_row(at), bytes.to_vec())],
            _ => rewrite(coder, segment, end, blocks.clone(), row, key),
        };
        let kept = |range: Range<usize>| range.map(|block| (segment.first_row(block), segment.block(block)));
        let new = new.iter().map(|(first_row, bytes)| (*first_row, bytes.as_slice()));
        let mut all: Vec<_> = kept(0..blocks.start).chain(new).chain(kept(blocks.end..segment.len())).collect();

        let mut replaced = number..number + 1;
        // A segment under half its target takes in the next, if both fit the target.
        if all.len() < TARGET_BLOCKS / 2 && number + 1 < self.pieces.len() {
            let next = Segment::new(self.bytes(number + 1)?);
            if all.len() + next.len() <= TARGET_BLOCKS {
                all.extend((0..next.len()).map(|block| (next.first_row(block), next.block(block))));
                replaced.end += 1;
            }
        }
        // One block over twice the target makes two segments, and no third of one block.
        let mut builder = Builder::new(if all.len() > 2 * TARGET_BLOCKS { TARGET_BLOCKS + 1 } else { all.len() });
        all.into_iter().for_each(|(first_row, bytes)| builder.push(first_row, bytes));
        builder.close();
        self.replace(replaced, builder.segments);
        Ok(())
    }
}

/// How much of a block's `limit` a merge may fill. The rest keeps the next update from splitting it.
fn with_room(limit: usize) -> usize {
    limit * 3 / 4
}

/// Block `at`, and if it is small, a neighbour that it fits in one block with.
fn with_neighbour(coder: Coder<'_>, segment: Segment<'_>, end: usize, at: usize) -> Range<usize> {
    let mode = coder.model.mode;
    let entries = |block: usize| match mode.layout {
        Layout::Dense => segment.rows(block, end).len(),
        _ => block::marks(mode, segment.block(block)),
    };
    let fits = |pair: &Range<usize>| {
        pair.end <= segment.len()
            && pair.clone().map(|block| segment.block(block).len()).sum::<usize>() <= with_room(block::TARGET_BYTES)
            && pair.clone().map(entries).sum::<usize>() <= with_room(mode.max_entries())
    };
    [at..at + 2, at.saturating_sub(1)..at + 1].into_iter().find(fits).unwrap_or(at..at + 1)
}

/// Decodes `blocks`, sets the row, and codes them again as however many blocks that takes.
fn rewrite(
    coder: Coder<'_>,
    segment: Segment<'_>,
    end: usize,
    blocks: Range<usize>,
    row: usize,
    key: u64,
) -> Vec<(usize, Vec<u8>)> {
    let rows = segment.first_row(blocks.start) as u32..segment.rows(blocks.end - 1, end).end as u32;
    let (mut entries, mut anchor) = (Entries::default(), None);
    for block in blocks {
        let held = segment.rows(block, end);
        let own = block::decode_entries(coder, segment.block(block), held.start as u32..held.end as u32, &mut entries);
        anchor.get_or_insert(own);
    }
    entries.set(coder.model.mode.layout, rows.clone(), row as u32, key);
    let (mut writer, mut new) = (block::Writer::new(rows.start, anchor), Vec::new());
    writer.push(coder, &entries.rows, &entries.keys, &mut []);
    writer.flush(coder, true, &mut |first_row, bytes| new.push((first_row as usize, bytes.to_vec())));
    work::count(entries.keys.len());
    new
}
