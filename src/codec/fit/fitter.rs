//! Turns a histogram into a model, a bounded step at a time.
//!
//! Nothing here sorts the symbols. They go into buckets by the logarithm of their count, the plan
//! is made on the buckets, and a second pass deals each symbol to its ordinal.

use std::ops::Range;

use super::histogram::Histogram;
use super::listed::Places;
use super::ranges::{self, Cover};
use super::{digits, tune, tuples};
use crate::codec::alphabet::{Alphabet, MAX_CLASSES, SymbolRange};
use crate::codec::digits::{DigitCode, Digits};
use crate::codec::model::Spelling;
use crate::codec::ordinals::OrdinalIndex;
use crate::codec::packed::{Packed, Spread};
use crate::codec::tuples::Tuples;
use crate::codec::words::Words;
use crate::codec::{Mode, Model};

/// Counts under this have a bucket each. From there on, each doubling has half as many.
const EXACT: u64 = 32;
/// So few distinct values are all listed, which lets a column count them without a scan.
const ALWAYS_LISTED: u64 = 256;
/// A hash table whose words are this short has few bits a key, and so feels the cost of the index.
const ROOMY_WORD_BITS: f64 = 21.0;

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

/// The spelling that the classes were cut for.
enum Intent {
    Words,
    Digits(DigitCode),
    /// With the bits that a row takes.
    Tuples(Box<Tuples>, f64),
}

/// The classes, and what the second pass has found of them.
struct Plan {
    first_listed_bucket: usize,
    listed_widths: Vec<u8>,
    cover: Cover,
    intent: Intent,
    /// Finds the range of a symbol that is not listed.
    unlisted: Option<Alphabet>,
    dictionary: Packed<Vec<u8>>,
    /// Per class, the listed ones first.
    counts: Vec<f64>,
}

enum Stage {
    Settle,
    Bucket,
    Deal(Box<Plan>),
    Index(Box<(Alphabet, OrdinalIndex)>, Vec<f64>, Intent),
}

pub(crate) struct Fitter {
    mode: Mode,
    histogram: Histogram,
    listing: Listing,
    buckets: Vec<Bucket>,
    stage: Stage,
    cursor: usize,
    table_words: Option<usize>,
}

impl Fitter {
    pub fn new(mode: Mode, mut histogram: Histogram, listing: Listing) -> Self {
        if histogram.total == 0 {
            histogram.add(0, 1);
        }
        Self { mode, histogram, listing, buckets: Vec::new(), stage: Stage::Settle, cursor: 0, table_words: None }
    }

    /// Given a number of words, fits the cells of a hash table, with no more words than that.
    pub fn for_table(self, table_words: Option<usize>) -> Self {
        Self { table_words, ..self }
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
            Stage::Index(mut parts, shares, intent) => {
                let (alphabet, index) = &mut *parts;
                index.insert(alphabet, span.start..span.end.min(alphabet.dictionary.len()));
                if span.end >= alphabet.dictionary.len() {
                    return Some(self.model(parts.0, parts.1, &shares, intent));
                }
                (Stage::Index(parts, shares, intent), span.end)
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

    /// The bits for all the symbols if the buckets from `first` on are listed, and the others' cover.
    fn price(&self, first: usize, sample: &[(u64, usize)]) -> (f64, Cover) {
        let total = self.histogram.total as f64;
        let (unlisted, listed) = self.buckets.split_at(first);
        let (mut spread, mut count) = (self.histogram.spilled, self.histogram.spilled_count as f64);
        for bucket in unlisted {
            spread.merge(&bucket.spread);
            count += bucket.count as f64;
        }
        let sample: Vec<u64> = sample.iter().filter(|drawn| drawn.1 < first.max(1)).map(|drawn| drawn.0).collect();
        let cover = ranges::cover(&spread, &sample);
        let mut bits = count * (cover.mean_bits + (total / count.max(1.0)).log2());
        // An entry takes its symbol, and a byte or so for its count.
        let entry_bits = 8.0 * (spread_of(listed).width_bytes() + usize::from(!self.mode.deltas)) as f64;
        for bucket in listed.iter().filter(|bucket| bucket.symbols > 0) {
            let (symbols, count) = (bucket.symbols as f64, bucket.count as f64);
            bits += symbols * entry_bits + count * (total * symbols / count).log2();
        }
        (bits, cover)
    }

    fn plan(&mut self) -> Plan {
        let histogram = &self.histogram;
        let bucket = |symbol| Some(histogram.count_of(symbol)).filter(|&count| count > 0).map_or(0, bucket_of);
        let mut sample: Vec<(u64, usize)> = histogram.sample.iter().map(|&symbol| (symbol, bucket(symbol))).collect();
        sample.sort_unstable();
        let symbols_from = |first: usize| self.buckets[first..].iter().map(|bucket| bucket.symbols).sum::<u64>();
        let mut firsts = vec![0];
        if self.listing == Listing::WherePays && symbols_from(0) > ALWAYS_LISTED {
            firsts.extend([2, 4, 12, 48, 256, 2048, u64::MAX].map(|count| bucket_of(count).min(self.buckets.len())));
            firsts.dedup_by_key(|first| symbols_from(*first));
        }
        let priced = firsts.into_iter().map(|first| (first, self.price(first, &sample)));
        let (first, (_, mut cover)) = priced.min_by(|a, b| a.1.0.total_cmp(&b.1.0)).expect("there is a first choice");

        let (mut groups, mut len) = (Vec::new(), 0);
        for bucket in self.buckets[first..].iter_mut().rev().filter(|bucket| bucket.symbols > 0) {
            groups.push((bucket.symbols, bucket.count));
            bucket.next_ordinal = len;
            len += bucket.symbols as usize;
        }
        let places = Places::new(&groups);
        let unlisted = (self.histogram.total as f64 - places.total()).max(0.0);
        let all_listed = || (unlisted == 0.0).then_some(&groups[..]);
        let (listed_widths, intent) = if let Some(classes) = digits::plan(self.mode, &places, &cover, unlisted) {
            cover.ranges = classes.ranges;
            (classes.listed_widths, Intent::Digits(classes.code))
        } else if let Some((tuples, bits)) = all_listed().and_then(|groups| tuples::plan(self.mode, groups)) {
            (vec![0; len], Intent::Tuples(tuples, bits))
        } else {
            (places.widths_at_entropy(MAX_CLASSES - ranges::MAX_RANGES.min(cover.ranges.len() + 4)), Intent::Words)
        };
        // Zero's range may hold most of the symbols and none of the spilled ones.
        let has_zero = self.histogram.spilled.has_zero;
        let share = |range: &(SymbolRange, f64)| if range.0.first == 0 && !has_zero { 0.0 } else { range.1 };
        let total = cover.ranges.iter().map(share).sum::<f64>().max(f64::MIN_POSITIVE);
        let spilled = cover.ranges.iter().map(|range| share(range) / total * self.histogram.spilled_count as f64);
        Plan {
            first_listed_bucket: first,
            counts: listed_widths.iter().map(|_| 0.0).chain(spilled).collect(),
            listed_widths,
            unlisted: Alphabet::new(
                Packed::exact(&[]),
                &[],
                cover.ranges.iter().map(|range| range.0).collect(),
                cover.step,
            )
            .ok(),
            cover,
            intent,
            dictionary: Packed::blank(&spread_of(&self.buckets[first..]), len),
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

    fn alphabet(&mut self, mut plan: Plan) -> Stage {
        let used =
            plan.cover.ranges.iter().zip(&plan.counts[plan.listed_widths.len()..]).filter(|range| *range.1 > 0.0);
        let ranges: Vec<SymbolRange> = used.map(|range| range.0.0).collect();
        let total: f64 = plan.counts.iter().sum();
        let shares = plan.counts.iter().filter(|&&count| count > 0.0).map(|count| count / total).collect();
        let alphabet = Alphabet::new(plan.dictionary.freeze(), &plan.listed_widths, ranges, plan.cover.step);
        let alphabet = alphabet.expect("the plan keeps to the limits on classes");
        let spread = spread_of(&self.buckets[plan.first_listed_bucket..]);
        let index_bytes = self.table_words.map_or(usize::MAX, |words| 16 * words);
        let index = OrdinalIndex::new(alphabet.dictionary.len(), &spread, self.histogram.seed, index_bytes);
        if let Intent::Digits(code) = &mut plan.intent {
            let kept = (0..plan.counts.len()).filter(|&class| plan.counts[class] > 0.0);
            let escaped = kept.enumerate().map(|(new, old)| (code.escaped >> old & 1) << new).sum();
            *code = DigitCode { bits: [code.bits[0], if escaped == 0 { 0 } else { code.bits[1] }], escaped };
        }
        Stage::Index(Box::new((alphabet, index)), shares, plan.intent)
    }

    fn model(&self, mut alphabet: Alphabet, index: OrdinalIndex, shares: &[f64], intent: Intent) -> Fitted {
        alphabet.adopt(index);
        let widths = alphabet.widths();
        let (spelling, class_bits) = match intent {
            Intent::Digits(code) => {
                let bits = (0..).zip(shares).map(|(class, share)| share * code.cost_bits(class)).sum();
                (Digits::build(code, widths).map(Spelling::Digits), bits)
            }
            Intent::Tuples(tuples, bits) => (Ok(Spelling::Tuples(tuples)), bits),
            Intent::Words => {
                // A short column gets small tables, which are quicker to build.
                let max_words = (self.histogram.total / 4).clamp(64, 1 << 20) as usize;
                let (code, bits) =
                    tune::word_code(shares, widths, max_words.min(self.table_words.unwrap_or(max_words)));
                (Words::build(code, widths).map(Spelling::Words), bits)
            }
        };
        let offset_bits: f64 = shares.iter().zip(widths).map(|(share, &width)| share * f64::from(width)).sum();
        let spelling = spelling.expect("the plan keeps to the limits of the tables");
        let has_short_words = matches!(&spelling, Spelling::Words(words) if words.mean_bits <= ROOMY_WORD_BITS);
        let mut model = Model::new(self.mode, alphabet, spelling, self.histogram.seed);
        model.is_roomy = self.table_words.is_some() && has_short_words;
        Fitted { model, symbol_bits: class_bits + offset_bits }
    }
}

fn spread_of(buckets: &[Bucket]) -> Spread {
    let mut spread = Spread::EMPTY;
    buckets.iter().for_each(|bucket| spread.merge(&bucket.spread));
    spread
}
