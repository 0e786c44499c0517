"""Opens stores, and makes them."""

import contextlib
import errno
import os
import secrets
from typing import Literal, TypeAlias

from entrocol._native import Handle
from entrocol._sources import Progress, Reporter, as_stream
from entrocol._store import Store

Path: TypeAlias = str | os.PathLike[str]

LOG_SUFFIX = "-wal"


def open(path: Path, mode: Literal["r", "w"] = "r", *, wait: float = 0) -> Store:
    """Opens a store that exists.

    With "r" it works beside a writer in any process, and shows the newest commit until `Store.refresh`. With "w" it
    may be changed too, and there is one writer at a time. `wait` is how many seconds to wait for the other to close.
    """
    if mode not in ("r", "w"):
        raise ValueError(f'the mode must be "r" or "w", not {mode!r}')
    if not wait >= 0:
        raise ValueError(f"wait must be a number of seconds, not {wait!r}")
    name = os.path.abspath(os.fsdecode(path))
    return Store(Handle.open(name, mode == "w", wait), name, mode)


def sync_folder(folder: str) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _taken(path: str) -> FileExistsError:
    return FileExistsError(errno.EEXIST, "the file exists; replace=True replaces a store", path)


def publish(draft: str, path: str) -> None:
    """Gives a synced file a name that no file has. The caller removes the draft."""
    try:
        os.link(draft, path)
    except OSError:
        # Some file systems have no links.
        if os.path.lexists(path):
            raise _taken(path) from None
        os.rename(draft, path)
    sync_folder(os.path.dirname(path))


def write(
    table: object, path: Path, *, key: str | None = None, replace: bool = False, progress: Progress = None
) -> None:
    """Makes a store of `table`, which is a frame of pandas or Polars, or any Arrow stream.

    The store appears whole or not at all, and the table may be larger than memory. `key` names a column that is to be
    the unique key. With `replace`, a store that is there gets the new table in one commit. `progress` is True, or
    hears how many rows have been read.
    """
    name = os.path.abspath(os.fsdecode(path))
    stream = as_stream(table, None)
    with Reporter(progress) as report:
        if replace and os.path.exists(name):
            with contextlib.closing(Handle.open(name, True, 0)) as old:
                old.fill(stream, key, report)
                old.compact()
            return
        for taken in filter(os.path.lexists, [name, name + LOG_SUFFIX]):
            raise _taken(taken)
        draft = os.path.join(os.path.dirname(name), f".entrocol-{secrets.token_hex(8)}.tmp")
        try:
            with contextlib.closing(Handle.create(draft)) as new:
                new.fill(stream, key, report)
            publish(draft, name)
        finally:
            for leftover in filter(os.path.exists, [draft, draft + LOG_SUFFIX]):
                os.remove(leftover)
