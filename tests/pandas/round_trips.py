"""Checks that pandas and pyarrow read the command's export as they read the file that was imported.

Usage: round_trips.py ENTROCOL, with pandas and pyarrow installed.
"""

import datetime
import decimal
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather

ENTROCOL = Path(sys.argv[1]).resolve()


def frames() -> Iterator[tuple[str, pd.DataFrame]]:
    days = pd.date_range("2024-03-30", periods=3, tz="Europe/Oslo")
    dtypes = pd.DataFrame(
        {
            "nullable": pd.array([1, None, 2**60 + 1], dtype="Int64"),
            "truth": pd.array([True, None, False], dtype="boolean"),
            "text": pd.array(["a", None, ""], dtype="string"),
            "size": pd.Categorical(["L", None, "S"], categories=["S", "M", "L"], ordered=True),
            "grade": pd.Categorical([3, 1, 3], categories=[3, 2, 1]),
            "month": pd.period_range("2024-01", periods=3, freq="M"),
            "zoned": days,
            "seconds": days.as_unit("s"),
            "took": pd.to_timedelta([1, None, -86_400_001], unit="ms"),
            "half": pd.array([0.5, 1, -2], dtype="float16"),
            "price": [decimal.Decimal("1.10"), None, decimal.Decimal("-3.00")],
            "day": [datetime.date(2024, 1, 31), None, datetime.date(1, 1, 1)],
            "nothing": [None] * 3,
        }
    )
    dtypes.attrs["origin"] = "a test"
    yield "dtypes", dtypes
    yield "no rows", dtypes.iloc[:0]
    plain = pd.DataFrame({"n": [5, 6, 7]})
    yield "named range", plain.set_axis(pd.RangeIndex(2020, 2014, -2, name="year"))
    yield "range named like a column", plain.rename_axis("n")
    yield "unnamed range", plain.set_axis(pd.RangeIndex(10, 13))
    yield "unnamed labels", plain.set_axis(["x", "y", "z"])
    yield "moments", plain.set_axis(days.rename("at"))
    yield "two levels", dtypes.set_index(["size", "month"])
    yield "columns of two levels", pd.DataFrame([[1, 2]], columns=pd.MultiIndex.from_product([["a"], ["x", "y"]]))


def described_table() -> pa.Table:
    fields = [
        pa.field("id", pa.uuid()),
        pa.field("doc", pa.json_()),
        pa.field("took", pa.duration("us"), metadata={"clock": "wall"}),
        pa.field("at", pa.timestamp("ms", "+05:30"), nullable=False),
        pa.field("digest", pa.binary(2)),
    ]
    columns = [[uuid.UUID(int=7).bytes, None], ['{"a": [1]}', None], [-5, None], [0, 1], [b"ab", None]]
    return pa.table(columns, schema=pa.schema(fields, metadata={"licence": "CC0"}))


def through_a_store(source: Path) -> Path:
    store, export = source.with_suffix(".ecol"), source.with_stem("export")
    for command in (["import", source, store, "--quiet"], ["export", store, export]):
        subprocess.run([ENTROCOL, *command, "--replace"], check=True)
    return export


def check(folder: Path) -> None:
    parquet, arrow = folder / "source.parquet", folder / "source.arrow"
    for name, frame in frames():
        frame.to_parquet(parquet)
        pd.testing.assert_frame_equal(pd.read_parquet(through_a_store(parquet)), pd.read_parquet(parquet), obj=name)
        assert pd.read_parquet(folder / "export.parquet").attrs == frame.attrs, name
        feather.write_feather(frame, arrow)
        pd.testing.assert_frame_equal(pd.read_feather(through_a_store(arrow)), pd.read_feather(arrow), obj=name)
    for source, write, read in (
        (parquet, pq.write_table, pq.read_table),
        (arrow, feather.write_feather, feather.read_table),
    ):
        write(described_table(), source)
        expected, found = read(source), read(through_a_store(source))
        assert found.equals(expected, check_metadata=True), f"{found.schema}\nis not\n{expected.schema}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
