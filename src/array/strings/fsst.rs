//! FSST: each byte of a compressed string stands for up to eight of the original.
//!
//! The `fsst` crate chooses the table. Coding is done here, because a table read from a file must
//! not be trusted to meet that crate's assertions.

use crate::array::lazy::Home;
use crate::error::Result;
use crate::wire::{Parsed, Reader};

/// The code that says the next byte stands for itself.
const ESCAPE: u8 = 255;

#[derive(Clone)]
pub(super) struct Table {
    symbols: Box<[([u8; 8], u8); 256]>,
    len: usize,
    /// The codes whose symbols start with each byte, longest first.
    by_first_byte: Vec<Vec<u8>>,
}

impl Table {
    pub fn train(sample: &Vec<&[u8]>) -> Self {
        let trained = fsst::Compressor::train(sample);
        let symbols = trained.symbol_table().iter().zip(trained.symbol_lengths()).take(trained.n_symbols());
        Self::new(symbols.map(|(symbol, &len)| (symbol.to_u64().to_le_bytes(), len)).collect())
    }

    fn new(listed: Vec<([u8; 8], u8)>) -> Self {
        let mut table =
            Self { symbols: Box::new([([0; 8], 0); 256]), len: listed.len(), by_first_byte: vec![Vec::new(); 256] };
        for (code, symbol) in (0..ESCAPE).zip(listed) {
            table.symbols[usize::from(code)] = symbol;
            table.by_first_byte[usize::from(symbol.0[0])].push(code);
        }
        for codes in &mut table.by_first_byte {
            codes.sort_by_key(|&code| std::cmp::Reverse(table.symbols[usize::from(code)].1));
        }
        table
    }

    pub fn compress(&self, mut text: &[u8], out: &mut Vec<u8>) {
        while let Some(&first) = text.first() {
            let ahead = crate::codec::bits::peek(text, 0);
            let matches = |code: &&u8| {
                let (bytes, len) = self.symbols[usize::from(**code)];
                usize::from(len) <= text.len() && (ahead ^ u64::from_le_bytes(bytes)) << (64 - 8 * len) == 0
            };
            let code = self.by_first_byte[usize::from(first)].iter().find(matches);
            match code {
                Some(&code) => out.push(code),
                None => out.extend([ESCAPE, first]),
            }
            text = &text[code.map_or(1, |&code| self.symbols[usize::from(code)].1.into())..];
        }
    }

    #[inline]
    pub fn decompress(&self, codes: &[u8], out: &mut Vec<u8>) {
        let mut codes = codes.iter();
        while let Some(&code) = codes.next() {
            if code == ESCAPE {
                out.extend(codes.next());
            } else {
                let (bytes, len) = &self.symbols[usize::from(code)];
                out.extend_from_slice(bytes);
                out.truncate(out.len() - usize::from(8 - len));
            }
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.len as u8);
        for (bytes, len) in &self.symbols[..self.len] {
            out.push(*len);
            out.extend(&bytes[..usize::from(*len)]);
        }
    }

    pub fn load(home: &Home) -> Result<Self> {
        home.parse("a compression table", |bytes| {
            let mut reader = Reader(bytes);
            let symbols = (0..reader.field("number of codes").byte()?).map(|_| {
                let len = reader.field("length of a code's text").byte_within(1..=8)?;
                let mut bytes = [0; 8];
                bytes[..len.into()].copy_from_slice(reader.field("text of a code").take(len.into())?);
                Ok((bytes, len))
            });
            symbols.collect::<Parsed<_>>().map(Self::new)
        })
    }
}
