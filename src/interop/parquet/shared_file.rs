//! A file that several threads read.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use ::parquet::errors::{ParquetError, Result};
use ::parquet::file::reader::{ChunkReader, Length};
use bytes::Bytes;

/// Clones of a `File` share one position, so here a seek and its read are made under a lock.
#[derive(Clone)]
pub(super) struct SharedFile {
    file: Arc<Mutex<File>>,
    len: u64,
}

impl SharedFile {
    pub fn new(file: File) -> io::Result<Self> {
        Ok(Self { len: file.metadata()?.len(), file: Arc::new(Mutex::new(file)) })
    }
}

/// The file from some offset on.
pub(super) struct Tail {
    shared: SharedFile,
    offset: u64,
}

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.shared.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.offset))?;
        let read = file.read(buffer)?;
        self.offset += read as u64;
        Ok(read)
    }
}

impl Length for SharedFile {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for SharedFile {
    type T = BufReader<Tail>;

    fn get_read(&self, offset: u64) -> Result<Self::T> {
        Ok(BufReader::new(Tail { shared: self.clone(), offset }))
    }

    fn get_bytes(&self, offset: u64, len: usize) -> Result<Bytes> {
        if len as u64 > self.len.saturating_sub(offset) {
            return Err(ParquetError::EOF(format!("{len} bytes at offset {offset} reach past the end of the file")));
        }
        let mut bytes = vec![0; len];
        Tail { shared: self.clone(), offset }.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
