//! The memory that commands take on a large table. It needs a few minutes and 4 GB of disk:
//!
//! ```text
//! cargo test --release --test cli -- --ignored --nocapture
//! ```

use std::fs::File;
use std::io::{BufWriter, Write};
use std::time::{Duration, Instant};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::Shell;

const ROWS: u64 = 100_000_000;
const LIMIT_MIB: u64 = 256;

/// The most anonymous memory that the command had resident, which is its heap and stacks but not the mapped store.
fn peak_mib(shell: &Shell, line: &str) -> u64 {
    let (mut child, mut peak_kib) = (shell.spawn(line), 0);
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let resident = status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.split_whitespace().next());
        peak_kib = peak_kib.max(resident.map_or(0, |kib| kib.parse().unwrap()));
        std::thread::sleep(Duration::from_millis(2));
    }
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{line}: {output:?}");
    peak_kib / 1024
}

#[test]
#[ignore = "takes minutes"]
fn commands_stream_a_hundred_million_rows_in_bounded_memory() {
    let (shell, mut rng) = (Shell::new(), StdRng::seed_from_u64(5));
    let mut file = BufWriter::new(File::create(shell.path("t.csv")).unwrap());
    writeln!(file, "id,status,amount").unwrap();
    for id in 0..ROWS {
        let status = ["paid", "new", "sent", "lost"][rng.random::<u8>().leading_zeros() as usize / 3];
        writeln!(file, "{id},{status},{}", rng.random::<u16>() >> rng.random_range(0..16)).unwrap();
    }
    file.flush().unwrap();

    let mut over = Vec::new();
    for line in [
        "import t.csv t.ecol --quiet",
        "stats t.ecol",
        "verify t.ecol",
        "export t.ecol t.csv --replace",
        "export t.ecol t.parquet",
        "import t.parquet t.ecol --quiet --replace",
    ] {
        let start = Instant::now();
        let peak = peak_mib(&shell, line);
        println!("{line}: {peak} MiB, {:.0?}", start.elapsed());
        over.extend((peak > LIMIT_MIB).then_some(line));
    }
    assert!(over.is_empty(), "over {LIMIT_MIB} MiB: {over:?}");
}
