//! The write-ahead log: a header, then one record for each commit since the log was last retired.
//!
//! The file is reused in place, so old records lie behind the new ones. An epoch in each record
//! tells them apart, and a blank record header after the newest marks a clean end.

mod read;
mod write;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(crate) use read::LogContents;
pub(crate) use write::Log;

const MAGIC: [u8; 8] = *b"ecol-wal";
const HEADER_BYTES: usize = size_of::<Header>();
const RECORD_HEADER_BYTES: usize = size_of::<RecordHeader>();
/// No record reaches past this, so recovery reads no further.
const MAX_LOG_BYTES: u64 = 128 << 20;

/// A place between two records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Position {
    /// How many records of the epoch come before it.
    records: u32,
    pub offset: u64,
}

impl Position {
    pub const START: Self = Self { records: 0, offset: HEADER_BYTES as u64 };
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    store_id: [u8; 16],
    nonce: U64,
    crc: U32,
}

impl Header {
    fn checksum(&self) -> u32 {
        crc32fast::hash(&self.as_bytes()[..HEADER_BYTES - size_of::<U32>()])
    }
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct RecordHeader {
    epoch: U64,
    /// Counts the records of the epoch, from 1.
    sequence: U32,
    /// How much of the log was known to be on the disk when this record was written.
    synced_bytes: U32,
    payload_bytes: U32,
    payload_crc: U32,
    /// Covers the header alone, so a search for headers need not trust any length.
    crc: U32,
}

impl RecordHeader {
    /// The nonce salts it, so that no stored value can pass for a record.
    fn checksum(&self, nonce: u64) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&nonce.to_le_bytes());
        hasher.update(&self.as_bytes()[..RECORD_HEADER_BYTES - size_of::<U32>()]);
        hasher.finalize()
    }
}

/// Gives the header and records of `log` the checksums that fit whatever they now hold.
#[cfg(feature = "testing")]
pub fn repair_log_checksums(log: &mut [u8]) {
    let Ok((header, mut rest)) = Header::mut_from_prefix(log) else { return };
    header.crc = header.checksum().into();
    while let Ok((record, after)) = RecordHeader::mut_from_prefix(rest)
        && record.epoch != 0
    {
        let (payload, after) = after.split_at_mut(after.len().min(record.payload_bytes.get() as usize));
        record.payload_crc = crc32fast::hash(payload).into();
        record.crc = record.checksum(header.nonce.get()).into();
        rest = after;
    }
}
