//! Updates that are logged and not yet coded, by chunk.
//!
//! A snapshot may share any chunk's list, so a commit copies what it changes. Each list is two
//! sorted runs, and an update goes into the short one, which keeps that copy small.

use std::ops::Range;
use std::sync::Arc;

use crate::array::paged::Paged;
use crate::array::rows::{CHUNK_ROWS, first_row};
use crate::codec::simd::{Simd, with_simd};

/// The short run is merged into the long one at this length, which two vector loads can search.
const RECENT_LEN: usize = 64;

#[derive(Default)]
struct Run {
    rows: Vec<u16>,
    keys: Vec<u64>,
}

#[derive(Clone)]
pub(in crate::array) struct Updates {
    older: Arc<Run>,
    /// These win over `older`.
    recent_rows: [[u8; 2]; RECENT_LEN],
    recent_keys: [u64; RECENT_LEN],
    recent: usize,
}

impl Updates {
    fn of(run: Run) -> Self {
        Self { older: Arc::new(run), recent_rows: [[0; 2]; RECENT_LEN], recent_keys: [0; RECENT_LEN], recent: 0 }
    }

    pub fn len(&self) -> usize {
        self.older.rows.len() + self.recent
    }

    /// Where `row` is among the recent ones, or where it would go.
    #[inline(always)]
    fn search(&self, simd: Simd, row: u16) -> Result<usize, usize> {
        let after = simd.count_up_to(&self.recent_rows[..self.recent], row);
        after.checked_sub(1).filter(|&at| self.recent_rows[at] == row.to_le_bytes()).ok_or(after)
    }

    #[inline(always)]
    fn get(&self, simd: Simd, row: u16) -> Option<u64> {
        match self.search(simd, row) {
            Ok(at) => Some(self.recent_keys[at]),
            Err(_) => self.older.rows.binary_search(&row).ok().map(|at| self.older.keys[at]),
        }
    }

    #[inline(always)]
    fn insert(&mut self, simd: Simd, row: u16, key: u64) {
        if self.recent == RECENT_LEN {
            (self.older, self.recent) = (Arc::new(self.merged()), 0);
        }
        let at = self.search(simd, row).unwrap_or_else(|at| {
            self.recent_rows.copy_within(at..self.recent, at + 1);
            self.recent_keys.copy_within(at..self.recent, at + 1);
            self.recent += 1;
            at
        });
        (self.recent_rows[at], self.recent_keys[at]) = (row.to_le_bytes(), key);
    }

    fn recent(&self) -> impl Iterator<Item = (u16, u64)> {
        self.recent_rows[..self.recent].iter().map(|&row| u16::from_le_bytes(row)).zip(self.recent_keys)
    }

    #[inline(never)]
    fn merged(&self) -> Run {
        let mut run = Run { rows: Vec::with_capacity(self.len()), keys: Vec::with_capacity(self.len()) };
        let (mut rows, mut keys) = (&self.older.rows[..], &self.older.keys[..]);
        for (row, key) in self.recent() {
            let before = rows.partition_point(|&older| older < row);
            run.rows.extend_from_slice(&rows[..before]);
            run.keys.extend_from_slice(&keys[..before]);
            run.rows.push(row);
            run.keys.push(key);
            let done = before + usize::from(rows.get(before) == Some(&row));
            (rows, keys) = (&rows[done..], &keys[done..]);
        }
        run.rows.extend_from_slice(rows);
        run.keys.extend_from_slice(keys);
        run
    }

    /// Each row, counted from the chunk's first, with its key, in order.
    pub fn iter(&self) -> impl Iterator<Item = (usize, u64)> + use<> {
        let run = self.merged();
        run.rows.into_iter().map(usize::from).zip(run.keys)
    }

    /// Overwrites `keys`, which are the chunk's from row `first` on.
    pub fn apply(&self, first: usize, keys: &mut [u64]) {
        let skipped = self.older.rows.partition_point(|&row| usize::from(row) < first);
        let older = self.older.rows[skipped..].iter().copied().zip(self.older.keys[skipped..].iter().copied());
        let end = first + keys.len();
        for (row, key) in older.take_while(|update| usize::from(update.0) < end).chain(self.recent()) {
            if let Some(slot) = keys.get_mut(usize::from(row).wrapping_sub(first)) {
                *slot = key;
            }
        }
    }

    /// One past the last row.
    pub fn end(&self) -> usize {
        self.recent()
            .map(|update| update.0)
            .chain(self.older.rows.last().copied())
            .max()
            .map_or(0, |last| usize::from(last) + 1)
    }
}

#[derive(Clone, Default)]
pub(in crate::array) struct Pending {
    chunks: Paged<Arc<Updates>>,
    /// A row that was updated again may count twice.
    len: u64,
    touched_chunks: u64,
}

impl Pending {
    pub fn len(&self) -> u64 {
        self.len
    }

    /// How many chunks have updates.
    pub fn chunks(&self) -> u64 {
        self.touched_chunks
    }

    #[inline(always)]
    pub fn get(&self, simd: Simd, row: u64) -> Option<u64> {
        self.of((row / CHUNK_ROWS as u64) as usize)?.get(simd, row as u16)
    }

    #[inline(always)]
    pub fn of(&self, chunk: usize) -> Option<&Updates> {
        self.chunks.get(chunk).map(Arc::as_ref)
    }

    pub fn insert(&mut self, row: u64, key: u64) {
        let empty = || Updates::of(Run::default());
        let updates = Arc::make_mut(
            self.chunks.slot((row / CHUNK_ROWS as u64) as usize).get_or_insert_with(|| Arc::new(empty())),
        );
        self.touched_chunks += u64::from(updates.len() == 0);
        self.len -= updates.len() as u64;
        with_simd!(|simd| updates.insert(simd, row as u16, key));
        self.len += updates.len() as u64;
    }

    pub fn remove(&mut self, chunk: usize) -> Option<Arc<Updates>> {
        self.len -= self.of(chunk)?.len() as u64;
        self.touched_chunks -= 1;
        let removed = self.chunks.slot(chunk).take();
        if self.len == 0 {
            self.chunks = Paged::default();
        }
        removed
    }

    /// Forgets the updates of some rows of a chunk.
    pub fn remove_rows(&mut self, chunk: usize, rows: Range<usize>) {
        let Some(mut run) = self.remove(chunk).map(|updates| updates.merged()) else { return };
        let place = |row: usize| run.rows.partition_point(|&other| usize::from(other) < row);
        let places = place(rows.start)..place(rows.end);
        run.rows.drain(places.clone());
        run.keys.drain(places);
        self.put(chunk, run);
    }

    /// Gives each update of a chunk the key that `new_key` makes of its place and its key, or forgets it.
    pub fn rewrite(&mut self, chunk: usize, new_key: impl Fn(usize, u64) -> Option<u64>) {
        let Some(updates) = self.remove(chunk) else { return };
        let (rows, keys) = updates.iter().filter_map(|(at, key)| Some((at as u16, new_key(at, key)?))).unzip();
        self.put(chunk, Run { rows, keys });
    }

    /// Gives `run` to a chunk that has no updates.
    fn put(&mut self, chunk: usize, run: Run) {
        if !run.rows.is_empty() {
            self.len += run.rows.len() as u64;
            self.touched_chunks += 1;
            *self.chunks.slot(chunk) = Some(Arc::new(Updates::of(run)));
        }
    }

    /// The first chunk from `first` on that has updates.
    pub fn next_chunk(&self, first: usize) -> Option<usize> {
        self.chunks.iter_from(first).next().map(|found| found.0)
    }

    /// Each row with its key, in order.
    pub fn iter(&self) -> impl Iterator<Item = (u64, u64)> {
        let chunks = self.chunks.iter_from(0);
        chunks.flat_map(|(chunk, updates)| updates.iter().map(move |(row, key)| (first_row(chunk) + row as u64, key)))
    }

    /// A few keys from each of up to `chunks` chunks, each with its chunk.
    pub fn sample(&self, chunks: usize) -> impl Iterator<Item = (usize, u64)> {
        let spread = self.chunks.iter_from(0).step_by(self.chunks.iter_from(0).count().div_ceil(chunks).max(1));
        spread.flat_map(|(chunk, updates)| {
            let older = updates.older.keys.iter().copied().step_by(updates.len().div_ceil(RECENT_LEN));
            older.chain(updates.recent().map(|update| update.1)).map(move |key| (chunk, key))
        })
    }

    /// Forgets the rows from `len` on.
    pub fn truncate(&mut self, len: u64) {
        let first = (len / CHUNK_ROWS as u64) as usize;
        let kept = self.remove(first).into_iter().flat_map(|updates| updates.iter());
        while let Some(chunk) = self.next_chunk(first) {
            self.remove(chunk);
        }
        let kept = kept.map(|(row, key)| (first_row(first) + row as u64, key));
        kept.filter(|update| update.0 < len).for_each(|(row, key)| self.insert(row, key));
    }
}
