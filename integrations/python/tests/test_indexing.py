"""A column does what a NumPy array does."""

import numpy as np
import pytest

import entrocol

LENGTH = 70_000
DRAWN = np.random.default_rng(5)
INDEXES = [
    0,
    -1,
    np.int16(7),
    np.array(3),
    slice(None),
    slice(10, 20),
    slice(-5, None),
    slice(None, None, -7),
    slice(50, 10),
    slice(0, 10**12),
    ...,
    [],
    [3, -3, 9],
    range(4),
    DRAWN.permutation(LENGTH)[:40_000],
    np.array([[1, 2], [3, 4]], np.uint8),
    DRAWN.random(LENGTH) < 0.1,
]


@pytest.fixture
def pair(path):
    array = np.random.default_rng(6).integers(-50, 50, LENGTH, np.int32)
    entrocol.write({"n": array.copy()}, path)
    with entrocol.open(path, "w") as store:
        yield store["n"], array


def test_reads(pair):
    column, array = pair
    for index in INDEXES:
        np.testing.assert_array_equal(column[index], array[index], strict=np.ndim(array[index]) > 0)
    assert list(column) == array.tolist()
    np.testing.assert_array_equal(np.asarray(column), array, strict=True)


def test_assignments(pair):
    column, array = pair
    for number, index in enumerate(INDEXES):
        for values in (number, array[index] + 1):
            column[index] = array[index] = values
            np.testing.assert_array_equal(column[:], array)


@pytest.mark.parametrize("index", [LENGTH, -LENGTH - 1, 1 << 70, [0, LENGTH], [True], 1.5, [1.5], "a", (1, 2)])
def test_a_bad_index_is_an_index_error(pair, index):
    column, array = pair
    with pytest.raises(IndexError):
        column[index]
    with pytest.raises(IndexError):
        column[index] = 1
    np.testing.assert_array_equal(column[:], array)


def test_a_bad_value_changes_no_row(pair):
    column, array = pair
    for values, kind in [
        ([1, 2], ValueError),
        ([1, 2, 1 << 31], ValueError),
        ([1, 2, 0.5], ValueError),
        ("1", TypeError),
    ]:
        with pytest.raises(kind):
            column[:3] = values
    np.testing.assert_array_equal(column[:], array)
