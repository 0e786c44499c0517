//! How the store's errors write a key.

use crate::store::Quote;
use crate::{DataType, Value};

impl Quote for Value {
    #[cfg_attr(not(feature = "text"), expect(unused_variables))]
    fn quote(&self, data_type: &DataType) -> String {
        match self {
            Self::Null => "null".to_owned(),
            Self::Int(integer) => integer.to_string(),
            Self::UInt(integer) => integer.to_string(),
            Self::String(text) => format!("{text:?}"),
            #[cfg(feature = "text")]
            other => super::text::to_string(other, data_type),
            #[cfg(not(feature = "text"))]
            other => format!("{other:?}"),
        }
    }
}
