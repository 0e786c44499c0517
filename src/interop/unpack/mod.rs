//! Undoes the compression of a file of text, which its first bytes show.

#[cfg(feature = "compression")]
mod zip;

use std::io::{Cursor, Read, Seek};

use flate2::read::MultiGzDecoder;

use super::signs::SIGN_BYTES;
use super::transfer::read_error;
use crate::Result;

/// The most heap that a file may ask its decoder to take. The strongest usual settings need half of it.
#[cfg(feature = "compression")]
const MAX_WINDOW_BYTES: u32 = 128 << 20;

pub(super) type Stream<'a> = Box<dyn Read + 'a>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Packing {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    Zip,
}

impl Packing {
    pub fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x1f, 0x8b, ..] => Self::Gzip,
            // A frame, or one that a decoder skips.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            // A block follows, or the end.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8") =>
            {
                Self::Bzip2
            }
            [0xfd, b'7', b'z', b'X', ..] => Self::Xz,
            [b'P', b'K', 3, 4, ..] => Self::Zip,
            _ => return None,
        })
    }
}

pub(super) fn first_bytes(input: impl Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(SIGN_BYTES as u64).read_to_end(&mut start).map_err(read_error)?;
    Ok(start)
}

/// The first `len` bytes of `input`, and all of it again.
pub(super) fn peek(mut input: Stream<'_>, len: usize) -> Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::new();
    input.by_ref().take(len as u64).read_to_end(&mut start).map_err(read_error)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

/// What `input` holds, from its start.
pub(super) fn unpacked<'a>(mut input: impl Read + Seek + 'a) -> Result<Stream<'a>> {
    input.rewind().map_err(read_error)?;
    let packing = Packing::of(&first_bytes(&mut input)?);
    input.rewind().map_err(read_error)?;
    match packing {
        None => Ok(Box::new(input)),
        Some(Packing::Gzip) => Ok(Box::new(MultiGzDecoder::new(input))),
        #[cfg(feature = "compression")]
        Some(Packing::Zstd) => {
            let mut decoder = zstd::Decoder::new(input).map_err(read_error)?;
            decoder.window_log_max(MAX_WINDOW_BYTES.ilog2()).map_err(read_error)?;
            Ok(Box::new(decoder))
        }
        #[cfg(feature = "compression")]
        Some(Packing::Bzip2) => Ok(Box::new(bzip2::read::MultiBzDecoder::new(input))),
        #[cfg(feature = "compression")]
        Some(Packing::Xz) => Ok(Box::new(lzma_rust2::XzReader::new_mem_limit(
            std::io::BufReader::new(input),
            true,
            MAX_WINDOW_BYTES >> 10,
        ))),
        #[cfg(feature = "compression")]
        Some(Packing::Zip) => zip::only_file(input),
        #[cfg(not(feature = "compression"))]
        Some(_) => Err(crate::InvalidKind::Input
            .error("the file is compressed by zstd, bzip2, xz or zip, which needs the feature `compression`")),
    }
}
