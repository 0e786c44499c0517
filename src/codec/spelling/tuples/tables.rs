//! What a model stores of its tuples, and the tables that follow from that.

use std::num::NonZeroU32;
use std::sync::OnceLock;

use bytes::Bytes;

use crate::codec::alphabet::Alphabet;
use crate::codec::bits;
use crate::codec::spelling::costs::{self, COST_PER_BIT};
use crate::codec::spelling::digits::{DigitParams, Digits};
use crate::codec::spelling::seam::{Outline, Spelling};
use crate::wire::{Malformed, Parsed, Reader};

/// It is no pair of widths of digits.
const TAG: u8 = 3;
/// The most classes that tuples are made of, the bits of a tuple, and the tuples in a dictionary.
pub const MAX_CLASSES: usize = 16;
pub const MAX_BITS: usize = 24;
pub const MAX_LISTED: usize = 2048;
/// So few tuples are listed that no seed makes their reverse lookup slow.
pub const SEED: u64 = 0;

/// The bits that each of so many classes takes in a tuple.
pub fn class_bits(classes: usize) -> usize {
    bits::width(classes.saturating_sub(1) as u64).max(1) as usize
}

/// The symbols of the first two classes in each byte of a tuple.
pub type Pairs = [[u64; 2]; 256];

pub struct Tuples {
    /// Each class's ideal code length.
    pub costs: Vec<u16>,
    /// The classes in a tuple. The first is in its lowest bits.
    pub len: usize,
    /// Divides a row's number by `len`, when it is multiplied by it and shifted down by 32.
    reciprocal: u64,
    pub class_bits: usize,
    /// Its symbols are the tuples.
    pub alphabet: Alphabet,
    pub digits: Box<Digits>,
    /// Only scans need it.
    pub pairs: OnceLock<Box<Pairs>>,
}

impl Tuples {
    /// Fails unless the sizes are within their limits, and each class of `alphabet` gets a digit.
    pub fn new(costs: Vec<u16>, len: usize, alphabet: Alphabet, params: DigitParams) -> Parsed<Box<Self>> {
        let class_bits = class_bits(costs.len());
        Malformed::unless_within("number of classes in tuples", costs.len(), 1..=MAX_CLASSES)?;
        Malformed::unless_within("tuple length", len, 2..=MAX_BITS / class_bits)?;
        Malformed::unless_within("number of listed tuples", alphabet.listed.dictionary.len(), 0..=MAX_LISTED)?;
        let tuple_bits = (len * class_bits) as u8;
        let rule = format_args!("end in a range of all numbers of {tuple_bits} bits");
        Malformed::unless(
            alphabet.covers(tuple_bits),
            "list of the widths of tuples' classes",
            alphabet.widths(),
            rule,
        )?;
        let digits = Digits::new(params, alphabet.widths())?;
        let reciprocal = (1u64 << 32).div_ceil(len as u64);
        Ok(Box::new(Self { costs, len, reciprocal, class_bits, alphabet, digits, pairs: OnceLock::new() }))
    }

    /// The tuple that holds symbol `at`, and the symbol's place in it.
    #[inline(always)]
    pub fn split(&self, at: usize) -> (usize, usize) {
        let number = ((at as u64 * self.reciprocal) >> 32) as usize;
        (number, at - number * self.len)
    }
}

impl Spelling for Tuples {
    fn claims(tag: u8) -> bool {
        tag == TAG
    }

    fn cost_bits(&self, class: u8) -> f64 {
        f64::from(self.costs[usize::from(class)]) / COST_PER_BIT
    }

    #[inline(always)]
    fn block_symbols(&self) -> usize {
        self.digits.block_symbols * self.len
    }

    fn outline(&self) -> Option<Outline> {
        let Outline { front_bytes, offset_bytes, .. } = self.digits.outline()?;
        let symbols = NonZeroU32::new(self.block_symbols() as u32)?;
        Some(Outline { symbols, front_bytes, offset_bytes: offset_bytes / self.len })
    }

    fn dictionary_bytes(&self) -> usize {
        self.alphabet.listed.dictionary.size_bytes()
    }

    fn store(&self, out: &mut Vec<u8>) {
        out.push(TAG);
        costs::write(&self.costs, out);
        out.push(self.len as u8);
        self.alphabet.write(out);
        self.digits.params.write(out);
    }

    fn parse(_: u8, reader: &mut Reader<'_>, whole: &Bytes, widths: &[u8]) -> Parsed<Box<Self>> {
        Malformed::unless(widths.iter().all(|&width| width == 0), "list of widths", widths, "be all 0 with tuples")?;
        let costs = costs::parse(reader, widths.len())?;
        let len = reader.field("tuple length").byte()?;
        let alphabet = Alphabet::parse(reader, whole)?;
        let params = DigitParams::parse(reader.field("spelling of tuples").byte()?, reader)?;
        Self::new(costs, len.into(), alphabet, params)
    }
}
