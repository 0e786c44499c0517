//! The kernels for x86-64 with AVX2 and BMI2.
//!
//! They use no gather, and a bit deposit only if [`deposits_quickly`], since many such processors run those
//! as slow microcode.

mod add;
mod digits;
mod memory;
mod offsets;
mod unpack;
mod wide;

use std::arch::x86_64::*;

pub use add::add_few;
pub use digits::{kept_bits, spread_digits, spread_few_digits, sum_digits};
pub use unpack::unpack;
pub use wide::unpack_wide;

use super::portable;

pub fn detected() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

/// Intel's processors do, and AMD's from Zen 3 on.
#[allow(unused_unsafe, reason = "the calls are unsafe in Rust 1.89")]
pub fn deposits_quickly() -> bool {
    const ZEN_3: u32 = 0x19;
    // SAFETY: every x86-64 processor has the instruction, and these two leaves.
    let (vendor, version) = unsafe { (__cpuid(0).ebx.to_le_bytes(), __cpuid(1).eax) };
    let family = (version >> 8 & 0xf) + (version >> 20 & 0xff);
    &vendor == b"Genu" || (&vendor == b"Auth" && family >= ZEN_3)
}

#[inline]
#[target_feature(enable = "bmi2")]
pub fn deposit(bits: u64, places: u64) -> u64 {
    _pdep_u64(bits, places)
}

#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub fn count_first_up_to(numbers: &[[u8; 2]; 32], len: usize, limit: u16) -> usize {
    let [low, high]: [__m256i; 2] = zerocopy::transmute!(*numbers);
    let at_most = |numbers| _mm256_cmpeq_epi16(_mm256_min_epu16(numbers, _mm256_set1_epi16(limit as i16)), numbers);
    let in_order = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(at_most(low), at_most(high)));
    _bzhi_u32(_mm256_movemask_epi8(in_order) as u32, len as u32).count_ones() as usize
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
