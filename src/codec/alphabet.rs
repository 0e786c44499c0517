//! Classes: a symbol is one of up to 32 classes, and a plain offset in that class.
//!
//! *Listed* classes come first, and cut the dictionary, most frequent symbol first, into runs whose
//! lengths are powers of two. *Range* classes follow, and need no dictionary.

use std::sync::OnceLock;

use bytes::Bytes;

use super::bits;
use super::narrow::Narrow;
use super::ordinals::OrdinalIndex;
use super::packed::{Packed, Spread};
use crate::wire::{Malformed, Parsed, Put, Reader};

pub(super) const MAX_CLASSES: usize = 32;
pub(super) const MAX_LISTED: usize = 1 << 23;

const ORDINAL_BUCKETS: usize = 1024;

/// Numbers ordinals by their top six bits, so that a bucket seldom spans two classes.
#[inline(always)]
fn ordinal_bucket(ordinal: u32) -> usize {
    let dropped = (ordinal | 32).ilog2() - 5;
    (dropped * 32 + (ordinal >> dropped)) as usize % ORDINAL_BUCKETS
}

/// The symbols `first + step × offset`, for each offset of `width` bits.
#[derive(Clone, Copy, Debug)]
pub(super) struct SymbolRange {
    pub first: u64,
    pub width: u8,
}

/// A symbol as a class and an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Code {
    pub class: u8,
    pub offset: u64,
}

/// What each class decodes to, in columns so that a kernel can hold them in registers.
pub(super) struct Classes {
    /// The first symbol, or for a class that is looked up, the first ordinal.
    pub first: [u64; MAX_CLASSES],
    pub width: [u8; MAX_CLASSES],
    /// Bit `c` is set if class `c` goes through the dictionary. One-symbol classes never do.
    pub looked_up: u32,
    pub step: u64,
    pub widest: u8,
}

pub(super) struct Alphabet {
    pub dictionary: Packed,
    pub classes: Classes,
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub narrow: Option<Narrow>,
    /// The first ordinal of each listed class, then `u32::MAX`.
    first_ordinals: [u32; MAX_CLASSES + 1],
    /// The class of the least ordinal in each [`ordinal_bucket`].
    class_hints: [u8; ORDINAL_BUCKETS],
    listed: usize,
    ranges: Vec<SymbolRange>,
    /// The inverse, modulo 2^64, of the step's odd part.
    step_inverse: u64,
    index: OnceLock<OrdinalIndex>,
}

impl Alphabet {
    /// `listed` holds the offset width of each listed class. Together they must just cover the dictionary.
    pub fn new(dictionary: Packed, listed: &[u8], ranges: Vec<SymbolRange>, step: u64) -> Parsed<Self> {
        Malformed::unless_within("number of classes", listed.len() + ranges.len(), 1..=MAX_CLASSES)?;
        Malformed::unless(step > 0, "step", step, "be at least 1")?;
        Malformed::unless_within("dictionary length", dictionary.len(), 0..=MAX_LISTED)?;
        let mut classes = Classes { first: [0; MAX_CLASSES], width: [0; MAX_CLASSES], looked_up: 0, step, widest: 0 };
        let (mut first_ordinals, mut ordinal) = ([u32::MAX; MAX_CLASSES + 1], 0);
        for (class, &width) in listed.iter().enumerate() {
            Malformed::unless_within("width of a listed class", width.into(), 0..=MAX_LISTED.ilog2())?;
            let rule = format_args!("be over {ordinal}, where class {class} starts");
            Malformed::unless(ordinal < dictionary.len(), "dictionary length", dictionary.len(), rule)?;
            first_ordinals[class] = ordinal as u32;
            classes.first[class] = if width == 0 { dictionary.get(ordinal) } else { ordinal as u64 };
            classes.width[class] = width;
            classes.looked_up |= u32::from(width > 0) << class;
            ordinal += 1 << width;
        }
        let rule = format_args!("be at most the {ordinal} that the listed classes hold");
        Malformed::unless(dictionary.len() <= ordinal, "dictionary length", dictionary.len(), rule)?;
        for (class, range) in (listed.len()..).zip(&ranges) {
            Malformed::unless_within("width of a range class", range.width, 0..=64)?;
            (classes.first[class], classes.width[class]) = (range.first, range.width);
        }
        classes.widest = classes.width.into_iter().fold(0, u8::max);
        let mut class_hints = [0; ORDINAL_BUCKETS];
        for (class, &first) in first_ordinals[..listed.len()].iter().enumerate().skip(1) {
            class_hints[ordinal_bucket(first - 1) + 1..].fill(class as u8);
        }
        let odd = step >> step.trailing_zeros();
        // Each round of Newton's iteration doubles the bits that are right, from three.
        let step_inverse = (0..5).fold(odd, |x, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x))));
        Ok(Self {
            narrow: Narrow::new(&classes, listed.len() + ranges.len(), &dictionary),
            dictionary,
            classes,
            first_ordinals,
            class_hints,
            listed: listed.len(),
            ranges,
            step_inverse,
            index: OnceLock::new(),
        })
    }

    /// Whether the last class is the range of all numbers of `width` bits.
    pub fn covers(&self, width: u8) -> bool {
        self.classes.step == 1 && self.ranges.last().is_some_and(|range| (range.first, range.width) == (0, width))
    }

    /// The offset width of each class.
    pub fn widths(&self) -> &[u8] {
        &self.classes.width[..self.listed + self.ranges.len()]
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
        std::hint::select_unpredictable(looked_up, self.dictionary.get(ordinal as usize), counted)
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
            (0..self.dictionary.len()).for_each(|ordinal| spread.add(self.dictionary.get(ordinal)));
            let mut index = OrdinalIndex::new(self.dictionary.len(), &spread, seed, usize::MAX);
            index.insert(self, 0..self.dictionary.len());
            index
        })
    }

    /// Takes an index that was built step by step.
    pub fn adopt(&mut self, index: OrdinalIndex) {
        self.index = index.into();
    }

    #[inline(always)]
    pub fn class_of_ordinal(&self, ordinal: u32) -> u8 {
        let mut class = usize::from(self.class_hints[ordinal_bucket(ordinal)]) % MAX_CLASSES;
        while ordinal >= self.first_ordinals[class + 1] {
            class += 1;
        }
        class as u8
    }

    #[inline(always)]
    pub fn listed_code(&self, ordinal: u32, class: u8) -> Code {
        Code { class, offset: ordinal.wrapping_sub(self.first_ordinals[usize::from(class) % MAX_CLASSES]).into() }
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
                std::hint::select_unpredictable(inside, ((self.listed + number) as u8, steps), (class, offset));
        }
        (class != u8::MAX).then_some(Code { class, offset })
    }

    #[inline(always)]
    pub fn code(&self, seed: u64, symbol: u64) -> Option<Code> {
        match self.index(seed).find(self, symbol) {
            Some((ordinal, class)) => Some(self.listed_code(ordinal, class)),
            None => self.range_code(symbol),
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_bytes(&self.classes.width[..self.listed]);
        out.put_varint(self.ranges.len() as u64);
        for range in &self.ranges {
            out.put_varint(range.first);
            out.push(range.width);
        }
        out.put_varint(self.classes.step);
        self.dictionary.write(out);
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
