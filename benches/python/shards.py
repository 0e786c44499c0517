"""Times a Dask write, read and upsert on one worker and on two, and with ten times the shards.

usage: shards.py [ROWS]

The cluster listens on 127.0.0.1 alone. Each worker is a process that is held to a core of its own, which needs Linux.
"""

import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd

import entrocol.dask

USUAL_ROWS = 4_000_000
PARTITIONS = 8
CHANGED_ROWS = 1000
# The workers and the shards of each run.
LAYOUTS = [(1, PARTITIONS), (2, PARTITIONS), (2, 10 * PARTITIONS)]


def partition(number: int, rows: int) -> Any:
    random = np.random.default_rng(number)
    status = np.array(["new", "paid", "shipped"])[random.integers(0, 3, rows)]
    ids = np.arange(number * rows, (number + 1) * rows)
    return pd.DataFrame({"id": ids, "status": status, "price": random.integers(0, 10_000, rows) / 100})


def seconds(work: Callable[[], object]) -> str:
    start = time.perf_counter()
    work()
    return f"{time.perf_counter() - start:.2f}"


def measure(folder: str, rows: int, shards: int) -> list[str]:
    frame = dd.from_map(partition, range(PARTITIONS), args=[rows // PARTITIONS])

    def read() -> None:
        counts = entrocol.dask.read(folder).count().compute()
        if set(counts) != {rows // PARTITIONS * PARTITIONS}:
            raise SystemExit(f"rows were lost: {counts}")

    return [
        seconds(lambda: entrocol.dask.write(frame, folder, key="id", shards=shards)),
        seconds(read),
        seconds(lambda: entrocol.dask.upsert(partition(0, CHANGED_ROWS), folder)),
    ]


def main() -> None:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else USUAL_ROWS
    print("| Workers | Shards | Write, s | Read, s | Upsert of 1,000 rows, s |\n| --: | --: | --: | --: | --: |")
    for workers, shards in LAYOUTS:
        local = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        }
        with (
            distributed.LocalCluster(
                n_workers=workers, threads_per_worker=1, silence_logs=logging.ERROR, **local
            ) as cluster,
            distributed.Client(cluster) as client,
            tempfile.TemporaryDirectory() as folder,
        ):
            for core, process in zip(os.sched_getaffinity(0), client.run(os.getpid).values()):
                for thread in os.listdir(f"/proc/{process}/task"):
                    os.sched_setaffinity(int(thread), {core})
            # The first run loads the workers' modules.
            measure(f"{folder}/warm", PARTITIONS * CHANGED_ROWS, PARTITIONS)
            print(f"| {workers} | {shards} | {' | '.join(measure(f'{folder}/table', rows, shards))} |", flush=True)


if __name__ == "__main__":
    main()
