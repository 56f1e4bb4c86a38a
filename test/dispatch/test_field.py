"""Faults from the field that are the planner's to answer, in the closed loop and judged by the true poses."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from driving import events, on_time_since, simulation, ticks

from mc_planner import Scenario, load_scenario, save_plan, solve
from mc_planner.cores.core import Level, Note
from mc_planner.cores.fleet_status import fleet_status
from mc_planner.dispatch.assignments import with_limits
from mc_planner.model.tuning import Tuning
from mc_planner.ros.runtime.first_plan import first_plan
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

FIELD = Path(__file__).parents[1] / "faults" / "field"
RATE = 10.0


def case(number):
    (folder,) = FIELD.glob(f"{number:02}-*")
    return folder / "scenario.yaml"


def site_of(number, **limits):
    return with_limits(load_scenario(case(number)), **limits)


def field_run(site, starts, *faults, probe=True, **options):
    """A start is a position on the track, or x, y and yaw."""
    track = site.track
    poses = {
        name: start if isinstance(start, tuple) else (*track.xy(start).tolist(), float(track.heading(start)))
        for name, start in starts.items()
    }
    return simulation(site, *faults, starts=poses, tuning=Tuning(rate=RATE, probe=probe), **options)


def place(run, name):
    return float(run.world.scenario.track.wrap(run.robots[name].locator.position))


def until_it_passes(run, name, position):
    while abs(place(run, name) - position) > 0.1:
        assert run.now < 60
        run.advance(run.now + 1 / RATE)
    return run.now


def is_blocked_where_it_stands(run, name):
    low, high = run.dispatcher.orders.blocks[name]
    return run.world.scenario.track.ahead(low, place(run, name)) <= high - low


def driven_by(run, name, until):
    before = run.vehicles[name].distance
    run.advance(until)
    return run.vehicles[name].distance - before


def problems(run):
    return fleet_status(run.planner, run.now).message


@pytest.mark.parametrize(("kind", "metres", "position"), [("pose-jump", 2, 6), ("pose-slip", 4, 4)])
def test_a_pose_that_jumps_before_it_falls_silent_leaves_the_block_where_it_was(kind, metres, position):
    run = field_run(site_of(1), {"ann": 2.5, "bo": 16.5})
    now = until_it_passes(run, "ann", position)
    run.add_fault(Fault(kind, "ann", now, 0.4, metres))
    run.add_fault(Fault("death", "ann", now + 0.4))
    assert driven_by(run, "bo", now + 45) > 25
    assert is_blocked_where_it_stands(run, "ann")
    assert run.outcome().least_spacing >= 1.5
    assert "jump" in events(run.outcome(), "replan")[0].text


def test_a_vehicle_that_loses_its_name_is_a_block_until_it_is_cleared():
    site = site_of(2)
    run = field_run(site, {"ann": 2.5, "bo": 16.5})
    now = until_it_passes(run, "ann", 6)
    run.add_fault(Fault("hold-up", "ann", now))
    run.advance(now + 2)
    assert run.planner.replan(with_limits(site, names=("bo",)), None).success
    assert driven_by(run, "bo", now + 45) > 25
    assert is_blocked_where_it_stands(run, "ann")
    assert run.outcome().least_spacing >= 1.5
    assert "ann is no longer named" in problems(run)

    run.add_fault(Fault("death", "ann", run.now))
    run.add_fault(Fault("removal", "ann", run.now + 2))
    run.advance(run.now + 6)
    assert run.dispatcher.orders.blocks == {}
    assert all(route.circles for route in run.dispatcher.orders.plan.routes)


def test_a_follower_that_is_cut_off_stays_in_its_block_and_the_other_works_on():
    run = field_run(site_of(4), {"ann": 2.5, "bo": 16.5}, drive=False)
    now = until_it_passes(run, "bo", 6)
    run.add_fault(Fault("partition", "bo", now))
    assert driven_by(run, "ann", now + 50) > 25
    assert is_blocked_where_it_stands(run, "bo")
    assert run.outcome().least_spacing >= 1.5


def test_an_obstacle_is_planned_round_named_and_tried_ever_more_rarely():
    obstacle = Fault("obstacle", "", 0, position=5.8)
    run = field_run(site_of(8, names=("ann",)), {"ann": 0.5}, obstacle, stride=True)
    run.advance(60)
    (found,) = run.dispatcher.orders.obstacles
    assert found.low < 5.8 < found.high
    assert not any(route.circles for route in run.dispatcher.orders.plan.routes)
    assert "the track is blocked between" in problems(run)

    before = run.outcome().history.visits
    outcome = run.run(480)
    assert all(outcome.history.visits >= before + 5)
    first, second = [event.time for event in events(outcome, "replan") if "trying" in event.text]
    assert second - first > 1.5 * (first - events(outcome, "replan")[1].time)
    assert outcome.replans == 6


def test_an_obstacle_that_has_gone_is_forgotten_at_the_next_try():
    obstacle = Fault("obstacle", "", 0, 60, position=5.8)
    run = field_run(site_of(8, names=("ann",)), {"ann": 0.5}, obstacle, stride=True)
    outcome = run.run(260)
    assert (run.dispatcher.orders.obstacles, outcome.replans) == ((), 3)
    assert on_time_since(outcome, 190)


def test_an_operator_clears_an_obstacle():
    run = field_run(site_of(8, names=("ann",)), {"ann": 0.5}, Fault("obstacle", "", 0, 50, position=5.8))
    run.advance(51)
    assert run.dispatcher.orders.obstacles
    assert run.planner.clear("").success
    run.advance(53)
    assert run.dispatcher.orders.obstacles == ()
    assert all(route.circles for route in run.dispatcher.orders.plan.routes)


def test_with_probing_off_a_stalled_vehicle_stands_until_it_is_cleared():
    run = field_run(site_of(13), {"ann": 0.5, "bo": (4, -2, 0)}, Fault("hold-up", "ann", 6, 16), probe=False)
    run.advance(20)
    assert run.dispatcher.orders.lost == ("ann",)
    assert driven_by(run, "ann", 50) == 0
    run.planner.clear("ann")
    run.advance(54)
    assert run.dispatcher.orders.lost == ()


def test_a_probe_is_announced_before_the_vehicle_is_told_to_move():
    run = field_run(site_of(13), {"ann": 0.5, "bo": (4, -2, 0)}, Fault("hold-up", "ann", 6))
    notes = []
    take_outbox = run.planner.take_outbox

    def overheard():
        values = take_outbox()
        notes.extend(value for value in values if isinstance(value, Note) and value.level == Level.WARN)
        return values

    run.planner.take_outbox = overheard
    while not notes:
        assert run.now < 30
        run.advance(run.now + 1 / RATE)
    assert "ann will be told to creep in 3 s" in notes[0].text
    speeds = []
    for _ in range(round(4 * RATE)):
        run.advance(run.now + 1 / RATE)
        speeds.append(abs(run.vehicles["ann"].command.speed))
    assert max(speeds[round(RATE) : round(2.8 * RATE)]) == 0 < speeds[-1] <= 0.3


def test_a_locked_vehicle_is_never_probed_and_waits_after_its_release():
    stalls = Fault("hold-up", "ann", 6, 13)
    run = field_run(site_of(13, names=("ann",)), {"ann": 0.5}, stalls, Fault("lock", "ann", 18, 30))
    run.advance(18.2)
    assert run.dispatcher.orders.lost == ("ann",)
    while run.now < 50.5:
        run.advance(run.now + 1 / RATE)
        assert tuple(run.vehicles["ann"].command) == (0, 0)
    assert driven_by(run, "ann", 75) > 3


def test_a_withdrawn_vehicle_stands_as_a_block_while_the_spare_works_and_is_taken_back():
    site = site_of(13, spacing=1.5)
    run = field_run(site, {"ann": 0.5, "bo": (4, -2, 0)}, Fault("withdrawal", "ann", 7, 35))
    run.advance(10)
    assert driven_by(run, "ann", 41) < 0.01
    assert list(run.dispatcher.orders.joins) == ["bo"] and run.vehicles["bo"].distance > 15
    assert is_blocked_where_it_stands(run, "ann")
    assert "ann is withdrawn" in problems(run)
    outcome = run.run(55)
    assert (run.dispatcher.orders.blocks, run.dispatcher.orders.withdrawn, outcome.replans) == ({}, (), 2)
    assert outcome.least_distance >= site.vehicles.ground_clearance


def test_a_withdrawal_outlives_a_restart_of_the_planner():
    run = field_run(site_of(13), {"ann": 0.5, "bo": (4, -2, 0)}, Fault("crash", "planner", 8, 2))
    run.advance(4)
    run.planner.withdraw("ann", True)
    run.advance(7)
    assert driven_by(run, "ann", 25) < 0.01
    assert run.dispatcher.orders.withdrawn == ("ann",)


def test_an_operator_is_told_of_a_name_that_is_no_vehicles():
    run = field_run(site_of(13), {})
    assert run.planner.withdraw("cy", True) == (False, "the scenario names no vehicle cy")
    assert run.planner.clear("cy") == (False, "no vehicle is named cy")


@pytest.mark.parametrize("kind", ["restart", "crash"])
def test_after_a_restart_the_sensor_soonest_due_comes_first(kind):
    run = field_run(site_of(10), {"ann": 3})
    while not run.outcome().history.visits[0]:
        run.advance(run.now + 1)
    now = until_it_passes(run, "ann", 14)
    run.add_fault(Fault(kind, "planner", now, 17))
    visits = run.outcome().history.visits
    assert list(run.run(now + 17 + 8).history.visits - visits) == [0, 1]
    assert not run.run(now + 60).history.violations.any()


@pytest.mark.parametrize("seed", range(2))
def test_stray_poses_do_not_put_a_spare_on_the_track(seed):
    starts = {"ann": (0.5, 0, 0), "bo": (4, -1, 0)}
    run = simulation(site_of(12), starts=starts, noise=0.15, seed=seed)
    outcome = run.run(35)
    assert (outcome.replans, outcome.distances["bo"]) == (0, 0)
    assert outcome.distances["ann"] > 15
    assert "bo is parked within the clearance of 1.05 m" in problems(run)


@pytest.mark.parametrize(("clearance", "beside"), [(1.05, 1.0), (None, 0.85)])
def test_a_spare_that_is_in_the_way_is_moved(clearance, beside):
    outcome = field_run(site_of(12, clearance=clearance), {"ann": 0.5, "bo": (4, -beside, 0)}).run(35)
    assert outcome.least_distance >= 1.05
    assert (outcome.replans, outcome.history.violations.sum()) == (0, 0)


def test_a_period_that_is_lengthened_while_the_planner_is_down_is_taken_up():
    site = site_of(16)
    run = field_run(site, {})
    run.advance(3)
    run.hosts.stop("planner", orderly=True)
    run.hosts._scenario = replace(site, sensors=replace(site.sensors, periods=[300, 30, 30]))
    run.hosts.start("planner")
    run.advance(8)
    assert list(run.planner.orders.scenario.sensors.periods) == [300, 30, 30]
    assert list(run.monitor.log.scenario.sensors.periods) == [300, 30, 30]


def edited(tmp_path, *changes):
    text = case(18).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "edited.yaml").write_text(text)
    return load_scenario(tmp_path / "edited.yaml")


def test_the_bound_is_worked_out_again_for_a_new_track(tmp_path):
    run = field_run(site_of(18), {"ann": 3, "bo": 26.5}, Fault("pause", "planner", 0.5))
    run.advance(2)
    assert (run.planner.orders.plan.lower_bound, run.planner.orders.plan.optimal) == (2, True)
    halved = [(f"position: {place:g},", f"position: {place / 2:.2f},") for place in np.arange(1, 26, 3.5)]
    points = "[[0, 0], [9, 0], [9, 5], [0, 5]]", "[[0, 0], [4.5, 0], [4.5, 2.5], [0, 2.5]]"
    run.planner.replan(edited(tmp_path, points, *halved), None)
    run.advance(5)
    plan = run.planner.orders.plan
    assert (plan.length, plan.lower_bound, plan.optimal) == (14, 1, plan.chargers == 1)


def test_an_edit_of_the_origin_or_of_a_reserve_is_taken_up(tmp_path):
    run = field_run(site_of(18), {})
    run.advance(2)
    origin = "origin: [0, 0]", "origin: [8.5, 47.4]"
    reserve = "position: 1, period: 24", "position: 1, period: 24, reserve: 0.5"
    for changes in ([origin], [origin, reserve]):
        site = edited(tmp_path, *changes)
        assert run.planner.replan(site, None).message == "replanning the edited scenario"
        run.advance(run.now + 2)
        assert run.planner.orders.scenario.track.origin == site.track.origin
    assert run.planner.orders.scenario.sensors.reserves[0] == 0.5


def test_a_plan_files_own_lower_bound_is_not_passed_on(tmp_path):
    site = site_of(19)
    path = tmp_path / "plan.json"
    plan = solve(site, time_limit=None, work=0)
    (route,) = plan.routes
    pair = replace(route, phases=[0, route.period / 2])
    save_plan(replace(plan, routes=plan.routes.of([pair]), given_names=["ann", "bo"]), path)
    claims = {"lower_bound": 2, "optimal": True, "bound_reason": "made up"}
    path.write_text(json.dumps(json.loads(path.read_text()) | claims))

    run = Simulation(site, first_plan(site, str(path), None), work=0)
    run.advance(2)
    driven = run.planner.orders.plan
    assert (driven.chargers, driven.lower_bound, driven.optimal) == (2, 1, False)
    assert driven.bound_reason != "made up"


@pytest.mark.parametrize("share", [0.3, 0.6])
def test_a_slowdown_zone_is_not_a_slow_vehicle(share):
    zone = Fault("slow-zone", "", 0, amount=share, position=7)
    run = field_run(site_of(8, names=("ann",)), {"ann": 0.5}, zone)
    for second in range(0, 150, 2):
        run.advance(second)
        assert run.dispatcher.orders.speeds == {}
    lap = 24 + 4 / share
    assert run.vehicles["ann"].distance > 0.7 * 28 * run.now / lap
    assert run.outcome().replans <= 3


@pytest.mark.parametrize(
    ("limits", "real", "warns"),
    [
        ({}, True, True),
        ({}, False, False),
        ({"spacing": 1.5}, True, False),
        ({"names": ("ann",)}, True, False),
    ],
)
def test_several_real_robots_with_no_spacing_get_a_warning(limits, real, warns):
    planner = field_run(site_of(13, **limits), {}).planner
    assert ("no `spacing`" in fleet_status(planner, 0.0, real=real).message) == warns


def test_a_plan_files_true_lower_bound_is_proven_again(tmp_path):
    sensors = [{"position": 70 * index, "period": 720 if index % 3 else 1800} for index in range(8)]
    site = Scenario.from_dict(
        {
            "track": {"shape": "ring", "length": 560},
            "sensors": sensors,
            "vehicles": {"max_speed": 1, "charge_time": 45},
        }
    )
    save_plan(solve(site, time_limit=None, work=200), tmp_path / "plan.json")

    assert solve(site, work=0).lower_bound == 1
    assert first_plan(site, str(tmp_path / "plan.json"), None).lower_bound == 2


@pytest.mark.parametrize("probe", [True, False])
def test_room_for_a_probe_cuts_no_sensor_off_and_a_dead_base_is_not_told_to_set_reverse(probe):
    site = load_scenario(Path(__file__).parents[2] / "config" / "gazebo_ring.yaml")
    run = simulation(site, tuning=Tuning(rate=RATE, probe=probe))
    run.add_fault(Fault("hold-up", "mc0", until_it_passes(run, "mc0", 3.6)))
    causes = {run.followers["mc0"].report.cause for _ in ticks(run, run.now + 70, 0.5)}

    outcome = run.outcome()
    assert 3.9 < place(run, "mc0") < 4.4
    assert (outcome.unreachable, outcome.replans) == ((), 1)
    assert outcome.least_spacing >= 1
    assert "it does not move when told to" in causes
    assert not any("reverse" in cause for cause in causes)
