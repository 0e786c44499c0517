//! What to measure, from the command line.

use std::path::PathBuf;

use crate::Result;
use crate::data::{Kind, Table};

pub const OURS: &str = "entrocol";
pub const NATIVE_PEERS: [&str; 4] = ["sqlite", "lmdb-rows", "lmdb-columns", "fsst"];
pub const PYTHON_PEERS: [&str; 5] = ["parquet", "vortex", "vortex-compact", "duckdb", "duckdb-indexed"];

const USAGE: &str = "\
usage: entrocol-tables [--quick] [--text] [--tables A,B] [--columns A,B] [--only OPERATION,...]
                       [--peers A,B | none] [--scale TPCH_SCALE] [--rows MOST]
       entrocol-tables --write-lineitem FILE.csv [--scale TPCH_SCALE]
ENTROCOL_DATA names a folder of Parquet and CSV tables, and ENTROCOL_PYTHON the Python for peers.py.";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Size,
    Cell,
    Row,
    Update,
    Scan,
    Load,
    /// Open, update one cell and close.
    Reopen,
    /// The time of that, over its time with a tenth of the rows.
    Growth,
}

impl Operation {
    pub const ALL: [Self; 8] =
        [Self::Size, Self::Cell, Self::Row, Self::Update, Self::Scan, Self::Load, Self::Reopen, Self::Growth];

    pub fn name(self) -> &'static str {
        match self {
            Self::Size => "size",
            Self::Cell => "cell",
            Self::Row => "row",
            Self::Update => "update",
            Self::Scan => "scan",
            Self::Load => "load",
            Self::Reopen => "reopen",
            Self::Growth => "growth",
        }
    }

    pub fn named(name: &str) -> Result<Self> {
        let known = Self::ALL.map(Self::name).join(", ");
        let found = Self::ALL.into_iter().find(|operation| operation.name() == name);
        Ok(found.ok_or(format!("no operation is named {name}; there are {known}"))?)
    }
}

pub struct Settings {
    pub is_quick: bool,
    /// `None` stands for all.
    pub tables: Option<Vec<String>>,
    columns: Option<Vec<String>>,
    text_only: bool,
    pub operations: Vec<Operation>,
    pub peers: Vec<&'static str>,
    pub scale: f64,
    pub max_rows: usize,
    /// The random rows in one try at reading.
    pub probes: usize,
    /// The commits of updates to each column.
    pub commits: usize,
    /// A measurement is tried again, a few times at most, until it has taken this long.
    pub retry_seconds: f64,
    /// Where to write `lineitem` as CSV, in place of measuring anything.
    pub lineitem_file: Option<PathBuf>,
}

impl Settings {
    fn full() -> Self {
        Self {
            is_quick: false,
            tables: None,
            columns: None,
            text_only: false,
            operations: Operation::ALL.into(),
            peers: [&NATIVE_PEERS[..], &PYTHON_PEERS].concat(),
            scale: 0.2,
            max_rows: usize::MAX,
            probes: 100_000,
            commits: 50,
            retry_seconds: 0.5,
            lineitem_file: None,
        }
    }

    fn quick() -> Self {
        Self {
            is_quick: true,
            peers: vec!["sqlite", "fsst", "parquet", "vortex-compact"],
            max_rows: 300_000,
            probes: 20_000,
            commits: 10,
            retry_seconds: 0.05,
            ..Self::full()
        }
    }

    pub fn parse(arguments: impl Iterator<Item = String>) -> Result<Self> {
        let arguments: Vec<String> = arguments.collect();
        let mut settings = if arguments.iter().any(|flag| flag == "--quick") { Self::quick() } else { Self::full() };
        let mut arguments = arguments.iter();
        while let Some(flag) = arguments.next() {
            let mut value = || arguments.next().ok_or(USAGE);
            match flag.as_str() {
                "--quick" => {}
                "--text" => settings.text_only = true,
                "--write-lineitem" => settings.lineitem_file = Some(value()?.into()),
                "--tables" => settings.tables = Some(value()?.split(',').map(String::from).collect()),
                "--columns" => settings.columns = Some(value()?.split(',').map(String::from).collect()),
                "--only" => settings.operations = value()?.split(',').map(Operation::named).collect::<Result<_>>()?,
                "--peers" => {
                    let names = value()?.split(',').filter(|&name| name != "none");
                    settings.peers = names.map(peer_named).collect::<Result<_>>()?;
                }
                "--scale" => {
                    let scale = value()?.parse().ok().filter(|scale| (0.001..=10.0).contains(scale));
                    settings.scale = scale.ok_or("--scale takes 0.001 to 10")?;
                }
                "--rows" => {
                    let rows = value()?.parse().ok().filter(|&rows| rows > 0);
                    settings.max_rows = rows.ok_or("--rows takes a whole number above 0")?;
                }
                _ => return Err(USAGE.into()),
            }
        }
        Ok(settings)
    }

    pub fn runs(&self, contender: &str) -> bool {
        contender == OURS || self.peers.contains(&contender)
    }

    pub fn wants(&self, operations: &[Operation]) -> bool {
        operations.iter().any(|operation| self.operations.contains(operation))
    }

    /// The positions of the columns to measure. The others stay in the table all the same.
    pub fn columns_of(&self, table: &Table) -> Vec<usize> {
        let is_wanted = |&position: &usize| {
            let column = &table.columns[position];
            (column.kind == Kind::Text || !self.text_only)
                && self.columns.as_ref().is_none_or(|names| names.contains(&column.name))
        };
        (0..table.columns.len()).filter(is_wanted).collect()
    }
}

fn peer_named(name: &str) -> Result<&'static str> {
    let known = [&NATIVE_PEERS[..], &PYTHON_PEERS].concat();
    let found = known.iter().find(|&&peer| peer == name);
    Ok(found.ok_or(format!("no peer is named {name}; there are {}", known.join(", ")))?)
}
