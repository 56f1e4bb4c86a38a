"""The signal for the charger, beside where the vehicle truly stands."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pytest
from builders import line
from driving import drive_until, simulation, ticks, true_position

from mc_planner import solve
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

STEP = 0.05


class Spell(NamedTuple):
    signal: str
    seconds: float
    positions: np.ndarray


def spells(run, until):
    """Each unbroken signal of mc0 that has ended, with the true positions during it."""
    samples = [(run.followers["mc0"].report.charging, true_position(run, "mc0")) for _ in ticks(run, until)]
    runs = [(signal, [place for _, place in group]) for signal, group in groupby(samples, lambda s: s[0])]
    return [Spell(signal, STEP * len(places), np.array(places)) for signal, places in runs[:-1] if signal]


def assert_each_is_a_whole_charge(site, found):
    for spell in found:
        for sensor in spell.signal.split(","):
            index = site.sensors.ids.index(sensor)
            distances = site.track.distance(spell.positions, site.sensors.positions[index])
            assert distances.max() < site.vehicles.charge_radius + 0.1
            assert spell.seconds >= site.charge_times[index] - 2 * STEP


def test_each_sensor_is_signalled_for_its_own_charge_time():
    site = line(6, [0, 3, 6], 60, max_accel=1, charge_time=1)
    site = replace(site, sensors=replace(site.sensors, charge_times=np.array([np.nan, 4, 2])))
    found = spells(simulation(site), 60)
    assert_each_is_a_whole_charge(site, found)
    longest = {name: max(each.seconds for each in found if each.signal == name) for name in site.sensors.ids}
    assert longest == pytest.approx({"s0": 1, "s1": 4, "s2": 2}, abs=0.7)


def test_with_a_radius_the_signal_names_all_that_a_stop_charges():
    site = line(12, [0, 1, 10, 11.5], 60, max_accel=1, charge_time=2, charge_radius=1)
    found = spells(simulation(site), 50)
    assert_each_is_a_whole_charge(site, found)
    assert {frozenset(each.signal.split(",")) for each in found} == {
        frozenset({"s0", "s1"}),
        frozenset({"s2", "s3"}),
    }


def test_a_sensor_that_is_only_passed_is_not_signalled():
    site = line(9, [0, 3, 6, 9], [30, 90, 90, 30], max_accel=2, charge_time=4, names=("mc0",))
    run = Simulation(site, solve(site, time_limit=None, work=100), work=0)
    found = spells(run, 130)
    outcome = run.outcome()
    assert_each_is_a_whole_charge(site, found)
    signalled = [sum(each.signal == name for each in found) for name in site.sensors.ids]
    assert not outcome.history.violations.any()
    assert signalled == pytest.approx(list(outcome.history.visits), abs=1)
    passes = np.count_nonzero(np.diff(outcome.positions[:, 0] > 3.5))
    assert 1 <= signalled[1] < passes / 2, "the plan is meant to skip this stop on some rounds"


def test_a_vehicle_that_is_held_up_as_it_leaves_does_not_signal_the_next_sensor():
    site = line(6, [0, 6], 60, max_accel=1, charge_time=2, reach=1.0)
    run = simulation(site)
    drive_until(run, lambda: run.followers["mc0"].report.charging == "s1", 30)
    run.add_fault(Fault("hold-up", "mc0", run.now + 1, 8))
    assert {each.signal for each in spells(run, run.now + 9)} == {"s1"}
