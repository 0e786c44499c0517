//! The types a column can have.

use std::sync::Arc;

use crate::error::{Error, InvalidKind, Result};

/// The most digits of which every number fits an `i128`.
pub(super) const MAX_DECIMAL_DIGITS: u8 = 38;
/// Far longer than any zone's name, and little enough to keep the catalog small.
pub(super) const MAX_ZONE_BYTES: u64 = 255;

/// The length of every value of a [`DataType::Uuid`].
pub(crate) const UUID_BYTES: usize = 16;

/// The tick of a time, a timestamp or a duration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TimeUnit {
    /// Whole seconds.
    Second,
    /// Thousandths of a second.
    Millisecond,
    /// Millionths of a second.
    Microsecond,
    /// Billionths of a second.
    Nanosecond,
}

impl TimeUnit {
    /// How many ticks make a second.
    ///
    /// ```
    /// assert_eq!(entrocol::TimeUnit::Microsecond.per_second(), 1_000_000);
    /// ```
    pub fn per_second(self) -> i64 {
        1000i64.pow(self as u32)
    }
}

/// What a column's values are. `Display` and `FromStr` use the names of the command line.
///
/// ```
/// use entrocol::{DataType, TimeUnit};
///
/// assert_eq!("decimal(10,2)".parse::<DataType>()?, DataType::Decimal { precision: 10, scale: 2 });
/// assert_eq!(DataType::Timestamp(TimeUnit::Second, Some("UTC".into())).to_string(), "timestamp(s,UTC)");
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DataType {
    /// `bool`.
    Bool,
    /// `i8`.
    I8,
    /// `i16`.
    I16,
    /// `i32`.
    I32,
    /// `i64`.
    I64,
    /// `u8`.
    U8,
    /// `u16`.
    U16,
    /// `u32`.
    U32,
    /// `u64`.
    U64,
    /// `f32`, kept bit for bit.
    F32,
    /// `f64`, kept bit for bit.
    F64,
    /// An exact decimal, read as an `i128` count of 10<sup>-scale</sup>.
    Decimal {
        /// The most digits a value may have: 1 to 38.
        precision: u8,
        /// How many of them follow the point: -38 to 38.
        scale: i8,
    },
    /// A day, read as an `i32` count of days since 1970-01-01.
    Date,
    /// A time of day, read as an `i64` count of ticks since midnight.
    Time(TimeUnit),
    /// A moment, read as an `i64` count of ticks since 1970-01-01T00:00:00. With a time zone's name,
    /// of up to 255 bytes, the count is from that moment in UTC; without one it is a wall-clock
    /// time.
    Timestamp(TimeUnit, Option<Arc<str>>),
    /// UTF-8 text, read as a `String`.
    String,
    /// Any bytes, read as a `Vec<u8>`.
    Bytes,
    /// A UUID, read as a `Vec<u8>` of its 16 bytes, in the order of its text.
    Uuid,
    /// A length of time, read as a signed `i64` count of ticks.
    Duration(TimeUnit),
    /// A JSON document, read as a `String` and kept as it was written. Whatever makes one of other text checks its
    /// syntax. A column takes a `String` unchecked.
    Json,
}

impl DataType {
    /// Whether the values are read as a `String`, as those of `string` and `json` are.
    ///
    /// ```
    /// use entrocol::DataType;
    ///
    /// assert!(DataType::Json.is_text() && !DataType::Bytes.is_text());
    /// ```
    #[inline]
    pub fn is_text(&self) -> bool {
        matches!(self, Self::String | Self::Json)
    }

    /// Whether the values may have any length, as text and bytes may.
    ///
    /// ```
    /// use entrocol::DataType;
    ///
    /// assert!(DataType::Bytes.varies_in_length() && !DataType::Uuid.varies_in_length());
    /// ```
    #[inline]
    pub fn varies_in_length(&self) -> bool {
        self.is_text() || matches!(self, Self::Bytes)
    }

    /// Whether a cell with these contents is a value of this type, which is one of text, bytes or UUIDs.
    pub(crate) fn admits(&self, contents: &[u8]) -> bool {
        match self {
            Self::Uuid => contents.len() == UUID_BYTES,
            _ => !self.is_text() || str::from_utf8(contents).is_ok(),
        }
    }
}

/// A column's data type, and whether it may hold nulls.
///
/// ```
/// use entrocol::{ColumnType, DataType};
///
/// assert_eq!(ColumnType::new(DataType::Date, true).to_string(), "nullable date");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ColumnType {
    /// What the values are.
    pub data_type: DataType,
    /// Whether a row may be null.
    pub nullable: bool,
}

impl ColumnType {
    /// A column of `data_type`, with nulls if `nullable`. The type's parameters are checked when a
    /// column is made of it.
    #[inline]
    pub fn new(data_type: DataType, nullable: bool) -> Self {
        Self { data_type, nullable }
    }

    /// Refuses parameters that no column can have.
    pub(crate) fn check(&self) -> Result<()> {
        match &self.data_type {
            DataType::Decimal { precision, scale }
                if !(1..=MAX_DECIMAL_DIGITS).contains(precision) || scale.unsigned_abs() > MAX_DECIMAL_DIGITS =>
            {
                Err(InvalidKind::Argument
                    .error(format!("{} needs 1 to 38 digits and a scale of -38 to 38", self.data_type)))
            }
            DataType::Timestamp(_, Some(zone)) => {
                Error::check_limit("a time zone's length in bytes", zone.len() as u64, MAX_ZONE_BYTES)
            }
            _ => Ok(()),
        }
    }
}
