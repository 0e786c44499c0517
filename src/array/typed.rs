//! The array in memory.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use super::bitmap::Bitmap;
use super::predicate::Predicate;
use super::rebuild::Effort;
use super::rows::MAX_ROWS;
use super::series::Series;
use super::upkeep::{TextUpkeep, Upkeep};
use crate::error::{Error, InvalidKind, Result};
use crate::value::{Cell, ColumnType, Element, Input, Value};

/// A bulk load stages about this many bytes before it codes them.
const STAGING_BYTES: u64 = 64 << 20;
/// It looks at that size after each so many rows, which are whole chunks.
const STAGING_ROWS: usize = 1 << 20;
/// Fewer rows than this are pushed one by one, which needs no new model.
const MIN_BULK_ROWS: usize = 256;

/// A growable array that takes little more memory than the entropy of its values, and reads or
/// changes any row in constant time.
///
/// It is the structure that a [`Store`](crate::Store) keeps in its file. When updates change what
/// the values are like, each further update does a small, bounded share of coding them anew.
///
/// ```
/// use entrocol::Array;
///
/// let mut array: Array<u32> = (0..100_000).map(|row| row % 7).collect();
/// array.update(7, 42)?;
/// array.push(5)?;
/// assert_eq!(array.len(), 100_001);
/// assert_eq!(array.query(7)?, 42);
/// assert_eq!(array.take(&[8, 7])?, [1, 42]);
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// Cloning is cheap: clones share what neither has changed.
///
/// # Errors
///
/// A method that fails changes nothing. These errors are common to all that take such an argument:
///
/// | Argument | Error |
/// | --- | --- |
/// | A row, or a range, past the end | [`Error::RowOutOfRange`] |
/// | A range that ends before it starts | [`Error::Invalid`] |
/// | A value that the array's type cannot hold | [`Error::WrongType`] |
/// | A value to write that a [fixed model](Self::with_distribution) lacks | [`Error::Invalid`] |
/// | A string or a length over its [limit](crate::limits) | [`Error::Limit`] |
pub struct Array<T> {
    pub(super) series: Series,
    pub(super) upkeep: [Upkeep; 2],
    text_upkeep: TextUpkeep,
    buffer: Vec<u8>,
    element: PhantomData<fn() -> T>,
}

impl<T: Element> Array<T> {
    /// An empty array, of the type that [`T` implies](Element).
    ///
    /// ```
    /// assert!(entrocol::Array::<String>::new().is_empty());
    /// ```
    ///
    /// # Panics
    /// If `T` is [`Value`], which implies no type. Use [`with_type`](Self::with_type) for that.
    pub fn new() -> Self {
        Self::try_new().unwrap_or_else(|error| panic!("{error}"))
    }

    pub(super) fn try_new() -> Result<Self> {
        Self::with_type(
            T::column_type().ok_or_else(|| InvalidKind::Argument.error("an array of Value needs Array::with_type"))?,
        )
    }

    /// An empty array of a type that is chosen at run time, or that has parameters.
    ///
    /// ```
    /// use entrocol::{Array, ColumnType, DataType};
    ///
    /// let days = Array::<i32>::with_type(ColumnType::new(DataType::Date, false))?;
    /// assert_eq!(days.column_type().data_type, DataType::Date);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::WrongType`] if `T` cannot hold the values of `column_type`. [`Error::Invalid`] or
    /// [`Error::Limit`] if a parameter of the type is out of range.
    pub fn with_type(column_type: ColumnType) -> Result<Self> {
        column_type.check()?;
        column_type.check_element::<T>()?;
        Ok(Self::around(Series::new(column_type, rand::random())))
    }

    fn around(series: Series) -> Self {
        Self {
            series,
            upkeep: Default::default(),
            text_upkeep: TextUpkeep::default(),
            buffer: Vec::new(),
            element: PhantomData,
        }
    }

    /// The type of its values.
    pub fn column_type(&self) -> &ColumnType {
        self.series.ty()
    }

    /// The number of rows.
    pub fn len(&self) -> u64 {
        self.series.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value of `row`, in constant time. It fails with [`Error::RowOutOfRange`].
    #[inline]
    pub fn query(&self, row: u64) -> Result<T> {
        self.series.query(row)
    }

    /// The values of `rows`, in that order. It overlaps their cache misses, so it beats a loop of
    /// [`query`](Self::query), whose error it shares.
    pub fn take(&self, rows: &[u64]) -> Result<Vec<T>> {
        let mut values = Vec::with_capacity(rows.len());
        self.series.take(rows, &mut values).map(|()| values)
    }

    /// Appends the values of `rows` to `out`, in time linear in their number. It is the quickest way
    /// to read many rows.
    ///
    /// ```
    /// let (array, mut values) = (entrocol::Array::from_iter([5u8, 6, 7]), Vec::new());
    /// array.scan(1..3, &mut values)?;
    /// assert_eq!(values, [6, 7]);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// The [common ones](Self#errors), or [`Error::Invalid`] if there is no memory for so many
    /// values.
    pub fn scan(&self, rows: Range<u64>, out: &mut Vec<T>) -> Result<()> {
        self.series.scan(rows, out)
    }

    /// Which of `rows` meet `predicate`; bit `i` is row `rows.start + i`. It costs a scan, less the
    /// chunks that their bounds rule out. [`Predicate`] has an example.
    ///
    /// # Errors
    /// The [common ones](Self#errors), or [`Error::Limit`] for over 2<sup>32</sup> rows at once.
    pub fn filter(&self, rows: Range<u64>, predicate: &Predicate) -> Result<Bitmap> {
        self.series.filter(rows, predicate)
    }

    /// The sum of `rows`, or [`Value::Null`] if none has a value. It costs a scan.
    ///
    /// Signed integers give an `Int`, unsigned ones and booleans a `UInt`, decimals a `Decimal`, and
    /// floats an `F64`.
    ///
    /// ```
    /// use entrocol::{Array, Value};
    ///
    /// let array = Array::from_iter([Some(4), None, Some(-1)]);
    /// assert_eq!(array.sum(0..3)?, Value::Int(3));
    /// assert_eq!(array.sum(1..2)?, Value::Null);
    /// assert_eq!((array.min(0..3)?, array.max(0..3)?), (Value::Int(-1), Value::Int(4)));
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// The [common ones](Self#errors), [`Error::WrongType`] for values of any other type, or
    /// [`Error::Invalid`] if the sum does not fit its variant.
    pub fn sum(&self, rows: Range<u64>) -> Result<Value> {
        self.series.sum(rows)
    }

    /// The least value of `rows`, in the order of [`Predicate`], or [`Value::Null`] if none has a
    /// value. It costs at most a scan, and has the [common errors](Self#errors). [`sum`](Self::sum)
    /// has an example.
    pub fn min(&self, rows: Range<u64>) -> Result<Value> {
        self.series.min(rows)
    }

    /// The greatest value of `rows`. It is otherwise as [`min`](Self::min).
    pub fn max(&self, rows: Range<u64>) -> Result<Value> {
        self.series.max(rows)
    }

    /// How many rows hold `value`. Frequent numbers, and the strings of an array in which they
    /// all repeat, are counted as they change, and take constant time. Any other costs a scan.
    /// It has the [common errors](Self#errors).
    ///
    /// ```
    /// let array = entrocol::Array::from_iter([8u8, 9, 9]);
    /// assert_eq!(array.count(9)?, 2);
    /// assert_eq!(array.value_counts()?, [(9, 2), (8, 1)]);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn count(&self, value: impl Input<T>) -> Result<u64> {
        self.series.count(value.to_cell(self.series.ty())?)
    }

    /// Each distinct value with its count, the most frequent first. It sorts them, and costs a scan
    /// too if some value is not among those that [`count`](Self::count) has at hand.
    pub fn value_counts(&self) -> Result<Vec<(T, u64)>> {
        self.series.value_counts()
    }

    /// Sets `row`, in constant time: one block, or two, is coded again. It has the [common
    /// errors](Self#errors).
    #[inline]
    pub fn update(&mut self, row: u64, value: impl Input<T>) -> Result<()> {
        Error::check_row(row, self.len())?;
        self.set(row, value.to_cell(self.series.ty())?)
    }

    /// Appends a row, in constant time. It has the [common errors](Self#errors).
    pub fn push(&mut self, value: impl Input<T>) -> Result<()> {
        self.set(self.len(), value.to_cell(self.series.ty())?)
    }

    fn set(&mut self, row: u64, cell: Cell<'_>) -> Result<()> {
        self.series.check_fixed(cell)?;
        self.series.set(row, cell, &mut self.buffer, |number, lane, old, new| {
            self.upkeep[number].after_update(lane, row, old, new)
        })?;
        let Some(text) = &mut self.series.text else { return Ok(()) };
        let len = if let Cell::Bytes(string) = cell { string.len() } else { 0 };
        self.text_upkeep.after_update(&mut self.series.lanes[0], text, &mut self.upkeep[0], len)
    }

    /// Appends all of `values`, or none if one meets a [common error](Self#errors). It takes time
    /// linear in their number, and is many times quicker than pushing each.
    ///
    /// ```
    /// let mut array = entrocol::Array::<String>::new();
    /// array.extend(["new", "paid"])?;
    /// assert_eq!(array.query(1)?, "paid");
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn extend(&mut self, values: impl IntoIterator<Item = impl Input<T>>) -> Result<()> {
        let mut values = values.into_iter().fuse();
        let head: Vec<_> = values.by_ref().take(MIN_BULK_ROWS).collect();
        if head.len() < MIN_BULK_ROWS && !self.is_empty() {
            Error::check_limit("the rows in a column", self.len() + head.len() as u64, MAX_ROWS)?;
            head.iter().try_for_each(|value| self.series.check_fixed(value.to_cell(self.series.ty())?))?;
            return head.into_iter().try_for_each(|value| self.push(value));
        }
        let (mut grown, mut refusal) = (self.series.clone(), Ok(()));
        let allowed = |value: &_| {
            if self.series.lanes[0].fixed.is_some() {
                refusal = Input::to_cell(value, self.series.ty()).and_then(|cell| self.series.check_fixed(cell));
            }
            refusal.is_ok()
        };
        let mut values = head.into_iter().chain(values).take_while(allowed);
        loop {
            let len = grown.len();
            grown.append(values.by_ref().take(STAGING_ROWS))?;
            let last = grown.len() < len + STAGING_ROWS as u64;
            if last || grown.staged_bytes() >= STAGING_BYTES {
                grown.encode_staged(1, None)?;
                grown.text.as_mut().map_or(Ok(()), |text| text.pack())?;
            }
            if last {
                break;
            }
        }
        drop(values);
        refusal?;
        let doubled = grown.len() / 2 >= self.len();
        self.series = grown;
        self.upkeep.iter_mut().for_each(Upkeep::abandon);
        if doubled { self.catch_up(Effort::Closing) } else { Ok(()) }
    }

    /// Drops the rows from `len` on, in time that follows their number. A longer `len` does nothing.
    /// [`resize`](Self::resize) has an example.
    pub fn truncate(&mut self, len: u64) -> Result<()> {
        self.reshape(len.min(self.len()), Cell::NULL)
    }

    /// Makes the length `len`, by truncating or by adding rows of `value`. Added rows take next to
    /// no time or memory until they are changed. It has the [common errors](Self#errors).
    ///
    /// ```
    /// let mut array = entrocol::Array::<u8>::new();
    /// array.resize(1_000_000_000, 7)?;
    /// assert_eq!(array.query(999_999_999)?, 7);
    /// array.truncate(2)?;
    /// assert_eq!(array.len(), 2);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn resize(&mut self, len: u64, value: impl Input<T>) -> Result<()> {
        let cell = value.to_cell(self.series.ty())?;
        self.series.check_fixed(cell)?;
        self.reshape(len, cell)
    }

    fn reshape(&mut self, len: u64, fill: Cell<'_>) -> Result<()> {
        if len != self.len() {
            self.upkeep.iter_mut().for_each(Upkeep::abandon);
            self.series.resize(len, fill)?;
            self.series.encode_staged(1, None)?;
            self.series.text.as_mut().map_or(Ok(()), |text| text.tidy(&self.series.lanes[0], u64::MAX))?;
        }
        Ok(())
    }

    /// Finishes at once the coding that updates pay for bit by bit, as closing a store does. It
    /// costs up to two scans and a bulk load, and nothing if few rows have changed. No value
    /// changes.
    ///
    /// ```
    /// let mut array: entrocol::Array<u32> = (0..1000).collect();
    /// array.update(3, 0)?;
    /// array.checkpoint()?;
    /// array.compact()?;
    /// assert_eq!(array.take(&[3, 4])?, [0, 4]);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn checkpoint(&mut self) -> Result<()> {
        self.catch_up(Effort::Closing)
    }

    /// Codes the array again if any row has changed, which leaves it as small as a fresh one. It
    /// costs the most that [`checkpoint`](Self::checkpoint) can, which has the example.
    pub fn compact(&mut self) -> Result<()> {
        self.catch_up(Effort::Compact)
    }

    fn catch_up(&mut self, effort: Effort) -> Result<()> {
        if let Some(text) = &mut self.series.text {
            self.text_upkeep.catch_up(&mut self.series.lanes[0], text, effort)?;
        }
        self.upkeep.iter_mut().zip(&mut self.series.lanes).try_for_each(|(upkeep, lane)| upkeep.catch_up(lane, effort))
    }
}

/// # Panics
/// If [`Array::new`] would.
impl<T: Element> Default for Array<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Element> Clone for Array<T> {
    fn clone(&self) -> Self {
        Self::around(self.series.clone())
    }
}

impl<T> fmt::Debug for Array<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Array").field("type", self.series.ty()).field("len", &self.series.len()).finish()
    }
}

/// # Panics
/// If [`Array::new`] would, or if [`Array::extend`] would return an error.
impl<T: Element + Input<T>> FromIterator<T> for Array<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut array = Self::new();
        array.extend(values).unwrap_or_else(|error| panic!("{error}"));
        array
    }
}
