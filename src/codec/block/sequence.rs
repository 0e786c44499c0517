//! A sequence: the coded symbols of one block.
//!
//! ```text
//! patches?    classes and offsets, as spelt
//! ```

use std::ops::Range;

use super::patches::{self, Patch, Patches};
use crate::codec::bits;
use crate::codec::mode::deltas;
use crate::codec::model::Coder;
use crate::codec::simd::{Added, FEW, Few, Simd, with_simd};
use crate::codec::spelling::{Change, Decode, Spelt, Splice, Target, with_spelling};

#[derive(Clone, Copy)]
pub struct Sequence<'a> {
    patches: &'a [u8],
    spelt: Spelt<'a>,
}

/// What became of a sequence.
pub enum Spliced {
    InPlace,
    /// Its replacement was appended to the buffer.
    Replaced,
    /// The change does not fit one sequence, and nothing was done.
    Refused,
}

impl<'a> Sequence<'a> {
    #[inline(always)]
    pub fn parse(bytes: &'a [u8]) -> Self {
        let (patches, rest) = Patches::split(bytes);
        Self { patches, spelt: Spelt::new(rest) }
    }

    #[inline(always)]
    fn patched(&self, coder: Coder<'_>, at: usize) -> Option<u64> {
        if self.patches.is_empty() { None } else { Patches::find(self.patches, coder, at) }
    }

    #[inline(always)]
    pub fn get(&self, simd: Simd, coder: Coder<'_>, target: Target) -> u64 {
        if let Some(symbol) = self.patched(coder, target.at) {
            return symbol;
        }
        let alphabet = &coder.model.alphabet;
        let found =
            with_spelling!(&coder.model.spelling, |spelling| spelling.find(simd, alphabet, &self.spelt, target));
        self.spelt.symbol(alphabet, found)
    }

    /// [`Self::get`], compiled once for all its callers.
    #[inline(never)]
    pub fn get_alone(&self, simd: Simd, coder: Coder<'_>, target: Target) -> u64 {
        with_simd!(simd => |simd| self.get(simd, coder, target))
    }

    /// Fills `slots` with the symbols from `first` on.
    #[inline(never)]
    pub fn decode(&self, simd: Simd, coder: Coder<'_>, first: usize, slots: &mut [u64]) {
        let alphabet = &coder.model.alphabet;
        with_spelling!(&coder.model.spelling, |spelling| {
            with_simd!(simd => |simd| spelling.decode(simd, alphabet, &self.spelt, first, slots))
        });
        if !self.patches.is_empty() {
            Patches::apply(self.patches, coder, first, slots);
        }
    }

    /// Adds up `count` differences from `first` on, which are at most [`FEW`]. `own` is one of them, counted from `first`.
    #[inline(never)]
    pub fn add_few(&self, simd: Simd, coder: Coder<'_>, first: Target, count: usize, own: usize) -> Added {
        with_simd!(simd => |simd| {
            let (alphabet, spelt) = (&coder.model.alphabet, &self.spelt);
            let few = with_spelling!(&coder.model.spelling, |spelling| spelling.list_few(simd, alphabet, spelt, first, count));
            if let Some(few) = &few
                && (self.patches.is_empty() || !Patches::any_among(self.patches, first.at..first.at + count))
                && let Some(added) = simd.add_few(alphabet, spelt.body, few, count, own)
            {
                return added;
            }
            self.add_as_symbols(simd, coder, few.as_ref(), first.at..first.at + count, own)
        })
    }

    #[inline(never)]
    fn add_as_symbols(
        &self,
        simd: Simd,
        coder: Coder<'_>,
        few: Option<&Few>,
        range: Range<usize>,
        own: usize,
    ) -> Added {
        with_simd!(simd => |simd| {
            let mut symbols = [0; FEW];
            match few {
                Some(&Few { ref classes, mut offset_bits }) => {
                    // Kernels take whole eights.
                    let len = range.len().next_multiple_of(8);
                    simd.unpack(&coder.model.alphabet, self.spelt.body, &mut offset_bits, &classes[..len], &mut symbols[..len]);
                    if !self.patches.is_empty() {
                        Patches::apply(self.patches, coder, range.start, &mut symbols);
                    }
                }
                None => self.decode(simd, coder, range.start, &mut symbols[..range.len()]),
            }
            Added { all: deltas::sum(&symbols[..range.len()]), own: deltas::sum(&[symbols[own]]), is_null: symbols[own] == 0 }
        })
    }
}

/// Sets or appends one symbol of the sequence in `bytes`, without decoding the others. Gives the old symbol.
#[inline(never)]
pub fn splice(
    simd: Simd,
    coder: Coder<'_>,
    bytes: &mut [u8],
    target: Target,
    symbol: u64,
    out: &mut Vec<u8>,
) -> (u64, Spliced) {
    with_simd!(simd => |simd| {
     with_spelling!(&coder.model.spelling, |spelling| splice_as(&**spelling, simd, coder, bytes, target, symbol, out))
    })
}

#[inline(always)]
fn splice_as(
    spelling: &impl Splice,
    simd: Simd,
    coder: Coder<'_>,
    bytes: &mut [u8],
    target: Target,
    symbol: u64,
    out: &mut Vec<u8>,
) -> (u64, Spliced) {
    debug_assert!(target.at <= target.len, "a change is to a symbol, or just past the last");
    let alphabet = &coder.model.alphabet;
    let sequence @ Sequence { spelt, .. } = Sequence::parse(bytes);
    let known = coder.model.code(symbol);
    let new = known.unwrap_or(coder.model.filler());
    let (spot, found) = spelling.locate(simd, alphabet, &spelt, target);
    let patched = sequence.patched(coder, target.at);
    let old = patched.unwrap_or_else(|| spelt.symbol(alphabet, found));
    if !target.is_append() && old == symbol {
        return (symbol, Spliced::InPlace);
    }
    let same_patches = known.is_some() && patched.is_none();
    let body_start = bytes.len() - spelt.body.len();
    if !target.is_append() && same_patches && found.class == new.class {
        let position = spelt.offset_position(found);
        bits::overwrite(&mut bytes[body_start..], position, alphabet.width(new.class), new.offset);
        return (old, Spliced::InPlace);
    }

    if same_patches {
        out.extend_from_slice(&bytes[..body_start.saturating_sub(1)]);
    } else {
        repatch(sequence.patches, target.at, known.is_none().then(|| Patch::new(coder, target.at, symbol)), out);
    }
    let done = spelling.splice(simd, alphabet, Change { spelt, target, spot, new }, out);
    (old, done.map_or(Spliced::Refused, |()| Spliced::Replaced))
}

/// Writes the patches with the one at `at` taken out, or replaced by `new`.
#[inline(never)]
fn repatch(old: &[u8], at: usize, new: Option<Patch>, out: &mut Vec<u8>) {
    let mut list = Vec::with_capacity(old.len() + 1);
    list.extend(Patches::new(old).filter(|patch| patch.at as usize != at));
    if let Some(new) = new {
        list.insert(list.partition_point(|patch| patch.at < new.at), new);
    }
    patches::write(&list, 0, out);
}
