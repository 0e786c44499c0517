//! Spares a long load a second review, which would read the column only to confirm the first.
//!
//! The first review sees the rows up to the first spill. It holds for the later ones while they take
//! what it foresaw, and do not repeat so much that the dictionary might suit them better.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use super::churn::Churn;

/// The most in the sample of distinct strings, whose sums are then good to about 3%.
const SAMPLED_STRINGS: usize = 2048;
/// So much of a string fits one token, which takes no more than its id in the dictionary would.
const FREE_BYTES: usize = 15;
/// The dictionary saves little unless repeats make up one part in so many of the text.
const REPEATED_ONE_IN: u64 = 4;
/// The text is judged each time that so much has come, which evens out the chance of single pages.
const STRETCH_BYTES: u64 = 4 << 20;

#[derive(Clone, Copy, Default)]
struct Sizes {
    plain_bytes: u64,
    coded_bytes: u64,
}

/// What is known of the own text that has been loaded since the review.
#[derive(Clone, Default)]
pub(super) struct Watch {
    /// What was judged to be as foreseen, and what has come since.
    excused: Sizes,
    stretch: Sizes,
    /// The bytes of all the strings, past `FREE_BYTES` of each.
    dear_bytes: u64,
    /// The same of each distinct string whose hash has at least `level` leading zeros.
    sample: BTreeMap<u64, u64>,
    level: u32,
}

impl Watch {
    /// Takes in `strings`, which `churn` has counted as `coded_bytes`. Says whether the review still holds.
    pub fn follow<'a>(&mut self, strings: impl Iterator<Item = &'a [u8]>, coded_bytes: u64, churn: &mut Churn) -> bool {
        strings.for_each(|string| self.add(string));
        self.stretch.coded_bytes += coded_bytes;
        if self.stretch.plain_bytes < STRETCH_BYTES {
            return true;
        }
        let Sizes { plain_bytes, coded_bytes } = std::mem::take(&mut self.stretch);
        let repeats = self.repeated_bytes() * REPEATED_ONE_IN > self.excused.plain_bytes + plain_bytes;
        if repeats || !churn.foresaw(plain_bytes, coded_bytes) {
            churn.recall(self.excused.plain_bytes, self.excused.coded_bytes);
            return false;
        }
        churn.excuse(plain_bytes, coded_bytes);
        self.excused.plain_bytes += plain_bytes;
        self.excused.coded_bytes += coded_bytes;
        true
    }

    #[inline]
    fn add(&mut self, string: &[u8]) {
        self.stretch.plain_bytes += string.len() as u64;
        let dear_bytes = string.len().saturating_sub(FREE_BYTES) as u64;
        self.dear_bytes += dear_bytes;
        let hash = xxh3_64(string);
        if hash.leading_zeros() >= self.level && dear_bytes > 0 {
            self.sample.insert(hash, dear_bytes);
            while self.sample.len() > SAMPLED_STRINGS {
                self.level += 1;
                self.sample.retain(|hash, _| hash.leading_zeros() >= self.level);
            }
        }
    }

    /// About how many of the dear bytes are in strings that have come before.
    fn repeated_bytes(&self) -> u64 {
        let distinct_bytes = self.sample.values().sum::<u64>() as f64 * 2f64.powi(self.level as i32);
        self.dear_bytes.saturating_sub(distinct_bytes as u64)
    }
}
