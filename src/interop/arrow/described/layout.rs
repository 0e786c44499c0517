//! The Arrow types that a store keeps in a wider one.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowPrimitiveType, Float16Type, Float32Type};
use arrow_array::{Array, ArrayRef, NullArray};
use arrow_schema::DataType as Arrow;

use crate::interop::arrow::produce::fixed;
use crate::interop::arrow::types::{relabel, stored_type};
use crate::{DataType, Result};

type Half = <Float16Type as ArrowPrimitiveType>::Native;

/// Such a type. A column is exported as one if all its values still fit.
pub(super) struct Narrower(pub Arrow);

impl Narrower {
    /// `arrow`, if it is one of these, and is kept as `stored`.
    pub fn new(arrow: &Arrow, stored: &DataType) -> Option<Self> {
        let is_one = matches!(arrow, Arrow::Float16 | Arrow::Date64 | Arrow::Null | Arrow::FixedSizeBinary(1..));
        (is_one && stored_type(arrow).as_ref() == Ok(stored)).then(|| Self(arrow.clone()))
    }

    pub fn holds(&self, array: &dyn Array) -> bool {
        match self.0 {
            Arrow::Float16 => {
                let is_half = |float: f32| Half::from_f32(float).to_f32().to_bits() == float.to_bits();
                array.as_primitive::<Float32Type>().iter().flatten().all(is_half)
            }
            Arrow::FixedSizeBinary(width) => {
                array.as_binary::<i32>().iter().flatten().all(|bytes| bytes.len() == width as usize)
            }
            Arrow::Null => array.null_count() == array.len(),
            _ => true,
        }
    }

    pub fn narrow(&self, array: &ArrayRef) -> Result<ArrayRef> {
        match self.0 {
            Arrow::Float16 => Ok(Arc::new(array.as_primitive::<Float32Type>().unary::<_, Float16Type>(Half::from_f32))),
            Arrow::FixedSizeBinary(width) => fixed(array, width),
            Arrow::Null => Ok(Arc::new(NullArray::new(array.len()))),
            _ => relabel(array, self.0.clone()),
        }
    }
}
