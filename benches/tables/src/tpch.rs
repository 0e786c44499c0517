//! The large tables of TPC-H, with the types that its specification gives.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{ArrayRef, Date32Array, Decimal128Array, Int32Array, Int64Array, RecordBatch};
use arrow_schema::DataType;
use tpchgen::csv::LineItemCsv;
use tpchgen::dates::TPCHDate;
use tpchgen::decimal::TPCHDecimal;
use tpchgen::generators::{CustomerGenerator, LineItemGenerator, OrderGenerator, PartGenerator, PartSuppGenerator};

use crate::Result;

pub const TABLES: [&str; 5] = ["lineitem", "orders", "partsupp", "customer", "part"];

const MONEY: DataType = DataType::Decimal128(15, 2);

fn long<'a>(values: impl Iterator<Item = &'a i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values.copied()))
}

fn short<'a>(values: impl Iterator<Item = &'a i32>) -> ArrayRef {
    Arc::new(Int32Array::from_iter_values(values.copied()))
}

fn hundredths(values: impl Iterator<Item = i64>) -> ArrayRef {
    Arc::new(Decimal128Array::from_iter_values(values.map(i128::from)).with_data_type(MONEY))
}

fn money<'a>(values: impl Iterator<Item = &'a TPCHDecimal>) -> ArrayRef {
    hundredths(values.map(|value| value.0))
}

fn quantity<'a>(values: impl Iterator<Item = &'a i64>) -> ArrayRef {
    hundredths(values.map(|value| value * 100))
}

fn date<'a>(values: impl Iterator<Item = &'a TPCHDate>) -> ArrayRef {
    Arc::new(Date32Array::from_iter_values(values.map(TPCHDate::to_unix_epoch)))
}

fn text(values: impl Iterator<Item = impl Display>) -> ArrayRef {
    let mut builder = StringBuilder::new();
    values.for_each(|value| builder.append_value(value.to_string()));
    Arc::new(builder.finish())
}

/// The first `max_rows` of one of [`TABLES`].
pub fn generate(name: &str, scale: f64, max_rows: usize) -> Result<RecordBatch> {
    macro_rules! table {
        ($generator:ident: $($field:ident $array:ident),*) => {{
            let generator = $generator::new(scale, 1, 1);
            let rows: Vec<_> = generator.iter().take(max_rows).collect();
            RecordBatch::try_from_iter([$((stringify!($field), $array(rows.iter().map(|row| &row.$field)))),*])?
        }};
    }
    Ok(match name {
        "lineitem" => table!(LineItemGenerator:
            l_orderkey long, l_partkey long, l_suppkey long, l_linenumber short, l_quantity quantity,
            l_extendedprice money, l_discount money, l_tax money, l_returnflag text, l_linestatus text,
            l_shipdate date, l_commitdate date, l_receiptdate date, l_shipinstruct text, l_shipmode text,
            l_comment text),
        "orders" => table!(OrderGenerator:
            o_orderkey long, o_custkey long, o_orderstatus text, o_totalprice money, o_orderdate date,
            o_orderpriority text, o_clerk text, o_shippriority short, o_comment text),
        "partsupp" => table!(PartSuppGenerator:
            ps_partkey long, ps_suppkey long, ps_availqty short, ps_supplycost money, ps_comment text),
        "customer" => table!(CustomerGenerator:
            c_custkey long, c_name text, c_address text, c_nationkey long, c_phone text, c_acctbal money,
            c_mktsegment text, c_comment text),
        "part" => table!(PartGenerator:
            p_partkey long, p_name text, p_mfgr text, p_brand text, p_type text, p_size short, p_container text,
            p_retailprice money, p_comment text),
        _ => return Err(format!("TPC-H has no large table named {name}").into()),
    })
}

pub fn write_lineitem(scale: f64, path: &Path) -> Result<()> {
    let file = File::create(path).map_err(|error| format!("cannot create {}: {error}", path.display()))?;
    let mut out = BufWriter::new(file);
    writeln!(out, "{}", LineItemCsv::header())?;
    LineItemGenerator::new(scale, 1, 1).iter().try_for_each(|row| writeln!(out, "{}", LineItemCsv::new(row)))?;
    Ok(out.flush()?)
}
