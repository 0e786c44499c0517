//! Fits a text model to a sample, in steps as small as the caller wants.

use super::batch::Batch;
use super::block::{self, BLOCK_ROWS};
use super::model::{MAX_PATTERNS, TextModel};
use super::pattern::{MAX_PATTERN_BYTES, Pattern};
use super::tokens::{Table, Trainer};
use crate::codec::{hash, reduce};

/// A pattern is tried for a length that one string in so many has, and this many at least.
const PATTERN_ONE_IN: usize = 50;
const MIN_PATTERN_STRINGS: usize = 48;
/// It is learned from about this many strings.
const PATTERN_STRINGS: usize = 2048;
/// Training reads a long string in pieces of this size, so that each of its steps is short.
const PIECE_BYTES: usize = 4096;

/// Some runs of a column's strings. Each run keeps its order, since neighbours may share a prefix.
#[derive(Clone, Default)]
pub(crate) struct Sample(pub Vec<Batch>);

impl Sample {
    pub fn plain_bytes(&self) -> usize {
        self.0.iter().map(Batch::plain_bytes).sum()
    }

    fn strings(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().flat_map(Batch::strings)
    }

    /// What the blocks of the sample take under `model`.
    pub fn coded_bytes(&self, model: &TextModel) -> usize {
        let (mut codes, mut blocks) = (Vec::new(), Vec::new());
        for run in &self.0 {
            block::cut(run, BLOCK_ROWS).for_each(|block| block::encode(model, run, block, &mut codes, &mut blocks));
        }
        blocks.len()
    }

    /// What tokens will have to spell: the strings without what blocks share, or else without those
    /// that fit one of `patterns`.
    fn for_tokens(&self, patterns: &[Pattern]) -> Batch {
        let (mut pieces, mut code) = (Batch::default(), Vec::new());
        for run in &self.0 {
            for block in block::cut(run, BLOCK_ROWS) {
                let shared =
                    if patterns.is_empty() { block::shared_lengths(run, block.clone()) } else { [0; BLOCK_ROWS] };
                for (string, shared) in block.map(|index| run.string(index)).zip(shared) {
                    code.clear();
                    if !patterns.iter().any(|pattern| pattern.encode(string, &mut code)) {
                        string[shared..].chunks(PIECE_BYTES).for_each(|piece| pieces.push(0, piece));
                    }
                }
            }
        }
        pieces
    }

    /// A pattern for each of the commonest lengths, if it is shorter than the tokens of `table`.
    fn patterns(&self, table: &Table) -> Vec<Pattern> {
        let mut counts = [0usize; MAX_PATTERN_BYTES + 1];
        self.strings().for_each(|string| counts.get_mut(string.len()).into_iter().for_each(|count| *count += 1));
        let least = (self.strings().count() / PATTERN_ONE_IN).max(MIN_PATTERN_STRINGS);
        let mut lengths: Vec<usize> = (1..=MAX_PATTERN_BYTES).filter(|&len| counts[len] >= least).collect();
        lengths.sort_by_key(|&len| std::cmp::Reverse(counts[len]));
        let pattern_that_pays = |len: usize| {
            // A hash picks them, since a fixed step could fall in with a period of the rows.
            let one_in = counts[len].div_ceil(PATTERN_STRINGS);
            let of_length = (0..).zip(self.strings().filter(|string| string.len() == len));
            let picked = of_length.filter(|&(index, _)| index == 0 || reduce(hash(index, 0), one_in) == 0);
            let strings: Vec<&[u8]> = picked.map(|(_, string)| string).collect();
            let pattern = Pattern::learn(&strings);
            let (mut by_pattern, mut by_tokens) = (Vec::new(), Vec::new());
            for string in strings.into_iter().filter(|string| pattern.encode(string, &mut by_pattern)) {
                table.encode(string, &mut by_tokens);
            }
            (by_pattern.len() < by_tokens.len()).then_some(pattern)
        };
        lengths.into_iter().take(MAX_PATTERNS).filter_map(pattern_that_pays).collect()
    }
}

/// It trains tokens for all the text. If patterns then do better for some, it trains tokens for the
/// rest, and keeps the better model.
pub(crate) struct TextFitter {
    sample: Sample,
    scale: f64,
    trainer: Trainer,
    /// During the second training: the first model, and the patterns.
    rival: Option<(TextModel, Vec<Pattern>)>,
}

impl TextFitter {
    /// The model will serve `scale` times as much text as the sample has.
    pub fn new(sample: Sample, scale: f64) -> Self {
        Self { trainer: Trainer::new(sample.for_tokens(&[]), scale), sample, scale, rival: None }
    }

    /// A fitter that is quicker and somewhat worse, since it sees only one run in so many, and never the first.
    pub fn pilot(&self, one_in: usize) -> Self {
        let sample = Sample(self.sample.0.iter().skip(1).step_by(one_in).cloned().collect());
        let scale = self.scale * self.sample.plain_bytes() as f64 / sample.plain_bytes().max(1) as f64;
        Self::new(sample, scale)
    }

    /// About the work of fitting to a sample of this size, in bytes of parsing.
    pub fn work_for(sample_bytes: usize) -> usize {
        Trainer::work_for(sample_bytes)
    }

    /// Does a small piece of the work, and adds its size to `work`. Gives the model after the last.
    pub fn step(&mut self, work: &mut usize) -> Option<TextModel> {
        let table = self.trainer.step(work)?;
        if let Some((tokens_alone, patterns)) = self.rival.take() {
            // A few runs are enough to tell the two apart.
            let trial = Sample(self.sample.0.iter().step_by(self.sample.0.len().div_ceil(64)).cloned().collect());
            let scale = self.scale * self.sample.plain_bytes() as f64 / trial.plain_bytes().max(1) as f64;
            let size = |model: &TextModel| (trial.coded_bytes(model) as f64 * scale) as usize + model.stored_bytes();
            return [TextModel::new(table, patterns), tokens_alone].into_iter().min_by_key(size);
        }
        let patterns = self.sample.patterns(&table);
        let tokens_alone = TextModel::new(table, Vec::new());
        if patterns.is_empty() {
            return Some(tokens_alone);
        }
        self.trainer = Trainer::new(self.sample.for_tokens(&patterns), self.scale);
        self.rival = Some((tokens_alone, patterns));
        None
    }
}
