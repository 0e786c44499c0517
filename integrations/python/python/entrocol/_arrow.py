"""A store as a table of pyarrow, and as a dataset that DuckDB and others push their columns and filters into."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import pyarrow as pa
import pyarrow.dataset as ds

from entrocol._expressions import as_expression, narrowing
from entrocol._native import View


def plain_schema(view: View) -> Any:
    return pa.table(view.scan(view.names, [], False).empty()).schema


def _names(columns: Sequence[str] | None, view: View) -> list[str]:
    if isinstance(columns, str):
        raise TypeError("columns must be a list of names, not one name")
    return view.names if columns is None else list(columns)


def _with_inputs(names: list[str], inputs: set[str] | None, view: View) -> list[str]:
    """`names`, and after them the other columns that a filter reads."""
    return list(dict.fromkeys(names + (view.names if inputs is None else sorted(inputs))))


def to_table(view: View, columns: Sequence[str] | None, condition: Any, report: Callable[[int], object] | None) -> Any:
    names = _names(columns, view)
    expression = as_expression(condition)
    terms, inputs = narrowing(expression, None if expression is None else plain_schema(view))
    scan = view.scan(_with_inputs(names, inputs, view), terms, True)

    def kept(stream: object) -> Any:
        table = pa.table(stream)
        return (table if expression is None else table.filter(expression)).select(names)

    empty = kept(scan.empty())
    batches = []
    while piece := scan.next_piece():
        batches += kept(piece[0]).to_batches()
        if report:
            report(piece[1])
    return pa.Table.from_batches(batches, empty.schema)


class Dataset(ds.FileSystemDataset):  # type: ignore[misc]
    """A store as a `pyarrow.dataset.Dataset`. Each scan reads the commit that the store shows then."""

    def __init__(self, view: Callable[[], View], condition: Any = None) -> None:
        # What goes past these methods to Arrow's C++ finds this fragment, and so fails rather than finding no rows.
        arrow_files = ds.IpcFileFormat()
        super().__init__([arrow_files.make_fragment(pa.py_buffer(b"use scanner()"))], plain_schema(view()), arrow_files)
        self._view = view
        self._condition = condition

    def _also(self, condition: Any) -> Any:
        expression = as_expression(condition)
        if expression is None or self._condition is None:
            return self._condition if expression is None else expression
        return self._condition & expression

    def scanner(self, columns: Any = None, filter: Any = None, **options: Any) -> Any:
        """A scanner that can be read once."""
        view = self._view()
        expression = self._also(filter)
        terms, inputs = narrowing(expression, self.schema)
        names = _names(None if isinstance(columns, dict) else columns, view)
        batches = pa.RecordBatchReader.from_stream(view.scan(_with_inputs(names, inputs, view), terms, False).stream())
        projection = columns if isinstance(columns, dict) else names
        options = {name: value for name, value in options.items() if value is not None}
        return ds.Scanner.from_batches(batches, columns=projection, filter=expression, **options)

    def filter(self, expression: Any) -> "Dataset":
        return Dataset(self._view, self._also(expression))

    def to_table(self, columns: Any = None, filter: Any = None, **options: Any) -> Any:
        return self.scanner(columns, filter, **options).to_table()

    def to_batches(self, columns: Any = None, filter: Any = None, **options: Any) -> Iterator[Any]:
        batches: Iterator[Any] = self.scanner(columns, filter, **options).to_batches()
        return batches

    def count_rows(self, filter: Any = None, **options: Any) -> int:
        if self._also(filter) is None:
            return self._view().live_count
        return sum(len(batch) for batch in self.to_batches([], filter, **options))

    def head(self, num_rows: int, columns: Any = None, filter: Any = None, **options: Any) -> Any:
        return self.scanner(columns, filter, **options).head(num_rows)

    def take(self, indices: Any, columns: Any = None, filter: Any = None, **options: Any) -> Any:
        return self.scanner(columns, filter, **options).take(indices)

    def _needs_files(self, *_: object, **__: object) -> NoReturn:
        raise NotImplementedError("a store's dataset cannot do this; use its scanner or to_table")

    get_fragments = join = join_asof = replace_schema = sort_by = __reduce__ = _needs_files
