//! Turns a histogram into a model, a bounded step at a time.
//!
//! Nothing here sorts the symbols. They go into buckets by the logarithm of their count, the plan
//! is made on the buckets, and a second pass deals each symbol to its ordinal.

use std::ops::Range;

use super::histogram::Histogram;
use crate::codec::alphabet::cover::{self, Cover, Portion};
use crate::codec::alphabet::cuts::{Cuts, Peers};
use crate::codec::alphabet::{Alphabet, NO_CHANGE, OrdinalIndex};
use crate::codec::mode::{Basis, Grid, Layout, Mode};
use crate::codec::model::Model;
use crate::codec::packed::{Packed, Spread, gcd};
use crate::codec::spelling::{AnyPlan, AnySpelling, Counted, Profile};

/// Counts under this have a bucket each. From there on, each doubling has half as many.
const EXACT: u64 = 32;
/// So few distinct values are all listed, which lets a column count them without a scan.
const ALWAYS_LISTED: u64 = 256;
/// The counts from which it is tried to list a symbol, besides listing all. They are far apart, since
/// each try fits ranges to the rest, and the size changes slowly between them.
const LISTING_COUNTS: [u64; 7] = [2, 4, 12, 48, 256, 2048, u64::MAX];
/// A hash table's reverse lookup may take this much for each word, about what its other tables do.
const INDEX_BYTES_PER_WORD: usize = 16;

fn bucket_of(count: u64) -> usize {
    let dropped = count.ilog2().saturating_sub(EXACT.ilog2() - 1);
    (u64::from(dropped) * EXACT / 2 + (count >> dropped)) as usize
}

/// Which symbols go in the dictionary.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Listing {
    WherePays,
    All,
}

pub(crate) struct Fitted {
    pub model: Model,
    /// What the counted symbols take on average.
    pub symbol_bits: f64,
}

#[derive(Clone, Copy)]
struct Bucket {
    symbols: u64,
    count: u64,
    spread: Spread,
    next_ordinal: usize,
}

/// A symbol of the histogram's sample, and the bucket of its count.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Drawn {
    symbol: u64,
    bucket: usize,
}

/// What the symbols would take if the buckets from one on were listed.
struct Priced {
    first_listed_bucket: usize,
    bits: f64,
    /// The ranges of the others.
    cover: Cover,
}

/// The classes, and what the second pass has found of them.
struct Plan {
    first_listed_bucket: usize,
    listed_widths: Vec<u8>,
    cover: Cover,
    spelling: AnyPlan,
    /// Finds the range of a symbol that is not listed.
    unlisted: Option<Alphabet>,
    dictionary: Packed<Vec<u8>>,
    /// Per class, the listed ones first.
    counts: Vec<f64>,
}

/// An alphabet whose reverse lookup is being built.
struct Indexing {
    alphabet: Alphabet,
    index: OrdinalIndex,
    spelling: AnyPlan,
    /// Per class of the plan.
    counts: Vec<f64>,
}

enum Stage {
    Settle,
    Bucket,
    Deal(Box<Plan>),
    Index(Box<Indexing>),
}

pub(crate) struct Fitter {
    mode: Mode,
    histogram: Histogram,
    listing: Listing,
    buckets: Vec<Bucket>,
    stage: Stage,
    cursor: usize,
    table_words: Option<usize>,
    origin: u64,
}

impl Fitter {
    pub fn new(mode: Mode, mut histogram: Histogram, listing: Listing) -> Self {
        if histogram.total == 0 {
            histogram.add(0, 1);
        }
        Self {
            mode,
            histogram,
            listing,
            buckets: Vec::new(),
            stage: Stage::Settle,
            cursor: 0,
            table_words: None,
            origin: 0,
        }
    }

    /// Given a number of words, fits the cells of a hash table, with no more words than that.
    pub fn for_table(self, table_words: Option<usize>) -> Self {
        Self { table_words, ..self }
    }

    /// Takes one of the column's values, from which blocks will count their posts or lines.
    pub fn around(self, origin: u64) -> Self {
        Self { origin, ..self }
    }

    fn grid(&self) -> Grid {
        match self.mode.basis {
            Basis::Direct => Grid::WHOLE,
            Basis::Lines { unit } => Grid { origin: self.origin - self.origin % unit, unit },
            Basis::Deltas => {
                let mut spread = spread_of(&self.buckets);
                spread.merge(&self.histogram.spilled);
                Grid { origin: self.origin, unit: Grid::unit_for(gcd(spread.step, spread.least.abs_diff(NO_CHANGE))) }
            }
        }
    }

    pub fn finish(mut self) -> Fitted {
        loop {
            if let Some(fitted) = self.step(1 << 30) {
                return fitted;
            }
        }
    }

    /// Visits at most `slots` table slots, or does one piece of planning of constant size.
    pub fn step(&mut self, slots: usize) -> Option<Fitted> {
        let span = self.cursor..self.cursor + slots;
        let last = span.end >= self.histogram.slot_count();
        let (stage, cursor) = match std::mem::replace(&mut self.stage, Stage::Settle) {
            Stage::Settle if !self.histogram.settle(slots) => (Stage::Settle, 0),
            Stage::Settle => (Stage::Bucket, 0),
            Stage::Bucket => {
                self.fill_buckets(span.clone());
                if last { (Stage::Deal(Box::new(self.plan())), 0) } else { (Stage::Bucket, span.end) }
            }
            Stage::Deal(mut plan) => {
                self.deal(&mut plan, span.clone());
                if last { (self.alphabet(*plan), 0) } else { (Stage::Deal(plan), span.end) }
            }
            Stage::Index(mut parts) => {
                let Indexing { alphabet, index, .. } = &mut *parts;
                index.insert(&alphabet.listed, span.start..span.end.min(alphabet.listed.dictionary.len()));
                if span.end >= alphabet.listed.dictionary.len() {
                    return Some(self.model(*parts));
                }
                (Stage::Index(parts), span.end)
            }
        };
        (self.stage, self.cursor) = (stage, cursor);
        None
    }

    fn fill_buckets(&mut self, slots: Range<usize>) {
        for (symbol, count) in self.histogram.counted(slots) {
            let number = bucket_of(count);
            if number >= self.buckets.len() {
                self.buckets
                    .resize(number + 1, Bucket { symbols: 0, count: 0, spread: Spread::EMPTY, next_ordinal: 0 });
            }
            let bucket = &mut self.buckets[number];
            (bucket.symbols, bucket.count) = (bucket.symbols + 1, bucket.count + count);
            bucket.spread.add(symbol);
        }
    }

    fn price(&self, first: usize, sample: &[Drawn]) -> Priced {
        let total = self.histogram.total as f64;
        let (unlisted, listed) = self.buckets.split_at(first);
        let (mut spread, mut count) = (self.histogram.spilled, self.histogram.spilled_count as f64);
        for bucket in unlisted {
            spread.merge(&bucket.spread);
            count += bucket.count as f64;
        }
        let sample: Vec<u64> =
            sample.iter().filter(|drawn| drawn.bucket < first.max(1)).map(|drawn| drawn.symbol).collect();
        let cover = cover::cover(&spread, &sample);
        let mut bits = count * (cover.mean_bits + (total / count.max(1.0)).log2());
        // An entry takes its symbol, and a byte or so for its count.
        let entry_bits = 8.0 * (spread_of(listed).width_bytes() + usize::from(self.mode.is_direct())) as f64;
        for bucket in listed.iter().filter(|bucket| bucket.symbols > 0) {
            let (symbols, count) = (bucket.symbols as f64, bucket.count as f64);
            bits += symbols * entry_bits + count * (total * symbols / count).log2();
        }
        Priced { first_listed_bucket: first, bits, cover }
    }

    fn plan(&mut self) -> Plan {
        let histogram = &self.histogram;
        let bucket = |symbol| Some(histogram.count_of(symbol)).filter(|&count| count > 0).map_or(0, bucket_of);
        let mut sample: Vec<Drawn> =
            histogram.sample.iter().map(|&symbol| Drawn { symbol, bucket: bucket(symbol) }).collect();
        sample.sort_unstable();
        let symbols_from = |first: usize| self.buckets[first..].iter().map(|bucket| bucket.symbols).sum::<u64>();
        let mut firsts = vec![0];
        if self.listing == Listing::WherePays && symbols_from(0) > ALWAYS_LISTED {
            firsts.extend(LISTING_COUNTS.map(|count| bucket_of(count).min(self.buckets.len())));
            firsts.dedup_by_key(|first| symbols_from(*first));
        }
        let priced = firsts.into_iter().map(|first| self.price(first, &sample));
        let Priced { first_listed_bucket, mut cover, .. } =
            priced.min_by(|a, b| a.bits.total_cmp(&b.bits)).expect("there is a first choice");

        let mut peers = Vec::new();
        let mut len = 0;
        for bucket in self.buckets[first_listed_bucket..].iter_mut().rev().filter(|bucket| bucket.symbols > 0) {
            peers.push(Peers { symbols: bucket.symbols, count: bucket.count });
            bucket.next_ordinal = len;
            len += bucket.symbols as usize;
        }
        let cuts = Cuts::new(&peers);
        let proposal = AnySpelling::propose(&Profile {
            peers: &peers,
            unlisted: (self.histogram.total as f64 - cuts.total()).max(0.0),
            cuts,
            cover: &cover,
            max_symbols: self.mode.max_entries(),
            is_direct: self.mode.layout == Layout::Dense && self.mode.is_direct(),
        });
        cover.ranges = proposal.ranges;
        // Zero's range may hold most of the symbols and none of the spilled ones.
        let has_zero = self.histogram.spilled.has_zero;
        let share = |portion: &Portion| if portion.range.first == 0 && !has_zero { 0.0 } else { portion.share };
        let total = cover.ranges.iter().map(share).sum::<f64>().max(f64::MIN_POSITIVE);
        let spilled = cover.ranges.iter().map(|portion| share(portion) / total * self.histogram.spilled_count as f64);
        let ranges = cover.ranges.iter().map(|portion| portion.range).collect();
        Plan {
            first_listed_bucket,
            counts: proposal.listed_widths.iter().map(|_| 0.0).chain(spilled).collect(),
            listed_widths: proposal.listed_widths,
            unlisted: Alphabet::new(Packed::exact(&[]), &[], ranges, cover.step).ok(),
            cover,
            spelling: proposal.plan,
            dictionary: Packed::blank(&spread_of(&self.buckets[first_listed_bucket..]), len),
        }
    }

    fn deal(&mut self, plan: &mut Plan, slots: Range<usize>) {
        let ends: Vec<usize> = plan
            .listed_widths
            .iter()
            .scan(0, |end, width| {
                *end += 1 << width;
                Some(*end)
            })
            .collect();
        for (symbol, count) in self.histogram.counted(slots) {
            let number = bucket_of(count);
            let class = if number >= plan.first_listed_bucket {
                let ordinal = self.buckets[number].next_ordinal;
                self.buckets[number].next_ordinal += 1;
                plan.dictionary.set(ordinal, symbol);
                ends.partition_point(|&end| end <= ordinal)
            } else {
                let code = plan.unlisted.as_ref().and_then(|ranges| ranges.range_code(symbol));
                ends.len() + usize::from(code.expect("the ranges cover every unlisted symbol").class)
            };
            plan.counts[class] += count as f64;
        }
    }

    fn alphabet(&mut self, plan: Plan) -> Stage {
        let counted = plan.cover.ranges.iter().zip(&plan.counts[plan.listed_widths.len()..]);
        let ranges = counted.filter(|&(_, &count)| count > 0.0).map(|(portion, _)| portion.range).collect();
        let alphabet = Alphabet::new(plan.dictionary.freeze(), &plan.listed_widths, ranges, plan.cover.step);
        let alphabet = alphabet.expect("the plan keeps to the limits on classes");
        let spread = spread_of(&self.buckets[plan.first_listed_bucket..]);
        let index_bytes = self.table_words.map_or(usize::MAX, |words| INDEX_BYTES_PER_WORD * words);
        let index = OrdinalIndex::new(alphabet.listed.dictionary.len(), &spread, self.histogram.seed, index_bytes);
        Stage::Index(Box::new(Indexing { alphabet, index, spelling: plan.spelling, counts: plan.counts }))
    }

    fn model(&self, Indexing { mut alphabet, index, spelling, counts }: Indexing) -> Fitted {
        alphabet.adopt(index);
        let sum: f64 = counts.iter().sum();
        let shares: Vec<f64> = counts.iter().filter(|&&count| count > 0.0).map(|count| count / sum).collect();
        let widths = alphabet.widths();
        let counted = Counted {
            counts: &counts,
            shares: &shares,
            widths,
            total: self.histogram.total,
            table_words: self.table_words,
        };
        let built = spelling(&counted).expect("the plan keeps to the limits of the tables");
        let offset_bits: f64 = shares.iter().zip(widths).map(|(share, &width)| share * f64::from(width)).sum();
        let mut model = Model::new(self.mode, self.grid(), alphabet, built.spelling, self.histogram.seed);
        model.is_roomy = built.is_roomy;
        Fitted { model, symbol_bits: built.class_bits + offset_bits }
    }
}

fn spread_of(buckets: &[Bucket]) -> Spread {
    let mut spread = Spread::EMPTY;
    buckets.iter().for_each(|bucket| spread.merge(&bucket.spread));
    spread
}
