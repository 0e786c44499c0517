//! Adds up a few differences, without turning each into a symbol.

use std::arch::x86_64::*;

use super::memory::{halves, load, splat, total};
use super::offsets::{Offsets, by_class, deal, repeat};
use crate::codec::alphabet::Steps;
use crate::codec::simd::tables::{Added, FEW, Few};

// The kernel finds each flag as a sign bit.
const _: () = assert!(Steps::LOOKED_UP == 0x80 && Steps::UNFIT == 0x40);

/// A small signed number, modulo 2^64 - 1.
#[inline]
fn around(number: i64) -> u64 {
    (number + (number >> 63)) as u64
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn add_few(steps: &Steps, body: &[u8], few: &Few, count: usize, own: usize) -> Option<Added> {
    let rows = load(&std::array::from_fn(|row| row as u8));
    let unwanted = _mm256_cmpgt_epi8(rows, _mm256_set1_epi8(count as i8 - 1));
    let classes = deal(_mm256_or_si256(load(&few.classes), unwanted));
    let (shapes, zero) = (by_class(classes, &steps.shapes), splat(0));
    if _mm256_movemask_epi8(_mm256_add_epi8(shapes, shapes)) != 0 {
        return None;
    }
    let (lows, highs) = (by_class(classes, &steps.place_bytes[0]), by_class(classes, &steps.place_bytes[1]));
    let pairs = [_mm256_unpacklo_epi8(lows, highs), _mm256_unpackhi_epi8(lows, highs)];
    let mut places = quarters!(|quarter| match quarter % 2 {
        0 => _mm256_unpacklo_epi16(pairs[quarter / 2], zero),
        _ => _mm256_unpackhi_epi16(pairs[quarter / 2], zero),
    });
    let (mut counted, mut own_counted) = (0, 0);
    let widths = _mm256_and_si256(shapes, _mm256_set1_epi8(31));
    if _mm256_testz_si256(widths, widths) == 0 {
        let (mut body, mut padded) = (body, [0; 16]);
        if let Some(missing @ 1..) = padded.len().checked_sub(body.len()) {
            padded[missing..].copy_from_slice(body);
            body = &padded;
        }
        let mut end = (body.len() * 8).saturating_sub(few.offset_bits);
        // SAFETY: they are found in this body.
        let offsets = unsafe { Offsets::find(widths, body, &mut end).read(widths, body) };
        let looked_up = _mm256_cmpgt_epi8(zero, shapes);
        let in_ranges = quarters!(|quarter| {
            let listed = _mm256_and_si256(offsets[quarter], repeat(looked_up, quarter));
            places[quarter] = _mm256_add_epi32(places[quarter], listed);
            _mm256_xor_si256(offsets[quarter], listed)
        });
        let [a, b, c, d] = in_ranges;
        let [low, high] = halves(_mm256_add_epi32(_mm256_add_epi32(a, b), _mm256_add_epi32(c, d)));
        counted = total(_mm256_add_epi64(low, high)) as i64;
        let in_ranges: [u32; FEW] = zerocopy::transmute!(in_ranges);
        own_counted = i64::from(in_ranges[own % FEW]);
    }
    let last = splat(steps.entries().len() as u64 - 1);
    let places: [u32; FEW] = zerocopy::transmute!(quarters!(|quarter| _mm256_min_epu32(places[quarter], last)));
    // Through memory a place takes one load, where it would take two steps to leave its vector.
    let places = std::hint::black_box(&places);
    // SAFETY: no place is past the last entry, and there is one.
    let entry = |place: u32| unsafe { *steps.entries().get_unchecked(place as usize) };
    let (all, own) = (places.iter().map(|&place| entry(place)).sum::<i64>(), entry(places[own % FEW]));
    Some(Added {
        all: around((all >> Steps::NULL_BITS) + counted * steps.step),
        own: around((own >> Steps::NULL_BITS) + own_counted * steps.step),
        is_null: own & 1 == 1,
    })
}
