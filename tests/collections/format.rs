//! Works out the format's hashes a second time, since a stored collection is lost if they change.

use entrocol::{CountingFilter, QuotientFilter, Set};
use xxhash_rust::xxh3::xxh3_64_with_seed;

const SEED: u64 = 0x0123_4567_89ab_cdef;

#[test]
fn a_fingerprint_is_the_seeded_xxh3_scaled_to_the_filter() {
    // 50 / ln(1 / 0.99) + 1, rounded up.
    const FINGERPRINTS: u128 = 4976;
    let fingerprint = |key: u64| (u128::from(xxh3_64_with_seed(&key.to_le_bytes(), SEED)) * FINGERPRINTS) >> 64;
    let mut counting = CountingFilter::with_seed(50, 0.01, SEED).unwrap();
    let mut quotient = QuotientFilter::with_seed(50, 0.01, SEED).unwrap();
    (0..50u64).for_each(|key| counting.insert(key).and(quotient.insert(key)).unwrap());
    let taken: Vec<_> = (0..50).map(fingerprint).collect();
    for key in 0..5000 {
        let count = taken.iter().filter(|&&other| other == fingerprint(key)).count() as u64;
        assert_eq!([counting.count(key), quotient.count(key)], [count; 2]);
    }
}

#[test]
fn a_sparse_table_is_in_the_order_of_the_permutation() {
    const MAX_KEY: u64 = 5_000_000_000;
    let turn = |mut word: u64| {
        for (round, multiplier) in (0..).zip([0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9, 0x94d049bb133111eb]) {
            word = word.wrapping_add(SEED.rotate_right(21 * round)).wrapping_mul(multiplier) % (1 << 33);
            word ^= word >> 17;
        }
        word
    };
    let position = |key| std::iter::successors(Some(turn(key)), |&word| Some(turn(word))).find(|&word| word <= MAX_KEY);
    let mut set = Set::with_seed(MAX_KEY, SEED);
    (0..500).for_each(|key| assert!(set.insert(key).unwrap()));
    set.checkpoint().unwrap();
    assert!(set.iter().count() == 500 && set.iter().map(position).is_sorted());
}
