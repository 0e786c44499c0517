//! Appending to the log.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;

use zerocopy::IntoBytes;

use super::{Header, LogContents, MAGIC, MAX_LOG_BYTES, Position, RECORD_HEADER_BYTES, RecordHeader};
use crate::error::Result;
use crate::feature::Features;
use crate::storage::disk::{Barrier, Context, File, Precaution};
use crate::storage::{PageFile, Pager, Root};

/// The file doubles, in steps of at most this. The zeros written ahead spare most commits a change
/// of the file's metadata, which would double the cost of their sync.
const MAX_GROWTH_BYTES: u64 = 256 << 10;
/// A file that is over its usual size by less than one part in this many is not cut, as it would only grow again.
const EXCESS_PARTS: u64 = 16;
/// The file's size is a multiple of this, the usual block of a file system.
const BLOCK_BYTES: u64 = 4096;

struct LogFile {
    file: Box<dyn File>,
    path: PathBuf,
    /// Bears the mark, which tells readers in other processes how much of the log they may show.
    page_file: Arc<PageFile>,
}

/// A sync of the records so far, which can run while more are appended.
pub(crate) struct LogSync {
    file: Arc<LogFile>,
    epoch: u64,
    end: Position,
}

impl LogSync {
    pub fn run(&self) -> Result<()> {
        self.file.sync(Barrier::Commit)?;
        self.file.page_file.extend_mark(self.epoch, self.end.offset)
    }
}

impl LogFile {
    fn write(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.file.write_at(bytes, offset).during("write", &self.path)
    }

    fn sync(&self, barrier: Barrier) -> Result<()> {
        self.file.sync(barrier).during("sync", &self.path)
    }

    fn shrink(&self, len: u64) -> Result<()> {
        let has_shrunk = self.file.shrink(len).during("shrink", &self.path)?;
        assert!(has_shrunk, "only a mapped file refuses to shrink, and the log is never mapped");
        Ok(())
    }
}

/// An open log. After any error it is good only for taking records back.
pub(crate) struct Log {
    file: Arc<LogFile>,
    nonce: u64,
    epoch: u64,
    end: Position,
    synced: Position,
    file_bytes: u64,
    buffer: Vec<u8>,
}

impl Log {
    /// Makes an empty log, and publishes a root that names it and has the `features` of its first record.
    pub fn create(pager: &mut Pager, features: Features) -> Result<Self> {
        let place = &pager.file().place;
        let path = place.log_path.clone();
        let file = place.disk.create(&path, Some(&place.resolved)).during("create", &path)?;
        let file = Arc::new(LogFile { file, path, page_file: pager.file().clone() });
        let root = pager.root();
        let nonce = place.disk.random().max(1);
        let epoch = pager.next_generation();
        let mut header = Header { magic: MAGIC, store_id: root.store_id, nonce: nonce.into(), crc: 0.into() };
        header.crc = header.checksum().into();
        let mut buffer = header.as_bytes().to_vec();
        buffer.resize(BLOCK_BYTES as usize, 0);
        file.write(&buffer, 0)?;
        file.sync(Barrier::NewLog)?;
        place.sync_directory(Barrier::LogName)?;
        file.page_file.start_mark(epoch, Position::START.offset)?;
        let features = root.features | features;
        pager.republish(Root { features, log_nonce: nonce, log_epoch: epoch, log_records: 0, ..root })?;
        Ok(Self { file, nonce, epoch, end: Position::START, synced: Position::START, file_bytes: BLOCK_BYTES, buffer })
    }

    /// Takes up the log of a handle that was not closed, after the last record of `contents`. The roots
    /// must be on the disk. It needs no free space, and gives `None` if this process may not write the file.
    pub fn resume(pager: &mut Pager, contents: &LogContents) -> Result<Option<Self>> {
        let place = &pager.file().place;
        let path = place.log_path.clone();
        let file = match place.disk.open(&path, true) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => return Ok(None),
            other => LogFile { file: other.during("open", &path)?, path, page_file: pager.file().clone() },
        };
        let end = contents.position();
        let (offset, unsynced) = contents.unsynced();
        file.file.write_again(unsynced, offset).during("write", &file.path)?;
        // Records behind a torn one would come back to life once a new one filled the gap.
        let blank_end = (end.offset + RECORD_HEADER_BYTES as u64).next_multiple_of(BLOCK_BYTES);
        let file_bytes = blank_end.min(contents.file_bytes.expect("the root names a log, which was read"));
        file.shrink(file_bytes)?;
        file.write(&vec![0; (file_bytes - end.offset) as usize], end.offset)?;
        file.sync(Barrier::ResumedLog)?;
        let Root { log_nonce: nonce, log_epoch: epoch, .. } = pager.root();
        file.page_file.start_mark(epoch, end.offset)?;
        // A reader that found no mark may be copying the log. The new root tells it that what follows is not synced.
        if place.disk.takes(Precaution::Announce) {
            pager.republish(pager.root())?;
        }
        Ok(Some(Self { file: Arc::new(file), nonce, epoch, end, synced: end, file_bytes, buffer: Vec::new() }))
    }

    /// Deletes a log that no root names. If a crash brings it back, it is recognised as spent.
    pub fn remove(file: &PageFile) -> Result<()> {
        match file.place.disk.remove(&file.place.log_path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.during("remove", &file.place.log_path),
        }
    }

    pub fn records(&self) -> u64 {
        self.end.records.into()
    }

    /// The size of this epoch's records.
    pub fn used_bytes(&self) -> u64 {
        self.end.offset - Position::START.offset
    }

    pub fn file_bytes(&self) -> u64 {
        self.file_bytes
    }

    pub fn has_room(&self, payload_bytes: usize) -> bool {
        self.end.offset + (payload_bytes + 2 * RECORD_HEADER_BYTES) as u64 <= MAX_LOG_BYTES
    }

    /// Adds one record, in one write. It is not durable until `sync`. The file grows ahead of the
    /// records, but not past `usual_bytes`, the size that they are expected to reach.
    pub fn append(&mut self, payload: &[u8], usual_bytes: u64) -> Result<()> {
        assert!(self.has_room(payload.len()), "recovery would not read a record this far into the log");
        let start = self.end.offset;
        let mut header = RecordHeader {
            epoch: self.epoch.into(),
            sequence: (self.end.records + 1).into(),
            synced_bytes: (self.synced.offset as u32).into(),
            payload_bytes: (payload.len() as u32).into(),
            payload_crc: crc32fast::hash(payload).into(),
            crc: 0.into(),
        };
        header.crc = header.checksum(self.nonce).into();
        self.buffer.clear();
        self.buffer.extend_from_slice(header.as_bytes());
        self.buffer.extend_from_slice(payload);
        let end = start + self.buffer.len() as u64;
        let mut written_end = end + RECORD_HEADER_BYTES as u64;
        if written_end > self.file_bytes {
            let ahead = self.file_bytes.min(MAX_GROWTH_BYTES).min(usual_bytes.saturating_sub(written_end));
            written_end = (written_end + ahead).next_multiple_of(BLOCK_BYTES);
        }
        self.buffer.resize((written_end - start) as usize, 0);
        self.file.write(&self.buffer, start)?;
        self.buffer.clear();
        self.buffer.shrink_to(MAX_GROWTH_BYTES as usize);
        self.file_bytes = self.file_bytes.max(written_end);
        self.end = Position { records: self.end.records + 1, offset: end };
        Ok(())
    }

    /// The same, and lets readers show the record without a sync.
    pub fn append_and_show(&mut self, payload: &[u8], usual_bytes: u64) -> Result<()> {
        let start = self.end;
        self.append(payload, usual_bytes)?;
        self.file.page_file.extend_mark(self.epoch, self.end.offset).inspect_err(|_| self.end = start)
    }

    /// Makes every record durable.
    pub fn sync(&mut self) -> Result<()> {
        self.sync_for(Barrier::Commit)
    }

    /// Must precede a root that holds effects of the records but does not retire them.
    pub fn sync_before_root(&mut self) -> Result<()> {
        self.sync_for(Barrier::LogBeforeRoot)
    }

    fn sync_for(&mut self, barrier: Barrier) -> Result<()> {
        if self.synced != self.end {
            self.file.sync(barrier)?;
            self.synced = self.end;
            self.file.page_file.extend_mark(self.epoch, self.end.offset)?;
        }
        Ok(())
    }

    /// Only one sync may run at a time, since the system reports a lost write to only one of them.
    pub fn start_sync(&self) -> LogSync {
        LogSync { file: self.file.clone(), epoch: self.epoch, end: self.end }
    }

    /// Takes note of a sync that succeeded.
    pub fn finish_sync(&mut self, sync: &LogSync) {
        assert!(sync.end.offset <= self.end.offset, "the log does not start again during a sync");
        self.synced = sync.end;
    }

    /// After a failed `append`, which may have written the whole record and only missed the zeros
    /// behind it, sees to it that recovery does not find that record. It needs no free space.
    pub fn take_back_unfinished(&mut self) -> Result<()> {
        self.file.shrink(self.end.offset)?;
        self.file_bytes = self.end.offset;
        self.file.sync(Barrier::TakeBack)
    }

    /// The same after a failed sync, for every record that it was to make durable.
    pub fn take_back_unsynced(&mut self) -> Result<()> {
        self.end = self.synced;
        self.take_back_unfinished()
    }

    /// Starts again from the top, once a root with the new `epoch` is published. Keeps about
    /// `usual_bytes` of the file for reuse.
    pub fn restart(&mut self, epoch: u64, usual_bytes: u64) -> Result<()> {
        assert!(epoch > self.epoch, "old records would pass for new ones");
        self.epoch = epoch;
        self.end = Position::START;
        self.synced = Position::START;
        self.file.page_file.start_mark(epoch, Position::START.offset)?;
        let keep_bytes = usual_bytes.max(1).next_multiple_of(BLOCK_BYTES);
        if self.file_bytes > keep_bytes + keep_bytes / EXCESS_PARTS {
            self.file.shrink(keep_bytes)?;
            self.file_bytes = keep_bytes;
        }
        Ok(())
    }
}
