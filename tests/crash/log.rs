//! A log that is damaged, cut, missing, or not the page file's own.

use entrocol::Error;
use entrocol::testing::{Action, Driver, LOG_FILE, Model, PAGE_FILE, Step, salvage_with, simulated};

use crate::damage::{flipped, read};
use crate::scripts::{Remains, columns, commits, disk_with, just};

const COMMITS: usize = 4;
const HEADER_BYTES: usize = 36;
const RECORD_HEADER_BYTES: usize = 28;

fn steps() -> Vec<Step> {
    [columns(1, 3, 30), commits(COMMITS as u64, Action::Push, 2)].concat()
}

/// A killed writer's files, the log, and where each record starts and the last one ends.
fn crashed(deferred_sync: bool) -> (Remains, Vec<u8>, Vec<usize>) {
    let remains = Remains::of(1, deferred_sync, &steps());
    let log = remains.log.clone().unwrap();
    let next = |&at: &usize| {
        Some(at + RECORD_HEADER_BYTES + u32::from_le_bytes(log[at + 16..][..4].try_into().unwrap()) as usize)
    };
    let bounds = std::iter::successors(Some(HEADER_BYTES), next).take(COMMITS + 1).collect();
    (remains, log, bounds)
}

fn after(remains: &Remains, commits: usize) -> &Model {
    &remains.history[1 + commits]
}

fn refusal(page_file: &[u8], log: Option<&[u8]>) -> (u64, String) {
    let disk = disk_with(page_file, log);
    let before = disk.files();
    let error = simulated(&disk).open(PAGE_FILE).unwrap_err();
    assert!(disk.files() == before, "a refused open changed a file");
    match error {
        Error::Damaged { path, offset, reason, .. } if path.ends_with(LOG_FILE) => (offset, reason),
        other => panic!("{other}"),
    }
}

#[test]
fn a_bad_bit_before_the_last_commit_is_refused_with_its_offset() {
    let (remains, log, bounds) = crashed(false);
    for bit in 0..8 * bounds[COMMITS - 1] {
        let record = bounds.iter().rfind(|&&start| start <= bit / 8).map_or(0, |&start| start as u64);
        assert_eq!(refusal(&remains.page_file, Some(&flipped(&log, bit))).0, record);
    }
}

#[test]
fn a_bad_bit_in_the_last_commit_is_a_reported_torn_tail() {
    let (remains, log, bounds) = crashed(false);
    for bit in 8 * bounds[COMMITS - 1]..8 * (bounds[COMMITS] + 40) {
        let (found, recovery) = read(&disk_with(&remains.page_file, Some(&flipped(&log, bit)))).unwrap();
        let kept = if bit < 8 * bounds[COMMITS] { COMMITS - 1 } else { COMMITS };
        assert_eq!((&found, recovery.replayed_commits), (after(&remains, kept), kept as u64));
        assert!(kept == COMMITS || recovery.torn_bytes > 0);
    }
}

#[test]
fn a_whole_log_has_no_torn_tail() {
    let (remains, log, _) = crashed(false);
    let (found, recovery) = read(&disk_with(&remains.page_file, Some(&log))).unwrap();
    assert_eq!((&found, recovery.replayed_commits, recovery.torn_bytes), (remains.newest(), COMMITS as u64, 0));
}

#[test]
fn retired_records_are_neither_replayed_nor_torn() {
    for later in [0, 1] {
        let steps = [steps(), vec![just(Action::Checkpoint)], commits(later, Action::Update, 1)].concat();
        let remains = Remains::of(1, false, &steps);
        let (found, recovery) = read(&disk_with(&remains.page_file, remains.log.as_deref())).unwrap();
        assert_eq!((&found, recovery.replayed_commits, recovery.torn_bytes), (remains.newest(), later, 0));
    }
}

#[test]
fn a_log_cut_at_any_length_keeps_the_whole_commits_and_says_so() {
    let (remains, log, bounds) = crashed(false);
    for len in 0..HEADER_BYTES {
        assert_eq!(refusal(&remains.page_file, Some(&log[..len])).0, 0);
    }
    for len in HEADER_BYTES..=bounds[COMMITS] {
        let (found, recovery) = read(&disk_with(&remains.page_file, Some(&log[..len]))).unwrap();
        assert_eq!(&found, after(&remains, bounds[1..].iter().filter(|&&end| end <= len).count()));
        assert!(recovery.torn_bytes > 0, "length {len}");
    }
}

/// RocksDB once replayed past a gap in its logs.
#[test]
fn no_commit_applies_after_a_missing_one() {
    for deferred_sync in [false, true] {
        let (remains, log, bounds) = crashed(deferred_sync);
        for record in 0..COMMITS - 1 {
            let (start, end) = (bounds[record], bounds[record + 1]);
            for filler in [vec![], vec![0; end - start], log[start..end - 1].to_vec()] {
                let log = [&log[..start], &filler, &log[end..]].concat();
                if deferred_sync {
                    // Nothing was synced, so a power failure explains the gap.
                    let (found, recovery) = read(&disk_with(&remains.page_file, Some(&log))).unwrap();
                    assert_eq!((&found, recovery.torn_bytes > 0), (after(&remains, record), true));
                } else {
                    assert_eq!(refusal(&remains.page_file, Some(&log)).0, start as u64);
                }
            }
        }
    }
}

#[test]
fn records_behind_a_torn_one_never_revive() {
    let (remains, mut log, bounds) = crashed(true);
    log[bounds[0]..bounds[1]].fill(0);
    let disk = disk_with(&remains.page_file, Some(&log));
    let mut driver = Driver::new(simulated(&disk), PAGE_FILE, after(&remains, 0).clone());
    // The same commit again fills the gap exactly.
    commits(1, Action::Push, 2).into_iter().for_each(|step| driver.run(step).unwrap());
    assert_eq!(&read(&disk.after_power_loss(1)).unwrap().0, after(&remains, 1));
}

#[test]
fn a_log_that_ends_before_what_a_sweep_has_stored_is_refused() {
    let (mut refused, mut steps) = (0, columns(1, 5, 150));
    for commit in commits(40, Action::Update, 4).chunks(3) {
        steps.extend(commit);
        let remains = Remains::of(1, false, &steps);
        match read(&disk_with(&remains.page_file, Some(&remains.log.unwrap()[..HEADER_BYTES]))) {
            Ok((found, _)) => assert!(remains.history.contains(&found), "a mixture of commits"),
            Err(error) => refused += u32::from(error.to_string().contains("had reached the disk")),
        }
    }
    assert!(refused > 0, "no commit fell in the middle of a sweep");
}

#[test]
fn a_missing_or_foreign_log_is_an_error_that_says_what_to_do() {
    let (remains, ..) = crashed(false);
    let foreign = Remains::of(2, false, &steps()).log;
    let closed = Remains::of(1, false, &[steps(), vec![just(Action::Close)]].concat());
    assert_eq!(closed.log, None);
    let reason = |page_file, log| refusal(page_file, log).1;
    assert_eq!(
        reason(&remains.page_file, None),
        "the log is missing, and the store was not closed; put it back, or salvage the store"
    );
    assert_eq!(
        reason(&remains.page_file, foreign.as_deref()),
        "the log belongs to another store; put this store's own log back, or salvage the store"
    );
    assert_eq!(reason(&closed.page_file, foreign.as_deref()), "the log belongs to another store; move it away");
}

#[test]
fn an_old_page_file_beside_a_newer_log_is_refused() {
    let before_the_log = Remains::of(1, false, &columns(1, 3, 30));
    let (earlier_epoch, ..) = crashed(false);
    let newer = Remains::of(1, false, &[steps(), vec![just(Action::Checkpoint)], commits(1, Action::Push, 1)].concat());
    for old in [before_the_log, earlier_epoch] {
        assert!(refusal(&old.page_file, newer.log.as_deref()).1.contains("newer than the page file"));
    }
}

#[test]
fn a_spent_log_beside_a_closed_store_is_ignored_and_removed() {
    let (_, log, _) = crashed(false);
    let closed = Remains::of(1, false, &[steps(), commits(1, Action::Update, 9), vec![just(Action::Close)]].concat());
    let disk = disk_with(&closed.page_file, Some(&log));
    assert_eq!(&read(&disk).unwrap().0, closed.newest());
    simulated(&disk).open(PAGE_FILE).unwrap().close().unwrap();
    assert_eq!(disk.files().into_values().collect::<Vec<_>>(), [closed.page_file]);
}

#[test]
fn salvage_keeps_the_commits_before_the_damage() {
    let (remains, log, bounds) = crashed(false);
    for (log, kept) in [(Some(flipped(&log, 8 * bounds[2] + 3)), 2), (None, 0)] {
        let options = simulated(&disk_with(&remains.page_file, log.as_deref()));
        let problems = salvage_with(&options, PAGE_FILE, "saved").unwrap().problems;
        assert!(problems[0].reason.starts_with(&format!("only {kept} commits of the log are kept")), "{problems:?}");
        assert_eq!(&Model::read(&options.open("saved").unwrap().snapshot()).unwrap(), after(&remains, kept));
    }
}

#[test]
fn salvage_reports_a_torn_tail() {
    let (remains, log, bounds) = crashed(false);
    let options = simulated(&disk_with(&remains.page_file, Some(&log[..bounds[COMMITS] - 1])));
    let problems = salvage_with(&options, PAGE_FILE, "saved").unwrap().problems;
    assert!(problems[0].reason.contains("unfinished commit"), "{problems:?}");
}
