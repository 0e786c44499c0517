//! The plain changes that log records and the carry are made of.
//!
//! They depend on no model, and replaying one twice is the same as replaying it once. Objects are
//! named by their place in the catalog at the time of the operation.

use std::collections::BTreeMap;
use std::ops::Range;

use super::catalog::MAX_SERIES_PER_OBJECT;
use super::limits::{MAX_COLUMNS, MAX_ROWS};
use crate::feature::{Feature, Features};
use crate::value::{Cell, ColumnType, DataType, Form, MAX_VALUE_BYTES, UUID_BYTES};
use crate::wire::{Malformed, Parsed, Put, Reader, unzigzag, zigzag};

// Each operation starts with a varint, whose low bits are one of these.
const TAG_BITS: u32 = 2;
const SET_RANK: u64 = 0;
const SET_ZERO: u64 = 1;
const SET_BYTES: u64 = 2;
/// The next bit chooses between selecting a series and replacing an object's metadata.
const CONTROL: u64 = 3;

/// No object has a series of this number. Selecting it starts one of the operations below.
const ESCAPE: u64 = MAX_SERIES_PER_OBJECT;
const BIND: u8 = 0;
const CUT: u8 = 1;
const REMOVE: u8 = 2;
const ERASE: u8 = 3;

/// The flags of deleted rows are one object more than the columns.
pub(super) const MAX_POSITION: u64 = MAX_COLUMNS;

/// One series of one object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Address {
    pub object: usize,
    pub series: usize,
}

impl Address {
    #[inline]
    pub fn first_of(object: usize) -> Self {
        Self { object, series: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change<'a> {
    /// Sets a row, or appends it if it is the next.
    Set {
        address: Address,
        row: u64,
        cell: Cell<'a>,
    },
    Metadata {
        object: usize,
        metadata: &'a [u8],
    },
    /// Erases the table's rows from `start` up to `end`. The object is their flags.
    Erase {
        object: usize,
        start: u64,
        end: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation<'a> {
    Change(Change<'a>),
    /// Starts a record that is one commit together with a root, and counts only if that was published.
    /// The root has the effects of the two operations below, which only such a record holds.
    Bind,
    /// Voids the earlier changes of the rows from `len` on.
    Cut {
        address: Address,
        len: u64,
    },
    /// Voids the earlier changes of an object, and moves each later object down one place.
    Remove {
        object: usize,
    },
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
            put_selection(bytes, address.object, address.series as u64);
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

    pub fn erase(&mut self, object: usize, rows: Range<u64>) {
        put_selection(&mut self.bytes, object, ESCAPE);
        self.bytes.push(ERASE);
        self.bytes.put_varint(rows.start);
        self.bytes.put_varint(rows.end - rows.start);
        self.features |= Feature::Erasures;
    }

    pub fn cut(&mut self, address: Address, len: u64) {
        put_selection(&mut self.bytes, address.object, ESCAPE);
        self.bytes.push(CUT);
        self.bytes.put_varint(address.series as u64);
        self.bytes.put_varint(len);
    }

    pub fn remove(&mut self, object: usize) {
        put_selection(&mut self.bytes, object, ESCAPE);
        self.bytes.push(REMOVE);
    }

    /// Makes the run a record that is bound to a root.
    pub fn bind(&mut self) {
        let mut mark = Vec::new();
        put_selection(&mut mark, 0, ESCAPE);
        mark.push(BIND);
        self.bytes.splice(0..0, mark);
        self.features |= Feature::Cuts;
    }
}

#[inline]
fn put_selection(bytes: &mut Vec<u8>, object: usize, series: u64) {
    debug_assert!(object as u64 <= MAX_POSITION && series <= ESCAPE);
    bytes.put_varint((object as u64) << (TAG_BITS + 1) | CONTROL);
    bytes.put_varint(series);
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

fn read_difference(reader: &mut Reader<'_>) -> Parsed<i128> {
    let mut code = 0u128;
    for shift in (0..128).step_by(7) {
        let byte = reader.field("difference of ranks").byte()?;
        code |= u128::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok((code >> 1) as i128 ^ -((code & 1) as i128));
        }
    }
    Err(Malformed::new("difference of ranks", format_args!("over 19 bytes long"), "fit 128 bits"))
}

/// Reads a run of operations. It ends after one that is malformed.
pub(super) struct Decoder<'a> {
    reader: Reader<'a>,
    context: Context,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { reader: Reader(bytes), context: Context::default() }
    }

    fn read(&mut self) -> Parsed<Operation<'a>> {
        let (reader, context) = (&mut self.reader, &mut self.context);
        loop {
            let head = reader.field("head of an operation").varint()?;
            let (tag, rest) = (head & CONTROL, head >> TAG_BITS);
            let cell = match tag {
                SET_ZERO => Cell::Rank(0),
                SET_BYTES => Cell::Bytes(reader.field("string").bytes()?),
                SET_RANK => {
                    context.rank = context.rank.wrapping_add(read_difference(reader)?);
                    Cell::Rank(context.rank)
                }
                _ => {
                    let object = Malformed::unless_within("position", rest >> 1, 0..=MAX_POSITION)? as usize;
                    if rest & 1 == 1 {
                        let metadata = reader.field("metadata").bytes()?;
                        return Ok(Operation::Change(Change::Metadata { object, metadata }));
                    }
                    match reader.field("series").bounded(ESCAPE)? {
                        ESCAPE => return read_escaped(reader, object),
                        series => context.select(Address { object, series: series as usize }),
                    }
                    continue;
                }
            };
            context.row = context.row.wrapping_add(unzigzag(rest));
            return Ok(Operation::Change(Change::Set { address: context.address, row: context.row, cell }));
        }
    }
}

fn read_escaped(reader: &mut Reader<'_>, object: usize) -> Parsed<Operation<'static>> {
    Ok(match reader.field("kind of an operation").byte_within(BIND..=ERASE)? {
        BIND => Operation::Bind,
        CUT => {
            let series = reader.field("series").bounded(ESCAPE - 1)? as usize;
            Operation::Cut { address: Address { object, series }, len: reader.field("length").bounded(MAX_ROWS)? }
        }
        REMOVE => Operation::Remove { object },
        _ => {
            let start = reader.field("first row of an erasure").bounded(MAX_ROWS)?;
            let end = start + reader.field("length of an erasure").bounded(MAX_ROWS - start)?;
            Operation::Change(Change::Erase { object, start, end })
        }
    })
}

impl<'a> Iterator for Decoder<'a> {
    type Item = Parsed<Operation<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.reader.0.is_empty()).then(|| self.read().inspect_err(|_| self.reader.0 = &[]))
    }
}

/// Refuses a cell that a series of type `ty` has no room for. Only a forged record holds one.
pub(super) fn check_cell(ty: &ColumnType, cell: Cell<'_>) -> Parsed<()> {
    let fits = match (ty.form(), cell) {
        (Form::Bytes, Cell::Bytes(bytes)) if ty.data_type == DataType::Uuid => bytes.len() == UUID_BYTES,
        (Form::Bytes, Cell::Bytes(bytes)) => bytes.len() as u64 <= MAX_VALUE_BYTES,
        // Even without nulls, this is what an erased row may hold.
        (Form::Bytes, cell) => cell == Cell::NULL,
        (_, Cell::Bytes(_)) => false,
        (Form::Narrow, Cell::Rank(rank)) => (0..1 << 64).contains(&rank),
        (Form::Brimming, Cell::Rank(rank)) => (0..=1 << 64).contains(&rank),
        (Form::Wide, Cell::Rank(_)) => true,
    };
    match cell {
        Cell::Rank(rank) => Malformed::unless(fits, "rank", rank, format_args!("be one of {ty}")),
        Cell::Bytes(bytes) => Malformed::unless(fits, "string's length", bytes.len(), format_args!("suit {ty}")),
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
                    written.push(Ok(Operation::Change(Change::Set { address, row, cell })));
                }
            }
            encoder.metadata(5, b"keys");
            written.push(Ok(Operation::Change(Change::Metadata { object: 5, metadata: b"keys" })));
            let address = Address { object: MAX_POSITION as usize, series: ESCAPE as usize - 1 };
            encoder.cut(address, row);
            encoder.remove(7);
            written.extend([Operation::Cut { address, len: row }, Operation::Remove { object: 7 }].map(Ok));
            encoder.erase(9, row..MAX_ROWS);
            written.push(Ok(Operation::Change(Change::Erase { object: 9, start: row, end: MAX_ROWS })));
        }
        encoder.bind();
        written.insert(0, Ok(Operation::Bind));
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
