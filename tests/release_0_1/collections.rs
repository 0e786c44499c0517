//! The maps and filters, in memory and in a store.

use entrocol::{CollectionStats, CountingFilter, FilterKey, Map, QuotientFilter, Set, Store, StoredFilter, StoredMap};

use crate::{Outcome, empty_store};

#[test]
fn a_map_keeps_its_entries() -> Outcome {
    for mut map in [Map::new(1 << 40, 99), Map::with_seed(1 << 40, 99, 7)] {
        assert_eq!((map.max_key(), map.max_value(), map.is_empty()), (1u64 << 40, 99u64, true));
        assert_eq!([map.insert(5, 1)?, map.insert(5, 2)?, map.insert(6, 3)?], [None, Some(1u64), None]);
        assert_eq!([map.remove(6)?, map.get(6)?, map.get(5)?], [Some(3), None, Some(2)]);
        map.checkpoint()?;
        assert_eq!((map.iter().collect::<Vec<(u64, u64)>>(), map.len()), (vec![(5, 2)], 1u64));
        assert!(!map.is_dense() && map.insert(1, 100).is_err());
    }
    Ok(())
}

#[test]
fn a_set_keeps_its_keys() -> Outcome {
    for mut set in [Set::new(999), Set::with_seed(999, 7)] {
        assert_eq!((set.max_key(), set.is_empty()), (999u64, true));
        assert_eq!([set.insert(5)?, set.insert(5)?, set.insert(6)?], [true, false, true]);
        assert_eq!([set.remove(6)?, set.contains(6)?, set.contains(5)?], [true, false, true]);
        set.checkpoint()?;
        assert_eq!((set.iter().collect::<Vec<u64>>(), set.len()), (vec![5], 1u64));
    }
    Ok(())
}

macro_rules! filter_test {
    ($name:ident, $filter:ty) => {
        #[test]
        fn $name() -> Outcome {
            for mut filter in [<$filter>::new(100, 0.001)?, <$filter>::with_seed(100, 0.001, 7)?] {
                assert_eq!(
                    (filter.capacity(), filter.false_positive_rate(), filter.is_empty()),
                    (100u64, 0.001f64, true)
                );
                filter.insert("pear")?;
                filter.insert("pear")?;
                filter.checkpoint()?;
                assert!(filter.contains("pear") && filter.count("pear") >= 2u64 && filter.len() == 2u64);
                assert!(filter.remove("pear")? && filter.remove("pear")? && !filter.contains("pear"));
            }
            Ok(())
        }
    };
}

filter_test!(a_counting_filter_counts, CountingFilter);
filter_test!(a_quotient_filter_counts, QuotientFilter);

#[test]
fn equal_numbers_and_equal_bytes_are_one_key() -> Outcome {
    let mut filter = QuotientFilter::new(100, 1e-6)?;
    filter.insert(7u64)?;
    filter.insert("ab")?;
    fn has(filter: &QuotientFilter, key: impl FilterKey) -> bool {
        filter.contains(key)
    }
    macro_rules! has_each {
        ($($key:expr),*) => { $(assert!(has(&filter, $key), stringify!($key));)* };
    }
    has_each!(7u8, 7u16, 7u32, 7usize, 7i8, 7i16, 7i32, 7i64, 7isize, &7u64);
    has_each!(String::from("ab"), b"ab", *b"ab", &b"ab"[..], b"ab".to_vec());
    Ok(())
}

#[test]
fn stored_maps_and_filters_change_in_transactions() -> Outcome {
    let (folder, store) = empty_store();
    let mut tx = store.begin()?;
    let map: StoredMap = tx.create_map("map", 999, 9)?;
    assert_eq!(
        [map.insert(&mut tx, 5, 2)?, map.insert(&mut tx, 6, 3)?, map.remove(&mut tx, 6)?],
        [None, None, Some(3)]
    );
    let filters: [StoredFilter; 2] =
        [tx.create_counting_filter("counting", 100, 0.001)?, tx.create_quotient_filter("quotient", 100, 0.001)?];
    for filter in filters {
        filter.insert(&mut tx, "pear")?;
        filter.insert(&mut tx, 7u8)?;
        assert!(filter.remove(&mut tx, 7u8)?);
    }
    tx.commit()?;
    store.close()?;

    let store = Store::open(folder.path().join("a.ecol"))?;
    let snapshot = store.snapshot();
    let map = snapshot.map("map")?;
    assert_eq!((map.name(), map.max_key(), map.max_value()), ("map", 999u64, 9u64));
    assert_eq!((map.len(&snapshot)?, map.get(&snapshot, 5)?), (1u64, Some(2u64)));
    assert_eq!(map.iter(&snapshot)?.collect::<entrocol::Result<Vec<(u64, u64)>>>()?, [(5, 2)]);
    for name in ["counting", "quotient"] {
        let filter = snapshot.key_filter(name)?;
        assert_eq!((filter.name(), filter.capacity(), filter.false_positive_rate()), (name, 100u64, 0.001f64));
        assert!(filter.contains(&snapshot, "pear")? && filter.count(&snapshot, "pear")? >= 1u64);
        assert_eq!(filter.len(&snapshot)?, 1u64);
    }
    let stats = snapshot.stats()?;
    let CollectionStats { name, kind, keys, stored_bytes, .. } = stats.collections[0].clone();
    assert!((name.as_str(), kind, keys) == ("map", "map", 1u64) && stored_bytes <= stats.file_bytes);

    let mut tx = store.begin()?;
    tx.drop_map("map")?;
    tx.drop_filter("counting")?;
    assert!(tx.map("map").is_err() && tx.key_filter("counting").is_err());
    Ok(())
}
