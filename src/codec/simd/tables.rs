//! The tables that kernels work by.

use crate::wire::{Malformed, Parsed};

/// The most classes that a kernel lists at once, and so about how many a scan does before it turns them
/// into symbols.
pub const BATCH: usize = 1024;
/// The most classes that a read of a few symbols lists: one vector.
pub const FEW: usize = 32;

/// The classes from some symbol on, and the offset bits of the symbols before it.
pub struct Few {
    pub classes: [u8; FEW],
    pub offset_bits: usize,
}

/// What some differences add up to, modulo 2^64 - 1, and what one of them is.
#[derive(Clone, Copy)]
pub struct Added {
    pub all: u64,
    pub own: u64,
    pub is_null: bool,
}

/// How to read the four words of one selector byte.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Quad {
    /// Each index's bits, in its own 16-bit lane.
    pub lanes: u64,
    /// Each group's first id, in the same lanes.
    pub first_ids: u64,
    pub widths: [u8; 4],
    pub total_bits: u32,
}

/// What a digit stands for.
#[derive(Clone, Copy, Default)]
pub struct Member {
    pub class: u8,
    pub width: u8,
}

/// What some digits of a [`Tier`] add up to.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    pub extra_bits: usize,
    pub nonzero: usize,
}

/// A run of digits of one width, and the tables by which a kernel sums what they stand for.
///
/// Digits are dealt to classes from the narrowest up, and an escape is digit zero. So zeros add
/// nothing to a sum over `extra_bits`, and a kernel may clear the digits that it does not want.
pub struct Tier {
    pub bits: usize,
    mask: u8,
    /// By digit.
    pub classes: [u8; 16],
    pub least_width: usize,
    /// By nibble: the offset bits of its digits, less `least_width` for each.
    pub extra_bits: [u8; 16],
    /// By nibble: how many of its digits are not zero.
    pub nonzero: [u8; 16],
    /// Whether all `extra_bits` are zero, and so need no sum.
    pub has_one_width: bool,
    /// Whether the `extra_bits` of eight nibbles add up within a byte.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub is_slim: bool,
}

impl Tier {
    /// `members` go by digit. Digits past them repeat the first, so
    /// that any bits decode to something.
    pub fn new(bits: u8, members: &[Member]) -> Parsed<Self> {
        Malformed::unless_within("number of classes on one digit", members.len(), 0..=1 << bits)?;
        let (bits, first) = (usize::from(bits), members.first().copied().unwrap_or_default());
        let member = |digit: usize| members.get(digit).copied().unwrap_or(first);
        let mut tier = Self {
            bits,
            mask: (1 << bits) - 1,
            classes: [0; 16],
            least_width: first.width.into(),
            extra_bits: [0; 16],
            nonzero: [0; 16],
            has_one_width: false,
            is_slim: false,
        };
        for nibble in 0..16 {
            tier.classes[nibble] = member(nibble).class;
            for digit in (0..4).step_by(bits.max(1)).map(|shift| (nibble >> shift) % (1 << bits)) {
                let extra = member(digit).width - first.width;
                tier.extra_bits[nibble] = tier.extra_bits[nibble]
                    .checked_add(extra)
                    .ok_or_else(|| Malformed::new("spread of the widths on one digit", extra, "be at most 63"))?;
                tier.nonzero[nibble] += u8::from(digit != 0);
            }
        }
        tier.has_one_width = tier.extra_bits == [0; 16];
        tier.is_slim = tier.extra_bits.iter().all(|&bits| bits <= u8::MAX / 8);
        Ok(tier)
    }

    #[inline(always)]
    pub fn digit(&self, digits: &[u8], number: usize) -> usize {
        let position = number * self.bits;
        digits.get(position / 8).map_or(0, |&byte| usize::from(byte >> (position % 8) & self.mask) % 16)
    }
}
