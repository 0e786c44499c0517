//! The kernels for x86-64 with AVX-512, from Ice Lake and Zen 4 on.

use std::arch::x86_64::*;

use super::{Level, Simd};
use crate::codec::alphabet::{Alphabet, MAX_CLASSES};
use crate::codec::bits::{self, PEEK_BITS};
use crate::codec::words::CLASS_BITS;

/// VBMI also leaves out the first processors with AVX-512, which slow their clock for it.
pub fn detected() -> bool {
    is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512vbmi")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi")]
pub fn enter<R>(work: impl FnOnce(Simd) -> R) -> R {
    work(Simd(Level::Avx512))
}

#[inline]
#[target_feature(enable = "bmi2,popcnt,avx512f,avx512bw")]
pub fn count_up_to(numbers: &[[u8; 2]], limit: u16) -> usize {
    let mut count = 0;
    for numbers in numbers.chunks(32) {
        let present = bits::mask(numbers.len() as u32) as u32;
        // SAFETY: the mask covers only the elements of `numbers`, and no others are read.
        let numbers = unsafe { _mm512_maskz_loadu_epi16(present, numbers.as_ptr().cast()) };
        count += _mm512_mask_cmple_epu16_mask(present, numbers, _mm512_set1_epi16(limit as i16)).count_ones() as usize;
    }
    count
}

/// Unpacks whole vectors of slots, and gives how many it did.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi")]
pub fn unpack(alphabet: &Alphabet, fields: &[u8], slots: &mut [u64]) -> usize {
    let (classes, dictionary) = (&alphabet.classes, &alphabet.dictionary);
    if u32::from(classes.widest) > PEEK_BITS {
        return 0;
    }
    let splat = |word: u64| _mm512_set1_epi64(word as i64);
    // SAFETY: there are 32 first symbols of 8 bytes, and 32 widths of one.
    let (firsts, widths) = unsafe {
        let firsts = [0, 8, 16, 24].map(|at| _mm512_loadu_si512(classes.first[at..].as_ptr().cast()));
        (firsts, _mm512_zextsi256_si512(_mm256_loadu_si256(classes.width.as_ptr().cast())))
    };
    // A dictionary of up to 256 bytes is looked up in registers.
    let small = (dictionary.len() * dictionary.width_bytes <= 256).then(|| {
        [0, 64, 128, 192].map(|at| {
            let rest = dictionary.bytes.get(at..).unwrap_or_default();
            // SAFETY: the mask covers only the bytes of `rest`.
            unsafe { _mm512_maskz_loadu_epi8(bits::mask(rest.len().min(64) as u32), rest.as_ptr().cast()) }
        })
    });
    let vectors = slots.as_chunks_mut::<8>().0;
    for vector in vectors.iter_mut() {
        // SAFETY: `vector` is 64 bytes.
        let slots = unsafe { _mm512_loadu_si512(vector.as_ptr().cast()) };
        let class = _mm512_and_si512(slots, splat(MAX_CLASSES as u64 - 1));
        let first = _mm512_mask_blend_epi64(
            _mm512_test_epi64_mask(class, splat(16)),
            _mm512_permutex2var_epi64(firsts[0], class, firsts[1]),
            _mm512_permutex2var_epi64(firsts[2], class, firsts[3]),
        );
        let mut symbol = first;
        if classes.widest > 0 {
            let width = _mm512_maskz_permutexvar_epi8(0x0101_0101_0101_0101, class, widths);
            let position = _mm512_sub_epi64(splat(fields.len() as u64 * 8), _mm512_srli_epi64::<CLASS_BITS>(slots));
            // The eight offsets lie together, the last one first, so one load and a shuffle replace a gather.
            let start = ((fields.len() * 8).saturating_sub((vector[7] >> CLASS_BITS) as usize) / 8).min(fields.len());
            let present = bits::mask((fields.len() - start).min(64) as u32);
            // SAFETY: `start` is within `fields`, and the mask covers only the bytes that follow it.
            let window = unsafe { _mm512_maskz_loadu_epi8(present, fields.as_ptr().add(start).cast()) };
            let first_byte = _mm512_sub_epi64(_mm512_srli_epi64::<3>(position), splat(start as u64));
            let bytes =
                _mm512_add_epi8(_mm512_multishift_epi64_epi8(splat(0), first_byte), splat(0x0706_0504_0302_0100));
            let bits = _mm512_srlv_epi64(_mm512_permutexvar_epi8(bytes, window), _mm512_and_si512(position, splat(7)));
            let offset = _mm512_andnot_si512(_mm512_sllv_epi64(splat(u64::MAX), width), bits);
            symbol = _mm512_add_epi64(first, _mm512_mullo_epi64(offset, splat(classes.step)));
            if classes.looked_up != 0 {
                let looked_up =
                    _mm512_test_epi64_mask(_mm512_srlv_epi64(splat(classes.looked_up.into()), class), splat(1));
                let rank = _mm512_min_epu64(_mm512_add_epi64(first, offset), splat(dictionary.len() as u64 - 1));
                let at = _mm512_mul_epu32(rank, splat(dictionary.width_bytes as u64));
                let stored = if let Some(&[a, b, c, d]) = small.as_ref() {
                    let bytes =
                        _mm512_add_epi8(_mm512_multishift_epi64_epi8(splat(0), at), splat(0x0706_0504_0302_0100));
                    let (low, high) = (_mm512_permutex2var_epi8(a, bytes, b), _mm512_permutex2var_epi8(c, bytes, d));
                    _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes), low, high)
                } else {
                    // SAFETY: each rank is in the dictionary, which is padded for a load of 8 bytes at any.
                    unsafe {
                        _mm512_mask_i64gather_epi64::<1>(splat(0), looked_up, at, dictionary.bytes.as_ptr().cast())
                    }
                };
                let stored = _mm512_and_si512(stored, splat(dictionary.mask));
                let counted = _mm512_cmpge_epu64_mask(stored, splat(dictionary.floor));
                let listed = _mm512_maskz_add_epi64(
                    counted,
                    _mm512_mullo_epi64(stored, splat(dictionary.step)),
                    splat(dictionary.origin),
                );
                symbol = _mm512_mask_blend_epi64(looked_up, symbol, listed);
            }
        }
        // SAFETY: `vector` is 64 bytes.
        unsafe { _mm512_storeu_si512(vector.as_mut_ptr().cast(), symbol) };
    }
    vectors.len() * 8
}
