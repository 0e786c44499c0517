"""Between the partitions of a Dask frame and the tables of the shards, which all have one schema."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa

from entrocol._native import shards_of

# The types of columns of Python objects are taken from so many rows.
SAMPLED_ROWS = 10_000
MAX_PRECISION = 38


def without_index(frame: Any) -> Any:
    """An index that has a name becomes a column. Rows move between shards, so any other means nothing."""
    return frame.reset_index(drop=frame.index.name is None or frame.index.name in frame.columns)


def _field(frame: Any, name: str) -> Any:
    column = frame._meta[name]
    if column.dtype != object:
        values = frame._meta_nonempty[name]
        kind = pa.array(values.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else values).type
        # A null would change the dtype of one partition alone.
        return pa.field(name, kind, nullable=not (isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub"))
    kind = pa.array(frame[name].partitions[0].compute().dropna().head(SAMPLED_ROWS)).type
    if pa.types.is_null(kind):
        raise ValueError(f"the first partition does not show the type of column {name!r}; give a schema")
    return pa.field(name, pa.decimal128(MAX_PRECISION, kind.scale) if pa.types.is_decimal(kind) else kind)


def schema_of(frame: Any) -> Any:
    fields = [_field(frame, name) for name in frame.columns]
    plain = [name for name, dtype in frame.dtypes.items() if dtype != object and dtype != "category"]
    # Its metadata lets pandas give each column its dtype again.
    return pa.schema(fields, pa.Schema.from_pandas(frame._meta_nonempty[plain], preserve_index=False).metadata)


def to_table(partition: Any, schema: Any) -> Any:
    arrays = []
    for field in schema:
        try:
            array = pa.array(partition[field.name], from_pandas=True)
            arrays.append(array.cast(field.type))
        except pa.ArrowException as error:
            raise ValueError(f"column {field.name!r} does not fit the table's {field.type}: {error}") from error
    return pa.Table.from_arrays(arrays, schema=schema.remove_metadata())


def to_partition(table: Any, schema: Any) -> Any:
    """Dask would turn a column of Python objects into text, so such columns get the dtypes of Arrow."""
    wanted = pa.schema([schema.field(name) for name in table.column_names], schema.metadata)
    empty = wanted.empty_table().to_pandas()
    of_objects = {field.type for field in wanted if empty[field.name].dtype == object}
    return table.cast(wanted).to_pandas(types_mapper=lambda kind: pd.ArrowDtype(kind) if kind in of_objects else None)


def shard_numbers(keys: Any, count: int) -> npt.NDArray[np.int64]:
    """For a table of one column, which has the type of the table's key."""
    return np.frombuffer(shards_of(keys, count), np.uint32).astype(np.int64)
