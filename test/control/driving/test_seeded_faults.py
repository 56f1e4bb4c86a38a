"""A slice of benchmarks/safety.py: seeded runs with up to three faults each, judged by true poses."""

from pathlib import Path

import pytest
from scripts import benchmark

from mc_planner.traffic.conflicts import Conflicts, FreeInterval
from mc_planner.traffic.precedence import Precedences


@pytest.fixture(scope="module")
def safety():
    return benchmark("safety")


def stored(seed):
    """A run that once failed, with the site and the plan that it had then."""
    return benchmark("safety").Case.load(Path(__file__).parents[2] / "faults" / "runs" / f"{seed}.json")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [site * 10 + run for site in range(5) for run in (2, 5)])
def test_on_each_shape_of_site_vehicles_keep_apart_and_settle(safety, seed):
    assert safety.trial(seed).failures == []


def test_a_vehicle_does_not_wait_between_two_conflict_zones_of_a_hairpin(safety):
    assert safety.judge(stored(1180)).failures == []


@pytest.mark.slow
def test_a_vehicle_that_makes_room_does_not_push_at_a_known_obstacle(safety):
    case = stored(2983)
    run = case.simulation()
    assert safety.settle(run, case.faults)
    outcome = run.outcome()
    replans = [event.text for event in outcome.events if event.kind == "replan" and event.time < 120]
    obstacles = run.dispatcher.orders.obstacles
    assert sum("the track is blocked" in text for text in replans) == len(obstacles) > 0
    assert not outcome.deadlocked


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3631, 3834])
def test_a_spare_whose_way_onto_the_track_is_closed_after_its_call_stays_parked(safety, seed):
    trial = safety.judge(stored(seed))
    assert trial.failures == [] and not trial.stranded


def test_a_spare_that_is_no_longer_needed_does_not_stop_halfway_onto_the_track(safety):
    assert safety.judge(stored(4713)).failures == []


def test_a_vehicle_that_sets_off_at_a_hairpins_corner_is_left_room_to_round_it(safety):
    trial = safety.judge(stored(4335))
    assert trial.failures == [] and not trial.stranded


@pytest.mark.slow
def test_two_that_must_change_places_in_a_hairpin_are_timed_and_do_not_push_each_other(safety):
    trial = safety.judge(stored(4530))
    assert trial.failures == [] and not trial.stranded


@pytest.mark.parametrize("seed", [914038, 914288])
def test_late_or_lost_commands_at_a_hairpin_do_not_break_the_clearance(safety, seed):
    assert safety.judge(stored(seed)).failures == []


def test_a_pose_that_slips_sideways_while_the_planner_is_down_is_not_believed(safety):
    assert safety.judge(stored(1808)).failures == []


def test_a_join_has_no_drive_between_two_places_that_differ_by_rounding(safety):
    assert safety.judge(stored(200258)).failures == []


def test_without_the_guard_a_run_with_an_obstacle_fails(safety, monkeypatch):
    assert safety.judge(stored(82)).failures == []
    monkeypatch.setattr(Conflicts, "free_interval", lambda *_: FreeInterval())
    monkeypatch.setattr(Precedences, "hold", lambda *_, **__: None)
    assert {"within clearance", "overlap"} <= set(safety.judge(stored(82)).failures)
