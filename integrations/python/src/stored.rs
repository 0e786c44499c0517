//! Python objects as the values of a column. Only a float is ever rounded.

use entrocol::{Column, DataType, Value, text};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyString};

pub fn stored(object: &Bound<'_, PyAny>, column: &Column<Value>) -> PyResult<Value> {
    let data_type = &column.column_type().data_type;
    if object.is_none() {
        return Ok(Value::Null);
    } else if let Some(value) = usual(object, data_type) {
        return Ok(value);
    }
    // The others go by their text, whose parser knows the range and the precision of each type.
    let refusal = |why: &dyn std::fmt::Display| format!("column {:?}: {why}", column.name());
    let spelled = object.py().import("entrocol._values")?.call_method1("spell", (object, data_type.to_string()));
    match spelled.and_then(|spelled| spelled.extract::<Option<String>>()) {
        Ok(None) => Ok(Value::Null),
        Ok(Some(spelled)) => text::parse(&spelled, data_type).map_err(|error| PyValueError::new_err(refusal(&error))),
        Err(error) if error.is_instance_of::<PyTypeError>(object.py()) => {
            Err(PyTypeError::new_err(refusal(error.value(object.py()))))
        }
        Err(error) => Err(error),
    }
}

/// The value of an object that needs no conversion. The column checks its range.
fn usual(object: &Bound<'_, PyAny>, data_type: &DataType) -> Option<Value> {
    use DataType::*;
    Some(match data_type {
        Bool => Value::Bool(object.cast::<PyBool>().ok()?.is_true()),
        I8 | I16 | I32 | I64 => Value::Int(object.cast::<PyInt>().ok()?.extract().ok()?),
        U8 | U16 | U32 | U64 => Value::UInt(object.cast::<PyInt>().ok()?.extract().ok()?),
        F64 => Value::F64(object.cast::<PyFloat>().ok()?.value()),
        String => Value::String(object.cast::<PyString>().ok()?.to_str().ok()?.to_owned()),
        Bytes => Value::Bytes(object.cast::<PyBytes>().ok()?.as_bytes().to_vec()),
        _ => return None,
    })
}
