//! What a spelling must do. Callers reach these through `with_spelling!`, so every call is static,
//! and the hot ones are marked to be inlined.

use std::num::NonZeroU32;

use bytes::Bytes;

use super::spelt::{Found, Spelt};
use crate::codec::alphabet::cover::{Cover, Portion};
use crate::codec::alphabet::cuts::{Cuts, Peers};
use crate::codec::alphabet::{Alphabet, Code};
use crate::codec::simd::{Few, Simd};
use crate::wire::{Parsed, Reader};

/// Where the parts of a usual sequence lie. It only aims prefetches.
#[derive(Clone, Copy)]
pub struct Outline {
    pub symbols: NonZeroU32,
    /// What lies before the offsets.
    pub front_bytes: usize,
    /// The offsets of so many symbols take this many bytes.
    pub offset_bytes: usize,
}

impl Outline {
    /// The symbols that `offset_bytes` is given for.
    pub const UNIT_SYMBOLS: usize = 1 << 10;

    /// About how far from the sequence's end the offset of symbol `at` lies.
    #[inline(always)]
    pub fn offset_from_end(&self, at: usize) -> usize {
        (at + 1) * self.offset_bytes / Self::UNIT_SYMBOLS
    }
}

/// The part of a model that is the spelling's.
pub trait Spelling {
    /// Whether a stored spelling that starts with `tag` is one of these.
    fn claims(tag: u8) -> bool;

    /// Reads what follows the tag, for classes with these offset widths. A dictionary may stay in `whole`.
    fn parse(tag: u8, reader: &mut Reader<'_>, whole: &Bytes, widths: &[u8]) -> Parsed<Box<Self>>;

    /// Appends the tag and what follows it.
    fn store(&self, out: &mut Vec<u8>);

    /// About the bits that `class` takes, without its offset. It must be the same on every platform.
    fn cost_bits(&self, class: u8) -> f64;

    /// How many symbols are all but sure to fill a block.
    fn block_symbols(&self) -> usize;

    /// `None` unless a writer gives each block exactly [`Self::block_symbols`], if it can.
    fn outline(&self) -> Option<Outline> {
        None
    }

    /// The size of a dictionary of its own.
    fn dictionary_bytes(&self) -> usize {
        0
    }
}

/// One symbol of a sequence.
#[derive(Clone, Copy)]
pub struct Target {
    pub at: usize,
    /// How many symbols the sequence has. A read may give zero, if it does not know.
    pub len: usize,
}

impl Target {
    /// Whether it is one past the last.
    #[inline(always)]
    pub fn is_append(self) -> bool {
        self.at == self.len
    }
}

/// Reads classes. Any bytes must give some result, in bounded time and without a panic.
pub trait Decode {
    /// Where a symbol is, as far as a change to it needs to know.
    type Spot: Copy;

    /// Finds a symbol that is about to change. For an append, what is found means nothing.
    fn locate(&self, simd: Simd, alphabet: &Alphabet, spelt: &Spelt<'_>, target: Target) -> (Self::Spot, Found);

    /// Finds a symbol that is only read.
    #[inline(always)]
    fn find(&self, simd: Simd, alphabet: &Alphabet, spelt: &Spelt<'_>, target: Target) -> Found {
        self.locate(simd, alphabet, spelt, target).1
    }

    /// Fills `slots` with the symbols from `first` on.
    fn decode(&self, simd: Simd, alphabet: &Alphabet, spelt: &Spelt<'_>, first: usize, slots: &mut [u64]);

    /// At least `count` classes from symbol `first` on, if there is a way that starts sooner than [`Self::decode`].
    #[inline(always)]
    fn list_few(&self, _: Simd, _: &Alphabet, _: &Spelt<'_>, _first: Target, _count: usize) -> Option<Few> {
        None
    }
}

/// Writes whole sequences.
pub trait Encode {
    /// What a cut leaves for the write that follows it.
    type Draft: Default;

    /// How many of `classes` make the next sequence. A roomy one may be larger than usual.
    fn cut(&self, alphabet: &Alphabet, classes: &[u8], is_roomy: bool, draft: &mut Self::Draft) -> usize;

    /// Appends the sequence of the last cut, from its header on.
    fn write(&self, alphabet: &Alphabet, draft: &Self::Draft, classes: &[u8], offsets: &[u64], out: &mut Vec<u8>);
}

/// A new code for one symbol of a sequence.
#[derive(Clone, Copy)]
pub struct Change<'a, Spot> {
    pub spelt: Spelt<'a>,
    pub target: Target,
    /// What [`Decode::locate`] gave for the target.
    pub spot: Spot,
    pub new: Code,
}

/// Changes one symbol without decoding the others.
pub trait Splice: Decode {
    /// Appends the changed sequence, from its header on. `None` if that would not be one sequence.
    fn splice(&self, simd: Simd, alphabet: &Alphabet, change: Change<'_, Self::Spot>, out: &mut Vec<u8>) -> Option<()>;
}

/// The symbols that a model is to be fitted to.
pub struct Profile<'a> {
    /// The dictionary, the most frequent symbols first, and where it may be cut.
    pub peers: &'a [Peers],
    pub cuts: Cuts,
    /// The ranges of the other symbols, and how many rows those have.
    pub cover: &'a Cover,
    pub unlisted: f64,
    /// The most that the mode puts in a block.
    pub max_symbols: usize,
    /// Whether each row has a symbol, which stands for its key alone.
    pub is_direct: bool,
}

/// The classes that suit a spelling: the listed ones, and then the ranges.
pub struct Proposal<Plan> {
    pub listed_widths: Vec<u8>,
    pub ranges: Vec<Portion>,
    pub plan: Plan,
}

/// What the classes of a proposal turned out to hold.
pub struct Counted<'a> {
    /// The rows of each proposed class. The alphabet leaves out those that have none.
    pub counts: &'a [f64],
    /// The share and the offset width of each class of the alphabet.
    pub shares: &'a [f64],
    pub widths: &'a [u8],
    pub total: u64,
    /// For the cells of a hash table, the most words that its tables may have.
    pub table_words: Option<usize>,
}

pub struct Built<S> {
    pub spelling: S,
    /// What a symbol takes on average, without its offset.
    pub class_bits: f64,
    /// Whether its blocks and segments should be large, to spare the index.
    pub is_roomy: bool,
}

/// Estimates a spelling's cost, and builds its tables.
pub trait Fit {
    /// What the estimate hands on to [`Self::build`].
    type Plan: Send + Sync + 'static;

    /// `None` if the spelling would be too large for these symbols.
    fn propose(profile: &Profile<'_>) -> Option<Proposal<Self::Plan>>;

    fn build(plan: Self::Plan, counted: &Counted<'_>) -> Parsed<Built<Box<Self>>>;
}
