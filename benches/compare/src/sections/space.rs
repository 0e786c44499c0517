//! Size beside entropy: after a load, and through streams of updates.

use super::{Output, Settings};
use crate::Result;
use crate::chart::{self, Axis, Panel, Series};
use crate::table::{Table, bytes, figure, judged};
use entrocol_support::footprint::{Footprint, in_memory, on_disk};
use entrocol_support::workloads::{SPECIAL_STREAMS, Stream, WORKLOADS, column, stream};

const HEADINGS: [&str; 6] = ["Stream", "Kept", "Worst moment", "Closed", "Compacted", "Closed, × H"];

fn percent(share: f64) -> String {
    judged(format!("{:.1}%", share * 100.0), share <= 1.0)
}

pub fn fresh(settings: &Settings) -> Result<Output> {
    let mut table =
        Table::new(1, &["Workload", "H, bits per row", "File", "× H", "Of its bound", "Heap", "Of its bound"]);
    for workload in WORKLOADS {
        let still = Stream { start: column(workload, settings.rows), updates: Vec::new() };
        let (disk, memory) = (on_disk(&still, 1, tempfile::tempdir()?.path())?, in_memory(&still, 1)?);
        let (file, entropy) = (disk.moments[0].peak_bytes, disk.moments[0].ideal.entropy);
        let own = [
            format!("`{workload}`"),
            figure(entropy * 8.0 / settings.rows as f64),
            bytes(file),
            format!("{:.3}", file / entropy),
        ];
        table.row(own.into_iter().chain([
            percent(disk.shares_of_bounds()[0]),
            bytes(memory.moments[0].peak_bytes),
            percent(memory.shares_of_bounds()[0]),
        ]));
    }
    Ok(table.into())
}

/// Adds a stream's two lines, and gives its footprint on disk.
fn follow(table: &mut Table, name: &str, workload: &str, rows: usize, stretches: usize) -> Result<Footprint> {
    let stream = stream(name, workload, rows);
    let (disk, memory) = (on_disk(&stream, stretches, tempfile::tempdir()?.path())?, in_memory(&stream, stretches)?);
    let title = if workload.is_empty() { format!("`{name}`") } else { format!("`{name}` on `{workload}`") };
    for (kept, footprint) in [("on disk", &disk), ("in memory", &memory)] {
        let ([_, worst, closed, compacted], entropy) =
            (footprint.shares_of_bounds(), footprint.moments[footprint.moments.len() - 1].ideal.entropy);
        let ratio = if entropy > 0.0 {
            format!("{:.3}", footprint.closed_bytes / entropy)
        } else {
            bytes(footprint.closed_bytes)
        };
        table.row([title.clone(), kept.into(), percent(worst), percent(closed), percent(compacted), ratio]);
    }
    Ok(disk)
}

pub fn streams(settings: &Settings) -> Result<Output> {
    let (mut table, mut panels) = (Table::new(2, &HEADINGS), Vec::new());
    let general = ["steady", "drift"].into_iter().flat_map(|name| WORKLOADS.map(|workload| (name, workload)));
    for (name, workload) in general.chain(SPECIAL_STREAMS.map(|name| (name, ""))) {
        let moments =
            follow(&mut table, name, workload, settings.rows, if workload == "wide" { 4 } else { 100 })?.moments;
        if matches!((name, workload), ("drift", "zipf-256") | ("collapse", _)) {
            let line = |name: &str, bytes: fn(&entrocol_support::footprint::Moment) -> f64| Series {
                name: name.into(),
                points: moments
                    .iter()
                    .map(|moment| (moment.updates as f64 / 1e6, bytes(moment) / 1_048_576.0))
                    .collect(),
            };
            let series = vec![
                line("page file and log", |moment| moment.peak_bytes),
                line("entropy", |moment| moment.ideal.entropy),
                line("bound", |moment| moment.ideal.streaming()),
            ];
            panels.push(Panel { title: format!("{name} {workload}"), series });
        }
    }
    let (across, up) =
        (Axis { title: "updates, millions", logarithmic: false }, Axis { title: "MiB", logarithmic: false });
    Ok(Output { markdown: table.to_string(), chart: Some(("size-over-time.svg", chart::draw(&across, &up, &panels)?)) })
}

pub fn long_stream(settings: &Settings) -> Result<Output> {
    let mut table = Table::new(2, &HEADINGS);
    follow(&mut table, "drift", "zipf-256", settings.rows * 10, 100)?;
    Ok(table.into())
}
