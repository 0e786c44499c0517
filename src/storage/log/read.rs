//! Reading the log, and telling a torn tail from damage. Nothing here changes a file.
//!
//! A bad checksum alone cannot tell the two apart, nor can a good record after a bad one, since
//! unsynced writes land in any order. What decides is whether the bad bytes were ever synced.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::PathBuf;

use zerocopy::FromBytes;

use super::{HEADER_BYTES, Header, MAGIC, MAX_LOG_BYTES, Position, RECORD_HEADER_BYTES, RecordHeader};
use crate::error::{Error, Result};
use crate::storage::disk::{Barrier, Context};
use crate::storage::{PageFile, Root};

const SALVAGE: &str = "restore a backup, or salvage the store";
const NEWER: &str = "the log is newer than the page file; put the matching page file back, or move the log away";

/// What a log holds for one root.
#[derive(Default)]
pub(crate) struct LogContents {
    path: PathBuf,
    /// Where `bytes` start, unless that is the top of the file.
    start: Option<Position>,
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
        let mut log = Self::copy(page_file, None, MAX_LOG_BYTES)?;
        log.damage = log.parse(root).err();
        Ok(log)
    }

    /// Reads the records before `end`, which a living writer says are whole.
    pub(in crate::storage) fn read_until(page_file: &PageFile, root: &Root, end: u64) -> Result<Self> {
        let mut log = Self::copy(page_file, None, end)?;
        log.damage = log.parse(root).and_then(|()| log.check_end(end)).err();
        log.torn_bytes = 0;
        Ok(log)
    }

    /// The same for those from `start` on.
    pub(in crate::storage) fn read_after(page_file: &PageFile, root: &Root, start: Position, end: u64) -> Result<Self> {
        if end <= start.offset {
            return Ok(Self::none_after(start));
        }
        let mut log = Self::copy(page_file, Some(start), end)?;
        log.collect_records(root);
        log.damage = log.check_end(end).err();
        Ok(log)
    }

    pub(in crate::storage) fn none_after(start: Position) -> Self {
        Self { start: Some(start), ..Self::default() }
    }

    /// Copies as much as there is of the log before `end`.
    fn copy(page_file: &PageFile, start: Option<Position>, end: u64) -> Result<Self> {
        let path = &page_file.place.log_path;
        let mut log = Self { path: path.clone(), start, ..Self::default() };
        match page_file.place.disk.open(path, false) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            other => {
                let file = other.during("open", path)?;
                let len = file.len().during("read", path)?;
                let offset = log.offset_of(0);
                log.file_bytes = Some(len);
                log.bytes = vec![0; len.min(end).min(MAX_LOG_BYTES).saturating_sub(offset) as usize];
                file.read_at(&mut log.bytes, offset).during("read", path)?;
            }
        }
        Ok(log)
    }

    /// Puts the log on the disk, through an opening that cannot write.
    pub(in crate::storage) fn sync(page_file: &PageFile) -> std::io::Result<()> {
        page_file.place.disk.open(&page_file.place.log_path, false)?.sync(Barrier::Abandoned)
    }

    /// Where `bytes[index]` is in the file.
    fn offset_of(&self, index: usize) -> u64 {
        self.start.map_or(0, |start| start.offset) + index as u64
    }

    /// Each whole record's offset and payload, in order.
    pub fn records(&self) -> impl ExactSizeIterator<Item = (u64, &[u8])> {
        self.payloads
            .iter()
            .map(|range| (self.offset_of(range.start - RECORD_HEADER_BYTES), &self.bytes[range.clone()]))
    }

    /// Leaves the last record out, as a torn one is.
    pub fn drop_last_record(&mut self) {
        let payload = self.payloads.pop().expect("there is a record to drop");
        self.torn_bytes += (RECORD_HEADER_BYTES + payload.len()) as u64;
    }

    /// The index in `bytes` after the last record.
    fn end(&self) -> usize {
        let first = if self.start.is_some() { 0 } else { HEADER_BYTES };
        self.payloads.last().map_or(first, |payload| payload.end)
    }

    /// The place after the last record.
    pub(in crate::storage) fn position(&self) -> Position {
        let records = self.start.map_or(0, |start| start.records) + self.payloads.len() as u32;
        Position { records, offset: self.offset_of(self.end()) }
    }

    fn lost(&self) -> Error {
        self.damaged(self.position().offset, &format!("a commit that had reached the disk is not intact; {SALVAGE}"))
    }

    fn check_end(&self, end: u64) -> Result<()> {
        if self.position().offset == end { Ok(()) } else { Err(self.lost()) }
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
        let mut end = self.end();
        while let Some(header) = self.header_at(end, root.log_nonce)
            && header.epoch == root.log_epoch
            && header.sequence.get() == self.position().records + 1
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
        if (self.payloads.len() as u64) < root.log_records {
            return Err(self.lost());
        }
        let blank = self.bytes[end..].starts_with(&[0; RECORD_HEADER_BYTES]);
        let mut torn_bytes = if blank || unused { 0 } else { RECORD_HEADER_BYTES as u64 };
        let epoch = root.log_epoch.to_le_bytes();
        for (distance, window) in self.bytes[end..].windows(epoch.len()).enumerate() {
            if window == epoch
                && let Some(header) = self.header_at(end + distance, root.log_nonce)
            {
                if header.synced_bytes.get() as usize > end {
                    return Err(self.lost());
                }
                torn_bytes = (distance + RECORD_HEADER_BYTES) as u64 + u64::from(header.payload_bytes.get());
            }
        }
        self.torn_bytes = torn_bytes;
        Ok(())
    }
}
