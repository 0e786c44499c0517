//! Looks at a few rows for a template, so that the survey can count the strings that fit it.

use std::sync::Arc;

use crate::array::lane::Lane;
use crate::array::rows::locate;
use crate::array::text::state::Text;
use crate::codec::text::{Batch, MAX_TEMPLATE_BYTES, Template};
use crate::error::Result;

/// It reads so many runs, from `first_row` to the last, of so many rows each.
const RUNS: u64 = 64;
const RUN_ROWS: usize = 8;

/// The template that most of those rows fit: the current one, unless a new one fits more.
pub(super) fn probe(lane: &Lane, text: &Text, first_row: u64) -> Result<Option<Arc<Template>>> {
    let (mut strings, mut reader, mut keys) = (Batch::default(), text.reader(), Vec::new());
    let last_start = lane.len().saturating_sub(RUN_ROWS as u64);
    let first_start = first_row.min(last_start);
    for start in (0..RUNS).map(|run| first_start + (last_start - first_start) * run / (RUNS - 1)) {
        let (index, at) = locate(start);
        keys.clear();
        lane.decode_settled(index, at..lane.chunk(index)?.len().min(at + RUN_ROWS), &mut keys)?;
        for (row, &key) in (start..).zip(&keys).filter(|(_, key)| **key != 0) {
            let string = reader.start_of(row, key, MAX_TEMPLATE_BYTES + 1)?;
            if string.len() <= MAX_TEMPLATE_BYTES {
                strings.push(0, string);
            }
        }
    }
    let candidates =
        [Template::learn(strings.strings()).map(Arc::new), text.templates.get(text.templates.current).cloned()];
    let fitting = |template: &Arc<Template>| strings.strings().filter_map(|string| template.number(string)).count();
    // Of two that are equal, this gives the last.
    Ok(candidates.into_iter().flatten().max_by_key(fitting))
}
