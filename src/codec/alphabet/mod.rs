//! Classes: a symbol is one of up to 32 classes, and a plain offset in that class.
//!
//! *Listed* classes come first, and cut the dictionary, most frequent symbol first, into runs whose
//! lengths are powers of two. *Range* classes follow, and need no dictionary.

mod classes;
pub mod cover;
pub mod cuts;
mod listed;
mod narrow;
mod ordinals;
#[cfg(target_arch = "x86_64")]
mod steps;

use std::sync::OnceLock;

use bytes::Bytes;
pub use classes::{Classes, Code, MAX_CLASSES, NO_CHANGE, SymbolRange};
use listed::Listed;
pub use narrow::Narrow;
pub use ordinals::OrdinalIndex;
#[cfg(target_arch = "x86_64")]
pub use steps::Steps;

use super::bits;
use super::packed::{Packed, Spread};
use crate::wire::{Malformed, Parsed, Put, Reader};

pub struct Alphabet {
    pub listed: Listed,
    pub classes: Classes,
    pub narrow: Option<Narrow>,
    ranges: Vec<SymbolRange>,
    /// The inverse, modulo 2^64, of the step's odd part.
    step_inverse: u64,
    index: OnceLock<OrdinalIndex>,
    #[cfg(target_arch = "x86_64")]
    steps: OnceLock<Box<Steps>>,
}

impl Alphabet {
    /// `widths` holds the offset width of each listed class. Together they must just cover the dictionary.
    pub fn new(dictionary: Packed, widths: &[u8], ranges: Vec<SymbolRange>, step: u64) -> Parsed<Self> {
        Malformed::unless_within("number of classes", widths.len() + ranges.len(), 1..=MAX_CLASSES)?;
        Malformed::unless(step > 0, "step", step, "be at least 1")?;
        let mut classes = Classes { first: [0; MAX_CLASSES], width: [0; MAX_CLASSES], looked_up: 0, step, widest: 0 };
        let listed = Listed::new(dictionary, widths)?;
        for (class, &width) in widths.iter().enumerate() {
            let ordinal = listed.first_ordinal(class as u8) as usize;
            classes.first[class] = if width == 0 { listed.dictionary.get(ordinal) } else { ordinal as u64 };
            classes.width[class] = width;
            classes.looked_up |= u32::from(width > 0) << class;
        }
        for (class, range) in (widths.len()..).zip(&ranges) {
            Malformed::unless_within("width of a range class", range.width, 0..=64)?;
            (classes.first[class], classes.width[class]) = (range.first, range.width);
        }
        classes.widest = classes.width.into_iter().fold(0, u8::max);
        let odd = step >> step.trailing_zeros();
        // Each round of Newton's iteration doubles the bits that are right, from three.
        let step_inverse = (0..5).fold(odd, |x, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x))));
        Ok(Self {
            narrow: Narrow::new(&classes, widths.len() + ranges.len(), &listed.dictionary),
            classes,
            listed,
            ranges,
            step_inverse,
            index: OnceLock::new(),
            #[cfg(target_arch = "x86_64")]
            steps: OnceLock::new(),
        })
    }

    /// Whether the last class is the range of all numbers of `width` bits.
    pub fn covers(&self, width: u8) -> bool {
        self.classes.step == 1 && self.ranges.last().is_some_and(|range| (range.first, range.width) == (0, width))
    }

    /// The offset width of each class.
    pub fn widths(&self) -> &[u8] {
        &self.classes.width[..self.listed.classes + self.ranges.len()]
    }

    #[inline(always)]
    pub fn width(&self, class: u8) -> u32 {
        self.classes.width[usize::from(class) % MAX_CLASSES].into()
    }

    /// What the offsets of `classes` take together.
    #[inline(always)]
    pub fn offset_bits(&self, classes: &[u8]) -> usize {
        if self.classes.widest == 0 { 0 } else { classes.iter().map(|&class| self.width(class) as usize).sum() }
    }

    #[inline(always)]
    pub fn symbol(&self, code: Code) -> u64 {
        let class = usize::from(code.class) % MAX_CLASSES;
        let (first, looked_up) = (self.classes.first[class], self.classes.looked_up >> class & 1 != 0);
        // Both are worked out, since which one is wanted is as random as the data.
        let ordinal = std::hint::select_unpredictable(looked_up, first.wrapping_add(code.offset), 0);
        let counted = first.wrapping_add(code.offset.wrapping_mul(self.classes.step));
        std::hint::select_unpredictable(looked_up, self.listed.dictionary.get(ordinal as usize), counted)
    }

    /// The symbol of `class` whose offset starts at `position` of `bytes`.
    #[inline(always)]
    pub fn symbol_at(&self, class: u8, bytes: &[u8], position: usize) -> u64 {
        let offset = bits::read_within(bytes, position, self.width(class), self.classes.widest.into());
        self.symbol(Code { class, offset })
    }

    /// The reverse lookup, which only writers and counts need.
    #[inline(always)]
    pub fn index(&self, seed: u64) -> &OrdinalIndex {
        self.index.get_or_init(|| {
            let mut spread = Spread { step: 1, ..Spread::EMPTY };
            (0..self.listed.dictionary.len()).for_each(|ordinal| spread.add(self.listed.dictionary.get(ordinal)));
            let mut index = OrdinalIndex::new(self.listed.dictionary.len(), &spread, seed, usize::MAX);
            index.insert(&self.listed, 0..self.listed.dictionary.len());
            index
        })
    }

    /// The symbols as differences, which only reads of deltas need.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn steps(&self) -> &Steps {
        self.steps.get_or_init(|| Box::new(Steps::new(&self.classes, &self.listed.dictionary)))
    }

    /// Takes an index that was built step by step.
    pub fn adopt(&mut self, index: OrdinalIndex) {
        self.index = index.into();
    }

    /// The code of `symbol` in the first range that holds it.
    #[inline(always)]
    pub fn range_code(&self, symbol: u64) -> Option<Code> {
        let (mut class, mut offset) = (u8::MAX, 0);
        for (number, range) in self.ranges.iter().enumerate().rev() {
            let distance = symbol.wrapping_sub(range.first);
            let steps = distance.wrapping_mul(self.step_inverse).rotate_right(self.classes.step.trailing_zeros());
            let inside =
                (steps <= bits::mask(range.width.into())) & (steps.wrapping_mul(self.classes.step) == distance);
            (class, offset) =
                std::hint::select_unpredictable(inside, ((self.listed.classes + number) as u8, steps), (class, offset));
        }
        (class != u8::MAX).then_some(Code { class, offset })
    }

    #[inline(always)]
    pub fn code(&self, seed: u64, symbol: u64) -> Option<Code> {
        match self.index(seed).find(&self.listed, symbol) {
            Some(hit) => Some(self.listed.code(hit)),
            None => self.range_code(symbol),
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_bytes(&self.classes.width[..self.listed.classes]);
        out.put_varint(self.ranges.len() as u64);
        for range in &self.ranges {
            out.put_varint(range.first);
            out.push(range.width);
        }
        out.put_varint(self.classes.step);
        self.listed.dictionary.write(out);
    }

    /// Reads an alphabet. Its dictionary stays in `whole`.
    pub fn parse(reader: &mut Reader<'_>, whole: &Bytes) -> Parsed<Self> {
        let listed = reader.field("list of listed classes").bytes()?;
        let mut ranges = Vec::new();
        for _ in 0..reader.field("number of range classes").bounded(MAX_CLASSES as u64)? {
            let first = reader.field("first symbol of a range class").varint()?;
            ranges.push(SymbolRange { first, width: reader.field("width of a range class").byte()? });
        }
        let step = reader.field("step").varint()?;
        Self::new(Packed::parse(reader, whole)?, listed, ranges, step)
    }
}
