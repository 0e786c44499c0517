use super::tables::Span;
use crate::codec::spelling::AnySpelling;
use crate::codec::testing::{checked_model, drawn, refusal};

#[test]
fn a_dominant_key_among_many_gets_words() {
    let keys = drawn(|draw| if draw < 0.8 { 7 } else { (1.0 / (1.0 - draw)) as u64 * 3 });
    assert!(matches!(checked_model(&keys).spelling, AnySpelling::Words(_)));
}

#[test]
fn a_span_sums_its_symbols_and_its_offset_bits_apart() {
    let sum = Span::new(3, 40).times(5).plus(Span::new(500, 2)).minus(Span::new(1, 100));
    assert_eq!((sum.symbols(), sum.offset_bits()), (514, 102));
}

#[test]
fn words_that_do_not_fit_their_tables_are_refused() {
    let one_bit_each = [0, 0, 4, 0, 4];
    let with = |rest: &[u8]| refusal(&[0, 0], &[&one_bit_each, rest].concat());
    assert_eq!(
        with(&[0xff, 0x7f, 9, 9, 9, 9]),
        "the limit is 16383, but must give at most 4096 words, of 49152 classes in all"
    );
    assert_eq!(with(&[0x80, 0x20, 0, 0, 0, 0]), "the number of ids in the groups is 4, but must be from 16 to 4096");
    assert_eq!(with(&[0, 2, 1, 3, 3]), "the list of index widths is [2, 1, 3, 3], but must ascend, and stay under 12");
}
