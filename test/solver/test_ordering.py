import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mc_planner.solver.ordering import ascending

NEIGHBOURS = st.integers(0, 40).map(lambda steps: 1 + steps * np.spacing(1.0))


@given(st.lists(st.floats(0, 1e12) | NEIGHBOURS | st.just(-0.0), min_size=1))
def test_it_sorts_even_positions_that_differ_in_their_last_bits(values):
    positions = np.array(values)
    order = ascending(positions)
    assert sorted(order) == list(range(len(values)))
    assert positions[order].tolist() == sorted(values)
