//! The columns that Hive's partitions stand for, such as the folder `year=2024`.

use crate::interop::convert::parse_exactly;
use crate::interop::text;
use crate::{DataType, Result, Value};

const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Clone)]
pub(super) struct Partition {
    pub column: String,
    text: Option<String>,
}

/// Undoes escapes such as `%2F`. What is no escape of UTF-8 stays.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let digits = piece.split_at_checked(2).filter(|(digits, _)| digits.bytes().all(|it| it.is_ascii_hexdigit()));
        let (byte, rest) = digits
            .and_then(|(digits, rest)| Some((u8::from_str_radix(digits, 16).ok()?, rest)))
            .unwrap_or((b'%', piece));
        bytes.push(byte);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

impl Partition {
    pub fn named(folder: &str) -> Option<Self> {
        let (column, text) = folder.split_once('=').filter(|(column, _)| !column.is_empty())?;
        Some(Self { column: unescaped(column), text: (text != NULL).then(|| unescaped(text)) })
    }

    /// The type that would write its value as it stands, unless that is null.
    pub fn data_type(&self) -> Option<DataType> {
        let spelled = self.text.as_deref()?;
        let writes = |data_type: &DataType| {
            parse_exactly(spelled, data_type).is_some_and(|value| text::to_string(&value, data_type) == spelled)
        };
        Some([DataType::I64, DataType::Date, DataType::Bool].into_iter().find(writes).unwrap_or(DataType::String))
    }

    pub fn value(&self, data_type: &DataType) -> Result<Value> {
        self.text.as_deref().map_or(Ok(Value::Null), |spelled| text::parse(spelled, data_type))
    }
}
