//! `entrocol verify`, `compact`, `purge`, `backup` and `salvage`.

use std::io::{self, Write};
use std::path::Path;

use entrocol::{Error, Report, Store};

use crate::args::CopyTo;
use crate::console::{self, counted, grouped};
use crate::failure::{Failure, Outcome};
use crate::open;
use crate::publish::NewStore;
use entrocol::command::names::{log_of, resolve};
use entrocol::command::printable;

const HINT: &str = "--replace replaces it";

/// Prints the problems. A closed pipe must not turn them into status 0, so errors in printing are dropped.
fn list(report: &Report) {
    let mut out = io::stdout().lock();
    let _ = report.problems.iter().try_for_each(|problem| writeln!(out, "{}", printable(&problem.to_string())));
}

pub fn say(line: &str) -> Outcome {
    Ok(writeln!(io::stdout(), "{}", printable(line))?)
}

fn bytes(store: &Path) -> u64 {
    let log = log_of(&resolve(store).unwrap_or_else(|_| store.to_owned()));
    [store, &log].iter().filter_map(|file| file.metadata().ok()).map(|metadata| metadata.len()).sum()
}

/// Closes a store whose commits are durable. To fail now would have the user make them twice.
pub fn close_after_commit(store: Store) -> Outcome {
    match store.close() {
        Err(error @ (Error::Io { .. } | Error::Poisoned { .. })) => {
            console::tell("note", &format!("the changes are committed, and stay in the log for now: {error}"));
            Ok(())
        }
        other => Ok(other?),
    }
}

pub fn verify(path: &Path) -> Outcome {
    let store = open::to_read(path)?;
    let recovery = store.recovery();
    if recovery.replayed_commits > 0 || recovery.torn_bytes > 0 {
        let (commits, torn) = (counted(recovery.replayed_commits, "commit"), counted(recovery.torn_bytes, "byte"));
        console::tell(
            "note",
            &format!("the store was not closed: its log holds {commits} and {torn} of an unfinished one"),
        );
    }
    let report = store.verify()?;
    if report.problems.is_empty() {
        return say(&format!("{}: ok", path.display()));
    }
    list(&report);
    let problems = counted(report.problems.len() as u64, "problem");
    Err(Failure::Damaged(format!("{} is damaged ({problems}); entrocol salvage saves the rest", path.display())))
}

pub fn compact(path: &Path) -> Outcome {
    shrink(path, Store::compact)
}

pub fn purge(path: &Path) -> Outcome {
    shrink(path, Store::purge)
}

fn shrink(path: &Path, rewrite: fn(&Store) -> entrocol::Result<()>) -> Outcome {
    let before = bytes(path);
    let store = open::to_write(path)?;
    rewrite(&store)?;
    store.close()?;
    say(&format!("{}: {} bytes, was {}", path.display(), grouped(bytes(path)), grouped(before)))
}

fn refuse_same(args: &CopyTo) -> Outcome {
    if args.store.canonicalize().is_ok_and(|from| args.dest.canonicalize().is_ok_and(|to| from == to)) {
        return Err(Failure::Usage("STORE and DEST are the same file".into()));
    }
    Ok(())
}

pub fn backup(args: &CopyTo) -> Outcome {
    refuse_same(args)?;
    let store = open::to_read(&args.store)?;
    let new = NewStore::at(&args.dest, args.replace, HINT)?;
    store.backup(new.staging.path())?;
    new.publish()?;
    say(&format!("{}: {} bytes", args.dest.display(), grouped(bytes(&args.dest))))
}

pub fn salvage(args: &CopyTo) -> Outcome {
    refuse_same(args)?;
    let new = NewStore::at(&args.dest, args.replace, HINT)?;
    let report = open::options().salvage(&args.store, new.staging.path())?;
    new.publish()?;
    if report.problems.is_empty() {
        return say(&format!("{}: nothing was lost", args.dest.display()));
    }
    list(&report);
    let (from, to, problems) =
        (args.store.display(), args.dest.display(), counted(report.problems.len() as u64, "problem"));
    Err(Failure::Damaged(format!("{from} is damaged ({problems}); all that was readable is now in {to}")))
}
