//! Finds the tables: TPC-H, and the files of the folder that `ENTROCOL_DATA` names.

use std::path::PathBuf;

use crate::data::Table;
use crate::settings::Settings;
use crate::{Result, python, tpch};

const SUFFIXES: [&str; 3] = [".parquet", ".csv", ".csv.gz"];
/// Between them these have sorted, skewed and uniform numbers, short codes, and prose.
const QUICK_TABLES: [&str; 3] = ["lineitem", "flights3m", "sentences"];

pub enum Source {
    Tpch(&'static str),
    File { name: String, path: PathBuf },
}

impl Source {
    pub fn name(&self) -> &str {
        match self {
            Self::Tpch(name) => name,
            Self::File { name, .. } => name,
        }
    }

    pub fn read(&self, settings: &Settings) -> Result<Table> {
        let batch = match self {
            Self::Tpch(name) => tpch::generate(name, settings.scale, settings.max_rows)?,
            Self::File { path, .. } => python::read_table(path)?,
        };
        Table::new(batch.slice(0, batch.num_rows().min(settings.max_rows)))
    }
}

fn files() -> Result<Vec<Source>> {
    let Some(folder) = std::env::var_os("ENTROCOL_DATA") else { return Ok(Vec::new()) };
    let entries = std::fs::read_dir(&folder).map_err(|error| format!("cannot list {}: {error}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let source = |path: PathBuf| {
        let file_name = path.file_name()?.to_str()?;
        let name = SUFFIXES.iter().find_map(|suffix| file_name.strip_suffix(suffix))?.to_owned();
        Some(Source::File { name, path })
    };
    Ok(paths.into_iter().filter_map(source).collect())
}

pub fn find(settings: &Settings) -> Result<Vec<Source>> {
    let mut sources: Vec<Source> = tpch::TABLES.into_iter().map(Source::Tpch).chain(files()?).collect();
    if let Some(wanted) = &settings.tables {
        let known: Vec<&str> = sources.iter().map(Source::name).collect();
        if let Some(unknown) = wanted.iter().find(|name| !known.contains(&name.as_str())) {
            let known = known.join(", ");
            return Err(format!("no table is named {unknown}; TPC-H and ENTROCOL_DATA have {known}").into());
        }
        sources.retain(|source| wanted.iter().any(|name| name == source.name()));
    } else if settings.is_quick {
        sources.retain(|source| QUICK_TABLES.contains(&source.name()));
    }
    Ok(sources)
}
