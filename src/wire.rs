//! Varints and extents, as every variable-length record of the format writes and reads them.
//!
//! A parser of metadata reads each field by name, through [`Reader::field`], so that its error says
//! which one is wrong and with what value. Hot paths use the [`Reader`]'s own methods, which give `None`.

use std::fmt::{self, Debug, Display};
use std::ops::RangeInclusive;

use crate::extent::Extent;

/// Maps small negative and positive differences to small numbers.
#[inline]
pub(crate) fn zigzag(difference: u64) -> u64 {
    (difference << 1) ^ ((difference as i64 >> 63) as u64)
}

#[inline]
pub(crate) fn unzigzag(code: u64) -> u64 {
    (code >> 1) ^ (code & 1).wrapping_neg()
}

/// Appends the format's fields to a buffer.
pub(crate) trait Put {
    fn put_varint(&mut self, value: u64);
    /// A varint length, then the bytes.
    fn put_bytes(&mut self, bytes: &[u8]);
    fn put_extent(&mut self, extent: Extent);
}

impl Put for Vec<u8> {
    #[inline]
    fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    fn put_bytes(&mut self, bytes: &[u8]) {
        self.put_varint(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }

    fn put_extent(&mut self, extent: Extent) {
        self.put_varint(extent.offset);
        self.put_varint(extent.len.into());
        self.extend_from_slice(&extent.crc.to_le_bytes());
    }
}

/// Reads the format's fields. Each method gives `None` when the bytes cannot hold the field.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// The next field, under the name that `format-spec.md` gives it.
    pub fn field(&mut self, name: &'static str) -> Field<'_, 'a> {
        Field { reader: self, name }
    }

    #[inline]
    pub fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    #[inline]
    pub fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    #[inline]
    pub fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    /// [`Self::varint`] without a branch on its length, for one that seldom has only a byte.
    #[inline(always)]
    pub fn long_varint(&mut self) -> Option<u64> {
        const MORE: u64 = 0x8080_8080_8080_8080;
        let word = self.0.first_chunk().map_or(MORE, |word| u64::from_le_bytes(*word));
        let ends = !word & MORE;
        if ends == 0 {
            // A copy, so that the reader itself can stay in registers.
            let mut copy = *self;
            let value = copy.varint();
            *self = copy;
            return value;
        }
        self.0 = &self.0[ends.trailing_zeros() as usize / 8 + 1..];
        // Each round joins neighbours, and so halves the number of groups.
        let sevens = word & (ends ^ (ends - 1));
        let pairs = (sevens & 0x007f_007f_007f_007f) | (sevens & 0x7f00_7f00_7f00_7f00) >> 1;
        let fours = (pairs & 0x0000_3fff_0000_3fff) | (pairs & 0x3fff_0000_3fff_0000) >> 2;
        Some((fours & 0x0fff_ffff) | (fours >> 32) << 28)
    }

    /// A varint that is at most `limit`.
    #[inline]
    pub fn bounded(&mut self, limit: u64) -> Option<u64> {
        self.varint().filter(|&value| value <= limit)
    }

    /// A count of items that follow, each of at least one byte, so it is safe to allocate for.
    pub fn count(&mut self) -> Option<usize> {
        let count = self.varint()?;
        (count <= self.0.len() as u64).then_some(count as usize)
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let len = self.count()?;
        self.take(len)
    }
}

/// What a parser of named fields gives.
pub(crate) type Parsed<T> = Result<T, Malformed>;

/// A field that breaks the format. It prints as a clause: "the step is 0, but must be at least 1".
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Malformed {
    pub field: &'static str,
    pub found: String,
    /// What follows "must".
    pub rule: String,
}

impl Malformed {
    #[cold]
    pub fn new(field: &'static str, found: impl Debug, rule: impl Display) -> Self {
        Self { field, found: format!("{found:?}"), rule: rule.to_string() }
    }

    /// Refuses the value `found` of `field` unless `holds`. Nothing is formatted if it does.
    pub fn unless(holds: bool, field: &'static str, found: impl Debug, rule: impl Display) -> Parsed<()> {
        if holds { Ok(()) } else { Err(Self::new(field, found, rule)) }
    }

    /// Gives `found` back if it lies in `range`.
    #[inline(always)]
    pub fn unless_within<T: PartialOrd + Debug>(field: &'static str, found: T, range: RangeInclusive<T>) -> Parsed<T> {
        if range.contains(&found) { Ok(found) } else { Err(Self::outside(field, found, range)) }
    }

    #[cold]
    fn outside<T: Debug>(field: &'static str, found: T, range: RangeInclusive<T>) -> Self {
        Self::new(field, found, format_args!("be from {:?} to {:?}", range.start(), range.end()))
    }
}

impl Display for Malformed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the {} is {}, but must {}", self.field, self.found, self.rule)
    }
}

/// One named field, about to be read. Each method reads what the [`Reader`]'s of that name does.
pub(crate) struct Field<'r, 'a> {
    reader: &'r mut Reader<'a>,
    name: &'static str,
}

impl<'a> Field<'_, 'a> {
    pub fn take(self, len: usize) -> Parsed<&'a [u8]> {
        let left = self.reader.0.len();
        self.reader.take(len).ok_or_else(|| {
            Malformed::new(self.name, format_args!("cut short at {left} bytes"), format_args!("have {len}"))
        })
    }

    pub fn array<const N: usize>(self) -> Parsed<[u8; N]> {
        Ok(self.take(N)?.try_into().expect("`take` gives as many bytes as it is asked for"))
    }

    pub fn byte(self) -> Parsed<u8> {
        Ok(self.take(1)?[0])
    }

    pub fn byte_within(self, range: RangeInclusive<u8>) -> Parsed<u8> {
        Malformed::unless_within(self.name, self.byte()?, range)
    }

    #[inline]
    pub fn varint(self) -> Parsed<u64> {
        let before = self.reader.0;
        self.reader.varint().ok_or_else(|| {
            let read = &before[..before.len() - self.reader.0.len()];
            Malformed::new(self.name, format_args!("the bytes {read:02x?}"), "be a whole varint")
        })
    }

    #[inline(always)]
    pub fn varint_within(self, range: RangeInclusive<u64>) -> Parsed<u64> {
        Malformed::unless_within(self.name, self.varint()?, range)
    }

    #[inline(always)]
    pub fn bounded(self, limit: u64) -> Parsed<u64> {
        self.varint_within(0..=limit)
    }

    pub fn count(self) -> Parsed<usize> {
        let count = self.reader.field(self.name).varint()?;
        let left = self.reader.0.len();
        Malformed::unless(count <= left as u64, self.name, count, format_args!("fit the {left} bytes that follow"))?;
        Ok(count as usize)
    }

    pub fn bytes(self) -> Parsed<&'a [u8]> {
        let len = self.reader.field(self.name).varint()?;
        self.take(usize::try_from(len).unwrap_or(usize::MAX))
    }

    pub fn extent(self) -> Parsed<Extent> {
        let offset = self.reader.field(self.name).varint()?;
        let len = self.reader.field(self.name).varint()?;
        let len = u32::try_from(len)
            .map_err(|_| Malformed::new(self.name, format_args!("{len} bytes long"), "be under 4 GiB"))?;
        Ok(Extent { offset, len, crc: u32::from_le_bytes(self.array()?) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal<'a, T: Debug>(bytes: &'a [u8], read: impl FnOnce(Field<'_, 'a>) -> Parsed<T>) -> String {
        read(Reader(bytes).field("size")).unwrap_err().to_string()
    }

    #[test]
    fn a_bad_field_is_named_with_its_value() {
        assert_eq!(refusal(&[9], |field| field.byte_within(1..=8)), "the size is 9, but must be from 1 to 8");
        assert_eq!(refusal(&[0x80, 1], |field| field.bounded(99)), "the size is 128, but must be from 0 to 99");
        assert_eq!(refusal(&[0x81], |field| field.varint()), "the size is the bytes [81], but must be a whole varint");
        assert_eq!(refusal(&[3, 0, 0], |field| field.count()), "the size is 3, but must fit the 2 bytes that follow");
        assert_eq!(refusal(&[3, 0, 0], |field| field.bytes()), "the size is cut short at 2 bytes, but must have 3");
        assert_eq!(
            refusal(&[0, 0x80, 0x80, 0x80, 0x80, 0x10], |field| field.extent()),
            "the size is 4294967296 bytes long, but must be under 4 GiB"
        );
    }

    #[test]
    fn a_varint_of_any_length_reads_the_same_both_ways() {
        for value in (0..64).map(|shift| 0xf3a5_96c7_e1d2_b48f >> shift) {
            for padding in [0, 8] {
                let mut out = Vec::new();
                out.put_varint(value);
                out.resize(out.len() + padding, 0xff);
                let mut reader = Reader(&out);
                assert_eq!((reader.long_varint(), reader.0.len()), (Some(value), padding));
            }
        }
    }

    #[test]
    fn named_fields_read_what_was_put() {
        let extent = Extent { offset: 1 << 40, len: 300, crc: 7 };
        let mut out = Vec::new();
        out.put_varint(u64::MAX);
        out.put_bytes(b"abc");
        out.put_extent(extent);
        let mut reader = Reader(&out);
        assert_eq!(reader.field("number").varint(), Ok(u64::MAX));
        assert_eq!(reader.field("name").bytes(), Ok(&b"abc"[..]));
        assert_eq!(reader.field("extent").extent(), Ok(extent));
        assert!(reader.0.is_empty());
    }
}
