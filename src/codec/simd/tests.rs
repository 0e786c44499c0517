//! Holds each level that this processor has to the portable one.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::{Level, Simd, supported};
use crate::codec::fit::fit_keys;
use crate::codec::model::Spelling;
use crate::codec::{Coder, Layout, Mode, Placeholders, block};

fn levels() -> impl Iterator<Item = Simd> {
    supported().into_iter().map(|level| Simd(level.1))
}

#[test]
fn searches_agree_with_the_portable_ones() {
    let mut rng = SmallRng::seed_from_u64(3);
    for _ in 0..2000 {
        let mut numbers: Vec<u16> = (0..rng.random_range(0..80)).map(|_| rng.random()).collect();
        numbers.sort_unstable();
        let limit = numbers.get(rng.random_range(0..100)).copied().unwrap_or(rng.random());
        let stored: Vec<_> = numbers.iter().map(|number| number.to_le_bytes()).collect();
        let word = rng.random::<u64>() | 1;
        let number = rng.random_range(0..word.count_ones());
        for simd in levels() {
            assert_eq!(simd.count_up_to(&stored, limit), numbers.iter().filter(|&&number| number <= limit).count());
            assert_eq!(simd.select(word, number), Simd(Level::Portable).select(word, number));
        }
    }
}

/// Columns of many spreads and skews, some with nulls, some with a common step.
fn columns() -> impl Iterator<Item = Vec<u64>> {
    let mut rng = SmallRng::seed_from_u64(4);
    (0..140).map(move |round| {
        let (origin, step) = (rng.random::<u64>() >> (round % 3 * 30), [1, 1, 60, 60_000_000_000][round / 3 % 4]);
        let (spread, has_nulls) = ([2, 6, 8, 12, 24, 57, 64][round % 7], round % 2 == 0);
        let listed: Vec<u64> = (0..300).map(|_| rng.random::<u64>() >> (64 - spread)).collect();
        let number = |rng: &mut SmallRng| match round % 5 {
            0 => rng.random::<u64>() >> rng.random_range(64 - spread..64),
            1 => rng.random::<u64>() >> (64 - spread),
            2 => listed[rng.random_range(0..300) >> rng.random_range(0..6)],
            3 => listed[rng.random_range(0..250) >> rng.random_range(0..9)],
            _ => listed[rng.random::<u8>().min(rng.random()).leading_zeros() as usize / 3],
        };
        let key = |_| match rng.random_range(0..20) {
            0 if has_nulls => 0,
            _ => origin.wrapping_add(number(&mut rng).wrapping_mul(step)),
        };
        (0..5000).map(key).collect()
    })
}

#[test]
fn every_level_reads_and_changes_the_keys_that_were_written() {
    let (mut rng, mut kinds) = (SmallRng::seed_from_u64(5), BTreeSet::new());
    for all in columns() {
        let model = fit_keys(Mode::plain(Layout::Dense), &all);
        let digits = if let Spelling::Digits(digits) = &model.spelling { digits.code.bits[1].min(1) + 1 } else { 0 };
        kinds.insert((digits, model.alphabet.narrow.is_some()));
        let coder = Coder { model: &model, placeholders: &Placeholders::default() };
        let mut blocks = Vec::new();
        let mut writer = block::Writer::new(0, None);
        writer.push(coder, &[], &all, &mut []);
        writer.flush(coder, true, &mut |first, bytes| blocks.push((first as usize, bytes.to_vec())));
        for (number, (first, bytes)) in blocks.iter().enumerate() {
            let mut keys = all[*first..blocks.get(number + 1).map_or(all.len(), |next| next.0)].to_vec();
            let (mut bytes, mut spliced) = (bytes.clone(), Vec::new());
            for simd in levels().chain(levels()) {
                let from = rng.random_range(0..keys.len());
                let mut decoded = vec![1; rng.random_range(1..=keys.len() - from)];
                simd.enter(|simd| block::decode(simd, coder, &bytes, from, &mut decoded));
                assert_eq!(decoded, keys[from..][..decoded.len()], "{simd:?}");
                for len in [0, keys.len()] {
                    assert_eq!(simd.enter(|simd| block::get(simd, coder, &bytes, len, from)), keys[from], "{simd:?}");
                }
                let key = all[rng.random_range(0..all.len())];
                let (old, edit) = block::set(simd, coder, &mut bytes, keys.len(), from, key, &mut spliced);
                assert_eq!(std::mem::replace(&mut keys[from], key), old);
                match edit {
                    block::Edit::InPlace => {}
                    block::Edit::Replaced => bytes.clone_from(&spliced),
                    block::Edit::Rewrite => break,
                }
            }
        }
    }
    assert_eq!(kinds.len(), 6, "words, and digits with and without escapes, each narrow and wide: {kinds:?}");
}
