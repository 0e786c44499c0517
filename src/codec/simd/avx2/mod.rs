//! The kernels for x86-64 with AVX2 and BMI2.
//!
//! They use no bit deposit and no gather, since many such processors run those as slow microcode.

mod digits;
mod memory;
mod unpack;

use std::arch::x86_64::*;

pub use digits::{spread_digits, sum_digits};
pub use unpack::unpack;

use super::portable;

pub fn detected() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn enter<R>(work: impl FnOnce() -> R) -> R {
    work()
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
