//! Varints and extents, as every variable-length record of the format writes and reads them.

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

    pub fn extent(&mut self) -> Option<Extent> {
        let offset = self.varint()?;
        let len = self.bounded(u32::MAX.into())? as u32;
        Some(Extent { offset, len, crc: u32::from_le_bytes(self.array()?) })
    }
}
