//! Holds the map to a `BTreeMap`.

use std::collections::BTreeMap;

use entrocol::testing::take_work;
use entrocol::{Error, Map, Set};
use entrocol_support::ideal::{key, mix};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A number in `0..=max`, with the two ends more likely than the rest.
fn up_to(max: u64, draw: u64) -> u64 {
    match draw % 16 {
        0 => max,
        1 => 0,
        _ => max.checked_add(1).map_or(mix(draw), |count| mix(draw) % count),
    }
}

struct Pair {
    map: Map,
    model: BTreeMap<u64, u64>,
    draws: u64,
    switches: u32,
}

impl Pair {
    fn new(max_key: u64, max_value: u64, seed: u64) -> Self {
        Self { map: Map::with_seed(max_key, max_value, seed), model: BTreeMap::new(), draws: seed, switches: 0 }
    }

    fn draw(&mut self, max: u64) -> u64 {
        self.draws = self.draws.wrapping_add(1);
        up_to(max, mix(self.draws))
    }

    fn set(&mut self, key: u64, is_insert: bool) {
        let was_dense = self.map.is_dense();
        if is_insert {
            let value = self.draw(self.map.max_value());
            assert_eq!(self.map.insert(key, value).unwrap(), self.model.insert(key, value));
        } else {
            assert_eq!(self.map.remove(key).unwrap(), self.model.remove(&key));
        }
        self.switches += u32::from(self.map.is_dense() != was_dense);
        assert_eq!(self.map.len(), self.model.len() as u64);
        for key in [key, self.draw(self.map.max_key()), self.present()] {
            assert_eq!(self.map.get(key).unwrap(), self.model.get(&key).copied());
        }
    }

    /// A key that is in, if any is.
    fn present(&mut self) -> u64 {
        let from = self.draw(self.map.max_key());
        self.model.range(from..).chain(&self.model).next().map_or(from, |pair| *pair.0)
    }

    fn check_all(&self) {
        let mut pairs: Vec<_> = self.map.iter().collect();
        pairs.sort_unstable();
        assert!(pairs.into_iter().eq(self.model.clone()));
    }
}

#[derive(Clone, Debug)]
enum Step {
    /// So many writes of random keys, of which so many in eight insert.
    Scatter(u32, u64),
    /// Inserts so many keys, two to this power apart.
    Stride(u64, u32),
    /// Removes up to so many keys that are in.
    Drain(u32),
    Checkpoint,
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        4 => (0..900u32, 0..=8u64).prop_map(|(count, inserts)| Step::Scatter(count, inserts)),
        2 => (0..500u64, prop_oneof![Just(0), 0..56u32]).prop_map(|(count, power)| Step::Stride(count, power)),
        4 => (0..1200u32).prop_map(Step::Drain),
        1 => Just(Step::Checkpoint),
    ]
}

fn limit(small: u64) -> impl Strategy<Value = u64> {
    prop_oneof![1 => 0..4u64, 1 => 0..20u64, 3 => 0..small, 2 => (0..64u32).prop_map(|bits| u64::MAX >> bits), 1 => any::<u64>(), 1 => Just(u64::MAX)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_map_agrees_with_a_btreemap(
        max_key in limit(20_000), max_value in limit(300), seed: u64, steps in prop::collection::vec(step(), 1..8),
    ) {
        let mut pair = Pair::new(max_key, max_value, seed);
        for step in steps {
            match step {
                Step::Scatter(count, inserts) => for _ in 0..count {
                    let (key, is_insert) = (pair.draw(max_key), pair.draw(7) < inserts);
                    pair.set(key, is_insert);
                },
                Step::Stride(count, power) => {
                    (0..count.min(max_key >> power)).for_each(|number| pair.set(max_key - (number << power), true));
                }
                Step::Drain(count) => for _ in 0..count.min(pair.model.len() as u32) {
                    let key = pair.present();
                    pair.set(key, false);
                },
                Step::Checkpoint => pair.map.checkpoint().unwrap(),
            }
            pair.check_all();
        }
    }
}

#[test]
fn the_map_is_right_at_every_step_of_a_switch_in_either_direction() {
    for (max_key, max_value) in [(30_000, 0), (9999, 2), (8191, 14), (3000, 15), (3000, 1 << 60), (4096, u64::MAX)] {
        let mut pair = Pair::new(max_key, max_value, max_key);
        for is_insert in [true, false, true, false] {
            for number in 0..800 {
                pair.set(key(number, max_key), is_insert);
                pair.check_all();
            }
            assert_eq!(pair.map.is_dense(), is_insert);
        }
        assert_eq!(pair.switches, 4);
    }
}

#[test]
fn tables_of_many_chunks_move_without_losing_a_key() {
    for (max_key, max_value) in [(u64::MAX, u64::MAX), (300_000, 1000), (2_000_000, 0)] {
        let mut pair = Pair::new(max_key, max_value, 3);
        for is_insert in [true, false] {
            for number in 0..45_000 {
                pair.set(key(number, max_key), is_insert);
                if number % 1000 == 0 {
                    pair.check_all();
                }
            }
        }
        assert_eq!(pair.map.iter().next(), None);
    }
}

#[test]
fn keys_that_come_and_go_at_the_threshold_cause_no_flapping() {
    let (mut pair, mut len) = (Pair::new(99_999, 255, 1), 0);
    for is_growing in [true, false] {
        while pair.map.is_dense() != is_growing {
            len -= u64::from(!is_growing);
            pair.set(key(len, 99_999), is_growing);
            len += u64::from(is_growing);
        }
        let switches = pair.switches;
        for (below, is_insert) in [(true, false), (true, true), (false, true), (false, false)].repeat(2) {
            let numbers = if below { len - len / 5..len } else { len..len + len / 5 };
            numbers.for_each(|number| pair.set(key(number, 99_999), is_insert));
        }
        assert_eq!(pair.switches, switches);
    }
}

/// The most work in one write, as a map grows to `keys` and empties again, and whether it was dense.
fn worst_write(max_key: u64, keys: u64) -> (u64, bool) {
    let (mut map, mut worst, mut was_dense) = (Map::with_seed(max_key, 255, 1), 0, false);
    for is_insert in [true, false] {
        for key in (0..keys).map(|number| key(number, max_key)) {
            take_work();
            if is_insert { map.insert(key, mix(key) % 256) } else { map.remove(key) }.unwrap();
            worst = worst.max(take_work());
        }
        was_dense |= map.is_dense();
    }
    assert!(!map.is_dense());
    (worst, was_dense)
}

#[test]
fn no_write_of_a_resize_does_work_that_grows_with_the_map() {
    let [(small, _), (large, _)] = [20_000, 160_000].map(|keys| worst_write(1 << 40, keys));
    assert!(large <= 2 * small, "{small} bytes, then {large}");
}

#[test]
fn no_write_of_a_switch_does_work_that_grows_with_the_map() {
    let [small, large] = [20_000, 160_000].map(|keys| worst_write(6 * keys, keys));
    assert!(small.1 && large.1 && large.0 <= 2 * small.0, "{small:?}, then {large:?}");
}

#[test]
fn keys_that_are_chosen_to_collide_are_refused_and_can_all_be_removed() {
    // A sparse table is in the order of its positions, so neighbours in a full map have one home in a small one.
    let mut full = Set::with_seed(65_535, 9);
    (0..65_536).for_each(|key| assert!(full.insert(key).unwrap()));
    let neighbours: Vec<u64> = full.iter().collect();
    let crowd = &neighbours[1024..1324];
    let others = || (0..4000).filter(|key| !crowd.contains(key));

    let mut set = Set::with_seed(65_535, 9);
    let taken = crowd.iter().take_while(|&&key| set.insert(key).is_ok()).count();
    assert!((64..crowd.len()).contains(&taken) && set.len() == taken as u64);
    assert!(set.iter().eq(crowd[..taken].iter().copied()));

    // They fit the dense table, and then hold up the move to a smaller one.
    let mut set = Set::with_seed(65_535, 9);
    others().chain(crowd.iter().copied()).for_each(|key| assert!(set.insert(key).unwrap()));
    others().for_each(|key| assert!(set.remove(key).unwrap()));
    set.checkpoint().unwrap();
    assert!(set.iter().eq(crowd.iter().copied()));
    crowd.iter().for_each(|&key| assert!(set.remove(key).unwrap()));
    assert_eq!(set.iter().next(), None);
}

#[test]
fn a_key_or_a_value_out_of_range_is_refused_and_nothing_is_lost() {
    let mut map = Map::new(1000, 9);
    map.insert(1000, 9).unwrap();
    let refusals = [map.insert(1001, 0), map.insert(1000, 10), map.remove(1001), map.get(u64::MAX)];
    assert!(refusals.iter().all(|refusal| matches!(refusal, Err(Error::Limit { .. }))), "{refusals:?}");
    let [key, value, ..] = refusals.map(|refusal| refusal.unwrap_err().to_string());
    assert_eq!(key, "a key of the map would be 1001, over the limit of 1000");
    assert_eq!(value, "a value of the map would be 10, over the limit of 9");
    assert_eq!(map.iter().collect::<Vec<_>>(), [(1000, 9)]);
}

#[test]
fn a_clone_keeps_its_keys_while_the_original_changes() {
    let mut set = Set::with_seed(1 << 20, 5);
    let mut clones = Vec::new();
    for key in 0..600 {
        clones.push(set.clone());
        assert!(set.insert(key).unwrap());
    }
    for (len, mut clone) in (0..).zip(clones).step_by(7) {
        assert!(!clone.contains(len).unwrap() && !clone.remove(len).unwrap());
        let mut keys: Vec<_> = clone.iter().collect();
        keys.sort_unstable();
        assert!(keys.into_iter().eq(0..len));
    }
}
