//! Runs the benchmark's sections, prints them, and on request writes them into the docs.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use entrocol_compare::Result;
use entrocol_compare::sections::{self, Output, SECTIONS, Settings};

const USAGE: &str = "usage: entrocol-compare [--rows N] [--only SECTION,...] [--docs FOLDER] [CSV or Parquet FILE]...";

/// Replaces what stands between a section's two markers in the benchmark page.
fn publish(docs: &Path, name: &str, output: &Output) -> Result<()> {
    let (path, open, close) = (docs.join("benchmarks.md"), format!("<!-- {name} -->\n"), format!("<!-- /{name} -->"));
    let page = std::fs::read_to_string(&path)?;
    let (front, back) =
        page.split_once(&open).zip(page.split_once(&close)).ok_or(format!("{} has no {open}", path.display()))?;
    std::fs::write(&path, [front.0, &open, &output.markdown, &close, back.1].concat())?;
    Ok(output.chart.iter().try_for_each(|(file, svg)| std::fs::write(docs.join(file), svg))?)
}

fn run(arguments: &[&str]) -> Result<()> {
    let (mut settings, mut only, mut docs) = (Settings { rows: 10_000_000, files: Vec::new() }, None, None);
    let mut rest = arguments;
    loop {
        rest = match rest {
            [] => break,
            // These two are how a section runs part of itself in a process of its own.
            ["--level", workload, rows] => {
                return sections::level(workload, rows.parse()?).map(|cells| println!("{cells}"));
            }
            ["--counted", workload, rows, operation] => return sections::counted(workload, rows.parse()?, operation),
            [flag @ ("--rows" | "--only" | "--docs"), value, rest @ ..] => {
                match *flag {
                    "--rows" => {
                        settings.rows = value
                            .parse()
                            .ok()
                            .filter(|rows| (100_000..=40_000_000).contains(rows))
                            .ok_or("--rows takes 100000 to 40000000")?
                    }
                    "--only" => only = Some(value.split(',').collect::<Vec<_>>()),
                    _ => docs = Some(PathBuf::from(value)),
                }
                rest
            }
            [flag, ..] if flag.starts_with('-') => return Err(USAGE.into()),
            [file, rest @ ..] => {
                settings.files.push(file.into());
                rest
            }
        };
    }
    let names = SECTIONS.map(|section| section.0);
    if let Some(unknown) = only.iter().flatten().find(|name| !names.contains(name)) {
        return Err(format!("no section is named {unknown}; there are {}", names.join(", ")).into());
    }
    for (name, section) in SECTIONS {
        if only.as_ref().is_none_or(|only| only.contains(&name)) && (name != "files" || !settings.files.is_empty()) {
            let output = section(&settings)?;
            println!("## {name}\n\n{}", output.markdown);
            docs.as_deref().map_or(Ok(()), |docs| publish(docs, name, &output))?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
