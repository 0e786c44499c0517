"""Slices, arrays of rows and masks, by NumPy's rules."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
import numpy.typing as npt

from entrocol._native import Column, View
from entrocol._values import dtypes

Rows: TypeAlias = SupportsIndex | slice | Sequence[int] | npt.NDArray[Any]

# The rows that one native call reads. Ctrl-C waits for no more, and long strings take no more heap.
PIECE_ROWS = 1 << 15


def resolve(index: Any, length: int) -> range | npt.NDArray[np.int64]:
    """The rows that `index` names, all from 0 to `length`."""
    if isinstance(index, tuple) and len(index) == 1:
        index = index[0]
    if isinstance(index, slice):
        return range(*index.indices(length))
    if index is Ellipsis:
        return range(length)
    rows = np.asarray(index)
    if rows.dtype == bool and rows.ndim == 1:
        if len(rows) != length:
            raise IndexError(f"the mask has {len(rows)} entries, and there are {length} rows")
        return np.flatnonzero(rows)
    if isinstance(index, tuple) or rows.size > 0 and rows.dtype.kind not in "iu":
        raise IndexError(f"rows are named by integers, slices, or arrays of integers or booleans, not by {index!r:.80}")
    if rows.size == 0:
        return rows.astype(np.int64)
    least, greatest = int(rows.min()), int(rows.max())
    if least < -length or greatest >= length:
        raise IndexError(f"row {greatest if greatest >= length else least} is out of range: there are {length} rows")
    rows = rows.astype(np.int64, copy=False)
    return np.where(rows < 0, rows + length, rows) if least < 0 else rows


def as_bytes(rows: range | npt.NDArray[np.int64]) -> bytes:
    return (np.arange(rows.start, rows.stop, rows.step, dtype=np.int64) if isinstance(rows, range) else rows).tobytes()


def _gather(column: Column, count: int, piece: Callable[[slice, bool], bytearray | list[Any]]) -> npt.NDArray[Any]:
    """An array of the column's own dtype, or of objects if it has none or a value is None."""
    packed, own = dtypes(column.type) or (None, np.dtype(object))
    array = np.empty(count, own)
    for start in range(0, count, PIECE_ROWS):
        place = slice(start, start + PIECE_ROWS)
        values = piece(place, array.dtype != object)
        if isinstance(values, list):
            array = array.astype(object, copy=False)
            array[place] = np.fromiter(values, object, len(values))
        else:
            array[place] = np.frombuffer(values, packed)
    return array


def _read_range(view: View, column: Column, rows: range, packs: bool) -> bytearray | list[Any]:
    if rows.step == 1:
        return view.read_range(column, rows.start, rows.stop, packs)
    return view.read_rows(column, as_bytes(rows), True, packs)


def read(column: Column, index: Rows) -> npt.NDArray[Any]:
    view = column._view()
    rows = resolve(index, view.row_count)
    if isinstance(rows, range):
        return _gather(column, len(rows), lambda place, packs: _read_range(view, column, rows[place], packs))
    flat = rows.reshape(-1)
    values = _gather(
        column, len(flat), lambda place, packs: view.read_rows(column, flat[place].tobytes(), False, packs)
    )
    return values.reshape(rows.shape)


def whole(column: Column, dtype: np.dtype[Any] | None) -> npt.NDArray[Any]:
    return np.asarray(read(column, slice(None)), dtype)


def iterate(column: Column) -> Iterator[Any]:
    view = column._view()
    rows = range(view.row_count)
    for start in rows[::PIECE_ROWS]:
        yield from _read_range(view, column, rows[start : start + PIECE_ROWS], False)


def _listed(values: Any) -> list[Any] | None:
    """The items of `values`, unless it is one value."""
    if isinstance(values, np.ndarray):
        # `tolist` would turn nanoseconds into integers.
        return list(values.reshape(-1)) if values.dtype.kind in "mM" else values.reshape(-1).tolist()
    if hasattr(values, "to_pylist"):
        return list(values.to_pylist())
    is_one = isinstance(values, (str, bytes, bytearray, memoryview, dict)) or not hasattr(values, "__iter__")
    return None if is_one else list(values)


def assign(column: Column, index: Rows, values: object) -> None:
    rows = resolve(index, len(column))
    count = len(rows) if isinstance(rows, range) else rows.size
    listed = _listed(values)
    if listed is not None and len(listed) not in (1, count):
        raise ValueError(f"cannot assign {len(listed)} values to {count} rows")
    column._assign(as_bytes(rows), [values] if listed is None else listed)
