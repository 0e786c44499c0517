//! Clocks and counters.

use std::path::Path;
use std::time::Instant;

use entrocol_support::workloads;
use rand::RngExt;

use crate::Result;

/// The nanoseconds that `work` takes for each of `count` operations.
pub fn each_ns(count: usize, work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_nanos() as f64 / count as f64)
}

/// The best of `tries`, since noise only ever adds time.
pub fn best_ns(tries: usize, count: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..tries).try_fold(f64::INFINITY, |best, _| Ok(best.min(each_ns(count, &mut work)?)))
}

pub fn random_rows(len: usize, count: usize, seed: u64) -> Vec<u64> {
    let mut rng = workloads::rng(1000 + seed);
    (0..count).map(|_| rng.random_range(0..len as u64)).collect()
}

/// A field of Linux's I/O accounting for this process, such as `wchar`.
pub fn io_counter(name: &str) -> Option<u64> {
    let text = std::fs::read_to_string("/proc/self/io").ok()?;
    text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")?.parse().ok())
}

/// The bytes of all the files in a folder.
pub fn folder_bytes(folder: &Path) -> Result<u64> {
    std::fs::read_dir(folder)?.map(|entry| Ok(entry?.metadata()?.len())).sum()
}

pub fn check(what: &str, agrees: bool) -> Result<()> {
    if agrees { Ok(()) } else { Err(format!("{what} disagrees with the source data").into()) }
}

/// The settings of `ENTROCOL_SIMD` that this processor can follow, from the best.
pub fn instruction_sets() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    let vectors = [("avx512", is_x86_feature_detected!("avx512vbmi2")), ("avx2", is_x86_feature_detected!("avx2"))];
    #[cfg(not(target_arch = "x86_64"))]
    let vectors = [];
    vectors.into_iter().chain([("portable", true)]).filter_map(|(name, is_there)| is_there.then_some(name)).collect()
}

/// Runs this program again with `arguments`, and gives what it printed.
pub fn rerun(arguments: &[&str], simd: &str) -> Result<String> {
    let output =
        std::process::Command::new(std::env::current_exe()?).args(arguments).env("ENTROCOL_SIMD", simd).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}
