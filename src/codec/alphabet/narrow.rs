//! An alphabet in 32-bit lanes, which lets a kernel decode twice as many symbols at once.

use super::classes::{Classes, MAX_CLASSES};
use crate::codec::bits;
use crate::codec::packed::{Packed, gcd};

/// The widest offset that four bytes hold wherever it starts.
pub const MAX_WIDTH: u8 = 25;

/// Symbols at even steps.
struct Progression {
    least: u64,
    greatest: u64,
    /// Zero for one symbol.
    step: u64,
}

impl Progression {
    fn of_one(symbol: u64) -> Self {
        Self { least: symbol, greatest: symbol, step: 0 }
    }
}

/// Each symbol as zero, or as `base + scale × distance`.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct Narrow {
    pub base: u64,
    pub scale: u64,
    /// The steps of the ranges and of the dictionary, as distances.
    pub steps: [u64; 2],
    /// By class: the distance of its first symbol, or if it is looked up, its first ordinal.
    pub first: [u32; MAX_CLASSES],
    /// The same, a byte at a time from the lowest.
    pub first_bytes: [[u8; MAX_CLASSES]; 4],
    /// By class: its offset width, under [`Self::LOOKED_UP`] and [`Self::ZERO`].
    pub shape: [u8; MAX_CLASSES],
    /// The distance of the dictionary's origin, modulo 2^32.
    pub origin: u32,
    /// Whether some symbol is zero although its distance says otherwise.
    pub keeps_zero_apart: bool,
}

impl Narrow {
    pub const LOOKED_UP: u8 = 0x80;
    pub const ZERO: u8 = 0x40;

    /// `None` if the first `count` classes may hold symbols that lie further apart.
    pub fn new(classes: &Classes, count: usize, dictionary: &Packed) -> Option<Self> {
        let mut parts = Vec::with_capacity(count + 1);
        if classes.looked_up != 0 {
            parts.push(dictionary.reach().map(|(least, greatest)| Progression {
                least,
                greatest,
                step: dictionary.step,
            })?);
            // A zero that is one step below the others needs no care of its own.
            parts.extend((dictionary.floor == 1 && dictionary.origin == 0).then_some(Progression::of_one(0)));
        }
        let mut shape = classes.width;
        for (class, shape) in shape.iter_mut().enumerate().take(count) {
            match (classes.first[class], classes.width[class]) {
                _ if classes.looked_up >> class & 1 != 0 => *shape |= Self::LOOKED_UP,
                (0, 0) => *shape |= Self::ZERO,
                (first, 0) => parts.push(Progression::of_one(first)),
                (first, width) => {
                    let last = first.checked_add(classes.step.checked_mul(bits::mask(width.into()))?)?;
                    parts.push(Progression { least: first, greatest: last, step: classes.step });
                }
            }
        }
        let base = parts.iter().map(|part| part.least).min().unwrap_or(0);
        let scale = parts.iter().fold(0, |scale, part| gcd(gcd(scale, part.least - base), part.step)).max(1);
        let distance = |symbol: u64| symbol.wrapping_sub(base) / scale;
        if classes.widest > MAX_WIDTH || parts.iter().any(|part| distance(part.greatest) > u32::MAX.into()) {
            return None;
        }
        let first: [u32; MAX_CLASSES] = std::array::from_fn(|class| match shape[class] & Self::LOOKED_UP {
            0 => distance(classes.first[class]) as u32,
            _ => classes.first[class] as u32,
        });
        let steps = [classes.step / scale, dictionary.step / scale];
        let origin =
            parts.first().map_or(0, |part| distance(part.least).wrapping_sub(dictionary.floor * steps[1])) as u32;
        let first_bytes = std::array::from_fn(|byte| first.map(|first| first.to_le_bytes()[byte]));
        let keeps_zero_apart = (dictionary.floor != 0 && (base, dictionary.origin) != (0, 0))
            || (base != 0 && shape.iter().any(|shape| shape & Self::ZERO != 0));
        Some(Self { base, scale, steps, first, first_bytes, shape, origin, keeps_zero_apart })
    }
}
