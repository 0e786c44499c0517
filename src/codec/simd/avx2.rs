//! The kernels for x86-64 with AVX2 and BMI2.

use std::arch::x86_64::*;

use super::{Level, Simd, portable};
use crate::codec::alphabet::Alphabet;
use crate::codec::bits;
use crate::codec::digits::Digits;
use crate::codec::narrow::Narrow;
use crate::codec::tier::Tier;

/// The low bit of each byte.
const BYTES: u64 = 0x0101_0101_0101_0101;

pub fn detected() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn enter<R>(work: impl FnOnce(Simd) -> R) -> R {
    work(Simd(Level::Avx2))
}

#[inline]
#[target_feature(enable = "bmi2")]
pub fn deposit(bits: u64, places: u64) -> u64 {
    _pdep_u64(bits, places)
}

#[inline]
#[target_feature(enable = "sse")]
#[allow(unused_unsafe, reason = "the call is unsafe in Rust 1.89")]
pub fn prefetch<T>(value: *const T) {
    // SAFETY: a prefetch reads nothing, and may name any address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(value.cast()) };
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub fn count_up_to(numbers: &[[u8; 2]], limit: u16) -> usize {
    let (vectors, rest) = numbers.as_chunks::<16>();
    let limits = _mm256_set1_epi16(limit as i16);
    let mut count = portable::count_up_to(rest, limit);
    for vector in vectors {
        // SAFETY: `vector` is 32 bytes.
        let numbers = unsafe { _mm256_loadu_si256(vector.as_ptr().cast()) };
        let at_most = _mm256_cmpeq_epi16(_mm256_min_epu16(numbers, limits), numbers);
        count += _mm256_movemask_epi8(at_most).count_ones() as usize / 2;
    }
    count
}

#[inline]
#[target_feature(enable = "sse2")]
fn load_half(bytes: &[u8; 16]) -> __m128i {
    // SAFETY: there are 16 bytes.
    unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub fn sum_digits(tier: &Tier, window: &[u8], bits: usize) -> (usize, usize) {
    let [extra_bits, nonzero] =
        [&tier.extra_bits, &tier.nonzero].map(|table| _mm256_broadcastsi128_si256(load_half(table)));
    let (wanted, zero) = (_mm256_set1_epi64x(bits as i64), _mm256_setzero_si256());
    let (mut sums, mut ends) = (zero, _mm256_setr_epi64x(64, 128, 192, 256));
    for vector in window.as_chunks::<32>().0 {
        let kept = _mm256_srlv_epi64(_mm256_set1_epi8(-1), _mm256_subs_epu16(ends, wanted));
        // SAFETY: `vector` is 32 bytes.
        let (digits, mut counts) =
            (_mm256_and_si256(unsafe { _mm256_loadu_si256(vector.as_ptr().cast()) }, kept), zero);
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
    (both & 0xffff_ffff, both >> 32)
}

#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub fn spread_digits(digits: &Digits, body: &[u8], positions: &mut [usize; 2], classes: &mut [u8]) {
    let [first, second] = &digits.tiers;
    let classes_of = |tier: &Tier, digits: u64| {
        _mm_cvtsi128_si64(_mm_shuffle_epi8(load_half(&tier.classes), _mm_cvtsi64_si128(digits as i64))) as u64
    };
    for classes in classes.as_chunks_mut::<8>().0 {
        let firsts = _pdep_u64(bits::peek(body, positions[0]), BYTES * bits::mask(first.bits as u32));
        let mut spread = classes_of(first, firsts);
        if digits.escapes() {
            let escaped = !(firsts + BYTES * 15) >> 4 & BYTES;
            let seconds = _pdep_u64(bits::peek(body, positions[1]), escaped * bits::mask(second.bits as u32));
            spread ^= (spread ^ classes_of(second, seconds)) & (escaped * 0xff);
            positions[1] += escaped.count_ones() as usize * second.bits;
        }
        positions[0] += 8 * first.bits;
        *classes = spread.to_le_bytes();
    }
}

/// Unpacks whole vectors of slots if the alphabet is narrow, and gives how many it did.
#[inline]
#[target_feature(enable = "avx2")]
pub fn unpack(alphabet: &Alphabet, body: &[u8], offset_bits: &mut usize, classes: &[u8], slots: &mut [u64]) -> usize {
    let (Some(narrow), dictionary, 1..) = (&alphabet.narrow, &alphabet.dictionary, alphabet.classes.widest) else {
        return 0;
    };
    let splat = |word: u64| _mm256_set1_epi32(word as i32);
    let widen = |bytes: u64| _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(bytes as i64));
    let shapes = [0, 1].map(|half| load_half(&narrow.shape.as_chunks().0[half]));
    // SAFETY: there are 32 first distances of 4 bytes.
    let firsts = [0, 8, 16, 24].map(|at| unsafe { _mm256_loadu_ps(narrow.first[at..].as_ptr().cast()) });
    let (mut end, mut done) = ((body.len() * 8).saturating_sub(*offset_bits), 0);
    for (classes, slots) in classes.as_chunks::<8>().0.iter().zip(slots.as_chunks_mut::<8>().0) {
        let class_bytes = _mm_cvtsi64_si128(i64::from_le_bytes(*classes));
        let [low, high] = shapes.map(|shapes| _mm_shuffle_epi8(shapes, class_bytes));
        let shape_bytes = _mm_cvtsi128_si64(_mm_blendv_epi8(low, high, _mm_slli_epi64::<3>(class_bytes))) as u64;
        // Eight narrow widths add up within a byte, and four offsets lie within 16 bytes.
        let totals = (shape_bytes & (BYTES * 31)).wrapping_mul(BYTES);
        let ends = [end, end.saturating_sub((totals >> 24) as u8 as usize)].map(|end| end.div_ceil(8));
        let [Some(low), Some(high)] = ends.map(|end| body[..end].last_chunk::<16>()) else { break };
        let [low_end, high_end] = ends.map(|own| _mm_set1_epi32((end + 128 - own * 8) as i32));
        let position = _mm256_sub_epi32(_mm256_set_m128i(high_end, low_end), widen(totals));
        let first_byte = _mm256_and_si256(_mm256_srli_epi32::<3>(position), splat(15));
        let bytes = _mm256_add_epi8(_mm256_mullo_epi32(first_byte, splat(BYTES)), splat(0x0302_0100));
        let bytes = _mm256_shuffle_epi8(_mm256_set_m128i(load_half(high), load_half(low)), bytes);
        let (bits, shape) = (_mm256_srlv_epi32(bytes, _mm256_and_si256(position, splat(7))), widen(shape_bytes));
        let offset = _mm256_andnot_si256(_mm256_sllv_epi32(splat(u64::MAX), _mm256_and_si256(shape, splat(31))), bits);

        let class = _mm256_cvtepu8_epi32(class_bytes);
        let [a, b, c, d] = firsts.map(|firsts| _mm256_permutevar8x32_ps(firsts, class));
        let (eights, sixteens) =
            (_mm256_castsi256_ps(_mm256_slli_epi32::<28>(class)), _mm256_castsi256_ps(_mm256_slli_epi32::<27>(class)));
        let first = _mm256_castps_si256(_mm256_blendv_ps(
            _mm256_blendv_ps(a, b, eights),
            _mm256_blendv_ps(c, d, eights),
            sixteens,
        ));
        let flagged = |flag: u8| _mm256_cmpeq_epi32(_mm256_and_si256(shape, splat(flag.into())), splat(flag.into()));
        let mut distance = _mm256_add_epi32(first, _mm256_mullo_epi32(offset, splat(narrow.steps[0])));
        let mut zero = flagged(Narrow::ZERO);
        if alphabet.classes.looked_up != 0 {
            let rank = _mm256_min_epu32(_mm256_add_epi32(first, offset), splat(dictionary.len() as u64 - 1));
            let (at, looked_up) =
                (_mm256_mullo_epi32(rank, splat(dictionary.width_bytes as u64)), flagged(Narrow::LOOKED_UP));
            // SAFETY: each rank is in the dictionary, which is padded for a load of 8 bytes at any.
            let stored = unsafe { _mm256_i32gather_epi32::<1>(dictionary.bytes.as_ptr().cast(), at) };
            let stored = _mm256_and_si256(stored, splat(dictionary.mask));
            let null = _mm256_and_si256(_mm256_cmpeq_epi32(stored, splat(0)), splat(dictionary.floor.wrapping_neg()));
            zero = _mm256_or_si256(zero, _mm256_and_si256(null, looked_up));
            let listed =
                _mm256_add_epi32(_mm256_mullo_epi32(stored, splat(narrow.steps[1])), splat(narrow.origin.into()));
            distance = _mm256_blendv_epi8(distance, listed, looked_up);
        }
        let halves = |lanes: __m256i| [_mm256_castsi256_si128(lanes), _mm256_extracti128_si256::<1>(lanes)];
        for ((slots, distance), zero) in slots.as_chunks_mut::<4>().0.iter_mut().zip(halves(distance)).zip(halves(zero))
        {
            let distance = _mm256_cvtepu32_epi64(distance);
            let [low, high] = [narrow.scale, narrow.scale >> 32].map(|half| _mm256_mul_epu32(distance, splat(half)));
            let scaled = _mm256_add_epi64(low, _mm256_slli_epi64::<32>(high));
            let symbols = _mm256_add_epi64(scaled, _mm256_set1_epi64x(narrow.base as i64));
            // SAFETY: `slots` is 32 bytes.
            unsafe {
                _mm256_storeu_si256(
                    slots.as_mut_ptr().cast(),
                    _mm256_andnot_si256(_mm256_cvtepi32_epi64(zero), symbols),
                )
            };
        }
        (end, done) = (end.saturating_sub((totals >> 56) as usize), done + 8);
    }
    *offset_bits = body.len() * 8 - end;
    done
}
