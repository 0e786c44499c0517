//! The class `Column`. One row is read here, and any other index goes through `entrocol._indexing`.

use std::sync::Arc;

use entrocol::{Error, Value};
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyInt};

use crate::errors::Result;
use crate::natural::Maker;
use crate::session::{Session, check_signals};
use crate::stored::stored;
use crate::view::{View, rows_in};

/// An assignment looks for Ctrl-C after so many rows.
const ROWS_PER_CHECK: usize = 1 << 16;

/// A column of a store, which is indexed by row number as a NumPy array is.
///
/// One row gives a Python value, and a slice, an array of rows or a mask gives a NumPy array. Outside a transaction,
/// each assignment is one durable commit.
#[pyclass(frozen, module = "entrocol")]
pub struct Column {
    session: Arc<Session>,
    pub handle: entrocol::Column<Value>,
    pub maker: Maker,
}

fn indexing(py: Python<'_>) -> PyResult<Bound<'_, PyModule>> {
    py.import("entrocol._indexing")
}

/// The number that `index` is, if it is one of Python's or NumPy's integers.
#[inline]
fn single(index: &Bound<'_, PyAny>) -> Option<i64> {
    let may_be_one = index.is_exact_instance_of::<PyInt>() || !index.is_instance_of::<PyBool>() && index.len().is_err();
    may_be_one.then(|| index.extract().ok())?
}

impl Column {
    pub fn new(py: Python<'_>, session: Arc<Session>, handle: entrocol::Column<Value>) -> Result<Self> {
        Ok(Self { session, maker: Maker::new(py, &handle.column_type().data_type)?, handle })
    }

    #[inline]
    fn row(&self, py: Python<'_>, index: i64) -> Result<u64> {
        if let Ok(row) = u64::try_from(index) {
            return Ok(row);
        }
        let len = self.session.snapshot(py)?.len(&self.handle)?;
        let beyond = || PyIndexError::new_err(format!("row {index} is out of range: there are {len} rows")).into();
        len.checked_add_signed(index).ok_or_else(beyond)
    }
}

#[pymethods]
impl Column {
    /// The column's name.
    #[getter]
    fn name(&self) -> &str {
        self.handle.name()
    }

    /// Its type, such as `i64` or `decimal(9,2)`.
    #[getter(r#type)]
    fn data_type(&self) -> String {
        self.handle.column_type().data_type.to_string()
    }

    /// Whether it takes `None`.
    #[getter]
    fn nullable(&self) -> bool {
        self.handle.column_type().nullable
    }

    fn __len__(&self, py: Python<'_>) -> Result<usize> {
        Ok(self.session.snapshot(py)?.len(&self.handle)? as usize)
    }

    fn __getitem__<'py>(this: &Bound<'py, Self>, index: &Bound<'py, PyAny>) -> Result<Bound<'py, PyAny>> {
        let (py, column) = (this.py(), this.get());
        let Some(number) = single(index) else { return Ok(indexing(py)?.call_method1("read", (this, index))?) };
        let row = column.row(py, number)?;
        let value = match column.session.is_idle() {
            true => column.handle.query(row)?,
            false => column.session.snapshot(py)?.query(&column.handle, row)?,
        };
        Ok(column.maker.object(py, &value)?)
    }

    fn __setitem__(this: &Bound<'_, Self>, index: &Bound<'_, PyAny>, value: Bound<'_, PyAny>) -> Result<()> {
        let (py, column) = (this.py(), this.get());
        match single(index) {
            Some(number) => column._assign(py, &column.row(py, number)?.to_ne_bytes(), vec![value]),
            None => Ok(indexing(py)?.call_method1("assign", (this, index, value)).map(drop)?),
        }
    }

    fn __iter__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        indexing(this.py())?.call_method1("iterate", (this,))
    }

    #[pyo3(signature = (dtype = None, copy = None))]
    fn __array__<'py>(
        this: &Bound<'py, Self>,
        dtype: Option<Bound<'py, PyAny>>,
        copy: Option<bool>,
    ) -> PyResult<Bound<'py, PyAny>> {
        if copy == Some(false) {
            return Err(PyValueError::new_err("a column is compressed, so its array is always a copy"));
        }
        indexing(this.py())?.call_method1("whole", (this, dtype))
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let rows = self.__len__(py).map_or_else(|_| "closed".to_owned(), |len| format!("{len} rows"));
        format!("<entrocol.Column {:?}: {}, {rows}>", self.name(), self.data_type().escape_debug())
    }

    fn _view(&self, py: Python<'_>) -> Result<View> {
        View::of(&self.session.snapshot(py)?)
    }

    /// There is one of `values` for each row, or one for all.
    fn _assign(&self, py: Python<'_>, rows: &[u8], values: Vec<Bound<'_, PyAny>>) -> Result<()> {
        let rows = rows_in(rows);
        let convert = |value| py.check_signals().and_then(|()| stored(value, &self.handle));
        let values = values.iter().map(convert).collect::<PyResult<Vec<_>>>()?;
        self.session.change(py, |tx| {
            for (count, (&row, value)) in (1..).zip(rows.iter().zip(values.iter().cycle())) {
                match tx.update(&self.handle, row, value) {
                    Err(error @ Error::WrongType { .. }) => {
                        return Err(PyValueError::new_err(format!("column {:?}: {error}", self.name())).into());
                    }
                    other => other?,
                }
                if count % ROWS_PER_CHECK == 0 {
                    check_signals()?;
                }
            }
            Ok(())
        })
    }
}
