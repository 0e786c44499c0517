//! One type for a column that several files have.

use crate::{DataType, TimeUnit};

const MAX_PRECISION: u8 = 38;

/// The type that is meant to hold the values of both. The import still checks that each is held exactly.
pub(super) fn united(one: &DataType, other: &DataType) -> DataType {
    if one == other {
        return one.clone();
    }
    wider(one, other).or_else(|| wider(other, one)).unwrap_or(DataType::String)
}

fn wider(one: &DataType, other: &DataType) -> Option<DataType> {
    use DataType::*;
    let finer = |one: &TimeUnit, other: &TimeUnit| if one.per_second() > other.per_second() { *one } else { *other };
    let is_integer = |data_type: &DataType| data_type.integer_range().is_some();
    let decimal = |scale: i8| Decimal { precision: MAX_PRECISION, scale: scale.max(0) };
    if let (Some(one), Some(other)) = (one.integer_range(), other.integer_range()) {
        let holds = |wide: &DataType| {
            wide.integer_range().is_some_and(|(least, most)| least <= one.0.min(other.0) && most >= one.1.max(other.1))
        };
        return Some([I64, U64].into_iter().find(holds).unwrap_or(decimal(0)));
    }
    Some(match (one, other) {
        (Decimal { scale, .. }, Decimal { scale: other, .. }) => decimal(*scale.max(other)),
        (Decimal { scale, .. }, _) if is_integer(other) => decimal(*scale),
        (F32 | F64, F32 | F64 | Decimal { .. }) => F64,
        (F32 | F64, _) if is_integer(other) => F64,
        (Time(one), Time(other)) => Time(finer(one, other)),
        (Duration(one), Duration(other)) => Duration(finer(one, other)),
        (Timestamp(_, None), Date) => one.clone(),
        (Timestamp(one, zone), Timestamp(other, other_zone)) if zone.is_some() == other_zone.is_some() => {
            Timestamp(finer(one, other), if zone == other_zone { zone.clone() } else { Some("UTC".into()) })
        }
        (Bytes, String) => Bytes,
        _ => return None,
    })
}
