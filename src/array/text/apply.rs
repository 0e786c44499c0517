//! Applies the pending updates of a series in which some rows have their own text.
//!
//! A row's key and its own text change in one step, so that no stored root has one without the other.

use std::ops::Range;

use super::key::{Key, OWN};
use super::state::{Text, text_work};
use crate::array::lane::{CHUNK_WORK, Lane, UPDATE_WORK};
use crate::array::rows::{first_row, locate};
use crate::codec::text::Edit;
use crate::error::Result;

/// Applies the first updates among `rows`: about `work` bytes' worth, from one chunk. It moves the
/// start of `rows` past them, and gives how much it did.
pub(in crate::array) fn apply_pending(
    lane: &mut Lane,
    text: &mut Text,
    rows: &mut Range<u64>,
    work: u64,
) -> Result<u64> {
    let (start_chunk, start) = locate(rows.start);
    // Appends must be applied in order. If rows that it had passed were cut off, those since wait for the next sweep.
    let is_cut_off = rows.start > lane.len();
    let Some(chunk) = lane.pending.next_chunk(start_chunk).filter(|&chunk| first_row(chunk) < rows.end && !is_cut_off)
    else {
        rows.start = rows.end;
        return Ok(0);
    };
    let start = if chunk == start_chunk { start } else { 0 };
    let waiting = text.waiting.clone();
    let string_of = |key| if let Key::Waiting { address } = Key::of(key) { waiting.get(address) } else { None };

    let mut pages = text.own.shelf(chunk)?.iter().peekable();
    let (mut taken, mut done, mut is_cut_short) = (Vec::new(), CHUNK_WORK, false);
    for (at, key) in
        lane.pending.of(chunk).into_iter().flat_map(|updates| updates.iter()).filter(|&(at, _)| at >= start)
    {
        let reached = std::iter::from_fn(|| pages.next_if(|page| usize::from(page.first) <= at)).last();
        // It stops between pages where it can, so that none is written twice.
        is_cut_short = !taken.is_empty() && done >= if reached.is_some() { work } else { work.saturating_mul(2) };
        if is_cut_short {
            break;
        }
        done += reached.map_or(0, |page| page.size_bytes.into());
        done += UPDATE_WORK + text.recount_work() + string_of(key).map_or(0, |string| text_work(string.len() as u64));
        taken.push((at, key));
    }

    let end = taken.last().map_or(start, |&(at, _)| at + 1);
    lane.pending.remove_rows(chunk, start..end);
    let keys: Vec<_> = taken.iter().map(|&(at, key)| (at, if string_of(key).is_some() { OWN } else { key })).collect();
    let mut strings = taken.iter().map(|&(_, key)| string_of(key));
    let mut edits = Vec::new();
    lane.set_all(chunk, &keys, |at, old, key| {
        let string = strings.next().flatten();
        if string.is_some() || old == Some(OWN) {
            edits.push(Edit { row: at as u16, string });
        }
        text.recount(old, key)
    })?;
    text.edit_own(chunk, &edits)?;
    rows.start = if is_cut_short { first_row(chunk) + end as u64 } else { first_row(chunk + 1) };
    Ok(done)
}
