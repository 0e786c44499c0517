use crate::codec::spelling::AnySpelling;
use crate::codec::testing::{checked_model, drawn, refusal};

#[test]
fn a_few_keys_get_tuples() {
    let keys = drawn(|draw| (draw * 5.0) as u64);
    assert!(matches!(checked_model(&keys).spelling, AnySpelling::Tuples(_)));
}

#[test]
fn tuples_that_cannot_hold_their_classes_are_refused() {
    assert_eq!(refusal(&[0, 3], &[3]), "the list of widths is [0, 3], but must be all 0 with tuples");
    // Two costs, the length, an alphabet of one range, and its digits.
    let with = |len: u8, width: u8| refusal(&[0, 0], &[3, 0, 4, 0, 4, len, 0, 1, 0, width, 1, 0, 1, 0]);
    assert_eq!(with(25, 25), "the tuple length is 25, but must be from 2 to 24");
    assert_eq!(
        with(8, 7),
        "the list of the widths of tuples' classes is [7], but must end in a range of all numbers of 8 bits"
    );
}
