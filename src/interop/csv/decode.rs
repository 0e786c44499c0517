//! From the bytes of a file, compressed or not and in any encoding, to UTF-8.

use std::io::{Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use super::charset::Charset;
use crate::interop::transfer::read_error;
use crate::{InvalidKind, Result};

/// Enough to tell each of `FOREIGN`, gzip and the byte-order marks.
const MAGIC_BYTES: usize = 4;

/// Files that get mistaken for CSV, by how they start.
const FOREIGN: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    (b"\xfd7zX", "compressed with xz; unpack it first"),
    (b"BZh9", "compressed with bzip2; unpack it first"),
    (b"%PDF", "a PDF document"),
    (b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
];

type Stream<'a> = Box<dyn Read + 'a>;

/// The first bytes of `input`, and all of it again.
fn peek(mut input: Stream<'_>) -> Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::new();
    input.by_ref().take(MAGIC_BYTES as u64).read_to_end(&mut start).map_err(read_error)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

pub(super) struct Opened<'a> {
    /// Without its byte-order mark. Text of unknown encoding passes unchanged.
    pub text: Stream<'a>,
    /// The one that was marked or stated, if any.
    pub encoding: Option<Charset>,
}

pub(super) fn open<'a>(input: impl Read + 'a, stated: Option<Charset>) -> Result<Opened<'a>> {
    let (mut start, mut input) = peek(Box::new(input))?;
    if start.starts_with(b"\x1f\x8b") {
        (start, input) = peek(Box::new(MultiGzDecoder::new(input)))?;
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start == *magic) {
        return Err(InvalidKind::Input.error(format!("this is not CSV: it is {what}")));
    }
    let (encoding, mark_bytes) = match (Encoding::for_bom(&start), stated, start.as_slice()) {
        (Some((marked, mark_bytes)), ..) => (Some(Charset::Web(marked)), mark_bytes),
        (_, None, [1..=0x7f, 0, 1..=0x7f, 0]) => (Some(Charset::Web(UTF_16LE)), 0),
        (_, None, [0, 1..=0x7f, 0, 1..=0x7f]) => (Some(Charset::Web(UTF_16BE)), 0),
        _ => (stated, 0),
    };
    input.read_exact(&mut [0; MAGIC_BYTES][..mark_bytes]).map_err(read_error)?;
    if let Some(encoding) = encoding {
        input = encoding.transcode(input);
    }
    Ok(Opened { text: input, encoding })
}
