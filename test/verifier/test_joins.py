"""The verifier of joins, on joins that are written out knot by knot."""

import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from builders import line, ring, scenario
from timetables import route, shuttle, through

from mc_planner.dispatch.joining.joining import empty_plan
from mc_planner.model import Battery, Dock, Docking, Join, Orders, Route, Routes, Track
from mc_planner.verifier.joins import join_problems

NOW = 1000.0
ON_ITS_ROUTE = Join(NOW, 0.0, 0.0, 0)
LINE = line(20, [0], 100, spacing=1.0)
CROSSING = scenario(
    Track.through([[-5, 0], [5, 0], [5, 5], [0, 5], [0, -5]]), [0], 100, spacing=1.0, clearance=1.0
)
"""The track crosses itself at the positions 5 and 25."""
HAIRPIN = scenario(
    Track.through([[0, 0], [10, 0], [10, 0.6], [0, 0.6]]), [0], 100, spacing=1.0, clearance=1.0
)


def join_by(knots, docked=(), beside=0.0):
    knots = tuple(map(tuple, np.array(knots, dtype=float).tolist()))
    stays = tuple(Docking(*stay) for stay in docked)
    return Join(NOW + knots[-1][0], knots[0][1], knots[-1][1] - knots[0][1], 0, 1.0, knots, stays, beside)


def steady(times, places, **options):
    """A join at constant speed from each place to the next."""
    knots = through(times, places).knots.copy()
    knots[-1, 2] = 0.0
    return join_by(knots, **options)


def parks(join):
    """A vehicle whose route is to stand where its join ends."""
    return Route.parked(join.knots[-1][1]), join


def stands(position):
    return Route.parked(position), ON_ITS_ROUTE


def problems(site, *vehicles, now=NOW):
    """Each of the vehicles a, b and c is a route and a join. Plan time is 0 at NOW."""
    routes, joins = zip(*vehicles, strict=True)
    names = list("abc"[: len(vehicles)])
    plan = replace(empty_plan(site), routes=Routes.of(routes), given_names=names)
    orders = Orders(
        scenario=site, plan=plan, revision=1, start=NOW, joins=dict(zip(names, joins, strict=True))
    )
    return list(join_problems(site, orders, now))


def assert_only(found, words):
    assert len(found) == 1 and words in found[0], found


# One vehicle.


def test_a_join_may_drive_at_top_speed_and_no_faster():
    assert problems(LINE, parks(steady([0, 5], [2, 7]))) == []
    assert_only(problems(LINE, parks(steady([0, 4.9], [2, 7]))), "the join of a cannot be driven")


def ramps(accel):
    """From rest at 2 up to 1 m/s, and down to rest again."""
    time = 1 / accel
    return join_by([[0, 2, 0], [time, 2 + time / 2, 1], [2 * time, 2 + time, 0]])


def test_a_join_may_ramp_at_the_limit_and_no_harder():
    site = line(20, [0], 100, max_accel=0.5)
    assert problems(site, parks(ramps(0.5))) == []
    assert_only(problems(site, parks(ramps(0.55))), "cannot be driven")


@pytest.mark.parametrize(
    "knots", [[[0, 2, 1], [2, 3, 0]], [[0, 2, 0], [2, 3, 0]]], ids=["begins at speed", "ends at speed"]
)
def test_a_join_begins_and_ends_at_rest(knots):
    assert_only(problems(line(20, [0], 100, max_accel=0.5), parks(join_by(knots))), "cannot be driven")


def test_a_join_stays_on_the_line():
    assert_only(problems(LINE, parks(steady([0, 3, 6], [1, -1, 1]))), "cannot be driven")


def test_a_join_ends_where_its_route_is_at_that_time():
    assert problems(LINE, (shuttle(0, 10), steady([0, 6], [9, 6]))) == []
    assert problems(LINE, (shuttle(0, 10, phase=2), steady([0, 6], [9, 8]))) == []
    assert_only(problems(LINE, (shuttle(0, 10), steady([0, 6.5], [9, 6]))), "ends 0.50 m from its route")


def test_on_a_ring_a_join_may_end_whole_laps_from_its_route():
    site = ring(20, [0], 100, spacing=1.0)
    across_the_seam = Route.parked(2.0), steady([0, 4], [18, 22])
    assert problems(site, across_the_seam, stands(10)) == []
    assert_only(problems(site, across_the_seam, stands(0.2)), "a and b come too near")


def test_a_vehicle_that_cannot_reverse_needs_the_time_to_turn():
    site = line(20, [0], 100, reverse=False, max_turn_rate=1.0)
    turn = site.vehicles.turning_time

    def there_and_back(wait):
        return parks(steady([0, 3, 3 + wait, 5 + wait], [2, 5, 5, 3]))

    assert problems(site, there_and_back(1.01 * turn)) == []
    assert_only(problems(site, there_and_back(0.9 * turn)), "cannot be driven")
    assert problems(line(20, [0], 100, max_turn_rate=1.0), there_and_back(0.9 * turn)) == []


def test_what_is_past_is_not_judged():
    through_another = parks(steady([0, 10], [2, 12])), stands(5)
    assert_only(problems(LINE, *through_another, now=NOW + 1), "come too near")
    assert problems(LINE, *through_another, now=NOW + 5) == []


# Two vehicles.


@pytest.mark.parametrize(("gap", "is_refused"), [(1.0, False), (0.95, True)])
def test_two_joins_keep_their_spacing(gap, is_refused):
    towards_each_other = steady([0, 4, 8], [2, 6, 2]), steady([0, 4, 8], [10, 6 + gap, 10])
    assert bool(problems(LINE, *map(parks, towards_each_other))) == is_refused


def test_vehicles_with_no_spacing_may_pass_each_other():
    swap = parks(steady([0, 8], [2, 10])), parks(steady([0, 8], [10, 2]))
    assert_only(problems(LINE, *swap), "a and b come too near")
    assert problems(line(20, [0], 100), *swap) == []


def test_a_join_keeps_clear_of_a_route_in_any_of_its_periods():
    other = shuttle(6, 8), ON_ITS_ROUTE  # It is at 6 every 4 s.
    assert problems(LINE, parks(steady([0, 6, 10, 14], [2, 2, 6, 2])), other) == []
    assert_only(problems(LINE, parks(steady([0, 8, 12, 16], [2, 2, 6, 2])), other), "come too near")


def test_a_vehicle_that_has_met_its_route_keeps_clear_of_one_that_is_still_joining():
    early = shuttle(0, 10), steady([0, 1], [1, 1])
    assert problems(LINE, early, parks(steady([0, 12, 15], [12, 12, 15]))) == []
    assert_only(problems(LINE, early, parks(steady([0, 12, 18], [9, 9, 15]))), "come too near")


@pytest.mark.parametrize(("wait", "is_refused"), [(0.1, True), (1.35, True), (1.45, False)])
@pytest.mark.parametrize("is_a_route", [False, True])
def test_at_a_crossing_one_waits_until_the_other_is_clear(wait, is_refused, is_a_route):
    """At right angles and 1 m/s, two that pass `wait` apart come within `wait` over the root of 2."""
    first = (shuttle(1, 9), ON_ITS_ROUTE) if is_a_route else parks(steady([0, 8], [1, 9]))
    second = parks(steady([0, wait, wait + 8], [21, 21, 29]))
    assert bool(problems(CROSSING, first, second)) == is_refused


def test_two_that_begin_too_near_may_part_but_come_no_nearer():
    assert problems(LINE, parks(steady([0, 3], [5, 2])), stands(5.6)) == []
    assert_only(problems(LINE, parks(steady([0, 1, 5], [5, 5.1, 2])), stands(5.6)), "come too near")


def test_in_a_hairpin_one_that_begins_too_near_may_not_leave_past_the_other():
    on_the_other_leg = stands(15.1)  # Its x is 5.5.
    assert problems(HAIRPIN, parks(steady([0, 3], [5, 2])), on_the_other_leg) == []
    assert_only(problems(HAIRPIN, parks(steady([0, 3], [5, 8])), on_the_other_leg), "come too near")


@pytest.mark.parametrize(("until", "is_refused"), [(6.0, False), (5.9, True)])
@pytest.mark.parametrize("where", ["beside", "docked"])
def test_a_vehicle_is_in_nobodys_way_until_it_comes_onto_the_track(where, until, is_refused):
    off_track = {"beside": until} if where == "beside" else {"docked": [(0, until, "home")]}
    waits = parks(steady([0, 9], [5, 5], **off_track))
    assert bool(problems(with_a_dock(spacing=1.0), waits, parks(steady([0, 10], [0, 10])))) == is_refused


def test_a_join_may_pass_a_route_only_while_that_is_in_its_dock():
    site = with_a_dock(spacing=1.0)
    passes = parks(steady([0, 10], [0, 10]))
    assert problems(site, passes, visits_the_dock(3, 7)) == []
    assert_only(problems(site, passes, visits_the_dock(3, 5.5)), "come too near")


def wander(generator, site):
    """A join of smooth drives from rest to rest, with waits between them."""
    length = site.track.length
    knots = [[0.0, generator.uniform(0, length), 0.0]]
    for _ in range(3):
        time, here, _ = knots[-1]
        time += generator.uniform(0.1, 3)
        way = float(np.clip(here + generator.uniform(-6, 6), 0, length)) - here
        half = abs(way) + 0.5
        knots += [
            [time, here, 0.0],
            [time + half, here + way / 2, way / half],
            [time + 2 * half, here + way, 0.0],
        ]
    return join_by(knots)


def sampled_room(site, joins):
    """The least by which two joins keep their limits, or their first distances, from dense samples."""
    times = np.arange(0, max(join.knots[-1][0] for join in joins), 0.002)
    places = []
    for join in joins:
        place = np.full(len(times), join.knots[-1][1])
        for (start, position, speed), (end, _, last_speed) in pairwise(join.knots):
            during = (start <= times) & (times < end)
            elapsed = times[during] - start
            place[during] = position + speed * elapsed + (last_speed - speed) / (end - start) * elapsed**2 / 2
        places.append(place)
    along = abs(places[0] - places[1])
    ground = np.linalg.norm(site.track.xy(places[0]) - site.track.xy(places[1]), axis=1)
    limits = (along, site.vehicles.spacing), (ground, site.vehicles.clearance)
    return min(distances.min() - min(least, distances[0]) for distances, least in limits)


@pytest.mark.parametrize("site", [CROSSING, HAIRPIN], ids=["crossing", "hairpin"])
def test_it_agrees_with_dense_samples(site):
    generator = random.Random(0)
    verdicts = []
    for _ in range(80):
        joins = [wander(generator, site) for _ in range(2)]
        room = sampled_room(site, joins)
        if not -0.025 < room < -0.005:  # In between, either answer is within its precision.
            verdicts.append(room < -0.015)
            found = problems(site, *map(parks, joins))
            assert ["come too near" in each for each in found] == [True] * int(verdicts[-1]), joins
    assert 10 < sum(verdicts) < len(verdicts) - 10


# Slots.


def with_a_dock(slots=1, spacing=0.0):
    """The dock is at 5, and a manoeuvre takes 2 s."""
    site = line(20, [0], 100, spacing=spacing)
    dock = Dock(id="home", position=5.0, power=100, slots=slots, manoeuvre=2.0)
    vehicles = replace(site.vehicles, battery=Battery(capacity=1000, idle_power=1))
    return replace(site, vehicles=vehicles, docks=(dock, replace(dock, id="away", position=15.0)))


def visits_the_dock(start, end, period=40):
    """A vehicle whose route stands at the dock, and is in it from `start` to `end`."""
    return route([[0, 5, 0], [period, 5, 0]], docked=[(start, end, "home")]), ON_ITS_ROUTE


def leaves_the_dock(time):
    return parks(steady([0, time + 2, time + 6], [5, 5, 1], docked=[(0, time, "home")]))


def comes_to_rest_in_the_dock(time, dock="home", position=5):
    rests = route([[0, position, 0], [10, position, 0]], docked=[(0, 10, dock)])
    places = [position + 3, position, position]
    return rests, steady([0, 3, time + 1], places, docked=[(time, time + 1, dock)])


def test_a_slot_is_held_from_the_manoeuvre_in_to_the_end_of_the_manoeuvre_out():
    site = with_a_dock()
    assert problems(site, leaves_the_dock(6), comes_to_rest_in_the_dock(10)) == []
    assert problems(site, leaves_the_dock(6), comes_to_rest_in_the_dock(9.9)) == [
        "dock home has no free slot for b 7.9 s into the joins: it would hold a, b"
    ]


def test_a_dock_takes_as_many_as_it_has_slots():
    arrivals = [comes_to_rest_in_the_dock(time) for time in (5, 9, 13)]
    assert problems(with_a_dock(slots=3), *arrivals) == []
    assert_only(problems(with_a_dock(slots=2), *arrivals), "no free slot for c")


def test_each_dock_has_slots_of_its_own():
    assert problems(with_a_dock(), leaves_the_dock(20), comes_to_rest_in_the_dock(6, "away", 15)) == []


def test_a_join_leaves_its_slot_before_a_route_needs_it():
    assert problems(with_a_dock(), leaves_the_dock(6), visits_the_dock(10, 15)) == []
    assert_only(problems(with_a_dock(), leaves_the_dock(7), visits_the_dock(10, 15)), "no free slot for b")


def test_a_join_does_not_enter_a_dock_that_a_route_is_in():
    site = with_a_dock()
    assert problems(site, comes_to_rest_in_the_dock(10), visits_the_dock(2, 6)) == []
    assert_only(problems(site, comes_to_rest_in_the_dock(9), visits_the_dock(2, 6)), "no free slot for a")
    in_its_third_period = visits_the_dock(2, 3, period=10)
    assert_only(problems(site, comes_to_rest_in_the_dock(25), in_its_third_period), "no free slot for a")


def test_a_route_holds_no_slot_before_its_vehicle_has_met_it():
    meets_it_later = visits_the_dock(2, 6)[0], steady([0, 12], [9, 5])
    assert problems(with_a_dock(), meets_it_later, leaves_the_dock(7)) == []


def test_a_dock_that_is_over_full_from_the_start_may_empty_but_takes_nobody_in():
    crowd = leaves_the_dock(4), leaves_the_dock(12)
    assert problems(with_a_dock(), *crowd) == []
    assert problems(with_a_dock(), *crowd, comes_to_rest_in_the_dock(16)) == []
    assert_only(problems(with_a_dock(), *crowd, comes_to_rest_in_the_dock(10)), "no free slot for c")


def test_a_stay_that_goes_on_as_one_of_the_route_takes_no_second_slot():
    stays = comes_to_rest_in_the_dock(5)[0], steady([0, 3], [5, 5], docked=[(0, 3, "home")])
    assert problems(with_a_dock(), stays, leaves_the_dock(20)) == []
