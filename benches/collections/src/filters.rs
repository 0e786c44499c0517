//! Fills each filter, replaces every key, and measures it.

use entrocol::{CountingFilter, QuotientFilter};
use entrocol_support::{heap, ideal};

use crate::Targets;
use crate::timing::{Clock, Lookups, each};

const TRIALS: u64 = 4_000_000;

trait Filter {
    const DELETES: bool = true;
    fn add(&mut self, key: u64);
    fn take(&mut self, key: u64);
    fn has(&self, key: u64) -> bool;
    fn rest(&mut self) {}
}

macro_rules! ours {
    ($($filter:ty),*) => {$(
        impl Filter for $filter {
            fn add(&mut self, key: u64) {
                self.insert(key).unwrap();
            }
            fn take(&mut self, key: u64) {
                assert!(self.remove(key).unwrap());
            }
            fn has(&self, key: u64) -> bool {
                self.contains(key)
            }
            fn rest(&mut self) {
                self.checkpoint().unwrap();
            }
        }
    )*};
}
ours!(CountingFilter, QuotientFilter);

impl Filter for qfilter::Filter {
    fn add(&mut self, key: u64) {
        self.insert_duplicated(key).unwrap();
    }
    fn take(&mut self, key: u64) {
        assert!(self.remove(key));
    }
    fn has(&self, key: u64) -> bool {
        self.contains(key)
    }
}

impl Filter for fastbloom::BloomFilter {
    const DELETES: bool = false;
    fn add(&mut self, key: u64) {
        self.insert(&key);
    }
    fn take(&mut self, _: u64) {}
    fn has(&self, key: u64) -> bool {
        self.contains(&key)
    }
}

/// Prints a filter's row. Gives its size after the replacements as a multiple of the paper's, and its lookups.
fn measure<F: Filter>(name: &str, rate: f64, keys: u64, clock: &Clock, new: impl FnOnce() -> F) -> (f64, Lookups) {
    let (start, bits) = (heap::live(), ideal::filter_bits(rate) * keys as f64);
    let mut filter = new();
    let first = if F::DELETES { 0 } else { keys };
    let mut write = each(keys, || (first..first + keys).for_each(|key| filter.add(key)));
    heap::take_peak();
    if F::DELETES {
        write = each(2 * keys, || {
            for key in 0..keys {
                filter.take(key);
                filter.add(keys + key);
            }
        });
    }
    let (peak, size) = (heap::take_peak() - start, heap::live() - start);
    assert!((keys..2 * keys).all(|key| filter.has(key)), "{name} has a false negative");
    let measured = (2 * keys..2 * keys + TRIALS).filter(|&key| filter.has(key)).count() as f64 / TRIALS as f64;
    let lookups =
        clock.lookups(size, |number| keys + number % keys, |number| 2 * keys + number, |key| filter.has(key).into());
    filter.rest();
    let [size_ratio, peak_ratio, rested] = [size, peak, heap::live() - start].map(|bytes| ideal::ratio(bytes, bits));
    println!(
        "| {name} | {rate:.5} | {measured:.5} | {:.2} | {size_ratio:.3} | {peak_ratio:.3} | {rested:.3} | {lookups} | {write:.0} |",
        size as f64 * 8.0 / keys as f64,
    );
    (size_ratio, lookups)
}

pub fn run(keys: u64, is_wanted: &dyn Fn(&str) -> bool, clock: &Clock, targets: &mut Targets) {
    println!(
        "\n| Filter | ε | Measured ε | Bits a key | × paper | Peak | Checkpointed | Present | Absent | × query | × query, as large | Write |"
    );
    println!("| --- |{}", " --: |".repeat(11));
    let counting = [("0.5", 0.5), ("0.1", 0.1), ("0.01", 0.01)].map(|(label, rate)| ("counting", label, rate));
    let quotient = [("quotient", "2^-8", 1.0 / 256.0), ("quotient", "2^-11", 1.0 / 2048.0)];
    for (kind, label, rate) in counting.into_iter().chain(quotient) {
        let case = format!("{kind} {label}");
        if !is_wanted(&case) {
            continue;
        }
        let (required, (size, lookups)) = match kind {
            "counting" => {
                (1.10, measure(kind, rate, keys, clock, || CountingFilter::with_seed(keys, rate, 1).unwrap()))
            }
            _ => (1.20, measure(kind, rate, keys, clock, || QuotientFilter::with_seed(keys, rate, 1).unwrap())),
        };
        targets.note(&format!("Size of the {kind} filter"), required, size, &case);
        targets.note_lookups(&format!("{kind} filter"), lookups, &case);

        // Its table is a power of two, so it is also given as many keys as suit it best.
        let peer = || qfilter::Filter::new(keys, rate).unwrap();
        measure("`qfilter`", rate, keys, clock, peer);
        measure("`qfilter`, full", rate, peer().capacity(), clock, peer);
        let bloom = || fastbloom::BloomFilter::with_false_pos(rate).seed(&1).expected_items(keys as usize);
        measure("`fastbloom`", rate, keys, clock, bloom);
    }
}
