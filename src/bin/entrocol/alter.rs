//! `entrocol alter`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use entrocol::command::convert_exactly;
use entrocol::{ColumnType, DataType, Transaction, Value};

use crate::args::typed_column;
use crate::failure::Outcome;
use crate::maintain::close_after_commit;
use crate::open;

#[derive(Args)]
#[command(group(ArgGroup::new("change").required(true).multiple(true)))]
#[command(
    after_help = "Each flag for a column may be repeated, but for --key. They apply in the order above, all in one commit."
)]
pub struct Alter {
    /// The store
    store: PathBuf,
    /// Leave the table without a key, and keep its column
    #[arg(long, group = "change")]
    drop_key: bool,
    /// Remove a column
    #[arg(long, value_name = "COLUMN", group = "change")]
    drop: Vec<String>,
    /// Change a column's type, such as price=decimal(9,2). It must hold every value exactly
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = typed_column, group = "change")]
    types: Vec<(String, DataType)>,
    /// Let a column hold nulls
    #[arg(long, value_name = "COLUMN", group = "change")]
    nullable: Vec<String>,
    /// Rename a column
    #[arg(long, value_name = "OLD=NEW", value_parser = renaming, group = "change")]
    rename: Vec<(String, String)>,
    /// Add a column of nulls after the others
    #[arg(long, value_name = "COLUMN=TYPE", value_parser = typed_column, group = "change")]
    add: Vec<(String, DataType)>,
    /// Make a column the unique key, in place of any other
    #[arg(long, value_name = "COLUMN", group = "change")]
    key: Option<String>,
}

fn renaming(text: &str) -> Result<(String, String), &'static str> {
    let (old, new) = text.rsplit_once('=').filter(|(_, new)| !new.is_empty()).ok_or("give OLD=NEW")?;
    Ok((old.to_owned(), new.to_owned()))
}

pub fn run(args: &Alter) -> Outcome {
    let store = open::to_write(&args.store)?;
    let mut tx = store.begin()?;
    if args.drop_key {
        tx.drop_key()?;
    }
    args.drop.iter().try_for_each(|name| tx.drop_column(name))?;
    for (name, data_type) in &args.types {
        change_type(&mut tx, name, data_type, args.nullable.contains(name))?;
    }
    for name in &args.nullable {
        let data_type = tx.column::<Value>(name)?.column_type().data_type.clone();
        tx.change_column_type(name, ColumnType::new(data_type, true))?;
    }
    args.rename.iter().try_for_each(|(old, new)| tx.rename_column(old, new))?;
    for (name, data_type) in &args.add {
        tx.add_column(name, ColumnType::new(data_type.clone(), true))?;
    }
    args.key.iter().try_for_each(|name| tx.set_key(name))?;
    tx.commit()?;
    close_after_commit(store)
}

/// Adds conversions to and from text to those of the library.
fn change_type(tx: &mut Transaction, name: &str, to: &DataType, nullable: bool) -> entrocol::Result<()> {
    let old = tx.column::<Value>(name)?.column_type().clone();
    let new = ColumnType::new(to.clone(), nullable || old.nullable);
    if old == new {
        return Ok(());
    }
    tx.convert_column(name, new, |value| convert_exactly(value, &old.data_type, to)).map(drop)
}
