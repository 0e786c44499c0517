//! Holds blocks of every spelling, at each level of kernels, to the keys that were written.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::codec::simd::Simd;
use crate::codec::spelling::AnySpelling;
use crate::codec::testing::{blocks, fit_keys};
use crate::codec::{Basis, Coder, Entries, Layout, Mode, Model, Placeholders, block};

/// Columns of many spreads and skews, some with nulls, some with a common step.
fn columns() -> impl Iterator<Item = Vec<u64>> {
    let mut rng = SmallRng::seed_from_u64(4);
    let many = (0..140).map(move |round| {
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
    });
    // Multiples of a step in no order of frequency, where zero is the first of them or not there at all.
    let from_zero = [(1, 0), (60, 0), (1, 1), (60, 2)].map(|(step, least)| {
        let mut rng = SmallRng::seed_from_u64(step);
        (0..20_000).map(|_| ((rng.random_range(0..512) >> rng.random_range(0..9)) * 77 % 512 + least) * step).collect()
    });
    // A few symbols, each less likely than the one before by some factor.
    let mut rng = SmallRng::seed_from_u64(6);
    let few = [(2, 0.1), (2, 0.4), (3, 0.01), (3, 0.5), (5, 0.99), (6, 0.3), (13, 0.6)];
    many.chain(from_zero).chain(few.into_iter().flat_map(|shape| [(shape, 1), (shape, 1 << 29)]).map(
        move |((symbols, factor), step)| {
            let number = |rng: &mut SmallRng| rng.random::<f64>().log(factor) as u64 % symbols;
            (0..60_001).map(|_| 1u64.wrapping_add(step).wrapping_pow(number(&mut rng) as u32 * 3)).collect()
        },
    ))
}

#[test]
fn every_level_reads_and_changes_the_keys_that_were_written() {
    let (mut rng, mut kinds) = (SmallRng::seed_from_u64(5), BTreeSet::new());
    for all in columns() {
        let model = fit_keys(Mode::plain(Layout::Dense), &all).model;
        let spelling = match &model.spelling {
            AnySpelling::Words(_) if model.alphabet.classes.widest == 0 => "words without offsets",
            AnySpelling::Words(_) => "words",
            AnySpelling::Digits(digits) if digits.escapes() => "two digits",
            AnySpelling::Digits(_) => "one digit",
            AnySpelling::Tuples(_) => "tuples",
        };
        kinds.insert((spelling, model.alphabet.narrow.is_some()));
        let coder = Coder { model: &model, placeholders: &Placeholders::default() };
        let blocks = blocks(coder, &all);
        for (number, (first, bytes)) in blocks.iter().enumerate() {
            let mut keys = all[*first..blocks.get(number + 1).map_or(all.len(), |next| next.0)].to_vec();
            let (mut bytes, mut spliced) = (bytes.clone(), Vec::new());
            for (simd, is_append) in
                Simd::all().map(|simd| (simd, false)).chain(Simd::all().flat_map(|simd| [(simd, true), (simd, false)]))
            {
                let from = rng.random_range(0..keys.len());
                let mut decoded = vec![1; rng.random_range(1..=keys.len() - from)];
                simd.enter(|simd| block::decode(simd, coder, &bytes, from, &mut decoded));
                assert_eq!(decoded, keys[from..][..decoded.len()], "{simd:?}");
                for len in [0, keys.len()] {
                    assert_eq!(simd.enter(|simd| block::get(simd, coder, &bytes, len, from)), keys[from], "{simd:?}");
                }
                let key = all[rng.random_range(0..all.len())];
                let (len, at) = (keys.len(), if is_append { keys.len() } else { from });
                let (old, edit) = block::set(simd, coder, &mut bytes, len, at, key, &mut spliced);
                match keys.get_mut(at) {
                    Some(held) => assert_eq!(std::mem::replace(held, key), old),
                    None => keys.push(key),
                }
                match edit {
                    block::Edit::InPlace => {}
                    block::Edit::Replaced => bytes.clone_from(&spliced),
                    block::Edit::Rewrite if is_append => drop(keys.pop()),
                    block::Edit::Rewrite => break,
                }
                let last = keys.len() - 1;
                assert_eq!(
                    simd.enter(|simd| block::get(simd, coder, &bytes, keys.len(), last)),
                    keys[last],
                    "{simd:?}"
                );
            }
        }
    }
    assert_eq!(kinds.len(), 10, "each spelling, narrow and wide: {kinds:?}");
}

#[test]
fn a_block_with_any_bytes_changed_causes_no_panic() {
    let (mut rng, mut misread) = (SmallRng::seed_from_u64(7), 0);
    for all in columns() {
        let model = fit_keys(Mode::plain(Layout::Dense), &all).model;
        let coder = Coder { model: &model, placeholders: &Placeholders::default() };
        let blocks = blocks(coder, &all);
        let rows = blocks.get(1).map_or(all.len(), |next| next.0);
        for simd in Simd::all().cycle().take(300) {
            let mut bytes = blocks[0].1.clone();
            for _ in 0..rng.random_range(1..20) {
                let at = rng.random_range(0..bytes.len()) >> rng.random_range(0..9);
                bytes[at] = [0, 255, rng.random()][rng.random_range(0..3)];
            }
            bytes.truncate(rng.random_range(0..bytes.len() * 3));
            let len = [rows, rng.random_range(1..=2 * rows), 1 << 16][rng.random_range(0..3)];
            let (row, key) = (rng.random_range(0..len), all[rng.random_range(0..all.len())]);
            misread += usize::from(all.get(row) != Some(&simd.enter(|simd| block::get(simd, coder, &bytes, len, row))));
            block::decode(simd, coder, &bytes, row, &mut vec![0; (len - row).min(300)]);
            for row in [row, len] {
                block::set(simd, coder, &mut bytes.clone(), len, row, key, &mut Vec::new());
            }
        }
    }
    assert!(misread > 0, "the changes never reached a decoder");
}

/// A block's keys in each mode that relies on their order, with a model that was fitted to many like them.
fn ordered_blocks() -> Vec<(Model, Vec<u64>, Vec<u8>)> {
    let mut rng = SmallRng::seed_from_u64(11);
    let mut all = Vec::new();
    for round in 0..60 {
        let (unit, spread) = ([1, 60_000_000, 1 << 40][round % 3], [1, 3, 40, 1 << 20][round % 4]);
        let mode = match round % 5 {
            0 => Mode::new(Layout::Dense, Basis::Deltas, None),
            1 => Mode::new(Layout::Runs, Basis::Deltas, None),
            2 => Mode::new(Layout::Runs, Basis::Direct, None),
            3 => Mode::new(Layout::Dense, Basis::Lines { unit }, None),
            _ => Mode { is_amendable: false, ..Mode::new(Layout::Dense, Basis::Deltas, None) },
        };
        let mut level = rng.random::<u64>();
        let mut keys = Vec::new();
        while keys.len() < 8000 {
            level = level.wrapping_add((1 + (rng.random_range(0..spread) >> rng.random_range(0..3))) * unit);
            let key = if round >= 30 && rng.random_ratio(1, 20) { 0 } else { level };
            keys.resize(keys.len() + if mode.layout == Layout::Runs { rng.random_range(1..9) } else { 1 }, key);
        }
        let mut entries = Entries::default();
        entries.push_rows(mode.layout, 0, None, &keys);
        let model = fit_keys(mode, &entries.keys).model;
        // Short of a full block, so that appends have room.
        let coder = Coder { model: &model, placeholders: &Placeholders::default() };
        keys.truncate(blocks(coder, &keys)[1].0 * 2 / 3);
        let (_, bytes) = blocks(coder, &keys).swap_remove(0);
        all.push((model, keys, bytes));
    }
    all
}

#[test]
fn ordered_blocks_take_any_changes_and_appends() {
    let mut rng = SmallRng::seed_from_u64(12);
    let (mut spliced, mut amended, mut appended) = (0, 0, 0);
    for (model, mut keys, mut bytes) in ordered_blocks() {
        let coder = Coder { model: &model, placeholders: &Placeholders::default() };
        let (fresh, mut out) = (keys.clone(), Vec::new());
        for simd in Simd::all().cycle().take(400) {
            let len = keys.len();
            let row = [len, rng.random_range(0..len), (rng.random_range(0..len) | 63).min(len)][rng.random_range(0..3)];
            let near = keys[row.saturating_sub(rng.random_range(1..3))];
            let choices = [0, rng.random(), near, near, near.wrapping_add(1), fresh[row.min(fresh.len() - 1)]];
            let key = choices[rng.random_range(0..choices.len())];
            let (old, edit) = block::set(simd, coder, &mut bytes, len, row, key, &mut out);
            assert!(row == len || old == keys[row], "{:?}", model.mode);
            match edit {
                block::Edit::InPlace => {}
                block::Edit::Replaced if model.mode.has_posts() => {
                    let head = |bytes: &[u8]| (bytes[0] == 0).then(|| bytes[1]);
                    appended += usize::from(row == len);
                    amended += usize::from(head(&out) != head(&bytes));
                    spliced += usize::from(row < len && head(&out).is_none() && head(&bytes).is_none());
                    bytes.clone_from(&out);
                }
                block::Edit::Replaced => bytes.clone_from(&out),
                block::Edit::Rewrite => continue,
            }
            keys.resize(len.max(row + 1), 0);
            keys[row] = key;
            let from = rng.random_range(0..keys.len());
            for (at, len) in [(row, 0), (from, keys.len()), (keys.len() - 1, 0)] {
                assert_eq!(simd.enter(|simd| block::get(simd, coder, &bytes, len, at)), keys[at], "{:?}", model.mode);
            }
            let mut decoded = vec![1; keys.len() - from];
            block::decode(simd, coder, &bytes, from, &mut decoded);
            assert!(decoded == keys[from..], "{:?}", model.mode);
        }
        let (mut entries, mut wanted) = (Entries::default(), Entries::default());
        block::decode_entries(coder, &bytes, 0..keys.len() as u32, &mut entries);
        if model.mode.layout == Layout::Runs {
            wanted.keys.resize(keys.len(), 0);
            entries.expand(Layout::Runs, 0, &mut wanted.keys);
        } else {
            wanted = entries;
        }
        assert!(wanted.keys == keys, "{:?}", model.mode);
    }
    assert!(spliced > 0 && amended > 0 && appended > 0, "{spliced} {amended} {appended}");
}

#[test]
fn an_ordered_block_with_any_bytes_changed_causes_no_panic() {
    let (mut rng, mut misread) = (SmallRng::seed_from_u64(13), 0);
    for (model, keys, sound) in ordered_blocks() {
        let coder = Coder { model: &model, placeholders: &Placeholders::default() };
        for simd in Simd::all().cycle().take(300) {
            let mut bytes = sound.clone();
            for _ in 0..rng.random_range(1..6) {
                let at = rng.random_range(0..bytes.len()) >> rng.random_range(0..9);
                bytes[at] = [0, 255, rng.random()][rng.random_range(0..3)];
            }
            bytes.truncate(rng.random_range(0..bytes.len() * 3));
            let len = [keys.len(), rng.random_range(1..=2 * keys.len()), 5000][rng.random_range(0..3)];
            let (row, key) = (rng.random_range(0..len), keys[rng.random_range(0..keys.len())]);
            misread +=
                usize::from(keys.get(row) != Some(&simd.enter(|simd| block::get(simd, coder, &bytes, len, row))));
            block::decode(simd, coder, &bytes, row, &mut vec![0; (len - row).min(300)]);
            block::decode_entries(coder, &bytes, 0..len as u32, &mut Entries::default());
            for row in [row, len] {
                block::set(simd, coder, &mut bytes.clone(), len, row, key, &mut Vec::new());
            }
        }
    }
    assert!(misread > 0, "the changes never reached a decoder");
}
