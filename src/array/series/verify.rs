//! Decodes every row of a series, and holds the rows to the bounds and counts kept of them.

use std::ops::Range;

use super::state::Series;
use crate::array::lane::{Body, Lane};
use crate::array::rows::first_row;
use crate::array::text::{Text, TextCheck};
use crate::error::{Error, Result};

type Problems = Vec<(Range<u64>, Error)>;

/// Adds a problem, or widens the last if it is the same and borders on this one.
fn report(problems: &mut Problems, rows: Range<u64>, error: Error) {
    match problems.last_mut() {
        Some((last, same)) if last.end == rows.start && same.to_string() == error.to_string() => last.end = rows.end,
        _ => problems.push((rows, error)),
    }
}

impl Series {
    /// The damaged ranges of rows. An empty range is damage that loses no row.
    pub fn verify(&self) -> Problems {
        let mut problems = Vec::new();
        for lane in &self.lanes {
            let before = problems.len();
            let text = self.text.as_ref().filter(|_| std::ptr::eq(lane, &self.lanes[0]));
            let outcome = match text {
                Some(text) => self.verify_strings(text, &mut problems),
                None => self.verify_numbers(lane, &mut problems),
            };
            // Counts cannot be expected to agree with rows that are lost.
            if let (Err(error), true) = (outcome, problems.len() == before) {
                problems.push((0..0, error));
            }
        }
        problems
    }

    /// Gives `check` each part of a lane's settled keys, after its first row: one key and a count, or keys and 1.
    fn walk(&self, lane: &Lane, problems: &mut Problems, mut check: impl FnMut(u64, &[u64], u64) -> Result<()>) {
        let (mut index, mut keys) = (0, Vec::new());
        while index < lane.chunks() {
            let (first, alike) = (first_row(index), lane.alike(index));
            let whole = first..lane.len().min(first_row(index + alike));
            let outcome = lane.chunk(index).and_then(|chunk| {
                if let Body::Constant(key) = chunk.body {
                    return check(first, &[key], whole.end - whole.start);
                }
                for part in lane.checked_parts(index)? {
                    keys.clear();
                    let outcome = lane.decode_settled(index, part.clone(), &mut keys).and_then(|()| {
                        if chunk.bounds.with(&keys) != chunk.bounds {
                            return Err(self.inconsistent("rows lie outside their chunk's bounds"));
                        }
                        check(first + part.start as u64, &keys, 1)
                    });
                    outcome.unwrap_or_else(|error| {
                        report(problems, first + part.start as u64..first + part.end as u64, error)
                    });
                }
                Ok(())
            });
            outcome.unwrap_or_else(|error| report(problems, whole, error));
            index += alike;
        }
    }

    fn verify_numbers(&self, lane: &Lane, problems: &mut Problems) -> Result<()> {
        let kept = lane.tally();
        let mut found = kept.as_ref().ok().copied().flatten().map(|(model, tally)| (model, tally.emptied()));
        self.walk(lane, problems, |_, keys, times| {
            found.iter_mut().for_each(|(model, tally)| tally.add_all(model, keys, times as i64));
            Ok(())
        });
        lane.models.dictionary_bytes()?;
        if kept?.map(|kept| kept.1) != found.as_ref().map(|found| &found.1) {
            return Err(self.inconsistent("the counts of values disagree with the rows"));
        }
        Ok(())
    }

    fn verify_strings(&self, text: &Text, problems: &mut Problems) -> Result<()> {
        let lane = &self.lanes[0];
        let mut check =
            TextCheck::start(text, lane.len(), &self.ty.data_type, &mut |rows, error| report(problems, rows, error));
        self.walk(lane, problems, |first, keys, times| check.keys(first, keys, times));
        lane.models.dictionary_bytes()?;
        check.finish()
    }
}
