//! What happens as the values drift: placeholders, rebuilds, and the work of each update.

use entrocol::Array;
use entrocol::testing::{coded_bytes, pause_rebuilds, recodings, take_work, verify_array};
use entrocol_support::workloads::{Ideal, column, rng, stream};
use rand::RngExt;

#[test]
fn a_new_hot_value_costs_a_few_bits_more_than_its_entropy_with_rebuilds_held_off() {
    let mut model = column("status", 500_000);
    let mut array = Array::from_iter(model.iter().copied());
    pause_rebuilds(&mut array);
    let (bytes_before, entropy_before, mut rng) = (coded_bytes(&array), Ideal::of(&model).entropy, rng(7));
    let hot = 0xfeed_face_dead_beef;
    for _ in 0..50_000 {
        let row = rng.random_range(0..model.len());
        model[row] = hot;
        array.update(row as u64, hot).unwrap();
    }
    let hot_rows = array.count(hot).unwrap() as f64;
    let paid_bits = (coded_bytes(&array) - bytes_before) as f64 * 8.0 / hot_rows;
    let entropy_bits = (Ideal::of(&model).entropy - entropy_before) * 8.0 / hot_rows;
    assert_eq!(recodings(&array), 0);
    assert!(paid_bits < entropy_bits + 5.0, "{paid_bits} bits a row, against an entropy of {entropy_bits}");
}

#[test]
fn a_column_that_has_not_drifted_is_not_coded_again() {
    for workload in ["status", "zipf-256", "flag-0.1pct"] {
        let stream = stream("steady", workload, 300_000);
        let mut array = Array::from_iter(stream.start);
        stream.updates.into_iter().for_each(|(row, value)| array.update(row.into(), value).unwrap());
        assert_eq!(recodings(&array), 0, "{workload}");
    }
}

/// The most work that any one update does, while `rows` drift through alphabets of `values`.
fn most_work<T: entrocol::Element + entrocol::Input<T>>(rows: u64, values: u64, make: impl Fn(u64) -> T) -> u64 {
    let mut rng = rng(8);
    let mut draw =
        |generation: u64| make((rng.random_range(0..values) + generation * values).wrapping_mul(0x9e37_79b9));
    let mut array: Array<T> = (0..rows).map(|_| draw(0)).collect();
    let (mut most, mut places) = (0, entrocol_support::workloads::rng(9));
    take_work();
    for done in 0.. {
        array.update(places.random_range(0..rows), draw(1 + done * 8 / rows)).unwrap();
        most = most.max(take_work());
        if recodings(&array) == 3 {
            break;
        }
        assert!(done < rows * 4, "the drift through {values} values led to {} rebuilds", recodings(&array));
    }
    assert_eq!(verify_array(&array), Vec::<String>::new());
    most
}

#[test]
fn the_most_work_in_an_update_does_not_grow_with_rows_or_values() {
    // Two segments and a page of strings. A chunk of these rows alone takes over 50 KiB.
    const MOST: u64 = 24 << 10;
    for (rows, values) in [(70_000, 100), (2_000_000, 100), (2_000_000, 100_000)] {
        let most = most_work(rows, values, |value| value);
        assert!(most <= MOST, "{most} bytes for {rows} rows of {values} numbers");
    }
    // Strings that outgrow the dictionary add a step of a review. That moves 256, each with a segment and a page.
    for (rows, values, bound) in [(70_000, 2000, MOST), (700_000, 100_000, 128 * MOST)] {
        let most = most_work(rows, values, |value| format!("{value:020}"));
        assert!(most <= bound, "{most} bytes for {rows} rows of {values} strings");
    }
}
