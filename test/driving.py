"""Short ways to run the closed loop in tests."""

from pathlib import Path

import numpy as np

from mc_planner import load_scenario, solve
from mc_planner.sim.loop import Simulation

ROBOT = {"max_accel": 1.0, "max_turn_rate": 1.5, "charge_time": 1.0, "spacing": 1.0}


def simulation(scenario, *faults, **options):
    return Simulation(scenario, solve(scenario, time_limit=None, work=0), faults=faults, work=0, **options)


def events(outcome, kind):
    return [event for event in outcome.events if event.kind == kind]


def on_time_since(outcome, time):
    """Whether no reachable sensor has been overdue after `time`."""
    reachable = [sensor not in outcome.unreachable for sensor in outcome.history.ids]
    return np.all(outcome.last_late[reachable] <= time)


def position(run, name):
    return run.monitor.fleet.trackers[name].position


def ticks(run, until, step=0.05):
    """Drive on to the time `until`, and give the time after each `step`."""
    while run.now < until - step / 2:
        run.advance(run.now + step)
        yield run.now


def drive_until(run, condition, limit, step=0.1):
    """Drive on until `condition()` holds, which must be before the time `limit`."""
    for now in ticks(run, limit, step):
        if condition():
            return now
    raise AssertionError(f"it has not happened by {limit} s")


def true_position(run, name):
    return run.world.scenario.track.fold(run.robots[name].locator.position)


def field_site(case):
    return load_scenario(Path(__file__).parent / "faults" / "field" / case / "scenario.yaml")
