//! Prints the figures as Markdown: each table's, and then the worst column of each.

use entrocol_support::figures::{bytes, figure, time};

use crate::Result;
use crate::measure::{Figure, Run};
use crate::settings::{OURS, Operation, Settings};

const WHOLE_TABLE: &str = "(table)";

/// Whether an operation's ratios are of rates, where more is better, and not of costs.
fn is_rate(operation: Operation) -> bool {
    matches!(operation, Operation::Cell | Operation::Update | Operation::Scan)
}

fn title(operation: Operation) -> String {
    let what = match operation {
        Operation::Size => "Size: a table's bytes, and a column's bits a row",
        Operation::Cell => "A random cell",
        Operation::Row => "A whole random row",
        Operation::Update => "A durable update, 1,000 a commit",
        Operation::Scan => "A scan, for each row",
        Operation::Load => "A load, for each row",
        Operation::Reopen => "Open, update one cell, close",
        Operation::Growth => {
            return "Open, update one cell, close: the time, over that with a tenth of the rows".into();
        }
    };
    let ratio = if is_rate(operation) { "rate over the peer's: more" } else { "cost over the peer's: less" };
    format!("{what}. Ratios are our {ratio} is better")
}

fn ratio(operation: Operation, cost_ratio: f64) -> String {
    format!("{} ×", figure(if is_rate(operation) { cost_ratio.recip() } else { cost_ratio }))
}

/// Prints rows under a heading, without the columns that are empty in all of them.
fn print_rows(heading: &str, names: Vec<String>, rows: &[Vec<String>]) {
    if rows.is_empty() {
        return;
    }
    let shown: Vec<usize> = (0..names.len()).filter(|&at| rows.iter().any(|row| !row[at].is_empty())).collect();
    let width = |at: usize| rows.iter().chain([&names]).map(|row| row[at].chars().count()).max().unwrap_or(0);
    let print = |cell: &dyn Fn(usize) -> String| {
        let cells: Vec<_> = shown.iter().map(|&at| format!("{:1$}", cell(at), width(at))).collect();
        println!("| {} |", cells.join(" | "));
    };
    println!("### {heading}\n");
    print(&|at| names[at].clone());
    print(&|at| "-".repeat(width(at)));
    rows.iter().for_each(|row| print(&|at| row[at].clone()));
    println!();
}

fn names(first: &str, settings: &Settings) -> Vec<String> {
    [first, OURS].iter().chain(&settings.peers).map(|name| name.to_string()).collect()
}

/// Our cost beside one peer's, or for growth, one contender's own.
struct Comparison {
    operation: Operation,
    table: String,
    /// `None` stands for the whole table.
    column: Option<String>,
    contender: &'static str,
    /// More is worse.
    cost_ratio: f64,
}

#[derive(Default)]
pub struct Summary {
    tables: Vec<String>,
    comparisons: Vec<Comparison>,
}

impl Summary {
    pub fn print_table(&mut self, table: &str, run: &Run<'_>, figures: &[Figure]) {
        println!("## {table}: {} rows\n", run.table.len());
        self.tables.push(table.to_owned());
        for &operation in &run.settings.operations {
            let columns = [None].into_iter().chain(run.columns.iter().copied().map(Some));
            let rows: Vec<_> = columns.filter_map(|column| self.row(table, run, figures, operation, column)).collect();
            print_rows(&title(operation), names("Column", run.settings), &rows);
        }
    }

    /// The printed row of one column, if it was measured. It keeps the comparisons for the summary.
    fn row(
        &mut self,
        table: &str,
        run: &Run<'_>,
        figures: &[Figure],
        operation: Operation,
        column: Option<usize>,
    ) -> Option<Vec<String>> {
        let cost_of = |contender| {
            let is_wanted =
                |it: &&Figure| it.contender == contender && it.operation == operation && it.column == column;
            figures.iter().find(is_wanted).map(|found| found.cost)
        };
        let show = |cost: f64| match operation {
            Operation::Size if column.is_none() => bytes(cost),
            Operation::Size => figure(cost * 8.0 / run.table.len() as f64),
            Operation::Growth => format!("{} ×", figure(cost)),
            _ => time(cost),
        };
        let ours = cost_of(OURS)?;
        let name = column.map(|position| run.table.columns[position].name.clone());
        let mut row = vec![name.clone().unwrap_or(WHOLE_TABLE.into())];
        for &contender in [OURS].iter().chain(&run.settings.peers) {
            let Some(cost) = cost_of(contender) else {
                row.push(String::new());
                continue;
            };
            let mut cell = show(cost);
            let mut keep = |cost_ratio| {
                let (table, column) = (table.to_owned(), name.clone());
                self.comparisons.push(Comparison { operation, table, column, contender, cost_ratio });
            };
            if operation == Operation::Growth {
                keep(cost);
            } else if contender != OURS && cost > 0.0 {
                keep(ours / cost);
                cell += &format!(" ({})", ratio(operation, ours / cost));
            }
            row.push(cell);
        }
        Some(row)
    }

    /// The worst ratio of a table's columns, or the ratio of the whole table, beside each contender.
    fn worst(&self, settings: &Settings, operation: Operation, table: &str, is_whole: bool) -> Option<Vec<String>> {
        let cell = |&contender: &&str| {
            let own = self.comparisons.iter().filter(|it| it.operation == operation && it.table == table);
            let own = own.filter(|it| it.contender == contender && it.column.is_none() == is_whole);
            own.max_by(|a, b| a.cost_ratio.total_cmp(&b.cost_ratio)).map_or(String::new(), |worst| {
                let column = worst.column.as_deref().unwrap_or(WHOLE_TABLE);
                format!("{} {column}", ratio(operation, worst.cost_ratio))
            })
        };
        let cells: Vec<String> = [OURS].iter().chain(&settings.peers).map(cell).collect();
        cells.iter().any(|cell| !cell.is_empty()).then(|| [vec![table.to_owned()], cells].concat())
    }

    pub fn print(&self, settings: &Settings) -> Result<()> {
        if self.tables.is_empty() {
            return Err("no table has a column that was asked for".into());
        }
        println!("## The worst column of each table\n");
        for &operation in &settings.operations {
            let rows_of =
                |is_whole| self.tables.iter().filter_map(move |table| self.worst(settings, operation, table, is_whole));
            let rows: Vec<_> = rows_of(true).chain(rows_of(false)).collect();
            print_rows(&title(operation), names("Table", settings), &rows);
        }
        Ok(())
    }
}
