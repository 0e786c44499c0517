//! The kernels for x86-64 with AVX-512, from Ice Lake and Zen 4 on.

use std::arch::x86_64::*;

use super::avx2::kept_bits;
use super::portable;
use super::tables::{Sums, Tier};
use crate::codec::alphabet::{Alphabet, Narrow};

/// The low bit of each byte.
const BYTES: i64 = 0x0101_0101_0101_0101;

/// VBMI also leaves out the first processors with AVX-512, which slow their clock for it.
pub fn detected() -> bool {
    is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512vbmi2")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,avx512vbmi2")]
pub fn enter<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// The low `len` bits, or all if there are more.
#[inline]
#[target_feature(enable = "bmi2")]
fn low_bits(len: usize) -> u64 {
    _bzhi_u64(u64::MAX, len.min(64) as u32)
}

/// The 64 bytes from `at` on, with zeros for those past the end.
#[inline]
#[target_feature(enable = "bmi2,avx512f,avx512bw")]
fn load(bytes: &[u8], at: usize) -> __m512i {
    // SAFETY: the mask covers only bytes of `bytes`, and no others are read.
    unsafe { _mm512_maskz_loadu_epi8(low_bits(bytes.len().saturating_sub(at)), bytes.as_ptr().wrapping_add(at).cast()) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn whole(bytes: &[u8; 64]) -> __m512i {
    // SAFETY: there are 64 bytes.
    unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
}

/// A table for a byte shuffle.
#[inline]
#[target_feature(enable = "avx512f")]
fn nibble_table(table: &[u8; 16]) -> __m512i {
    // SAFETY: the table is 16 bytes.
    _mm512_broadcast_i32x4(unsafe { _mm_loadu_si128(table.as_ptr().cast()) })
}

#[inline]
#[target_feature(enable = "bmi2,popcnt,avx512f,avx512bw")]
pub fn count_up_to(numbers: &[[u8; 2]], limit: u16) -> usize {
    let count = |numbers: &[[u8; 2]]| {
        let present = _bzhi_u32(u32::MAX, numbers.len() as u32);
        // SAFETY: the mask covers only the elements of `numbers`, and no others are read.
        let numbers = unsafe { _mm512_maskz_loadu_epi16(present, numbers.as_ptr().cast()) };
        _mm512_mask_cmple_epu16_mask(present, numbers, _mm512_set1_epi16(limit as i16)).count_ones() as usize
    };
    if numbers.len() <= 32 { count(numbers) } else { portable::count_many_up_to(numbers, limit) }
}

#[inline]
#[target_feature(enable = "bmi2,popcnt,avx512f,avx512bw")]
pub fn count_first_up_to(numbers: &[[u8; 2]; 32], len: usize, limit: u16) -> usize {
    let at_most = _mm512_cmple_epu16_mask(whole(zerocopy::transmute_ref!(numbers)), _mm512_set1_epi16(limit as i16));
    _bzhi_u32(at_most, len as u32).count_ones() as usize
}

#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub fn sum_digits<const VECTORS: usize, const COUNTS: bool>(
    tier: &Tier,
    window: &[[u8; 64]; VECTORS],
    bits: usize,
) -> Sums {
    let (extra_bits, nonzero) = (nibble_table(&tier.extra_bits), nibble_table(&tier.nonzero));
    let zero = _mm512_setzero_si512();
    let (mut sums, mut counts) = (zero, zero);
    for (vector, kept) in window.iter().zip(kept_bits(bits).as_chunks::<64>().0) {
        let digits = _mm512_and_si512(whole(vector), whole(kept));
        // Each table repeats every 16 bytes, so the bits above a nibble change nothing.
        for nibbles in [digits, _mm512_srli_epi16::<4>(digits)] {
            sums = _mm512_add_epi64(sums, _mm512_sad_epu8(_mm512_permutexvar_epi8(nibbles, extra_bits), zero));
            counts = _mm512_add_epi8(counts, _mm512_permutexvar_epi8(nibbles, nonzero));
        }
    }
    if COUNTS {
        sums = _mm512_add_epi64(sums, _mm512_slli_epi64::<32>(_mm512_sad_epu8(counts, zero)));
    }
    let both = _mm512_reduce_add_epi64(sums) as usize;
    Sums { extra_bits: both & 0xffff_ffff, nonzero: both >> 32 }
}

/// The 64 digits of a tier from `position` on, a byte each.
#[inline]
#[target_feature(enable = "bmi2,avx512f,avx512bw,avx512dq,avx512vbmi")]
fn digits_at(tier: &Tier, body: &[u8], position: usize) -> __m512i {
    const COUNTING: i64 = 0x0706_0504_0302_0100;
    let (width, lanes) = (tier.bits as i64, _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7));
    let starts =
        _mm512_add_epi8(_mm512_mullo_epi64(lanes, _mm512_set1_epi64(width * BYTES)), _mm512_set1_epi64(COUNTING));
    let shifts = _mm512_set1_epi64(COUNTING * width + (position % 8) as i64 * BYTES);
    let fields = _mm512_multishift_epi64_epi8(shifts, _mm512_permutexvar_epi8(starts, load(body, position / 8)));
    _mm512_and_si512(fields, _mm512_set1_epi8(((1 << width) - 1) as i8))
}

#[inline]
#[target_feature(enable = "bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vbmi,avx512vbmi2")]
pub fn spread_digits(tiers: &[Tier; 2], body: &[u8], positions: &mut [usize; 2], classes: &mut [[u8; 64]]) {
    let [first, second] = tiers;
    for classes in classes {
        let firsts = digits_at(first, body, positions[0]);
        let mut spread = _mm512_shuffle_epi8(nibble_table(&first.classes), firsts);
        if second.bits > 0 {
            let escaped = _mm512_testn_epi8_mask(firsts, firsts);
            let seconds = _mm512_shuffle_epi8(nibble_table(&second.classes), digits_at(second, body, positions[1]));
            spread = _mm512_mask_expand_epi8(spread, escaped, seconds);
            positions[1] += escaped.count_ones() as usize * second.bits;
        }
        positions[0] += 64 * first.bits;
        // SAFETY: `classes` is 64 bytes.
        unsafe { _mm512_storeu_si512(classes.as_mut_ptr().cast(), spread) };
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn splat(word: u64) -> __m512i {
    _mm512_set1_epi32(word as i32)
}

/// One quarter of `bytes`, each in a lane of 32 bits.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn widen(bytes: __m512i, quarter: usize) -> __m512i {
    let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    _mm512_maskz_permutexvar_epi8(0x1111_1111_1111_1111, _mm512_add_epi32(lanes, splat(quarter as u64 * 16)), bytes)
}

/// For each lane, the numbers of four bytes, from the one that its bits from `low` on name.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn four_bytes(lanes: __m512i, low: i64) -> __m512i {
    let first = _mm512_multishift_epi64_epi8(_mm512_set1_epi64(0x2020_2020_0000_0000 + low * BYTES), lanes);
    _mm512_add_epi8(first, splat(0x0302_0100))
}

/// The offsets of 64 rows, whose widths are the bytes of `widths`. They end at bit `end`, which
/// moves to their start.
#[inline]
#[target_feature(enable = "bmi2,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi")]
fn offsets(body: &[u8], end: &mut usize, widths: __m512i) -> [__m512i; 4] {
    // Eight narrow widths add up within a byte.
    let totals = _mm512_mullo_epi64(widths, _mm512_set1_epi64(BYTES));
    let eights = _mm_cvtsi128_si64(_mm512_cvtepi64_epi8(_mm512_srli_epi64::<56>(totals))).to_le_bytes();
    let windows = quarters!(|quarter| {
        // Sixteen offsets lie together, the last one first, so one load and a shuffle replace a gather.
        let (start, [front, back]) = (end.div_ceil(8).saturating_sub(64), eights.as_chunks().0[quarter]);
        let ends = splat((*end - start * 8) as u64);
        *end = end.saturating_sub(usize::from(front) + usize::from(back));
        let window = body[start..].first_chunk::<64>().map_or_else(|| load(body, start), |window| load(window, 0));
        (window, _mm512_mask_sub_epi32(ends, 0xff00, ends, splat(front.into())))
    });
    let positions = quarters!(|quarter| _mm512_sub_epi32(windows[quarter].1, widen(totals, quarter)));
    let bytes = quarters!(|quarter| _mm512_permutexvar_epi8(four_bytes(positions[quarter], 3), windows[quarter].0));
    quarters!(|quarter| {
        let bits = _mm512_srlv_epi32(bytes[quarter], _mm512_and_si512(positions[quarter], splat(7)));
        _mm512_andnot_si512(_mm512_sllv_epi32(splat(u64::MAX), widen(widths, quarter)), bits)
    })
}

/// Unpacks all the slots if the alphabet is narrow, and gives how many it did.
#[inline]
#[target_feature(enable = "bmi2,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi")]
pub fn unpack(alphabet: &Alphabet, body: &[u8], offset_bits: &mut usize, classes: &[u8], slots: &mut [u64]) -> usize {
    let (Some(narrow), dictionary) = (&alphabet.narrow, &alphabet.listed.dictionary) else { return 0 };
    // SAFETY: there are 32 first distances of 4 bytes.
    let [low_firsts, high_firsts] = unsafe { narrow.first.as_ptr().cast::<[__m512i; 2]>().read_unaligned() };
    // A dictionary of up to 256 bytes is looked up in registers.
    let is_small = dictionary.len() * dictionary.width_bytes <= 256;
    let [a, b, c, d] = quarters!(|quarter| load(&dictionary.bytes, quarter * 64));
    let (shapes, base, len) = (load(&narrow.shape, 0), _mm512_set1_epi64(narrow.base as i64), slots.len());
    let mut end = (body.len() * 8).saturating_sub(*offset_bits);
    for (number, slots) in slots.chunks_mut(64).enumerate() {
        let (present, class) = (low_bits(slots.len()), load(classes, number * 64));
        let shape = _mm512_maskz_permutexvar_epi8(present, class, shapes);
        let mut nonzero = _mm512_testn_epi8_mask(shape, _mm512_set1_epi8(Narrow::ZERO as i8));
        let firsts = quarters!(|quarter| _mm512_permutex2var_epi32(low_firsts, widen(class, quarter), high_firsts));
        let mut distances = firsts;
        if alphabet.classes.widest > 0 {
            let offsets = offsets(body, &mut end, _mm512_and_si512(shape, _mm512_set1_epi8(31)));
            let times = |lanes: [__m512i; 4], factor: u64| match factor {
                1 => lanes,
                _ => quarters!(|quarter| _mm512_mullo_epi32(lanes[quarter], splat(factor))),
            };
            let steps = times(offsets, narrow.steps[0]);
            distances = quarters!(|quarter| _mm512_add_epi32(firsts[quarter], steps[quarter]));
            if alphabet.classes.looked_up != 0 {
                let looked_up = _mm512_test_epi8_mask(shape, _mm512_set1_epi8(Narrow::LOOKED_UP as i8));
                let last = splat(dictionary.len() as u64 - 1);
                let ordinals =
                    quarters!(|quarter| _mm512_min_epu32(_mm512_add_epi32(firsts[quarter], offsets[quarter]), last));
                let at = times(ordinals, dictionary.width_bytes as u64);
                let stored = if is_small {
                    quarters!(|quarter| {
                        let bytes = four_bytes(at[quarter], 0);
                        let (low, high) =
                            (_mm512_permutex2var_epi8(a, bytes, b), _mm512_permutex2var_epi8(c, bytes, d));
                        _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes), low, high)
                    })
                } else {
                    // SAFETY: each ordinal is in the dictionary, which is padded for a load of 8 bytes at any.
                    quarters!(|quarter| unsafe {
                        _mm512_i32gather_epi32::<1>(at[quarter], dictionary.bytes.as_ptr().cast())
                    })
                };
                let stored = quarters!(|quarter| _mm512_and_si512(stored[quarter], splat(dictionary.mask)));
                let steps = times(stored, narrow.steps[1]);
                distances = quarters!(|quarter| {
                    let looked_up = (looked_up >> (quarter * 16)) as u16;
                    let null = _mm512_mask_cmplt_epu32_mask(looked_up, stored[quarter], splat(dictionary.floor));
                    nonzero &= !(u64::from(null) << (quarter * 16));
                    _mm512_mask_add_epi32(distances[quarter], looked_up, steps[quarter], splat(narrow.origin.into()))
                });
            }
        }
        let halves = quarters!(|quarter| {
            [_mm512_castsi512_si256(distances[quarter]), _mm512_extracti64x4_epi64::<1>(distances[quarter])]
        });
        for (eighth, &half) in halves.as_flattened().iter().enumerate() {
            let mut scaled = _mm512_cvtepu32_epi64(half);
            if narrow.scale != 1 {
                scaled = _mm512_mullo_epi64(scaled, _mm512_set1_epi64(narrow.scale as i64));
            }
            let symbols = _mm512_maskz_add_epi64((nonzero >> (eighth * 8)) as u8, scaled, base);
            let (to, present) = (slots.as_mut_ptr().wrapping_add(eighth * 8), (present >> (eighth * 8)) as u8);
            // SAFETY: the mask covers only elements of `slots`, which has all 64 in the plain store.
            unsafe {
                if slots.len() == 64 {
                    _mm512_storeu_si512(to.cast(), symbols)
                } else {
                    _mm512_mask_storeu_epi64(to.cast(), present, symbols)
                }
            }
        }
    }
    *offset_bits = body.len() * 8 - end;
    len
}
