"""The scheduler of repeating motion, judged by dense samples of where the vehicles are."""

import numpy as np
import pytest
from builders import line, scenario

from mc_planner.kinematics.motion import Motion
from mc_planner.model import Route, Track
from mc_planner.traffic.conflicts import Conflicts
from mc_planner.traffic.repeating import Itinerary, RepeatingTraffic

TICKS = 256
STRAIGHT = line(40, [0], 100, spacing=2, max_accel=0.5)
CROSSING = scenario(
    Track.through([[0, 0], [20, 0], [20, 10], [10, 10], [10, -10]]), [0], 100, spacing=2, max_accel=0.5
)
"""Positions 10 and 50 are one place."""
RING = scenario(Track.circle(40), [0], 100, spacing=2, max_accel=0.5)


def traffic_on(site, period):
    conflicts = Conflicts.of(site)
    return RepeatingTraffic(conflicts, conflicts.least, period, TICKS)


def drive(site, positions, waits):
    motion = Motion(site)
    return motion.route(motion.places(positions), waits)


def shuttle(site, low, high, period, phase=0.0):
    route = drive(site, [low, high, low], [0, 0])
    return Route(route.slowed(period / route.period).knots, np.array([phase]))


def fitted(site, traffic, low, high, choice=0.5):
    """The route of a shuttle that rests at `low`, timed against the traffic; None if it cannot be."""
    quickest = drive(site, [low, high, low], [0, 0])
    arrivals = np.array([0.0, 0.5, 1.0]) * quickest.period
    timing = traffic.fit(Itinerary(quickest, np.array([low, high]), arrivals, 1.0, rest=0), choice)
    if timing is None:
        return None
    route = drive(site, [low, high, low], timing.waits / timing.slowing).slowed(timing.slowing)
    return Route(route.knots, np.array([timing.phase]))


def keep_apart(site, one, other):
    times = np.linspace(0, 2 * max(one.period, other.period), 20_001)
    first, second = (route.position(times + route.phases[0]) for route in (one, other))
    on_the_ground = np.hypot(*(site.track.xy(first) - site.track.xy(second)).T)
    along = site.track.distance(first, second)
    return along.min() >= site.vehicles.spacing and on_the_ground.min() >= site.vehicles.ground_clearance


@pytest.mark.parametrize("choice", [0, 0.5, 1])
@pytest.mark.parametrize("phase", [0, 7.3, 21])
@pytest.mark.parametrize(
    ("site", "placed", "own", "period"),
    [
        (STRAIGHT, (0, 12, 40), (25, 10), 40),
        (STRAIGHT, (0, 12, 30), (25, 11), 60),
        (STRAIGHT, (0, 12, 80), (25, 12), 40),
        (CROSSING, (2, 18, 50), (42, 58), 50),
        (RING, (30, 42, 40), (15, 1), 40),
    ],
    ids=["overlap", "quicker neighbour", "slower neighbour", "crossing", "start of a ring"],
)
def test_a_fitted_cycle_fills_the_period_and_meets_nobody(site, placed, own, period, phase, choice):
    neighbour = shuttle(site, *placed, phase)
    traffic = traffic_on(site, period)
    traffic.add_route(neighbour)
    route = fitted(site, traffic, *own, choice)
    assert route.period == pytest.approx(period)
    assert keep_apart(site, neighbour, route)
    others = [Route(route.knots, np.array([other])) for other in np.arange(0, period, 2.0)]
    assert not all(keep_apart(site, neighbour, other) for other in others)


def test_no_timing_gets_past_a_parked_vehicle():
    traffic = traffic_on(CROSSING, 200)
    traffic.add_route(Route.parked(10, 200))
    assert fitted(CROSSING, traffic, 42, 58) is None
    assert fitted(CROSSING, traffic, 30, 47) is not None


def test_no_shuttle_can_share_a_ring_with_a_vehicle_that_circles():
    circling = Route(np.array([[0, 0, 0.5], [80, 40, 0.5]]), np.array([33.0]))
    traffic = traffic_on(RING, 80)
    traffic.add_route(circling)
    assert fitted(RING, traffic, 5, 9) is None


@pytest.mark.parametrize("site", [CROSSING, RING])
def test_positions_are_too_near_just_where_they_lie_in_a_zone(site):
    conflicts = Conflicts.of(site)
    ones, others = np.random.default_rng(0).uniform(0, site.track.length, (2, 200))
    owners, lows, highs = conflicts.zones(ones, ones, *conflicts.least)
    inside = site.track.distance((lows + highs)[:, None] / 2, others) < (highs - lows)[:, None] / 2
    expected = np.array([inside[owners == index].any(axis=0) for index in range(len(ones))])
    assert expected.any()
    assert np.array_equal(conflicts.too_near(ones, others, conflicts.least), expected)
