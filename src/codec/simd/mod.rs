//! The kernels, and the choice among them at run time.
//!
//! [`Simd::run`] compiles a closure once per instruction set. Whatever is inlined into it uses that
//! set, so hot paths take a [`Simd`] and are marked `#[inline(always)]`.
#![allow(unsafe_code)]
// Some arguments serve only the kernels for x86-64.
#![cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]

/// Evaluates `$value` for each quarter of some rows. The four do not wait for each other, and written
/// side by side they keep the processor busy.
#[cfg(target_arch = "x86_64")]
macro_rules! quarters {
    (|$quarter:ident| $value:expr) => {
        [
            {
                let $quarter = 0;
                $value
            },
            {
                let $quarter = 1;
                $value
            },
            {
                let $quarter = 2;
                $value
            },
            {
                let $quarter = 3;
                $value
            },
        ]
    };
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
mod tables;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;
#[cfg(target_arch = "x86_64")]
use std::sync::atomic::{AtomicBool, Ordering};

pub(super) use tables::{Added, BATCH, FEW, Few, Member, Quad, Sums, Tier};

use super::alphabet::Alphabet;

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

/// Whether the processor has a bit deposit that takes a few cycles. As a level of its own, that would
/// compile every hot path once more.
#[cfg(target_arch = "x86_64")]
static DEPOSITS: AtomicBool = AtomicBool::new(false);

/// The levels that this processor has, by name, from the least.
fn supported() -> Vec<(&'static str, Level)> {
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_mut))]
    let mut levels = vec![("portable", Level::Portable)];
    #[cfg(target_arch = "x86_64")]
    if avx2::detected() {
        DEPOSITS.store(avx2::deposits_quickly(), Ordering::Relaxed);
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
    /// Each level that the processor has.
    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        supported().into_iter().map(|(_, level)| Self(level))
    }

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
        // Each copy of `work` gets its level as a constant, so that it holds no test of it.
        kernel!(
            self,
            avx512::enter(
                #[inline(always)]
                || work(Self(Level::Avx512))
            ),
            avx2::enter(
                #[inline(always)]
                || work(Self(Level::Avx2))
            ),
            portable::enter(
                #[inline(always)]
                || work(Self(Level::Portable))
            )
        )
    }

    /// The low `bits`, spread over the set bits of `places`, if that is quick.
    #[inline(always)]
    fn deposit(self, bits: u64, places: u64) -> Option<u64> {
        #[cfg(target_arch = "x86_64")]
        if self.0 == Level::Avx512 || (self.0 == Level::Avx2 && DEPOSITS.load(Ordering::Relaxed)) {
            // SAFETY: a `Simd` of these levels is made only once BMI2 is detected.
            return Some(unsafe { avx2::deposit(bits, places) });
        }
        None
    }

    /// The ids of a quad's four words in 16-bit lanes, from the bits that start with its indexes.
    #[inline(always)]
    pub(super) fn ids(self, quad: &Quad, bits: u64) -> u64 {
        let indexes = match self.deposit(bits, quad.lanes) {
            Some(indexes) => indexes,
            None => portable::indexes(quad, bits),
        };
        indexes + quad.first_ids
    }

    /// The position of set bit `number` of `word`, which must have that many and one more.
    #[inline(always)]
    pub fn select(self, word: u64, number: u32) -> u32 {
        match self.deposit(1 << number, word) {
            Some(bit) => bit.trailing_zeros(),
            None => portable::select(word, number),
        }
    }

    /// [`Self::count_up_to`] for the first `len` of `numbers`, which are at most 32. It is quickest if 32 are there.
    #[inline(always)]
    pub fn count_first_up_to(self, numbers: &[[u8; 2]], len: usize, limit: u16) -> usize {
        match numbers.first_chunk::<32>() {
            Some(window) => kernel!(
                self,
                avx512::count_first_up_to(window, len, limit),
                avx2::count_first_up_to(window, len, limit),
                portable::count_up_to(&window[..len], limit)
            ),
            None => portable::count_many_up_to(&numbers[..len], limit),
        }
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

    /// The sums of the tier's `extra_bits` and `nonzero` over the first `bits` of `bytes`. It is
    /// quickest if those lie within `VECTORS` times 64 bytes, and `bytes` has that many. Unless it
    /// `COUNTS`, the digits that are not zero may be left uncounted.
    #[inline(always)]
    pub(super) fn sum_digits<const VECTORS: usize, const COUNTS: bool>(
        self,
        tier: &Tier,
        bytes: &[u8],
        bits: usize,
    ) -> Sums {
        match bytes.as_chunks::<64>().0.first_chunk::<VECTORS>() {
            Some(window) if bits <= VECTORS * 512 => kernel!(
                self,
                avx512::sum_digits::<VECTORS, COUNTS>(tier, window, bits),
                avx2::sum_digits::<VECTORS, COUNTS>(tier, window, bits),
                portable::sum_digits(tier, bytes, bits)
            ),
            _ => self.sum_digits_anywhere(tier, bytes, bits),
        }
    }

    #[cold]
    #[inline(never)]
    fn sum_digits_anywhere(self, tier: &Tier, bytes: &[u8], bits: usize) -> Sums {
        let mut sums = Sums::default();
        for (bytes, first) in bytes.chunks(128).zip((0..bits).step_by(1024)) {
            let (mut window, bits) = ([[0; 64]; 2], (bits - first).min(1024));
            window.as_flattened_mut()[..bytes.len()].copy_from_slice(bytes);
            let own = kernel!(
                self,
                avx512::sum_digits::<2, true>(tier, &window, bits),
                avx2::sum_digits::<2, true>(tier, &window, bits),
                portable::sum_digits(tier, bytes, bits)
            );
            sums.extra_bits += own.extra_bits;
            sums.nonzero += own.nonzero;
        }
        sums
    }

    /// Fills `classes` from the first and second digits at `positions`, and moves those on. There
    /// are at most [`BATCH`].
    #[inline(always)]
    pub(super) fn spread_digits(
        self,
        tiers: &[Tier; 2],
        body: &[u8],
        positions: &mut [usize; 2],
        classes: &mut [[u8; 64]],
    ) {
        debug_assert!(classes.len() * 64 <= BATCH);
        kernel!(
            self,
            avx512::spread_digits(tiers, body, positions, classes),
            avx2::spread_digits(tiers, body, positions, classes.as_flattened_mut()),
            portable::spread_digits(tiers, body, positions, classes.as_flattened_mut())
        );
    }

    /// [`Self::spread_digits`], for so few that the time to start is what counts.
    #[inline(always)]
    pub(super) fn spread_few_digits(self, tiers: &[Tier; 2], body: &[u8], mut positions: [usize; 2]) -> [u8; FEW] {
        let quick = kernel!(
            self,
            avx2::spread_few_digits(tiers, body, positions),
            avx2::spread_few_digits(tiers, body, positions),
            None
        );
        quick.unwrap_or_else(|| {
            let mut classes = [0; FEW];
            portable::spread_digits(tiers, body, &mut positions, &mut classes);
            classes
        })
    }

    /// Adds up the first `count` of `few` as differences, if it can do so quickly. `own` is one of them.
    #[inline(always)]
    pub(super) fn add_few(
        self,
        alphabet: &Alphabet,
        body: &[u8],
        few: &Few,
        count: usize,
        own: usize,
    ) -> Option<Added> {
        kernel!(
            self,
            avx2::add_few(alphabet.steps(), body, few, count, own),
            avx2::add_few(alphabet.steps(), body, few, count, own),
            None
        )
    }

    /// Turns `classes` into symbols, one for each of `slots`. Their offsets start `offset_bits` from
    /// the end of `body`, and that moves on.
    #[inline(always)]
    pub(super) fn unpack(
        self,
        alphabet: &Alphabet,
        body: &[u8],
        offset_bits: &mut usize,
        classes: &[u8],
        slots: &mut [u64],
    ) {
        debug_assert_eq!(classes.len(), slots.len());
        let done = if alphabet.narrow.is_some() {
            kernel!(
                self,
                avx512::unpack(alphabet, body, offset_bits, classes, slots),
                avx2::unpack(alphabet, body, offset_bits, classes, slots),
                0
            )
        } else {
            kernel!(
                self,
                avx2::unpack_wide(alphabet, body, offset_bits, classes, slots),
                avx2::unpack_wide(alphabet, body, offset_bits, classes, slots),
                0
            )
        };
        portable::unpack(alphabet, body, offset_bits, &classes[done..], &mut slots[done..]);
    }

    /// Asks for `count` cache lines to be loaded, from the one at `first` on.
    #[inline(always)]
    pub fn prefetch_lines<T>(self, first: *const T, count: usize) {
        for line in (0..count).map(|line| first.wrapping_byte_add(line * 64)) {
            kernel!(self, avx2::prefetch(line), avx2::prefetch(line), portable::prefetch(line));
        }
    }
}
