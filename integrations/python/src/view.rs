//! A table at one commit, for reads that take several calls.

use entrocol::{DataType, Snapshot, Table, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyList};

use crate::column::Column;
use crate::errors::Result;
use crate::scan::{Scan, Term};
use crate::stored::stored;

/// The name, the type, whether it takes nulls, and the size in the file.
type ColumnSize = (String, String, bool, u64);

#[pyclass(frozen, module = "entrocol._native")]
pub struct View(Table);

/// The numbers in the bytes of an array of `uint64`.
pub fn rows_in(bytes: &[u8]) -> Vec<u64> {
    bytes.as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect()
}

/// The bytes of a NumPy array of 64-bit numbers, if each value has one. A null time is NaT.
fn packed(values: &[Value], data_type: &DataType) -> Option<Vec<u8>> {
    let has_nat = matches!(data_type, DataType::Date | DataType::Timestamp(..) | DataType::Duration(_));
    let mut bytes = Vec::with_capacity(size_of::<u64>() * values.len());
    for value in values {
        bytes.extend(match *value {
            Value::Bool(flag) => i64::from(flag).to_ne_bytes(),
            Value::Int(number) | Value::Timestamp(number) | Value::Duration(number) => number.to_ne_bytes(),
            Value::UInt(number) => number.to_ne_bytes(),
            Value::F32(float) => f64::from(float).to_ne_bytes(),
            Value::F64(float) => float.to_ne_bytes(),
            Value::Date(days) => i64::from(days).to_ne_bytes(),
            Value::Null if has_nat => i64::MIN.to_ne_bytes(),
            _ => return None,
        });
    }
    Some(bytes)
}

fn objects<'py>(py: Python<'py>, column: &Column, values: &[Value]) -> PyResult<Bound<'py, PyAny>> {
    let objects = values.iter().map(|value| column.maker.object(py, value));
    Ok(PyList::new(py, objects.collect::<PyResult<Vec<_>>>()?)?.into_any())
}

/// Packed if that is wanted and can be done, and otherwise as a list.
fn delivered<'py>(py: Python<'py>, column: &Column, values: &[Value], packs: bool) -> Result<Bound<'py, PyAny>> {
    match packs.then(|| packed(values, &column.handle.column_type().data_type)).flatten() {
        Some(bytes) => Ok(PyByteArray::new(py, &bytes).into_any()),
        None => Ok(objects(py, column, values)?),
    }
}

impl View {
    pub fn of(snapshot: &Snapshot) -> Result<Self> {
        Ok(Self(snapshot.table()?))
    }
}

#[pymethods]
impl View {
    /// With the deleted rows.
    #[getter]
    fn row_count(&self) -> u64 {
        self.0.len()
    }

    #[getter]
    fn live_count(&self, py: Python<'_>) -> Result<u64> {
        Ok(py.detach(|| self.0.live_len())?)
    }

    #[getter]
    fn names(&self) -> Vec<&str> {
        self.0.columns().iter().map(entrocol::Column::name).collect()
    }

    #[getter]
    fn key(&self) -> Option<String> {
        self.0.snapshot().key().map(|key| key.name().to_owned())
    }

    /// Each column's, and the bytes of the files.
    fn sizes(&self, py: Python<'_>) -> Result<(Vec<ColumnSize>, u64)> {
        let snapshot = self.0.snapshot();
        let size = |column: &entrocol::Column<Value>| {
            let column_type = column.column_type();
            let bytes = snapshot.stored_bytes(column)?;
            Ok((column.name().to_owned(), column_type.data_type.to_string(), column_type.nullable, bytes))
        };
        let sizes = py.detach(|| self.0.columns().iter().map(size).collect::<entrocol::Result<_>>())?;
        Ok((sizes, snapshot.file_bytes()))
    }

    /// The values of a range, with a null for each deleted row.
    fn read_range<'py>(
        &self,
        py: Python<'py>,
        column: &Column,
        start: u64,
        stop: u64,
        packs: bool,
    ) -> Result<Bound<'py, PyAny>> {
        let values = py.detach(|| {
            let mut values = Vec::new();
            self.0.snapshot().scan(&column.handle, start..stop, &mut values)?;
            let live = self.0.live(start..stop)?;
            if live.count_ones() < live.len() {
                (0..).zip(&mut values).filter(|(at, _)| !live.get(*at)).for_each(|(_, value)| *value = Value::Null);
            }
            Ok::<_, entrocol::Error>(values)
        })?;
        delivered(py, column, &values, packs)
    }

    /// The values of `rows`. One that is deleted is an error, unless it `may_be_deleted`.
    fn read_rows<'py>(
        &self,
        py: Python<'py>,
        column: &Column,
        rows: &[u8],
        may_be_deleted: bool,
        packs: bool,
    ) -> Result<Bound<'py, PyAny>> {
        let (rows, snapshot) = (rows_in(rows), self.0.snapshot());
        let one = |&row: &u64| -> entrocol::Result<Value> {
            if self.0.is_deleted(row)? { Ok(Value::Null) } else { snapshot.query(&column.handle, row) }
        };
        let values = py.detach(|| match snapshot.take(&column.handle, &rows) {
            Err(entrocol::Error::RowDeleted { .. }) if may_be_deleted => rows.iter().map(one).collect(),
            taken => taken,
        })?;
        delivered(py, column, &values, packs)
    }

    /// The values of one row, of which `columns` has all the columns in their order.
    fn read_row<'py>(
        &self,
        py: Python<'py>,
        columns: Vec<PyRef<'py, Column>>,
        row: u64,
    ) -> Result<Vec<Bound<'py, PyAny>>> {
        let values = self.0.row(row)?;
        Ok(columns
            .iter()
            .zip(&values)
            .map(|(column, value)| column.maker.object(py, value))
            .collect::<PyResult<_>>()?)
    }

    fn row_of(&self, key: &Bound<'_, PyAny>) -> Result<u64> {
        let column = self.0.snapshot().key().ok_or_else(|| PyValueError::new_err("the store has no key"))?;
        Ok(self.0.snapshot().row_of(&column, stored(key, &column)?)?)
    }

    fn scan(&self, py: Python<'_>, names: Vec<String>, terms: Vec<Term<'_>>, as_imported: bool) -> Result<Scan> {
        Scan::new(py, &self.0, &names, &terms, as_imported)
    }
}
