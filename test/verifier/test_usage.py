from dataclasses import replace

import pytest
from builders import line
from timetables import through

from mc_planner import InputError, daily_use, solve
from mc_planner.model import Battery, Dock, Routes
from mc_planner.verifier.usage import time_shares

BATTERY = Battery(capacity=200, idle_power=1, drive_energy=2, charge_power=3)
DOCK = Dock(id="home", position=0, power=20, slots=2, manoeuvre=2)


def plan_of(*routes):
    return replace(solve(line(10, [10], 99), work=0), routes=Routes.of(routes), given_names=None)


def docked_site():
    """Two vehicles, each 12 s in the dock, 4 s in manoeuvres, 20 s driving, and 4 s at a stop of 3 s."""
    scenario = replace(line(10, [10], 99, charge_time=3, battery=BATTERY), docks=(DOCK,))
    return scenario, plan_of(through([0, 16, 26, 30, 40], [0, 0, 10, 10, 0], [0, 20], [(2, 14, "home")]))


def test_a_day_is_the_sum_over_the_fleet():
    use = daily_use(*docked_site())
    periods = 2 * 86_400 / 40
    joules = 28 * 1 + 20 * 2 + 4 * 3
    assert (use.distance, use.km) == pytest.approx((20 * periods, 0.02 * periods))
    assert (use.energy, use.kwh) == pytest.approx((joules * periods, joules * periods / 3.6e6))
    assert use.battery_cycles == pytest.approx(joules * periods / 200)


def test_without_a_battery_there_is_only_distance():
    scenario = line(4, [0, 4], 10)
    use = daily_use(scenario, solve(scenario, work=0))
    assert (use.km, use.kwh, use.battery_cycles) == (pytest.approx(86.4), None, None)


def test_time_beyond_what_a_stop_or_a_refill_needs_is_waiting():
    refilling = 4 + 80 / 20
    expected = [20 / 40, 3 / 40, refilling / 40, 9 / 40, refilling / 40]
    assert list(time_shares(*docked_site())) == pytest.approx(expected)


def test_bad_arguments_are_refused():
    scenario, plan = docked_site()
    with pytest.raises(InputError, match="a Scenario and then a Plan"):
        daily_use(plan, scenario)
    with pytest.raises(InputError, match=r"malformed.*home"):
        daily_use(replace(scenario, docks=()), plan)
