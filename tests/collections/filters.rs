//! What both filters promise.

use entrocol::{CountingFilter, Error, QuotientFilter};

macro_rules! promises {
    ($module:ident, $filter:ident, $rates:expr) => {
        mod $module {
            use std::collections::HashMap;

            use entrocol::{Error, $filter};
            use proptest::prelude::*;
            use proptest::test_runner::RngSeed;

            proptest! {
                #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

                #[test]
                fn no_key_is_ever_denied_or_undercounted(
                    capacity in 1..600u64,
                    rate in prop::sample::select($rates.to_vec()),
                    seed: u64,
                    distinct in 1..1000u32,
                    writes in prop::collection::vec((any::<u32>(), prop::bool::weighted(0.7)), 0..1500),
                ) {
                    let (mut filter, mut model) = ($filter::with_seed(capacity, rate, seed).unwrap(), HashMap::new());
                    for (key, is_insert) in writes {
                        let (key, len) = (key % distinct, filter.len());
                        let count: &mut u64 = model.entry(key).or_default();
                        if is_insert {
                            prop_assert_eq!(filter.insert(key).is_ok(), len < capacity);
                            *count += u64::from(len < capacity);
                        } else if *count > 0 {
                            prop_assert!(filter.remove(key).unwrap());
                            *count -= 1;
                        }
                        prop_assert!(filter.count(key) >= *count);
                    }
                    prop_assert_eq!(filter.len(), model.values().sum::<u64>());
                    for (key, &count) in &model {
                        prop_assert!(filter.count(key) >= count && (count == 0 || filter.contains(key)));
                        prop_assert!((0..count).all(|_| filter.remove(key).unwrap()));
                    }
                    prop_assert!(filter.is_empty() && !model.keys().any(|key| filter.contains(key)));
                }
            }

            #[test]
            fn false_positives_come_at_the_stated_rate() {
                const KEYS: u64 = 20_000;
                const TRIALS: u64 = 300_000;
                for rate in $rates {
                    let mut filter = $filter::with_seed(KEYS, rate, 1).unwrap();
                    (0..KEYS).for_each(|key| filter.insert(key).unwrap());
                    let wrong = (KEYS..KEYS + TRIALS).filter(|&key| filter.contains(key)).count() as f64;
                    // Both the trials and which fingerprints are taken vary from seed to seed.
                    let expected = rate * TRIALS as f64;
                    let deviation = (expected + expected * expected * rate * (1.0 - rate) / KEYS as f64).sqrt();
                    assert!((wrong - expected).abs() <= 4.0 * deviation + 1.0, "{wrong} for {expected}");
                }
            }

            #[test]
            fn a_full_filter_refuses_a_key_and_loses_none() {
                let mut filter = $filter::new(100, 0.01).unwrap();
                (0..100).for_each(|key| filter.insert(key).unwrap());
                let error = filter.insert(100).unwrap_err();
                assert_eq!(error.to_string(), "the keys in the filter would be 101, over the limit of 100");
                assert!(filter.len() == 100 && (0..100).all(|key| filter.contains(key)));
                assert!(filter.remove(0).unwrap() && filter.insert(100).is_ok());
                assert!(matches!($filter::new(0, 0.5).unwrap().insert(1), Err(Error::Limit { .. })));
            }

            #[test]
            fn removing_a_stranger_does_nothing_unless_it_is_a_false_positive() {
                let mut filter = $filter::with_seed(1, 0.05, 1).unwrap();
                filter.insert("member").unwrap();
                let stranger = |collides| (0..).find(|&key: &u32| filter.contains(key) == collides).unwrap();
                let (plain, colliding) = (stranger(false), stranger(true));
                assert!(!filter.remove(plain).unwrap() && filter.contains("member") && filter.len() == 1);
                assert!(filter.remove(colliding).unwrap() && !filter.contains("member"));
            }

            #[test]
            fn a_rate_or_a_capacity_out_of_range_is_refused() {
                for rate in [0.0, 1.0, -0.1, f64::NAN, f64::INFINITY, 1e-300] {
                    assert!(matches!($filter::new(10, rate), Err(Error::Invalid(_))), "{rate}");
                }
                assert!(matches!($filter::new(u64::MAX, 0.1), Err(Error::Limit { .. })));
                assert!(matches!($filter::new(1 << 36, $rates[$rates.len() - 1]), Err(Error::Limit { .. })));
            }
        }
    };
}

promises!(counting, CountingFilter, [0.999, 0.5, 0.25, 0.1, 0.05, 0.01, 1e-4]);
promises!(quotient, QuotientFilter, [0.999, 0.5, 0.05, 1.0 / 256.0, 1.0 / 2048.0, 1e-6, 2.4e-10]);

#[test]
fn a_count_can_pass_what_its_slot_holds() -> Result<(), Error> {
    let mut filter = CountingFilter::with_seed(1000, 0.001, 1)?;
    for count in 1..=1000 {
        filter.insert("hot")?;
        assert_eq!(filter.count("hot"), count);
    }
    for count in (0..1000).rev() {
        assert!(filter.remove("hot")?);
        assert_eq!(filter.count("hot"), count);
    }
    Ok(())
}

#[test]
fn a_key_is_its_bytes_whatever_its_type() -> Result<(), Error> {
    let mut filter = QuotientFilter::with_seed(10, 1e-9, 1)?;
    filter.insert(-2i8)?;
    filter.insert("pear")?;
    assert!(filter.contains(-2i64) && filter.contains(u64::MAX - 1) && filter.contains((-2i64).to_le_bytes()));
    assert!(filter.contains(b"pear") && filter.contains(String::from("pear")) && filter.contains(Vec::from("pear")));
    assert!(!filter.contains(254u8) && !filter.contains(""));
    Ok(())
}
