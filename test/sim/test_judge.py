"""The judge, given true poses that a test makes up."""

import math

import numpy as np
import pytest
from builders import line, ring, scenario
from driving import events, simulation

from mc_planner.control.sensing.pose import STOP, Pose
from mc_planner.model import Scenario, Sensors, Track, Vehicles
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.judging.score import Score
from mc_planner.sim.judging.trace import Trace
from mc_planner.sim.judging.true_visits import TrueVisits


def visits_of_a_stop(seconds, position, offset=0.0):
    sensors = Sensors(["a", "b", "c"], [10, 11.5, 13], [100] * 3, charge_times=[5, np.nan, 5])
    site = Scenario(Track.line(20), sensors, Vehicles(max_speed=1, charge_time=9, charge_radius=1))
    log = TrueVisits(site, 0)
    for time in np.arange(0, seconds, 0.1):
        log.record("r", time, position, offset, 0.0)
    return log.history(seconds).visits.tolist()


def test_a_stop_charges_each_sensor_in_range_that_it_lasts_long_enough_for():
    assert visits_of_a_stop(4, 10.7) == [0, 0, 0]
    assert visits_of_a_stop(6, 10.7) == [1, 0, 0]
    assert visits_of_a_stop(10, 10.7) == [1, 1, 0]
    assert visits_of_a_stop(10, 8.6) == [0, 0, 0]
    assert visits_of_a_stop(10, 10.7, offset=0.4) == [0, 0, 0]


def test_distance_is_measured_on_the_ground_where_the_track_comes_near_itself():
    site = scenario(Track.through([[0, 0], [12, 0], [12, 0.8], [0, 0.8]]), [1], 100)
    score = Score(site, Tuning(), ["a", "b"])
    for time in np.arange(0, 8, 0.1):
        poses = {"a": Pose(time, 1 + time, 0, 0, 1), "b": Pose(time, 9 - time, 0.8, math.pi, 1)}
        score.sample(time, poses, poses)
    assert score.least_distance == pytest.approx(0.8, abs=0.02)
    assert score.least_spacing == pytest.approx(14.8, abs=0.1)


@pytest.mark.parametrize(("second", "least"), [([39.0, 38.0], 2.0), ([42.0, 41.5], 0.0)])
def test_a_sweep_finds_what_happens_between_its_times_and_round_a_ring(second, least):
    site = ring(40, [1], 100)
    score = Score(site, Tuning(), ["a", "b"])
    for locator in score.locators.values():
        locator.offset = 0.0
    positions = np.array([[1.0, 3.0], second])
    x, y = np.moveaxis(site.track.xy(positions), -1, 0)
    score.sweep(np.array([0.0, 2.0]), positions, x + 1j * y)
    assert score.least_spacing == pytest.approx(least)
    assert score.least_distance == pytest.approx(least, abs=0.1)


def test_a_vehicle_that_stands_for_no_reason_is_a_deadlock_and_one_that_is_held_is_not():
    site = line(20, [1, 19], 60)
    stuck = simulation(site, tuning=Tuning(rate=5))
    stuck.advance(5)
    stuck.followers["mc0"].step = lambda now: STOP
    stuck.planner.dispatcher.poll = lambda now: None
    outcome = stuck.run(80)
    assert outcome.deadlocked == ("mc0",) and 65 < events(outcome, "deadlock")[0].time < 80

    held = simulation(site, Fault("partition", "planner", 5), tuning=Tuning(rate=5))
    assert held.run(80).deadlocked == ()


def test_a_trace_stays_short_and_even():
    trace = Trace()
    times = np.arange(0, 1e5, 0.5)
    trace.add_some(times, times[None, :] * 2)
    assert 1500 <= len(trace.times) <= 4000 and np.diff(trace.times).max() <= 70
    assert trace.rows == [[2 * time] for time in trace.times]
