//! The Rust types that a column is read and written as.

use super::cell::{Cell, SIGN, f32_from_rank, f32_rank, f64_from_rank, f64_rank};
use super::types::{ColumnType, DataType, UUID_BYTES};
use crate::error::{Error, Result};

/// The longest string or byte string.
pub(crate) const MAX_VALUE_BYTES: u64 = 1 << 24;

pub(super) mod sealed {
    pub trait Sealed {}
}

/// A Rust type that a column can be read as. Only this crate implements it.
///
/// | Rust type | Reads a column of | Makes a column of |
/// | --- | --- | --- |
/// | `bool`, `i8` to `i64`, `u8` to `u64`, `f32`, `f64` | The same type | The same type |
/// | `i32` | Also [`Date`](DataType::Date) | |
/// | `i64` | Also [`Time`](DataType::Time), [`Timestamp`](DataType::Timestamp) and [`Duration`](DataType::Duration) | |
/// | `i128` | Any [`Decimal`](DataType::Decimal) | `decimal(38,0)` |
/// | `String` | `string` and `json` | `string` |
/// | `Vec<u8>` | `bytes` and `uuid` | `bytes` |
/// | An `Option` of any of those | The same, nullable or not | The same, nullable |
/// | [`Value`](crate::Value) | Any type | None: give a [`ColumnType`] |
///
/// ```
/// # let (store, score) = entrocol::testing::scores();
/// // `score` is a column of u32.
/// assert_eq!(store.column::<Option<u32>>("score")?.query(0)?, Some(10));
/// assert!(store.column::<u64>("score").is_err());
/// # Ok::<(), entrocol::Error>(())
/// ```
pub trait Element: sealed::Sealed + Sized + Clone + Send + Sync + 'static {
    /// The type of a new column of these, if they imply one.
    #[doc(hidden)]
    fn column_type() -> Option<ColumnType>;

    /// Whether every value of such a column is one of these.
    #[doc(hidden)]
    fn reads(column: &ColumnType) -> bool;

    #[doc(hidden)]
    fn from_cell(cell: Cell<'_>, column: &ColumnType) -> Self;
}

/// A value that can be written to a column that is read as `T`. Only this crate implements it.
///
/// It is a `T` or a `&T`, a `&str` for `String`, or a `&[u8]` for `Vec<u8>`. Where `T` is an
/// `Option`, a value that is not null needs no `Some`.
///
/// ```
/// let mut names = entrocol::Array::<Option<String>>::new();
/// names.push("Ada")?;
/// names.push(None)?;
/// let more = vec![Some("Bo".to_owned()), None];
/// names.extend(&more)?;
/// assert_eq!(names.take(&[2, 3])?, more);
/// # Ok::<(), entrocol::Error>(())
/// ```
pub trait Input<T>: sealed::Sealed {
    #[doc(hidden)]
    fn to_cell(&self, column: &ColumnType) -> Result<Cell<'_>>;
}

#[cold]
pub(super) fn wrong_type(column: &ColumnType, found: impl std::fmt::Display) -> Error {
    Error::WrongType { expected: column.to_string(), found: found.to_string() }
}

impl ColumnType {
    /// Refuses `T` unless it can hold every value of such a column.
    pub(crate) fn check_element<T: Element>(&self) -> Result<()> {
        if T::reads(self) {
            return Ok(());
        }
        Err(wrong_type(self, T::column_type().expect("only Value implies no type, and it reads any")))
    }
}

#[inline]
pub(super) fn null_cell(column: &ColumnType) -> Result<Cell<'static>> {
    if column.nullable { Ok(Cell::NULL) } else { Err(wrong_type(column, "null")) }
}

/// Everything that follows from `$rust` being an element: its `Option` is one too, and a reference to
/// either is an input.
macro_rules! element {
    ($rust:ty, $new:expr, $reads:pat, |$cell:ident, $column:ident| $from_cell:expr) => {
        impl Element for $rust {
            fn column_type() -> Option<ColumnType> {
                Some(ColumnType::new($new, false))
            }
            fn reads(column: &ColumnType) -> bool {
                !column.nullable && matches!(column.data_type, $reads)
            }
            #[inline]
            fn from_cell($cell: Cell<'_>, $column: &ColumnType) -> Self {
                $from_cell
            }
        }

        impl sealed::Sealed for Option<$rust> {}
        impl Element for Option<$rust> {
            fn column_type() -> Option<ColumnType> {
                Some(ColumnType::new($new, true))
            }
            fn reads(column: &ColumnType) -> bool {
                matches!(column.data_type, $reads)
            }
            #[inline]
            fn from_cell(cell: Cell<'_>, column: &ColumnType) -> Self {
                (!column.is_null(cell)).then(|| <$rust>::from_cell(cell, column))
            }
        }

        impl Input<Option<$rust>> for Option<$rust> {
            #[inline]
            fn to_cell(&self, column: &ColumnType) -> Result<Cell<'_>> {
                match self {
                    Some(value) => Input::<$rust>::to_cell(value, column),
                    None => null_cell(column),
                }
            }
        }

        input!(&$rust => $rust, |value, column| Input::<$rust>::to_cell(*value, column));
        impl sealed::Sealed for &Option<$rust> {}
        impl Input<Option<$rust>> for &Option<$rust> {
            #[inline]
            fn to_cell(&self, column: &ColumnType) -> Result<Cell<'_>> {
                Input::<Option<$rust>>::to_cell(*self, column)
            }
        }
    };
}

/// Lets `$input` be written to a column of `$rust`, nullable or not.
macro_rules! input {
    ($input:ty => $rust:ty, |$value:ident, $column:ident| $to_cell:expr) => {
        impl sealed::Sealed for $input {}
        impl Input<$rust> for $input {
            #[inline]
            fn to_cell(&self, $column: &ColumnType) -> Result<Cell<'_>> {
                let $value = self;
                $to_cell
            }
        }
        impl Input<Option<$rust>> for $input {
            #[inline]
            fn to_cell(&self, column: &ColumnType) -> Result<Cell<'_>> {
                Input::<$rust>::to_cell(self, column)
            }
        }
    };
}

macro_rules! number {
    ($rust:ty, $new:expr, $reads:pat, |$value:ident| $to_rank:expr, |$rank:ident| $from_rank:expr) => {
        element!($rust, $new, $reads, |cell, column| {
            let $rank = column.rank(cell);
            $from_rank
        });
        input!($rust => $rust, |value, column| {
            let $value = *value;
            Ok(column.cell($to_rank))
        });
    };
}

macro_rules! integer {
    ($rust:ty, $bias:expr, $new:expr, $reads:pat) => {
        number!($rust, $new, $reads, |value| i128::from(value) + $bias, |rank| rank.wrapping_sub($bias) as $rust);
    };
}

number!(bool, DataType::Bool, DataType::Bool, |value| value.into(), |rank| rank != 0);
number!(f32, DataType::F32, DataType::F32, |value| f32_rank(value).into(), |rank| f32_from_rank(rank as u32));
number!(f64, DataType::F64, DataType::F64, |value| f64_rank(value).into(), |rank| f64_from_rank(rank as u64));
integer!(i8, SIGN, DataType::I8, DataType::I8);
integer!(i16, SIGN, DataType::I16, DataType::I16);
integer!(i32, SIGN, DataType::I32, DataType::I32 | DataType::Date);
integer!(i64, SIGN, DataType::I64, DataType::I64 | DataType::Time(_) | DataType::Timestamp(..) | DataType::Duration(_));
integer!(u8, 0, DataType::U8, DataType::U8);
integer!(u16, 0, DataType::U16, DataType::U16);
integer!(u32, 0, DataType::U32, DataType::U32);
integer!(u64, 0, DataType::U64, DataType::U64);

element!(i128, DataType::Decimal { precision: 38, scale: 0 }, DataType::Decimal { .. }, |cell, column| {
    column.rank(cell).wrapping_sub(SIGN)
});
input!(i128 => i128, |value, column| decimal_cell(*value, column));

#[inline]
pub(super) fn decimal_cell(value: i128, column: &ColumnType) -> Result<Cell<'static>> {
    /// By precision, the least number that has too many digits.
    const LIMITS: [u128; u128::MAX.ilog10() as usize + 1] = {
        let mut limits = [1; _];
        let mut precision = 1;
        while precision < limits.len() {
            limits[precision] = 10 * limits[precision - 1];
            precision += 1;
        }
        limits
    };
    match column.data_type {
        DataType::Decimal { precision, .. } if value.unsigned_abs() < LIMITS[usize::from(precision)] => {
            Ok(column.cell(value + SIGN))
        }
        _ => Err(wrong_type(column, format_args!("a decimal with the digits {value}"))),
    }
}

#[inline]
pub(super) fn bytes_cell(bytes: &[u8]) -> Result<Cell<'_>> {
    Error::check_limit("a value's size in bytes", bytes.len() as u64, MAX_VALUE_BYTES)?;
    Ok(Cell::Bytes(bytes))
}

/// The cell of bytes in a column that may be one of UUIDs.
#[inline]
pub(super) fn binary_cell<'a>(bytes: &'a [u8], column: &ColumnType) -> Result<Cell<'a>> {
    if matches!(column.data_type, DataType::Uuid) && bytes.len() != UUID_BYTES {
        return Err(wrong_type(column, format_args!("{} bytes", bytes.len())));
    }
    bytes_cell(bytes)
}

#[inline]
pub(super) fn contents(cell: Cell<'_>) -> &[u8] {
    match cell {
        Cell::Bytes(bytes) => bytes,
        Cell::Rank(_) => &[],
    }
}

// Only forged checksums can bring bad UTF-8 here, and `verify` reports it.
element!(String, DataType::String, DataType::String | DataType::Json, |cell, _column| {
    let bytes = contents(cell);
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes).into_owned(), str::to_owned)
});
input!(String => String, |value, _column| bytes_cell(value.as_bytes()));
input!(&str => String, |value, _column| bytes_cell(value.as_bytes()));

element!(Vec<u8>, DataType::Bytes, DataType::Bytes | DataType::Uuid, |cell, _column| contents(cell).to_vec());
input!(Vec<u8> => Vec<u8>, |value, column| binary_cell(value, column));
input!(&[u8] => Vec<u8>, |value, column| binary_cell(value, column));

/// An input that is only lent.
pub(crate) struct Borrowed<'a, I>(pub &'a I);

impl<I> sealed::Sealed for Borrowed<'_, I> {}

impl<T, I: Input<T>> Input<T> for Borrowed<'_, I> {
    #[inline(always)]
    fn to_cell(&self, column: &ColumnType) -> Result<Cell<'_>> {
        self.0.to_cell(column)
    }
}
