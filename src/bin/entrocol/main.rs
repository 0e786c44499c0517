//! The `entrocol` command.

mod alter;
mod args;
mod console;
mod delete;
mod export;
mod failure;
mod get;
mod import;
mod maintain;
mod open;
mod publish;
mod query;
mod stats;
mod update;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;

fn main() -> ExitCode {
    let cli = Cli::parse();
    open::set_wait(cli.wait);
    let outcome = match cli.command {
        Command::Import(args) => import::run(&args),
        Command::Query(args) => query::run(&args),
        Command::Get(args) => get::run(&args),
        Command::Update(args) => update::run(&args),
        Command::Delete(args) => delete::run(&args),
        Command::Alter(args) => alter::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Stats { store, json } => stats::run(&store, json),
        Command::Verify { store } => maintain::verify(&store),
        Command::Compact { store } => maintain::compact(&store),
        Command::Purge { store } => maintain::purge(&store),
        Command::Backup(args) => maintain::backup(&args),
        Command::Salvage(args) => maintain::salvage(&args),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
