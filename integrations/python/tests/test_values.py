"""Each type has its natural Python value."""

import datetime as dt
import uuid
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import entrocol

OSLO = ZoneInfo("Europe/Oslo")
VALUES = [
    (pa.bool_(), True, False),
    (pa.int8(), -128, 127),
    (pa.int64(), -(1 << 63), (1 << 63) - 1),
    (pa.uint64(), 0, (1 << 64) - 1),
    (pa.float32(), 0.25, float("inf")),
    (pa.float64(), 0.1, -1e300),
    (pa.string(), "", "blåbær\0"),
    (pa.binary(), b"\xff\0", b""),
    (pa.decimal128(38, 2), Decimal("-0.05"), Decimal("9" * 36 + ".99")),
    (pa.date32(), dt.date.min, dt.date.max),
    (pa.time64("us"), dt.time.min, dt.time.max),
    (pa.timestamp("us"), dt.datetime(1969, 12, 31, 23, 59, 59, 5), dt.datetime.max),
    (pa.timestamp("ms", "Europe/Oslo"), dt.datetime(2020, 7, 1, tzinfo=OSLO), dt.datetime(2020, 1, 1, tzinfo=OSLO)),
    (pa.duration("us"), dt.timedelta(microseconds=-1), dt.timedelta(days=400)),
    (pa.uuid(), uuid.UUID(int=1), uuid.UUID(int=(1 << 128) - 1)),
    (pa.json_(), '{"a": 1}', "[]"),
]


def column_of(path, values, kind):
    if isinstance(kind, pa.BaseExtensionType):
        plain = [value.bytes if isinstance(value, uuid.UUID) else value for value in values]
        array = pa.ExtensionArray.from_storage(kind, pa.array(plain, kind.storage_type))
    else:
        array = pa.array(values, kind)
    entrocol.write({"c": array}, path)
    store = entrocol.open(path, "w")
    assert store.to_arrow()["c"].combine_chunks() == array
    return store["c"]


@pytest.mark.parametrize(("kind", "first", "second"), VALUES, ids=str)
def test_a_value_is_read_and_written(path, kind, first, second):
    column = column_of(path, [first, second, None], kind)
    assert [repr(column[row]) for row in range(3)] == [repr(first), repr(second), "None"]
    column[0], column[1], column[2] = None, first, second
    assert list(column) == [None, first, second]
    column[:] = column[::-1]
    assert list(column) == [second, first, None]


def test_nanoseconds_are_not_rounded(path):
    column = column_of(path, [1, 1000], pa.timestamp("ns"))
    assert list(column) == [np.datetime64(1, "ns"), dt.datetime(1970, 1, 1, microsecond=1)]
    column[0] = pd.Timestamp(7)
    np.testing.assert_array_equal(column[:], np.array([7, 1000], "M8[ns]"), strict=True)


@pytest.mark.parametrize(
    ("kind", "value", "error"),
    [
        (pa.int8(), 128, ValueError),
        (pa.uint8(), -1, ValueError),
        (pa.string(), 5, TypeError),
        (pa.string(), "\ud800", ValueError),
        (pa.binary(), "text", TypeError),
        (pa.decimal128(5, 2), Decimal("0.001"), ValueError),
        (pa.timestamp("s"), dt.datetime(2020, 1, 1, microsecond=1), ValueError),
        (pa.timestamp("s"), dt.datetime(2020, 1, 1, tzinfo=OSLO), TypeError),
        (pa.timestamp("s", "UTC"), dt.datetime(2020, 1, 1), TypeError),
        (pa.date32(), dt.datetime(2020, 1, 1, 12), ValueError),
        (pa.json_(), "{", ValueError),
    ],
    ids=ascii,
)
def test_a_value_that_does_not_fit_is_refused(path, kind, value, error):
    column = column_of(path, [None], kind)
    with pytest.raises(error):
        column[0] = value
    assert column[0] is None
