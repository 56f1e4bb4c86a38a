"""A slice of benchmarks/safety.py: seeded runs with up to three faults each, judged by true poses."""

from dataclasses import replace
from pathlib import Path

import pytest
from scripts import benchmark

from mc_planner.dispatch import jobs
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation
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


@pytest.mark.slow
def test_a_docked_vehicle_whose_pose_jumps_unseen_keeps_its_slot(safety):
    assert safety.judge(stored(400251)).failures == []


@pytest.mark.parametrize(("name", "state"), [("mc3", "docked"), ("mc4", "idle")])
@pytest.mark.parametrize(("kind", "host"), [("partition", None), ("restart", "planner")])
def test_off_the_track_a_pose_that_jumps_during_a_silence_is_not_believed(safety, name, state, kind, host):
    faults = [Fault(kind, host or name, 5, 4), Fault("pose-jump", name, 6, amount=3)]
    run = replace(stored(400251), faults=faults, on_robots=False).simulation()
    run.advance(4)
    assert run.followers[name].report.state == state
    run.advance(18)
    assert "outside its reservation" in run.followers[name].report.cause
    assert name in run.dispatcher.orders.lost


def test_a_steady_jump_out_of_a_slot_beyond_max_offset_is_not_believed():
    case = stored(400251)
    fault = Fault("pose-jump", "mc3", 5, amount=3)
    run = Simulation(case.scenario, case.plan, faults=[fault], tuning=Tuning(rate=10, max_offset=2), work=0)
    run.advance(20)
    assert "its pose jumped" in run.followers["mc3"].report.cause


@pytest.mark.parametrize("kind", ["pose-jump", "withdrawal", "partition"])
def test_a_vehicle_that_stops_between_the_track_and_its_slot_blocks_the_dock(safety, kind):
    fault = Fault(kind, "mc0", 6.1, amount=3.4 if kind == "pose-jump" else 0.0)
    run = replace(stored(400635), faults=[fault], on_robots=False).simulation()
    outcome = run.run(50)
    low, high = run.dispatcher.orders.blocks["mc0"]
    assert run.world.robots["mc0"].locator.offset > run.world.scenario.vehicles.ground_clearance
    assert low < run.world.scenario.docks[1].position < high
    assert outcome.replans == 1


@pytest.mark.slow
def test_a_follower_that_starts_between_the_track_and_a_slot_finishes_the_manoeuvre(safety):
    trial = safety.judge(stored(510302))
    assert (trial.failures, trial.replans) == ([], 1)


@pytest.mark.slow
def test_a_spare_that_is_halted_just_inside_the_clearance_does_not_count_as_parked(safety):
    assert safety.judge(stored(700389)).failures == []


@pytest.mark.slow
def test_a_fleet_that_queues_at_a_neck_gets_a_timetable_that_it_can_keep(monkeypatch):
    monkeypatch.setattr(jobs, "free_bays", lambda *_: [])  # So the spare that was called crowds the ring.
    run = stored(800643).simulation()
    replans = run.run(250).replans
    assert run.run(400).replans == replans
    assert max(follower.report.delay for follower in run.followers.values()) < 1


@pytest.mark.parametrize(
    ("seed", "works"), [(901596, False), (901449, True)], ids=["waits again", "all shuttle"]
)
def test_a_spare_that_is_left_over_where_the_fleet_circles_does_not_block_the_ring(seed, works):
    case = stored(seed)
    run = case.simulation()
    run.advance(40)
    orders = run.dispatcher.orders
    assert orders.plan.chargers == case.plan.chargers + works and not orders.blocks
    assert (orders.plan.gaps <= case.scenario.sensors.periods).all()


def test_without_the_guard_a_run_with_an_obstacle_fails(safety, monkeypatch):
    assert safety.judge(stored(82)).failures == []
    monkeypatch.setattr(Conflicts, "free_interval", lambda *_: FreeInterval())
    monkeypatch.setattr(Precedences, "hold", lambda *_, **__: None)
    assert {"within clearance", "overlap"} <= set(safety.judge(stored(82)).failures)
