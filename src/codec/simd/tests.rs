//! Holds each level that this processor has to the portable one.

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::Simd;

#[test]
fn searches_agree_with_plain_loops() {
    let mut rng = SmallRng::seed_from_u64(3);
    for _ in 0..2000 {
        let mut numbers: Vec<u16> = (0..rng.random_range(0..80)).map(|_| rng.random()).collect();
        numbers.sort_unstable();
        let limit = numbers.get(rng.random_range(0..100)).copied().unwrap_or(rng.random());
        let stored: Vec<_> = numbers.iter().map(|number| number.to_le_bytes()).collect();
        let word = rng.random::<u64>() | 1;
        let number = rng.random_range(0..word.count_ones());
        for simd in Simd::all() {
            assert_eq!(simd.count_up_to(&stored, limit), numbers.iter().filter(|&&number| number <= limit).count());
            let len = numbers.len().min(number as usize);
            let wanted = numbers[..len].iter().filter(|&&number| number <= limit).count();
            assert!(len > 32 || simd.count_first_up_to(&stored, len, limit) == wanted);
            assert_eq!(
                simd.select(word, number),
                (0..64).filter(|bit| word >> bit & 1 == 1).nth(number as usize).unwrap()
            );
        }
    }
}
