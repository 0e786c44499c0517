//! One contender in a trial: what it is asked to do, and its best times.

use tempfile::TempDir;

use crate::Result;
use crate::contenders::{Contender, Update, Writes};
use crate::data::Word;
use crate::measure::{best_ns, check, each_ns, folder_bytes, io_counter, random_rows};

pub const BATCH: usize = 1000;
pub const SINGLE_COMMITS: usize = 300;
/// A load or a scan that takes more nanoseconds a row than this is too slow to try in every round.
const QUICK_LOAD_NS: f64 = 80.0;
const QUICK_SCAN_NS: f64 = 25.0;

/// Sizes in bytes, and times in nanoseconds for each row or operation.
#[derive(Default)]
pub struct Figures {
    pub name: &'static str,
    pub durable: bool,
    pub size: f64,
    pub load: f64,
    pub read: Option<f64>,
    pub scan: f64,
    pub update: Option<f64>,
    pub commit: Option<f64>,
    pub written: Option<f64>,
}

pub trait Entrant<W> {
    /// Times a load, scans and reads. The last two are done twice, since others have had the caches.
    fn take_turn(&mut self, values: &[W], round: u64) -> Result<()>;

    /// Times the updates.
    fn finish(self: Box<Self>, values: &[W], updates: &[Update]) -> Result<Figures>;
}

struct Loaded<C> {
    contender: C,
    figures: Figures,
    _folder: TempDir,
}

fn load<W: Word, C: Contender<W>>(values: &[W]) -> Result<Loaded<C>> {
    let (folder, mut loaded) = (tempfile::tempdir()?, None);
    let load = each_ns(values.len(), || C::load(values, folder.path()).map(|contender| loaded = Some(contender)))?;
    let contender = loaded.ok_or("nothing was loaded")?;
    let size = contender.heap_bytes().map_or_else(|| folder_bytes(folder.path()), |bytes| Ok(bytes as u64))? as f64;
    let (name, durable) = (C::NAME, C::WRITES == Writes::Durable);
    let figures = Figures { name, durable, size, load, scan: f64::INFINITY, ..Figures::default() };
    Ok(Loaded { contender, figures, _folder: folder })
}

pub fn enter<W: Word, C: Contender<W> + 'static>(values: &[W]) -> Result<Box<dyn Entrant<W>>> {
    Ok(Box::new(load::<W, C>(values)?))
}

impl<W: Word, C: Contender<W>> Entrant<W> for Loaded<C> {
    fn take_turn(&mut self, values: &[W], round: u64) -> Result<()> {
        let Self { contender, figures, .. } = self;
        if figures.load < QUICK_LOAD_NS {
            figures.load = figures.load.min(load::<W, C>(values)?.figures.load);
        }
        if round == 0 || figures.scan < QUICK_SCAN_NS {
            let mut scanned = vec![W::of(1); values.len()];
            figures.scan = figures.scan.min(best_ns(2, values.len(), || contender.scan(&mut scanned))?);
            check(C::NAME, scanned == values)?;
        }
        for seed in [2 * round, 2 * round + 1].into_iter().filter(|_| C::READS > 0) {
            let (rows, mut sum) = (random_rows(values.len(), C::READS, seed), 0);
            let ns = each_ns(rows.len(), || contender.read(&rows).map(|read| sum = read))?;
            check(C::NAME, sum == rows.iter().fold(0, |sum: u64, &row| sum.wrapping_add(values[row as usize].into())))?;
            figures.read = Some(figures.read.unwrap_or(ns).min(ns));
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, values: &[W], updates: &[Update]) -> Result<Figures> {
        let Self { contender, figures, .. } = &mut *self;
        if C::WRITES == Writes::None || updates.is_empty() {
            return Ok(std::mem::take(figures));
        }
        let updates = &updates[..updates.len().min(C::READS * 2 + SINGLE_COMMITS)];
        let ((batched, singles), written) = (updates.split_at(updates.len() - SINGLE_COMMITS), io_counter("wchar"));
        figures.update = Some(each_ns(batched.len(), || {
            batched.chunks(BATCH).try_for_each(|batch| contender.commit(batch))?;
            contender.checkpoint()
        })?);
        let written =
            io_counter("wchar").zip(written).map(|(after, before)| (after - before) as f64 / batched.len() as f64);
        let commit = each_ns(singles.len(), || singles.chunks(1).try_for_each(|single| contender.commit(single)))?;
        (figures.written, figures.commit) = (written.filter(|_| figures.durable), figures.durable.then_some(commit));

        let (mut wanted, mut scanned) = (values.to_vec(), vec![W::of(1); values.len()]);
        updates.iter().for_each(|&(row, value)| wanted[row as usize] = W::of(value));
        contender.scan(&mut scanned)?;
        check(C::NAME, scanned == wanted).map(|()| std::mem::take(figures))
    }
}
