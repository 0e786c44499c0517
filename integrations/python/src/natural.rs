//! A column's values as the Python objects that suit them.

use entrocol::{DataType, TimeUnit, Value, text};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};
use pyo3::{IntoPyObjectExt, intern};

/// `date.toordinal` of 1970-01-01.
const EPOCH_ORDINAL: i64 = 719_163;
const SECONDS_PER_DAY: i64 = 86_400;
const MICROSECONDS_PER_SECOND: i128 = 1_000_000;

/// Makes the objects of one type. For speed it holds the classes that they need, from `entrocol._values`.
pub struct Maker {
    data_type: DataType,
    /// Such as `Decimal`, `date.fromordinal` or `timedelta`.
    make: Py<PyAny>,
    /// For a timestamp, the start of 1970 and any zone.
    epoch: Py<PyAny>,
    zone: Option<Py<PyAny>>,
    /// Takes ticks that those classes cannot hold.
    exact: Py<PyAny>,
}

impl Maker {
    pub fn new(py: Python<'_>, data_type: &DataType) -> PyResult<Self> {
        let parts = py.import("entrocol._values")?.call_method1("maker", (data_type.to_string(),))?;
        let (make, epoch, zone, exact) = parts.extract()?;
        Ok(Self { data_type: data_type.clone(), make, epoch, zone, exact })
    }

    #[inline]
    pub fn object<'py>(&self, py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        let make = self.make.bind(py);
        match *value {
            Value::Bool(flag) => flag.into_bound_py_any(py),
            Value::Int(integer) => integer.into_bound_py_any(py),
            Value::UInt(integer) => integer.into_bound_py_any(py),
            Value::F32(float) => float.into_bound_py_any(py),
            Value::F64(float) => float.into_bound_py_any(py),
            Value::String(ref text) => text.into_bound_py_any(py),
            Value::Bytes(ref bytes) => Ok(PyBytes::new(py, bytes).into_any()),
            Value::Uuid(bytes) => make.call1((py.None(), PyBytes::new(py, &bytes))),
            Value::Decimal(_) => make.call1((text::to_string(value, &self.data_type),)),
            Value::Date(days) => {
                make.call1((i64::from(days) + EPOCH_ORDINAL,)).or_else(|_| self.exact(py, days.into()))
            }
            Value::Time(ticks) | Value::Timestamp(ticks) | Value::Duration(ticks) => {
                self.moment(py, ticks).and_then(Result::ok).map_or_else(|| self.exact(py, ticks), Ok)
            }
            _ => Ok(py.None().into_bound(py)),
        }
    }

    fn exact<'py>(&self, py: Python<'py>, ticks: i64) -> PyResult<Bound<'py, PyAny>> {
        self.exact.bind(py).call1((ticks,))
    }

    /// `None` if the ticks are no whole microseconds.
    fn moment<'py>(&self, py: Python<'py>, ticks: i64) -> Option<PyResult<Bound<'py, PyAny>>> {
        let (DataType::Time(unit) | DataType::Timestamp(unit, _) | DataType::Duration(unit)) = self.data_type else {
            return None;
        };
        let (seconds, microseconds) = split(ticks, unit)?;
        let make = self.make.bind(py);
        let span =
            || make.call1((seconds.div_euclid(SECONDS_PER_DAY), seconds.rem_euclid(SECONDS_PER_DAY), microseconds));
        Some(match (&self.data_type, &self.zone) {
            (DataType::Time(_), _) => make.call1((seconds / 3600, seconds / 60 % 60, seconds % 60, microseconds)),
            (DataType::Duration(_), _) => span(),
            (_, None) => span().and_then(|span| self.epoch.bind(py).add(span)),
            (_, Some(zone)) => span()
                .and_then(|span| self.epoch.bind(py).add(span))
                .and_then(|utc| utc.call_method1(intern!(py, "astimezone"), PyTuple::new(py, [zone])?)),
        })
    }
}

/// Seconds, rounded down, and the microseconds that are left.
fn split(ticks: i64, unit: TimeUnit) -> Option<(i64, i64)> {
    let per_second = unit.per_second();
    let scaled = i128::from(ticks.rem_euclid(per_second)) * MICROSECONDS_PER_SECOND;
    (scaled % i128::from(per_second) == 0)
        .then(|| (ticks.div_euclid(per_second), (scaled / i128::from(per_second)) as i64))
}
