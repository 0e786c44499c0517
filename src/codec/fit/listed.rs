//! Cuts the dictionary's ranks into classes, by dynamic programming.

/// Ranks are cut only where they have this many significant bits, which bounds the work.
const PRECISION: u32 = 6;

/// Rounds `rank` down to a place where a cut may be.
fn snap(rank: u64) -> u64 {
    let dropped = (u64::BITS - rank.leading_zeros()).saturating_sub(PRECISION);
    rank >> dropped << dropped
}

/// The offset widths of at most `max_classes` classes for `groups`, each of which is a number of
/// symbols and their total count, with the most frequent symbols first.
pub(super) fn class_widths(groups: &[(u64, u64)], max_classes: usize) -> Vec<u8> {
    let (mut ends, mut len, mut total) = (Vec::new(), 0, 0.0);
    for &(symbols, count) in groups {
        (len, total) = (len + symbols, total + count as f64);
        ends.push((len, total, count as f64 / symbols as f64));
    }
    let count_before = |rank: u64| {
        let group = ends.get(ends.partition_point(|end| end.0 < rank));
        group.map_or(total, |&(end, count, each)| count - (end - rank) as f64 * each)
    };
    let next_place = |&rank: &u64| Some(rank + (1 << (rank | 1).ilog2().saturating_sub(PRECISION - 1)));
    let places: Vec<u64> = std::iter::successors(Some(0), next_place).take_while(|&rank| rank < len).collect();
    let counts: Vec<f64> = places.iter().map(|&rank| count_before(rank)).chain([total]).collect();
    let entropy: f64 =
        groups.iter().map(|&(symbols, count)| count as f64 * (total * symbols as f64 / count as f64).log2()).sum();

    // Each class makes words shorter and so queries slower, and must earn its place.
    let mut penalty = entropy * 0.0004 + 1.0;
    loop {
        // From each place: the least cost of the rest, the first class's width, and its end.
        let mut best = vec![(0.0, 0, 0); places.len() + 1];
        for (from, &rank) in places.iter().enumerate().rev() {
            best[from].0 = f64::INFINITY;
            for width in 0..=(len - rank).next_power_of_two().ilog2() as u8 {
                let end = rank + (1 << width);
                let to = if end >= len { places.len() } else { places.partition_point(|&place| place < snap(end)) };
                let count = (counts[to] - counts[from]).max(f64::MIN_POSITIVE);
                let cost = count * ((total.log2() - count.log2()) + f64::from(width)) + penalty + best[to].0;
                if to > from && cost < best[from].0 {
                    best[from] = (cost, width, to);
                }
            }
        }
        let (mut widths, mut place, mut rank) = (Vec::new(), 0, 0);
        while rank < len {
            widths.push(best[place].1);
            (rank, place) = (rank + (1 << best[place].1), best[place].2);
        }
        if widths.len() <= max_classes {
            return widths;
        }
        penalty *= 2.0;
    }
}
