"""Reads a table with a task for each shard."""

from collections.abc import Sequence
from typing import Any

import dask.dataframe as dd
import pyarrow as pa

import entrocol
from entrocol._expressions import as_expression, narrowing
from entrocol.dask._folder import Folder, Manifest, Url
from entrocol.dask._frames import shard_numbers, to_partition


def _read_shard(shard: str, folder: Folder, schema: Any, condition: Any, columns: list[str] | None = None) -> Any:
    """Dask passes the `columns` that the rest of its graph needs."""
    names = schema.names if columns is None else columns
    with folder.reading(shard) as path, entrocol.open(path) as store:
        # With no column at all, a frame would have no length.
        return to_partition(store.to_arrow(names or schema.names[:1], condition), schema)[names]


def _shards_to_read(manifest: Manifest, condition: Any) -> Sequence[str]:
    """All of them, unless the filter lists keys."""
    for name, operator, keys in narrowing(condition, manifest.schema).terms:
        if name == manifest.key and operator == "in":
            try:
                listed = pa.table({name: pa.array(keys).cast(manifest.schema.field(name).type)})
            except (pa.ArrowException, OverflowError):
                continue
            numbers = sorted(set(shard_numbers(listed, len(manifest.shards))))
            return [manifest.shards[number] for number in numbers or [0]]
    return manifest.shards


def read(
    url: Url,
    columns: Sequence[str] | None = None,
    filters: Any = None,
    *,
    storage_options: dict[str, Any] | None = None,
) -> Any:
    """The newest version of the table, as a Dask frame with a partition for each shard.

    Only the columns that a computation uses are decoded. `filters` is as for `Store.to_arrow`, and is applied in the
    stores. One that lists keys opens only their shards.
    """
    folder = Folder(url, storage_options)
    manifest = folder.newest()
    if isinstance(columns, str):
        raise TypeError("columns must be a list of names, not one name")
    for name in set(columns or []) - set(manifest.schema.names):
        raise entrocol.NotFoundError(f"no column named {name!r}; the table has {manifest.schema.names}")
    condition = as_expression(filters)
    empty = manifest.schema.empty_table()
    meta = to_partition(empty if condition is None else empty.filter(condition), manifest.schema)
    frame = dd.from_map(
        _read_shard,
        _shards_to_read(manifest, condition),
        args=[folder, manifest.schema, condition],
        meta=meta,
        label="read-entrocol",
        enforce_metadata=False,
    )
    return frame if columns is None else frame[list(columns)]
