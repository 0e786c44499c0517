//! What the golden stores hold. It is all arithmetic, so that it stays the same for good.

use entrocol::{ColumnType, DataType, TimeUnit, Value};

pub struct Column {
    pub name: String,
    pub ty: ColumnType,
    pub values: Vec<Value>,
}

/// The finaliser of SplitMix64.
pub fn noise(seed: u64) -> u64 {
    let word = seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

pub fn column(name: &str, ty: &str, rows: u64, value: impl Fn(u64) -> Value) -> Column {
    let values: Vec<Value> = (0..rows).map(value).collect();
    Column { name: name.into(), ty: ColumnType::new(ty.parse().unwrap(), values.contains(&Value::Null)), values }
}

fn skewed(row: u64) -> u64 {
    noise(row).leading_zeros().into()
}

pub const DELETED_ROWS: [u64; 2] = [3, 39];

/// Every type, with and without nulls, and with its extremes.
pub fn types() -> Vec<Column> {
    use DataType::*;
    let decimals = [Decimal { precision: 18, scale: 2 }, Decimal { precision: 38, scale: -3 }];
    let times = [
        Time(TimeUnit::Nanosecond),
        Timestamp(TimeUnit::Second, None),
        Timestamp(TimeUnit::Millisecond, Some("Europe/Oslo".into())),
    ];
    let all = [Bool, I8, I16, I32, I64, U8, U16, U32, U64, F32, F64, Date, String, Bytes]
        .into_iter()
        .chain(decimals)
        .chain(times);
    let typed = all.flat_map(|data_type| [false, true].map(|nullable| ColumnType::new(data_type.clone(), nullable)));
    let value = |ty: &ColumnType, row: u64| {
        let bits = [0, u64::MAX, 1 << 63, 0, u64::MAX >> 1].get(row as usize).copied().unwrap_or(noise(row % 17));
        let signed = |width: u32| bits as i64 >> (64 - width);
        match ty.data_type {
            _ if ty.nullable && row % 7 == 6 => Value::Null,
            Bool => Value::Bool(bits % 2 == 1),
            I8 => Value::Int(signed(8)),
            I16 => Value::Int(signed(16)),
            I32 => Value::Int(signed(32)),
            I64 => Value::Int(signed(64)),
            U8 => Value::UInt(bits >> 56),
            U16 => Value::UInt(bits >> 48),
            U32 => Value::UInt(bits >> 32),
            U64 => Value::UInt(bits),
            F32 => Value::F32(f32::from_bits((bits >> 32) as u32)),
            F64 => Value::F64(f64::from_bits(bits)),
            Date => Value::Date(signed(32) as i32),
            String => Value::String("né".repeat(bits as usize % 4)),
            Bytes => Value::Bytes(bits.to_le_bytes()[..bits as usize % 9].to_vec()),
            Decimal { precision: 18, .. } => Value::Decimal(signed(60).into()),
            Decimal { .. } => Value::Decimal(i128::from(signed(64)) * 10i128.pow(row as u32 % 20)),
            Time(_) => Value::Time(signed(64)),
            _ => Value::Timestamp(signed(64)),
        }
    };
    typed.map(|ty| Column { name: ty.to_string(), values: (0..40).map(|row| value(&ty, row)).collect(), ty }).collect()
}

/// A column for each mode.
pub fn modes() -> Vec<Column> {
    let cents = |row| (noise(row) % 100_000) as f64 - 20_000.0;
    vec![
        column("skewed", "u32", 40_000, |row| Value::UInt(noise(skewed(row) * 4 + noise(!row) % 4) >> 32)),
        column("sparse", "u8", 140_000, |row| {
            Value::UInt(if noise(row).is_multiple_of(900) { skewed(!row) } else { 77 })
        }),
        column("runs", "i16", 70_000, |row| Value::Int(noise(row / 300) as i64 % 9)),
        column("constant", "bool", 70_000, |_| Value::Bool(true)),
        column("rising", "i64", 3000, |row| {
            if row % 50 == 9 { Value::Null } else { Value::Int((row * 5 + noise(row) % 4) as i64) }
        }),
        column("rising in steps", "timestamp(us)", 30_000, |row| {
            Value::Timestamp(1_700_000_000_000_000 + row as i64 / 25 * 60_000_000)
        }),
        column("whole minutes", "time(s)", 2000, |row| Value::Time((noise(row) % 1440 * 60) as i64)),
        column("prices", "f64", 2000, |row| {
            Value::F64(if row % 97 == 0 { f64::from_bits(noise(row)) } else { cents(row) / 100.0 })
        }),
        column("readings", "f32", 2000, |row| {
            if row % 9 == 0 { Value::Null } else { Value::F32((cents(row) / 100.0).trunc() as f32 / 10.0) }
        }),
        column("links", "string", 600, |row| {
            Value::String(if row == 300 {
                "long ".repeat(500)
            } else {
                format!("https://example.org/orders/{}", noise(row) % 1_000_000)
            })
        }),
        column("grades", "u8", 50_002, |row| Value::UInt(noise(row) % 5 * 20)),
    ]
}

/// Updates to [`modes`], as column, row and value: too few to be worth a new model.
pub fn patches() -> Vec<(usize, u64, Value)> {
    let hot = (0..30).map(|number| (0, noise(number) % 40_000, Value::UInt(4_000_000_000)));
    hot.chain([(3, 66_000, Value::Bool(false)), (10, 7, Value::UInt(1))]).collect()
}

/// Columns in the modes that release 0.1 lacks.
pub fn ordered() -> Vec<Column> {
    let arrivals: Vec<u64> = (0..3000)
        .scan(0, |time, row| {
            *time += noise(row) % 50 * skewed(!row);
            Some(*time)
        })
        .collect();
    let arrival = |row: u64| arrivals[row as usize] as i64;
    vec![
        column(
            "arrivals",
            "i64",
            3000,
            |row| if row % 70 == 9 { Value::Null } else { Value::Int(arrival(row) - 9000) },
        ),
        column("minutes", "timestamp(us)", 30_000, |row| {
            Value::Timestamp(1_700_000_000_000_000 + arrival(row / 20) * 60_000_000)
        }),
        column("runs", "i16", 30_000, |row| Value::Int(noise(row / 30) as i64 % 9)),
        column("falling with noise", "i64", 5000, |row| {
            if row % 41 == 0 {
                Value::Null
            } else {
                Value::Int((900_000 - row as i64 * 7 / 3 + (noise(row) % 64) as i64) * 1000)
            }
        }),
        column("sums", "f64", 3000, |row| {
            Value::F64((noise(row) % 9000) as f64 / 100.0 + (noise(!row) % 9000) as f64 / 100.0)
        }),
        column("products", "f32", 3000, |row| Value::F32((noise(row) % 4000) as f32 * 0.1)),
    ]
}

/// Updates to [`ordered`]: rows far out of order, rows nearly in it, a null and appends.
pub fn disorder() -> Vec<(usize, u64, Value)> {
    let columns = ordered();
    let copy = |column: usize, from: usize, to: u64| (column, to, columns[column].values[from].clone());
    let mut updates = vec![copy(0, 2900, 100), copy(0, 9, 700), copy(0, 62, 63), copy(0, 2999, 3000)];
    updates.extend([copy(1, 5, 20_010), copy(2, 100, 7), copy(2, 100, 30_000), copy(3, 4000, 17), copy(3, 4999, 5000)]);
    updates
}

pub fn drifting() -> Vec<Column> {
    vec![
        column("drifting", "u16", 200_000, |row| Value::UInt(u64::from(noise(row).is_multiple_of(25)))),
        column(
            "names",
            "string",
            20,
            |row| if row == 4 { Value::Null } else { Value::String(format!("name {}", row % 6)) },
        ),
    ]
}

/// Commit `number` to [`drifting`]. It updates both columns, and appends to the second.
pub fn drift(number: u64) -> Vec<(usize, u64, Value)> {
    let updates =
        (number * 200..(number + 1) * 200).map(|count| (0, noise(count) % 200_000, Value::UInt(500 + skewed(!count))));
    updates.chain([(1, number % 20, Value::Null), (1, 20 + number, Value::String(format!("new {number}")))]).collect()
}

/// What is left in `cuts.ecol`, after a column before these was dropped, and the first was cut and grown again.
pub fn cuts() -> Vec<Column> {
    let kept = |row| {
        Value::UInt(if row < 10 {
            1000 + row
        } else if row < 15 {
            row
        } else {
            7
        })
    };
    vec![column("kept", "u16", 30, kept), column("added", "string", 2, |row| Value::String(format!("new {row}")))]
}

pub fn apply(columns: &mut [Column], updates: Vec<(usize, u64, Value)>) {
    for (column, row, value) in updates {
        let values = &mut columns[column].values;
        if row == values.len() as u64 { values.push(value) } else { values[row as usize] = value }
    }
}

/// The maps: name, greatest key, greatest value, and how many keys.
pub const MAPS: [(&str, u64, u64, u64); 4] = [
    ("sparse", (1 << 40) - 1, 999, 500),
    ("wide", u64::MAX, u64::MAX, 174),
    ("dense", 1999, 9, 900),
    ("set", 99_999, 0, 300),
];
pub const FILTERS: [&str; 2] = ["counting", "quotient"];
pub const FILTER_KEYS: u64 = 400;

pub fn map_entries(max_key: u64, max_value: u64, len: u64) -> std::collections::BTreeMap<u64, u64> {
    let up_to = |most: u64, word: u64| most.checked_add(1).map_or(word, |range| word % range);
    (0..len).map(|number| (up_to(max_key, noise(number)), up_to(max_value, noise(!number)))).collect()
}

/// How many times a filter was given `key`.
pub fn filter_count(key: u64) -> u64 {
    if key == 7 { 300 } else { 1 + key % 2 }
}
