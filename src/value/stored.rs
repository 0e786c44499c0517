//! A column's type in the catalog: its tag, and then its parameters.

use super::kinds::samples;
use super::types::{ColumnType, DataType, MAX_DECIMAL_DIGITS, MAX_ZONE_BYTES, TimeUnit};
use crate::wire::{Malformed, Parsed, Put, Reader};

const NULLABLE_FLAG: u8 = 0x80;

impl ColumnType {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        assert!(self.check().is_ok(), "{self} was checked when its column was made");
        out.push(self.data_type.kind().tag | if self.nullable { NULLABLE_FLAG } else { 0 });
        match &self.data_type {
            DataType::Decimal { precision, scale } => out.extend([*precision, *scale as u8]),
            DataType::Time(unit) | DataType::Duration(unit) => out.push(unit.tag_and_name().0),
            DataType::Timestamp(unit, zone) => {
                out.push(unit.tag_and_name().0);
                zone.iter().for_each(|zone| out.put_bytes(zone.as_bytes()));
            }
            _ => {}
        }
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        let byte = reader.field("type's tag").byte()?;
        let tag = byte & !NULLABLE_FLAG;
        let sample = samples().find(|sample| sample.kind().tag == tag);
        let data_type = match sample.ok_or_else(|| Malformed::new("type's tag", tag, "be that of a known type"))? {
            DataType::Decimal { .. } => {
                let precision = reader.field("decimal's precision").byte_within(1..=MAX_DECIMAL_DIGITS)?;
                let scale = reader.field("decimal's scale").byte()? as i8;
                let most = MAX_DECIMAL_DIGITS as i8;
                DataType::Decimal {
                    precision,
                    scale: Malformed::unless_within("decimal's scale", scale, -most..=most)?,
                }
            }
            DataType::Time(_) => DataType::Time(read_unit(reader)?),
            DataType::Duration(_) => DataType::Duration(read_unit(reader)?),
            DataType::Timestamp(_, None) => DataType::Timestamp(read_unit(reader)?, None),
            DataType::Timestamp(_, Some(_)) => DataType::Timestamp(read_unit(reader)?, Some(read_zone(reader)?.into())),
            plain => plain,
        };
        Ok(Self::new(data_type, byte & NULLABLE_FLAG != 0))
    }
}

fn read_unit(reader: &mut Reader<'_>) -> Parsed<TimeUnit> {
    let tag = reader.field("time unit").byte()?;
    let unit = TimeUnit::ALL.into_iter().find(|unit| unit.tag_and_name().0 == tag);
    unit.ok_or_else(|| Malformed::new("time unit", tag, "be that of a known unit"))
}

fn read_zone<'a>(reader: &mut Reader<'a>) -> Parsed<&'a str> {
    let bytes = reader.field("time zone").bytes()?;
    Malformed::unless_within("time zone's length", bytes.len() as u64, 0..=MAX_ZONE_BYTES)?;
    str::from_utf8(bytes).map_err(|_| Malformed::new("time zone", String::from_utf8_lossy(bytes), "be UTF-8"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_comes_back_from_its_tag_and_from_its_name() {
        for sample in samples() {
            assert_eq!(sample.to_string().parse::<DataType>().unwrap(), sample);
            for nullable in [false, true] {
                let ty = ColumnType::new(sample.clone(), nullable);
                let mut bytes = Vec::new();
                ty.write(&mut bytes);
                let mut reader = Reader(&bytes);
                assert_eq!(ColumnType::read(&mut reader), Ok(ty));
                assert!(reader.0.is_empty());
            }
        }
    }

    #[test]
    fn a_bad_type_is_refused_with_its_field_and_value() {
        let refusal = |bytes: &[u8]| ColumnType::read(&mut Reader(bytes)).unwrap_err().to_string();
        assert_eq!(refusal(&[0xff]), "the type's tag is 127, but must be that of a known type");
        assert_eq!(refusal(&[14, 0, 0]), "the decimal's precision is 0, but must be from 1 to 38");
        assert_eq!(refusal(&[14, 9, 217]), "the decimal's scale is -39, but must be from -38 to 38");
        assert_eq!(refusal(&[15, 4]), "the time unit is 4, but must be that of a known unit");
        assert_eq!(refusal(&[17, 0, 1, 0xff]), "the time zone is \"\u{fffd}\", but must be UTF-8");
    }
}
