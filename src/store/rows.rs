//! Reads several columns at once, into a buffer that is used again.

use std::fmt;
use std::ops::Range;

use super::column::Column;
use super::snapshot::Snapshot;
use crate::array::{Scratch, Series};
use crate::error::{Error, Result};
use crate::value::{Cell, ColumnType, DataType, Element, Value, ValueRef};

/// The values of some rows in some columns, as [`Snapshot::read_row`] and [`Snapshot::read_rows`] leave them.
///
/// Each read replaces the contents and keeps the memory, so reads allocate nothing once it has grown.
///
/// ```
/// use entrocol::{Rows, ValueRef};
/// # let store = entrocol::testing::empty_store();
/// # let mut tx = store.begin()?;
/// # let name = tx.create_column::<String>("name")?;
/// # tx.extend(&name, ["Rex", "Tom"])?;
/// # let age = tx.create_column::<Option<i32>>("age")?;
/// # tx.extend(&age, [Some(3), None])?;
/// # tx.commit()?;
///
/// // The rows are ("Rex", 3) and ("Tom", null).
/// let snapshot = store.snapshot();
/// let columns = snapshot.columns();
/// let mut rows = Rows::new();
/// snapshot.read_row(&columns, 0, &mut rows)?;
/// assert!(matches!(rows.get(0, 0), ValueRef::String("Rex")));
/// assert!(matches!(rows.get(0, 1), ValueRef::Int(3)));
///
/// snapshot.read_rows(&columns[1..], &[1, 0], &mut rows)?;
/// assert_eq!((rows.len(), rows.width()), (2, 1));
/// assert!(matches!(rows.row(0).next(), Some(ValueRef::Null)));
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Rows {
    len: usize,
    width: usize,
    values: Values,
    scratch: Scratch,
}

/// Values in order, with their strings end to end.
#[derive(Clone, Default)]
struct Values {
    /// All of one column, and then all of the next.
    slots: Vec<Slot>,
    text: String,
    bytes: Vec<u8>,
}

#[derive(Clone)]
enum Slot {
    /// Never a string or bytes.
    Fixed(Value),
    Text(Range<usize>),
    Bytes(Range<usize>),
}

impl Values {
    #[inline]
    fn push(&mut self, cell: Cell<'_>, column_type: &ColumnType) {
        let contents = match cell {
            Cell::Bytes(contents) if !matches!(column_type.data_type, DataType::Uuid) => contents,
            // The rank of a string is null, or else stands for an empty one. Neither allocates, nor does a UUID.
            _ => return self.slots.push(Slot::Fixed(Value::from_cell(cell, column_type))),
        };
        if column_type.data_type.is_text() {
            let start = self.text.len();
            // Only forged checksums can bring bad UTF-8 here, and `verify` reports it.
            match str::from_utf8(contents) {
                Ok(text) => self.text.push_str(text),
                Err(_) => self.text.push_str(&String::from_utf8_lossy(contents)),
            }
            self.slots.push(Slot::Text(start..self.text.len()));
        } else {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(contents);
            self.slots.push(Slot::Bytes(start..self.bytes.len()));
        }
    }

    fn clear(&mut self) {
        self.slots.clear();
        self.text.clear();
        self.bytes.clear();
    }
}

impl Rows {
    /// An empty buffer, which has allocated nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many rows were read.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// How many columns were read.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The bytes of all the strings and byte strings that were read.
    pub fn string_bytes(&self) -> usize {
        self.values.text.len() + self.values.bytes.len()
    }

    /// A value, by the positions that its row and its column had in the read.
    ///
    /// # Panics
    /// If `row` is not below [`len`](Self::len), or `column` not below [`width`](Self::width).
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> ValueRef<'_> {
        let Self { len, width, ref values, .. } = *self;
        assert!(
            row < len && column < width,
            "no value at row {row}, column {column} of {len} rows and {width} columns"
        );
        match &values.slots[column * len + row] {
            Slot::Fixed(value) => value.into(),
            Slot::Text(range) => ValueRef::String(&values.text[range.clone()]),
            Slot::Bytes(range) => ValueRef::Bytes(&values.bytes[range.clone()]),
        }
    }

    /// The values of one row, in the order of the columns. It panics as [`get`](Self::get) does.
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = ValueRef<'_>> {
        (0..self.width).map(move |column| self.get(row, column))
    }

    fn clear(&mut self) {
        self.len = 0;
        self.width = 0;
        self.values.clear();
    }

    /// Replaces the contents by `len` rows, of which `read` pushes one column at a time.
    #[inline]
    fn fill<'a>(
        &mut self,
        len: usize,
        series: impl Iterator<Item = Result<&'a Series>>,
        mut read: impl FnMut(&'a Series, &mut Scratch, &mut Values) -> Result<()>,
    ) -> Result<()> {
        self.clear();
        let mut width = 0;
        for series in series {
            series
                .and_then(|series| read(series, &mut self.scratch, &mut self.values))
                .inspect_err(|_| self.clear())?;
            width += 1;
        }
        self.len = len;
        self.width = width;
        Ok(())
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..self.len).map(|row| self.row(row).collect::<Vec<_>>())).finish()
    }
}

impl Snapshot {
    /// Reads one row of `columns` into `out`, in constant time for each. It starts to load all of them before it
    /// decodes any, so it beats a [`query`](Self::query) of each. [`Rows`] has an example.
    ///
    /// # Errors
    /// Those of `query`. After any, `out` is empty.
    pub fn read_row<'a, T: Element + 'a>(
        &self,
        columns: impl IntoIterator<Item = &'a Column<T>>,
        row: u64,
        out: &mut Rows,
    ) -> Result<()> {
        let series = columns.into_iter().map(|column| column.series(&self.state));
        out.clear();
        let Rows { values, scratch, .. } = out;
        Series::query_across(series, row, scratch, |series, cell| values.push(cell, series.ty()))
            .and_then(|()| self.refuse_deleted(&[row]))
            .inspect_err(|_| out.clear())?;
        out.len = 1;
        out.width = out.values.slots.len();
        Ok(())
    }

    /// Reads `rows` of `columns` into `out`, in that order, at the cost of a [`take`](Self::take) for each column.
    /// [`Rows`] has an example.
    ///
    /// # Errors
    /// Those of `take`. After any, `out` is empty.
    pub fn read_rows<'a, T: Element + 'a>(
        &self,
        columns: impl IntoIterator<Item = &'a Column<T>>,
        rows: &[u64],
        out: &mut Rows,
    ) -> Result<()> {
        let series = columns.into_iter().map(|column| column.series(&self.state));
        out.fill(rows.len(), series, |series, scratch, values| {
            series.take_cells(rows, scratch, |cell| values.push(cell, series.ty()))
        })?;
        self.refuse_deleted(rows).inspect_err(|_| out.clear())
    }

    /// Reads a range of rows of `columns` into `out`, at the cost of a [`scan`](Self::scan) for each column. As
    /// there, deleted rows are among them.
    ///
    /// ```
    /// # use entrocol::{Rows, ValueRef};
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let mut rows = Rows::new();
    /// store.snapshot().read_range([&score], 1..4, &mut rows)?;
    /// assert!(matches!(rows.get(1, 0), ValueRef::UInt(20)));
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of `scan`. After any, `out` is empty.
    pub fn read_range<'a, T: Element + 'a>(
        &self,
        columns: impl IntoIterator<Item = &'a Column<T>>,
        rows: Range<u64>,
        out: &mut Rows,
    ) -> Result<()> {
        let len = rows.end.saturating_sub(rows.start);
        let series = columns.into_iter().map(|column| column.series(&self.state));
        out.fill(len as usize, series, |series, _, values| {
            Error::check_rows(&rows, series.len())?;
            Error::reserve_rows(&mut values.slots, len)?;
            series.cells(rows.clone(), |_, cell, count| {
                values.push(cell, series.ty());
                // A run shares one copy of its string.
                if let Some(slot) = values.slots.last().filter(|_| count > 1).cloned() {
                    values.slots.resize(values.slots.len() + count as usize - 1, slot);
                }
            })
        })
    }

    /// Whether `column` has such a row, and it is not deleted. It takes constant time, and decodes no value.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// assert!(store.snapshot().has_row(&score, 3)?);
    /// assert!(!store.snapshot().has_row(&score, 4)?);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of the [common ones](Self#errors) that concern a handle or damage.
    pub fn has_row<T: Element>(&self, column: &Column<T>, row: u64) -> Result<bool> {
        Ok(row < self.len(column)? && !self.state.is_deleted(row)?)
    }

    #[inline]
    fn refuse_deleted(&self, rows: &[u64]) -> Result<()> {
        if self.state.deleted_address().is_some() {
            for &row in rows {
                if self.state.is_deleted(row)? {
                    return Err(Error::RowDeleted { row });
                }
            }
        }
        Ok(())
    }
}
