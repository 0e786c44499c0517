"""Writing, opening, transactions and keys."""

import os
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import entrocol

ROWS = {"id": [1, 2, 3], "name": ["a", None, "c"]}


@pytest.mark.parametrize(
    "make",
    [
        pa.table,
        pd.DataFrame,
        pl.DataFrame,
        pl.LazyFrame,
        dict,
        lambda rows: pa.table(rows).to_reader(1),
        lambda rows: pa.table(rows).to_pylist(),
    ],
)
def test_each_kind_of_table_is_written(path, make):
    entrocol.write(make(ROWS), path)
    with entrocol.open(path) as store:
        assert store.to_arrow().to_pydict() == ROWS
        assert pa.table(store).to_pydict() == ROWS
    assert os.listdir(path.parent) == [path.name]


def test_pandas_gets_its_index_and_dtypes_back(path):
    frame = pd.DataFrame(
        {"kind": pd.Categorical(["b", "a", "b"], ["b", "z", "a"], ordered=True), "n": pd.array([1, None, 3], "Int16")},
        index=pd.date_range("2020-01-01", periods=3, tz="Europe/Oslo", name="day"),
    )
    entrocol.write(frame, path)
    pd.testing.assert_frame_equal(entrocol.open(path).to_pandas(), frame, check_freq=False)


def test_a_table_with_no_rows_keeps_its_columns(path, orders):
    entrocol.write(orders.slice(0, 0), path, key="id")
    with entrocol.open(path, "w") as store:
        assert (len(store), store.columns, store.key) == (0, orders.column_names, "id")
        assert store.append(orders) == 100
        assert store.to_arrow() == orders


def test_a_file_is_replaced_only_on_request(path, orders):
    entrocol.write(orders, path, key="id")
    with pytest.raises(FileExistsError, match="replace=True"):
        entrocol.write(ROWS, path)
    with pytest.raises(entrocol.DuplicateKeyError):
        entrocol.write({"k": [1, 1]}, path, key="k", replace=True)
    assert entrocol.open(path).to_arrow() == orders
    entrocol.write(ROWS, path, replace=True)
    assert entrocol.open(path).to_arrow().to_pydict() == ROWS


def test_a_source_that_fails_leaves_no_file(path, orders):
    def batches():
        yield from orders.to_batches()
        raise OSError("the tape ran out")

    with pytest.raises(ValueError, match="the tape ran out"):
        entrocol.write(pa.RecordBatchReader.from_batches(orders.schema, batches()), path)
    assert os.listdir(path.parent) == []


def test_a_transaction_is_one_commit(store, path):
    reader = entrocol.open(path)
    with store.transaction():
        store["status"][[1, 2]] = ["x", "y"]
        store.append({"id": [5], "status": ["new"], "price": [1.0]})
        assert store.upsert({"id": [5, 6], "status": ["newer", "other"], "price": [2.0, 3.0]}) == (1, 1)
        store.delete([0])
        assert store.get(5)["status"] == "newer"
        reader.refresh()
        assert len(reader) == 100
    assert reader["status"][1] == "s1"
    reader.refresh()
    assert (len(reader), reader["status"][1], reader.get(6)["price"]) == (101, "x", 3.0)


def test_an_exception_rolls_back_the_innermost_block(store):
    with store.transaction():
        store["status"][0] = "kept"
        with pytest.raises(ZeroDivisionError), store.transaction():
            store["status"][1] = "dropped"
            raise ZeroDivisionError
    with pytest.raises(ZeroDivisionError), store.transaction():
        store.delete(slice(None))
        raise ZeroDivisionError
    assert list(store["status"][:2]) == ["kept", "s1"]


def test_a_call_that_fails_changes_nothing(store, orders):
    with store.transaction():
        with pytest.raises(entrocol.DuplicateKeyError, match="30"):
            store["id"][[0, 1]] = [5, 30]
        with pytest.raises(entrocol.DuplicateKeyError):
            store.append(orders.slice(3, 1))
        with pytest.raises(ValueError, match="7"):
            store.upsert({"id": [7, 7], "status": ["a", "b"], "price": [1.0, 2.0]})
    assert store.to_arrow() == orders


def test_rows_are_found_by_key(store):
    assert store.get(420) == store.row(42) == store.row(-58) == {"id": 420, "status": "s0", "price": 10.5}
    assert store.row_of(np.int32(420)) == 42
    with pytest.raises(KeyError, match="421"):
        store.get(421)


def test_deleted_rows_keep_their_numbers(store):
    store.delete(slice(0, 10))
    store.delete(np.arange(100) == 50)
    store.purge()
    assert (len(store), len(store["id"]), store["id"][10]) == (89, 100, 100)
    assert list(store["id"][49:52]) == [490, None, 510]
    assert store.to_arrow().num_rows == 89
    for rows in (50, [49, 50]):
        with pytest.raises(IndexError, match="50"):
            store["id"][rows]


def test_columns_and_filters_narrow_a_table(store):
    expected = {"status": ["s1", "s2"]}
    assert store.to_arrow(["status"], (pc.field("id") > 0) & (pc.field("price") < 0.6)).to_pydict() == expected
    assert store.to_pandas(["status"], [("id", "in", [20, 10, 11])]).to_dict("list") == expected


def test_a_backup_is_a_whole_store(store, tmp_path, orders):
    store.compact()
    store.backup(tmp_path / "copy.ecol")
    with entrocol.open(tmp_path / "copy.ecol") as copy:
        assert (copy.verify(), copy.to_arrow()) == ([], orders)


def test_errors_are_the_fitting_exceptions(store, path, tmp_path):
    (text := tmp_path / "text").write_text("no store\n" * 2000)
    cases = [
        (FileNotFoundError, "missing", lambda: entrocol.open(tmp_path / "missing")),
        (entrocol.FormatError, "text", lambda: entrocol.open(text)),
        (entrocol.LockedError, "t.ecol", lambda: entrocol.open(path, "w", wait=0.01)),
        (entrocol.ReadOnlyError, '"w"', lambda: entrocol.open(path).delete([1])),
        (ValueError, "mode", lambda: entrocol.open(path, "a")),
        (KeyError, "nope", lambda: store["nope"]),
        (KeyError, "nope", lambda: store.to_arrow(["nope"])),
        (KeyError, "nope", lambda: entrocol.write(ROWS, tmp_path / "new", key="nope")),
        (TypeError, "name of a column", lambda: store[0]),
        (TypeError, "found int", lambda: store.append(3)),
        (TypeError, "filter", lambda: store.to_arrow(filter="id > 3")),
        (TypeError, "pickled", lambda: pickle.dumps(store)),
        (ValueError, "tags", lambda: entrocol.write({"tags": [[1], [2]]}, tmp_path / "new")),
        (ValueError, "price", lambda: store.append({"id": [1], "status": ["a"]})),
    ]
    for kind, words, call in cases:
        with pytest.raises(kind, match=words):
            call()


def test_damage_is_an_error(path):
    entrocol.write({"n": np.random.default_rng(1).integers(0, 1 << 60, 100_000)}, path)
    with open(path, "r+b") as file:
        file.seek(os.path.getsize(path) // 2)
        file.write(b"damage")
    with entrocol.open(path) as store:
        assert store.verify()
        with pytest.raises(entrocol.DamagedError):
            store.to_arrow()
        with pytest.raises(pa.ArrowException, match="damaged"):
            pa.table(store)


def test_a_store_prints_its_columns_and_keeps_names_as_text(path):
    entrocol.write({"<b>\x1b[31m": [1, 2]}, path)
    with entrocol.open(path) as store:
        assert "2 rows" in repr(store) and "<b>\\x1b[31m  i64" in repr(store)
        assert "&lt;b&gt;" in store._repr_html_() and "<b>" not in store._repr_html_()
    assert "closed" in repr(store)
