//! Reads the steps of a pickled expression of pyarrow, which pyarrow itself does not show.

use pyo3::prelude::*;

/// An Arrow file ends with its footer's length and the six letters of its mark.
const TRAILER_BYTES: usize = 10;

/// The entries of the metadata of an Arrow file's schema, in order and with their repeated keys.
#[pyfunction]
pub fn expression_steps(file: &[u8]) -> Option<Vec<(String, String)>> {
    let (front, trailer) = file.split_last_chunk::<TRAILER_BYTES>()?;
    let footer_bytes = u32::from_le_bytes(*trailer.first_chunk()?) as usize;
    let footer = arrow_ipc::root_as_footer(front.get(front.len().checked_sub(footer_bytes)?..)?).ok()?;
    let entries = footer.schema()?.custom_metadata()?;
    entries.iter().map(|entry| Some((entry.key()?.to_owned(), entry.value()?.to_owned()))).collect()
}
