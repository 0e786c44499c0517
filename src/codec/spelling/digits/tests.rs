use crate::codec::spelling::AnySpelling;
use crate::codec::testing::{checked_model, drawn, refusal};

#[test]
fn even_keys_get_one_digit_and_skewed_ones_two() {
    let even = drawn(|draw| (draw * 256.0) as u64);
    // Three keys have a quarter of the rows each, and groups of 1, 4, 16 and 64 keys a sixteenth each.
    let skewed = drawn(|draw| match (draw * 16.0) as u64 {
        sixteenth @ ..12 => sixteenth / 4,
        sixteenth => sixteenth * 100 + ((draw * 16.0).fract() * f64::from(1 << (2 * (sixteenth - 12)))) as u64,
    });
    for (keys, escapes) in [(even, false), (skewed, true)] {
        assert!(matches!(checked_model(&keys).spelling, AnySpelling::Digits(digits) if digits.escapes() == escapes));
    }
}

#[test]
fn classes_that_do_not_fit_their_digits_are_refused() {
    assert_eq!(refusal(&[0], &[5, 0]), "the spelling is 5, but must be one that the format defines");
    assert_eq!(refusal(&[0, 0, 0], &[1, 0]), "the number of classes on one digit is 3, but must be from 0 to 2");
    assert_eq!(refusal(&[0, 64], &[1, 0]), "the spread of the widths on one digit is 64, but must be at most 63");
    assert_eq!(refusal(&[0, 65], &[2, 0]), "the width of a range class is 65, but must be from 0 to 64");
    assert_eq!(
        refusal(&[0, 0], &[1, 2]),
        "the set of escaped classes is 2, but must name a class if and only if there are second digits"
    );
}
