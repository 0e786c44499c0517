//! Entries: the rows of a range that get a symbol, decoded. Blocks split and merge through them.

use std::ops::Range;

/// Which rows have an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// All of them.
    Dense,
    /// Those that differ from this dominant key.
    Sparse(u64),
    /// Those that differ from the row before, and each block's first.
    Runs,
}

/// Keys, and unless the layout is dense, the row of each.
#[derive(Default)]
pub struct Entries {
    pub keys: Vec<u64>,
    /// Ascending, and counted from the chunk's first row.
    pub rows: Vec<u32>,
}

impl Entries {
    pub fn clear(&mut self) {
        self.keys.clear();
        self.rows.clear();
    }

    /// Adds the rows from `first` on. `previous` is the key of the row before, if there is one.
    #[inline(always)]
    pub fn push_rows(&mut self, layout: Layout, first: u32, mut previous: Option<u64>, keys: &[u64]) {
        // So many rows are tested at once for having no entry.
        const STRIDE: usize = 16;
        if layout == Layout::Dense {
            return self.keys.extend_from_slice(keys);
        }
        for (first, keys) in (first..).step_by(STRIDE).zip(keys.chunks(STRIDE)) {
            let mut implied = if let Layout::Sparse(dominant) = layout { Some(dominant) } else { previous };
            previous = keys.last().copied();
            if implied.is_some_and(|implied| keys.iter().fold(0, |changed, key| changed | (key ^ implied)) == 0) {
                continue;
            }
            for (row, &key) in (first..).zip(keys) {
                if implied != Some(key) {
                    self.rows.push(row);
                    self.keys.push(key);
                    if layout == Layout::Runs {
                        implied = Some(key);
                    }
                }
            }
        }
    }

    /// Fills `keys` with those of the rows from `first` on. For a layout that is not dense.
    #[inline(always)]
    pub fn expand(&self, layout: Layout, first: u32, keys: &mut [u64]) {
        let (skipped, len) = (self.rows.partition_point(|&row| row < first), keys.len());
        let entries = self.rows.iter().zip(&self.keys).skip(skipped).map(|(row, &key)| ((row - first) as usize, key));
        let inside = entries.take_while(|entry| entry.0 < len);
        if let Layout::Sparse(dominant) = layout {
            keys.fill(dominant);
            inside.for_each(|(at, key)| keys[at] = key);
            return;
        }
        let (mut start, mut current) = (0, skipped.checked_sub(1).map_or(0, |before| self.keys[before]));
        for (at, key) in inside {
            keys[start..at].fill(current);
            (start, current) = (at, key);
        }
        keys[start..].fill(current);
    }

    /// Sets one row of the entries of `rows`, which must hold it or end at it.
    pub fn set(&mut self, layout: Layout, rows: Range<u32>, row: u32, key: u64) {
        let at = self.rows.partition_point(|&marked| marked < row);
        match layout {
            Layout::Dense if row == rows.end => self.keys.push(key),
            Layout::Dense => self.keys[(row - rows.start) as usize] = key,
            Layout::Sparse(dominant) => self.mark(at, row, (key != dominant).then_some(key)),
            Layout::Runs => {
                let key_of = |row| self.run_key(row);
                let before = row.checked_sub(1).and_then(key_of);
                let after = key_of(row + 1).filter(|_| row + 1 < rows.end);
                self.mark(at, row, (before != Some(key)).then_some(key));
                if let Some(after) = after {
                    self.mark(
                        self.rows.partition_point(|&marked| marked <= row),
                        row + 1,
                        (after != key).then_some(after),
                    );
                }
            }
        }
    }

    /// The key of the run that holds `row`.
    pub fn run_key(&self, row: u32) -> Option<u64> {
        self.rows.partition_point(|&marked| marked <= row).checked_sub(1).map(|at| self.keys[at])
    }

    /// Gives `row`, whose place is `at`, an entry of `key` or none.
    fn mark(&mut self, at: usize, row: u32, key: Option<u64>) {
        let old = at..at + usize::from(self.rows.get(at) == Some(&row));
        self.rows.splice(old.clone(), key.map(|_| row));
        self.keys.splice(old, key);
    }
}
