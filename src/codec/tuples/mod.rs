//! Tuples: a few classes in a row make one number, and those numbers are written as digits.
//!
//! [`digits`](super::digits) waste too much on a handful of symbols, or where one dominates. Tuples
//! of those symbols are many and more even, so a column of flags gets a read without a branch too.
//! No class of such a column has an offset.

mod read;
mod write;

use std::sync::OnceLock;

use bytes::Bytes;
pub(super) use read::Spot;
pub(super) use write::TupleDraft;

use super::alphabet::Alphabet;
use super::bits;
use super::digits::{DigitCode, Digits};
use super::words::{parse_costs, write_costs};
use crate::wire::{Malformed, Parsed, Reader};

/// The most classes that tuples are made of, the bits of a tuple, and the tuples in a dictionary.
pub(super) const MAX_CLASSES: usize = 16;
pub(super) const MAX_BITS: usize = 24;
pub(super) const MAX_LISTED: usize = 2048;
/// So few tuples are listed that no seed makes their reverse lookup slow.
const SEED: u64 = 0;

/// The bits that each of so many classes takes in a tuple.
pub(super) fn class_bits(classes: usize) -> usize {
    bits::width(classes.saturating_sub(1) as u64).max(1) as usize
}

/// The symbols of the first two classes in each byte of a tuple.
type Pairs = [[u64; 2]; 256];

pub(super) struct Tuples {
    /// Each class's ideal code length.
    pub costs: Vec<u16>,
    /// The classes in a tuple. The first is in its lowest bits.
    len: usize,
    /// Divides a row's number by `len`, when it is multiplied by it and shifted down by 32.
    reciprocal: u64,
    class_bits: usize,
    /// Its symbols are the tuples.
    alphabet: Alphabet,
    digits: Box<Digits>,
    /// Only scans need it.
    pairs: OnceLock<Box<Pairs>>,
}

impl Tuples {
    /// Fails unless the sizes are within their limits, and each class of `alphabet` gets a digit.
    pub fn build(costs: Vec<u16>, len: usize, alphabet: Alphabet, code: DigitCode) -> Parsed<Box<Self>> {
        let class_bits = class_bits(costs.len());
        Malformed::unless_within("number of classes in tuples", costs.len(), 1..=MAX_CLASSES)?;
        Malformed::unless_within("tuple length", len, 2..=MAX_BITS / class_bits)?;
        Malformed::unless_within("number of listed tuples", alphabet.dictionary.len(), 0..=MAX_LISTED)?;
        let tuple_bits = (len * class_bits) as u8;
        let rule = format_args!("end in a range of all numbers of {tuple_bits} bits");
        Malformed::unless(
            alphabet.covers(tuple_bits),
            "list of the widths of tuples' classes",
            alphabet.widths(),
            rule,
        )?;
        let digits = Digits::build(code, alphabet.widths())?;
        let reciprocal = (1u64 << 32).div_ceil(len as u64);
        Ok(Box::new(Self { costs, len, reciprocal, class_bits, alphabet, digits, pairs: OnceLock::new() }))
    }

    /// How many symbols a writer puts in a sequence.
    #[inline(always)]
    pub fn block_symbols(&self) -> usize {
        self.digits.block_symbols * self.len
    }

    pub fn dictionary_bytes(&self) -> usize {
        self.alphabet.dictionary.size_bytes()
    }

    /// The tuple that holds symbol `at`, and the symbol's place in it.
    #[inline(always)]
    fn split(&self, at: usize) -> (usize, usize) {
        let number = ((at as u64 * self.reciprocal) >> 32) as usize;
        (number, at - number * self.len)
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        write_costs(&self.costs, out);
        out.push(self.len as u8);
        self.alphabet.write(out);
        self.digits.code.write(out);
    }

    /// Reads the tuples of classes with these offset widths. Their dictionary stays in `whole`.
    pub fn parse(reader: &mut Reader<'_>, whole: &Bytes, widths: &[u8]) -> Parsed<Box<Self>> {
        Malformed::unless(widths.iter().all(|&width| width == 0), "list of widths", widths, "be all 0 with tuples")?;
        let costs = parse_costs(reader, widths.len())?;
        let len = reader.field("tuple length").byte()?;
        let alphabet = Alphabet::parse(reader, whole)?;
        let code = DigitCode::parse(reader.field("spelling of tuples").byte()?, reader)?;
        Self::build(costs, len.into(), alphabet, code)
    }
}
