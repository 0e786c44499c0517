//! What the public types implement, which no later release may take away.

use std::collections::HashSet;
use std::fmt::Debug;

use entrocol::*;

/// Compiles only if each type has the bounds.
macro_rules! assert_bounds {
    ([$($bounds:tt)*] $($ty:ty),*) => {
        const _: () = {
            const fn check<T: $($bounds)*>() {}
            $(check::<$ty>();)*
        };
    };
}

assert_bounds!([std::error::Error + Send + Sync + 'static] Error);
assert_bounds!([Debug + Send + Sync + 'static] Store, Transaction);
assert_bounds!(
    [Clone + Debug + Send + Sync + 'static]
    Array<String>, Column<String>, Options, Savepoint, Snapshot, Table, Stats, Report, Recovery,
    Map, Set, CountingFilter, QuotientFilter, StoredMap, StoredFilter
);
assert_bounds!(
    [Clone + Debug + Eq + std::hash::Hash + Send + Sync + 'static]
    Bitmap, ColumnType, DataType, Predicate, TimeUnit, Value
);

#[test]
fn values_hash_as_they_compare() {
    let values = [f64::NAN, f64::NAN, 0.0, -0.0].map(Value::F64).into_iter().chain([Value::Int(1), Value::UInt(1)]);
    assert_eq!(values.collect::<HashSet<_>>().len(), 5);
}
