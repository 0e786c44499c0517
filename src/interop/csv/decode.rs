//! From the bytes of a file, compressed or not and in any encoding, to UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use crate::interop::transfer::read_error;
use crate::{InvalidKind, Result};

const BUFFER_BYTES: usize = 1 << 16;
/// Stands in for bytes that the encoding does not allow. It is never UTF-8, so the reader of records, which knows
/// the line, refuses it.
const MALFORMED: u8 = 0xff;
/// The bytes that mean nothing in Windows-1252.
const UNASSIGNED: [u8; 5] = [0x81, 0x8d, 0x8f, 0x90, 0x9d];

/// Enough to tell each of `FOREIGN`, gzip and the byte-order marks.
const MAGIC_BYTES: usize = 4;
/// How much text is looked at in one piece, to guess its encoding.
const GUESS_BYTES: u64 = 1 << 20;
/// Text may have this many stray control characters, or one for each `RUNS_PER_CONTROL` runs of accented letters.
const STRAY_CONTROLS: u64 = 8;
const RUNS_PER_CONTROL: u64 = 20;
/// A few pairs of Windows-1252 letters are valid UTF-8 by chance, but not one in this many.
const RUNS_PER_CHANCE_UTF8: u64 = 100;
/// In a Western language, the mean run of accented letters is no longer than this.
const WESTERN_RUN_BYTES: u64 = 2;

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

pub(super) fn encoding_named(label: &str) -> Result<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label).or_else(|| find(&label.replace('-', ""))).ok_or_else(|| {
        InvalidKind::Argument
            .error(format!("{label:?} is no encoding; use a name such as utf-8, windows-1252 or shift_jis"))
    })
}

pub(super) struct Opened<'a> {
    /// Without its byte-order mark. Text of unknown encoding passes unchanged.
    pub text: Stream<'a>,
    /// The one that was marked or stated, if any.
    pub encoding: Option<&'static Encoding>,
}

pub(super) fn open<'a>(input: impl Read + 'a, stated: Option<&'static Encoding>) -> Result<Opened<'a>> {
    let (mut start, mut input) = peek(Box::new(input))?;
    if start.starts_with(b"\x1f\x8b") {
        (start, input) = peek(Box::new(MultiGzDecoder::new(input)))?;
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start == *magic) {
        return Err(InvalidKind::Input.error(format!("this is not CSV: it is {what}")));
    }
    let (encoding, mark_bytes) = match (Encoding::for_bom(&start), stated, start.as_slice()) {
        (Some((marked, mark_bytes)), ..) => (Some(marked), mark_bytes),
        (_, None, [1..=0x7f, 0, 1..=0x7f, 0]) => (Some(UTF_16LE), 0),
        (_, None, [0, 1..=0x7f, 0, 1..=0x7f]) => (Some(UTF_16BE), 0),
        _ => (stated, 0),
    };
    input.read_exact(&mut [0; MAGIC_BYTES][..mark_bytes]).map_err(read_error)?;
    if let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8) {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        let input_buffer = BufReader::with_capacity(BUFFER_BYTES, input);
        input = Box::new(Transcoder { input: input_buffer, decoder, output: Cursor::default() });
    }
    Ok(Opened { text: input, encoding })
}

struct Transcoder<'a> {
    input: BufReader<Stream<'a>>,
    /// `None` once the input has ended or gone wrong.
    decoder: Option<Decoder>,
    output: Cursor<Vec<u8>>,
}

impl Read for Transcoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let (Some(decoder), []) = (&mut self.decoder, self.output.fill_buf()?) {
            let input = self.input.fill_buf()?;
            let last = input.is_empty();
            self.output.set_position(0);
            let output = self.output.get_mut();
            output.resize(BUFFER_BYTES, 0);
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(input, output, last);
            output.truncate(written);
            self.input.consume(read);
            if matches!(result, DecoderResult::Malformed(..)) {
                output.push(MALFORMED);
                self.decoder = None;
            } else if last {
                self.decoder = None;
            }
        }
        self.output.read(buffer)
    }
}

/// For text that is not UTF-8: Windows-1252 if it reads as a Western language, whose accented letters mostly stand
/// alone among ASCII. Otherwise why that guess would be wrong.
pub(super) fn guess_legacy(mut text: impl Read) -> Result<Result<&'static Encoding, &'static str>> {
    // A run is as many bytes outside ASCII as stand together.
    let mut utf8_runs = 0u64;
    let mut other_runs = 0u64;
    let mut other_bytes = 0u64;
    let mut controls = 0u64;
    let mut unassigned = false;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        if text.by_ref().take(GUESS_BYTES).read_to_end(&mut buffer).map_err(read_error)? == 0 {
            break;
        }
        controls += buffer.iter().filter(|byte| **byte < b'\t').count() as u64;
        unassigned |= buffer.iter().any(|byte| UNASSIGNED.contains(byte));
        for run in buffer.split(u8::is_ascii).filter(|run| !run.is_empty()) {
            if str::from_utf8(run).is_ok() {
                utf8_runs += 1;
            } else {
                other_runs += 1;
                other_bytes += run.len() as u64;
            }
        }
    }
    Ok(if controls * RUNS_PER_CONTROL > other_runs && controls > STRAY_CONTROLS {
        Err("and the file does not look like text")
    } else if utf8_runs * RUNS_PER_CHANCE_UTF8 > other_runs
        && other_bytes < WESTERN_RUN_BYTES * other_runs.max(utf8_runs)
    {
        Err("though other parts of the file are")
    } else if other_bytes > WESTERN_RUN_BYTES * other_runs || unassigned {
        Err("and does not look like Windows-1252")
    } else {
        Ok(WINDOWS_1252)
    })
}
