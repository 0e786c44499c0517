"""The part of the benchmark that needs pyarrow, Vortex and DuckDB. The Rust program beside it calls it.

`convert` turns a Parquet or CSV file into one Arrow batch. `measure` takes the steps of src/measure.rs for one peer,
and prints a line for each figure: the operation, the column's position or "-" for the whole table, and the cost.
"""

from __future__ import annotations

import argparse
import itertools
import os
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import vortex

# However slow a peer's random reads are, at least this many are timed.
MIN_PROBES = 3


class Peer(ABC):
    """An open file of a table."""

    @abstractmethod
    def __init__(self, path: Path) -> None: ...

    @classmethod
    @abstractmethod
    def load(cls, table: pa.Table, path: Path) -> None:
        """Writes the file, durably."""

    @abstractmethod
    def reader(self, names: list[str]) -> Callable[[int], Any]:
        """A function that reads these columns of one row, into whatever form is quickest."""

    def to_table(self, answers: list[Any], schema: pa.Schema) -> pa.Table:
        """What that function gave for some rows, as a table. This is not timed."""
        return pa.concat_tables(answers)

    @abstractmethod
    def scan(self, name: str) -> pa.Table: ...

    def close(self) -> None:
        """Only a peer that writes has anything to close."""


def sync(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())


class Parquet(Peer):
    """As pyarrow writes it with zstd. pyarrow reads no less than a row group of a column."""

    def __init__(self, path: Path) -> None:
        self.file = pq.ParquetFile(path, memory_map=True)
        self.group_rows = self.file.metadata.row_group(0).num_rows

    @classmethod
    def load(cls, table: pa.Table, path: Path) -> None:
        pq.write_table(table, path, compression="zstd")
        sync(path)

    def reader(self, names: list[str]) -> Callable[[int], Any]:
        return lambda row: self.file.read_row_group(row // self.group_rows, names).take([row % self.group_rows])

    def scan(self, name: str) -> pa.Table:
        return self.file.read([name])


class Vortex(Peer):
    """With its default encodings, which are built for random access."""

    def __init__(self, path: Path) -> None:
        self.file = vortex.open(str(path))

    @classmethod
    def load(cls, table: pa.Table, path: Path) -> None:
        vortex.io.write(table, str(path))
        sync(path)

    def reader(self, names: list[str]) -> Callable[[int], Any]:
        return self.file.to_repeated_scan(names).scalar_at

    def to_table(self, answers: list[Any], schema: pa.Schema) -> pa.Table:
        # By position, since a scalar escapes the quotes in a field's name.
        return pa.Table.from_pylist([dict(zip(schema.names, answer.as_py().values())) for answer in answers], schema)

    def scan(self, name: str) -> pa.Table:
        return self.file.to_arrow([name]).read_all()


class VortexCompact(Vortex):
    """With zstd and pcodec, which decode by the page."""

    @classmethod
    def load(cls, table: pa.Table, path: Path) -> None:
        vortex.io.VortexWriteOptions.compact().write(table, str(path))
        sync(path)


class DuckDb(Peer):
    """A native table in the newest storage format, read by `rowid`. A commit's updates are one statement."""

    KEY = "rowid"

    def __init__(self, path: Path) -> None:
        self.db = duckdb.connect(path, config={"storage_compatibility_version": "latest"})

    @classmethod
    def load(cls, table: pa.Table, path: Path) -> None:
        peer = cls(path)
        peer.db.from_arrow(table).create("t")
        peer.close()

    def reader(self, names: list[str]) -> Callable[[int], Any]:
        select = f"SELECT {', '.join(map(quoted, names))} FROM t WHERE {self.KEY} = "
        return lambda row: self.query(f"{select}{row}")

    def scan(self, name: str) -> pa.Table:
        return self.query(f"SELECT {quoted(name)} FROM t")

    def query(self, sql: str) -> pa.Table:
        table: pa.Table = self.db.sql(sql).to_arrow_table()
        return table

    def commit(self, name: str, rows: Sequence[int], values: pa.ChunkedArray[Any]) -> None:
        self.db.register("changes", pa.table({"at_row": pa.array(rows, pa.int64()), "value": values}))
        self.db.execute(f"UPDATE t SET {quoted(name)} = changes.value FROM changes WHERE t.{self.KEY} = changes.at_row")

    def checkpoint(self) -> None:
        self.db.execute("CHECKPOINT")

    def close(self) -> None:
        self.db.close()


class DuckDbIndexed(DuckDb):
    """With a column of row numbers under a unique index, which is larger and finds a row sooner."""

    KEY = "row_key"

    @classmethod
    def load(cls, table: pa.Table, path: Path) -> None:
        peer = cls(path)
        peer.db.from_arrow(table).project(f"*, row_number() OVER () - 1 AS {cls.KEY}").create("t")
        peer.db.execute(f"CREATE UNIQUE INDEX by_row ON t ({cls.KEY})")
        peer.close()


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


PEERS: dict[str, type[Peer]] = {
    "parquet": Parquet,
    "vortex": Vortex,
    "vortex-compact": VortexCompact,
    "duckdb": DuckDb,
    "duckdb-indexed": DuckDbIndexed,
}


def check(what: str, found: pa.Table, expected: pa.Table) -> None:
    """Stops the run unless the values agree. Types may differ, as a string's view does from a string."""
    for name in expected.column_names:
        right = expected[name]
        answer = found[name].cast(right.type)
        if pa.types.is_floating(right.type):
            # A NaN equals nothing, but its text does. Adding zero drops the sign of a zero, as some peers do.
            answer, right = (pc.add(floats, pa.scalar(0.0)).cast(pa.string()) for floats in (answer, right))
        if not answer.equals(right):
            raise SystemExit(f"{what} of {name} disagrees with the source data")


def nanoseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter_ns()
    work()
    return time.perf_counter_ns() - start


def read_arrow(path: Path) -> pa.Table:
    with pa.OSFile(str(path), "rb") as file:
        return pa.ipc.open_file(file).read_all()


def read_rows(path: Path) -> list[int]:
    return [row.as_py() for row in read_arrow(path)["row"]]


def note(operation: str, column: int | None, cost: float) -> None:
    print(operation, "-" if column is None else column, cost)


@dataclass
class Trial:
    """One peer's measurements of one table. src/work.rs describes the rows and the values."""

    peer: type[Peer]
    scratch: Path
    table: pa.Table
    probes: list[int]
    rows: list[int]
    values: pa.Table
    operations: set[str]
    commit_rows: int
    max_tries: int
    retry_seconds: float

    def best(self, attempt: Callable[[int], float]) -> float:
        deadline = time.perf_counter() + self.retry_seconds
        times = [attempt(0)]
        while len(times) < self.max_tries and time.perf_counter() < deadline:
            times.append(attempt(len(times)))
        return min(times)

    def new_path(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch)) / "data"

    def loaded(self, table: pa.Table) -> Path:
        path = self.new_path()
        self.peer.load(table, path)
        return path

    def load(self, table: pa.Table, column: int | None) -> Path:
        if "load" not in self.operations:
            return self.loaded(table)
        path = self.new_path()

        def attempt(_: int) -> float:
            path.unlink(missing_ok=True)
            return nanoseconds(lambda: self.peer.load(table, path))

        note("load", column, self.best(attempt) / len(table))
        return path

    def probe(self, peer: Peer, names: list[str]) -> float:
        """The mean time of as many random reads as fit the time of the tries, after one that warms up."""
        read = peer.reader(names)
        read(self.probes[-1])
        answers: list[Any] = []
        start = time.perf_counter()
        for row in self.probes:
            answers.append(read(row))
            if len(answers) >= MIN_PROBES and time.perf_counter() - start > self.retry_seconds:
                break
        seconds = time.perf_counter() - start
        expected = self.table.select(names).take(self.probes[: len(answers)])
        check("a read", peer.to_table(answers, expected.schema), expected)
        return seconds * 1e9 / len(answers)

    def read_column(self, peer: Peer, column: int) -> None:
        name = self.table.column_names[column]
        check("a scan", peer.scan(name), self.table.select([name]))
        if "scan" in self.operations:
            note("scan", column, self.best(lambda _: nanoseconds(lambda: peer.scan(name))) / len(self.table))
        if "cell" in self.operations:
            note("cell", column, self.probe(peer, [name]))

    def update(self, peer: DuckDb, column: int) -> None:
        name = self.table.column_names[column]

        def commit_all() -> None:
            for first in range(0, len(self.rows), self.commit_rows):
                part = slice(first, first + self.commit_rows)
                peer.commit(name, self.rows[part], self.values[name][part])
            peer.checkpoint()

        note("update", column, nanoseconds(commit_all) / len(self.rows))
        # Where each row's value is, in the old values followed by the new.
        sources = list(range(len(self.table)))
        for source, row in enumerate(self.rows, len(self.table)):
            sources[row] = source
        expected = pa.concat_tables([self.table.select([name]), self.values.select([name])]).take(sources)
        check("an update", peer.scan(name), expected)

    def reopen(self, connect: type[DuckDb], alone: pa.Table, path: Path) -> float | None:
        name = alone.column_names[0]
        all_changes = (at for at, row in enumerate(self.rows) if alone[name][row % len(alone)] != self.values[name][at])
        changes = list(itertools.islice(all_changes, self.max_tries))
        if len(changes) < self.max_tries:
            return None

        def attempt(number: int) -> float:
            row = self.rows[changes[number]] % len(alone)
            value = self.values.select([name]).slice(changes[number], 1)
            start = time.perf_counter_ns()
            peer = connect(path)
            peer.commit(name, [row], value[name])
            peer.close()
            elapsed = time.perf_counter_ns() - start
            peer = connect(path)
            check("an update before closing", peer.scan(name).slice(row, 1), value)
            peer.close()
            return elapsed

        return self.best(attempt)

    def column_alone(self, column: int) -> None:
        alone = self.table.select([column])
        path = self.load(alone, column)
        if "size" in self.operations:
            note("size", column, path.stat().st_size - self.loaded(alone.take([0])).stat().st_size)
        if issubclass(self.peer, DuckDb) and self.operations & {"reopen", "growth"}:
            tenth = alone.slice(0, (len(alone) + 9) // 10)
            small = self.reopen(self.peer, tenth, self.loaded(tenth))
            large = self.reopen(self.peer, alone, path)
            if small is not None and large is not None:
                note("reopen", column, large)
                note("growth", column, large / small)

    def run(self, columns: list[int]) -> None:
        path = self.load(self.table, None)
        note("size", None, path.stat().st_size)
        peer = self.peer(path)
        for column in columns:
            self.read_column(peer, column)
        if "row" in self.operations:
            note("row", None, self.probe(peer, self.table.column_names))
        if isinstance(peer, DuckDb) and "update" in self.operations:
            for column in columns:
                self.update(peer, column)
        peer.close()
        if self.operations & {"size", "load", "reopen", "growth"}:
            for column in columns:
                self.column_alone(column)


def measure(arguments: argparse.Namespace) -> None:
    folder: Path = arguments.folder
    with tempfile.TemporaryDirectory() as scratch:
        trial = Trial(
            peer=PEERS[arguments.peer],
            scratch=Path(scratch),
            table=read_arrow(folder / "table.arrow"),
            probes=read_rows(folder / "probes.arrow"),
            rows=read_rows(folder / "rows.arrow"),
            values=read_arrow(folder / "values.arrow"),
            operations=set(arguments.operations),
            commit_rows=arguments.commit_rows,
            max_tries=arguments.max_tries,
            retry_seconds=arguments.retry_seconds,
        )
        trial.run(arguments.columns)


def plain_type(data_type: pa.DataType) -> pa.DataType:
    """The one Arrow type that the benchmark takes for these values."""
    if isinstance(data_type, pa.DictionaryType):
        return plain_type(data_type.value_type)
    is_text = pa.types.is_large_string(data_type) or pa.types.is_string_view(data_type)
    return pa.string() if is_text else data_type


def convert(arguments: argparse.Namespace) -> None:
    source: Path = arguments.source
    if source.suffix == ".parquet":
        table = pq.read_table(source)
    else:
        table = pyarrow.csv.read_csv(source, convert_options=pyarrow.csv.ConvertOptions(strings_can_be_null=True))
    schema = pa.schema([field.with_type(plain_type(field.type)) for field in table.schema])
    batches = table.cast(schema).combine_chunks().to_batches()
    if len(batches) != 1:
        raise SystemExit(f"{source} must have a row, and under 2 GiB of text in a column")
    with pa.ipc.new_file(str(arguments.destination), schema) as writer:
        writer.write_batch(batches[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    converting = commands.add_parser("convert")
    converting.set_defaults(command=convert)
    converting.add_argument("source", type=Path)
    converting.add_argument("destination", type=Path)
    measuring = commands.add_parser("measure")
    measuring.set_defaults(command=measure)
    measuring.add_argument("peer", choices=PEERS)
    measuring.add_argument("folder", type=Path)
    measuring.add_argument("--columns", type=int, nargs="+", required=True)
    measuring.add_argument("--operations", nargs="+", required=True)
    measuring.add_argument("--commit-rows", type=int, required=True)
    measuring.add_argument("--max-tries", type=int, required=True)
    measuring.add_argument("--retry-seconds", type=float, required=True)
    arguments = parser.parse_args()
    arguments.command(arguments)


if __name__ == "__main__":
    main()
