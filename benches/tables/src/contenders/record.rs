//! Some columns of a row as one value, for a store of keys and values. Any field is found in one step.
//!
//! ```text
//! a bit for each field, if any may be null    numbers, and where each text but the last ends    the texts
//! ```

use crate::data::{Datum, Kind};

const END_BYTES: usize = size_of::<u32>();

struct Field {
    kind: Kind,
    /// Where its number is, or the end of its text. The last text ends with the record.
    at: Option<usize>,
    /// Where the end of the text before it is.
    start_at: Option<usize>,
}

pub struct Layout {
    fields: Vec<Field>,
    is_nullable: bool,
    fixed_bytes: usize,
}

#[inline]
fn bytes<const N: usize>(record: &[u8], at: usize) -> [u8; N] {
    *record[at..].first_chunk().expect("a record has its fixed part")
}

impl Layout {
    pub fn new(kinds: &[Kind], is_nullable: bool) -> Self {
        let last_text = kinds.iter().rposition(|&kind| kind == Kind::Text);
        let mut layout = Self { fields: Vec::new(), is_nullable, fixed_bytes: 0 };
        if is_nullable {
            layout.fixed_bytes = kinds.len().div_ceil(8);
        }
        let mut start_at = None;
        for (position, &kind) in kinds.iter().enumerate() {
            let at = (Some(position) != last_text).then_some(layout.fixed_bytes);
            layout.fields.push(Field { kind, at, start_at });
            layout.fixed_bytes += match kind {
                Kind::Short => size_of::<i32>(),
                Kind::Long | Kind::Float => size_of::<i64>(),
                Kind::Text => {
                    start_at = at;
                    at.map_or(0, |_| END_BYTES)
                }
            };
        }
        layout
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    #[inline]
    pub fn get<'a>(&self, record: &'a [u8], position: usize) -> Datum<'a> {
        if self.is_nullable && record[position / 8] >> (position % 8) & 1 != 0 {
            return Datum::Null;
        }
        let Field { kind, at, start_at } = self.fields[position];
        let end = |at| u32::from_le_bytes(bytes(record, at)) as usize;
        match (kind, at) {
            (Kind::Short, Some(at)) => Datum::Integer(i32::from_le_bytes(bytes(record, at)).into()),
            (Kind::Long, Some(at)) => Datum::Integer(i64::from_le_bytes(bytes(record, at))),
            (Kind::Float, Some(at)) => Datum::Float(f64::from_le_bytes(bytes(record, at))),
            _ => Datum::Text(&record[start_at.map_or(self.fixed_bytes, end)..at.map_or(record.len(), end)]),
        }
    }

    /// Makes `record` of the `value` of each field.
    #[inline]
    pub fn write<'a>(&self, record: &mut Vec<u8>, value: impl Fn(usize) -> Datum<'a>) {
        record.clear();
        record.resize(self.fixed_bytes, 0);
        for (position, field) in self.fields.iter().enumerate() {
            let put = |record: &mut Vec<u8>, bytes: &[u8]| {
                field.at.into_iter().for_each(|at| record[at..at + bytes.len()].copy_from_slice(bytes));
            };
            match value(position) {
                Datum::Null => record[position / 8] |= 1 << (position % 8),
                Datum::Integer(value) if field.kind == Kind::Short => put(record, &(value as i32).to_le_bytes()),
                Datum::Integer(value) => put(record, &value.to_le_bytes()),
                Datum::Float(value) => put(record, &value.to_le_bytes()),
                Datum::Text(text) => record.extend_from_slice(text),
            }
            if field.kind == Kind::Text {
                let end = record.len() as u32;
                put(record, &end.to_le_bytes());
            }
        }
    }
}
