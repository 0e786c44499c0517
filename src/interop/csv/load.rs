//! The second pass over the rows, which parses the cells and adds them to their columns.

use std::io::Read;
use std::ops::Range;

use super::blocks::Blocks;
use super::plan::Plan;
use super::quoting::Role;
use super::records::{Cell, Unreadable};
use super::rows::{Row, Rows};
use crate::interop::target;
use crate::interop::transfer::{Lines, Transfer};
use crate::value::{self, NullableBytes, Ranked};
use crate::{Column, DataType, Input, InvalidKind, Result, Transaction, Value};

/// Where one column of the file goes.
pub(super) struct Destination<'a> {
    /// Its place in a row.
    pub index: usize,
    pub plan: Plan<'a>,
    pub column: Column<Value>,
    pub takes_nulls: bool,
}

/// One column of a block, checked and ready for the store.
enum Parsed {
    Ranks(Vec<i128>),
    /// The values are end to end, which saves an allocation for each.
    Strings {
        bytes: Vec<u8>,
        places: Vec<Option<Range<u32>>>,
    },
}

struct ParsedBlock {
    rows: u64,
    lines: Lines,
    columns: Vec<Parsed>,
}

impl Parsed {
    fn new(data_type: &DataType, rows: usize) -> Self {
        match data_type {
            DataType::String | DataType::Bytes | DataType::Uuid | DataType::Json => {
                Self::Strings { bytes: Vec::new(), places: Vec::with_capacity(rows) }
            }
            _ => Self::Ranks(Vec::with_capacity(rows)),
        }
    }

    #[inline(always)]
    fn push(&mut self, cell: value::Cell<'_>) {
        match (self, cell) {
            (Self::Ranks(ranks), value::Cell::Rank(rank)) => ranks.push(rank),
            (Self::Strings { places, .. }, value::Cell::Rank(_)) => places.push(None),
            (Self::Strings { bytes, places }, value::Cell::Bytes(string)) => {
                let start = bytes.len() as u32;
                bytes.extend_from_slice(string);
                places.push(Some(start..bytes.len() as u32));
            }
            (Self::Ranks(_), value::Cell::Bytes(_)) => unreachable!("only a column of strings or bytes gives bytes"),
        }
    }

    fn add_to(&self, tx: &mut Transaction, column: &Column<Value>) -> Result<()> {
        match self {
            Self::Ranks(ranks) => tx.extend(column, ranks.iter().copied().map(Ranked)),
            Self::Strings { bytes, places } => {
                let string = |place: &Range<u32>| &bytes[place.start as usize..place.end as usize];
                tx.extend(column, places.iter().map(|place| NullableBytes(place.as_ref().map(string))))
            }
        }
    }
}

impl Destination<'_> {
    fn parse(&self, text: &str, role: Role, scratch: &mut String, out: &mut Parsed) -> Result<()> {
        let column_type = self.column.column_type();
        if role == Role::Null || role == Role::NullUnlessText && !self.plan.keeps_markers {
            if !self.takes_nulls {
                return Err(InvalidKind::Input.error("the cell is null, and the column takes no nulls"));
            }
            out.push(value::Cell::NULL);
        } else if matches!(self.plan.data_type, DataType::String) {
            out.push(NullableBytes(Some(text.as_bytes())).to_cell(column_type)?);
        } else if let Some(cell) = self.plan.parse_usual(text.as_bytes(), column_type) {
            out.push(cell);
        } else {
            out.push(Input::<Value>::to_cell(&self.plan.parse(text, scratch)?, column_type)?);
        }
        Ok(())
    }
}

fn parse_block(mut rows: Rows<'_>, destinations: &[Destination<'_>]) -> Result<ParsedBlock, Unreadable> {
    let most_rows = rows.most_rows();
    let columns = destinations.iter().map(|destination| Parsed::new(&destination.plan.data_type, most_rows));
    let mut block = ParsedBlock { rows: 0, lines: Lines::default(), columns: columns.collect() };
    let mut scratch = String::new();
    while let Some(row) = rows.next()? {
        // No number or date is null, unless the options say so.
        let takes_usual = matches!(row, Row::Cells) && rows.shape.nulls.stated.is_empty();
        for (destination, out) in destinations.iter().zip(&mut block.columns) {
            if takes_usual
                && let Parsed::Ranks(ranks) = out
                && let Some(text) = rows.record.bare_cell(destination.index)
                && let Some(value::Cell::Rank(rank)) =
                    destination.plan.parse_usual(text, destination.column.column_type())
            {
                ranks.push(rank);
                continue;
            }
            let cell = match row {
                Row::Cells => rows.record.cell(destination.index),
                Row::AllNull => Cell { text: "", quoted: false },
            };
            destination.parse(cell.text, rows.shape.nulls.role(cell), &mut scratch, out).map_err(|error| {
                target::at(format_args!("line {}, column {:?}", rows.record.line, destination.column.name()), error)
            })?;
        }
        block.lines.note(block.rows, rows.record.line);
        block.rows += 1;
    }
    Ok(block)
}

/// Adds the rows of `blocks` to `tx`, and counts them.
pub(super) fn load(
    tx: &mut Transaction,
    blocks: Blocks<'_, impl Read>,
    destinations: &[Destination<'_>],
) -> Result<Transfer> {
    let mut done = Transfer::default();
    let threads = tx.threads();
    let mut add = |block: ParsedBlock| {
        done.lines.append(&block.lines, done.rows);
        done.rows += block.rows;
        destinations.iter().zip(block.columns).try_for_each(|(Destination { column, .. }, parsed)| {
            parsed.add_to(tx, column).map_err(|error| target::at(format_args!("column {:?}", column.name()), error))
        })
    };
    blocks.for_each(threads, &|rows| parse_block(rows, destinations), &mut add).map_err(|why| why.error)?;
    Ok(done)
}
