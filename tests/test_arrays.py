import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsp.arrays import largest, merged, overlap

ASCENDING = st.sets(st.integers(0, 8)).map(lambda values: np.array(sorted(values), np.int64))


@pytest.mark.parametrize("count", [0, 1, 2, 40, 5000, 20_000, 30_000])
@pytest.mark.parametrize("order", ["shuffled", "ascending", "periodic"])
def test_largest_equals_a_stable_sort(count, order):
    values = np.random.default_rng(1).integers(0, 3000, 20_000).astype(float)
    values[::7] = -np.inf
    if order == "ascending":
        values.sort()
    elif order == "periodic":
        values[::5] += 3000
    expected = np.argsort(-values, kind="stable")[:count]
    np.testing.assert_array_equal(largest(values, count), expected)


@given(ASCENDING, ASCENDING)
def test_unions_and_overlaps_equal_those_of_sets(first, second):
    assert merged(first, second).tolist() == sorted({*first, *second})
    assert overlap(first, second) == bool({*first} & {*second})
