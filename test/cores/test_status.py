"""The fleet's status in the closed loop, against the plan in force and the visits that were truly made."""

import random
from pathlib import Path

import numpy as np
import pytest
from builders import line, scenario, square
from driving import ROBOT, drive_until, simulation, ticks, true_position

from mc_planner import load_scenario, solve
from mc_planner.cores.core import Level
from mc_planner.cores.fleet_status import fleet_status
from mc_planner.io.stored.orders_json import orders_from_json, orders_to_json
from mc_planner.model.tuning import Tuning
from mc_planner.ros.runtime.first_plan import slack_warning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

ROOT = Path(__file__).parents[2]
RING = load_scenario(ROOT / "config/gazebo_ring.yaml")
TUNING = Tuning(rate=10.0)
SAMPLING = 0.3
"""Seconds by which the judge's samples and the monitor's poses may place a visit differently."""


def status(run):
    return fleet_status(run.planner, run.now)


@pytest.mark.parametrize(
    ("period", "level", "message"),
    [
        (21, Level.WARN, "1 more vehicle needed to keep the margin"),
        (19, Level.ERROR, "the plan is late at s0, s1; 1 more vehicle needed to keep every deadline"),
    ],
)
def test_too_few_vehicles_are_an_error_only_where_deadlines_are_missed(period, level, message):
    run = simulation(line(10, [0, 10], period, margin=0.1, names=("r0",)))
    run.advance(1)
    assert status(run)[:2] == (level, message)


def test_a_late_plan_is_an_error_that_names_the_sensor_though_no_more_vehicles_would_help():
    site = load_scenario(ROOT / "test/faults/operating/03-late-plan-called-on-time/scenario.yaml")
    plan = solve(site, time_limit=None, work=0)
    run = Simulation(site, plan, work=0, tuning=TUNING)
    run.advance(5)
    assert run.planner.orders.revision and run.planner.orders.stretch > 1
    assert status(run).level == Level.ERROR
    assert status(run).message.startswith("the plan is late at ") and "far" in status(run).message
    assert "margin" not in status(run).message + slack_warning(plan, site.margin)


@pytest.mark.parametrize("kind", ["hold-up", "withdrawal", "lock"])
def test_a_vehicle_that_is_out_of_service_at_a_sensor_does_not_charge_it(kind):
    run = simulation(RING, tuning=TUNING)

    def at_the_door():
        return [name for name, follower in run.followers.items() if follower.report.charging == "door"]

    drive_until(run, at_the_door, 40)
    run.add_fault(Fault(kind, at_the_door()[0], run.now))
    run.advance(run.now + 45)
    assert "door" in run.planner.orders.unreachable
    assert run.monitor.log.overdue[0] and run.monitor.log.ages(run.now)[0] > 30
    assert "overdue: door" in status(run).message


@pytest.mark.parametrize(("readings", "overdue"), [([0.0, 0.0], True), ([0.0, 0.5, 0.0], False)])
def test_a_flat_vehicle_charges_nothing_and_one_empty_reading_is_not_believed(readings, overdue):
    run = simulation(line(4, [2], 5), tuning=TUNING)
    run.advance(3)
    for share in readings:
        run.hosts.monitor.hear_charge("mc0", run.now, share, False)
    run.advance(10)
    assert run.monitor.log.overdue.tolist() == [overdue]


@pytest.mark.parametrize("ending", ["cleared", "passed"])
def test_an_obstacle_is_shown_through_a_restart_until_it_is_cleared_or_passed(ending):
    lasts = 55 if ending == "passed" else np.inf
    site = RING if ending == "cleared" else line(12, [1, 11], 30, **ROBOT)
    run = simulation(site, Fault("obstacle", "", 5, lasts, position=4.0), tuning=TUNING)
    drive_until(run, lambda: run.planner.orders.obstacles, 60)
    drive_until(run, lambda: run.planner.orders.retried, 200)
    if ending == "cleared":
        run.add_fault(Fault("crash", "planner", run.now + 2, 1))
        for _ in ticks(run, run.now + 60, 1.0):
            assert "the track is blocked between" in status(run).message
            assert "by an obstacle" in status(run).values["blocks"]
        orders = run.planner.orders
        assert orders_from_json(orders_to_json(orders)).known_obstacles == orders.known_obstacles
        run.planner.clear("")
    else:
        side = np.sign(true_position(run, "mc0") - 4)
        while side * (true_position(run, "mc0") - 4) > 0.5:
            assert run.now < 250 and "the track is blocked between" in status(run).message
            run.advance(run.now + 0.1)
    run.advance(run.now + 2)
    assert "blocked" not in status(run).message


def test_a_silent_monitor_vouches_for_the_sensors_only_until_the_next_deadline():
    run = simulation(line(6, [1, 4], 14), Fault("crash", "monitor", 10), tuning=TUNING)
    run.advance(11)
    assert status(run).level == Level.OK
    run.advance(25)
    assert status(run).level == Level.WARN and "may be overdue: the monitor last spoke" in status(run).message


def draw_run(seed):
    """A fleet that may be too small, with faults of vehicles, the site, the nodes and the operators."""
    rng = random.Random(f"status {seed}")
    positions = sorted(rng.sample(range(1, 24, 3), 4))
    periods = [rng.uniform(16, 30) for _ in positions]
    names = ("a", "b", "c")[: rng.randint(2, 3)]
    limits = {**ROBOT, "spacing": rng.choice([0.0, 1.0]), "names": names, "margin": 0.1}
    site = (
        scenario(square(6), positions, periods, **limits)
        if seed % 2
        else line(24, positions, periods, **limits)
    )
    faults = []
    for _ in range(rng.randint(1, 3)):
        name, start, lasts = rng.choice(names), rng.uniform(8, 25), rng.uniform(3, 25)
        choices = [
            Fault(rng.choice(["death", "hold-up", "lock", "withdrawal", "obstacle"]), name, start, lasts),
            Fault("slowdown", name, start, lasts, 0.4),
            Fault("pause", "planner", start, lasts),
            Fault(rng.choice(["crash", "partition"]), "monitor", start, lasts),
        ]
        faults.append(rng.choices(choices, weights=[4, 1, 1, 2])[0])
    return simulation(site, *faults, seed=seed, tuning=TUNING, drive=seed % 3 > 0)


@pytest.mark.slow
def test_it_is_never_ok_while_the_plan_is_late_or_a_sensor_is_truly_overdue():
    seen = set()
    for seed in range(12):
        run = draw_run(seed)
        for now in ticks(run, 70, 0.2):
            plan = run.planner.orders.plan
            is_late = bool((plan.gaps > plan.sensors.periods).any())
            is_overdue = any(run.score.log.history(now - SAMPLING).overdue)
            is_ok = status(run).level == Level.OK
            assert not (is_ok and (is_late or is_overdue)), f"seed {seed}, at {now:.1f} s"
            seen.add((is_ok, is_late, is_overdue))
    assert seen >= {(True, False, False), (False, True, False), (False, False, True)}
