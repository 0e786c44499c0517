//! Sums digits, and turns them into classes.

use std::arch::x86_64::*;

use super::memory::{load, load_half, nibble_table, store, total};
use crate::codec::bits;
use crate::codec::simd::tables::{BATCH, FEW, Sums, Tier};

/// By width: the digit that a nibble holds, wherever in the nibble, if its other bits are zero.
const DIGIT_OF: [[u8; 16]; 3] = [
    [0, 1, 1, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0],
    [0, 1, 2, 3, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0],
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
];

/// The most bytes that a sum covers.
const WINDOW_BYTES: usize = 128;

/// By the bits of a last byte: bytes of ones, that byte, and zeros. A window into one keeps any number of bits.
static KEPT: [[u8; 2 * WINDOW_BYTES]; 8] = {
    let (mut kept, mut at) = ([[0; 2 * WINDOW_BYTES]; 8], 0);
    while at < 8 * WINDOW_BYTES {
        kept[at / WINDOW_BYTES][at % WINDOW_BYTES] = u8::MAX;
        kept[at / WINDOW_BYTES][WINDOW_BYTES] = (1 << (at / WINDOW_BYTES)) - 1;
        at += 1;
    }
    kept
};

/// A mask of the first `bits` of a window.
#[inline(always)]
pub fn kept_bits(bits: usize) -> &'static [u8] {
    &KEPT[bits % 8][WINDOW_BYTES - (bits / 8).min(WINDOW_BYTES)..][..WINDOW_BYTES]
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn sum_digits<const VECTORS: usize, const COUNTS: bool>(
    tier: &Tier,
    window: &[[u8; 64]; VECTORS],
    bits: usize,
) -> Sums {
    const { assert!(VECTORS <= 2, "a byte's lane sums at most eight nibbles") };
    let (vectors, zero) = (window.as_flattened().as_chunks::<32>().0, _mm256_setzero_si256());
    let mut nibbles = [zero; 8];
    for (number, (vector, kept)) in vectors.iter().zip(kept_bits(bits).as_chunks::<32>().0).enumerate() {
        let digits = _mm256_and_si256(load(vector), load(kept));
        nibbles[2 * number] = _mm256_and_si256(digits, _mm256_set1_epi8(15));
        nibbles[2 * number + 1] = _mm256_and_si256(_mm256_srli_epi16::<4>(digits), _mm256_set1_epi8(15));
    }
    let (extra_bits, nonzero) = (nibble_table(&tier.extra_bits), nibble_table(&tier.nonzero));
    let (mut sums, mut counts) = (zero, zero);
    if tier.is_slim {
        for &nibbles in &nibbles[..4 * VECTORS] {
            sums = _mm256_add_epi8(sums, _mm256_shuffle_epi8(extra_bits, nibbles));
        }
        sums = _mm256_sad_epu8(sums, zero);
    } else {
        for &nibbles in &nibbles[..4 * VECTORS] {
            sums = _mm256_add_epi64(sums, _mm256_sad_epu8(_mm256_shuffle_epi8(extra_bits, nibbles), zero));
        }
    }
    if COUNTS {
        for &nibbles in &nibbles[..4 * VECTORS] {
            counts = _mm256_add_epi8(counts, _mm256_shuffle_epi8(nonzero, nibbles));
        }
        sums = _mm256_add_epi64(sums, _mm256_slli_epi64::<32>(_mm256_sad_epu8(counts, zero)));
    }
    let both = total(sums) as usize;
    Sums { extra_bits: both & 0xffff_ffff, nonzero: both >> 32 }
}

/// The entries of `table` that the 32 digits of `width` bits from `position` on name, unless the body ends too soon.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up_few(table: __m256i, width: usize, body: &[u8], position: usize) -> Option<__m256i> {
    // By width: the byte that holds each digit, and the digit's bits in it.
    static PLACES: [[[u8; FEW]; 2]; 3] = {
        let (mut places, mut at) = ([[[0; FEW]; 2]; 3], 0);
        while at < 3 * FEW {
            let (width, start) = (1 << (at / FEW), (at % FEW) << (at / FEW));
            places[at / FEW][0][at % FEW] = (start / 8) as u8;
            places[at / FEW][1][at % FEW] = ((1u8 << width) - 1) << (start % 8);
            at += 1;
        }
        places
    };
    let ([bytes, masks], digit_of) = (PLACES.get(width / 2)?, DIGIT_OF.get(width / 2)?);
    let window: &[u8; 17] = body.get(position / 8..)?.first_chunk()?;
    let shift = (position % 8) as i32;
    let low = _mm_srl_epi64(load_half(window.first_chunk()?), _mm_cvtsi32_si128(shift));
    let aligned = _mm_or_si128(low, _mm_sll_epi64(load_half(window.last_chunk()?), _mm_cvtsi32_si128(8 - shift)));
    let digits = _mm256_and_si256(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(aligned), load(bytes)), load(masks));
    let nibbles = _mm256_and_si256(_mm256_or_si256(digits, _mm256_srli_epi16::<4>(digits)), _mm256_set1_epi8(15));
    Some(_mm256_shuffle_epi8(_mm256_shuffle_epi8(table, nibble_table(digit_of)), nibbles))
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub fn spread_few_digits(tiers: &[Tier; 2], body: &[u8], positions: [usize; 2]) -> Option<[u8; FEW]> {
    let [first, second] = tiers;
    let mut classes = look_up_few(first_table(tiers), first.bits, body, positions[0])?;
    if second.bits > 0 {
        let mut seconds = [0; FEW];
        store(&mut seconds, look_up_few(nibble_table(&second.classes), second.bits, body, positions[1])?);
        classes = fill_escapes(classes, &seconds, 0);
    }
    Some(zerocopy::transmute!(classes))
}

/// The classes of first digits. An escape comes out as a byte with its top bit set.
#[inline]
#[target_feature(enable = "avx2")]
fn first_table([first, second]: &[Tier; 2]) -> __m256i {
    let escape = _mm256_broadcastsi128_si256(_mm_cvtsi32_si128(i32::from(second.bits > 0) << 7));
    _mm256_or_si256(nibble_table(&first.classes), escape)
}

/// Replaces the escapes among `firsts` by the classes of `seconds` from `taken` on.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn fill_escapes(firsts: __m256i, seconds: &[u8], taken: usize) -> __m256i {
    let in_low_half = (_mm256_movemask_epi8(firsts) as u16).count_ones() as usize;
    let window = |at: usize| load_half(&seconds[at.min(seconds.len() - 16)..].as_chunks().0[0]);
    let windows = _mm256_set_m128i(window(taken + in_low_half), window(taken));
    // Each half counts its escapes down from zero, so the complement is a place in its window.
    let mut counts = _mm256_cmpgt_epi8(_mm256_setzero_si256(), firsts);
    counts = _mm256_add_epi8(counts, _mm256_slli_si256::<1>(counts));
    counts = _mm256_add_epi8(counts, _mm256_slli_si256::<2>(counts));
    counts = _mm256_add_epi8(counts, _mm256_slli_si256::<4>(counts));
    counts = _mm256_add_epi8(counts, _mm256_slli_si256::<8>(counts));
    let places = _mm256_xor_si256(counts, _mm256_set1_epi8(-1));
    _mm256_blendv_epi8(firsts, _mm256_shuffle_epi8(windows, places), firsts)
}

/// What is left of `body` from byte `at` on, which is under 16 bytes, and then bytes that mean nothing.
#[inline(never)]
fn last_bytes(body: &[u8], at: usize) -> [u8; 16] {
    (u128::from(bits::peek(body, at * 8 + 64)) << 64 | u128::from(bits::peek(body, at * 8))).to_le_bytes()
}

/// Fills `out` with the entries of `table` that the digits of `width` bits from `position` on name.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up_digits(table: __m256i, width: usize, body: &[u8], position: usize, out: &mut [[u8; 32]]) {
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
                None => load_half(&last_bytes(body, at)),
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
    look_up_digits(first_table(tiers), first.bits, body, positions[0], classes);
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
        store(classes, fill_escapes(firsts, seconds, taken));
        taken += _mm256_movemask_epi8(firsts).count_ones() as usize;
    }
}
