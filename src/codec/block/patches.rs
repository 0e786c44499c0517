//! Patches: the symbols of a sequence that its model lacks, each a placeholder or written out.
//!
//! They take no code space from the model, so a column that never drifts pays nothing for them.

use std::ops::Range;

use crate::codec::bits::{self, BitWriter};
use crate::codec::model::Coder;
use crate::wire::{Put, Reader, unzigzag, zigzag};

/// The first byte of a sequence that has patches.
const PATCHED: u8 = 255;
/// The number that says a symbol is written out. Placeholders' numbers start at two.
const EXPLICIT: u64 = 1;
/// The fields that hold the order of the gaps' code, and the width of an explicit symbol less one.
const ORDER_BITS: u32 = 4;
const WIDTH_BITS: u32 = 6;
/// About what a patch's place takes.
const PLACE_BITS: u32 = 8;
/// No code of a sound block has more zeros, since a block has at most 2^16 entries.
const MAX_ZEROS: u32 = 16;

#[derive(Clone, Copy, Debug)]
pub struct Patch {
    /// Which symbol of the sequence it replaces.
    pub at: u32,
    /// A placeholder's number, or [`EXPLICIT`].
    number: u32,
    /// For an explicit symbol, its zigzag distance from the model's centre.
    distance: u64,
}

impl Patch {
    pub fn new(coder: Coder<'_>, at: usize, symbol: u64) -> Self {
        match coder.placeholders.number(symbol) {
            Some(number) => Self { at: at as u32, number: number.into(), distance: 0 },
            None => Self {
                at: at as u32,
                number: EXPLICIT as u32,
                distance: zigzag(symbol.wrapping_sub(coder.model.centre())),
            },
        }
    }

    pub fn symbol(&self, coder: Coder<'_>) -> u64 {
        match self.number.into() {
            EXPLICIT => coder.model.centre().wrapping_add(unzigzag(self.distance)),
            number => coder.placeholders.symbol(number),
        }
    }

    /// About what it adds to a block.
    pub fn size_bits(&self) -> usize {
        (PLACE_BITS
            + 2 * self.number.ilog2()
            + if self.distance > 0 { WIDTH_BITS + bits::width(self.distance) } else { 0 }) as usize
    }
}

/// Writes `value`, at least 2^`order`, as an Exp-Golomb code.
fn put_golomb(writer: &mut BitWriter<'_>, value: u64, order: u32) {
    let top = value.ilog2();
    writer.put(1 << (top - order), top - order + 1);
    writer.put(value - (1 << top), top);
}

/// Appends the patches, whose places count from `first`. An empty list takes no bytes.
pub fn write(patches: &[Patch], first: usize, out: &mut Vec<u8>) {
    let Some(last) = patches.last() else { return };
    debug_assert!(patches.is_sorted_by(|a, b| a.at < b.at), "a symbol has one patch, and they are in order");
    // The best order for gaps at random is a little under the logarithm of their mean.
    let order = ((last.at as usize - first) / patches.len() * 3 / 4).max(1).ilog2().min((1 << ORDER_BITS) - 1);
    let mut body = Vec::with_capacity(patches.len() * 10 + 16);
    body.put_varint(patches.len() as u64);
    let mut writer = BitWriter::new(&mut body);
    writer.put(order.into(), ORDER_BITS);
    let mut next = first as u32;
    for patch in patches {
        put_golomb(&mut writer, u64::from(patch.at - next) + (1 << order), order);
        next = patch.at + 1;
        put_golomb(&mut writer, patch.number.into(), 0);
        if u64::from(patch.number) == EXPLICIT {
            let width = bits::width(patch.distance | 1);
            writer.put((width - 1).into(), WIDTH_BITS);
            writer.put(patch.distance, width);
        }
    }
    writer.finish();
    out.push(PATCHED);
    out.put_bytes(&body);
}

/// The patches of a sequence, in order.
#[derive(Clone, Default)]
pub struct Patches<'a> {
    bytes: &'a [u8],
    position: usize,
    left: usize,
    order: u32,
    next: u32,
}

impl<'a> Patches<'a> {
    /// Splits a sequence's bytes into its patches and the rest.
    #[inline(always)]
    pub fn split(bytes: &'a [u8]) -> (&'a [u8], &'a [u8]) {
        match bytes {
            [PATCHED, rest @ ..] => {
                let mut reader = Reader(rest);
                (reader.bytes().unwrap_or_default(), reader.0)
            }
            _ => (&[], bytes),
        }
    }

    pub fn new(bytes: &'a [u8]) -> Self {
        let mut reader = Reader(bytes);
        // A patch takes at least two bits.
        let left = reader.bounded(bytes.len() as u64 * 4).unwrap_or(0) as usize;
        Self {
            bytes: reader.0,
            position: ORDER_BITS as usize,
            left,
            order: bits::read(reader.0, 0, ORDER_BITS) as u32,
            next: 0,
        }
    }

    /// The symbol that the patches put at `at`.
    #[inline(never)]
    pub fn find(bytes: &'a [u8], coder: Coder<'_>, at: usize) -> Option<u64> {
        let patch = Self::new(bytes).find(|patch| patch.at as usize >= at)?;
        (patch.at as usize == at).then(|| patch.symbol(coder))
    }

    #[inline(never)]
    pub fn any_among(bytes: &'a [u8], symbols: Range<usize>) -> bool {
        Self::new(bytes)
            .map(|patch| patch.at as usize)
            .find(|&at| at >= symbols.start)
            .is_some_and(|at| at < symbols.end)
    }

    /// Puts the patches into `slots`, which hold the symbols from `first` on.
    #[inline(never)]
    pub fn apply(bytes: &'a [u8], coder: Coder<'_>, first: usize, slots: &mut [u64]) {
        for patch in Self::new(bytes).skip_while(|patch| (patch.at as usize) < first) {
            let Some(slot) = slots.get_mut(patch.at as usize - first) else { return };
            *slot = patch.symbol(coder);
        }
    }

    #[inline(always)]
    fn golomb(&mut self, order: u32) -> u32 {
        let ahead = bits::peek(self.bytes, self.position);
        let zeros = ahead.trailing_zeros().min(MAX_ZEROS);
        self.position += (2 * zeros + 1 + order) as usize;
        (1 << (zeros + order)) | (ahead >> (zeros + 1) & bits::mask(zeros + order)) as u32
    }
}

impl Iterator for Patches<'_> {
    type Item = Patch;

    #[inline(always)]
    fn next(&mut self) -> Option<Patch> {
        self.left = self.left.checked_sub(1)?;
        let at =
            self.next.checked_add(self.golomb(self.order) - (1 << self.order)).filter(|&at| at < 1 << MAX_ZEROS)?;
        self.next = at + 1;
        let (number, mut distance) = (self.golomb(0), 0);
        if u64::from(number) == EXPLICIT {
            let width = bits::read(self.bytes, self.position, WIDTH_BITS) as u32 + 1;
            distance = bits::read(self.bytes, self.position + WIDTH_BITS as usize, width);
            self.position += (WIDTH_BITS + width) as usize;
        }
        Some(Patch { at, number, distance })
    }
}
