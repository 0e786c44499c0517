"""The class `Store`."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from entrocol import _display
from entrocol._filters import Comparisons
from entrocol._indexing import Rows, as_bytes, resolve
from entrocol._native import Column, Handle, View
from entrocol._sources import Progress, Reporter, as_stream, needed

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow
    import pyarrow.compute
    import pyarrow.dataset


class Upserted(NamedTuple):
    """How many rows of an upsert had a key that was there, and how many did not."""

    updated: int
    appended: int


class Store:
    """An open store, from `entrocol.open`. Threads may share it. A forked process must open the file again."""

    def __init__(self, handle: Handle, path: str, mode: str) -> None:
        self._handle = handle
        self._columns: dict[str, Column] = {}
        self.path = path
        self.mode = mode

    @property
    def closed(self) -> bool:
        return self._handle.closed

    def close(self) -> None:
        """Rolls back a transaction that this thread has open. Closing twice is no error."""
        self._handle.close()

    def __enter__(self) -> "Store":  # noqa: PYI034 (Self needs Python 3.11)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("a store cannot be pickled; pass its path, and open it in the other process")

    def refresh(self) -> None:
        """Moves a store that is open for reading to the newest commit, which lets the writer reuse older space."""
        self._handle.refresh()
        self._columns = {}

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._handle.view().names

    @property
    def key(self) -> str | None:
        """The name of the column that is the unique key."""
        return self._handle.view().key

    def __len__(self) -> int:
        """The rows that are not deleted. A column's length counts the deleted ones too."""
        return self._handle.view().live_count

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Column:
        if not isinstance(name, str):
            raise TypeError(f"a store is indexed by the name of a column, not by {type(name).__name__}")
        if name not in self._columns:
            self._columns[name] = self._handle.column(name)
        return self._columns[name]

    def _row(self, view: View, row: int) -> dict[str, Any]:
        names = view.names
        return dict(zip(names, view.read_row([self[name] for name in names], row)))

    def row(self, row: int) -> dict[str, Any]:
        """The values of the row with this number."""
        view = self._handle.view()
        return self._row(view, int(resolve([row], view.row_count)[0]))

    def row_of(self, key: object) -> int:
        """The number of the row that has this key. It raises KeyError if none has."""
        return self._handle.view().row_of(key)

    def get(self, key: object) -> dict[str, Any]:
        """The values of the row that has this key. It raises KeyError if none has."""
        view = self._handle.view()
        return self._row(view, view.row_of(key))

    @contextlib.contextmanager
    def transaction(self) -> Iterator["Store"]:
        """Makes this thread's changes in the block one commit. An exception rolls them back. Blocks may nest."""
        self._handle.begin()
        try:
            yield self
        except BaseException:
            self._columns = {}
            self._handle.end(False)
            raise
        self._handle.end(True)

    def append(self, table: object, *, progress: Progress = None) -> int:
        """Adds the rows of a table that has the same columns, in any order, and gives their number."""
        with Reporter(progress) as report:
            return self._handle.append(as_stream(table, self.columns or None), report)

    def upsert(self, table: object, *, progress: Progress = None) -> Upserted:
        """Updates the rows whose key is there, and appends the others. No key may be in `table` twice."""
        with Reporter(progress) as report:
            return Upserted(*self._handle.upsert(as_stream(table, self.columns), report))

    def delete(self, rows: Rows) -> None:
        """Erases rows for good, by their numbers, a slice or a mask. Other rows keep their numbers."""
        chosen = resolve(rows, self._handle.view().row_count)
        if isinstance(chosen, range) and chosen.step == 1 and chosen:
            self._handle.erase_range(chosen.start, chosen.stop)
        else:
            self._handle.erase(as_bytes(chosen))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        view = self._handle.view()
        return view.scan(view.names, [], True).stream().__arrow_c_stream__(requested_schema)

    def to_arrow(
        self,
        columns: Sequence[str] | None = None,
        filter: "pyarrow.compute.Expression | Comparisons | None" = None,
        *,
        progress: Progress = None,
    ) -> "pyarrow.Table":
        """The rows that meet `filter`: an expression of pyarrow, or comparisons such as `[("id", "<", 9)]`."""
        needed("pyarrow", "to_arrow")
        from entrocol._arrow import to_table

        with Reporter(progress) as report:
            return to_table(self._handle.view(), columns, filter, report)

    def to_pandas(
        self,
        columns: Sequence[str] | None = None,
        filter: "pyarrow.compute.Expression | Comparisons | None" = None,
        *,
        progress: Progress = None,
    ) -> "pandas.DataFrame":
        """As `to_arrow`. A table that came from pandas has its index and its dtypes again."""
        needed("pandas", "to_pandas")
        return self.to_arrow(columns, filter, progress=progress).to_pandas()

    def _lazy_view(self) -> View:
        """A lazy reader holds no commit and no lock, and so may outlive the store."""
        if not self.closed:
            return self._handle.view()
        with contextlib.closing(Handle.open(self.path, False, 0)) as handle:
            return handle.view()

    def to_polars(self) -> "polars.LazyFrame":
        """A lazy frame, which reads only the columns and the rows that a query needs."""
        needed("polars", "to_polars")
        from entrocol._polars import lazy_frame

        self._handle.view()
        return lazy_frame(self._lazy_view)

    def dataset(self) -> "pyarrow.dataset.Dataset":
        """A dataset that DuckDB queries by the name of its variable, with columns and filters pushed down."""
        needed("pyarrow", "dataset")
        from entrocol._arrow import Dataset

        self._handle.view()
        return Dataset(self._lazy_view)

    def compact(self) -> None:
        """Repacks the store to its smallest size."""
        self._handle.compact()

    def purge(self) -> None:
        """Removes every trace of deleted rows from the files."""
        self._handle.purge()

    def verify(self) -> list[str]:
        """Checks every checksum and count, and lists the problems."""
        return self._handle.verify()

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Copies the newest commit to a new store."""
        self._handle.backup(os.fsdecode(path))

    def __repr__(self) -> str:
        return (
            f"<closed entrocol.Store {self.path!r}>"
            if self.closed
            else _display.as_text(self.path, self._handle.view())
        )

    def _repr_html_(self) -> str | None:
        return None if self.closed else _display.as_html(self.path, self._handle.view())
