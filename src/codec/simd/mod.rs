//! The kernels, and the choice among them at run time.
//!
//! [`Simd::run`] compiles a closure once per instruction set. Whatever is inlined into it uses that
//! set, so hot paths take a [`Simd`] and are marked `#[inline(always)]`.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use super::alphabet::Alphabet;
use super::words::Quad;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Proof that the processor has an instruction set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd(Level);

/// The levels that this processor has, by name, from the least.
fn supported() -> Vec<(&'static str, Level)> {
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_mut))]
    let mut levels = vec![("portable", Level::Portable)];
    #[cfg(target_arch = "x86_64")]
    if avx2::detected() {
        levels.push(("avx2", Level::Avx2));
        levels.extend(avx512::detected().then_some(("avx512", Level::Avx512)));
    }
    levels
}

/// The best level, or the one that `ENTROCOL_SIMD` names if the processor has it.
static CHOSEN: LazyLock<Level> = LazyLock::new(|| {
    let (levels, wanted) = (supported(), std::env::var("ENTROCOL_SIMD").unwrap_or_default());
    levels.iter().find(|level| level.0 == wanted).or(levels.last()).map_or(Level::Portable, |level| level.1)
});

/// Calls a kernel of the level that `$simd` proves, or evaluates the portable expression.
macro_rules! kernel {
    ($simd:expr, $avx512:expr, $avx2:expr, $portable:expr) => {
        match $simd.0 {
            // SAFETY: a `Simd` of this level is made only once its features are detected.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { $avx512 },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { $avx2 },
            Level::Portable => $portable,
        }
    };
}

/// [`Simd::run`], or with `simd =>` [`Simd::enter`], for a closure that is sure to be inlined.
macro_rules! with_simd {
    (|$simd:pat_param| $body:expr $(,)?) => {
        $crate::codec::simd::Simd::run(
            #[inline(always)]
            |$simd| $body,
        )
    };
    ($level:expr => |$simd:pat_param| $body:expr) => {
        $level.enter(
            #[inline(always)]
            |$simd| $body,
        )
    };
}
pub(crate) use with_simd;

impl Simd {
    /// The best level there is.
    #[inline(always)]
    pub fn best() -> Self {
        Self(*CHOSEN)
    }

    #[inline(always)]
    pub fn run<R>(work: impl FnOnce(Self) -> R) -> R {
        Self::best().enter(work)
    }

    #[inline(always)]
    pub fn enter<R>(self, work: impl FnOnce(Self) -> R) -> R {
        kernel!(self, avx512::enter(work), avx2::enter(work), portable::enter(work))
    }

    /// The ids of a quad's four words in 16-bit lanes, from the bits that start with its indexes.
    #[inline(always)]
    pub(super) fn ids(self, quad: &Quad, bits: u64) -> u64 {
        let indexes = kernel!(
            self,
            avx2::deposit(bits, quad.lanes),
            avx2::deposit(bits, quad.lanes),
            portable::indexes(quad, bits)
        );
        indexes + quad.first_ids
    }

    /// The position of set bit `number` of `word`, which must have that many and one more.
    #[inline(always)]
    pub fn select(self, word: u64, number: u32) -> u32 {
        let bit = 1 << number;
        kernel!(self, avx2::deposit(bit, word), avx2::deposit(bit, word), portable::nth_bit(word, number))
            .trailing_zeros()
    }

    /// How many of the ascending little-endian `numbers` are at most `limit`.
    #[inline(always)]
    pub fn count_up_to(self, numbers: &[[u8; 2]], limit: u16) -> usize {
        kernel!(
            self,
            avx512::count_up_to(numbers, limit),
            avx2::count_up_to(numbers, limit),
            portable::count_up_to(numbers, limit)
        )
    }

    /// Widens pool entries and adds `base` to each.
    #[inline(always)]
    pub(super) fn widen<const LEN: usize>(self, slots: &mut [u64; LEN], entries: &[u16; LEN], base: u64) {
        *slots = entries.map(|entry| u64::from(entry) + base);
    }

    /// Turns each slot, a class under the offset bits from the end of `fields`, into its symbol.
    #[inline(always)]
    pub(super) fn unpack(self, alphabet: &Alphabet, fields: &[u8], slots: &mut [u64]) {
        let done = kernel!(self, avx512::unpack(alphabet, fields, slots), avx2::unpack(alphabet, fields, slots), 0);
        portable::unpack(alphabet, fields, &mut slots[done..]);
    }

    /// Asks for the cache line of `value` to be loaded.
    #[inline(always)]
    pub fn prefetch<T>(self, value: *const T) {
        kernel!(self, avx2::prefetch(value), avx2::prefetch(value), portable::prefetch(value));
    }
}
