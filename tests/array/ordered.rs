//! Columns whose order, or whose arithmetic, holds most of what they say.

use entrocol::testing::{coded_bytes, recodings, take_work, verify_array};
use entrocol::{Array, Element, Input};
use entrocol_support::workloads::rng;
use rand::RngExt;

const ROWS: u64 = 600_000;

fn bits_per_row<T: Element + Input<T> + Copy + PartialEq>(values: &[T]) -> f64 {
    let (array, mut scanned) = (Array::from_iter(values.iter().copied()), Vec::new());
    array.scan(0..array.len(), &mut scanned).unwrap();
    assert!(scanned == values);
    coded_bytes::<T>(&array) as f64 * 8.0 / values.len() as f64
}

/// Times whose gaps are any number of seconds up to 1,023, in microseconds. A gap holds 10 bits.
fn arrivals() -> Vec<i64> {
    let (mut rng, mut time) = (rng(20), 1_700_000_000);
    let next = |_| {
        time += rng.random_range(0..1024);
        time * 1_000_000
    };
    (0..ROWS).map(next).collect()
}

#[test]
fn a_sorted_column_takes_about_what_its_gaps_hold() {
    let bits = bits_per_row(&arrivals());
    assert!(bits < 10.0 * 1.06, "{bits}");
    let bits = bits_per_row(&Vec::from_iter((0..ROWS).map(|row| row * 1000)));
    assert!(bits < 0.15, "{bits}");
}

#[test]
fn values_that_drift_take_about_what_their_noise_holds() {
    // The noise is wider than a chunk's drift in the first, so only the whole column shows the drift.
    for (rows_per_step, noise_bits) in [(4, 15), (1, 8)] {
        let mut rng = rng(21);
        let value = |row: u64| 1_700_000_000 + row / rows_per_step + rng.random_range(0..1 << noise_bits);
        let bits = bits_per_row(&Vec::from_iter((0..ROWS * 2).map(value)));
        assert!(bits < f64::from(noise_bits) * 1.09, "{bits} for {noise_bits}");
    }
}

#[test]
fn floats_just_beside_a_decimal_take_its_bits_and_their_correction() {
    // Sixteen bits of decimal, and 0.92 of correction.
    let mut rng = rng(22);
    let value = |_| {
        let decimal = f64::from(rng.random_range(1..=1 << 16)) / 1000.0;
        [decimal.next_down(), decimal.next_up()].get(rng.random_range(0..10)).copied().unwrap_or(decimal)
    };
    let bits = bits_per_row(&Vec::from_iter((0..ROWS).map(value)));
    assert!(bits < 16.92 * 1.05, "{bits}");
}

#[test]
fn a_row_out_of_order_costs_a_few_bytes_and_no_new_coding() {
    let runs = arrivals().into_iter().take(ROWS as usize / 10).flat_map(|time| [time; 10]).collect();
    for mut model in [arrivals(), runs] {
        let (mut array, mut rng) = (Array::from_iter(model.iter().copied()), rng(23));
        let before = coded_bytes(&array);
        let updates = ROWS / 200;
        take_work();
        for _ in 0..updates {
            let row = rng.random_range(0..ROWS);
            model[row as usize] = model[rng.random_range(0..ROWS) as usize];
            array.update(row, model[row as usize]).unwrap();
        }
        let (work, bytes) = (take_work() / updates, (coded_bytes(&array) - before) / updates);
        // The work is to move part of a segment.
        assert!(work < 6 << 10 && bytes <= 10 && recodings(&array) == 0, "{work} bytes moved and {bytes} added");
        assert!(model.iter().zip(0..).step_by(7).all(|(&value, row)| array.query(row).unwrap() == value));
        assert_eq!(verify_array(&array), Vec::<String>::new());
    }
}
