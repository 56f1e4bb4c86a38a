"""The scheduler's joins from random starts, judged by the verifier, which shares nothing with it."""

import random
from contextlib import suppress
from itertools import combinations

import pytest
from builders import scenario

from mc_planner import solve
from mc_planner.kinematics.timeline import Timeline
from mc_planner.model import Join, Orders, Track
from mc_planner.model.path import Path
from mc_planner.traffic.conflicts import Separation
from mc_planner.traffic.safe_intervals import Start
from mc_planner.traffic.scheduler import NoWayError, Trip, schedule_joins
from mc_planner.verifier.joins import join_problems

NOW = 500.0
DRAWS = 20
EIGHT = Track.through([[0, 0], [10, 6], [10, 0], [0, 6]], ring=True)
HAIRPIN = Track.through([[0, 0], [12, 0], [12, 0.5], [6, 0.5], [3, 8]])
LIMITS = {"max_accel": 1.0, "spacing": 1.5, "reach": 0.3}
SITES = {
    "eight": scenario(EIGHT, [1, 10, 15, 20, 27, 32], 18, **LIMITS),
    "hairpin": scenario(HAIRPIN, [1, 5, 10, 17, 22, 26], 16, **LIMITS),
    "hairpin with no reversing": scenario(
        HAIRPIN, [1, 5, 10, 22, 26], 30, reverse=False, max_turn_rate=1.5, **LIMITS
    ),
}


def random_trips(generator, site, plan, start):
    """Vehicles that are apart along the track, though maybe not on the ground, take the routes in order."""
    track = site.track
    while True:
        origins = sorted(generator.uniform(0, track.length) for _ in plan.names)
        if all(track.distance(*pair) > site.vehicles.spacing for pair in combinations(origins, 2)):
            break
    vehicles = sorted(plan.vehicles(), key=lambda each: track.fold(each[1].position(NOW - start + each[2])))
    trips = []
    for origin, (name, route, phase) in zip(origins, vehicles, strict=True):
        wait = track.length / 2
        travel = track.between(origin, float(route.position(NOW + wait - start + phase)))
        estimate = Timeline(Path(track), route, start - phase, Join(NOW + wait, origin, travel, 0))
        departure = Start(
            origin=origin, ready=generator.uniform(0.1, 2), facing=generator.choice([-1.0, 1.0])
        )
        bounds = (origin - track.length, origin + track.length) if track.ring else (0.0, track.length)
        trips.append(Trip(name, departure, site.vehicles.max_speed, estimate, bounds))
    return trips


def timed(site, trips):
    """As the planner asks: with room first, and then at any cost."""
    for at_any_cost in (False, True):
        with suppress(NoWayError):
            return schedule_joins(site, trips, [], Separation(0.2, 0.2), NOW, at_any_cost=at_any_cost)
    return None


@pytest.mark.slow
@pytest.mark.parametrize("name", SITES)
def test_the_verifier_accepts_the_joins_from_random_starts(name):
    site = SITES[name]
    plan = solve(site, time_limit=None, work=0)
    assert plan.chargers > 1
    generator = random.Random(0)
    found = 0
    for _ in range(DRAWS):
        start = NOW - generator.uniform(0, 60)
        trips = random_trips(generator, site, plan, start)
        if (joins := timed(site, trips)) is None:
            continue
        found += 1
        orders = Orders(scenario=site, plan=plan, revision=1, start=start, joins=joins)
        assert list(join_problems(site, orders, NOW)) == []
        for trip in trips:
            assert joins[trip.name].knots[0] == pytest.approx((0, trip.departure.origin, 0), abs=0.1)
    assert found >= 0.8 * DRAWS
