//! A value as the arrays hold it: a number that sorts as the value does, or bytes.
//!
//! Each fixed-width value has a *rank*. Unsigned integers are their own rank, signed ones add
//! 2^63, and floats take their place in IEEE's total order. A nullable column adds one to each
//! rank that is not negative, which frees zero for null. Only the largest value of a nullable
//! 64-bit column and decimals of over 18 digits have ranks that do not fit 64 bits.

use super::kinds::Holds;
use super::types::{ColumnType, DataType};

/// What a signed value gains to become its rank.
pub(super) const SIGN: i128 = 1 << 63;
/// The fewest digits that do not always fit an `i64`.
const WIDE_DIGITS: u8 = 19;

/// One row's value, with its type erased.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell<'a> {
    /// A fixed-width value, or a null of any type.
    Rank(i128),
    /// A string's or a byte string's contents.
    Bytes(&'a [u8]),
}

impl Cell<'_> {
    /// Null, in any nullable column.
    pub const NULL: Cell<'static> = Cell::Rank(0);
}

/// How a type's values become cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// Every rank fits 64 bits.
    Narrow,
    /// Every rank but 2^64 fits.
    Brimming,
    /// Any rank may need 128 bits.
    Wide,
    Bytes,
}

impl ColumnType {
    pub(crate) fn form(&self) -> Form {
        match self.data_type.holds() {
            Holds::Bytes => Form::Bytes,
            Holds::Decimal if matches!(self.data_type, DataType::Decimal { precision: WIDE_DIGITS.., .. }) => {
                Form::Wide
            }
            Holds::Integer { least, greatest } if self.nullable && (least == i64::MIN || greatest == u64::MAX) => {
                Form::Brimming
            }
            Holds::Float { bits: 64 } | Holds::Ticks { bits: 64 } if self.nullable => Form::Brimming,
            _ => Form::Narrow,
        }
    }

    /// The cell of the value whose rank in a column without nulls is `rank`.
    #[inline]
    pub(super) fn cell(&self, rank: i128) -> Cell<'static> {
        Cell::Rank(rank + i128::from(self.nullable && rank >= 0))
    }

    /// The inverse of [`Self::cell`].
    #[inline]
    pub(super) fn rank(&self, cell: Cell<'_>) -> i128 {
        match cell {
            Cell::Rank(rank) => rank - i128::from(self.nullable && rank > 0),
            Cell::Bytes(_) => 0,
        }
    }

    /// Null if the column has nulls, or else what reads as zero, false or empty.
    pub(crate) fn zero(&self) -> Cell<'static> {
        Cell::Rank(match self.data_type.holds() {
            _ if self.nullable => 0,
            Holds::Bool | Holds::Bytes | Holds::Integer { least: 0, .. } => 0,
            Holds::Float { bits } => 1 << (bits - 1),
            Holds::Integer { .. } | Holds::Decimal | Holds::Ticks { .. } => SIGN,
        })
    }

    #[inline]
    pub(crate) fn is_null(&self, cell: Cell<'_>) -> bool {
        self.nullable && matches!(cell, Cell::Rank(0))
    }
}

macro_rules! float_ranks {
    ($to_rank:ident, $from_rank:ident, $float:ty, $bits:ty) => {
        #[inline]
        pub(crate) fn $to_rank(value: $float) -> $bits {
            let (bits, sign) = (value.to_bits(), 1 << (<$bits>::BITS - 1));
            if bits & sign == 0 { bits | sign } else { !bits }
        }

        #[inline]
        pub(crate) fn $from_rank(rank: $bits) -> $float {
            let sign = 1 << (<$bits>::BITS - 1);
            <$float>::from_bits(if rank & sign == 0 { !rank } else { rank ^ sign })
        }
    };
}
float_ranks!(f32_rank, f32_from_rank, f32, u32);
float_ranks!(f64_rank, f64_from_rank, f64, u64);
