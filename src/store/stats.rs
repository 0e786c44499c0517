//! Each column's size beside its entropy, and the file's size by part.

use std::collections::HashSet;
use std::sync::atomic::Ordering;

use super::catalog::{Kind, Object};
use super::column::Column;
use super::snapshot::Snapshot;
use crate::array::{Part, workers};
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;
use crate::storage::ROOTS_BYTES;
use crate::value::{ColumnType, Element};
use crate::wire::Reader;

/// What a store holds, and where its bytes go.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The columns, in the order of creation.
    pub columns: Vec<ColumnStats>,
    /// The maps and filters, in the order of creation.
    pub collections: Vec<CollectionStats>,
    /// The table's key, if it has one.
    pub key: Option<KeyStats>,
    /// Sizes in bytes that add up to `file_bytes`: `rows`, `index`, `models`, `strings`, `catalog`
    /// (with the roots), `log` (with the updates carried over from it) and `free`. A later release
    /// may add parts, so find them by name.
    pub parts: Vec<(&'static str, u64)>,
    /// The size of the page file and the log together.
    pub file_bytes: u64,
    /// The names of the additions to format 1 that the store uses. A release that lacks one refuses
    /// the store, and release 0.1 has none.
    pub features: Vec<&'static str>,
}

/// One column's statistics. The counts leave deleted rows out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ColumnStats {
    /// The column's name.
    pub name: String,
    /// The type of its values.
    pub column_type: ColumnType,
    /// The number of rows.
    pub rows: u64,
    /// How many of them are null.
    pub nulls: u64,
    /// The number of distinct values, null apart.
    pub distinct: u64,
    /// The entropy of the values' frequencies, in bits per row. Null counts as a value.
    pub entropy_bits_per_row: f64,
    /// Its rows, index, models and strings in the page file, without updates that are still pending.
    pub stored_bytes: u64,
}

/// One map's or filter's statistics.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CollectionStats {
    /// Its name.
    pub name: String,
    /// `map`, `counting filter` or `quotient filter`. A later release may add kinds.
    pub kind: &'static str,
    /// How many keys it holds.
    pub keys: u64,
    /// Its size in the page file, without changes that are still pending.
    pub stored_bytes: u64,
}

/// The statistics of a key's index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyStats {
    /// The name of the key's column.
    pub column: String,
    /// The live rows that are found by a hash. The others are found by their order, which takes no space.
    pub hashed_rows: u64,
    /// Its size in the page file, without changes that are still pending.
    pub stored_bytes: u64,
}

/// A column with millions of distinct values takes about 100 MB to profile.
const MAX_PROFILES_AT_ONCE: usize = 2;
/// What an object's bytes are for.
const PARTS: [&str; 4] = ["rows", "index", "models", "strings"];

/// Adds the object's stored bytes to `parts`, and gives their sum.
fn measure(object: &Object, parts: &mut [(&'static str, u64); 4]) -> Result<u64> {
    let (mut total, mut seen) = (0, HashSet::new());
    for series in &object.series {
        series.extents(&mut |part, extent| {
            let index = match part {
                Part::Rows => 0,
                Part::Index => 1,
                Part::Model => 2,
                Part::Strings => 3,
            };
            if seen.insert(extent.range()) {
                parts[index].1 += u64::from(extent.len);
                total += u64::from(extent.len);
            }
        })?;
    }
    Ok(total)
}

impl Snapshot {
    /// A column's size in the page file, without changes that are still pending. Unlike [`stats`](Self::stats) it
    /// reads only directories, and no rows.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// let snapshot = store.snapshot();
    /// assert!(snapshot.stored_bytes(&score)? < snapshot.file_bytes());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// The [common ones](Self#errors).
    pub fn stored_bytes<T: Element>(&self, column: &Column<T>) -> Result<u64> {
        measure(&self.state.objects()[column.address(&self.state)?.object], &mut PARTS.map(|name| (name, 0)))
    }

    /// The size of the page file and the log, as they are now.
    pub fn file_bytes(&self) -> u64 {
        self.state.file.len() + self.shared.current.log_bytes.load(Ordering::Relaxed)
    }

    /// Exact statistics. They take a scan of each column, or several of one with millions of
    /// distinct values, and fail only with [`Error::Damaged`].
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let stats = store.snapshot().stats()?;
    /// let score = &stats.columns[0];
    /// assert_eq!((score.rows, score.distinct, score.entropy_bits_per_row), (4, 3, 1.5));
    /// assert_eq!(stats.parts.iter().map(|(_, bytes)| bytes).sum::<u64>(), stats.file_bytes);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn stats(&self) -> Result<Stats> {
        self.state.check_process()?;
        let mut columns = Vec::new();
        let mut collections = Vec::new();
        let mut key = None;
        let mut parts = PARTS.map(|name| (name, 0));
        let state = &*self.state;
        let profiled = Vec::from_iter(state.of_kind(Kind::Column).map(|(_, column)| &column.series[0]));
        let threads = &mut vec![(); self.threads().min(MAX_PROFILES_AT_ONCE)];
        let mut profiles = workers::map(threads, 0..profiled.len(), |_, at| profiled[at].profile(state))?.into_iter();
        for object in state.objects() {
            let (name, stored_bytes) = (object.name.to_string(), measure(object, &mut parts)?);
            if object.kind == Kind::Column {
                let series = &object.series[0];
                let profile = profiles.next().expect("each column has a profile");
                columns.push(ColumnStats {
                    name,
                    column_type: series.ty().clone(),
                    rows: profile.rows,
                    nulls: profile.nulls,
                    distinct: profile.distinct,
                    entropy_bits_per_row: profile.entropy_bits / profile.rows.max(1) as f64,
                    stored_bytes,
                });
            } else if object.kind.is_collection() {
                let keys = Reader(&object.metadata).varint().unwrap_or(0);
                collections.push(CollectionStats { name, kind: object.kind.name(), keys, stored_bytes });
            } else if object.kind == Kind::Key {
                key = Some(KeyStats { column: name, hashed_rows: self.state.hashed_rows()?, stored_bytes });
            }
        }
        let (root, log_bytes) = (&self.state.root, self.shared.current.log_bytes.load(Ordering::Relaxed));
        let mut parts = parts.to_vec();
        parts.push(("catalog", ROOTS_BYTES + u64::from(root.catalog.len)));
        parts.push(("log", log_bytes + u64::from(root.carry.len)));
        let file_bytes = self.state.file.len() + log_bytes;
        parts.push(("free", file_bytes.saturating_sub(parts.iter().map(|part| part.1).sum())));
        Ok(Stats { columns, collections, key, parts, file_bytes, features: root.features.names() })
    }
}
