//! Times lookups in turn with `Array::query`, so that both meet the same machine.

use std::fmt;
use std::hint::black_box;

use entrocol::Array;
use entrocol_support::ideal::mix;
use entrocol_support::{heap, workloads};
use rustix::time::{ClockId, clock_gettime};

const LOOKUPS: u64 = 200_000;
const ROUNDS: usize = 7;

/// Nanoseconds for each call.
#[derive(Clone, Copy)]
pub struct Lookups {
    pub present: f64,
    pub absent: f64,
    /// On an array with a row for each key, and on one with as many bytes as the collection.
    pub queries: [f64; 2],
}

impl Lookups {
    /// The slower kind of lookup, as a multiple of each `Array::query`.
    pub fn ratios(&self) -> [f64; 2] {
        self.queries.map(|query| self.present.max(self.absent) / query)
    }
}

/// Four cells of a table.
impl fmt::Display for Lookups {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [by_rows, by_bytes] = self.ratios();
        write!(f, "{:.0} | {:.0} | {by_rows:.1} | {by_bytes:.1}", self.present, self.absent)
    }
}

/// The yardstick: a `zipf-256` array with a row for each key.
pub struct Clock {
    array: Array<u64>,
    bytes: i64,
}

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
        let start = heap::live();
        let array = workloads::column("zipf-256", rows as usize).into_iter().collect();
        Self { array, bytes: heap::live() - start }
    }

    /// The yardstick's rows, repeated or cut short to take about `bytes`.
    fn as_large_as(&self, bytes: i64) -> Array<u64> {
        let mut values = Vec::new();
        self.array.scan(0..self.array.len(), &mut values).unwrap();
        let rows = values.len() as f64 * bytes as f64 / self.bytes as f64;
        values.iter().copied().cycle().take(rows as usize + 1).collect()
    }

    /// The best of a few rounds, each with other keys, in a collection of `bytes`. `present` and
    /// `absent` give a key for each number under the yardstick's length.
    pub fn lookups(
        &self,
        bytes: i64,
        present: impl Fn(u64) -> u64,
        absent: impl Fn(u64) -> u64,
        look_up: impl Fn(u64) -> u64,
    ) -> Lookups {
        let (large, mut best) = (self.as_large_as(bytes), [f64::INFINITY; 4]);
        let mut numbers = (0..).map(|draw| mix(draw) % self.array.len());
        let mut draw = |key: &dyn Fn(u64) -> u64| numbers.by_ref().take(LOOKUPS as usize).map(key).collect::<Vec<_>>();
        eprint!("Timing lookups... ");
        for _ in 0..ROUNDS {
            let times = [
                time(&draw(&present), &look_up),
                time(&draw(&absent), &look_up),
                time(&draw(&|row| row), |row| self.array.query(row).unwrap()),
                time(&draw(&|row| mix(row) % large.len()), |row| large.query(row).unwrap()),
            ];
            best = std::array::from_fn(|kind| best[kind].min(times[kind]));
        }
        eprintln!("done.");
        Lookups { present: best[0], absent: best[1], queries: [best[2], best[3]] }
    }
}
