//! The one file in a zip archive, as a stream that owns the archive's reader.

use std::io::{self, Read, Seek, SeekFrom};

use ::zip::{CompressionMethod, ZipArchive};
use flate2::CrcReader;
use flate2::read::DeflateDecoder;

use super::Stream;
use crate::interop::text::excerpt;
use crate::interop::transfer::read_error;
use crate::{Error, InvalidKind, Result};

/// Entries that show an archive to be a document.
const DOCUMENTS: [(&str, &str); 4] = [
    ("xl/workbook.xml", "an Excel workbook, and no CSV"),
    ("xl/workbook.bin", "a binary Excel workbook; save it as .xlsx"),
    ("META-INF/manifest.xml", "an OpenDocument file; save it as .xlsx or CSV"),
    ("[Content_Types].xml", "a document of Microsoft Office, and no workbook"),
];

fn unreadable(why: impl std::fmt::Display) -> Error {
    InvalidKind::Input.error(format!("cannot be read as a zip archive: {why}"))
}

/// Folders and what macOS adds do not count.
fn is_content(name: &str) -> bool {
    !name.ends_with('/')
        && !name.split('/').any(|part| part.starts_with("._") || ["__MACOSX", ".DS_Store"].contains(&part))
}

/// Fails at the end unless the bytes have the checksum that the archive gives.
struct Checked<R> {
    input: CrcReader<R>,
    crc: u32,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.input.read(buffer)?;
        if read == 0 && !buffer.is_empty() && self.input.crc().sum() != self.crc {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "the file in the zip archive fails its checksum"));
        }
        Ok(read)
    }
}

pub(super) fn only_file<'a>(input: impl Read + Seek + 'a) -> Result<Stream<'a>> {
    let mut archive = ZipArchive::new(input).map_err(unreadable)?;
    if let Some((_, what)) = DOCUMENTS.iter().find(|(entry, _)| archive.index_for_name(entry).is_some()) {
        return Err(InvalidKind::Input.error(format!("this is {what}")));
    }
    let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned()).enumerate();
    let files: Vec<_> = names.filter(|(_, name)| is_content(name)).take(2).collect();
    let index = match &files[..] {
        [(index, _)] => *index,
        [(_, first), (_, second)] => {
            let (first, second) = (excerpt(first), excerpt(second));
            return Err(unreadable(format_args!("it has both {first} and {second}; unpack it, and import the folder")));
        }
        _ => return Err(unreadable("it has no file")),
    };
    let entry = archive.by_index_raw(index).map_err(unreadable)?;
    if entry.encrypted() {
        return Err(unreadable("it has a password; unpack it first"));
    }
    let start = entry.data_start().ok_or_else(|| unreadable("its file has no start"))?;
    let (method, packed_bytes, crc) = (entry.compression(), entry.compressed_size(), entry.crc32());
    drop(entry);
    let mut input = archive.into_inner();
    input.seek(SeekFrom::Start(start)).map_err(read_error)?;
    let contents: Stream<'a> = match method {
        CompressionMethod::Stored => Box::new(input.take(packed_bytes)),
        CompressionMethod::Deflated => Box::new(DeflateDecoder::new(input.take(packed_bytes))),
        other => return Err(unreadable(format_args!("it is compressed by the method {other}; unpack it first"))),
    };
    Ok(Box::new(Checked { input: CrcReader::new(contents), crc }))
}
