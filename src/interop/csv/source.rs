//! The file that is imported, which is read several times.

use std::io::{Read, SeekFrom};

use super::blocks::Blocks;
use super::charset::Charset;
use super::decode::{self, Opened};
use super::layout::Layout;
use super::options::ImportOptions;
use super::records::Unreadable;
use super::sniff::{SAMPLE_BYTES, Sample};
use crate::Result;
use crate::interop::transfer::read_error;
use crate::interop::watched::{Rewindable, Watched};

pub(super) struct Source<'a> {
    pub file: &'a mut dyn Rewindable,
    pub bytes: u64,
    /// `None` while UTF-8 is only assumed.
    pub encoding: Option<Charset>,
    /// What is to be said of an encoding that was guessed.
    pub encoding_note: Option<String>,
    pub progress: &'a mut dyn FnMut(f64),
}

impl<'s> Source<'s> {
    pub fn new(
        file: &'s mut dyn Rewindable,
        options: &ImportOptions,
        progress: &'s mut dyn FnMut(f64),
    ) -> Result<Self> {
        options.check()?;
        let encoding = options.encoding.as_deref().map(Charset::named).transpose()?;
        let bytes = file.seek(SeekFrom::End(0)).map_err(read_error)?;
        Ok(Self { file, bytes, encoding, encoding_note: None, progress })
    }

    /// The text from its start. Reading all of it takes the progress from `from` to `to`.
    pub fn text(&mut self, from: f64, to: f64) -> Result<Box<dyn Read + '_>> {
        self.file.rewind().map_err(read_error)?;
        let (bytes, progress) = (self.bytes, &mut *self.progress);
        let report = move |read: u64| progress(from + (to - from) * read.min(bytes) as f64 / bytes.max(1) as f64);
        let Opened { text, encoding } = decode::open(Watched::new(&mut *self.file, report), self.encoding)?;
        self.encoding = encoding;
        Ok(text)
    }

    pub fn sample(&mut self) -> Result<Sample> {
        let mut start = Vec::new();
        self.text(0.0, 0.0)?.take(SAMPLE_BYTES).read_to_end(&mut start).map_err(read_error)?;
        Ok(Sample { text: String::from_utf8_lossy(&start).into(), is_whole_file: (start.len() as u64) < SAMPLE_BYTES })
    }

    /// The rows, for a pass that shows no progress.
    pub fn rows<'a>(
        &mut self,
        layout: &Layout,
        options: &'a ImportOptions,
    ) -> Result<Blocks<'a, Box<dyn Read + '_>>, Unreadable> {
        Blocks::start(self.text(0.0, 0.0)?, layout, options)
    }
}
