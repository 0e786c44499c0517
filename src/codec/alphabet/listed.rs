//! The dictionary, cut into the listed classes. A symbol's place in it is its *ordinal*.

use super::classes::{Code, MAX_CLASSES};
use crate::codec::packed::Packed;
use crate::wire::{Malformed, Parsed};

/// The longest dictionary, and so the widest listed class.
const MAX_LISTED: usize = 1 << 23;
/// More than [`bucket`] gives for any ordinal, and a power of two.
const BUCKETS: usize = 1024;

/// Numbers ordinals by their top six bits, so that a bucket seldom spans two classes.
#[inline(always)]
fn bucket(ordinal: u32) -> usize {
    let dropped = (ordinal | 32).ilog2() - 5;
    (dropped * 32 + (ordinal >> dropped)) as usize % BUCKETS
}

/// Where a symbol is listed.
#[derive(Clone, Copy)]
pub struct Hit {
    pub ordinal: u32,
    pub class: u8,
}

pub struct Listed {
    pub dictionary: Packed,
    /// How many classes are listed.
    pub classes: usize,
    /// The first ordinal of each listed class, then `u32::MAX`.
    first_ordinals: [u32; MAX_CLASSES + 1],
    /// The class of the least ordinal in each [`bucket`].
    class_hints: [u8; BUCKETS],
}

impl Listed {
    /// Fails unless the classes of these offset widths, at most [`MAX_CLASSES`], just cover the dictionary.
    pub fn new(dictionary: Packed, widths: &[u8]) -> Parsed<Self> {
        let len = Malformed::unless_within("dictionary length", dictionary.len(), 0..=MAX_LISTED)?;
        let mut first_ordinals = [u32::MAX; MAX_CLASSES + 1];
        let mut class_hints = [0; BUCKETS];
        let mut ordinal = 0;
        for (class, &width) in widths.iter().enumerate() {
            Malformed::unless_within("width of a listed class", width.into(), 0..=MAX_LISTED.ilog2())?;
            let rule = format_args!("be over {ordinal}, where class {class} starts");
            Malformed::unless(ordinal < len, "dictionary length", len, rule)?;
            first_ordinals[class] = ordinal as u32;
            if class > 0 {
                class_hints[bucket(ordinal as u32 - 1) + 1..].fill(class as u8);
            }
            ordinal += 1 << width;
        }
        let rule = format_args!("be at most the {ordinal} that the listed classes hold");
        Malformed::unless(len <= ordinal, "dictionary length", len, rule)?;
        Ok(Self { dictionary, classes: widths.len(), first_ordinals, class_hints })
    }

    #[inline(always)]
    pub fn first_ordinal(&self, class: u8) -> u32 {
        self.first_ordinals[usize::from(class) % MAX_CLASSES]
    }

    #[inline(always)]
    pub fn hit(&self, ordinal: u32) -> Hit {
        let mut class = usize::from(self.class_hints[bucket(ordinal)]) % MAX_CLASSES;
        while ordinal >= self.first_ordinals[class + 1] {
            class += 1;
        }
        Hit { ordinal, class: class as u8 }
    }

    #[inline(always)]
    pub fn code(&self, hit: Hit) -> Code {
        Code { class: hit.class, offset: hit.ordinal.wrapping_sub(self.first_ordinal(hit.class)).into() }
    }
}
