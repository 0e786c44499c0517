//! The contenders that run in this process. Those with only a Python interface are in `peers.py`.

mod fsst;
mod lmdb;
mod ours;
mod record;
mod sqlite;

use std::ops::Range;
use std::path::Path;

pub use self::fsst::Fsst;
pub use self::lmdb::{LmdbColumns, LmdbRows};
pub use self::ours::Entrocol;
pub use self::sqlite::Sqlite;
use crate::Result;
use crate::data::{Column, Datum, Table};

/// Takes a contender's answers.
pub trait Sink {
    /// Whether it looks at them. If not, a scan that has built an array need not go through it.
    const LOOKS: bool;

    fn take(&mut self, datum: Datum<'_>);
}

pub trait Reader {
    /// Reads `rows` of a column, each by a call of its own, in one snapshot.
    fn cells(&self, column: usize, rows: &[u64], sink: &mut impl Sink) -> Result<()>;

    fn scan<S: Sink>(&self, column: usize, sink: &mut S) -> Result<()>;
}

pub trait Database: Reader + Sized {
    const NAME: &str;

    /// Makes a database of `table` in an empty folder, durably, and closes it.
    fn load(table: &Table, folder: &Path) -> Result<()>;

    /// Opens what [`Self::load`] made of `table`, and takes only the schema from that.
    fn open(table: &Table, folder: &Path) -> Result<Self>;

    /// Reads every column of each of `rows`, a row at a time.
    fn rows(&self, rows: &[u64], sink: &mut impl Sink) -> Result<()>;

    /// Sets `rows` of a column to `part` of `values`, in one durable commit.
    fn commit(&mut self, column: usize, rows: &[u64], values: &Column, part: Range<usize>) -> Result<()>;

    /// Finishes the work that commits have put off.
    fn checkpoint(&mut self) -> Result<()>;

    fn close(self) -> Result<()>;
}
