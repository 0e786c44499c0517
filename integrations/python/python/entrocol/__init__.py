"""Tables close to their entropy, in which any row is read or changed in constant time.

`write` makes a store of a table, and `open` gives a `Store`. `entrocol.dask` spreads a table over many stores.
"""

import importlib
from types import ModuleType

from entrocol._errors import (
    ClosedError,
    DamagedError,
    DuplicateKeyError,
    Error,
    FormatError,
    LockedError,
    NotFoundError,
    ReadOnlyError,
)
from entrocol._files import open, write
from entrocol._native import Column, __version__
from entrocol._store import Store, Upserted

__all__ = [
    "ClosedError",
    "Column",
    "DamagedError",
    "DuplicateKeyError",
    "Error",
    "FormatError",
    "LockedError",
    "NotFoundError",
    "ReadOnlyError",
    "Store",
    "Upserted",
    "__version__",
    "open",
    "write",
]


def __getattr__(name: str) -> ModuleType:
    """Imports `entrocol.dask` at its first use, since Dask is optional."""
    if name == "dask":
        return importlib.import_module("entrocol.dask")
    raise AttributeError(f"module 'entrocol' has no attribute {name!r}")
