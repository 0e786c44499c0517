//! DataFusion's filters as conditions. Only those that keep exactly the same rows are translated.

use std::ops::Bound::{Excluded, Included, Unbounded};

use datafusion::arrow::datatypes::Schema;
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::{Between, BinaryExpr, Expr, Operator};
use entrocol::{DataType, Value, arrow, limits};

use crate::condition::{Condition, Literal};

/// The condition of the rows for which `filter` is true.
pub fn translate(filter: &Expr, schema: &Schema) -> Option<Condition> {
    let name = |expr: &Expr| column(expr, schema).map(|(name, _)| name);
    let flag = |expr, wanted| Some(Condition::In(name(expr)?, vec![Literal::Bool(wanted)]));
    match filter {
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::And, right }) => {
            Some(Condition::all([translate(left, schema)?, translate(right, schema)?]))
        }
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => {
            // DataFusion spells a short IN list as ORs. One list takes one pass.
            Some(match (translate(left, schema)?, translate(right, schema)?) {
                (Condition::In(name, some), Condition::In(other, more)) if name == other => {
                    Condition::In(name, [some, more].concat())
                }
                (left, right) => Condition::Any(vec![left, right]),
            })
        }
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
            comparison(left, *op, right, schema).or_else(|| comparison(right, op.swap()?, left, schema))
        }
        Expr::Between(Between { expr, negated: false, low, high }) => Some(Condition::all([
            comparison(expr, Operator::GtEq, low, schema)?,
            comparison(expr, Operator::LtEq, high, schema)?,
        ])),
        Expr::InList(InList { expr, list, negated }) if !list.is_empty() => {
            let (name, data_type) = column(expr, schema)?;
            let literals = list.iter().map(|item| equals(item, &data_type)).collect::<Option<Vec<_>>>()?.concat();
            Some(if *negated { Condition::NotIn(name, literals) } else { Condition::In(name, literals) })
        }
        Expr::IsNull(expr) => Some(Condition::Null(name(expr)?)),
        Expr::IsNotNull(expr) => Some(Condition::Range(name(expr)?, Unbounded, Unbounded)),
        Expr::Column(_) => flag(filter, true),
        Expr::IsTrue(expr) => flag(expr, true),
        Expr::Not(expr) | Expr::IsFalse(expr) => flag(expr, false),
        _ => None,
    }
}

fn column(expr: &Expr, schema: &Schema) -> Option<(String, DataType)> {
    let Expr::Column(column) = expr else { return None };
    Some((column.name.clone(), arrow::column_type(schema.field_with_name(&column.name).ok()?).ok()?.data_type))
}

fn comparison(left: &Expr, operator: Operator, right: &Expr, schema: &Schema) -> Option<Condition> {
    let (name, data_type) = column(left, schema)?;
    let equal = equals(right, &data_type)?;
    let (least, greatest) = (equal.first()?.clone(), equal.last()?.clone());
    Some(match operator {
        Operator::Eq | Operator::IsNotDistinctFrom => Condition::In(name, equal),
        Operator::NotEq => Condition::NotIn(name, equal),
        Operator::Lt => Condition::Range(name, Unbounded, Excluded(least)),
        Operator::LtEq => Condition::Range(name, Unbounded, Included(greatest)),
        Operator::Gt => Condition::Range(name, Excluded(greatest), Unbounded),
        Operator::GtEq => Condition::Range(name, Included(least), Unbounded),
        _ => return None,
    })
}

/// The values of a column that DataFusion holds equal to `expr`, ascending, if that is a literal that the column could
/// hold. Both sides put floats in IEEE's total order, but DataFusion has one zero where a store has two.
fn equals(expr: &Expr, data_type: &DataType) -> Option<Vec<Literal>> {
    let Expr::Literal(scalar, _) = expr else { return None };
    let values = match arrow::to_values(&scalar.to_array().ok()?, data_type).ok()?.pop()? {
        Value::F32(0.0) => vec![Value::F32(-0.0), Value::F32(0.0)],
        Value::F64(0.0) => vec![Value::F64(-0.0), Value::F64(0.0)],
        Value::String(text) if text.len() as u64 > limits::MAX_VALUE_BYTES => return None,
        Value::Bytes(bytes) if bytes.len() as u64 > limits::MAX_VALUE_BYTES => return None,
        // Arrow does not hold a decimal to its precision.
        decimal @ Value::Decimal(_) => {
            arrow::from_values(std::slice::from_ref(&decimal), data_type).ok().map(|_| vec![decimal])?
        }
        other => vec![other],
    };
    values.into_iter().map(Literal::new).collect()
}
