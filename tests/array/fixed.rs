//! Arrays under the caller's own distribution or prefix code.

use entrocol::Array;
use entrocol::testing::{coded_bytes, recodings, verify_array};
use entrocol_support::workloads::rng;
use rand::RngExt;

const ROWS: usize = 1_000_000;

/// Fills `array` with draws from `shares`, half in bulk and half by updates, and gives their cost.
fn fill(array: &mut Array<u32>, shares: &[f64]) -> f64 {
    let mut rng = rng(6);
    let ends: Vec<f64> = shares
        .iter()
        .scan(0.0, |end, share| {
            *end += share;
            Some(*end)
        })
        .collect();
    let mut draw = || {
        let point = rng.random::<f64>();
        ends.partition_point(|&end| end < point).min(ends.len() - 1) as u32
    };
    let mut model: Vec<u32> = (0..ROWS).map(|_| draw()).collect();
    array.extend(model.iter().copied()).unwrap();
    for row in (0..ROWS).step_by(7) {
        model[row] = draw();
        array.update(row as u64, model[row]).unwrap();
    }
    let mut scanned = Vec::new();
    array.scan(0..ROWS as u64, &mut scanned).unwrap();
    assert!(scanned == model);
    assert_eq!((recodings(array), verify_array(array)), (0, vec![]));
    model.iter().map(|&value| -shares[value as usize].log2()).sum::<f64>() / 8.0
}

#[test]
fn a_distribution_costs_within_five_percent_of_its_entropy() {
    let zipf: Vec<f64> = (1..=1000).map(|rank| 1.0 / f64::from(rank)).collect();
    let zipf: Vec<f64> = zipf.iter().map(|weight| weight / zipf.iter().sum::<f64>()).collect();
    for shares in [&[0.6, 0.3, 0.1][..], &[0.998, 0.001, 0.001], &zipf] {
        let mut array = Array::with_distribution((0u32..).zip(shares.iter().copied())).unwrap();
        let cost = fill(&mut array, shares);
        assert!(
            coded_bytes(&array) as f64 <= 1.05 * cost + ROWS as f64 / 2048.0,
            "{} against {cost}",
            coded_bytes(&array)
        );
    }
}

#[test]
fn a_prefix_code_costs_within_five_percent_of_its_words() {
    let lengths = [1, 2, 4, 4, 4, 5, 6, 6];
    let mut array = Array::with_prefix_code((0u32..).zip(lengths)).unwrap();
    let cost = fill(&mut array, &lengths.map(|length| 0.5f64.powi(length as i32)));
    assert!(coded_bytes(&array) as f64 <= 1.05 * cost, "{} against {cost}", coded_bytes(&array));
}

#[test]
fn a_value_outside_the_model_is_refused() {
    let mut array = Array::<String>::with_prefix_code([("yes", 1), ("no", 1)]).unwrap();
    array.extend(["yes", "no"]).unwrap();
    array.update(1, "yes").unwrap();
    assert!(array.update(0, "maybe").unwrap_err().to_string().contains("\"maybe\""));
    assert!(array.extend((0..1000).map(|row| if row < 999 { "no" } else { "maybe" })).is_err());
    array.push("no").unwrap();
    assert_eq!(array.value_counts().unwrap(), [("yes".into(), 2), ("no".into(), 1)]);
}

#[test]
fn an_invalid_model_is_refused() {
    for shares in
        [&[][..], &[(1, 0.5)], &[(1, 0.5), (1, 0.5)], &[(1, 1.0), (2, 0.0)], &[(1, f64::NAN)], &[(1, 1.5), (2, -0.5)]]
    {
        assert!(Array::<u8>::with_distribution(shares.iter().copied()).is_err(), "{shares:?}");
    }
    for code in [&[][..], &[(1, 1), (2, 1), (3, 1)], &[(1, 65)], &[(1, 1), (1, 1)], &[(1, 0), (2, 9)]] {
        assert!(Array::<u8>::with_prefix_code(code.iter().copied()).is_err(), "{code:?}");
    }
}
