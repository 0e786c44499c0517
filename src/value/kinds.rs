//! The table of types: each one's tag in the file, its name in text, and what its values are.
//!
//! The arrays, sums and names take all that they know of a type from its row here.

use super::types::{DataType, TimeUnit};
use crate::feature::{Feature, Features};

/// What a type's values are, which decides their ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holds {
    Bool,
    Integer {
        least: i64,
        greatest: u64,
    },
    Float {
        bits: u32,
    },
    Decimal,
    /// A signed count of days or ticks. It sorts as an integer does, but only durations have a sum.
    Ticks {
        bits: u32,
    },
    Bytes,
}

/// A row of the table: a type, apart from its parameters.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    /// Stored, so it never changes. Its top bit is left for the column's nullability.
    pub tag: u8,
    pub name: &'static str,
    pub holds: Holds,
}

/// Makes [`DataType::kind`] and [`samples`] of the same rows. The first is an exhaustive match, so a
/// type without a row does not compile.
macro_rules! kinds {
    ($($tag:literal, $name:literal, $holds:expr, $pattern:pat => $sample:expr;)*) => {
        impl DataType {
            #[inline]
            pub(super) fn kind(&self) -> Kind {
                use DataType::*;
                match self {
                    $($pattern => Kind { tag: $tag, name: $name, holds: $holds },)*
                }
            }
        }

        /// A type of each kind, to find one by its tag or its name. Its parameters are only placeholders.
        pub(super) fn samples() -> impl Iterator<Item = DataType> {
            use DataType::*;
            [$($sample),*].into_iter()
        }
    };
}

const fn signed(bits: u32) -> Holds {
    Holds::Integer { least: i64::MIN >> (64 - bits), greatest: i64::MAX as u64 >> (64 - bits) }
}

const fn unsigned(bits: u32) -> Holds {
    Holds::Integer { least: 0, greatest: u64::MAX >> (64 - bits) }
}

kinds! {
    // The tag, the name, the values, the types of the kind => a sample of them.
    0, "bool", Holds::Bool, Bool => Bool;
    1, "i8", signed(8), I8 => I8;
    2, "i16", signed(16), I16 => I16;
    3, "i32", signed(32), I32 => I32;
    4, "i64", signed(64), I64 => I64;
    5, "u8", unsigned(8), U8 => U8;
    6, "u16", unsigned(16), U16 => U16;
    7, "u32", unsigned(32), U32 => U32;
    8, "u64", unsigned(64), U64 => U64;
    9, "f32", Holds::Float { bits: 32 }, F32 => F32;
    10, "f64", Holds::Float { bits: 64 }, F64 => F64;
    11, "date", Holds::Ticks { bits: 32 }, Date => Date;
    12, "string", Holds::Bytes, String => String;
    13, "bytes", Holds::Bytes, Bytes => Bytes;
    14, "decimal", Holds::Decimal, Decimal { .. } => Decimal { precision: 1, scale: 0 };
    15, "time", Holds::Ticks { bits: 64 }, Time(_) => Time(TimeUnit::Second);
    16, "timestamp", Holds::Ticks { bits: 64 }, Timestamp(_, None) => Timestamp(TimeUnit::Second, None);
    17, "timestamp", Holds::Ticks { bits: 64 }, Timestamp(_, Some(_)) => Timestamp(TimeUnit::Second, Some("".into()));
    18, "uuid", Holds::Bytes, Uuid => Uuid;
    19, "duration", Holds::Ticks { bits: 64 }, Duration(_) => Duration(TimeUnit::Second);
    20, "json", Holds::Bytes, Json => Json;
}

/// Release 0.1 knows the tags below this.
const FIRST_LATER_TAG: u8 = 18;

impl TimeUnit {
    pub(super) const ALL: [Self; 4] = [Self::Second, Self::Millisecond, Self::Microsecond, Self::Nanosecond];

    /// Its tag in the file, and its name in text.
    pub(super) fn tag_and_name(self) -> (u8, &'static str) {
        match self {
            Self::Second => (0, "s"),
            Self::Millisecond => (1, "ms"),
            Self::Microsecond => (2, "us"),
            Self::Nanosecond => (3, "ns"),
        }
    }
}

impl DataType {
    #[inline]
    pub(crate) fn holds(&self) -> Holds {
        self.kind().holds
    }

    /// What a reader must know to read a column of this type.
    pub(crate) fn features(&self) -> Features {
        if self.kind().tag < FIRST_LATER_TAG { Features::NONE } else { Feature::Types.into() }
    }

    /// For an integer type: its least and greatest value.
    #[inline]
    pub(crate) fn integer_range(&self) -> Option<(i128, i128)> {
        match self.holds() {
            Holds::Integer { least, greatest } => Some((least.into(), greatest.into())),
            _ => None,
        }
    }
}
