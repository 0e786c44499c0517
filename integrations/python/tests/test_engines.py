"""DuckDB, Polars and pyarrow answer from a store as they do from the same table in memory."""

import datetime as dt
import operator
import random
from decimal import Decimal
from zoneinfo import ZoneInfo

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pytest
from polars.testing import assert_frame_equal

import entrocol
from entrocol import _arrow, _polars

ROWS = 3000
QUERIES = 300
NAN = float("nan")
OSLO = ZoneInfo("Europe/Oslo")
MOMENTS = [dt.datetime(2021, 10, 31, hour, 30, tzinfo=dt.timezone.utc).astimezone(OSLO) for hour in range(4)]
DOMAINS = {
    "small": (pa.int8(), [-128, -1, 0, 1, 127]),
    "big": (pa.uint64(), [0, 1, 1 << 53, (1 << 53) + 1, (1 << 64) - 1]),
    "double": (pa.float64(), [NAN, -NAN, float("inf"), -1.5, -0.0, 0.0, 0.1, 1.0]),
    "single": (pa.float32(), [NAN, -NAN, -0.0, 0.0, 0.1, 0.5]),
    "money": (pa.decimal128(9, 2), [Decimal(text) for text in ("-1.00", "0.00", "0.01", "2.50")]),
    "text": (pa.string(), ["", "a", "ab", "B", "å"]),
    "flag": (pa.bool_(), [False, True]),
    "day": (pa.date32(), [dt.date(1969, 12, 31), dt.date(2000, 1, 1), dt.date(2000, 1, 2)]),
    "zoned": (pa.timestamp("us", "Europe/Oslo"), MOMENTS),
    "naive": (pa.timestamp("ms"), [moment.replace(tzinfo=None, fold=0) for moment in MOMENTS]),
}
# Operands that no row holds, and that the column's type may not hold either.
BETWEEN = {
    "small": [300, -300, 0.5],
    "double": [0, 1, 0.05],
    "single": [0, 0.25],
    "money": [Decimal("0.005"), 1],
    "text": ["aa"],
    "naive": [dt.datetime(2021, 10, 31, 2, 30, 0, 1)],
    "id": [3, 7, 700, 1400, 10**9],
}
COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    drawn = random.Random(1)
    columns = {name: pa.array(drawn.choices([*values, None], k=ROWS), kind) for name, (kind, values) in DOMAINS.items()}
    table = pa.table({"id": range(0, 7 * ROWS, 7), **columns})
    path = tmp_path_factory.mktemp("engines") / "t.ecol"
    entrocol.write(table, path, key="id")
    with entrocol.open(path, "w") as store:
        store.delete(slice(100, 200))
        yield store, pa.concat_tables([table[:100], table[200:]])


def draw_condition(drawn, depth=0):
    if depth < 2 and drawn.random() < 0.35:
        return drawn.choice(["and", "and", "or"]), draw_condition(drawn, depth + 1), draw_condition(drawn, depth + 1)
    name = drawn.choice(["id", *DOMAINS])
    held = DOMAINS[name][1] if name in DOMAINS else BETWEEN[name]
    test = drawn.choice([*COMPARISONS, "in", "null", "valid"])
    return test, name, drawn.sample(held, 2) if test == "in" else drawn.choice(held + BETWEEN.get(name, []))


def as_sql(condition, parameters):
    test, left, right = condition
    if test in ("and", "or"):
        return f"({as_sql(left, parameters)} {test} {as_sql(right, parameters)})"
    if test in ("null", "valid"):
        return f'"{left}" is {"not " * (test == "valid")}null'
    parameters += right if test == "in" else [right]
    return f'"{left}" in (?, ?)' if test == "in" else f'"{left}" {test} ?'


def as_expression(condition, field, is_in, is_valid):
    test, left, right = condition
    if test in ("and", "or"):
        parts = (as_expression(part, field, is_in, is_valid) for part in (left, right))
        return (operator.and_ if test == "and" else operator.or_)(*parts)
    if test in COMPARISONS:
        return COMPARISONS[test](field(left), right)
    return is_in(left, right) if test == "in" else field(left).is_null() if test == "null" else is_valid(field(left))


def drawn_queries(seed):
    drawn = random.Random(seed)
    return [(["id", *drawn.sample(list(DOMAINS), 2)], draw_condition(drawn)) for _ in range(QUERIES)]


def test_duckdb_agrees(tables):
    store, table = tables
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.register("stored", store.dataset())
    connection.register("in_memory", table)
    connection.execute("create table native as select * from in_memory")
    for names, condition in drawn_queries(2):
        parameters = []
        query = f"select {', '.join(names)} from {{}} where {as_sql(condition, parameters)} order by id"
        found, expected = (
            connection.execute(query.format(name), parameters).fetchall() for name in ("stored", "in_memory")
        )
        assert repr(found) == repr(expected), (query, parameters)
    joined = "select count(*), sum(a.money) from {0} a join {0} b on a.id = b.id + 7 where b.flag"
    assert connection.sql(joined.format("stored")).fetchall() == connection.sql(joined.format("native")).fetchall()


def test_polars_agrees(tables):
    store, table = tables
    in_memory = pl.from_arrow(table).lazy()
    schema = in_memory.collect_schema()

    def is_in(name, values):
        return pl.col(name).is_in(pl.Series(values, dtype=schema[name]).implode())

    for names, condition in drawn_queries(3):
        expression = as_expression(condition, pl.col, is_in, pl.Expr.is_not_null)
        found, expected = (frame.filter(expression).select(names).collect() for frame in (store.to_polars(), in_memory))
        assert_frame_equal(found, expected, check_exact=True)
    flag = pl.col("flag")
    for query in (lambda f: f.head(9).filter(flag), lambda f: f.filter(flag).head(9), lambda f: f.select(pl.len())):
        assert_frame_equal(query(store.to_polars()).collect(), query(in_memory).collect())


def test_pyarrow_agrees(tables):
    store, table = tables

    def is_in(name, values):
        return pc.field(name).isin(pa.array(values, table.schema.field(name).type))

    compared = 0
    for names, condition in drawn_queries(4):
        try:
            expression = as_expression(condition, pc.field, is_in, pc.Expression.is_valid)
            expected = repr(ds.dataset(table).to_table(names, expression).to_pydict())
        except (pa.ArrowException, OverflowError):
            continue
        assert repr(store.to_arrow(names, expression).to_pydict()) == expected, condition
        assert repr(store.dataset().to_table(names, expression).to_pydict()) == expected, condition
        compared += 1
    assert compared > QUERIES * 0.8


class Watched:
    """A view that notes the columns of its last scan, and the rows that the store gives for it."""

    def __init__(self, store):
        self.view = store._handle.view()

    def __getattr__(self, name):
        return getattr(self.view, name)

    def scan(self, names, terms, as_imported):
        self.read = set(names), pa.table(self.view.scan(names, terms, as_imported).stream()).num_rows
        return self.view.scan(names, terms, as_imported)


def test_columns_and_filters_reach_the_store(tables):
    watched = Watched(tables[0])
    dataset = _arrow.Dataset(lambda: watched)
    count = len(duckdb.from_arrow(dataset).filter("text = 'ab' and id < 700").select("small").fetchall())
    assert count > 0 and watched.read == ({"small", "text", "id"}, count)
    frame = _polars.lazy_frame(lambda: watched).filter(pl.col("text") == "ab", pl.col("id") < 700).select("flag")
    assert len(frame.collect()) == count and watched.read == ({"flag", "text", "id"}, count)


def test_a_lazy_frame_outlives_its_store(store):
    frame = store.to_polars()
    store.close()
    assert frame.select(pl.col("id").max()).collect().item() == 990
