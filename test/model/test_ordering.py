import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mc_planner.model.ordering import ascending, first_above

NEIGHBOURS = st.integers(0, 40).map(lambda steps: 1 + steps * np.spacing(1.0))


@given(st.lists(st.floats(0, 1e12) | NEIGHBOURS | st.just(-0.0), min_size=1))
def test_it_sorts_even_positions_that_differ_in_their_last_bits(values):
    positions = np.array(values)
    order = ascending(positions)
    assert sorted(order) == list(range(len(values)))
    assert positions[order].tolist() == sorted(values)


@given(st.integers(0, 60), st.integers(0, 40), st.integers(0, 2**32))
def test_looking_ahead_finds_what_a_binary_search_does_among_ties_near_and_far(count, reach, seed):
    rng = np.random.default_rng(seed)
    values = np.cumsum(rng.integers(0, 3, count)).astype(float)
    keys = (values + rng.integers(0, reach + 1, count))[: rng.integers(0, count + 1)]
    assert first_above(values, keys).tolist() == np.searchsorted(values, keys, side="right").tolist()
