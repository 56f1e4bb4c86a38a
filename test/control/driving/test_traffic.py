"""Joins and precedences in the closed loop. All is judged by true poses."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, scenario
from driving import ROBOT, drive_until, simulation, ticks, true_position
from timetables import through

from mc_planner import load_plan, load_scenario, simulate, solve, verify
from mc_planner.dispatch.joining import joining
from mc_planner.model import Routes, Scenario, Track, default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation
from mc_planner.traffic.precedence import Precedences

CASES = Path(__file__).parents[2] / "faults" / "traffic"
WHOEVER_DRIVES = pytest.mark.parametrize("drive", [True, False], ids=["planner drives", "followers drive"])
CHEAP = Tuning(rate=10)


def pose_at(site, position):
    return (*site.track.xy(position), site.track.heading(position))


def point(run, name):
    return run.vehicles[name].x, run.vehicles[name].y


@pytest.mark.slow
def test_a_spare_is_not_sent_head_on_against_the_convoy():
    folder = CASES / "02-spare-sent-head-on"
    site = load_scenario(folder / "scenario.yaml")
    outcome = simulate(site, load_plan(folder / "plan.json"), 900)
    assert outcome.replans == 0 and not outcome.deadlocked and not outcome.overlaps
    assert not outcome.history.violations.any()
    assert outcome.least_distance >= site.vehicles.ground_clearance
    assert min(outcome.distances[name] for name in outcome.plan.names) > 100


def first_orders_with_three_spares(dock_positions):
    """A convoy on a ring of 2.1 km. The spares wait at 350, 1050 and 1750 m."""
    battery = {"capacity": 2.5e6, "reserve": 0.2, "idle_power": 30, "drive_energy": 70}
    limits = {"max_speed": 1, "max_accel": 0.5, "spacing": 3, "charge_time": 40, "battery": battery}
    site = Scenario.from_dict(
        {
            "track": {"shape": "ring", "length": 2100},
            "sensors": [{"id": f"s{i}", "position": 20 + 42 * i, "period": 1100} for i in range(50)],
            "vehicles": limits,
            "docks": [
                {"id": f"at {at}", "position": at, "power": 600, "slots": 6, "manoeuvre": 30}
                for at in dock_positions
            ],
            "margin": 0.1,
        }
    )
    plan = solve(site, time_limit=None, work=0)
    vehicles = replace(site.vehicles, names=default_names(plan.chargers + 3))
    run = Simulation(replace(site, vehicles=vehicles), plan, tuning=CHEAP, work=0)
    drive_until(run, lambda: run.dispatcher.orders.revision, 10)
    return plan, run.dispatcher.orders


@pytest.mark.slow
def test_spares_on_their_way_to_rest_take_no_vehicle_off_its_route():
    plan, orders = first_orders_with_three_spares([0])
    assert orders.resting
    assert max(orders.joins[name].time for name in plan.names) < 60


@pytest.mark.slow
def test_spares_rest_in_the_nearest_dock():
    _, orders = first_orders_with_three_spares([0, 1042])
    assert set(orders.resting.values()) == {"at 0", "at 1042"}
    assert max(abs(orders.joins[name].travel) for name in orders.resting) == pytest.approx(350, abs=1)


def with_no_regard_for_traffic(_scenario, trips, *_, **__):
    return {trip.name: trip.estimate.join for trip in trips}


@pytest.mark.slow
@WHOEVER_DRIVES
@pytest.mark.parametrize(
    ("xs", "is_timed"),
    [((6.0, 6.4), True), ((6.4, 6.0), True), ((11.6, 11.3), True), ((6.0, 6.4), False)],
    ids=["back to back", "face to face", "in the bend", "the guard alone"],
)
def test_a_vehicle_that_is_already_too_near_never_drives_nearer(monkeypatch, xs, is_timed, drive):
    """They stand on the two legs of a hairpin, at these x. One way out for each leads past the other."""
    if not is_timed:
        monkeypatch.setattr(joining, "schedule_joins", with_no_regard_for_traffic)
    track = Track.through([[0, 0], [12, 0], [12, 0.5], [0, 0.5]])
    limits = {"max_accel": 1.0, "spacing": 1.5, "clearance": 1.05, "reach": 0.3, "names": ("ann", "bo")}
    site = scenario(track, [1, 10, 17, 24], [28, 28, 22, 22], margin=0.1, **limits)
    starts = {"ann": pose_at(site, xs[0]), "bo": pose_at(site, track.length - xs[1])}
    run = simulation(site, starts=starts, tuning=CHEAP, drive=drive)
    distances = np.array([math.dist(point(run, "ann"), point(run, "bo")) for _ in ticks(run, 30, 0.1)])
    assert distances[0] < site.vehicles.clearance < distances.max()
    to_keep = np.minimum(np.maximum.accumulate(distances), site.vehicles.clearance)
    assert (to_keep - distances).max() < 0.03  # Poses have 2 cm of noise.
    assert not run.outcome().overlaps


@pytest.mark.slow
@WHOEVER_DRIVES
@pytest.mark.parametrize(("period", "is_overdue"), [(3, True), (18, False)])
def test_a_join_stops_to_charge_a_sensor_that_it_passes_if_that_is_overdue(period, is_overdue, drive):
    """Each vehicle is to stand at a sensor of its own. Ann passes the middle one long before Bo comes."""
    site = line(30, [2, 12, 22], [18, period, 18], margin=0.1, names=("ann", "bo", "cy"), **ROBOT)
    starts = {"ann": pose_at(site, 16), "bo": pose_at(site, 25), "cy": pose_at(site, 29)}
    run = simulation(site, starts=starts, tuning=CHEAP, drive=drive)
    places = np.array([true_position(run, "ann") for _ in ticks(run, 30, 0.1)])
    seconds_there = 0.1 * np.sum((abs(places[1:] - 12) < 0.15) & (abs(np.diff(places)) < 0.005))
    assert seconds_there >= ROBOT["charge_time"] if is_overdue else seconds_there == 0
    assert places[-1] == pytest.approx(2, abs=0.15)
    assert run.outcome().replans == 0


def hold_up_the_first_at_a_crossing(drive):
    """Ann is due there 4 s before Bo, and is held up for 7 s. Gives when each got there, and the outcome."""
    track = Track.through([[0, 0], [10, 6], [10, 0], [0, 6]], ring=True)
    site = scenario(track, [1, 15, 30], 200, margin=0.1, max_accel=1.0, spacing=1.5, names=("ann", "bo"))
    crossing = math.hypot(5, 3)
    phases = [0.0, track.length / 2 - 4]
    routes = Routes.of([through([0, track.length], [0, track.length], phases)])
    plan = replace(joining.empty_plan(site), routes=routes, given_names=["ann", "bo"])
    plan = replace(plan, gaps=verify(site, plan).gaps)
    run = Simulation(site, plan, tuning=CHEAP, drive=drive, work=0)
    drive_until(run, lambda: run.joined is not None, 30)
    drive_until(run, lambda: 2.5 < track.ahead(true_position(run, "ann"), crossing) < 3, run.now + 60)
    start = run.now
    run.add_fault(Fault("hold-up", "ann", start, 7))
    arrivals = {}
    for now in ticks(run, start + 18, 0.1):
        for name in ("ann", "bo"):
            if math.dist(point(run, name), (5, 3)) < 0.2:
                arrivals.setdefault(name, now - start)
    return arrivals, run.run(start + 80)


@pytest.mark.slow
@WHOEVER_DRIVES
def test_at_a_crossing_vehicles_keep_their_order_though_the_first_is_held_up(drive):
    arrivals, outcome = hold_up_the_first_at_a_crossing(drive)
    assert 7 < arrivals["ann"] < arrivals["bo"]
    assert outcome.replans == 0 and not outcome.deadlocked and not outcome.overlaps
    assert outcome.least_distance >= 1.05


@pytest.mark.slow
def test_without_precedences_the_second_would_go_first(monkeypatch):
    monkeypatch.setattr(Precedences, "hold", lambda *_, **__: None)
    arrivals, _ = hold_up_the_first_at_a_crossing(drive=True)
    assert arrivals["bo"] < arrivals["ann"]
