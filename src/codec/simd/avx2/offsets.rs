//! Reads the offsets of 32 rows at once, if none is over 25 bits.
//!
//! A vector of bytes is *dealt*: its two halves take turns at four rows. A shuffle within the halves
//! then gives a quarter of the rows in order.

use std::arch::x86_64::*;

use super::memory::{lanes, nibble_table, splat};

#[derive(Clone, Copy)]
pub struct Offsets {
    /// Where each offset starts in its window, in bits.
    positions: __m256i,
    /// Where the window starts that holds the offsets of each four rows, dealt as they are.
    starts: __m256i,
}

impl Offsets {
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn none() -> Self {
        Self { positions: splat(0), starts: splat(0) }
    }

    /// Finds offsets of the dealt `widths`. They end at bit `end`, which moves to their start.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn find(widths: __m256i, body: &[u8], end: &mut usize) -> Self {
        assert!(body.len() >= 16, "a window fits the body");
        // Four narrow widths add up within a byte, and their offsets lie within a window of 16 bytes.
        let pairs = _mm256_add_epi8(widths, _mm256_slli_epi32::<8>(widths));
        let totals = _mm256_add_epi8(pairs, _mm256_slli_epi32::<16>(pairs));
        let fours = _mm256_srli_epi32::<24>(totals);
        let others = _mm256_permute2x128_si256::<1>(fours, fours);
        let mut eights = _mm256_add_epi32(fours, others);
        eights = _mm256_add_epi32(eights, _mm256_slli_si256::<4>(eights));
        eights = _mm256_add_epi32(eights, _mm256_slli_si256::<8>(eights));
        let rest_of_eight = _mm256_add_epi32(fours, _mm256_blend_epi32::<0xf0>(others, splat(0)));
        let ends = _mm256_sub_epi32(_mm256_add_epi32(splat(*end as u64), rest_of_eight), eights);
        *end = end.saturating_sub(_mm256_extract_epi32::<3>(eights) as usize);
        let starts = _mm256_srai_epi32::<3>(_mm256_sub_epi32(ends, splat(16 * 8 - 7)));
        let starts = _mm256_min_epu32(_mm256_max_epi32(starts, splat(0)), splat(body.len() as u64 - 16));
        let ends = _mm256_sub_epi32(ends, _mm256_slli_epi32::<3>(starts));
        let low_bytes = nibble_table(&[0, 0, 0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 12, 12, 12, 12]);
        let positions = _mm256_sub_epi8(_mm256_shuffle_epi8(ends, low_bytes), totals);
        Self { positions, starts }
    }

    /// The offsets of each quarter of the rows.
    ///
    /// # Safety
    ///
    /// They must have been found in `body`.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub unsafe fn read(&self, widths: __m256i, body: &[u8]) -> [__m256i; 4] {
        let first_bytes = _mm256_and_si256(_mm256_srli_epi16::<3>(self.positions), _mm256_set1_epi8(15));
        let (shifts, starts) = (_mm256_and_si256(self.positions, _mm256_set1_epi8(7)), lanes(&self.starts));
        quarters!(|quarter| {
            let window = |lane: usize| body.as_ptr().wrapping_add(starts[lane] as usize).cast();
            // SAFETY: `find` left 16 bytes of `body` from each start on.
            let windows = unsafe { _mm256_loadu2_m128i(window(quarter + 4), window(quarter)) };
            let bytes = _mm256_shuffle_epi8(windows, _mm256_add_epi8(repeat(first_bytes, quarter), splat(0x0302_0100)));
            let bits = _mm256_srlv_epi32(bytes, widen(shifts, quarter));
            _mm256_andnot_si256(_mm256_sllv_epi32(splat(u64::MAX), widen(widths, quarter)), bits)
        })
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn deal(bytes: __m256i) -> __m256i {
    _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7))
}

/// Each class's entry of `table`, or zero where the top bit is set.
#[inline]
#[target_feature(enable = "avx2")]
pub fn by_class(classes: __m256i, table: &[u8; 32]) -> __m256i {
    // A shuffle gives zero where the top bit is set, as it is for the other half of the table.
    let half = |half: usize| {
        let classes = _mm256_xor_si256(classes, _mm256_set1_epi8(half as i8 * 16));
        _mm256_shuffle_epi8(nibble_table(&table.as_chunks().0[half]), _mm256_adds_epu8(classes, _mm256_set1_epi8(0x70)))
    };
    _mm256_or_si256(half(0), half(1))
}

/// The shuffle of [`repeat`].
#[inline]
#[target_feature(enable = "avx2")]
fn rows_of(quarter: usize) -> __m256i {
    _mm256_add_epi8(
        nibble_table(&[0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3]),
        _mm256_set1_epi8(quarter as i8 * 4),
    )
}

/// One quarter of dealt `bytes`, each in all four bytes of a lane.
#[inline]
#[target_feature(enable = "avx2")]
pub fn repeat(bytes: __m256i, quarter: usize) -> __m256i {
    _mm256_shuffle_epi8(bytes, rows_of(quarter))
}

/// One quarter of dealt `bytes`, each as a number of 32 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn widen(bytes: __m256i, quarter: usize) -> __m256i {
    _mm256_shuffle_epi8(bytes, _mm256_or_si256(rows_of(quarter), splat(0x8080_8000)))
}
