import math

import numpy as np
import pytest
from builders import line, scenario, square

from mc_planner.kinematics.headway import least_headway
from mc_planner.kinematics.motion import Motion
from mc_planner.model import Routes, Track
from mc_planner.solver import verify_routes


def cornered(seed):
    rng = np.random.default_rng(seed)
    track = Track.through(rng.uniform(0, 6, (6, 2)), ring=bool(seed % 2))
    accel = rng.choice([0.05, 0.5, math.inf])
    return scenario(track, [0], 1, max_accel=accel, max_turn_rate=rng.choice([0.5, 3])), rng


def time_on_a_grid(case, low, high):
    """The textbook pass forwards and backwards, on a fine grid."""
    s = np.linspace(low, high, 200_001)
    edges, limits = case.speed_limits
    squared = limits[np.searchsorted(edges[1:-1], case.track.wrap(s))] ** 2
    squared[[0, -1]] = 0
    rise = 2 * min(case.vehicles.max_accel, 1e5) * (s - low)
    squared = np.minimum.accumulate(squared - rise) + rise
    speed = np.sqrt(np.maximum(np.minimum.accumulate((squared + rise)[::-1])[::-1] - rise, 0))
    return np.sum(2 * np.diff(s) / (speed[:-1] + speed[1:]))


@pytest.mark.parametrize(("distance", "time"), [(10, 12), (2, 4), (0.5, 2)])
def test_trapezoid_and_triangle(distance, time):
    motion = Motion(line(10, [0], 1, max_accel=0.5))
    assert motion.time(*motion.places([0, distance])) == pytest.approx(time)


@pytest.mark.parametrize("seed", range(12))
def test_drives_keep_every_limit_and_none_is_quicker(seed):
    case, rng = cornered(seed)
    motion = Motion(case)
    low, between, high = motion.places(np.sort(rng.uniform(0, 1 + case.track.ring, 3)) * case.track.length)
    route = motion.route([low, high, low], [0, 0])
    assert verify_routes(case, Routes.of([route])).drivable
    assert route.period == pytest.approx(2 * motion.time(low, high))
    assert route.period == pytest.approx(2 * time_on_a_grid(case, low.position, high.position), rel=2e-3)
    assert route.position(motion.passing(low, high, between)) == pytest.approx(between.position)


@pytest.mark.parametrize("accel", [0.01, 0.5, math.inf])
def test_a_lap_runs_smoothly_into_the_next(accel):
    case = scenario(square(5), [0], 999, max_accel=accel, max_turn_rate=1)
    assert verify_routes(case, Routes.of([Motion(case).lap()])).valid


@pytest.mark.parametrize("seed", range(1, 16, 2))
def test_least_headway_is_the_least_that_the_verifier_accepts(seed):
    case, rng = cornered(seed)
    motion, stops = Motion(case), np.sort(rng.uniform(0, case.track.length, 4))
    lap = motion.route(motion.places([*stops, stops[0] + case.track.length]), rng.uniform(0, 2, 4))
    spaced = scenario(case.track, [0], 1, spacing=1, clearance=0)  # These tracks cross themselves.

    def apart(headway):
        return verify_routes(spaced, Routes.of([type(lap)(lap.knots, np.array([0, headway]))])).drivable

    assert apart(least_headway(lap, 1) * (1 + 1e-6)) and not apart(least_headway(lap, 1) * (1 - 1e-4))
