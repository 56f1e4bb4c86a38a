import math

import numpy as np
import pytest
from builders import line, ring, scenario
from driving import ROBOT, events, simulation

from mc_planner.control.sensing.pose import Pose
from mc_planner.control.watching.monitor import Monitor
from mc_planner.model import Track
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault


def watch(site, samples, history=None, now=0.0):
    monitor = Monitor(site, Tuning(), now, history)
    for sample in samples:
        monitor.observe("a", Pose(*sample))
    return monitor


def test_a_sensor_passed_between_two_samples_is_visited_at_the_right_time():
    log = watch(line(10, [5, 9], 20), [(4, 4, 0, 0), (6, 6, 0, 0)]).log
    assert list(log.visits) == [1, 0]
    assert (log.worst_gaps[0], log.last_visits[0]) == pytest.approx((4.7, 5.3))


def test_a_pass_over_the_seam_of_a_ring_is_a_visit():
    site = ring(40, [0, 39.9], 20)
    samples = [(t, *site.track.xy(s), math.pi / 2) for t, s in [(0, 39), (2, 1)]]
    assert list(watch(site, samples).log.visits) == [1, 1]


@pytest.mark.parametrize(
    "samples", [[(4, 4, 0.5, 0), (6, 6, 0.5, 0)], [(4, 1, 0, 0), (4.05, 9, 0, 0)]], ids=["wide", "teleported"]
)
def test_neither_a_wide_pass_nor_a_jump_is_a_visit(samples):
    assert watch(line(10, [5], 20), samples).log.visits[0] == 0


def test_a_sensor_on_a_crossing_is_not_visited_from_the_other_branch():
    track = Track.through([[0, 0], [10, 10], [10, 0], [0, 10]], ring=True)
    site = scenario(track, [50**0.5, 10 + 3 * 50**0.5], 100)
    assert list(watch(site, [(d, d, d, math.pi / 4) for d in np.arange(1, 9, 0.05)]).log.visits) == [1, 0]


@pytest.mark.parametrize(("stay", "speed", "visits"), [(2.0, 0, 1), (1.5, 0, 0), (3, 0.15, 0)])
def test_with_a_charge_time_only_a_long_enough_stop_is_a_visit(stay, speed, visits):
    samples = [(1 + t, 4.8 + speed * t, 0, 0) for t in np.arange(0, stay + 0.01, 0.05)]
    assert watch(line(10, [5], 20, charge_time=2), samples).log.visits[0] == visits


def test_a_stop_that_begins_in_time_is_no_violation_while_it_lasts():
    monitor, found = watch(line(10, [5], 10, charge_time=3), []), []
    for time in np.arange(9.5, 13, 0.05):
        monitor.observe("a", Pose(time, 5, 0, 0))
        found += monitor.check(time)
    assert found == []
    assert monitor.log.worst_gaps[0] == pytest.approx(9.5)


def test_a_violation_is_raised_once_while_the_gap_is_open_and_asks_for_one_replan():
    monitor = watch(line(10, [5, 8], [10, 11]), [])
    found = [(event.kind, event.subject) for time in np.arange(0, 40, 0.25) for event in monitor.check(time)]
    assert found == [("violation", "s0"), ("replan", ""), ("violation", "s1")]


def test_history_carries_over_by_id_and_a_reported_gap_is_not_reported_again():
    first = watch(line(10, [5, 8], 10), [(4, 4, 0, 0), (6, 6, 0, 0)])
    first.check(12)
    second = watch(line(10, [5, 8, 9], 10), [], first.history(12), now=13)
    assert list(second.log.last_visits) == pytest.approx([5.3, 0, 13])
    assert [event.subject for event in second.check(16) if event.kind == "violation"] == ["s0"]


def test_a_warning_comes_before_the_deadline_is_lost():
    run = simulation(line(10, [0, 10], 30, **ROBOT), Fault("hold-up", "mc0", 44, 8))
    outcome = run.run(90)
    warned = {event.subject: event.time for event in reversed(events(outcome, "warning"))}
    assert events(outcome, "violation")
    assert all(warned[event.subject] < event.time - 1 for event in events(outcome, "violation"))


def test_once_the_last_vehicle_is_given_up_every_sensor_is_at_risk():
    run = simulation(line(10, [0, 10], 90, **ROBOT), Fault("hold-up", "mc0", 5))
    outcome = run.run(22)
    assert not run.dispatcher.orders.joins and run.monitor.at_risk.all()
    assert sum("no vehicle is coming" in event.text for event in events(outcome, "warning")) == 2


def test_a_fleet_on_time_draws_no_warning():
    outcome = simulation(ring(40, [0, 9, 17, 30], 20, margin=0.1, **ROBOT)).run(120)
    assert outcome.events == []


def test_noise_at_the_edge_of_reach_is_one_visit():
    samples = [(step * 0.05, 4.7 + 0.02 * (-1) ** (step // 3), 0, 0) for step in range(100)]
    assert watch(line(10, [5], 20), samples).log.visits[0] == 1
