//! An alphabet in 32-bit lanes, which lets a kernel decode twice as many symbols at once.

use super::alphabet::{Classes, MAX_CLASSES};
use super::bits;
use super::packed::Packed;

/// The widest offset that four bytes hold wherever it starts.
const MAX_WIDTH: u8 = 25;

/// Each symbol as zero, or as a distance from `base`.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(super) struct Narrow {
    pub base: u64,
    /// By class: the distance of its first symbol, or if it is looked up, its first rank.
    pub first: [u32; MAX_CLASSES],
    /// By class: its offset width, under [`Self::LOOKED_UP`] and [`Self::ZERO`].
    pub shape: [u8; MAX_CLASSES],
    /// The distance of the dictionary's origin, modulo 2^32.
    pub origin: u32,
}

impl Narrow {
    pub const LOOKED_UP: u8 = 0x80;
    pub const ZERO: u8 = 0x40;

    /// `None` if the first `count` classes may hold symbols that lie further apart.
    pub fn new(classes: &Classes, count: usize, dictionary: &Packed) -> Option<Self> {
        let (mut least, mut greatest) = if classes.looked_up != 0 { dictionary.reach()? } else { (u64::MAX, 0) };
        let mut shape = classes.width;
        for (class, shape) in shape.iter_mut().enumerate().take(count) {
            let (first, width) = (classes.first[class], classes.width[class]);
            if classes.looked_up >> class & 1 != 0 {
                *shape |= Self::LOOKED_UP;
            } else if (first, width) == (0, 0) {
                *shape |= Self::ZERO;
            } else {
                least = least.min(first);
                greatest = greatest.max(first.checked_add(classes.step.checked_mul(bits::mask(width.into()))?)?);
            }
        }
        let first = |class: usize| {
            classes.first[class].wrapping_sub(if shape[class] & Self::LOOKED_UP == 0 { least } else { 0 }) as u32
        };
        let (first, origin) = (std::array::from_fn(first), dictionary.origin.wrapping_sub(least) as u32);
        (classes.widest <= MAX_WIDTH && greatest.saturating_sub(least) <= u32::MAX.into()).then_some(Self {
            base: least,
            first,
            shape,
            origin,
        })
    }
}
