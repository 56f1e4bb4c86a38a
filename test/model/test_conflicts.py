import math

import numpy as np
import pytest
from builders import square

from mc_planner.model import Track


@pytest.mark.parametrize("track", [Track.line(100), Track.circle(40), square(5)])
def test_straights_bends_and_right_angles_have_none_at_the_default_clearance(track):
    assert track.conflicts(0.7 * 1.5, 1.5) == []


def test_a_straight_of_many_points_has_none_where_clearance_is_the_spacing():
    assert Track.through([[3 * i, 4 * i] for i in range(9)]).conflicts(2, 0) == []


def test_a_crossing():
    track = Track.through([[0, 0], [10, 0], [10, 5], [5, 5], [5, -5]])
    (crossing,) = track.conflicts(1, 2)
    expected = [(4, 6), (24, 26), (20 - math.sqrt(2), 20 + math.sqrt(2))]
    assert np.array(crossing) == pytest.approx(np.array(expected), abs=1e-5)


def test_parallel_legs_are_one_conflict_however_many_points_draw_them():
    out = [[x, 0] for x in range(13)]
    (legs,) = Track.through([*out, *([x, 0.5] for x, _ in reversed(out))]).conflicts(1.05, 1.5)
    assert (legs.first[0], legs.second[1], legs.apart[0]) == pytest.approx((0, 24.5, 1.5), abs=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_conflicts_hold_just_the_positions_that_are_too_near(seed):
    random = np.random.default_rng(seed)
    track = Track.through(random.uniform(0, 8, (random.integers(3, 9), 2)), ring=bool(seed % 2))
    clearance, spacing = random.uniform(0.3, 2, 2)
    grid = np.linspace(0, track.length, 500)
    s, t = (grid[indices] for indices in np.triu_indices(len(grid)))
    ground = np.hypot(*(track.xy(s) - track.xy(t)).T)
    values = np.column_stack([s, t, t - s])
    step = grid[1]

    def too_near(allowance):
        apart = track.distance(s, t) >= max(spacing, clearance) - allowance
        return values[apart & (ground < clearance + allowance)]

    uncovered, nearly = too_near(-1e-5), too_near(2 * step)
    for conflict in track.conflicts(clearance, spacing):
        lows, highs = np.array(conflict).T
        uncovered = uncovered[~((uncovered >= lows - 1e-5) & (uncovered <= highs + 1e-5)).all(axis=1)]
        assert (nearly.min(axis=0) <= lows + 2 * step).all()
        assert (nearly.max(axis=0) >= highs - 2 * step).all()
    assert not len(uncovered)
