"""Closed stores, threads, forks, Ctrl-C, and tables that pass through without being held."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import entrocol


def run(script, *arguments):
    return subprocess.run([sys.executable, "-c", script, *arguments], check=True, capture_output=True, text=True).stdout


def test_a_closed_store_says_so(store, path):
    column = store["status"]
    store.close()
    store.close()
    calls = [lambda: column[0], lambda: column[:2], lambda: column.__setitem__(0, "x"), store.to_arrow, store.compact]
    for call in [*calls, lambda: len(store), lambda: store.get(0), store.transaction().__enter__]:
        with pytest.raises(entrocol.ClosedError):
            call()
    entrocol.open(path, "w").close()


def test_closing_inside_a_transaction_rolls_it_back(store, path):
    with pytest.raises(entrocol.ClosedError), store.transaction():
        store["status"][0] = "lost"
        store.close()
    assert entrocol.open(path)["status"][0] == "s0"


def test_transactions_of_threads_take_turns(store):
    price = store["price"]

    def add(_):
        with store.transaction():
            price[0] += 1
        return store.to_arrow().num_rows

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(add, range(60))) == {100}
    assert price[0] == 60


def test_another_thread_sees_no_open_transaction(store):
    with store.transaction(), ThreadPoolExecutor(1) as pool:
        store["status"][0] = "mine"
        assert pool.submit(lambda: store["status"][0]).result() == "s0"
        with pytest.raises(RuntimeError, match="under way"):
            pool.submit(store.close).result()


def test_a_wait_lets_other_threads_run(store, path):
    threading.Timer(0.05, store.close).start()
    entrocol.open(path, "w", wait=600).close()
    assert store.closed


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_cannot_use_or_harm_an_inherited_store(store, path):
    status = store["status"]
    if (child := os.fork()) == 0:
        try:
            for call in (lambda: status[0], lambda: status.__setitem__(0, "child"), store.to_arrow):
                with pytest.raises(entrocol.ClosedError, match="fork"):
                    call()
            store.close()
            with pytest.raises(entrocol.LockedError):
                entrocol.open(path, "w")
            os._exit(int(entrocol.open(path)["status"][0] != "s0"))
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
    status[0] = "parent"
    assert store.verify() == []


def test_progress_counts_rows(path, capsys):
    heard = []
    entrocol.write({"n": np.arange(300_000)}, path, progress=heard.append)
    assert len(heard) > 2 and heard == sorted(heard) and heard[-1] == 300_000
    entrocol.open(path).to_arrow(progress=True)
    assert capsys.readouterr().err.endswith("300,000 rows\n")


def test_progress_cannot_write_to_its_own_store(store, orders):
    with pytest.raises(RuntimeError, match="middle of a write"):
        store.upsert(orders, progress=lambda _: store.delete([0]))
    assert len(store) == 100


def test_ctrl_c_stops_an_endless_load_and_a_wait(store, path):
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    endless = duckdb.sql("select range + 1000 as id, 'x' as status, 1.0::double as price from range(1000000000000)")
    for call in (lambda: store.append(endless), lambda: entrocol.open(path, "w", wait=float("inf"))):
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            call()
    assert len(store) == 100


def test_a_table_streams_in_and_out(path):
    """Neither side holds more than a few of the batches."""
    schema = pa.schema({"n": pa.int64()})
    held = []

    def batches():
        for _ in range(200):
            held.append(pa.total_allocated_bytes())
            yield pa.record_batch([pa.repeat(7, 50_000)], schema)

    entrocol.write(pa.RecordBatchReader.from_batches(schema, batches()), path)
    assert max(held) - held[0] < 4_000_000
    sizes = [batch.num_rows for batch in pa.RecordBatchReader.from_stream(entrocol.open(path))]
    assert sum(sizes) == 10_000_000 and max(sizes) < 200_000


def test_pandas_polars_and_pyarrow_are_optional(store, path):
    script = """
import sys
sys.modules.update(pyarrow=None, pandas=None, polars=None, dask=None)
import entrocol
store = entrocol.open(sys.argv[1])
entrocol.write(store, sys.argv[1] + ".copy")
print(store["id"][1:3], entrocol.open(sys.argv[1] + ".copy").row(1)["status"])
try:
    store.to_arrow()
except ImportError as error:
    print(error)
"""
    assert run(script, path) == "[10 20] s1\nto_arrow needs pyarrow; pip install pyarrow\n"


def test_an_exit_with_an_open_transaction_loses_only_that(path, orders):
    entrocol.write(orders, path)
    script = """
import entrocol, sys
store = entrocol.open(sys.argv[1], "w")
store["status"][0] = "committed"
block = store.transaction()
block.__enter__()
store["status"][1] = "open"
"""
    run(script, path)
    assert list(entrocol.open(path)["status"][:2]) == ["committed", "s1"]
