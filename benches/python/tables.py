"""Times one table from Python, beside Parquet, Vortex, Lance and Blosc2. Every answer is checked.

usage: tables.py FILE.parquet...

Rows are read from each column in turn, and the table has the slowest. Standard error has them all. The least time of
the tries counts.
"""

import sys
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import blosc2
import lance
import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.parquet as pq
import vortex

import entrocol

MAX_TRIES = 5
# A measurement that has taken this long is not tried again.
ENOUGH_SECONDS = 0.2
PROBES = 50_000
TAKEN_ROWS = 1000

Rows: TypeAlias = npt.NDArray[np.int64]


class Contender(ABC):
    """It writes the table to `path`, and opens that."""

    @abstractmethod
    def __init__(self, table: pa.Table, path: Path) -> None: ...

    @abstractmethod
    def whole(self) -> Any: ...

    @abstractmethod
    def cell(self, name: str) -> Callable[[int], Any]: ...

    @abstractmethod
    def take(self, name: str, rows: Rows) -> Any: ...

    def update(self, name: str, row: int, value: Any) -> None:
        """Changes one cell, durably."""
        raise NotImplementedError


class Entrocol(Contender):
    def __init__(self, table: pa.Table, path: Path) -> None:
        entrocol.write(table, path)
        self.store = entrocol.open(path, "w")

    def whole(self) -> Any:
        return self.store.to_arrow()

    def cell(self, name: str) -> Callable[[int], Any]:
        return self.store[name].__getitem__

    def take(self, name: str, rows: Rows) -> Any:
        return self.store[name][rows]

    def update(self, name: str, row: int, value: Any) -> None:
        self.store[name][row] = value


class NumPy(Contender):
    """In memory and not compressed. Its text is an array of objects."""

    def __init__(self, table: pa.Table, path: Path) -> None:
        self.arrays = {name: table[name].to_numpy() for name in table.column_names}

    def whole(self) -> Any:
        raise NotImplementedError

    def cell(self, name: str) -> Callable[[int], Any]:
        return self.arrays[name].__getitem__  # type: ignore[no-any-return]

    def take(self, name: str, rows: Rows) -> Any:
        return self.arrays[name][rows]


class Parquet(Contender):
    """With zstd. pyarrow reads no less than a row group of a column."""

    def __init__(self, table: pa.Table, path: Path) -> None:
        pq.write_table(table, path, compression="zstd")
        self.file = pq.ParquetFile(path, memory_map=True)

    def whole(self) -> Any:
        return self.file.read()

    def cell(self, name: str) -> Callable[[int], Any]:
        group = self.file.metadata.row_group(0).num_rows
        return lambda row: self.file.read_row_group(row // group, [name])[0][row % group].as_py()

    def take(self, name: str, rows: Rows) -> Any:
        return self.file.read([name])[0].take(rows)


class Vortex(Contender):
    """With its default encodings, which are built for random access."""

    def __init__(self, table: pa.Table, path: Path) -> None:
        vortex.io.write(table, str(path))
        self.file = vortex.open(str(path))

    def whole(self) -> Any:
        return self.file.to_arrow().read_all()

    def cell(self, name: str) -> Callable[[int], Any]:
        scan = self.file.to_repeated_scan([name])
        return lambda row: scan.scalar_at(row).as_py()[name]

    def take(self, name: str, rows: Rows) -> Any:
        return self.file.scan([name], indices=vortex.array(pa.array(rows, pa.uint64()))).read_all().to_arrow_table()[0]


class Lance(Contender):
    """An update finds its row by id, and is not synced."""

    def __init__(self, table: pa.Table, path: Path) -> None:
        self.dataset = lance.write_dataset(table, path, enable_stable_row_ids=True)

    def whole(self) -> Any:
        return self.dataset.to_table()

    def cell(self, name: str) -> Callable[[int], Any]:
        return lambda row: self.dataset.take([row], [name])[0][0].as_py()

    def take(self, name: str, rows: Rows) -> Any:
        return self.dataset.take(rows, [name])[0]

    def update(self, name: str, row: int, value: Any) -> None:
        self.dataset.update({name: repr(value)}, f"_rowid = {row}")


class Blosc2(Contender):
    """An array for each column, with text padded to one width. An update is not synced."""

    def __init__(self, table: pa.Table, path: Path) -> None:
        path.mkdir()
        self.arrays = {}
        for number, name in enumerate(table.column_names):
            values = table[name].to_numpy()
            values = np.char.encode(values.astype(str)) if values.dtype == object else values
            self.arrays[name] = blosc2.asarray(values, urlpath=str(path / str(number)))

    def whole(self) -> Any:
        return pa.table({name: array[:] for name, array in self.arrays.items()})

    def cell(self, name: str) -> Callable[[int], Any]:
        return lambda row: self.arrays[name][row][()]

    def take(self, name: str, rows: Rows) -> Any:
        return self.arrays[name][rows]

    def update(self, name: str, row: int, value: Any) -> None:
        self.arrays[name][row] = value


def check(found: Any, expected: pa.ChunkedArray) -> None:
    values = found if isinstance(found, pa.ChunkedArray) else pa.chunked_array([pa.array(found, from_pandas=True)])
    if not values.cast(expected.type).equals(expected):
        raise SystemExit("an answer disagrees with the source")


def best(work: Callable[[], Any]) -> tuple[float, Any]:
    """The least seconds, and the answer."""
    times: list[float] = []
    while len(times) < 2 or len(times) < MAX_TRIES and sum(times) < ENOUGH_SECONDS:
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


def time_whole(contender: Contender, table: pa.Table) -> float:
    seconds, found = best(contender.whole)
    for name in table.column_names:
        check(found[name], table[name])
    return seconds


def time_cell(contender: Contender, table: pa.Table, name: str) -> float:
    read = contender.cell(name)
    once, _ = best(lambda: read(0))
    count = int(np.clip(ENOUGH_SECONDS / MAX_TRIES / once, 3, PROBES))
    rows = np.random.default_rng(1).integers(0, len(table), count).tolist()
    seconds, found = best(lambda: list(map(read, rows)))
    check(found, table[name].take(rows))
    return seconds / count


def time_take(contender: Contender, table: pa.Table, name: str) -> float:
    # Vortex takes rows only in order.
    rows = np.sort(np.random.default_rng(2).choice(len(table), TAKEN_ROWS, replace=False))
    seconds, found = best(lambda: contender.take(name, rows))
    check(found, table[name].take(rows))
    return seconds


def time_update(contender: Contender, table: pa.Table) -> float:
    """Of the first column of integers."""
    name = next((field.name for field in table.schema if pa.types.is_integer(field.type)), None)
    if name is None:
        raise NotImplementedError
    rows = iter(np.random.default_rng(3).integers(0, len(table), MAX_TRIES).tolist())
    return best(lambda: contender.update(name, next(rows), 1))[0]


def bytes_at(path: Path) -> int:
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


def shown(measure: Callable[[], float], per_second: float) -> str:
    try:
        return f"{measure() * per_second:,.2f}"
    except NotImplementedError:
        return "-"


def slowest(measure: Callable[[Contender, pa.Table, str], float], contender: Contender, table: pa.Table) -> float:
    seconds = {name: measure(contender, table, name) for name in table.column_names}
    each_column = ", ".join(f"{name} {each * 1e6:.2f}" for name, each in seconds.items())
    print(f"{type(contender).__name__}, {measure.__name__}, µs: {each_column}", file=sys.stderr)
    return max(seconds.values())


def run(source: Path, folder: Path) -> None:
    table = pq.read_table(source)
    print(
        f"\n| {source.stem} | MB | All to Arrow, ms | One row, µs | 1,000 rows, µs | Update, ms |\n| --- |{' --: |' * 5}"
    )
    for make in (Entrocol, NumPy, Parquet, Vortex, Lance, Blosc2):
        path = folder / make.__name__
        contender = make(table, path)
        cells = [
            f"{bytes_at(path) / 1e6:.1f}" if path.exists() else "-",
            shown(partial(time_whole, contender, table), 1e3),
            shown(partial(slowest, time_cell, contender, table), 1e6),
            shown(partial(slowest, time_take, contender, table), 1e6),
            shown(partial(time_update, contender, table), 1e3),
        ]
        print(f"| {make.__name__} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    for source in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            run(Path(source), Path(folder))


if __name__ == "__main__":
    main()
