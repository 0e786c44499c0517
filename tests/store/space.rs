//! The files follow the entropy at every moment.
//!
//! The thresholds and the allowances for them are a thirty-second of the real ones, so that at this
//! size they hide no miss.

use std::collections::HashMap;

use entrocol::testing::{Barrier, Call, PAGE_FILE, SimulatedDisk, Tuning, on_disk, tuned};
use entrocol::{Column, Options, Store};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use crate::{load, random, read_all};

const ROWS: usize = 1 << 20;
const SCALE: u64 = 32;
/// No step is smaller than a chunk, so that part of the allowance does not scale.
const CHUNK_BYTES: u64 = 50_000;

fn scaled(disk: &SimulatedDisk) -> Options {
    let real = Tuning::default();
    let (log_bytes, step_bytes, hole_bytes) =
        (real.log_bytes / SCALE, real.step_bytes / SCALE, real.hole_bytes / SCALE);
    on_disk(tuned(Options::new().threads(1), Tuning { log_bytes, step_bytes, hole_bytes, ..real }), disk)
}

/// About six bits of entropy over 256 values.
fn skewed(random: &mut Xoshiro256PlusPlus) -> u16 {
    let bits: u16 = random.random();
    (bits >> 8 >> (bits % 8)).wrapping_mul(167) % 256
}

struct Stream {
    disk: SimulatedDisk,
    store: Store,
    column: Column<u16>,
    values: Vec<u16>,
    counts: HashMap<u16, u64>,
}

impl Stream {
    fn new(rows: usize) -> Self {
        let (disk, mut random, mut counts) = (SimulatedDisk::new(1), random(1), HashMap::new());
        let store = scaled(&disk).create(PAGE_FILE).unwrap();
        let values: Vec<_> = (0..rows).map(|_| skewed(&mut random)).collect();
        values.iter().for_each(|&value| *counts.entry(value).or_default() += 1);
        let column = load::<u16>(&store, "n", values.iter().copied());
        Self { disk, store, column, values, counts }
    }

    fn commit(&mut self, updates: impl Iterator<Item = (usize, u16)>) {
        let mut tx = self.store.begin().unwrap();
        for (row, value) in updates {
            tx.update(&self.column, row as u64, value).unwrap();
            *self.counts.entry(std::mem::replace(&mut self.values[row], value)).or_default() -= 1;
            *self.counts.entry(value).or_default() += 1;
        }
        tx.commit().unwrap();
    }

    fn entropy_bytes(&self) -> f64 {
        let bits = |count: f64| count * (self.values.len() as f64 / count).log2();
        self.counts.values().filter(|&&count| count > 0).map(|&count| bits(count as f64)).sum::<f64>() / 8.0
    }

    /// Runs the updates, checks the size after every commit and after the close, and gives the number
    /// of roots from each commit that published any, in ascending order.
    fn run(mut self, updates: &[(usize, u16)]) -> Vec<usize> {
        let (mut published, mut calls) = (Vec::new(), self.disk.call_count());
        for (index, batch) in updates.chunks(200).enumerate() {
            self.commit(batch.iter().copied());
            let bound = 1.2 * self.entropy_bytes() + ((4 << 20) / SCALE + (16 << 10) + 3 * CHUNK_BYTES) as f64;
            assert!(self.disk.peak_bytes() as f64 <= bound, "commit {index}: {:?}", self.store.snapshot().stats());
            if self.disk.call_count() > calls + 2 {
                let roots =
                    self.disk.calls()[calls..].iter().filter(|&&call| call == Call::Sync(Barrier::FirstRoot)).count();
                published.extend((roots > 0).then_some(roots));
            }
            calls = self.disk.call_count();
        }
        let bound = 1.1 * self.entropy_bytes() + (((256 << 10) / SCALE) + (16 << 10)) as f64;
        self.store.close().unwrap();
        let store = scaled(&self.disk).open(PAGE_FILE).unwrap();
        assert!(self.disk.used_bytes() as f64 <= bound, "{bound}: {:?}", store.snapshot().stats());
        assert!(read_all::<u16>(&store.snapshot(), "n") == self.values);
        published.sort();
        published
    }
}

fn part(store: &Store, name: &str) -> u64 {
    store.snapshot().stats().unwrap().parts.into_iter().find(|part| part.0 == name).unwrap().1
}

#[test]
fn steady_updates_reuse_space_and_commits_share_the_sweeps() {
    let mut random = random(2);
    let updates: Vec<_> = (0..ROWS / 4).map(|_| (random.random_range(0..ROWS), skewed(&mut random))).collect();
    // The column has 16 chunks, each of which takes a root.
    let roots = Stream::new(ROWS).run(&updates);
    assert!(roots.len() > 100 && roots[roots.len() * 9 / 10] <= 3, "{roots:?}");
}

#[test]
fn the_file_shrinks_as_the_entropy_falls() {
    let mut updates: Vec<_> = (0..ROWS / 2).map(|row| (row, 999)).collect();
    updates.shuffle(&mut random(3));
    Stream::new(ROWS / 2).run(&updates);
}

#[test]
fn a_crash_in_the_middle_of_a_rebuild_reopens_and_carries_on() {
    let (mut stream, mut random, mut resumed) = (Stream::new(ROWS / 4), random(4), 0);
    for _ in 0..400 {
        let calls = stream.disk.call_count();
        stream.commit((0..100).map(|_| (random.random_range(0..ROWS / 4), 1000 + skewed(&mut random))));
        if stream.disk.call_count() > calls + 2 {
            let disk = stream.disk.after_power_loss(1);
            let store = scaled(&disk).open(PAGE_FILE).unwrap();
            resumed += u32::from(store.recovery().replayed_commits > 0);
            assert!(read_all::<u16>(&store.snapshot(), "n") == stream.values);
            store.close().unwrap();
            assert!((disk.used_bytes() as f64) < 1.1 * stream.entropy_bytes() + 20_000.0);
        }
    }
    assert!(resumed >= 3, "{resumed}");
}

#[test]
fn a_load_and_a_compaction_leave_next_to_no_holes() {
    let (disk, mut random) = (SimulatedDisk::new(1), random(5));
    let tuning = Tuning { staging_bytes: 200_000, step_bytes: 50_000, ..Tuning::default() };
    let store = on_disk(tuned(Options::new(), tuning), &disk).create(PAGE_FILE).unwrap();
    let mut tx = store.begin().unwrap();
    let columns = ["a", "b", "c"].map(|name| tx.create_column::<u16>(name).unwrap());
    for _ in 0..20 {
        columns.iter().for_each(|column| tx.extend(column, (0..8192).map(|_| skewed(&mut random))).unwrap());
    }
    tx.commit().unwrap();
    let loaded = disk.used_bytes();
    assert!(part(&store, "free") * 1000 < 3 * loaded, "{:?}", store.snapshot().stats());

    (0..100).for_each(|row| columns[2].update(row * 1500, 7).unwrap());
    let mut tx = store.begin().unwrap();
    tx.drop_column("a").unwrap();
    tx.commit().unwrap();
    store.compact().unwrap();
    let stats = store.snapshot().stats().unwrap();
    assert!(part(&store, "free") * 1000 < 3 * stats.file_bytes && stats.file_bytes < loaded * 7 / 10, "{stats:?}");
    assert_eq!((stats.file_bytes, stats.parts.iter().map(|part| part.1).sum()), (disk.used_bytes(), disk.used_bytes()));
}

#[test]
fn an_old_snapshot_costs_only_its_own_size_and_only_while_it_lives() {
    let (mut stream, mut random) = (Stream::new(ROWS / 4), random(6));
    let (loaded, old, old_values) = (stream.disk.used_bytes(), stream.store.snapshot(), stream.values.clone());
    for _ in 0..500 {
        stream.commit((0..200).map(|_| (random.random_range(0..ROWS / 4), skewed(&mut random))));
    }
    assert!(stream.disk.peak_bytes() < 2 * loaded + (6 << 20) / SCALE, "{}", stream.disk.peak_bytes());
    assert!(read_all::<u16>(&old, "n") == old_values);
    drop(old);
    stream.store.checkpoint().unwrap();
    assert!(part(&stream.store, "free") < loaded / 20);
}

#[test]
fn an_empty_store_is_its_two_roots() {
    let disk = SimulatedDisk::new(1);
    scaled(&disk).create(PAGE_FILE).unwrap().close().unwrap();
    assert_eq!(disk.used_bytes(), 8192);
}
