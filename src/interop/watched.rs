//! A source whose progress can be followed.

use std::io::{self, Read, Seek, SeekFrom};

pub(super) trait Rewindable: Read + Seek {}

impl<T: Read + Seek> Rewindable for T {}

/// Tells `report` how far it has been read.
pub(super) struct Watched<R, F> {
    input: R,
    read: u64,
    report: F,
}

impl<R, F: FnMut(u64)> Watched<R, F> {
    pub fn new(input: R, report: F) -> Self {
        Self { input, read: 0, report }
    }
}

impl<R: Read, F: FnMut(u64)> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.input.read(buffer)?;
        self.read += read as u64;
        (self.report)(self.read);
        Ok(read)
    }
}

impl<R: Seek, F> Seek for Watched<R, F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.input.seek(to).inspect(|&position| self.read = position)
    }
}
