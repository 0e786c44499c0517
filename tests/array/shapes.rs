//! Values of every type, in shapes that lead to every mode.

use entrocol::{ColumnType, DataType, TimeUnit, Value};
use rand::RngExt;
use rand::rngs::SmallRng;

pub const SHAPES: u8 = 10;

pub fn types() -> Vec<ColumnType> {
    use DataType::*;
    let (short, long) = (Decimal { precision: 18, scale: 2 }, Decimal { precision: 38, scale: 4 });
    let temporal = [Date, Time(TimeUnit::Nanosecond), Timestamp(TimeUnit::Microsecond, Some("UTC".into()))];
    let all =
        [Bool, I8, I16, I32, I64, U8, U16, U32, U64, F32, F64, short, long, String, Bytes].into_iter().chain(temporal);
    all.flat_map(|data_type| [false, true].map(|nullable| ColumnType::new(data_type.clone(), nullable))).collect()
}

/// The value of `row` in a column of this type and shape.
pub fn value(ty: &ColumnType, shape: u8, row: u64, rng: &mut SmallRng) -> Value {
    let extremes = [0, 1, -1, i64::MIN, i64::MAX, i64::MIN + 1, i64::MAX - 1, i32::MIN.into(), u32::MAX.into()];
    let number: i64 = match shape {
        0 => 7,
        1 => {
            if rng.random_ratio(1, 400) {
                rng.random_range(0..50)
            } else {
                3
            }
        }
        2 => (row / 97 * 31 % 13) as i64,
        3 => row as i64 * 60,
        4 => (row / 11) as i64 * 1000 - 5000,
        5 => row as i64 * 3 + rng.random_range(0..5),
        6 => rng.random::<u32>().leading_zeros().into(),
        7 => rng.random::<i64>() >> rng.random_range(44..64),
        8 => extremes[rng.random_range(0..extremes.len())],
        _ => rng.random(),
    };
    if ty.nullable && shape > 2 && rng.random_ratio(1, 30) {
        return Value::Null;
    }
    let raw = shape >= 8;
    match ty.data_type {
        DataType::Bool => Value::Bool(number % 2 == 1),
        DataType::I8 => Value::Int((number as i8).into()),
        DataType::I16 => Value::Int((number as i16).into()),
        DataType::I32 => Value::Int((number as i32).into()),
        DataType::I64 => Value::Int(number),
        DataType::U8 => Value::UInt((number as u8).into()),
        DataType::U16 => Value::UInt((number as u16).into()),
        DataType::U32 => Value::UInt((number as u32).into()),
        DataType::U64 => Value::UInt(number as u64),
        DataType::F32 => Value::F32(if raw { f32::from_bits(number as u32) } else { number as f32 / 10.0 }),
        DataType::F64 => Value::F64(if raw { f64::from_bits(number as u64) } else { number as f64 / 100.0 }),
        DataType::Decimal { precision: 18, .. } => Value::Decimal(i128::from(number) % 10i128.pow(18)),
        DataType::Decimal { .. } => {
            Value::Decimal(i128::from(number) * if raw && rng.random() { 10i128.pow(19) } else { 1 } - 1)
        }
        DataType::Date => Value::Date(number as i32),
        DataType::Time(_) => Value::Time(number),
        DataType::Timestamp(..) => Value::Timestamp(number),
        DataType::String => Value::String(match number {
            0 => String::new(),
            -1 => "long é".repeat(500),
            _ => format!("https://example.org/item/{number}"),
        }),
        _ => Value::Bytes(number.to_le_bytes()[..number.unsigned_abs() as usize % 9].to_vec()),
    }
}
