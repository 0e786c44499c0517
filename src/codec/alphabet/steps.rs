//! An alphabet whose symbols are differences, in a form that a kernel can add up.

use super::classes::{Classes, MAX_CLASSES, NO_CHANGE};
use super::narrow::MAX_WIDTH;
use crate::codec::bits;
use crate::codec::packed::Packed;

/// The most entries of the dictionary that are copied, in 64 KiB. Those are its most frequent.
const MAX_COPIED: usize = 8192;
/// Below this, 32 differences and their count of nulls add up within 64 bits.
const REACH: u64 = 1 << 51;

/// A symbol's difference is the entry at its class's place, plus `step` times its offset. If the class is
/// looked up, the offset is added to the place instead.
pub struct Steps {
    /// By class: its offset width, under [`Self::LOOKED_UP`] and [`Self::UNFIT`].
    pub shapes: [u8; MAX_CLASSES],
    /// By class: the low and the high byte of its place.
    pub place_bytes: [[u8; MAX_CLASSES]; 2],
    pub step: i64,
    entries: Vec<i64>,
}

impl Steps {
    pub const LOOKED_UP: u8 = 0x80;
    /// The class is too wide, too far from zero, or too rare to have entries.
    pub const UNFIT: u8 = 0x40;
    /// An entry is a difference above these bits, which hold 1 for a null.
    pub const NULL_BITS: u32 = 6;

    pub fn new(classes: &Classes, dictionary: &Packed) -> Self {
        let entry = |symbol: u64| match symbol {
            0 => Some(1),
            _ => (symbol.abs_diff(NO_CHANGE) < REACH)
                .then_some((symbol.wrapping_sub(NO_CHANGE) as i64) << Self::NULL_BITS),
        };
        let entries_of = |class: usize, copied: usize| -> Option<Vec<i64>> {
            let (first, width) = (classes.first[class], classes.width[class]);
            (width <= MAX_WIDTH).then_some(())?;
            if classes.looked_up >> class & 1 == 1 {
                let ordinals = first as usize..dictionary.len().min(first as usize + (1 << width));
                (copied + ordinals.len() <= MAX_COPIED).then_some(())?;
                return ordinals.map(|ordinal| entry(dictionary.get(ordinal))).collect();
            }
            let span = classes.step.checked_mul(bits::mask(width.into()))?;
            (span < REACH && (first != 0 || width == 0)).then_some(vec![entry(first)?])
        };
        let mut steps = Self {
            shapes: [Self::UNFIT; MAX_CLASSES],
            place_bytes: [[0; MAX_CLASSES]; 2],
            step: classes.step as i64,
            entries: vec![0],
        };
        for class in 0..MAX_CLASSES {
            let Some(entries) = entries_of(class, steps.entries.len()) else { continue };
            let flag = if classes.looked_up >> class & 1 == 1 { Self::LOOKED_UP } else { 0 };
            steps.shapes[class] = classes.width[class] | flag;
            [steps.place_bytes[0][class], steps.place_bytes[1][class]] = (steps.entries.len() as u16).to_le_bytes();
            steps.entries.extend(entries);
        }
        steps.entries.shrink_to_fit();
        steps
    }

    /// The first is always there, and is zero.
    #[inline(always)]
    pub fn entries(&self) -> &[i64] {
        &self.entries
    }
}
