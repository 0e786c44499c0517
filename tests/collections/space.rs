//! The heap that each collection takes, against the least that it could.

use entrocol::{CountingFilter, Map, QuotientFilter};
use entrocol_support::heap;
use entrocol_support::ideal::{filter_bits, key, map_bits, mix, ratio};

/// The log of the universe over the keys, and the greatest value.
const KINDS: [(u32, u64); 8] = [(40, 0), (40, u32::MAX as u64), (20, 0), (7, 0), (5, 0), (1, 0), (10, 199), (1, 2)];

/// Checks the size after every write, and again once the work that is due has been done.
fn maps_stay_within_their_bound(keys: u64) {
    for (sparseness, max_value) in KINDS {
        let (start, max_key) = (heap::live(), (keys << sparseness) - 1);
        let mut map = Map::with_seed(max_key, max_value, 1);
        let check = |map: &Map| {
            let ratio = ratio(heap::live() - start, map_bits(max_key, map.len().max(1), max_value));
            assert!(ratio <= 1.15, "{map:?} takes {ratio} times its bound");
        };
        for number in 0..keys {
            map.insert(key(number, max_key), mix(number) % (max_value + 1)).unwrap();
            check(&map);
        }
        map.checkpoint().unwrap();
        check(&map);
        for number in 0..keys {
            map.remove(key(number, max_key)).unwrap();
            check(&map);
            if map.len() == keys / 4 {
                map.checkpoint().unwrap();
                check(&map);
            }
        }
        assert!(heap::live() - start < 64 << 10, "the emptied {map:?} takes {} bytes", heap::live() - start);
    }
}

macro_rules! check_filter {
    ($filter:ident, $keys:expr, $rate:expr, $bound:expr) => {{
        let start = heap::live();
        let mut filter = $filter::with_seed($keys, $rate, 1).unwrap();
        for key in 0..2 * $keys {
            key.checked_sub($keys).into_iter().for_each(|old| assert!(filter.remove(old).unwrap()));
            filter.insert(key).unwrap();
        }
        filter.checkpoint().unwrap();
        let ratio = ratio(heap::live() - start, filter_bits($rate) * $keys as f64);
        assert!(ratio <= $bound, "{filter:?} takes {ratio} times the paper's size");
    }};
}

fn filters_stay_within_their_bounds(keys: u64) {
    for rate in [0.5, 0.1, 0.01] {
        check_filter!(CountingFilter, keys, rate, 1.10);
    }
    for rate in [1.0 / 256.0, 1.0 / 2048.0] {
        check_filter!(QuotientFilter, keys, rate, 1.20);
    }
}

#[test]
fn the_ideal_sizes_are_the_papers() {
    assert_eq!([0.5, 0.1, 0.01].map(|rate| (filter_bits(rate) * 100.0).round()), [229.0, 474.0, 808.0]);
    assert!((map_bits(51, 5, 3) - (2_598_960f64.log2() + 10.0)).abs() < 0.05);
}

#[test]
fn small_collections_are_near_their_ideal_size() {
    maps_stay_within_their_bound(30_000);
    filters_stay_within_their_bounds(30_000);
}

#[test]
#[ignore = "long"]
fn large_collections_are_near_their_ideal_size() {
    maps_stay_within_their_bound(1_000_000);
    filters_stay_within_their_bounds(1_000_000);
}
