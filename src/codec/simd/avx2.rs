//! The kernels for x86-64 with AVX2 and BMI2.

use std::arch::x86_64::*;

use super::{Level, Simd, portable};
use crate::codec::alphabet::{Alphabet, MAX_CLASSES};
use crate::codec::bits::PEEK_BITS;
use crate::codec::words::CLASS_BITS;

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
pub fn prefetch<T>(value: *const T) {
    _mm_prefetch::<_MM_HINT_T0>(value.cast());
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

/// Unpacks whole vectors of slots where no multiplication is needed, and gives how many it did.
#[inline]
#[target_feature(enable = "avx2")]
pub fn unpack(alphabet: &Alphabet, fields: &[u8], slots: &mut [u64]) -> usize {
    let (classes, dictionary) = (&alphabet.classes, &alphabet.dictionary);
    if !(1..=PEEK_BITS).contains(&classes.widest.into())
        || fields.len() < 8
        || classes.step != 1
        || dictionary.step != 1
    {
        return 0;
    }
    let splat = |word: u64| _mm256_set1_epi64x(word as i64);
    // SAFETY: there are 32 widths of a byte each.
    let [low_widths, high_widths] =
        [0, 16].map(|at| _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(classes.width[at..].as_ptr().cast()) }));
    let vectors = slots.as_chunks_mut::<4>().0;
    for vector in vectors.iter_mut() {
        // SAFETY: `vector` is 32 bytes.
        let slots = unsafe { _mm256_loadu_si256(vector.as_ptr().cast()) };
        let class = _mm256_and_si256(slots, splat(MAX_CLASSES as u64 - 1));
        let (low, high) = (_mm256_shuffle_epi8(low_widths, class), _mm256_shuffle_epi8(high_widths, class));
        let width = _mm256_and_si256(_mm256_blendv_epi8(low, high, _mm256_slli_epi64::<3>(class)), splat(0xff));
        let position =
            _mm256_sub_epi64(splat(fields.len() as u64 * 8), _mm256_srli_epi64::<{ CLASS_BITS as i32 }>(slots));
        // A 32-bit minimum also clears each lane's high half.
        let at = _mm256_min_epu32(_mm256_srli_epi64::<3>(position), splat(u64::from((fields.len() - 8) as u32)));
        // SAFETY: each `at` is at most 8 bytes before the end of `fields`, and each class is under 32.
        let (bits, first) = unsafe {
            (
                _mm256_i64gather_epi64::<1>(fields.as_ptr().cast(), at),
                _mm256_i64gather_epi64::<8>(classes.first.as_ptr().cast(), class),
            )
        };
        let bits = _mm256_srlv_epi64(bits, _mm256_sub_epi64(position, _mm256_slli_epi64::<3>(at)));
        let mut symbol = _mm256_add_epi64(first, _mm256_andnot_si256(_mm256_sllv_epi64(splat(u64::MAX), width), bits));
        if classes.looked_up != 0 {
            let looked_up = _mm256_slli_epi64::<63>(_mm256_srlv_epi64(splat(classes.looked_up.into()), class));
            let rank = _mm256_min_epu32(symbol, splat(dictionary.len() as u64 - 1));
            let at = _mm256_mul_epu32(rank, splat(dictionary.width_bytes as u64));
            // SAFETY: each rank is in the dictionary, which is padded for a load of 8 bytes at any.
            let stored = _mm256_and_si256(
                unsafe { _mm256_i64gather_epi64::<1>(dictionary.bytes.as_ptr().cast(), at) },
                splat(dictionary.mask),
            );
            let zero = _mm256_and_si256(_mm256_cmpeq_epi64(stored, splat(0)), splat(dictionary.floor.wrapping_neg()));
            let listed = _mm256_andnot_si256(zero, _mm256_add_epi64(stored, splat(dictionary.origin)));
            symbol = _mm256_blendv_epi8(symbol, listed, _mm256_cmpgt_epi64(splat(0), looked_up));
        }
        // SAFETY: `vector` is 32 bytes.
        unsafe { _mm256_storeu_si256(vector.as_mut_ptr().cast(), symbol) };
    }
    vectors.len() * 4
}
