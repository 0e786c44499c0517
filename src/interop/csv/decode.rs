//! From the bytes of a file, compressed or not and in any encoding, to UTF-8.

use std::io::{Read, Seek};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use super::charset::Charset;
use crate::interop::signs::{self, SIGN_BYTES};
use crate::interop::transfer::read_error;
use crate::interop::unpack::{Packing, Stream, peek, unpacked};
use crate::{InvalidKind, Result};

/// Enough to tell gzip and the byte-order marks.
const MARK_BYTES: usize = 4;

pub(super) struct Opened<'a> {
    /// Without its byte-order mark. Text of unknown encoding passes unchanged.
    pub text: Stream<'a>,
    /// The one that was marked or stated, if any.
    pub encoding: Option<Charset>,
}

pub(super) fn open<'a>(input: impl Read + Seek + 'a, stated: Option<Charset>) -> Result<Opened<'a>> {
    decode(unpacked(input)?, SIGN_BYTES, stated)
}

/// The same for what may be a pipe, which it does not wait on for more than a few bytes. It knows only gzip.
pub(super) fn follow<'a>(input: impl Read + 'a) -> Result<Stream<'a>> {
    let (start, mut input) = peek(Box::new(input), MARK_BYTES)?;
    match Packing::of(&start) {
        Some(Packing::Gzip) => input = Box::new(MultiGzDecoder::new(input)),
        Some(_) => return Err(InvalidKind::Input.error("this is not CSV: it is compressed; unpack it first")),
        None => {}
    }
    Ok(decode(input, MARK_BYTES, None)?.text)
}

fn decode(input: Stream<'_>, sign_bytes: usize, stated: Option<Charset>) -> Result<Opened<'_>> {
    let (start, mut input) = peek(input, sign_bytes)?;
    if let Some(what) = signs::other_than_text(&start) {
        return Err(InvalidKind::Input.error(format!("this is not CSV: it is {what}")));
    }
    let (encoding, mark_bytes) = match (Encoding::for_bom(&start), stated, start.as_slice()) {
        (Some((marked, mark_bytes)), ..) => (Some(Charset::Web(marked)), mark_bytes),
        (_, None, [1..=0x7f, 0, 1..=0x7f, 0, ..]) => (Some(Charset::Web(UTF_16LE)), 0),
        (_, None, [0, 1..=0x7f, 0, 1..=0x7f, ..]) => (Some(Charset::Web(UTF_16BE)), 0),
        _ => (stated, 0),
    };
    input.read_exact(&mut vec![0; mark_bytes]).map_err(read_error)?;
    if let Some(encoding) = encoding {
        input = encoding.transcode(input);
    }
    Ok(Opened { text: input, encoding })
}

/// The text of a file that is in UTF-8 unless it shows another form of Unicode.
#[cfg(feature = "jsonl")]
pub(in crate::interop) fn unicode<'a>(input: impl Read + Seek + 'a) -> Result<Stream<'a>> {
    Ok(open(input, None)?.text)
}
