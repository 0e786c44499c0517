//! Grows each map, replaces every key, and empties it again.

use std::collections::{BTreeMap, HashMap};

use entrocol::Map;
use entrocol_support::heap;
use entrocol_support::ideal::{self, mix};

use crate::Targets;
use crate::timing::{Clock, each};

const SIZE_REQUIRED: f64 = 1.15;
/// The universe, as a power of two times the keys, and the bits of a value.
const CASES: [(u32, u32); 10] =
    [(40, 0), (40, 16), (40, 32), (20, 0), (10, 0), (7, 0), (5, 0), (1, 0), (10, 8), (1, 8)];
/// The size is taken this many times on the way up, and on the way down.
const SAMPLES: u64 = 256;
/// With under this share of the keys the allowance, not the map, would decide the ratio.
const LEAST_SHARE: u64 = 16;

struct Case {
    keys: u64,
    max_key: u64,
    max_value: u64,
}

impl Case {
    fn key(&self, number: u64) -> u64 {
        ideal::key(number, self.max_key)
    }

    fn value(&self, number: u64) -> u64 {
        mix(!number) & self.max_value
    }

    fn ratio(&self, bytes: i64, keys: u64) -> f64 {
        ideal::ratio(bytes, ideal::map_bits(self.max_key, keys, self.max_value))
    }

    /// Calls `change` with each number, and gives the worst ratio of size on the way.
    fn watch(&self, map: &mut Map, start: i64, change: impl Fn(&mut Map, u64)) -> f64 {
        let mut worst = 0.0f64;
        for number in 0..self.keys {
            change(map, number);
            if (number + 1) % (self.keys / SAMPLES) == 0 && map.len() >= self.keys / LEAST_SHARE {
                worst = worst.max(self.ratio(heap::live() - start, map.len()));
            }
        }
        worst
    }

    fn ours(&self, name: &str, clock: &Clock, targets: &mut Targets) {
        let insert =
            |map: &mut Map, number| assert_eq!(map.insert(self.key(number), self.value(number)).unwrap(), None);
        let remove =
            |map: &mut Map, number| assert_eq!(map.remove(self.key(number)).unwrap(), Some(self.value(number)));
        let (start, keys) = (heap::live(), self.keys);
        let mut map = Map::with_seed(self.max_key, self.max_value, 1);
        let [mut growing, mut steady, mut shrinking] = [0.0; 3];
        let grow = each(keys, || growing = self.watch(&mut map, start, insert));
        let write = each(2 * keys, || {
            steady = self.watch(&mut map, start, |map, number| {
                remove(map, number);
                insert(map, keys + number);
            });
        });
        let size = heap::live() - start;
        let get = |key| map.get(key).unwrap().unwrap_or(1);
        let lookups = clock.lookups(size, |number| self.key(keys + number), |number| self.key(number), get);
        map.checkpoint().unwrap();
        let rested = self.ratio(heap::live() - start, keys);
        let shrink = each(keys, || shrinking = self.watch(&mut map, start, |map, number| remove(map, keys + number)));
        println!(
            "| {name} | {:.2} | {:.3} | {growing:.3} | {steady:.3} | {shrinking:.3} | {rested:.3} | {lookups} | {write:.0} | {grow:.0} | {shrink:.0} |",
            size as f64 * 8.0 / keys as f64,
            self.ratio(size, keys),
        );
        targets.note("Size of the map", SIZE_REQUIRED, self.ratio(size, keys), name);
        targets.note(
            "Size of the map, at its worst on the way",
            SIZE_REQUIRED,
            growing.max(steady).max(shrinking),
            name,
        );
        targets.note_lookups("map", lookups, name);
    }

    fn peer<M: Default>(
        &self,
        name: &str,
        clock: &Clock,
        insert: impl Fn(&mut M, u64, u32) -> Option<u32>,
        remove: impl Fn(&mut M, u64) -> Option<u32>,
        get: impl Fn(&M, u64) -> Option<u32>,
    ) {
        let (start, keys, mut map) = (heap::live(), self.keys, M::default());
        let insert = |map: &mut M, number| assert_eq!(insert(map, self.key(number), self.value(number) as u32), None);
        let remove = |map: &mut M, number| assert!(remove(map, self.key(number)).is_some());
        let grow = each(keys, || (0..keys).for_each(|number| insert(&mut map, number)));
        let write = each(2 * keys, || {
            for number in 0..keys {
                remove(&mut map, number);
                insert(&mut map, keys + number);
            }
        });
        let size = heap::live() - start;
        let get = |key| get(&map, key).unwrap_or(1).into();
        let lookups = clock.lookups(size, |number| self.key(keys + number), |number| self.key(number), get);
        let shrink = each(keys, || (keys..2 * keys).for_each(|number| remove(&mut map, number)));
        println!(
            "| {name} | {:.2} | {:.3} | | | | | {lookups} | {write:.0} | {grow:.0} | {shrink:.0} |",
            size as f64 * 8.0 / keys as f64,
            self.ratio(size, keys),
        );
    }
}

pub fn run(keys: u64, is_wanted: &dyn Fn(&str) -> bool, clock: &Clock, targets: &mut Targets) {
    println!(
        "\n| Map | Bits a key | × bound | Growing | Steady | Shrinking | Checkpointed | Present | Absent | × query | × query, as large | Write | Grow | Shrink |"
    );
    println!("| --- |{}", " --: |".repeat(13));
    for (sparseness, value_bits) in CASES {
        let name = match value_bits {
            0 => format!("set at 2^-{sparseness}"),
            _ => format!("map at 2^-{sparseness}, V = 2^{value_bits}"),
        };
        if !is_wanted(&name) {
            continue;
        }
        let case = Case { keys, max_key: (keys << sparseness).wrapping_sub(1), max_value: (1 << value_bits) - 1 };
        case.ours(&name, clock, targets);
        // What the peers take does not depend on the universe, so they run in the case that fills their types.
        if value_bits == 32 {
            let (remove, get) =
                (|map: &mut HashMap<_, _>, key| map.remove(&key), |map: &HashMap<_, _>, key| map.get(&key).copied());
            case.peer("`HashMap<u64, u32>`, the same keys", clock, HashMap::insert, remove, get);
            let (remove, get) =
                (|map: &mut BTreeMap<_, _>, key| map.remove(&key), |map: &BTreeMap<_, _>, key| map.get(&key).copied());
            case.peer("`BTreeMap<u64, u32>`, the same keys", clock, BTreeMap::insert, remove, get);
        }
    }
}
