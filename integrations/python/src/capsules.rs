//! Streams in and out through Arrow's C interface, in the capsules that Python libraries pass around.

use std::ffi::CStr;
use std::sync::{Mutex, PoisonError};

use arrow_array::RecordBatchReader;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

const STREAM_NAME: &CStr = c"arrow_array_stream";

#[allow(unsafe_code, reason = "FFI")]
pub fn import_stream(source: &Bound<'_, PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule = source.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(STREAM_NAME))?;
    // SAFETY: by the protocol, a capsule of this name holds a stream. This moves it out, and leaves a released one.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
    // The producer may need the interpreter on a thread of its own.
    let reader = source.py().detach(|| RecordBatchStreamReader::try_new(stream));
    reader.map_err(|error| PyValueError::new_err(format!("the source is no stream of a table: {error}")))
}

/// Batches that can be read once.
#[pyclass(frozen, module = "entrocol._native")]
pub struct Stream(Mutex<Option<Box<dyn RecordBatchReader + Send>>>);

impl Stream {
    pub fn new(batches: impl RecordBatchReader + Send + 'static) -> Self {
        Self(Mutex::new(Some(Box::new(batches))))
    }
}

#[pymethods]
impl Stream {
    /// The protocol lets a producer pass over the schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let batches = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let batches = batches.ok_or_else(|| PyValueError::new_err("this stream has been read already"))?;
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(batches), STREAM_NAME)
    }
}
