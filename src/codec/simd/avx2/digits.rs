//! Sums digits, and turns them into classes.

use std::arch::x86_64::*;

use super::memory::{load, load_half, nibble_table, store};
use crate::codec::bits;
use crate::codec::simd::tables::{BATCH, Sums, Tier};

#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub fn sum_digits(tier: &Tier, window: &[u8], bits: usize) -> Sums {
    let (extra_bits, nonzero) = (nibble_table(&tier.extra_bits), nibble_table(&tier.nonzero));
    let (wanted, zero) = (_mm256_set1_epi64x(bits as i64), _mm256_setzero_si256());
    let (mut sums, mut ends) = (zero, _mm256_setr_epi64x(64, 128, 192, 256));
    for vector in window.as_chunks::<32>().0 {
        let kept = _mm256_srlv_epi64(_mm256_set1_epi8(-1), _mm256_subs_epu16(ends, wanted));
        let (digits, mut counts) = (_mm256_and_si256(load(vector), kept), zero);
        for half in [digits, _mm256_srli_epi16::<4>(digits)] {
            let nibbles = _mm256_and_si256(half, _mm256_set1_epi8(15));
            sums = _mm256_add_epi64(sums, _mm256_sad_epu8(_mm256_shuffle_epi8(extra_bits, nibbles), zero));
            counts = _mm256_add_epi8(counts, _mm256_shuffle_epi8(nonzero, nibbles));
        }
        sums = _mm256_add_epi64(sums, _mm256_slli_epi64::<32>(_mm256_sad_epu8(counts, zero)));
        ends = _mm256_add_epi64(ends, _mm256_set1_epi64x(256));
    }
    let halves = _mm_add_epi64(_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums));
    let both = (_mm_cvtsi128_si64(halves) + _mm_extract_epi64::<1>(halves)) as usize;
    Sums { extra_bits: both & 0xffff_ffff, nonzero: both >> 32 }
}

/// Fills `out` with the entries of `table` that the digits of `width` bits from `position` on name.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up_digits(table: __m256i, width: usize, body: &[u8], position: usize, out: &mut [[u8; 32]]) {
    // By width: the digit that a nibble holds, wherever in the nibble, if its other bits are zero.
    const DIGIT_OF: [[u8; 16]; 3] = [
        [0, 1, 1, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0],
        [0, 1, 2, 3, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0],
        [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
    ];
    let table = _mm256_shuffle_epi8(table, nibble_table(&DIGIT_OF[width / 2]));
    let starts = _mm256_mullo_epi16(nibble_table(&DIGIT_OF[2]), _mm256_set1_epi16(width as i16));
    let starts = _mm256_add_epi8(starts, _mm256_set1_epi8((position % 8) as i8));
    let places = _mm256_and_si256(_mm256_srli_epi16::<3>(starts), _mm256_set1_epi8(15));
    let shifted_masks = _mm256_set1_epi64x(bits::mask(width as u32).wrapping_mul(0x8040_2010_0804_0201) as i64);
    let masks = _mm256_shuffle_epi8(shifted_masks, _mm256_and_si256(starts, _mm256_set1_epi8(7)));
    for (number, out) in out.iter_mut().enumerate() {
        let window = |half: usize| {
            let at = position / 8 + (number * 2 + half) * 2 * width;
            match body.get(at..).and_then(<[u8]>::first_chunk) {
                Some(bytes) => load_half(bytes),
                None => _mm_set_epi64x(bits::peek(body, at * 8 + 64) as i64, bits::peek(body, at * 8) as i64),
            }
        };
        let digits = _mm256_and_si256(_mm256_shuffle_epi8(_mm256_set_m128i(window(1), window(0)), places), masks);
        let nibbles = _mm256_and_si256(_mm256_or_si256(digits, _mm256_srli_epi16::<4>(digits)), _mm256_set1_epi8(15));
        store(out, _mm256_shuffle_epi8(table, nibbles));
    }
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub fn spread_digits(tiers: &[Tier; 2], body: &[u8], positions: &mut [usize; 2], classes: &mut [u8]) {
    let ([first, second], classes) = (tiers, classes.as_chunks_mut::<32>().0);
    // An escape comes out as a byte with its top bit set.
    let escape = _mm256_broadcastsi128_si256(_mm_cvtsi32_si128(i32::from(second.bits > 0) << 7));
    look_up_digits(_mm256_or_si256(nibble_table(&first.classes), escape), first.bits, body, positions[0], classes);
    positions[0] += classes.len() * 32 * first.bits;
    if second.bits == 0 {
        return;
    }
    let count: usize = classes.iter().map(|classes| _mm256_movemask_epi8(load(classes)).count_ones() as usize).sum();
    let mut seconds = [[0; 32]; BATCH / 32];
    look_up_digits(nibble_table(&second.classes), second.bits, body, positions[1], &mut seconds[..count.div_ceil(32)]);
    positions[1] += count * second.bits;
    let (seconds, mut taken) = (seconds.as_flattened(), 0);
    for classes in classes {
        let firsts = load(classes);
        let escaped = _mm256_movemask_epi8(firsts) as u32;
        let window = |at: usize| load_half(&seconds[at.min(BATCH - 16)..].as_chunks().0[0]);
        let windows = _mm256_set_m128i(window(taken + (escaped as u16).count_ones() as usize), window(taken));
        // Each half counts its escapes down from zero, so the complement is a place in its window.
        let mut counts = _mm256_cmpgt_epi8(_mm256_setzero_si256(), firsts);
        counts = _mm256_add_epi8(counts, _mm256_slli_si256::<1>(counts));
        counts = _mm256_add_epi8(counts, _mm256_slli_si256::<2>(counts));
        counts = _mm256_add_epi8(counts, _mm256_slli_si256::<4>(counts));
        counts = _mm256_add_epi8(counts, _mm256_slli_si256::<8>(counts));
        let places = _mm256_xor_si256(counts, _mm256_set1_epi8(-1));
        store(classes, _mm256_blendv_epi8(firsts, _mm256_shuffle_epi8(windows, places), firsts));
        taken += escaped.count_ones() as usize;
    }
}
