"""Short ways to run the closed loop in tests."""

import numpy as np

from mc_planner import solve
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
