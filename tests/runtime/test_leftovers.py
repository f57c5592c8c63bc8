import numpy as np

from gsp.runtime.leftovers import Leftovers
from gsp.simulation.blocks import Block


def block(first, rows, names):
    rng, columns = np.random.default_rng(first), len(names) or 1
    values = rng.standard_normal((columns, rows)).T  # Not in C's order.
    values[0, 0] = np.nan
    return Block(first, values, rng.integers(4, size=(1, columns), dtype=np.uint8), names)


def test_blocks_come_back_as_they_were_kept():
    blocks = {0: block(0, 10, ()), 5: block(10, 40, ("a", "b")), 7: block(50, 50, ("b", "c", "a"))}
    leftovers = Leftovers()
    leftovers.keep(blocks)
    found = leftovers.needed_by(np.array([[0, 4, 2], [5, 49, 9], [7, 50, 1]]))
    assert found.keys() == blocks.keys()
    for system, kept in blocks.items():
        np.testing.assert_equal(tuple(found[system]), tuple(kept))


def test_only_a_batch_that_begins_in_the_latest_block_gets_it():
    leftovers = Leftovers()
    leftovers.keep({3: block(0, 10, ())})
    leftovers.keep({3: block(10, 40, ())})
    needed = [bool(leftovers.needed_by(np.array([[3, start, 5]]))) for start in (9, 10, 49, 50)]
    assert needed == [False, True, True, False]
    assert not leftovers.needed_by(np.array([[2, 10, 5]]))
