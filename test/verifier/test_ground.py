import math
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring, scenario
from timetables import judge, refused, route, shuttle, through

from mc_planner.model import Dock, Route, Track

CROSSING = Track.through([[-10, 0], [10, 0], [10, 10], [0, 10], [0, -10]])
"""It crosses itself at positions 10 and 50."""
EIGHT = Track.through([[-9, -5], [9, 5], [9, -5], [-9, 5]], ring=True)


def legs(apart):
    return Track.through([[0, 0], [20, 0], [20, apart], [0, apart]])


def test_at_a_crossing_the_phase_decides():
    case = scenario(CROSSING, [0], 99, spacing=2, clearance=1)
    assert refused(judge(case, shuttle(0, 20), shuttle(40, 60)), "on the ground, at 10 and 50 m")
    assert judge(case, shuttle(0, 20), shuttle(40, 60, phase=math.sqrt(2))).valid
    assert refused(judge(case, shuttle(0, 20), shuttle(40, 60, phase=1.414)), "clearance is 1 m")
    assert refused(judge(case, shuttle(0, 20), shuttle(40, 59.0001, phase=9)), "sooner or later")
    assert judge(case, shuttle(0, 9), shuttle(40, 59.0001)).valid


def test_clearance_is_a_share_of_spacing_unless_stated():
    both = shuttle(0, 15), shuttle(26, 41)
    assert judge(scenario(legs(1.4), [0], 99, spacing=2), *both).valid
    assert refused(judge(scenario(legs(1.39), [0], 99, spacing=2), *both), "within 1.39 m")
    assert judge(scenario(legs(1.39), [0], 99, spacing=2, clearance=0), *both).valid
    assert judge(scenario(legs(1.39), [0], 99), *both).valid


def test_clearance_alone_keeps_vehicles_from_passing():
    case = line(9, [0], 99, clearance=1)
    assert refused(judge(case, shuttle(0, 4), Route.parked(4.5)), "clearance is 1 m")


def test_a_vehicle_in_a_dock_blocks_no_crossing():
    case = replace(scenario(CROSSING, [0], 99, spacing=2), docks=(Dock(id="home", position=50, power=1),))
    waiting = through([0, 40], [50, 50], docked=[(8, 12, "home"), (28, 32, "home")])
    assert judge(case, shuttle(0, 20), waiting).valid
    assert refused(judge(case, shuttle(0, 20, phase=1), waiting), "within 1 m")


@pytest.mark.parametrize("stops", [3, 120])
def test_the_nearest_approach_matches_dense_samples(stops):
    outcomes = set()
    for seed in range(25):
        random = np.random.default_rng(seed)
        places = np.linspace(0, EIGHT.length, stops + 1)
        speeds = random.uniform(0.3, 1, stops + 1)
        speeds[-1] = speeds[0]
        times = np.append(0, np.cumsum(2 * np.diff(places) / (speeds[:-1] + speeds[1:])))
        lap = route(np.column_stack([times, places, speeds]), [0, random.uniform(0.35, 0.65) * times[-1]])
        samples = np.linspace(0, lap.period, 20_000)
        first, second = (EIGHT.xy(lap.position(samples + phase)) for phase in lap.phases)
        nearest = np.hypot(*(first - second).T).min()

        def verdict(clearance, lap=lap):
            return judge(scenario(EIGHT, [0], 999, clearance=clearance), lap)

        assert refused(verdict(nearest + 1e-5), "clearance is"), seed
        assert verdict(max(nearest - 0.005, 0)).valid, seed
        outcomes.add(verdict(2).valid)
    assert outcomes == {False, True}


def test_without_reverse_a_change_of_direction_takes_a_stop():
    case = line(9, [0, 4], 99, reverse=False, max_turn_rate=math.pi / 2, charge_time=2)
    assert judge(case, through([0, 1, 5, 7, 11, 12], [0, 0, 4, 4, 0, 0])).valid
    assert refused(judge(case, through([0, 1, 5, 6.9, 11, 12], [0, 0, 4, 4, 0, 0])), "direction at 4 m")
    assert refused(judge(case, through([0, 1, 5, 7, 11, 11.9], [0, 0, 4, 4, 0, 0])), "standing 1.9 s")
    assert refused(judge(case, route([[0, 0, 1], [8, 0, 1]])), "needs 2 s to turn round")
    assert judge(case, Route.parked(0.0), Route.parked(4.0)).valid


def test_a_vehicle_that_circles_or_can_back_up_never_turns():
    assert judge(ring(99, [0], 999, reverse=False, max_turn_rate=1), through([0, 1, 100], [0, 0, 99])).valid
    assert judge(line(9, [0], 99, max_turn_rate=0.1), shuttle(0, 4)).valid
