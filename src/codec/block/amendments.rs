//! Amendments: rows of a block whose key is not the one that its entries give.
//!
//! ```text
//! 0    count and size    rows: u16 × count    differences × count
//! ```
//!
//! A row that breaks a run, or the order of a sorted column, would take two entries and a new coding
//! of the block. As an amendment it takes less, and leaves the rest of the block alone.

use crate::codec::bits;
use crate::codec::simd::Simd;
use crate::wire::{Reader, unzigzag, zigzag};

/// The first byte of a block that has amendments.
const AMENDED: u8 = 0;
/// So many about double the size of a block. The second byte holds the count less one, under the size less one.
const MAX_COUNT: usize = 32;

#[derive(Clone, Copy, Default)]
pub struct Amendment {
    /// Counted from the block's first.
    pub row: usize,
    /// What is added to the row's key, modulo 2^64.
    pub difference: u64,
}

#[derive(Clone, Copy, Default)]
pub struct Amendments<'a> {
    rows: &'a [[u8; 2]],
    /// The block from the rows on.
    from_rows: &'a [[u8; 2]],
    size_bytes: usize,
    /// The block from the differences on.
    differences: &'a [u8],
}

impl<'a> Amendments<'a> {
    /// Reads the amendments of a block whose mode allows them.
    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let [AMENDED, shape, rest @ ..] = reader.0 else { return None };
        let (count, size_bytes) = (usize::from(*shape) % MAX_COUNT + 1, usize::from(*shape) / MAX_COUNT + 1);
        let (rows, differences) = rest.split_at_checked(count * 2)?;
        reader.0 = differences.get(count * size_bytes..)?;
        Some(Self { rows: rows.as_chunks().0, from_rows: rest.as_chunks().0, size_bytes, differences })
    }

    #[inline(always)]
    fn get(&self, number: usize) -> Amendment {
        let stored = bits::read(self.differences, number * self.size_bytes * 8, self.size_bytes as u32 * 8);
        Amendment { row: u16::from_le_bytes(self.rows[number]).into(), difference: unzigzag(stored) }
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Amendment> + Clone {
        (0..self.rows.len()).map(|number| self.get(number))
    }

    /// What is added to the key of `row`.
    #[inline(always)]
    pub fn difference(&self, simd: Simd, row: usize) -> u64 {
        if self.rows.is_empty() {
            return 0;
        }
        let nearest = self.get(simd.count_first_up_to(self.from_rows, self.rows.len(), row as u16).saturating_sub(1));
        if nearest.row == row { nearest.difference } else { 0 }
    }

    /// Appends the amendments with `new` among them, or its row left out if its difference is zero.
    /// `None` if they would be too many.
    pub fn write_with(&self, new: Amendment, out: &mut Vec<u8>) -> Option<()> {
        let mut list = [Amendment::default(); MAX_COUNT + 1];
        let before = self.iter().take_while(|old| old.row < new.row);
        let after = self.iter().skip_while(|old| old.row <= new.row);
        let all = before.chain((new.difference != 0).then_some(new)).chain(after);
        let count = list.iter_mut().zip(all).map(|(slot, amendment)| *slot = amendment).count();
        let list = list[..MAX_COUNT].get(..count)?;
        if let Some(widest) = list.iter().map(|amendment| zigzag(amendment.difference)).max() {
            let size_bytes = bits::width(widest | 1).div_ceil(8) as usize;
            out.extend([AMENDED, ((size_bytes - 1) * MAX_COUNT + count - 1) as u8]);
            out.extend(list.iter().flat_map(|amendment| (amendment.row as u16).to_le_bytes()));
            for amendment in list {
                out.extend(zigzag(amendment.difference).to_le_bytes());
                out.truncate(out.len() - (8 - size_bytes));
            }
        }
        Some(())
    }
}
