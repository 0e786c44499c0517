//! `entrocol delete`.

use std::path::PathBuf;

use clap::Args;

use crate::args::{Rows, rows};
use crate::console::{counted, grouped};
use crate::failure::Outcome;
use crate::maintain::{close_after_commit, say};
use crate::open;

#[derive(Args)]
pub struct Delete {
    /// The store
    store: PathBuf,
    /// A row number from 0, or a range: A..B leaves B out, and either end may be left open
    #[arg(required = true, value_name = "ROW", value_parser = rows, allow_negative_numbers = true)]
    rows: Vec<Rows>,
}

pub fn run(args: &Delete) -> Outcome {
    let store = open::to_write(&args.store)?;
    let mut tx = store.begin()?;
    let (len, live_before) = tx.table().and_then(|table| Ok((table.len(), table.live_len()?)))?;
    for rows in &args.rows {
        tx.erase_rows(rows.within(len)?)?;
    }
    let live = tx.table()?.live_len()?;
    tx.commit()?;
    close_after_commit(store)?;
    let deleted = counted(live_before.saturating_sub(live), "row");
    say(&format!("{}: {deleted} deleted, {} left", args.store.display(), grouped(live)))
}
