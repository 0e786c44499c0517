//! Gives a value another type, if that holds it exactly.

use crate::value::{DataType, TimeUnit, Value};

const SECONDS_PER_DAY: i128 = 86_400;
/// 2^127, past which a float is no `i128`.
const INTEGER_LIMIT: f64 = i128::MAX as f64;

/// The number `digits` × 10^-`scale`.
#[derive(Clone, Copy)]
struct Number {
    digits: i128,
    scale: i32,
}

impl Number {
    fn whole(digits: impl Into<i128>) -> Self {
        Self { digits: digits.into(), scale: 0 }
    }

    /// A float with a fraction stands for the shortest decimal that reads back as it, so 0.1 is a tenth.
    fn of_float<F: Copy + Into<f64> + std::fmt::LowerExp>(float: F) -> Option<Self> {
        let wide: f64 = float.into();
        if wide.fract() == 0.0 && wide.abs() < INTEGER_LIMIT {
            return Some(Self::whole(wide as i128));
        }
        let text = format!("{float:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
        Some(Self { digits: mantissa.replace('.', "").parse().ok()?, scale: places - exponent.parse::<i32>().ok()? })
    }

    fn of(value: &Value, ty: &DataType) -> Option<Self> {
        match (value, ty) {
            (Value::Bool(value), _) => Some(Self::whole(*value)),
            (Value::Int(value), _) => Some(Self::whole(*value)),
            (Value::UInt(value), _) => Some(Self::whole(*value)),
            (Value::F32(value), _) => Self::of_float(*value),
            (Value::F64(value), _) => Self::of_float(*value),
            (Value::Decimal(digits), DataType::Decimal { scale, .. }) => {
                Some(Self { digits: *digits, scale: (*scale).into() })
            }
            _ => None,
        }
    }

    /// Its digits at another scale, if none is lost.
    fn at(self, scale: i32) -> Option<i128> {
        if self.digits == 0 {
            return Some(0);
        }
        let factor = 10i128.checked_pow(scale.abs_diff(self.scale))?;
        if scale >= self.scale { self.digits.checked_mul(factor) } else { divide(self.digits, factor) }
    }

    fn to_float<F: Copy + Into<f64> + std::fmt::LowerExp + std::str::FromStr>(self) -> Option<F> {
        let float: F = format!("{}e{}", self.digits, -self.scale).parse().ok()?;
        (Self::of_float(float)?.at(self.scale)? == self.digits).then_some(float)
    }

    fn to_value(self, ty: &DataType) -> Option<Value> {
        match ty {
            DataType::Bool => self.at(0).filter(|whole| (0..=1).contains(whole)).map(|whole| Value::Bool(whole == 1)),
            DataType::F32 => self.to_float().map(Value::F32),
            DataType::F64 => self.to_float().map(Value::F64),
            DataType::Decimal { scale, .. } => self.at((*scale).into()).map(Value::Decimal),
            _ => {
                let whole = ty.integer_range().and(self.at(0))?;
                whole.try_into().map(Value::Int).or_else(|_| whole.try_into().map(Value::UInt)).ok()
            }
        }
    }
}

fn divide(dividend: i128, divisor: i128) -> Option<i128> {
    (dividend % divisor == 0).then_some(dividend / divisor)
}

fn in_unit(ticks: i128, from: TimeUnit, to: TimeUnit) -> Option<i64> {
    divide(ticks * i128::from(to.per_second()), from.per_second().into())?.try_into().ok()
}

/// `value`, which is of type `from`, as one of the kind of `to`. The column then checks its range.
pub(crate) fn exactly(value: &Value, from: &DataType, to: &DataType) -> Option<Value> {
    use DataType::*;
    match (value, from, to) {
        _ if from == to || *value == Value::Null => Some(value.clone()),
        (Value::String(_), Json, String) => Some(value.clone()),
        (Value::Uuid(bytes), _, Bytes) => Some(Value::Bytes(bytes.into())),
        (Value::Bytes(bytes), _, Uuid) => bytes[..].try_into().ok().map(Value::Uuid),
        (&Value::Duration(ticks), &Duration(old), &Duration(new)) => {
            in_unit(ticks.into(), old, new).map(Value::Duration)
        }
        // Release 0.1 keeps a duration as its ticks.
        (&Value::Duration(ticks), _, I64) => Some(Value::Int(ticks)),
        (&Value::Int(ticks), I64, Duration(_)) => Some(Value::Duration(ticks)),
        (Value::String(text), _, Bytes) => Some(Value::Bytes(text.clone().into())),
        (Value::Bytes(bytes), _, String) => str::from_utf8(bytes).ok().map(|text| Value::String(text.into())),
        (&Value::F32(float), _, F64) => Some(Value::F64(float.into())),
        (&Value::F64(float), _, F32) => {
            (float.is_nan() || f64::from(float as f32) == float).then_some(Value::F32(float as f32))
        }
        (&Value::Time(ticks), &Time(old), &Time(new)) => in_unit(ticks.into(), old, new).map(Value::Time),
        // A wall-clock time and a moment in UTC are different things, but zones only say how to show one.
        (&Value::Timestamp(ticks), Timestamp(old, old_zone), Timestamp(new, new_zone)) => {
            in_unit(ticks.into(), *old, *new).filter(|_| old_zone.is_some() == new_zone.is_some()).map(Value::Timestamp)
        }
        (&Value::Date(days), _, &Timestamp(unit, None)) => {
            in_unit(i128::from(days) * SECONDS_PER_DAY, TimeUnit::Second, unit).map(Value::Timestamp)
        }
        (&Value::Timestamp(ticks), Timestamp(unit, None), Date) => {
            divide(ticks.into(), i128::from(unit.per_second()) * SECONDS_PER_DAY)?.try_into().ok().map(Value::Date)
        }
        _ => Number::of(value, from)?.to_value(to),
    }
}
