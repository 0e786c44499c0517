//! The source data, which every contender's answers are held to. None of this uses entrocol.

use std::fs::File;
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, StringArray};
use arrow_ipc::reader::FileReader;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{DataType, Field};

use crate::Result;

/// A value in a form that every contender can hold. Decimals, days and times are their integers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Datum<'a> {
    Null,
    Integer(i64),
    Float(f64),
    Text(&'a [u8]),
}

impl Datum<'_> {
    /// Whether `found` is a right answer where the source has this. SQLite keeps a NaN as null.
    pub fn is_answered_by(self, found: Datum<'_>) -> bool {
        match (self, found) {
            (Self::Float(own), Datum::Float(other)) if own.is_nan() => other.is_nan(),
            (Self::Float(own), Datum::Null) => own.is_nan(),
            _ => self == found,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// An integer that fits an `i32`.
    Short,
    Long,
    Float,
    Text,
}

enum Values {
    Integers(Vec<i64>),
    Floats(Vec<f64>),
    Text(StringArray),
}

pub struct Column {
    pub name: String,
    pub kind: Kind,
    pub is_nullable: bool,
    pub array: ArrayRef,
    values: Values,
}

impl Column {
    fn new(field: &Field, array: ArrayRef) -> Result<Self> {
        let name = field.name();
        let data = array.to_data();
        macro_rules! widen {
            ($native:ty => $wide:ty) => {
                data.buffer::<$native>(0)[..array.len()].iter().map(|&value| value as $wide).collect()
            };
        }
        let short = |integers| (Kind::Short, Values::Integers(integers));
        let long = |integers| (Kind::Long, Values::Integers(integers));
        let (kind, values) = match array.data_type() {
            DataType::Boolean => short(array.as_boolean().values().iter().map(i64::from).collect()),
            DataType::Int8 => short(widen!(i8 => i64)),
            DataType::UInt8 => short(widen!(u8 => i64)),
            DataType::Int16 => short(widen!(i16 => i64)),
            DataType::UInt16 => short(widen!(u16 => i64)),
            DataType::Int32 | DataType::Date32 | DataType::Time32(_) => short(widen!(i32 => i64)),
            DataType::UInt32 => long(widen!(u32 => i64)),
            DataType::Int64 | DataType::UInt64 | DataType::Time64(_) | DataType::Timestamp(..) => {
                long(data.buffer::<i64>(0)[..array.len()].to_vec())
            }
            DataType::Decimal128(..=18, _) => long(widen!(i128 => i64)),
            DataType::Float32 => (Kind::Float, Values::Floats(widen!(f32 => f64))),
            DataType::Float64 => (Kind::Float, Values::Floats(data.buffer::<f64>(0)[..array.len()].to_vec())),
            DataType::Utf8 => (Kind::Text, Values::Text(array.as_string().clone())),
            other => return Err(format!("not every contender can hold {name}, whose type is {other}").into()),
        };
        Ok(Self { name: name.clone(), kind, is_nullable: field.is_nullable(), array, values })
    }

    #[inline]
    pub fn get(&self, row: usize) -> Datum<'_> {
        match &self.values {
            _ if self.array.is_null(row) => Datum::Null,
            Values::Integers(integers) => Datum::Integer(integers[row]),
            Values::Floats(floats) => Datum::Float(floats[row]),
            Values::Text(text) => Datum::Text(text.value(row).as_bytes()),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Datum<'_>> {
        (0..self.array.len()).map(|row| self.get(row))
    }
}

pub struct Table {
    pub batch: RecordBatch,
    pub columns: Vec<Column>,
}

impl Table {
    pub fn new(batch: RecordBatch) -> Result<Self> {
        let fields = batch.schema_ref().fields().iter().zip(batch.columns());
        let columns = fields.map(|(field, array)| Column::new(field, array.clone())).collect::<Result<_>>()?;
        Ok(Self { batch, columns })
    }

    pub fn len(&self) -> usize {
        self.batch.num_rows()
    }

    /// The first `rows` of one column, as a table of their own.
    pub fn part(&self, column: usize, rows: usize) -> Result<Self> {
        Self::new(self.batch.project(&[column])?.slice(0, rows))
    }
}

/// Reads an Arrow file of one batch.
pub fn read_batch(path: &Path) -> Result<RecordBatch> {
    Ok(FileReader::try_new_buffered(File::open(path)?, None)?.next().ok_or("the table has no rows")??)
}

pub fn write_batch(path: &Path, batch: &RecordBatch) -> Result<()> {
    let mut writer = FileWriter::try_new_buffered(File::create(path)?, batch.schema_ref())?;
    writer.write(batch)?;
    Ok(writer.finish()?)
}
