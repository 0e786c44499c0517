//! Moves vectors from and to arrays and numbers.

use std::arch::x86_64::*;

#[inline]
#[target_feature(enable = "sse2")]
pub fn load_half(bytes: &[u8; 16]) -> __m128i {
    // SAFETY: there are 16 bytes.
    unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx")]
pub fn load(bytes: &[u8; 32]) -> __m256i {
    // SAFETY: there are 32 bytes.
    unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx")]
pub fn store(bytes: &mut [u8; 32], vector: __m256i) {
    // SAFETY: there are 32 bytes.
    unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), vector) }
}

/// A table for a byte shuffle.
#[inline]
#[target_feature(enable = "avx2")]
pub fn nibble_table(table: &[u8; 16]) -> __m256i {
    _mm256_broadcastsi128_si256(load_half(table))
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn splat(word: u64) -> __m256i {
    _mm256_set1_epi32(word as i32)
}

#[inline]
pub fn lanes(vector: &__m256i) -> &[u32; 8] {
    zerocopy::transmute_ref!(vector)
}

/// Eight numbers of 32 bits as numbers of 64.
#[inline]
#[target_feature(enable = "avx2")]
pub fn halves(lanes: __m256i) -> [__m256i; 2] {
    [_mm256_cvtepu32_epi64(_mm256_castsi256_si128(lanes)), _mm256_cvtepu32_epi64(_mm256_extracti128_si256::<1>(lanes))]
}

/// The sum of four numbers of 64 bits.
#[inline]
#[target_feature(enable = "avx2")]
pub fn total(lanes: __m256i) -> u64 {
    let halves = _mm_add_epi64(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256::<1>(lanes));
    _mm_cvtsi128_si64(_mm_add_epi64(halves, _mm_unpackhi_epi64(halves, halves))) as u64
}
