"""Whatever users hold a table in, as an Arrow stream."""

import importlib
import sys
from collections.abc import Callable, Collection, Mapping
from types import ModuleType
from typing import Any, TypeAlias

Progress: TypeAlias = Callable[[int], object] | bool | None

# What pandas calls the column of an index that has no name.
UNNAMED_INDEX = "__index_level_0__"


def needed(name: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"{purpose} needs {name}; pip install {name}") from error


def _is_instance(table: object, module: str, name: str) -> bool:
    return isinstance(table, getattr(sys.modules.get(module), name, ()))


def as_stream(table: Any, known_columns: Collection[str] | None) -> object:
    """`known_columns` are those of the store that the rows are added to, if it has any."""
    if _is_instance(table, "pandas", "DataFrame"):
        keeps_index: bool | None = any(name is not None for name in table.index.names) or None
        if known_columns is not None:
            keeps_index = any(
                (name or UNNAMED_INDEX) in known_columns and name not in table for name in table.index.names
            )
        return needed("pyarrow", "a pandas frame").Table.from_pandas(table, preserve_index=keeps_index)
    if _is_instance(table, "polars", "LazyFrame"):
        return table.collect_batches() if hasattr(table, "collect_batches") else table.collect()
    if hasattr(table, "__arrow_c_stream__"):
        return table
    if hasattr(table, "scanner"):
        return table.scanner().to_reader()
    if isinstance(table, Mapping):
        return needed("pyarrow", "a dict of columns").table(dict(table))
    if isinstance(table, list) and table and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        return as_stream({name: [row.get(name) for row in table] for name in names}, known_columns)
    raise TypeError(f"expected a table of pandas or Polars, or any Arrow stream; found {type(table).__name__}")


class Reporter:
    """Gives the callable for a `progress` argument. For True, that counts the rows on standard error."""

    def __init__(self, progress: Progress) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(f"progress must be True or a callable, not {type(progress).__name__}")
        self._progress = progress

    def __enter__(self) -> Callable[[int], object] | None:
        if self._progress is True:
            return lambda rows: print(f"\r{rows:,} rows", end="", file=sys.stderr, flush=True)
        return self._progress or None

    def __exit__(self, *_: object) -> None:
        if self._progress is True:
            print(file=sys.stderr)
