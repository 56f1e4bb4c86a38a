"""The monitor beside the verifier, on routes that skip sensors, share stops and dock."""

import random
from dataclasses import replace

import numpy as np
import pytest
from builders import line, scenario, square

from mc_planner.control.sensing.pose import Pose
from mc_planner.control.watching.monitor import Monitor
from mc_planner.kinematics.visits import route_visits
from mc_planner.model import Join, Orders, Plan, Route, Routes, Track
from mc_planner.model.energy import Dock, Docking
from mc_planner.model.tuning import Tuning
from mc_planner.verifier.visits import visits

ACCEL = 0.5
ZIGZAG = Track.through([[0, 0], [12, 0], [12, 12], [24, 12], [24, 0]], ring=False)


def route_through(stops, end=None):
    """From one (position, stay) to the next at up to 1 m/s, and back to the first or on to `end`."""
    knots, time = [], 0.0
    for (here, stay), there in zip(stops, [*(s for s, _ in stops[1:]), end or stops[0][0]], strict=True):
        way, length = np.sign(there - here), abs(there - here)
        knots += [[time, here, 0], [time + stay, here, 0], [time + stay + 2, here + way, way]]
        knots.append([time + stay + length, there - way, way])
        time += stay + length + 2
    return Route(np.array([*knots, [time, there, 0]]), [0])


def with_charge_times(site, charge_times):
    return replace(site, sensors=replace(site.sensors, charge_times=charge_times))


def draw(seed):
    """Sensors with charge times of their own, and a route that stops at a few of them and docks once."""
    rng = random.Random(seed)
    track = rng.choice([ZIGZAG, square(12)])
    positions = [1.0 + 3 * slot for slot in rng.sample(range(15), 10)]
    site = scenario(track, positions, 1e4, max_accel=ACCEL, charge_radius=rng.choice([0, 3.8]))
    site = with_charge_times(site, [rng.choice([0, 3, 8, 20]) for _ in positions])
    stops = [(position, rng.choice([1, 3, 8, 20])) for position in positions[:6]]
    route = route_through([(positions[6], 60), *stops], positions[6] + 96 * track.ring)
    return site, replace(route, docked=(Docking(10, 50, "home"),))


def watching(site, route):
    gaps = np.zeros(len(site.sensors))
    shape, length = site.track.shape, site.track.length
    routes = Routes.of([route])
    docks = [
        Dock(id=id_, position=float(route.position(at)), power=1, slots=8) for at, _, id_ in route.docked
    ]
    plan = Plan(
        method="",
        shape=shape,
        length=length,
        sensors=site.sensors,
        gaps=gaps,
        routes=routes,
        docks=tuple(docks),
    )
    monitor = Monitor(site, Tuning(), 0.0)
    monitor.adopt(Orders(scenario=site, plan=plan, revision=1, start=0, joins={"mc0": Join(0, 0, 0, 0)}))
    return monitor


def replay(monitor, site, route, times, clock=lambda times: times, slot=(0, 0)):
    """Drive `route` at the route times `clock(times)`, and yield each time with the events of then."""
    clocks = clock(times)
    positions, speeds = route.state(clocks)
    speeds = speeds * (clock(times + 1e-6) > clocks)
    points = site.track.xy(positions)
    headings = site.track.heading(positions)
    docked = np.zeros(len(times), dtype=bool)
    for start, end, _ in route.docked:
        within = clocks % route.period
        docked |= (start < within) & (within < end)
        way_in = [start - 9, start, end, end + 9], [0, 1, 1, 0]
        share = np.interp(within, *way_in)
        points += np.outer(share, slot)
        speeds += np.hypot(*slot) * (np.interp(within + 1e-6, *way_in) - share) / 1e-6
        headings = np.where(share * np.hypot(*slot) > 0, np.arctan2(slot[1], slot[0]), headings)
    rows = np.column_stack([times, points, headings, speeds]).tolist()
    for row, is_docked in zip(rows, docked, strict=True):
        monitor.dock("mc0", "home" * int(is_docked))
        monitor.observe("mc0", Pose(*row))
        yield row[0], monitor.check(row[0])


@pytest.mark.parametrize("seed", range(20))
def test_the_forecast_has_the_verifiers_visits(seed):
    site, route = draw(seed)
    ours, theirs = (np.column_stack(reckon(site, route)) for reckon in (route_visits, visits))
    assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize("strides", [False, True], ids=["ticks", "strides"])
@pytest.mark.parametrize("seed", range(6))
def test_the_monitor_sees_the_verifiers_visits(seed, strides):
    """The monitor's are longer by the time that it takes to cross `reach`."""
    site, route = draw(seed)
    monitor = watching(site, route)
    times = np.arange(30, route.period + 30, 5 if strides else 0.25)
    if strides:
        edges = np.append(route.times, [10, 10.01, 50])
        times = np.unique([*times, *edges[edges > 30], *edges[edges < 30] + route.period])
    warned = {event.subject for _, events in replay(monitor, site, route, times) for event in events}

    sensors, starts, ends = visits(site, route)
    assert warned == set(site.sensors.ids) - {f"s{sensor}" for sensor in sensors}
    lap = route.period * (starts < 30)
    planned = sorted(zip(sensors.tolist(), starts + lap, ends + lap, strict=True))
    seen = sorted((int(v.sensor[1:]), v.start, v.end) for v in monitor.take_visits(unfinished=True))
    assert np.array(seen) == pytest.approx(np.array(planned), abs=1.2)


SKIPPING = route_through([(0, 10), (10, 10), (20, 10), (0, 10), (20, 10)])
"""Two rounds in 140 s. It stops at 10 on one of its four passes, from 22 s to 32 s."""


def skipping_site(period):
    return line(20, [0, 10, 20], period, charge_time=10, max_accel=ACCEL)


def test_a_pass_that_does_not_charge_is_neither_a_visit_nor_forecast_as_one():
    site = skipping_site(135)
    monitor = watching(site, SKIPPING)
    for time, events in replay(monitor, site, SKIPPING, np.arange(0, 200, 0.25)):
        assert events == []
        if 34 < time < 160:
            assert monitor.next_visits[1] == pytest.approx(162, abs=0.3)
    assert [(v.start, v.gap) for v in monitor.take_visits() if v.sensor == "s1"] == pytest.approx(
        np.array([(22, 22), (162, 130)]), abs=0.3
    )


def test_a_hold_up_is_warned_of_at_once_though_the_vehicle_will_pass_the_sensor_in_time():
    site = skipping_site(135)
    late = lambda times: times - np.clip(times - 58, 0, 8)  # noqa: E731
    run = replay(watching(site, SKIPPING), site, SKIPPING, np.arange(0, 175, 0.25), late)
    (warning, violation) = [event for _, events in run for event in events if event.kind != "replan"]
    assert (warning.kind, warning.subject, violation.kind) == ("warning", "s1", "violation")
    assert 63 < warning.time < 66 and violation.time == pytest.approx(167, abs=0.5)


def test_a_late_vehicle_is_forecast_to_stay_for_the_longest_charge_of_its_stop():
    site = with_charge_times(line(30, [9, 11, 10, 25], 500, charge_radius=2), [2, 30, 99, 5])
    route = route_through([(0, 1), (10, 30), (25, 5)])
    monitor = watching(site, route)
    late = lambda times: times - np.clip(times - 5, 0, 20)  # noqa: E731
    for time, _ in replay(monitor, site, route, np.arange(0, 70, 0.25), late):
        if time > 34:
            assert monitor.next_visits[3] == pytest.approx(60 + 20, abs=2)
    assert monitor.next_visits[2] == np.inf


@pytest.mark.parametrize("slot", [(0, 0), (0, 1.3), (3, 4), (-3, 4)])
@pytest.mark.parametrize("watching_from", [0, 150])
def test_a_vehicle_in_a_slot_is_on_its_route_wherever_the_slot_lies(slot, watching_from):
    site = line(30, [0, 25], 480, charge_time=5, max_accel=ACCEL)
    route = replace(route_through([(0, 5), (10, 400), (25, 5)]), docked=(Docking(27, 407, "home"),))
    monitor = watching(site, route)
    for time, events in replay(monitor, site, route, np.arange(watching_from, 460, 0.5), slot=slot):
        assert events == []
        if max(watching_from, 30) < time < 405:
            assert monitor.delays["mc0"] == pytest.approx(0, abs=0.1)
