//! Turns classes and their offsets into symbols.
//!
//! The way from a class to its symbol is one long chain, and a processor looks only so far ahead.
//! So it is cut into three passes over a few groups of rows, which do not wait for each other.

use std::arch::x86_64::*;

use super::memory::{halves, lanes, splat};
use super::offsets::{Offsets, by_class, deal, repeat};
use crate::codec::alphabet::{Alphabet, Narrow};
use crate::codec::packed::Packed;

const GROUPS: usize = 4;
// The kernel finds each flag as a sign bit.
const _: () = assert!(Narrow::LOOKED_UP == 0x80 && Narrow::ZERO == 0x40);

/// What the passes hand on about 32 rows. Its vectors of bytes are dealt.
#[derive(Clone, Copy)]
struct Group {
    /// The top bit is set for a row past the end.
    classes: __m256i,
    shapes: __m256i,
    offsets: Offsets,
    distances: [__m256i; 4],
    /// Where each row's entry would be in the dictionary's bytes.
    places: [__m256i; 4],
}

/// Unpacks whole eights of slots if the alphabet is narrow, and gives how many it did.
#[inline]
#[target_feature(enable = "avx2")]
pub fn unpack(alphabet: &Alphabet, body: &[u8], offset_bits: &mut usize, classes: &[u8], slots: &mut [u64]) -> usize {
    let (Some(narrow), 1.., 16..) = (&alphabet.narrow, alphabet.classes.widest, body.len()) else { return 0 };
    let dictionary = (alphabet.classes.looked_up != 0).then_some(&alphabet.listed.dictionary);
    let (mut end, zero) = ((body.len() * 8).saturating_sub(*offset_bits), splat(0));
    let (classes, slots) = (classes.as_chunks::<8>().0, slots.as_chunks_mut::<8>().0);
    let blank =
        Group { classes: zero, shapes: zero, offsets: Offsets::none(), distances: [zero; 4], places: [zero; 4] };
    let mut groups = [blank; GROUPS];
    for (classes, slots) in classes.chunks(4 * GROUPS).zip(slots.chunks_mut(4 * GROUPS)) {
        let groups = &mut groups[..classes.len().div_ceil(4)];
        for (group, classes) in groups.iter_mut().zip(classes.chunks(4)) {
            group.locate(narrow, classes, body, &mut end);
        }
        for group in &mut *groups {
            group.read_offsets(narrow, dictionary, body);
        }
        for (group, slots) in groups.iter().zip(slots.chunks_mut(4)) {
            group.write_symbols(narrow, dictionary, slots);
        }
    }
    *offset_bits = body.len() * 8 - end;
    classes.len().min(slots.len()) * 8
}

impl Group {
    /// Finds the offsets of `classes`. They end at bit `end`, which moves to their start. `body` has
    /// at least 16 bytes.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn locate(&mut self, narrow: &Narrow, classes: &[[u8; 8]], body: &[u8], end: &mut usize) {
        let present = _mm256_cmpgt_epi64(_mm256_set1_epi64x(classes.len() as i64), _mm256_setr_epi64x(0, 1, 2, 3));
        // SAFETY: the mask covers only elements of `classes`, and no others are read.
        let classes = unsafe { _mm256_maskload_epi64(classes.as_ptr().cast(), present) };
        let classes = _mm256_or_si256(classes, _mm256_andnot_si256(present, _mm256_set1_epi8(i8::MIN)));
        self.classes = deal(classes);
        self.shapes = by_class(self.classes, &narrow.shape);
        if !self.is_bare() {
            self.offsets = Offsets::find(self.widths(), body, end);
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn read_offsets(&mut self, narrow: &Narrow, dictionary: Option<&Packed>, body: &[u8]) {
        if self.is_bare() {
            self.distances = self.firsts(narrow);
            return;
        }
        // SAFETY: they were found in this body.
        let offsets = unsafe { self.offsets.read(self.widths(), body) };
        let (firsts, steps) = (self.firsts(narrow), times(offsets, narrow.steps[0]));
        self.distances = quarters!(|quarter| _mm256_add_epi32(firsts[quarter], steps[quarter]));
        if let Some(dictionary) = dictionary {
            let last = splat(dictionary.len() as u64 - 1);
            let ordinals =
                quarters!(|quarter| _mm256_min_epu32(_mm256_add_epi32(firsts[quarter], offsets[quarter]), last));
            self.places = times(ordinals, dictionary.width_bytes as u64);
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn write_symbols(&self, narrow: &Narrow, dictionary: Option<&Packed>, slots: &mut [[u64; 8]]) {
        let (mut distances, zero) = (self.distances, splat(0));
        let (looked_up, mut stored) = (_mm256_cmpgt_epi8(zero, self.shapes), [zero; 4]);
        if let Some(dictionary) = dictionary.filter(|_| !self.is_bare()) {
            stored = quarters!(|quarter| look_up(dictionary, lanes(&self.places[quarter])));
            let steps = times(stored, narrow.steps[1]);
            distances = quarters!(|quarter| {
                let listed = _mm256_add_epi32(steps[quarter], splat(narrow.origin.into()));
                _mm256_blendv_epi8(distances[quarter], listed, repeat(looked_up, quarter))
            });
        }
        let mut symbols = quarters!(|quarter| halves(distances[quarter]));
        if narrow.scale != 1 {
            let (low, high) = (splat(narrow.scale), splat(narrow.scale >> 32));
            for half in symbols.as_flattened_mut() {
                let upper = _mm256_slli_epi64::<32>(_mm256_mul_epu32(*half, high));
                *half = _mm256_add_epi64(_mm256_mul_epu32(*half, low), upper);
            }
        }
        for half in symbols.as_flattened_mut() {
            *half = _mm256_add_epi64(*half, _mm256_set1_epi64x(narrow.base as i64));
        }
        if narrow.keeps_zero_apart {
            let flagged = _mm256_cmpgt_epi8(zero, _mm256_add_epi8(self.shapes, self.shapes));
            let floor = splat(dictionary.map_or(0, |dictionary| dictionary.floor.wrapping_neg()));
            let looked_up = _mm256_and_si256(looked_up, floor);
            quarters!(|quarter| {
                let below = _mm256_and_si256(_mm256_cmpeq_epi32(stored[quarter], zero), repeat(looked_up, quarter));
                let nulls = _mm256_or_si256(below, repeat(flagged, quarter));
                let nulls = [_mm256_castsi256_si128(nulls), _mm256_extracti128_si256::<1>(nulls)];
                for (half, nulls) in symbols[quarter].iter_mut().zip(nulls) {
                    *half = _mm256_andnot_si256(_mm256_cvtepi32_epi64(nulls), *half);
                }
            });
        }
        quarters!(|quarter| slots.get_mut(quarter).map(|slots| *slots = zerocopy::transmute!(symbols[quarter])));
    }

    /// Whether no row has an offset, and so none is looked up. Where the frequent symbols have classes of
    /// their own, most groups are.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn is_bare(&self) -> bool {
        _mm256_testz_si256(self.shapes, _mm256_set1_epi8(31)) != 0
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn widths(&self) -> __m256i {
        _mm256_and_si256(self.shapes, _mm256_set1_epi8(31))
    }

    /// Each row's entry of [`Narrow::first`].
    #[inline]
    #[target_feature(enable = "avx2")]
    fn firsts(&self, narrow: &Narrow) -> [__m256i; 4] {
        let [a, b, c, d] = quarters!(|byte| by_class(self.classes, &narrow.first_bytes[byte]));
        let lows = [_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)];
        let highs = [_mm256_unpacklo_epi8(c, d), _mm256_unpackhi_epi8(c, d)];
        quarters!(|quarter| match quarter % 2 {
            0 => _mm256_unpacklo_epi16(lows[quarter / 2], highs[quarter / 2]),
            _ => _mm256_unpackhi_epi16(lows[quarter / 2], highs[quarter / 2]),
        })
    }
}

/// What the dictionary stores at each of `places`, which [`Group::read_offsets`] worked out for it.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(dictionary: &Packed, places: &[u32; 8]) -> __m256i {
    // SAFETY: each place is that of an ordinal in the dictionary, which is padded for a load of 8 bytes at any.
    let at =
        |lane: usize| unsafe { dictionary.bytes.as_ptr().add(places[lane] as usize).cast::<i32>().read_unaligned() };
    _mm256_and_si256(_mm256_setr_epi32(at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)), splat(dictionary.mask))
}

#[inline]
#[target_feature(enable = "avx2")]
fn times(lanes: [__m256i; 4], factor: u64) -> [__m256i; 4] {
    if factor == 1 { lanes } else { quarters!(|quarter| _mm256_mullo_epi32(lanes[quarter], splat(factor))) }
}
