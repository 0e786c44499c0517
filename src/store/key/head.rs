//! The counts of an index, which are its object's metadata.

use std::ops::Range;

use crate::wire::{Malformed, Parsed, Put, Reader};

/// Buckets are joined once there are more than this many for each hashed row, and split once there is less than one.
pub(super) const MAX_BUCKETS_PER_ROW: u64 = 2;

#[derive(Clone, Default)]
pub(super) struct Head {
    /// The rows that the index knows. The column has more only while a transaction appends.
    pub rows: u64,
    pub run: Range<u64>,
    pub hashed: u64,
    pub buckets: u64,
    /// How many of the last rows rise, up to the number that the run asks for.
    pub streak: u64,
}

impl Head {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for number in [self.rows, self.run.start, self.run.end, self.hashed, self.buckets, self.streak] {
            bytes.put_varint(number);
        }
        bytes
    }

    /// Reads the head of an index whose column has `column_len` rows, and which has room for `bucket_len` buckets.
    #[inline]
    pub fn parse(bytes: &[u8], column_len: u64, bucket_len: u64) -> Parsed<Self> {
        let mut reader = Reader(bytes);
        let rows = reader.field("number of rows").bounded(column_len)?;
        let start = reader.field("start of the run").bounded(rows)?;
        let end = reader.field("end of the run").varint_within(start..=rows)?;
        let hashed = reader.field("number of hashed rows").bounded(rows)?;
        let most_buckets = bucket_len.min(hashed * MAX_BUCKETS_PER_ROW);
        let buckets = reader.field("number of buckets").varint_within(hashed..=most_buckets)?;
        let streak = reader.field("streak").bounded(rows)?;
        Malformed::unless(reader.0.is_empty(), "length", bytes.len(), "be that of six numbers")?;
        Ok(Self { rows, run: start..end, hashed, buckets, streak })
    }
}
