//! The contenders, each set up as its own documentation advises.

mod memory;
mod stores;

use std::path::Path;

pub use memory::{Parquet, Pcodec, Plain, WaveletTree, ZstdBlocks};
pub use stores::{Entrocol, Lmdb, Redb, Sqlite};

use crate::Result;
use crate::data::Word;

pub type Update = (u32, u64);

pub trait Contender<W: Word>: Sized {
    const NAME: &'static str;
    /// How many reads take about a second or less. Zero if a row cannot be read alone.
    const READS: usize = 200_000;
    const WRITES: Writes = Writes::None;

    /// Takes the column. A store keeps its files in `folder`, and returns once they are durable.
    fn load(values: &[W], folder: &Path) -> Result<Self>;

    /// The size of a contender that has no files.
    fn heap_bytes(&self) -> Option<usize> {
        None
    }

    /// The wrapping sum of `rows`, each read by a call of its own within one snapshot.
    fn read(&self, _rows: &[u64]) -> Result<u64> {
        Err("it cannot read a row alone".into())
    }

    /// Replaces the contents of `out`, which has the column's length, with the column.
    fn scan(&self, out: &mut Vec<W>) -> Result<()>;

    /// Applies `updates` as one commit.
    fn commit(&mut self, _updates: &[Update]) -> Result<()> {
        Err("it cannot be changed".into())
    }

    /// Moves what is in a log to its place.
    fn checkpoint(&mut self) -> Result<()> {
        Ok(())
    }
}

#[derive(PartialEq)]
pub enum Writes {
    None,
    InMemory,
    Durable,
}

fn sum(rows: &[u64], mut read: impl FnMut(u64) -> Result<u64>) -> Result<u64> {
    rows.iter().try_fold(0u64, |sum, &row| Ok(sum.wrapping_add(read(row)?)))
}

/// A value's low bytes, as many as `W` has.
fn to_bytes<W>(value: u64) -> impl AsRef<[u8]> {
    struct Low([u8; 8], usize);
    impl AsRef<[u8]> for Low {
        fn as_ref(&self) -> &[u8] {
            &self.0[..self.1]
        }
    }
    Low(value.to_le_bytes(), size_of::<W>())
}

fn from_bytes<W>(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..size_of::<W>()].copy_from_slice(&bytes[..size_of::<W>()]);
    u64::from_le_bytes(word)
}
