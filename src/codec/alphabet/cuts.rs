//! Cuts the dictionary's ordinals into classes, by dynamic programming.

/// Ordinals are cut only where they have this many significant bits, which bounds the work.
const PRECISION: u32 = 6;

/// Rounds `ordinal` down to a place where a cut may be.
fn snap(ordinal: u64) -> u64 {
    let dropped = (u64::BITS - ordinal.leading_zeros()).saturating_sub(PRECISION);
    ordinal >> dropped << dropped
}

/// Each class makes words shorter and so queries slower, and must save this share of the entropy.
const CLASS_PENALTY: f64 = 0.0004;

/// Symbols of the dictionary that are about equally frequent.
#[derive(Clone, Copy)]
pub struct Peers {
    pub symbols: u64,
    /// The rows of them all.
    pub count: u64,
}

/// The best classes from some place on.
#[derive(Clone, Copy, Default)]
struct Choice {
    bits: f64,
    /// The first class's width, and the place where it ends.
    width: u8,
    end: usize,
}

impl Choice {
    const NONE: Self = Self { bits: f64::INFINITY, width: 0, end: 0 };
}

/// Where some [`Peers`] end in the dictionary.
struct Edge {
    ordinal: u64,
    rows_before: f64,
    rows_each: f64,
}

/// The ordinals where a class may start.
pub struct Cuts {
    len: u64,
    /// How many rows have an ordinal before each place, and then how many there are.
    counts: Vec<f64>,
    /// For each place, where a class of each width ends.
    ends: Vec<Vec<usize>>,
    /// The entropy of all the rows, in bits.
    pub entropy: f64,
}

impl Cuts {
    /// `peers` make up the dictionary, the most frequent first.
    pub fn new(peers: &[Peers]) -> Self {
        let mut edges = Vec::new();
        let (mut len, mut total) = (0, 0.0);
        for &Peers { symbols, count } in peers {
            (len, total) = (len + symbols, total + count as f64);
            edges.push(Edge { ordinal: len, rows_before: total, rows_each: count as f64 / symbols as f64 });
        }
        let count_before = |ordinal: u64| {
            let edge = edges.get(edges.partition_point(|edge| edge.ordinal < ordinal));
            edge.map_or(total, |edge| edge.rows_before - (edge.ordinal - ordinal) as f64 * edge.rows_each)
        };
        let next_place = |&ordinal: &u64| Some(ordinal + (1 << (ordinal | 1).ilog2().saturating_sub(PRECISION - 1)));
        let places: Vec<u64> =
            std::iter::successors(Some(0), next_place).take_while(|&ordinal| ordinal < len).collect();
        let end_at = |end: u64| if end >= len { places.len() } else { places.partition_point(|&at| at < snap(end)) };
        let ends_from = |&ordinal: &u64| {
            (0..=(len - ordinal).next_power_of_two().ilog2()).map(|width| end_at(ordinal + (1 << width))).collect()
        };
        let bits = |&Peers { symbols, count }: &Peers| count as f64 * (total * symbols as f64 / count as f64).log2();
        Self {
            len,
            counts: places.iter().map(|&ordinal| count_before(ordinal)).chain([total]).collect(),
            ends: places.iter().map(ends_from).collect(),
            entropy: peers.iter().map(bits).sum(),
        }
    }

    pub fn total(&self) -> f64 {
        self.counts[self.ends.len()]
    }

    /// The best first class from place `from`, if a class of some count costs `bits` besides its
    /// offsets and `rest` is the best from each later place.
    fn best_from(&self, from: usize, rest: &[Choice], bits: impl Fn(f64) -> f64) -> Choice {
        let mut best = Choice::NONE;
        for (width, &to) in (0..).zip(&self.ends[from]).filter(|end| *end.1 > from) {
            let count = (self.counts[to] - self.counts[from]).max(f64::MIN_POSITIVE);
            let cost = bits(count) + count * f64::from(width) + rest[to].bits;
            if cost < best.bits {
                best = Choice { bits: cost, width, end: to };
            }
        }
        best
    }

    /// The widths along the best path, where `choice` takes a class's number and its place.
    fn widths(&self, choice: impl Fn(usize, usize) -> Choice) -> Vec<u8> {
        let mut widths = Vec::new();
        let (mut place, mut ordinal) = (0, 0);
        while ordinal < self.len {
            let Choice { width, end, .. } = choice(widths.len(), place);
            widths.push(width);
            (ordinal, place) = (ordinal + (1 << width), end);
        }
        widths
    }

    /// The offset widths of at most `max_classes` classes that are each coded at their entropy.
    pub fn widths_at_entropy(&self, max_classes: usize) -> Vec<u8> {
        let mut penalty = self.entropy * CLASS_PENALTY + 1.0;
        let total_bits = self.total().log2();
        loop {
            let mut best = vec![Choice::default(); self.ends.len() + 1];
            for from in (0..self.ends.len()).rev() {
                best[from] = self.best_from(from, &best, |count| count * (total_bits - count.log2()) + penalty);
            }
            let widths = self.widths(|_, place| best[place]);
            if widths.len() <= max_classes {
                return widths;
            }
            penalty *= 2.0;
        }
    }

    /// The offset widths of classes that take `class_bits` a row, in that order, and what all the
    /// rows then take. `None` if there are ordinals and no classes.
    pub fn widths_at_fixed_costs(&self, class_bits: &[f64]) -> Option<(Vec<u8>, f64)> {
        let mut unreachable = vec![Choice::NONE; self.ends.len()];
        unreachable.push(Choice::default());
        let mut best = vec![unreachable; class_bits.len() + 1];
        for (class, bits) in class_bits.iter().enumerate().rev() {
            for from in 0..self.ends.len() {
                best[class][from] = self.best_from(from, &best[class + 1], |count| count * bits);
            }
        }
        best[0][0].bits.is_finite().then(|| (self.widths(|class, place| best[class][place]), best[0][0].bits))
    }
}
