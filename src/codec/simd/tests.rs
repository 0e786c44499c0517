//! Holds each level that this processor has to the portable one.

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::{Level, Simd, supported};
use crate::codec::fit::fit_keys;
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

#[test]
fn every_level_reads_the_keys_that_were_written() {
    let mut rng = SmallRng::seed_from_u64(4);
    for round in 0..60 {
        let (origin, step) = (rng.random::<u64>() >> (round % 3 * 30), [1, 1, 60][round % 3]);
        let spread = [2, 6, 12, 30, 57, 64][round / 3 % 6];
        let keys: Vec<u64> = (0..5000)
            .map(|_| match rng.random_range(0..20) {
                0 if round % 2 == 0 => 0,
                _ => origin.wrapping_add((rng.random::<u64>() >> rng.random_range(64 - spread..64)).wrapping_mul(step)),
            })
            .collect();
        let model = fit_keys(Mode::plain(Layout::Dense), &keys);
        let coder = Coder { model: &model, placeholders: &Placeholders::default() };
        let mut blocks = Vec::new();
        let mut writer = block::Writer::new(0, None);
        writer.push(coder, &[], &keys, &mut []);
        writer.flush(coder, true, &mut |first, bytes| blocks.push((first as usize, bytes.to_vec())));
        for (number, (first, bytes)) in blocks.iter().enumerate() {
            let keys = &keys[*first..blocks.get(number + 1).map_or(keys.len(), |next| next.0)];
            let from = rng.random_range(0..keys.len());
            for simd in levels() {
                let mut decoded = Vec::new();
                simd.enter(|simd| block::decode(simd, coder, bytes, from..keys.len(), &mut decoded));
                assert_eq!(decoded, keys[from..], "{simd:?}");
                assert_eq!(simd.enter(|simd| block::get(simd, coder, bytes, from)), keys[from], "{simd:?}");
            }
        }
    }
}
