//! Seeded values of every type, in every shape that the codec treats differently.

use std::cmp::Ordering;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::texts::{self, Language};
use crate::value::{ColumnType, DataType, TimeUnit, Value};

/// Every kind of column, each with and without nulls.
pub fn column_types() -> Vec<ColumnType> {
    use DataType::*;
    let (short, long) = (Decimal { precision: 18, scale: 2 }, Decimal { precision: 38, scale: 0 });
    let (time, timestamp) = (Time(TimeUnit::Microsecond), Timestamp(TimeUnit::Second, Some("UTC".into())));
    let all = [Bool, I8, I16, I32, I64, U8, U16, U32, U64, F32, F64, short, long, Date, time, timestamp, String, Bytes];
    all.into_iter()
        .chain([Uuid, Duration(TimeUnit::Millisecond), Json])
        .flat_map(|data_type| [false, true].map(|nullable| ColumnType::new(data_type.clone(), nullable)))
        .collect()
}

/// The order of two values of one type, worked out without their ranks.
pub fn value_order(left: &Value, right: &Value) -> Ordering {
    use Value::*;
    match (left, right) {
        (Bool(left), Bool(right)) => left.cmp(right),
        (Int(left), Int(right))
        | (Time(left), Time(right))
        | (Timestamp(left), Timestamp(right))
        | (Duration(left), Duration(right)) => left.cmp(right),
        (UInt(left), UInt(right)) => left.cmp(right),
        (F32(left), F32(right)) => left.total_cmp(right),
        (F64(left), F64(right)) => left.total_cmp(right),
        (Decimal(left), Decimal(right)) => left.cmp(right),
        (Date(left), Date(right)) => left.cmp(right),
        (String(left), String(right)) => left.cmp(right),
        (Bytes(left), Bytes(right)) => left.cmp(right),
        (Uuid(left), Uuid(right)) => left.cmp(right),
        _ => panic!("{left:?} and {right:?} have no order"),
    }
}

/// How a column's values are spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One value.
    Constant,
    /// One value, with rare exceptions.
    Sparse,
    /// Long runs.
    Runs,
    /// Rising with the row.
    Sorted,
    /// A few frequent values and a long tail.
    Skewed,
    /// Random bits, and the extremes of the type.
    Wide,
    /// A few values, which are others for each seed.
    Changing,
    /// One value that is never null, with rare exceptions.
    Dominant,
    /// Rising by the same step at each row.
    Linear,
    /// Short runs that rise through zero.
    Stepped,
    /// Numbers of either sign, and of up to 20 bits.
    Scattered,
    /// The extremes of the type alone, and long strings.
    Extreme,
    /// Sentences that seldom repeat, in the seed's language. For numbers, this and the next are as `Scattered`.
    Prose,
    /// UUIDs, with a few strings that are none.
    Ids,
    /// Paths that share a prefix with the row before.
    Paths,
    /// Fixed text, which the seed picks, around a number.
    Numbered,
    /// A few frequent strings among others that never repeat.
    Mixed,
    /// Rising slowly, with far more noise than rise.
    Drifting,
    /// Wandering up and down by small steps.
    Wandering,
    /// Numbers that as floats are often just beside a short decimal.
    Computed,
}

impl Shape {
    /// The shapes that a step's seed picks from. Saved fuzz inputs depend on their order and number.
    pub const BASIC: [Shape; 7] =
        [Self::Constant, Self::Sparse, Self::Runs, Self::Sorted, Self::Skewed, Self::Wide, Self::Changing];

    /// The shapes whose strings are not all best kept in a dictionary.
    pub const TEXT: [Shape; 5] = [Self::Prose, Self::Ids, Self::Paths, Self::Numbered, Self::Mixed];

    /// The seeds of a step that pick from [`Self::TEXT`], in its order.
    pub const TEXT_SEEDS: std::ops::Range<u64> = 225..255;

    /// The shape that a step's seed picks.
    pub fn for_seed(seed: u64) -> Self {
        if let Some(shape) = usize::try_from(!seed).ok().and_then(|index| Self::all().get(index).copied()) {
            return shape;
        }
        let shapes: &[Shape] = if Self::TEXT_SEEDS.contains(&seed) { &Self::TEXT } else { &Self::BASIC };
        shapes[seed as usize % shapes.len()]
    }

    /// A seed that picks this shape. These are the last of all seeds.
    pub fn seed(self) -> u64 {
        !(Self::all().iter().position(|&other| other == self).expect("every shape is listed") as u64)
    }

    /// Every shape.
    pub fn all() -> Vec<Shape> {
        let more = [Self::Dominant, Self::Linear, Self::Stepped, Self::Scattered, Self::Extreme];
        [&Self::BASIC[..], &more, &Self::TEXT, &[Self::Drifting, Self::Wandering, Self::Computed]].concat()
    }
}

/// A source of values for one column.
pub struct Values {
    ty: ColumnType,
    shape: Shape,
    seed: u64,
    is_distinct: bool,
    random: Xoshiro256PlusPlus,
}

impl Values {
    /// The same arguments give the same values.
    pub fn new(ty: &ColumnType, shape: Shape, seed: u64) -> Self {
        Self { ty: ty.clone(), shape, seed, is_distinct: false, random: Xoshiro256PlusPlus::seed_from_u64(seed) }
    }

    /// Values of a type of 64 bits or more, which no other row gets under any seed. With an even one they rise.
    pub(super) fn distinct(ty: &ColumnType, seed: u64) -> Self {
        Self { is_distinct: true, ..Self::new(ty, Shape::Linear, seed) }
    }

    /// A random number below `limit`.
    pub fn below(&mut self, limit: u64) -> u64 {
        self.random.random_range(0..limit)
    }

    /// A value for `row`.
    pub fn at(&mut self, row: u64) -> Value {
        const EXTREMES: [u64; 6] = [0, 1, u64::MAX, 1 << 63, (1 << 63) - 1, 0x7ff8 << 48];
        let bits: u64 = self.random.random();
        let (number, is_null) = match self.shape {
            _ if self.is_distinct => ((bits % 1000 * (self.seed % 2)) << 32 | 1 << 31 | row, false),
            Shape::Constant => (7, false),
            Shape::Sparse if bits.is_multiple_of(97) => (bits >> 60, false),
            Shape::Sparse => (0, true),
            Shape::Runs => ((row / 37).wrapping_add(self.seed) % 11, (row / 37).is_multiple_of(5)),
            Shape::Sorted => (1000 + 3 * row + bits % 3, bits.is_multiple_of(101)),
            Shape::Skewed => (bits >> 56 >> (bits % 9), bits.is_multiple_of(13)),
            Shape::Wide => (EXTREMES.get(bits as usize % 64).copied().unwrap_or(bits), bits.is_multiple_of(7)),
            Shape::Changing => (self.seed.wrapping_mul(1000).wrapping_add(bits % 20), bits.is_multiple_of(17)),
            Shape::Dominant => (if bits.is_multiple_of(400) { bits >> 58 } else { 3 }, false),
            Shape::Linear => (60 * row, bits.is_multiple_of(31)),
            Shape::Stepped => ((row / 11 * 1000).wrapping_sub(5000), bits.is_multiple_of(31)),
            Shape::Paths if self.is_text() => (row, bits.is_multiple_of(31)),
            shape if self.is_text() && Shape::TEXT.contains(&shape) => (bits >> 8, bits.is_multiple_of(31)),
            Shape::Scattered | Shape::Prose | Shape::Ids | Shape::Paths | Shape::Numbered | Shape::Mixed => {
                ((bits as i64 >> (44 + bits % 20)) as u64, bits.is_multiple_of(31))
            }
            // The last bit gives each extreme's neighbour too.
            Shape::Extreme => (EXTREMES[(bits % 6) as usize] ^ bits >> 63, bits.is_multiple_of(31)),
            Shape::Drifting => ((row * 3 / 2 + bits % 200).wrapping_sub(900), bits.is_multiple_of(31)),
            Shape::Wandering => ((row % 700).abs_diff(350) * 5 + bits % 2, bits.is_multiple_of(61)),
            Shape::Computed => ((bits as i64 >> 51) as u64, bits.is_multiple_of(31)),
        };
        if is_null && self.ty.nullable { Value::Null } else { self.typed(number) }
    }

    fn is_text(&self) -> bool {
        self.ty.data_type.varies_in_length()
    }

    fn typed(&self, number: u64) -> Value {
        use DataType::*;
        let (is_wide, signed) = (matches!(self.shape, Shape::Wide | Shape::Extreme), number as i64);
        // Wide values keep their top bits, so that the extremes stay extreme in every width.
        let cut = |bits: u32| if is_wide { number } else { number << (64 - bits) };
        let text = || match number {
            0 => std::string::String::new(),
            u64::MAX if self.shape == Shape::Extreme => "long é".repeat(500),
            _ if self.shape == Shape::Paths => texts::path(number),
            _ if self.shape == Shape::Ids && !number.is_multiple_of(23) => texts::uuid(number),
            _ if self.shape == Shape::Numbered && !number.is_multiple_of(23) => {
                format!("order of kind {}, number {:05}/{}", self.seed % 2, number % 1_000_000, number >> 55)
            }
            _ if self.shape == Shape::Mixed && number.is_multiple_of(2) => {
                texts::sentence(Language::English, number % 6)
            }
            _ if Shape::TEXT.contains(&self.shape) => texts::sentence(
                [Language::English, Language::Russian, Language::Chinese][self.seed as usize % 3],
                number,
            ),
            _ if is_wide => format!("{number:x}é").repeat(1 + number as usize % 3),
            _ => format!("item-{number}"),
        };
        match self.ty.data_type {
            Bool => Value::Bool(number & 1 == 1),
            I8 => Value::Int(cut(8) as i64 >> 56),
            I16 => Value::Int(cut(16) as i64 >> 48),
            I32 => Value::Int(cut(32) as i64 >> 32),
            I64 => Value::Int(signed),
            U8 => Value::UInt(cut(8) >> 56),
            U16 => Value::UInt(cut(16) >> 48),
            U32 => Value::UInt(cut(32) >> 32),
            U64 => Value::UInt(number),
            F32 if self.shape == Shape::Computed => Value::F32(signed as f32 * 0.1),
            F64 if self.shape == Shape::Computed => Value::F64(signed as f64 * 0.01),
            F32 => Value::F32(if is_wide { f32::from_bits((number >> 32) as u32) } else { signed as f32 / 4.0 }),
            F64 => Value::F64(if is_wide { f64::from_bits(number) } else { signed as f64 / 100.0 }),
            Decimal { precision, .. } => {
                let scale = if is_wide { 9_999_999_999_999_999_999 } else { 1 };
                Value::Decimal(i128::from(signed) * scale % 10i128.pow(precision.into()))
            }
            Date => Value::Date((cut(32) >> 32) as i32),
            Time(_) => Value::Time(signed),
            Timestamp(..) => Value::Timestamp(signed),
            String => Value::String(text()),
            Bytes => Value::Bytes(text().bytes().map(|byte| byte ^ 0x80).collect()),
            Uuid => Value::Uuid((u128::from(number) << 64 | u128::from(number.wrapping_mul(number))).to_be_bytes()),
            Duration(_) => Value::Duration(signed),
            Json => Value::String(format!("[\"{}\"]", text().replace(|c: char| c < ' ' || c == '"' || c == '\\', " "))),
        }
    }
}
