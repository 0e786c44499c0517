//! Turns classes and their offsets into symbols.
//!
//! The way from a class to its symbol is one long chain, and a processor looks only so far ahead.
//! So it is cut into three passes over a few groups of rows, which do not wait for each other.

use std::arch::x86_64::*;

use super::memory::nibble_table;
use crate::codec::alphabet::{Alphabet, Narrow};
use crate::codec::packed::Packed;

const GROUPS: usize = 4;
// The kernel finds each flag as a sign bit.
const _: () = assert!(Narrow::LOOKED_UP == 0x80 && Narrow::ZERO == 0x40);

/// What the passes hand on about 32 rows.
///
/// A vector of bytes is *dealt*: its two halves take turns at four rows. A shuffle within the halves
/// then gives a quarter of the rows in order.
#[derive(Clone, Copy)]
struct Group {
    /// The top bit is set for a row past the end.
    classes: __m256i,
    shapes: __m256i,
    /// Where each offset starts in its window, in bits.
    positions: __m256i,
    /// Where the window starts that holds the offsets of each four rows, dealt as they are.
    starts: __m256i,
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
        Group { classes: zero, shapes: zero, positions: zero, starts: zero, distances: [zero; 4], places: [zero; 4] };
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
        self.classes = _mm256_permutevar8x32_epi32(classes, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
        self.shapes = self.by_class(&narrow.shape);
        // Four narrow widths add up within a byte, and their offsets lie within a window of 16 bytes.
        let pairs = _mm256_add_epi8(self.widths(), _mm256_slli_epi32::<8>(self.widths()));
        let totals = _mm256_add_epi8(pairs, _mm256_slli_epi32::<16>(pairs));
        let fours = _mm256_srli_epi32::<24>(totals);
        let others = _mm256_permute2x128_si256::<1>(fours, fours);
        let mut eights = _mm256_add_epi32(fours, others);
        eights = _mm256_add_epi32(eights, _mm256_slli_si256::<4>(eights));
        eights = _mm256_add_epi32(eights, _mm256_slli_si256::<8>(eights));
        let rest_of_eight = _mm256_add_epi32(fours, _mm256_blend_epi32::<0xf0>(others, splat(0)));
        let ends = _mm256_sub_epi32(_mm256_add_epi32(splat(*end as u64), rest_of_eight), eights);
        *end = end.saturating_sub(_mm256_extract_epi32::<3>(eights) as usize);
        let starts = _mm256_srai_epi32::<3>(_mm256_sub_epi32(ends, splat(16 * 8 - 7)));
        self.starts = _mm256_min_epu32(_mm256_max_epi32(starts, splat(0)), splat(body.len() as u64 - 16));
        let ends = _mm256_sub_epi32(ends, _mm256_slli_epi32::<3>(self.starts));
        let low_bytes = nibble_table(&[0, 0, 0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 12, 12, 12, 12]);
        self.positions = _mm256_sub_epi8(_mm256_shuffle_epi8(ends, low_bytes), totals);
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn read_offsets(&mut self, narrow: &Narrow, dictionary: Option<&Packed>, body: &[u8]) {
        let first_bytes = _mm256_and_si256(_mm256_srli_epi16::<3>(self.positions), _mm256_set1_epi8(15));
        let (shifts, starts) = (_mm256_and_si256(self.positions, _mm256_set1_epi8(7)), lanes(&self.starts));
        let offsets = quarters!(|quarter| {
            let window = |lane: usize| body.as_ptr().wrapping_add(starts[lane] as usize).cast();
            // SAFETY: `locate` left 16 bytes of `body` from each start on.
            let windows = unsafe { _mm256_loadu2_m128i(window(quarter + 4), window(quarter)) };
            let bytes = _mm256_shuffle_epi8(windows, _mm256_add_epi8(repeat(first_bytes, quarter), splat(0x0302_0100)));
            let bits = _mm256_srlv_epi32(bytes, widen(shifts, quarter));
            _mm256_andnot_si256(_mm256_sllv_epi32(splat(u64::MAX), widen(self.widths(), quarter)), bits)
        });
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
        if let Some(dictionary) = dictionary {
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

    /// Each row's entry of `table`, or zero for a row past the end.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn by_class(&self, table: &[u8; 32]) -> __m256i {
        // A shuffle gives zero where the top bit is set, as it is for the other half of the table.
        let half = |half: usize| {
            let classes = _mm256_xor_si256(self.classes, _mm256_set1_epi8(half as i8 * 16));
            _mm256_shuffle_epi8(
                nibble_table(&table.as_chunks().0[half]),
                _mm256_adds_epu8(classes, _mm256_set1_epi8(0x70)),
            )
        };
        _mm256_or_si256(half(0), half(1))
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
        let [a, b, c, d] = quarters!(|byte| self.by_class(&narrow.first_bytes[byte]));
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
fn splat(word: u64) -> __m256i {
    _mm256_set1_epi32(word as i32)
}

#[inline]
fn lanes(vector: &__m256i) -> &[u32; 8] {
    zerocopy::transmute_ref!(vector)
}

#[inline]
#[target_feature(enable = "avx2")]
fn times(lanes: [__m256i; 4], factor: u64) -> [__m256i; 4] {
    if factor == 1 { lanes } else { quarters!(|quarter| _mm256_mullo_epi32(lanes[quarter], splat(factor))) }
}

/// The shuffle of [`repeat`].
#[inline]
#[target_feature(enable = "avx2")]
fn rows_of(quarter: usize) -> __m256i {
    _mm256_add_epi8(
        nibble_table(&[0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3]),
        _mm256_set1_epi8(quarter as i8 * 4),
    )
}

/// One quarter of dealt `bytes`, each in all four bytes of a lane.
#[inline]
#[target_feature(enable = "avx2")]
fn repeat(bytes: __m256i, quarter: usize) -> __m256i {
    _mm256_shuffle_epi8(bytes, rows_of(quarter))
}

/// One quarter of dealt `bytes`, each as a number of 32 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn widen(bytes: __m256i, quarter: usize) -> __m256i {
    _mm256_shuffle_epi8(bytes, _mm256_or_si256(rows_of(quarter), splat(0x8080_8000)))
}

/// Eight numbers of 32 bits as numbers of 64.
#[inline]
#[target_feature(enable = "avx2")]
fn halves(lanes: __m256i) -> [__m256i; 2] {
    [_mm256_cvtepu32_epi64(_mm256_castsi256_si128(lanes)), _mm256_cvtepu32_epi64(_mm256_extracti128_si256::<1>(lanes))]
}
