//! Changes a series: by updates that are pending, at once, or in bulk.

use super::state::Series;
use crate::array::lane::{Chunk, Lane};
use crate::array::rebuild;
use crate::array::rows::{CHUNK_ROWS, MAX_ROWS, locate};
use crate::array::workers;
use crate::error::{Error, InvalidKind, Result};
use crate::extent::Outlet;
use crate::value::{Borrowed, Cell, Element, Form, Input, Value};

fn check_len(len: u64) -> Result<()> {
    Error::check_limit("the rows in a column", len, MAX_ROWS)
}

impl Series {
    /// The keys of `cell` in the two lanes.
    #[inline(always)]
    fn keys(&mut self, cell: Cell<'_>) -> Result<[u64; 2]> {
        match (cell, &mut self.strings) {
            (Cell::Bytes(string), Some(strings)) => Ok([strings.intern(string)?, 0]),
            (Cell::Rank(0), Some(_)) => Ok([0; 2]),
            (Cell::Rank(rank), None)
                if self.form == Form::Wide || rank >> 64 == 0 || (self.form == Form::Brimming && rank == 1 << 64) =>
            {
                Ok([rank as u64, (rank >> 64) as u64])
            }
            _ => Err(Error::WrongType { expected: self.ty.to_string(), found: "a value of another type".into() }),
        }
    }

    /// The one key of `cell`, which for a string stays its key for good.
    pub(in crate::array) fn pin(&mut self, cell: Cell<'_>) -> Result<u64> {
        let [key, 0] = self.keys(cell)? else {
            return Err(InvalidKind::Argument.error("a fixed model cannot hold a value of over 64 bits"));
        };
        self.strings.iter_mut().for_each(|strings| strings.keeps_idle = true);
        Ok(key)
    }

    /// Refuses a value that the series' fixed model, if it has one, lacks.
    #[inline]
    pub(in crate::array) fn check_fixed(&self, cell: Cell<'_>) -> Result<()> {
        let Some(id) = self.lanes[0].fixed else { return Ok(()) };
        let key = match (cell, &self.strings) {
            (Cell::Bytes(string), Some(strings)) => strings.find(string)?,
            (Cell::Rank(rank), _) => rank.try_into().ok(),
            (Cell::Bytes(_), None) => None,
        };
        match key {
            Some(key) if !self.lanes[0].models.coder(id)?.model.lacks(key) => Ok(()),
            _ => Err(InvalidKind::Argument
                .error(format!("{:?} is not in the array's fixed model", Value::from_cell(cell, &self.ty)))),
        }
    }

    /// Checks that `row` is there or is the next, and gives the keys to write to it.
    #[inline(always)]
    fn prepare(&mut self, row: u64, cell: Cell<'_>) -> Result<[Option<u64>; 2]> {
        if row == self.len { check_len(row + 1) } else { self.check_row(row) }?;
        let [low, high] = self.keys(cell)?;
        let old_high = if self.lanes[1].is_blank() { 0 } else { self.lanes[1].get_alone(row)? };
        if high != old_high {
            // Growing by whole chunks keeps the cost of the zeros between two high halves constant.
            self.lanes[1].grow((row + 1).next_multiple_of(CHUNK_ROWS as u64), 0)?;
        }
        self.len = self.len.max(row + 1);
        Ok([Some(low), (high != old_high).then_some(high)])
    }

    /// Sets `row`, or appends it if it is the next, by an update that waits for a sweep.
    pub fn defer(&mut self, row: u64, cell: Cell<'_>) -> Result<()> {
        let keys = self.prepare(row, cell)?;
        for (lane, key) in self.lanes.iter_mut().zip(keys) {
            key.into_iter().for_each(|key| lane.pending.insert(row, key));
        }
        Ok(())
    }

    /// Sets `row`, or appends it if it is the next, in a series that has no pending update. Tells
    /// `after` of each lane that it changed: its number, the lane, and the old and new keys.
    #[inline]
    pub(in crate::array) fn set(
        &mut self,
        row: u64,
        cell: Cell<'_>,
        buffer: &mut Vec<u8>,
        mut after: impl FnMut(usize, &mut Lane, Option<u64>, u64) -> Result<()>,
    ) -> Result<()> {
        let keys = self.prepare(row, cell)?;
        for (number, (lane, key)) in self.lanes.iter_mut().zip(keys).enumerate() {
            let Some(key) = key else { continue };
            let old = lane.set(row, key, buffer)?;
            if let Some(strings) = &mut self.strings {
                strings.recount(old, key)?;
                strings.free_idle(std::iter::empty())?;
            }
            after(number, lane, old, key)?;
        }
        Ok(())
    }

    /// Stages `values` after the last row. After an error, some of them may be there.
    pub fn append<T, I: Input<T>>(&mut self, mut values: impl Iterator<Item = I>) -> Result<()> {
        let ty = self.ty.clone();
        let (mut lows, mut highs) = (Vec::new(), Vec::new());
        loop {
            let room = CHUNK_ROWS - locate(self.len).1;
            lows.clear();
            highs.clear();
            if self.form == Form::Narrow {
                low_keys(values.by_ref().take(room), &ty, &mut lows)?;
            } else {
                for value in values.by_ref().take(room) {
                    let [low, high] = self.keys(value.to_cell(&ty)?)?;
                    if high != 0 {
                        highs.resize(lows.len(), 0);
                        highs.push(high);
                    }
                    lows.push(low);
                }
            }
            self.stage(&lows, &highs)?;
            if lows.len() < room {
                return Ok(());
            }
        }
    }

    fn stage(&mut self, lows: &[u64], highs: &[u64]) -> Result<()> {
        check_len(self.len + lows.len() as u64)?;
        for (lane, keys) in self.lanes.iter_mut().zip([lows, highs]).filter(|lane| !lane.1.is_empty()) {
            lane.end_at(self.len)?;
            lane.stage(keys)?;
        }
        if let Some(strings) = &mut self.strings {
            lows.chunk_by(|a, b| a == b).try_for_each(|run| strings.add(run[0], run.len() as i64))?;
        }
        self.len += lows.len() as u64;
        Ok(())
    }

    /// As [`Self::append`], on several threads where the type allows.
    pub fn append_slice<T, I: Input<T> + Sync>(&mut self, values: &[I], threads: usize) -> Result<()> {
        check_len(self.len + values.len() as u64)?;
        let head = if self.form == Form::Narrow && !self.lanes[0].has_tally() {
            self.len.wrapping_neg() as usize % CHUNK_ROWS
        } else {
            usize::MAX
        };
        let (head, rest) = values.split_at(head.min(values.len()));
        let (whole, tail) = rest.as_chunks::<CHUNK_ROWS>();
        self.append(head.iter().map(Borrowed))?;
        let chunks = workers::map(&mut vec![Vec::new(); threads.max(1)], 0..whole.len(), |keys, number| {
            keys.clear();
            low_keys(whole[number].iter().map(Borrowed), &self.ty.clone(), keys)?;
            Ok(Chunk::staged(keys))
        })?;
        for chunk in chunks {
            self.lanes[0].end_at(self.len)?;
            self.lanes[0].replace(locate(self.len).0, chunk)?;
            self.len += CHUNK_ROWS as u64;
        }
        self.append(tail.iter().map(Borrowed))
    }

    /// The heap that a save would free.
    pub fn staged_bytes(&self) -> u64 {
        self.lanes.iter().map(|lane| lane.staged_bytes).sum::<u64>()
            + self.strings.as_ref().map_or(0, |strings| strings.unpacked_bytes)
    }

    /// Fits models to the staged rows, and codes them.
    pub fn encode_staged(&mut self, threads: usize, mut outlet: Outlet<'_>) -> Result<()> {
        if self.lanes[0].first_staged.is_some() {
            let held = self.lanes[0].pending.iter().map(|update| update.1);
            self.strings.as_mut().map_or(Ok(()), |strings| strings.free_idle(held))?;
        }
        self.lanes.iter_mut().try_for_each(|lane| rebuild::encode_staged(lane, threads, outlet.as_deref_mut()))
    }

    /// Drops the rows from `len` on, or adds rows of `fill` up to it.
    pub fn resize(&mut self, len: u64, fill: Cell<'_>) -> Result<()> {
        check_len(len)?;
        if len > self.len {
            let keys = self.keys(fill)?;
            for (number, (lane, key)) in self.lanes.iter_mut().zip(keys).enumerate() {
                if number == 0 || key != 0 {
                    lane.end_at(self.len)?;
                    lane.grow(len, key)?;
                }
            }
            self.strings.as_mut().map_or(Ok(()), |strings| strings.add(keys[0], (len - self.len) as i64))?;
        } else {
            let [lows, highs] = &mut self.lanes;
            match &mut self.strings {
                Some(strings) => lows.truncate(len, Some(&mut |key, count| strings.add(key, -(count as i64))))?,
                None => lows.truncate(len, None)?,
            }
            highs.truncate(len, None)?;
        }
        self.len = len;
        Ok(())
    }
}

/// Appends the keys of values whose ranks fit one lane.
#[inline(always)]
fn low_keys<T, I: Input<T>>(
    values: impl Iterator<Item = I>,
    ty: &crate::value::ColumnType,
    out: &mut Vec<u64>,
) -> Result<()> {
    // With no early exit, and a type whose values cannot fail, this loop vectorises.
    let mut failure = None;
    out.extend(values.map(|value| match value.to_cell(ty) {
        Ok(Cell::Rank(rank)) => rank as u64,
        other => {
            failure.get_or_insert(
                other.err().unwrap_or_else(|| Error::WrongType { expected: ty.to_string(), found: "a string".into() }),
            );
            0
        }
    }));
    failure.map_or(Ok(()), Err)
}
