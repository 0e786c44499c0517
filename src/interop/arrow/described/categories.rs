//! The categories of a column that was a dictionary, with their order and those that no row has.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, DictionaryArray, PrimitiveArray};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType as Arrow;

use super::document;
use crate::interop::arrow::consume::byte_strings;
use crate::interop::arrow::types::invalid;
use crate::interop::arrow::{Scan, from_values, to_values};
use crate::interop::text;
use crate::{ColumnType, DataType, Input, Result, Value};

/// A longer list is not kept. It would be a second copy of a column whose dictionary only saves space.
pub(super) const MAX_LIST_BYTES: usize = 256 << 10;
/// A column with more distinct values than fit this is exported plain. Each row group repeats the dictionary.
const MAX_DICTIONARY_BYTES: usize = 16 << 20;
/// What each value costs besides its own bytes, in a list or in a dictionary.
const BYTES_PER_VALUE: usize = 4;

/// The categories that an import has met, as texts.
#[derive(Default)]
pub(super) struct List {
    texts: Vec<String>,
    known: HashSet<String>,
    bytes: usize,
}

impl List {
    pub fn from_json(array: &str) -> Self {
        let mut list = Self::default();
        list.extend(document::items(array).unwrap_or_default().into_iter().filter_map(document::unquoted));
        list
    }

    pub fn is_too_long(&self) -> bool {
        self.bytes > MAX_LIST_BYTES
    }

    pub fn extend(&mut self, texts: impl IntoIterator<Item = String>) {
        for text in texts {
            if self.is_too_long() {
                return;
            } else if self.known.insert(text.clone()) {
                self.bytes += text.len() + BYTES_PER_VALUE;
                self.texts.push(text);
            }
        }
    }

    pub fn into_texts(self) -> Vec<String> {
        self.texts
    }

    pub fn to_json(&self) -> Option<String> {
        (!self.is_too_long()).then(|| document::array(self.texts.iter().map(|text| document::quoted(text))))
    }
}

/// All the values of a column that is exported as a dictionary.
pub(super) struct Dictionary {
    data_type: DataType,
    values: ArrayRef,
    /// The index of each value, by what [`for_each_key`] gives for it.
    indexes: HashMap<Box<[u8]>, usize>,
    index_type: Arrow,
}

/// Shows `visit` each row, with bytes that tell its value from any other, or `None` for a null.
fn for_each_key(array: &dyn Array, data_type: &DataType, mut visit: impl FnMut(usize, Option<&[u8]>)) -> Result<()> {
    if data_type.varies_in_length() {
        (0..array.len()).map(byte_strings(array)).enumerate().for_each(|(row, bytes)| visit(row, bytes));
        return Ok(());
    }
    let mut spelled = String::new();
    for (row, value) in to_values(array, data_type)?.iter().enumerate() {
        spelled.clear();
        text::write(&mut spelled, value, data_type);
        visit(row, (*value != Value::Null).then_some(spelled.as_bytes()));
    }
    Ok(())
}

fn sorted(mut values: Vec<Value>, data_type: &DataType) -> Vec<Value> {
    let column = ColumnType::new(data_type.clone(), false);
    values.sort_by(|a, b| {
        let cell = |value| Input::<Value>::to_cell(value, &column).ok();
        cell(a).cmp(&cell(b))
    });
    values
}

impl Dictionary {
    /// The `listed` categories, and then in ascending order the other values that `scan` gives of one column. It is
    /// `None` if they are too many.
    pub fn gather(scan: Scan, data_type: &DataType, listed: List, index_type: &str) -> Result<Option<Self>> {
        let mut values: Vec<Value> = listed.texts.iter().filter_map(|text| text::try_parse(text, data_type)).collect();
        let mut known = HashSet::<Box<[u8]>>::new();
        for_each_key(&from_values(&values, data_type)?, data_type, |_, key| known.extend(key.map(Box::from)))?;
        let mut others = Vec::new();
        let mut bytes = 0;
        for batch in scan {
            let array = batch?.column(0).clone();
            let mut new_rows = Vec::new();
            for_each_key(&array, data_type, |row, key| {
                if let Some(key) = key.filter(|key| !known.contains(*key)) {
                    bytes += key.len() + BYTES_PER_VALUE;
                    known.insert(key.into());
                    new_rows.push(row);
                }
            })?;
            if bytes > MAX_DICTIONARY_BYTES {
                return Ok(None);
            }
            for row in new_rows {
                others.extend(to_values(&array.slice(row, 1), data_type)?);
            }
        }
        drop(known);
        values.extend(sorted(others, data_type));
        let values = from_values(&values, data_type)?;
        let mut indexes = HashMap::new();
        for_each_key(&values, data_type, |index, key| indexes.extend(key.map(|key| (key.into(), index))))?;
        let index_type = index_type.parse().ok().filter(|own| holds_indexes(own, values.len())).unwrap_or(Arrow::Int32);
        Ok(Some(Self { data_type: data_type.clone(), values, indexes, index_type }))
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn arrow_type(&self) -> Arrow {
        Arrow::Dictionary(Box::new(self.index_type.clone()), Box::new(self.values.data_type().clone()))
    }

    /// `array`, whose values are all in the dictionary, as indexes into it.
    pub fn encode(&self, array: &dyn Array) -> Result<ArrayRef> {
        match self.index_type {
            Arrow::Int8 => self.encode_as::<Int8Type>(array),
            Arrow::Int16 => self.encode_as::<Int16Type>(array),
            Arrow::Int64 => self.encode_as::<Int64Type>(array),
            Arrow::UInt8 => self.encode_as::<UInt8Type>(array),
            Arrow::UInt16 => self.encode_as::<UInt16Type>(array),
            Arrow::UInt32 => self.encode_as::<UInt32Type>(array),
            Arrow::UInt64 => self.encode_as::<UInt64Type>(array),
            _ => self.encode_as::<Int32Type>(array),
        }
    }

    fn encode_as<K: ArrowDictionaryKeyType>(&self, array: &dyn Array) -> Result<ArrayRef> {
        let indexes = self.indexes_of(array)?.into_iter().map(K::Native::usize_as);
        let indexes = PrimitiveArray::<K>::new(indexes.collect(), array.logical_nulls());
        Ok(Arc::new(DictionaryArray::try_new(indexes, self.values.clone()).map_err(invalid)?))
    }

    /// A null gets 0.
    fn indexes_of(&self, array: &dyn Array) -> Result<Vec<usize>> {
        let mut indexes = Vec::with_capacity(array.len());
        for_each_key(array, &self.data_type, |_, key| indexes.push(key.map_or(0, |key| self.indexes[key])))?;
        Ok(indexes)
    }
}

fn holds_indexes(index_type: &Arrow, len: usize) -> bool {
    let bits = index_type.primitive_width().map_or(0, |bytes| 8 * bytes as u32);
    index_type.is_integer() && (len as u128) < 1 << (bits - u32::from(index_type.is_signed_integer()))
}
