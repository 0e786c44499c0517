//! A model: everything but the bytes that a block needs to be read.

use std::sync::{Arc, LazyLock};

use bytes::Bytes;

use super::alphabet::{Alphabet, Code, OrdinalIndex, SymbolRange};
use super::mode::{Grid, Layout, Mode};
use super::packed::Packed;
use super::placeholders::Placeholders;
use super::spelling::{AnySpelling, Outline, Spelling, with_spelling};
use crate::wire::{Parsed, Reader};

/// About what a symbol costs when it is written out in a patch.
pub(crate) const PATCH_BITS: f64 = 48.0;

/// About the bits that `class` takes with its offset.
fn bits_of(class: u8, alphabet: &Alphabet, spelling: &AnySpelling) -> f64 {
    with_spelling!(spelling, |spelling| spelling.cost_bits(class)) + f64::from(alphabet.width(class))
}

pub(crate) struct Model {
    pub mode: Mode,
    /// Whether each row's symbol is its key.
    pub(super) is_plain: bool,
    /// Where its posts or lines lie.
    pub(super) grid: Grid,
    pub(super) alphabet: Alphabet,
    pub(super) spelling: AnySpelling,
    /// That of its blocks, if they are plain and all start with the same number of rows.
    pub(super) outline: Option<Outline>,
    /// The first class that costs least with its offset, to put under a patch.
    cheapest_class: u8,
    /// Seeds the reverse lookup. It is not stored.
    seed: u64,
    /// Whether writers make its blocks and segments large, to spare the index. It is not stored.
    pub is_roomy: bool,
}

impl Model {
    pub(super) fn new(mode: Mode, grid: Grid, alphabet: Alphabet, spelling: AnySpelling, seed: u64) -> Self {
        // These costs are exact in floating point, so every platform finds the same class.
        let bits = |class: u8| bits_of(class, &alphabet, &spelling);
        let cheapest = (0..alphabet.widths().len() as u8).min_by(|&a, &b| bits(a).total_cmp(&bits(b)));
        let is_plain = mode == Mode::plain(Layout::Dense);
        let outline = with_spelling!(&spelling, |spelling| spelling.outline()).filter(|_| is_plain);
        Self {
            mode,
            grid,
            is_plain,
            outline,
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
            Arc::new(Model::new(Mode::plain(Layout::Runs), Grid::WHOLE, alphabet, AnySpelling::blank(), 0))
        });
        BLANK.clone()
    }

    /// How many symbols the dictionary lists.
    pub fn listed(&self) -> usize {
        self.alphabet.listed.dictionary.len()
    }

    pub fn dictionary_bytes(&self) -> usize {
        self.alphabet.listed.dictionary.size_bytes()
            + with_spelling!(&self.spelling, |spelling| spelling.dictionary_bytes())
    }

    /// The key at `ordinal` in the dictionary of a direct model.
    pub fn listed_key(&self, ordinal: usize) -> u64 {
        self.mode.swap(self.alphabet.listed.dictionary.get(ordinal))
    }

    /// The inverse of [`Self::listed_key`].
    #[inline(always)]
    pub fn ordinal(&self, key: u64) -> Option<u32> {
        self.index().find(&self.alphabet.listed, self.mode.swap(key)).map(|hit| hit.ordinal)
    }

    #[inline(always)]
    pub(super) fn index(&self) -> &OrdinalIndex {
        self.alphabet.index(self.seed)
    }

    #[inline(always)]
    pub(super) fn code(&self, symbol: u64) -> Option<Code> {
        self.alphabet.code(self.seed, symbol)
    }

    /// Whether a row of `key` would need a patch. Unless the mode is direct, that depends on its neighbours.
    #[inline(always)]
    pub fn lacks(&self, key: u64) -> bool {
        self.mode.is_direct() && self.mode.layout != Layout::Sparse(key) && self.code(self.mode.swap(key)).is_none()
    }

    /// About how many bits `symbols` would take on average.
    pub fn price(&self, symbols: &[u64]) -> f64 {
        let bits = |code: Code| bits_of(code.class, &self.alphabet, &self.spelling);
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
        self.mode.write_grid(self.grid, out);
        self.alphabet.write(out);
        with_spelling!(&self.spelling, |spelling| spelling.store(out));
    }

    /// Reads a model. Its dictionary stays in `bytes`.
    pub fn parse(bytes: &Bytes, seed: u64) -> Parsed<Self> {
        let mut reader = Reader(bytes);
        let mode = Mode::parse(&mut reader)?;
        let grid = mode.parse_grid(&mut reader)?;
        let alphabet = Alphabet::parse(&mut reader, bytes)?;
        let spelling = AnySpelling::parse(&mut reader, bytes, alphabet.widths())?;
        Ok(Self::new(mode, grid, alphabet, spelling, seed))
    }
}

/// A model with the placeholders that it has gained since it was built.
#[derive(Clone, Copy)]
pub(crate) struct Coder<'a> {
    pub model: &'a Model,
    pub placeholders: &'a Placeholders,
}
