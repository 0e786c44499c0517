//! The encodings that can be read, and their way to UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use crate::{InvalidKind, Result};

const BUFFER_BYTES: usize = 1 << 16;
/// Stands in for bytes that the encoding does not allow. It is never UTF-8, so the reader of records, which knows
/// the line, refuses it.
const MALFORMED: u8 = 0xff;

/// A code page of DOS. Excel still writes these, and the web's standard has none for Latin letters.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct DosPage {
    name: &'static str,
    /// The characters of the bytes from 0x80 on.
    upper_half: &'static str,
}

pub(super) static CP437: DosPage = DosPage {
    name: "cp437",
    upper_half: "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
         └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}",
};
pub(super) static CP850: DosPage = DosPage {
    name: "cp850",
    upper_half: "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
         └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}",
};
pub(super) static CP852: DosPage = DosPage {
    name: "cp852",
    upper_half: "ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐\
         └┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\u{ad}˝˛ˇ˘§÷¸°¨˙űŘř■\u{a0}",
};

impl DosPage {
    fn decode(&self, bytes: &[u8]) -> String {
        let characters: Vec<char> = ('\0'..='\x7f').chain(self.upper_half.chars()).collect();
        bytes.iter().map(|&byte| characters[usize::from(byte)]).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Charset {
    /// One of the WHATWG Encoding Standard.
    Web(&'static Encoding),
    Dos(&'static DosPage),
}

impl Charset {
    pub fn named(label: &str) -> Result<Self> {
        let web = |label: &str| Encoding::for_label_no_replacement(label.as_bytes()).map(Self::Web);
        let compact = label.replace(['-', '_'], "").to_ascii_lowercase();
        let dos_name = compact.replace("ibm", "cp");
        let dos = [&CP437, &CP850, &CP852].into_iter().find(|page| page.name == dos_name).map(Self::Dos);
        let alias = if compact == "macroman" { "macintosh" } else { &compact };
        web(label).or_else(|| web(alias)).or(dos).ok_or_else(|| {
            InvalidKind::Argument
                .error(format!("{label:?} is no encoding; use a name such as utf-8, windows-1252 or shift_jis"))
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Web(encoding) => encoding.name(),
            Self::Dos(page) => page.name,
        }
    }

    /// The text of `bytes`, if they are valid.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        match self {
            Self::Web(encoding) => encoding.decode_without_bom_handling_and_without_replacement(bytes).map(Into::into),
            Self::Dos(page) => Some(page.decode(bytes)),
        }
    }

    /// `input` as UTF-8.
    pub fn transcode<'a>(self, input: Box<dyn Read + 'a>) -> Box<dyn Read + 'a> {
        let step = match self {
            Self::Web(encoding) if encoding == UTF_8 => return input,
            Self::Web(encoding) => Step::Web(encoding.new_decoder_without_bom_handling()),
            Self::Dos(page) => Step::Dos(page),
        };
        let input = BufReader::with_capacity(BUFFER_BYTES, input);
        Box::new(Transcoder { input, step: Some(step), output: Cursor::default() })
    }
}

enum Step {
    Web(Decoder),
    Dos(&'static DosPage),
}

struct Transcoder<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    /// `None` once the input has ended or gone wrong.
    step: Option<Step>,
    output: Cursor<Vec<u8>>,
}

impl Read for Transcoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let (Some(step), []) = (&mut self.step, self.output.fill_buf()?) {
            let input = self.input.fill_buf()?;
            let last = input.is_empty();
            self.output.set_position(0);
            let output = self.output.get_mut();
            let (result, read) = match step {
                Step::Web(decoder) => {
                    output.resize(BUFFER_BYTES, 0);
                    let (result, read, written) = decoder.decode_to_utf8_without_replacement(input, output, last);
                    output.truncate(written);
                    (result, read)
                }
                Step::Dos(page) => {
                    *output = page.decode(input).into_bytes();
                    (DecoderResult::InputEmpty, input.len())
                }
            };
            self.input.consume(read);
            if matches!(result, DecoderResult::Malformed(..)) {
                output.push(MALFORMED);
                self.step = None;
            } else if last {
                self.step = None;
            }
        }
        self.output.read(buffer)
    }
}
