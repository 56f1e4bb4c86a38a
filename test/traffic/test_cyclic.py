"""Times for a timetable that repeats. The verifier judges the routes."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from builders import line, ring, scenario, square

from mc_planner.kinematics.motion import Motion
from mc_planner.model import Battery, Dock, Track
from mc_planner.solver import verify_routes
from mc_planner.traffic.cyclic.limits import Aim, Limits
from mc_planner.traffic.cyclic.rota import timetable_of
from mc_planner.traffic.cyclic.routes import routes_of
from mc_planner.traffic.cyclic.sidings import Sidings
from mc_planner.traffic.cyclic.stations import Stations, Stops
from mc_planner.traffic.cyclic.timetable import Timetable
from mc_planner.traffic.cyclic.timing import least_lateness, least_stretch, longest_period, relax
from mc_planner.traffic.cyclic.trips import Series, Trip
from mc_planner.traffic.cyclic.untangling import untangled

BATTERY = Battery(capacity=100_000, reserve=0.2, idle_power=10, drive_energy=40, charge_power=20)


def stations_of(site):
    stops = Stops(site.sensors.positions, site.charge_times, site.allowed_gaps, np.ones(len(site.sensors)))
    return Stations(site, Motion(site), stops, site.docks)


def with_docks(site, *positions, **kind):
    kind = {"power": 100, "slots": 2, "manoeuvre": 5} | kind
    return replace(site, docks=tuple(Dock(id=f"d{at}", position=at, **kind) for at in positions))


def timetable(period, *loops):
    """Each loop is its vehicles, and then a station, an arrival and a departure for each call."""
    at, arrivals, departures = np.transpose([call for _, *calls in loops for call in calls]).astype(float)
    numbers = np.arange(len(loops)).repeat([len(loop) - 1 for loop in loops])
    return Timetable(
        period, at.astype(int), arrivals, departures, numbers, np.array([loop[0] for loop in loops])
    )


def judged(site, order, timing=least_stretch):
    limits = Limits(stations_of(site), order, Aim())
    exact = timing(limits)
    if exact is None:
        return None
    verdict = verify_routes(site, routes_of(limits, exact.variables))
    assert verdict.drivable, verdict.problems
    return verdict


def test_a_lone_vehicle_refills_just_what_it_uses():
    """Out and back takes 200 s, the stop 10 s and the manoeuvres 10 s: 10,400 J, or 104 s in the dock."""
    site = with_docks(line(100, [100], 400, charge_time=10, battery=BATTERY), 0)
    verdict = judged(site, timetable(400, (1, (0, 100, 110), (1, 210, 400))))
    assert verdict.gaps[0] == pytest.approx(200 + 10 + 104, abs=1e-3)


def test_the_longest_period_uses_up_the_gap():
    site = with_docks(line(100, [100], 400, charge_time=10, battery=BATTERY), 0)
    verdict = judged(site, timetable(300, (1, (0, 100, 110), (1, 210, 300))), longest_period)
    assert verdict.valid and verdict.gaps[0] == pytest.approx(400, abs=1e-3)


def test_a_stay_is_cut_short_where_a_later_one_can_make_up_for_it():
    site = with_docks(line(200, [0, 200], 5000, charge_time=10, battery=BATTERY), 50, 150)
    weak = replace(site, docks=(site.docks[0], replace(site.docks[1], power=1)))
    lap = timetable(1000, (1, (0, 0, 10), (2, 60, 300), (3, 400, 600), (1, 650, 660)))
    assert judged(weak, lap).stretch == pytest.approx(judged(site, lap).stretch, rel=0.01)


def test_a_sortie_beyond_the_batterys_range_has_no_times():
    site = with_docks(line(1000, [1000], 9000, battery=BATTERY), 0)
    assert judged(site, timetable(4000, (1, (0, 1000, 1000), (1, 2000, 4000)))) is None


@pytest.mark.parametrize(("spacing", "has_times"), [(0, True), (2, False)])
def test_vehicles_that_meet_head_on_have_no_times_in_a_single_lane(spacing, has_times):
    site = line(100, [0, 100], 500, charge_time=10, spacing=spacing)
    convoy = timetable(110, (2, (0, 0, 10), (1, 110, 120)))
    assert (judged(site, convoy) is not None) == has_times
    assert (relax(Limits(stations_of(site), convoy, Aim())).least_stretch <= 1) == has_times


def test_they_can_pass_while_one_is_in_a_dock():
    site = with_docks(line(100, [0, 100], 500, charge_time=10, spacing=2, battery=BATTERY), 50)
    convoy = timetable(200, (2, (0, 0, 10), (2, 60, 160), (1, 210, 220), (2, 270, 350)))
    assert judged(site, convoy).valid


def test_too_few_slots_slow_a_convoy():
    """Each lap uses over 5,000 J, and so takes over a minute in a slot."""
    site = ring(90, [20, 40, 60, 80], 1000, charge_time=5, battery=BATTERY)
    convoy = timetable(60, (3, (0, 20, 35), (1, 55, 70), (2, 90, 100), (3, 120, 130), (4, 140, 180)))
    one, three = (judged(with_docks(site, 0, slots=slots), convoy).gaps.max() for slots in (1, 3))
    assert one > 1.1 * three


def test_a_convoy_takes_turns_where_the_track_crosses_itself():
    eight = Track.through([[0, 0], [40, 40], [40, 0], [0, 40]], ring=True)
    places = eight.length * np.array([0.05, 0.35, 0.55, 0.85])
    site = scenario(eight, places, 500, charge_time=10, spacing=3, max_accel=0.5, max_turn_rate=1)
    calls = [(stop, at + 10 * stop, at + 10 * stop + 10) for stop, at in enumerate(places)]
    assert judged(site, timetable((eight.length + 40) / 2, (2, *calls))).valid


def test_a_vehicle_that_cannot_back_up_stands_to_turn():
    site = line(50, [0, 50], 500, reverse=False, max_turn_rate=0.1)
    assert judged(site, timetable(100, (1, (0, 0, 0), (1, 50, 50)))).gaps[0] == pytest.approx(
        100 + 10 * np.pi, abs=1e-3
    )


def test_the_least_lateness_keeps_on_time_what_can_be():
    """Standing at the near stop keeps it on time, and costs the far one little of its long gap."""
    site = line(300, [0, 10, 300], [100, 1000, 300], charge_time=10)
    two = timetable(600, (1, (0, 0, 300), (1, 310, 590)), (1, (2, 0, 600)))
    assert judged(site, two, least_lateness).valid


def test_the_least_lateness_keeps_the_margin_that_costs_nothing():
    site = with_docks(line(100, [100], 400, charge_time=10, battery=BATTERY), 0)
    one = timetable(400, (1, (0, 100, 110), (1, 210, 400)))
    assert judged(site, one, partial(least_lateness, in_hand=0.8)).gaps[0] <= 0.8 * 400


def test_a_vehicle_whose_times_run_backwards_keeps_its_calls_in_order():
    order = timetable(100, (1, (0, 0, -5), (1, 50, 40), (2, 45, 120)), (2, (1, 10, 20), (2, 90, 95)))
    times = np.column_stack(order.drive_times()).ravel()
    assert times == pytest.approx([20, 50, 50, 50, 120, 120, 20, 90, 95, 210], abs=1e-3)
    assert (np.diff(times[:6]) > 0).all()
    assert times[5] < times[0] + order.period


def test_every_vehicle_of_a_nested_lane_gets_its_turn_to_rest():
    """Three trips end together. Taken in the order in which they came in, two vehicles would never rest."""
    site = with_docks(line(60, [20, 40, 60], 200, charge_time=10, spacing=1, battery=BATTERY), 0, slots=4)

    def series(stop):
        drive = site.sensors.positions[stop]
        trip = Trip(3, 0.0, np.array([stop, 3]), np.array([drive, 2 * drive + 10]), np.array([10.0, 0.0]), 0)
        return Series(200.0, [trip], [], one_way=False, last_pass=0.0)

    lane = [series(stop) for stop in range(3)]
    order = timetable_of(stations_of(site), [([lane], 4)], 200.0, np.random.default_rng(0))
    rests = order.departures - order.arrivals > 200
    outermost = order.stations == 2
    assert order.fleet == 4
    assert order.loops[outermost] == order.loops[rests]
    assert judged(site, order).valid


def two_sided(slots=1):
    """A stop on one side of a dock, and two on the other. The dock is station 3."""
    site = line(100, [10, 60, 90], 1000, charge_time=10, spacing=1, battery=BATTERY)
    return with_docks(site, 30, slots=slots, power=1000)


def out_and_back(stop, start, drive):
    return Trip(3, start, np.array([stop, 3]), np.array([drive, 2 * drive + 10]), np.array([10.0, 0.0]), 0)


NESTED = [out_and_back(2, 0.0, 60.0), out_and_back(1, 20.0, 30.0)]
"""Of a period of 150 s, both vehicles are in from 130 s until the outer one leaves again."""


def test_a_vehicle_waits_beyond_a_full_dock_while_the_outer_one_is_in():
    [trip] = Sidings(stations_of(two_sided()), 3, NESTED, 150.0).trips(waiting=2)
    assert trip.stations.tolist() == [0, 3]
    assert 90 < trip.start < 130
    assert 150 < trip.end < 170


def test_a_dock_with_slots_enough_needs_no_siding():
    assert Sidings(stations_of(two_sided(slots=2)), 3, NESTED, 150.0).trips(waiting=2) == []


def test_a_siding_on_which_another_vehicle_makes_a_stop_is_not_used():
    sidings = Sidings(stations_of(two_sided()), 3, [*NESTED, out_and_back(0, 80.0, 50.0)], 150.0)
    assert sidings.trips(waiting=2) is None


def test_a_dock_at_the_end_of_the_stops_has_no_siding():
    site = with_docks(two_sided(), 5, slots=1)
    assert not stations_of(site).has_sidings[3]
    assert Sidings(stations_of(site), 3, NESTED, 150.0).trips(waiting=2) is None


def test_two_vehicles_are_nested_beyond_a_dock_with_one_slot():
    site = two_sided()
    lane = [
        Series(400.0, [out_and_back(stop, 0.0, drive)], [], False, 0.0) for stop, drive in ((1, 30), (2, 60))
    ]
    order = timetable_of(stations_of(site), [([lane], 2)], 400.0, np.random.default_rng(0))
    assert order.fleet == 2
    assert judged(site, order).valid


@pytest.mark.parametrize("seed", range(12))
def test_passing_times_are_those_of_the_fastest_drive(seed):
    random = np.random.default_rng(seed)
    places = np.sort(random.uniform(0, 40 if seed % 2 else 6, 3))
    site = scenario(square(10), places, 100, max_accel=0.3, max_turn_rate=1)
    stations = stations_of(site)
    for origin, target in ((0, 2), (2, 0)):
        calls = np.array([[origin], [1], [target]])
        ways = places[calls[1:]] - places[origin]
        [time] = stations.passing_times(*calls, *ways)
        assert stations.drive(origin, target, 0).position(time) == pytest.approx(places[1])


@pytest.mark.parametrize("seed", range(12))
def test_the_quick_bound_on_the_stretch_is_near_the_exact_one(seed):
    random = np.random.default_rng(seed)
    site = line(100, np.sort(random.uniform(0, 100, 5)), random.uniform(100, 300, 5), charge_time=10)
    calls = [(stop, 50 * rank, 50 * rank + 10) for rank, stop in enumerate(random.permutation(5))]
    limits = Limits(stations_of(site), timetable(250, (1, *calls)), Aim())
    [exact] = least_stretch(limits).stretches
    assert 0.6 * exact < relax(limits).least_stretch <= exact * 1.02


def test_two_vehicles_that_swap_sensors_for_no_gain_each_keep_their_own():
    site = line(40, [0, 40], [100, 5000], charge_time=10)
    swapping = timetable(300, (2, (0, 0, 10), (1, 310, 320)))
    cut = untangled(stations_of(site), swapping)
    assert cut.vehicles.tolist() == [1, 1] and cut.stations.tolist() == [0, 1]
