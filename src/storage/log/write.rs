//! Appending to the log.

use std::io::ErrorKind;
use std::path::PathBuf;

use zerocopy::IntoBytes;

use super::{HEADER_BYTES, Header, MAGIC, MAX_LOG_BYTES, RECORD_HEADER_BYTES, RecordHeader};
use crate::error::Result;
use crate::feature::Features;
use crate::storage::disk::{Barrier, Context, File};
use crate::storage::{PageFile, Pager, Root};

/// The file doubles, in steps of at most this. The zeros written ahead spare most commits a change
/// of the file's metadata, which would double the cost of their sync.
const MAX_GROWTH_BYTES: u64 = 256 << 10;
const FIRST_BYTES: u64 = 4096;

/// An open log. After any error it must not be used again.
pub(crate) struct Log {
    file: Box<dyn File>,
    path: PathBuf,
    nonce: u64,
    epoch: u64,
    records: u32,
    end: u64,
    synced: u64,
    file_bytes: u64,
    buffer: Vec<u8>,
}

impl Log {
    /// Makes an empty log, and publishes a root that names it and has the `features` of its first record.
    pub fn create(pager: &mut Pager, features: Features) -> Result<Self> {
        let place = &pager.file().place;
        let path = place.log_path.clone();
        let file = place.disk.create(&path, Some(&place.resolved)).during("create", &path)?;
        let (root, nonce, epoch) = (pager.root(), place.disk.random().max(1), pager.next_generation());
        let mut header = Header { magic: MAGIC, store_id: root.store_id, nonce: nonce.into(), crc: 0.into() };
        header.crc = header.checksum().into();
        let mut buffer = header.as_bytes().to_vec();
        buffer.resize(FIRST_BYTES as usize, 0);
        file.write_at(&buffer, 0).during("write", &path)?;
        file.sync(Barrier::NewLog).during("sync", &path)?;
        place.sync_directory(Barrier::LogName)?;
        let features = root.features | features;
        pager.republish(Root { features, log_nonce: nonce, log_epoch: epoch, log_records: 0, ..root })?;
        let end = HEADER_BYTES as u64;
        Ok(Self { file, path, nonce, epoch, records: 0, end, synced: end, file_bytes: FIRST_BYTES, buffer })
    }

    /// Deletes a log that no root names. If a crash brings it back, it is recognised as spent.
    pub fn remove(file: &PageFile) -> Result<()> {
        match file.place.disk.remove(&file.place.log_path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.during("remove", &file.place.log_path),
        }
    }

    pub fn records(&self) -> u64 {
        self.records.into()
    }

    /// The size of this epoch's records.
    pub fn used_bytes(&self) -> u64 {
        self.end - HEADER_BYTES as u64
    }

    pub fn file_bytes(&self) -> u64 {
        self.file_bytes
    }

    pub fn has_room(&self, payload_bytes: usize) -> bool {
        self.end + (payload_bytes + 2 * RECORD_HEADER_BYTES) as u64 <= MAX_LOG_BYTES
    }

    /// Adds one record, in one write. It is not durable until `sync`. The file grows ahead of the
    /// records, but not past `usual_bytes`, the size that they are expected to reach.
    pub fn append(&mut self, payload: &[u8], usual_bytes: u64) -> Result<()> {
        let mut header = RecordHeader {
            epoch: self.epoch.into(),
            sequence: (self.records + 1).into(),
            synced_bytes: (self.synced as u32).into(),
            payload_bytes: (payload.len() as u32).into(),
            payload_crc: crc32fast::hash(payload).into(),
            crc: 0.into(),
        };
        header.crc = header.checksum(self.nonce).into();
        self.buffer.clear();
        self.buffer.extend_from_slice(header.as_bytes());
        self.buffer.extend_from_slice(payload);
        let end = self.end + self.buffer.len() as u64;
        let mut written_end = end + RECORD_HEADER_BYTES as u64;
        if written_end > self.file_bytes {
            let ahead = self.file_bytes.min(MAX_GROWTH_BYTES).min(usual_bytes.saturating_sub(written_end));
            written_end = (written_end + ahead).next_multiple_of(FIRST_BYTES);
        }
        self.buffer.resize((written_end - self.end) as usize, 0);
        self.file.write_at(&self.buffer, self.end).during("write", &self.path)?;
        self.buffer.clear();
        self.buffer.shrink_to(MAX_GROWTH_BYTES as usize);
        self.file_bytes = self.file_bytes.max(written_end);
        self.end = end;
        self.records += 1;
        Ok(())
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
        if self.synced < self.end {
            self.file.sync(barrier).during("sync", &self.path)?;
            self.synced = self.end;
        }
        Ok(())
    }

    /// Starts again from the top, once a root with the new `epoch` is published. Keeps about
    /// `usual_bytes` of the file for reuse.
    pub fn restart(&mut self, epoch: u64, usual_bytes: u64) -> Result<()> {
        (self.epoch, self.records) = (epoch, 0);
        self.end = HEADER_BYTES as u64;
        self.synced = self.end;
        let keep_bytes = usual_bytes.max(1).next_multiple_of(FIRST_BYTES);
        if self.file_bytes > keep_bytes + keep_bytes / 16
            && self.file.shrink(keep_bytes).during("shrink", &self.path)?
        {
            self.file_bytes = keep_bytes;
        }
        Ok(())
    }
}
