//! Measures the flights3m table in DataFusion, as a store and as Parquet, and prints a Markdown table.
//!
//!     cargo run --release --features bench --example bench -- flights3m.ecol flights3m.parquet
//!
//! It updates a copy of the store, in a temporary folder beside it. Every answer is checked against Parquet's.

use std::error::Error;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use datafusion::arrow::util::pretty::pretty_format_batches;
use datafusion::prelude::{ParquetReadOptions, SessionConfig, SessionContext};
use entrocol::Store;
use entrocol_datafusion::EntrocolTable;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROUNDS: usize = 11;
const QUERIES: [(&str, &str); 6] = [
    ("Filtered count", "SELECT count(*) FROM f WHERE origin = 'SFO' AND delay > 60"),
    ("Sum of a column", "SELECT sum(distance) FROM f"),
    ("Group by a string", "SELECT origin, count(*), sum(delay) FROM f GROUP BY origin ORDER BY origin"),
    ("One day", "SELECT count(*), sum(delay) FROM f WHERE date >= '2001-03-14' AND date < '2001-03-15'"),
    ("Rare rows, all columns", "SELECT * FROM f WHERE delay > 900 ORDER BY date, delay, origin, destination"),
    (
        "All columns",
        "SELECT count(date), max(date + INTERVAL '1 day'), sum(delay * distance), max(origin || destination) FROM f",
    ),
];
const UPDATE: &str = "UPDATE f SET delay = delay + 1 WHERE origin = 'SFO' AND destination = 'JFK'";

/// The seconds that a statement takes from its text to its last row, and the rows.
async fn timed(context: &SessionContext, sql: &str) -> Result<(f64, String)> {
    let start = Instant::now();
    let batches = context.sql(sql).await?.collect().await?;
    Ok((start.elapsed().as_secs_f64(), pretty_format_batches(&batches)?.to_string()))
}

fn median_ms(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2] * 1e3
}

async fn parquet(path: &str, filters_while_decoding: bool) -> Result<SessionContext> {
    let mut config = SessionConfig::new();
    let options = &mut config.options_mut().execution.parquet;
    (options.pushdown_filters, options.reorder_filters) = (filters_while_decoding, filters_while_decoding);
    let context = SessionContext::new_with_config(config);
    context.register_parquet("f", path, ParquetReadOptions::default()).await?;
    Ok(context)
}

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [store, file] = &arguments[..] else {
        return Err(
            "give the paths of the store that `entrocol import` made of flights3m, and of the Parquet file".into()
        );
    };
    let store = Path::new(store).canonicalize()?;
    let folder = tempfile::tempdir_in(store.parent().ok_or("the store is in no folder")?)?;
    let copy = folder.path().join("f.ecol");
    let (store_bytes, file_bytes) = (std::fs::copy(&store, &copy)? as f64, std::fs::metadata(file)?.len() as f64);
    let stored = SessionContext::new();
    stored.register_table("f", Arc::new(EntrocolTable::new(Arc::new(Store::open(&copy)?))?))?;
    // Filtering inside the Parquet reader helps some queries and slows others, so each gets the better setting.
    let contexts = [stored, parquet(file, false).await?, parquet(file, true).await?];

    let threads = contexts[0].state().config().target_partitions();
    println!("| DataFusion {}, {threads} threads | entrocol | Parquet | Ratio |", datafusion::DATAFUSION_VERSION);
    println!("| --- | --: | --: | --: |");
    println!("| Size | {:.2} MB | {:.2} MB | {:.2} |", store_bytes / 1e6, file_bytes / 1e6, store_bytes / file_bytes);
    for (name, sql) in QUERIES {
        let (expected, mut seconds) = (timed(&contexts[1], sql).await?.1, [vec![], vec![], vec![]]);
        for _ in 0..ROUNDS {
            for (context, seconds) in contexts.iter().zip(&mut seconds) {
                let (elapsed, rows) = timed(context, sql).await?;
                if rows != expected {
                    return Err(format!("the tables disagree on {sql}").into());
                }
                seconds.push(elapsed);
            }
        }
        let [ours, plain, filtering] = seconds.map(median_ms);
        println!("| {name} | {ours:.1} ms | {:.1} ms | {:.2} |", plain.min(filtering), ours / plain.min(filtering));
    }

    let mut seconds = Vec::new();
    for _ in 0..ROUNDS {
        seconds.push(timed(&contexts[0], UPDATE).await?.0);
    }
    let raised = format!("sum(delay + CASE WHEN origin = 'SFO' AND destination = 'JFK' THEN {ROUNDS} ELSE 0 END)");
    let total = async |context, sum: &str| timed(context, &format!("SELECT {sum} AS total FROM f")).await;
    if total(&contexts[0], "sum(delay)").await?.1 != total(&contexts[1], &raised).await?.1 {
        return Err("the store lost an update".into());
    }
    println!("| Durable update of one route | {:.1} ms | not possible | |", median_ms(seconds));
    Ok(())
}
