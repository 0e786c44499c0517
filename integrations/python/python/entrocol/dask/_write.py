"""Writes and upserts. A key's hash picks its shard, so each row goes to the one task that owns it."""

import contextlib
import dataclasses
import datetime
import shutil
import time
import uuid
from collections.abc import Callable
from typing import Any

import dask
import dask.dataframe as dd
import pyarrow as pa

import entrocol
from entrocol.dask._folder import Folder, Manifest, Url
from entrocol.dask._frames import schema_of, shard_numbers, to_table, without_index

SHARD_COLUMN = "__entrocol_shard__"


def _as_frame(frame: Any) -> Any:
    if not isinstance(frame, dd.DataFrame):
        # Dask would turn decimals and dates into text.
        with dask.config.set({"dataframe.convert-string": False}):
            frame = dd.from_pandas(frame, npartitions=1)
    if not all(isinstance(name, str) for name in frame.columns):
        raise TypeError(f"the names of columns must be text, and these are {list(frame.columns)}")
    return without_index(frame)


def _with_shards(partition: Any, key: Any, count: int) -> Any:
    return partition.assign(**{SHARD_COLUMN: shard_numbers(to_table(partition, pa.schema([key])), count)})


def _by_shard(frame: Any, key: Any, count: int) -> Any:
    """The same rows, with those of shard `n` in partition `n`."""
    if count == 1:
        return frame.repartition(npartitions=1)
    meta = frame._meta.assign(**{SHARD_COLUMN: 0})
    numbered = frame.map_partitions(_with_shards, key, count, meta=meta)
    return numbered.set_index(SHARD_COLUMN, divisions=[*range(count), count - 1])


def _each_partition(frame: Any, task: Callable[..., str], *arguments: object) -> tuple[str, ...]:
    run = dask.delayed(task, pure=False)
    return tuple(dask.compute(*(run(part, number, *arguments) for number, part in enumerate(frame.to_delayed()))))


def _write_shard(partition: Any, number: int, folder: Folder, schema: Any, key: str | None) -> str:
    with folder.writing(number) as (path, shard):
        entrocol.write(to_table(partition, schema), path, key=key)
    return shard


def _upsert_shard(partition: Any, number: int, folder: Folder, manifest: Manifest) -> str:
    if len(partition) == 0:
        return manifest.shards[number]
    with folder.writing(number) as (path, shard):
        with folder.reading(manifest.shards[number]) as old:
            shutil.copyfile(old, path)
        with entrocol.open(path, "w") as store:
            store.upsert(to_table(partition, manifest.schema))
    return shard


def write(
    frame: Any,
    url: Url,
    *,
    key: str | None = None,
    shards: int | None = None,
    schema: Any = None,
    replace: bool = False,
    storage_options: dict[str, Any] | None = None,
) -> None:
    """Makes a table of a Dask frame, at a path or an fsspec URL. It shows whole or not at all.

    `key` names a column that is to be the unique key, which `upsert` needs. There are as many `shards` as partitions
    unless that is given. A `schema` of pyarrow gives the types of columns whose dtype does not.
    """
    folder = Folder(url, storage_options)
    taken = FileExistsError(f"{folder.root} has a table; replace=True replaces it")
    if folder.versions() and not replace:
        raise taken
    frame = _as_frame(frame)
    schema = schema_of(frame) if schema is None else schema
    if key is not None and key not in schema.names:
        raise entrocol.NotFoundError(f"no column named {key!r}; the frame has {schema.names}")
    count = frame.npartitions if shards is None else shards
    if count < 1:
        raise ValueError(f"a table needs at least one shard, not {count}")
    frame = frame.repartition(npartitions=count) if key is None else _by_shard(frame, schema.field(key), count)
    folder.prepare()
    names = _each_partition(frame, _write_shard, folder, schema, key)
    while not folder.commit(
        Manifest(max(folder.versions() if replace else [], default=0) + 1, uuid.uuid4().hex, schema, key, names)
    ):
        if not replace:
            raise taken


def _commit_upsert(folder: Folder, base: Manifest, names: tuple[str, ...]) -> bool:
    """Puts the changed shards into the newest version. False if another change has replaced one of them since `base`."""
    changed = {number: name for number, name in enumerate(names) if name != base.shards[number]}
    while changed:
        newest = folder.newest()
        if newest.table_id != base.table_id or any(newest.shards[number] != base.shards[number] for number in changed):
            return False
        shards = tuple(changed.get(number, name) for number, name in enumerate(newest.shards))
        if folder.commit(dataclasses.replace(newest, version=newest.version + 1, shards=shards)):
            break
    return True


def upsert(changes: Any, url: Url, *, storage_options: dict[str, Any] | None = None) -> None:
    """Updates the rows whose key is in the table, and adds the others. `changes` is a frame of Dask or pandas.

    It shows whole or not at all. If another change to the same shards gets in first, it is done again on top of that.
    """
    folder = Folder(url, storage_options)
    changes = _as_frame(changes)
    while True:
        base = folder.newest()
        if base.key is None:
            raise ValueError(f"the table at {folder.root} has no key; write it with one")
        if sorted(changes.columns) != sorted(base.schema.names):
            raise ValueError(f"the changes have the columns {list(changes.columns)}, and the table {base.schema.names}")
        partitions = _by_shard(changes, base.schema.field(base.key), len(base.shards))
        if _commit_upsert(folder, base, _each_partition(partitions, _upsert_shard, folder, base)):
            return


def vacuum(
    url: Url,
    older_than: datetime.timedelta = datetime.timedelta(days=1),
    *,
    storage_options: dict[str, Any] | None = None,
) -> int:
    """Removes the shards of old versions and of failed tasks, and gives their number.

    It keeps what was written, or was part of the table, within `older_than`. No read or write may take longer than that.
    """
    folder = Folder(url, storage_options)
    limit = time.time() - older_than.total_seconds()

    def is_old(path: str) -> bool:
        return bool(folder.files.modified(path).timestamp() < limit)

    unused = set(folder.names_in("shards"))
    for version in reversed(folder.versions()):
        unused -= set(folder.manifest(version).shards)
        if is_old(folder.manifest_path(version)):
            break
    removed = 0
    for path in (folder.path("shards", name) for name in unused):
        with contextlib.suppress(FileNotFoundError):
            if is_old(path):
                folder.files.rm(path, recursive=True)
                removed += 1
    return removed
