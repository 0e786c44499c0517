//! Follows the size of a column through a stream of updates, on disk and in memory.

use std::path::Path;

use entrocol::{Array, Options, Result};

use crate::heap;
use crate::workloads::{Ideal, Stream, TABLE_BYTES};

const BATCH: usize = 1000;

/// The greatest size in a stretch of the stream, and the column at the stretch's end.
pub struct Moment {
    pub updates: usize,
    pub peak_bytes: f64,
    pub ideal: Ideal,
}

pub struct Footprint {
    /// The first is the column as loaded.
    pub moments: Vec<Moment>,
    pub closed_bytes: f64,
    pub compacted_bytes: f64,
    /// What this kind of column may add to each bound.
    pub allowance: f64,
}

impl Footprint {
    /// Each size over its bound: after the load, at the worst moment, after a close, and compacted.
    /// A stretch is held to the lower of the bounds at its two ends.
    pub fn shares_of_bounds(&self) -> [f64; 4] {
        let (first, last) = (&self.moments[0], &self.moments[self.moments.len() - 1].ideal);
        let share = |bytes: f64, bound: f64| bytes / (bound + self.allowance);
        let stretch =
            |ends: &[Moment]| share(ends[1].peak_bytes, ends[0].ideal.streaming().min(ends[1].ideal.streaming()));
        let worst = self.moments.windows(2).map(stretch).fold(0.0, f64::max);
        [
            share(first.peak_bytes, first.ideal.fresh()),
            worst,
            share(self.closed_bytes, last.closed()),
            share(self.compacted_bytes, last.fresh()),
        ]
    }
}

/// Applies the stream in `stretches`. `apply` gives the greatest size while it applied one.
fn follow(
    stream: &Stream,
    stretches: usize,
    loaded: f64,
    mut apply: impl FnMut(&[(u32, u64)]) -> Result<f64>,
) -> Result<(Vec<Moment>, Vec<u64>)> {
    let (mut model, mut updates) = (stream.start.clone(), 0);
    let mut moments = vec![Moment { updates, peak_bytes: loaded, ideal: Ideal::of(&model) }];
    for stretch in stream.updates.chunks(stream.updates.len().div_ceil(stretches).max(1)) {
        let peak_bytes = apply(stretch)?;
        stretch.iter().for_each(|&(row, value)| model[row as usize] = value);
        updates += stretch.len();
        moments.push(Moment { updates, peak_bytes, ideal: Ideal::of(&model) });
    }
    Ok((moments, model))
}

/// The page file and the log, after each commit of 1,000 updates. `folder` must be empty.
pub fn on_disk(stream: &Stream, stretches: usize, folder: &Path) -> Result<Footprint> {
    let path = folder.join("column.ecol");
    let size = || {
        ["ecol", "ecol-wal"]
            .iter()
            .filter_map(|kind| path.with_extension(kind).metadata().ok())
            .map(|file| file.len() as f64)
            .sum::<f64>()
    };
    // Putting off the syncs changes no byte, and saves most of the time.
    let options = Options::new().deferred_sync(true).threads(1);
    let store = options.create(&path)?;
    let mut tx = store.begin()?;
    let column = tx.create_column::<u64>("v")?;
    tx.extend_from_slice(&column, &stream.start)?;
    tx.commit()?;
    store.close()?;
    let store = options.open(&path)?;
    let column = store.column::<u64>("v")?;
    let (moments, model) = follow(stream, stretches, size(), |stretch| {
        stretch.chunks(BATCH).try_fold(0.0, |peak: f64, batch| {
            let mut tx = store.begin()?;
            batch.iter().try_for_each(|&(row, value)| tx.update(&column, row.into(), value))?;
            tx.commit().map(|()| peak.max(size()))
        })
    })?;
    store.close()?;
    let (closed_bytes, store, mut scanned) = (size(), options.open(&path)?, Vec::new());
    store.snapshot().scan(&store.column::<u64>("v")?, 0..model.len() as u64, &mut scanned)?;
    assert!(scanned == model && store.verify()?.problems.is_empty(), "the store has lost an update");
    store.compact()?;
    store.close()?;
    Ok(Footprint { moments, closed_bytes, compacted_bytes: size(), allowance: 0.0 })
}

/// The heap, at its peak within any update.
pub fn in_memory(stream: &Stream, stretches: usize) -> Result<Footprint> {
    /// Runs `work`, adds what it allocates to `held`, and gives the most that was held meanwhile.
    fn counting(held: &mut i64, work: impl FnOnce() -> Result<()>) -> Result<f64> {
        let (others, _) = (heap::live() - *held, heap::take_peak());
        work()?;
        *held = heap::live() - others;
        Ok((heap::take_peak() - others) as f64)
    }
    let (mut array, mut held) = (Array::<u64>::new(), 0);
    counting(&mut held, || array.extend(stream.start.iter().copied()))?;
    let (moments, model) = follow(stream, stretches, held as f64, |stretch| {
        counting(&mut held, || stretch.iter().try_for_each(|&(row, value)| array.update(row.into(), value)))
    })?;
    counting(&mut held, || array.checkpoint())?;
    let (closed_bytes, mut scanned) = (held as f64, Vec::new());
    array.scan(0..array.len(), &mut scanned)?;
    assert!(scanned == model, "the array has lost an update");
    counting(&mut held, || array.compact())?;
    Ok(Footprint { moments, closed_bytes, compacted_bytes: held as f64, allowance: TABLE_BYTES })
}
