//! A sheet of an Excel workbook, read as its CSV would be: titles, totals and the like are found in the same way.

mod parts;
mod sheet;

use std::io::{Read, Seek};

pub(super) use sheet::Sheet;

use super::csv;
use super::transfer::Transfer;
#[cfg(doc)]
use crate::Error;
use crate::{Result, Transaction};

/// How to read a workbook. The default guesses everything.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The sheet's name. The default is the first that is visible and has cells.
    pub sheet: Option<String>,
    /// How to read the sheet's rows, each of which counts as a line. The options for delimiters, quotes, encodings and
    /// decimal marks do not apply.
    pub table: csv::ImportOptions,
}

/// Adds the rows of one sheet of an `.xlsx` workbook to the table of `tx`, as [`csv::import`] does.
///
/// A formula gives its last result, and a number that is formatted as a date gives that date. The sheet passes through a
/// temporary file, and the workbook's shared strings are held in the heap. `progress` hears the share of the work that
/// is done, from 0 to 1.
///
/// ```no_run
/// # let store = entrocol::testing::empty_store();
/// let mut options = entrocol::xlsx::ImportOptions::default();
/// options.sheet = Some("Orders".into());
/// let mut tx = store.begin()?;
/// entrocol::xlsx::import(&mut tx, std::fs::File::open("shop.xlsx")?, &options, |_| {})?;
/// tx.commit()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// Those of `csv::import`. [`Error::Invalid`] also for a workbook that is malformed or past a limit, or lacks the sheet.
pub fn import(
    tx: &mut Transaction,
    mut source: impl Read + Seek,
    options: &ImportOptions,
    progress: impl FnMut(f64),
) -> Result<Transfer> {
    let sheet = Sheet::read(&mut source, options)?;
    let mut done = csv::import(tx, &sheet.text, &sheet.options, progress)?;
    // The first note of an import says how its text was encoded and split.
    done.notes[0] = sheet.note;
    Ok(done)
}
