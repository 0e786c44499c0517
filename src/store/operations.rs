//! The plain changes that log records and the carry are made of.
//!
//! They depend on no model, and replaying one twice is the same as replaying it once. Objects are
//! named by their place in the catalog, which is safe since a change of the catalog retires the log.

use std::collections::BTreeMap;

use crate::feature::Features;
use crate::value::{Cell, ColumnType, Form, MAX_VALUE_BYTES};
use crate::wire::{Put, Reader, unzigzag, zigzag};

// Each operation starts with a varint, whose low bits are one of these.
const TAG_BITS: u32 = 2;
const SET_RANK: u64 = 0;
const SET_ZERO: u64 = 1;
const SET_BYTES: u64 = 2;
/// The next bit chooses between selecting a series and replacing an object's metadata.
const CONTROL: u64 = 3;

/// One series of one object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Address {
    pub object: usize,
    pub series: usize,
}

impl Address {
    pub fn first_of(object: usize) -> Self {
        Self { object, series: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation<'a> {
    /// Sets a row, or appends it if it is the next.
    Set(Address, u64, Cell<'a>),
    Metadata(usize, &'a [u8]),
}

/// What the next operation is written relative to.
#[derive(Clone, Default)]
pub(super) struct Context {
    address: Address,
    row: u64,
    rank: i128,
    /// The last rank of each series that was selected before.
    other_ranks: BTreeMap<Address, i128>,
}

impl Context {
    fn select(&mut self, address: Address) {
        self.other_ranks.insert(self.address, self.rank);
        self.rank = self.other_ranks.get(&address).copied().unwrap_or(0);
        self.address = address;
    }
}

/// A run of operations being written.
#[derive(Default)]
pub(super) struct Encoder {
    pub bytes: Vec<u8>,
    pub context: Context,
    /// What a reader must know to read them.
    pub features: Features,
}

impl Encoder {
    #[inline]
    pub fn set(&mut self, address: Address, row: u64, cell: Cell<'_>) {
        let (bytes, context) = (&mut self.bytes, &mut self.context);
        if address != context.address {
            bytes.put_varint((address.object as u64) << (TAG_BITS + 1) | CONTROL);
            bytes.put_varint(address.series as u64);
            context.select(address);
        }
        let step = zigzag(row.wrapping_sub(context.row)) << TAG_BITS;
        context.row = row;
        match cell {
            // Nulls have their own tag, because their rank is far from those around them.
            Cell::Rank(0) => bytes.put_varint(step | SET_ZERO),
            Cell::Rank(rank) => {
                bytes.put_varint(step | SET_RANK);
                put_difference(bytes, rank.wrapping_sub(context.rank));
                context.rank = rank;
            }
            Cell::Bytes(contents) => {
                bytes.put_varint(step | SET_BYTES);
                bytes.put_bytes(contents);
            }
        }
    }

    pub fn metadata(&mut self, object: usize, metadata: &[u8]) {
        self.bytes.put_varint(((object as u64) << 1 | 1) << TAG_BITS | CONTROL);
        self.bytes.put_bytes(metadata);
    }
}

#[inline]
fn put_difference(bytes: &mut Vec<u8>, difference: i128) {
    let mut code = (difference << 1 ^ difference >> 127) as u128;
    while code > u64::MAX.into() {
        bytes.push(code as u8 | 0x80);
        code >>= 7;
    }
    bytes.put_varint(code as u64);
}

fn read_difference(reader: &mut Reader<'_>) -> Option<i128> {
    let mut code = 0u128;
    for shift in (0..128).step_by(7) {
        let byte = reader.byte()?;
        code |= u128::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some((code >> 1) as i128 ^ -((code & 1) as i128));
        }
    }
    None
}

/// Reads a run of operations. An item is `None` where the bytes are malformed.
pub(super) struct Decoder<'a> {
    reader: Reader<'a>,
    context: Context,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { reader: Reader(bytes), context: Context::default() }
    }

    fn read(&mut self) -> Option<Operation<'a>> {
        let (reader, context) = (&mut self.reader, &mut self.context);
        loop {
            let head = reader.varint()?;
            let (tag, rest) = (head & CONTROL, head >> TAG_BITS);
            let cell = match tag {
                SET_ZERO => Cell::Rank(0),
                SET_BYTES => Cell::Bytes(reader.bytes()?),
                SET_RANK => {
                    context.rank = context.rank.wrapping_add(read_difference(reader)?);
                    Cell::Rank(context.rank)
                }
                _ => {
                    let object = usize::try_from(rest >> 1).ok()?;
                    if rest & 1 == 1 {
                        return Some(Operation::Metadata(object, reader.bytes()?));
                    }
                    context.select(Address { object, series: usize::try_from(reader.varint()?).ok()? });
                    continue;
                }
            };
            context.row = context.row.wrapping_add(unzigzag(rest));
            return Some(Operation::Set(context.address, context.row, cell));
        }
    }
}

impl<'a> Iterator for Decoder<'a> {
    type Item = Option<Operation<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.reader.0.is_empty()).then(|| self.read())
    }
}

/// Whether a series of type `ty` has room for `cell`. Only a forged record holds one that does not.
pub(super) fn fits(ty: &ColumnType, cell: Cell<'_>) -> bool {
    match (ty.form(), cell) {
        (Form::Bytes, Cell::Bytes(bytes)) => bytes.len() as u64 <= MAX_VALUE_BYTES,
        (Form::Bytes, cell) => ty.is_null(cell),
        (_, Cell::Bytes(_)) => false,
        (Form::Narrow, Cell::Rank(rank)) => (0..1 << 64).contains(&rank),
        (Form::Brimming, Cell::Rank(rank)) => (0..=1 << 64).contains(&rank),
        (Form::Wide, Cell::Rank(_)) => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operations_read_back_at_every_extreme() {
        let cells = [0, 1, -1, 1 << 63, 1 << 64, i128::MAX, i128::MIN].map(Cell::Rank);
        let (mut encoder, mut written) = (Encoder::default(), Vec::new());
        for row in [0, 1 << 40, 7, (1 << 32) - 1] {
            for cell in cells.into_iter().chain([Cell::Bytes(b""), Cell::Bytes(b"paid")]) {
                for address in [Address::default(), Address { object: 16_000, series: 3 }] {
                    encoder.set(address, row, cell);
                    written.push(Some(Operation::Set(address, row, cell)));
                }
            }
            encoder.metadata(5, b"keys");
            written.push(Some(Operation::Metadata(5, b"keys")));
        }
        assert_eq!(Decoder::new(&encoder.bytes).collect::<Vec<_>>(), written);
    }

    #[test]
    fn a_scattered_update_of_a_small_number_takes_under_six_bytes() {
        let mut encoder = Encoder::default();
        for index in 0..1000u64 {
            let hash = xxhash_rust::xxh3::xxh3_64(&index.to_le_bytes());
            encoder.set(Address::default(), hash % 10_000_000, Cell::Rank((1 << 63) + i128::from(hash >> 56)));
        }
        assert!(encoder.bytes.len() < 6000, "{}", encoder.bytes.len());
    }
}
