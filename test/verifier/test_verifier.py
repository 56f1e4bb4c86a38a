import math
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring, scenario, square
from timetables import judge, refused, route, shuttle, through

from mc_planner import solve, verify
from mc_planner.model import Route
from mc_planner.verifier import gaps


def figure_1(phases):
    """The paper's ring, and its hand-made lap: seven mini-steps between positions 1 and 1.5."""
    positions = np.arange(175) / 20
    periods = np.ones(175)
    periods[[20, 25, 30]] = 0.5, 0.25, 0.5
    steps = [1, 1.25, 1, 1.25, 1.25, 1.5, 1.25, 1.5]
    lap = through([*np.arange(8) / 4, 10], [*steps, 9.75], phases)
    return judge(ring(8.75, positions, periods), lap)


def test_figure_1_is_accepted_with_ten_vehicles():
    verdict = figure_1(np.arange(10))
    assert verdict.valid and verdict.problems == ()
    assert verdict.stretch == pytest.approx(1)


@pytest.mark.parametrize("phases", [np.arange(9), np.arange(9) * 10 / 9])
def test_figure_1_is_rejected_with_nine(phases):
    verdict = figure_1(phases)
    assert verdict.drivable and not verdict.valid
    assert {20, 25, 30} <= set(verdict.late)


def test_gaps_of_a_shuttle_and_of_sensors_it_misses():
    verdict = judge(line(10, [4, 1, 0, 9], 7), shuttle(0, 4))
    assert verdict.gaps == pytest.approx([8, 6, 8, math.inf])
    assert verdict.late.tolist() == [0, 2, 3]
    assert verdict.problems[:2] == (
        "sensor 's3' is never visited",
        "sensor 's0' has a gap of 8 s, but may have 7 s",
    )


def test_margin_is_taken_off_the_deadline_and_not_the_stretch():
    verdict = judge(line(4, [0, 4], 8.5, margin=0.1), shuttle(0, 4))
    assert not verdict.valid and verdict.stretch == pytest.approx(8 / 8.5)


def test_only_routes_of_one_period_serve_a_sensor_together():
    case = line(9, [4], 4)
    assert judge(case, shuttle(0, 4), shuttle(4, 8)).gaps == pytest.approx([4])
    assert judge(case, shuttle(0, 4), shuttle(4, 8.001)).gaps == pytest.approx([8])


@pytest.mark.parametrize("seed", range(40))
def test_gaps_match_a_tick_by_tick_replay(seed):
    rng = np.random.default_rng(seed)
    length, ticks, circular = 6, 24, seed % 2
    routes, visited = [], np.zeros((length, ticks), dtype=bool)
    for _ in range(rng.integers(1, 4)):
        if circular:
            laps = rng.integers(-2, 3)
            steps = np.append(np.full(abs(laps) * length, np.sign(laps)), np.tile([1, -1, 0], 8))[:ticks]
            walk = rng.integers(-9, 9) + np.append(0, np.cumsum(rng.permutation(steps)))
        else:
            half = np.clip(
                rng.integers(length) + np.cumsum(rng.integers(-1, 2, ticks // 2 + 1)), 0, length - 1
            )
            walk = np.append(half, half[-2::-1])
        even = np.arange(0, ticks, rng.choice([4, 6, 12]))
        phases = rng.integers(-50, 50, 2) if rng.random() < 0.4 else even + rng.integers(ticks)
        routes.append(through(np.arange(ticks + 1), walk, phases))
        for phase in phases:
            now = (np.arange(ticks) + phase) % ticks
            visited[walk[now] % length, np.arange(ticks)] = True
    expected = []
    for row in visited:
        times = np.flatnonzero(row)
        expected.append(np.diff(times, append=times[:1] + ticks).max() if len(times) else math.inf)
    verdict = judge((ring if circular else line)(length, np.arange(length), 1), *routes)
    assert verdict.drivable
    # One tick between visits is no gap at all where the vehicle stood still.
    assert np.maximum(verdict.gaps, 1) == pytest.approx(expected)


def test_a_turn_between_knots_counts():
    lob = route([[0, 0, 1], [8, 0, 1]])
    assert judge(line(5, [1.5, 2, 2.001], 9), lob).gaps == pytest.approx([4, 8, math.inf])
    assert refused(judge(line(1.9, [0], 9), lob), "leaves the line")


def test_with_charge_time_only_a_long_enough_standstill_is_a_visit():
    stops = through([0, 1, 3, 4, 5, 7, 9, 13, 14], [0, 0, 2, 2, 2, 4, 4, 0, 0])
    assert judge(line(4, [0, 1, 2, 4], 20, charge_time=2), stops).gaps == pytest.approx(
        [12, math.inf, 12, 12]
    )
    assert judge(line(4, [0, 2, 4], 20, charge_time=2.01), stops).late.tolist() == [0, 1, 2]
    assert judge(line(4, [3], 1, charge_time=50), Route.parked(3.0)).gaps == [0]


def test_speed_is_checked_at_both_ends_of_a_piece():
    assert refused(judge(line(9, [0], 99), shuttle(0, 4, speed=1.000001)), "above max_speed 1")
    assert refused(judge(line(9, [0], 99), route([[0, 0, 0], [4, 4, -1], [8, 0, 0]])), "speed of 2 m/s")


def test_acceleration():
    smooth = route([[0, 0, 0], [2, 1, 1], [6, 1, -1], [8, 0, 0]])
    assert judge(line(9, [0, 2], 8, max_accel=0.5), smooth).valid
    assert refused(judge(line(9, [0], 8, max_accel=0.499), smooth), "accelerates at 0.5")
    assert refused(judge(line(9, [0], 8, max_accel=1e6), shuttle(0, 4)), "changes speed at once")


@pytest.mark.parametrize("brief", [0, 1e-13])
def test_a_jump_in_speed_cannot_hide_in_a_brief_piece(brief):
    knots = [[0, 2, 1], [2, 4, 1], [2 + brief, 4, -1], [6, 0, -1], [6 + brief, 0, 1], [8, 2, 1]]
    assert refused(judge(line(9, [0], 8, max_accel=100), route(knots)), "above max_accel")


def test_speed_must_not_jump_from_one_period_to_the_next():
    assert refused(
        judge(line(9, [0], 8, max_accel=9), route([[0, 0, 1], [8, 0, -1]])), "changes speed at once"
    )


def test_corners_bind_only_those_who_drive_through_them():
    case = scenario(square(10), [5], 999, max_turn_rate=1)
    slowest = case.speed_limits[1].min()
    assert judge(case, shuttle(1, 9)).valid
    assert judge(case, shuttle(1, 35, speed=slowest)).valid
    assert refused(judge(case, shuttle(1, 11, speed=slowest * 1.001)), "takes the corner at")
    assert refused(judge(case, shuttle(79.99, 80.01)), "max_turn_rate")


def test_spacing_between_shuttles_depends_on_their_phase():
    case = line(9, [0], 8, spacing=1)
    assert judge(case, shuttle(0, 4), shuttle(4.5, 8.5)).valid
    assert judge(case, shuttle(0, 4), shuttle(4.5, 8.5, phase=3.5)).valid
    assert refused(
        judge(case, shuttle(0, 4), shuttle(4.5, 8.5, phase=3.6), names=["a", "b"]), "'a' and vehicle 'b'"
    )


def test_spacing_between_different_periods():
    case = line(9, [0], 8, spacing=1)
    assert judge(case, shuttle(0, 4), shuttle(5, 5 + math.pi)).valid
    assert judge(case, shuttle(0, 4), shuttle(4.5, 6.5, phase=2)).valid
    assert refused(judge(case, shuttle(0, 4), shuttle(4.5, 6.5)), "within 0.5 m")
    assert refused(judge(case, shuttle(0, 4), shuttle(4.5, 8.5 + 1e-7)), "within 0.5 m")


def test_spacing_is_least_between_knots():
    up, down = route([[0, 0, 1], [8, 0, 1]]), route([[0, 4.5, -1], [8, 4.5, -1]])
    assert refused(judge(line(9, [0], 8, spacing=1), up, down), "within 0.5 m")


def test_spacing_round_the_ring():
    case, lap = ring(10, [1], 99, spacing=2), [[0, 0, 1], [10, 10, 1]]
    assert judge(case, route(lap, np.arange(5) * 2)).valid
    assert refused(judge(case, route(lap, [0, 4, 8.5])), "within 1.5 m")
    assert refused(judge(case, Route.parked(0.5), Route.parked(29.0)), "within 1.5 m")
    assert refused(judge(case, route(lap), Route.parked(5.0, 10)), "run into")
    assert refused(judge(case, route(lap), route([[0, 5, -1], [10, -5, -1]])), "run into")
    assert judge(case, route(lap), route([[0, 5, 1], [20, 25, 1]])).valid


def test_fleet_size_and_names():
    two = Route.parked(0.0), Route.parked(1.0)
    assert refused(judge(line(1, [0], 1, names=("a",)), *two), "uses 2 vehicles, but the fleet has 1")
    assert refused(judge(line(1, [0], 1), *two, names=["a", "a"]), "more than once")


@pytest.mark.parametrize(
    ("knots", "phases", "words"),
    [
        ([[0, 0, 0], [1, math.nan, 0]], [0], "not a finite number"),
        ([[0, 0, 0], [math.inf, 0, 0]], [0], "not a finite number"),
        ([[0, 0, 0], [1, 0, 0]], [math.nan], "phase"),
        ([[0, 0, 0], [1, 0, 0]], [], "no vehicle"),
        ([[0, 0, 0]], [0], "fewer than two knots"),
        ([[1, 0, 0], [2, 0, 0]], [0], "from time 0"),
        ([[0, 0, 0], [0, 0, 0]], [0], "period above 0"),
        ([[0, 0, 0], [2, 0, 0], [1, 0, 0], [3, 0, 0]], [0], "out of order"),
        ([[0, 0, 0], [1, 0, 0], [1, 10, 0], [2, 10, 0]], [0], "jumps"),
        ([[0, 0, 1], [3, 3, 1]], [0], "does not repeat"),
        ([[0, 0, 1], [1e13, 1e13, 1]], [0], "laps"),
        ([[0, 1e30, 0], [1, 1e30, 0]], [0], "laps"),
        ([[0, 0, 1e308], [1e308, 0, 0]], [0], "is beyond"),
        ([[0, 0, 0], [1e-30, 10, 0]], [0], "max_speed"),
        ([[0, 0, 0], [1e-300, 0, 0]], [0], "too little to verify"),
    ],
)
def test_malformed_and_absurd_routes_get_a_verdict(knots, phases, words):
    case = ring(10, [0, 5], 99, spacing=1, max_turn_rate=0.1)
    assert refused(judge(case, route(knots, phases), Route.parked(5.0)), words)


def test_a_plan_with_too_many_visits_is_refused_and_an_even_convoy_is_not():
    case, lap = ring(1e4, np.arange(10_000), 1), [[0, 0, 1], [1e4, 1e4, 1]]
    assert judge(case, route(lap, np.arange(10_000))).valid
    assert refused(judge(case, route(lap, np.sqrt(np.arange(10_000)))), "too large to verify")


def test_an_absence_cannot_hide_in_the_rounding_of_a_huge_period():
    away = through([0, 5, 10, 1e20], [0, 5, 0, 0], [5e19])
    assert not judge(line(5, [0], 1), away).valid


def test_no_routes_serve_nobody():
    verdict = judge(line(1, [0], 1))
    assert verdict.drivable and verdict.late.tolist() == [0]


def test_what_a_plan_says_of_itself_is_not_believed():
    plan = solve(line(4, [0, 4], 8))
    boastful = replace(plan, gaps=np.zeros(2), optimal=True)
    assert verify(line(4, [0, 4], 7), boastful).stretch == pytest.approx(8 / 7)


@pytest.mark.parametrize("metre", [1e-9, 1, 1e9])
@pytest.mark.parametrize("second", [1e-9, 1, 1e9])
def test_verdicts_do_not_depend_on_units(metre, second):
    def valid(period):
        speed = metre / second
        case = line(4 * metre, np.array([0.1, 0.1 + 0.2]) * metre, period * second, max_speed=speed)
        return judge(case, shuttle(0.1 * metre, 0.3 * metre, speed=speed)).valid

    assert valid(0.4) and not valid(0.4 - 1e-7)


def test_routes_in_different_blocks_still_serve_a_sensor_together(monkeypatch):
    monkeypatch.setattr(gaps, "ZONES_PER_BLOCK", 1)
    assert judge(line(9, [8, 0], 4), shuttle(0, 3), shuttle(4, 8)).gaps == pytest.approx([8, 6])
    assert judge(line(9, [8, 4, 0], 4), shuttle(0, 4), shuttle(4, 8)).gaps == pytest.approx([8, 4, 8])
