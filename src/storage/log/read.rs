//! Reading the log, and telling a torn tail from damage. Nothing here changes a file.
//!
//! A bad checksum alone cannot tell the two apart, nor can a good record after a bad one, since
//! unsynced writes land in any order. What decides is whether the bad bytes were ever synced.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::PathBuf;

use zerocopy::FromBytes;

use super::{HEADER_BYTES, Header, MAGIC, MAX_LOG_BYTES, RECORD_HEADER_BYTES, RecordHeader};
use crate::error::{Error, Result};
use crate::storage::disk::Context;
use crate::storage::{PageFile, Root};

const SALVAGE: &str = "restore a backup, or salvage the store";
const NEWER: &str = "the log is newer than the page file; put the matching page file back, or move the log away";

/// What a log holds for one root.
#[derive(Default)]
pub(crate) struct LogContents {
    path: PathBuf,
    bytes: Vec<u8>,
    payloads: Vec<Range<usize>>,
    /// The log's size, if there is a log.
    pub file_bytes: Option<u64>,
    /// At least this much of an unfinished write follows the last whole record.
    pub torn_bytes: u64,
    /// Why the records cannot be taken for all of the commits. They are still a prefix of them.
    pub damage: Option<Error>,
}

impl LogContents {
    /// Reads the log that goes with `root`. Only a failed read is an `Err`.
    pub fn read(page_file: &PageFile, root: &Root) -> Result<Self> {
        let path = &page_file.place.log_path;
        let mut log = Self { path: path.clone(), ..Self::default() };
        match page_file.place.disk.open(path, false) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            other => {
                let file = other.during("open", path)?;
                let len = file.len().during("read", path)?;
                log.file_bytes = Some(len);
                log.bytes = vec![0; len.min(MAX_LOG_BYTES) as usize];
                file.read_at(&mut log.bytes, 0).during("read", path)?;
            }
        }
        log.damage = log.parse(root).err();
        Ok(log)
    }

    /// Each whole record's offset and payload, in order.
    pub fn records(&self) -> impl ExactSizeIterator<Item = (u64, &[u8])> {
        self.payloads.iter().map(|range| ((range.start - RECORD_HEADER_BYTES) as u64, &self.bytes[range.clone()]))
    }

    /// Leaves the last record out, as a torn one is.
    pub fn drop_last_record(&mut self) {
        let payload = self.payloads.pop().expect("there is a record to drop");
        self.torn_bytes += (RECORD_HEADER_BYTES + payload.len()) as u64;
    }

    /// The offset after the last record.
    pub(super) fn end(&self) -> usize {
        self.payloads.last().map_or(HEADER_BYTES, |payload| payload.end)
    }

    /// The offset and the bytes of the records that are not known to have been synced.
    pub(super) fn unsynced(&self) -> (u64, &[u8]) {
        let last = self.payloads.last().map(|payload| &self.bytes[payload.start - RECORD_HEADER_BYTES..]);
        let header = last.and_then(|bytes| RecordHeader::ref_from_prefix(bytes).ok());
        let synced = header.map_or(0, |(header, _)| header.synced_bytes.get() as usize).clamp(HEADER_BYTES, self.end());
        (synced as u64, &self.bytes[synced..self.end()])
    }

    /// The error for bad bytes at `offset`.
    pub fn damaged(&self, offset: u64, reason: &str) -> Error {
        Error::Damaged { path: self.path.clone(), offset, reason: reason.to_owned() }
    }

    fn parse(&mut self, root: &Root) -> Result<()> {
        let header = Header::read_from_prefix(&self.bytes).ok().map(|(header, _)| header);
        let header = header.filter(|header| header.magic == MAGIC && header.crc.get() == header.checksum());
        let Some(header) = header else {
            return match self.file_bytes {
                // A crash while the log was being made, before any root named it.
                _ if !root.has_log() => Ok(()),
                None => Err(self
                    .damaged(0, "the log is missing, and the store was not closed; put it back, or salvage the store")),
                Some(_) => Err(self.damaged(0, &format!("the header is not intact; {SALVAGE}"))),
            };
        };
        if header.store_id != root.store_id {
            let remedy =
                if root.has_log() { "put this store's own log back, or salvage the store" } else { "move it away" };
            return Err(self.damaged(0, &format!("the log belongs to another store; {remedy}")));
        }
        let first_epoch = self.header_at(HEADER_BYTES, header.nonce.get()).map(|first| first.epoch.get());
        if first_epoch.is_some_and(|epoch| epoch > root.generation) {
            return Err(self.damaged(HEADER_BYTES as u64, NEWER));
        }
        if !root.has_log() {
            return Ok(());
        }
        if header.nonce != root.log_nonce {
            let reason =
                "the log is from another time than the page file; put the matching one back, or salvage the store";
            return Err(self.damaged(0, reason));
        }
        let end = self.collect_records(root);
        let unused = end == HEADER_BYTES && first_epoch.is_some_and(|epoch| epoch < root.log_epoch);
        self.judge_tail(root, end, unused)
    }

    fn header_at(&self, offset: usize, nonce: u64) -> Option<&RecordHeader> {
        let (header, _) = RecordHeader::ref_from_prefix(self.bytes.get(offset..)?).ok()?;
        (header.epoch != 0 && header.crc.get() == header.checksum(nonce)).then_some(header)
    }

    /// Takes records while they are whole and in sequence, and gives the offset after the last.
    fn collect_records(&mut self, root: &Root) -> usize {
        let mut end = HEADER_BYTES;
        while let Some(header) = self.header_at(end, root.log_nonce)
            && header.epoch == root.log_epoch
            && header.sequence.get() as usize == self.payloads.len() + 1
            && let Some(payload) = self.bytes[end + RECORD_HEADER_BYTES..].get(..header.payload_bytes.get() as usize)
            && header.payload_crc.get() == crc32fast::hash(payload)
        {
            let start = end + RECORD_HEADER_BYTES;
            end = start + payload.len();
            self.payloads.push(start..end);
        }
        end
    }

    /// Decides what the bytes from `end` on are. `unused` says that they start with a retired record.
    fn judge_tail(&mut self, root: &Root, end: usize, unused: bool) -> Result<()> {
        let lost = || self.damaged(end as u64, &format!("a commit that had reached the disk is not intact; {SALVAGE}"));
        if (self.payloads.len() as u64) < root.log_records {
            return Err(lost());
        }
        let blank = self.bytes[end..].starts_with(&[0; RECORD_HEADER_BYTES]);
        let mut torn_bytes = if blank || unused { 0 } else { RECORD_HEADER_BYTES as u64 };
        let epoch = root.log_epoch.to_le_bytes();
        for (distance, window) in self.bytes[end..].windows(epoch.len()).enumerate() {
            if window == epoch
                && let Some(header) = self.header_at(end + distance, root.log_nonce)
            {
                if header.synced_bytes.get() as usize > end {
                    return Err(lost());
                }
                torn_bytes = (distance + RECORD_HEADER_BYTES) as u64 + u64::from(header.payload_bytes.get());
            }
        }
        self.torn_bytes = torn_bytes;
        Ok(())
    }
}
