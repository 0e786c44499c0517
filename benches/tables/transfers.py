"""Times the command's import and export of one CSV file beside DuckDB, and its import of Parquet beside Vortex.

usage: transfers.py ENTROCOL_COMMAND FILE.csv [TRIES]

Each job uses every core, and runs in turn with its peer's. The least time of the tries counts.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import vortex

DEFAULT_TRIES = 2


@dataclass(order=True)
class Timing:
    seconds: float
    processor_seconds: float


@dataclass
class Job:
    """Work that writes `output`."""

    work: Callable[[], object]
    output: Path

    def timed(self) -> Timing:
        self.output.unlink(missing_ok=True)
        start = time.perf_counter()
        processor_start = processor_seconds()
        self.work()
        with self.output.open("rb") as file:
            os.fsync(file.fileno())
        return Timing(time.perf_counter() - start, processor_seconds() - processor_start)


def processor_seconds() -> float:
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def compare(title: str, ours: Job, peer: Job, tries: int) -> None:
    pairs = [(ours.timed(), peer.timed()) for _ in range(tries)]
    own = min(pair[0] for pair in pairs)
    other = min(pair[1] for pair in pairs)
    print(
        f"| {title} | {own.seconds:.2f} | {other.seconds:.2f} | {own.seconds / other.seconds:.2f} "
        f"| {own.processor_seconds / other.processor_seconds:.2f} |",
        flush=True,
    )


def run(command: str, source: Path, folder: Path, tries: int) -> None:
    store = folder / "table.ecol"
    database = folder / "table.duckdb"
    text = folder / "table.csv"
    parquet = folder / "table.parquet"
    compact = folder / "table.vortex"

    def ours(*arguments: object) -> None:
        subprocess.run([command, *map(str, arguments)], check=True, capture_output=True)

    def duck(work: Callable[[duckdb.DuckDBPyConnection], object]) -> None:
        with duckdb.connect(database, config={"autoinstall_known_extensions": False}) as connection:
            work(connection)

    print("| Job | entrocol, s | Peer, s | Ratio | Ratio of processor time |\n| --- | --: | --: | --: | --: |")
    compare(
        "CSV import, beside DuckDB",
        Job(lambda: ours("import", source, store), store),
        Job(lambda: duck(lambda db: db.read_csv(str(source)).create("t")), database),
        tries,
    )
    compare(
        "CSV export, beside DuckDB",
        Job(lambda: ours("export", store, text), text),
        Job(lambda: duck(lambda db: db.table("t").write_csv(str(text))), text),
        tries,
    )
    ours("export", store, parquet)
    pq.write_table(pq.read_table(parquet), parquet, compression="zstd")
    compare(
        "Parquet import, beside pyarrow and Vortex compact",
        Job(lambda: ours("import", parquet, store), store),
        Job(lambda: vortex.io.VortexWriteOptions.compact().write(pq.read_table(parquet), str(compact)), compact),
        tries,
    )


def main() -> None:
    if len(sys.argv) not in (3, 4):
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        run(sys.argv[1], Path(sys.argv[2]), Path(folder), int(sys.argv[3]) if len(sys.argv) == 4 else DEFAULT_TRIES)


if __name__ == "__main__":
    main()
