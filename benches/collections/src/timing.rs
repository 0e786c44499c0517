//! Times lookups in turn with `Array::query`, so that both meet the same machine.

use std::hint::black_box;

use entrocol::Array;
use rustix::time::{ClockId, clock_gettime};

use crate::ideal::mix;
use crate::workloads;

const LOOKUPS: u64 = 200_000;
const ROUNDS: usize = 7;

/// Nanoseconds for each call.
#[derive(Clone, Copy)]
pub struct Lookups {
    pub present: f64,
    pub absent: f64,
    pub query: f64,
}

impl Lookups {
    /// The slower kind of lookup, as a multiple of `Array::query`.
    pub fn ratio(&self) -> f64 {
        self.present.max(self.absent) / self.query
    }
}

/// The yardstick: a `zipf-256` array with a row for each key.
pub struct Clock(Array<u64>);

/// The nanoseconds that each of `calls` takes in `work`, leaving out any that other processes had.
pub fn each(calls: u64, work: impl FnOnce()) -> f64 {
    let start = clock_gettime(ClockId::ThreadCPUTime);
    work();
    let spent = clock_gettime(ClockId::ThreadCPUTime) - start;
    (spent.tv_sec as f64 * 1e9 + spent.tv_nsec as f64) / calls as f64
}

fn time(keys: &[u64], look_up: impl Fn(u64) -> u64) -> f64 {
    each(LOOKUPS, || {
        black_box(keys.iter().fold(0, |all, &key| all ^ look_up(key)));
    })
}

impl Clock {
    pub fn new(rows: u64) -> Self {
        Self(workloads::column("zipf-256", rows as usize).into_iter().collect())
    }

    /// The best of a few rounds, each with other keys. `present` and `absent` give a key for each
    /// number under the array's length.
    pub fn lookups(
        &self,
        present: impl Fn(u64) -> u64,
        absent: impl Fn(u64) -> u64,
        look_up: impl Fn(u64) -> u64,
    ) -> Lookups {
        let mut best = [f64::INFINITY; 3];
        let mut numbers = (0..).map(|draw| mix(draw) % self.0.len());
        let mut draw = |key: &dyn Fn(u64) -> u64| numbers.by_ref().take(LOOKUPS as usize).map(key).collect::<Vec<_>>();
        for _ in 0..ROUNDS {
            let times = [
                time(&draw(&present), &look_up),
                time(&draw(&absent), &look_up),
                time(&draw(&|row| row), |row| self.0.query(row).unwrap()),
            ];
            best = std::array::from_fn(|kind| best[kind].min(times[kind]));
        }
        Lookups { present: best[0], absent: best[1], query: best[2] }
    }
}
