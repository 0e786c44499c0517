//! The names of types in text.

use std::fmt;

use super::kinds::samples;
use super::types::{ColumnType, DataType, TimeUnit};
use crate::error::{Error, InvalidKind, Result};

/// The types that are written with no parameters.
fn plain_types() -> impl Iterator<Item = DataType> {
    samples().filter(|sample| sample.to_string() == sample.kind().name)
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.tag_and_name().1)
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.kind().name;
        match self {
            Self::Decimal { precision, scale } => write!(f, "{name}({precision},{scale})"),
            Self::Time(unit) | Self::Duration(unit) => write!(f, "{name}({unit})"),
            Self::Timestamp(unit, None) => write!(f, "{name}({unit})"),
            Self::Timestamp(unit, Some(zone)) => write!(f, "{name}({unit},{zone})"),
            _ => f.write_str(name),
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
            let unit = |name: &str| TimeUnit::ALL.into_iter().find(|unit| unit.to_string() == name);
            Some(match (name.trim().to_ascii_lowercase().as_str(), arguments.as_slice()) {
                ("decimal", [precision, scale]) => {
                    Self::Decimal { precision: precision.parse().ok()?, scale: scale.parse().ok()? }
                }
                ("time", [tick]) => Self::Time(unit(tick)?),
                ("duration", [tick]) => Self::Duration(unit(tick)?),
                ("timestamp", [tick]) => Self::Timestamp(unit(tick)?, None),
                ("timestamp", [tick, zone]) => Self::Timestamp(unit(tick)?, Some((*zone).into())),
                (name, []) => plain_types().find(|plain| plain.kind().name == name)?,
                _ => return None,
            })
        };
        let data_type = parse().ok_or_else(|| {
            let plain = Vec::from_iter(plain_types().map(|plain| plain.kind().name)).join(", ");
            InvalidKind::Argument.error(format!(
                "{text:?} is no type; use {plain}, decimal(DIGITS,SCALE), time(UNIT), duration(UNIT) or \
                 timestamp(UNIT[,ZONE]), where UNIT is s, ms, us or ns"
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
