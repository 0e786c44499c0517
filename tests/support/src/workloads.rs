//! The synthetic columns and update streams that the tests and benchmarks share, and the bound on
//! their size.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

pub const WORKLOADS: [&str; 7] = ["flag-0.1pct", "flag-5pct", "status", "uniform-5", "zipf-256", "zipf-64k", "wide"];

pub fn rng(seed: u64) -> SmallRng {
    SmallRng::seed_from_u64(seed)
}

/// Draws values independently. The values are shuffled, so that one says nothing of its frequency.
pub struct Source {
    values: Vec<u64>,
    /// Walker's alias table: how much of each value's slot is its own, and whose the rest is.
    slots: Vec<(f64, u32)>,
    /// Whether half of the draws are random 64-bit numbers instead.
    wide: bool,
}

impl Source {
    /// Generation 0 has the values from 0 up, and each later one has values that no other has.
    pub fn new(workload: &str, generation: u64) -> Self {
        let zipf = |len: u32, power: f64| (1..=len).map(|rank| f64::from(rank).powf(-power)).collect();
        let weights: Vec<f64> = match workload {
            "flag-0.1pct" => vec![0.999, 0.001],
            "flag-5pct" => vec![0.95, 0.05],
            "status" => vec![0.80, 0.10, 0.05, 0.03, 0.015, 0.005],
            "uniform-5" => vec![1.0; 5],
            "zipf-256" => zipf(256, 1.2),
            "zipf-64k" => zipf(65_536, 1.1),
            "wide" => vec![1.0; 100],
            other => panic!("no workload is named {other}"),
        };
        let (len, wide, mut rng) = (weights.len() as u64, workload == "wide", rng(100 + generation));
        let mut values: Vec<u64> =
            (0..len).map(|value| if wide { rng.random() } else { generation * len + value }).collect();
        values.shuffle(&mut rng);
        let total: f64 = weights.iter().sum();
        let mut slots: Vec<(f64, u32)> =
            weights.iter().zip(0..).map(|(weight, own)| (weight * len as f64 / total, own)).collect();
        let (mut light, mut heavy): (Vec<usize>, Vec<usize>) = (0..slots.len()).partition(|&slot| slots[slot].0 < 1.0);
        while let (Some(slot), Some(&donor)) = (light.pop(), heavy.last()) {
            slots[slot].1 = donor as u32;
            slots[donor].0 -= 1.0 - slots[slot].0;
            if slots[donor].0 < 1.0 {
                light.extend(heavy.pop());
            }
        }
        Self { values, slots, wide }
    }

    pub fn draw(&self, rng: &mut SmallRng) -> u64 {
        if self.wide && rng.random() {
            return rng.random();
        }
        let slot = rng.random_range(0..self.slots.len());
        self.values[if rng.random::<f64>() < self.slots[slot].0 { slot } else { self.slots[slot].1 as usize }]
    }

    pub fn column(&self, rows: usize) -> Vec<u64> {
        let mut rng = rng(1);
        (0..rows).map(|_| self.draw(&mut rng)).collect()
    }
}

pub fn column(workload: &str, rows: usize) -> Vec<u64> {
    Source::new(workload, 0).column(rows)
}

/// A column, and at least as many updates to it as it has rows.
pub struct Stream {
    pub start: Vec<u64>,
    pub updates: Vec<(u32, u64)>,
}

/// The streams that have a column of their own. `steady` and `drift` go with any workload.
pub const SPECIAL_STREAMS: [&str; 4] = ["collapse", "explode", "hot-spot", "hard"];

pub fn stream(name: &str, workload: &str, rows: usize) -> Stream {
    let mut rng = rng(2);
    let shuffled = |rng: &mut SmallRng| {
        let mut order: Vec<u32> = (0..rows as u32).collect();
        order.shuffle(rng);
        order
    };
    let (start, updates) = match name {
        "steady" | "drift" => {
            let source = Source::new(workload, u64::from(name == "drift"));
            (
                column(workload, rows),
                (0..rows).map(|_| (rng.random_range(0..rows as u32), source.draw(&mut rng))).collect(),
            )
        }
        "collapse" => (column("zipf-64k", rows), shuffled(&mut rng).into_iter().map(|row| (row, 65_536)).collect()),
        "explode" => (vec![65_536; rows], shuffled(&mut rng).into_iter().zip(column("zipf-64k", rows)).collect()),
        "hot-spot" => {
            let (spot, rare) = (rows as u32 / 2..rows as u32 / 2 + rows as u32 / 100, 2..1002);
            let updates = (0..rows).map(|_| (rng.random_range(spot.clone()), rng.random_range(rare.clone())));
            (column("flag-0.1pct", rows), updates.collect())
        }
        // A third of the keys are present, each with one of √rows values. Zero stands for absent.
        "hard" => {
            let (mut keys, present, values) = (shuffled(&mut rng), rows / 3, 1..=rows.isqrt() as u64);
            let mut start = vec![0; rows];
            keys[..present].iter().for_each(|&key| start[key as usize] = rng.random_range(values.clone()));
            let updates = (0..rows.div_ceil(2)).flat_map(|_| {
                let (old, fresh) = (rng.random_range(0..present), rng.random_range(present..rows));
                keys.swap(old, fresh);
                [(keys[fresh], 0), (keys[old], rng.random_range(values.clone()))]
            });
            (start, updates.collect())
        }
        other => panic!("no stream is named {other}"),
    };
    Stream { start, updates }
}

/// Updates for timing: from the column's own distribution, and each different from the row's value.
/// They are applied to `column`.
pub fn changing_updates(
    column: &mut [u64],
    count: usize,
    mut draw: impl FnMut(&mut SmallRng) -> u64,
) -> Vec<(u32, u64)> {
    // The seed moves on with each call, so that a benchmark that asks again gets other rows.
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let (mut rng, mut updates) = (rng(3 + (CALLS.fetch_add(1, Ordering::Relaxed) << 16)), Vec::with_capacity(count));
    while updates.len() < count {
        let (row, value) = (rng.random_range(0..column.len()), draw(&mut rng));
        if std::mem::replace(&mut column[row], value) != value {
            updates.push((row as u32, value));
        }
    }
    updates
}

/// What the bound on a column's size is made of, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Ideal {
    pub entropy: f64,
    /// The least that names the distinct values, and two bytes for each.
    pub dictionary: f64,
    pub bit_packed: f64,
    pub rows: usize,
}

impl Ideal {
    pub fn of(column: &[u64]) -> Self {
        let (least, greatest) =
            column.iter().fold((u64::MAX, 0), |(least, greatest), &value| (least.min(value), greatest.max(value)));
        let counts: Vec<u32> = if greatest - least < 1 << 22 {
            let mut counts = vec![0; (greatest - least) as usize + 1];
            column.iter().for_each(|value| counts[(value - least) as usize] += 1);
            counts.into_iter().filter(|&count| count > 0).collect()
        } else {
            let mut counts = HashMap::new();
            column.iter().for_each(|value| *counts.entry(value).or_insert(0) += 1);
            counts.into_values().collect()
        };
        let (rows, span) = (column.len() as f64, (greatest - least) as f64 + 1.0);
        let entropy: f64 = counts.iter().map(|&count| f64::from(count) * (rows / f64::from(count)).log2()).sum();
        let choices: f64 =
            (0..counts.len()).map(|taken| ((span - taken as f64) / (taken + 1) as f64).log2() + 16.0).sum();
        Self {
            entropy: entropy / 8.0,
            dictionary: choices / 8.0,
            bit_packed: rows * span.log2().ceil() / 8.0,
            rows: column.len(),
        }
    }

    /// `factor` × entropy + dictionary + a bit per 256 rows + 16 KiB.
    pub fn bound(&self, factor: f64) -> f64 {
        factor * self.entropy + self.dictionary + self.rows as f64 / 2048.0 + 16_384.0
    }

    /// The most that a column may take after a load or a compaction.
    pub fn fresh(&self) -> f64 {
        self.bound(1.05).min(1.05 * self.bit_packed + 16_384.0)
    }

    /// The most after a stream of updates and a clean close.
    pub fn closed(&self) -> f64 {
        self.bound(1.10) + 262_144.0
    }

    /// The most at any moment of a stream.
    pub fn streaming(&self) -> f64 {
        self.bound(1.20) + 4_194_304.0
    }
}

/// What an array in memory may add to each bound, for its tables.
pub const TABLE_BYTES: f64 = 262_144.0;
