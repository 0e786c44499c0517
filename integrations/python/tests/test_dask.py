"""Tables of many stores. The tests whose names have "cluster" start worker processes on 127.0.0.1."""

import datetime as dt
import os
import signal
import uuid
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import dask
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pytest

import entrocol
from entrocol.dask import _write

ROWS = 2000


def orders(ids, status="new"):
    ids = np.asarray(ids)
    return pd.DataFrame({"id": ids, "status": [status] * len(ids), "price": ids / 4})


def spread(frame, partitions=4):
    return dd.from_pandas(frame, npartitions=partitions)


def rows_of(frame):
    return sorted(map(tuple, (frame.compute() if isinstance(frame, dd.DataFrame) else frame).to_numpy().tolist()))


@pytest.fixture(params=["path", "url"])
def table(request, tmp_path):
    url = str(tmp_path / "table") if request.param == "path" else f"memory://{uuid.uuid4().hex}"
    entrocol.dask.write(spread(orders(range(ROWS))), url, key="id")
    return url


def test_a_table_is_written_read_and_upserted(table):
    assert rows_of(entrocol.dask.read(table)) == rows_of(orders(range(ROWS)))
    changes = orders(range(ROWS - 50, ROWS + 50), "paid")
    entrocol.dask.upsert(spread(changes, 3), table)
    entrocol.dask.upsert(orders([0], "lost"), table)
    assert rows_of(entrocol.dask.read(table)) == rows_of(
        pd.concat([orders([0], "lost"), orders(range(1, ROWS - 50)), changes])
    )


def test_a_read_pushes_down_columns_and_filters(table, monkeypatch):
    asked = []
    to_arrow = entrocol.Store.to_arrow
    monkeypatch.setattr(entrocol.Store, "to_arrow", lambda *call: asked.append(call[1]) or to_arrow(*call))
    assert entrocol.dask.read(table, filters=[("id", "<", 5)])["price"].sum().compute() == 2.5
    assert asked == [["price"]] * 4
    one = entrocol.dask.read(table, ["price"], [("id", "=", 42)])
    assert (one.npartitions, rows_of(one)) == (1, [(10.5,)])


def test_a_change_that_fails_shows_nothing(table):
    with pytest.raises(ValueError, match="7"):
        entrocol.dask.upsert(spread(orders([*range(100), 7], "paid")), table)
    with pytest.raises(entrocol.DuplicateKeyError):
        entrocol.dask.write(spread(orders([*range(100), 7])), table, key="id", replace=True)
    with pytest.raises(FileExistsError):
        entrocol.dask.write(orders([1]), table)
    assert rows_of(entrocol.dask.read(table)) == rows_of(orders(range(ROWS)))


def test_a_task_may_run_twice(table, monkeypatch):
    once = _write._upsert_shard
    monkeypatch.setattr(_write, "_upsert_shard", lambda *call: [once(*call), once(*call)][0])
    entrocol.dask.upsert(orders(range(ROWS + 9), "paid"), table)
    assert entrocol.dask.vacuum(table) == 0
    assert entrocol.dask.vacuum(table, dt.timedelta(seconds=-60)) == 8
    assert rows_of(entrocol.dask.read(table)) == rows_of(orders(range(ROWS + 9), "paid"))


def test_an_upsert_that_is_overtaken_is_done_again(table, monkeypatch):
    commit = _write._commit_upsert

    def overtaken(*call):
        monkeypatch.undo()
        entrocol.dask.upsert(orders(range(0, ROWS, 2), "paid"), table)
        return commit(*call)

    monkeypatch.setattr(_write, "_commit_upsert", overtaken)
    entrocol.dask.upsert(orders(range(1, ROWS, 2), "paid"), table)
    assert rows_of(entrocol.dask.read(table)) == rows_of(orders(range(ROWS), "paid"))


def test_types_come_back(tmp_path):
    frame = pd.DataFrame(
        {
            "name": ["a", "b", "c"],
            "count": pd.array([1, None, 3], "Int32"),
            "at": pd.date_range("2020-01-01", periods=3, tz="Asia/Tokyo"),
            "money": [Decimal("1.50"), Decimal("0.25"), Decimal("9.00")],
        }
    )
    entrocol.dask.write(frame, tmp_path, key="name", shards=5)
    found = entrocol.dask.read(tmp_path).compute().sort_values("name", ignore_index=True)
    pd.testing.assert_frame_equal(found[["count", "at"]], frame[["count", "at"]])
    assert list(found["money"]) == list(frame["money"])


def test_a_bad_manifest_is_named(tmp_path):
    entrocol.dask.write(orders([1]), tmp_path)
    (manifest,) = (tmp_path / "manifests").iterdir()
    manifest.write_text(manifest.read_text().replace('"0-', '"../0-'))
    with pytest.raises(entrocol.FormatError, match=manifest.name):
        entrocol.dask.read(tmp_path)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_a_cluster_survives_a_worker_killed_in_mid_write(client, tmp_path):
    table, mark = tmp_path / "table", tmp_path / "killed"

    def arm():
        write = entrocol.write

        def die_once(_rows):
            try:
                os.close(os.open(mark, os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)

        entrocol.write = lambda *call, **options: write(*call, **options, progress=die_once)

    client.run(arm)
    with dask.config.set(scheduler=client):
        entrocol.dask.write(spread(orders(range(ROWS))), table, key="id")
        assert rows_of(entrocol.dask.read(table)) == rows_of(orders(range(ROWS)))
    assert mark.exists()
    assert entrocol.dask.vacuum(table, dt.timedelta(seconds=-60)) >= 1


def test_upserts_at_once_on_a_cluster_lose_nothing(client, tmp_path):
    with dask.config.set(scheduler=client), ThreadPoolExecutor(3) as pool:
        entrocol.dask.write(spread(orders(range(ROWS))), tmp_path, key="id")
        parts = [spread(orders(range(first, ROWS + 30, 3), "paid"), 2) for first in range(3)]
        list(pool.map(entrocol.dask.upsert, parts, [tmp_path] * 3))
        assert rows_of(entrocol.dask.read(tmp_path)) == rows_of(orders(range(ROWS + 30), "paid"))
