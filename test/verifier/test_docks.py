import math
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring
from timetables import judge, refused, shuttle, through

from mc_planner.model import Battery, Dock, DockKind, Route
from mc_planner.verifier.charge import charge_curve

BATTERY = Battery(capacity=100, reserve=0.2, idle_power=1, drive_energy=2, charge_power=3)


def with_dock(case, position=0.0, **kind):
    return replace(case, docks=(Dock(id="home", position=position, **{"power": 10, **kind}),))


def errand(phases=(0.0,), stay=(2, 8), period=32):
    """Stands at 0 for 10 s, drives to 10, stands there for 2 s, and drives back."""
    times = [0, 10, 20, 22, period]
    return through(times, [0, 0, 10, 10, 0], phases, [(*stay, "home")])


def site(battery=BATTERY, **kind):
    return with_dock(line(10, [10], 99, charge_time=2, battery=battery), **kind)


def test_the_curve_counts_idling_driving_and_charging():
    verdict = judge(site(power=24, manoeuvre=2), errand())
    assert verdict.valid
    (curve,) = verdict.charges
    assert (curve.used, curve.spare) == pytest.approx((26 + 40 + 6, 144 - 72))
    assert curve.at([2, 3.5, 5, 8, 10, 20, 22, 32, 34]) == pytest.approx(
        [28, 64, 100, 100, 98, 68, 60, 30, 28]
    )
    assert verdict.lowest_charge == pytest.approx(0.28)
    assert charge_curve(site(power=24), errand()).lowest == pytest.approx(28)


def test_a_route_must_gain_what_it_uses():
    assert judge(site(power=12), errand()).valid
    verdict = judge(site(power=11.9999), errand())
    assert refused(verdict, "runs flat") and verdict.lowest_charge == 0
    assert refused(judge(site(), shuttle(0, 10)), "never docks")


def test_a_full_battery_takes_no_more_and_the_reserve_holds():
    assert judge(site(replace(BATTERY, reserve=0.28), power=1e30), errand()).valid
    assert refused(judge(site(replace(BATTERY, reserve=0.2801), power=1e30), errand()), "below its reserve")


def test_without_a_battery_there_is_no_curve():
    verdict = judge(site(None), errand())
    assert verdict.valid and verdict.charges == () and verdict.lowest_charge is None


def test_a_manoeuvre_at_a_sensor_draws_charge_power_and_a_stay_visits_nothing():
    case = with_dock(line(10, [0.5], 99, charge_time=2, charge_radius=0.5, battery=BATTERY), power=24)
    verdict = judge(case, errand())
    assert verdict.charges[0].used == pytest.approx(26 + 40 + 4 * 3)
    assert verdict.gaps == pytest.approx([22])
    longer_stop = replace(case, vehicles=replace(case.vehicles, charge_time=2.1))
    assert judge(longer_stop, errand()).gaps == [math.inf]


def test_the_route_stands_at_the_dock_through_both_manoeuvres():
    assert refused(judge(site(None, manoeuvre=2), errand(stay=(1.99, 8))), "must stand at dock 'home'")
    assert refused(judge(site(None, manoeuvre=2), errand(stay=(2, 8.01))), "manoeuvre of 2 s")
    assert refused(judge(site(None, position=0.001), errand()), "must stand at dock")
    assert refused(judge(site(None), errand(stay=(11, 12))), "must stand at dock")


def test_a_stay_across_the_periods_end_holds_one_slot():
    lap = through([0, 3, 13, 16], [0, 0, 10, 10], [0, 6], [(0, 2, "home"), (14, 16, "home")])
    case = with_dock(ring(10, [5], 99), manoeuvre=1)
    assert judge(case, lap).valid
    assert refused(judge(case, replace(lap, phases=np.array([0, 5.99]))), "has 1 slot, but 2 vehicles")


def test_slots_are_counted_for_all_time():
    case = site(None, manoeuvre=2)
    assert judge(case, errand([0, 10, 20])).valid
    assert refused(judge(case, errand([0, 10, 22.01])), "2 vehicles need one")
    assert judge(site(None, manoeuvre=2, slots=2), errand([0, 10, 22.01])).valid
    assert judge(case, errand(), errand([16], period=64)).valid
    assert refused(judge(case, errand(), errand([16], period=48)), "2 vehicles need one at")
    assert refused(judge(case, errand(), errand([16], period=32 + 1e-6)), "sooner or later")


@pytest.mark.parametrize(
    ("stays", "words"),
    [
        ([(2, 8, "away")], "does not have"),
        ([(8, 2, "home")], "but its period is"),
        ([(-1, 2, "home")], "but its period is"),
        ([(2, 33, "home")], "but its period is"),
        ([(math.nan, 2, "home")], "but its period is"),
        ([(2, 6, "home"), (5, 8, "home")], "before its last stay ends"),
    ],
)
def test_malformed_stays_get_a_verdict(stays, words):
    assert refused(judge(site(), through([0, 10, 20, 32], [0, 0, 10, 0], docked=stays)), words)


def test_of_a_placed_dock_only_the_place_is_believed():
    boastful = (Dock(id="home", position=0, power=1e6),)
    case = replace(site(), docks=(), auto_docks=DockKind(power=12))
    assert judge(case, errand(), docks=boastful).valid
    assert refused(judge(replace(case, auto_docks=DockKind(power=11)), errand(), docks=boastful), "runs flat")
    assert refused(judge(site(power=11), errand(), docks=boastful), "runs flat")
    assert refused(judge(replace(case, auto_docks=None), errand(), docks=boastful), "does not have")
    assert refused(judge(case, errand(), docks=boastful * 2), "2 docks have the id")


def test_vehicles_pass_only_one_that_is_in_its_dock():
    case = with_dock(line(10, [10], 99, spacing=1), position=5)

    def resting(*stays):
        return through([0, 20], [5, 5], docked=[(*stay, "home") for stay in stays])

    assert judge(case, shuttle(0, 10), resting((4, 6), (14, 16))).valid
    assert refused(judge(case, shuttle(0, 10), resting((4, 6), (14, 15.5))), "within 0.5 m")
    assert refused(judge(case, shuttle(0, 10), resting((4, 6))), "run into")
    assert judge(case, shuttle(0, 9 + 1 / math.pi), resting((0, 20))).drivable
    assert refused(judge(case, shuttle(0, 9 + 1 / math.pi), resting((1, 20))), "run into")
    assert refused(judge(case, Route.parked(4.6), resting((0, 20)), Route.parked(5.4)), "within 0.8 m")


def random_walk(random, ticks, length):
    """Whole steps round a ring, and a stay at 0 for some of the ticks that it stands there."""
    rest = int(random.integers(2, ticks - length))
    laps = int(random.integers(-1, 2))
    steps = np.zeros(ticks - rest)
    steps[:length] = laps
    walk = np.concatenate([np.zeros(rest + 1), np.cumsum(random.permutation(steps))])
    start = int(random.integers(0, 2))
    return through(np.arange(ticks + 1), walk, random.integers(0, ticks, 1), [(start, rest, "home")])


def test_spacing_slots_and_charge_match_a_replay():
    outcomes = set()
    for seed in range(150):
        random = np.random.default_rng(seed)
        routes = [
            random_walk(random, int(random.choice([12, 24, 36])), 5) for _ in range(random.integers(2, 4))
        ]
        battery = Battery(capacity=60, idle_power=1, drive_energy=2)
        case = with_dock(ring(5, [2], 99, spacing=0.9, clearance=0, battery=battery), power=4, slots=2)
        verdict = judge(case, *routes)

        times = np.arange(0.01, 144, 0.02)
        places = np.array([one.position(times + one.phases[0]) for one in routes])
        own_times = [(times + one.phases[0]) % one.period for one in routes]
        docked = np.array(
            [
                (one.docked[0].start < t) & (t < one.docked[0].end)
                for one, t in zip(routes, own_times, strict=True)
            ]
        )
        close = any(
            (case.track.distance(places[i], places[j])[~docked[i] & ~docked[j]] < 0.9).any()
            for i in range(len(routes))
            for j in range(i)
        )
        overfull = docked.sum(axis=0).max() > 2
        assert refused(verdict, "spacing is") == close, seed
        assert refused(verdict, "slots") == overfull, seed
        outcomes.add((close, overfull))

        one = routes[0]
        energy = 60.0
        levels = []
        for tick in range(3 * int(one.period)):
            in_dock = one.docked[0].start <= tick % one.period < one.docked[0].end
            driven = abs(one.position(tick + 1) - one.position(tick))
            energy = min(energy + 4, 60) if in_dock else energy - 1 - 2 * driven
            levels.append(energy)
        last = levels[-int(one.period) :]
        assert verdict.charges[0].lasts == (last[-1] == levels[-int(one.period) - 1]), seed
        if verdict.charges[0].lasts:
            assert verdict.charges[0].at(np.arange(one.period) + 1) == pytest.approx(last), seed
    assert len(outcomes) >= 3
