//! The text of one page of strings, read in place.
//!
//! ```text
//! flags: u8    count: u16    ends: u16 or u32 × count    the strings, perhaps compressed
//! ```

use bytes::Bytes;

use super::fsst::Table;
use super::sizes::{MAX_INLINE_BYTES, PAGE_STRINGS};
use crate::array::work;
use crate::codec::bits;

const COMPRESSED: u8 = 1;
const WIDE_ENDS: u8 = 2;
const HEADER_BYTES: usize = 3;
/// Text that shrinks less than this is kept plain, and so is read in place with no copy.
const MAX_COMPRESSED_PERCENT: usize = 90;

#[derive(Clone)]
pub(super) enum Text {
    /// The stored form.
    Packed(Bytes),
    /// The form that is changed: the ends, and the plain strings.
    Open(Vec<u32>, Vec<u8>),
}

impl Text {
    pub fn empty() -> Self {
        Self::Open(Vec::new(), Vec::new())
    }

    /// The string in `slot`, which is empty if there is none, and whether it is compressed.
    #[inline]
    fn raw(&self, slot: usize) -> (&[u8], bool) {
        let found = || match self {
            Self::Open(ends, text) => {
                let end = *ends.get(slot)? as usize;
                Some((&text[slot.checked_sub(1).map_or(0, |before| ends[before] as usize)..end], false))
            }
            Self::Packed(bytes) => {
                let (&[flags, low, high], rest) = bytes.split_first_chunk::<HEADER_BYTES>()?;
                let (count, width) =
                    (usize::from(u16::from_le_bytes([low, high])), if flags & WIDE_ENDS == 0 { 2 } else { 4 });
                let end = |slot: usize| bits::read(rest, slot * width * 8, width as u32 * 8) as usize;
                let text = rest.get(count * width..).filter(|_| slot < count)?;
                let string = text.get(slot.checked_sub(1).map_or(0, end)..end(slot))?;
                (string.len() <= 2 * MAX_INLINE_BYTES).then_some((string, flags & COMPRESSED != 0))
            }
        };
        found().unwrap_or_default()
    }

    /// The string in `slot`, decompressed into `buffer` if need be.
    #[inline]
    pub fn get<'a>(&'a self, slot: usize, table: Option<&Table>, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        match (self.raw(slot), table) {
            ((codes, true), Some(table)) => {
                buffer.clear();
                buffer.reserve(codes.len() * 8);
                table.decompress(codes, buffer);
                buffer
            }
            ((string, _), _) => string,
        }
    }

    pub fn open(&mut self, table: Option<&Table>) {
        if let Self::Packed(_) = self {
            let (mut ends, mut text) = (Vec::new(), Vec::new());
            let mut buffer = Vec::new();
            for slot in 0..PAGE_STRINGS {
                text.extend_from_slice(self.get(slot, table, &mut buffer));
                ends.push(text.len() as u32);
            }
            *self = Self::Open(ends, text);
        }
    }

    pub fn set(&mut self, slot: usize, string: &[u8], table: Option<&Table>) {
        self.open(table);
        let Self::Open(ends, text) = self else { unreachable!("the page was opened above") };
        ends.resize(ends.len().max(slot + 1), text.len() as u32);
        let old = slot.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[slot] as usize;
        work::count(text.len() - old.start + string.len());
        ends[slot..].iter_mut().for_each(|end| *end = *end + string.len() as u32 - old.len() as u32);
        text.splice(old, string.iter().copied());
        if text.len() * 2 < text.capacity() {
            text.shrink_to_fit();
        }
    }

    /// The strings of a page that is open.
    pub fn open_strings(&self) -> impl Iterator<Item = &[u8]> {
        let count = if let Self::Open(ends, _) = self { ends.len() } else { 0 };
        (0..count).map(|slot| self.raw(slot).0).filter(|string| !string.is_empty())
    }

    /// Takes the stored form, compressed if `table` saves enough.
    pub fn pack(&mut self, table: Option<&Table>) {
        let Self::Open(plain_ends, plain) = &*self else { return };
        let count = plain_ends.iter().position(|&end| end as usize == plain.len()).map_or(0, |last| last + 1);
        let (mut compressed_ends, mut compressed) = (Vec::new(), Vec::new());
        for (slot, table) in (0..count).flat_map(|slot| table.map(|table| (slot, table))) {
            table.compress(self.raw(slot).0, &mut compressed);
            compressed_ends.push(compressed.len() as u32);
        }
        let is_compressed = table.is_some() && compressed.len() * 100 < plain.len() * MAX_COMPRESSED_PERCENT;
        let (ends, text) =
            if is_compressed { (&compressed_ends[..], &compressed) } else { (&plain_ends[..count], plain) };
        let mut flags = if is_compressed { COMPRESSED } else { 0 };
        let width = if text.len() <= u16::MAX.into() { 2 } else { 4 };
        flags |= if width == 2 { 0 } else { WIDE_ENDS };
        let mut bytes = Vec::with_capacity(HEADER_BYTES + count * width + text.len());
        bytes.push(flags);
        bytes.extend((count as u16).to_le_bytes());
        ends.iter().for_each(|end| bytes.extend(&end.to_le_bytes()[..width]));
        bytes.extend_from_slice(text);
        *self = Self::Packed(bytes.into());
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let Self::Packed(bytes) = self else { unreachable!("text is packed before it is saved") };
        out.extend_from_slice(bytes);
    }
}
