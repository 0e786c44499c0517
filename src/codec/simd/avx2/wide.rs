//! Turns classes and their offsets into symbols in lanes of 64 bits, which hold those of any alphabet.

use std::arch::x86_64::*;

use super::memory::{load, load_half};
use super::offsets::by_class;
use crate::codec::alphabet::{Alphabet, MAX_CLASSES};
use crate::codec::packed::Packed;

/// The rows whose offsets are found together.
const GROUP: usize = 32;
/// Their offsets start within this many bytes.
const GROUP_BYTES: usize = GROUP * 8;

/// Unpacks whole fours of slots, as far as the body holds their offsets, and gives how many it did.
#[inline]
#[target_feature(enable = "avx2")]
pub fn unpack_wide(
    alphabet: &Alphabet,
    body: &[u8],
    offset_bits: &mut usize,
    classes: &[u8],
    slots: &mut [u64],
) -> usize {
    let (table, dictionary) = (&alphabet.classes, &alphabet.listed.dictionary);
    // The offsets are copied here, so that 16 bytes can be loaded at any of them.
    let mut window = [0; 2 * GROUP_BYTES + 16];
    let mut done = 0;
    if table.widest == 0 {
        return done;
    }
    for (classes, slots) in classes[..classes.len() / 4 * 4].chunks(GROUP).zip(slots.chunks_mut(GROUP)) {
        let mut padded = [0; GROUP];
        match classes.first_chunk() {
            Some(whole) => padded = *whole,
            None => padded[..classes.len()].copy_from_slice(classes),
        }
        let widths = by_class(load(&padded), &table.width);
        let sums = running_sums(widths);
        let in_order: [u16; GROUP] = zerocopy::transmute!(sums);
        let bits = usize::from(in_order[classes.len() - 1]);
        let Some(start) = (body.len() * 8).checked_sub(offset_bits.saturating_add(bits)) else { break };
        let bytes = &body[start / 8..(start + bits).div_ceil(8)];
        window[..bytes.len()].copy_from_slice(bytes);
        let end = _mm256_set1_epi16((start % 8 + bits) as i16);
        let positions = [_mm256_sub_epi16(end, sums[0]), _mm256_sub_epi16(end, sums[1])];
        let in_window = |positions| {
            _mm256_and_si256(_mm256_srli_epi16::<3>(positions), _mm256_set1_epi16(2 * GROUP_BYTES as i16 - 1))
        };
        let starts: [[u16; 4]; GROUP / 4] = zerocopy::transmute!([in_window(positions[0]), in_window(positions[1])]);
        let positions: [[u16; 4]; GROUP / 4] = zerocopy::transmute!(positions);
        let widths: [[u8; 4]; GROUP / 4] = zerocopy::transmute!(widths);

        for (four, (classes, slots)) in
            (0..GROUP / 4).zip(classes.as_chunks::<4>().0.iter().zip(slots.as_chunks_mut::<4>().0))
        {
            // SAFETY: each start is under twice `GROUP_BYTES`, and the window has 16 bytes more.
            let at = |row: usize| load_half(unsafe { &*window.as_ptr().add(starts[four][row].into()).cast() });
            let (even, odd) = (_mm256_set_m128i(at(2), at(0)), _mm256_set_m128i(at(3), at(1)));
            let shifts = _mm256_and_si256(
                _mm256_cvtepu16_epi64(_mm_cvtsi64_si128(zerocopy::transmute!(positions[four]))),
                splat(7),
            );
            let low = _mm256_srlv_epi64(_mm256_unpacklo_epi64(even, odd), shifts);
            let high = _mm256_sllv_epi64(_mm256_unpackhi_epi64(even, odd), _mm256_sub_epi64(splat(64), shifts));
            let offsets = _mm256_andnot_si256(
                _mm256_sllv_epi64(splat(u64::MAX), widen(widths[four])),
                _mm256_or_si256(low, high),
            );

            let first = |row: usize| table.first[usize::from(classes[row]) % MAX_CLASSES] as i64;
            let firsts = _mm256_setr_epi64x(first(0), first(1), first(2), first(3));
            let mut symbols = _mm256_add_epi64(firsts, times(offsets, table.step));
            if table.looked_up != 0 {
                let flags = _mm256_slli_epi64::<63>(_mm256_srlv_epi64(splat(table.looked_up.into()), widen(*classes)));
                let listed = look_up(dictionary, _mm256_add_epi64(firsts, offsets));
                symbols = _mm256_blendv_epi8(symbols, listed, _mm256_cmpgt_epi64(splat(0), flags));
            }
            *slots = zerocopy::transmute!(symbols);
        }
        *offset_bits += bits;
        done += classes.len();
    }
    done
}

/// The sum of `bytes` up to and with each, in lanes of 16 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn running_sums(bytes: __m256i) -> [__m256i; 2] {
    let last_of_half = |sums| _mm256_shuffle_epi8(sums, _mm256_set1_epi16(0x0f0e));
    let sixteen = |bytes| {
        let mut sums = _mm256_cvtepu8_epi16(bytes);
        sums = _mm256_add_epi16(sums, _mm256_slli_si256::<2>(sums));
        sums = _mm256_add_epi16(sums, _mm256_slli_si256::<4>(sums));
        sums = _mm256_add_epi16(sums, _mm256_slli_si256::<8>(sums));
        // The low half's total goes to the high half alone.
        _mm256_add_epi16(sums, _mm256_permute2x128_si256::<0x08>(last_of_half(sums), sums))
    };
    let (low, high) = (sixteen(_mm256_castsi256_si128(bytes)), sixteen(_mm256_extracti128_si256::<1>(bytes)));
    [low, _mm256_add_epi16(high, _mm256_permute4x64_epi64::<0xff>(last_of_half(low)))]
}

/// The symbols at `ordinals`, or at the last for any that is past it. The dictionary is not empty.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(dictionary: &Packed, ordinals: __m256i) -> __m256i {
    // The high half of the limit is zero, so this clears that of each ordinal too.
    let ordinals = _mm256_min_epu32(ordinals, splat(dictionary.len() as u64 - 1));
    let places: [u64; 4] = zerocopy::transmute!(_mm256_mul_epu32(ordinals, splat(dictionary.width_bytes as u64)));
    // SAFETY: each place is that of an ordinal in the dictionary, which is padded for a load of 8 bytes at any.
    let at =
        |lane: usize| unsafe { dictionary.bytes.as_ptr().add(places[lane] as usize).cast::<i64>().read_unaligned() };
    let stored = _mm256_and_si256(_mm256_setr_epi64x(at(0), at(1), at(2), at(3)), splat(dictionary.mask));
    let nulls = _mm256_and_si256(_mm256_cmpeq_epi64(stored, splat(0)), splat(dictionary.floor.wrapping_neg()));
    _mm256_andnot_si256(nulls, _mm256_add_epi64(times(stored, dictionary.step), splat(dictionary.origin)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(word: u64) -> __m256i {
    _mm256_set1_epi64x(word as i64)
}

#[inline]
#[target_feature(enable = "avx2")]
fn widen(bytes: [u8; 4]) -> __m256i {
    _mm256_cvtepu8_epi64(_mm_cvtsi32_si128(i32::from_le_bytes(bytes)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn times(lanes: __m256i, factor: u64) -> __m256i {
    if factor == 1 {
        return lanes;
    }
    let crossed = _mm256_add_epi64(
        _mm256_mul_epu32(lanes, splat(factor >> 32)),
        _mm256_mul_epu32(_mm256_srli_epi64::<32>(lanes), splat(factor)),
    );
    _mm256_add_epi64(_mm256_mul_epu32(lanes, splat(factor)), _mm256_slli_epi64::<32>(crossed))
}
