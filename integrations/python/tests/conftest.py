import pyarrow as pa
import pytest

import entrocol


@pytest.fixture
def path(tmp_path):
    return tmp_path / "t.ecol"


@pytest.fixture
def orders():
    ids = range(100)
    return pa.table({"id": [10 * n for n in ids], "status": [f"s{n % 3}" for n in ids], "price": [n / 4 for n in ids]})


@pytest.fixture
def store(path, orders):
    entrocol.write(orders, path, key="id")
    with entrocol.open(path, "w") as opened:
        yield opened
