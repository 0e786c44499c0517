//! What each type is called: its name in text, and its tag in the file.

use std::fmt;

use super::types::{ColumnType, DataType, TimeUnit};
use crate::error::{Error, InvalidKind, Result};
use crate::wire::{Put, Reader};

/// The units, each at the index that is its tag in the file.
const UNITS: [TimeUnit; 4] = [TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Microsecond, TimeUnit::Nanosecond];
/// The types with no parameters, each at the index that is its tag in the file.
const PLAIN: [(DataType, &str); 14] = [
    (DataType::Bool, "bool"),
    (DataType::I8, "i8"),
    (DataType::I16, "i16"),
    (DataType::I32, "i32"),
    (DataType::I64, "i64"),
    (DataType::U8, "u8"),
    (DataType::U16, "u16"),
    (DataType::U32, "u32"),
    (DataType::U64, "u64"),
    (DataType::F32, "f32"),
    (DataType::F64, "f64"),
    (DataType::Date, "date"),
    (DataType::String, "string"),
    (DataType::Bytes, "bytes"),
];
const DECIMAL_TAG: u8 = 14;
const TIME_TAG: u8 = 15;
const TIMESTAMP_TAG: u8 = 16;
const ZONED_TAG: u8 = 17;
const NULLABLE_FLAG: u8 = 0x80;

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["s", "ms", "us", "ns"][*self as usize])
    }
}

impl DataType {
    fn plain_tag(&self) -> usize {
        PLAIN.iter().position(|(plain, _)| plain == self).expect("the caller matched the other types")
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decimal { precision, scale } => write!(f, "decimal({precision},{scale})"),
            Self::Time(unit) => write!(f, "time({unit})"),
            Self::Timestamp(unit, None) => write!(f, "timestamp({unit})"),
            Self::Timestamp(unit, Some(zone)) => write!(f, "timestamp({unit},{zone})"),
            plain => f.write_str(PLAIN[plain.plain_tag()].1),
        }
    }
}

/// Reads the names that `Display` writes, such as `u8`, `decimal(10,2)` or `timestamp(ms,UTC)`. Any
/// other is an [`Error::Invalid`] that lists them.
impl std::str::FromStr for DataType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (name, arguments) = match text.split_once('(') {
                Some((name, rest)) => (name, rest.trim_end().strip_suffix(')')?.split(',').map(str::trim).collect()),
                None => (text, Vec::new()),
            };
            let unit = |name: &str| UNITS.into_iter().find(|unit| unit.to_string() == name);
            Some(match (name.trim().to_ascii_lowercase().as_str(), arguments.as_slice()) {
                ("decimal", [precision, scale]) => {
                    Self::Decimal { precision: precision.parse().ok()?, scale: scale.parse().ok()? }
                }
                ("time", [tick]) => Self::Time(unit(tick)?),
                ("timestamp", [tick]) => Self::Timestamp(unit(tick)?, None),
                ("timestamp", [tick, zone]) => Self::Timestamp(unit(tick)?, Some((*zone).into())),
                (name, []) => PLAIN.into_iter().find(|plain| plain.1 == name)?.0,
                _ => return None,
            })
        };
        let data_type = parse().ok_or_else(|| {
            let plain = PLAIN.map(|plain| plain.1).join(", ");
            InvalidKind::Argument.error(format!(
                "{text:?} is no type; use {plain}, decimal(DIGITS,SCALE), time(UNIT) or timestamp(UNIT[,ZONE]), \
                 where UNIT is s, ms, us or ns"
            ))
        })?;
        ColumnType::new(data_type.clone(), false).check()?;
        Ok(data_type)
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.nullable { "nullable " } else { "" }, self.data_type)
    }
}

impl ColumnType {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let flag = if self.nullable { NULLABLE_FLAG } else { 0 };
        match &self.data_type {
            DataType::Decimal { precision, scale } => out.extend([DECIMAL_TAG | flag, *precision, *scale as u8]),
            DataType::Time(unit) => out.extend([TIME_TAG | flag, *unit as u8]),
            DataType::Timestamp(unit, None) => out.extend([TIMESTAMP_TAG | flag, *unit as u8]),
            DataType::Timestamp(unit, Some(zone)) => {
                out.extend([ZONED_TAG | flag, *unit as u8]);
                out.put_bytes(zone.as_bytes());
            }
            plain => out.push(plain.plain_tag() as u8 | flag),
        }
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let tag = reader.byte()?;
        let unit = |reader: &mut Reader<'_>| UNITS.get(usize::from(reader.byte()?)).copied();
        let data_type = match tag & !NULLABLE_FLAG {
            DECIMAL_TAG => DataType::Decimal { precision: reader.byte()?, scale: reader.byte()? as i8 },
            TIME_TAG => DataType::Time(unit(reader)?),
            TIMESTAMP_TAG => DataType::Timestamp(unit(reader)?, None),
            ZONED_TAG => DataType::Timestamp(unit(reader)?, Some(str::from_utf8(reader.bytes()?).ok()?.into())),
            plain => PLAIN.into_iter().nth(plain.into())?.0,
        };
        Some(Self::new(data_type, tag & NULLABLE_FLAG != 0)).filter(|read| read.check().is_ok())
    }
}
