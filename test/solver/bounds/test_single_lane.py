"""What no fleet of any size can do."""

import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring
from timetables import judge, through

from mc_planner import solve, verify
from mc_planner.model import Battery, Dock, DockKind, Route, Scenario
from mc_planner.solver.bounds.single_lane import forced_gaps, why_no_fleet_serves
from mc_planner.solver.problem import Problem

BATTERY = Battery(capacity=1e4, idle_power=1)


def site(positions, periods, docks=(20,), *, build=line, slots=2, power=50, manoeuvre=5, **limits):
    case = build(100, positions, periods, **{"battery": BATTERY, "spacing": 1, **limits})
    kind = DockKind(power=power, slots=slots, manoeuvre=manoeuvre)
    return replace(case, docks=tuple(kind.at(place, f"d{index}") for index, place in enumerate(docks)))


def forced(case):
    return forced_gaps(Problem.of(case)).tolist()


def why(case):
    return why_no_fleet_serves(Problem.of(case))


def test_only_sensors_beyond_the_outermost_docks_must_wait():
    assert forced(site([0, 20, 40, 61, 100], 500, (60, 20))) == pytest.approx([45, 0, 0, 7, 85])


def test_the_radius_shortens_both_drives():
    assert forced(site([0, 18, 100], 500, charge_radius=3)) == pytest.approx([39, 0, 159])


def test_a_relief_that_waits_on_the_track_comes_within_its_spacing_of_the_forced_gap():
    times = [0, 80, 200, 201, 385, 466, 600]
    knots = [100, 20, 20, 19, 19, 100, 100]
    case = site([100], 166)
    verdict = judge(case, through(times, knots, [0, 300], [(85, 195, "d0")]))
    assert verdict.valid, verdict.problems
    assert verdict.gaps[0] == pytest.approx(166)
    assert forced(case) == pytest.approx([165])
    assert why(case) is None


@pytest.mark.parametrize(
    "case",
    [
        site([100], 9, spacing=0),
        site([70], 9, build=ring),
        site([100], 9, battery=None),
        replace(site([100], 9), auto_docks=DockKind(power=5)),
    ],
    ids=["passing", "ring", "no battery", "auto docks"],
)
def test_nothing_is_forced_without_a_dead_end_to_leave(case):
    assert forced(case) == [0]
    assert why(case) is None


@pytest.mark.parametrize("drive_energy", [0, 1e6])
def test_a_vehicle_that_stands_for_nothing_may_stay_for_ever(drive_energy):
    case = site([100], 9, battery=Battery(capacity=1, drive_energy=drive_energy), charge_time=3)
    assert judge(case, Route.parked(100)).valid
    assert forced(case) == [0]
    assert why(case) is None


def test_a_vehicle_that_passes_for_nothing_may_go_on_for_ever():
    case = site([100], 9, battery=Battery(capacity=1, charge_power=5))
    assert judge(case, through([0, 2, 4], [98, 100, 98])).valid
    assert forced(case) == [0]


def test_the_sentence_names_the_latest_sensor_and_a_place_for_a_dock():
    sentence = why(site([0, 90, 100], [44, 100, 164]))
    assert "sensor 's1' may wait 100 s, but waits at least 145 s" in sentence
    assert sentence.endswith("add a dock near 90 m")


@pytest.mark.parametrize("build", [line, ring])
def test_a_sensor_is_out_of_range_just_where_the_battery_falls_short(build):
    def case(capacity):
        battery = Battery(capacity=capacity, reserve=0.5, idle_power=1, drive_energy=2, charge_power=3)
        return site([60], 500, build=build, battery=battery, charge_time=10, manoeuvre=0)

    trip = through([0, 20, 60, 70, 110], [20, 20, 60, 60, 20], [0], [(0, 20, "d0")])
    assert judge(case(560), trip).valid
    assert why(case(560)) is None
    assert forced(case(559)) == [np.inf]
    assert "'s0'" in why(case(559)) and "add a dock near 60 m" in why(case(559))


def test_the_nearest_dock_may_lie_across_the_start_of_a_ring():
    case = site([30, 99], 500, (1, 60), build=ring, battery=Battery(capacity=10, idle_power=1))
    assert forced(case) == [np.inf, 0]


def test_no_dock_helps_a_stop_that_outlasts_the_battery():
    case = replace(site([50], 1e6, (), charge_time=2e4), auto_docks=DockKind(power=5))
    assert "shorten its charge_time" in why(case)


def test_a_battery_that_drains_needs_a_dock():
    assert "there is no dock" in why(site([50], 1e6, ()))


def test_the_slots_must_give_what_the_stops_take():
    def case(slots):
        return site([10, 30, 50], 100, build=ring, charge_time=100, power=1, slots=slots)

    assert "take 1.5 W on average, but all the docks' slots together give only 1 W" in why(case(1))
    assert why(case(2)) is None


def test_no_drivable_plan_beats_a_forced_gap():
    binding = 0
    for seed in range(12):
        random = np.random.default_rng(seed)
        positions = np.sort(random.choice(100, 4, replace=False))
        docks = random.choice(100, random.integers(1, 3), replace=False).tolist()
        limits = {"charge_time": random.choice([0, 4]), "charge_radius": random.choice([0, 2])}
        case = site(positions, random.uniform(150, 400), docks, **limits)
        verdict = verify(case, solve(case, time_limit=None, work=0))
        if verdict.drivable:
            assert (verdict.gaps >= forced(case)).all(), seed
            assert not (verdict.valid and why(case)), seed
            binding += (verdict.gaps < 1.3 * np.array(forced(case))).any()
    assert binding >= 4


def test_of_the_whole_sites_just_one_is_proven_to_have_no_plan():
    rows = (Path(__file__).parents[3] / "benchmarks/cases/whole_sites.jsonl").read_text().splitlines()
    cases = [json.loads(row) for row in rows]
    assert [case["name"] for case in cases if why(Scenario.from_dict(case["scenario"]))] == ["hairpins-2"]


def test_memory_does_not_grow_with_sensors_times_docks():
    case = line(2.4e6, np.arange(30_000) * 80, 3600, battery=BATTERY, spacing=3, charge_time=90)
    docks = tuple(Dock(id=str(place), position=place, power=500) for place in range(610, 2_400_000, 1200))
    problem = Problem.of(replace(case, docks=docks))
    tracemalloc.start()
    sentence = why_no_fleet_serves(problem)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert sentence is None
    assert peak < 20e6
