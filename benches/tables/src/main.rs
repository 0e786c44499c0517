//! Runs real tables, column by column, beside entrocol's peers. `docs/benchmarks.md` has the method.

mod contenders;
mod data;
mod measure;
mod python;
mod report;
mod settings;
mod sources;
mod tpch;
mod work;

use std::process::ExitCode;

use contenders::{Database, Entrocol, Fsst, LmdbColumns, LmdbRows, Sqlite};
use measure::{Figure, Run};
use settings::Settings;
use work::Work;

/// A benchmark has nothing to do with a failure but report it.
type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

type Measure = fn(&Run<'_>) -> Result<Vec<Figure>>;

/// The contenders that run in this process.
const NATIVE: [(&str, Measure); 5] = [
    (Entrocol::NAME, measure::database::<Entrocol>),
    (Sqlite::NAME, measure::database::<Sqlite>),
    (LmdbRows::NAME, measure::database::<LmdbRows>),
    (LmdbColumns::NAME, measure::database::<LmdbColumns>),
    (Fsst::NAME, measure::fsst),
];

fn run(settings: &Settings) -> Result<()> {
    if let Some(path) = &settings.lineitem_file {
        return tpch::write_lineitem(settings.scale, path);
    }
    let mut summary = report::Summary::default();
    for source in sources::find(settings)? {
        let table = source.read(settings)?;
        let columns = settings.columns_of(&table);
        if columns.is_empty() {
            continue;
        }
        let work = Work::new(&table, settings)?;
        let run = Run { settings, table: &table, columns: &columns, work: &work };
        let mut figures = Vec::new();
        for (name, measure) in NATIVE.into_iter().filter(|(name, _)| settings.runs(name)) {
            eprintln!("{}: {name}", source.name());
            figures.extend(measure(&run).map_err(|error| format!("{name} on {}: {error}", source.name()))?);
        }
        figures.extend(python::measure(source.name(), &run)?);
        summary.print_table(source.name(), &run, &figures);
    }
    summary.print(settings)
}

fn main() -> ExitCode {
    match Settings::parse(std::env::args().skip(1)).and_then(|settings| run(&settings)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
