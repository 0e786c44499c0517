//! A model: everything but the bytes that a block needs to be read.

use std::sync::{Arc, LazyLock};

use bytes::Bytes;

use super::alphabet::{Alphabet, Code, SymbolRange};
use super::digits::{DigitCode, Digits};
use super::mode::{Layout, Mode};
use super::ordinals::OrdinalIndex;
use super::packed::Packed;
use super::placeholders::Placeholders;
use super::tuples::Tuples;
use super::words::{COST_PER_BIT, WordCode, Words};
use crate::wire::{Parsed, Reader};

/// About what a symbol costs when it is written out in a patch.
pub(crate) const PATCH_BITS: f64 = 48.0;

/// The bytes that announce words and tuples. Digits start with their widths, which are neither.
const WORDS: u8 = 0;
const TUPLES: u8 = 3;

/// How a model's classes are written.
pub(super) enum Spelling {
    Words(Box<Words>),
    Digits(Box<Digits>),
    Tuples(Box<Tuples>),
}

impl Spelling {
    /// About the bits that `class` takes, without its offset.
    pub fn cost_bits(&self, class: u8) -> f64 {
        match self {
            Self::Words(words) => f64::from(words.code.costs[usize::from(class)]) / COST_PER_BIT,
            Self::Digits(digits) => digits.code.cost_bits(class),
            Self::Tuples(tuples) => f64::from(tuples.costs[usize::from(class)]) / COST_PER_BIT,
        }
    }

    /// How many symbols are all but sure to fill a block.
    pub fn block_symbols(&self) -> usize {
        match self {
            Self::Words(words) => words.block_symbols(),
            Self::Digits(digits) => digits.block_symbols,
            Self::Tuples(tuples) => tuples.block_symbols(),
        }
    }
}

pub(crate) struct Model {
    pub mode: Mode,
    /// Whether each row's symbol is its key.
    pub(super) is_plain: bool,
    pub(super) alphabet: Alphabet,
    pub(super) spelling: Spelling,
    /// The first class that costs least with its offset, to put under a patch.
    cheapest_class: u8,
    /// Seeds the reverse lookup. It is not stored.
    seed: u64,
    /// Whether writers make its blocks and segments large, to spare the index. It is not stored.
    pub is_roomy: bool,
}

impl Model {
    pub(super) fn new(mode: Mode, alphabet: Alphabet, spelling: Spelling, seed: u64) -> Self {
        // These costs are exact in floating point, so every platform finds the same class.
        let bits = |class: u8| spelling.cost_bits(class) + f64::from(alphabet.width(class));
        let cheapest = (0..alphabet.widths().len() as u8).min_by(|&a, &b| bits(a).total_cmp(&bits(b)));
        Self {
            mode,
            is_plain: mode == Mode::plain(Layout::Dense),
            cheapest_class: cheapest.unwrap_or(0),
            alphabet,
            spelling,
            seed,
            is_roomy: false,
        }
    }

    /// The model for rows that have no other yet. It knows zero alone, and patches hold the rest.
    pub fn blank() -> Arc<Self> {
        static BLANK: LazyLock<Arc<Model>> = LazyLock::new(|| {
            let zero = vec![SymbolRange { first: 0, width: 0 }];
            let alphabet = Alphabet::new(Packed::exact(&[]), &[], zero, 1).expect("one class is an alphabet");
            let code = WordCode { costs: vec![0], limit: 1, index_widths: [0; 4] };
            let words = Words::build(code, alphabet.widths()).expect("one word fits any table");
            Arc::new(Model::new(Mode::plain(Layout::Runs), alphabet, Spelling::Words(words), 0))
        });
        BLANK.clone()
    }

    /// How many symbols the dictionary lists.
    pub fn listed(&self) -> usize {
        self.alphabet.dictionary.len()
    }

    pub fn dictionary_bytes(&self) -> usize {
        let tuples = if let Spelling::Tuples(tuples) = &self.spelling { tuples.dictionary_bytes() } else { 0 };
        self.alphabet.dictionary.size_bytes() + tuples
    }

    /// The key at `ordinal` in the dictionary of a model without deltas.
    pub fn listed_key(&self, ordinal: usize) -> u64 {
        self.mode.swap(self.alphabet.dictionary.get(ordinal))
    }

    /// The inverse of [`Self::listed_key`].
    #[inline(always)]
    pub fn ordinal(&self, key: u64) -> Option<u32> {
        self.index().find(&self.alphabet, self.mode.swap(key)).map(|found| found.0)
    }

    #[inline(always)]
    pub(super) fn index(&self) -> &OrdinalIndex {
        self.alphabet.index(self.seed)
    }

    #[inline(always)]
    pub(super) fn code(&self, symbol: u64) -> Option<Code> {
        self.alphabet.code(self.seed, symbol)
    }

    /// Whether a row of `key` would need a patch. With deltas that depends on its neighbour.
    #[inline(always)]
    pub fn lacks(&self, key: u64) -> bool {
        !self.mode.deltas && self.mode.layout != Layout::Sparse(key) && self.code(self.mode.swap(key)).is_none()
    }

    /// About how many bits `symbols` would take on average.
    pub fn price(&self, symbols: &[u64]) -> f64 {
        let bits = |code: Code| self.spelling.cost_bits(code.class) + f64::from(self.alphabet.width(code.class));
        symbols.iter().map(|&symbol| self.code(symbol).map_or(PATCH_BITS, bits)).sum::<f64>()
            / symbols.len().max(1) as f64
    }

    /// What goes under a patch.
    #[inline(always)]
    pub(super) fn filler(&self) -> Code {
        Code { class: self.cheapest_class, offset: 0 }
    }

    /// Explicit symbols are written as their distance from this one.
    pub(super) fn centre(&self) -> u64 {
        self.alphabet.symbol(self.filler())
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        self.mode.write(out);
        self.alphabet.write(out);
        match &self.spelling {
            Spelling::Words(words) => {
                out.push(WORDS);
                words.code.write(out);
            }
            Spelling::Digits(digits) => digits.code.write(out),
            Spelling::Tuples(tuples) => {
                out.push(TUPLES);
                tuples.write(out);
            }
        }
    }

    /// Reads a model. Its dictionary stays in `bytes`.
    pub fn parse(bytes: &Bytes, seed: u64) -> Parsed<Self> {
        let mut reader = Reader(bytes);
        let mode = Mode::parse(&mut reader)?;
        let alphabet = Alphabet::parse(&mut reader, bytes)?;
        let widths = alphabet.widths();
        let spelling = match reader.field("spelling").byte()? {
            WORDS => Spelling::Words(Words::build(WordCode::parse(&mut reader, widths.len())?, widths)?),
            TUPLES => Spelling::Tuples(Tuples::parse(&mut reader, bytes, widths)?),
            bits => Spelling::Digits(Digits::build(DigitCode::parse(bits, &mut reader)?, widths)?),
        };
        Ok(Self::new(mode, alphabet, spelling, seed))
    }
}

/// A model with the placeholders that it has gained since it was built.
#[derive(Clone, Copy)]
pub(crate) struct Coder<'a> {
    pub model: &'a Model,
    pub placeholders: &'a Placeholders,
}
