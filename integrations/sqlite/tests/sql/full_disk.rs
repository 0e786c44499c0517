//! Commits when a file cannot grow.

#![cfg(unix)]

use crate::engines::{Engine, run_in_shell};
use crate::{Folder, shown};

/// A store commits to its log, and then moves a share of the log to its page file. Here only the second step fails.
#[test]
fn a_store_and_a_native_table_stay_in_step_when_the_page_file_cannot_grow() {
    // The page file is larger than the log will get, and each commit makes 20 of its rows longer.
    const COMMITS: usize = 150;
    let folder = Folder::new();
    drop(folder.connect(
        "main.db",
        "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', commits INTEGER, noise BLOB);
         CREATE TABLE native(commits); INSERT INTO native VALUES (0);
         WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c WHERE x < 4000)
         INSERT INTO v SELECT 0, randomblob(1000) FROM c",
    ));
    entrocol::Store::open(folder.path("v.ecol")).unwrap().compact().unwrap();
    // `ulimit -f` counts blocks of 512 bytes. The signal is ignored, so that a write past the limit is an error.
    let blocks = folder.path("v.ecol").metadata().unwrap().len().div_ceil(512);
    let Engine::Shell(program) = Engine::shells().remove(0) else { unreachable!() };
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", &format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\"")]).arg(program);

    // The shell skips the rest of a line after an error, and the next line rolls back what is left open.
    let commit = |step| {
        let rows = format!("rowid >= {step} * 20 AND rowid < {step} * 20 + 20");
        format!(
            "BEGIN; UPDATE native SET commits = commits + 1; UPDATE v SET commits = commits + 1 WHERE rowid = 0;
             UPDATE v SET noise = randomblob(1500) WHERE {rows}; COMMIT"
        )
    };
    let commits: Vec<_> = (0..COMMITS).map(commit).collect();
    let script: Vec<_> = commits.iter().flat_map(|commit| [commit, "ROLLBACK"]).collect();
    let outcomes = run_in_shell(limited, &folder, "main.db", &script);
    let succeeded = outcomes.iter().step_by(2).filter(|outcome| outcome.is_ok()).count();
    let first_failure = outcomes.iter().step_by(2).find_map(|outcome| outcome.as_ref().err());
    let message = &first_failure.expect("the page file never had to grow").message;
    assert!(message.contains("v.ecol") && !message.contains("v.ecol-wal"), "{message}");

    let counted = "SELECT commits, (SELECT commits FROM v WHERE rowid = 0) FROM native";
    assert_eq!(shown(&folder.connect("main.db", ""), counted), format!("{succeeded}|{succeeded}"));
}
